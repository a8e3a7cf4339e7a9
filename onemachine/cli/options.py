"""The options that several commands share, and how their texts are read."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from onemachine.problem.errors import InputError

# So many jobs are solved before a second thread could start.
FEW_JOBS = 15


def option(help: str, metavar: str | None = None, *flags: str) -> Any:
    """Declare an option, for use in `Annotated`."""
    return typer.Option(*flags, help=help, metavar=metavar)


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="The jobs, or - for standard input.", readable=False)
]
ListColumns = Annotated[
    list[str] | None, option("Show this column in the page's run lists; repeatable.", "HEADER")
]
Handovers = Annotated[
    list[str] | None, option("Begin a new run list at this hour, as 14:00; repeatable.", "HH:MM")
]
ObjectiveName = Annotated[str, option("What to optimise; see `onemachine methods`.", "NAME")]
DefaultGoal = Annotated[
    str | None,
    option("What to optimise. Default: twt with dates or a shop's rules, or else lmax.", "NAME"),
]
MethodName = Annotated[str, option("The algorithm; see `onemachine methods`.", "NAME")]
TimeLimit = Annotated[float, option("Stop with the best so far; inf for no limit.", "SECONDS")]
MaxLateness = Annotated[float | None, option("For makespan: the most lateness allowed.", "Y")]
AtMost = Annotated[
    list[str] | None,
    option("Limit another objective, as total-setup=300; repeatable.", "NAME=VALUE"),
]
Seed = Annotated[int, option("The same seed gives the same result.", "N")]
Threads = Annotated[
    int | None, option("Default: all cores for method auto, but one in a batch.", "N")
]
MemoryLimit = Annotated[str, option("The most that a model or table may take.", "SIZE")]
MethodOptions = Annotated[
    list[str] | None, option("One of the method's own options.", "KEY=VALUE", "--option")
]
PlanOutput = Annotated[Path | None, option("Write the plan: .csv, .tsv, .xlsx or .json.", "PLAN")]
PlanPicture = Annotated[
    Path | None, option("Write a page, .html; or a Gantt chart: .png, .svg or .pdf.", "PICTURE")
]
Workers = Annotated[int | None, option("Processes to use. Default: one for each core.", "N")]
Scheduler = Annotated[str | None, option("Run on the Dask cluster at this address.", "ADDRESS")]
FORMULATIONS = "time-indexed, arc-time-indexed, linear-ordering, positional or disjunctive"
Formulation = Annotated[str | None, option(f"The model: {FORMULATIONS}.", "NAME")]
AsJson = Annotated[bool, option("Print one JSON object and nothing else.", None, "--json")]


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


def later_objectives(then: list[str] | None) -> list[str]:
    """Read the values of --then."""
    names = (name.strip() for entry in then or () for name in entry.split(","))
    return [name for name in names if name.lower() != "none"]


def limits_of(at_most: list[str] | None) -> dict[str, float]:
    """Read the values of --at-most."""
    limits: dict[str, float] = {}
    for name, text in pairs("--at-most", at_most, "total-setup=300").items():
        try:
            limits[name] = int(text) if text.strip().lstrip("-").isdecimal() else float(text)
        except ValueError:
            raise InputError(
                f"--at-most {name}={text}: give a plain number in the objective's units, "
                "as `pareto` prints it"
            ) from None
    return limits


def threads_for(threads: int | None, method: str, jobs: int) -> int | None:
    """Our engines take all cores by default. Other solvers' threads race, so they take one."""
    if threads is not None or method not in ("auto", "hybrid") or jobs <= FEW_JOBS:
        return threads
    from loky import cpu_count  # It knows a container's limits too.

    return int(cpu_count())
