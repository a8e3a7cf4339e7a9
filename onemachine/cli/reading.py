"""The options that say how to read a file of jobs.

A command that reads jobs is decorated with `reads_jobs` and has a parameter ``reading: Reading``::

    @reads_jobs
    def bound(file: File, reading: Reading, as_json: AsJson = False) -> None:
        instance = reading.read(file)
"""

import functools
import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from onemachine.cli.goals import FOR_SHOPS, default_goal
from onemachine.cli.options import option, pairs
from onemachine.cli.printing import note
from onemachine.io.formats.files import read_bytes, refuse_inputs
from onemachine.io.questions import asking
from onemachine.problem.errors import InputError, strictly

if TYPE_CHECKING:
    from onemachine.problem.instance import Instance

# The commands' options that name a file to write.
TARGETS = ("output", "plot", "plot_history", "journal")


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
            "csv, tsv, xlsx, ods, json, rows, orlib, wtsds, tsptw, tsplib, airland, oas, psp. "
            "Default: detect.",
            "NAME",
        ),
    ] = None
    sheet: Annotated[str | None, option("A workbook's sheet, by name or number.", "NAME")] = None
    jobs: Annotated[int | None, option("Jobs per instance in an OR-Library file.", "N")] = None
    index: Annotated[int | None, option("Which of a file's instances, from 1.", "K")] = None
    start: Annotated[str | None, option("When the machine becomes free, or now.", "TIME")] = None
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
    ignore: Annotated[
        list[str] | None, option("Leave this column out, in any table; repeatable.", "HEADER")
    ] = None
    repeats: Annotated[str | None, option("Rows that repeat an order.", "merge|keep")] = None
    day_hours: Annotated[float | None, option("The hours of work in a day.", "HOURS")] = None
    accept: Annotated[
        list[str] | None, option("Confirm a reading that a question names; repeatable.", "TOPIC")
    ] = None
    changeovers: Annotated[
        list[str] | None,
        option("Setup times: a matrix, or rows of from, to and time; repeatable.", "FILE"),
    ] = None
    combine: Annotated[
        str | None,
        option("Whether several tables' times add up, or the longest counts.", "sum|max"),
    ] = None
    changeover_costs: Annotated[
        str | None, option("Their costs: a matrix, or rows of from, to and cost.", "FILE")
    ] = None
    forbidden: Annotated[
        str | None, option("Forbidden successions: rows of from and to.", "FILE")
    ] = None
    setup_after_release: Annotated[
        bool, option("A setup waits for its job's release.", None, "--setup-after-release")
    ] = False
    loaded: Annotated[str | None, option("What the machine is set for at first.", "FAMILY")] = None
    running: Annotated[
        str | None,
        option(
            "The job in work and its time left, as SO-41=4h; or none. Default: by the status.",
            "JOB[=TIME]",
        ),
    ] = None
    shifts: Annotated[
        list[str] | None,
        option('Hours of work, as "Mon-Fri 06:00-14:00", or a file; repeatable.', "SHIFTS"),
    ] = None
    one_break: Annotated[
        list[str] | None,
        option("A day, or START/END, with no work; repeatable.", "WHEN", "--break"),
    ] = None
    breaks: Annotated[list[str] | None, option("A table of breaks; repeatable.", "FILE")] = None
    no_pause: Annotated[bool, option("No job may pause over a break.", None, "--no-pause")] = False
    products: Annotated[
        str | None, option("Rates, families and setups, by a shared column.", "FILE")
    ] = None
    strict: Annotated[
        bool, option("Make every warning about reading an error.", None, "--strict")
    ] = False
    # `cli/settings.py` acts on these two before the command runs.
    settings: Annotated[Path | None, option("Take further flags from this TOML file.", "FILE")] = (
        None
    )
    save_settings: Annotated[
        Path | None, option("Write the flags that last beyond today to this TOML file.", "FILE")
    ] = None

    def side_files(self) -> list[Path]:
        """Return what may be the paths of the shop's tables."""
        single = (*(self.changeovers or ()), self.changeover_costs, self.forbidden, self.products)
        return [Path(x) for x in (*single, *(self.shifts or ()), *(self.breaks or ())) if x]

    def options(self) -> dict[str, Any]:
        """Return the keyword arguments for `onemachine.read`."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        given = {name: value for name, value in given.items() if not name.endswith("settings")}
        if mapped := given.pop("column", None):
            if self.columns is not None:
                raise InputError(
                    "--columns lists all columns in order and --column names one by its header; "
                    "use one of the two"
                )
            given["columns"] = pairs("--column", mapped, 'due="Ship by"')
        for flag in ("strict", "setup_after_release"):
            if not given.get(flag):
                given.pop(flag, None)
        if given.pop("no_pause", False):
            given["pausable"] = False
        if self.breaks is not None:
            given["breaks"] = [text if text == "none" else Path(text) for text in self.breaks]
        if single := given.pop("one_break", None):
            given["breaks"] = [*given.get("breaks", ()), *single]
        return given

    def read(self, file: Path, objective: str) -> "Instance":
        """Read one instance, with the columns that this objective needs, and note how."""
        from onemachine.io.reading import read

        note_reading(instance := read(file, objective=objective, **self.options()))
        return instance

    def read_with_goal(
        self,
        file: Path,
        objective: str | None,
        max_lateness: float | None = None,
        then: Sequence[str] = (),
        *,
        for_replan: bool = False,
    ) -> tuple["Instance", str]:
        """Read with no notes. Also return the objective, which by default depends on the jobs."""
        from onemachine.io.reading import read

        source = reopening(file)

        def read_for(goal: str) -> "Instance":
            needs = objective_to_read(goal, max_lateness, then)
            return read(source(), objective=needs, for_replan=for_replan, **self.options())

        if objective is not None:
            return read_for(objective), objective
        with asking() as questions:
            instance = read_for(FOR_SHOPS)
            if (goal := default_goal(instance)) != FOR_SHOPS and questions.asked:
                questions.asked.clear()  # Those about weights no longer matter.
                instance = read_for(goal)
        return instance, goal

    def plan_options(self) -> dict[str, Any]:
        return {"date_order": self.date_order, "decimal": self.decimal, "ignore": self.ignore or ()}

    def order_in(self, plan: Path, instance: "Instance") -> list[int]:
        """Read a warm start. Only its order counts, so its times may be out of date."""
        from onemachine.io.plans import read_entries
        from onemachine.problem.instance import running_of

        with strictly(self.strict):
            found = read_entries(plan, instance, timely=False, **self.plan_options())
        if found.faults:
            raise InputError(f"{plan}: {found.faults[0]}; give a plan of the same jobs")
        must_run = instance.rejection_cost == math.inf
        order = found.jobs + [job for job in found.rejected if must_run[job]]
        return sorted(order, key=lambda job: job != running_of(instance))


class _NamedBytes(BytesIO):
    def __init__(self, data: bytes, name: str) -> None:
        super().__init__(data)
        self.name = name


def reopening(file: Path) -> Callable[[], Any]:
    """Return what gives the file to be read. Standard input is kept, to be read again."""
    if str(file) != "-":
        return lambda: file
    name, data = read_bytes(file)
    return lambda: _NamedBytes(data, name)


def note_reading(instance: "Instance") -> None:
    from onemachine.io.source import notes_on

    for line in notes_on(instance):
        note(line)


def today() -> date:
    return date.today()


def ask_if_past(instance: "Instance") -> None:
    """With no start given, a plan begins at the first release, which may be long past."""
    from onemachine.io.source import lacks_start
    from onemachine.problem.instance import source_of

    if (calendar := instance.calendar) and lacks_start(instance) and len(instance):
        begin = calendar.date(max(instance.start, instance.release.min().item()))
        if begin.date() < today():
            source_of(instance).table.ask(
                f"the plan would begin in the past, at the first release; give --start now, or "
                f'--start "{begin:%Y-%m-%d %H:%M}" to plan from then',
                "past",
            )


def objective_to_read(objective: str, max_lateness: float | None, then: Sequence[str] = ()) -> str:
    """Return an objective that needs every column that these do. A limit needs due dates."""
    from onemachine.problem.goals import find_objective

    names = [objective, *["max-lateness"] * (max_lateness is not None), *then]
    goals = list(map(find_objective, names))
    needs = [(goal.uses_due, goal.weighted) for goal in goals]
    every = tuple(map(any, zip(*needs)))
    own = ("earliness-tardiness", "rejection-cost", "changeover-cost")
    parts = [part for part in own if any(part in goal.name for goal in goals)]
    for name, goal, need in zip(names, goals, needs):
        if need == every and all(part in goal.name for part in parts):
            return name
    sums: dict[Any, str] = {(True, True): "weighted-tardiness", (True, False): "total-tardiness"}
    return " + ".join([sums.get(every, "weighted-completion" if every[1] else "makespan"), *parts])


def reads_jobs(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `reading` parameter by the options of `Reading`."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    taken = {p.name for p in own}  # A command's own option of the same name wins.
    added = [p for p in inspect.signature(Reading).parameters.values() if p.name not in taken]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        reading = Reading(**{p.name: arguments.pop(p.name, None) for p in added})
        for target in filter(None, map(arguments.get, TARGETS)):
            refuse_inputs(target, reading.side_files())
        command(reading=reading, **arguments)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in own + added]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper
