"""Forbidden successions in a table: the marks and columns that state them, and their labels."""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import Any

from onemachine.io.formats.grids import Table
from onemachine.io.questions import ask
from onemachine.io.shop.side_tables import Fault
from onemachine.io.text import quoted
from onemachine.io.vocabulary import shop_words, words

# In place of the time of a forbidden pair.
FORBIDDEN = "forbidden"
# So many unused labels are compared with the jobs' own.
MOST_COMPARED = 100


def forbids(cell: Any, is_diagonal: bool = False) -> bool:
    """Whether a cell forbids its pair. A sign on the diagonal only says that there is no pair."""
    if not isinstance(cell, str) or cell[:1].isdigit():
        return False
    is_sign = cell.strip().lower() in shop_words.FORBIDDING_SIGNS
    return words.plain(cell) in shop_words.FORBIDDING_WORDS or (is_sign and not is_diagonal)


def may_forbid(cell: Any) -> bool:
    """Whether a cell off the diagonal, such as a dash, could mean that its pair is forbidden."""
    if not isinstance(cell, str) or cell[:1].isdigit() or not (text := cell.strip().lower()):
        return False
    marks = (*words.NOTHING, *words.NO_DATE, *shop_words.BARRED)
    return text in marks or bool(re.search(shop_words.BARRING, words.plain(text)))


def is_flag(header: str) -> bool:
    """Whether a header says no more than "Allowed" or "Forbidden"."""
    parts = [word for word in words.words_of(header) if word not in shop_words.PAIR_FILLERS]
    return "".join(parts) in (*shop_words.ALLOWING_WORDS, *shop_words.FORBIDDING_WORDS)


def verdicts(table: Table, column: int) -> dict[int, bool] | None:
    """Return the rows that a column such as "Allowed" or "Remark" bars, and whether surely so.

    None for a column that says nothing of the kind.
    """
    header, texts = words.plain(table.header[column]), table.texts(column)
    for allows, pattern in shop_words.ALLOWED.items():
        if re.search(pattern, header):
            fine = allows != header.startswith(("not", "nicht", "dis", "im"))
            answers = {x: shop_words.ANSWERS.get(words.folded(x.lower())) for x in {*texts} if x}
            answers |= {x: not fine for x in answers if forbids(x, is_diagonal=True)}
            is_sure = is_flag(table.header[column]) and None not in answers.values()
            # Where only the allowed pairs are ticked, an empty cell may be a no.
            blank = None if fine and {*answers.values()} == {True} else fine
            said = (answers.get(x, blank) for x in texts)
            return {row: is_sure and x is not None for row, x in enumerate(said) if x != fine}
    barring = {x for x in {*texts} if re.search(shop_words.BARRING, words.plain(x))}
    return {row: forbids(x) for row, x in enumerate(texts) if x in barring} or None


def ask_of_unused(unused: Mapping[str, Fault], keys: Collection[str], is_apart: bool) -> None:
    """A standing list may name what no job has today. But a slip would leave its pair allowed.

    The table `is_apart` if it has none of the jobs' labels at all.
    """
    for text, fault in list(unused.items())[:MOST_COMPARED]:
        if (near := _spelt_like(text, keys)) or is_apart:
            meant = quoted(near) if near else "one of their families or names"
            cause = f"no job has {quoted(text)}, so its pairs forbid nothing"
            ask(fault(f"{cause}; if it means {meant}, respell it"), "labels")
            return


def ask_of_loaded(loaded: str, forbidding: Collection[str]) -> None:
    """For a loaded label that neither a job nor a table has. A slip would let any job run first."""
    if near := _spelt_like(loaded, forbidding):
        cause = f"{quoted(loaded)} is loaded, which no forbidden pair names"
        ask(f"{cause}; if it means {quoted(near)}, respell it", "labels")


def _spelt_like(text: str, labels: Collection[str]) -> str | None:
    """Return a label that is spelt nearly like this one, and has the same numbers in it."""
    digits = re.findall(r"\d+", text)
    alike = {x.casefold(): x for x in sorted(labels) if re.findall(r"\d+", x) == digits}
    return next((alike[x] for x in get_close_matches(text.casefold(), alike, 1, 0.75)), None)
