"""What a solve returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from onemachine.problem.causes import causes, moment, successions
from onemachine.problem.fields import LIMITS
from onemachine.problem.instance import Instance, integers
from onemachine.problem.rules import NEVER
from onemachine.problem.schedule import Schedule

NAMES_SHOWN = 12
DEFAULT_PAIR = ("makespan", "max-lateness")


class Status(StrEnum):
    """How much is known: `optimal` means that a valid bound meets the schedule's value."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


def relative_gap(value: float | None, bound: float | None) -> float | None:
    """Return |value − bound| / max(|value|, |bound|), which is defined for any sign."""
    if value is None or bound is None:
        return None
    if value == bound:
        return 0.0
    size = max(abs(value), abs(bound))
    return 1.0 if math.isinf(size) else float(abs(value - bound) / size)


class Stage(NamedTuple):
    """One objective of a solve. Its bound holds among schedules no worse in the earlier ones."""

    objective: str
    value: float | None
    bound: float | None
    status: Status


class Progress(NamedTuple):
    """The best value and bound at one moment of a solve; each is None until there is one."""

    seconds: float
    value: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.value, self.bound)


@dataclass(frozen=True, repr=False)
class Result:
    """The outcome of `solve`, in the user's units.

    Attributes
    ----------
    value, schedule
        The best schedule found and its value; None if the status is infeasible or unknown.
    bound
        No schedule is better than this. None only if the status is infeasible.
    seconds
        The time taken, without compilation and imports.
    stats
        Counts that the method kept, such as nodes.
    history
        The value and bound over time.
    critical_jobs
        Indices of jobs that force the bound even with all others removed; empty if none are known.
        If the status is infeasible, jobs that cannot all meet their deadlines.
    shortfall
        If the status is infeasible: one of `critical_jobs` misses by at least this much.
    interrupted
        Whether Ctrl-C ended the solve.
    stages
        With `then`: the first objective and each later one. `value` and `bound` are the first's,
        and the status is optimal only if every stage's is.
    assumption
        What status and bound rest on beyond the data, as with a `SumPenalty`; mostly None.
    limits
        What restricted the schedules beside the instance's rules: any of "max_lateness", "at_most"
        and "constraints"; in a replan also "running", "freeze", "max_moves" and "earliest".
    """

    instance: Instance
    objective: str
    method: str
    status: Status
    value: float | None
    bound: float | None
    schedule: Schedule | None
    seconds: float
    stats: dict[str, Any] = field(default_factory=dict)
    history: tuple[Progress, ...] = ()
    critical_jobs: tuple[int, ...] = ()
    interrupted: bool = False
    shortfall: float | None = None
    stages: tuple[Stage, ...] = ()
    assumption: str | None = None
    limits: tuple[str, ...] = ()

    @property
    def gap(self) -> float | None:
        """|value − bound| / max(|value|, |bound|); 0 when optimal, None without a schedule."""
        gap = relative_gap(self.value, self.bound)
        # Past 2^53 a decimal value and a smaller bound can round to one float.
        status = self.stages[0].status if self.stages else self.status
        return math.ulp(1.0) if gap == 0 and status != Status.OPTIMAL else gap

    @property
    def reason(self) -> str | None:
        """Why nothing beats the bound, or why nothing fits, where some jobs or pairs show it."""
        if not (count := len(self.critical_jobs)):
            if self.status != Status.INFEASIBLE:
                return None
            may_reject = "rejection-cost" in self.objective or "at_most" in self.limits
            return successions(self.instance, may_reject, self.limits)
        names = list(map(integers(self.instance).name, self.critical_jobs[:NAMES_SHOWN]))
        if count > NAMES_SHOWN:
            names[-1] = f"{count - NAMES_SHOWN + 1:,} more"
        jobs = f"jobs {', '.join(names[:-1])} and {names[-1]}" if count > 1 else f"job {names[0]}"
        unit = f" {self.instance.calendar.unit}" if self.instance.calendar else ""
        if self.status == Status.INFEASIBLE:
            return f"{jobs} {self._conflict(unit)}"
        quantity = "lateness" if self.instance.tail is None else "delivered makespan"
        return f"{jobs} alone force{'s' * (count == 1)} a {quantity} of {self.bound}{unit}"

    def _conflict(self, unit: str) -> str:
        data, jobs = integers(self.instance), list(self.critical_jobs)
        assert data.rules is not None
        rules, one = data.rules, len(jobs) == 1
        closes, every = rules.machine.closes, "" if one else " both" if len(jobs) == 2 else " all"
        if closes is not None and (rules.last_end[jobs] == closes).any():
            end = moment(self.instance, closes)
            return (
                f"cannot{every} be done in time: the shifts run out at {end}, before the work does"
            )
        limits = [
            field.title.lower() + "s" * (not one)
            for field in LIMITS
            if (data.cells(field.name).filled(NEVER)[jobs] < NEVER).any()
        ]
        missed = f"{'it' if one else 'one of them'} misses by at least {self.shortfall}{unit}"
        missed = "; ".join([missed, *causes(self.instance, jobs)])
        return f"cannot{every} meet {'its' if one else 'their'} {' and '.join(limits)}: {missed}"

    def __repr__(self) -> str:
        return (
            f"Result({self.objective} by {self.method}: {self.status}, value={self.value}, "
            f"bound={self.bound}, seconds={self.seconds:.3g})"
        )

    def _repr_html_(self) -> str:
        from onemachine.io.write.notebook import result_html

        return result_html(self)


