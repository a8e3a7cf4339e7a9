"""What all commands share: input options, exit statuses, and output that is safe on a terminal.

A command that reads jobs is decorated with `reads_jobs` and has a parameter ``reading: Reading``::

    @reads_jobs
    def bound(file: File, reading: Reading, as_json: AsJson = False) -> None:
        instance = reading.read(file)

It need not catch InputError, NotApplicableError or Ctrl-C: `exit_statuses` surrounds every command.
"""

import functools
import inspect
import json
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from onemachine.io.files import check_target
from onemachine.io.text import json_text, printable, text_table
from onemachine.problem.errors import InputError, NotApplicableError, SolverError

if TYPE_CHECKING:
    from onemachine.problem.instance import Instance

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def option(help: str, metavar: str | None = None, *flags: str) -> Any:
    """Declare an option, for use in `Annotated`."""
    return typer.Option(*flags, help=help, metavar=metavar)


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="The jobs, or - for standard input.", readable=False)
]
ObjectiveName = Annotated[str, option("What to optimise; see `onemachine methods`.", "NAME")]
MethodName = Annotated[str, option("The algorithm; see `onemachine methods`.", "NAME")]
TimeLimit = Annotated[float, option("Stop with the best so far; inf for no limit.", "SECONDS")]
MaxLateness = Annotated[float | None, option("For makespan: the most lateness allowed.", "Y")]
Seed = Annotated[int, option("The same seed gives the same result.", "N")]
Threads = Annotated[int | None, option("Threads for CP-SAT and HiGHS.", "N")]
MemoryLimit = Annotated[str, option("The most that a model or table may take.", "SIZE")]
MethodOptions = Annotated[
    list[str] | None, option("One of the method's own options.", "KEY=VALUE", "--option")
]
Workers = Annotated[int | None, option("Processes to use. Default: one for each core.", "N")]
Scheduler = Annotated[str | None, option("Run on the Dask cluster at this address.", "ADDRESS")]
AsJson = Annotated[bool, option("Print one JSON object and nothing else.", None, "--json")]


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
        str | None, option("csv, tsv, xlsx, ods, json, rows or orlib. Default: detect.", "NAME")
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


def objective_to_read(objective: str, max_lateness: float | None) -> str:
    """Return the objective whose columns a file needs: a limit on lateness needs due dates."""
    return objective if max_lateness is None else "max-lateness"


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


def pairs(flag: str, entries: Iterable[str] | None, example: str) -> dict[str, str]:
    """Split the KEY=VALUE entries of a repeated option."""
    found: dict[str, str] = {}
    for entry in entries or ():
        key, equals, value = entry.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} {entry}: write a name, = and a value, as {flag} {example}")
        if key.strip() in found:
            raise InputError(f"{flag} gives {key.strip()} twice; keep one")
        found[key.strip()] = value
    return found


def method_options(entries: Iterable[str] | None) -> dict[str, Any]:
    """Read `--option` entries. Numbers, true, false and JSON lists are read as such."""
    options = {}
    for key, text in pairs("--option", entries, "dominance=false").items():
        try:
            value = json.loads(text.lower() if text in ("True", "False") else text)
        except ValueError:
            value = text
        options[key.replace("-", "_")] = value
    return options


def size_in_bytes(text: str) -> float:
    """Read a size such as 4GB or 512MiB. A plain number counts bytes, as in the library."""
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e\d{1,2})?)\s*(?:([kmgt])(i?))?b?\s*", text.lower())
    if not match:
        raise InputError(f"--memory-limit {text}: give a size, such as 4GB or 500MB")
    power = "kmgt".index(match[2]) + 1 if match[2] else 0
    return float(match[1]) * (1024 if match[3] else 1000) ** power


def say(text: str = "") -> None:
    """Print on standard output. No markup is interpreted, and no control character gets through."""
    print("\n".join(map(printable, text.split("\n"))))


def note(text: str) -> None:
    """Like `say`, on standard error."""
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print aligned columns, numbers to the right."""
    print(text_table(header, rows))


def print_json(value: Any) -> None:
    print(json_text(value))


def check_picture(path: Path | None, source: Path) -> None:
    if path is not None:
        from onemachine.plot.canvas import format_of

        check_target(path, [source])
        format_of(path)


def save_picture(axes: Any, path: Path) -> None:
    from onemachine.plot.canvas import save

    save(axes, path)
    note(f"Wrote {path}.")


@contextmanager
def exit_statuses() -> Iterator[None]:
    """Turn errors into one line on standard error and the documented exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
            yield
    except (InputError, NotApplicableError) as error:
        raise _exit(str(error), BAD_INPUT) from None
    except SolverError as error:
        raise _exit(str(error), FAILED) from None
    except MemoryError:
        raise _exit("out of memory; use fewer jobs or a lighter method", BAD_INPUT) from None
    except KeyboardInterrupt:
        note("Interrupted.")
        raise typer.Exit(INTERRUPTED) from None


def _exit(message: str, status: int) -> typer.Exit:
    note(f"error: {message}")
    return typer.Exit(status)
