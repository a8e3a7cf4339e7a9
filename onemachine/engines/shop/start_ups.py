"""Start-up inequalities for the setup graph.

A path that stays in one kind of setup and repeats its jobs pays for few changeovers, and so does
one that goes round among a few kinds that are cheap to turn between. But take a job j, a set S of
kinds that holds j's, and times a ≤ b. In a schedule,

    starts of j in [a, b)  ≤  entries into S before b  −  exits from S before min(a + p_j, b)

since j starts once, within a visit to S, and each exit follows an entry. For single kinds such cuts
are known from discrete lot sizing; for larger sets they are like those against subtours. Dualised,
they only change the prices of starts and turns, so a pass costs no more.
"""

import numpy as np

from onemachine.compiled.jit import compiled, inlined, wide
from onemachine.engines.shop.setup_paths import ENTRY, EXIT, KIND, STEPS, SetupGrid, entry_bucket
from onemachine.engines.shop.tuning import TUNING
from onemachine.problem.numbers import Bools, Floats, Ints
from onemachine.problem.setups import Setups, kinds_of

# The columns of a cut: its job, its set, its first bucket, the bucket after its last, and its
# rounds at zero. An array of counts has a row for each job's starts, and then for each set a row of
# entries and one of exits. Its column k counts those before bucket k.
JOB, SET, FROM, UNTIL, IDLE = range(5)


def has_batches(setups: Setups, links: Setups | None = None) -> bool:
    """Whether the cuts can gain: jobs share their kinds, and a turn costs or has no way back."""
    if setups.forbidden and not share_kinds(setups, links):
        setups = setups._replace(forbidden=None)  # As the setup graph does.
    least, most = setups._replace(first=setups.range()[1]).range()
    if not share_kinds(setups, links):
        return False
    is_one_way = setups.forbidden and not setups.forbidden.reach()[:-1, :-1].all()
    return bool(links or (least < most).any() or is_one_way)


def share_kinds(setups: Setups, links: Setups | None) -> bool:
    kinds = len(kinds_of(setups, links)[0])
    return 1 < kinds <= min(TUNING.most_kinds, len(setups.row) / TUNING.jobs_per_kind)


def sets_of_kinds(grid: SetupGrid) -> Bools:
    """Return a row for each set: each kind alone, and in its cheapest cycles of two and of three.

    The last column, for the machine's start, is in none.
    """
    kinds = grid.gap.shape[1]
    turn = sum(x[:-1] / (x.mean() + 1e-9) for x in (grid.gap, grid.gap_cost))
    turn = turn + np.diag(np.full(kinds, np.inf))
    cycles = [[kind] for kind in range(kinds)]
    for kind in range(kinds):
        of_two = np.argsort(turn[kind] + turn[:, kind])
        of_three = np.argsort(turn[kind, :, None] + turn + turn[:, kind], axis=None)
        cycles += [[kind, other] for other in of_two[: TUNING.cycles]]
        cycles += [[kind, *divmod(others, kinds)] for others in of_three[: TUNING.cycles]]
    sets = np.array([np.isin(np.arange(kinds + 1), cycle) for cycle in cycles])
    return sets[np.sort(np.unique(sets, axis=0, return_index=True)[1])]


