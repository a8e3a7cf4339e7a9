"""Holding each answer against all the others.

Schedules that pass `recheck` are witnesses, and a claim that a witness refutes is wrong whoever
made it. So blame needs no vote, and may fall on a reference model.
"""

import math
from collections.abc import Iterable
from typing import Any

from onemachine.validate.crosscheck.answers import Answer
from onemachine.validate.crosscheck.report import Check, Report, Verdict
from onemachine.validate.recheck import Referee

Pair = tuple[Any, Any]


def front_of(pairs: Iterable[Pair]) -> list[Pair]:
    """Return the pairs that no other beats, by their first value."""
    front: list[Pair] = []
    for pair in sorted(pairs):
        if not front or pair[1] < front[-1][1]:
            front.append(pair)
    return front


def front_fault(given: list[Pair], true: list[Pair]) -> str | None:
    if missing := [pair for pair in true if pair not in given]:
        return f"misses the point {missing[0]}"
    if extra := [pair for pair in given if pair not in true]:
        return f"has the point {extra[0]}, which is not on the front"
    return None if len(given) == len(true) else "has a point twice"


def _refutation(answer: Answer, best: Any, finder: str, referee: Referee) -> str | None:
    if answer.infeasible:
        claim = "infeasibility"
    elif answer.bound is not None and (referee.better(best, answer.bound) or _nan(answer.bound)):
        claim = f"{'an optimum' if answer.settled else 'a bound'} of {answer.bound}"
    else:
        return None
    return f"claims {claim}, but {finder} has a schedule of value {best}"


def _later_refutation(answer: Answer, answers: list[Answer], referee: Referee) -> str | None:
    """A stage's bound is on the schedules that are no worse in the earlier stages."""
    for k, (goal, bound) in enumerate(zip(referee.then, answer.bounds[1:]), 1):
        for other in answers:
            as_good = all(a <= b for a, b in zip(other.values[:k], answer.values))
            if other.values and as_good and not bound <= other.values[k]:
                return (
                    f"claims a bound of {bound} on {goal.name}, stage {k + 1}, but "
                    f"{other.method.name} has a schedule of the values {other.values}"
                )
    return None


def _nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def is_confirmed(answers: list[Answer]) -> bool:
    """Whether two methods have a proof; one confirms nothing, even a reference.

    A bound that a witness meets is a proof too, unless there are later stages.
    """
    attained = {scored.value for answer in answers for scored in answer.witnesses}
    if any(len(answer.values) > 1 for answer in answers):
        attained = set()
    sound = (answer for answer in answers if answer.verdict is None)
    return len({a.method.name for a in sound if a.settled or a.bound in attained}) > 1


def judge(answers: list[Answer], referee: Referee) -> Report:
    witnesses = [(scored, a.method.name) for a in answers for scored in a.witnesses]
    best, finder = None, ""
    if witnesses:
        pick = max if referee.objective.maximise else min
        (best, _), finder = pick(witnesses, key=lambda witness: witness[0].value)
    front = front_of([*(x.pair for x, _ in witnesses), *(x for a in answers for x in a.points)])
    for answer in answers:
        fault = None
        if answer.verdict == Verdict.DISAGREED:
            continue
        if answer.method.kind == "front" and answer.settled:
            fault = front_fault(answer.points, front)
        elif witnesses:
            fault = _refutation(answer, best, finder, referee)
            fault = fault or _later_refutation(answer, answers, referee)
        if fault:
            answer.verdict, answer.detail = Verdict.DISAGREED, fault
    confirmed = is_confirmed(answers)
    checks = tuple(_check(answer, confirmed) for answer in answers)
    found = {check.verdict for check in checks}
    verdict = Verdict.AGREED
    if Verdict.DISAGREED in found:
        verdict = Verdict.DISAGREED
    elif Verdict.UNDECIDED in found or not confirmed:
        verdict = Verdict.UNDECIDED
    name = " then ".join(goal.name for goal in (referee.objective, *referee.then))
    later = min((a.values for a in answers if a.values and confirmed), default=[])[1:]
    return Report(name, verdict, best if confirmed else None, checks, tuple(later))


def _check(answer: Answer, confirmed: bool) -> Check:
    verdict, detail = answer.verdict or Verdict.AGREED, answer.detail
    if verdict == Verdict.AGREED and not confirmed:
        verdict, detail = Verdict.UNDECIDED, "no second proof of the optimum to compare with"
    row = answer.method
    return Check(row.name, row.kind, verdict, answer.value, answer.bound, answer.seconds, detail)
