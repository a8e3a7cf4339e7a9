"""`solve`, `bound` and `pareto`: look a method up in the table, run it, and check its answer."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from onemachine.control.clock import Moment, clock
from onemachine.control.fronts import FrontRun
from onemachine.control.run import DEFAULT_MEMORY_LIMIT, Run, Settings, StoppedError, new_meter
from onemachine.control.supervise import report, supervise
from onemachine.engines import choice
from onemachine.problem.blends import with_room_to_wait
from onemachine.problem.errors import InputError, NotApplicableError, SolverError, unknown, warn
from onemachine.problem.goals import find_objective, goal_of
from onemachine.problem.instance import (
    Instance,
    integers,
    require_instance,
    with_data,
    with_deadlines,
)
from onemachine.problem.objectives import OBJECTIVES, Objective
from onemachine.problem.result import Front, Progress, Result, Stage, Status
from onemachine.problem.schedule import Schedule
from onemachine.problem.sum_penalty import OutOfTimeError
from onemachine.solving.stages import FIRST_SHARE, Stages, later_goals
from onemachine.solving.table import Method, load, methods

# For a plan, if a time limit has left no time for one.
PLAIN_SECONDS = 0.1
Goal = str | Objective | Mapping[Any, float]


def solve(
    instance: Instance,
    objective: Goal = "max-lateness",
    method: str = "auto",
    *,
    then: Goal | Sequence[Goal] | None = None,
    time_limit: float | None = None,
    warm_start: Any = None,
    max_lateness: float | None = None,
    gap: float = 0.0,
    absolute_gap: float = 0.0,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    progress: Callable[[Progress], object] | None = None,
    **options: Any,
) -> Result:
    """Find a best schedule, and a bound that shows how good it is.

    A time limit or Ctrl-C ends the solve with the best schedule and bound so far. Ctrl-C in a
    call's first 50 ms is passed on instead, so that a loop of quick calls can be broken.

    Parameters
    ----------
    objective
        An objective's name or alias; a blend, as ``{"twt": 1, "total-setup": 5}``; a `MaxPenalty`
        or a `SumPenalty`.
    method
        A name from `methods`, or "auto".
    then
        An objective, or a list of them, each breaking the ties of those before. A later stage runs
        `method` if that takes it, and otherwise "auto".
    time_limit
        Seconds, not counting compilation. Default: none.
    warm_start
        A schedule, a result or an order to begin from. The answer is never worse.
    max_lateness
        For "makespan" only: allow no job to be later than this.
    gap, absolute_gap
        Stop once value and bound are this close: as `Result.gap`, or in the objective's units.
    seed
        The same seed and threads give the same result, unless a limit cuts in.
    threads
        One by default. Our engines run further workers on them. Those of methods "cp-sat" and
        "milp" race each other, so that a seed does not repeat.
    memory_limit
        Bytes that a model or table may take.
    progress
        Called with a `Progress` about ten times a second and at the end. It may raise
        KeyboardInterrupt to end the solve.
    options
        The method's own; see `Method.options`.

    Raises
    ------
    InputError
        For bad data or arguments.
    NotApplicableError
        For a method outside its conditions or size limit.
    """
    require_instance(instance)
    settings = Settings(
        time_limit, seed, threads, gap, absolute_gap, memory_limit, progress, options
    )
    goal, began, limit = (
        goal_of(instance, objective, max_lateness),
        clock.now(),
        settings.checked().time_limit,
    )
    later = [] if then is None else later_goals(goal, then)
    if limit is not None:
        goal, *later = (
            x.for_one_solve(lambda: clock.now() - began > limit) for x in (goal, *later)
        )
    try:
        if later:
            result = _in_stages(instance, goal, later, method, settings, warm_start, began)
        else:
            (run := Run(instance, goal, settings)).count_from(began)
            result = _result(run, _solve(run, method, warm_start))
    except OutOfTimeError:
        result = _without_table(instance, goal, warm_start, began)
    return result if max_lateness in (None, math.inf) else replace(result, limits=("max_lateness",))


def _without_table(instance: Instance, goal: Objective, warm_start: Any, began: Moment) -> Result:
    """The time ran out while a `SumPenalty` was tabulated. Return the best of a few plain plans."""
    plain = solve(instance, "weighted-tardiness", time_limit=PLAIN_SECONDS, warm_start=warm_start)
    if plain.schedule is None:
        return replace(plain, objective=goal.name, bound=plain.bound and -math.inf)
    given = Run(instance, OBJECTIVES["makespan"])
    given.begin_from(warm_start)
    timed = warm_start.schedule if isinstance(warm_start, Result) else warm_start
    plans = [
        plain.schedule,
        given.schedule(),
        isinstance(timed, Schedule) and timed.instance == instance and timed,
    ]
    best = min((x for x in plans if isinstance(x, Schedule)), key=lambda x: x.value(goal))
    outcome = Status.FEASIBLE, best.value(goal), -math.inf, best, clock.now() - began
    return Result(instance, goal.name, plain.method, *outcome, {"stopped_by": "tabulating"})


def _solve(run: Run, method: str, warm_start: Any) -> Method:
    chosen = _choose(run, "solve", method)
    run.begin_from(warm_start)
    if method == "auto" and run.warm_value == 0 and run.objective.name == "weighted-tardiness":
        run.prove(0)  # No job is late, so no engine need be loaded.
    elif run.jobs.n:
        _execute(run, chosen)
    else:
        run.offer([])
        run.prove_optimal()
    return chosen


def _in_stages(
    instance: Instance,
    goal: Objective,
    later: list[Objective],
    method: str,
    settings: Settings,
    warm_start: Any,
    began: Moment,
) -> Result:
    def solver(jobs: Instance, goal: Objective, warm: Schedule | None, seconds: float) -> Run:
        limits = Settings(seconds, settings.seed, settings.threads)
        stage = Run(jobs, goal, replace(limits, memory_limit=settings.memory_limit))
        takes = any(row.name == method and row.applies(jobs) for row in methods(goal))
        # These are listed for blends, but do not take all that have changeover costs.
        takes &= method not in ("time-indexed", "milp") or "changeover-cost" not in goal.name
        _solve(stage, method if takes else "auto", warm)
        return stage

    limit = math.inf if settings.time_limit is None else settings.time_limit
    jobs = with_room_to_wait(instance, [goal, *later])
    if not goal.rejects:  # Only the first objective can let jobs be rejected.
        jobs = with_data(jobs, replace(integers(jobs), keeps_all=True))
    run = Run(jobs, goal, replace(settings, time_limit=limit * FIRST_SHARE))
    run.count_from(began)
    chosen = _solve(run, method, warm_start)
    first = _result(run, chosen)
    if first.schedule is None or not len(instance):
        rest = (Run(jobs, goal) for goal in later)
        values = (
            (stage, None if first.schedule is None else first.schedule.value(stage.objective))
            for stage in rest
        )
        stages = (Stage(stage.objective.name, x, x, first.status) for stage, x in values)
        own = Stage(first.objective, first.value, first.bound, first.status)
        return replace(first, instance=instance, stages=(own, *stages))
    # A method that was left behind must not change the run beneath the later stages.
    held = run.child(goal)
    held.meter, held.best, held.bound = new_meter(), run.best, run.bound
    held.interrupted = run.interrupted
    process = Stages(held, solver)
    process.follow(later, limit)
    outcomes, (_, order, end) = process.outcomes(), held.best  # type: ignore[misc]
    proved = all(stage.status == Status.OPTIMAL for stage in outcomes)
    return replace(
        first,
        instance=instance,
        status=Status.OPTIMAL if proved else Status.FEASIBLE,
        value=outcomes[0].value,
        schedule=Schedule(instance, order, end, held.data.time_scale),
        seconds=held.seconds,
        interrupted=held.interrupted,
        stages=outcomes,
        assumption=first.assumption or process.assumption(),
    )


def with_ties_broken(result: Result, max_lateness: float | None, seed: int) -> Result:
    """Lower the weighted tardiness of a plan for a maximum, in a short and fixed amount of work."""
    instance, schedule = result.instance, result.schedule
    run = Run(instance, goal_of(instance, result.objective, max_lateness))
    for_maximum = run.objective.name in ("max-lateness", "makespan", "max-weighted-tardiness")
    if not for_maximum or schedule is None or "due" not in run.data.given or result.interrupted:
        return result
    exact = next(row.exact for row in methods(run.objective) if row.name == result.method)
    if not exact or not (schedule.lateness > 0).any():  # A heuristic is asked for its own order.
        return result
    run.begin_from(schedule)
    jobs = with_deadlines(instance, choice.levels_of(run).deadlines(run.value))
    try:
        ties = Run(jobs, OBJECTIVES["weighted-tardiness"], Settings(seed=seed))
    except InputError:
        return result  # Weights so large that only a maximum can be counted.
    ties.begin_from(schedule)
    supervise(ties, choice.break_ties)
    assert ties.order is not None
    schedule = Schedule.from_order(instance, ties.order)
    value = schedule.value(run.objective)
    return replace(result, schedule=schedule, value=value, interrupted=ties.interrupted)


def bound(
    instance: Instance,
    objective: Goal = "max-lateness",
    method: str = "auto",
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    **options: Any,
) -> float:
    """Return a lower bound on the optimum; infinity if it shows that nothing fits.

    If a limit cuts it short, it is a weaker one, still valid, and there is a warning.
    """
    settings = Settings(time_limit, 0, threads, memory_limit=memory_limit, options=options)
    value, name, limit = find_bound(instance, objective, method, settings)
    if limit:
        warn(f"{limit} cut the bound {name!r} short: it is valid, but may be far too low")
    return value


def find_bound(
    instance: Instance, objective: Goal, method: str, settings: Settings
) -> tuple[float, str, str | None]:
    """Return the bound, its method, and the limit that cut it short, if one did."""
    require_instance(instance)
    run = Run(instance, find_objective(objective), settings.checked())
    chosen = _choose(run, "bound", method)
    if len(instance):
        _execute(run, chosen)
    if run.interrupted:
        raise KeyboardInterrupt
    if run.infeasible:
        return math.inf, chosen.name, None
    value = run.objective.trivial_bound(run.jobs) if run.bound is None else run.bound
    return (
        run.to_user(value),
        chosen.name,
        "time_limit" if run.stopped else run.stats.get("stopped_by"),
    )


def pareto(
    instance: Instance,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    warm_start: Any = None,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
) -> Front:
    """Return the front of makespan against maximum lateness. The arguments are those of `solve`."""
    require_instance(instance)
    settings = Settings(time_limit, seed, threads, memory_limit=memory_limit).checked()
    run = FrontRun(instance, OBJECTIVES["max-lateness"], settings)
    chosen = _choose(run, "front", method)
    run.begin_from(warm_start)
    if len(instance):
        _execute(run, chosen)
    if run.best is None and not run.complete and run.admits(order := _plain_order(run)):
        run.offer(order)
    complete = run.complete or not len(instance)
    points = run.points()
    return Front(instance, chosen.name, points, complete, run.seconds, run.stats, run.interrupted)


def _choose(run: Run, kind: str, name: str) -> Method:
    objective = run.objective.name
    rows = methods(run.objective, kind)
    if not rows:
        raise NotApplicableError(f"{objective} has no separate bound; use the bound of a solve")
    has_formulation = run.settings.options.get("formulation") is not None
    if name == "auto":
        if has_formulation:
            rows = [row for row in rows if "formulation" in row.options] or rows
        chosen = next((row for row in rows if row.unmet(run.instance) is None), rows[0])
    elif (named := next((row for row in rows if row.name == name), None)) is not None:
        chosen = named
    elif any(row.name == name for row in methods(kind=kind)):
        names = ", ".join(row.name for row in rows)
        raise NotApplicableError(f"method {name!r} is not for {objective}; use one of: {names}")
    else:
        raise unknown(f"{objective} method", name, ["auto", *(row.name for row in rows)])
    # A formulation has its own list of rules.
    has_formulation &= "formulation" in chosen.options
    if not has_formulation and (unmet := chosen.unmet(run.instance)) is not None:
        other = next((row.name for row in rows if row.unmet(run.instance) is None), None)
        remedy = f"use method {other!r}" if other else f"so does every method for {objective}"
        remedy += ", or another formulation" * ("formulation" in chosen.options)
        raise NotApplicableError(f"method {chosen.name!r} needs {unmet}; {remedy}")
    for option in run.settings.options:
        if option not in chosen.options:
            takes = ", ".join(chosen.options) or "no options of its own"
            raise InputError(f"unknown option {option!r}; method {chosen.name!r} takes {takes}")
    return chosen


def _execute(run: Run, method: Method) -> None:
    data = run.data

    def work(run: Run) -> None:
        with suppress(StoppedError):
            load(method.target)(run)
        if run.infeasible and data.in_force and method.kind == "solve" and not data.is_limited:
            choice.explain_infeasible(run)

    try:
        supervise(
            run,
            work,
            quick=run.jobs.n <= method.quick and not (data.in_force or data.is_limited),
        )
    except (NotApplicableError, MemoryError):
        if method.name != "hybrid" or run.best is None:
            raise
        run.stats["stopped_by"] = "memory_limit"


def _plain_order(run: Run) -> Any:
    """Return an order that needs no algorithm: by release, which is also active.

    If it misses a deadline, the jobs that may be rejected are.
    """
    topological = run.data.topological
    order = np.lexsort((run.jobs.d, run.jobs.r)) if topological is None else topological
    optional = run.objective.optional
    return order if optional is None or run.admits(order) else order[~optional[order]]


def _result(run: Run, method: Method) -> Result:
    """Make the result from one reading of the run, which a method left behind may still change."""
    if run.best is None and not run.infeasible and run.admits(order := _plain_order(run)):
        run.offer(order)
    if not run.closed:
        run.prove(run.objective.trivial_bound(run.jobs))
    proved, critical, best = run.bound, run.critical, run.best
    value, schedule = None, None
    if best is None:
        status = Status.INFEASIBLE if run.infeasible else Status.UNKNOWN
        critical = () if run.infeasible and not run.shortfall else critical
    elif run.infeasible or run.better(best[0], proved):
        claim = "infeasibility" if run.infeasible else f"a bound of {run.to_user(proved)}"
        raise SolverError(
            f"method {method.name!r} claims {claim}, yet a schedule has the value "
            f"{run.to_user(best[0])}; please report this instance, and use another method"
        )
    else:
        value = best[0]
        schedule = Schedule(run.instance, best[1], best[2], run.data.time_scale)
        status = Status.OPTIMAL if value == proved else Status.FEASIBLE
    report(run)
    return Result(
        run.instance,
        run.objective.name,
        method.name,
        status,
        run.to_user(value),
        None if run.infeasible else run.to_user(proved),
        schedule,
        run.seconds,
        dict(run.stats),
        tuple(run.history),
        tuple(np.sort(critical).tolist()) if len(critical) else (),
        run.interrupted,
        run.data.time(run.shortfall) if run.shortfall else None,
        assumption=run.objective.assumption(run.instance),
    )
