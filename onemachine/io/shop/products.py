"""A table of products, whose rates, families and setups are joined to the orders."""

import re
from dataclasses import dataclass, replace
from typing import Any

from onemachine.io.formats.grids import Routine, Table, is_blank, text_of
from onemachine.io.request import Request
from onemachine.io.shop.side_tables import Side
from onemachine.io.text import quoted
from onemachine.io.vocabulary import shop_words, words
from onemachine.io.vocabulary.headers import (
    meaning,
    parts_of,
    ranked_meaning,
    rate_unit,
    role_of,
    shop_meaning,
)
from onemachine.problem.errors import InputError
from onemachine.problem.fields import MOMENTS

# The fields that belong to an order. The products' table gives one only if the orders lack it.
OF_THE_ORDER = ("name", "tail", "predecessors", "start", *MOMENTS)


@dataclass
class Join:
    """`key` is the orders' column of products, and `known` holds each product's rows."""

    products: Table
    key: int
    known: dict[str, list[int]]
    own_key: int

    def check(self, orders: Table) -> None:
        """Refuse the orders that count, if their product is missing or listed twice."""
        for job, product in enumerate(orders.texts(self.key)):
            rows = self.known.get(product, [])
            if not rows:
                cause = f"{self.products.name} has no product {quoted(product)}; add it there"
                raise orders.fault(job, self.key, cause)
            if rows[1:]:
                cause = f"{quoted(product)} is in {self.products.rows(rows)}"
                remedy = "keep one, or pick one machine's rows with --where"
                raise self.products.fault(rows[1], self.own_key, f"{cause}; {remedy}")


def joined(
    orders: Table, side: Side, request: Request, is_asked: bool
) -> tuple[Table, Request, Join | None]:
    """Add the products' columns. A sheet that was not asked for counts only if it adds a field."""
    side.ignore = request.ignore
    headers = {words.plain(text): k for k, text in enumerate(orders.header) if text}
    top = next((k for k in side.head if headers.keys() & map(words.plain, side.rows[k])), None)
    fields = {_field(text_of(x)) for x in side.rows[top]} if top is not None else set()
    if not is_asked and not fields - {None, "name", *map(_field, orders.header)}:
        orders.notes.append(f"Left out {side.name}, which adds nothing to the jobs.")
        return orders, request, None
    if top is None:
        raise InputError(
            f"{side.name} shares no column with {orders.name}; give the column of products the "
            f"same header in both"
        )
    products = side.wanted(side.table(top), request)
    shared = {
        k: headers[words.plain(x)]
        for k, x in enumerate(products.header)
        if words.plain(x) in headers
    }

    def merit(k: int) -> tuple[bool, bool, int, int]:
        text, own = products.header[k], {*products.texts(k)}
        is_key = _field(text) in (None, "name", "family") and role_of(text) is None
        is_product = bool(re.search(shop_words.PRODUCT, words.plain(text)))
        return (
            is_key,
            is_product and bool(own & {*orders.texts(shared[k])}),
            len(own & {*orders.texts(shared[k])}),
            len(own),
        )

    key, known = max(shared, key=merit), dict[str, list[int]]()
    for row, product in enumerate(products.texts(key)):
        known.setdefault(product, []).append(row)
    known.pop("", None)
    rows = [known.get(product, [None])[0] for product in orders.texts(shared[key])]
    taken = [
        k for k, text in enumerate(products.header) if k != key and _is_taken(text, orders, request)
    ]
    side.account_for(products, [key, *taken], request)
    header, columns = [*orders.header], [*orders.columns]
    for k in taken:
        cells = [_cell(products.columns[k][row], orders) if row is not None else "" for row in rows]
        if _field(products.header[k]) == "release" in map(_field, orders.header):
            header.append(f"material date: {products.header[k]}")  # The later of the two holds.
            columns.append(cells)
        elif k in shared:  # An order's own cell comes first.
            columns[shared[k]] = [
                b if is_blank(a) else a for a, b in zip(columns[shared[k]], cells)
            ]
        else:
            header.append(products.header[k])
            columns.append(cells)
    orders.notes += [*side.notes, Routine(f"Joined {side.name} by {quoted(products.header[key])}.")]
    _ask_of_whole_times(products, taken, orders, request)
    is_weighted = request.objective is None or request.objective.weighted
    for text in (
        products.header[k] for k in taken if is_weighted and "weight" not in request.mapped
    ):
        if words.plain(text) in ("weight", "gewicht", "poids", "peso"):
            products.ask(
                f"{quoted(text)} could be the cost of delay: --column weight={quoted(text)}; or a "
                "mass: --column weight="
            )
    names = [x for k, x in enumerate(orders.header) if k != shared[key] and meaning(x) == "name"]
    if names and "name" not in request.mapped:
        name = min(names, key=lambda text: ranked_meaning(text)[1])
        request = replace(request, mapped={**request.mapped, "name": name})
    added = dict.fromkeys(range(len(orders.header), len(header)), products.name)
    return (
        replace(orders, header=header, columns=columns, joined_from=added),
        request,
        Join(products, shared[key], known, key),
    )


def _field(header: str) -> str | None:
    is_rate = rate_unit(header) or parts_of(header).stem in words.RATES
    if re.match(shop_words.MATERIAL, words.plain(header)):
        return "material"
    return "processing" if is_rate else meaning(header) or shop_meaning(header)


def _is_taken(header: str, orders: Table, request: Request) -> bool:
    is_asked = words.plain(header) in map(words.plain, request.mapped.values())
    field, has = _field(header), {"name", *map(_field, orders.header)}
    is_own = field in has & {*OF_THE_ORDER} or role_of(header) in ("machine", "status", "quantity")
    is_own &= field != "release"
    return bool(header) and (is_asked or not is_own)


def _cell(cell: Any, orders: Table) -> Any:
    """In a table from text, every cell is text."""
    if isinstance(cell, float) and orders.delimiter == ";":
        return text_of(cell).replace(".", ",")
    return text_of(cell) if orders.delimiter else cell


def _ask_of_whole_times(products: Table, taken: list[int], orders: Table, request: Request) -> None:
    counts = [quoted(text) for text in orders.header if role_of(text) == "quantity"]
    for text in (products.header[k] for k in taken if counts and "quantity" not in request.mapped):
        parts = parts_of(text)
        if meaning(text) == "processing" and not (
            parts.pieces or parts.stem in words.CYCLES or rate_unit(text)
        ):
            products.ask(
                f"{quoted(text)} could be for one piece: --column quantity={counts[0]}; or for a "
                "whole order: --column quantity="
            )
