"""JSON: our own versioned formats, and plain lists of records or of columns."""

import json
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from onemachine.io.formats.grids import TOO_MANY, Table
from onemachine.io.notation.numerals import CellError
from onemachine.io.notation.zones import zone_named
from onemachine.io.text import quoted
from onemachine.io.vocabulary.headers import is_known
from onemachine.io.vocabulary.words import plain
from onemachine.problem.calendar import Calendar
from onemachine.problem.errors import InputError
from onemachine.problem.fields import OF_MACHINE
from onemachine.problem.instance import MAX_JOBS

INSTANCE, PLAN = "onemachine-instance", "onemachine-plan"
# Version 2 added null for "no due date", and a shop's fields. Version 3 added dated shifts beside
# weekly ones or with no calendar, rejection, changeover costs, setups that wait, and lags.
# Version 4 added forbidden successions, and fronts of other objectives than makespan and lateness.
# Only a document that has one of those is written in it.
VERSION, LATEST = 3, 4
LISTS = ("jobs", "tasks", "schedule")


def calendar_entry(calendar: Calendar) -> dict[str, Any]:
    origin = calendar.date(0)
    entry: dict[str, Any] = {"origin": origin.isoformat(), "unit": calendar.unit}
    if zone := getattr(origin.tzinfo, "key", None):
        entry["zone"] = zone
    return entry if calendar.dated else entry | {"dated": False}


def _calendar(entry: Any) -> Calendar:
    origin = datetime.fromisoformat(entry["origin"])
    zone = zone_named(entry["zone"]) if "zone" in entry else origin.tzinfo
    local = (origin.astimezone(zone) if origin.tzinfo else origin).replace(tzinfo=None)
    return Calendar(local, entry["unit"], zone, entry.get("dated") is not False)


def calendar_from(name: str, entry: Any) -> Calendar:
    try:
        return _calendar(entry)
    except (TypeError, KeyError, ValueError, CellError):
        raise InputError(
            f'{name}: write the calendar as {{"origin": "2027-03-01T08:00", "unit": "minutes"}}'
        ) from None


def _shop_in(document: dict[str, Any]) -> dict[str, Any]:
    """A flat list under one of these keys is a column of the jobs."""
    return {
        key: value
        for key in OF_MACHINE
        if (value := document.get(key)) is not None
        and not (
            isinstance(value, list | int | Decimal)
            and not isinstance(value, bool)
            and not any(plain(other) in LISTS for other in document)
            and not (isinstance(value, list) and all(isinstance(x, list) for x in value))
        )
    }


def load(name: str, text: str) -> Any:
    """Parse JSON, with decimals exact, and refuse a format version from the future."""

    def pairs(items: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(items)) < len(items):
            keys = [key for key, _ in items]
            twice = next(key for key in keys if keys.count(key) > 1)
            raise InputError(f"{name}: an object has the key {quoted(twice)} twice; keep one")
        return found

    try:
        document = json.loads(text, parse_float=_decimal, object_pairs_hook=pairs)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        place = f"{name}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: this is not valid JSON ({error.msg}); correct it") from None
    except (ValueError, RecursionError):
        raise InputError(
            f"{name} holds JSON too long or too deep to read; check the file"
        ) from None
    if isinstance(document, dict) and str(document.get("format")).startswith("onemachine"):
        version = document.get("version")
        if str(version).removesuffix(".0") not in map(str, range(1, LATEST + 1)):
            raise InputError(
                f"{name} has format version {quoted(version)}, and this release reads up to "
                f"version {LATEST}; upgrade onemachine"
            )
    return document


def _decimal(text: str) -> Decimal | float:
    return float(text) if "e" in text.lower() else Decimal(text)


def _unkeyed(document: Any) -> Any:
    """Make a list of records that stand under their names, or of columns that go by row."""
    for key, value in document.items() if isinstance(document, dict) else ():
        if plain(key) in LISTS and isinstance(value, dict) and _is_nested(value):
            return document | {key: _unkeyed(value)}
    if not _is_nested(document):
        return document
    inner = dict.fromkeys(key for value in document.values() for key in value)
    if _known_share(inner) >= _known_share(document):
        return [{"job": key} | value for key, value in document.items()]
    return [{"name": row} | {key: x.get(row) for key, x in document.items()} for row in inner]


def _known_share(keys: dict[str, Any]) -> float:
    return sum(is_known(key, {}) for key in keys) / max(len(keys), 1)


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict) and {*map(type, value.values())} == {dict}


def _are_records(value: Any) -> bool:
    """Whether this is a list of jobs, as a web service puts under any key."""
    is_listing = isinstance(value, list) and {*map(type, value)} == {dict}
    return is_listing and sum(is_known(key, {}) for key in value[0]) > 1


def to_table(name: str, document: Any) -> Table:
    """Take a list of objects, alone or under a key, or an object of columns."""
    hard, document = False, _unkeyed(document)
    if isinstance(document, dict):
        hard = document.get("format") == INSTANCE and document.get("version") not in (1, "1")
        lists = [
            value
            for key, value in document.items()
            if plain(key) in LISTS and isinstance(value, list)
        ]
        lists = lists or [x for x in document.values() if _are_records(x)]
        if lists[1:] and not any(plain(key) in LISTS for key in document):
            raise InputError(f'{name} has several lists of records; call that of the jobs "jobs"')
        if lists and all(isinstance(item, dict) for item in lists[0]):
            document = lists[0]
    columns: dict[str, Sequence[Any]] = {}
    if isinstance(document, list) and all(isinstance(item, dict) for item in document):
        keys = dict.fromkeys(key for item in document for key in item) or {"processing": None}
        if len(keys) * len(document) > 20 * MAX_JOBS:
            raise InputError(f"{name} has {TOO_MANY}")
        columns = {key: [item.get(key) for item in document] for key in keys}
    elif isinstance(document, dict):
        apart = ("precedences", *_shop_in(document))
        columns = {k: v for k, v in document.items() if isinstance(v, list) and k not in apart}
        size = max(map(len, columns.values()), default=0)
        if short := [key for key, column in columns.items() if len(column) < size]:
            raise InputError(
                f"{name}: the list {quoted(short[0])} is shorter than others; fill it in"
            )
        single = {
            k: [v] * size
            for k, v in document.items()
            if isinstance(v, int | Decimal) and k not in ("version", "start", *apart)
        }
        columns |= single if columns else {}
    if not columns:
        raise InputError(
            f'{name} holds no jobs; write them as {{"jobs": [{{"processing": 3, "due": 9}}]}}'
        )
    size = len(next(iter(columns.values())))
    header = ["hard deadline" if hard and key == "deadline" else key for key in columns]
    return Table(name, header, list(columns.values()), range(1, size + 1))


def stated_in(name: str, document: Any) -> dict[str, Any]:
    """Return the arguments of `Instance` that a document gives beside its table."""
    if not isinstance(document, dict):
        return {}
    given = {
        key: document[key] for key in ("start", "precedences") if document.get(key) is not None
    }
    if not isinstance(given.get("precedences", []), list):
        raise InputError(f"{name}: precedences must be a list of [before, after] pairs")
    if (calendar := document.get("calendar")) is not None:
        given["calendar"] = calendar_from(name, calendar)
    return given | _shop_in(document)


def is_own(document: Any, table: Table) -> bool:
    """Whether this is an instance as `write_instance` writes one."""
    named = isinstance(document, dict) and document.get("format") == INSTANCE
    names = dict(zip(table.header, table.columns)).get("name", [None])
    return named and all(isinstance(text, str) for text in names)
