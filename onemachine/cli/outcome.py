"""The outcome of one solve: printed, and written as a plan and pictures."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from onemachine.cli.exits import FAILED
from onemachine.cli.pictures import check_picture, is_page, save_picture
from onemachine.cli.printing import note, print_json, print_table, say
from onemachine.io.formats.files import check_target
from onemachine.io.text import counted, shown

if TYPE_CHECKING:
    from onemachine.problem.instance import Instance
    from onemachine.problem.result import Result

MOST_ROWS = 30


def check_targets(file: Path, output: Path | None, plot: Path | None, history: Path | None) -> None:
    if output is not None:
        from onemachine.io.write.files import suffix_of

        check_target(output, [file])
        suffix_of(output)
    check_picture(plot, file, or_page=True)
    check_picture(history, file)


def run_lists(jobs: "Instance", columns: Any, handovers: Any) -> dict[str, Any]:
    """Check the page's options before the solve, and return them as its arguments."""
    if columns or handovers:
        from onemachine.plot.web.document import list_options

        list_options(jobs, columns or (), handovers or ())
    return {"columns": columns or (), "handovers": handovers or ()}


def show(result: "Result", most: int) -> None:
    from onemachine.io.write import summary
    from onemachine.io.write.changes import change_columns
    from onemachine.io.write.records import moments, short_table
    from onemachine.problem.result import Replan

    instance = result.instance
    schedule = result.schedule if len(instance) else None
    head = f"{result.objective}: {result.status}"
    if schedule is not None:
        value = summary.amount(instance, result.objective, result.value)
        head = f"{result.objective} {value}: {result.status}"
        if instance.calendar and result.objective in ("makespan", "worst-makespan"):
            head += f", ending {shown(moments(instance, [result.value])[0])}"
    if result.status == "feasible":
        bound = (
            summary.amount(instance, result.objective, result.bound)
            if getattr(result, "earliest", None)
            else shown(result.bound)
        )
        head += f", bound {bound}, gap {result.gap:.2%}"
    say(f"{head} ({counted(len(instance), 'job')}, {result.method}, {result.seconds:.3f} s)")
    for line in filter(None, (summary.explanation(result), *summary.stage_lines(result))):
        say(line)
    if schedule is not None:
        say(summary.figures_line(schedule))
        if weights := summary.ignored_weights(result):
            say(weights)
        say()
        print_table(*short_table(schedule, most))
    if isinstance(result, Replan) and result.changes:
        columns = change_columns(result)
        rows = [row for row in zip(*columns.values()) if row[1] != "gone" or most >= len(instance)]
        say()
        print_table(list(columns), rows)


def write(
    result: "Result", output: Path | None, plot: Path | None, history: Path | None, **lists: Any
) -> None:
    import onemachine as om

    chart = None if is_page(plot) else plot
    if result.schedule is None and (output or chart):
        note("There is no schedule, so no plan or chart was written.")
    elif output:
        om.io.write_plan(result, output)
        note(f"Wrote {output}.")
    if plot and is_page(plot):
        om.plot.page(result, plot, **lists)
        note(f"Wrote {plot}.")
    elif chart and result.schedule is not None:
        save_picture(om.plot.gantt(result), chart)
    if history:
        save_picture(om.plot.history(result), history)


def finish(
    result: "Result",
    targets: tuple[Path | None, Path | None, Path | None],
    as_json: bool,
    full: bool,
    **lists: Any,
) -> None:
    """Write the plan, the picture and the history; print the result; and set the exit status."""
    from onemachine.io.write.records import plan_document

    try:
        write(result, *targets, **lists)
    finally:  # A full disk must not cost the result.
        if as_json:
            print_json(plan_document(result))
        else:
            show(result, len(result.instance) if full else MOST_ROWS)
    if result.interrupted:
        raise KeyboardInterrupt
    if result.status == "infeasible":
        raise typer.Exit(FAILED)
