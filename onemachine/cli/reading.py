"""The options that say how to read a file of jobs.

A command that reads jobs is decorated with `reads_jobs` and has a parameter ``reading: Reading``::

    @reads_jobs
    def bound(file: File, reading: Reading, as_json: AsJson = False) -> None:
        instance = reading.read(file)
"""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from onemachine.cli.options import option, pairs
from onemachine.cli.printing import note
from onemachine.problem.errors import InputError

if TYPE_CHECKING:
    from onemachine.problem.instance import Instance


@dataclass(frozen=True)
class Reading:
    """The options that say how to read a file of jobs."""

    columns: Annotated[
        str | None, option("The columns of a file with no header, such as r,p,d.", "FIELDS")
    ] = None
    column: Annotated[
        list[str] | None, option('Which column holds a field, as due="Ship by".', "FIELD=HEADER")
    ] = None
    format: Annotated[
        str | None,
        option(
            "csv, tsv, xlsx, ods, json, rows, orlib, wtsds, tsptw, tsplib. Default: detect.", "NAME"
        ),
    ] = None
    sheet: Annotated[str | None, option("A workbook's sheet, by name or number.", "NAME")] = None
    jobs: Annotated[int | None, option("Jobs per instance in an OR-Library file.", "N")] = None
    index: Annotated[int | None, option("Which of a file's instances, from 1.", "K")] = None
    start: Annotated[str | None, option("When the machine becomes free.", "TIME")] = None
    unit: Annotated[
        str | None, option("The unit of plain durations: seconds, minutes, hours, days.", "UNIT")
    ] = None
    date_order: Annotated[str | None, option("How to read 01/02/2027.", "dmy|mdy|ymd")] = None
    decimal: Annotated[str | None, option("The decimal mark.", "point|comma")] = None
    encoding: Annotated[str | None, option("A text file's encoding, as cp1252.", "NAME")] = None
    where: Annotated[
        list[str] | None,
        option("Take only these rows, as Machine=Lathe or Status!=Done.", "COLUMN=VALUE"),
    ] = None
    hidden_rows: Annotated[
        str | None, option("A workbook's hidden rows. Default: skip filtered ones.", "keep|skip")
    ] = None

    def options(self) -> dict[str, Any]:
        """Return the keyword arguments for `onemachine.read`, as plain JSON values."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        if mapped := given.pop("column", None):
            if self.columns is not None:
                raise InputError(
                    "--columns lists all columns in order and --column names one by its header; "
                    "use one of the two"
                )
            given["columns"] = pairs("--column", mapped, 'due="Ship by"')
        return given

    def read(self, file: Path, objective: str | None = None) -> "Instance":
        """Read one instance and note how. With an objective, insist on the columns it needs."""
        from onemachine.io.reading import read
        from onemachine.io.source import notes_on

        instance = read(file, objective=objective, **self.options())
        for line in notes_on(instance):
            note(line)
        return instance

    def plan_options(self) -> dict[str, Any]:
        return {"date_order": self.date_order, "decimal": self.decimal}

    def order_in(self, plan: Path, instance: "Instance") -> list[int]:
        """Read a warm start. Only its order counts, so its times may be out of date."""
        from onemachine.io.plans import read_entries

        jobs, _, faults, _ = read_entries(plan, instance, **self.plan_options())
        if faults:
            raise InputError(f"{plan}: {faults[0]}; give a plan of the same jobs")
        return jobs


def objective_to_read(objective: str, max_lateness: float | None, then: Sequence[str] = ()) -> str:
    """Return an objective that needs every column that these do. A limit needs due dates."""
    from onemachine.problem.objectives import find_objective

    names = [objective if max_lateness is None else "max-lateness", *then]
    needs = [(goal.uses_due, goal.weighted) for goal in map(find_objective, names)]
    every = tuple(map(any, zip(*needs)))
    return names[needs.index(every)] if every in needs else "weighted-tardiness"


def reads_jobs(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `reading` parameter by the options of `Reading`."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    taken = {p.name for p in own}  # A command's own option of the same name wins.
    added = [p for p in inspect.signature(Reading).parameters.values() if p.name not in taken]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        reading = Reading(**{p.name: arguments.pop(p.name, None) for p in added})
        command(reading=reading, **arguments)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in own + added]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper
