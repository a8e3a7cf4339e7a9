"""Relax-and-cut: the ascent on the multipliers of the jobs and of the start-up inequalities.

A subgradient method with momentum moves all multipliers, and then the volume algorithm. A running
average of the paths shows which cuts to add.
"""

import math

import numpy as np

from onemachine.compiled.ascent import (
    FIRST_STEP,
    GROWTH,
    LARGEST_SHARE,
    LONGEST_STEP,
    MISSES_BEFORE_SHRINKING,
    SHRINKAGE,
)
from onemachine.engines.lagrangian.grid import GridMap
from onemachine.engines.shop import start_ups
from onemachine.engines.shop.layers import CompletionTable
from onemachine.engines.shop.relaxation import EXACT_FLOAT, SetupGraph
from onemachine.engines.shop.setup_paths import STEPS
from onemachine.engines.shop.start_ups import IDLE, JOB
from onemachine.engines.shop.tuning import TUNING
from onemachine.problem.numbers import Floats, Ints

# The walk begins this much above the estimates, which know no cuts; or, if those are near 0, where
# the multipliers add up to so many times the target.
FIRST_BOOST, FIRST_SUM = 1.25, 8
# Its steps have halved after so many passes. Its mean forgets like the passes to this power.
WALK_DECAY, WALK_MEMORY = 100, 10
# That of a job, in a graph with no costs.
MEAN_MULTIPLIER = 2**16


