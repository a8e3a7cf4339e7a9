"""The page as one file: its words and run lists in HTML, and its data and script inside it."""

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from pathlib import PurePath
from string import Template

from onemachine.io.formats.files import PathLike, check_target, write_whole
from onemachine.io.text import counted, json_text
from onemachine.io.write import summary
from onemachine.io.write.changes import marks
from onemachine.plot.web.data import chart_data
from onemachine.plot.web.run_lists import run_lists
from onemachine.plot.web.wording import PageClock, grouped, table, text
from onemachine.problem.errors import InputError
from onemachine.problem.fields import LIMITS
from onemachine.problem.instance import integers, source_of
from onemachine.problem.objectives import OBJECTIVES
from onemachine.problem.result import Replan, Result
from onemachine.problem.schedule import Schedule
from onemachine.problem.timetable import timetable

# Past this, the file is too large to mail.
MOST_JOBS = 20_000
SCRIPTS = ("axis.js", "marks.js", "chart.js", "table.js", "days.js", "page.js")
GOALS = {
    "max-lateness": "the worst lateness of any job",
    "makespan": "the time until the work ends",
    "max-weighted-tardiness": "the worst of the jobs' delays, each times its weight",
    "weighted-tardiness": "the sum of the jobs' delays, each times its weight",
    "total-tardiness": "the sum of the jobs' delays",
    "weighted-completion": "the sum of the jobs' ends, each times its weight",
    "total-completion": "the sum of the jobs' ends",
    "late-jobs": "the number of late jobs",
    "weighted-late-jobs": "the number of late jobs, each counted by its weight",
    "earliest-end": "the end of the job that is to be promised",
    "total-setup": "the time spent on setups",
    "earliness-tardiness": "the cost of jobs ending early or late",
    "rejection-cost": "the cost of the jobs that are rejected",
    "changeover-cost": "the cost of the changeovers",
}
VERDICTS = {
    "optimal": "✓ Proved best",
    "feasible": "Workable, but not proved best",
    "infeasible": "✕ No plan exists",
    "unknown": "? No plan found yet",
}


def page(plan: Result | Schedule, path: PathLike) -> None:
    """Write a plan as one HTML file that opens offline: summary, chart, table and run lists.

    A result with no schedule gets a page that says why.
    """
    if not isinstance(plan, Result | Schedule):
        raise InputError(f"a page shows a Result or a Schedule, not a {type(plan).__name__}")
    instance, source = plan.instance, source_of(plan.instance)
    result, schedule = (plan, plan.schedule) if isinstance(plan, Result) else (None, plan)
    if schedule is not None and len(instance) > MOST_JOBS:
        raise InputError(
            f"{path}: a page holds at most {MOST_JOBS:,} jobs, and there are {len(instance):,}; "
            "draw a .png, or write the plan as a table"
        )
    name = source.table.name.partition(", sheet ")[0] if source else ""
    check_target(path, [name])
    body = script = ""
    words, about = _verdict(result) if result else "", counted(len(instance), "job")
    if schedule is not None and len(schedule):
        clock, times = PageClock(instance), timetable(schedule)
        words = _figures(schedule, clock) + words
        critical = result.critical_jobs if result and summary.explanation(result) else ()
        data = chart_data(
            schedule, times, clock, critical, marks(plan) if isinstance(plan, Replan) else {}
        )
        about += f", from {_in_full(clock, times.begin.min())}"
        script = '"use strict";\n' + "\n".join(map(_part, SCRIPTS))
        body = Template(_part("plan.html")).substitute(
            days=run_lists(data["jobs"], clock),
            data=json_text(data).replace("<", "\\u003c"),  # No name can then end the element.
            script=script,
        )
    elif result and result.critical_jobs:
        body = _conflict(result)
    if schedule is not None and len(schedule.rejected):
        words += _rejected(schedule)
    document = Template(_part("page.html")).substitute(
        title=text(f"Plan for {PurePath(name).name}" if name else "Plan"),
        about=text(about),
        style=_part("page.css"),
        digest=b64encode(sha256(script.encode()).digest()).decode(),
        words=words,
        body=body,
    )
    write_whole(path, document)


