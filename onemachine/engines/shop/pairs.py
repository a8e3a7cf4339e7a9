"""The graph of pairs of successive jobs, in a shop. A node runs a job until a time.

Each link leads to the early end of the next job, after its setup and any wait. Only links on a path
that `setup_paths` cannot rule out are made.
"""

from typing import Any

import numpy as np

from onemachine.compiled.arrays import empty, full
from onemachine.compiled.jit import compiled, tick, wide
from onemachine.compiled.shop import LATEST, Shop
from onemachine.compiled.timing import NO_JOB, end_behind, setup_between
from onemachine.engines.lagrangian.pair_graph import BYTES_PER_LINK, BYTES_PER_NODE, Graph
from onemachine.engines.lagrangian.relaxation import REJECTED
from onemachine.engines.shop.setup_paths import (
    MEMBER,
    STEPS,
    CostToGo,
    SetupGrid,
    cost_after,
    cost_from,
)
from onemachine.problem.numbers import Bools, Ints


@compiled
def pair_graph(
    shop: Shop,
    grid: SetupGrid,
    to_go: CostToGo,
    adjacent: Bools,
    first_stop: int,
    multipliers: Ints,
    limit: int,
    memory: int,
    meter: Ints,
) -> tuple[Graph, bool]:
    """Return the graph on an exact grid, and whether it fits in memory.

    `adjacent` has a last row and column for the machine's start and end.
    """
    n, times = len(grid.job), len(grid.stop)
    most_nodes, room = min(n * times, memory // BYTES_PER_NODE) + 2, memory // BYTES_PER_LINK
    room = min(room, most_nodes * (n + 1))
    reached, number = np.full(n * times, np.inf), np.empty(n * times + 1, np.int32)
    job, end, cost = np.empty(most_nodes, np.int32), empty(most_nodes), empty(most_nodes)
    graph = Graph(job, end, cost, full(most_nodes + 1, 0), np.empty(room, np.int32))
    nodes, size = 0, 0
    for cell in range(-1, n * times):
        if cell >= 0 and reached[cell] == np.inf:
            continue
        if nodes * BYTES_PER_NODE + (size + n + 1) * BYTES_PER_LINK > memory or tick(meter, 8 * n):
            return graph, False
        t, i, so_far, own = wide(0), wide(NO_JOB), 0.0, 0.0
        if cell >= 0:
            t, i, so_far, number[cell] = cell // n, cell % n, reached[cell], nodes
            own = cost_from(grid, i, t - grid.job[i, STEPS])
        job[nodes], end[nodes], cost[nodes] = i if cell >= 0 else n, t, int(own)
        time = grid.origin + t * grid.step if cell >= 0 else shop.start
        before = grid.job[i, MEMBER] if cell >= 0 else i
        for j in range(n):
            if not adjacent[i, j]:
                continue
            after = grid.job[j, MEMBER]
            finish = end_behind(shop, after, time, setup_between(shop, before, after))
            head = (finish - grid.origin) // grid.step
            if finish <= shop.job[after, LATEST] and head < times:
                through = so_far + cost_from(grid, j, head - grid.job[j, STEPS]) - multipliers[j]
                if through + cost_after(grid, to_go, j, head) <= limit:
                    reached[head * n + j] = min(reached[head * n + j], through)
                    graph.link[size], size = head * n + j, size + 1
        if adjacent[i, n] and time >= first_stop and so_far <= limit:
            graph.link[size], size = n * times, size + 1
        nodes += 1
        graph.first[nodes] = size
    job[nodes], end[nodes], cost[nodes], number[n * times] = n, -1, 0, nodes
    graph.first[nodes + 1] = size
    for a in range(size):
        graph.link[a] = number[graph.link[a]]
    last = nodes + 1
    return Graph(
        job[:last], end[:last], cost[:last], graph.first[: last + 1], graph.link[:size]
    ), True


def with_rejections(graph: Graph, jobs: Ints, costs: Ints) -> Graph:
    """Let each path end by rejecting any of these jobs, in this order.

    The sink becomes a chain of nodes without a job. Between two of them, a path may pass a node
    that rejects one. So each job is again on the path exactly once.
    """
    sink, size, nothing = len(graph.job) - 1, len(graph.link), np.full(len(jobs), graph.job[0])
    at = sink + 2 * np.arange(len(jobs))
    columns = (
        (jobs, nothing),
        (0 * at + REJECTED, 0 * at - 1),
        (costs, 0 * at),
        (at + 1, at + 2, at + 2),
    )
    job, end, cost, link = (np.column_stack(x).ravel() for x in columns)
    first = size + np.append(np.tile((2, 1), len(jobs)), 0).cumsum()
    parts: Any = zip((*graph[:3], graph.first[:-1], graph.link), (job, end, cost, first, link))
    return Graph(*(np.append(old, new.astype(old.dtype)) for old, new in parts))
