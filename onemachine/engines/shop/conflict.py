"""Why nothing fits: a few jobs that cannot all meet their deadlines, and by how much at least.

Dropping a job can lengthen the others' setups. So the few are tested with setups that no schedule
of all the jobs undercuts, and what holds for them holds for the whole.
"""

import numpy as np

from onemachine.compiled.windows import numbered, tightened
from onemachine.control.run import Run
from onemachine.engines.lateness import deadlines
from onemachine.engines.lateness.attempt import Attempts, Decision, Outcome
from onemachine.engines.loop import finish
from onemachine.engines.shop import maxima
from onemachine.engines.shop.tuning import TUNING
from onemachine.engines.shop.windows import Neighbours
from onemachine.problem.dead_ends import dead_end
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Ints
from onemachine.problem.precedences import NO_ARCS
from onemachine.problem.rules import NEVER, Rule


def explain(run: Run) -> None:
    """Set `critical` and `shortfall` of an infeasible run, if its deadlines alone are the cause."""
    if has_dead_end(run):
        run.critical, run.shortfall = (), 0
        return
    test = _Test(run)
    bound = test.must_run[test.work.latest[test.must_run] < NEVER]
    outcome, core = test.by_lateness_engine(test.must_run, 0)
    candidates = [core] if outcome is Outcome.INFEASIBLE else []
    candidates += [bound, test.must_run]
    if (kept := next(filter(test.refutes, candidates), None)) is None:
        has_limit = getattr(run.objective, "max_lateness", None) is not None
        if not has_limit and Rule.FORBIDDEN not in run.data.in_force:
            run.critical, run.shortfall = bound, 1
        return
    run.critical, run.shortfall = kept, 1
    size, tests = len(kept), TUNING.conflict_tests
    while size > 1 and tests > 0:
        size = (size + 1) // 2
        loosest = kept[np.argsort((test.work.r + test.work.p - test.work.latest)[kept])]
        for first in range(0, len(loosest), size)[:tests]:
            tests, rest = tests - 1, np.setdiff1d(kept, loosest[first : first + size])
            if test.refutes(rest):
                run.critical = kept = rest
    enough = run.data.span
    while run.shortfall < enough and not run.stopped:
        grace = min(2 * run.shortfall, (run.shortfall + enough) // 2)
        if test.refutes(kept, grace):
            run.shortfall = grace + 1
        else:
            enough = grace


def has_dead_end(run: Run) -> bool:
    """Whether a quick test shows that the forbidden successions alone leave no order."""
    forbidden = run.data.work.setups.forbidden
    return forbidden is not None and dead_end(forbidden, run.objective.optional) is not None


def is_evident(run: Run) -> bool:
    """Whether the jobs that must run miss a deadline even alone, and with the shortest setups."""
    test = _Test(run)
    return test.refutes(test.must_run)


class _Test:
    def __init__(self, run: Run) -> None:
        assert run.data.rules is not None
        self.run, self.rules, self.work = run, run.data.rules, run.data.work
        self.attempts, optional = Attempts(run), run.objective.optional
        self.must_run = np.arange(run.jobs.n) if optional is None else np.flatnonzero(~optional)
        ordered = not run.data.in_force.isdisjoint((Rule.CHANGEOVERS, Rule.UNPAUSABLE))
        self.neighbours = None
        if ordered and run.jobs.n <= TUNING.most_jobs_in_matrices:
            self.neighbours = Neighbours(self.work, run.jobs.arcs)

    def refutes(self, kept: Ints, grace: int = 0) -> bool:
        """Whether these jobs fail even if each may miss its deadline or fixed start by `grace`."""
        if not len(kept) or self.run.stopped:
            return False
        if self.by_lateness_engine(kept, grace).outcome is Outcome.INFEASIBLE:
            return True
        if self.neighbours is None:
            return False
        few = Neighbours(self.neighbours.relaxed(kept), self._arcs(kept))
        pairs = few.narrowed(self.rules.latest_with(grace)[kept])
        width = TUNING.brief_labels // len(kept) + 1
        decision: Decision = finish(maxima.decide(self.run, pairs, width))
        return decision.outcome is Outcome.INFEASIBLE

    def by_lateness_engine(self, kept: Ints, grace: int) -> Decision:
        """Decide with each job's least setup. A core is given as indices of all jobs."""
        data = self.run.data
        r, p, _, _ = (column[kept] for column in data.in_working_time(self.run.jobs).rpdw)
        latest = np.minimum(self.rules.latest_with(grace)[kept], self.work.horizon)
        order = np.argsort(data.rank()[kept])
        jobs = numbered(Jobs(r, p, latest, p, self._arcs(kept), self.work.start), order)
        outcome, found = deadlines.decide(self.attempts, tightened(jobs))
        return Decision(outcome, np.sort(kept[order[found]]))

    def _arcs(self, kept: Ints) -> Ints:
        arcs = self.run.jobs.arcs
        return (
            np.searchsorted(kept, arcs[np.isin(arcs, kept).all(axis=1)]) if len(arcs) else NO_ARCS
        )
