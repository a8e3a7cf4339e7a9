"""Output that is safe on a terminal."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

from onemachine.io.text import json_text, printable, text_table


def say(text: str = "") -> None:
    """Print on standard output. No markup is interpreted, and no control character gets through."""
    print("\n".join(map(printable, text.split("\n"))))


def note(text: str) -> None:
    """Like `say`, on standard error."""
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print aligned columns, numbers to the right."""
    print(text_table(header, rows))


def print_json(value: Any) -> None:
    print(json_text(value))
