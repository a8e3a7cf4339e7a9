"""Several changeover tables, each for its own column, such as mould and colour.

A job's family is then all its labels, as "M1 / red". The tables' times add up, or the longest
counts; their costs add up, and a pair that one of them forbids is forbidden.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import islice
from pathlib import PurePath
from typing import Any, NamedTuple

from onemachine.io.formats.grids import Table
from onemachine.io.questions import ask
from onemachine.io.request import Request
from onemachine.io.shop.amounts import costs_in, lengths_in
from onemachine.io.shop.changeover_table import ChangeoverTable, refuse_many
from onemachine.io.shop.shop_input import ShopInput
from onemachine.io.text import listed, quoted
from onemachine.io.values.quantities import Quantities, Seconds
from onemachine.io.vocabulary.words import plain
from onemachine.problem.changeovers import ANY_OTHER
from onemachine.problem.errors import InputError
from onemachine.problem.successions import Pair, StandingPairs

BETWEEN = " / "


class Part(NamedTuple):
    """One table, on the jobs' scale. `place` is that of its label within a family."""

    table: ChangeoverTable
    place: int
    rows: Mapping[str, Mapping[str, Any]]
    forbidden: set[Pair]

    def entry(self, before: str, after: str) -> Decimal | None:
        """Return None for a forbidden pair. With no label before, nothing is loaded."""
        if before and before != after and before not in self.table.labels:
            before = before if before in self.rows else ANY_OTHER
        if (before, after) in self.forbidden:
            return None
        found = self.rows.get(before, {}).get(after)
        if found is None and self.table.cells and before not in ("", after):
            raise self.table.place_of(before, after)(
                f"there is no changeover from {quoted(before)} to {quoted(after)}; add it, or a "
                'row for "*", which stands for all others'
            )
        return Decimal(str(found or 0))


