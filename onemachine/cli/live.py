"""A live line of value, bound and gap, for long solves on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from onemachine.io.text import shown

QUIET_SECONDS = 0.5


@contextmanager
def live_line() -> Iterator[Callable[[Any], None] | None]:
    """Yield a progress function for `solve`, or None if standard error is not a terminal."""
    width = 0

    def show(now: Any) -> None:
        nonlocal width
        if now.seconds >= QUIET_SECONDS:
            gap = "" if now.gap is None else f"  gap {now.gap:.2%}"
            value, bound = shown(now.value) or "-", shown(now.bound) or "-"
            line = f"{now.seconds:.1f} s  value {value}  bound {bound}{gap}"
            print(f"\r{line:<{width}}", end="", file=sys.stderr, flush=True)
            width = len(line)

    try:
        yield show if sys.stderr.isatty() else None
    finally:
        if width:
            print(f"\r{'':<{width + 2}}\r", end="", file=sys.stderr, flush=True)
