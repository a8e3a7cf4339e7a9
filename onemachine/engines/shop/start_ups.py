"""Start-up inequalities for the setup graph, by relax-and-cut.

A path that stays in one kind of setup and repeats its jobs pays for few changeovers. But in a
schedule, for each job j and times a ≤ b:

    starts of j in [a, b]  ≤  entries into j's kind up to b  −  exits from it before a

A visit to a kind enters at its first job's start and exits at its last job's, so the right side
counts the visits that meet [a, b]. Such cuts are known from discrete lot sizing. Dualised, they
only change the prices of starts, entries and exits, so a pass costs no more. A subgradient method
with momentum moves all multipliers, and then the volume algorithm. A running average of the paths
shows which cuts to add.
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
from onemachine.compiled.jit import compiled
from onemachine.engines.lagrangian.grid import GridMap
from onemachine.engines.shop.labels import CompletionTable
from onemachine.engines.shop.relaxation import EXACT_FLOAT, SetupGraph
from onemachine.engines.shop.transitions import ENTRY, EXIT, KIND, STEPS, SetupGrid
from onemachine.engines.shop.tuning import TUNING
from onemachine.problem.numbers import Floats, Ints
from onemachine.problem.setups import Setups, kinds_of

# The columns of a cut: its job, its first bucket, the bucket after its last, and its rounds at
# zero.
JOB, FROM, UNTIL, IDLE = range(4)
# The walk begins this much above the estimates, which know no cuts; or, if those are near 0, where
# the multipliers add up to so many times the target.
FIRST_BOOST, FIRST_SUM = 1.5, 7
# Its steps have halved after so many passes. Its mean forgets like the passes to this power.
WALK_DECAY, WALK_MEMORY = 100, 10


def has_batches(setups: Setups, links: Setups | None = None) -> bool:
    """Whether the cuts can gain: the order matters, and jobs share their kinds of setup."""
    least, most = setups._replace(first=setups.range()[1]).range()
    kinds = len(kinds_of(setups, links)[0])
    return 1 < kinds <= min(TUNING.most_kinds, len(least) / TUNING.jobs_per_kind) and bool(
        links or (least < most).any()
    )


class RelaxAndCut:
    """The multipliers of the jobs, then those of the cuts, and the ascent that improves them.

    Attributes
    ----------
    multipliers, bound
        The best since `restart`: whole numbers, in the grid's costs.
    is_scale_free
        For a graph with no costs. Only the bound's sign counts, so the jobs' multipliers keep their
        sum.
    """

    def __init__(
        self, grid_map: GridMap, graph: SetupGraph, multipliers: Ints, is_scale_free: bool = False
    ) -> None:
        self.graph, self.grid, self.n = graph, graph.grid, len(multipliers)
        self.grid_map, self._greatest = grid_map, graph.greatest_multipliers(grid_map)
        self.is_scale_free, self.passes = is_scale_free, 0
        self.cuts, self._kinds = np.empty((0, 4), np.int64), len(self.grid.gap)
        # For each job's starts, each kind's entries and its exits: how many lie before each bucket.
        self._counts = np.zeros((self.n + 2 * self._kinds, len(self.grid.job_price) + 1))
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
        return 2 * self.graph.size + 5 * self._counts.size + 60_000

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
        slopes = _slopes(self.grid, self.cuts, self._counts)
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
        _set_prices(self.grid, self.cuts, multipliers)
        cost, path, ends = self.graph.shortest_at_prices()
        self.passes += 1
        # The cuts need a long memory: with a short one, they chase noise.
        share = max(
            min(TUNING.memory_of_paths / self.passes, LARGEST_SHARE),
            1 / self.passes,
            TUNING.least_share,
        )
        slopes = _take_path(self.grid, self.cuts, path, ends, self._counts, share)
        return cost + multipliers[: self.n].sum(), slopes

    def _separate(self) -> None:
        """Add each job's most violated cut, and drop those that have long been at zero."""
        n, cuts, kind = self.n, self.cuts, self.grid.job[:, KIND]
        values = np.vstack((self.multipliers, *self._walk[: 3 * self._walks]))
        cuts[:, IDLE] = (cuts[:, IDLE] + 1) * (values[:2, n:] == 0).all(axis=0)
        kept = cuts[:, IDLE] < TUNING.idle_rounds_of_cut
        starts, entries, exits = (
            self._counts[:n],
            self._counts[n + kind],
            self._counts[n + self._kinds + kind],
        )
        before = exits - starts
        violation = (starts - entries)[:, 1:] + np.maximum.accumulate(before, axis=1)[:, :-1]
        until = violation.argmax(axis=1) + 1
        since = np.where(np.arange(before.shape[1]) < until[:, None], before, -math.inf).argmax(
            axis=1
        )
        new = np.column_stack((np.arange(n), since, until, 0 * until))
        codes = [
            np.ravel_multi_index(x[:, :IDLE].T, (n, *before.shape[1:] * 2))
            for x in (new, cuts[kept])
        ]
        new = new[(violation.max(axis=1) > TUNING.least_violation) & ~np.isin(codes[0], codes[1])]
        self.cuts = np.vstack((cuts[kept], new))
        values = np.pad(values[:, np.append(np.ones(n, bool), kept)], ((0, 0), (0, len(new))))
        self.multipliers, self._walk = values[0], values[1:]


