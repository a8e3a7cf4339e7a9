"""1|r_j, prec|Σ w_j T_j: the default engine. Exponential at worst.

Local search gives a schedule, and shortest paths in ever tighter Lagrangian graphs prove it or find
a better one. Where the graphs give only a bound (times too fine for a grid) or run out of memory,
the subset DP or CP-SAT finishes.
"""

import math
from contextlib import suppress

from onemachine.bounds.preemptive import tight_windows
from onemachine.control.clock import clock
from onemachine.control.conditions import congruent_releases
from onemachine.control.run import Run
from onemachine.dp.subset import MOST_JOBS, search_sets
from onemachine.engines.sums.finishing import FEW_JOBS, MOST_STATES, finish_on_cp_sat
from onemachine.engines.sums.first_multipliers import first_multipliers
from onemachine.engines.sums.grid import make_problem
from onemachine.engines.sums.search import Search
from onemachine.engines.sums.timeline import BYTES_PER_ARC
from onemachine.heuristics.iterated import Walk
from onemachine.problem.errors import NotApplicableError

# With a few jobs and up to this many states, the subset DP is quicker than any graph.
FEW_STATES = 50_000
# From this many jobs, the assignment saves more time than importing SciPy costs.
SMALLEST_ASSIGNMENT = 200
# Pairs of job and time. A pass over more would be too slow to raise the bound.
MOST_ARCS = 80_000_000
COARSE_ARCS = 10_000_000
FIRST_ROUNDS_PER_JOB = 2
MOST_FIRST_ROUNDS = 2000
# Many instances close in this little memory, before the multipliers are refined.
QUICK_MEMORY = 10_000_000
# After that it is quicker to aim at a lower target than to use much more.
FIRST_MEMORY = 100_000_000
# With a time limit, larger instances gain more from local search than from CP-SAT.
LARGEST_FOR_CP_SAT = 60


def run(run: Run) -> None:
    jobs = run.jobs
    if jobs.n >= SMALLEST_ASSIGNMENT and congruent_releases(jobs) and not len(jobs.arcs):
        with clock.paused():
            from onemachine.models import assignment
        with suppress(NotApplicableError):
            assignment.run(run)
            run.stats["solved_by"] = "assignment"
            return
    walk = Walk(run)
    if run.done or (run.is_small(FEW_JOBS) and search_sets(run, FEW_STATES)):
        return
    search = begin_search(walk)
    if search is not None and search.problem.exact:
        close(search)
    if run.done or (run.jobs.n <= MOST_JOBS and search_sets(run, MOST_STATES)):
        return
    if run.jobs.n > LARGEST_FOR_CP_SAT or run.seconds_left == math.inf:
        walk.finish()
    finish_on_cp_sat(run)


def run_bound(run: Run) -> None:
    if (search := begin_search(Walk(run))) is not None and not run.done:
        search.relax(thorough=True)


def begin_search(walk: Walk) -> Search | None:
    """Return the search after its first relaxation, or None if it is not needed or has no grid."""
    run = walk.run
    walk.wander(min(FIRST_ROUNDS_PER_JOB * run.jobs.n, MOST_FIRST_ROUNDS))
    if run.done:
        return None
    room = run.settings.memory_limit / BYTES_PER_ARC / 2
    jobs = run.jobs._replace(r=tight_windows(run).r[run.data.rank()])
    problem = make_problem(jobs, run.jobs.horizon, run.value, min(room, MOST_ARCS))
    if problem is not None and not problem.exact:
        problem = make_problem(jobs, run.jobs.horizon, run.value, min(room, COARSE_ARCS))
    if problem is None:
        return None
    search = Search(walk, problem, first_multipliers(run, problem))
    search.relax(thorough=False)
    return search


def close(search: Search) -> None:
    """Close the gap: all at once if the graphs fit, and otherwise a part of it at a time."""
    run = search.run
    most = run.settings.memory_limit * 0.7 - search.line.size * BYTES_PER_ARC
    if not run.done and not search.close(None, min(QUICK_MEMORY, most), thorough=False):
        search.relax(thorough=True)
    memory, share = min(FIRST_MEMORY, most), 1.0
    while not run.done:
        guess = run.bound + math.ceil((run.value - run.bound) * share)
        if search.close(min(guess, run.value), memory, thorough=True):
            memory, share = min(4 * memory, most), 1.0
        elif guess > run.bound + 1 and share > 0.1:
            share /= 2
        elif memory < most:
            memory, share = min(4 * memory, most), 0.5
        else:
            return
