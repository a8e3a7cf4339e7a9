"""1|r_j, deadlines|– where pinned jobs leave gaps that the others must fill almost exactly.

That is an exact cover, and belief propagation guesses one. Each gap counts, by subset sum, its
fillings with and without each job, and each job weighs its gaps by those odds. Feeding the beliefs
back, ever more strongly, makes them settle. A sweep takes O(Σ room × candidates) over the gaps.
"""

from typing import NamedTuple

import numpy as np

from onemachine.compiled.jit import compiled, leaf, tick
from onemachine.compiled.windows import Windows
from onemachine.control.run import stopped
from onemachine.problem.numbers import Floats, Ints

# A round begins from no beliefs, and ends with their feedback at this power.
SWEEPS, LAST_FEEDBACK = 100, 0.5
# Random tastes, of this spread in the logarithm, tell like jobs apart and vary the rounds.
TASTE = 1.5
# No odds pass this or its inverse, so that a wrong belief can still be overturned.
CERTAIN = 1e12
# A gap whose fillings are all less likely than this keeps its odds as they were.
NEGLIGIBLE = 1e-280
# What a sweep costs in calls alone, in cells of a table.
CALL_COST = 50_000
MOST_CHOICES, LARGEST_TABLE = 200_000, 4_000_000


class Choices(NamedTuple):
    """The pairs of a free job and a gap that it fits, by job. Times count from the gap's opening.

    Job j has the choices from ``of_job[j]`` up to ``of_job[j + 1]``. Likewise `of_gap` cuts up
    `by_gap`, which lists each gap's choices in the order in which they would run.
    """

    job: Ints
    gap: Ints
    r: Ints
    p: Ints
    d: Ints
    of_job: Ints
    of_gap: Ints
    by_gap: Ints
    room: Ints


class Beliefs(NamedTuple):
    """For each choice: the odds that its gap gives it, and the weight that its job does."""

    odds: Floats
    weight: Floats


def covering_order(jobs: Windows, work: int, rng: np.random.Generator, meter: Ints) -> Ints:
    """Return an order on time, or an empty one if the jobs do not suit or `work` finds none."""
    r, p, d = jobs.r, jobs.p, jobs.d
    pinned = d - r == p
    walls, free = np.flatnonzero(pinned), np.flatnonzero(~pinned)
    if not len(walls) or not len(free) or len(jobs.before):
        return free[:0]
    if not 0 <= d.max() - r.min() - p.sum() <= p.mean():
        return free[:0]
    walls = walls[np.lexsort((d[walls], r[walls]))]
    opens, closes = np.append(r.min(), d[walls]), np.append(r[walls], d.max())
    if (opens > closes).any():
        return free[:0]
    unit = int(np.gcd.reduce(np.append(p[free], closes - opens))) or 1
    choices = _choices(r[free], p[free], d[free], opens, closes, unit)
    chosen = None if choices is None else _cover(choices, work, rng, meter)
    if choices is None or chosen is None:
        return free[:0]
    return np.insert(
        free[choices.job[chosen]],
        np.searchsorted(choices.gap[chosen], np.arange(len(walls)), "right"),
        walls,
    )


