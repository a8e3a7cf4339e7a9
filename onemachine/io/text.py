"""Numbers, names and tables as text for people."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

# Control characters, line separators, direction overrides and lone surrogates.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Spell out the characters that would steer a terminal."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def shortened(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def quoted(value: object) -> str:
    """Return a cell or a header as a message shows it."""
    return f'"{printable(shortened(str(value), 60))}"'


def listed(items: Iterable[str], most: int = 12, word: str = "and") -> str:
    """Return "a, b and c", shortened when long."""
    items = list(items)
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1:,} more"]
    return f"{', '.join(items[:-1])} {word} {items[-1]}" if len(items) > 1 else "".join(items)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shown(value: Any) -> str:
    """Return a value as text: a number without an exponent, a date without needless seconds."""
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(float(value))
        return f"{value:.12f}".rstrip("0").rstrip(".") if "e" in text else text.removesuffix(".0")
    if isinstance(value, datetime):
        return value.isoformat(" ", "auto" if value.second or value.microsecond else "minutes")
    return str(value)


def text_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Lay out columns, numbers to the right. Nothing is wrapped, so each row stays one line."""
    from rich.cells import cell_len

    lines: list[list[str]] = []
    for column in zip(header, *rows):
        right = any(isinstance(value, int | float) for value in column)
        cells = [printable(shown(value)) for value in column]
        width = max(map(cell_len, cells))
        gaps = [" " * (width - cell_len(cell)) for cell in cells]
        lines.append([gap + cell if right else cell + gap for cell, gap in zip(cells, gaps)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*lines))


def json_text(value: Any) -> str:
    """Return strict JSON: infinities and NaN become null."""
    try:
        return json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        return json.dumps(_plain(value), allow_nan=False, default=str)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = float(value) if isinstance(value, Decimal) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
