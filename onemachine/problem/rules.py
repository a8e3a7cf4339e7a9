"""A shop's rules: deadlines, fixed starts, setups and working time, in scaled integers."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from onemachine.problem.cells import Cells
from onemachine.problem.errors import FieldError, InputError
from onemachine.problem.machine import NO_BREAKS, Machine
from onemachine.problem.numbers import MAX_TIME, TOO_LARGE, Bools, Ints
from onemachine.problem.setups import NO_TABLE, Labels, Setups
from onemachine.problem.work import NO_OPENS, Work, WorkClock, latest_end

# In place of a deadline or a fixed start. It is later than any time.
NEVER = 2 * MAX_TIME


class Rule(StrEnum):
    """What a method must honour or refuse. Each completes "it does not take ..."."""

    DEADLINES = "deadlines"
    FIXED_STARTS = "fixed starts"
    SETUPS = "setups"
    CHANGEOVERS = "setups that depend on the order"
    BREAKS = "shifts or breaks"
    UNPAUSABLE = "jobs that cannot pause"
    WAITING_SETUPS = "setups that wait for a release"
    LAGS = "lags"
    FORBIDDEN = "forbidden successions"


# A method lists the rules that it honours, and so refuses a new rule until it is taught that one.
# These groups are closed: a new rule goes into the list of each method that takes it.
NO_CHANGEOVERS = (Rule.DEADLINES, Rule.FIXED_STARTS, Rule.SETUPS, Rule.BREAKS, Rule.UNPAUSABLE)
SHOP_RULES = (*NO_CHANGEOVERS[:3], Rule.CHANGEOVERS, *NO_CHANGEOVERS[3:])
WAITS = (Rule.WAITING_SETUPS, Rule.LAGS)


@dataclass(frozen=True, eq=False)
class Rules:
    """The data on the real clock, for checkers and models; and `work`, for the engines.

    Attributes
    ----------
    deadline, fixed_start
        NEVER where a job has none.
    last_end
        The deadline, or the end of the last dated shift if that is earlier.
    setups, least_setup, most_setup
        The rule, and limits on each job's setup. They are equal unless CHANGEOVERS is in force.
    stops
        Rows of (begin, end) in which the machine stands, rising and apart, from the machine's start
        to at least `horizon`. ``machine.stops(until)`` gives them for a later time.
    horizon
        A real time by which the early schedule of every order has ended, deadlines aside.
    in_force
        The rules that can change a schedule. It is empty if, say, every deadline is None.
    """

    deadline: Ints
    fixed_start: Ints
    last_end: Ints
    pausable: Bools
    labels: Labels
    setups: Setups
    least_setup: Ints
    most_setup: Ints
    machine: Machine
    stops: Ints
    horizon: int
    in_force: frozenset[Rule]
    work: Work
    setup_after_release: bool = False

    def latest_with(self, grace: int) -> Ints:
        """Return `work.latest` if deadlines and fixed starts may be missed by this much."""
        return _latest(self.work.clock, self.work.p, self.last_end, self.fixed_start, grace)

    def identity(self) -> tuple[object, ...]:
        """Return their part of an instance's `identity`; nothing if they say nothing."""
        machine, families = self.machine, self.labels.families
        grouped = families is not None and any(families)
        if not (self.in_force or grouped or len(machine.breaks) or not self.pausable.all()):
            return ()
        dated = machine.breaks[:0] if machine.dated_shifts is None else machine.dated_shifts
        arrays = (self.deadline, self.fixed_start, self.pausable, *self.setups[:5], machine.breaks)
        return (
            *(array.tobytes() for array in (*arrays, dated)),
            machine.week,
            grouped and families,
        )


