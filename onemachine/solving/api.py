"""`solve`: read the arguments, run methods, and make the answer."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from onemachine.control.clock import Moment, clock
from onemachine.control.run import DEFAULT_MEMORY_LIMIT, Run, Settings, new_meter
from onemachine.control.supervise import supervise
from onemachine.engines import choice
from onemachine.problem.blends import with_room_to_wait
from onemachine.problem.errors import InputError
from onemachine.problem.goals import find_objective, goal_of
from onemachine.problem.instance import (
    Instance,
    integers,
    require_instance,
    with_data,
    with_deadlines,
)
from onemachine.problem.limits import Constraint
from onemachine.problem.objectives import OBJECTIVES, Makespan, Objective
from onemachine.problem.result import (
    Progress,
    Result,
    Stage,
    Status,
)
from onemachine.problem.schedule import Schedule, ticks
from onemachine.problem.sum_penalty import OutOfTimeError
from onemachine.solving.limits import (
    Limit,
    assumption_of,
    read_at_most,
    read_constraints,
    stages_under,
    with_limits,
    without_delay,
)
from onemachine.solving.running import result_of, solve_run
from onemachine.solving.stages import FIRST_SHARE, Stages, later_goals
from onemachine.solving.table import methods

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
    at_most: Mapping[Any, Any] | None = None,
    constraints: Sequence[Constraint] | None = None,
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
    at_most
        Limits on other objectives, as ``{"total-setup": 300}``.
    constraints
        Functions of ``(order, start, end)``: job indices in running order, and the order's earliest
        times in input order. Each returns 0 if that schedule is allowed, and otherwise by how much
        it is not.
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
    limits, goals, jobs = read_at_most(goal, at_most), [goal, *later], instance
    everything = [*goals, *(other for other, _ in limits)]
    functions = read_constraints(everything, constraints)
    if any(x.waits for x in everything):
        jobs = without_delay(instance)
    try:
        if limits or functions:
            if len(first := stages_under(goal, limits)) > 1 and max_lateness is not None:
                first[1], limits = (
                    Makespan(),
                    [*limits, *read_at_most(goal, {"lmax": max_lateness})],
                )
            goals = [*first, *later]
            jobs = with_limits(jobs, goals, limits, functions)
        if len(goals) > 1:
            result = _in_stages(jobs, goals[0], goals[1:], method, settings, warm_start, began)
        else:
            (run := Run(jobs, goals[0], settings)).count_from(began)
            result = result_of(run, solve_run(run, method, warm_start))
    except OutOfTimeError:
        result = _without_table(instance, goal, warm_start, began, limits)
    else:
        if jobs is not instance:
            result = _under_limits(result, instance, goal, len(goals) > len(later) + 1)
    if limits and (grid := assumption_of(instance, everything)):
        result = replace(result, assumption=", and ".join(filter(None, (result.assumption, grid))))
    if max_lateness not in (None, math.inf):
        result = replace(result, limits=("max_lateness", *result.limits))
    return result


def _under_limits(result: Result, instance: Instance, goal: Objective, is_second: bool) -> Result:
    """Return a result for the user's own instance and objective, which may be its second stage."""
    stages, keywords = result.stages, integers(result.instance).keywords
    if is_second:
        stages = stages[1:]
        bound = stages[0].bound if result.schedule or result.bound is None else -math.inf
        result = replace(result, value=stages[0].value, bound=bound, history=())
    stages = (stages[0]._replace(objective=goal.name), *stages[1:]) if len(stages) > 1 else ()
    return replace(
        result,
        instance=instance,
        objective=goal.name,
        schedule=result.schedule and Schedule(instance, *ticks(result.schedule)[1:]),
        stages=stages,
        critical_jobs=(),  # They would rest on deadlines that are not the instance's.
        shortfall=None,
        limits=keywords,
    )


def breaks_limits(schedule: Schedule, arguments: Mapping[str, Any]) -> bool:
    """Whether a schedule is seen, at once, to break the limits in these arguments of `solve`."""
    goal = find_objective(arguments["objective"])
    limits = read_at_most(goal, arguments.get("at_most"))
    functions = read_constraints([], arguments.get("constraints"))
    if not (limits or functions):
        return False
    first = stages_under(goal, limits)[0]
    run = Run(with_limits(schedule.instance, [first], limits, functions), first, Settings(0))
    return supervise(run, lambda run: run.admits(schedule.order)) is False


def _without_table(
    instance: Instance, goal: Objective, warm_start: Any, began: Moment, limits: list[Limit]
) -> Result:
    """The time ran out while a `SumPenalty` was tabulated. Return the best of a few plain plans."""
    if limits:  # No plain plan need keep them.
        nothing = Status.UNKNOWN, None, -math.inf, None, clock.now() - began
        stats = {"stopped_by": "tabulating"}
        return Result(instance, goal.name, "hybrid", *nothing, stats, limits=("at_most",))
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
        solve_run(stage, method if takes else "auto", warm)
        return stage

    limit = math.inf if settings.time_limit is None else settings.time_limit
    jobs = with_room_to_wait(instance, [goal, *later])
    if not goal.rejects:  # Only the first objective can let jobs be rejected.
        jobs = with_data(jobs, replace(integers(jobs), keeps_all=True))
    run = Run(jobs, goal, replace(settings, time_limit=limit * FIRST_SHARE))
    run.count_from(began)
    chosen = solve_run(run, method, warm_start)
    first = result_of(run, chosen)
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
    if not for_maximum or {*result.limits} - {"max_lateness"}:
        return result
    if schedule is None or "due" not in run.data.given or result.interrupted:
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
