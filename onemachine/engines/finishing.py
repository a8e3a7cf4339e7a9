"""When the engines for sums hand a run to the subset DP or to CP-SAT."""

import math
from contextlib import suppress
from dataclasses import replace

from onemachine.control.clock import clock
from onemachine.control.run import Run
from onemachine.engines.loop import Steps
from onemachine.engines.tuning import TUNING
from onemachine.problem.errors import NotApplicableError

# The work on the meter of a second of CP-SAT's deterministic time, and its growth by attempt.
CP_SAT_WORK, CP_SAT_GROWTH = 10**9, 6


def finish_on_cp_sat(run: Run, of_late_jobs: bool = False, work: float = math.inf) -> bool:
    """Return whether the model could be built. If not, the run keeps what it has."""
    if not run.done:
        with clock.paused():
            from onemachine.models.cp_sat import builder, on_time, solving
        # Its threads would race each other, and a seed would not repeat.
        run.settings = replace(run.settings, threads=1, cp_sat_time=work / CP_SAT_WORK)
        with suppress(NotApplicableError):
            run.require_memory(builder.BYTES_PER_JOB * run.jobs.n, "the CP-SAT model")
            (on_time if of_late_jobs else solving).run(run)
            return True
    return False


def cp_sat_attempts(run: Run, work: float) -> Steps:
    """CP-SAT cannot be resumed. As a worker, it begins again with ever more work."""
    yield work / CP_SAT_GROWTH
    while finish_on_cp_sat(run, work=work):
        run.spend(work)
        yield work
        work *= CP_SAT_GROWTH


def has_few_jobs(run: Run) -> bool:
    return run.is_small(TUNING.jobs_for_subset_dp)


def prefers_local_search(run: Run) -> bool:
    """Whether to end with local search. With no time limit it stalls, and CP-SAT follows."""
    return run.jobs.n > TUNING.most_jobs_for_cp_sat or run.seconds_left == math.inf
