"""Rows that stand for one another: a project's summary rows, and an order's repeated rows."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from math import isclose
from typing import Any

from onemachine.io.formats.grids import HEAD, Table, text_of
from onemachine.io.notation.numerals import sizes_of
from onemachine.io.questions import is_accepted
from onemachine.io.request import Request
from onemachine.io.text import quoted
from onemachine.io.vocabulary import shop_words
from onemachine.io.vocabulary.headers import meaning
from onemachine.io.vocabulary.words import NUMBER_WORDS, folded, plain


def summary_rows(table: Table, used: dict[str, int], request: Request) -> dict[int, list[int]]:
    """Return each summary row of an outline, with the tasks under it if the table shows them."""
    ignored = request.ignored_in(table.header)
    for kind, pattern in shop_words.OUTLINE.items():
        for k, header in enumerate(table.header):
            if k in ignored or not re.fullmatch(pattern, plain(header)):
                continue
            if kind == "type" and not _summaries(kind, [*map(text_of, table.columns[k][:HEAD])]):
                continue
            texts = table.texts(k)  # A "Summary" may also be a line of text.
            if kind != "flag" or all(folded(x.lower()) in shop_words.ANSWERS for x in texts if x):
                return _summaries(kind, texts)
    for k, header in enumerate(table.header if "processing" in used else ()):
        if k not in ignored and re.fullmatch(shop_words.PARENT, plain(header)):
            return _parents(table, k, used["processing"])
    for k, header in enumerate(table.header if "processing" in used else ()):
        # The top of a long file is enough to rule most columns out.
        if k not in ignored and _outline_in(header, table.columns[k][: HEAD // 2]):
            under = _outline_in(header, table.columns[k])
            if found := _borne_out(table, k, under, used["processing"]):
                return found
    return {}


def _outline_in(header: str, cells: Sequence[Any]) -> dict[int, list[int]]:
    """Return the outline that a column hints at: by levels, by 1 and 1.1, or by indented names."""
    texts = list(map(text_of, cells))
    if re.fullmatch(shop_words.LEVEL, plain(header)):
        levels = [int(text[:9]) for text in texts if text.isdecimal()]
        is_outline = all(levels[0] <= b <= a + 1 for a, b in pairwise(levels))
        return _summaries("level", texts) if is_outline else {}
    if meaning(header) != "name" and plain(header) not in (*NUMBER_WORDS, ""):
        return {}
    indents = [str(len(str(cell)) - len(str(cell).lstrip())) for cell in cells]
    return _summaries("number", texts) or _summaries("level", indents)


def _borne_out(
    table: Table, column: int, under: dict[int, list[int]], processing: int
) -> dict[int, list[int]]:
    """A summary has no time or the sum of its tasks'. It may have less, if they overlap."""
    time = [min(sizes_of(cell), default=0) for cell in table.columns[processing]]
    tasks = {parent: [time[row] for row in rows] for parent, rows in under.items()}
    sums = {x for x in under if not time[x] or isclose(time[x], sum(tasks[x]))}
    spans = [x for x in under if x in sums or (tasks[x][1:] and time[x] >= max(tasks[x]))]
    if 2 * len(spans) <= len(under):
        return {}
    is_sure = len(sums) == len(under) and any(tasks[x][1:] or not time[x] for x in sums)
    if is_sure or is_accepted("summaries"):
        return under
    table.ask(
        f"by {quoted(table.header[column])}, {table.rows(under)} may only sum up the rows below; "
        "each is read as a job, and --accept summaries leaves them out",
        "totals",
    )
    return {}


def _parents(table: Table, column: int, processing: int) -> dict[int, list[int]]:
    """A parent only sums its tasks up if it has no time, or theirs; else it is work of its own."""
    links = table.texts(column)
    others = (table.texts(k) for k in range(len(table.header)) if k != column)
    keys = max(others, key=lambda texts: len({*texts} & {*links} - {""}))
    row_of = {key: row for row, key in enumerate(keys) if key}
    under: dict[int, list[int]] = {}
    for row in (row for row, link in enumerate(links) if row_of.get(link, row) != row):
        under.setdefault(row_of[links[row]], []).append(row)
    time = [min(sizes_of(cell), default=0) for cell in table.columns[processing]]
    found = {
        parent: {*rows}
        for parent, rows in under.items()
        if not time[parent] or (rows[1:] and isclose(time[parent], sum(time[x] for x in rows)))
    }
    for middle in found:  # A summary under another hands its tasks up.
        for rows in (rows for rows in found.values() if middle in rows):
            rows |= found[middle]
    return {parent: sorted(rows - found.keys()) for parent, rows in found.items()}


def _summaries(kind: str, texts: list[str]) -> dict[int, list[int]]:
    if kind == "type":
        marks = {text for text in {*texts} if plain(text) in shop_words.SUMMARIES}
        return {row: [] for row, text in enumerate(texts) if text in marks}
    if kind == "flag":
        return {row: [] for row, x in enumerate(texts) if shop_words.ANSWERS.get(folded(x.lower()))}

    if kind == "number":  # A spreadsheet may show 1 and 1.1 as "1,0" and "1,1".
        texts = [text.replace(",", ".").rstrip(".").removesuffix(".0") for text in texts]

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
