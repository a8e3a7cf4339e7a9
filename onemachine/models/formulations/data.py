"""What the formulations with start variables read: the jobs in working time, on some grid."""

from typing import NamedTuple

import numpy as np

from onemachine.control.run import Run
from onemachine.models.shop import ShopModel
from onemachine.models.time_indexed.costs import LATE_JOBS, LATENESS
from onemachine.problem.numbers import Bools, Ints


class JobData(NamedTuple):
    """The jobs as `ShopModel` states them. A value v of these is ``base + unit * v`` of the run's.

    Attributes
    ----------
    origin
        No setup need begin earlier.
    earliest, latest, on_time
        The limits on each start, and the last start from which the job is not late.
    due
        The due date, less the breaks that every schedule has before the job's end.
    setups
        From each job, and in the last row from the idle machine, to each job.
    cuts, pauses
        Where each break falls, and its length.
    order, starts
        The warm start. Without one they mean nothing.
    may_wait
        Whether a user's constraints may hold a job back.
    """

    family: str
    origin: int
    p: Ints
    w: Ints
    earliest: Ints
    latest: Ints
    on_time: Ints
    due: Ints
    setups: Ints
    order_matters: bool
    precedences: Ints
    cuts: Ints
    pauses: Ints
    unpausable: Bools
    order: Ints
    starts: Ints
    base: int = 0
    unit: int = 1
    may_wait: bool = False

    @property
    def n(self) -> int:
        return len(self.p)

    @property
    def span(self) -> int:
        """The real time from the origin to the horizon."""
        return max(int((self.latest + self.p).max()) - self.origin, 0) + int(self.pauses.sum())

    def shifted(self) -> "JobData":
        """Return the same problem with times from 0."""
        times = "earliest", "latest", "on_time", "due", "cuts", "starts"
        return self._replace(origin=0, **{x: getattr(self, x) - self.origin for x in times})

    def reduced(self) -> "JobData":
        """Return the same problem with times from 0 and no common factor, as solvers like it."""
        origin, due, base = self.origin, 0 * self.due, 0
        if self.family == LATENESS:
            # The job due first is late by 0 or more, so no due date past the horizon matters.
            due, base = self.due - self.due.min(), origin - int(self.due.min())
        elif self.family != LATE_JOBS:
            due = (self.due - origin).clip(0)
            base = int(self.w.astype(object) @ (origin - self.due).clip(0).astype(object))
        shifted, due = self.shifted(), due.clip(max=self.span)
        weight = 1 if self.family == LATENESS else int(np.gcd.reduce(self.w)) or 1
        numbers = due, self.p, shifted.earliest, self.setups.ravel(), shifted.cuts, self.pauses
        shifted = shifted._replace(due=due, w=self.w // weight, base=base, unit=weight)
        return shifted.divided(int(np.gcd.reduce(np.concatenate(numbers))) or 1)

    def coarse(self, step: int) -> "JobData":
        """Relax reduced data: any schedule, its starts rounded down, fits and costs no more."""
        if step == 1:
            return self
        return self._replace(cuts=self.cuts[:0], pauses=self.pauses[:0]).divided(step)

    def divided(self, step: int) -> "JobData":
        times = "p", "earliest", "latest", "on_time", "setups", "cuts", "pauses", "starts"
        unit = self.unit * (1 if self.family == LATE_JOBS else step)
        rounded = {name: getattr(self, name) // step for name in times}
        return self._replace(due=-(-self.due // step), unit=unit, **rounded)


def job_data(run: Run, horizon: int | None = None) -> JobData:
    jobs, shop = run.jobs, ShopModel(run, horizon)
    earliest, latest = shop.earliest.copy(), shop.latest.copy()
    for job in np.flatnonzero(shop.unpausable).tolist():
        windows = shop.windows(job) or [[earliest[job], earliest[job] - 1]]
        earliest[job], latest[job] = windows[0][0], windows[-1][1]
    if shop.order_matters:
        setups = shop.changeovers()[:, :-1]
    else:
        setups = np.broadcast_to(shop.setup, (jobs.n + 1, jobs.n))
    origin = max(jobs.start, int((earliest - setups.max(axis=0)).min()))
    due, ahead = shop.with_undated(jobs.d), shop.cuts > origin
    return JobData(
        run.objective.family,
        origin,
        jobs.p,
        jobs.w,
        earliest,
        latest,
        shop.last_start(due),
        due - (shop.real_end(earliest) - earliest - jobs.p),
        setups,
        shop.order_matters,
        jobs.arcs,
        shop.cuts[ahead],
        np.diff(shop.paused)[ahead],
        shop.unpausable,
        np.arange(jobs.n) if run.order is None else run.order,
        earliest if run.end is None else shop.working(run.end) - jobs.p,
    )
