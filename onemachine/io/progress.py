"""How far an export's orders have come. Unlike the table, this outlasts `replace` and `subset`."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from onemachine.io.columns.predecessors import Unmet
from onemachine.io.formats.grids import Table, is_blank
from onemachine.io.request import Request
from onemachine.io.table.selection import elsewhere
from onemachine.io.table.states import States
from onemachine.io.vocabulary.headers import progress_role
from onemachine.problem.instance import Instance, stored_progress


class Closed(NamedTuple):
    """An order that was left out. `end` is the cell of its actual end, if it has one.

    Unless it `is_own`, it may be another machine's.
    """

    state: str
    is_own: bool
    family: str | None
    end: Any


class OrderProgress(NamedTuple):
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


def progress_of(jobs: Instance) -> OrderProgress:
    return stored_progress(jobs) or OrderProgress()


def net_of(table: Table, used: dict[str, int], instance: Instance) -> Collection[str]:
    """Return the names of the jobs for which the table shows the work that is done, or left."""
    lengths = (table.header[used[field]] for field in ("processing", "quantity") if field in used)
    if used.keys() & {"done", "open", "progress"} or any(map(progress_role, lengths)):
        return instance.names
    if "remaining" not in used:
        return ()
    cells = zip(instance.names, table.columns[used["remaining"]])
    return {*instance.names} - {name for name, cell in cells if is_blank(cell)}


def left_out(
    whole: Table, gone: set[int], states: States, used: dict[str, int], request: Request
) -> OrderProgress:
    """Return the orders that are closed or passed over. Of one name, this machine's rows count."""
    if not gone or "name" not in used:
        return OrderProgress()
    names, closed = whole.texts(used["name"]), dict[str, list[Closed]]()
    families = whole.texts(used["family"]) if "family" in used else [""] * len(names)
    cells = [None] * len(names) if states.ends is None else whole.columns[states.ends]
    foreign = elsewhere(whole, request.where, states.columns)
    for row in sorted(states.closed.keys() & gone, key=lambda row: (row in foreign, row)):
        order = Closed(states.closed[row], row not in foreign, families[row] or None, cells[row])
        if order.is_own or names[row] not in closed:
            closed.setdefault(names[row], []).append(order)
    return OrderProgress(closed, frozenset(names[row] for row in gone).difference(closed))
