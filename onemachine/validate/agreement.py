"""The cross-check: run every method that applies, and hold each answer against all the others.

Every schedule is scored again by `recheck`. Those that pass are witnesses, and a claim that a
witness refutes is wrong whoever made it. So blame needs no vote, and may fall on a reference model.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from onemachine import _api
from onemachine._table import KINDS, Method
from onemachine._table import methods as table_rows
from onemachine.control.clock import clock
from onemachine.control.interrupts import noting_ctrl_c
from onemachine.control.run import DEFAULT_MEMORY_LIMIT, Settings
from onemachine.problem.errors import InputError, NotApplicableError, unknown
from onemachine.problem.instance import Instance, require_instance
from onemachine.problem.objectives import Objective, find_objective, goal_of
from onemachine.problem.result import Status
from onemachine.validate.recheck import Referee, Scored, Wrong
from onemachine.validate.report import Check, Report, Verdict

DEFAULT_SECONDS = 10.0
ORACLE = "brute-force"

Pair = tuple[Any, Any]


def cross_check(
    instance: Instance,
    objective: str | Objective = "max-lateness",
    *,
    max_lateness: float | None = None,
    methods: Iterable[str] | None = None,
    skip: Iterable[str] = (),
    time_limit: float | None = DEFAULT_SECONDS,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
) -> Report:
    """Run every solver, heuristic, bound and front method that applies, and compare them.

    Parameters
    ----------
    methods
        Run only the methods with these names, and one more if they need it to be checked against.
        The verdict is "skipped" if none of them takes the instance.
    skip
        Leave out the methods with these names.
    time_limit
        Seconds for each method. One that runs out leaves the report undecided.
    max_lateness, seed, threads, memory_limit
        As for `solve`.
    """
    goal = check_arguments(instance, objective, max_lateness)
    Settings(time_limit, seed, threads, memory_limit=memory_limit).checked()
    limits = {"time_limit": time_limit, "threads": threads, "memory_limit": memory_limit}
    referee = Referee(instance, goal, max_lateness)
    names = None if methods is None else known_names(methods)
    answers = []
    with noting_ctrl_c() as check_ctrl_c:
        for method in _chosen(instance, goal, names, skip):
            answers.append(_ask(method, instance, referee, seed, limits))
            check_ctrl_c()
    report = _judge(answers, referee)
    return report if names is None else _for_named(report, names, instance, goal)


def check_arguments(instance: Instance, objective: str | Objective, max_lateness: Any) -> Objective:
    """Raise for bad input now, so that any later error is a method's fault."""
    require_instance(instance)
    goal_of(instance, objective, max_lateness).bind(instance)
    return find_objective(objective)


def uses_solver(method: Method) -> bool:
    """Whether a method is a model for CP-SAT, HiGHS or PuLP, which take milliseconds to set up."""
    return method.target.startswith("models.") and (method.reference or method.kind == "bound")


def all_rows(objective: str | Objective | None = None) -> list[Method]:
    return [row for kind in KINDS for row in table_rows(objective, kind)]


def known_names(names: Iterable[str]) -> set[str]:
    given = {names} if isinstance(names, str) else set(names)
    known = [row.name for row in all_rows()] if given else []
    for name in given.difference(known):
        raise unknown("method", name, known)
    return given


def _chosen(
    instance: Instance, goal: Objective, only: set[str] | None, skip: Iterable[str]
) -> list[Method]:
    left_out, table = known_names(skip), all_rows(goal)
    rows = [row for row in table if row.name not in left_out and row.unmet(instance) is None]
    if only is not None:
        named = [row for row in rows if row.name in only]
        names, kinds = only | _partner(named, rows), {"solve", *(row.kind for row in named)}
        rows = [row for row in rows if row.name in names and row.kind in kinds]
    if not rows:
        unmet = table[0].unmet(instance)
        cause = f"it needs {unmet}" if unmet else "choose others; `methods` lists them"
        raise NotApplicableError(f"no chosen method for {goal.name} fits this instance; {cause}")
    return rows


def _partner(named: list[Method], rows: list[Method]) -> set[str]:
    """Return the name of an exact method to check the named ones against, if they need one."""
    names, has_reference = {row.name for row in named}, any(row.reference for row in named)
    if not named or (has_reference and len({row.name for row in named if row.exact}) > 1):
        return set()
    # A reference model is checked against the default engine, and the others against a model.
    others = [r.name for r in rows if r.name not in names and r.kind == "solve" and r.exact]
    models = [row.name for row in rows if row.reference and row.name in others]
    return {ORACLE} if ORACLE in others else set((others if has_reference else models)[:1])


def _for_named(report: Report, names: set[str], instance: Instance, goal: Objective) -> Report:
    """List the named methods that did not run. If none ran, nothing has passed."""
    checks = list(report.checks)
    for name in sorted(names.difference(check.method for check in checks)):
        row = next((row for row in all_rows(goal) if row.name == name), None)
        unmet = row and row.unmet(instance)
        cause = f"needs {unmet}" if unmet else "is left out" if row else f"is not for {goal.name}"
        checks.append(Check(name, row.kind if row else "solve", Verdict.SKIPPED, detail=cause))
    ran = any(check.method in names and check.verdict != Verdict.SKIPPED for check in checks)
    verdict = Verdict.SKIPPED if report.ok and not ran else report.verdict
    return replace(report, verdict=verdict, checks=tuple(checks))


