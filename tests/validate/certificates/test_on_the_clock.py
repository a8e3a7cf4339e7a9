"""The verifier against a brute force that walks the real clock, and shares nothing with it."""

import random
from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import combinations, count
from math import inf

import pytest

from onemachine.validate.certificates import verifier

MAXIMA = ("max-lateness", "max-weighted-tardiness", "makespan")


def draw(rng):
    """Return a certificate's instance, and the factors of an objective."""
    n, start, kinds = rng.randint(1, 4), rng.choice((0, 0, -9, 3)), rng.randint(1, 3)

    def column(*values):
        return rng.choices(values, k=n)

    def times(span, blanks):
        return column(*range(start - 1, start + span), *[None] * blanks)

    def table(*values):
        return [rng.choices(values, k=kinds) for _ in range(kinds + 1)]

    arcs = [list(arc) for arc in combinations(rng.sample(range(n), n), 2) if rng.random() < 0.2]
    edges = sorted(rng.sample(range(start, start + 18), 2 * rng.randint(1, 5)))
    data = {"processing": column(0, 0, 1, 1, 2, 3), "release": times(rng.choice((1, 7)), 0)}
    data |= {"due": times(12, 0)[:1] + times(12, 3)[1:], "deadline": times(20, 70)}
    data |= {"weight": column(0, 1, 2, 5), "precedences": arcs, "start": start}
    data |= {"time_scale": 1, "weight_scale": 1}
    if rng.random() < 0.15:
        return data, {rng.choice([*verifier.PLAIN_SUMS]): 1}
    changeovers = {
        "kind": column(*range(kinds)),
        "changeovers": table(0, 0, 0, 1, 1, 2, 6, None),
        "changeover_costs": table(0, 0, 1, 9),
    }
    for rule in (
        changeovers,
        {"breaks": [edges[k : k + 2] for k in range(0, len(edges), 2)]},
        {"pausable": column(0, 1)},
        {"fixed_start": times(12, 50)},
        {"lags": rng.choices((0, 1, 5), k=len(arcs))},
        {"setup": column(0, 0, 1, 2)},
        {"setup_after_release": 1},
        {"earliness_weight": column(0, 1, 4)},
        {"rejection_cost": column(None, 0, 3, 12)},
    ):
        data |= rule if rng.random() < 0.6 else {}
    if rng.random() < 0.2:
        return data, {rng.choice(MAXIMA): None}
    likely = ("earliness-tardiness", "rejection-cost", "makespan") * 2
    names = rng.sample([*verifier.SUMS, *likely], rng.randint(1, 4))
    return data, {name: rng.choice((0, 1, 1, 3)) for name in names}


def schedules(data, factors):
    """Return the best schedule for each first job, as (value, order, starts), the best first."""
    p, due, w, n = data["processing"], data["due"], data["weight"], len(data["weight"])
    stands = {t for begin, end in data.get("breaks", []) for t in range(begin, end)}
    lags = list(zip(data["precedences"], data.get("lags", [0] * n * n)))
    maximum = next((name for name, factor in factors.items() if factor is None), None)

    def of(key, j, blank=None):
        return data[key][j] if key in data else blank

    def between(key, i, j):
        row = -1 if i is None else of("kind", i)
        return data[key][row][of("kind", j)] if key in data else 0

    def worked(time, units):
        while units:
            time, units = time + 1, units - (time not in stands)
        return time

    def slots(j, ready):
        for start in (t for t in count(ready) if t not in stands):
            end, fixed = worked(start, p[j]), of("fixed_start", j)
            if any(x is not None and x < t for x, t in ((fixed, start), (of("deadline", j), end))):
                return
            if fixed in (None, start) and (of("pausable", j, 1) or end == start + p[j]):
                yield start, end
                if "earliness-tardiness" not in factors or due[j] is None or start > due[j]:
                    return

    def cost(i, j, setup, end):
        late = 0 if due[j] is None else end - due[j]
        tardy, early = max(late, 0), max(-late, 0) * of("earliness_weight", j, 0)
        costs = {
            "max-lateness": -inf if due[j] is None else late,
            "max-weighted-tardiness": w[j] * tardy,
            "makespan": end if maximum else 0,
            "total-tardiness": tardy,
            "weighted-tardiness": w[j] * tardy,
            "earliness-tardiness": w[j] * tardy + early,
            "total-completion": end,
            "weighted-completion": w[j] * end,
            "late-jobs": late > 0,
            "weighted-late-jobs": w[j] * (late > 0),
            "total-setup": setup,
            "changeover-cost": between("changeover_costs", i, j),
            "rejection-cost": 0,
        }
        return costs[maximum] if maximum else sum(k * costs[x] for x, k in factors.items())

    @cache
    def rest(left, i, free, ripe):
        found, fees = [], [of("rejection_cost", j) for j in left]
        if not left and maximum:
            return [(-inf, [], [])]
        if not left or ("rejection-cost" in factors and None not in fees):
            value = factors.get("rejection-cost", 0) * sum(fees) + factors.get("makespan", 0) * free
            found.append((value, [], []))
        for j in left - {b for (a, b), _ in lags if a in left}:
            if (gap := between("changeovers", i, j)) is None:
                continue
            setup, release, options = gap + of("setup", j, 0), data["release"][j], []
            set_up = worked(max(free, release) if "setup_after_release" in data else free, setup)
            for start, end in slots(j, max(set_up, release, ripe[j])):
                later = list(ripe)
                for (a, b), lag in lags:
                    later[b] = max(later[b], end + lag if a == j else -inf)
                for value, order, starts in rest(left - {j}, j, end, tuple(later))[:1]:
                    value = (max if maximum else sum)((value, cost(i, j, setup, end)))
                    options.append((value, [j, *order], [start, *starts]))
            found += sorted(options)[:1]
        return sorted(found)

    return rest(frozenset(range(n)), None, data["start"], (-inf,) * n)


