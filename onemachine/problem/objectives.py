"""The objectives that depend on the jobs' ends, and the list of all by name."""

import math
from collections.abc import Callable
from copy import copy
from numbers import Real
from typing import Any

import numpy as np

from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, integers
from onemachine.problem.integers import Integers, Jobs, Ticks, running
from onemachine.problem.numbers import MAX_TIME, Bools, Ints, exact
from onemachine.problem.objective import Objective as Objective
from onemachine.problem.order_costs import ChangeoverCost, RejectionCost, TotalSetup
from onemachine.problem.terms import Terms


def _worst_costs(jobs: Jobs, latest: int) -> Any:
    """Each job's weighted tardiness at `latest`, as floats, counting at least one unit of time."""
    return jobs.w * np.maximum(latest - jobs.d, 1).astype(float)


class MaxLateness(Objective):
    name, formula, aliases = "max-lateness", "max (C − d)", ("lmax",)
    _undated: Bools | None = None

    def value(self, jobs: Jobs, end: Ints) -> Any:
        return int((end - jobs.d).max()) if len(end) else -math.inf

    def of_some(self, jobs: Jobs, some: Ints, end: Ints) -> Any:
        return super().of_some(
            jobs, some if self._undated is None else some[~self._undated[some]], end
        )

    def bind(self, instance: Instance) -> Objective:
        if (undated := integers(instance).undated) is None:
            return self
        if undated.all():
            raise InputError("no job has a due date, so there is no lateness; try 'makespan'")
        bound = copy(self)
        bound._undated = undated
        return bound

    def exact_value(self, instance: Instance, ticks: Ticks) -> tuple[Any, int]:
        return Objective.exact_value(self.bind(instance), instance, ticks)


class AnySchedule(Objective):
    """Every schedule that meets the deadlines is as good as any other."""

    name, formula = "any-schedule", "0"

    def value(self, jobs: Jobs, end: Ints) -> Any:
        return 0


class Makespan(Objective):
    """The last completion, among schedules with no lateness above `max_lateness` (scaled)."""

    name, formula, aliases = "makespan", "max C", ("cmax",)
    uses_due = False
    is_sum = True

    def __init__(self, max_lateness: int | None = None, undated: Bools | None = None) -> None:
        self.max_lateness, self._undated = max_lateness, undated

    def bind(self, instance: Instance) -> "Makespan":
        return Makespan(self.max_lateness, integers(instance).undated)

    def view(self, jobs: Jobs) -> Jobs:
        """A job with no due date meets any limit, so its stand-in moves as far as the limit."""
        if self._undated is None or self.max_lateness is None:
            return jobs
        return jobs._replace(d=jobs.d - self._undated * min(self.max_lateness, 0))

    @classmethod
    def limited(cls, instance: Instance, max_lateness: Any) -> "Makespan":
        """Return the objective under a limit on lateness in the user's units."""
        if max_lateness == math.inf:
            return cls()
        limit = -2 * MAX_TIME if max_lateness == -math.inf else exact(max_lateness)
        if limit is None:
            raise InputError(f"max_lateness must be a number, not {max_lateness!r}")
        # No lateness lies outside the span, so clipping changes nothing and prevents overflow.
        span = integers(instance).span + 1
        return cls(max(-span, min(span, math.floor(limit * integers(instance).time_scale))))

    def value(self, jobs: Jobs, end: Ints) -> Any:
        return int(end.max(initial=jobs.start))

    def summand(self, jobs: Jobs) -> Terms:
        return Terms.none(jobs)._replace(last=1, constant=jobs.start)

    def violation(self, jobs: Jobs, order: Ints, end: Ints) -> str | None:
        if self.max_lateness is not None and (end - jobs.d > self.max_lateness).any():
            return "its lateness is above max_lateness"
        return None


class MaxWeightedTardiness(Objective):
    name, formula, aliases = "max-weighted-tardiness", "max w·max(0, C − d)", ("wtmax",)
    weighted = True

    def value(self, jobs: Jobs, end: Ints) -> Any:
        return int((jobs.w * np.maximum(end - jobs.d, 0)).max(initial=0))

    def peak(self, jobs: Jobs, latest: int) -> int:
        return int(_worst_costs(jobs, latest).max())


