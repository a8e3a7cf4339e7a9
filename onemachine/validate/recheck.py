"""A second opinion on a schedule's feasibility and value, in Python's own integers.

It restates the rules and the objectives, so that a fault in the solvers' evaluator cannot hide.
Each job is followed backwards from its end, over the breaks one by one. O(n log n) and the breaks.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

from onemachine.oracles.costs import ACTIVE_ONLY
from onemachine.oracles.rules import NOTHING, cost_rule, forbidden_rule, setup_rule
from onemachine.problem.blends import Blend
from onemachine.problem.instance import Instance, integers
from onemachine.problem.numbers import Ints, as_number, exact
from onemachine.problem.objectives import MaxPenalty, Objective
from onemachine.problem.rules import NEVER
from onemachine.problem.schedule import Schedule, starts_of, ticks


class Wrong(Exception):
    """An answer is shown to be wrong. The message completes "the method ..."."""


class Scored(NamedTuple):
    """What a feasible schedule attains, in the user's units. `pair` is its place beside a front."""

    value: Any
    pair: tuple[Any, Any]


class _Outcome(NamedTuple):
    """All that an objective can depend on, `scale` units to the user's. Lists are by place."""

    jobs: list[int]
    end: list[int]
    late: list[Any]
    last: int
    setup: int
    scale: int


class _Breaks(NamedTuple):
    begins: list[int]
    ends: list[int]

    def hold(self, time: int) -> bool:
        return bisect_right(self.begins, time) > bisect_right(self.ends, time)

    def back(self, time: int, work: int) -> int:
        """Return the last moment from which this much work can be done by `time`."""
        k = bisect_left(self.begins, time)
        while work and k and time - work < self.ends[k - 1]:
            k -= 1
            time, work = self.begins[k], work - max(time - self.ends[k], 0)
        return time - work


