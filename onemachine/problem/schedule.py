"""Schedules: made from an order or from starts, and read in the user's units or in integers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onemachine.problem import violations
from onemachine.problem.errors import InputError
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import Instance, integers
from onemachine.problem.integers import Integers, Jobs, Ticks, running, with_far_due_dates
from onemachine.problem.numbers import Ints, to_column, to_user, without_blanks
from onemachine.problem.rules import Rule
from onemachine.problem.violations import clock_of, order_violations


class Schedule:
    """A feasible schedule of an instance. Make one with `from_order` or `from_starts`.

    Attributes
    ----------
    instance
        The jobs.
    order
        Job indices, in running order.
    rejected
        The indices of the jobs that do not run.
    start, end, lateness, setup
        One time for each job, in input order. A rejected job's are NaN.
    """

    __slots__ = ("_end", "_instance", "_order", "_scale")

    def __init__(self, instance: Instance, order: Ints, end: Ints, scale: int) -> None:
        # `scale` is finer than the instance's where given starts have more decimal places.
        self._instance, self._order, self._end, self._scale = instance, order, end, scale

    @classmethod
    def from_order(cls, instance: Instance, order: Any) -> "Schedule":
        """Run the jobs in this order (indices from 0, or names), each as early as it can start.

        A job that has a rejection cost may be left out.
        """
        schedule = early_schedule(instance, order)
        _refuse(violations.of_early_ends(instance, schedule._order, schedule._end))
        return schedule

    @classmethod
    def from_starts(cls, instance: Instance, starts: Any) -> "Schedule":
        """Run the jobs at these times, given in input order. NaN or None rejects a job."""
        return timed_schedule(instance, starts)

    @property
    def instance(self) -> Instance:
        return self._instance

    @property
    def order(self) -> Ints:
        return to_user(self._order, 1)

    @property
    def rejected(self) -> Ints:
        return to_user(np.delete(np.arange(len(self._end)), self._order), 1)

    def _times(self, times: Any, scale: int) -> NDArray[Any]:
        n = len(self._end)
        return to_user(times, scale, None if len(self) == n else ~running(self._order, n))

    @property
    def start(self) -> NDArray[Any]:
        return self._times(starts_of(self), self._scale)

    @property
    def end(self) -> NDArray[Any]:
        return self._times(self._end, self._scale)

    @property
    def lateness(self) -> NDArray[Any]:
        """−∞ for a job that has no due date."""
        undated = integers(self._instance).undated
        return self._times(to_user(self._end - self._jobs.d, self._scale, undated, -np.inf), 1)

    @property
    def setup(self) -> NDArray[Any]:
        return self._times(setups_of(self), self._scale)

    @property
    def _jobs(self) -> Jobs:
        """The jobs on this schedule's scale."""
        data = integers(self._instance)
        jobs, k = data.jobs, self._scale // data.time_scale
        if k > 1:
            jobs = jobs._replace(r=jobs.r * k, p=jobs.p * k, d=jobs.d * k, start=jobs.start * k)
        if data.undated is not None and (latest := int(self._end.max())) > data.horizon * k:
            return with_far_due_dates(jobs, data.undated, latest)
        return jobs

    def value(self, objective: Any = "max-lateness") -> float:
        """Return this schedule's value under an objective."""
        return find_objective(objective).evaluate(self._instance, ticks(self))

    def to_frame(self) -> Any:
        """Return a pandas data frame of the jobs: those that run, in order, then the rejected."""
        from onemachine.io.write.notebook import schedule_frame

        return schedule_frame(self)

    def __len__(self) -> int:
        return len(self._order)

    def __bool__(self) -> bool:
        return bool(len(self._end))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Schedule)
            and self._instance == other._instance
            and np.array_equal(self._order, other._order)
            and np.array_equal(self.end, other.end, equal_nan=True)
        )

    def __hash__(self) -> int:
        return hash(self._order.tobytes())

    def __repr__(self) -> str:
        return f"Schedule(order={np.array2string(self._order, threshold=30, separator=', ')})"


def ticks(schedule: Schedule) -> Ticks:
    """Return a schedule in integers."""
    return Ticks(schedule._jobs, schedule._order, schedule._end, schedule._scale)


def starts_of(schedule: Schedule) -> Ints:
    """Return the starts in input order, on the schedule's scale."""
    p, end = schedule._jobs.p, schedule._end
    if Rule.BREAKS not in integers(schedule.instance).in_force or not len(p):
        return end - p
    clock = clock_of(schedule.instance, int(end.max()), schedule._scale)
    return np.where(p > 0, clock.begins(clock.working(end) - p), end)


