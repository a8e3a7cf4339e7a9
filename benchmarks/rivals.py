"""Two simple rivals that share no search with the engines: one-pass rules, and annealing of blocks.

Both return the value of their best order that keeps all rules, or None.
"""

import math
import time
from collections.abc import Iterator

import numba
import numpy as np

import onemachine as om
from onemachine.problem.instance import integers

KINDS = ("lmax", "wtmax", "cmax", "twt", "twc", "wu", "et")
STEPS = 5000  # Between two looks at the clock.


def _value(jobs: om.Instance, objective: str, order: np.ndarray) -> float | None:
    try:
        return om.Schedule.from_order(jobs, order).value(objective)
    except om.InputError:
        return None


def _first_fit(jobs: om.Instance) -> np.ndarray:
    """Pack the jobs, longest first, into the stretches between breaks."""
    edges = np.array([jobs.start, *np.ravel(jobs.breaks), math.inf]).reshape(-1, 2)
    room, stretch = edges[:, 1] - edges[:, 0], np.zeros(len(jobs), int)
    for job in np.argsort(-jobs.processing):
        stretch[job] = np.argmax(room >= jobs.processing[job])
        room[stretch[job]] -= jobs.processing[job]
    return np.argsort(stretch, kind="stable")


def _orders(jobs: om.Instance) -> Iterator[np.ndarray]:
    family = np.unique(jobs.family or [""] * len(jobs), return_inverse=True)[1]
    due = np.minimum(jobs.due, jobs.deadline)
    for key in (due, jobs.deadline, jobs.release, jobs.processing / jobs.weight):
        yield np.argsort(key, kind="stable")
        for buckets in (1, 3, 10, 30, 100) if jobs.family else ():
            bucket = np.argsort(np.argsort(key, kind="stable")) * buckets // len(jobs)
            yield np.lexsort((key, family, bucket))
    yield _first_fit(jobs)


def best_rule(jobs: om.Instance, objective: str) -> float | None:
    """Sort by a key, also by its buckets and then by family; or pack by first fit decreasing."""
    orders = map(integers(jobs).keeping_precedences, _orders(jobs))
    values = (_value(jobs, objective, order) for order in orders)
    return min((value for value in values if value is not None), default=None)


@numba.njit
def _below(limit):
    return int(np.random.random() * limit)


@numba.njit
def _batch_length(family, first):
    length = 1
    while first + length < len(family) and family[first + length] == family[first] and _below(8):
        length += 1
    return length


@numba.njit
def _draw(family):
    """Return the blocks [a, b) and [c, d), given each place's family; or else a = d.

    They tend to be batches, and to land beside their own family or between two batches.
    """
    n, way, a = len(family), _below(100), _below(len(family))
    is_batch = way < 35
    while is_batch and a and family[a - 1] == family[a] and _below(8):
        a -= 1
    b = a + _batch_length(family, a) if is_batch else min(a + 1 + (way < 45) * _below(12), n)
    reach, step = min(n, 25) if _below(3) else n, 2 * _below(2) - 1
    c, seeks_edge = a + _below(2 * reach + 1) - reach, is_batch and _below(2) == 0
    for _ in range(20 if _below(4) else 0):
        if not 0 < c < n or (family[c] != family[c - 1] if seeks_edge else family[c] == family[a]):
            break
        c += step
    if not 0 <= c < n:
        return a, a, a, a
    d = c if _below(3) else c + (_batch_length(family, c) if is_batch else 1)
    if c == d and _below(4) == 0:
        c = d = c + 1
    a, b, c, d = (a, b, c, d) if a <= c else (c, d, a, b)
    return (a, b, c, d) if b < c or (b == c and a < b and c < d) else (a, a, a, a)


