"""Asking one method, and checking what its answer says of itself."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from onemachine.control.clock import clock
from onemachine.control.run import Settings
from onemachine.problem.errors import InputError, NotApplicableError
from onemachine.problem.goals import goal_of
from onemachine.problem.instance import integers
from onemachine.problem.numbers import TOO_LARGE
from onemachine.problem.result import Status
from onemachine.problem.rules import Rule
from onemachine.problem.schedule import Schedule
from onemachine.solving import api
from onemachine.solving.bounds import find_bound
from onemachine.solving.pareto import pareto
from onemachine.solving.table import WITH_WAITS, Method
from onemachine.validate.crosscheck.lexicographic import best_schedule
from onemachine.validate.crosscheck.relations import Twin
from onemachine.validate.crosscheck.report import Verdict
from onemachine.validate.recheck import Referee, Scored, Wrong

# It answers the cross-check alone, so it is no row of the table.
ENUMERATION = Method("enumeration", "", "solve", True, True, "", "", (), WITH_WAITS, (), "", 0)


@dataclass(slots=True)
class Answer:
    """What a method said. A `verdict` is set where that alone decides it.

    With `then`, `values` and `bounds` have an entry for each stage. A front has `points`, of which
    those within any limit are `witnesses`.
    """

    method: Method
    verdict: Verdict | None = None
    detail: str = ""
    value: Any = None
    bound: Any = None
    seconds: float = 0.0
    settled: bool = False
    infeasible: bool = False
    witnesses: list[Scored] = field(default_factory=list)
    order: list[int] | None = None
    values: list[Any] = field(default_factory=list)
    bounds: list[Any] = field(default_factory=list)
    points: list[tuple[Any, Any]] = field(default_factory=list)


def ask(method: Method, referee: Referee, seed: int, limits: dict[str, Any], **own: Any) -> Answer:
    """Put the referee's question to a method, with its `own` options."""
    answer, began, instance = Answer(method), clock.now(), referee.instance
    try:
        if method.kind == "bound":
            settings = Settings(**limits, options=own)
            answer.bound = find_bound(instance, referee.objective, method.name, settings)[0]
        elif method.kind == "front":
            pair = (referee.objective, referee.at_most[0][0]) if referee.at_most else None
            front = pareto(instance, method.name, objectives=pair, seed=seed, **limits)
            _take_front(answer, front, referee)
        else:
            options = {"max_lateness": referee.max_lateness, "seed": seed, **limits, **own}
            options["at_most"] = dict(referee.at_most)
            result = api.solve(
                instance, referee.objective, method.name, then=referee.then or None, **options
            )
            _take_result(answer, result, referee)
    except NotApplicableError as error:
        answer.verdict, answer.detail = Verdict.SKIPPED, str(error)
    except Wrong as error:
        answer.verdict, answer.detail = Verdict.DISAGREED, str(error)
    except Exception as error:
        answer.verdict, answer.detail = Verdict.DISAGREED, f"raises {type(error).__name__}: {error}"
        if isinstance(error, InputError) and referee.then and TOO_LARGE in str(error):
            answer.verdict = Verdict.SKIPPED  # Sums in turn can overflow where none does alone.
        elif isinstance(error, InputError) and _has_max_penalty(referee):
            raise  # The user's function is at fault.
    answer.seconds = clock.now() - began
    if answer.verdict is None and not answer.settled:
        limit = limits["time_limit"]
        if limit is not None and answer.seconds >= limit:
            answer.verdict, answer.detail = Verdict.UNDECIDED, f"ran out of time ({limit:g} s)"
        elif method.exact:
            answer.verdict, answer.detail = Verdict.UNDECIDED, "stopped without a proof"
    return answer


def _has_max_penalty(referee: Referee) -> bool:
    return any(goal.name == "max-penalty" for goal in (referee.objective, *referee.then))


def ask_oracle(referee: Referee, memory_limit: float) -> Answer:
    """Ask `lexicographic`. Later stages that it cannot check stay undecided."""
    answer, began = Answer(ENUMERATION), clock.now()
    first = goal_of(referee.instance, referee.objective, referee.max_lateness)
    try:
        schedule = best_schedule(referee.instance, [first, *referee.then], memory_limit)
        answer.settled, answer.infeasible = True, schedule is None
        if schedule is not None:
            answer.witnesses.append(scored := referee.score(schedule))
            answer.value = answer.bound = scored.value
            answer.values = answer.bounds = [scored.value, *referee.later_values(schedule)]
            answer.detail = _later(answer.values)
    except NotApplicableError as error:
        answer.verdict = Verdict.UNDECIDED if referee.then else Verdict.SKIPPED
        answer.detail = str(error)
    except Wrong as error:
        answer.verdict, answer.detail = Verdict.DISAGREED, str(error)
    answer.seconds = clock.now() - began
    return answer


