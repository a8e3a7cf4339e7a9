"""From what the user passes as an objective to an `Objective`: a name, an alias, or a blend."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

from onemachine.problem.blends import Blend
from onemachine.problem.errors import InputError, unknown
from onemachine.problem.instance import Instance
from onemachine.problem.numbers import MAX_PLACES, exact
from onemachine.problem.objectives import OBJECTIVES, Makespan, Objective

_BY_NAME = {name: o for o in OBJECTIVES.values() for name in (o.name, *o.aliases)}
_NUMBER = r"\d*\.?\d+"
_PART = re.compile(rf"(?:({_NUMBER})\s*[*×]?\s*)?([a-zA-Z][\w-]*)(?:\s*[*×]\s*({_NUMBER}))?")


def find_objective(objective: Any) -> Objective:
    if isinstance(objective, Objective):
        return objective.for_one_solve()
    if isinstance(objective, Mapping) or re.search(r"[+*×]", str(objective)):
        return _to_blend(objective if isinstance(objective, Mapping) else str(objective))
    found = _BY_NAME.get(str(objective).lower().replace("_", "-"))
    if found is None:
        # A hint must not turn a minimum into a maximum, or the reverse.
        first_word = re.split(r"[\W_]", str(objective).lower())[0]
        is_worst = bool(get_close_matches(first_word, ["worst"], cutoff=0.8))
        likely = (name for name, goal in _BY_NAME.items() if goal.maximise == is_worst)
        raise unknown("objective", objective, _BY_NAME, likely)
    return found


def goal_of(instance: Instance, objective: Any, max_lateness: Any) -> Objective:
    """Return the objective that these arguments of `solve` describe."""
    goal = find_objective(objective)
    if max_lateness is None:
        return goal
    if not isinstance(goal, Makespan):
        raise InputError(f"max_lateness goes with the objective 'makespan', not {goal.name!r}")
    return Makespan.limited(instance, max_lateness)


def _to_blend(given: str | Mapping[Any, Any]) -> Blend:
    """Read ``{"twt": 1, "total-setup": 5}``, or the same as "twt + 5*total-setup"."""
    pairs = list(_parsed(given) if isinstance(given, str) else given.items())
    if not pairs:
        raise InputError('a blend needs an objective, as in {"twt": 1, "total-setup": 5}')
    factors: dict[Objective, Fraction] = {}  # An objective that is named twice counts as one part.
    for name, value in pairs:
        goal, factor = find_objective(name), exact(value)
        if not goal.is_sum or isinstance(goal, Blend):
            sums = ", ".join(name for name, goal in OBJECTIVES.items() if goal.is_sum)
            raise InputError(f"{goal.name} cannot be blended; use `then`, or blend any of: {sums}")
        if factor is None or factor < 0:
            raise InputError(
                f"the factor of {goal.name} must be a number, 0 or more, not {value!r}"
            )
        rounded = Fraction(round(factor * 10**MAX_PLACES), 10**MAX_PLACES)
        factors[goal] = factors.get(goal, 0) + rounded
        if abs(rounded - factor) > 1e-12:
            raise InputError(
                f"the factor of {goal.name} has more than {MAX_PLACES} decimal places; "
                "round it, or scale all factors up"
            )
    return Blend([*factors.items()])


def _parsed(text: str) -> list[tuple[str, Fraction]]:
    matches = [_PART.fullmatch(part.strip()) for part in text.split("+")]
    if not all(matches):
        raise InputError(f'the blend {text!r} cannot be read; write it as "twt + 5*total-setup"')
    return [(m[2], Fraction(m[1] or 1) * Fraction(m[3] or 1)) for m in matches if m]
