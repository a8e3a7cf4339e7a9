"""The five formulations against brute force, against each other, and as users extend them."""

import math
from contextlib import suppress
from random import Random

import highspy
import numpy as np
import pulp
import pytest

import onemachine as om
from onemachine.control.shortcuts import without_shortcuts
from onemachine.models.formulations import search
from onemachine.models.formulations.catalogue import FORMULATIONS
from onemachine.problem.rules import Rule
from onemachine.validate.sampling.drafts import build
from onemachine.validate.sampling.shop_samples import with_rules
from tests.support import random_instance, random_shop

OBJECTIVES = ("weighted-tardiness", "weighted-completion", "weighted-late-jobs", "max-lateness")
each_formulation = pytest.mark.parametrize("formulation", FORMULATIONS)


def drawn(seed, formulation):
    """Up to five jobs with ties, zeros and negatives, and in most draws the rules that it takes."""
    rng = Random(seed)
    while True:
        n = rng.randint(1, 5)
        draft = {
            "start": rng.choice((0, 0, -4)),
            "processing": [rng.choice((0, 1, 2, 3, 5)) for _ in range(n)],
            "release": [rng.randint(-3, 9) * (seed % 5 > 0) for _ in range(n)],
            "due": [rng.randint(-3, 14) for _ in range(n)],
            "weight": [rng.randint(0, 5) for _ in range(n)],
        }
        jobs = rng.sample(range(n), n)
        arcs = [(a, b) for k, a in enumerate(jobs) for b in jobs[k + 1 :] if rng.random() < 0.15]
        draft["precedences"] = arcs
        if rng.random() < 0.6:
            draft = with_rules(
                rng, draft, changeovers=Rule.CHANGEOVERS in FORMULATIONS[formulation]
            )
        if formulation == "linear-ordering":
            draft.pop("pausable", None)
        with suppress(om.InputError):
            return build(draft, rng.choice((1, 1, 1, 10)), 1), rng.choice(OBJECTIVES)


def check_draws(formulation, seeds):
    for seed in seeds:
        instance, objective = drawn(seed, formulation)
        truth = om.solve(instance, objective, "brute-force")
        result = om.solve(instance, objective, "milp", formulation=formulation)
        assert (result.status, result.value) == (truth.status, truth.value), seed
        lp = om.models.solve_lp(instance, objective, formulation=formulation)
        assert lp.solved
        assert lp.value <= (math.inf if truth.value is None else truth.value), seed


@each_formulation
@pytest.mark.slow
def test_the_optimum_is_brute_forces_and_the_lp_is_no_higher(formulation):
    check_draws(formulation, range(40))


@pytest.mark.slow
@each_formulation
def test_many_draws(formulation):
    check_draws(formulation, range(40, 2040))


@pytest.mark.parametrize("formulation", ["linear-ordering", "positional", "disjunctive"])
def test_a_coarse_grid_gives_a_valid_bound(formulation, monkeypatch):
    monkeypatch.setattr(search, "HIGHS_HORIZON", 7)
    for seed in range(30):
        instance, objective = drawn(seed, formulation)
        truth = om.solve(instance, objective, "brute-force").value
        result = om.solve(instance, objective, "milp", formulation=formulation)
        assert result.value == truth
        assert truth is None or result.bound <= truth


def highs_value(text, tmp_path):
    (path := tmp_path / "model.mps").write_text(text)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.run()
    is_optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue() if is_optimal else math.inf


