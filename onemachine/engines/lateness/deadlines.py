"""1|r_j, prec, deadlines|– on any number of jobs: repair an order where it is late.

Around each late job, ever wider stretches of the order are solved again. A stretch that fits
between its neighbours is spliced in. One that is infeasible even alone is a core: a set of jobs
that refutes the deadlines. Most faults are local, so most stretches stay short.
"""

from collections.abc import Iterator

import numpy as np

from onemachine.bounds.preemptive import preemptive_bound
from onemachine.compiled.evaluate import ends_by_place
from onemachine.compiled.jit import INFINITY
from onemachine.compiled.windows import Windows, subset
from onemachine.engines.lateness.attempt import Attempts, Decision, Outcome, on_time
from onemachine.engines.lateness.tuning import TUNING
from onemachine.engines.loop import GROWTH
from onemachine.problem.numbers import Ints


def decide(attempts: Attempts, jobs: Windows, order: Ints | None = None) -> Decision:
    """Decide tightened jobs, going on from the `order` of an undecided answer if there is one."""
    if order is None:
        bound, core = preemptive_bound(jobs)
        if bound > 0:
            return Decision(Outcome.INFEASIBLE, core)
        order = attempts.look_ahead(jobs)
    if on_time(jobs, order):
        return Decision(Outcome.FEASIBLE, order)
    return _Repair(attempts, jobs, order).run()


class _Repair:
    def __init__(self, attempts: Attempts, jobs: Windows, order: Ints) -> None:
        self.attempts, self.jobs = attempts, jobs
        self.cuts, part = _parts(jobs)
        self.order = order[np.argsort(part[order], kind="stable")] if part.any() else order.copy()
        # By place. A splice leaves the later ends as they were, which is on the safe side.
        self.end = ends_by_place(jobs.r, jobs.p, self.order, -INFINITY)
        latest = -ends_by_place(-jobs.d, jobs.p, self.order[::-1].copy(), -INFINITY)[::-1]
        self.room_until = np.append(np.maximum(latest, self.end - jobs.p[self.order]), INFINITY)
        self.late = np.flatnonzero(self.end > jobs.d[self.order])

    def run(self) -> Decision:
        done, stuck = 0, False
        while (k := np.searchsorted(self.late, done)) < len(self.late):
            if self.attempts.run.stopped:
                return Decision(Outcome.UNDECIDED, self.order)
            answer, done = self._mend(int(self.late[k]))
            if answer.outcome is Outcome.INFEASIBLE:
                return answer
            stuck |= answer.outcome is Outcome.UNDECIDED
        settled = not stuck and on_time(self.jobs, self.order)
        return Decision(Outcome.FEASIBLE if settled else Outcome.UNDECIDED, self.order)

    def _mend(self, place: int) -> tuple[Decision, int]:
        """Return what became of one late job, and the place up to which the order was seen to."""
        for low, high, whole in self._stretches(place):
            members = np.sort(self.order[low:high])
            alone = subset(self.jobs, members)
            free = int(self.end[low - 1]) if low else -INFINITY
            fenced = alone._replace(
                r=np.maximum(alone.r, free), d=np.minimum(alone.d, self.room_until[high])
            )
            outcome, order = self.attempts.attempt(fenced)
            if whole and outcome is Outcome.UNDECIDED:
                outcome, order = self.attempts.cover(fenced)
            if outcome is Outcome.FEASIBLE:
                self.order[low:high] = members[order]
                self.end[low:high] = ends_by_place(alone.r, alone.p, order, free)
                return Decision(outcome), high
            same = np.array_equal(fenced.r, alone.r) and np.array_equal(fenced.d, alone.d)
            core = self._core(alone, outcome if same else None)
            if core is not None:
                return Decision(Outcome.INFEASIBLE, members[core]), high
            if self.attempts.run.stopped or (whole and outcome is Outcome.UNDECIDED):
                break
        return Decision(Outcome.UNDECIDED), high

    def _core(self, jobs: Windows, known: Outcome | None) -> Ints | None:
        """Look for an infeasible set: the jobs with least slack first, and at last all of them."""
        n, size = len(jobs.p), TUNING.first_reach
        by_slack = np.argsort(jobs.d - jobs.r - jobs.p, kind="stable")
        while size < n:
            core = np.sort(by_slack[:size])
            if self.attempts.attempt(subset(jobs, core), True).outcome is Outcome.INFEASIBLE:
                return core
            size *= GROWTH
        outcome = known or self.attempts.attempt(jobs, True).outcome
        return np.arange(n) if outcome is Outcome.INFEASIBLE else None

    def _stretches(self, place: int) -> Iterator[tuple[int, int, bool]]:
        """Yield ranges of places that grow within a part, and then by whole parts."""
        cuts, reach = self.cuts, TUNING.first_reach
        k = int(np.searchsorted(cuts, place, "right"))
        first, last = int(cuts[k - 1]), int(cuts[k])
        while GROWTH * reach < last - first:
            yield max(place - reach, first), min(place + reach, last), False
            reach *= GROWTH
        reach = 0
        while True:
            low, high = int(cuts[max(k - 1 - reach, 0)]), int(cuts[min(k + reach, len(cuts) - 1)])
            yield low, high, True
            if high - low == len(self.order):
                return
            reach = GROWTH * reach or 1


def _parts(jobs: Windows) -> tuple[Ints, Ints]:
    """Split the jobs where all on one side must start before any on the other can end.

    Return the places at which parts begin, with n at the end, and each job's part.
    """
    earliest_end = jobs.r + jobs.p
    rising = np.argsort(earliest_end, kind="stable")
    latest_start = np.maximum.accumulate((jobs.d - jobs.p)[rising])
    opens = np.append(False, latest_start[:-1] < earliest_end[rising[1:]])
    part = np.empty_like(rising)
    part[rising] = opens.cumsum()
    return np.concatenate(([0], np.flatnonzero(opens), [len(part)])), part