@inlined
def _last_exit(grid: SetupGrid, job: int, since: int, until: int) -> int:
    return min(since + grid.job[job, STEPS] // grid.bucket, until)


@compiled
def set_prices(grid: SetupGrid, sets: Bools, cuts: Ints, multipliers: Floats) -> None:
    """Mark where each cut's terms end, and sum those marks from the last bucket to the first."""
    (buckets, n), kinds, job_price = grid.job_price.shape, grid.gap.shape[1], grid.job_price
    marks, price = np.zeros((len(sets), 2, buckets + 1)), np.zeros((2, kinds + 1, kinds + 1))
    job_price[:] = 0.0
    for c in range(len(cuts)):
        job, since, until, value = cuts[c, JOB], cuts[c, FROM], cuts[c, UNTIL], multipliers[n + c]
        job_price[until - 1, job] += value
        job_price[since - 1, job] -= value if since else 0.0
        marks[cuts[c, SET], ENTRY, until] -= value
        marks[cuts[c, SET], EXIT, _last_exit(grid, job, since, until)] += value
    for bucket in range(buckets - 1, -1, -1):
        for job in range(n):
            later = job_price[bucket + 1, job] if bucket < buckets - 1 else -multipliers[job]
            job_price[bucket, job] += later
        for s in range(len(sets)):
            entering, leaving = marks[s, ENTRY, bucket + 1], marks[s, EXIT, bucket + 1]
            for inside in range(kinds if entering or leaving else 0):
                for outside in range(kinds + 1 if sets[s, inside] else 0):
                    price[ENTRY, outside, inside] += entering * (not sets[s, outside])
                    price[EXIT, inside, outside] += leaving * (not sets[s, outside])
        for kind in range(kinds + 1):
            for other in range(kinds):
                grid.turn_price[ENTRY, bucket, kind, other] = price[ENTRY, kind, other]
                grid.turn_price[EXIT, bucket, kind, other] = price[EXIT, kind, other]


@compiled
def slopes_of(grid: SetupGrid, cuts: Ints, counts: Floats) -> Floats:
    """Return by how much these counts miss each job, and break each cut."""
    n, slopes = len(grid.job), np.empty(len(grid.job) + len(cuts))
    for job in range(n):
        slopes[job] = 1 - counts[job, -1]
    for c in range(len(cuts)):
        job, since, until, row = cuts[c, JOB], cuts[c, FROM], cuts[c, UNTIL], n + 2 * cuts[c, SET]
        exits = counts[row + EXIT, _last_exit(grid, job, since, until)]
        slopes[n + c] = counts[job, until] - counts[job, since] - counts[row + ENTRY, until] + exits
    return slopes


@compiled
def take_path(
    grid: SetupGrid, sets: Bools, path: Ints, ends: Ints, average: Floats, share: float
) -> Floats:
    """Give a path this share in the average, and return its own counts."""
    n, counts, kind, free = len(grid.job), np.zeros(average.shape), len(grid.gap) - 1, wide(0)
    for place, job in enumerate(path):
        other, low = grid.job[job, KIND], free - free % grid.block
        counts[job, (ends[place] - grid.job[job, STEPS]) // grid.bucket + 1] += 1
        for s in range(len(sets) if other != kind else 0):
            if sets[s, other] and not sets[s, kind]:
                counts[n + 2 * s + ENTRY, entry_bucket(grid, kind, other, low) + 1] += 1
            elif sets[s, kind] and not sets[s, other]:
                counts[n + 2 * s + EXIT, low // grid.bucket + 1] += 1
        kind, free = other, ends[place]
    for row in range(len(counts)):
        total = 0.0
        for bucket in range(len(counts[row])):
            counts[row, bucket] = total = total + counts[row, bucket]
            average[row, bucket] += share * (total - average[row, bucket])
    return counts


@compiled
def most_violated(grid: SetupGrid, sets: Bools, counts: Floats) -> Ints:
    """Return each job's most violated cut for its own kind, and any more violated for a set."""
    n, cuts, size = len(grid.job), np.zeros((2 * len(grid.job), 5), np.int64), 0
    for job in range(n):
        most, length = TUNING.least_violation, max(grid.job[job, STEPS] // grid.bucket, 1)
        for s in range(len(sets)):
            before, since, row = -np.inf, wide(0), n + 2 * s
            for until in range(length, counts.shape[1] if sets[s, grid.job[job, KIND]] else 0):
                first = until - length
                gain = counts[row + EXIT, _last_exit(grid, job, first, until)] - counts[job, first]
                before, since = max(before, gain), first if gain > before else since
                violation = before + counts[job, until] - counts[row + ENTRY, until]
                if violation > most:
                    most, cut = violation, cuts[size]
                    cut[JOB], cut[SET], cut[FROM], cut[UNTIL] = job, s, since, until
            if s == grid.job[job, KIND] or s == len(sets) - 1:
                size += cuts[size, UNTIL] > 0 if size < len(cuts) else 0
    return cuts[:size]