def climbed(rng, goal, below):
    """Yield the tables of steps "paths", with multipliers and cuts that climb to a high bound."""
    jobs, best = goal.jobs, None
    scale, until = rng.choice((1, 3)), rng.choice((jobs.horizon, jobs.start + rng.randint(-1, 16)))
    u, cuts = [scale * rng.randint(-2, 9) for _ in jobs.p], []
    for _ in range(12):
        tried = [x + rng.choice((0, 0, 1, -1, 4, -4, 30)) for x in u]
        span = sorted(jobs.start + rng.randint(-1, 14) for _ in range(2))
        others = rng.choices(range(jobs.n), k=rng.randint(0, 2))
        more = cuts + [[rng.randrange(jobs.n), *span, rng.randint(1, 9), *others]] * rng.randint(
            0, 1
        )
        yield (paths := verifier.Paths(goal, below, [scale, tried, more, until], int))
        bound = min(row[0] for row in paths.onward) + sum(paths.u)
        if best is None or bound >= best:
            best, u, cuts = bound, tried, more


def closes(case, jobs, depth=2):
    """Whether any steps for windows refute a case."""
    spans = [[a, b] for a, _ in case.values() for _, b in case.values()]
    steps = [("squeezed", [j]) for j in case] + [("overload", span) for span in spans]
    for kind, arguments in steps + [("before", [j, *x]) for j in case for x in spans if depth > 1]:
        with suppress(verifier.CertificateError):
            cases = verifier.lateness_step(jobs, dict(case), kind, arguments)
            if all(closes(new, jobs, depth - 1) for new in cases):
                return True
    return False


def examine(seed):
    data, factors = draw(rng := random.Random(seed))
    name = " + ".join(x if k is None else f"{k}*{x}" for x, k in factors.items())
    is_plain = data.keys() <= verifier.PLAIN_KEYS and name[2:] in verifier.PLAIN_SUMS
    name, found = name[2:] if is_plain and name[0] == "1" else name, schedules(data, factors)
    bare = [["paths", 1, [0] * len(data["weight"]), [], data["start"]]]
    claim = {"format": "onemachine-certificate", "version": 3, "objective": name, "instance": data}
    claim |= {"order": None, "value": None, "proof": bare}
    if not found:
        assert verifier.check(claim) is None
        return
    with pytest.raises(verifier.FalseClaimError):
        verifier.check(claim)
    best, jobs = found[0][0], verifier.Jobs(data)
    for value, order, starts in found:
        claim |= {"order": order, "starts": starts, "value": value}
        assert verifier.check_bound(claim | {"bound": best}) == (Fraction(best), Fraction(value))
    for below in (best + 1, None):
        goal = verifier.Goal(jobs, name, [1, 1], below is None)
        for paths in climbed(rng, goal, below):
            with pytest.raises(verifier.FalseClaimError):
                paths.search(paths.limit, verifier.MOST_LABELS)
        if not goal.is_sum:
            first, last = goal.windows(below)
            must = (j for j in range(jobs.n) if goal.must[j])
            assert not closes({j: (first[j], last[j] + jobs.length[j]) for j in must}, jobs)
        elif name in verifier.PLAIN_SUMS:
            sums = verifier.Sums(jobs, goal.rising_cost, below, int)
            case = sums.everything
            for turn in range(12):
                (case,) = sums.step(case, "pairs", []) if turn % 6 == 5 else [case]
                step = [1, [rng.randint(-3, 12) for _ in jobs.p]]
                (case,) = sums.step(case, "prune", step)
                with pytest.raises(verifier.CertificateError, match="too weak"):
                    sums.step(case, "bound", step)


@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(2000), marks=pytest.mark.slow)])
def test_no_arguments_prove_a_false_claim(seeds):
    for seed in seeds:
        examine(seed)
