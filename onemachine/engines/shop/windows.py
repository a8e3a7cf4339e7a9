"""What the deadlines imply: narrower windows, precedences, and which jobs can be neighbours.

Every step holds for all feasible schedules. Setups need not obey the triangle inequality, so the
time between two jobs that are not neighbours is bounded by a shortest path through other jobs
(Ascheuer, Fischetti and Grötschel 2001). O(n³).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from onemachine.compiled.jit import INFINITY
from onemachine.control.run import Run
from onemachine.engines.shop.dominance import dominance
from onemachine.engines.shop.tuning import TUNING
from onemachine.problem.numbers import MAX_VALUE, Bools, Ints
from onemachine.problem.precedences import as_matrix, chained, transitive_closure
from onemachine.problem.setups import Setups
from onemachine.problem.terms import Terms
from onemachine.problem.work import NO_LAGS, NO_OPENS, Work, WorkClock


def work_of_matrices(run: Run) -> int:
    """Return about the work on the meter of narrowing the windows; INFINITY if that is too much."""
    n = run.jobs.n
    fits = n <= TUNING.most_jobs_in_matrices and 100 * n**2 <= max(run.settings.memory_limit, 1e7)
    return n**3 + 300 * n**2 + 300_000 if fits else INFINITY


class Sequencing(NamedTuple):
    """Jobs with their windows, and matrices by (earlier job, later job).

    Attributes
    ----------
    apart
        The least time from the end of one job to the start of a later one.
    precedes, adjacent
        Whether the first must run earlier, and whether it may run just before.
    last_end
        By when each job must end if it is the last.
    """

    work: Work
    setup: Ints
    apart: Ints
    precedes: Bools
    adjacent: Bools
    last_end: Ints

    def mirrored(self) -> "Sequencing":
        """Reverse time. An order fits these exactly if its reverse fits the original."""
        r, p, latest, unpausable, setups, (at, lost), start, horizon, opens, lags = self.work
        assert not (len(opens) or len(lags)), "neither is the same in reverse"
        own = np.arange(len(p))
        turned = Setups(self.setup.T.copy(), own, own, 0 * own, 0 * own)
        last_end = -start - setups.first
        if forbidden := setups.forbidden:  # A job that may not run first may now not run last.
            table = np.pad(forbidden.table[:-1].T, ((0, 1), (0, 0)))
            turned = turned._replace(forbidden=forbidden._replace(table=table))
            last_end = np.where(forbidden.first, -MAX_VALUE, last_end)
        clock = WorkClock(-at[::-1][at[::-1] < horizon], 0 * lost[: (at < horizon).sum() + 1])
        work = Work(-latest, p, -r, unpausable, turned, clock, -horizon, -start)
        apart, precedes, adjacent = self.apart.T.copy(), self.precedes.T, self.adjacent.T
        return Sequencing(work, turned.table, apart, precedes, adjacent, last_end)


class Neighbours:
    """The matrices of one set of jobs, which serve for any deadlines."""

    def __init__(self, work: Work, arcs: Ints) -> None:
        self.work, jobs = work, np.arange(len(work.p))
        self.setup = work.setups.between(jobs[:, None], jobs)
        self.forbidden = work.setups.forbidden_among(jobs)
        self.given = as_matrix(arcs, len(jobs))

    @cached_property
    def _paths(self) -> Ints:
        """The shortest paths, with a last row for the machine's start."""
        paths, p = np.vstack((self.setup, self.work.setups.first)), self.work.p
        for job in range(len(p)):
            np.minimum(paths, paths[:, job, None] + (p[job] + paths[job]), out=paths)
        return paths

    @cached_property
    def _one_way(self) -> Bools:
        """A job runs before each one from which no allowed successions lead to it."""
        if (forbidden := self.work.setups.forbidden) is None:
            return np.zeros_like(self.given)
        found = ~forbidden.reach()[np.ix_(forbidden.row, forbidden.row)].T
        np.fill_diagonal(found, False)
        return found

    def relaxed(self, kept: Ints) -> Work:
        """Return some jobs alone, with setups that no schedule of all the jobs undercuts.

        Any may follow any other, since a job that is left out could run between the two.
        """
        own = np.arange(len(kept))
        setups = Setups(self._paths[np.ix_(kept, kept)], own, own, 0 * own, self._paths[-1, kept])
        columns = ("r", "p", "latest", "unpausable_length")
        of_kept = {name: getattr(self.work, name)[kept] for name in columns}
        return self.work._replace(setups=setups, opens=NO_OPENS, lags=NO_LAGS, **of_kept)

    def narrowed(
        self, latest: Ints, terms: Terms | None = None, exchanges: bool = True
    ) -> Sequencing | None:
        """Return the jobs under these last ends, or None if they cannot all meet them.

        With `terms`, only a best schedule for those need remain, unless jobs may make no
        `exchanges` of places.
        """
        work, setup, apart = self.work, self.setup, self._paths[:-1]
        p, opening = work.p, work.start + work.setups.first
        r, latest = np.maximum(work.r, work.start + self._paths[-1]), latest.clip(max=work.horizon)
        others, precedes = ~np.eye(len(p), dtype=bool), self.given
        allowed = others & ~self.forbidden[:-1]
        if len(work.lags) and not len(work.clock.at):
            (before, after, lag), apart = work.lags.T, apart.copy()
            apart[before, after] = np.maximum(apart[before, after], lag)
        if terms is not None and terms.optional.any():  # Then no window implies a precedence.
            precedes = transitive_closure(precedes)
            adjacent = (
                allowed
                & ~precedes.T
                & ~chained(precedes)
                & ((r + p)[:, None] + setup <= latest - p)
            )
            return Sequencing(
                work._replace(r=r, latest=latest), setup, apart, precedes, adjacent, latest
            )
        latest = work.ahead_of_lags(latest)
        if terms is not None and exchanges:
            is_free = np.count_nonzero(precedes | precedes.T, axis=0) == 0
            precedes = precedes | dominance(work, latest, terms, is_free)
        precedes = precedes | self._one_way
        for _ in range(TUNING.narrowing_rounds):
            end, begin = (r + p)[:, None], latest - p
            precedes = transitive_closure(precedes | (others & (end + apart > begin).T))
            adjacent = allowed & ~precedes.T & ~chained(precedes) & (end + setup <= begin)
            if precedes.diagonal().any() or (r > begin).any():
                return None
            free = np.where(precedes.any(axis=0) | self.forbidden[-1], MAX_VALUE, opening)
            soonest = np.minimum(_least(end + setup, adjacent), free)
            new_r = np.maximum.reduce([r, soonest, -_least(-end - apart, precedes)])
            free = np.where(precedes.any(axis=1), MAX_VALUE, -work.horizon)
            last = -np.minimum(_least((setup - begin).T, adjacent.T), free)
            new_latest = np.minimum.reduce([latest, last, _least((begin - apart).T, precedes.T)])
            if (new_r > new_latest - p).any():
                return None
            if (new_r == r).all() and (new_latest == latest).all():
                break
            r, latest = new_r, new_latest
        return Sequencing(
            work._replace(r=r, latest=latest), setup, apart, precedes, adjacent, latest
        )


def _least(values: Ints, allowed: Bools) -> Ints:
    """Return each column's least allowed entry."""
    return values.min(axis=0, where=allowed, initial=MAX_VALUE)
