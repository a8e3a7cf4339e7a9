"""`starts=` and `horizon=`: the LP of the literature, and constraints that make a job wait."""

import json
from functools import partial
from itertools import permutations
from pathlib import Path
from random import Random

import numpy as np
import pulp
import pytest

import onemachine as om
from onemachine.control.shortcuts import without_shortcuts
from onemachine.models.formulations.catalogue import FORMULATIONS
from tests.models.textbook import COSTS, draw, textbook_lp
from tests.support import optimum, rpd

FOUR = rpd([3, 21, 16, 15], [13, 19, 19, 14], [22, 44, 38, 40], weight=[8, 2, 5, 6])
THREE = rpd(0, [4, 5, 7], [7, 12, 19], weight=[5, 1, 1])


def test_the_lp_is_sousa_and_wolseys_unless_early_starts_are_asked_for():
    assert om.models.solve_lp(FOUR).value == om.bound(FOUR, "twt", "lp") == 100
    early = om.models.solve_lp(FOUR, starts="early")
    assert (early.value, early.integral) == (102, True)
    assert om.bound(FOUR, "twt", "lp", starts="early") == 102


@pytest.mark.parametrize("seeds", [range(20), pytest.param(range(20, 320), marks=pytest.mark.slow)])
def test_the_lp_against_the_textbook(seeds):
    for seed in seeds:
        jobs, objective = draw(seed)
        expected = pytest.approx(textbook_lp(jobs, objective), abs=1e-5)
        assert om.models.solve_lp(jobs, objective).value == expected, seed
        assert om.bound(jobs, objective, "lp") == expected, seed
        horizon = int((jobs.release + jobs.processing).max()) + seed % 40
        with without_shortcuts():
            lp = om.models.solve_lp(jobs, objective, horizon=horizon)
        assert lp.value == pytest.approx(textbook_lp(jobs, objective, horizon), abs=1e-5), seed


def on_highs(jobs, objective, job, low, high, **arguments):
    built = om.models.time_indexed_highs(jobs, objective, **arguments)
    inside = np.flatnonzero((built.job == job) & (low <= built.start) & (built.start <= high))
    built.highs.addRow(1, 1, len(inside), inside.astype(np.int32), np.ones(len(inside)))
    built.highs.run()
    return built.schedule(), built.highs.getObjectiveValue()


def in_pulp(jobs, objective, job, low, high, **arguments):
    built = om.models.time_indexed_pulp(jobs, objective, **arguments)
    for (j, start), variable in built.variables.items():
        variable.upBound = int(j != job or low <= start <= high)
    built.problem.solve(pulp.HiGHS(msg=False, gapRel=0))
    return built.schedule(), built.problem.objective.value()


def as_milp(formulation, jobs, objective, job, low, high, **arguments):
    built = om.models.milp_model(jobs, objective, formulation=formulation, **arguments)
    built.problem.addConstraint(built.start[job] >= low)
    built.problem.addConstraint(built.start[job] <= high)
    built.problem.solve(pulp.HiGHS(msg=False, gapRel=0))
    return built.schedule(), built.problem.objective.value()


BUILDERS = {"highs": on_highs, "pulp": in_pulp} | {x: partial(as_milp, x) for x in FORMULATIONS}
each_builder = pytest.mark.parametrize("solve", BUILDERS.values(), ids=list(BUILDERS))


def best_with_window(jobs, objective, job, low, high, horizon):
    values = []
    for order in permutations(range(len(jobs))):
        end, value, fits = 0, 0, True
        for j in order:
            start = max(end, jobs.release[j], low * (j == job))
            end, fits = start + jobs.processing[j], fits and (j != job or start <= high)
            value += COSTS[objective](end, jobs.due[j], jobs.weight[j])
        values += [value] if fits and end <= horizon else []
    return min(values, default=None)


@each_builder
def test_a_job_that_must_wait(solve):
    plan, value = solve(THREE, "twt", 0, 3, 99, horizon=19)
    assert (value, plan.start.tolist()) == (0, [3, 7, 12])


def test_a_job_that_is_held_back_pushes_the_next_in_a_linear_ordering():
    plan, value = as_milp(
        "linear-ordering", rpd(0, [2, 2], [3, 4], weight=[9, 1]), "twt", 0, 1, 9, horizon=9
    )
    assert (value, plan.start.tolist()) == (pytest.approx(1), [1, 3])


