"""The capacity relaxation, against every order timed one unit after another."""

import itertools
import random

import numpy as np
import pytest

import onemachine as om
from onemachine.bounds import capacity
from onemachine.compiled.labels import BITS
from onemachine.compiled.shop import make_shop
from onemachine.control.run import Run, Settings
from onemachine.engines.local_search.search import ShopSearch
from onemachine.engines.loop import finish
from onemachine.engines.shop import sums
from onemachine.engines.tardiness import hybrid
from onemachine.heuristics.iterated import TardinessSearch
from onemachine.problem.goals import find_objective
from tests.support import assert_exact, random_instance, tune

GOALS = (
    {"weighted-tardiness": 1},
    {"total-tardiness": 1},
    {"weighted-completion": 1},
    {"weighted-late-jobs": 1},
    {"total-setup": 1},
    {"penalty": 1},
    {"weighted-tardiness": 2, "total-setup": 3},
    {"makespan": 3, "total-setup": 1},
    {"weighted-completion": 1, "makespan": 2, "weighted-late-jobs": 5},
    {"penalty": 2, "makespan": 1},
)


def random_fields(rng, most_jobs=5):
    n, start = rng.randint(1, most_jobs), rng.choice([0, 0, 4, -7, -60])

    def each(*choices):
        return [rng.choice(choices) for _ in range(n)]

    times = range(start - 2, start + 5 * n + 6)
    edges = sorted(rng.sample(times, 6))
    rules = {
        "release": each(*times[: rng.choice([3, 12])]),
        "breaks": list(zip(edges[::2], edges[1::2])),
        "pausable": each(True, False),
        "setup": each(0, 1, 3),
        "changeovers": [each(0, 1, 2, 9) for _ in range(n)],
        "deadline": each(None, None, times[-1] + 15, rng.choice(times) + 8),
        "fixed_start": [rng.choice([rng.choice(times[2:]), edges[3]])] + [None] * (n - 1),
    }
    return {
        "processing": each(*rng.choice([(0, 1, 2), (0, 3, 7), (1, 2, 5, 8)])),
        "release": [start] * n,
        "due": each(*times),
        "weight": each(0, 1, 2, 9),
        "start": start,
    } | {name: rule for name, rule in rules.items() if rng.random() < 0.4}


def timed(fields, order):
    """The real ends and the total setup of an order, or None if it breaks a rule."""
    stands = {t for a, b in fields.get("breaks", ()) for t in range(a, b)}

    def of(name, job, default=None):
        return fields[name][job] if name in fields else default

    def after(time, work):
        while work:
            time, work = time + 1, work - (time not in stands)
        return time

    time, before, setups, ends = fields["start"], None, 0, {}
    for job in order:
        setup, length = of("setup", job, 0), of("processing", job)
        fixed, deadline = of("fixed_start", job), of("deadline", job)
        if before is not None and "changeovers" in fields:
            setup = fields["changeovers"][before][job]
        time = max(after(time, setup), of("release", job), time if fixed is None else fixed)
        unbroken = 1 if of("pausable", job, True) else max(length, 1)
        while not stands.isdisjoint(range(time, time + unbroken)):
            time += 1
        end = after(time, length)
        if fixed not in (None, time) or (deadline is not None and end > deadline):
            return None
        time, before, setups, ends[job] = end, job, setups + setup, end
    return ends, setups


