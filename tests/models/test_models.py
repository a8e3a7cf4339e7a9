import highspy
import numpy as np
import pulp
import pytest
from ortools.sat.python import cp_model

import onemachine as om
from onemachine.problem.objectives import OBJECTIVES
from tests.equal_length_tables import INSTANCES, equal
from tests.support import assert_exact, ends, optimum, random_instance, rpd, with_costs

JOBS = rpd([0, 1], [3, 5], [9, 6], weight=[1, 2])


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_cp_sat_against_brute_force(objective):
    active = objective.startswith("worst") and objective != "worst-min-lateness"
    for seed in range(40):
        jobs = random_instance(seed, jobs=(1, 5), equal=active, precedences=seed % 2 and not active)
        assert_exact(with_costs(jobs, objective, seed), objective, "cp-sat")


@pytest.mark.parametrize("solver", ["HiGHS", "cbc"])
def test_the_milp_against_brute_force(solver):
    if solver == "cbc" and "PULP_CBC_CMD" not in pulp.listSolvers(onlyAvailable=True):
        pytest.skip("PuLP has no CBC on this platform")
    for seed in range(60):
        jobs = random_instance(
            seed, jobs=(1, 5), precedences=seed % 2, scale=(1, 1000)[seed % 3 == 0]
        )
        assert_exact(jobs, "lmax", "milp", solver=solver)


@pytest.mark.parametrize("objective", ["twt", "twc", "wu"])
@pytest.mark.slow
def test_the_ilp_and_its_lp_against_brute_force(objective):
    for seed in range(150):
        jobs = random_instance(seed, jobs=(1, 6), equal=seed % 2)
        assert (
            om.bound(jobs, objective, "lp") <= assert_exact(jobs, objective, "time-indexed").value
        )


def test_a_front_on_which_cp_sat_fails_with_a_hint():
    jobs = rpd(0, 1, [-1, 2, 2, 2], start=2)
    assert [point[:2] for point in om.pareto(jobs, "cp-sat")] == [(6, 4)]


def test_the_lp_of_the_two_job_example():
    lp = om.models.solve_lp(equal(3, (0, 1), (6, 4), (2, 1)))
    assert (lp.value, lp.integral) == (1.5, False)
    assert list(zip(lp.job, lp.start, lp.fraction)) == [
        (0, 0, 0.5),
        (0, 3, 0.5),
        (1, 1, 0.5),
        (1, 4, 0.5),
    ]
    assert lp.job_duals.sum() + lp.time_duals.sum() == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("table1-p5-1", 770),
        ("table1-p10-3", 1971.5),
        ("table1-p10-4", 4542),
        ("table2-p20-4", 4910),
    ],
)
def test_the_lp_of_the_table_rows_with_a_gap(name, value):
    assert om.bound(INSTANCES[name], "twt", "lp") == pytest.approx(value)


def test_theta_holds_every_early_start():
    for seed in range(100):
        jobs = random_instance(seed, equal=True, start=False)
        p, n = int(jobs.processing[0]), len(jobs)
        theta = om.models.start_times(jobs).tolist()
        assert theta == sorted({r + k * p for r in jobs.release.tolist() for k in range(n)})
        assert {end - p for end in ends(jobs, range(n))} <= set(theta)


def test_a_user_can_extend_the_cp_sat_model():
    built, solver = om.models.cp_sat_model(JOBS, warm_start=[1, 0]), cp_model.CpSolver()
    assert len(built.model.proto.solution_hint.vars) == len(built.model.proto.variables)
    built.model.add(built.end[0] <= built.start[1])
    assert solver.solve(built.model) == cp_model.OPTIMAL
    assert built.schedule(solver).value() == solver.objective_value == 2


def test_a_user_can_extend_the_milp():
    built = om.models.milp_model(JOBS, warm_start=[1, 0])
    built.problem.addConstraint(built.before[0, 1] == 1)
    built.problem.solve(pulp.HiGHS(msg=False))
    assert built.schedule().value() == 2


def test_the_time_indexed_builders():
    jobs = INSTANCES["table1-p5-1"]
    native = om.models.time_indexed_highs(jobs, warm_start=range(10))
    native.highs.run()
    portable = om.models.time_indexed_pulp(jobs)
    portable.problem.solve(pulp.HiGHS(msg=False, gapRel=0))
    assert native.schedule().value("twt") == portable.schedule().value("twt") == 782


@pytest.mark.parametrize("format", ["lp", "mps"])
@pytest.mark.parametrize("objective", ["twt", "twc", "lmax"])
def test_an_exported_model_has_the_optimum(tmp_path, format, objective):
    jobs, path = random_instance(7, jobs=(5, 5), equal=True), tmp_path / f"model.{format}"
    path.write_text(om.models.model_text(jobs, objective, format))
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.run()
    assert np.isclose(solver.getObjectiveValue(), optimum(jobs, objective))


def test_arcs_are_ruled_out_of_a_large_network_with_a_precedence():
    p, due = [83, 84, 113, 22, 39, 56], [117, 124, 0, 267, -96, 242]
    assert_exact(rpd([0, 3, 2, 1, 26, 0], p, due, precedences=[(0, 5)]), "twt", "time-indexed")
