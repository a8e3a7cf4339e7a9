"""Sums with releases, no rule and no precedence: solving the machine's busy periods apart.

However the jobs are split, the parts' optima add up to a bound. It is met if the parts' schedules
fit one after another. A part that the one before it delays is joined to that, and solved again.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from onemachine.control.conditions import congruent_releases, released_together
from onemachine.control.run import Run, Settings, StoppedError
from onemachine.control.supervise import supervise
from onemachine.engines.lagrangian.first_multipliers import has_slots
from onemachine.engines.tuning import TUNING
from onemachine.heuristics.neighbourhood import descend
from onemachine.heuristics.schrage import first_order
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance
from onemachine.problem.numbers import Ints
from onemachine.problem.objectives import OBJECTIVES
from onemachine.problem.schedule import early_ends


def settles(run: Run, engine: Callable[[Run], None]) -> bool:
    """Run the engine on each block, if there are several. Return whether nothing is left to do."""
    if released_together(jobs := run.jobs):
        return False
    if congruent_releases(jobs) and has_slots(run):
        return False  # Fixed slots are quicker to fill all at once.
    order = first_order(jobs.r, jobs.p, jobs.d)
    end = early_ends(jobs, order)
    # A best schedule may wait for an urgent job, so a short pause seldom separates two blocks.
    pause = jobs.p.mean() if run.shortcuts else 0
    first = np.flatnonzero(np.append(True, jobs.r[order[1:]] - end[order[:-1]] > pause))
    if np.diff(first, append=jobs.n).max() > TUNING.largest_block_share * jobs.n:
        return False
    if run.objective.timed and run.shortcuts:
        # A time limit may leave some blocks as they are now.
        block = np.searchsorted(first, np.argsort(order), "right")
        order = descend(jobs, order, run.meter, reach=TUNING.first_block_reach).order
        order = order[np.argsort(block[order], kind="stable")]
    blocks = Blocks(run, order, early_ends(jobs, order), first)
    try:
        while blocks.is_open.any() and blocks.sizes.max() <= TUNING.largest_block_share * jobs.n:
            blocks.solve(engine)
            if run.done:
                break
            blocks.join_delayed()
    except InputError:
        pass  # Scaled numbers can be larger than an instance accepts.
    return run.done


class Blocks:
    """Block k holds the places from ``first[k]`` of `order`, and alone costs ``value[k]``."""

    def __init__(self, run: Run, order: Ints, end: Ints, first: Ints) -> None:
        self.run, self.order, self.first = run, order, first
        self.goal = OBJECTIVES[run.objective.family]
        # Where only being late counts, late jobs go behind all blocks.
        self.goes_last = (end > run.jobs.d) & (not self.goal.timed)
        self.value, self.bound = self._costs(end), self._costs(run.jobs.r + run.jobs.p)
        self.is_open = np.ones(len(first), bool)
        self._reported = -math.inf

    @property
    def sizes(self) -> Ints:
        return np.diff(self.first, append=len(self.order))

    def _costs(self, end: Ints) -> Ints:
        late = (end - self.run.jobs.d).clip(0, None if self.goal.timed else 1)
        return np.add.reduceat((self.run.jobs.w * late)[self.order], self.first)

    def _whole(self) -> Ints:
        return self.order[np.argsort(self.goes_last[self.order], kind="stable")]

    def _report(self, at_once: bool = False) -> None:
        run = self.run
        pause = TUNING.block_seconds + TUNING.report_seconds_per_job * run.jobs.n
        if at_once or run.seconds >= self._reported + pause:
            run.offer(self._whole())
            run.prove(self.bound.sum())
            self._reported = run.seconds

    def solve(self, engine: Callable[[Run], None]) -> None:
        """Take the open blocks from the smallest up, each with its share of the time left."""
        self.is_open &= self.value > self.bound
        sizes = self.sizes
        left = int(sizes @ self.is_open)
        for k in np.argsort(sizes, kind="stable").tolist():
            if self.is_open[k] and not self.run.done:
                self._solve(k, int(sizes[k]), sizes[k] / left, engine)
                left -= sizes[k]
        self._report(at_once=True)
        self.run.stats["blocks"] = len(sizes)

    def _solve(self, k: int, size: int, share: float, engine: Callable[[Run], None]) -> None:
        run, own = self.run, self.run.settings
        members = self.order[self.first[k] :][:size].copy()
        r, p, d, w = (column[members] for column in run.jobs.rpdw)
        jobs = Instance(release=r - r.min(), processing=p, due=d - r.min(), weight=w)

        def take() -> None:
            if (best := part.best) is not None:
                self.value[k], self.order[self.first[k] :][:size] = best[0], members[best[1]]
                self.goes_last[members] = (best[2] > part.jobs.d) & (not self.goal.timed)
            self.bound[k] = max(self.bound[k], part.bound or 0)
            self._report()

        def watch(_: object) -> None:
            take()
            if run.done:
                part.stop()

        limit = (
            None
            if run.seconds_left == math.inf
            else max(share * run.seconds_left, TUNING.block_seconds)
        )
        settings = Settings(limit, own.seed, own.threads, own.gap, 0.0, own.memory_limit, watch)
        part = Run(jobs, self.goal, settings)
        part.shortcuts = run.shortcuts
        part.offer(np.argsort(self.goes_last[members], kind="stable"))
        part.prove(self.bound[k])
        if size <= TUNING.jobs_for_subset_dp:
            part.meter = run.meter
            with suppress(StoppedError):
                engine(part)
        else:
            supervise(part, engine)
        self.is_open[k] = not part.closed and (part.stopped or part.seconds_left == 0)
        for name, x in part.stats.copy().items():
            run.stats[name] = x + run.stats.get(name, 0) if isinstance(x, int) else x
        take()

    def join_delayed(self) -> None:
        costs = self._costs(early_ends(self.run.jobs, self._whole()))
        delayed = (costs > self.value) & (self.first > 0)
        kept = np.flatnonzero(~delayed)
        self.is_open = np.logical_or.reduceat(self.is_open | delayed, kept)
        self.value, self.bound = np.add.reduceat(costs, kept), np.add.reduceat(self.bound, kept)
        self.first = self.first[kept]
