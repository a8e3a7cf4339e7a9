"""HiGHS on equations in non-negative variables, under a run's time limit and stop flag."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from onemachine.control.run import Run
from onemachine.problem.errors import SolverError
from onemachine.problem.numbers import Floats

Status = highspy.HighsModelStatus
# These steps of the search look at neither the clock nor the interrupt callback for long stretches.
INTERRUPTIBLE = {
    "presolve": "off",
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
}


class Matrix(NamedTuple):
    """Sparse columns: column k has the entries from ``first[k]`` to ``first[k + 1]``."""

    first: NDArray[np.int32]
    row: NDArray[np.int32]
    entry: Floats
    right: Floats


def load(matrix: Matrix, cost: Floats, binaries: int = 0) -> highspy.Highs:
    """Return a silent solver that holds the model. The first `binaries` columns are 0 or 1."""
    highs = highspy.Highs()
    set_options(highs, output_flag=False, mip_rel_gap=0.0, mip_abs_gap=0.0)
    binary = np.arange(len(cost)) < binaries
    status = highs.passModel(
        len(cost),
        len(matrix.right),
        len(matrix.entry),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        cost,
        np.zeros(len(cost)),
        np.where(binary, 1.0, highspy.kHighsInf),
        matrix.right,
        matrix.right,
        matrix.first,
        matrix.row,
        matrix.entry,
        binary.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model; please report this instance")
    return highs


def set_options(highs: highspy.Highs, **options: Any) -> None:
    for name, value in options.items():
        highs.setOptionValue(name, value)


def set_start(highs: highspy.Highs, values: Floats) -> None:
    """Give a first solution."""
    highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)


def solve(highs: highspy.Highs, run: Run) -> highspy.HighsModelStatus:
    """Run the solver until it finishes or the run is done."""

    def interrupt(event: Any) -> None:
        if run.stopped or (run.closed and event.callback_type == mip):
            event.interrupt()

    if run.stopped:
        return Status.kInterrupt
    mip = highspy.cb.HighsCallbackType.kCallbackMipInterrupt
    set_options(highs, time_limit=float(run.seconds_left), random_seed=int(run.settings.seed))
    if run.settings.threads is not None:
        set_options(highs, threads=int(run.settings.threads))
    for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt):
        callback.subscribe(interrupt)
    highs.run()
    highs.clearCallbacks()
    status = highs.getModelStatus()
    if status == Status.kTimeLimit:
        run.stop()
    return status
