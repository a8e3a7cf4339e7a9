"""1|r_j, prec|Σ w_j T_j: the default engine. Exponential at worst.

Local search gives a schedule, and shortest paths in ever tighter Lagrangian graphs prove it or find
a better one. `run` is the plan; `close` is the plan of its main stage.
"""

import math
from contextlib import suppress

from onemachine.compiled.windows import numbered, tightened
from onemachine.control.clock import clock
from onemachine.control.conditions import congruent_releases
from onemachine.control.run import Run
from onemachine.dp.subset import MOST_JOBS, search_sets
from onemachine.engines.sums.finishing import FEW_JOBS, MOST_STATES, finish_on_cp_sat
from onemachine.engines.sums.first_multipliers import first_multipliers
from onemachine.engines.sums.grid import Problem, make_problem
from onemachine.engines.sums.repair import LocalSearch
from onemachine.engines.sums.search import Search
from onemachine.engines.sums.timeline import BYTES_PER_ARC, Timeline
from onemachine.heuristics.iterated import Walk
from onemachine.problem.errors import NotApplicableError

# From this many jobs, the assignment saves more time than importing SciPy costs.
SMALLEST_ASSIGNMENT = 200
# With a few jobs and up to this many states, the subset DP is quicker than any graph.
FEW_STATES = 50_000
# Local search before the first graph, which is built without the arcs that its value rules out.
FIRST_ROUNDS_PER_JOB, MOST_FIRST_ROUNDS = 2, 2000
# Pairs of job and time. A pass over more would be too slow to raise the bound.
MOST_ARCS = 80_000_000
# A grid that can only give a bound is not worth as many.
COARSE_ARCS = 10_000_000
# Many instances close in this little memory, before the multipliers are refined.
QUICK_MEMORY = 10_000_000
# After that it is quicker to aim at a lower target than to use much more.
FIRST_MEMORY, MEMORY_GROWTH = 100_000_000, 4
# Closing less of the gap than this at a time gains too little.
LEAST_SHARE = 0.1
# The graphs' share of the memory limit; the rest is for their labels and copies.
GRAPH_SHARE = 0.7
# With a time limit, larger instances gain more from local search than from CP-SAT.
LARGEST_FOR_CP_SAT = 60


def run(run: Run) -> None:
    """Each stage runs only if those before it have left a gap."""
    if _solved_as_assignment(run):
        return
    walk = Walk(run)
    for stage in (_sets_of_few_jobs, by_graphs, _sets_of_more_jobs, _local_search, _cp_sat):
        if not run.done:
            stage(walk)


def run_local_search(run: Run) -> None:
    Walk(run).finish()


def run_bound(run: Run) -> None:
    if (search := begin_search(Walk(run))) is not None and not run.done:
        search.relax(thorough=True)


def _solved_as_assignment(run: Run) -> bool:
    """Many equal jobs whose releases are congruent have fixed slots."""
    if (
        run.jobs.n >= SMALLEST_ASSIGNMENT
        and congruent_releases(run.jobs)
        and not len(run.jobs.arcs)
    ):
        with clock.paused():
            from onemachine.models import assignment
        with suppress(NotApplicableError):
            assignment.run(run)
            run.stats["solved_by"] = "assignment"
            return True
    return False


def _sets_of_few_jobs(walk: Walk) -> None:
    if walk.run.is_small(FEW_JOBS):
        search_sets(walk.run, FEW_STATES)


def by_graphs(walk: LocalSearch) -> None:
    """The main stage. It leaves a gap if times are too fine for a grid, or memory runs out."""
    if (search := begin_search(walk)) is not None and search.problem.exact:
        close(search)


def _sets_of_more_jobs(walk: Walk) -> None:
    """The subset DP needs no grid."""
    if walk.run.jobs.n <= MOST_JOBS:
        search_sets(walk.run, MOST_STATES)


def _local_search(walk: Walk) -> None:
    if walk.run.jobs.n > LARGEST_FOR_CP_SAT or walk.run.seconds_left == math.inf:
        walk.finish()


def _cp_sat(walk: Walk) -> None:
    finish_on_cp_sat(walk.run)


def begin_search(walk: LocalSearch) -> Search | None:
    """Return the search after its first relaxation, or None if it is not needed or has no grid."""
    run = walk.run
    walk.wander(min(FIRST_ROUNDS_PER_JOB * run.jobs.n, MOST_FIRST_ROUNDS))
    if run.done or (problem := _on_grid(run)) is None:
        return None
    line = Timeline.build(problem.grid, problem.limit(run.value))
    search = Search(walk, problem, line, first_multipliers(run, problem))
    search.relax(thorough=False)
    return search


def _on_grid(run: Run) -> Problem | None:
    """Take the exact grid if it is small enough, and otherwise a coarse one."""
    data, room = run.data, run.settings.memory_limit / BYTES_PER_ARC / 2
    jobs, work = data.in_working_time(run.jobs), data.work
    if data.topological is not None:
        jobs = jobs._replace(r=tightened(numbered(jobs, data.topological)).r[data.rank()])
    horizon, shop = work.horizon, (work,) if data.in_force else ()
    problem = make_problem(jobs, horizon, run.value, min(room, MOST_ARCS), *shop)
    if problem is not None and not problem.exact:
        return make_problem(jobs, horizon, run.value, min(room, COARSE_ARCS), *shop)
    return problem


def close(search: Search) -> None:
    """Close the gap: at once in little memory; failing that, with better multipliers and more."""
    run = search.run
    most = run.settings.memory_limit * GRAPH_SHARE - search.line.bytes
    if not run.done and not search.close(None, min(QUICK_MEMORY, most), thorough=False):
        search.relax(thorough=True)
    close_in_parts(search, min(FIRST_MEMORY, most), most)


def close_in_parts(search: Search, memory: float, most: float) -> None:
    """Where the graphs do not fit, aim at half as much of the gap; at last, take more memory."""
    run, share = search.run, 1.0
    while not run.done:
        guess = run.bound + math.ceil((run.value - run.bound) * share)
        if search.close(min(guess, run.value), memory, thorough=True):
            memory, share = min(MEMORY_GROWTH * memory, most), 1.0
        elif guess > run.bound + 1 and share > LEAST_SHARE:
            share /= 2
        elif memory < most:
            memory, share = min(MEMORY_GROWTH * memory, most), 0.5
        else:
            return