def _choices(r: Ints, p: Ints, d: Ints, opens: Ints, closes: Ints, unit: int) -> Choices | None:
    """List the choices, unless they are too many or a job has none."""
    first = np.searchsorted(closes, r + p)
    count = (np.searchsorted(opens, d - p, "right") - first).clip(0)
    if count.sum() > MOST_CHOICES:
        return None
    job = np.repeat(np.arange(len(p)), count)
    gap = np.arange(len(job)) + (first + count - count.cumsum())[job]
    r = -((opens[gap] - r[job]).clip(max=0) // unit)
    d = (np.minimum(d[job], closes[gap]) - opens[gap]) // unit
    fits = r + p[job] // unit <= d
    job, gap, r, d = job[fits], gap[fits], r[fits], d[fits]
    of_job = np.searchsorted(job, np.arange(len(p) + 1))
    if not np.diff(of_job).all():
        return None
    by_gap = np.argsort(gap, kind="stable")
    of_gap = np.searchsorted(gap[by_gap], np.arange(len(opens) + 1))
    room = (closes - opens) // unit
    return Choices(job, gap, r, p[job] // unit, d, of_job, of_gap, by_gap, room)


def _running_order(choices: Choices, rng: np.random.Generator) -> Ints:
    """Order each gap by the middles of the windows: early deadlines first, late releases last.

    That loses no filling, unless a window has both its ends inside the gap. Such a job cuts the
    order in two, and each other job takes a side at random.
    """
    _, gap, r, p, d, *_, room = choices
    cuts = (r > 0) & (d < room[gap])
    share = np.where(cuts, 0.5, rng.random(len(gap)))
    middle = (room.cumsum() - room)[gap] + r + p / 2 + share * (d - r - p)
    return np.lexsort((r + d, cuts, np.searchsorted(np.sort(middle[cuts]), middle), gap))


def _cover(choices: Choices, work: int, rng: np.random.Generator, meter: Ints) -> Ints | None:
    """Return one choice for each job, in running order."""
    job, firsts, room = choices.job, choices.of_job[:-1], choices.room
    cells = (np.diff(choices.of_gap) + 3.0) * (room + 1)
    sweep_cost = CALL_COST + cells.sum() + np.square(np.diff(choices.of_job)).sum()
    rounds = int(work / SWEEPS / sweep_cost)
    if not rounds or cells.max() > LARGEST_TABLE:
        return None
    table, idle = np.empty(int(cells.max())), int(room.sum() - choices.p[firsts].sum())
    # Each unit left idle makes a filling less likely, so that the gaps share what there is.
    thrift = idle / (idle + np.count_nonzero(room) + 1)
    for _ in range(rounds):
        choices = choices._replace(by_gap=_running_order(choices, rng))
        taste = rng.lognormal(0, TASTE, len(job))
        beliefs = odds, weight = Beliefs(np.ones(len(job)), np.ones(len(job)))
        for feedback in np.linspace(0, LAST_FEEDBACK, SWEEPS):
            _sweep(choices, beliefs, rng.permutation(len(room)), thrift, table, meter)
            if stopped(meter):
                return None
            belief = odds * weight
            belief /= np.maximum.reduceat(belief, firsts)[job]
            chosen = choices.by_gap[belief[choices.by_gap] == 1]
            if len(chosen) == len(firsts) and _on_time(choices, chosen):
                return chosen
            weight[:] = taste * np.maximum(belief * taste, 1 / CERTAIN) ** feedback
    return None


@compiled
def _on_time(choices: Choices, chosen: Ints) -> bool:
    gap, time = -1, 0
    for c in chosen:
        if choices.gap[c] != gap:
            gap, time = choices.gap[c], 0
        time = max(time, choices.r[c]) + choices.p[c]
        if time > choices.d[c]:
            return False
    return True


@compiled
def _sweep(
    choices: Choices, beliefs: Beliefs, gaps: Ints, thrift: float, table: Floats, meter: Ints
) -> None:
    """Renew the odds of each gap in turn."""
    for gap in gaps:
        own = choices.by_gap[choices.of_gap[gap] : choices.of_gap[gap + 1]]
        width = choices.room[gap] + 1
        if tick(meter, (len(own) + 1) * width):
            return
        _count_forward(choices, beliefs, own, width, table)
        _count_back(choices, beliefs, own, width, thrift, table)


@leaf
def _shares(choices: Choices, beliefs: Beliefs, c: int) -> tuple[float, float]:
    """Return the chances that a job takes a choice, and that it does not, by its other gaps."""
    job, here, elsewhere = choices.job[c], beliefs.weight[c], beliefs.weight[c] / CERTAIN
    for other in range(choices.of_job[job], choices.of_job[job + 1]):
        if other != c:
            elsewhere += beliefs.odds[other] * beliefs.weight[other]
    return here / (here + elsewhere), elsewhere / (here + elsewhere)


@leaf
def _count_forward(
    choices: Choices, beliefs: Beliefs, own: Ints, width: int, table: Floats
) -> None:
    """Row k of the table gets the chance that the first k choices fill each length of time."""
    for time in range(width):
        table[time] = time == 0
    for k in range(len(own)):
        c, row, following = own[k], table[k * width :][:width], table[(k + 1) * width :]
        takes, leaves = _shares(choices, beliefs, c)
        r, p, d = choices.r[c], choices.p[c], choices.d[c]
        _scale(following, leaves, row)
        _add(following[r + p :], takes, row[r : d - p + 1])


@leaf
def _count_back(
    choices: Choices, beliefs: Beliefs, own: Ints, width: int, thrift: float, table: Floats
) -> None:
    """Set the odds. `rest` holds the chance that the later choices fill the gap from each time."""
    last = table[len(own) * width :]
    rest, spare, chance = last[width : 2 * width], last[2 * width : 3 * width], 1.0
    for time in range(width - 1, -1, -1):
        rest[time], chance = chance, chance * thrift if chance * CERTAIN > 1 else 0.0
    total = _dot(last[:width], rest)
    if total < NEGLIGIBLE:
        return
    for k in range(len(own) - 1, -1, -1):
        c, row = own[k], table[k * width :]
        takes, leaves = _shares(choices, beliefs, c)
        r, p, d = choices.r[c], choices.p[c], choices.d[c]
        inside = _dot(row[r : d - p + 1], rest[r + p :]) / total
        odds = inside * leaves / max(1 - takes * inside, 1 / CERTAIN)
        beliefs.odds[c] = min(max(odds, 1 / CERTAIN), CERTAIN)
        _scale(spare, leaves, rest)
        _add(spare[r:], takes, rest[r + p : d + 1])
        rest, spare = spare, rest


@leaf
def _scale(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(source)):
        target[i] = factor * source[i]


@leaf
def _add(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(source)):
        target[i] += factor * source[i]


@leaf
def _dot(x: Floats, y: Floats) -> float:
    """Four sums run side by side, since the compiler may not reorder one."""
    a = b = c = d = 0.0
    for quarter in range(len(x) // 4):
        i = 4 * quarter
        a, b = a + x[i] * y[i], b + x[i + 1] * y[i + 1]
        c, d = c + x[i + 2] * y[i + 2], d + x[i + 3] * y[i + 3]
    for i in range(len(x) // 4 * 4, len(x)):
        a += x[i] * y[i]
    return a + b + c + d
