import os
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import highspy
import pulp
import pytest

import onemachine as om
from onemachine.control.run import Settings
from onemachine.models import highs
from onemachine.models.formulations import search as disjunctive
from onemachine.models.formulations.catalogue import FORMULATIONS
from tests.support import optimum, random_instance, rpd

needs_cbc = pytest.mark.skipif(
    "PULP_CBC_CMD" not in pulp.listSolvers(onlyAvailable=True), reason="PuLP has no CBC here"
)
needs_glpk = pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
SOLVERS = ["HiGHS", pytest.param("cbc", marks=needs_cbc)]
T = 1_803_888_000_000


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_bound_on_large_times_is_valid_and_close(solver):
    jobs = rpd(
        [17, 17, 6, 8700885023, 15, 8954482394],
        [2, 9, 9991761150, 6523691116, 2345102017, 8],
        [34, 26, 9991761156, 15224576149, 2345102038, 8954482410],
    )
    result = om.solve(jobs, "lmax", "milp", solver=solver)
    assert 0.999 * 3635978168 < result.bound <= 3635978168 <= result.value


@pytest.mark.parametrize("solver", SOLVERS)
def test_bounds_are_valid_where_tiny_and_huge_times_mix(solver):
    rng = random.Random(1)
    for power in [5, 6, 7, 8, 10, 12, 14, 16] * 2:
        r, p = ([rng.randint(1, rng.choice([20, 10**power])) for _ in range(5)] for _ in "rp")
        jobs = rpd(r, p, [a + b + rng.randint(0, 20) for a, b in zip(r, p)])
        assert om.solve(jobs, "lmax", "milp", solver=solver).bound <= optimum(jobs), jobs


def test_the_coarse_grid_is_a_relaxation(monkeypatch):
    monkeypatch.setattr(disjunctive, "HIGHS_HORIZON", 12)
    for seed in range(40):
        jobs = random_instance(seed, jobs=(2, 4), precedences=seed % 2)
        result = om.solve(jobs, "lmax", "milp")
        assert result.bound <= optimum(jobs) == result.value


