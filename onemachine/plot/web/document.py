"""The page as one file: its words and run lists in HTML, and its data and script inside it."""

from base64 import b64encode
from collections.abc import Sequence
from datetime import datetime, time
from hashlib import sha256
from importlib.resources import files
from pathlib import PurePath
from string import Template
from typing import Any

from onemachine.io.formats.files import PathLike, check_target, write_whole
from onemachine.io.text import counted, json_text, printable
from onemachine.io.write import summary
from onemachine.io.write.changes import marks
from onemachine.plot.web.data import RESTATED, chart_data, own_columns
from onemachine.plot.web.run_lists import RunLists
from onemachine.plot.web.wording import PageClock, grouped, table, text
from onemachine.problem.errors import InputError, unknown
from onemachine.problem.fields import LIMITS
from onemachine.problem.instance import Instance, integers, source_of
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


def page(
    plan: Result | Schedule,
    path: PathLike,
    *,
    columns: Sequence[str] = (),
    handovers: Sequence[str] = (),
) -> None:
    """Write a plan as one HTML file that opens offline: summary, chart, table and run lists.

    A result with no schedule gets a page that says why.

    Parameters
    ----------
    columns
        Headers of the jobs' table, to show in the run lists.
    handovers
        Times of day, as "14:00", at which one shift follows another with no gap.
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
    columns, hours = list_options(instance, columns, handovers)
    replan, body, script = plan if isinstance(plan, Replan) else None, "", ""
    title = ("Replan" if replan else "Plan") + f" for {PurePath(name).name}" * bool(name)
    words, about = _verdict(result) if result else "", counted(len(instance), "job")
    made = f"made {datetime.now():%Y-%m-%d %H:%M}"
    if schedule is not None and len(schedule):
        clock, times = PageClock(instance), timetable(schedule)
        words = _figures(schedule, clock) + words
        critical = result.critical_jobs if result and summary.explanation(result) else ()
        changed = marks(replan) if replan else {}
        if replan and (running := replan.running) is not None:
            changed[running] = ", ".join(filter(None, ("running", changed.get(running))))
        data = chart_data(schedule, times, clock, critical, changed)
        about += f", from {_in_full(clock, instance.start if replan else times.begin.min())}"
        made = f"version {_version(data['jobs'])}, {made}"
        own = (
            {x["title"]: x for x in own_columns(instance, schedule.order.tolist(), ())}
            if columns
            else {}
        )
        lists = RunLists(
            instance, data["jobs"], [own[x] for x in columns if x in own], replan, hours
        )
        script = '"use strict";\n' + "\n".join(map(_part, SCRIPTS))
        body = Template(_part("plan.html")).substitute(
            days=lists.html(f"{title}; {made}"),
            data=json_text(data).replace("<", "\\u003c"),  # No name can then end the element.
            script=script,
        )
    elif result and result.critical_jobs:
        body = _conflict(result)
    if replan and replan.changes:
        words += _changes(replan, f"{title}; {made}")
    if schedule is not None and len(schedule.rejected):
        words += _rejected(schedule, marks(replan) if replan else {})
    document = Template(_part("page.html")).substitute(
        title=text(title),
        about=text(f"{about}; {made}"),
        style=_part("page.css"),
        digest=b64encode(sha256(script.encode()).digest()).decode(),
        words=words,
        body=body,
    )
    write_whole(path, document)


def list_options(
    instance: Instance, columns: Sequence[str], handovers: Sequence[str]
) -> tuple[list[str], list[time]]:
    """Check the options of the run lists. Return the columns by their titles, and the hours."""
    source, chosen, hours = source_of(instance), [], []
    titles = source.table.header if source else [x["title"] for x in own_columns(instance, [])]
    known = {title.casefold(): printable(title) for title in titles}
    for name in [columns] if isinstance(columns, str) else columns:
        if (key := str(name).strip().casefold()) not in known:
            raise unknown("column for the run lists", name, titles)
        chosen.append(known[key])
    for hour in [handovers] if isinstance(handovers, str) else handovers:
        try:
            hours.append(datetime.strptime(str(hour).strip(), "%H:%M").time())
        except ValueError:
            raise InputError(
                f"the handover {hour!r} is no time of day; write it as 14:00"
            ) from None
    return chosen, hours


def _version(jobs: list[dict[str, Any]]) -> str:
    """Return a short code that differs between plans, by which two sheets can be matched."""
    times = json_text([[job[key] for key in ("name", "setup", "work")] for job in jobs])
    return sha256(times.encode()).hexdigest()[:6].upper()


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
    if name == "custom":  # The objective of a user's own model, which may go either way.
        return f"The goal is your model's own. Here it is {value}, with a bound of {bound}."
    if summary.first_goal_proved(result):
        within = " within the replan's limits" * isinstance(result, Replan)
        within = within or " within the given limits" * bool(result.limits)
        return f"{goal}, and no plan{within} does better on this goal."
    return f"{goal}. A better plan may exist, but none goes {'above' if most else 'below'} {bound}."


def _listing(key: str, title: str, columns: Any, marks: Any = (), below: str = "") -> str:
    """Take pairs of a column's title and its cells."""
    header, cells = zip(*columns)
    rows = table(header, zip(*cells), (title, below) if below else None, marks)
    return f'<section id="{key}"><h2>{title}</h2><div class="frame">{rows}</div></section>'


def _changes(plan: Replan, plan_name: str) -> str:
    """The rows are those that the command line prints."""
    clock = PageClock(plan.instance)
    jobs, kinds, *times = zip(*plan.changes)
    cells = ([clock.moment(x) if x is not None else "" for x in column] for column in times)
    titles = ("Job", "Change", "Old start", "Old end", "New start", "New end")
    return _listing("changes", "Changes", zip(titles, (jobs, kinds, *cells)), below=plan_name)


def _rejected(schedule: Schedule, changed: dict[str, str]) -> str:
    instance, jobs = schedule.instance, schedule.rejected.tolist()
    clock, is_dated = PageClock(instance), "due" in integers(instance).given
    columns = {
        "Job": (names := [*map(integers(instance).name, jobs)]),
        "Change": ["newly rejected" * (name in changed) for name in names],
        "Family": [instance.family and instance.family[job] for job in jobs],
        "Processing": map(clock.length, instance.processing[jobs].tolist()),
        "Due": [is_dated and clock.due(due) for due in instance.due[jobs].tolist()],
        "Rejection cost": map(grouped, instance.rejection_cost[jobs].tolist()),
    }
    stated = (*RESTATED, "processing", "rejection_cost")
    own = own_columns(instance, jobs, stated) if source_of(instance) else []
    dates = (
        f'data-date="{clock.iso(due, True) * is_dated}"' for due in instance.due[jobs].tolist()
    )
    pairs = [*columns.items(), *((x["title"], x["cells"]) for x in own)]
    return _listing("rejected", "Rejected jobs", pairs, dates)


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
    return _listing("conflict", "The jobs that do not fit", columns.items())