class Referee:
    """Scores schedules of one instance under one objective, and those that break its ties.

    `at_most` holds limited objectives with their limits. The front is that of the objective and the
    first of those, or else that of makespan and maximum lateness.
    """

    def __init__(
        self,
        instance: Instance,
        objective: Objective,
        max_lateness: Any = None,
        then: Sequence[Objective] = (),
        at_most: Sequence[tuple[Objective, Any]] = (),
    ) -> None:
        self.then, self.at_most = list(then), list(at_most)
        self.rejects = objective.rejects or any(goal.rejects for goal, _ in at_most)
        self.instance, self.objective, self.max_lateness = instance, objective, max_lateness
        self._data, self._setup = integers(instance), setup_rule(instance)
        self._cost, self._is_forbidden = cost_rule(instance), forbidden_rule(instance)

    def better(self, a: Any, b: Any) -> bool:
        return bool(a > b if self.objective.maximise else a < b)

    def later_values(self, schedule: Schedule) -> list[Any]:
        later = (Referee(self.instance, goal) for goal in self.then)
        return [referee.score(schedule, self.rejects).value for referee in later]

    def score(self, schedule: Schedule, may_reject: bool = False) -> Scored:
        """Return what a schedule attains, or raise `Wrong` if it does not count."""
        data, times = self._data, ticks(schedule)
        scale, order, end = times.scale, times.order.tolist(), times.end.tolist()
        finer = scale // data.time_scale
        rejected = sorted({*range(data.jobs.n)} - {*order})
        if len(end) != data.jobs.n or sorted(order + rejected) != list(range(len(end))):
            raise Wrong("gives a schedule that does not hold each job once")
        for job in rejected:
            if data.rejection is None or data.rejection[job] < 0:
                raise Wrong("gives a schedule that does not hold each job once")
            if not (may_reject or self.rejects):
                raise Wrong(
                    f"rejects job {data.name(job)!r}, but the objective has no rejection-cost"
                )
        last = max((end[job] for job in order), default=data.jobs.start * finer)
        setups = [self._setup(*pair) * finer for pair in zip([NOTHING, *order], order)]
        start = starts_of(schedule).tolist()
        self._check_times(order, start, end, finer)
        self._check_shop(order, start, end, setups, finer)
        self._check_precedences(order, start, end, finer)
        late: list[Any] = [c - due for c, due in zip(end, _scaled(data.jobs.d, finer))]
        if data.undated is not None:
            late = [-math.inf if never else x for x, never in zip(late, data.undated)]
        end, late = ([column[job] for job in order] for column in (end, late))
        worst = max(late, default=-math.inf)
        if worst > -math.inf and self.max_lateness not in (None, math.inf):
            limit = exact(self.max_lateness)
            if limit is None or worst > limit * scale:
                raise Wrong(f"gives a schedule with a lateness above {self.max_lateness}")
        outcome = _Outcome(order, end, late, last, sum(setups), scale)
        value = self._value(self.objective, schedule, outcome)
        others = [self._value(goal, schedule, outcome) for goal, _ in self.at_most]
        for (goal, most), own in zip(self.at_most, others):
            if (own if exact(own) is None else exact(own)) > most:
                shown = as_number(most) if isinstance(most, Fraction) else most
                raise Wrong(f"gives a schedule whose {goal.name} is {own}, more than {shown}")
        default = _divide(last, scale), _divide(worst, scale)
        return Scored(value, (value, others[0]) if others else default)

    def _check_times(self, order: list[int], start: list[int], end: list[int], finer: int) -> None:
        r, p = _scaled(self._data.release, finer), _scaled(self._data.jobs.p, finer)
        active, free = self.objective.name in ACTIVE_ONLY, self._data.jobs.start * finer
        first_release = list(accumulate((r[job] for job in reversed(order)), min))
        for job in order:
            waiting = first_release.pop()
            if start[job] < r[job]:
                fault = "before its release"
            elif start[job] < free:
                fault = "before the machine is free"
            elif self._data.rules is None and start[job] + p[job] != end[job]:
                fault = "at a time that does not fit its end"
            elif self.objective.maximise and start[job] > max(free, r[job]):
                fault = "later than its place in the order requires"
            elif active and max(free, waiting) + p[job] <= start[job]:
                fault = "after idle time that another job could fill"
            else:
                free = end[job]
                continue
            raise Wrong(f"starts job {self._data.name(job)!r} {fault}")

    def _check_shop(
        self, order: list[int], start: list[int], end: list[int], setups: list[int], finer: int
    ) -> None:
        if (rules := self._data.rules) is None or not order:
            return
        stops = rules.machine.stops(max(end) // finer + 1)
        breaks = _Breaks(_scaled(stops[:, 0], finer), _scaled(stops[:, 1], finer))
        columns = (self._data.release, self._data.jobs.p, rules.fixed_start, rules.last_end)
        r, p, fixed, last = (_scaled(column, finer) for column in columns)
        free = self._data.jobs.start * finer
        for before, job, setup in zip([NOTHING, *order], order, setups):
            if self._is_forbidden(before, job):
                fault = "straight after a job or family that it may not follow"
            elif breaks.hold(start[job]):
                fault = "when the machine stands"
            elif breaks.back(end[job], p[job]) != start[job] or breaks.hold(
                end[job] - (p[job] > 0)
            ):
                fault = "at a time that does not fit its end"
            elif not rules.pausable[job] and start[job] + p[job] != end[job]:
                fault = "so that it runs into a break, though it cannot pause"
            elif breaks.back(start[job], setup) < free:
                fault = "before its setup is done"
            elif rules.setup_after_release and breaks.back(start[job], setup) < r[job]:
                fault = "after a setup that began before its release"
            elif fixed[job] not in (NEVER * finer, start[job]):
                fault = "at another time than its fixed start"
            elif end[job] > last[job]:
                fault = "too late for its deadline or for the last shift"
            else:
                free = end[job]
                continue
            raise Wrong(f"starts job {self._data.name(job)!r} {fault}")

    def _check_precedences(
        self, order: list[int], start: list[int], end: list[int], finer: int
    ) -> None:
        place = {job: k for k, job in enumerate(order)} if self.instance.precedences else {}
        name = self._data.name
        for (before, after), lag in zip(self.instance.precedences, _scaled(self._data.lags, finer)):
            if after not in place:
                continue
            if place.get(before, math.inf) > place[after]:
                raise Wrong(f"runs job {name(after)!r} before its predecessor {name(before)!r}")
            if start[after] < end[before] + lag:
                raise Wrong(f"starts job {name(after)!r} within the lag after {name(before)!r}")

    def _value(self, goal: Objective, schedule: Schedule, outcome: _Outcome) -> Any:
        end, time = outcome.end, outcome.scale
        if isinstance(goal, MaxPenalty):
            penalties = (goal.penalty(j, _divide(c, time)) for j, c in zip(outcome.jobs, end))
            return max(penalties, default=-math.inf)
        if not isinstance(goal, Blend):
            return _divide(*self._ratio(goal, schedule, outcome))
        parts = (k * Fraction(*self._ratio(part, schedule, outcome)) for part, k in goal.factors)
        return _divide(*Fraction(sum(parts)).as_integer_ratio())

    def _ratio(self, goal: Objective, schedule: Schedule, outcome: _Outcome) -> tuple[Any, int]:
        if goal.kind == "sum-penalty":  # Its rounding of the user's numbers is its definition.
            return goal.exact_value(schedule.instance, ticks(schedule))
        jobs, end, late, last, setup, time = outcome
        w, weight = self._data.jobs.w[jobs].tolist(), self._data.weight_scale
        prices = [] if self._data.rejection is None else self._data.rejection.tolist()
        costs = (a * b for a, b in zip(w, late) if b > 0)
        rates = self._data.earliness_weights()[jobs].tolist()
        early = (-a * b for a, b in zip(rates, late) if -math.inf < b < 0)
        return {
            "max-lateness": lambda: (max(late, default=-math.inf), time),
            "makespan": lambda: (last, time),
            "max-weighted-tardiness": lambda: (max(costs, default=0), time * weight),
            "weighted-tardiness": lambda: (sum(costs), time * weight),
            "total-tardiness": lambda: (sum(x for x in late if x > 0), time),
            "weighted-completion": lambda: (sum(a * c for a, c in zip(w, end)), time * weight),
            "total-completion": lambda: (sum(end), time),
            "late-jobs": lambda: (sum(x > 0 for x in late), 1),
            "weighted-late-jobs": lambda: (sum(a for a, b in zip(w, late) if b > 0), weight),
            "earliness-tardiness": lambda: (sum(costs) + sum(early), time * weight),
            "total-setup": lambda: (setup, time),
            "changeover-cost": lambda: (sum(map(self._cost, [NOTHING, *jobs], jobs)), weight),
            "rejection-cost": lambda: (
                sum(prices) - sum(prices[j] for j in jobs if prices),
                weight,
            ),
            "worst-min-lateness": lambda: (min(late, default=math.inf), time),
            "worst-makespan": lambda: (last, time),
            "worst-total-completion": lambda: (sum(end), time),
            "worst-late-jobs": lambda: (sum(x > 0 for x in late), 1),
        }[goal.name]()


def _scaled(values: Ints, factor: int) -> list[int]:
    return values.tolist() if factor == 1 else [x * factor for x in values.tolist()]


def _divide(value: Any, scale: int) -> Any:
    """One correctly rounded division, so that equal values give equal floats."""
    return value if scale == 1 else value / scale
