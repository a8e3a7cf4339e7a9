"""What a shop has beside its jobs, and how that joins their times and families."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import partial
from itertools import product
from typing import Any

from onemachine.io.columns.predecessors import Arc
from onemachine.io.formats.decoding import may_be_garbled
from onemachine.io.formats.grids import Routine, Table, is_blank
from onemachine.io.questions import ask
from onemachine.io.request import Request
from onemachine.io.shop.amounts import costs_in, lengths_in, refuse_days, settle_unit
from onemachine.io.shop.changeover_table import ChangeoverTable, is_wildcard
from onemachine.io.shop.forbidden import ask_of_loaded, ask_of_unused
from onemachine.io.shop.side_tables import Fault, fault_at, gathered
from onemachine.io.shop.spans import Spans, WorkingTime
from onemachine.io.text import counted, listed, quoted
from onemachine.io.values.quantities import Clock, Quantities
from onemachine.io.vocabulary.words import plain
from onemachine.problem.calendar import Calendar
from onemachine.problem.changeovers import ANY_OTHER, NO_LABEL
from onemachine.problem.errors import InputError, LabelError, SpellingError
from onemachine.problem.fields import LENGTHS
from onemachine.problem.precedences import ByIndex
from onemachine.problem.successions import Pair, StandingPairs, refuse_unknown

# A spreadsheet's numbers for the days of about 2020 to 2040.
SERIAL_DAYS = range(43_800, 51_200)


@dataclass
class ShopInput(WorkingTime):
    """Read as far as it can be before the jobs' unit is known.

    Attributes
    ----------
    stated
        Whether the file describes its machine, so that all of a shop's columns are meant.
    costs, are_costs_spare
        The changeover costs; and whether nothing has asked for them, so that a fault only drops
        them.
    forbidding, pairs, are_pairs_standing
        The tables that only forbid successions; the forbidden pairs that were given as values; and
        whether those were stored with other jobs, so that they may name labels that these lack.
    arcs
        The precedences, whose lags are still raw cells. `lag_header` may state their unit.
    files, filtered, label_columns
        The paths that were read; the headers that `--where` found in their tables; and the jobs'
        columns that make up a family, if several do.
    """

    changeovers: ChangeoverTable | None = None
    costs: ChangeoverTable | None = None
    are_costs_spare: bool = False
    forbidding: list[ChangeoverTable] = field(default_factory=list)
    pairs: list[Pair] = field(default_factory=list)
    are_pairs_standing: bool = False
    setup_after_release: bool = False
    arcs: list[Arc] = field(default_factory=list)
    lag_header: str = "lag"
    loaded: str | None = None
    start: Any = None
    calendar: Calendar | None = None
    stated: bool = False
    files: list[str] = field(default_factory=list)
    filtered: set[str] = field(default_factory=set)
    label_columns: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    _cost_values: list[Any] = field(default_factory=list)

    @property
    def labels(self) -> Mapping[str, Fault]:
        tables = (*self.forbidding, None if self.are_costs_spare else self.costs, self.changeovers)
        given = {text: fault_at("forbidden") for pair in self.pairs for text in pair}
        return given | {text: fault for x in tables if x for text, fault in x.labels.items()}

    def add_changeovers(self, table: ChangeoverTable) -> None:
        if table.entries and not table.cells:
            self.forbidding.append(table)
        else:
            self.changeovers = table

    @property
    def has_shifts(self) -> bool:
        return bool(self.week or self.shifts.edges)

    @property
    def stops(self) -> bool:
        return self.has_shifts or bool(self.breaks.edges or self.pauses)

    @property
    def _has_lags(self) -> bool:
        return not all(is_blank(arc.lag) for arc in self.arcs)

    def drop_costs(self, error: InputError) -> None:
        """Go on without the costs if they are spare, and otherwise raise."""
        if not self.are_costs_spare:
            raise error
        self.costs = None
        self.notes.append(f"The changeover costs are left out: {error}.")

    def with_families(self, table: Table, request: Request) -> tuple[Table, Request]:
        """Add a column of families, if it takes several of the jobs' own to make one."""
        return table, request

    def for_loaded(self, loaded: str) -> dict[str, Any]:
        """Return the arguments that the jobs lack, to be planned with this loaded."""
        return {}

    def join(self, read: Quantities, known: Calendar | None) -> None:
        """Add the shop's times to the jobs', so that one unit is found for all."""
        own = read.units["processing"]
        if "setup" in read.used and own and not read.units["setup"]:
            read.units["setup"] = own
            settle_unit(read, "setups", read.values["setup"], known is None, self.notes)
        durations = {f: read.table.columns[k] for f, k in read.used.items() if f in LENGTHS}
        durations["changeovers"] = self._join_tables(read, known)
        if self._has_lags:
            cells, faults = [arc.lag for arc in self.arcs], [arc.fault for arc in self.arcs]
            column = gathered(read.table.name, self.lag_header, cells, faults, read.table.delimiter)
            # Lags are often long, so their size raises no doubt.
            read.add("lags", *lengths_in(read, "lags", column, known, False, self.notes))
        if not self.stops:
            return
        if self.has_shifts and known is None and read.style.day_hours != 24:
            refuse_days(read, {name: cells for name, cells in durations.items() if cells})
        dated = known.dated if known else any(map(_has_dates, read.values.values()))
        self.cancel_nights_off()
        if dated:
            self.repeat_daily_breaks()
        if self.pauses:
            self.cut_pauses()
            self.notes.append("Breaks with no date hold on every day, or on their weekdays.")
        if not dated and (self.week or _has_dates(self.shifts.edges)):
            raise InputError(
                f"{read.table.name}: shifts need dates; say when the machine is free, as in "
                '--start "2027-03-01 06:00", or leave them out with --shifts none'
            )
        for name, spans in (("shifts", self.shifts), ("breaks", self.breaks)):
            for edge, fault in zip(spans.edges, spans.faults):
                if isinstance(edge, date) and not dated:
                    raise fault("this is a date, but the jobs have none; give one with --start")
                if isinstance(edge, Clock) and dated:
                    raise fault("give the date too")
            if (
                dated
                and spans.edges
                and all(isinstance(x, int | Decimal | float) for x in spans.edges)
            ):
                _ask_of_bare_numbers(name, spans)
            if spans.edges:
                read.add(name, spans.edges, own, partial(_edge_fault, spans))

    def _join_tables(self, read: Quantities, known: Calendar | None) -> list[Any]:
        """Return the cells of the times that were added."""
        if table := self.changeovers:
            # Values from Python are documented to be in the jobs' unit.
            found = lengths_in(
                read, "changeovers", table.column(), known, table.is_read, self.notes
            )
            read.add("changeovers", *found)
        try:
            self._cost_values = costs_in(read, self.costs.column()) if self.costs else []
        except InputError as error:
            self.drop_costs(error)
        return [*table.cells] if table else []

    def _table_arguments(self, values: dict[str, Any], keys: Sequence[Any]) -> dict[str, Any]:
        found: dict[str, Any] = {"loaded": self.loaded}
        pairs: list[tuple[ChangeoverTable, list[Pair]]] = []
        if table := self.changeovers:
            found |= table.arguments(values["changeovers"], keys, self.loaded)
            pairs.append((table, found.pop("forbidden")))
            self.notes += table.notes
            if "setup" in found and "setup" in values:
                raise InputError(
                    f"{table.name} gives the first job's setup, and so do the jobs; "
                    "leave theirs out with --column setup="
                )
        if table := self.costs:
            found |= table.arguments(self._cost_values, keys, found["loaded"])
            pairs.append((table, found.pop("forbidden")))
            self.notes += [note for note in table.notes if note not in self.notes]
        return found | self._forbidden(pairs, keys, found["loaded"])

    def arguments(self, values: dict[str, Any], keys: Sequence[str | None]) -> dict[str, Any]:
        """Return arguments of `Instance`, given what `join` added, now on one scale."""
        found = self._table_arguments(values, keys)
        found |= {"shifts": self.week, "setup_after_release": self.setup_after_release}
        if self.arcs:
            lags = values.pop("lags", None) or [0] * len(self.arcs)
            found["precedences"] = ByIndex((*arc[:2], lag) for arc, lag in zip(self.arcs, lags))
        if self.shifts.edges:
            found["shifts"] = [*filter(None, [self.week]), *self.shifts.pairs(values["shifts"])]
        if self.breaks.edges:
            found["breaks"] = self.breaks.pairs(values["breaks"])
        return {name: value for name, value in found.items() if value is not None}

    def _forbidden(
        self,
        by_table: list[tuple[ChangeoverTable, list[Pair]]],
        keys: Sequence[str | None],
        loaded: str | None,
    ) -> dict[str, Any]:
        """Return the arguments for all forbidden successions, given those among the entries."""
        if not (any(pairs for _, pairs in by_table) or self.pairs or self.forbidding):
            return {}
        own = dict.fromkeys(filter(None, keys))
        known = {
            *own,
            *(x for table in (self.changeovers, self.costs) if table for x in table.labels),
        }
        for table in self.forbidding:
            found = table.arguments([0] * len(table.cells), keys, loaded)
            by_table.append((table, found["forbidden"]))
            loaded = found.get("loaded", loaded)
            self.notes += table.notes
            unused = {x: at for x, at in table.labels.items() if x not in known and x != loaded}
            unused = {x: at for x, at in unused.items() if not is_wildcard(x)}
            ask_of_unused(unused, own, bool(own) and known.isdisjoint(table.labels))
        if not self.are_pairs_standing:
            refuse_unknown(self.pairs, {*known, *filter(None, [loaded])})
        labels = {x for x in self.labels if x in own or not is_wildcard(x)} | {*own}
        pairs = {*self.pairs}
        for table, its_own in by_table:
            # Its wildcards stand for the labels that only other tables name, too.
            others = labels - {*table.labels, *own, loaded}
            afters = [b for a, b in its_own if a == ANY_OTHER not in own]
            pairs |= {*its_own, *product(others, afters)}
        if not pairs:
            return {}
        if loaded is not None and loaded not in labels:
            ask_of_loaded(loaded, {before for before, _ in pairs} - {loaded})
        if any(before == ANY_OTHER for before, _ in pairs):
            timed = (x.entries for x in (self.changeovers, self.costs) if x)
            pairs |= {(x, NO_LABEL) for x in labels.difference(*pairs, *timed)}
        standing = StandingPairs(pairs)
        standing.labels = tuple(own)
        used = sum((a in own or a == loaded) and b in own for a, b in standing)
        self.notes.append(Routine(f"The jobs have {counted(used, 'forbidden succession')}."))
        return {"forbidden": standing, "loaded": loaded}

    def spelt_as_labels(self, families: list[str | None]) -> list[str | None]:
        """A family that differs from just one of the table's labels in case alone is that label."""
        by_case: dict[str, list[str]] = {}
        for text in self.labels:
            by_case.setdefault(text.casefold(), []).append(text)
        found = {x: by_case.get(x.casefold(), []) for x in {*families, self.loaded} if x}
        changed = {
            x: labels[0]
            for x, labels in sorted(found.items())
            if labels[:1] == labels != [x] and labels
        }
        if changed:
            pairs = listed(f"{quoted(old)} as {quoted(new)}" for old, new in changed.items())
            self.notes.append(f"Read {pairs}, as in the changeovers.")
        self.loaded = changed.get(self.loaded or "", self.loaded)
        return [changed.get(family or "", family) for family in families]

    def ask_of_near_labels(self, own: Iterable[str | None]) -> None:
        """A label that misses a job's by a dot or an accent would lose its entries unnoticed.

        So would a slip, a list, a pattern or a garbled word, where a wildcard fills in.
        """
        used, labels = set(own), self.labels
        spelt = {plain(text): text for text in used if text}
        is_wild = any(map(is_wildcard, labels))
        lacking = [text for text in used if text and text not in labels] if is_wild else []
        for text, fault in labels.items():
            if text in used or not plain(text) or is_wildcard(text):
                continue
            parts = re.split(r" *[,;/|] *", text)
            near = [
                *filter(None, [spelt.get(plain(text))]),
                *(x for x in parts if x in used and is_wild),
                *(x for x in lacking if "*" in text and fnmatchcase(x, text)),
                *(x for x in lacking[:20] if may_be_garbled(text, x)),
                *(get_close_matches(text, lacking[:100], 1, 0.85) if text.isalpha() else ()),
            ]
            if near:
                cause = f"{quoted(text)} is not used; if it means {quoted(near[0])}, respell it"
                ask(fault(cause), "labels")

    def located(self, error: LabelError, table: Table, column: int | None) -> InputError:
        """Give a place to what `Instance` has refused. `column` holds the jobs' labels."""
        cause, places = str(error), dict(self.labels)
        own = [] if column is None else table.texts(column)
        for job in reversed(range(len(own))):
            places[own[job]] = partial(table.fault, job, column or 0)
        named = [x for x in error.labels if isinstance(x, str) and x in places]
        if isinstance(error, SpellingError) and named:
            rarer = min(reversed(named), key=lambda x: (x in self.labels, own.count(x)))
            return places[rarer](cause)
        if (side := self.costs if error.field == "changeover_costs" else self.changeovers) is None:
            return InputError(f"{table.name}: {cause}")
        if lacking := [x for x in named if x not in side.labels]:
            return places[lacking[0]](f"{side.name} lacks this family: {cause}")
        if len(named) == 2:
            return side.place_of(*named)(cause)
        return InputError(f"{side.name}: {cause}")


def _edge_fault(spans: Spans, k: int, cause: str) -> InputError:
    return spans.faults[k](f"the {'end' if k % 2 else 'start'} {cause}")


def _ask_of_bare_numbers(name: str, spans: Spans) -> None:
    first, last = min(spans.edges), max(spans.edges)
    if (name == "shifts" and last <= 24) or (int(first) in SERIAL_DAYS and last - first < 1000):
        doubt = "numbers count time from the start; write times of day as 06:00, and dates as dates"
        ask(spans.faults[0](doubt), "hours")


def _has_dates(values: Any) -> bool:
    return isinstance(values, list) and any(isinstance(x, date) for x in values)
