"""Which columns of a plan's table give the names, the times and the order."""

from collections.abc import Sequence
from typing import NamedTuple

from onemachine.io.formats.grids import Table, is_blank, text_of
from onemachine.io.vocabulary.headers import columns_called, meaning, parts_of, ranked_meaning
from onemachine.io.vocabulary.words import each
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, source_of

# In each, the earlier spelling wins.
STARTS = ("plannedstart", "start", "starttime", "startdate", "starts", "begin", "s")
POSITIONS = each(
    "plannedposition position sequence seq rank pos seqno seqnr sequenceno sequencenumber "
    "reihenfolge rang secuencia posición 顺序"
)
NUMBERS = ("inputrow",)
# These count only in a column that is not the jobs' own, where they could mean something else.
OTHER_STARTS = ("scheduledstart", "plannedstarttime", "startat", "startsat", "begintime", "sj")
OTHER_POSITIONS = ("runorder", "runningorder", "order", "ordre", "orden", "folge")
ENDS = ("plannedend", "end", "endtime", "finish", "finishtime", "completion", "completiontime")


class PlanColumns(NamedTuple):
    """Each a column's index, or None. `unused` hold numbers, and are not the jobs' own."""

    name: int
    start: int | None
    end: int | None
    position: int | None
    number: int | None
    unused: list[int]


def plan_columns(table: Table, instance: Instance, ignore: Sequence[str] = ()) -> PlanColumns:
    ignored = {k for text in ignore for k in columns_called(table.header, text)}
    name, source = _name_column(table, instance), source_of(instance)
    own = set(source.table.header) if source else set()
    filled = {
        k: parts_of(text).stem
        for k, text in enumerate(table.header)
        if k not in ignored and not all(map(is_blank, table.columns[k]))
    }
    added = {k: stem for k, stem in filled.items() if k != name and table.header[k] not in own}
    start, position = _first(filled, STARTS), _first(filled, POSITIONS)
    if start is None:
        start = _first(added, OTHER_STARTS)
    if position is None:
        counting = {k: stem for k, stem in added.items() if _counts_rows(table, k)}
        position = _first(counting, OTHER_POSITIONS)
    # Beside a position or an emptied start, an end may be left over from an older plan.
    emptied = any(parts_of(text).stem in STARTS for text in table.header)
    end = None if start is None and (position is not None or emptied) else _first(added, ENDS)
    number = _first(filled, NUMBERS)
    unused = [
        k
        for k in added
        if k not in (start, end, position, number)
        and meaning(table.header[k]) is None
        and any(character.isdigit() for character in text_of(table.columns[k][0]))
    ]
    return PlanColumns(name, start, end, position, number, unused)


def own_header(instance: Instance) -> str | None:
    """Return the header above the names in the jobs' own table."""
    source = source_of(instance)
    return source.table.header[source.used["name"]] if source and "name" in source.used else None


def _first(stems: dict[int, str], words: tuple[str, ...]) -> int | None:
    return next((k for word in words for k, stem in stems.items() if stem == word), None)


def _counts_rows(table: Table, column: int) -> bool:
    """Whether a column numbers the rows from 0 or 1, unlike customers' order numbers."""
    texts, n = set(map(text_of, table.columns[column])), len(table.lines)
    return any(texts == set(map(str, range(first, first + n))) for first in (0, 1))


def _name_column(table: Table, instance: Instance) -> int:
    own, header = own_header(instance), table.header
    found = [k for k, text in enumerate(header) if text == own]
    named = [k for k, text in enumerate(header) if meaning(text) == "name"]
    found += sorted(named, key=lambda k: ranked_meaning(header[k])[1])
    if not found:
        raise InputError(f'{table.name} has no column of job names; call one "job"')
    return found[0]
