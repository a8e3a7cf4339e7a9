"""Blends: sums of objectives, each with a factor."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from onemachine.problem.instance import Instance, integers, with_data
from onemachine.problem.integers import Integers, Jobs, Ticks
from onemachine.problem.numbers import MAX_PLACES, Ints
from onemachine.problem.objectives import Objective, WeightedCompletion
from onemachine.problem.terms import Terms


class Blend(Objective):
    """Σ factor · objective, over sums and the makespan.

    Attributes
    ----------
    parts
        Once bound: each objective, bound, and the whole number by which its own scaled value,
        offset included, counts in the blend's.
    """

    formula = "Σ factor · objective"
    timed = False
    is_sum = True

    def __init__(self, factors: Sequence[tuple[Objective, Fraction]]) -> None:
        self.factors = tuple(factors)
        self.parts: tuple[tuple[Objective, int], ...] = ()
        self._scale = 1
        digits = (divmod(round(factor * 10**MAX_PLACES), 10**MAX_PLACES) for _, factor in factors)
        shown = [f"{a}.{b:0{MAX_PLACES}}".rstrip("0").rstrip(".") + "*" for a, b in digits]
        shown = ["" if text == "1*" and len(factors) > 1 else text for text in shown]
        self.name = " + ".join(text + goal.name for text, (goal, _) in zip(shown, factors))
        self.weighted = any(goal.weighted for goal, _ in factors)
        self.rejects = any(goal.rejects for goal, _ in factors)
        self.uses_due = any(goal.uses_due for goal, _ in factors)

    @property
    def kind(self) -> str:
        return "blend"

    @property
    def family(self) -> str:
        return "blend"

    def for_one_solve(self, is_late: Callable[[], bool] | None = None) -> "Blend":
        if self.parts:
            return self
        return Blend([(goal.for_one_solve(is_late), factor) for goal, factor in self.factors])

    def assumption(self, instance: Instance) -> str | None:
        return next(filter(None, (goal.assumption(instance) for goal, _ in self.parts)), None)

    def bind(self, instance: Instance) -> "Blend":
        bound = Blend(self.factors)
        instance = with_room_to_wait(instance, [goal for goal, factor in self.factors if factor])
        goals = [(goal.bind(instance), k) for goal, k in self.factors if k or goal.rejects]
        bound.optional = next((goal.optional for goal, _ in goals if goal.rejects), None)
        units = [factor / goal.scale(instance) for goal, factor in goals]
        bound._scale = math.lcm(*(unit.denominator for unit in units))
        bound.parts = tuple((goal, int(u * bound._scale)) for (goal, _), u in zip(goals, units))
        if len(instance):
            data = bound.data(instance)
            bound.check_peak(data.jobs, data.horizon)
        return bound

    def data(self, instance: Instance) -> Integers:
        datas = (goal.data(instance) for goal, _ in self.parts)
        return max(datas, key=lambda data: data.horizon, default=integers(instance))

    @property
    def waits(self) -> bool:
        return any(goal.waits for goal, factor in self.factors if factor)

    def scale(self, instance: Instance, time_scale: int | None = None) -> int:
        return self._scale if self.parts else self.bind(instance)._scale

    def _total(self, jobs: Jobs, of: Any) -> Any:
        views = ((goal, goal.view(jobs), times) for goal, times in self.parts)
        return sum(times * (of(goal, view) + goal.offset(view)) for goal, view, times in views)

    def score(self, jobs: Jobs, order: Ints, end: Ints) -> Any:
        return self._total(jobs, lambda goal, view: goal.score(view, order, end))

    def trivial_bound(self, jobs: Jobs) -> Any:
        if self.optional is not None:
            return self.terms(jobs).constant
        return self._total(jobs, lambda goal, view: goal.trivial_bound(view))

    def peak(self, jobs: Jobs, latest: int) -> int:
        # Makespan and setups have no peak of their own: neither passes the time that there is.
        span = abs(latest) + abs(jobs.start)
        return sum(
            times * max(goal.peak(goal.view(jobs), latest), span) for goal, times in self.parts
        )

    def terms(self, jobs: Jobs) -> Terms:
        return self.summand(jobs).settled()

    def summand(self, jobs: Jobs) -> Terms:
        total = Terms.none(jobs)
        for goal, times in self.parts:
            total = total.plus(goal.summand(jobs), times)
        return total

    def exact_value(self, instance: Instance, ticks: Ticks) -> tuple[Any, int]:
        total = sum(
            factor * Fraction(*goal.exact_value(instance, ticks)) for goal, factor in self.factors
        )
        return Fraction(total).as_integer_ratio()


def is_completion_with_rejection(goal: Objective) -> bool:
    """Whether an objective counts rejection costs, and beside them only completion times."""
    parts = [x for x, factor in goal.factors if factor] if isinstance(goal, Blend) else [goal]
    return goal.rejects and all(x.rejects or isinstance(x, WeightedCompletion) for x in parts)


def with_room_to_wait(instance: Instance, goals: Sequence[Objective]) -> Instance:
    """Return the instance with a horizon that serves all these objectives."""
    while True:
        datas = [integers(instance), *(goal.bind(instance).data(instance) for goal in goals)]
        if (longest := max(datas, key=lambda data: data.horizon)) is datas[0]:
            return instance
        instance = with_data(instance, longest)
