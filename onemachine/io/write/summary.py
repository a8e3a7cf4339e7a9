"""What planners ask of a result, in words. The command line and the page say the same."""

from typing import Any, NamedTuple

from onemachine.io.text import counted, listed, shown
from onemachine.io.write.changes import circumstances, counts
from onemachine.io.write.records import duration, moments, parts_of
from onemachine.problem.errors import InputError
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import Instance, integers
from onemachine.problem.objectives import OBJECTIVES
from onemachine.problem.result import Replan, Result, Stage
from onemachine.problem.rules import Rule
from onemachine.problem.schedule import Schedule, setups_of, ticks

# A larger set of jobs explains nothing to a reader.
MOST_NAMED = 12
MOST_REJECTED = 30
UNKNOWN = (
    "The search stopped before it found a schedule or proved that there is none. "
    "One may still exist: allow more time, or ease a deadline."
)


class Figures(NamedTuple):
    """In the user's units. None where the jobs have no due dates, or the machine no setups."""

    late: int | None
    tardiness: float | None
    setup: float | None
    end: float


def figures(schedule: Schedule) -> Figures:
    data, (jobs, order, end, scale) = integers(schedule.instance), ticks(schedule)

    def total(times: Any) -> float:
        whole = sum(times.tolist())  # In Python's integers, which cannot overflow.
        return whole // scale if whole % scale == 0 else whole / scale

    dated = "due" in data.given and (data.undated is None or not data.undated.all())
    lateness = (end - jobs.d)[order]
    tardiness = lateness[lateness > 0]
    return Figures(
        len(tardiness) if dated else None,
        total(tardiness) if dated else None,
        total(setups_of(schedule)) if data.in_force & {Rule.SETUPS, Rule.CHANGEOVERS} else None,
        total(end.max(initial=jobs.start, keepdims=True)),
    )


def figures_line(schedule: Schedule) -> str:
    instance, (late, tardiness, setup, end) = schedule.instance, figures(schedule)
    parts = []
    if late is not None:
        parts.append(f"{late:,} of {counted(len(schedule), 'job')} late")
        parts.append(f"total tardiness {_length(instance, tardiness)}")
    if setup is not None:
        parts.append(f"setup time {_length(instance, setup)}")
    line = "; ".join([*parts, f"the work ends at {shown(moments(instance, [end])[0])}."])
    return line[0].upper() + line[1:]


def amount(instance: Instance, objective: str, value: float | None) -> str:
    """Return a value of an objective, with its unit if that is known."""
    timed = objective in OBJECTIVES and OBJECTIVES[objective].timed
    if objective == "earliest-end":
        return shown(moments(instance, [value])[0])
    return _length(instance, value) if timed else shown(value)


def _length(instance: Instance, time: float | None) -> str:
    if time is None or instance.calendar is None:
        return shown(time)
    unit = instance.calendar.unit
    return duration(time) if unit == "seconds" and abs(time) >= 60 else f"{shown(time)} {unit}"


def stages_of(result: Result) -> tuple[Stage, ...]:
    """Return the objective, value, bound and status of each goal, if there are several."""
    return result.stages if len(result.stages) > 1 else ()


def first_goal_proved(result: Result) -> bool:
    return (result.stages[0].status if stages_of(result) else result.status) == "optimal"


def stage_lines(result: Result) -> list[str]:
    """Say what a blend is made of, who is rejected, how later goals fared, and what has changed."""
    lines, instance = [], result.instance
    if len(parts := parts_of(result)) > 1:
        each = (
            f"{goal.name} {amount(instance, goal.name, value)}" + f" × {shown(float(k))}" * (k != 1)
            for goal, k, value in parts
        )
        lines.append(f"Its parts: {'; '.join(each)}.")
    if result.schedule is not None and len(rejected := result.schedule.rejected.tolist()):
        names = listed(map(integers(instance).name, rejected), MOST_REJECTED)
        lines.append(f"Rejected, {len(rejected):,} of {counted(len(instance), 'job')}: {names}.")
    for stage in stages_of(result)[1:]:
        if stage.value is not None:
            value = amount(result.instance, stage.objective, stage.value)
            bound = f", bound {shown(stage.bound)}" if stage.status == "feasible" else ""
            lines.append(f"Then {stage.objective} {value}: {stage.status}{bound}.")
    if result.assumption and "at_most" in result.limits:
        lines.append(f"This assumes that {result.assumption}.")
    if isinstance(result, Replan) and result.schedule is not None:
        goal = (
            result.stages[1].objective
            if stages_of(result) and result.earliest
            else result.objective
        )
        kept = result.unchanged_value
        outcome = (
            "breaks a rule"
            if kept is None
            else f"gives {goal} {amount(result.instance, goal, kept)}"
        )
        lines.append(f"Changes: {counts(result)}. The old order, with new jobs last, {outcome}.")
        lines += [f"The machine is set for {result.loaded}."] * bool(result.loaded)
    if isinstance(result, Replan):
        lines += circumstances(result)
    return lines


def explanation(result: Result) -> str | None:
    """Say why there is no schedule, or why there is no better one."""
    if result.status == "unknown" and result.method in ("edd", "wspt", "atcs"):
        return (
            "This rule's order misses a deadline, or has a forbidden succession; use method 'auto'."
        )
    if result.status == "unknown":
        return UNKNOWN
    own = [x for x in ("at_most", "constraints") if x in result.limits]
    if result.status == "infeasible" and own:
        return f"Nothing fits: no schedule keeps both the jobs' rules and {' and '.join(own)}."
    if result.status == "infeasible":
        reason = result.reason or "no schedule meets all the limits on time"
        is_limited = isinstance(result, Replan) and not result.reason
        remedy = " Allow more moves, freeze less, or check that the running job can come first."
        return f"Nothing fits: {reason}." + remedy * is_limited
    if 0 < len(result.critical_jobs) <= MOST_NAMED:
        lead = "Nothing better exists" if first_goal_proved(result) else "The bound holds"
        return f"{lead}: {result.reason}."
    return None


def ignored_weights(result: Result) -> str | None:
    """Say so if the jobs differ in weight and the objective does not look at that."""
    data = integers(result.instance)
    if result.schedule is None or not (data.jobs.w != data.jobs.w[:1]).any():
        return None
    if not _blind_to_weights(result.objective):
        return None
    ties = not all(_blind_to_weights(stage.objective) for stage in stages_of(result))
    other = "weighted-tardiness" if "due" in data.given else "weighted-completion"
    return (
        f"The jobs have weights, which {result.objective} ignores"
        f"{' except to break ties' if ties else ''}; the objective {other} uses them."
    )


def _blind_to_weights(objective: str) -> bool:
    try:
        goal = find_objective(objective)
    except InputError:  # A user's own penalty, which may use anything.
        return False
    return not (goal.weighted or goal.maximise)
