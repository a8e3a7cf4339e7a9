"""The cross-check: choose the methods that apply, run them, and have their answers judged."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from onemachine.control.interrupts import noting_ctrl_c
from onemachine.control.run import DEFAULT_MEMORY_LIMIT, Settings
from onemachine.control.shortcuts import without_shortcuts
from onemachine.problem.errors import NotApplicableError, unknown
from onemachine.problem.goals import find_objective, goal_of
from onemachine.problem.instance import Instance, integers, require_instance
from onemachine.problem.objectives import OBJECTIVES, Objective
from onemachine.solving.limits import read_at_most
from onemachine.solving.stages import later_goals
from onemachine.solving.table import KINDS, TAKING, Method
from onemachine.solving.table import methods as table_rows
from onemachine.validate.crosscheck.answers import Answer, ask, ask_oracle, ask_twin, variant
from onemachine.validate.crosscheck.judging import is_confirmed, judge
from onemachine.validate.crosscheck.relations import twins
from onemachine.validate.crosscheck.report import Check, Report, Verdict
from onemachine.validate.recheck import Referee

DEFAULT_SECONDS = 10.0
BRIEF_SECONDS = 0.05
# Most formulations are too weak to finish on more than a few jobs, so none is waited for.
FORMULATION_SECONDS, FORMULATION_BYTES = 0.5, 2e8
ORACLES = ("brute-force", "set-table")


class Regime(NamedTuple):
    """How the methods are run on a drawn instance.

    Attributes
    ----------
    only, left_out
        The methods to run, if not all, and those not to. One that the user names runs briefly.
    brief
        Methods that get only a moment, and count as skipped if they need more; unless no two others
        have a proof.
    shortcuts
        Whether the engines may take theirs for small instances.
    cbc, related
        Whether "milp" also runs on CBC, and exact methods also on the twins of `relations`.
    every_formulation
        Whether "milp" and "lp" run on all formulations, or on one more that the seed picks.
    """

    only: tuple[str, ...] | None = None
    left_out: tuple[str, ...] = ()
    brief: tuple[str, ...] = ()
    memory_limit: float = math.inf
    shortcuts: bool = True
    cbc: bool = False
    related: bool = False
    every_formulation: bool = False

    def omits(self, method: str) -> bool:
        return method in self.left_out or (self.only is not None and method not in self.only)


def cross_check(
    instance: Instance,
    objective: str | Objective = "max-lateness",
    *,
    then: Any = None,
    max_lateness: float | None = None,
    at_most: Mapping[Any, float] | None = None,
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
        Run only the methods with these names, and up to two more to check them against.
        The verdict is "skipped" if none of them takes the instance.
    skip
        Leave out the methods with these names.
    time_limit
        Seconds for each method. One that runs out leaves the report undecided.
    at_most
        As for `solve`. With one limit, the fronts of the two objectives take part too.
    then, max_lateness, seed, threads, memory_limit
        As for `solve`.
    """
    limits = {"time_limit": time_limit, "threads": threads, "memory_limit": memory_limit}
    regime = Regime(every_formulation=True)
    return examine(
        instance, objective, regime, max_lateness, methods, skip, seed, then, at_most, **limits
    )


def examine(
    instance: Instance,
    objective: str | Objective,
    regime: Regime,
    max_lateness: float | None,
    methods: Iterable[str] | None,
    skip: Iterable[str],
    seed: int = 0,
    then: Any = None,
    at_most: Any = None,
    **limits: Any,
) -> Report:
    """Cross-check under a regime. The `limits` are those of `cross_check`."""
    goal = check_arguments(instance, objective, max_lateness, then)
    later = later_goals(goal, then) if then else []
    Settings(seed=seed, **limits).checked()
    limits["memory_limit"] = min(limits["memory_limit"], regime.memory_limit)
    referee = Referee(instance, goal, max_lateness, later, read_at_most(goal, at_most))
    for other, _ in referee.at_most:
        other.bind(instance)
    names = None if methods is None else known_names(methods)
    slow = {row.name for row in all_rows(goal) if regime.omits(row.name)}
    brief = slow.union(regime.brief)
    answers = []
    with (
        noting_ctrl_c() as check_ctrl_c,
        nullcontext() if regime.shortcuts else without_shortcuts(),
    ):
        rows = _chosen(referee, names, known_names(skip) | slow.difference(names or ()), brief)
        if later:  # Bounds and fronts know nothing of later stages.
            rows = [row for row in rows if row.kind == "solve"]
        for method in rows:
            for answer in _answers(method, referee, regime, method.name in brief, seed, limits):
                answers.append(answer)
                check_ctrl_c()
        if (later or goal.waits) and not referee.at_most:
            answers.append(ask_oracle(referee, limits["memory_limit"]))
        for place, answer in enumerate(answers):
            cut_short = answer.method in rows and answer.verdict == Verdict.SKIPPED
            if cut_short and answer.method.exact and not is_confirmed(answers):
                answers[place] = ask(answer.method, referee, seed, limits)
                check_ctrl_c()
    report = judge(answers, referee)
    return report if names is None else _for_named(report, names, instance, goal)


