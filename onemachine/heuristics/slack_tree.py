"""A segment tree over jobs in due-date order, for the look-ahead rule.

Each node holds, for the unscheduled jobs under it: their work, the latest time at which they can
begin and all be on time (releases aside), and the shortest length among those that are ready.
"""

import numpy as np

from onemachine.compiled.jit import INFINITY, inner, leaf
from onemachine.problem.numbers import Ints

WORK, LATEST, SHORTEST = 0, 1, 2
ROOT = 1


@inner
def new_tree(p: Ints, d: Ints) -> Ints:
    """Return the tree in which every job is unscheduled and none is ready."""
    leaves = 1
    while leaves <= len(p):
        leaves *= 2
    tree = np.empty((2 * leaves, 3), np.int64)
    for rank in range(leaves):
        node, real = leaves + rank, rank < len(p)
        tree[node, WORK] = p[rank] if real else 0
        tree[node, LATEST] = d[rank] - p[rank] if real else INFINITY
        tree[node, SHORTEST] = INFINITY
    for node in range(leaves - 1, 0, -1):
        _join(tree, node)
    return tree


@leaf
def _join(tree: Ints, node: int) -> None:
    left, right = 2 * node, 2 * node + 1
    tree[node, WORK] = tree[left, WORK] + tree[right, WORK]
    tree[node, LATEST] = min(tree[left, LATEST], tree[right, LATEST] - tree[left, WORK])
    tree[node, SHORTEST] = min(tree[left, SHORTEST], tree[right, SHORTEST])


@leaf
def put(tree: Ints, rank: int, work: int, latest: int, shortest: int) -> None:
    node = (len(tree) >> 1) + rank
    tree[node, WORK], tree[node, LATEST], tree[node, SHORTEST] = work, latest, shortest
    while node > ROOT:
        node >>= 1
        _join(tree, node)


@leaf
def make_ready(tree: Ints, rank: int, length: int) -> None:
    node = (len(tree) >> 1) + rank
    while node >= ROOT and tree[node, SHORTEST] > length:
        tree[node, SHORTEST] = length
        node >>= 1


@leaf
def next_ready(tree: Ints, rank: int, longest: int) -> int:
    """Return the first ready job from `rank` on that takes at most `longest`, or −1."""
    leaves = len(tree) >> 1
    node = leaves + rank if rank else ROOT
    while tree[node, SHORTEST] > longest:
        while node & 1:
            node >>= 1
        if node == 0:
            return -1
        node += 1
    while node < leaves:
        node = 2 * node + (tree[2 * node, SHORTEST] > longest)
    return node - leaves


@leaf
def latest_before(tree: Ints, rank: int) -> int:
    """Return the latest time at which the unscheduled jobs ahead of `rank` can begin."""
    node, latest = (len(tree) >> 1) + rank, INFINITY
    while node > ROOT:
        if node & 1:
            latest = min(tree[node - 1, LATEST], latest - tree[node - 1, WORK])
        node >>= 1
    return latest