@pytest.fixture
def started(monkeypatch, tmp_path):
    """The processes that begin during a test. Their files go to `tmp_path`."""
    processes, begin = [], subprocess.Popen.__init__

    def noting(self, *arguments, **named):
        begin(self, *arguments, **named)
        processes.append(self)

    monkeypatch.setattr(subprocess.Popen, "__init__", noting)
    for variable in ("TMP", "TMPDIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    yield processes
    for process in processes:
        process.kill()


class Deaf(pulp.LpSolver_CMD):
    """A solver whose process ignores Ctrl-C and never ends."""

    name = "DEAF"

    def defaultPath(self):
        return sys.executable

    def actualSolve(self, lp):
        lp.writeLP(*self.create_tmp_files(lp.name, "lp"))
        code = "import signal, time; signal.signal(2, signal.SIG_IGN); time.sleep(600)"
        subprocess.call([self.path, "-c", code])
        raise pulp.PulpSolverError("no solution")


@pytest.mark.parametrize("solver", [pytest.param("cbc", marks=needs_cbc), Deaf])
def test_a_stop_ends_the_solvers_process_and_removes_its_files(started, tmp_path, solver):
    def stop_once_it_runs(_):
        if started:
            raise KeyboardInterrupt

    jobs, solver = om.studies.generate("type-e", 60), Deaf() if solver is Deaf else solver
    result = om.solve(jobs, "lmax", "milp", solver=solver, progress=stop_once_it_runs)
    assert (result.interrupted, result.status) == (True, "feasible")
    for process in started:
        process.wait(30)
    assert os.listdir(tmp_path) == []


def test_a_solver_that_fails_is_named():
    with pytest.raises(om.SolverError, match=r"COIN_CMD failed.*use solver 'HiGHS'"):
        om.solve(rpd(0, [1, 2], 1), "lmax", "milp", solver=pulp.COIN_CMD(path="missing"))


def read_back(tmp_path, *arguments, **named):
    path = tmp_path / f"model.{arguments[2]}"
    path.write_text(om.models.model_text(*arguments, **named))
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.readModel(str(path))
    solver.run()
    return solver


@pytest.mark.parametrize("format", ["lp", "mps"])
@pytest.mark.parametrize(
    ("objective", "value"), [("lmax", 2), ("twt", 2), ("twc", 2 * T + 12), ("wu", 1)]
)
def test_an_export_keeps_every_digit(tmp_path, format, objective, value):
    jobs = rpd([T + 1, T + 2], [3, 4], [T + 4, T + 6])
    assert read_back(tmp_path, jobs, objective, format).getObjectiveValue() == value


@needs_cbc
@pytest.mark.parametrize("format", ["lp", "mps"])
@pytest.mark.parametrize("objective", ["lmax", "twt"])
def test_cbc_and_pulp_read_an_export(tmp_path, format, objective):
    path, answer = tmp_path / f"model.{format}", tmp_path / "answer"
    for seed in range(12):
        jobs = random_instance(seed, jobs=(1, 5))
        path.write_text(om.models.model_text(jobs, objective, format))
        command = [pulp.PULP_CBC_CMD().path, path, "solve", "solution", answer]
        subprocess.run(command, capture_output=True, check=True)
        head = answer.read_text().splitlines()[0].split()
        assert (head[0], float(head[-1])) == ("Optimal", optimum(jobs, objective))
        if format == "mps" and objective == "lmax":
            assert "lateness" in pulp.LpProblem.fromMPS(str(path))[0]


@pytest.mark.parametrize("format", ["lp", "mps"])
def test_the_disjunctive_export_has_its_names_and_may_be_relaxed(tmp_path, format):
    jobs = rpd([0, 0], [3, 4], [3, 4])
    whole = read_back(tmp_path, jobs, "lmax", format)
    assert set(whole.getLp().col_names_) == {"start_0", "start_1", "before_0_1", "lateness"}
    relaxed = read_back(tmp_path, jobs, "lmax", format, relaxed=True)
    assert relaxed.getObjectiveValue() < whole.getObjectiveValue() == 3


@pytest.mark.parametrize("format", ["lp", "mps"])
@pytest.mark.parametrize(
    ("objective", "jobs"),
    [
        ("lmax", rpd([1000 * T + 1, 1000 * T + 2], [3, 4], 1000 * T + 4)),
        ("lmax", rpd(0, [3, 4], [4, -1000 * T - 1])),
        ("twc", rpd([T + 1, T + 2], [3, 4], 0, weight=[1001, 1])),
        ("twt", rpd([T + 1, T + 2], [3, 4], 0, weight=[1.001, 1])),
    ],
)
def test_an_export_that_would_round_is_refused(format, objective, jobs):
    with pytest.raises(om.NotApplicableError, match=r"16 digits.*coarser"):
        om.models.model_text(jobs, objective, format)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "columns",
    [
        ([0, 99990, 299970], [399960, 199980, 99990], [99991, 0, 99995]),
        ([0, 176463, 117644, 117641], [176467, 117651, 117650, 58822], [176469, 0, 58818, 0]),
        ([176475, 0, 176467, 117645], [117640, 117650, 176469, 117647], [0, 58827, 2, 3]),
    ],
)
def test_orders_that_differ_by_one_in_a_million(solver, columns):
    jobs = rpd(*columns)
    assert om.solve(jobs, "lmax", "milp", solver=solver).bound <= optimum(jobs)


class Lax(pulp.HiGHS):
    """Like PuLP's wrapper for Gurobi, it drops a gap of 0. It then stops at any solution."""

    def actualSolve(self, lp):
        self.gapRel = self.optionsDict.get("gapRel") if self.name == "GUROBI" else None
        if not self.gapRel:
            lp.addConstraint(lp.variablesDict()["before_0_1"] == 1)
        return super().actualSolve(lp)


