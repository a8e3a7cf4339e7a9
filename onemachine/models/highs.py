"""HiGHS under a run's time limit and stop flag."""

from typing import Any

import highspy

from onemachine.control.run import Run

Status = highspy.HighsModelStatus
# HiGHS takes larger numbers for errors or for infinite.
LARGEST_NUMBER = 1e14
# These steps of the search look at neither the clock nor the interrupt callback for long stretches.
INTERRUPTIBLE = {
    "presolve": "off",
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
}


def set_options(highs: highspy.Highs, **options: Any) -> None:
    for name, value in options.items():
        highs.setOptionValue(name, value)


def solve(highs: highspy.Highs, run: Run) -> highspy.HighsModelStatus:
    """Run the solver until it finishes or the run is done."""

    def interrupt(event: Any) -> None:
        if run.stopped or (run.closed and event.callback_type == mip):
            event.interrupt()

    if run.stopped:
        return Status.kInterrupt
    mip = highspy.cb.HighsCallbackType.kCallbackMipInterrupt
    # HiGHS holds its limit against the time of all runs of this object.
    limit = highs.getRunTime() + run.seconds_left
    set_options(highs, time_limit=limit, random_seed=int(run.settings.seed))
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
