"""The parts of an order that one step of large neighbourhood search may change (Shaw, CP 1998).

They fix the order of jobs and never their times, so that an added constraint can make any job wait.
"""

from collections.abc import Collection
from itertools import chain, pairwise
from random import Random
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from onemachine.models.cp_sat.builder import Builder

# A step changes at most about this many places in a row, so that it stays small on any shop.
REACH = 60
# How much likelier an order is cut at a changeover than between two jobs that need none.
CHANGEOVER_ODDS = 8
KINDS = ("window", "insertions", "blocks")


class Neighbourhood(NamedTuple):
    """The orders that begin with `head`, end with `tail`, and between them keep `kept` in order.

    Each of `blocks` goes anywhere between head and tail: in one piece if the model has a circuit,
    and else in its order. A job that is a block alone may also be accepted or rejected.
    """

    head: list[int]
    kept: list[int]
    blocks: list[list[int]]
    tail: list[int]


def reinserting(order: list[int], jobs: Collection[int]) -> Neighbourhood:
    """Let these jobs go anywhere."""
    return Neighbourhood([], [job for job in order if job not in jobs], [[job] for job in jobs], [])


class Neighbourhoods:
    """Draws neighbourhoods, and restricts a copy of a builder's model to one."""

    def __init__(self, builder: Builder, random: Random) -> None:
        self._builder, self._random = builder, random
        steps = builder.route.steps if builder.route else []
        self._steps = np.array([(i, j, x.index) for i, j, x in steps], np.int64).reshape(-1, 3).T
        self._changeovers = builder.shop.changeovers() if builder.shop.order_matters else None

    def _setup(self, a: int, b: int) -> int:
        return 0 if self._changeovers is None else int(self._changeovers[a, b])

    def draw(self, kind: str, size: int, running: list[int]) -> Neighbourhood:
        """Return a neighbourhood of an order in which about `size` blocks move.

        In a "window", jobs in a row take any order. "insertions" move a few blocks among the other
        jobs. "blocks" cuts a stretch into blocks that take any order, as whole campaigns must.
        """
        random, order, n = self._random, running.copy(), len(self._builder.p)
        for job in sorted({*range(n)} - {*running}):
            order.insert(random.randint(0, len(order)), job)
        length = min(size if kind == "window" else max(size, random.randint(REACH // 4, REACH)), n)
        # The ends of the order are covered as often as its middle.
        first = max(min(random.randint(-length // 2, n - length // 2), n - length), 0)
        head, middle, tail = order[:first], order[first : first + length], order[first + length :]
        if kind != "insertions":
            return Neighbourhood(head, [], self._cut(middle, size), tail)
        pieces = self._cut(middle, random.randint(length // 3, length))
        blocks = random.sample(pieces, min(size, len(pieces)))
        moved = set(chain(*blocks))
        return Neighbourhood(head, [job for job in middle if job not in moved], blocks, tail)

    def _cut(self, jobs: list[int], count: int) -> list[list[int]]:
        odds = [CHANGEOVER_ODDS if self._setup(a, b) else 1 for a, b in pairwise(jobs)]
        places = sorted(range(1, len(jobs)), key=lambda k: self._random.expovariate(odds[k - 1]))
        cuts = sorted(places[: max(count - 1, 0)])
        return [jobs[a:b] for a, b in pairwise([0, *cuts, len(jobs)])]

    def restrict(self, model: cp_model.CpModel, near: Neighbourhood, running: set[int]) -> None:
        """Jobs that do not move alone go on running, or stay rejected, as `running` has them."""
        builder, n = self._builder, len(self._builder.p)
        open_ = {block[0] for block in near.blocks if len(block) == 1} & builder.runs.keys()
        model.add_bool_and(
            [x if job in running else ~x for job, x in builder.runs.items() if job not in open_]
        )
        before, after, literal = self._steps
        barred, pairs = np.zeros(len(literal), bool), set[tuple[int, int]]()
        for middle in (near.kept, *near.blocks):
            jobs = [job for job in near.head + middle + near.tail if job in running or job in open_]
            pairs.update(pairwise(jobs))
            jobs = [job for job in jobs if job not in open_]
            place = np.full(n + 1, -1)
            place[[n, *jobs]] = np.arange(len(jobs) + 1)
            skips = place[after] != (place[before] + 1) % (len(jobs) + 1)
            barred |= (place[before] >= 0) & (place[after] >= 0) & skips
            pairs.update(pairwise(jobs))
        successor = np.full(n + 1, -1)
        for block in (near.head, *near.blocks, near.tail):
            jobs = [job for job in block if job in running]
            successor[jobs[:-1]] = jobs[1:]
        barred |= (successor[before] >= 0) & (successor[before] != after)
        model.proto.constraints.add().bool_and.literals.extend((~literal[barred]).tolist())
        for a, b in sorted(pairs):
            # A job between the two seldom saves their setup, and counting it prunes far sooner.
            earliest = builder.begin[a] + builder.p[a] + self._setup(a, b)
            follows = model.add(earliest <= builder.begin[b])
            follows.only_enforce_if([builder.runs[job] for job in (a, b) if job in builder.runs])
