"""Schedules, and the one check of feasibility that every result passes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, integers
from onemachine.problem.integers import Jobs, with_far_due_dates
from onemachine.problem.numbers import Ints, to_column, to_user


class Ticks(NamedTuple):
    """A schedule in integers, `scale` of them to the user's unit, with the jobs on that scale."""

    jobs: Jobs
    order: Ints
    end: Ints
    scale: int


class Schedule:
    """A feasible schedule of an instance. Make one with `from_order` or `from_starts`.

    Attributes
    ----------
    instance
        The jobs.
    order
        Job indices, in running order.
    start, end, lateness
        One time for each job, in input order.
    """

    __slots__ = ("_end", "_instance", "_order", "_scale")

    def __init__(self, instance: Instance, order: Ints, end: Ints, scale: int) -> None:
        # `scale` is finer than the instance's where given starts have more decimal places.
        self._instance, self._order, self._end, self._scale = instance, order, end, scale

    @classmethod
    def from_order(cls, instance: Instance, order: Any) -> "Schedule":
        """Run the jobs in this order (indices from 0, or names), each as early as it can start."""
        indices = to_order(instance, order)
        _refuse(order_violations(instance, indices))
        return cls(
            instance,
            indices,
            early_ends(integers(instance).jobs, indices),
            integers(instance).time_scale,
        )

    @classmethod
    def from_starts(cls, instance: Instance, starts: Any) -> "Schedule":
        """Run the jobs at these times, given in input order."""
        schedule = unchecked_schedule(instance, starts)
        _refuse(time_violations(schedule))
        return schedule

    @property
    def instance(self) -> Instance:
        return self._instance

    @property
    def order(self) -> Ints:
        return to_user(self._order, 1)

    @property
    def start(self) -> NDArray[Any]:
        return to_user(self._end - self._jobs.p, self._scale)

    @property
    def end(self) -> NDArray[Any]:
        return to_user(self._end, self._scale)

    @property
    def lateness(self) -> NDArray[Any]:
        """−∞ for a job that has no due date."""
        undated = integers(self._instance).undated
        return to_user(self._end - self._jobs.d, self._scale, undated, -np.inf)

    @property
    def _jobs(self) -> Jobs:
        """The jobs on this schedule's scale."""
        jobs, k = integers(self._instance).jobs, self._scale // integers(self._instance).time_scale
        if k > 1:
            jobs = jobs._replace(r=jobs.r * k, p=jobs.p * k, d=jobs.d * k, start=jobs.start * k)
        undated = integers(self._instance).undated
        if undated is not None and (latest := int(self._end.max())) > jobs.horizon:
            return with_far_due_dates(jobs, undated, latest)
        return jobs

    def value(self, objective: Any = "max-lateness") -> float:
        """Return this schedule's value under an objective."""
        from onemachine.problem.objectives import find_objective

        return find_objective(objective).evaluate(self)

    def __len__(self) -> int:
        return len(self._order)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Schedule)
            and self._instance == other._instance
            and np.array_equal(self._order, other._order)
            and np.array_equal(self.end, other.end)
        )

    def __hash__(self) -> int:
        return hash(self._order.tobytes())

    def __repr__(self) -> str:
        return f"Schedule(order={np.array2string(self._order, threshold=30, separator=', ')})"


def ticks(schedule: Schedule) -> Ticks:
    """Return a schedule in integers."""
    return Ticks(schedule._jobs, schedule._order, schedule._end, schedule._scale)


def early_ends(jobs: Jobs, order: Ints) -> Ints:
    """Return the completion times, in input order, when each job starts as early as it can."""
    p = jobs.p[order]
    work = p.cumsum()
    end = np.empty(len(order), np.int64)
    end[order] = work + np.maximum.accumulate(jobs.r[order] - work + p)
    return end