@compiled
def _set_prices(grid: SetupGrid, cuts: Ints, multipliers: Floats) -> None:
    """Mark where each cut's terms end, and sum those marks from the last bucket to the first."""
    n, job_price, visit_price = len(grid.job), grid.job_price.T, grid.visit_price
    job_price[:], visit_price[:] = 0.0, 0.0
    for c in range(len(cuts)):
        job, since, until, value = cuts[c, JOB], cuts[c, FROM], cuts[c, UNTIL], multipliers[n + c]
        job_price[job, until - 1] += value
        visit_price[ENTRY, grid.job[job, KIND], until - 1] -= value
        if since:
            job_price[job, since - 1] -= value
            visit_price[EXIT, grid.job[job, KIND], since - 1] += value
    for job in range(n):
        job_price[job, -1] -= multipliers[job]
    for bucket in range(len(grid.job_price) - 2, -1, -1):
        for job in range(n):
            grid.job_price[bucket, job] += grid.job_price[bucket + 1, job]
        for kind in range(len(grid.gap)):
            visit_price[ENTRY, kind, bucket] += visit_price[ENTRY, kind, bucket + 1]
            visit_price[EXIT, kind, bucket] += visit_price[EXIT, kind, bucket + 1]


@compiled
def _slopes(grid: SetupGrid, cuts: Ints, counts: Floats) -> Floats:
    """Return by how much these counts miss each job, and break each cut."""
    n, slopes = len(grid.job), np.empty(len(grid.job) + len(cuts))
    for job in range(n):
        slopes[job] = 1 - counts[job, -1]
    for c in range(len(cuts)):
        job, since, until = cuts[c, JOB], cuts[c, FROM], cuts[c, UNTIL]
        entries = n + grid.job[job, KIND]
        visits = counts[entries, until] - counts[entries + len(grid.gap), since]
        slopes[n + c] = counts[job, until] - counts[job, since] - visits
    return slopes


@compiled
def _take_path(
    grid: SetupGrid, cuts: Ints, path: Ints, ends: Ints, average: Floats, share: float
) -> Floats:
    """Give a path this share in the average, and return its slopes."""
    n, counts = len(grid.job), np.zeros(average.shape)
    for place, job in enumerate(path):
        kind, after = grid.job[job, KIND], (ends[place] - grid.job[job, STEPS]) // grid.bucket + 1
        counts[job, after:] += 1
        if place == 0 or grid.job[path[place - 1], KIND] != kind:
            counts[n + kind, after:] += 1
        if place == len(path) - 1 or grid.job[path[place + 1], KIND] != kind:
            counts[n + len(grid.gap) + kind, after:] += 1
    for row in range(len(counts)):
        for bucket in range(len(counts[row])):
            average[row, bucket] += share * (counts[row, bucket] - average[row, bucket])
    return _slopes(grid, cuts, counts)
