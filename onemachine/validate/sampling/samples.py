"""Small seeded instances on which methods tend to go wrong: ties, zeros and each special case."""

import math
from collections.abc import Callable
from random import Random
from typing import Any, NamedTuple

from onemachine.oracles.costs import ACTIVE_ONLY
from onemachine.problem.instance import Instance, integers
from onemachine.problem.objectives import MaxPenalty, Objective
from onemachine.problem.sum_penalty import SumPenalty
from onemachine.validate.sampling.drafts import Draft
from onemachine.validate.sampling.goal_samples import THEN, spelled_out

SUMS = ("weighted-tardiness", "total-tardiness", "weighted-completion")
STARTS = (0, 0, 0, 0, 0, 3, -2)

# Functions of a job's weight and lateness, so that they still apply once an instance is shrunk.
PENALTIES: dict[str, Callable[[Any, Any], Any]] = {
    "w * late": lambda w, late: w * late,
    "w * max(late, 0)**2": lambda w, late: w * max(late, 0) ** 2,
    "w + late // 3": lambda w, late: w + late // 3,
    "w * atan(late / 8)": lambda w, late: w * math.atan(late / 8),
}
# These fall too: into a window, by steps, below zero, or long after the last due date.
SUM_PENALTIES: dict[str, Callable[[Any, Any], Any]] = {
    "w * max(late, 0, -2 - late)": lambda w, late: w * max(late, 0, -2 - late),
    "w * round(late)**2": lambda w, late: w * round(late) ** 2,
    "w * (late < 9 and round(late) % 3)": lambda w, late: w * (late < 9 and round(late) % 3),
    "abs(late - 25) - w": lambda w, late: abs(late - 25) - w,
    "w * late": PENALTIES["w * late"],
}
# The two objectives with the most methods and special cases come up most often.
SHARES = {
    "max-lateness": 3,
    "makespan": 1,
    "max-weighted-tardiness": 1,
    "weighted-tardiness": 3,
    "total-tardiness": 1,
    "weighted-completion": 1,
    "weighted-late-jobs": 1,
    "worst-min-lateness": 1,
    **dict.fromkeys(ACTIVE_ONLY, 1),
    MaxPenalty.name: 1,
}


class Case(NamedTuple):
    """An instance with the question to ask about it.

    `objective` may name several, joined by `THEN`. `penalty` is a key of `PENALTIES` or of
    `SUM_PENALTIES`, for each max-penalty and sum-penalty among them.
    """

    instance: Instance
    objective: str
    max_lateness: float | None = None
    penalty: str | None = None

    def goal(self) -> str | Objective:
        return self._goal(self.objective.split(THEN)[0])

    def then(self) -> list[str | Objective]:
        return list(map(self._goal, self.objective.split(THEN)[1:]))

    def _goal(self, name: str) -> str | Objective:
        if self.penalty is None or name not in (MaxPenalty.name, SumPenalty.name):
            return name
        penalty = (PENALTIES | SUM_PENALTIES)[self.penalty]
        w, d = self.instance.weight.tolist(), self.instance.due.tolist()
        return (MaxPenalty if name == MaxPenalty.name else SumPenalty)(
            lambda job, end: penalty(w[job], end - d[job]) if d[job] < math.inf else 0
        )


def mixed_case(seed: int, objective: str | None = None, jobs: int | None = None) -> Case:
    """Draw an objective, unless it is given, and plain jobs for it, by default 2 to 7."""
    rng = Random(seed)
    name = objective or rng.choices(list(SHARES), list(SHARES.values()))[0]
    n = rng.choices(range(2, 8), (1, 2, 4, 4, 3, 1))[0] if jobs is None else jobs
    return case_for(rng, sample(rng, n, **_shape(rng, name), edge_cases=True), name)


def _shape(rng: Random, objective: str, linked: float = 0.2) -> dict[str, bool]:
    if objective in ACTIVE_ONLY:
        return {"equal_lengths": True, "precedences": False}
    equal = 0.6 if objective in (*SUMS, "weighted-late-jobs") else 0.1
    return {"equal_lengths": rng.random() < equal, "precedences": rng.random() < linked}


def shaped_draft(rng: Random, n: int, objective: str, linked: float = 0.2) -> Draft:
    """Draw jobs in whole numbers that suit an objective; a share `linked` have precedences."""
    jobs = sample_draft(rng, n, **_shape(rng, objective, linked), edge_cases=True)
    return {"precedences": [], **jobs, "start": rng.choice(STARTS)}


def case_for(rng: Random, instance: Instance, name: str) -> Case:
    """Draw what else an objective needs."""
    name = spelled_out(rng, name)
    stages, limit = name.split(THEN), None
    kinds = {MaxPenalty.name: PENALTIES, SumPenalty.name: SUM_PENALTIES}
    used = [table for kind, table in kinds.items() if kind in stages]
    keys = [key for key in used[0] if key in used[-1]] if used else []
    if stages[0] == "makespan" and len(instance) and rng.random() < 0.85:
        limit = _lateness_limit(rng, instance)
    return Case(instance, name, limit, rng.choice(keys) if keys else None)


