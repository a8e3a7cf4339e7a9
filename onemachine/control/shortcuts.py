"""A switch for the cross-check, so that small instances reach the engines' deep stages."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

allowed: ContextVar[bool] = ContextVar("shortcuts", default=True)


@contextmanager
def without_shortcuts() -> Iterator[None]:
    """Have the runs begun here skip what the engines do only because an instance is small.

    They leave the textbook cases to the general engines. They also do little local search, since a
    first schedule that is optimal hides a false bound.
    """
    token = allowed.set(False)
    try:
        yield
    finally:
        allowed.reset(token)
