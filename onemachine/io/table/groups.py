"""Rows that stand for one another: a project's summary rows, and an order's repeated rows."""

import re
from collections.abc import Collection

from onemachine.io.formats.grids import Table, text_of
from onemachine.io.request import Request
from onemachine.io.text import quoted
from onemachine.io.vocabulary import shop_words
from onemachine.io.vocabulary.words import folded, plain


def summary_rows(table: Table, request: Request) -> dict[int, list[int]]:
    """Return each summary row of an outline, with the tasks under it if the table shows them."""
    ignored = request.ignored_in(table.header)
    for kind, pattern in shop_words.OUTLINE.items():
        for k, header in enumerate(table.header):
            if k not in ignored and re.fullmatch(pattern, plain(header)):
                return _summaries(kind, table.texts(k))
    return {}


def _summaries(kind: str, texts: list[str]) -> dict[int, list[int]]:
    if kind == "flag":
        return {row: [] for row, x in enumerate(texts) if shop_words.ANSWERS.get(folded(x.lower()))}

    def is_under(text: str, parent: str) -> bool:
        if kind == "number":
            return bool(parent) and text.startswith(f"{parent}.")
        return text.isdecimal() and parent.isdecimal() and int(text[:9]) > int(parent[:9])

    under: dict[int, list[int]] = {}
    above: list[int] = []
    for row, text in enumerate(texts):
        above = [parent for parent in above if is_under(text, texts[parent])]
        for parent in above:
            under.setdefault(parent, []).append(row)
        above.append(row)
    return {parent: [row for row in rows if row not in under] for parent, rows in under.items()}


def repeated_rows(
    table: Table, used: dict[str, int], request: Request, gone: Collection[int]
) -> set[int]:
    """Return the rows to merge into an earlier one, which they repeat in all that is used."""
    if "name" not in used or request.repeats == "keep":
        return set()
    headers = list(map(plain, table.header))
    is_listing = any(re.search(shop_words.COMPONENT, text) for text in headers)
    if not (request.repeats or is_listing or re.search(shop_words.ORDER, headers[used["name"]])):
        return set()
    # Two operations of an order are two jobs. So are two of its products.
    apart = f"{shop_words.OPERATION}|^(product|produkt|produit|sku|item|article|artikel|part)"
    columns = [*used.values(), *(k for k, text in enumerate(headers) if re.search(apart, text))]
    first: dict[tuple[str, ...], int] = {}
    names, found = table.texts(used["name"]), set()
    for row in range(len(names) if len({*names}) < len(names) else 0):
        key = tuple(text_of(table.columns[k][row]) for k in columns)
        if names[row] and row not in gone and first.setdefault(key, row) != row:
            found.add(row)
    if found and request.repeats:
        table.notes.append(f"Left out {table.rows(found)}, as repeats.")
    elif found:
        table.ask(
            f"{quoted(names[min(found)])} is repeated with the same times "
            f"({table.rows(found)}), as "
            "in an export with a row for each component; give --repeats merge for one job, or "
            "--repeats keep for a job in each row"
        )
    return found
