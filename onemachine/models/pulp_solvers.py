"""PuLP's solvers under a run's time limit and stop flag, leaving no process and no file behind."""

import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

import pulp

from onemachine.control.run import Run
from onemachine.control.supervise import GRACE_SECONDS, POLL_SECONDS
from onemachine.problem.errors import SolverError, unknown

# Only these prove anything. PuLP passes our gap to them; GLPK's is 0 by default.
PROVING = (
    *("PULP_CBC_CMD", "COIN_CMD", "GLPK_CMD", "HiGHS_CMD", "SCIP_CMD", "SCIP_PY"),
    *("CPLEX_CMD", "CPLEX_PY", "GUROBI", "GUROBI_CMD", "COPT"),
)
# Several of PuLP's wrappers drop a gap of 0, and leave the solver's default of 0.01%.
GAP = 1e-12
# GLPK takes only whole seconds, which it counts in 32 bits of milliseconds.
MOST_GLPK_SECONDS = 2_000_000


def solve(problem: pulp.LpProblem, name: Any, run: Run) -> float:
    """Solve with a solver or the one of this name. Return the optimum that it claims, or -inf."""
    solver = name if isinstance(name, pulp.LpSolver) else _named(name, run)
    began = perf_counter()
    try:
        with _scratch_folder(solver) as folder, _ending_with(run, folder):
            problem.solve(solver)
    except (pulp.PulpSolverError, OSError) as error:
        if run.stopped:
            return -math.inf
        raise SolverError(f"solver {solver.name} failed ({error}); use solver 'HiGHS'") from None
    # A user's own solver may have been given a gap, and PuLP can say "Optimal" after a time limit.
    if solver is name:
        return -math.inf
    if perf_counter() - began >= (solver.timeLimit or math.inf) or not run.seconds_left:
        run.stop()
    if run.stopped or solver.name not in PROVING:
        return -math.inf
    if problem.sol_status == pulp.LpSolutionOptimal:
        return float(problem.objective.value() or 0)
    return math.inf if problem.status == pulp.LpStatusInfeasible else -math.inf


def _named(name: Any, run: Run) -> pulp.LpSolver:
    found = {known.lower(): known for known in pulp.listSolvers(onlyAvailable=True)}
    if "pulp_cbc_cmd" in found:
        found["cbc"] = found["pulp_cbc_cmd"]
    if str(name).lower() not in found:
        raise unknown("PuLP solver", name, found.values())
    name, limit = found[str(name).lower()], max(run.seconds_left, 0.01)
    if name == "GLPK_CMD" and limit < math.inf:
        limit = min(max(int(limit), 1), MOST_GLPK_SECONDS)
    solver = pulp.getSolver(name, msg=False, timeLimit=None if limit == math.inf else limit)
    solver.optionsDict.update(gapRel=GAP, warmStart=run.best is not None)
    return solver


@contextmanager
def _scratch_folder(solver: Any) -> Iterator[str]:
    """PuLP splits its command at spaces, so the folder's path must have none."""
    usual = getattr(solver, "tmpDir", None)
    places = (usual or tempfile.gettempdir(), "/tmp", os.curdir)
    parent = next((x for x in places if len(x.split()) == 1 and os.access(x, os.W_OK)), None)
    with tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as folder:
        if usual is not None:
            solver.tmpDir = os.path.relpath(folder) if parent == os.curdir else folder
        try:
            yield folder
        finally:
            if usual is not None:
                solver.tmpDir = usual


@contextmanager
def _ending_with(run: Run, folder: str) -> Iterator[None]:
    """Once the run stops, ask the solver's process for its best so far, and then kill it."""
    solving, finished = threading.get_ident(), threading.Event()

    def watch() -> None:
        deadline, asked = math.inf, os.name != "posix"
        while not finished.wait(POLL_SECONDS):
            if not run.stopped:
                continue
            deadline = min(deadline, perf_counter() + GRACE_SECONDS / 2)
            process = _process_awaited_by(solving)
            if perf_counter() > deadline:
                if process:
                    process.kill()
                shutil.rmtree(folder, ignore_errors=True)  # The caller may exit without waiting.
            elif process and not asked:
                process.send_signal(signal.SIGINT)
                asked = True

    watcher = threading.Thread(target=watch, name="onemachine-solver", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()


def _process_awaited_by(thread: int) -> "subprocess.Popen[Any] | None":
    """PuLP keeps no handle on the process that it starts, but waits in one of its methods."""
    frame = sys._current_frames().get(thread)  # noqa: SLF001
    while frame is not None:
        if frame.f_globals is vars(subprocess) and frame.f_code.co_name in ("wait", "communicate"):
            return frame.f_locals.get("self")
        frame = frame.f_back
    return None
