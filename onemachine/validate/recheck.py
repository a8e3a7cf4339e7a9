"""A second opinion on a schedule's feasibility and value, in Python's own integers. O(n).

It restates the rules and the objectives, so that a fault in the solvers' evaluator cannot hide.
"""

import math
from itertools import accumulate
from typing import Any, NamedTuple

from onemachine.problem.instance import Instance, integers
from onemachine.problem.numbers import exact
from onemachine.problem.objectives import MaxPenalty, Objective
from onemachine.problem.schedule import Schedule, ticks
from onemachine.validate.brute_force import ACTIVE_ONLY


class Wrong(Exception):
    """An answer is shown to be wrong. The message completes "the method ..."."""


class Scored(NamedTuple):
    """What a feasible schedule attains, in the user's units."""

    value: Any
    makespan: Any
    max_lateness: Any


class Referee:
    """Scores schedules of one instance under one objective."""

    def __init__(self, instance: Instance, objective: Objective, max_lateness: Any = None) -> None:
        self.objective, self.max_lateness = objective, max_lateness
        self._instance = instance
        jobs = integers(instance).jobs
        self._times = [array.tolist() for array in (integers(instance).release, jobs.p, jobs.d)]
        self._w = jobs.w.tolist()

    def better(self, a: Any, b: Any) -> bool:
        return bool(a > b if self.objective.maximise else a < b)

    def score(self, schedule: Schedule) -> Scored:
        """Return what a schedule attains, or raise `Wrong` if it does not count."""
        exact_times = ticks(schedule)
        scale, order, end = exact_times.scale, exact_times.order.tolist(), exact_times.end.tolist()
        finer = scale // integers(self._instance).time_scale
        r, p, d = self._times if finer == 1 else ([x * finer for x in xs] for xs in self._times)
        start = integers(self._instance).jobs.start * finer
        if len(end) != len(p) or sorted(order) != list(range(len(p))):
            raise Wrong("gives a schedule that does not hold each job once")
        self._check_times(order, end, r, p, start)
        self._check_precedences(order)
        late = [c - due for c, due in zip(end, d)]
        if late and self.max_lateness not in (None, math.inf):
            limit = exact(self.max_lateness)
            if limit is None or max(late) > limit * scale:
                raise Wrong(f"gives a schedule with a lateness above {self.max_lateness}")
        last = max(end, default=start)
        return Scored(
            self._value(end, late, last, scale),
            _divide(last, scale),
            _divide(max(late, default=-math.inf), scale),
        )

    def _check_times(
        self, order: list[int], end: list[int], r: list[int], p: list[int], free: int
    ) -> None:
        active = self.objective.name in ACTIVE_ONLY
        first_release = list(accumulate((r[job] for job in reversed(order)), min))
        for job in order:
            start, waiting = end[job] - p[job], first_release.pop()
            if start < r[job]:
                fault = "before its release"
            elif start < free:
                fault = "before the machine is free"
            elif self.objective.maximise and start > max(free, r[job]):
                fault = "later than its place in the order requires"
            elif active and max(free, waiting) + p[job] <= start:
                fault = "after idle time that another job could fill"
            else:
                free = end[job]
                continue
            raise Wrong(f"starts job {integers(self._instance).name(job)!r} {fault}")

    def _check_precedences(self, order: list[int]) -> None:
        place = {job: k for k, job in enumerate(order)} if self._instance.precedences else {}
        for before, after in self._instance.precedences:
            if place[before] > place[after]:
                name = integers(self._instance).name
                raise Wrong(f"runs job {name(after)!r} before its predecessor {name(before)!r}")

    def _value(self, end: list[int], late: list[int], last: int, time: int) -> Any:
        if isinstance(self.objective, MaxPenalty):
            penalty = self.objective.penalty
            return max((penalty(j, _divide(c, time)) for j, c in enumerate(end)), default=-math.inf)
        w, weight = self._w, integers(self._instance).weight_scale
        costs = (a * b for a, b in zip(w, late) if b > 0)
        value, scale = {
            "max-lateness": lambda: (max(late, default=-math.inf), time),
            "makespan": lambda: (last, time),
            "max-weighted-tardiness": lambda: (max(costs, default=0), time * weight),
            "weighted-tardiness": lambda: (sum(costs), time * weight),
            "total-tardiness": lambda: (sum(x for x in late if x > 0), time),
            "weighted-completion": lambda: (sum(a * c for a, c in zip(w, end)), time * weight),
            "weighted-late-jobs": lambda: (sum(a for a, b in zip(w, late) if b > 0), weight),
            "worst-min-lateness": lambda: (min(late, default=math.inf), time),
            "worst-makespan": lambda: (last, time),
            "worst-total-completion": lambda: (sum(end), time),
            "worst-late-jobs": lambda: (sum(x > 0 for x in late), 1),
        }[self.objective.name]()
        return _divide(value, scale)


def _divide(value: Any, scale: int) -> Any:
    """One correctly rounded division, so that equal values give equal floats."""
    return value if scale == 1 else value / scale