def _lateness_limit(rng: Random, instance: Instance) -> float:
    """Draw a limit near the least lateness, where it binds or just cannot be met."""
    r, p, d, _ = (array.tolist() for array in integers(instance).jobs.rpdw)
    if (rules := integers(instance).rules) is not None:
        p = (rules.most_setup + p).tolist()
    time, worst = min(r), []
    for job in sorted(range(len(p)), key=d.__getitem__):
        time = max(time, r[job]) + p[job]
        worst.append(time - d[job])
    least = max(a + b - c for a, b, c in zip(r, p, d))
    return integers(instance).time(rng.randint((least + max(worst)) // 2 - 1, max(worst) + 2))


def sample(
    rng: Random, n: int, *, equal_lengths: bool, precedences: bool, edge_cases: bool
) -> Instance:
    """Draw n jobs. `edge_cases` adds zeros, negative times, a start, decimals and tails."""
    if not n:
        return Instance(processing=[])
    drawn = sample_draft(rng, n, equal_lengths, precedences, edge_cases)
    if edge_cases:
        _change_units(rng, drawn)
    return Instance(**drawn)


def sample_draft(
    rng: Random, n: int, equal_lengths: bool, precedences: bool, edge_cases: bool
) -> Draft:
    longest = rng.choice((2, 3, 5, 9))
    least = 0 if edge_cases and rng.random() < 0.3 else 1
    p = [rng.randint(least, longest) for _ in range(n)]
    if equal_lengths:
        p = [rng.randint(1, longest)] * n
    spread = int(sum(p) * rng.choice((0, 0.3, 0.6, 0.6, 1, 1.4)))
    r = [rng.randint(0, spread) for _ in range(n)]
    if rng.random() < 0.5:
        d = [a + b + rng.randint(0, 2 * longest) for a, b in zip(r, p)]
    else:
        d = [rng.randint(-longest if edge_cases else 0, sum(p) + 1) for _ in range(n)]
    heaviest = rng.choice((1, 3, 20, 20))
    fields = {"processing": p, "release": r, "due": d}
    fields["weight"] = [rng.randint(least, heaviest) for _ in range(n)]
    if rng.random() < 0.5:
        rng.choice(_EQUAL_SHAPES if equal_lengths else _SHAPES)(rng, fields)
    rank = rng.sample(range(n), n)
    drawn: Draft = {field: [values[j] for j in rank] for field, values in fields.items()}
    if precedences:
        density = rng.choice((1, 2)) / n
        pairs = [(a, b) for k, a in enumerate(rank) for b in rank[k + 1 :]]
        drawn["precedences"] = [pair for pair in pairs if rng.random() < density]
    return drawn


def _congruent(rng: Random, fields: Draft) -> None:
    p = fields["processing"][0]
    offset = rng.randrange(p)
    fields["release"] = [r - r % p + offset for r in fields["release"]]


def _agreeable(rng: Random, fields: Draft) -> None:
    fields["due"].sort()
    fields["weight"].sort(reverse=True)


def _almost_agreeable(rng: Random, fields: Draft) -> None:
    _agreeable(rng, fields)
    fields["weight"][rng.randrange(len(fields["weight"]))] = rng.randint(1, 30)


def _narrow(rng: Random, fields: Draft) -> None:
    p = fields["processing"]
    first = max(fields["release"]) + rng.randint(0, sum(p) // 2)
    fields["due"] = [first + rng.randint(0, p[0]) for _ in p]


def _trade_off(rng: Random, fields: Draft) -> None:
    """Release a long job just before short, urgent ones: waiting trades makespan for lateness."""
    n = len(fields["processing"])
    p = [rng.randint(n, 3 * n), *(rng.randint(1, 2) for _ in range(n - 1))]
    r = [0, *(rng.randint(1, p[0]) for _ in range(n - 1))]
    fields.update(processing=p, release=r, due=[a + b + rng.randint(0, 2) for a, b in zip(r, p)])
    fields["due"][0] = sum(p) + rng.randint(0, p[0])


def _pareto_case(rng: Random, fields: Draft) -> None:
    if rng.random() < 0.5:
        _trade_off(rng, fields)
    ends = [r + p for r, p in zip(fields["release"], fields["processing"])]
    due, last = rng.randint(0, max(ends)), min(ends)
    for job in sorted(range(len(ends)), key=ends.__getitem__):
        due += rng.choice((ends[job] - last, rng.randint(0, ends[job] - last)))
        fields["due"][job], last = due, ends[job]


_EQUAL_SHAPES = (_congruent, _agreeable, _almost_agreeable, _narrow)
_SHAPES = (_trade_off, _pareto_case)


def _change_units(rng: Random, fields: Draft) -> None:
    fields["start"] = rng.choice(STARTS)
    if rng.random() < 0.1:
        shift = rng.choice((-7, -1000, 10**6))
        fields["start"] += shift
        for field in ("release", "due"):
            fields[field] = [time + shift for time in fields[field]]
    if rng.random() < 0.12:
        fields["start"] /= 10
        for field in ("processing", "release", "due"):
            fields[field] = [time / 10 for time in fields[field]]
    if rng.random() < 0.12:
        fields["weight"] = [weight / 4 for weight in fields["weight"]]
    if rng.random() < 0.05:
        fields["tail"] = [-due for due in fields.pop("due")]
