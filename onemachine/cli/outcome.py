"""The outcome of one solve: printed, and written as a plan and pictures."""

from pathlib import Path
from typing import TYPE_CHECKING

from onemachine.cli.pictures import check_picture, save_picture
from onemachine.cli.printing import note, print_table, say
from onemachine.io.files import check_target
from onemachine.io.text import counted, shown

if TYPE_CHECKING:
    from onemachine.problem.result import Result

# A larger set of jobs explains nothing to a reader.
MOST_NAMED = 12


def check_targets(file: Path, output: Path | None, *pictures: Path | None) -> None:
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


def write(result: "Result", output: Path | None, plot: Path | None, history: Path | None) -> None:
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