class RelaxAndCut:
    """The multipliers of the jobs, then those of the cuts, and the ascent that improves them.

    Attributes
    ----------
    multipliers, bound
        The best since `restart`: whole numbers, in the grid's costs.
    is_scale_free
        For a graph with no costs, which is given no first multipliers. Only the bound's sign
        counts, so the jobs' multipliers keep their sum.
    """

    def __init__(self, grid_map: GridMap, graph: SetupGraph, first: Ints | None = None) -> None:
        steps, is_scale_free = graph.grid.job[:, STEPS], first is None
        multipliers = MEAN_MULTIPLIER * steps / steps.mean() if first is None else first
        self.graph, self.grid, self.n = graph, graph.grid, len(multipliers)
        self.grid_map, self._greatest = grid_map, graph.greatest_multipliers(grid_map)
        self.is_scale_free, self.passes = is_scale_free, 0
        self.cuts, self.sets = np.empty((0, 5), np.int64), start_ups.sets_of_kinds(self.grid)
        self._counts = np.zeros((self.n + 2 * len(self.sets), len(self.grid.job_price) + 1))
        # A path has at most this many jobs, and none of its sums may leave the whole floats.
        longest = len(self.grid.stop) // int(self.grid.job[:, STEPS].min()) + self.n
        self._largest: float = EXACT_FLOAT / (8 * longest)
        self.multipliers = self._allowed(multipliers.astype(float))
        self._total, self.factor, self._misses = self.multipliers.sum(), FIRST_STEP, 0
        self.is_stalled, self._gap = False, math.inf
        # A walk comes first. Its rows are where it is, its mean, and its momentum.
        self._walks, self._walk = not is_scale_free, np.empty((0, self.n))
        self._bound_of_walk = -math.inf
        self.restart()

    def restart(self) -> None:
        """Value the best multipliers afresh. The graph is left with their costs to go."""
        self.bound = self._evaluate(self.multipliers)[0]

    @property
    def work(self) -> int:
        """Of a step, on the meter."""
        return 3 * self.graph.size + 4 * self._counts.size + self.grid.turn_price.size + 60_000

    @property
    def is_settled(self) -> bool:
        return self.factor < TUNING.settled_step

    def completion(self) -> CompletionTable:
        self.restart()
        return self.graph.completion(self.grid_map, self.multipliers[: self.n])

    def step(self, target: float) -> None:
        """Make one pass towards a target that the bound cannot pass."""
        if self.passes % TUNING.passes_between_cuts == 0:
            self._separate()
        if self.passes % (TUNING.walk_patience if self._walks else TUNING.cut_patience) == 0:
            self._judge_progress(target)
        if self._walks:
            self._step_with_momentum(target)
        else:
            self._step_by_volume(target)

    def step_above_zero(self) -> None:
        """Make one pass in a graph with no costs."""
        self.step(max(self.bound, 0) + TUNING.aim_above * self._total)

    def _step_by_volume(self, target: float) -> None:
        slopes, direction = self._direction()
        length = self.factor * (target - self.bound) / max(float(direction @ slopes), 1e-6)
        trial = self._allowed(self.multipliers + length * direction)
        bound, slopes = self._evaluate(trial)
        self._misses += 1
        if bound > self.bound:
            self.multipliers, self.bound, self._misses = trial, bound, 0
            self.factor = min(
                self.factor * (GROWTH if slopes @ direction >= 0 else 1), LONGEST_STEP
            )
        elif self._misses == MISSES_BEFORE_SHRINKING:
            self.factor, self._misses = self.factor * SHRINKAGE, 0

    def _step_with_momentum(self, target: float) -> None:
        """Walk on whether or not the bound gains, and now and then value the walk's mean.

        Among many jobs, a step seldom gains for all at once. So the volume algorithm would shorten
        its steps long before the multipliers are about right.
        """
        n, first = self.n, self.multipliers
        if not len(self._walk):
            if first.sum() < target:  # Near multipliers of 0, no step gains.
                first = self.grid.job[:, STEPS] * FIRST_SUM * target / len(self.grid.stop)
            self._walk = np.outer([FIRST_BOOST, FIRST_BOOST, 0], first)
        here, mean, momentum = self._walk
        if self.passes % TUNING.passes_between_cuts == TUNING.passes_between_cuts - 1:
            if (bound := self._evaluate(trial := self._allowed(mean))[0]) > self.bound:
                self.multipliers, self.bound = trial, bound
            self._bound_of_walk = bound
            return
        age, slopes = 1 + self.passes / WALK_DECAY, self._evaluate(self._allowed(here))[1]
        momentum += LARGEST_SHARE / age * (slopes - momentum)
        size = mean[:n].clip(0) + mean[:n].clip(0).mean() / 10
        move = momentum * np.append(size, TUNING.step_of_cuts * size[self.cuts[:, JOB]])
        here += TUNING.step_of_walk / age * move
        here[:n], here[n:] = np.minimum(here[:n], self._greatest), here[n:].clip(0)
        mean += min(WALK_MEMORY / self.passes, 1) * (here - mean)

    def _judge_progress(self, target: float) -> None:
        """End the walk, or else the whole ascent, if it has closed too little of the gap."""
        gap = target - (self._bound_of_walk if self._walks else self.bound)
        least = TUNING.walk_progress if self._walks else TUNING.cut_progress
        is_slow, self._gap = gap >= (1 - least) * self._gap, gap
        if self._walks and is_slow:
            self._walks, self._gap, self.factor = False, math.inf, FIRST_STEP / 5
        else:
            self.is_stalled = is_slow and self.is_settled

    def _direction(self) -> tuple[Floats, Floats]:
        """Return the averaged slopes, without those that lead out of bounds, and the way to go."""
        n, multipliers = self.n, self.multipliers
        slopes = start_ups.slopes_of(self.grid, self.cuts, self._counts)
        of_jobs, of_cuts = slopes[:n], slopes[n:]
        if self.is_scale_free:
            of_jobs -= self.bound / self._total
            of_jobs[(multipliers[:n] <= 1) & (of_jobs < 0)] = 0
        of_jobs[(multipliers[:n] >= self._greatest) & (of_jobs > 0)] = 0
        of_cuts[(multipliers[n:] <= 0) & (of_cuts < 0)] = 0
        direction = np.append(of_jobs, of_cuts * TUNING.step_of_cuts)
        if not self.is_scale_free:
            # The bound changes little as all multipliers grow together, so such steps must be long.
            size = max(float(multipliers @ multipliers), 1)
            direction += TUNING.step_of_scale * (slopes @ multipliers) / size * multipliers
        return slopes, direction

    def typical_ends(self, otherwise: Floats) -> Floats:
        """Return each job's median end in the running average of the paths."""
        counts = self._counts[: self.n]
        starts = (counts < counts[:, -1:] / 2).sum(axis=1) * self.grid.bucket
        return np.where(counts[:, -1] > 0.1, starts + self.grid.job[:, STEPS], otherwise)

    def _allowed(self, multipliers: Floats) -> Floats:
        of_jobs, of_cuts = multipliers[: self.n], multipliers[self.n :].clip(0)
        if self.is_scale_free and self.passes:
            of_jobs = of_jobs.clip(1)
            of_jobs, of_cuts = (x * (self._total / of_jobs.sum()) for x in (of_jobs, of_cuts))
        of_cuts *= self._largest / max(float(of_cuts.sum()), self._largest)
        return np.floor(
            np.concatenate(
                (np.minimum(of_jobs, self._greatest).clip(-self._largest, self._largest), of_cuts)
            )
        )

    def _evaluate(self, multipliers: Floats) -> tuple[float, Floats]:
        start_ups.set_prices(self.grid, self.sets, self.cuts, multipliers)
        cost, path, ends = self.graph.shortest_at_prices()
        self.passes += 1
        # The cuts need a long memory: with a short one, they chase noise.
        share = max(
            min(TUNING.memory_of_paths / self.passes, LARGEST_SHARE),
            1 / self.passes,
            TUNING.least_share,
        )
        counts = start_ups.take_path(self.grid, self.sets, path, ends, self._counts, share)
        slopes = start_ups.slopes_of(self.grid, self.cuts, counts)
        return cost + multipliers[: self.n].sum(), slopes

    def _separate(self) -> None:
        """Add each job's most violated cuts, and drop those that have long been at zero."""
        n, cuts = self.n, self.cuts
        values = np.vstack((self.multipliers, *self._walk[: 3 * self._walks]))
        cuts[:, IDLE] = (cuts[:, IDLE] + 1) * (values[:2, n:] == 0).all(axis=0)
        kept = cuts[:, IDLE] < TUNING.idle_rounds_of_cut
        new = start_ups.most_violated(self.grid, self.sets, self._counts)
        shape = n, len(self.sets), *self._counts.shape[1:] * 2
        codes = [np.ravel_multi_index(x[:, :IDLE].T, shape) for x in (new, cuts[kept])]
        new = new[~np.isin(codes[0], codes[1])]
        self.cuts = np.vstack((cuts[kept], new))
        values = np.pad(values[:, np.append(np.ones(n, bool), kept)], ((0, 0), (0, len(new))))
        self.multipliers, self._walk = values[0], values[1:]
