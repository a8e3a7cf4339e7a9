"""`CpSatModel.solve`, on models with added constraints and objectives."""

from itertools import combinations, pairwise, permutations, product
from random import Random

import numpy as np
import pytest
from ortools.sat.python import cp_model

import onemachine as om
from onemachine.hybrid import search, solving
from onemachine.hybrid.changes import named_jobs
from onemachine.hybrid.propagation import AddedConstraints

THREE = om.Instance(processing=[4, 5, 7], due=[7, 12, 19], weight=[5, 1, 1])
GOALS = ["twt", "max-lateness", "makespan", "total-completion", "late-jobs", "earliness-tardiness"]


def draw_jobs(random, n=3):
    def column(low, high):
        return [random.randint(low, high) for _ in range(n)]

    rules = [
        {"changeovers": [[x * (i != j) for j, x in enumerate(column(0, 2))] for i in range(n)]},
        {"breaks": [(3, 5)]},
        {"precedences": [(0, 1)]},
        {"deadline": [random.randint(4, 9)] + [None] * (n - 1)},
        {"rejection_cost": [None] * (n - 1) + [random.randint(0, 6)]},
    ]
    given = {key: x for rule in rules if random.random() < 0.35 for key, x in rule.items()}
    return given, om.Instance(
        processing=column(1, 3),
        release=column(0, 2),
        due=column(-1, 9),
        weight=column(0, 3),
        **given,
    )


def draw_constraint(random, built):
    """Add a constraint on jobs 0 and 1, and return it as a test of starts and ends."""
    (a, b), low, width = random.sample([0, 1], 2), random.randint(0, 6), random.randint(0, 2)
    model, kind = built.model, random.randrange(3)
    if kind == 0:
        model.add_linear_constraint(built.start[b] - built.end[a], low, low + width)
        return lambda start, end: low <= start[b] - end[a] <= low + width
    if kind == 1:
        times = [low, low + 5 + width]
        model.add_linear_expression_in_domain(built.start[a], cp_model.Domain.from_values(times))
        return lambda start, end: start[a] in times
    service = model.new_fixed_size_interval_var(low, width + 1, "service")
    model.add_no_overlap([built.interval[a], built.interval[b], service])
    return lambda start, end: all(end[j] <= low or start[j] > low + width for j in (a, b))


def every_schedule(jobs, horizon, may_reject):
    p = jobs.processing.tolist()
    times = [[*range(r, horizon - length + 1)] for r, length in zip(jobs.release.tolist(), p)]
    times[-1] += [None] * may_reject
    for starts in product(*times):
        spans = [(t, t + length) for t, length in zip(starts, p) if t is not None]
        if all(a[1] <= b[0] or b[1] <= a[0] for a, b in combinations(spans, 2)):
            try:
                yield om.Schedule.from_starts(jobs, starts)
            except om.InputError:
                continue


def check_draw(seed):
    random = Random(seed)
    (given, jobs), goal, horizon = draw_jobs(random), random.choice(GOALS), random.randint(7, 12)
    if "rejection_cost" in given:
        goal = {"twt": 1, "rejection-cost": 1}
    built = om.models.cp_sat_model(jobs, goal, horizon=horizon)
    keeps, sign = draw_constraint(random, built), random.choice([0, 0, 0, 1, -1])
    if sign:
        (built.model.minimize if sign > 0 else built.model.maximize)(
            2 * built.end[0] - built.start[1] + 3
        )

    def value(plan):
        return 2 * plan.end[0] - plan.start[1] + 3 if sign else plan.value(goal)

    result = built.solve(seed=seed, threads=1 + seed % 2)
    # An answer with no assumption must stand on a later horizon too.
    last = horizon if result.assumption else horizon + 4
    values = [
        value(plan)
        for plan in every_schedule(jobs, last, bool(built.runs))
        if keeps(plan.start, plan.end) and plan.end[plan.order].max() <= last
    ]
    best = (max if sign < 0 else min)(values, default=None)
    expected = "optimal" if values else "infeasible", best, best
    assert (result.status, result.value, result.bound) == expected, seed
    if values:
        assert keeps(result.schedule.start, result.schedule.end), seed
        assert value(result.schedule) == best, seed