def to_order(instance: Instance, order: Any) -> Ints:
    """Read job indices or names. Jobs that share a name are taken in input order."""
    if isinstance(order, np.ndarray) and order.dtype.kind == "i" and order.ndim == 1:
        return order.astype(np.int64)
    try:
        entries = list(order)
    except TypeError:
        raise InputError(f"an order is a list of job indices or names, not {order!r}") from None
    named: dict[str, list[int]] = {}
    for place, entry in enumerate(entries):
        if isinstance(entry, str):
            if not named:
                for job in reversed(range(len(instance))):
                    named.setdefault(instance.names[job], []).append(job)
            if entry not in named:
                raise InputError(f"order[{place}]: no job is named {entry!r}; check the spelling")
            entries[place] = named[entry].pop() if len(named[entry]) > 1 else named[entry][0]
    column = to_column("order", entries)
    if column.places:
        raise InputError("an order holds whole job indices; for start times use from_starts")
    return column.digits


def order_violations(instance: Instance, order: Ints) -> Iterator[str]:
    """Say each way in which `order` is not a permutation that keeps the precedences."""
    n, name, arcs = len(instance), integers(instance).name, integers(instance).jobs.arcs
    known = order.view(np.uint64) < n
    if not known.all():
        for job in order[~known]:
            yield f"there is no job with index {job} (they run from 0 to {n - 1})"
        order = order[known]
    count = np.bincount(order, minlength=n)
    if len(order) != n or not count.all():
        for job in np.flatnonzero(count != 1).tolist():
            problem = f"runs {count[job]} times" if count[job] else "is missing"
            yield f"job {name(job)!r} {problem}"
    if len(arcs):
        place = np.full(n, -1)
        place[order] = np.arange(len(order))
        for a, b in arcs[(place[arcs[:, 0]] > place[arcs[:, 1]]) & (place[arcs[:, 1]] >= 0)]:
            yield f"job {name(b)!r} runs before job {name(a)!r}, which must precede it"


def unchecked_schedule(instance: Instance, starts: Any) -> Schedule:
    """Return the schedule with these starts, feasible or not."""
    column = to_column("start", starts)
    n = len(instance)
    if len(column.digits) != n:
        raise InputError(f"{len(column.digits)} starts for {n} jobs; give one for each job")
    own = len(str(integers(instance).time_scale)) - 1
    places = max(column.places, own)
    factor = 10 ** (places - own)
    to_column(
        "start", integers(instance).span * factor
    )  # Refuses a scale on which the times overflow.
    start = column.scaled(places)
    end = start + integers(instance).jobs.p * factor
    return Schedule(instance, np.lexsort((integers(instance).rank(), end, start)), end, 10**places)


def time_violations(schedule: Schedule) -> Iterator[str]:
    """Say each way in which a schedule's times are infeasible."""
    instance, jobs, order, end = schedule.instance, schedule._jobs, schedule._order, schedule._end
    name, start = integers(instance).name, end - jobs.p

    def at(tick: int) -> object:
        time = int(tick) if schedule._scale == 1 else int(tick) / schedule._scale
        return instance.calendar.date(time) if instance.calendar else time

    for job in np.flatnonzero(start < jobs.r).tolist():
        limit = "its release" if jobs.r[job] > jobs.start else "the machine is free"
        yield f"job {name(job)!r} starts at {at(start[job])}, before {limit} at {at(jobs.r[job])}"
    busy = np.maximum.accumulate(end[order])
    for place in np.flatnonzero(start[order[1:]] < busy[:-1]):
        job, other = order[place + 1], order[np.searchsorted(busy, busy[place])]
        yield (
            f"job {name(job)!r} starts at {at(start[job])}, "
            f"while job {name(other)!r} runs until {at(end[other])}"
        )
    for a, b in jobs.arcs[end[jobs.arcs[:, 0]] > start[jobs.arcs[:, 1]]]:
        yield (
            f"job {name(b)!r} starts at {at(start[b])}, "
            f"before job {name(a)!r}, which must precede it, ends at {at(end[a])}"
        )


def _refuse(violations: Iterator[str]) -> None:
    if first := next(violations, None):
        raise InputError(f"the schedule is infeasible: {first}")