@dataclass
class SeveralTables(ShopInput):
    """`headers` are those of the labels' columns, and `places` says which one each table takes."""

    combine: str | None = None
    tables: list[ChangeoverTable] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    _families: dict[str, tuple[str, ...]] = field(default_factory=dict)
    _own: dict[str, tuple[str, ...]] = field(default_factory=dict)
    _parts: list[Part] = field(default_factory=list)
    _costs: list[list[Any]] = field(default_factory=list)

    def add_changeovers(self, table: ChangeoverTable) -> None:
        self.tables += [table, *filter(None, [None if self.are_costs_spare else self.costs])]
        self.costs = None

    def with_families(self, table: Table, request: Request) -> tuple[Table, Request]:
        """Find each table's column, and add a column of the families."""
        if request.mapped.get("family") or "family" in request.in_order:
            raise InputError(
                "several changeover tables each find their own column; leave out --column family, "
                "and in --columns write - for each such column"
            )
        if request.in_order:
            header = [text or f"column {k}" for k, text in enumerate(table.header, 1)]
            table = replace(table, header=header)
        self.tables += [*self.forbidding, *filter(None, [self.costs])]
        self.forbidding, self.costs = [], None
        found = [_column_of(part, table, request) for part in self.tables]
        columns = sorted({*found})
        self.headers, self.places = [table.header[k] for k in columns], [*map(columns.index, found)]
        timed = [(x, k) for x, k in zip(self.tables, found) if x.cells and not x.is_costs]
        names = listed(f"{x.name} by {quoted(table.header[k])}" for x, k in timed)
        if timed[1:] and self.combine is None:
            ask(
                f"there are changeovers in {names}; if their times add up, give --combine sum, and "
                "if they are done side by side, so that the longest counts, --combine max"
            )
        self.notes.append(f"Changeovers: the {self.combine or 'times'} of {names}.")
        rows = [*zip(*map(table.texts, columns))]
        spelt = {row: self._spelt(row) for row in {*rows}}
        self._families = {BETWEEN.join(row): row for row in spelt.values()}
        if len(self._families) < len({*spelt.values()}):
            raise InputError(f'{table.name}: two families read alike; take "/" out of the labels')
        if (joint := BETWEEN.join(self.headers)) not in table.header:
            cells = [BETWEEN.join(spelt[row]) for row in rows]
            table = replace(table, header=[*table.header, joint], columns=[*table.columns, cells])
        self.label_columns = {*columns}
        if request.in_order:
            fields = [*request.in_order, *[""] * (len(table.header) - len(request.in_order))]
            fields[table.header.index(joint)] = "family"
            return table, replace(request, in_order=(*fields,))
        return table, replace(request, mapped={**request.mapped, "family": joint})

    def _spelt(self, labels: Sequence[str]) -> tuple[str, ...]:
        """A label that differs from a table's in case alone is that one."""
        found = [*labels]
        for table, k in zip(self.tables, self.places):
            if found[k] not in table.labels:
                alike = (x for x in table.labels if x.casefold() == found[k].casefold())
                found[k] = next(alike, found[k])
        return (*found,)

    def _labels_of(self, family: str) -> tuple[str, ...]:
        for parts in (self._families.get(family), family.split(BETWEEN), re.split("[/,]", family)):
            if parts and len(parts) == len(self.headers) and all(map(str.strip, parts)):
                return self._spelt([part.strip() for part in parts])
        raise InputError(
            f"{quoted(family)} does not give each of {listed(map(quoted, self.headers))}; fill "
            f"them in, as in {quoted(BETWEEN.join(self.headers))}"
        )

    def _join_tables(self, read: Quantities, known: Any) -> list[Any]:
        times, faults = list[Any](), list[Any]()
        for table in self.tables:
            if table.is_costs:
                self._costs.append(costs_in(read, table.column()))
            elif table.cells:
                own, unit, _ = lengths_in(
                    read, "changeovers", table.column(), known, True, self.notes
                )
                sizes, is_plain = read.sizes("changeovers"), (int, float, Decimal)
                times += [
                    Seconds.of(x, unit, sizes) if unit and isinstance(x, is_plain) else x
                    for x in own
                ]
                faults += table.cells.values()
        read.add("changeovers", times, read.units["processing"], lambda k, cause: faults[k](cause))
        return [cell for table in self.tables if not table.is_costs for cell in table.cells]

    def _table_arguments(self, values: dict[str, Any], keys: Sequence[Any]) -> dict[str, Any]:
        self._own = {key: self._labels_of(key or "") for key in dict.fromkeys(keys)}
        refuse_many("the changeovers", len(self._own))
        loaded = [*(self._labels_of(self.loaded) if self.loaded else [""] * len(self.headers))]
        times, costs = iter(values.pop("changeovers", ())), iter(self._costs)
        for table, k in zip(self.tables, self.places):
            own = [labels[k] for labels in self._own.values()]
            cells = next(costs) if table.is_costs else [*islice(times, len(table.cells))]
            found = table.arguments(cells, own, loaded[k] or None)
            ShopInput(changeovers=table).ask_of_near_labels(own)
            self._parts.append(Part(table, k, found[table.argument], {*found["forbidden"]}))
            loaded[k] = found["loaded"] or ""
            self.notes += table.notes
        name = BETWEEN.join(x or "-" for x in loaded) if any(loaded) else None
        return self._from(self._own | ({name: (*loaded,)} if name else {})) | {"loaded": name}

    def for_loaded(self, loaded: str) -> dict[str, Any]:
        """A replan may load any of the labels' combinations, which are too many to list."""
        if loaded in self._own:
            return {}
        return self._from(self._own | {loaded: self._labels_of(loaded)})

    def _from(self, befores: Mapping[str, tuple[str, ...]]) -> dict[str, Any]:
        """Return the arguments of `Instance` for the changes from these families to the jobs'."""
        found: dict[str, Any] = {x.argument: {} for x in self.tables if x.cells}
        pairs = [*self.pairs]
        for before, after, entries in self._entries(befores):
            if any(entry is None for _, entry in entries):
                pairs.append((before, after))
                continue
            for argument, rows in found.items():
                own = [entry for name, entry in entries if name == argument]
                is_longest = self.combine == "max" and argument == "changeovers"
                rows.setdefault(before, {})[after] = max(own) if is_longest else sum(own)
        if pairs:
            found["forbidden"] = StandingPairs({*pairs})
            found["forbidden"].labels = tuple(self._own)
        return found

    def _entries(self, befores: Mapping[str, tuple[str, ...]]) -> Iterator[tuple[str, str, Any]]:
        for before, old in befores.items():
            for after, new in self._own.items():
                entries = [
                    (x.table.argument, x.entry(old[x.place], new[x.place])) for x in self._parts
                ]
                yield before, after, entries


def _column_of(part: ChangeoverTable, table: Table, request: Request) -> int:
    """Find the column with a table's labels. Its file's name or its corner settles a doubt."""
    if part.size is not None:
        raise InputError(f"{part.name} is one of several tables; label its rows and columns")
    known = {plain(text) or text for text in part.labels}
    title = plain(PurePath(part.name.rpartition(", sheet ")[2]).stem)
    title += plain(part.matrix.header[0]) if part.matrix else ""

    def merit(k: int) -> tuple[bool, float]:
        values = {plain(text) or text for text in {*table.texts(k)} if text}
        share, header = len(values & known) / max(len(values), 1), plain(table.header[k])
        return bool(share) and len(header) > 2 and header in title, share

    merits = {k: merit(k) for k in {*range(len(table.header))} - request.ignored_in(table.header)}
    best = max(merits.values(), default=(False, 0))
    found = sorted(k for k in merits if merits[k] == best)
    if not best[1]:
        raise InputError(f"{table.name}: no column has the labels of {part.name}; add one")
    if len({(*table.texts(k),) for k in found}) > 1:
        raise InputError(
            f"{table.name}: {listed(quoted(table.header[k]) for k in found)} each have the labels "
            f"of {part.name}; put the right header into that table's name, or its corner"
        )
    return found[0]