@pytest.mark.parametrize(("name", "status"), [("GUROBI", "optimal"), ("MIPCL_CMD", "feasible")])
def test_only_a_solver_whose_gap_is_set_proves_anything(monkeypatch, name, status):
    monkeypatch.setattr(Lax, "name", name)
    monkeypatch.setattr(pulp, "listSolvers", lambda onlyAvailable: [name])
    monkeypatch.setattr(pulp, "getSolver", lambda _, **options: Lax(**options))
    jobs = rpd(0, [3, 4], [4, 3], weight=[1, 5])
    result = om.solve(jobs, "twt", "milp", solver=name)
    assert result.status == status
    assert result.bound <= 8 <= result.value


@needs_glpk
@pytest.mark.parametrize("limit", [None, 60.5, 1e12])
def test_glpk_takes_any_time_limit(limit):
    jobs = rpd(0, [3, 4], [4, 3], weight=[1, 5])
    result = om.solve(jobs, "twt", "milp", solver="GLPK_CMD", time_limit=limit)
    assert (result.status, result.value) == ("optimal", 8)


def test_each_run_of_one_highs_object_gets_the_time_that_is_left(monkeypatch):
    solver = om.models.time_indexed_highs(rpd(0, [3, 4], 3), relaxed=True).highs
    monkeypatch.setattr(highspy.Highs, "getRunTime", lambda _: 500.0)
    highs.solve(
        solver,
        SimpleNamespace(stopped=False, closed=False, seconds_left=100.0, settings=Settings()),
    )
    assert solver.getOptions().time_limit == 600


@pytest.mark.parametrize("format", ["lp", "mps"])
def test_an_export_that_is_cut_short_fails(cli, monkeypatch, format):
    write = highspy.Highs.writeModel

    def on_a_full_disk(solver, path):
        status = write(solver, path)
        os.truncate(path, 200)
        return status

    monkeypatch.setattr(highspy.Highs, "writeModel", on_a_full_disk)
    Path("two.csv").write_text("processing,due\n3,4\n4,3\n")
    result = cli(f"export two.csv --output model.{format}")
    assert result.exit_code == 2
    assert "TMPDIR" in result.output
    assert not Path(f"model.{format}").exists()


def test_a_missing_temporary_folder_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(om.InputError, match="temporary folder"):
        om.models.model_text(rpd(0, [3, 4], 3))


def by_cbc(path):
    answer = path.with_suffix(".answer")
    answer.unlink(missing_ok=True)
    subprocess.run(
        [pulp.PULP_CBC_CMD().path, path, "solve", "solution", answer],
        capture_output=True,
        check=True,
    )
    head = answer.read_text().splitlines()[0].lower()
    return None if "infeasible" in head else float(head.split()[-1])


def by_glpk(path):
    answer, kind = path.with_suffix(".answer"), "--lp" if path.suffix == ".lp" else "--freemps"
    subprocess.run(["glpsol", kind, path, "-w", answer], capture_output=True, check=True)
    (head,) = (line.split() for line in answer.read_text().splitlines() if line.startswith("s "))
    return float(head[-1]) if head[4] in "of" else None


@pytest.mark.parametrize("format", ["lp", "mps"])
@pytest.mark.parametrize(
    "solve", [pytest.param(by_cbc, marks=needs_cbc), pytest.param(by_glpk, marks=needs_glpk)]
)
def test_other_solvers_read_a_model_without_costs_or_solutions(tmp_path, solve, format):
    path = tmp_path / f"model.{format}"
    for formulation in FORMULATIONS:
        for jobs, value in (
            (rpd(0, [1, 2], 9, weight=0), 0),
            (rpd([0, 4], [1, 2], 0, deadline=[None, 5]), None),
            (rpd(4, [2], 0, deadline=5), None),
        ):
            path.write_text(om.models.model_text(jobs, "twt", format, formulation=formulation))
            assert solve(path) == value, formulation


def test_an_export_takes_setups_that_wait(tmp_path):
    jobs = rpd([3, 0], [1, 1], 0, setup=[2, 1], setup_after_release=True)
    assert read_back(tmp_path, jobs, "twt", "lp").getObjectiveValue() == 2 + 6
