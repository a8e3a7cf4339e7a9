"""A shop's rules as the checkers state them: from the user's words, and on the real clock.

The engines and the models cut the breaks out of the clock. Here a job meets them one by one.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from onemachine.problem.instance import Instance, integers
from onemachine.problem.integers import Integers
from onemachine.problem.numbers import Bools, Ints
from onemachine.problem.rules import NEVER
from onemachine.problem.setups import Labels

NOTHING = -1  # In place of the job before the first.


def setup_rule(instance: Instance) -> Callable[[int, int], int]:
    """Return the scaled setup as a function of the job before and the job itself."""
    if (rules := integers(instance).rules) is None:
        return lambda before, job: 0
    return _rule(instance, rules.labels, rules.setups.own.tolist())


def cost_rule(instance: Instance) -> Callable[[int, int], int]:
    """Like `setup_rule`, for the changeover costs."""
    if (labels := integers(instance).cost_labels) is None:
        return lambda before, job: 0
    return _rule(instance, labels, [0] * len(instance))


def forbidden_rule(instance: Instance) -> Callable[[int, int], bool]:
    """Like `setup_rule`, for whether a job may not run straight after the one before."""
    pairs: set[Any] = set(integers(instance).forbidden)
    keys = (*(instance.family or instance.names), instance.loaded) if pairs else ()
    return lambda before, job: bool(pairs) and (keys[before], keys[job]) in pairs


def tabulated(rule: Callable[[int, int], int], n: int) -> Ints:
    """Return ``table[before, job]``, where `before` may be NOTHING."""
    # No job follows itself. With its first entry there, rows differ only if order matters.
    rows = [[rule(NOTHING if i == j else i, j) for j in range(n)] for i in (*range(n), NOTHING)]
    return np.array(rows, np.int64)


def _rule(instance: Instance, labels: Labels, own: list[int]) -> Callable[[int, int], int]:
    families, loaded, heads, table = labels
    keys = families or instance.names
    place: dict[str | None, int] = {head: k for k, head in enumerate(heads or ())}

    def setup(before: int, job: int) -> int:
        previous = loaded if before == NOTHING else keys[before]
        row, column = place.get(previous), place.get(keys[job])
        if heads is None and before != NOTHING:
            row, column = before, job
        elif heads is None and loaded in instance.names:
            row, column = instance.names.index(loaded), job
        if table is not None and row is not None and column is not None and table[row, column] >= 0:
            return int(table[row, column])
        related = previous is not None and (families is not None or before == NOTHING)
        return 0 if related and previous == keys[job] else own[job]

    return setup


class Timing:
    """Runs many partial schedules of a few jobs one job further.

    Attributes
    ----------
    setups, forbidden
        By ``[before, job]``, where `before` may be NOTHING.
    lags
        Rows of (before, after, lag), where the lag is above 0.
    """

    def __init__(self, instance: Instance, data: Integers) -> None:
        """`data` is a run's, whose breaks reach as far as it may wait."""
        self._r, self._p, self._rules = data.jobs.r, data.jobs.p, data.rules
        self.setups = tabulated(setup_rule(instance), len(instance))
        self.forbidden = tabulated(forbidden_rule(instance), len(instance)) > 0
        self.lags = np.column_stack((data.jobs.arcs, data.lags))[data.lags > 0]

    def starts(self, free: Ints, setup: Ints, job: Ints, ripe: Ints | None = None) -> Ints:
        """Return each job's start after a setup that may begin at `free`, and not before `ripe`."""
        rules, r = self._rules, self._r[job]
        ready = r if ripe is None else np.maximum(r, ripe)
        if rules is None:
            return np.maximum(free, ready)
        start = self._after(np.maximum(free, r) if rules.setup_after_release else free, setup)
        start = np.maximum(start, ready)
        fixed = rules.fixed_start[job]
        start = np.where(fixed < NEVER, np.maximum(start, fixed), start)
        unbroken = np.where(rules.pausable[job], 1, np.maximum(self._p[job], 1))
        for begin, end in self._breaks(start, unbroken):
            start[(start < end) & (start + unbroken > begin)] = end
        return start

    def ends(
        self, free: Ints, setup: Ints, job: Ints, ripe: Ints | None = None
    ) -> tuple[Ints, Bools]:
        """Return each job's end from that start, and whether it may end so."""
        start, rules = self.starts(free, setup, job, ripe), self._rules
        if rules is None:
            return start + self._p[job], np.ones(len(job), bool)
        finish, fixed = self._after(start, self._p[job]), rules.fixed_start[job]
        return finish, (finish <= rules.last_end[job]) & ((fixed == NEVER) | (start == fixed))

    def _after(self, time: Ints, work: Ints) -> Ints:
        """Return when work that begins at `time` is done, if it pauses over each break."""
        done = time + work
        for begin, end in self._breaks(done, 0, since=time):
            done += ((time < end) & (done > begin)) * (end - np.maximum(time, begin))
        return done

    def _breaks(self, time: Ints, reach: Any, since: Ints | None = None) -> Iterator[Ints]:
        """Yield the breaks in turn while any is in reach of `time`, which the caller may raise."""
        assert self._rules is not None
        stops = self._rules.stops
        first = (time if since is None else since).min(initial=NEVER)
        for row in stops[np.searchsorted(stops[:, 1], first, "right") :]:
            if row[0] >= (time + reach).max():
                return
            yield row
