"""`onemachine replan` and `compare`: working with plans that exist."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from onemachine.cli.exits import FAILED
from onemachine.cli.goals import default_ties, settled
from onemachine.cli.live import live_line
from onemachine.cli.options import (
    AsJson,
    AtMost,
    DefaultGoal,
    File,
    Handovers,
    ListColumns,
    MemoryLimit,
    MethodName,
    PlanOutput,
    PlanPicture,
    Seed,
    Threads,
    TimeLimit,
    later_objectives,
    limits_of,
    option,
    size_in_bytes,
    threads_for,
)
from onemachine.cli.outcome import check_targets, finish, run_lists
from onemachine.cli.printing import note, print_json, print_table
from onemachine.cli.reading import Reading, ask_if_past, note_reading, reads_jobs
from onemachine.cli.today import Now, read_to_check, reading_at, time_now
from onemachine.io.questions import asking
from onemachine.problem.errors import InputError

if TYPE_CHECKING:
    from onemachine.io.previous import Listed
    from onemachine.problem.instance import Instance
    from onemachine.problem.schedule import Schedule


@reads_jobs
def replan(
    file: File,
    previous: Annotated[Path, typer.Argument(metavar="PLAN", help="The previous plan.")],
    reading: Reading,
    now: Now = None,
    freeze: Annotated[
        str | None, option("Keep what was to start within this time, as 8h.", "TIME")
    ] = None,
    max_moves: Annotated[int | None, option("How many jobs may leave the old order.", "N")] = None,
    earliest: Annotated[
        str | None, option("End this job soonest, making no other late.", "JOB")
    ] = None,
    objective: DefaultGoal = None,
    then: Annotated[list[str] | None, option("Break ties by this; repeatable.", "NAME")] = None,
    at_most: AtMost = None,
    method: MethodName = "auto",
    time_limit: TimeLimit = 60.0,
    output: PlanOutput = None,
    plot: PlanPicture = None,
    list_column: ListColumns = None,
    handover: Handovers = None,
    as_json: AsJson = False,
    full: Annotated[
        bool, option("Print every job, and those that are gone.", None, "--full")
    ] = False,
    seed: Seed = 0,
    threads: Threads = None,
    memory_limit: MemoryLimit = "4GB",
) -> None:
    """Plan the open jobs again, close to the previous plan, and list what changes."""
    from onemachine.io.today.running import as_it_stands
    from onemachine.replanning import api
    from onemachine.replanning.previous import ask_of_forgotten_rules, listed

    for source in (file, previous):
        check_targets(source, output, plot, None)
    reading, now = reading_at(reading, now)
    later, objective = later_objectives(then), settled(objective, method)
    limits = limits_of(at_most)
    with asking():
        jobs, goal = reading.read_with_goal(
            file, objective, None, [*later, *limits], for_replan=True
        )
        if now is None:
            ask_if_past(jobs)
        plan = listed(previous, jobs, **reading.plan_options())
        arguments: dict[str, Any] = {"now": time_now(jobs, now), "running": None}
        arguments["loaded"] = reading.loaded and jobs.loaded
        ask_of_forgotten_rules(plan, jobs, arguments["now"], goal)
        today, first, loaded = as_it_stands(jobs, plan, **arguments)
    note_reading(jobs)
    lists = run_lists(jobs, list_column, handover)
    if objective is None and not then:
        later = default_ties(jobs, goal, method)
    if jobs.family and now and first is None and loaded is None:
        note("No finished job shows what the machine is set for; --loaded can say.")
    _note_begun(plan, jobs, today.start, None if first is None else jobs.names[first])
    arguments |= {"freeze": freeze, "max_moves": max_moves, "earliest": earliest}
    arguments |= {"accept": reading.accept, "at_most": limits}
    arguments |= {"then": later or None, "time_limit": time_limit, "seed": seed}
    arguments["threads"] = threads_for(threads, method, len(jobs))
    with live_line() as progress:
        result = api.replan(
            jobs,
            plan,
            goal,
            method,
            progress=progress,
            memory_limit=size_in_bytes(memory_limit),
            **arguments,
        )
    finish(result, (output, plot, None), as_json, full, **lists)


def _note_begun(plan: "Listed", jobs: "Instance", now: float, running: str | None) -> None:
    from onemachine.io.text import listed, quoted

    waiting = {*jobs.names} - {running}
    if begun := [
        x for x, start in zip(plan.names, plan.starts or ()) if start < now and x in waiting
    ]:
        note(
            f"Planned afresh, though due to have begun: {listed(map(quoted, begun))}. "
            "Take out what is done, and name the job in work with --running."
        )


@reads_jobs
def compare(
    file: File,
    entries: Annotated[
        list[str],
        typer.Argument(
            metavar="PLAN|METHOD...", help="Plans' files, or methods such as edd and auto."
        ),
    ],
    reading: Reading,
    now: Now = None,
    objective: DefaultGoal = None,
    time_limit: TimeLimit = 60.0,
    as_json: AsJson = False,
) -> None:
    """Set plans and methods side by side. The difference is from the best value.

    Exit status 1: a plan breaks a rule, or a method found none.
    """
    from onemachine.io.write.records import iso, moments
    from onemachine.io.write.summary import figures
    from onemachine.problem.goals import find_objective

    files = [*filter(_is_file, entries)]
    jobs, objective = read_to_check(file, files, reading, now, objective)
    goal, rows = find_objective(objective), []
    plans = {entry: _plan(entry, jobs, reading, objective, time_limit) for entry in entries}
    values = {entry: x.value(goal) for entry, x in plans.items() if not isinstance(x, str)}
    best = (max if goal.maximise else min)(values.values(), default=0)
    for entry, plan in plans.items():
        row: dict[str, Any] = {"plan": entry, "value": values.get(entry)}
        row |= dict.fromkeys(("difference_%", "late", "tardiness", "setup", "end", "fault"))
        if isinstance(plan, str):
            row["fault"] = plan
        else:
            row |= figures(plan)._asdict()
            row["end"] = moments(jobs, [row["end"]])[0]
            row["difference_%"] = (
                round(100 * (values[entry] - best) / abs(best), 1) if best else None
            )
        rows.append(row)
    if as_json:
        shown = [row | {"end": iso(row["end"])} for row in rows]
        print_json({"objective": goal.name, "plans": shown})
    else:
        keys = [key for key in rows[0] if any(row[key] is not None for row in rows)]
        print_table(
            [goal.name if key == "value" else key.replace("_", " ") for key in keys],
            [[row[key] for key in keys] for row in rows],
        )
    if len(values) < len(plans):
        raise typer.Exit(FAILED)


def _is_file(entry: str) -> bool:
    return Path(entry).expanduser().is_file() or bool(Path(entry).suffix)


def _plan(
    entry: str, jobs: "Instance", reading: Reading, objective: str, time_limit: float
) -> "Schedule | str":
    """Return the schedule of a file or a method, or why there is none."""
    from onemachine.io.plans import read_entries, schedule_of
    from onemachine.io.write.summary import explanation
    from onemachine.problem.goals import find_objective
    from onemachine.solving import api

    if _is_file(entry):
        order, starts, faults, *_ = read_entries(entry, jobs, **reading.plan_options())
        try:
            plan = faults[0] if faults else schedule_of(jobs, order, starts)
        except InputError as error:
            return str(error)
        is_barred = not faults and len(order) < len(jobs) and not find_objective(objective).rejects
        return "it rejects jobs, but the objective has no rejection-cost" if is_barred else plan
    result = api.solve(jobs, objective, entry, time_limit=time_limit)
    if result.interrupted:
        raise KeyboardInterrupt
    return api.with_ties_broken(result, None, 0).schedule or str(explanation(result))
