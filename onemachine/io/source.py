"""Where an instance came from: the user's table, kept for output, and how it was read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from onemachine.io.columns.predecessors import Unmet
from onemachine.io.formats.grids import Routine, Table
from onemachine.io.text import listed, quoted
from onemachine.problem.instance import Instance, source_of


class Closed(NamedTuple):
    """An order that was left out. `end` is the cell of its actual end, if it has one.

    Unless it `is_own`, a condition left it out, so it may be another machine's.
    """

    state: str
    is_own: bool
    family: str | None
    end: Any


@dataclass(frozen=True)
class Source:
    """`used` gives each field's column; `mark` is the decimal mark; `files` are the side tables.

    `has_start` says whether the machine's start was stated. `closed` gives by name each order that
    is finished, cancelled or held, and `running` those in progress. `unmet` are the links that only
    a previous plan can explain. `handovers` are the seconds from Monday 00:00 at which one shift
    follows another, which the instance itself does not keep. With several changeover tables,
    `for_loaded` gives the arguments that a machine set for some other family needs.
    `named_running` is the argument `running` of `read`. Where `read` has put a job first, or found
    what is loaded, `as_listed` are the jobs as they were before: a replan begins from those.
    """

    table: Table
    used: dict[str, int]
    mark: str
    ignored: tuple[str, ...]
    files: tuple[str, ...] = ()
    has_start: bool = True
    closed: Mapping[str, Closed] = field(default_factory=dict)
    handovers: frozenset[int] = frozenset()
    running: tuple[str, ...] = ()
    unmet: tuple[Unmet, ...] = ()
    for_loaded: Callable[[str], dict[str, Any]] | None = None
    date_order: str | None = None
    named_running: Any = None
    as_listed: Instance | None = None


def as_listed(jobs: Instance) -> Instance:
    """Return the jobs as the file lists them, with none put first."""
    source: Source | None = source_of(jobs)
    return jobs if source is None or source.as_listed is None else source.as_listed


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
