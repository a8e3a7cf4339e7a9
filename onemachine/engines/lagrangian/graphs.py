"""The strategy of the time graphs: build the first, raise its bound, and close the gap."""

import math
from collections.abc import Callable

from onemachine.compiled.windows import numbered, tightened
from onemachine.control.run import Run
from onemachine.engines.lagrangian.first_multipliers import first_multipliers, least_costs
from onemachine.engines.lagrangian.grid import Grid, GridMap, make_grid
from onemachine.engines.lagrangian.search import LagrangianSearch
from onemachine.engines.lagrangian.time_graph import BYTES_PER_ARC, TimeGraph
from onemachine.engines.lagrangian.tuning import TUNING
from onemachine.engines.lagrangian.waiting_grid import make_waiting_grid
from onemachine.engines.local_search.protocol import LocalSearch
from onemachine.engines.loop import GROWTH, Resumable, Steps
from onemachine.problem.numbers import Floats


def begin_search(
    local_search: LocalSearch,
    multipliers: Floats | None = None,
    iterate: Callable[[int], None] | None = None,
) -> Resumable[LagrangianSearch | None]:
    """Return the search after its first relaxation, or None if it is not needed or has no grid."""
    run = local_search.run
    if iterate is not None:
        iterate(min(run.jobs.n, TUNING.most_first_rounds))
    if run.done or (found := _on_grid(run)) is None:
        return None
    grid, grid_map = found
    if multipliers is None:
        multipliers = first_multipliers(run)
    if not len(grid.table):  # Its costs leave out what each job costs at its earliest end.
        multipliers = multipliers - least_costs(run)
    graph = TimeGraph.build(grid, grid_map.limit(run.value))
    search = LagrangianSearch(local_search, grid_map, graph, grid_map.scaled(multipliers), iterate)
    yield from search.relax(thorough=False)
    return search


def _on_grid(run: Run) -> tuple[Grid, GridMap] | None:
    data, room = run.data, run.settings.memory_limit / BYTES_PER_ARC / 2
    jobs, work = data.in_working_time(run.jobs), data.work
    if data.topological is not None:
        jobs = jobs._replace(r=tightened(numbered(jobs, data.topological)).r[data.rank()])
    most_arcs, terms = min(room, TUNING.most_arcs), run.objective.terms(run.jobs)
    if terms is not None and terms.rewards_waiting:
        return make_waiting_grid(jobs, work, terms, run.value, most_arcs * 2 / 3)
    return make_grid(jobs, work.horizon, run.value, most_arcs, work if data.in_force else None)


def most_memory(search: LagrangianSearch) -> float:
    return search.run.settings.memory_limit * TUNING.share_of_memory - search.first.bytes


def close_at_once(search: LagrangianSearch) -> Steps:
    if not search.run.done:
        yield from search.close(None, min(TUNING.quick_memory, most_memory(search)), thorough=False)


def close_thoroughly(search: LagrangianSearch) -> Steps:
    """With better multipliers, and more memory. It leaves a gap only if that runs out."""
    if not search.run.done:
        most = most_memory(search)
        yield from search.relax(thorough=True)
        yield from close_in_parts(search, min(TUNING.first_memory, most), most)


def close_in_parts(search: LagrangianSearch, memory: float, most: float) -> Steps:
    """Where the graphs do not fit, aim at half as much of the gap; at last, take more memory."""
    run, share = search.run, 1.0
    while not run.done:
        guess = run.bound + math.ceil((run.value - run.bound) * share)
        if (yield from search.close(min(guess, run.value), memory, thorough=True)):
            memory, share = min(GROWTH * memory, most), 1.0
        elif guess > run.bound + 1 and share > TUNING.least_share_of_gap:
            share /= 2
        elif memory < most:
            memory, share = min(GROWTH * memory, most), 0.5
        else:
            return
