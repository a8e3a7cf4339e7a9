"""What the user has said about how to read a table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from inspect import getfullargspec
from numbers import Real
from typing import Any, NamedTuple

from onemachine.io.formats.grids import text_of
from onemachine.io.notation.dates import ORDERS
from onemachine.io.notation.numerals import MARKS
from onemachine.io.notation.zones import Now
from onemachine.io.vocabulary.headers import columns_called, field_named
from onemachine.io.vocabulary.words import UNITS
from onemachine.problem.calendar import UNIT_SECONDS
from onemachine.problem.errors import InputError, unknown
from onemachine.problem.fields import OF_MACHINE
from onemachine.problem.goals import find_objective
from onemachine.problem.objectives import Objective

SKIPPED = ("", "-", "_", "skip")
CHOICES = {"hidden rows": ("keep", "skip"), "repeats": ("keep", "merge"), "combine": ("sum", "max")}
OF_READ = ("accept", "strict", "running", "for_replan")
SHOP_OPTIONS = (*OF_MACHINE, "pausable", "products")


class Filter(NamedTuple):
    column: str
    value: str
    equal: bool

    def __str__(self) -> str:
        return f"{self.column}{'=' if self.equal else '!='}{self.value}"


def conditions_in(where: Any) -> tuple[Filter, ...]:
    """Read "COLUMN=VALUE" or "COLUMN!=VALUE", a list of these, or a dict of values or lists."""
    if isinstance(where, Mapping):
        return tuple(
            Filter(str(column), text_of(value), True)
            for column, values in where.items()
            for value in (values if isinstance(values, list | tuple | set) else [values])
        )
    found = []
    for entry in where if isinstance(where, list | tuple) else [] if where is None else [where]:
        # A header may hold "=" in brackets, as "Priority (1 = urgent)" does.
        match = re.fullmatch(r"((?:\([^()]*\)|[^=])+?)(!=|==?)(.*)", str(entry)[:1000], re.DOTALL)
        if not match or not isinstance(entry, str) or match[1][-1] in "<>":
            raise InputError(
                f"--where {entry}: write a header, = or != and a value, as --where Machine=Lathe"
            )
        found.append(Filter(match[1].strip(), match[3].strip(), match[2] != "!="))
    return tuple(found)


@dataclass(frozen=True)
class Style:
    """What the user has said about how the numbers and dates are written."""

    unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    day_hours: float | None = None

    def __post_init__(self) -> None:
        hours = self.day_hours
        if hours is not None and not (isinstance(hours, Real) and 0 < float(hours) <= 24):
            raise InputError(f"--day-hours is {hours!r}; give a number above 0, and up to 24")
        choices = {"unit": UNITS, "date_order": ORDERS, "decimal": MARKS}
        for name, known in choices.items():
            if (value := getattr(self, name)) is not None and value not in list(known):
                raise unknown(
                    name.replace("_", " "), value, UNIT_SECONDS if name == "unit" else known
                )


@dataclass(frozen=True)
class Request:
    """How to read a table.

    Attributes
    ----------
    mapped
        The header of each field that the user has named; "" for none.
    in_order
        The field of each column, where the user has listed them all; "" to skip one.
    objective
        If known, the columns that it needs are insisted on, and only those.
    shop
        Those of `SHOP_OPTIONS` that were given.
    """

    mapped: Mapping[str, str] = field(default_factory=dict)
    in_order: tuple[str, ...] = ()
    start: Any = None
    style: Style = field(default_factory=Style)
    objective: Objective | None = None
    where: tuple[Filter, ...] = ()
    hidden_rows: str | None = None
    encoding: str | None = None
    shop: Mapping[str, Any] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    repeats: str | None = None
    combine: str | None = None

    def ignored_in(self, header: Sequence[str]) -> set[int]:
        return {k for text in self.ignore for k in columns_called(header, text)}


def counts(objective: Objective | None, part: str) -> bool:
    """Whether an objective, or a part of a blend, is this one. An unknown objective may be."""
    return objective is None or part in objective.name


def _columns_option(columns: Any) -> dict[str, Any]:
    """Return the `mapped` or `in_order` of a `Request`."""
    if columns is None:
        return {}
    if isinstance(columns, Mapping):
        return {"mapped": {field_named(key): str(text or "") for key, text in columns.items()}}
    words = re.split(r"\s*,\s*|\s+", columns.strip()) if isinstance(columns, str) else columns
    if not isinstance(words, list | tuple):
        raise InputError('columns must be fields in order, as "r,p,d", or a dict of headers')
    fields = tuple("" if word in SKIPPED else field_named(word) for word in words)
    if twice := [name for name in fields if name and fields.count(name) > 1]:
        raise InputError(f"--columns lists {twice[0]} twice; write - for a column to skip")
    return {"in_order": fields}


def make_request(
    columns: Any = None,
    start: Any = None,
    unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    objective: str | Objective | None = None,
    where: Any = None,
    hidden_rows: str | None = None,
    encoding: str | None = None,
    ignore: str | Sequence[str] = (),
    repeats: str | None = None,
    day_hours: float | None = None,
    combine: str | None = None,
    **shop: Any,
) -> Request:
    for option in shop.keys() - SHOP_OPTIONS:
        own = getfullargspec(make_request).args
        raise unknown("option", option, (*own, *OF_READ, *SHOP_OPTIONS))
    for name, value in (("hidden rows", hidden_rows), ("repeats", repeats), ("combine", combine)):
        if value not in (None, *CHOICES[name]):
            raise unknown(f"choice for {name}", value, CHOICES[name])
    goal = None if objective is None else find_objective(objective)
    style = Style(unit, date_order, decimal, day_hours)
    return Request(
        **_columns_option(columns),
        start=Now.at(None) if isinstance(start, str) and start.lower() == "now" else start,
        ignore=(ignore,) if isinstance(ignore, str) else tuple(map(str, ignore or ())),
        repeats=repeats,
        combine=combine,
        style=style,
        objective=goal,
        where=conditions_in(where),
        hidden_rows=hidden_rows,
        encoding=encoding,
        shop={option: value for option, value in shop.items() if value is not None},
    )
