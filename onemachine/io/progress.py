"""How far an export's orders have come. Unlike the table, this outlasts `replace` and `subset`."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from onemachine.io.columns.predecessors import Unmet
from onemachine.problem.instance import Instance, stored_progress


class Closed(NamedTuple):
    """An order that was left out. `end` is the cell of its actual end, if it has one.

    Unless it `is_own`, it may be another machine's.
    """

    state: str
    is_own: bool
    family: str | None
    end: Any


class Progress(NamedTuple):
    """What a plan that goes on from today needs to know.

    Attributes
    ----------
    closed
        By name, the orders that are finished, cancelled or held.
    passed_over
        The names of the other rows that a condition left out.
    running, named_running
        The index and name of each job in progress; and the argument `running` of `read`.
    net
        The names of the jobs whose lengths are without the work that is done.
    unmet
        The links that only a previous plan can explain.
    """

    closed: Mapping[str, list[Closed]] = {}
    passed_over: frozenset[str] = frozenset()
    running: tuple[tuple[int, str], ...] = ()
    named_running: Any = None
    net: Collection[str] = ()
    unmet: tuple[Unmet, ...] = ()


def progress_of(jobs: Instance) -> Progress:
    return stored_progress(jobs) or Progress()