@each_formulation
def test_the_lp_has_the_value_of_the_exported_file(formulation, tmp_path):
    """Without shortcuts the time-indexed LPs are solved by column generation."""
    for seed in range(16):
        changeovers = Rule.CHANGEOVERS in FORMULATIONS[formulation]
        shop = changeovers and seed % 2
        instance = random_shop(seed, jobs=(3, 5)) if shop else random_instance(seed, jobs=(4, 6))
        objective = OBJECTIVES[seed // 2 % 4]
        with without_shortcuts():
            value = om.bound(instance, objective, formulation=formulation)
        text = om.models.model_text(
            instance, objective, "mps", formulation=formulation, relaxed=True
        )
        assert value == pytest.approx(highs_value(text, tmp_path), abs=1e-5), seed


@pytest.mark.slow
def test_the_arc_lp_is_never_below_the_time_indexed_one():
    above = 0
    for seed in range(150):
        instance, objective = drawn(seed, "time-indexed")
        plain, arc = (om.bound(instance, objective, formulation=x) for x in list(FORMULATIONS)[:2])
        assert arc >= plain - 1e-6
        above += arc > plain + 1e-3
    assert above


def test_the_linear_ordering_lp_is_exact_for_weighted_completion():
    rng = np.random.default_rng(0)
    for n in range(1, 16):
        p, w = rng.integers(0, 30, n), rng.integers(1, 9, n)
        order = np.argsort(p / w)
        instance = om.Instance(processing=p, weight=w)
        value = om.bound(instance, "weighted-completion", formulation="linear-ordering")
        assert value == w[order] @ p[order].cumsum()


@each_formulation
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_users_constraint_holds_in_the_schedule(formulation, objective):
    jobs = {"processing": [3, 2, 4, 1], "due": [4, 3, 9, 8], "weight": [2, 5, 1, 3]}
    instance = om.Instance(**jobs)
    model = om.models.milp_model(
        instance, objective, formulation=formulation, warm_start=[0, 1, 2, 3]
    )
    model.problem.addConstraint(model.start[2] <= 1)
    model.problem.solve(pulp.HiGHS(msg=False))
    truth = om.solve(om.Instance(**jobs, deadline=[None, None, 5, None]), objective, "brute-force")
    assert model.schedule().value(objective) == truth.value
    assert model.problem.objective.value() == pytest.approx(truth.value)


@pytest.mark.parametrize(
    "formulation", ["time-indexed", "linear-ordering", "positional", "disjunctive"]
)
def test_a_warm_start_is_a_solution_of_the_model(formulation):
    for seed in range(60):
        instance, objective = drawn(seed, formulation)
        if (best := om.solve(instance, objective, "brute-force")).schedule is not None:
            model = om.models.milp_model(
                instance, objective, formulation=formulation, warm_start=best
            )
            assert all(row.valid(1e-9) for row in model.problem.constraints()), seed
            assert model.schedule().value(objective) == best.value


def test_variables_have_names():
    instance = om.Instance(processing=[2, 1], due=[1, 1])
    model = om.models.milp_model(instance, "twt", formulation="positional")
    assert model.variables["x"][1, 0].name == "x_1_0"
    assert om.models.solve_lp(instance, "twc", formulation="linear-ordering").values["start_0"] == 1


def test_what_a_formulation_does_not_take_is_refused_by_name():
    shop = om.studies.generate("shop", 5)
    for formulation in ("time-indexed", "linear-ordering"):
        with pytest.raises(
            om.NotApplicableError, match=r"setups that depend on the order.*positional"
        ):
            om.bound(shop, "twt", "lp", formulation=formulation)
    with pytest.raises(om.NotApplicableError, match="not for makespan"):
        om.models.milp_model(shop, "makespan")
    with pytest.raises(om.InputError, match="Did you mean 'positional'"):
        om.solve(shop, "twt", "milp", formulation="positonal")


@each_formulation
def test_limits_hold_and_a_bound_that_is_cut_short_says_so(formulation):
    instance = om.studies.generate("weighted", 25)
    with pytest.warns(UserWarning, match="time_limit cut the bound 'lp' short"):
        value = om.bound(instance, "twt", formulation=formulation, time_limit=0)
    assert value <= om.solve(instance, "twt").value
    with pytest.raises(om.NotApplicableError, match="memory limit"):
        om.models.solve_lp(instance, formulation=formulation, memory_limit=1e5)


@pytest.mark.parametrize("changeovers", [False, True])
def test_the_arcs_of_the_cp_sat_model_take_a_users_constraint(changeovers):
    from itertools import pairwise, permutations

    from ortools.sat.python import cp_model

    table = {"changeovers": [[0, 1, 2, 3], [2, 0, 1, 1], [1, 4, 0, 2], [2, 2, 1, 0]]}
    instance = om.Instance(
        processing=[3, 0, 4, 1], due=[4, 3, 9, 8], **(table if changeovers else {})
    )
    model, solver = om.models.cp_sat_model(instance, "twt"), cp_model.CpSolver()
    model.model.add(model.arcs[2, 1] + model.arcs[None, 3] == 2)
    solver.solve(model.model)
    orders = [x for x in permutations(range(4)) if (2, 1) in pairwise(x) and x[0] == 3]
    assert tuple(model.schedule(solver).order) in orders
    assert solver.objective_value == min(
        om.Schedule.from_order(instance, x).value("twt") for x in orders
    )


@each_formulation
def test_timestamps_change_no_lp(formulation):
    def jobs(t):
        return om.Instance(
            processing=[3, 1, 1],
            release=[t + 2, t + 3, t + 3],
            due=t + 4,
            weight=[10**5, 10**5, 2],
            start=t,
        )

    late, early = (om.bound(jobs(t), "twt", formulation=formulation) for t in (17 * 10**11, 0))
    assert late == pytest.approx(early)
    best = om.solve(jobs(17 * 10**11), "twc", "brute-force").value
    assert int(om.bound(jobs(17 * 10**11), "twc", formulation=formulation)) <= best


@pytest.mark.parametrize("formulation", list(FORMULATIONS)[:2])
def test_the_time_indexed_models_wait_and_keep_precedences(formulation):
    for seed in range(50):
        instance, _ = drawn(seed, formulation)
        truth = om.solve(instance, "et", "brute-force")
        result = om.solve(instance, "et", "milp", formulation=formulation)
        assert (result.status, result.value) == (truth.status, truth.value), seed
    linked = om.Instance(processing=[1, 0], due=[0, 9], precedences=[(1, 0)])
    assert om.solve(linked, "et", "milp", formulation=formulation).value == 10


def test_rounding_keeps_a_predecessor_that_could_be_rejected():
    jobs = om.Instance(
        processing=[1, 1],
        release=[0, 1],
        due=[0, 0],
        setup=[4, 0],
        rejection_cost=[1, None],
        precedences=[(0, 1)],
    )
    result = om.solve(jobs, "twt + rejection-cost", "time-indexed")
    assert (result.status, result.value) == ("optimal", 5 + 6)