def make_rules(
    r: Ints,
    p: Ints,
    cells: Callable[[str], Cells],
    labels: Labels,
    setups: Setups,
    machine: Machine,
    after_release: bool,
    lags: Ints,
    shown: Callable[[int], object],
    wait_until: int | None = None,
) -> Rules:
    """Check the rules against each other, and cut the breaks out.

    `cells` gives a field of the jobs by its name, and `shown` formats a time.
    """
    deadline, fixed_start = cells("deadline").filled(NEVER), cells("fixed_start").filled(NEVER)
    pausable = cells("pausable").values
    fixed, unpausable = fixed_start < NEVER, np.where(pausable, 0, p)
    if len(long := np.flatnonzero(unpausable > float(machine.longest_stretch))):
        cause = "the job cannot pause, and is longer than every shift; let it pause, or split it"
        raise FieldError("pausable", int(long[0]), cause)
    least, most = setups.range()
    ready = np.where(fixed, np.maximum(r, fixed_start), r)
    last_ready, work = int(ready.max(initial=machine.start)), sum((p + most).tolist())
    waited = np.zeros_like(p)
    np.maximum.at(waited, lags[:, 1], lags[:, 2])
    work += sum(waited.tolist())
    last_ready = last_ready if wait_until is None else max(last_ready, wait_until + 1)
    stops, clock, horizon = _working_time(machine, last_ready, work, unpausable)
    closes = NEVER if machine.closes is None else machine.closes
    pinned = clock.working(fixed_start)
    if len(inside := np.flatnonzero(fixed & (clock.begins(pinned) != fixed_start))):
        job = int(inside[0])
        cause = f"the machine stands at {shown(fixed_start[job])}; move the start or the break"
        raise FieldError("fixed_start", job, cause)
    last_end = np.minimum(deadline, closes)
    latest = _latest(clock, p, last_end, fixed_start, 0)
    unpausable *= bool(len(stops))
    holds = {
        Rule.DEADLINES: (last_end < NEVER).any(),
        Rule.FIXED_STARTS: fixed.any(),
        Rule.SETUPS: most.any() and (least == most).all(),
        Rule.CHANGEOVERS: (least != most).any(),
        Rule.BREAKS: len(stops),
        Rule.UNPAUSABLE: unpausable.any(),
        Rule.WAITING_SETUPS: after_release and most[r > machine.start].any(),
        Rule.LAGS: len(lags),
        Rule.FORBIDDEN: setups.forbidden,
    }
    earliest, opens = clock.working(ready), NO_OPENS
    if holds[Rule.WAITING_SETUPS]:
        earliest = np.maximum(earliest, clock.working(r) + least)
        opens = clock.working(r) if holds[Rule.CHANGEOVERS] else opens
    for before, after, lag in lags.tolist():
        ripe = clock.after(earliest[before] + p[before], p[before], lag)
        earliest[after] = max(earliest[after], ripe)
    return Rules(
        deadline,
        fixed_start,
        last_end,
        pausable,
        labels,
        setups,
        least,
        most,
        machine,
        stops,
        int(clock.begins(horizon)),
        frozenset(rule for rule, found in holds.items() if found),
        Work(
            earliest,
            p,
            latest,
            unpausable,
            setups.grouped(),
            clock,
            machine.start,
            horizon,
            opens,
            lags,
        ),
        after_release,
    )


def _latest(clock: WorkClock, p: Ints, last_end: Ints, fixed_start: Ints, grace: int) -> Ints:
    by_end = np.where(last_end < NEVER, clock.latest(last_end + grace, p), NEVER)
    by_start = np.where(fixed_start < NEVER, clock.latest(fixed_start + grace, 0) + p, NEVER)
    return np.minimum(by_end, by_start)


def without_rules(r: Ints, p: Ints, start: int) -> Work:
    zero, horizon = np.zeros_like(p), int(r.max(initial=start)) + int(p.sum())
    setups, clock = Setups(NO_TABLE, zero, zero, zero, zero), WorkClock.without(NO_BREAKS)
    return Work(r, p, np.full_like(p, NEVER), zero, setups, clock, start, horizon)


def _working_time(
    machine: Machine, last_ready: int, work: int, unpausable: Ints
) -> tuple[Ints, WorkClock, int]:
    """Return the stops, their clock and the horizon in it, laying out weeks until they last."""
    until = last_ready + work
    while until <= MAX_TIME:
        clock = WorkClock.without(stops := machine.stops(until))
        horizon = latest_end(clock.at, int(clock.working(last_ready)), work, unpausable)
        needed = int(clock.begins(horizon))
        if needed <= (MAX_TIME if machine.week is None else until):
            return stops, clock, horizon
        until = needed + (needed - machine.start) // 4
    raise InputError(f"with setups and breaks, the times are {TOO_LARGE}")