@numba.njit
def _anneal(kind, order, best, data, steps, temperature, least):
    """Make so many steps. Return the least value of an order that keeps all rules, now in `best`.

    Row k of `now` holds the time, the sum, the maximum and the misses after k places.
    """
    job, setups, real_end, room, arcs = data
    n, horizon, trial, place = len(order), len(room) - 1, order.copy(), order.copy()
    now, new, family = np.zeros((n + 1, 4)), np.zeros((n + 1, 4)), job[order, 6]
    now[0, 2], value = -1e15 * (kind < 3), np.inf
    for step in range(steps):
        a, b, c, d = _draw(family) if step else (0, 0, n, n)
        if a == d:
            continue
        k = a
        for low, high in ((c, d), (b, c), (a, b)):
            for old in range(low, high):
                trial[k], k = order[old], k + 1
        # The threshold is drawn first, so that timing can stop as soon as the move has lost.
        threshold = value - temperature * math.log(1 - np.random.random())
        time, total, worst, missed = int(now[a, 0]), now[a, 1], now[a, 2], now[a, 3]
        before, is_lost = family[a - 1] if a else len(setups) - 1, False
        for k in range(a, n):
            j = trial[k] if k < d else order[k]
            time, before = max(time + setups[before, job[j, 6]], job[j, 0]), job[j, 6]
            while job[j, 5] and time < horizon and room[time] < job[j, 1]:
                time += room[time]
            time = min(time + job[j, 1], horizon)
            late, w = real_end[time] - job[j, 2], job[j, 3]
            if kind < 3:
                own = late if kind == 0 else w * max(late, 0) if kind == 1 else real_end[time]
                worst = max(worst, own)
            else:
                tardy = (
                    real_end[time] if kind == 4 else int(late > 0) if kind == 5 else max(late, 0)
                )
                total += w * tardy + (max(-late, 0) if kind == 6 else 0)
            if time > job[j, 4]:
                total, missed = total + 200 + 60 * (time - job[j, 4]), missed + 1
            new[k + 1, 0], new[k + 1, 1], new[k + 1, 2], new[k + 1, 3] = time, total, worst, missed
            is_no_better = k >= d and time >= now[k + 1, 0] and kind != 6
            is_lost = total + worst + is_no_better * (now[n, 1] - now[k + 1, 1]) > threshold
            if is_lost:
                break
        for k in range(n if len(arcs) and not is_lost else 0):
            place[trial[k] if a <= k < d else order[k]] = k
        for arc in range(0 if is_lost else len(arcs)):
            is_lost = is_lost or place[arcs[arc, 0]] > place[arcs[arc, 1]]
        if not is_lost:
            for k in range(a, d):
                order[k], family[k] = trial[k], job[trial[k], 6]
            now[a + 1 :], value = new[a + 1 :], total + worst
            if value < least and not missed:
                least, best[:] = value, order
    return least


def annealing(jobs: om.Instance, objective: str, limit: float) -> float | None:
    """Cool geometrically from the order by due date. The jobs have whole times, from 0."""
    data, kind, n = integers(jobs), KINDS.index(objective), len(jobs)
    work, (_, p, d, w) = data.work, data.jobs.rpdw
    _, one, family = np.unique(jobs.family or [""] * n, return_index=True, return_inverse=True)
    setups = np.vstack((work.setups.between(one[:, None], one), work.setups.first[one]))
    job = np.column_stack((work.r, p, d, w, work.latest, work.unpausable_length, family))
    times, at = np.arange(work.horizon + 1), np.append(work.clock.at, 2**40)
    room = at[np.searchsorted(at, times, "right")] - times
    arrays = job, setups, work.clock.ends(times), room, data.jobs.arcs
    by_due = data.keeping_precedences(
        np.argsort(np.minimum(jobs.due, jobs.deadline), kind="stable")
    )
    # A changeover delays many jobs, so a sum with changeovers needs more heat.
    heat = 15 if jobs.family and kind > 2 else 1
    first = w.mean() if kind == 5 else heat * p.mean() * (1 if kind in (0, 2) else w.mean())
    best, coolings = by_due.copy(), 3 if n < 100 else 1
    least = _anneal(kind, by_due.copy(), best, arrays, 1, 0.0, math.inf)
    for _ in range(coolings):
        order, began = by_due.copy(), time.perf_counter()
        while (share := (time.perf_counter() - began) * coolings / limit) < 1:
            least = _anneal(kind, order, best, arrays, STEPS, first * 0.02**share, least)
    return _value(jobs, objective, best)