@each_builder
@pytest.mark.parametrize("seeds", [range(5), pytest.param(range(5, 305), marks=pytest.mark.slow)])
def test_an_added_window_against_brute_force(solve, seeds):
    for seed in seeds:
        (jobs, objective), rng = draw(seed, jobs=(2, 4), longest=(2, 6)), Random(-seed)
        usual = int(jobs.release.max() + jobs.processing.sum())
        horizon = rng.choice((None, usual + rng.randint(-1, 9)))
        job, low = rng.randrange(len(jobs)), rng.randint(0, usual * 2 // 3)
        window = job, low, low + rng.choice((0, 2, 99))
        if (best := best_with_window(jobs, objective, *window, horizon or usual)) is None:
            with pytest.raises(om.InputError, match="no solution"):
                solve(jobs, objective, *window, horizon=horizon)
            continue
        plan, value = solve(jobs, objective, *window, horizon=horizon)
        assert plan.value(objective) == best == pytest.approx(value, abs=1e-4), seed
        assert low <= plan.start[job] <= window[2], seed


@pytest.mark.parametrize("solve", [on_highs, in_pulp])
def test_a_long_horizon_has_its_breaks_and_decimal_steps(solve):
    jobs = om.Instance(processing=[1.5, 1], due=[2, None], breaks=[(20, 22)])
    plan, value = solve(jobs, "twt", 0, 19.3, 30, horizon=30)
    assert (plan.start[0], plan.end[0], value) == (19.3, 22.8, pytest.approx(20.8))


@pytest.mark.parametrize("objective", COSTS)
def test_early_starts_give_a_smaller_model_with_the_same_optimum(objective):
    whole, early = (
        om.models.time_indexed_highs(FOUR, objective, starts=x) for x in ("all", "early")
    )
    assert len(early.job) < len(whole.job) == sum(86 - FOUR.processing - FOUR.release + 1)
    early.highs.run()
    assert early.schedule().value(objective) == optimum(FOUR, objective)


def test_a_short_horizon_also_holds_for_late_jobs():
    assert om.models.solve_lp(THREE, "wu", starts="early", horizon=9).value == np.inf


def test_long_jobs_need_early_starts_but_their_bound_does_not():
    jobs = rpd([0, 1], 10**9, 10**9)
    with pytest.raises(om.NotApplicableError, match="starts='early'"):
        om.models.solve_lp(jobs)
    assert om.models.solve_lp(jobs, starts="early").value == om.bound(jobs, "twt", "lp") == 10**9


@pytest.mark.parametrize(
    "name", ["time_indexed_highs", "time_indexed_pulp", "milp_model", "model_text", "solve_lp"]
)
def test_bad_starts_and_horizons_are_named(name):
    build = getattr(om.models, name)
    with pytest.raises(om.InputError, match="Did you mean 'early'"):
        build(THREE, starts="erly")
    with pytest.raises(om.InputError, match="horizon is 6, but a job needs until 7"):
        build(THREE, horizon=6)


def test_a_horizon_past_a_penaltys_table_names_the_remedy():
    with pytest.raises(om.InputError, match="wait_until=900"):
        om.models.solve_lp(THREE, om.SumPenalty(lambda job, end: end), horizon=900)
    penalty = om.SumPenalty(lambda job, end: end, wait_until=900)
    assert om.models.solve_lp(THREE, penalty, horizon=900).value == 4 + 9 + 16


def test_export_takes_starts_and_a_horizon(cli):
    Path("two.csv").write_text("processing,due\n3,4\n3,3\n")
    assert "x_0_1 " in cli("export two.csv").output
    assert "x_0_1 " not in cli("export two.csv --starts early").output
    assert "x_0_7 " in cli("export two.csv --horizon 10").output


@pytest.mark.parametrize(("starts", "used", "value"), [(None, "all", 100), ("early", "early", 102)])
def test_the_study_says_which_starts_it_used(starts, used, value):
    study = om.studies.run_study(
        "integrality",
        instances=FOUR,
        formulations=["time-indexed", "positional"],
        starts=starts,
        workers=1,
    )
    assert (study.rows[0]["lp"], study.arguments["starts"]) == (value, used)
    for table in (study.rows, study.tables["summary"]):
        assert [row["starts"] for row in table] == [used, None]


def test_the_equal_length_families_keep_the_papers_starts(cli):
    command = "study integrality --generator equal-stated,weighted --jobs 3 --p 5 --seeds 1"
    for flags, used in (("", ["early", "all"]), ("--starts all --output other", ["all", "all"])):
        summary = json.loads(cli(f"{command} --workers 1 --json {flags}").stdout)["tables"][
            "summary"
        ]
        assert [line["starts"] for line in summary] == used


@pytest.mark.filterwarnings("ignore:.*keeping the rows")
def test_a_study_of_0_3_0_resumes_under_its_true_label(tmp_path):
    stored = Path(__file__).parents[1] / "released" / "0.3.0" / "early-starts.jsonl"
    (tmp_path / "journal.jsonl").write_bytes(stored.read_bytes())
    grid = {"families": "weighted", "jobs": 4, "seeds": 2, "formulations": "time-indexed"}
    with pytest.warns(UserWarning, match="holds LPs on early starts"):
        study = om.studies.run_study("integrality", **grid, workers=1, output=tmp_path)
    assert [row["starts"] for row in study.rows] == ["early", "early"]
    assert study.rows[0]["lp_seconds"] == 0.011743069999738509  # The stored row.
