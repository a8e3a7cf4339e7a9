"""`replan`: each restriction becomes a precedence, a deadline or a limit on moves, for `solve`."""

import math
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from onemachine.control.clock import clock
from onemachine.control.run import Run
from onemachine.io.previous import read_time
from onemachine.io.questions import asking
from onemachine.io.source import as_listed
from onemachine.io.today.running import as_it_stands, job_named, order_fields
from onemachine.problem.cells import Cells
from onemachine.problem.errors import InputError
from onemachine.problem.fields import MUST_RUN
from onemachine.problem.goals import find_objective, goal_of
from onemachine.problem.instance import (
    Instance,
    integers,
    require_instance,
    set_running,
    with_data,
    with_deadlines,
)
from onemachine.problem.moves import NEW, MoveLimit
from onemachine.problem.objectives import Makespan
from onemachine.problem.result import Replan, Result, Stage, Status
from onemachine.problem.rules import NEVER
from onemachine.problem.schedule import Schedule, ticks
from onemachine.replanning.previous import Previous, ask_of_forgotten_rules, listed
from onemachine.solving.api import Goal, breaks_limits, solve
from onemachine.solving.limits import read_at_most

# Of the time limit, for the end of the job that is to be promised. The rest breaks ties.
PROMISE_SHARE = 0.6
PROMISE = "earliest-end"


def replan(
    jobs: Instance,
    previous: Any,
    objective: Goal = "max-lateness",
    method: str = "auto",
    *,
    now: Any = None,
    running: Any = None,
    loaded: str | None = None,
    freeze: Any = None,
    max_moves: int | None = None,
    earliest: str | None = None,
    accept: Any = None,
    **arguments: Any,
) -> Replan:
    """Plan the open jobs again, close to a previous plan. Jobs are matched by name.

    Status, value and bound are those of the problem with these restrictions. A time is a number, or
    with a calendar also a date, a `timedelta` or a text such as "4h".

    Parameters
    ----------
    previous
        A result, a schedule, a plan's file or a list of names.
    now
        When the machine is free, or goes on with the running job. Default: the instance's start.
    running
        A name, or a name and the time that the job still takes. It runs first, with no setup. By
        default it is the one named to `read`, or else the order in progress ("none" overrules
        that), and takes the time that its quantity done or else the previous plan leaves it.
    loaded
        What the machine is set for, if no job is running. Default: the family of the last finished
        job (its name, if the changeovers go by job), or else the instance's.
    freeze
        Kept jobs that the previous plan starts within this time from now come next, in their order.
        One that is not released within that time is free.
    max_moves
        How many kept jobs may leave the old order. New jobs go anywhere.
    earliest
        End this job as early as possible, while no other kept job ends later than both its due
        date and its end with nothing changed. The objective breaks ties.
    accept
        The topics of questions that are right as read, as for `read`.
    arguments
        As for `solve`.
    """
    require_instance(jobs)
    began, jobs = clock.now(), as_listed(jobs)
    if max_moves is not None and not (isinstance(max_moves, Integral) and max_moves >= 0):
        raise InputError(f"max_moves must be a whole number, 0 or more, not {max_moves!r}")
    with asking(accept):
        plan = listed(previous, jobs)
        now = None if now is None else read_time(jobs, "now", now)
        ask_of_forgotten_rules(plan, jobs, now, objective)
        today, first, loaded = as_it_stands(jobs, plan, now, running, loaded)
    old, ahead = Previous(plan, today, first), [] if first is None else [first]
    if freeze is not None:
        until = today.start + read_time(jobs, "freeze", freeze, is_length=True)
        ahead += [job for job in _frozen(today, old, until) if job != first]
    promised = None if earliest is None else job_named(jobs, "earliest", earliest)
    fields, limit = order_fields(today, ahead), None
    # Any order leaves one job in its place, unless that can be rejected too.
    at_most = read_at_most(goal := find_objective(objective), arguments.get("at_most"))
    if at_most and earliest is not None:
        raise InputError("earliest does not go with at_most; give the job a deadline instead")
    rejects = goal.rejects or any(other.rejects for other, _ in at_most)
    most = len(old.kept) - (not rejects)
    if max_moves is not None and max_moves < most:
        limit = MoveLimit(old.rank, int(max_moves))
    if fields is None:
        result = Result(
            today, find_objective(objective).name, method, Status.INFEASIBLE, None, None, None, 0.0
        )
    else:
        arguments |= {"objective": objective, "method": method}
        held = ahead if promised is None else [*ahead, *old.kept, promised]
        set_running(restricted := today.replace(**fields), first)
        restricted = _with_limits(restricted, limit, held)
        result = (
            _promise(restricted, old, promised, arguments)
            if promised is not None
            else _solve_from_old(restricted, old, arguments)
        )
    schedule = result.schedule and Schedule(today, *ticks(result.schedule)[1:])
    unchanged = kept = None
    with suppress(InputError):
        still = plan.rejected if rejects else ()
        order = [job for job in old.unchanged.order if today.names[job] not in still]
        kept = Schedule.from_order(today, order)
    if kept is not None and not breaks_limits(kept, arguments | {"objective": objective}):
        with suppress(InputError):
            unchanged = kept.value(objective)
    frozen = next((job for job in ahead if job != first), None)
    limits = {"running": first, "freeze": frozen, "max_moves": limit, "earliest": promised}
    outcome: dict[str, Any] = vars(result) | {
        "limits": (*(name for name, given in limits.items() if given is not None), *result.limits),
        "instance": today,
        "schedule": schedule,
        "seconds": clock.now() - began,
    }
    if ahead or promised is not None:
        outcome |= {"critical_jobs": (), "shortfall": None}  # They rest on the restrictions too.
    outcome["running"] = None if first is None else today.names[first]
    outcome["new_breaks"] = old.new_breaks()
    changes = () if schedule is None else tuple(old.changes(schedule))
    return Replan(
        **outcome, changes=changes, unchanged_value=unchanged, loaded=loaded, earliest=earliest
    )


