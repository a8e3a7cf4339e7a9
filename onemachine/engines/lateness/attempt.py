"""One attempt, of limited effort, at 1|r_j, prec, deadlines|–: can every job be on time?

It runs look-ahead passes and Carlier's search, each in both directions of time: an instance that
stalls one direction usually falls at once in the other.
"""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np

from onemachine.bnb.carlier import NODE_COST, search
from onemachine.compiled.evaluate import ends_by_place
from onemachine.compiled.jit import INFINITY
from onemachine.compiled.rng import new_rng
from onemachine.compiled.windows import Windows, mirror, mirrored, tightened
from onemachine.control.run import BUDGET, Run
from onemachine.engines.lateness.tuning import TUNING
from onemachine.engines.loop import STEP_WORK
from onemachine.heuristics.covering import covering_order
from onemachine.heuristics.look_ahead import PACKING, PLAIN, VARIED, look_ahead_order
from onemachine.heuristics.repacking import repacked_order
from onemachine.problem.numbers import Ints

NONE = np.empty(0, np.int64)
SEARCH, REPACK = -1, -2


class Outcome(Enum):
    FEASIBLE, INFEASIBLE, UNDECIDED = range(3)


class Decision(NamedTuple):
    """`jobs` is an order on time if feasible, a set that cannot be if infeasible, or any order."""

    outcome: Outcome
    jobs: Ints = NONE


class Attempts:
    """Makes attempts for a run. `effort` is the nodes that each may search in each direction."""

    def __init__(self, run: Run) -> None:
        self.run, self.effort = run, TUNING.first_effort
        self.rng = new_rng(run.settings.seed)
        run.stats.setdefault("nodes", 0)
        run.stats.setdefault("passes", 0)

    def attempt(self, jobs: Windows, refute_only: bool = False) -> Decision:
        """Try to meet all deadlines. With `refute_only`, spend nothing on looking for an order."""
        forward = tightened(jobs)
        sides, meter, stats = (forward, mirrored(forward)), self.run.meter, self.run.stats
        searches = [(SEARCH, TUNING.probe_nodes), (SEARCH, self.effort)]
        for mode, effort in searches if refute_only else self._stages(len(jobs.p)):
            for side in sides:
                if self.run.stopped:
                    return Decision(Outcome.UNDECIDED)
                if mode == SEARCH:
                    order, bound, nodes, _ = search(side, 0, 1, effort, False, False, meter)
                    stats["nodes"] += nodes
                    if bound > 0:
                        return Decision(Outcome.INFEASIBLE)
                elif mode == REPACK:
                    order = self.look_ahead(side, VARIED, TUNING.patience)
                    order = repacked_order(side, order, effort, self.rng, meter)
                else:
                    order = self.look_ahead(side, mode, effort)
                if len(order) and on_time(side, order):
                    return Decision(Outcome.FEASIBLE, order if side is forward else mirror(order))
        return Decision(Outcome.UNDECIDED)

    def cover(self, jobs: Windows) -> Decision:
        """Try to fill all gaps between pinned jobs at once, if the first effort has failed."""
        if (
            self.effort > TUNING.first_effort
            and (jobs.d - jobs.r == jobs.p).sum() >= TUNING.pinned_jobs_for_cover
        ):
            rng = np.random.default_rng((self.run.settings.seed, self.effort))
            work = TUNING.cover_cells * self.effort * len(jobs.p)
            if len(order := covering_order(jobs, work, rng, self.run.meter)):
                return Decision(Outcome.FEASIBLE, order)
        return Decision(Outcome.UNDECIDED)

    def look_ahead(self, jobs: Windows, mode: int = PLAIN, patience: int = 0) -> Ints:
        self.run.stats["passes"] += 1
        return look_ahead_order(jobs, 0, mode, patience, self.rng, self.run.meter)

    def _stages(self, n: int) -> Iterator[tuple[int, int]]:
        """Yield the cheap tries first. Varied passes get as much work as the search."""
        patience, meter = (
            min(TUNING.patience + 20 * self.effort, TUNING.most_patience),
            self.run.meter,
        )
        yield from (
            (PLAIN, 0),
            (SEARCH, TUNING.probe_nodes),
            (PACKING, patience),
            (SEARCH, self.effort),
        )
        if self.effort > TUNING.first_effort:
            yield REPACK, self.effort * n // 4
        spent = int(meter[BUDGET]) - NODE_COST * self.effort * n
        while int(meter[BUDGET]) > spent:
            meter[BUDGET] -= STEP_WORK
            yield VARIED, patience


def on_time(jobs: Windows, order: Ints) -> bool:
    return bool((ends_by_place(jobs.r, jobs.p, order, -INFINITY) <= jobs.d[order]).all())
