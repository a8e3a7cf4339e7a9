"""A shop in working time: the clock with its breaks cut out, so that no job pauses.

Up to the machine's start, working time is real time. A break is a single point of it.
"""

from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np

from onemachine.problem.numbers import Ints
from onemachine.problem.setups import Setups

NO_OPENS, NO_LAGS = np.empty(0, np.int64), np.empty((0, 3), np.int64)


class WorkClock(NamedTuple):
    """Break k lies at the working time ``at[k]``, and those before it last ``lost[k]`` in all."""

    at: Ints
    lost: Ints

    @classmethod
    def without(cls, stops: Ints) -> "WorkClock":
        lost = np.append(0, (stops[:, 1] - stops[:, 0]).cumsum())
        return cls(stops[:, 0] - lost[:-1], lost)

    def working(self, real: Any) -> Any:
        """Return the working time that has passed by a real time."""
        if not len(self.at):
            return real
        begun = np.searchsorted(self.at + self.lost[:-1], real, "right")
        return np.where(begun, np.maximum(real - self.lost[begun], self.at[begun - 1]), real)

    def begins(self, work: Any) -> Any:
        """Return the real time at which work goes on from here: after a break, if one is here."""
        return work + self.lost[np.searchsorted(self.at, work, "right")]

    def ends(self, work: Any, length: Any = 1) -> Any:
        """Return when a job ends: before a break. One of no length ends as it starts, after it."""
        return work + self.lost[np.searchsorted(self.at, work + (length == 0))]

    def latest(self, real: Any, length: Any = 1) -> Any:
        """Return the last working time at which a job may end, if it is to end by a real time."""
        instant = length == 0
        return self.working(real + instant) - instant

    def after(self, end: Any, length: Any, lag: Any) -> Any:
        """Return the working time at which a lag after a job's end has passed on the real clock."""
        return self.working(self.ends(end, length) + lag) if len(self.at) else end + lag

    def before(self, start: Any, length: Any, lag: Any) -> Any:
        """Return a job's last end from which such a lag has passed by a start."""
        return self.latest(self.begins(start) - lag, length) if len(self.at) else start - lag


class Work(NamedTuple):
    """The jobs in working time.

    Attributes
    ----------
    r, latest
        The earliest start and the last end, from releases, deadlines and fixed starts. The first
        allows for the lags, and for the least setup if that waits.
    unpausable_length
        The length of a job that cannot pause, and 0 for one that can.
    horizon
        A time by which the early schedule of every order has ended, deadlines aside.
    opens
        When each job's setup may begin. It is empty unless `r` leaves that open.
    lags
        Empty if no precedence has a lag. Otherwise a row (before, after, lag) for each, in an order
        that keeps the precedences of the first column. The lags are on the real clock.
    """

    r: Ints
    p: Ints
    latest: Ints
    unpausable_length: Ints
    setups: Setups
    clock: WorkClock
    start: int
    horizon: int
    opens: Ints = NO_OPENS
    lags: Ints = NO_LAGS

    def common_step(self) -> int:
        """Return a step on which every early schedule starts and ends its setups and jobs."""
        table, _, _, own, first, _ = self.setups
        waits = self.clock.at - self.start if self.unpausable_length.any() else own[:0]
        times = [self.r - self.start, self.p, own, first, table[table > 0], waits]
        if len(self.lags) and len(self.clock.at):
            return 1
        times += [self.opens - self.start, self.lags[:, 2]]
        return int(np.gcd.reduce(np.concatenate(times))) or 1

    def ahead_of_lags(self, latest: Ints) -> Ints:
        """Return these last ends, brought forward by the lags, if all jobs run."""
        last, p = latest.tolist(), self.p.tolist()
        for before, after, lag in self.lags[::-1].tolist():
            last[before] = min(
                last[before], self.clock.before(last[after] - p[after], p[before], lag)
            )
        return np.array(last, np.int64)

    def early_ends(self, order: Ints) -> Ints:
        """Return the ends in input order, when each job starts as early as it can.

        A job that is not in the order ends at the machine's start.
        """
        p, setup, end = self.p[order], self.setups.along(order), np.full(len(self.p), self.start)
        r = (
            np.maximum(self.r[order], self.opens[order] + setup)
            if len(self.opens)
            else self.r[order]
        )
        if len(self.lags) or self.unpausable_length.any():
            end[order] = self._ends_one_by_one(order, r, p, setup, self.unpausable_length[order])
        else:
            busy = (p + setup).cumsum()
            end[order] = busy + np.maximum.accumulate(r - busy + p).clip(self.start)
        return end

    def real_ends(self, order: Ints, end: Ints) -> Ints:
        """Return the ends of an order's jobs on the real clock, and the start for the others."""
        real = np.full(len(end), self.start)
        real[order] = self.clock.ends(end[order], self.p[order])
        return real

    def _ends_one_by_one(self, *columns: Ints) -> list[int]:
        at, time, ends = self.clock.at.tolist(), self.start, []
        later: dict[int, list[list[int]]] = {}
        for before, *arc in self.lags.tolist():
            later.setdefault(before, []).append(arc)
        ripe: dict[int, int] = {}
        for job, r, p, setup, unpausable in zip(*(column.tolist() for column in columns)):
            time = max(time + setup, r, ripe.get(job, r))
            k = bisect_right(at, time) if unpausable else len(at)
            while k < len(at) and at[k] < time + p:
                time, k = at[k], k + 1
            time += p
            ends.append(time)
            for after, lag in later.get(job, ()):
                ripe[after] = max(ripe.get(after, time), self.clock.after(time, p, lag))
        return ends


def latest_end(at: Ints, begin: int, work: int, unpausable: Ints) -> int:
    """Return when this much work has surely ended, with the waits of jobs that cannot pause."""
    if not unpausable.any() or not len(at := at[at > begin]):
        return begin + work
    longest, stretch = int(unpausable.max()), np.diff(at, prepend=begin)
    # Each stretch wastes less than the longest such job ...
    wasted = np.append(0, np.minimum(stretch, longest - 1).cumsum())
    enough = int(np.searchsorted(at - begin - wasted[1:], work))
    by_stretch = int(wasted[min(enough + 1, len(at))])
    # ... and each such job wastes less than its length, and one run of stretches too short for it.
    short = np.where(stretch < longest, stretch, 0).cumsum()
    run = int((short - np.maximum.accumulate(short * (stretch >= longest))).max())
    by_job = int(unpausable.sum()) + int(np.count_nonzero(unpausable)) * run
    return begin + work + min(by_stretch, by_job)
