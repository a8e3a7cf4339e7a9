"""What takes the time of jobs that cannot all fit: stops, setups, predecessors and lags."""

from collections.abc import Iterator
from itertools import islice, permutations

import numpy as np

from onemachine.problem.instance import Instance, integers
from onemachine.problem.rules import NEVER

# Of each kind of cause, so many are named.
MOST_NAMED = 4
# The changeovers are looked up among so many jobs.
MOST_PAIRED = 12


def causes(instance: Instance, jobs: list[int]) -> Iterator[str]:
    """Yield clauses that state the rules which bear on these jobs."""
    for kind in (_stops, _unpausable, _setups, _predecessors):
        found = list(islice(kind(instance, jobs), MOST_NAMED + 1))
        yield from found[:MOST_NAMED] + ["and more like that"] * (len(found) > MOST_NAMED)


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
        if (time := int(rules.setups.between(a, b))) > rules.least_setup[b]:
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