class MaxPenalty(Objective):
    """Minimise the largest of the jobs' penalties.

    Parameters
    ----------
    penalty
        ``penalty(job, end)`` for a job's index and its completion time in the user's units. It
        must not fall as `end` grows.
    """

    name, formula = "max-penalty", "max φ(job, C)"
    timed = False
    uses_due = False

    def __init__(self, penalty: Callable[[int, Any], float]) -> None:
        if not callable(penalty):
            raise InputError("MaxPenalty takes a function of (job, end)")
        self.penalty = penalty
        self._time_scale = 1

    def _on_scale(self, time_scale: int) -> "MaxPenalty":
        bound = MaxPenalty(self.penalty)
        bound._time_scale = time_scale
        return bound

    def bind(self, instance: Instance) -> "MaxPenalty":
        return self._on_scale(integers(instance).time_scale)

    def at(self, job: int, ticks: int) -> Any:
        """Return a job's penalty at a scaled time."""
        end = int(ticks) if self._time_scale == 1 else int(ticks) / self._time_scale
        value: Any = self.penalty(int(job), end)
        if isinstance(value, np.generic):
            value = value.item()
        if not isinstance(value, Real) or value != value:
            raise InputError(f"penalty({job}, {end}) gave {value!r}; it must return a number")
        return value

    def value(self, jobs: Jobs, end: Ints) -> Any:
        return max((self.at(j, t) for j, t in enumerate(end.tolist())), default=-math.inf)

    def of_some(self, jobs: Jobs, some: Ints, end: Ints) -> Any:
        return max((self.at(job, end[job]) for job in some), default=-math.inf)

    def evaluate(self, instance: Instance, ticks: Ticks) -> float:
        return self._on_scale(ticks.scale).score(*ticks[:3])


class WeightedTardiness(Objective):
    name, formula = "weighted-tardiness", "Σ w·max(0, C − d)"
    aliases: tuple[str, ...] = ("twt",)
    weighted = True
    is_sum = True

    @property
    def family(self) -> str:
        return WeightedTardiness.name

    def value(self, jobs: Jobs, end: Ints) -> Any:
        return int(jobs.w @ np.maximum(end - jobs.d, 0))

    def terms(self, jobs: Jobs) -> Terms:
        return Terms.none(jobs)._replace(late=jobs.w)

    def peak(self, jobs: Jobs, latest: int) -> int:
        return int(_worst_costs(jobs, latest).sum())


class TotalTardiness(WeightedTardiness):
    name, formula, aliases = "total-tardiness", "Σ max(0, C − d)", ("tt",)
    weighted = False

    def view(self, jobs: Jobs) -> Jobs:
        return jobs._replace(w=np.ones_like(jobs.w))


class WeightedCompletion(WeightedTardiness):
    name, formula, aliases = "weighted-completion", "Σ w·C", ("twc",)
    uses_due = False

    def view(self, jobs: Jobs) -> Jobs:
        return jobs._replace(d=np.full_like(jobs.d, min(jobs.start, 0)))

    def offset(self, jobs: Jobs) -> int:
        return min(jobs.start, 0) * int(jobs.w.sum())

    def summand(self, jobs: Jobs) -> Terms:
        w = self.view(jobs).w
        return Terms.none(jobs)._replace(rate=w, fee=jobs.start * w)

    def of_some(self, jobs: Jobs, some: Ints, end: Ints) -> Any:
        return int(jobs.w[some] @ end[some]) - self.offset(jobs)


class TotalCompletion(WeightedCompletion):
    name, formula, aliases = "total-completion", "Σ C", ("tc",)
    weighted = False

    def view(self, jobs: Jobs) -> Jobs:
        return super().view(jobs)._replace(w=np.ones_like(jobs.w))


class WeightedLateJobs(Objective):
    name, formula = "weighted-late-jobs", "Σ w over jobs with C > d"
    aliases: tuple[str, ...] = ("wu",)
    weighted, timed = True, False
    is_sum = True

    @property
    def family(self) -> str:
        return WeightedLateJobs.name

    def value(self, jobs: Jobs, end: Ints) -> Any:
        return int(jobs.w @ (end > jobs.d))

    def terms(self, jobs: Jobs) -> Terms:
        return Terms.none(jobs)._replace(flag=jobs.w)

    def peak(self, jobs: Jobs, latest: int) -> int:
        return int(jobs.w.sum(dtype=float))


class LateJobs(WeightedLateJobs):
    name, formula, aliases = "late-jobs", "number of jobs with C > d", ()
    weighted = False

    def view(self, jobs: Jobs) -> Jobs:
        return jobs._replace(w=np.ones_like(jobs.w))


