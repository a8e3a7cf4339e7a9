"""Where an instance came from: the user's table, kept for output, and how it was read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from onemachine.io.formats.grids import Routine, Table
from onemachine.io.text import listed, quoted
from onemachine.problem.instance import Instance, source_of


@dataclass(frozen=True)
class Source:
    """`used` gives each field's column; `mark` is the decimal mark; `files` are the side tables.

    `has_start` says whether the machine's start was stated. `handovers` are the seconds from Monday
    00:00 at which one shift follows another, which the instance itself does not keep. With several
    changeover tables, `for_loaded` gives the arguments that a machine set for some other family
    needs. Where `read` has put a job first, or found what is loaded, `as_listed` are the jobs as
    they were before: a replan begins from those.
    """

    table: Table
    used: dict[str, int]
    mark: str
    ignored: tuple[str, ...]
    files: tuple[str, ...] = ()
    has_start: bool = True
    handovers: frozenset[int] = frozenset()
    for_loaded: Callable[[str], dict[str, Any]] | None = None
    date_order: str | None = None
    as_listed: Instance | None = None


def as_listed(jobs: Instance) -> Instance:
    """Return the jobs as the file lists them, with none put first."""
    source: Source | None = source_of(jobs)
    return jobs if source is None or source.as_listed is None else source.as_listed


def lacks_start(jobs: Instance) -> bool:
    """Whether the jobs have dates, and begin at the first release only as no start was stated."""
    source: Source | None = source_of(jobs)
    return bool(jobs.calendar and jobs.calendar.dated and source and not source.has_start)


def notes_on(instance: Instance, is_brief: bool = False) -> list[str]:
    """Say in a line each what was left out and assumed; unless brief, the columns and the rest."""
    source: Source | None = source_of(instance)
    if source is None:
        return []
    header, notes = source.table.header, dict.fromkeys(source.table.notes)
    roles = {k: role for role, k in reversed(source.used.items())}  # A rate is named once.
    used = [(roles[k], k) for k in sorted(roles)]
    names = [role if header[k] == role else f"{quoted(header[k])} as {role}" for role, k in used]
    ignored = f" Ignored: {listed(map(quoted, source.ignored))}." if source.ignored else ""
    left_out = [text for text in notes if text.startswith("Left out")]
    routine = [text for text in notes if isinstance(text, Routine)]
    assumed = [text for text in notes if text not in (*left_out, *routine)]
    lines = left_out, assumed, [f"Columns used: {', '.join(names)}.{ignored}"], routine
    return [" ".join(line) for line in lines[: 2 if is_brief else None] if line]