class Change(NamedTuple):
    """A time may be None.

    `kind` is "new", "gone", "moved", "other day", "other shift", "newly late", "no longer late",
    "rejected" or "accepted".
    """

    job: str
    kind: str
    old_start: float | None
    old_end: float | None
    new_start: float | None
    new_end: float | None


@dataclass(frozen=True, repr=False)
class Replan(Result):
    """The outcome of `replan`. Its `instance` holds the jobs as they stand at `now`.

    Attributes
    ----------
    changes
        Against the previous plan. A job that has changed in two ways is listed twice.
    unchanged_value
        The objective's value if the old order stays and new jobs go last; None if that breaks a
        rule.
    loaded
        The family that the machine was taken to be set for.
    earliest
        The job whose end `value` and `bound` are, if one was asked for. The objective is then the
        second of `stages`.
    running
        The job that was in work at `now`.
    new_breaks
        The (start, end) of each break in which the previous plan had work.
    """

    changes: tuple[Change, ...] = ()
    unchanged_value: float | None = None
    loaded: str | None = None
    earliest: str | None = None
    running: str | None = None
    new_breaks: tuple[tuple[float, float], ...] = ()


class Point(NamedTuple):
    """A schedule that no other beats in both objectives of a front. It unpacks as their two
    `values` and the schedule; `makespan` and `max_lateness` are the schedule's on any front.
    """

    makespan: float
    max_lateness: float
    schedule: Schedule

    @property
    def values(self) -> tuple[float, float]:
        return self[0], self[1]


class PointOfPair(Point):
    """A point whose two values are not the makespan and the maximum lateness."""

    __slots__ = ()
    _fields = ("first", "second", "schedule")

    @property
    def makespan(self) -> float:  # type: ignore[override]
        return self.schedule.value("makespan")

    @property
    def max_lateness(self) -> float:  # type: ignore[override]
        return self.schedule.value("max-lateness")

    def __repr__(self) -> str:
        return f"Point(values={self.values}, schedule={self.schedule!r})"


@dataclass(frozen=True, repr=False)
class Front(Sequence[Point]):
    """The front of two `objectives`: points by a rising first value, and so a falling second.

    If a limit or Ctrl-C cut the work short, `complete` is False: points may be missing, and those
    shown may be beaten, though not by each other. `assumption` is as in a `Result`.
    """

    instance: Instance
    method: str
    points: tuple[Point, ...]
    complete: bool
    seconds: float
    stats: dict[str, Any] = field(default_factory=dict)
    interrupted: bool = False
    objectives: tuple[str, str] = DEFAULT_PAIR
    assumption: str | None = None

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, index: Any) -> Any:
        return self.points[index]

    def __repr__(self) -> str:
        return f"Front({[point.values for point in self.points]}, complete={self.complete})"

    def _repr_html_(self) -> str:
        from onemachine.io.write.notebook import front_html

        return front_html(self)
