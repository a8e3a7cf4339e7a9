"""A shop's rules as the reference models state them, apart from the engines and the checkers.

The models count working time: the real clock with the breaks cut out. On it a job takes exactly its
length, and its release, deadline, fixed start and refusal to pause only limit where it may start.
Without rules, the two clocks are one.
"""

from typing import Any

import numpy as np

from onemachine.control.run import Run
from onemachine.problem.instance import integers
from onemachine.problem.numbers import Bools, Ints
from onemachine.problem.rules import NEVER


class ShopModel:
    """A run's jobs in working time, which agrees with the real clock at the machine's start.

    Attributes
    ----------
    horizon
        The real time by which every job must end.
    cuts, paused
        Break k falls at the working time ``cuts[k]``, and those before it last ``paused[k]``.
    earliest, latest
        The limits on each job's start. Where they cross, there is no schedule.
    setup
        Each job's setup, or zero if the order matters to setups or successions.
    opens
        When each job's setup may begin.
    bound, unpausable
        Mark the jobs that cannot be put off at will, and those that cannot pause.
    """

    def __init__(self, run: Run, horizon: int | None = None) -> None:
        jobs, rules = run.jobs, run.data.rules
        self.p, self.start, self._rules = jobs.p, jobs.start, rules
        self.horizon = run.data.horizon if horizon is None else horizon
        undated = run.data.undated if run.objective.uses_due else None
        self._further = 0 if undated is None else undated * max(self.horizon - run.data.horizon, 0)
        self.order_matters = run.data.order_matters
        stops = np.empty((0, 2), np.int64) if rules is None else rules.machine.stops(self.horizon)
        self._begins = stops[:, 0]
        self.paused = np.append(0, np.diff(stops).cumsum())
        self.cuts = self._begins - self.paused[:-1]
        self.earliest, self.latest = self.working(jobs.r), self.last_start(self.horizon)
        self.setup, self.bound, self.unpausable = 0 * jobs.p, jobs.p < 0, jobs.p < 0
        self.opens = (
            self.earliest if rules and rules.setup_after_release else 0 * jobs.p + jobs.start
        )
        self._costs, self._instance = run.data.costs, run.instance
        if rules is None:
            return
        if not self.order_matters:
            self.setup = rules.setups.first
        fixed = rules.fixed_start < NEVER
        pinned = self.working(np.where(fixed, rules.fixed_start, jobs.r))
        self.earliest = np.maximum.reduce([self.earliest, pinned, self.opens + self.setup])
        latest = self.last_start(np.minimum(rules.last_end, self.horizon))
        self.latest = np.where(fixed, np.minimum(latest, pinned), latest)
        self.latest = np.where(rules.fixed_start < jobs.r, self.earliest - 1, self.latest)
        self.bound, self.unpausable = fixed | (rules.last_end < NEVER), ~rules.pausable

    def with_undated(self, due: Ints) -> Ints:
        """Return due dates under which a job that has none is never late, on this horizon too."""
        return due + self._further

    def working(self, time: Any) -> Any:
        """Return the working time at real times. It stands still in a break."""
        begun = np.searchsorted(self._begins, time)
        return np.maximum(time - self.paused[begun], np.append(-NEVER, self.cuts)[begun])

    def real(self, work: Any) -> Any:
        """Return the real times at which the machine takes up the work of these working times."""
        return work + self.paused[np.searchsorted(self.cuts, work, "right")]

    def real_end(self, start: Ints, job: Any = slice(None)) -> Ints:
        """Return when jobs end: with their last work, or as they start if they have none."""
        last = np.minimum(self.p[job], 1)
        return self.real(start + self.p[job] - last) + last

    def last_start(self, end: Any) -> Ints:
        """Return each job's last start from which it ends by a real time."""
        return np.where(self.p > 0, self.working(end) - self.p, self.working(end + 1) - 1)

    def unbroken(self, job: Any, start: Ints) -> Bools:
        """Mark the starts from which a job may pause or need not."""
        passed = np.searchsorted(self.cuts, start, "right")
        return ~self.unpausable[job] | (np.searchsorted(self.cuts, start + self.p[job]) <= passed)

    def windows(self, job: int) -> list[list[int]]:
        """Return the ranges, both ends included, in which a job may start."""
        low, high = int(self.earliest[job]), int(self.latest[job])
        ranges = [[low, high]]
        if self.unpausable[job] and (length := int(self.p[job])) > 1:
            cuts = self.cuts[(self.cuts > low) & (self.cuts < high + length)].tolist()
            ranges = [[a, b] for a, b in zip([low, *cuts], [*(x - length for x in cuts), high])]
        return [[a, b] for a, b in ranges if a <= b]

    def allowed_steps(self) -> Bools:
        """Mark the jobs that may run straight after each. Number n is the machine."""
        jobs, n = self._instance, len(self.p)
        allowed = ~np.eye(n + 1, dtype=bool)
        members: dict[str | None, list[int]] = {}
        for job, label in enumerate(jobs.family or jobs.names):
            members.setdefault(label, []).append(job)
        for before, after in integers(jobs).forbidden:
            rows = members.get(before, []) + [n] * (before == jobs.loaded)
            allowed[np.ix_(rows, members[after])] = False
        return allowed

    def changeovers(self, costs: bool = False) -> Ints:
        """Return the setup, or its cost, from each job to each. Number n is the machine."""
        given = self._costs if costs else self._rules.setups if self._rules else None
        if given is None:
            return np.zeros((len(self.p) + 1,) * 2, np.int64)
        table, row, family, own, first, _ = given
        matrix = own * (family[:, None] != family)
        if len(table):
            entries = table[np.ix_(row, row)]
            matrix[entries >= 0] = entries[entries >= 0]
        return np.pad(np.vstack((matrix, first)), ((0, 0), (0, 1)))
