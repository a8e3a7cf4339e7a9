"""The one check of feasibility that every result and every plan passes."""

from collections.abc import Iterator

import numpy as np

from onemachine.problem.instance import Instance, integers
from onemachine.problem.integers import Ticks, running
from onemachine.problem.machine import NO_BREAKS
from onemachine.problem.numbers import Bools, Ints
from onemachine.problem.rules import NEVER
from onemachine.problem.work import WorkClock

MOST_TIE_STEPS = 20_000


def clock_of(instance: Instance, until: int, scale: int) -> WorkClock:
    """Return the working clock up to a time, both on a scale at least as fine as the jobs'."""
    data = integers(instance)
    if data.rules is None:
        return WorkClock.without(NO_BREAKS)
    k = scale // data.time_scale
    if until > data.horizon * k:
        return WorkClock.without(data.rules.machine.stops(until // k + 1) * k)
    return data.rules.work.clock if k == 1 else WorkClock.without(data.rules.stops * k)


def order_violations(
    instance: Instance, order: Ints, optional: Bools | None = None
) -> Iterator[str]:
    """Say each way in which `order` is not a permutation that keeps the precedences.

    It may leave out the `optional` jobs.
    """
    n, name, arcs = len(instance), integers(instance).name, integers(instance).jobs.arcs
    known = order.view(np.uint64) < n
    if not known.all():
        for job in order[~known]:
            yield f"there is no job with index {job} (they run from 0 to {n - 1})"
        order = order[known]
    count = np.bincount(order, minlength=n)
    if len(order) != n or not count.all():
        wrong = count != 1 if optional is None else (count > 1) | ((count == 0) & ~optional)
        for job in np.flatnonzero(wrong).tolist():
            problem = f"runs {count[job]} times" if count[job] else "is missing"
            yield f"job {name(job)!r} {problem}"
    if len(arcs):
        place = np.full(n, -1)
        place[order] = np.arange(len(order))
        for a, b in arcs[(place[arcs[:, 0]] > place[arcs[:, 1]]) & (place[arcs[:, 1]] >= 0)]:
            yield f"job {name(b)!r} runs before job {name(a)!r}, which must precede it"
        if optional is not None:
            for a, b in arcs[(optional & (place < 0))[arcs[:, 0]] & (place[arcs[:, 1]] >= 0)]:
                yield f"job {name(b)!r} runs, but job {name(a)!r}, which must precede it, does not"


class _Words:
    """Jobs and times as a message shows them."""

    def __init__(self, instance: Instance, scale: int) -> None:
        self.instance, self.scale = instance, scale

    def job(self, job: int) -> str:
        return f"job {integers(self.instance).name(job)!r}"

    def amount(self, tick: int) -> float:
        return int(tick) if self.scale == 1 else int(tick) / self.scale

    def at(self, tick: int) -> object:
        calendar = self.instance.calendar
        return calendar.date(self.amount(tick)) if calendar else self.amount(tick)


def of_early_ends(instance: Instance, order: Ints, end: Ints) -> Iterator[str]:
    """Say which of the shop's rules the early schedule with these ends breaks."""
    data = integers(instance)
    if data.rules is None or not data.rules.in_force:
        return
    clock, say = data.rules.work.clock, _Words(instance, data.time_scale)
    start = clock.begins(clock.working(end) - data.jobs.p)
    yield from _forbidden(instance, say, order)
    yield from _missed(instance, say, running(order, len(end)), start, end, 1)


def _forbidden(instance: Instance, say: _Words, order: Ints) -> Iterator[str]:
    rules = integers(instance).rules
    assert rules is not None
    if rules.setups.forbidden is None:
        return
    keys = instance.family or instance.names
    for place in np.flatnonzero(rules.setups.forbidden.along(order)).tolist():
        job, before = order[place], order[place - 1]
        where = f"straight after {say.job(before)}" if place else "first"
        label = repr(keys[before]) if place else f"the loaded {instance.loaded!r}"
        yield f"{say.job(job)} runs {where}, but {keys[job]!r} may not follow {label}"


def _missed(
    instance: Instance, say: _Words, runs: Bools, start: Ints, end: Ints, k: int
) -> Iterator[str]:
    rules = integers(instance).rules
    assert rules is not None
    for job in np.flatnonzero(runs & (rules.last_end < NEVER)).tolist():
        if end[job] > (last := int(rules.last_end[job]) * k):
            limit = (
                "its deadline"
                if rules.deadline[job] == rules.last_end[job]
                else "the last shift ends"
            )
            yield f"{say.job(job)} ends at {say.at(end[job])}, after {limit} at {say.at(last)}"
    for job in np.flatnonzero(runs & (rules.fixed_start < NEVER)).tolist():
        if start[job] != (fixed := int(rules.fixed_start[job]) * k):
            yield (
                f"{say.job(job)} starts at {say.at(start[job])}, "
                f"not at its fixed start, {say.at(fixed)}"
            )


def setup_begins(instance: Instance, times: Ticks, clock: WorkClock) -> Ints:
    """Return the working time from which each place's setup can run."""
    jobs, order, end, _ = times
    free = np.append(jobs.start, end[order])[:-1]
    return clock.working(np.maximum(free, jobs.r[order]) if instance.setup_after_release else free)


def of_times(instance: Instance, times: Ticks, start: Ints) -> Iterator[str]:
    """Say each way in which a schedule with these starts is infeasible."""
    (jobs, order, end, scale), data = times, integers(instance)
    say, runs = _Words(instance, scale), running(order, jobs.n)
    if len(order) < jobs.n:
        yield from order_violations(instance, order, data.optional)

    def starts(job: int) -> str:
        return f"{say.job(job)} starts at {say.at(start[job])}"

    for job in np.flatnonzero(runs & (start < jobs.r)).tolist():
        limit = "its release" if jobs.r[job] > jobs.start else "the machine is free"
        yield f"{starts(job)}, before {limit} at {say.at(jobs.r[job])}"
    busy = np.maximum.accumulate(end[order])
    for place in np.flatnonzero(start[order[1:]] < busy[:-1]).tolist():
        job, other = order[place + 1], order[np.searchsorted(busy, busy[place])]
        yield f"{starts(job)}, while {say.job(other)} runs until {say.at(end[other])}"
    linked = runs[jobs.arcs].all(axis=1)
    gap = start[jobs.arcs[:, 1]] - end[jobs.arcs[:, 0]]
    for a, b in jobs.arcs[linked & (gap < 0)]:
        yield f"{starts(b)}, before {say.job(a)}, which must precede it, ends at {say.at(end[a])}"
    if data.rules is None or not len(order):
        return
    k, clock = scale // data.time_scale, clock_of(instance, int(end.max()), scale)
    for arc in np.flatnonzero(linked & (gap >= 0) & (gap < data.lags * k)).tolist():
        a, b = jobs.arcs[arc]
        yield (
            f"{starts(b)}, only {say.amount(gap[arc])} after {say.job(a)} ends; "
            f"the lag is {say.amount(data.lags[arc] * k)}"
        )
    begin = clock.working(start)
    for job in np.flatnonzero(resting := runs & (clock.begins(begin) != start)).tolist():
        yield f"{starts(job)}, when the machine stands"
    unbroken = runs & ~data.rules.pausable
    for job in np.flatnonzero(unbroken & ~resting & (end - start > jobs.p)).tolist():
        yield f"{starts(job)} and runs into a break, but it cannot pause"
    yield from _forbidden(instance, say, order)
    setup, forbidden = data.rules.setups.along(order) * k, data.rules.setups.forbidden
    setup = setup * ~forbidden.along(order) if forbidden else setup
    room = begin[order] - setup_begins(instance, times, clock)
    for place in np.flatnonzero((room >= 0) & (room < setup)).tolist():
        yield (
            f"{starts(order[place])}, with {say.amount(room[place])} of working time "
            f"for a setup that takes {say.amount(setup[place])}"
        )
    yield from _missed(instance, say, runs, start, end, k)


def with_ties_settled(instance: Instance, times: Ticks, start: Ints) -> Ints:
    """Return the order, with jobs of no length at one instant moved until they may follow."""
    (jobs, order, end, scale), data = times, integers(instance)
    assert data.rules is not None
    opens = np.append(True, (np.diff(start[order]) != 0) | (np.diff(end[order]) != 0))
    if opens.all() or not len(order):
        return order
    clock, setups = clock_of(instance, int(end.max()), scale), data.rules.setups
    begin, finish, k = clock.working(start), clock.working(end), scale // data.time_scale
    groups, group = np.split(order, np.flatnonzero(opens)[1:]), opens.cumsum() - 1
    path: list[int] = []
    placed, tried = np.zeros(jobs.n, bool), [0]
    ready = clock.working(jobs.r) if instance.setup_after_release else 0 * begin + jobs.start
    for _ in range(MOST_TIE_STEPS + 2 * jobs.n):
        if len(path) == len(order) or not tried:
            break
        if tried[-1] == len(tied := groups[group[len(path)]]):
            tried.pop()
            placed[path[-1:]], path[-1:] = False, []
            continue
        job, tried[-1] = int(tied[tried[-1]]), tried[-1] + 1
        setup = setups.between(path[-1], job) if path else setups.first[job]
        fits = max(finish[path[-1]] if path else jobs.start, ready[job]) + setup * k <= begin[job]
        if forbidden := setups.forbidden:
            fits &= not forbidden.along(np.array([*path[-1:], job]))[-1]
        if fits and not placed[job] and placed[jobs.arcs[jobs.arcs[:, 1] == job, 0]].all():
            path.append(job)
            tried.append(0)
            placed[job] = True
    return np.array(path, np.int64) if len(path) == len(order) else order
