"""Blends: sums of objectives, each with a factor."""

import math
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, integers, with_data
from onemachine.problem.integers import Integers, Jobs
from onemachine.problem.numbers import MAX_PLACES, Ints, exact
from onemachine.problem.objectives import OBJECTIVES, Objective, find_objective
from onemachine.problem.terms import Terms

if TYPE_CHECKING:
    from onemachine.problem.schedule import Schedule

_NUMBER = r"\d*\.?\d+"
_PART = re.compile(rf"(?:({_NUMBER})\s*[*×]?\s*)?([a-zA-Z][\w-]*)(?:\s*[*×]\s*({_NUMBER}))?")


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
        shown = [f"{float(factor):f}".rstrip("0").rstrip(".") + "*" for _, factor in factors]
        shown = ["" if text == "1*" and len(factors) > 1 else text for text in shown]
        self.name = " + ".join(text + goal.name for text, (goal, _) in zip(shown, factors))
        self.weighted = any(goal.weighted for goal, _ in factors)
        self.uses_due = any(goal.uses_due for goal, _ in factors)

    @property
    def kind(self) -> str:
        return "blend"

    @property
    def family(self) -> str:
        return "blend"

    def bind(self, instance: Instance) -> "Blend":
        bound = Blend(self.factors)
        instance = with_room_to_wait(instance, [goal for goal, factor in self.factors if factor])
        goals = [(goal.bind(instance), factor) for goal, factor in self.factors if factor]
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
        return self._total(jobs, lambda goal, view: goal.trivial_bound(view))

    def peak(self, jobs: Jobs, latest: int) -> int:
        # Makespan and setups have no peak of their own: neither passes the time that there is.
        span = abs(latest) + abs(jobs.start)
        return sum(
            times * max(goal.peak(goal.view(jobs), latest), span) for goal, times in self.parts
        )

    def terms(self, jobs: Jobs) -> Terms:
        total = Terms.none(jobs)
        for goal, times in self.parts:
            total = total.plus(goal.summand(jobs), times)
        return total

    def exact_value(self, schedule: "Schedule") -> tuple[Any, int]:
        total = sum(factor * Fraction(*goal.exact_value(schedule)) for goal, factor in self.factors)
        return Fraction(total).as_integer_ratio()


def with_room_to_wait(instance: Instance, goals: Sequence[Objective]) -> Instance:
    """Return the instance with a horizon that serves all these objectives."""
    while True:
        datas = [integers(instance), *(goal.bind(instance).data(instance) for goal in goals)]
        if (longest := max(datas, key=lambda data: data.horizon)) is datas[0]:
            return instance
        instance = with_data(instance, longest)


def to_blend(given: str | Mapping[Any, Any]) -> Blend:
    """Read ``{"twt": 1, "total-setup": 5}``, or the same as "twt + 5*total-setup"."""
    pairs = list(_parsed(given) if isinstance(given, str) else given.items())
    if not pairs:
        raise InputError('a blend needs an objective, as in {"twt": 1, "total-setup": 5}')
    factors = []
    for name, value in pairs:
        goal, factor = find_objective(name), exact(value)
        if not goal.is_sum or isinstance(goal, Blend):
            sums = ", ".join(name for name, goal in OBJECTIVES.items() if goal.is_sum)
            raise InputError(f"{goal.name} cannot be blended; use `then`, or blend any of: {sums}")
        if factor is None or factor < 0:
            raise InputError(
                f"the factor of {goal.name} must be a number, 0 or more, not {value!r}"
            )
        factors.append((goal, Fraction(round(factor * 10**MAX_PLACES), 10**MAX_PLACES)))
        if abs(factors[-1][1] - factor) > 1e-12:
            raise InputError(
                f"the factor of {goal.name} has more than {MAX_PLACES} decimal places; "
                "round it, or scale all factors up"
            )
    return Blend(factors)


def _parsed(text: str) -> list[tuple[str, Fraction]]:
    matches = [_PART.fullmatch(part.strip()) for part in text.split("+")]
    if not all(matches):
        raise InputError(f'the blend {text!r} cannot be read; write it as "twt + 5*total-setup"')
    return [(m[2], Fraction(m[1] or 1) * Fraction(m[3] or 1)) for m in matches if m]
