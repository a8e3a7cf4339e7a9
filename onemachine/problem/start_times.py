"""The times at which a job of an early schedule can start.

Such a start is a release plus the lengths of some jobs. With equal lengths these times lie in
Θ = {r_j + kp : 0 ≤ k < n}, at most n² points (Baptiste 2000; Gafarov and Werner 2018).
"""

import math
from typing import NamedTuple

import numpy as np

from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Ints


class Progressions(NamedTuple):
    """The numbers ``first[i] + k * step`` for ``0 <= k < counts[i]``, all distinct."""

    first: Ints
    counts: Ints
    step: int

    @property
    def size(self) -> float:
        """How many there are, known before they are listed."""
        return float(self.counts.sum(dtype=float))

    def points(self) -> Ints:
        """Return them in rising order."""
        return np.sort(np.repeat(self.first, self.counts) + self.step * ramps(self.counts))


def ramps(count: Ints) -> Ints:
    """Return 0, 1, ..., c − 1 for each c of `count` in turn."""
    return np.arange(count.sum()) - np.repeat(count.cumsum() - count, count)


def theta(jobs: Jobs, latest: int | None = None) -> Progressions:
    """Return Θ, up to `latest`. For unequal lengths, the step is their common factor."""
    step = int(np.gcd.reduce(jobs.p)) or 1
    reach = int(jobs.p.sum() - jobs.p.min())
    r = np.unique(jobs.r)
    r = r[np.argsort(r % step, kind="stable")]
    opens = np.append(True, (np.diff(r) % step != 0) | (np.diff(r) > reach))
    first, last = r[opens], r[np.roll(opens, -1)] + reach
    if latest is not None:
        last = np.minimum(last, latest)
    return Progressions(first, np.maximum((last - first) // step + 1, 0), step)


def useful_times(jobs: Jobs, latest: int, most: float) -> Progressions:
    """Return `theta`, or the releases plus sums of lengths where those are fewer, up to `latest`.

    A few long jobs have few sums. No more than `most` of them are listed.
    """
    grid = theta(jobs, latest)
    lengths, counts = np.unique(jobs.p[jobs.p > 0], return_counts=True)
    releases = np.unique(jobs.r)
    log_size = np.log2(counts + 1).sum() + math.log2(len(releases))
    if len(lengths) < 2 or log_size >= math.log2(max(min(grid.size, most), 1)):
        return grid
    times = releases
    for length, count in zip(lengths, counts):
        times = np.unique(times[:, None] + length * np.arange(count + 1))
    times = times[times <= latest]
    return Progressions(times, np.ones_like(times), 1)


def congruent_slots(releases: Ints, p: int) -> Ints:
    """Return the earliest n starts that serve these rising releases: s_k = max(s_k−1 + p, r_k)."""
    work = p * np.arange(len(releases))
    return np.maximum.accumulate(releases - work) + work


def independent_blocks(releases: Ints, slots: Ints) -> Ints:
    """Return the edges 0 < ... < n of the blocks whose jobs can only take the block's slots."""
    return np.flatnonzero(np.concatenate(([True], releases[1:] > slots[:-1], [True])))
