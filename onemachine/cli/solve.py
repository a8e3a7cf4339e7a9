"""`onemachine solve`: one file, with its schedule; or many instances, with a row for each."""

from pathlib import Path
from typing import Annotated, Any

import typer

from onemachine.cli.goals import FOR_SHOPS, default_ties, on_time_order, settled
from onemachine.cli.live import live_line
from onemachine.cli.many import solve_many
from onemachine.cli.options import (
    AsJson,
    AtMost,
    DefaultGoal,
    Handovers,
    ListColumns,
    MaxLateness,
    MemoryLimit,
    MethodName,
    MethodOptions,
    PlanOutput,
    PlanPicture,
    Scheduler,
    Seed,
    Threads,
    TimeLimit,
    Workers,
    later_objectives,
    limits_of,
    method_options,
    option,
    size_in_bytes,
    threads_for,
)
from onemachine.cli.outcome import check_targets, finish, run_lists
from onemachine.cli.reading import Reading, ask_if_past, note_reading, reads_jobs
from onemachine.io.questions import asking
from onemachine.problem.errors import InputError

Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...", help="The jobs; - for standard input; or a folder.", readable=False
    ),
]


@reads_jobs
def solve(
    files: Files,
    reading: Reading,
    objective: DefaultGoal = None,
    then: Annotated[
        list[str] | None,
        option(
            "Break ties by this; repeatable, or none. Default: setups, or for a maximum twt.",
            "NAME",
        ),
    ] = None,
    method: MethodName = "auto",
    time_limit: TimeLimit = 60.0,
    max_lateness: MaxLateness = None,
    at_most: AtMost = None,
    warm_start: Annotated[Path | None, option("A plan to begin from.", "PLAN")] = None,
    output: PlanOutput = None,
    plot: PlanPicture = None,
    plot_history: Annotated[
        Path | None, option("Draw value and bound over time.", "PICTURE")
    ] = None,
    list_column: ListColumns = None,
    handover: Handovers = None,
    as_json: AsJson = False,
    full: Annotated[bool, option("Print every job, however many.", None, "--full")] = False,
    gap: Annotated[float, option("Stop at this relative gap, as 0.01.", "SHARE")] = 0.0,
    absolute_gap: Annotated[float, option("Stop this close to the bound.", "VALUE")] = 0.0,
    seed: Seed = 0,
    threads: Threads = None,
    memory_limit: MemoryLimit = "4GB",
    method_option: MethodOptions = None,
    every: Annotated[bool, option("Solve every instance in the file.", None, "--all")] = False,
    journal: Annotated[
        Path | None, option("For many instances: save rows here, and resume.", "FILE")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find a best schedule. With several files or a folder, print a row for each instance."""
    from onemachine.solving import api

    objective = settled(objective, method)
    arguments: dict[str, Any] = {"objective": objective, "method": method, "time_limit": time_limit}
    arguments |= {
        "max_lateness": max_lateness,
        "gap": gap,
        "absolute_gap": absolute_gap,
        "seed": seed,
    }
    arguments |= {"threads": threads, "memory_limit": size_in_bytes(memory_limit)}
    for key, value in method_options(method_option).items():
        if key in (
            *arguments,
            "instance",
            "warm_start",
            "progress",
            "then",
            "at_most",
            "constraints",
        ):
            raise InputError(f"--option {key}: this is not one of a method's own options")
        arguments[key] = value
    if later := later_objectives(then):
        arguments["then"] = later
    if limits := limits_of(at_most):
        arguments["at_most"] = limits
    if len(files) > 1 or files[0].is_dir() or every or journal or scheduler:
        if warm_start or plot or plot_history:
            raise InputError("--warm-start and the plots are for one instance; give one file")
        batch = {"workers": workers, "scheduler": scheduler, "journal": journal}
        solve_many(files, reading, arguments, batch, output, as_json)
        return
    check_targets(files[0], output, plot, plot_history)
    with asking():
        instance, goal = reading.read_with_goal(
            files[0], objective, max_lateness, [*later, *limits]
        )
        ask_if_past(instance)
        order = None if warm_start is None else reading.order_in(warm_start, instance)
    note_reading(instance)
    lists = run_lists(instance, list_column, handover)
    arguments |= {"objective": goal, "threads": threads_for(threads, method, len(instance))}
    if objective is None and not then and (ties := default_ties(instance, goal, method)):
        arguments["then"] = ties
    if objective is None and (goal, method, order) == (FOR_SHOPS, "auto", None) and not limits:
        order = on_time_order(instance, time_limit)
    with live_line() as progress:
        result = api.solve(instance, warm_start=order, progress=progress, **arguments)
    if not then:
        result = api.with_ties_broken(result, max_lateness, seed)
    finish(result, (output, plot, plot_history), as_json, full, **lists)
