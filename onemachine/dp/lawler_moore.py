"""1||Σ w_j U_j by the dynamic program of Lawler and Moore (1969). O(n·min(Σp, Σw)).

The jobs on time run by due date, so choosing them is a knapsack whose room grows from job to job.
The table runs over time or over weight, whichever is shorter. Where both are long, only the pairs
of time and weight that no other beats are kept.
"""

import numpy as np

from onemachine.compiled.jit import INFINITY
from onemachine.control.run import Run, StoppedError
from onemachine.heuristics.ratios import ratio_order
from onemachine.heuristics.shedding import Queue, shed
from onemachine.problem.numbers import Bools, Ints

# A pass over a longer table is slow to stop, and most of its entries are beaten.
WIDEST_TABLE = 4_000_000
# The arrays of one step, for each entry of the table and for each label.
BYTES_PER_ENTRY, BYTES_PER_LABEL = 32, 128


def run(run: Run) -> None:
    """A greedy schedule and a bound come first. They are all there is if memory runs out."""
    queue = Queue.of(run.jobs)
    w = run.jobs.w[queue.job]
    _begin(run, queue, w)
    if run.done:
        return
    unit = int(np.gcd.reduce(queue.p)) or 1
    p, w = queue.p // unit, w // (int(np.gcd.reduce(w)) or 1)
    d = np.minimum(queue.d // unit, p.cumsum())
    over_time = bool(d[-1] <= w.sum())
    widths = (d if over_time else w.cumsum()) + 1
    size = widths.sum(dtype=float) / 8 + BYTES_PER_ENTRY * int(widths[-1])
    if widths[-1] <= min(WIDEST_TABLE, 2 ** min(len(p), 62)) and size <= run.settings.memory_limit:
        on_time = _by_table(run, p, d, w, over_time)
    elif (labelled := _by_labels(run, p, d, w)) is not None:
        on_time = labelled
    else:
        return
    run.prove(run.offer(queue.order(on_time, run.jobs.n)))


def _begin(run: Run, queue: Queue, w: Ints) -> None:
    """Shed the jobs of least weight for their length: whole for a schedule, in part for a bound."""
    p, worth = queue.p, np.empty_like(w)
    worth[ratio_order(p, w)] = -np.arange(len(w))
    run.offer(queue.order(shed(p, queue.d, worth, False, run.meter) == 0, run.jobs.n))
    lost = shed(p, queue.d, worth, True, run.meter)
    cut = np.flatnonzero(lost)
    shares = zip(w[cut].tolist(), lost[cut].tolist(), p[cut].tolist())
    run.prove(int(run.jobs.w.sum() - w.sum()) + sum(a * b // c for a, b, c in shares))


def _by_table(run: Run, p: Ints, d: Ints, w: Ints, over_time: bool) -> Bools:
    """`least` holds each time's most weight, negated; or each weight's least time."""
    steps, costs, lasts = (p, -w, d) if over_time else (w, p, w.cumsum())
    limits = np.zeros_like(d) if over_time else d
    least, taken = np.full(lasts[-1] + 1, INFINITY), []
    least[0] = 0
    for step, cost, last, limit in zip(*(x.tolist() for x in (steps, costs, lasts, limits))):
        before, after = least[: last + 1 - step], least[step : last + 1]
        with_job = before + cost
        better = (with_job < after) & (with_job <= limit) & (before < INFINITY)
        np.putmask(after, better, with_job)
        taken.append(np.packbits(better, bitorder="little"))
        if run.stopped:
            raise StoppedError
    at = int(least.argmin() if over_time else np.flatnonzero(least < INFINITY)[-1])
    on_time = np.zeros(len(p), bool)
    for job in reversed(range(len(p))):
        origin = at - int(steps[job])
        if origin >= 0 and at <= lasts[job] and int(taken[job][origin >> 3]) >> (origin & 7) & 1:
            on_time[job], at = True, origin
    return on_time


def _by_labels(run: Run, p: Ints, d: Ints, w: Ints) -> Bools | None:
    """Labels rise in both time and weight. Return None if memory runs out."""
    time, weight = np.zeros(1, np.int64), np.zeros(1, np.int64)
    trail, room = [], run.settings.memory_limit
    for length, due, gain in zip(p.tolist(), d.tolist(), w.tolist()):
        if run.stopped:
            raise StoppedError
        count, fit = len(time), np.searchsorted(time, due - length, "right")
        if BYTES_PER_LABEL * count > room:
            return None
        time, weight = np.append(time, time[:fit] + length), np.append(weight, weight[:fit] + gain)
        by_time = np.argsort(time, kind="stable")
        most = np.maximum.accumulate(weight[by_time])
        kept = by_time[np.append(True, most[1:] > most[:-1])]
        kept = kept[np.append(np.diff(time[kept]) > 0, True)]
        time, weight = time[kept], weight[kept]
        trail.append((count, kept.astype(np.min_scalar_type(2 * count))))
        room -= trail[-1][1].nbytes
    on_time, at = np.zeros(len(p), bool), len(time) - 1
    for job, (count, origins) in reversed(list(enumerate(trail))):
        on_time[job], at = divmod(int(origins[at]), count)
    return on_time
