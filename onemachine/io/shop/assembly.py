"""Gathering a shop's changeovers, shifts, breaks and settings from tables and arguments."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

from onemachine.io.formats.documents import calendar_from
from onemachine.io.formats.grids import Routine, as_name, is_blank, text_of, unguarded
from onemachine.io.notation.zones import NAME
from onemachine.io.questions import ask
from onemachine.io.request import Request, counts
from onemachine.io.shop import changeovers, hours
from onemachine.io.shop.changeover_table import ChangeoverTable, from_values
from onemachine.io.shop.combined import SeveralTables
from onemachine.io.shop.shop_input import ShopInput
from onemachine.io.shop.side_tables import (
    OtherTableError,
    Side,
    fault_at,
    from_file,
    is_file,
    kind_of,
    zone_at,
)
from onemachine.io.shop.spans import add_listed
from onemachine.io.shop.weekdays import weeks_in
from onemachine.io.text import counted, quoted
from onemachine.io.vocabulary import shop_words
from onemachine.io.vocabulary.words import folded, plain
from onemachine.problem.changeovers import label, pairs_in
from onemachine.problem.errors import InputError
from onemachine.problem.fields import TABLES
from onemachine.problem.precedences import ByIndex
from onemachine.problem.shifts import DAY, parse_week
from onemachine.problem.successions import StandingPairs

# As an option, this leaves out what the file itself has.
NONE = "none"
BY_PAIRS = (*TABLES, "forbidden")
_DATED = re.compile(r"\d[^A-Z]*(?:T[^A-Z]*Z?)?/|\d{4}-\d\d-\d\d\b|\d\d?\.\d\d?\.\d{2,4} ")
_ZONE_AT_END = re.compile(rf" \(?({NAME}|UTC|GMT|CES?T|MES?Z)\)?$")


def gather(request: Request, sides: Mapping[str, Side], stated: Mapping[str, Any]) -> ShopInput:
    """Read the options, and the file's own `sides` or what its JSON has `stated`.

    An option replaces the file's changeovers or shifts, and adds to its breaks.
    """
    options, given = request.shop, request.shop.get("changeovers")
    is_list = isinstance(given, list | tuple) and bool(given) and all(map(_is_path, given))
    sheets = [side for key, side in sides.items() if key.startswith("changeovers")]
    tables = given if is_list else sheets if given is None else None
    shop = SeveralTables(combine=request.combine) if tables and tables[1:] else ShopInput()
    if "machine" in sides:
        _settings(shop, sides["machine"])
    shop.loaded = label(options.get("loaded", stated.get("loaded", shop.loaded)))
    waits = options.get("setup_after_release", stated.get("setup_after_release"))
    shop.setup_after_release = shop.setup_after_release if waits is None else waits
    for kind in (*BY_PAIRS, "shifts", "breaks"):
        given = options.get(kind)
        is_many = is_list if kind == "changeovers" else kind not in BY_PAIRS
        entries: Any = given if is_many and isinstance(given, list | tuple) and given else [given]
        dropped = any(isinstance(x, str) and x.lower() == NONE for x in entries)
        if given is None or (kind == "breaks" and not dropped):
            if kind in stated:
                _add_values(shop, kind, kind, stated[kind], request)
            own = sheets if kind == "changeovers" else filter(None, [sides.get(kind)])
            for side in (side for side in own if side.head and kind not in stated):
                try:
                    _add_table(shop, kind, side, request)
                except OtherTableError as error:
                    if side.text:
                        raise
                    ask(f"a sheet is left out: {error}", "sheets")
        elif kind in sides or kind in stated:
            shop.notes.append(f"The file's own {kind.replace('_', ' ')} are left out.")
        rest = []
        for entry in entries:
            if entry is None or (isinstance(entry, str) and entry.lower() == NONE):
                continue
            if is_file(entry) or (kind in BY_PAIRS and isinstance(entry, str)):
                _add_table(shop, kind, side := from_file(entry, kind, request.encoding), request)
                is_open = "forbidden" not in (*options, *sides, *stated)
                if is_open and kind == "changeovers" and "forbidden" in side.beside:
                    ask(
                        f"{side.name}: its file also lists forbidden successions; give that file "
                        "as --forbidden too, or --forbidden none"
                    )
                shop.files += [] if hasattr(entry, "read") else [os.fspath(entry)]
            else:
                rest.append(entry)
        if rest:
            name = "--break" if kind == "breaks" else f"--{kind.replace('_', '-')}"
            _add_values(shop, kind, name, rest if entries is given else given, request)
    if shop.week:
        more = f", and in {counted(len(shop.shifts.edges) // 2, 'dated shift')}" * bool(
            shop.shifts.edges
        )
        shop.notes.append(Routine(f"The machine works {shop.week}{more}."))
        _ask_of_idle_shifts(shop)
    shop.notes += [Routine("Each setup waits for its job's release.")] * (
        shop.setup_after_release is True
    )
    return shop


def _is_path(entry: Any) -> bool:
    return isinstance(entry, str) or is_file(entry)


def _ask_of_idle_shifts(shop: ShopInput) -> None:
    """A dated shift within the weekly ones adds nothing, so it was meant to replace them."""
    edges, week = shop.shifts.edges, parse_week(shop.week or "")
    for begin, end, fault in zip(edges[::2], edges[1::2], shop.shifts.faults[::2]):
        if isinstance(begin, datetime) and isinstance(end, datetime) and begin.tzinfo is end.tzinfo:
            since = begin.weekday() * DAY + begin.hour * 3600 + begin.minute * 60
            if any(a <= since and since + (end - begin).total_seconds() <= b for a, b in week):
                cause = "this shift adds nothing to the weekly ones; shorten a day with --break"
                ask(fault(cause), "hours")
                return


def _add_table(shop: ShopInput, kind: str, side: Side, request: Request) -> None:
    side.ignore = request.ignore
    if kind == "forbidden":
        shop.forbidding.append(found := changeovers.from_side(side, request, is_list=True))
        for cell, fault in found.cells.items():
            if shop_words.ANSWERS.get(folded(text_of(cell))) is not False:
                raise fault("write X if the pair is forbidden, and otherwise leave the cell empty")
    elif kind in TABLES:
        found = _add_changeovers(shop, kind, side, request)
        size = counted(len(found.labels), "label") if found.size is None else "in job order"
        shop.notes.append(Routine(f"{kind.replace('_', ' ').capitalize()}: {size}."))
    else:
        spans = getattr(shop, kind)
        before = len(spans.edges)
        hours.add_table(shop, side, kind, request)
        if count := (len(spans.edges) - before) // 2:
            shop.notes.append(Routine(f"Read {counted(count, kind[:-1])}."))
        elif kind == "shifts" and not shop.week:
            raise OtherTableError(f"{side.name} has no working time; give a row for each shift")
    shop.filtered |= side.filtered
    shop.notes += side.notes


def _add_changeovers(shop: ShopInput, kind: str, side: Side, request: Request) -> ChangeoverTable:
    """Rows of times may hold the costs too. A table of costs replaces those."""
    if kind == "changeover_costs":
        shop.costs, shop.are_costs_spare = changeovers.from_side(side, request, True), False
        return shop.costs
    is_wanted = (
        counts(request.objective, "changeover-cost") and "changeover_costs" not in request.shop
    )
    if is_wanted and changeovers.has_costs(side):
        shop.are_costs_spare = request.objective is None
        try:
            shop.costs = changeovers.from_side(side, request, is_costs=True, both=True)
        except InputError as error:
            shop.drop_costs(error)
    shop.add_changeovers(found := changeovers.from_side(side, request, both=shop.costs is not None))
    return found


def _add_values(shop: ShopInput, kind: str, name: str, given: Any, request: Request) -> None:
    if kind == "changeovers":
        shop.add_changeovers(from_values(name, given))
        return
    if kind == "forbidden":
        shop.pairs = pairs_in(given)
        shop.are_pairs_standing = isinstance(given, ByIndex | StandingPairs)
        return
    if kind == "changeover_costs":
        shop.costs, shop.are_costs_spare = from_values(name, given, True), False
        return
    if hasattr(given, "columns"):
        header, given = list(map(str, given.columns)), [*zip(*(given[x] for x in given.columns))]
        if len(header) > 2:
            cells = [["" if label(x) is None else x for x in row] for row in given]
            with suppress(OtherTableError):
                _add_table(shop, kind, Side(name, cells=[header, *cells]), request)
                return
    rows = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if kind == "shifts":
        if not rows:
            raise InputError(f"{name} has no working time; give at least one shift")
        rows = ["{} {}-{}".format(*row) if _is_triple(row) else row for row in rows]
        rows = [
            x
            for row in rows
            for x in (re.split(r" *[;\n] *", row) if isinstance(row, str) else [row])
        ]
        if weekly := [row for row in rows if isinstance(row, str) and not _DATED.match(row)]:
            rows = [row for row in rows if not (isinstance(row, str) and row in weekly)]
            if zoned := _ZONE_AT_END.search(weekly[-1]):
                weekly, shop.zone = (
                    [x.removesuffix(zoned[0]) for x in weekly],
                    zone_at(name, zoned[1]),
                )
            weekly = [text for text in weekly if text.strip()] or weekly
            for text in (x for row in weekly for x in row.split(",") if hours.lacks_pm(x)):
                ask(f"{name}: in {quoted(text)}, the end {hours.NEXT_MORNING}", "hours")
            weeks = weeks_in(weekly, [fault_at(name)] * len(weekly))
            shop.add_week(shifts := [pair for week in weeks for pair in week], [])
            shop.add_nights(shifts)
    if rows:
        add_listed(getattr(shop, kind), name, rows, request)


def _is_triple(row: Any) -> bool:
    return isinstance(row, list | tuple) and len(row) == 3


def _settings(shop: ShopInput, side: Side) -> None:
    """Read rows of a setting and its value."""
    found: dict[str, Any] = {}
    for row in (side.rows[k] for k in side.head):
        cells = [cell for cell in row if not is_blank(cell)]
        if len(cells) == 2 and (name := shop_words.SETTINGS.get(plain(cells[0]))):
            found[name] = unguarded(as_name(cells[1])) if isinstance(cells[1], str) else cells[1]
        elif len(cells) == 2 and re.search("setup|release", plain(cells[0])):
            ask(
                f'{side.name}: {quoted(cells[0])} is ignored; the setting is "setup after release"',
                "sheets",
            )
        elif len(cells) > 1 and (kind := kind_of(text_of(cells[0]))) in ("shifts", "breaks"):
            ask(
                f"{side.name}: the {kind} are ignored here; move them to a sheet, or to --{kind}",
                "sheets",
            )
    shop.stated, shop.start, shop.loaded = bool(found), found.get("start"), found.get("loaded")
    if (waits := found.get("setup_after_release")) is not None:
        if (answer := shop_words.ANSWERS.get(folded(text_of(waits)))) is None:
            raise InputError(
                f"{side.name}: setup after release is {quoted(waits)}; write yes or no"
            )
        shop.setup_after_release = bool(answer)
    if "zone" in found and "origin" not in found:
        shop.zone = zone_at(side.name, text_of(found["zone"]))
    if "origin" in found:
        entry = {key: text_of(value) for key, value in found.items()}
        shop.calendar = calendar_from(side.name, entry | {"dated": entry.get("dated") != "no"})
    if said := [
        f"{key} {quoted(text_of(found[key]))}" for key in ("start", "loaded") if key in found
    ]:
        shop.notes.append(Routine(f"Unless a flag says otherwise: {' and '.join(said)}."))
