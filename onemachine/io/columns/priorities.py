"""Weights from priorities: ranks where 1 is the most urgent, and words such as High and Low."""

import re
from typing import Any

from onemachine.io.formats.grids import Table
from onemachine.io.text import listed, quoted
from onemachine.io.vocabulary import words
from onemachine.io.vocabulary.words import LEVELS, plain

_FIRST_IS_URGENT = re.compile(
    r"\b1 ?(?:=|:|is|ist) ?(?:the )?"
    r"(?:most|high|top|urgent|first|hoch|dring|haut|plus|alta|mas|最?高)"
)


def _level(text: str) -> int:
    """A number beside the word, as in "1 - High", does not count."""
    return int(LEVELS.get(plain(text).strip("0123456789"), 0))


def weights_of_codes(table: Table, column: int) -> list[int] | None:
    """Return weights for ranks such as A, B, C or P1, P2, P3; None for any other column."""
    texts = table.texts(column)
    if texts and all(re.fullmatch("[A-F]", text) for text in texts):
        return weights_of_ranks(table, column, list(map(ord, texts)))
    if texts and all(re.fullmatch(r"(?i)p(?:rio)? ?\d", text) for text in texts):
        return weights_of_ranks(table, column, [int(text[-1]) for text in texts])
    return None


def weights_of_words(table: Table, column: int) -> list[int] | None:
    """Return a weight for each job, or None if the column does not hold words of priority."""
    if not table.lines or not _level(str(table.columns[column][0])):
        return None
    texts = table.texts(column)
    weights = {text: _level(text) for text in dict.fromkeys(texts)}
    for text in (text for text, weight in weights.items() if not weight):
        cause = f"{quoted(text)} is not a known priority; write Low, Medium, High or Urgent"
        raise table.fault(texts.index(text), column, f"{cause}, or numbers in all rows")
    given = listed(f"{quoted(x)} {weights[x]}" for x in sorted(weights, key=weights.__getitem__))
    table.notes.append(f"The priorities in {quoted(table.header[column])} get the weights {given}.")
    return [weights[text] for text in texts]


def weights_of_ranks(table: Table, column: int, ranks: Any) -> list[Any]:
    """Give the last rank the weight 1, and one more for each step up."""
    last = max(ranks, default=0)
    weights = [last + 1 - rank for rank in ranks]
    table.notes.append(
        f"The ranks in {quoted(table.header[column])} become weights, "
        f"from {max(weights, default=1)} for the most urgent down to 1."
    )
    return weights


def ask_of_ranks(table: Table, column: int) -> None:
    """Ask about a column of weights whose header says that it holds ranks."""
    header = quoted(table.header[column])
    if _FIRST_IS_URGENT.search(words.folded(header)):
        table.ask(
            f"{header} is read as a weight, so the highest number is the most urgent; "
            f"if 1 is the most urgent, give --column rank={header} in place of any weight",
            "weights",
        )