def penalty(job, end):
    return (job + 1) * (end // 3) + max(end - 5, 0) ** 2 - 11


def value(fields, goal, ends, setups):
    due, weight = fields["due"], fields["weight"]
    values = {
        "weighted-tardiness": sum(weight[j] * max(end - due[j], 0) for j, end in ends.items()),
        "total-tardiness": sum(max(end - due[j], 0) for j, end in ends.items()),
        "weighted-completion": sum(weight[j] * end for j, end in ends.items()),
        "weighted-late-jobs": sum(weight[j] * (end > due[j]) for j, end in ends.items()),
        "penalty": sum(itertools.starmap(penalty, ends.items())),
        "makespan": max(ends.values()),
        "total-setup": setups,
    }
    return sum(factor * values[name] for name, factor in goal.items())


def feasible_orders(fields, goal):
    orders = itertools.permutations(range(len(fields["processing"])))
    return {x: value(fields, goal, *found) for x in orders if (found := timed(fields, x))}


def relaxed(run):
    """Return all bounds that the relaxation proves."""
    goal, bounds, run.shortcuts = sums.Sum(run), [], False
    run.prove = bounds.append
    finish(goal.relaxations.capacity(ShopSearch(run, goal.terms)))
    return bounds


def proved(fields, goal, order):
    """The order's value, the trivial bound, and the relaxation's bounds from that order."""
    parts = {om.SumPenalty(penalty) if name == "penalty" else name: goal[name] for name in goal}
    run = Run(om.Instance(**fields), find_objective(parts if len(parts) > 1 else next(iter(parts))))
    offered, trivial, bounds = run.offer(order), run.objective.trivial_bound(run.jobs), relaxed(run)
    return run.to_user(offered), run.to_user(trivial), [run.to_user(x) for x in bounds]


def random_multipliers(seed):
    rng = np.random.default_rng(seed)

    def improved(self, softness, steps):
        self._multipliers = rng.random(len(self._multipliers)) * rng.choice([0, 0.3, 2, 20])
        self._multipliers = (
            np.sort(self._multipliers)[::-1] if rng.random() < 0.6 else self._multipliers
        )
        self._arc_multipliers = rng.random(self._arc_multipliers.shape) * rng.choice([0, 0.3, 5])
        self._solve_subproblems(np.ones(len(self.least_costs)))

    return improved


@pytest.mark.parametrize("any_multipliers", [False, True])
@pytest.mark.parametrize("goal", GOALS, ids="+".join)
def test_the_bound_never_passes_the_optimum(goal, any_multipliers, monkeypatch):
    if any_multipliers:
        monkeypatch.setattr(capacity.CapacityRelaxation, "_improve", random_multipliers(0))
    rng, checked = random.Random(f"{goal}{any_multipliers}"), 0
    while checked < (15 if any_multipliers else 3):
        fields = random_fields(rng)
        if values := feasible_orders(fields, goal):
            order = rng.choice(list(values))
            offered, _, bounds = proved(fields, goal, order)
            assert offered == values[order], fields
            assert bounds and max(bounds) <= min(values.values()), fields
            checked += 1


@pytest.mark.parametrize("any_multipliers", [False, True])
def test_the_bound_holds_where_waiting_pays(any_multipliers, monkeypatch):
    if any_multipliers:
        monkeypatch.setattr(capacity.CapacityRelaxation, "_improve", random_multipliers(2))
    rng, checked = random.Random(any_multipliers), 0
    goals = ("et", {"et": 2, "twc": 1, "wu": 3}, om.SumPenalty(lambda job, end: abs(end - 4 * job)))
    while checked < (60 if any_multipliers else 9):
        fields, goal = random_fields(rng), goals[checked % 3]
        fields.pop("fixed_start", None)
        jobs = om.Instance(**fields, earliness_weight=[rng.randint(0, 9) for _ in fields["due"]])
        if (best := om.solve(jobs, goal, "brute-force")).schedule is not None:
            run = Run(jobs, find_objective(goal))
            run.offer(best.schedule.order)
            bounds = relaxed(run)
            assert bounds and run.to_user(max(bounds)) <= best.value, fields
            checked += 1


def test_the_bound_sees_that_jobs_compete_for_the_machine():
    """With one setup for all and every job late, the order by length over weight is best."""
    rng, n, goal = random.Random(1), 30, {"weighted-tardiness": 1}
    p, w = ([rng.randint(1, 9) for _ in range(n)] for _ in range(2))
    fields = {"processing": p, "weight": w, "setup": [2] * n, "start": 0}
    fields |= {"release": [0] * n, "due": [0] * n}
    best = sorted(range(n), key=lambda j: (p[j] + 2) / w[j])
    optimum = value(fields, goal, *timed(fields, best))
    _, trivial, bounds = proved(fields, goal, range(n))
    assert trivial < optimum / 2 and 0.8 * optimum < max(bounds) <= optimum


@pytest.fixture
def sets_only(monkeypatch):
    """No subset DP, graphs, local search or CP-SAT."""
    tune(monkeypatch, "", jobs_for_subset_dp=0)
    tune(monkeypatch, "tardiness", first_beam_work=0)
    tune(monkeypatch, "lagrangian", most_arcs=0)
    monkeypatch.setattr(hybrid, "prefers_local_search", lambda run: False)
    for name in ("descend", "iterate"):
        monkeypatch.setattr(TardinessSearch, name, lambda *arguments: None)


@pytest.mark.slow
@pytest.mark.parametrize("any_multipliers", [False, True])
def test_the_search_over_sets_against_brute_force(sets_only, any_multipliers, monkeypatch):
    if any_multipliers:
        monkeypatch.setattr(capacity.CapacityRelaxation, "_improve", random_multipliers(1))
    searched = 0
    for seed in range(400 if any_multipliers else 40):
        jobs = random_instance(seed, jobs=(4, 7), precedences=seed % 3 == 0)
        if seed % 2:
            same = {
                name: getattr(jobs, name) for name in ("processing", "due", "weight", "precedences")
            }
            jobs = om.Instance(release=[jobs.release[0]] * len(jobs), **same)
        searched += "states" in assert_exact(jobs, "twt", "hybrid").stats
    assert searched > (100 if any_multipliers else 5)


def test_more_jobs_than_one_word_holds(sets_only):
    """In a chain of pairs only each pair's order is free, and it changes no other job's end."""
    rng, n = random.Random(2), BITS + 9
    p, w = ([rng.randint(1, 10**6) for _ in range(n)] for _ in range(2))
    arcs = [(a, b) for a in range(n - 2) for b in (a - a % 2 + 2, a - a % 2 + 3)]
    best = sum(w[j] * (p[j] + sum(p[: j - j % 2])) for j in range(n))
    best += sum(min(w[j] * p[j + 1], w[j + 1] * p[j]) for j in range(0, n, 2))
    jobs = om.Instance(processing=p, weight=w, due=[0] * n, precedences=arcs)
    assert_exact(jobs, "twt", "hybrid", best)


def test_multipliers_that_are_no_numbers_cut_nothing(sets_only, monkeypatch):
    def spoilt(self, softness, steps):
        self._multipliers = np.full(len(self._multipliers), np.nan)
        self._values[:] = np.nan

    monkeypatch.setattr(capacity.CapacityRelaxation, "_improve", spoilt)
    for seed in range(40):
        assert_exact(random_instance(seed, jobs=(5, 7)), "twt", "hybrid")


def test_the_multipliers_of_many_precedences_keep_the_memory_limit():
    n, limit = 60, 10**6
    arcs = [(a, b) for a in range(n // 2) for b in range(n // 2, n)]
    jobs = om.Instance(processing=range(n, 0, -1), due=[0] * n, precedences=arcs)
    run = Run(jobs, find_objective("twt"), Settings(memory_limit=limit))
    run.offer(range(n))
    relaxed = capacity.CapacityRelaxation(
        run, make_shop(run.data.work, run.objective.terms(run.jobs))
    )
    bound = max(relaxed.ascend(brief=True))
    assert 0 < relaxed._arc_multipliers.size * capacity.BYTES_PER_ARC_MULTIPLIER <= limit
    assert 0 < bound <= np.cumsum([*range(n // 2 + 1, n + 1), *range(1, n // 2 + 1)]).sum()


def test_a_change_of_gradient_whose_square_underflows(monkeypatch):
    # fmt: off
    table = [[0, 12, 0, 0, 18, 14], [3, 0, 0, 20, 11, 20], [20, 19, 0, 20, 19, 0],
             [20, 20, 20, 0, 0, 0], [15, 0, 18, 17, 0, 8], [8, 0, 12, 12, 8, 0]]
    # fmt: on
    jobs = om.Instance(
        processing=[0] * 6,
        start=-27,
        changeovers=table,
        release=[-3, 7, 2, 2, -20, -5],
        due=[-21, -17, -19, -19, -30, -15],
        weight=[0, 1, 0, 2, 1, 0],
        earliness_weight=[0, 2, 0, 0, 0, 0],
        precedences=[(2, 4), (1, 4)],
        setup_after_release=True,
    )
    goal = "twt + total-setup + makespan + 2*et"
    assert om.solve(jobs, goal, seed=7).value == om.solve(jobs, goal, "brute-force").value