def setups_of(schedule: Schedule) -> Ints:
    """Return the setups in input order, on the schedule's scale."""
    data, setups = integers(schedule.instance), np.zeros_like(schedule._end)
    if data.rules is not None:
        setups[schedule._order] = data.rules.setups.along(schedule._order)
    return setups * (schedule._scale // data.time_scale)


def early_schedule(instance: Instance, order: Any) -> Schedule:
    """Like `Schedule.from_order`, but the schedule may miss deadlines and fixed starts."""
    indices, data = to_order(instance, order), integers(instance)
    _refuse(order_violations(instance, indices, data.optional))
    return Schedule(instance, indices, ends_under_rules(data, indices), data.time_scale)


def ends_under_rules(data: Integers, order: Ints) -> Ints:
    """Like `early_ends`, with the setups, breaks and fixed starts of a shop."""
    if data.rules is None or not data.rules.in_force:
        return early_ends(data.jobs, order)
    return data.rules.work.real_ends(order, data.rules.work.early_ends(order))


def early_ends(jobs: Jobs, order: Ints) -> Ints:
    """Return the completion times, in input order, when each job starts as early as it can."""
    p = jobs.p[order]
    work = p.cumsum()
    end = np.full(jobs.n, jobs.start)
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


def order_for(instance: Instance, schedule: Schedule) -> Ints:
    """Return a schedule's order. Other jobs are matched by name, and new ones go last."""
    names, theirs = instance.names, schedule.instance.names
    if schedule.instance is instance or names == theirs or {*names}.isdisjoint(theirs):
        return schedule.order
    place = {theirs[job]: k for k, job in enumerate([*schedule.order, *schedule.rejected])}
    order = np.argsort([place.get(name, len(theirs)) for name in names], kind="stable")
    return integers(instance).keeping_precedences(order)


def faults_of(schedule: Schedule) -> Iterator[str]:
    """Say each way in which a schedule's order and ends are infeasible."""
    start, (jobs, _, end, scale) = starts_of(schedule), ticks(schedule)
    yield from violations.of_times(schedule.instance, ticks(schedule), start)
    clock = clock_of(schedule.instance, int(end.max(initial=jobs.start)), scale)
    if (clock.ends(clock.working(start) + jobs.p, jobs.p) != end)[schedule._order].any():
        yield "a job ends while the machine stands"


def start_violations(instance: Instance, starts: Any, order: Ints | None = None) -> Iterator[str]:
    """Say each way in which these starts are infeasible. `order` settles any ties."""
    schedule, start = _at_starts(instance, starts, order)
    return violations.of_times(instance, ticks(schedule), start)


def timed_schedule(instance: Instance, starts: Any, order: Ints | None = None) -> Schedule:
    """Like `Schedule.from_starts`. Times leave the order of jobs without length open to `order`."""
    schedule, start = _at_starts(instance, starts, order)
    _refuse(violations.of_times(instance, ticks(schedule), start))
    return schedule


def _at_starts(instance: Instance, starts: Any, order: Ints | None) -> tuple[Schedule, Ints]:
    """Return the schedule with these starts, feasible or not, and the starts on its scale."""
    data, blank = integers(instance), None
    if data.optional is not None:
        starts, blank = without_blanks(starts, nan=True)
    column = to_column("start", starts)
    if len(column.digits) != (n := len(instance)):
        raise InputError(f"{len(column.digits)} starts for {n} jobs; give one for each job")
    own = len(str(data.time_scale)) - 1
    places = max(column.places, own)
    factor = 10 ** (places - own)
    to_column("start", data.span * factor)  # Refuses a scale on which the times overflow.
    start, p = column.scaled(places), data.jobs.p * factor
    end = start + p
    if Rule.BREAKS in data.in_force and n:
        reach = data.horizon - data.jobs.start
        clock = clock_of(instance, int(start.max()) + reach * factor, 10**places)
        end = np.where(p > 0, clock.ends(clock.working(start) + p), start)
    usable = order is not None and not any(order_violations(instance, order, data.optional))
    rank = data.rank()
    if order is not None and usable:
        rank[order] = np.arange(len(order))
    order = np.lexsort((rank, end, start))
    if blank is not None:
        order, end[blank] = order[~blank[order]], data.jobs.start * factor
    schedule = Schedule(instance, order, end, 10**places)
    if data.order_matters:
        schedule._order = violations.with_ties_settled(instance, ticks(schedule), start)
    return schedule, start


def _refuse(faults: Iterator[str]) -> None:
    if first := next(faults, None):
        raise InputError(f"the schedule is infeasible: {first}")