def _frozen(jobs: Instance, old: Previous, until: float) -> list[int]:
    """Return the jobs that were to start by then, less those whose release now comes too late."""
    frozen = [job for job in old.kept if old.start[job] < until]
    waiting = {job for job in frozen if jobs.release[job] >= until > jobs.start}
    for job in frozen if waiting else ():
        waiting |= {after for before, after in jobs.precedences if before == job in waiting}
    return [job for job in frozen if job not in waiting]


def _solve_from_old(jobs: Instance, old: Previous, arguments: dict[str, Any]) -> Result:
    """Solve from the best order at hand that keeps every rule: the user's, or the old one."""
    data, warm = integers(jobs), arguments.get("warm_start")
    goal = goal_of(jobs, arguments["objective"], arguments.get("max_lateness"))
    orders: list[Any] = [_with_new_jobs(jobs, old), old.unchanged.order]
    if goal.rejects and data.optional is not None:
        is_spare = data.optional & (old.rank == NEW)
        for out in (is_spare & np.isin(jobs.names, old.plan.rejected), is_spare):
            orders.append(old.unchanged.order[~out[old.unchanged.order]])

    def value(order: Any) -> float:
        with suppress(InputError):
            timed, limit = Schedule.from_order(jobs, order), arguments.get("max_lateness")
            is_late = limit is not None and (timed.lateness > float(limit)).any()
            if not is_late and not (data.moves and data.moves.violation(timed.order)):
                return timed.value(goal) * (-1 if goal.maximise else 1)
        return math.inf

    if warm is not None:
        given = Run(jobs, Makespan())
        given.begin_from(warm)  # Refuses what is no order of these jobs.
        orders.insert(0, given.hint)
    if warm is None or value(orders[0]) == math.inf:
        warm = min(orders, key=value)
    return solve(jobs, **arguments | {"warm_start": warm})