def _answers(
    method: Method, referee: Referee, regime: Regime, brief: bool, seed: int, limits: dict[str, Any]
) -> Iterator[Answer]:
    if brief := brief or (regime.related and method.kind == "front"):  # It has no twins to meet.
        limits = _at_most(limits, BRIEF_SECONDS)
    others = []
    if "formulation" in method.options:
        others = list(_formulations(method, referee, regime, seed, limits))
        if not _is_plain(method, referee):
            limits, brief = _at_most(limits, FORMULATION_SECONDS), True
    # With every step of time, the LP of a few long jobs is huge.
    own = {"starts": "early"} if "starts" in method.options else {}
    answers = [ask(method, referee, seed, limits, **own)]
    if regime.cbc and method.name == "milp" and _has_cbc():
        answers.append(variant(ask(method, referee, seed, limits, solver="cbc"), "cbc"))
    for answer in answers + others:
        if brief and answer.verdict == Verdict.UNDECIDED:
            answer.verdict = Verdict.SKIPPED  # What it has claimed so far is still judged.
        yield answer
    if regime.related and method.exact and not brief:
        for twin in twins(referee.instance, referee.objective.name, referee.max_lateness):
            yield ask_twin(method, referee, twin, seed, limits)


def _at_most(limits: dict[str, Any], seconds: float) -> dict[str, Any]:
    return limits | {"time_limit": min(limits["time_limit"] or math.inf, seconds)}


def _is_plain(method: Method, referee: Referee) -> bool:
    """Whether a method's default formulation is a strong one for the question."""
    if referee.objective.name == "max-lateness":
        return method.kind == "solve" and not integers(referee.instance).in_force
    return method.kind == "bound"


def _formulations(
    method: Method, referee: Referee, regime: Regime, seed: int, limits: dict[str, Any]
) -> Iterator[Answer]:
    """Ask a method on its other formulations. What they claim in time is judged."""
    from onemachine.models.formulations.catalogue import DISJUNCTIVE, FORMULATIONS, TIME_INDEXED

    is_disjunctive = method.kind == "solve" or referee.objective.name == "max-lateness"
    names = [x for x in FORMULATIONS if x != (DISJUNCTIVE if is_disjunctive else TIME_INDEXED)]
    limits = _at_most(limits, FORMULATION_SECONDS if regime.every_formulation else BRIEF_SECONDS)
    limits["memory_limit"] = min(limits["memory_limit"], FORMULATION_BYTES)
    for name in names if regime.every_formulation else [names[seed % len(names)]]:
        answer = variant(ask(method, referee, seed, limits, formulation=name), name)
        answer.verdict = Verdict.SKIPPED if answer.verdict == Verdict.UNDECIDED else answer.verdict
        yield answer


@cache
def _has_cbc() -> bool:
    import pulp

    return "PULP_CBC_CMD" in pulp.listSolvers(onlyAvailable=True)


def check_arguments(
    instance: Instance, objective: str | Objective, max_lateness: Any, then: Any = None
) -> Objective:
    """Raise for bad input now, so that any later error is a method's fault."""
    require_instance(instance)
    goal_of(instance, objective, max_lateness).bind(instance)
    goal = find_objective(objective)
    for later in later_goals(goal, then) if then else ():
        later.bind(instance)
    return goal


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
    referee: Referee, only: set[str] | None, left_out: set[str], brief: set[str]
) -> list[Method]:
    instance, goal = referee.instance, referee.objective
    table = all_rows(goal)
    if referee.at_most:
        table = [row for row in table_rows(goal) if row.name in TAKING["at_most"] and row.exact]
        if len(referee.at_most) == 1 and goal.name in OBJECTIVES and referee.max_lateness is None:
            table += [row for row in table_rows(kind="front") if row.name in TAKING["objectives"]]
    rows = [row for row in table if row.name not in left_out and row.unmet(instance) is None]
    if only is not None:
        named = [row for row in rows if row.name in only]
        names, kinds = only | _partners(named, rows, brief), {"solve", *(row.kind for row in named)}
        rows = [row for row in rows if row.name in names and row.kind in kinds]
    if not rows:
        unmet = next((row for row in table if row.name in (only or ())), table[0]).unmet(instance)
        cause = f"it needs {unmet}" if unmet else "choose others; `methods` lists them"
        raise NotApplicableError(f"no chosen method for {goal.name} fits this instance; {cause}")
    return rows


def _partners(named: list[Method], rows: list[Method], brief: set[str]) -> set[str]:
    """Return exact methods to go with the named ones: two in all, and one of them a reference."""
    if not named:
        return set()
    exact = [row for row in rows if row.exact and row.name not in brief]
    provers = {row.name: row for row in exact if row in named}
    others = [row for row in exact if row.kind == "solve" and row.name not in provers]
    # An oracle comes first, and then the default engine.
    others.sort(key=lambda row: row.name not in ORACLES)
    if not any(row.reference for row in provers.values()):
        provers |= {row.name: row for row in [row for row in others if row.reference][:1]}
    for row in others:
        if len(provers) < 2:
            provers[row.name] = row
    return set(provers)


def _for_named(report: Report, names: set[str], instance: Instance, goal: Objective) -> Report:
    """List the named methods that did not run. If none ran, nothing has passed."""
    checks = list(report.checks)
    for name in sorted(names.difference(check.method for check in checks)):
        row = next((row for row in all_rows(goal) if row.name == name), None)
        unmet = row and row.unmet(instance)
        cause = f"needs {unmet}" if unmet else "is left out" if row else f"is not for {goal.name}"
        checks.append(Check(name, row.kind if row else "solve", Verdict.SKIPPED, detail=cause))
    ran = any(check.method in names and check.verdict != Verdict.SKIPPED for check in checks)
    verdict = report.verdict if ran or report.disagreements else Verdict.SKIPPED
    return replace(report, verdict=verdict, checks=tuple(checks))