def test_a_few_draws_agree_with_brute_force():
    for seed in range(8):
        check_draw(seed)


@pytest.mark.slow
def test_many_draws_agree_with_brute_force(monkeypatch):
    monkeypatch.setattr(search, "FIRST_WHOLE_WORK", 1e-7)  # So that every kind of step is taken.
    for seed in range(8, 200):
        check_draw(seed)


def test_a_proof_that_rests_on_the_horizon_says_so():
    results = []
    for horizon, earliest in ((None, 3), (30, 3), (None, 13)):
        built = om.models.cp_sat_model(THREE, "twt", horizon=horizon)
        built.model.add(built.start[0] >= earliest)
        results.append(built.solve())
    tight, roomy, none = results
    assert (tight.status, tight.value) == ("optimal", 10)
    assert (roomy.status, roomy.value, roomy.assumption) == ("optimal", 0, None)
    assert roomy.schedule.start.tolist() == [3, 7, 12]
    assert (none.status, none.bound) == ("infeasible", None)
    assert "horizon, the time 16" in tight.assumption == none.assumption


def test_jobs_that_never_fit_are_named_with_no_assumption():
    jobs = om.Instance(processing=[3, 3], deadline=[4, 5])
    result = om.models.cp_sat_model(jobs, "makespan").solve()
    assert (result.status, result.critical_jobs, result.assumption) == ("infeasible", (0, 1), None)


def test_a_changed_objective_does_not_take_the_engines_bound(tmp_path):
    built = om.models.cp_sat_model(THREE, "makespan")
    built.model.minimize(built.end[2])
    result = built.solve()
    assert (result.objective, result.value, result.bound) == ("custom", 7, 7)
    om.io.write_plan(result, tmp_path / "plan.json")
    assert om.io.read_plan(tmp_path / "plan.json", THREE) == result.schedule
    built.model.clear_objective()
    assert (built.solve().status, built.solve().value) == ("optimal", 0)


def test_decimals_limits_and_maximised_objectives():
    jobs = om.Instance(processing=[0.5, 1.5], due=[0.5, 2], weight=[0.1, 3])
    built = om.models.cp_sat_model(jobs, "twt")
    built.model.add(built.end[1] <= built.start[0])
    assert (built.solve().value, built.solve().bound) == (0.15, 0.15)
    late = om.Instance(processing=[4, 1], release=[0, 2], due=[20, 3])
    result = om.models.cp_sat_model(late, "makespan", max_lateness=0).solve()
    assert (result.value, result.assumption) == (7, None)
    built = om.models.cp_sat_model(THREE, "worst-min-lateness")
    built.model.add(built.start[0] == 0)
    assert (built.solve().status, built.solve().value) == ("optimal", -3)


def test_a_penalty_keeps_its_assumption():
    penalty = om.SumPenalty(lambda job, end: (job + 1) * end)
    result = om.models.cp_sat_model(THREE, penalty).solve()
    assert (result.status, result.value) == ("optimal", 3 * 7 + 2 * 12 + 16)
    assert "penalty" in result.assumption


def test_the_model_is_left_as_it_was_and_a_seed_repeats():
    built = om.models.cp_sat_model(THREE, "twt", warm_start=[2, 1, 0], horizon=30)
    built.model.add(built.arcs[1, 0] == 1)
    before = str(built.model.proto)
    assert built.solve(seed=3).schedule == built.solve(seed=3).schedule
    assert built.solve().schedule.order.tolist() == [1, 0, 2]
    assert str(built.model.proto) == before


def test_the_repair_knows_which_jobs_were_named():
    jobs = om.Instance(processing=[2] * 5, breaks=[(3, 4)])
    built = om.models.cp_sat_model(jobs, "makespan")
    built.model.add(built.end[3] <= built.start[1])
    built.model.add_no_overlap([built.interval[4]])
    assert named_jobs(built, built._as_built) == [1, 3, 4]