def _with_new_jobs(jobs: Instance, old: Previous) -> Any:
    """Return the old order, with each new job before the first that ends after its due date."""
    end = np.minimum(
        old.unchanged.end, np.where(old.rank == NEW, np.minimum(jobs.due, jobs.deadline), np.inf)
    )
    order = np.lexsort((np.argsort(old.unchanged.order), end))
    return integers(jobs).keeping_precedences(order)


def _with_limits(jobs: Instance, limit: MoveLimit | None, held: list[int]) -> Instance:
    """Return the jobs with a limit on moves, and with some that may no longer be rejected."""
    data = integers(jobs)
    if data.optional is None:
        return with_data(jobs, replace(data, moves=limit))
    costs = data.cells("rejection_cost").filled(MUST_RUN).copy()
    costs[held] = MUST_RUN
    columns = {**data.columns, "rejection_cost": Cells.marked(costs, data.weight_scale, MUST_RUN)}
    keeps_all = bool((costs == MUST_RUN).all())
    data = replace(data, columns=columns, rejection=costs, keeps_all=keeps_all, moves=limit)
    return with_data(jobs, data)


def _changed(jobs: Instance, **fields: Any) -> Instance:
    """Like `Instance.replace`, with the limits kept."""
    own, changed = integers(jobs), jobs.replace(**fields)
    return with_data(changed, replace(integers(changed), moves=own.moves, keeps_all=own.keeps_all))


def _promise(jobs: Instance, old: Previous, job: int, arguments: dict[str, Any]) -> Result:
    """A job's end is the maximum lateness if it alone has a due date, of 0."""
    data, is_promised = integers(jobs), np.arange(len(jobs)) == job
    due = data.jobs.d if data.undated is None else np.where(data.undated, NEVER, data.jobs.d)
    held = ticks(old.unchanged).end
    held = np.maximum(due, held) if "due" in data.given else held
    deadline = np.where((old.rank != NEW) & ~is_promised, held, NEVER)
    goal = goal_of(jobs, arguments["objective"], arguments.get("max_lateness"))
    if isinstance(goal, Makespan) and goal.max_lateness is not None:
        deadline = np.minimum(deadline, np.where(due < NEVER, due + goal.max_lateness, NEVER))
    alone = _changed(with_deadlines(jobs, deadline), due=np.where(is_promised, 0, np.inf))
    seconds = arguments.get("time_limit")
    own: dict[str, Any] = {
        "objective": "max-lateness",
        "then": None,
        "max_lateness": None,
        "time_limit": seconds and seconds * PROMISE_SHARE,
    }
    if goal.rejects and data.optional is not None:
        own |= {"objective": {"rejection-cost": 0}, "then": "max-lateness"}
    first = _solve_from_old(alone, old, arguments | own)
    if first.stages:
        first = replace(first, value=first.stages[1].value, bound=first.stages[1].bound, stages=())
    if first.schedule is None or first.interrupted:
        return replace(first, objective=PROMISE)
    reached = ticks(first.schedule)
    deadline[job] = reached.end[job] * (data.time_scale // reached.scale)
    own = {
        "warm_start": first.schedule.order,
        "time_limit": seconds and max(seconds - first.seconds, 0),
    }
    ties = solve(with_deadlines(jobs, deadline), **arguments | own)
    if ties.schedule is None:  # A slow constraint has not answered in time.
        return replace(first, objective=PROMISE, status=Status.FEASIBLE)
    end = data.time(ticks(ties.schedule).end[job])
    status = Status.OPTIMAL if end == first.bound else Status.FEASIBLE
    later = ties.stages or (Stage(ties.objective, ties.value, ties.bound, ties.status),)
    stages = (Stage(PROMISE, end, first.bound, status), *later)
    status = ties.status if status == Status.OPTIMAL else status
    return replace(
        ties,
        objective=PROMISE,
        status=status,
        value=end,
        bound=first.bound,
        stages=stages,
        history=first.history,
    )