def _part(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _in_full(clock: PageClock, time: float) -> str:
    if clock.calendar is None or not clock.calendar.dated:
        return clock.moment(time)
    day, zone = clock.day(time), clock.calendar.date(time).tzinfo
    return f"{clock.day_name(day)}, {clock.moment(time, day)}" + (f" ({zone})" if zone else "")


def _figures(schedule: Schedule, clock: PageClock) -> str:
    late, tardiness, setup, end = summary.figures(schedule)
    tiles = {
        "Jobs late": None if late is None else f"{late:,} of {len(schedule):,}",
        "Total tardiness": None if tardiness is None else clock.length(tardiness),
        "Setup time": None if setup is None else clock.length(setup),
        "Rejected": len(schedule.rejected) and f"{len(schedule.rejected):,}",
        "Work ends": clock.moment(end),
    }
    cells = (f"<div><dt>{k}</dt><dd>{text(x)}</dd></div>" for k, x in tiles.items() if x)
    return f'<dl id="figures">{"".join(cells)}</dl>'


def _verdict(result: Result) -> str:
    lines = [summary.explanation(result), *summary.stage_lines(result)]
    lines.append(summary.ignored_weights(result))
    goal = _goal(result) if result.schedule is not None and len(result.instance) else ""
    return (
        f'<section id="verdict" class="{result.status}" aria-label="Proof">'
        f"<p><strong>{VERDICTS[result.status]}.</strong> {text(goal)}</p>"
        f"{''.join(f'<p>{text(line)}</p>' for line in lines if line)}</section>"
    )


def _goal(result: Result) -> str:
    name = result.objective
    value, bound = (
        (str if name == "earliest-end" else grouped)(summary.amount(result.instance, name, x))
        for x in (result.value, result.bound)
    )
    most = name in OBJECTIVES and OBJECTIVES[name].maximise
    what = f"{GOALS[name]} ({name})" if name in GOALS else name
    goal = f"The goal is to {'maximise' if most else 'minimise'} {what}. Here it is {value}"
    if summary.first_goal_proved(result):
        within = " within the replan's limits" * isinstance(result, Replan)
        return f"{goal}, and no plan{within} does better on this goal."
    return f"{goal}. A better plan may exist, but none goes {'above' if most else 'below'} {bound}."


def _rejected(schedule: Schedule) -> str:
    instance, jobs = schedule.instance, schedule.rejected.tolist()
    clock, is_dated = PageClock(instance), "due" in integers(instance).given
    columns = {
        "Job": map(integers(instance).name, jobs),
        "Family": [instance.family and instance.family[job] for job in jobs],
        "Processing": map(clock.length, instance.processing[jobs].tolist()),
        "Due": [is_dated and clock.due(due) for due in instance.due[jobs].tolist()],
        "Rejection cost": map(grouped, instance.rejection_cost[jobs].tolist()),
    }
    rows = table(list(columns), zip(*columns.values()))
    return f'<section id="rejected"><h2>Rejected jobs</h2><div class="frame">{rows}</div></section>'


def _conflict(result: Result) -> str:
    """List the jobs that cannot all fit, with the data that a planner could change."""
    instance, jobs = result.instance, list(result.critical_jobs)
    clock = PageClock(instance)
    columns = {
        "Job": map(integers(instance).name, jobs),
        "Family": [instance.family and instance.family[job] for job in jobs],
        "Release": map(clock.moment, instance.release[jobs].tolist()),
        "Processing": map(clock.length, instance.processing[jobs].tolist()),
    }
    for field in LIMITS:
        columns[field.title] = map(clock.moment, getattr(instance, field.name)[jobs].tolist())
    rows = table(list(columns), zip(*columns.values()))
    return f'<section><h2>The jobs that do not fit</h2><div class="frame">{rows}</div></section>'