@pytest.mark.parametrize("setup", [0, 2])
def test_neighbourhoods_alone_repair_and_improve(monkeypatch, setup):
    monkeypatch.setattr(solving._Hybrid, "_ask_engine", lambda *_: None)
    lengths = [7, 6, 5, 4, 3, 2, 1]
    rules = {"changeovers": [[setup * (i != j) for j in lengths] for i in lengths]} if setup else {}
    built = om.models.cp_sat_model(om.Instance(processing=lengths, **rules), "total-completion")
    built.model.add(built.end[0] <= built.start[1])
    built.model.add(built.start[5] == 0)
    # Shortest first, but for the two constraints.
    best = om.Schedule.from_order(built.instance, [5, 6, 4, 3, 2, 0, 1]).value("total-completion")

    def watch(self, work):
        if self._run.value == best or self._run.stats["neighbourhoods"] > 500:
            self._run.stop()

    monkeypatch.setattr(search.Search, "_search_whole", watch)
    result = built.solve()
    assert (result.status, result.value) == ("feasible", best)


def test_linear_constraints_on_the_model_steer_the_engine():
    """A window, a stock with literals of its own, and a succession; in tenths of a unit."""
    built = om.models.cp_sat_model(jobs := om.Instance(processing=[0.1, 0.2, 0.3, 0.4]), "twc")
    model, begun = built.model, [built.model.new_bool_var(f"begun {job}") for job in range(2)]
    model.add_linear_expression_in_domain(built.end[3], cp_model.Domain.from_values([4, 10]))
    for job, literal in enumerate(begun):
        model.add(built.start[job] >= 5).only_enforce_if(~literal)
    model.add(7 * sum(begun) <= 7)
    model.add(built.arcs[2, 0] == 0)
    added = AddedConstraints(built, built._as_built)
    for order in permutations(range(4)):
        timed = om.Schedule.from_order(jobs, order)
        start, end = np.rint(10 * timed.start), np.rint(10 * timed.end)
        excess = min(abs(end[3] - 4), abs(end[3] - 10)) + 7 * (max(start[:2]) < 5)
        excess += (2, 0) in pairwise(order)
        assert added(timed.order, timed.start, timed.end) == excess


def hard_model():
    built = om.models.cp_sat_model(om.studies.generate("weighted", 40, seed=1), "makespan")
    built.model.minimize(sum((job % 7 + 1) * end for job, end in enumerate(built.end)))
    return built


def test_ctrl_c_returns_the_best_so_far():
    seen = []

    def progress(now):
        seen.append(now)
        if now.value is not None:
            raise KeyboardInterrupt

    result = hard_model().solve(progress=progress, threads=2)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert result.bound < result.value == seen[-1].value


def test_a_time_limit_ends_the_solve():
    result = hard_model().solve(time_limit=0)
    assert result.status in ("unknown", "feasible")
    assert not result.interrupted


def test_bad_input_is_named():
    built = om.models.cp_sat_model(THREE, "twt")
    with pytest.raises(om.InputError, match="time_limit must be"):
        built.solve(time_limit=-1)
    built.model.minimize(0.5 * built.end[0])
    with pytest.raises(om.InputError, match="whole coefficients"):
        built.solve()
    built.model.minimize(built.end[0])
    built.model.add(2**62 * built.start[0] + 2**62 * built.start[1] <= 5)
    with pytest.raises(om.InputError, match=r"CP-SAT refuses the model.*overflow"):
        built.solve()


def test_a_loosened_model_is_refused():
    built = om.models.cp_sat_model(om.Instance(processing=[2], release=[5]), "makespan")
    built.model.proto.variables[built.start[0].index].domain[0] = 0
    built.model.minimize(built.start[0])
    with pytest.raises(om.InputError, match="allows a schedule that the jobs do not"):
        built.solve()
