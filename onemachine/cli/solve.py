"""`onemachine solve`: one file, with its schedule; or many instances, with a row for each."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from onemachine.cli.exits import FAILED
from onemachine.cli.live import live_line
from onemachine.cli.many import solve_many
from onemachine.cli.options import (
    AsJson,
    MaxLateness,
    MemoryLimit,
    MethodName,
    MethodOptions,
    ObjectiveName,
    Scheduler,
    Seed,
    Threads,
    TimeLimit,
    Workers,
    method_options,
    option,
    size_in_bytes,
)
from onemachine.cli.pictures import check_picture, save_picture
from onemachine.cli.printing import note, print_json, print_table, say
from onemachine.cli.reading import Reading, objective_to_read, reads_jobs
from onemachine.io.files import check_target
from onemachine.io.text import counted, shown
from onemachine.problem.errors import InputError

if TYPE_CHECKING:
    from onemachine.problem.result import Result

MOST_ROWS = 30
# A larger set of jobs explains nothing to a reader.
MOST_NAMED = 12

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
    objective: ObjectiveName = "max-lateness",
    method: MethodName = "auto",
    time_limit: TimeLimit = 60.0,
    max_lateness: MaxLateness = None,
    warm_start: Annotated[Path | None, option("A plan to begin from.", "PLAN")] = None,
    output: Annotated[
        Path | None, option("Write the plan: .csv, .tsv, .xlsx or .json.", "PLAN")
    ] = None,
    plot: Annotated[
        Path | None, option("Draw a Gantt chart: .png, .svg or .pdf.", "PICTURE")
    ] = None,
    plot_history: Annotated[
        Path | None, option("Draw value and bound over time.", "PICTURE")
    ] = None,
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
    from onemachine import _api
    from onemachine.io.records import plan_document

    arguments: dict[str, Any] = {"objective": objective, "method": method, "time_limit": time_limit}
    arguments |= {
        "max_lateness": max_lateness,
        "gap": gap,
        "absolute_gap": absolute_gap,
        "seed": seed,
    }
    arguments |= {"threads": threads, "memory_limit": size_in_bytes(memory_limit)}
    for key, value in method_options(method_option).items():
        if key in (*arguments, "instance", "warm_start", "progress"):
            raise InputError(f"--option {key}: this is not one of a method's own options")
        arguments[key] = value
    if len(files) > 1 or files[0].is_dir() or every or journal or scheduler:
        if warm_start or plot or plot_history:
            raise InputError("--warm-start and the plots are for one instance; give one file")
        batch = {"workers": workers, "scheduler": scheduler, "journal": journal}
        solve_many(files, reading, arguments, batch, output, as_json)
        return
    _check_targets(files[0], output, plot, plot_history)
    instance = reading.read(files[0], objective_to_read(objective, max_lateness))
    order = None if warm_start is None else reading.order_in(warm_start, instance)
    with live_line() as progress:
        result = _api.solve(instance, warm_start=order, progress=progress, **arguments)
    try:
        _write(result, output, plot, plot_history)
    finally:  # A full disk must not cost the result.
        if as_json:
            print_json(plan_document(result))
        else:
            show(result, len(instance) if full else MOST_ROWS)
    if result.interrupted:
        raise KeyboardInterrupt
    if result.status == "infeasible":
        raise typer.Exit(FAILED)


def _check_targets(file: Path, output: Path | None, *pictures: Path | None) -> None:
    if output is not None:
        from onemachine.io.writing import suffix_of

        check_target(output, [file])
        suffix_of(output)
    for picture in pictures:
        check_picture(picture, file)


def show(result: "Result", most: int) -> None:
    from onemachine.io.records import moments, short_table
    from onemachine.problem.objectives import OBJECTIVES

    instance, timed = result.instance, OBJECTIVES[result.objective].timed
    unit = f" {instance.calendar.unit}" if instance.calendar and timed else ""
    head = f"{result.objective}: {result.status}"
    if result.value is not None and len(instance):
        head = f"{result.objective} {shown(result.value)}{unit}: {result.status}"
        if instance.calendar and "makespan" in result.objective:
            head += f", ending {shown(moments(instance, [result.value])[0])}"
    if result.status == "feasible":
        head += f", bound {shown(result.bound)}, gap {result.gap:.2%}"
    say(f"{head} ({counted(len(instance), 'job')}, {result.method}, {result.seconds:.3f} s)")
    if 0 < len(result.critical_jobs) <= MOST_NAMED:
        lead = "Nothing better exists" if result.status == "optimal" else "The bound holds"
        say(f"{lead}: {result.reason}.")
    if result.schedule is not None and len(instance):
        say()
        print_table(*short_table(result.schedule, most))


def _write(result: "Result", output: Path | None, plot: Path | None, history: Path | None) -> None:
    import onemachine as om

    if result.schedule is None and (output or plot):
        note("There is no schedule, so no plan or chart was written.")
    elif output:
        om.io.write_plan(result, output)
        note(f"Wrote {output}.")
    if plot and result.schedule is not None:
        save_picture(om.plot.gantt(result), plot)
    if history:
        save_picture(om.plot.history(result), history)
