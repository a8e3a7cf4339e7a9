"""Why jobs cannot all fit: stops, setups, predecessors, lags and forbidden successions."""

from collections.abc import Iterator
from itertools import islice, permutations

import numpy as np

from onemachine.problem.dead_ends import dead_end
from onemachine.problem.instance import Instance, integers
from onemachine.problem.rules import NEVER, Rule

# Of each kind of cause, so many are named.
MOST_NAMED = 4
# The changeovers are looked up among so many jobs.
MOST_PAIRED = 12
# So many forbidden successions are named.
MOST_PAIRS = 12


def causes(instance: Instance, jobs: list[int]) -> Iterator[str]:
    """Yield clauses that state the rules which bear on these jobs."""
    for kind in (_stops, _unpausable, _setups, _predecessors):
        found = list(islice(kind(instance, jobs), MOST_NAMED + 1))
        yield from found[:MOST_NAMED] + ["and more like that"] * (len(found) > MOST_NAMED)


def successions(instance: Instance, rejects: bool, limits: tuple[str, ...]) -> str | None:
    """Name the forbidden successions of jobs that have no schedule; None if they have no such rule.

    If some pairs alone leave no order, it names those. Otherwise the pairs of the jobs that have a
    last end or a precedence come first; or it names none, if a solve's `limits` may be the cause.
    """
    data = integers(instance)
    if data.rules is None or (forbidden := data.rules.setups.forbidden) is None:
        return None
    keys = instance.family or instance.names
    row: dict[str | None, int] = dict(zip(keys, forbidden.row.tolist()))
    marks = dead_end(forbidden, data.optional if rejects else None)
    if marks is None and limits:
        return None
    table = forbidden.table if marks is None else marks
    found = [
        (a, b)
        for a, b in data.forbidden
        if (a in row and table[row[a], row[b]]) or (a == instance.loaded and table[-1, row[b]])
    ]
    tied = {keys[job] for job in (*np.flatnonzero(data.work.latest < NEVER), *data.jobs.arcs.flat)}
    found.sort(key=lambda pair: -len(tied.intersection(pair)))
    named = [f"{a!r} to {b!r}" for a, b in found[:MOST_PAIRS]]
    named += [f"{len(found) - MOST_PAIRS:,} more"] * (len(found) > MOST_PAIRS)
    loaded = f", with {instance.loaded!r} loaded" * bool(table[-1].any())
    what = "schedule that keeps the other rules" if marks is None else "order"
    return f"no {what} avoids the {Rule.FORBIDDEN}{loaded}: {', '.join(named)}"


def moment(instance: Instance, ticks: int) -> str:
    time, calendar = integers(instance).time(ticks), instance.calendar
    if calendar is None:
        return str(time)
    return f"{calendar.date(time):{'%Y-%m-%d ' * calendar.dated}%H:%M}"


def _length(instance: Instance, ticks: int) -> str:
    unit = f" {instance.calendar.unit}" if instance.calendar else ""
    return f"{integers(instance).time(ticks)}{unit}"


def _stops(instance: Instance, jobs: list[int]) -> Iterator[str]:
    data = integers(instance)
    rules = data.rules
    assert rules is not None
    limits = np.minimum(rules.last_end, rules.fixed_start + data.jobs.p)[jobs]
    before = data.jobs.arcs[np.isin(data.jobs.arcs[:, 1], jobs), 0]
    first, last = data.jobs.r[[*jobs, *before]].min(), limits[limits < NEVER].max(initial=-NEVER)
    for begin, end in rules.stops[
        (rules.stops[:, 1] > first) & (rules.stops[:, 0] < last)
    ].tolist():
        is_break = ((rules.machine.breaks[:, 0] < end) & (rules.machine.breaks[:, 1] > begin)).any()
        why = "for a break" if is_break else "between shifts"
        yield f"the machine stands {why} from {moment(instance, begin)} to {moment(instance, end)}"


def _unpausable(instance: Instance, jobs: list[int]) -> Iterator[str]:
    data = integers(instance)
    if data.rules and len(data.rules.stops):
        yield from (
            f"{data.name(job)} cannot pause" for job in jobs if not data.rules.pausable[job]
        )


def _setups(instance: Instance, jobs: list[int]) -> Iterator[str]:
    data = integers(instance)
    rules = data.rules
    assert rules is not None
    for job in (job for job in jobs if rules.least_setup[job]):
        least = _length(instance, rules.least_setup[job])
        waits = ", after its release" * rules.setup_after_release
        yield f"the setup for {data.name(job)} takes at least {least}{waits}"
    for a, b in permutations(jobs[:MOST_PAIRED], 2):
        if rules.setups.forbidden and rules.setups.forbidden.between(a, b):
            yield f"{data.name(b)} may not run straight after {data.name(a)}"
        elif (time := int(rules.setups.between(a, b))) > rules.least_setup[b]:
            length = _length(instance, time)
            yield f"the changeover from {data.name(a)} to {data.name(b)} takes {length}"


def _predecessors(instance: Instance, jobs: list[int]) -> Iterator[str]:
    data = integers(instance)
    for k in np.flatnonzero(np.isin(data.jobs.arcs[:, 1], jobs)).tolist():
        a, b = data.jobs.arcs[k].tolist()
        lag = f", with a lag of {_length(instance, data.lags[k])}" if data.lags[k] else ""
        own = _length(instance, data.jobs.p[a])
        if data.jobs.r[a] > data.jobs.start:
            own += f", released at {moment(instance, data.jobs.r[a])}"
        yield f"{data.name(b)} follows {data.name(a)} ({own}){lag}"