def _later(values: list[Any]) -> str:
    return ", ".join(f"then {value}" for value in values[1:])


def _take_stages(answer: Answer, result: Any, referee: Referee) -> None:
    answer.values = [answer.value, *referee.later_values(result.schedule)]
    answer.detail = _later(answer.values)
    if len(result.stages) != len(answer.values):
        raise Wrong(f"reports {len(result.stages)} stages of {len(answer.values)}")
    for stage, value in zip(result.stages, answer.values):
        if stage.value != value:
            raise Wrong(f"reports {stage.value} for a schedule whose {stage.objective} is {value}")
        if (answer.settled or stage.status == Status.OPTIMAL) and stage.bound != value:
            raise Wrong(f"calls {stage.objective} {value} optimal with a bound of {stage.bound}")
    answer.bounds = [stage.bound for stage in result.stages]


def _take_result(answer: Answer, result: Any, referee: Referee) -> None:
    if result.interrupted:
        raise KeyboardInterrupt
    answer.value, answer.bound = result.value, result.bound
    answer.infeasible = result.status == Status.INFEASIBLE
    answer.settled = answer.infeasible or result.status == Status.OPTIMAL
    if result.schedule is None:
        rules = integers(referee.instance).in_force & {
            Rule.DEADLINES,
            Rule.FIXED_STARTS,
            Rule.FORBIDDEN,
        }
        may_fail = rules or referee.max_lateness is not None or referee.at_most
        if not may_fail or result.status in (Status.OPTIMAL, Status.FEASIBLE):
            raise Wrong(f"gives no schedule, with the status {result.status}")
        answer.detail = str(result.status)
        return
    scored = referee.score(result.schedule)
    answer.witnesses.append(scored)
    answer.order = result.schedule.order.tolist()
    if scored.value != result.value:
        raise Wrong(f"reports {result.value} for a schedule whose value is {scored.value}")
    if answer.settled and result.bound != result.value:
        raise Wrong(f"calls {result.value} optimal with a bound of {result.bound}")
    if referee.then:
        _take_stages(answer, result, referee)


def _take_front(answer: Answer, front: Any, referee: Referee) -> None:
    if front.interrupted:
        raise KeyboardInterrupt
    answer.settled = front.complete
    answer.detail = f"{len(front)} point{'s' * (len(front) != 1)}"
    unlimited = [(goal, math.inf) for goal, _ in referee.at_most]
    free = Referee(referee.instance, referee.objective, at_most=unlimited)
    for point in front:
        answer.points.append(pair := free.score(point.schedule).pair)
        if pair != point.values:
            raise Wrong(f"reports the point {point.values} for a schedule that attains {pair}")
        with suppress(Wrong):  # It passes the limit.
            answer.witnesses.append(referee.score(point.schedule))


def variant(answer: Answer, name: str) -> Answer:
    """Tell a further answer of a method from its first, as "milp/cbc"."""
    return replace(answer, method=replace(answer.method, name=f"{answer.method.name}/{name}"))


def ask_twin(
    method: Method, referee: Referee, twin: Twin, seed: int, limits: dict[str, Any]
) -> Answer:
    """Solve a twin, and return what its answer claims of the referee's instance."""
    own = Referee(twin.instance, referee.objective, twin.max_lateness)
    answer = ask(method, own, seed, limits)
    answer.value, answer.bound, answer.witnesses = None, None, []
    if answer.order is not None and answer.verdict != Verdict.DISAGREED:
        try:
            scored = referee.score(Schedule.from_order(referee.instance, twin.back(answer.order)))
        except (InputError, Wrong) as error:
            answer.verdict, answer.detail = (
                Verdict.DISAGREED,
                f"gives no order of the jobs: {error}",
            )
        else:
            answer.value, answer.witnesses = scored.value, [scored]
            answer.bound = scored.value if answer.settled else None
    return variant(answer, twin.relation)
