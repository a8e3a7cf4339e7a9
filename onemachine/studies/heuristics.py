"""`compare`: a user's heuristics and our methods, held against the optimum or the best bound."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from onemachine.batch.runner import run_batch
from onemachine.batch.worker import Row
from onemachine.control.clock import clock
from onemachine.control.run import Settings
from onemachine.io.formats.files import write_whole
from onemachine.io.text import printable
from onemachine.io.write.files import write_table
from onemachine.problem.errors import InputError, SolverError, unknown, warn
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import Instance
from onemachine.problem.result import Result, relative_gap
from onemachine.problem.schedule import Schedule, faults_of
from onemachine.solving.table import methods
from onemachine.studies import design, pictures
from onemachine.studies.design import Summary, Table
from onemachine.studies.given import given
from onemachine.studies.running import table_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LATEX = {mark: "\\" + mark for mark in "&%$#_{}"} | {
    mark: f"\\text{name}{{}}"
    for mark, name in zip(
        "\\~^<>|", ("backslash", "asciitilde", "asciicircum", "less", "greater", "bar")
    )
}
# At the start of a row, these would be read as options of the line break before it.
LATEX |= {"[": "{[}", "*": "{*}"}


@dataclass(frozen=True, repr=False)
class Comparison:
    """The outcome of `compare`. It prints as its table.

    Attributes
    ----------
    rows
        One dict for each instance and heuristic. "bound" is the optimum if "proved", and "gap" is
        the value's distance from it, as `Result.gap`. A heuristic that failed has an "error".
    table
        One dict for each heuristic. Its gaps leave out the instances on which it failed.
    """

    objective: str
    rows: Table
    table: Table

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table."""
        write_table(path, [(key, [line[key] for line in self.table]) for key in self.table[0]])

    def to_latex(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the table as a plain `tabular`, and write it if there is a path."""
        header = [key.replace("_", " ") for key in self.table[0]]
        head, *body = (
            " & ".join(
                "--" if x is None else printable(str(x)).translate(str.maketrans(LATEX))
                for x in cells
            )
            + r" \\"
            for cells in (header, *(line.values() for line in self.table))
        )
        begin = f"\\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}"
        text = "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", "\\end{tabular}\n"])
        if path is not None:
            write_whole(Path(path), text)
        return text

    def profile(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the distribution of gaps: the share of instances within each gap of the bound."""
        figure = pictures.profile(self.rows)
        if path is not None:
            figure.savefig(path)
        return figure

    def __repr__(self) -> str:
        return table_text(self.table)


def compare(
    heuristics: Mapping[str, str | Callable[[Instance], Any]],
    instances: Any,
    objective: Any = "weighted-tardiness",
    *,
    time_limit: float | None = 10.0,
    bound_time_limit: float | None = 60.0,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Comparison:
    """Run each heuristic on each instance, check its schedule, and hold it against the optimum.

    Parameters
    ----------
    heuristics
        By name: one of our methods, or a function from an instance to an order, a `Schedule` or a
        `Result`. One that raises or breaks a rule has failed on that instance, with a warning.
    instances
        A list of instances, files or folders; one of those; or a dict of instances by name.
    time_limit, bound_time_limit
        Seconds for each of our methods, and for the solve that finds the optimum or a bound. Your
        own functions are timed, but not stopped.
    workers, scheduler, journal, progress
        As for `run_batch`.
    """
    goal = find_objective(objective)
    _check(heuristics, goal)
    Settings(time_limit).checked(), Settings(bound_time_limit).checked()
    named = {item.name: item.made for item in given(instances, objective)}
    entries = [("auto", bound_time_limit), *((x, time_limit) for x in heuristics.values())]
    tasks = {
        f"{name}/{k}": {
            "instance": instance,
            "objective": objective,
            "heuristic": heuristic,
            "time_limit": limit,
        }
        for name, instance in named.items()
        for k, (heuristic, limit) in enumerate(entries)
    }
    where: Row = {"workers": workers, "scheduler": scheduler, "journal": journal}
    outcomes, rows = iter(run_batch(_run, tasks, progress=progress, **where)), []
    for name, instance in named.items():
        exact, *others = (next(outcomes) for _ in entries)
        if "error" in exact:
            raise InputError(f"instance {name!r}: {exact['error']}")
        labels = {"instance": name, "jobs": len(instance)}
        rows += [labels | row for row in _rows(exact, dict(zip(heuristics, others)), goal.maximise)]
    if failed := [row for row in rows if row["error"]]:
        first = "{heuristic!r} on instance {instance!r}: {error}".format(**failed[0])
        warn(f"{len(failed)} of {len(rows)} runs failed; the first is {first}")
    return Comparison(goal.name, rows, Summary(("heuristic",), _describe).of(rows))


def _check(heuristics: Any, goal: Any) -> None:
    if not isinstance(heuristics, Mapping) or not heuristics:
        raise InputError("heuristics must be a dict, such as {'mine': f, 'rule': 'atcs'}")
    names = ["auto", *(row.name for row in methods(goal))]
    for heuristic in heuristics.values():
        if not callable(heuristic) and heuristic not in names:
            raise unknown(f"{goal.name} method", heuristic, names)


def _run(instance: Instance, objective: Any, heuristic: Any, time_limit: float | None) -> Row:
    if isinstance(heuristic, str):
        result = design.solved(instance, objective, heuristic, time_limit=time_limit)
        return {"value": result.value, "bound": result.bound, "seconds": result.seconds}
    began = clock.now()
    answer, seconds = heuristic(instance), clock.now() - began
    if (answer := answer.schedule if isinstance(answer, Result) else answer) is None:
        return {"value": None, "seconds": seconds}
    schedule = answer if isinstance(answer, Schedule) else Schedule.from_order(instance, answer)
    if schedule.instance != instance:
        raise InputError("its schedule is for another instance")
    if fault := next(faults_of(schedule), None):
        raise InputError(f"its schedule breaks a rule: {fault}")
    return {"value": schedule.value(objective), "seconds": seconds}


def _rows(exact: Row, others: dict[str, Row], maximise: bool) -> Table:
    sign, every = -1 if maximise else 1, [exact, *others.values()]
    best, bound = (
        pick(
            (x[key] for x in every if x.get(key) is not None), key=lambda x: sign * x, default=None
        )
        for pick, key in ((min, "value"), (max, "bound"))
    )
    if best is not None and (bound is None or sign * best < sign * bound):
        raise SolverError(
            f"{exact['task']}: a schedule of value {best} beats the bound {bound}; please report "
            f"this instance"
        )
    return [
        {
            "heuristic": name,
            "value": (value := outcome.get("value")),
            "bound": bound,
            "proved": best is not None and best == bound,
            "gap": relative_gap(value, bound),
            "seconds": outcome.get("seconds"),
            "error": outcome.get("error", "it found no schedule" if value is None else None),
        }
        for name, outcome in others.items()
    ]


def _describe(rows: Table) -> Row:
    return {
        "instances": len(rows),
        "proved": sum(row["proved"] for row in rows),
        "failed": sum(row["value"] is None for row in rows),
        "optimal": sum(row["gap"] == 0 for row in rows),
        "mean_gap_%": design.mean(design.column(rows, "gap", 100)),
        "largest_gap_%": design.most(design.column(rows, "gap", 100)),
        "seconds": design.mean(design.column(rows, "seconds")),
    }
