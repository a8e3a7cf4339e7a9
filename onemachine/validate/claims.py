"""Testing a user's algorithm, bound or conjecture: search for a failure, then shrink it."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from onemachine import io
from onemachine.control.interrupts import noting_ctrl_c
from onemachine.control.run import Settings
from onemachine.oracles.costs import ACTIVE_ONLY
from onemachine.problem.errors import InputError, NotApplicableError, unknown
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import Instance, require_instance
from onemachine.problem.numbers import as_number, exact
from onemachine.problem.objectives import Objective
from onemachine.problem.result import DEFAULT_PAIR, Result, Status
from onemachine.problem.schedule import Schedule
from onemachine.solving import api
from onemachine.solving.limits import Limit, read_at_most, read_pair
from onemachine.solving.pareto import pareto
from onemachine.solving.table import TAKING, methods
from onemachine.validate.crosscheck.agreement import DEFAULT_SECONDS
from onemachine.validate.crosscheck.judging import front_fault
from onemachine.validate.recheck import Referee, Wrong
from onemachine.validate.sampling.draws import rising_draws
from onemachine.validate.sampling.shrinking import shrink

CLAIMS = ("optimal", "feasible", "bound", "front", "true")
# The first that takes the objective, and this many jobs, gives the answer to compare with.
REFERENCES = (("brute-force", 8), ("set-table", 12), ("cp-sat", 8), ("auto", math.inf))
# Users' own floating-point sums may differ from the exact value by this much. Integers may not.
TOLERANCE = 1e-9


@dataclass(frozen=True, repr=False)
class ClaimReport:
    """The outcome of `check_claim`. It is true if it is `ok`.

    Attributes
    ----------
    counterexample, reason
        The shrunk instance on which the claim fails, and how; None if none was found.
    checked, skipped, undecided
        How many instances passed, were outside the claim, and had no reference answer in time.
    """

    counterexample: Instance | None
    reason: str | None
    checked: int
    skipped: int
    undecided: int

    @property
    def ok(self) -> bool:
        """Whether the claim was tested, held every time, and no instance was left undecided."""
        return self.counterexample is None and self.checked > 0 and not self.undecided

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        if self.counterexample is not None:
            return f"Refuted: the function {self.reason}, on {self.counterexample!r}"
        counts = f"{self.checked:,} passed, {self.skipped:,} skipped, {self.undecided:,} undecided"
        return f"{'No counterexample' if self.ok else 'Undecided'}: {counts}"


def check_claim(
    function: Callable[[Instance], Any],
    objective: str | Objective = "max-lateness",
    *,
    claim: str = "optimal",
    at_most: Mapping[Any, float] | None = None,
    objectives: Sequence[Any] | None = None,
    instances: int | Iterable[Instance] = 2000,
    jobs: int = 7,
    equal_lengths: bool = False,
    precedences: bool = False,
    edge_cases: bool = False,
    shop_rules: bool = False,
    where: Callable[[Instance], object] | None = None,
    seed: int = 0,
    time_limit: float | None = DEFAULT_SECONDS,
    save: str | os.PathLike[str] | None = None,
) -> ClaimReport:
    """Search for an instance on which a function breaks its claim, and shrink the first found.

    An exception counts as a failure, except NotApplicableError, which skips the instance.

    Parameters
    ----------
    claim
        What ``function(instance)`` returns. "optimal": the optimum, or an optimal order, Schedule
        or Result. "feasible": any feasible one of those. "bound": a number that no schedule beats.
        "front": a Front, or its pairs of values. "true": True, for a conjecture.
        Where there is no schedule, the right answer is None, or a Result that says so.
    at_most, objectives
        As for `solve`, and for `pareto` with the claim "front".
    instances
        How many to draw, the smallest first; or your own.
    jobs, equal_lengths, precedences, edge_cases, seed
        How to draw them: up to this many jobs, and with or without equal lengths, precedences, and
        zeros, negative times, decimals and a machine that is free only later.
    shop_rules
        Whether to draw deadlines, fixed starts, setups, breaks and shifts too.
    where
        The condition under which the claim is made. Shrinking keeps it true.
    time_limit
        Seconds for each reference answer.
    save
        A CSV or JSON file for the counterexample.
    """
    goal = find_objective(objective)
    if claim not in CLAIMS:
        raise unknown("claim", claim, CLAIMS)
    if not callable(function) or not (where is None or callable(where)):
        raise InputError("function and where must each be a function that takes an Instance")
    Settings(time_limit, seed).checked()
    if objectives is not None and claim != "front":
        raise InputError("objectives is for claim='front'; otherwise give objective and at_most")
    if at_most and claim in ("front", "true"):
        raise InputError(f"at_most does not go with claim={claim!r}")
    limits, pair = (
        read_at_most(goal, at_most),
        read_pair(DEFAULT_PAIR if objectives is None else objectives),
    )
    if not isinstance(instances, Iterable):
        names = " ".join(x.name for x in (goal, *pair, *(other for other, _ in limits)))
        equal = equal_lengths or goal.name in ACTIVE_ONLY
        kinds = {"equal_lengths": equal, "precedences": precedences, "edge_cases": edge_cases}
        instances = rising_draws(
            instances, jobs, int(seed), kinds, shop_rules or "total-setup" in names
        )
    trial = _Trial(function, goal, claim, where, time_limit, limits, pair)
    counts = {"checked": 0, "skipped": 0, "undecided": 0}
    with noting_ctrl_c() as check_ctrl_c:
        for instance in instances:
            require_instance(instance)
            outcome = trial.run(instance)
            check_ctrl_c()
            if outcome.kind not in counts:
                break
            counts[outcome.kind] += 1
        else:
            return ClaimReport(None, None, **counts)
    smallest, reason = trial.smallest(instance, outcome)
    if save is not None:
        try:
            io.write_instance(smallest, save)
        except InputError as error:
            raise InputError(f"{error}. The function {reason}, on {smallest!r}") from None
    return ClaimReport(smallest, reason, **counts)


class _Outcome(NamedTuple):
    """`kind` is a count of the report, or else "wrong" or the name of an exception."""

    kind: str
    reason: str = ""


class _Undecided(Exception):
    """The reference gave no answer in time."""


@dataclass(frozen=True)
class _Trial:
    function: Callable[[Instance], Any]
    goal: Objective
    claim: str
    where: Callable[[Instance], object] | None
    time_limit: float | None
    at_most: list[Limit]
    pair: list[Objective]

    def run(self, instance: Instance) -> _Outcome:
        if self.where is not None and not self.where(instance):
            return _Outcome("skipped")
        try:
            answer = self.function(instance)
            if self.claim == "front" and not hasattr(answer, "__len__"):
                answer = list(answer)  # A generator fails here, as the function.
        except NotApplicableError:
            return _Outcome("skipped")
        except Exception as error:
            return _Outcome(type(error).__name__, f"raises {type(error).__name__}: {error}")
        try:
            self._judge(instance, _uninterrupted(answer))
        except Wrong as error:
            return _Outcome("wrong", str(error))
        except _Undecided:
            return _Outcome("undecided")
        return _Outcome("checked")

    def smallest(self, instance: Instance, first: _Outcome) -> tuple[Instance, str]:
        """Shrink, without sliding from a wrong answer to a crash or from one crash to another."""
        reasons = [first.reason]

        def fails(candidate: Instance) -> bool:
            if candidate is instance:
                return True
            if same := (outcome := self.run(candidate)).kind == first.kind:
                reasons.append(outcome.reason)
            return same

        return shrink(instance, fails), reasons[-1]

    def _judge(self, instance: Instance, answer: Any) -> None:
        if self.claim == "true":
            if not isinstance(answer, bool | np.bool_):
                raise InputError(f"a conjecture must return True or False, not {answer!r}")
            if not answer:
                raise Wrong("returns False")
        elif self.claim == "front":
            self._judge_front(instance, answer)
        else:
            self._judge_value(instance, answer)

    def _judge_value(self, instance: Instance, answer: Any) -> None:
        referee = Referee(instance, self.goal, at_most=self.at_most)
        if isinstance(answer, bool | np.bool_):
            raise InputError("the function returns True or False; use claim='true' for that")
        if isinstance(answer, np.ndarray) and not answer.ndim:
            answer = answer.item()
        elif isinstance(answer, Decimal):
            answer = float(answer) if (fraction := exact(answer)) is None else as_number(fraction)
        if self.claim == "bound" and not isinstance(answer, Real):
            raise Wrong(f"returns {answer!r}, which is not a number")
        value = answer if isinstance(answer, Real) else _attained(instance, answer, referee)
        result = _uninterrupted(self._solved(instance))
        if result.status == Status.INFEASIBLE:
            if self.claim != "bound" and value not in (None, math.inf):
                raise Wrong(f"gives {value} where there is no schedule")
            return
        if result.status != Status.OPTIMAL:
            raise _Undecided
        optimum = result.value
        if value is None:
            raise Wrong(f"gives no schedule where the optimum is {optimum}")
        holds = {
            "optimal": False,
            "feasible": referee.better(optimum, value) and abs(value) != math.inf,
            "bound": referee.better(value, optimum),
        }[self.claim]
        # A schedule is scored exactly. Only a number can carry the user's rounding errors.
        unit = 1 / self.goal.bind(instance).scale(instance) if isinstance(answer, Real) else 0
        if not holds and not _close(value, optimum, unit):
            raise Wrong(f"gives {value} where the optimum is {optimum}")
        if isinstance(answer, Result) and answer.objective == self.goal.name:
            _judge_result(answer, instance, value, optimum, referee)

    def _judge_front(self, instance: Instance, answer: Any) -> None:
        is_default = tuple(goal.name for goal in self.pair) == DEFAULT_PAIR
        ask = partial(pareto, instance, objectives=self.pair)
        front = _uninterrupted(self._referred(ask, instance, None if is_default else "objectives"))
        if not front.complete:
            raise _Undecided
        true = [point.values for point in front]
        units = [1 / goal.bind(instance).scale(instance) for goal in self.pair]
        try:
            given = [
                next((t for t in true if all(map(_close, (a, b), t, units))), (a, b))
                for a, b, *_ in answer
            ]
        except (TypeError, ValueError):
            raise Wrong(f"returns {answer!r}, not ({', '.join(front.objectives)}) pairs") from None
        if fault := front_fault(given, true):
            raise Wrong(fault)

    def _solved(self, instance: Instance) -> Result:
        ask = partial(api.solve, instance, self.goal, at_most=dict(self.at_most))
        result: Result = self._referred(ask, instance, "at_most" if self.at_most else None)
        return result

    def _referred(self, ask: Callable[..., Any], instance: Instance, keyword: str | None) -> Any:
        """Ask the first reference that takes the objective, the size and this keyword."""
        known = {
            *(TAKING[keyword] if keyword else (row.name for row in methods(self.goal))),
            "auto",
        }
        method = next(x for x, most in REFERENCES if len(instance) <= most and x in known)
        try:
            return ask(method=method, time_limit=self.time_limit)
        except NotApplicableError:  # Where waiting pays, an oracle refuses a long horizon.
            return ask(time_limit=self.time_limit)


def _uninterrupted(answer: Any) -> Any:
    if getattr(answer, "interrupted", False):
        raise KeyboardInterrupt
    return answer


def _attained(instance: Instance, answer: Any, referee: Referee) -> Any:
    schedule = answer.schedule if isinstance(answer, Result) else answer
    if schedule is None:
        return None
    if not isinstance(schedule, Schedule):
        try:
            schedule = Schedule.from_order(instance, schedule)
        except InputError as error:
            raise Wrong(f"returns {answer!r} ({error})") from None
    elif schedule.instance != instance:  # Made for a copy: its times must suit the original.
        try:
            schedule = Schedule.from_starts(instance, schedule.start)
        except InputError as error:
            raise Wrong(f"returns a schedule of other jobs ({error})") from None
    return referee.score(schedule).value


def _judge_result(
    result: Result, jobs: Instance, value: Any, optimum: Any, referee: Referee
) -> None:
    """Check what a result says of itself, unless it is about a changed copy of the jobs."""
    if result.limits != ("at_most",) * bool(referee.at_most):
        return  # It answers another question.
    if result.instance != jobs or referee.objective.name in (
        "makespan",
        "max-penalty",
        "sum-penalty",
    ):
        return  # These results may answer another question: they omit the limit and the function.
    if result.value != value:
        raise Wrong(f"reports {result.value} for a schedule whose value is {value}")
    if result.status == Status.OPTIMAL and value != optimum:
        raise Wrong(f"calls {value} optimal where the optimum is {optimum}")
    if result.bound is not None and referee.better(optimum, result.bound):
        raise Wrong(f"reports a bound of {result.bound} where the optimum is {optimum}")


def _close(a: Any, b: Any, unit: float) -> bool:
    """Whether two values are equal but for rounding, which is far below the data's `unit`."""
    if a == b or (a % 1 == 0 and b % 1 == 0):
        return bool(a == b)
    return abs(a - b) < unit / 4 and math.isclose(a, b, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