@dataclass(slots=True)
class _Answer:
    """What a method said. A `verdict` is set where that alone decides it."""

    method: Method
    verdict: Verdict | None = None
    detail: str = ""
    value: Any = None
    bound: Any = None
    seconds: float = 0.0
    settled: bool = False
    infeasible: bool = False
    witnesses: list[Scored] = field(default_factory=list)


def _ask(
    method: Method, instance: Instance, referee: Referee, seed: int, limits: dict[str, Any]
) -> _Answer:
    answer, began = _Answer(method), clock.now()
    try:
        if method.kind == "bound":
            answer.bound = _api.bound(instance, referee.objective, method.name, **limits)
        elif method.kind == "front":
            _take_front(answer, _api.pareto(instance, method.name, seed=seed, **limits), referee)
        else:
            options = {"max_lateness": referee.max_lateness, "seed": seed, **limits}
            result = _api.solve(instance, referee.objective, method.name, **options)
            _take_result(answer, result, referee)
    except NotApplicableError as error:
        answer.verdict, answer.detail = Verdict.SKIPPED, str(error)
    except Wrong as error:
        answer.verdict, answer.detail = Verdict.DISAGREED, str(error)
    except Exception as error:
        if isinstance(error, InputError) and referee.objective.name == "max-penalty":
            raise  # The user's function is at fault.
        answer.verdict, answer.detail = Verdict.DISAGREED, f"raises {type(error).__name__}: {error}"
    answer.seconds = clock.now() - began
    if answer.verdict is None and not answer.settled:
        limit = limits["time_limit"]
        if limit is not None and answer.seconds >= limit:
            answer.verdict, answer.detail = Verdict.UNDECIDED, f"ran out of time ({limit:g} s)"
        elif method.exact:
            answer.verdict, answer.detail = Verdict.UNDECIDED, "stopped without a proof"
    return answer


def _take_result(answer: _Answer, result: Any, referee: Referee) -> None:
    if result.interrupted:
        raise KeyboardInterrupt
    answer.value, answer.bound = result.value, result.bound
    answer.infeasible = result.status == Status.INFEASIBLE
    answer.settled = answer.infeasible or result.status == Status.OPTIMAL
    if result.schedule is None:
        if referee.max_lateness is None or result.status in (Status.OPTIMAL, Status.FEASIBLE):
            raise Wrong(f"gives no schedule, with the status {result.status}")
        answer.detail = str(result.status)
        return
    scored = referee.score(result.schedule)
    answer.witnesses.append(scored)
    if scored.value != result.value:
        raise Wrong(f"reports {result.value} for a schedule whose value is {scored.value}")
    if answer.settled and result.bound != result.value:
        raise Wrong(f"calls {result.value} optimal with a bound of {result.bound}")


def _take_front(answer: _Answer, front: Any, referee: Referee) -> None:
    if front.interrupted:
        raise KeyboardInterrupt
    answer.settled = front.complete
    answer.detail = f"{len(front)} point{'s' * (len(front) != 1)}"
    for point in front:
        answer.witnesses.append(scored := referee.score(point.schedule))
        if scored[1:] != point[:2]:
            raise Wrong(f"reports the point {point[:2]} for a schedule that attains {scored[1:]}")


def front_of(pairs: Iterable[Pair]) -> list[Pair]:
    """Return the (makespan, lateness) pairs that no other beats, by rising makespan."""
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


def _refutation(answer: _Answer, best: Any, finder: str, referee: Referee) -> str | None:
    if answer.infeasible:
        claim = "infeasibility"
    elif answer.bound is not None and (referee.better(best, answer.bound) or _nan(answer.bound)):
        claim = f"{'an optimum' if answer.settled else 'a bound'} of {answer.bound}"
    else:
        return None
    return f"claims {claim}, but {finder} has a schedule of value {best}"


def _nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _judge(answers: list[_Answer], referee: Referee) -> Report:
    witnesses = [(scored, a.method.name) for a in answers for scored in a.witnesses]
    best = None
    if witnesses:
        pick = max if referee.objective.maximise else min
        (best, *_), finder = pick(witnesses, key=lambda witness: witness[0].value)
        front = front_of(scored[1:] for scored, _ in witnesses)
        for answer in answers:
            if answer.verdict == Verdict.DISAGREED:
                continue
            if answer.method.kind == "front" and answer.settled:
                fault = front_fault([scored[1:] for scored in answer.witnesses], front)
            else:
                fault = _refutation(answer, best, finder, referee)
            if fault:
                answer.verdict, answer.detail = Verdict.DISAGREED, fault
    provers = [a.method for a in answers if a.settled and a.verdict is None]
    confirmed = any(row.reference for row in provers) or len({row.name for row in provers}) > 1
    checks = tuple(_check(answer, confirmed) for answer in answers)
    found = {check.verdict for check in checks}
    verdict = Verdict.AGREED
    if Verdict.DISAGREED in found:
        verdict = Verdict.DISAGREED
    elif Verdict.UNDECIDED in found or not confirmed:
        verdict = Verdict.UNDECIDED
    return Report(referee.objective.name, verdict, best if confirmed else None, checks)


def _check(answer: _Answer, confirmed: bool) -> Check:
    verdict, detail = answer.verdict or Verdict.AGREED, answer.detail
    if verdict == Verdict.AGREED and not confirmed:
        verdict, detail = Verdict.UNDECIDED, "no independent proof of the optimum to compare with"
    row = answer.method
    return Check(row.name, row.kind, verdict, answer.value, answer.bound, answer.seconds, detail)
