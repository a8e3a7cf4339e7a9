"""A shop's jobs, rules and costs, packed into few arrays so that compiled calls stay cheap."""

from typing import NamedTuple

import numpy as np

from onemachine.problem.fields import MUST_RUN
from onemachine.problem.numbers import MAX_VALUE, Ints
from onemachine.problem.setups import NO_ENTRY, NO_TABLE
from onemachine.problem.terms import Terms
from onemachine.problem.work import Work

# The columns of `Shop.job`: those of `Work`, of its `Setups`, and of `Terms`.
RELEASE, LENGTH, LATEST, UNPAUSABLE_LENGTH = range(4)
ROW, FAMILY, OWN, FIRST = range(4, 8)
DUE, LATE, EARLY, FLAG, RATE = range(8, 13)
# The same, for the rules and costs that few shops have.
OPENS, FEE, REJECT, LINK_ROW, FIRST_LINK, FORBIDDEN_ROW = range(13, 19)
# The columns of `Shop.breaks`, as in `WorkClock`.
AT, LOST = range(2)
SLOTS_PER_BREAK = 32


class Shop(NamedTuple):
    """Read it through `compiled.timing` and `compiled.costs`.

    Attributes
    ----------
    breaks
        Its last row lies after all time.
    links
        The changeover costs by LINK_ROW; empty if there are none.
    forbidden
        By FORBIDDEN_ROW, with a last row for the machine's start: the time past a deadline that a
        forbidden succession counts as, and 0 for any other. It is empty if there are none.
    lookup, shift
        No break before ``lookup[(t - start) >> shift]`` lies at t or later.
    """

    job: Ints
    table: Ints
    breaks: Ints
    lookup: Ints
    penalty: Ints
    links: Ints
    forbidden: Ints
    start: int
    shift: int
    setup_factor: int
    makespan_factor: int
    only_tardiness: bool


def make_shop(work: Work, terms: Terms) -> Shop:
    setups, (at, lost) = work.setups, work.clock
    table, row = setups.table, setups.row
    if not len(table):
        table, row = np.full((1, 1), NO_ENTRY), 0 * row
    columns = {RELEASE: work.r, LENGTH: work.p, LATEST: work.latest, DUE: terms.due}
    columns |= {ROW: row, FAMILY: setups.family, OWN: setups.own, FIRST: setups.first}
    columns |= {LATE: terms.late, EARLY: terms.early, FLAG: terms.flag, RATE: terms.rate}
    columns[UNPAUSABLE_LENGTH] = work.unpausable_length
    zero, links = 0 * work.p, terms.links
    columns[OPENS] = work.opens if len(work.opens) else zero + work.start
    columns |= {
        FEE: zero + terms.fee,
        REJECT: terms.reject if len(terms.reject) else zero + MUST_RUN,
    }
    columns |= {LINK_ROW: links.row if links else zero, FIRST_LINK: links.first if links else zero}
    forbidden, columns[FORBIDDEN_ROW] = NO_TABLE, zero
    if setups.forbidden:
        typical = int((work.p + setups.range()[1]).mean()) + 1
        forbidden, columns[FORBIDDEN_ROW] = typical * setups.forbidden.table, setups.forbidden.row
    others = terms.early, terms.flag, terms.rate, columns[FEE]
    span = int(at[-1]) - work.start if len(at) else 0
    shift = (span // (SLOTS_PER_BREAK * len(at) + 1)).bit_length()
    return Shop(
        np.column_stack([columns[k] for k in range(len(columns))]),
        np.ascontiguousarray(table),
        np.column_stack((np.append(at, MAX_VALUE), lost)),
        np.searchsorted(at, work.start + (np.arange((span >> shift) + 2) << shift)),
        terms.table,
        np.ascontiguousarray(links.table) if links else NO_TABLE,
        np.ascontiguousarray(forbidden),
        work.start,
        shift,
        terms.setup,
        terms.last,
        not (any(map(np.any, others)) or len(terms.table)),
    )


def steepness(shop: Shop) -> float:
    """Return about the most that a unit of delay to all jobs can cost."""
    slopes = shop.job[:, [LATE, RATE, FLAG, REJECT]].clip(0).sum(dtype=float)
    return float(slopes + shop.setup_factor + shop.makespan_factor + shop.links.max(initial=0))