class EarlinessTardiness(Objective):
    """`early` holds the earliness weights, once bound. A job with no due date is never early."""

    name, formula = "earliness-tardiness", "Σ a·max(0, d − C) + w·max(0, C − d)"
    aliases = ("et",)
    weighted = True
    is_sum = True
    early: Ints

    @property
    def waits(self) -> bool:
        return True

    def bind(self, instance: Instance) -> "EarlinessTardiness":
        bound, data = EarlinessTardiness(), integers(instance)
        bound.early = data.earliness_weights() * (1 if data.undated is None else ~data.undated)
        if len(instance):
            data = bound.data(instance)
            bound.check_peak(data.jobs, data.horizon)
        return bound

    def data(self, instance: Instance) -> Integers:
        data = integers(instance)
        return data.waiting_until(int(data.jobs.d[self.early > 0].max(initial=data.jobs.start)))

    def value(self, jobs: Jobs, end: Ints) -> Any:
        return int(self.early @ np.maximum(jobs.d - end, 0) + jobs.w @ np.maximum(end - jobs.d, 0))

    def of_some(self, jobs: Jobs, some: Ints, end: Ints) -> Any:
        return self.value(jobs, np.where(running(some, jobs.n), end, jobs.d))

    def trivial_bound(self, jobs: Jobs) -> Any:
        return self.value(jobs, np.maximum(jobs.r + jobs.p, jobs.d))

    def peak(self, jobs: Jobs, latest: int) -> int:
        most_early = self.early * np.maximum(jobs.d - jobs.start, 1).astype(float)
        return int((_worst_costs(jobs, latest) + most_early).sum())

    def terms(self, jobs: Jobs) -> Terms:
        return Terms.none(jobs)._replace(late=jobs.w, early=self.early)

    def exact_value(self, instance: Instance, ticks: Ticks) -> tuple[Any, int]:
        return Objective.exact_value(self.bind(instance), instance, ticks)


class WorstMinLateness(Objective):
    name, formula = "worst-min-lateness", "min (C − d), maximised over early schedules"
    maximise = True

    def value(self, jobs: Jobs, end: Ints) -> Any:
        return int((end - jobs.d).min()) if len(end) else math.inf

    def bind(self, instance: Instance) -> Objective:
        if integers(instance).undated is not None:
            raise InputError(f"{self.name} needs a due date for every job; fill them in")
        return self


class _OverActive(Objective):
    """Maximised over schedules in which no job fits into an earlier idle period."""

    maximise = True

    def violation(self, jobs: Jobs, order: Ints, end: Ints) -> str | None:
        if not len(order):
            return None
        r, p, finish = jobs.r[order], jobs.p[order], end[order]
        free = np.concatenate(([jobs.start], finish[:-1]))
        earliest = np.maximum(free, np.minimum.accumulate(r[::-1])[::-1])
        start = finish - p
        # With equal lengths, a job fits in exactly when the idle time reaches that length.
        return "it is not active" if ((start > earliest) & (start >= earliest + p)).any() else None


class WorstMakespan(_OverActive):
    name, formula = "worst-makespan", "max C, maximised over active schedules"
    uses_due = False

    def value(self, jobs: Jobs, end: Ints) -> Any:
        return int(end.max(initial=jobs.start))


class WorstTotalCompletion(_OverActive):
    name, formula = "worst-total-completion", "Σ C, maximised over active schedules"
    uses_due = False

    def value(self, jobs: Jobs, end: Ints) -> Any:
        return int(end.sum())

    def peak(self, jobs: Jobs, latest: int) -> int:
        return jobs.n * max(abs(latest), abs(jobs.start))


class WorstLateJobs(_OverActive):
    name, formula = "worst-late-jobs", "number of jobs with C > d, maximised over active schedules"
    timed = False

    def value(self, jobs: Jobs, end: Ints) -> Any:
        return int((end > jobs.d).sum())


OBJECTIVES: dict[str, Objective] = {
    objective.name: objective
    for objective in (
        MaxLateness(),
        Makespan(),
        MaxWeightedTardiness(),
        WeightedTardiness(),
        TotalTardiness(),
        WeightedCompletion(),
        TotalCompletion(),
        WeightedLateJobs(),
        LateJobs(),
        TotalSetup(),
        EarlinessTardiness(),
        RejectionCost(),
        ChangeoverCost(),
        WorstMinLateness(),
        WorstMakespan(),
        WorstTotalCompletion(),
        WorstLateJobs(),
    )
}
