"""Raising the Lagrangian bound: the volume algorithm (Barahona and Anbil 2000).

It steps from the best multipliers along a running average of the subgradients. The same average
of the paths gives each job a typical time, and so an order to polish.
"""

import numpy as np

from onemachine.problem.numbers import Floats, Ints

FIRST_STEP, LONGEST_STEP = 0.1, 2.0
GROWTH, SHRINKAGE = 1.1, 0.66
MISSES_BEFORE_SHRINKING = 10
LARGEST_SHARE = 0.1


class Ascent:
    """Multipliers under improvement, for one graph and whatever is pruned from it.

    Attributes
    ----------
    earn, bound
        The best multipliers so far, and their bound.
    trial
        The multipliers to try next.
    """

    def __init__(self, earn: Ints, largest: int, step: float = FIRST_STEP) -> None:
        self.earn = self.trial = earn.clip(-largest, largest)
        self.bound: int | None = None
        self.step, self._largest, self._misses = step, largest, 0
        self._uses: Floats = np.zeros(len(earn))
        self._times: Floats = np.zeros(len(earn))

    def learn(self, bound: int, uses: Ints, times: Floats, target: int) -> None:
        """Take the trial's bound, and how often and when its path runs each job."""
        slope, direction = 1.0 - uses, 1.0 - self._uses
        share = 1.0
        if self.bound is not None:
            apart = slope - direction
            share = -float(direction @ apart) / max(float(apart @ apart), 1e-12)
            share = min(max(share, LARGEST_SHARE / 10), LARGEST_SHARE)
        self._uses += share * (uses - self._uses)
        self._times += share * (times - self._times)
        if self.bound is None or bound > self.bound:
            self.earn, self.bound, self._misses = self.trial, bound, 0
            if slope @ direction >= 0:
                self.step = min(self.step * GROWTH, LONGEST_STEP)
        else:
            self._misses += 1
            if self._misses == MISSES_BEFORE_SHRINKING:
                self.step, self._misses = self.step * SHRINKAGE, 0
        direction = 1.0 - self._uses
        length = self.step * (target - self.bound) / max(float(direction @ direction), 1e-6)
        move = np.rint((length * direction).clip(-self._largest, self._largest)).astype(np.int64)
        self.trial = (self.earn + move).clip(-self._largest, self._largest)

    def typical_ends(self, otherwise: Floats) -> Floats:
        return np.where(self._uses > 1e-9, self._times / np.maximum(self._uses, 1e-9), otherwise)
