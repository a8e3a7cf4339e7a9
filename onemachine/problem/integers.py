"""An instance in integers: the one view of it that engines, models, checkers and writers read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from onemachine.problem.cells import Cells
from onemachine.problem.fields import FIELDS, MUST_RUN, Kind
from onemachine.problem.limits import Constraint, SumLimit
from onemachine.problem.machine import NO_BREAKS, Machine
from onemachine.problem.moves import MoveLimit
from onemachine.problem.numbers import Bools, Ints
from onemachine.problem.rules import NEVER, Rule, Rules, make_rules, without_rules
from onemachine.problem.setups import Labels, Setups
from onemachine.problem.successions import Pair
from onemachine.problem.work import Work

if TYPE_CHECKING:
    from onemachine.problem.objective import Objective


class Jobs(NamedTuple):
    """The jobs as the algorithms see them: scaled integers, with no release before `start`.

    Each row of `arcs` is (before, after). No algorithm may write to these arrays; they are left
    writeable only because Numba would compile everything twice for read-only ones.
    """

    r: Ints
    p: Ints
    d: Ints
    w: Ints
    arcs: Ints
    start: int

    @property
    def n(self) -> int:
        return len(self.p)

    @property
    def rpdw(self) -> tuple[Ints, Ints, Ints, Ints]:
        return self.r, self.p, self.d, self.w

    def only(self, some: Ints) -> "Jobs":
        """Return some of the jobs, without precedences."""
        return Jobs(
            self.r[some], self.p[some], self.d[some], self.w[some], self.arcs[:0], self.start
        )

    @property
    def horizon(self) -> int:
        """A time by which the early schedule of every order has ended, if there are no rules."""
        return int(self.r.max(initial=self.start)) + int(self.p.sum())


class Ticks(NamedTuple):
    """A schedule in integers, `scale` of them to the user's unit, with the jobs on that scale.

    A rejected job is not in `order`, and its `end` is the machine's start.
    """

    jobs: Jobs
    order: Ints
    end: Ints
    scale: int


@dataclass(frozen=True, eq=False)
class Integers:
    """What `integers(instance)` returns.

    Attributes
    ----------
    release
        The releases as they were given, also those before the machine's start.
    topological
        An order that keeps the precedences; None if there are none.
    time_scale, weight_scale
        How many integer units make one of the user's. Both are powers of ten.
    span
        No difference between two times of an early schedule or of the data is greater.
    given
        The names of the per-job arguments of `Instance` that were given.
    columns
        Those fields, with their blanks; see `cells`.
    names
        None if the jobs are only numbered.
    undated
        Marks the jobs with no due date; None if there is no such job. Their ``jobs.d`` is so late
        that in every early schedule they are on time, and less late than any other job.
    earliness
        The earliness weights, if given.
    rules
        A shop's rules; None if no argument for them was given. `jobs` knows nothing of them.
    wait_until
        The horizon leaves room to run all jobs after this time; see `waiting_until`.
    moves, at_most, constraints
        The limits of one solve: a replan's on moves, those on sums, and the user's functions.
    limited
        For each of `at_most`, the sum as a bound objective, which models and oracles restate.
    keywords
        Which of the arguments "at_most" and "constraints" were given. Deadlines may stem from one.
    rejection, keeps_all
        The rejection costs, if given, with MUST_RUN for none; and whether all jobs run even so.
    costs, cost_labels
        The changeover costs, if given, and the same in the user's words.
    forbidden
        The forbidden successions among these jobs' labels, sorted. `Setups` has their table.
    spare
        For those and each table of changeovers, the part that these jobs do not use. A copy may
        need it.
    """

    jobs: Jobs
    release: Ints
    topological: Ints | None
    time_scale: int
    weight_scale: int
    span: int
    given: frozenset[str]
    columns: Mapping[str, Cells]
    names: tuple[str, ...] | None
    undated: Bools | None = None
    earliness: Ints | None = None
    rules: Rules | None = None
    wait_until: int | None = None
    moves: MoveLimit | None = None
    at_most: tuple[SumLimit, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    limited: tuple["Objective", ...] = ()
    keywords: tuple[str, ...] = ()
    rejection: Ints | None = None
    keeps_all: bool = False
    costs: Setups | None = None
    cost_labels: Labels | None = None
    forbidden: tuple[Pair, ...] = ()
    spare: Mapping[str, Any] = field(default_factory=dict)

    def cells(self, name: str) -> Cells:
        """Return a field of the jobs: as it was given, or else its default."""
        if name in self.columns:
            return self.columns[name]
        n, known = self.jobs.n, FIELDS[name]
        scale = known.scale(self.time_scale, self.weight_scale)
        if known.kind in (Kind.LABEL, Kind.FLAG):
            return Cells(np.full(n, known.default))
        if known.default is None:
            return Cells(np.zeros(n, np.int64), scale, np.ones(n, bool))
        return Cells(np.full(n, known.default * scale), scale)

    @property
    def is_limited(self) -> bool:
        """Whether a limit beside the rules is in force, so that no dominance rule holds."""
        return bool(self.moves or self.at_most or self.constraints)

    def without_limits(self) -> "Integers":
        return replace(self, moves=None, at_most=(), limited=(), constraints=())

    @property
    def optional(self) -> Bools | None:
        """Mark the jobs that have a rejection cost; None if none has."""
        marks = None if self.rejection is None else self.rejection != MUST_RUN
        return marks if marks is not None and marks.any() else None

    @property
    def lags(self) -> Ints:
        """The lag of each row of ``jobs.arcs``."""
        if Rule.LAGS not in self.in_force:
            return np.zeros(len(self.jobs.arcs), np.int64)
        before, after, lag = self.work.lags.T
        return lag[np.lexsort((after, before))]

    @property
    def in_force(self) -> frozenset[Rule]:
        return frozenset() if self.rules is None else self.rules.in_force

    @property
    def order_matters(self) -> bool:
        """Whether a job's setup, or its right to run, depends on the job just before it."""
        return not self.in_force.isdisjoint((Rule.CHANGEOVERS, Rule.FORBIDDEN))

    @property
    def horizon(self) -> int:
        """A time by which the early schedule of every order has ended, and some best one."""
        if self.rules is not None:
            return self.rules.horizon
        waited = self.jobs.start if self.wait_until is None else self.wait_until
        return max(self.jobs.horizon, waited + int(self.jobs.p.sum()))

    def last_due(self) -> int:
        due = self.jobs.d if self.undated is None else self.jobs.d[~self.undated]
        return int(due.max(initial=self.jobs.start))

    def waiting_until(self, time: int) -> "Integers":
        """Return the same with a later horizon, for an objective under which waiting can pay."""
        if time <= self.jobs.r.max(
            initial=self.jobs.start if self.wait_until is None else self.wait_until
        ):
            return self
        data = replace(self, wait_until=time)
        if self.rules is not None:
            data = data.with_deadlines(self.rules.deadline)
        if data.undated is not None:
            data = replace(data, jobs=with_far_due_dates(data.jobs, data.undated, data.horizon))
        return data

    def with_deadlines(self, deadlines: Ints) -> "Integers":
        """Return the same, with any of these deadlines that are earlier than the jobs' own."""
        jobs, data, own = self.jobs, self, self.cells("deadline").filled(NEVER)
        if (deadlines < own).any():
            cells = Cells.marked(np.minimum(own, deadlines), self.time_scale, NEVER)
            data = replace(self, columns={**self.columns, "deadline": cells})
        if (rules := self.rules) is None:
            machine = Machine(NO_BREAKS, None, None, None, self.time_scale, jobs.start)
            shop = Labels(None, None, None, None), self.work.setups, machine, False
        else:
            shop = rules.labels, rules.setups, rules.machine, rules.setup_after_release
        waits = self.work.lags, self.time, self.wait_until
        return replace(data, rules=make_rules(jobs.r, jobs.p, data.cells, *shop, *waits))

    @property
    def work(self) -> Work:
        """The jobs in working time, also if there are no rules."""
        if self.rules is not None:
            return self.rules.work
        return without_rules(self.jobs.r, self.jobs.p, self.jobs.start)._replace(
            horizon=self.horizon
        )

    def unhonoured(self, honoured: Iterable[Rule]) -> Rule | None:
        """Return a rule in force that is not one of these."""
        others = self.in_force.difference(honoured)
        return next(rule for rule in Rule if rule in others) if others else None

    def in_working_time(self, jobs: Jobs) -> Jobs:
        """Return a view of the jobs with releases in working time, and least setups folded in.

        A setup may run before its job's release. Due dates stay on the real clock.
        """
        if self.rules is None or not self.rules.in_force:
            return jobs
        work, setup = self.rules.work, self.rules.least_setup
        return jobs._replace(r=np.maximum(work.r - setup, work.start), p=work.p + setup)

    def working(self, real: Ints) -> Ints:
        """Return real times in working time."""
        return real if self.rules is None else self.rules.work.clock.working(real)

    def earliness_weights(self) -> Ints:
        return np.full(self.jobs.n, self.weight_scale) if self.earliness is None else self.earliness

    def rank(self) -> Ints:
        """Return each job's place in an order that keeps the precedences, to break ties by."""
        return np.arange(self.jobs.n) if self.topological is None else np.argsort(self.topological)

    def keeping_precedences(self, order: Ints) -> Ints:
        """Move each job that an order has too early to just after its predecessors.

        Jobs that move to one place keep their order. If a predecessor is left out, so is the job.
        """
        order, n = np.array(order, np.int64), self.jobs.n
        place = np.full(n, n)
        place[order] = np.arange(len(order))
        before, after = place[self.jobs.arcs[place[self.jobs.arcs[:, 1]] < n]].T
        if (before < after).all():
            return order
        waiting = np.bincount(after, minlength=len(order)).tolist()
        later: dict[int, list[int]] = {}
        for a, b in zip(before.tolist(), after.tolist()):
            later.setdefault(a, []).append(b)
        ready, kept = [k for k, count in enumerate(waiting) if not count], []
        while ready:
            kept.append(heappop(ready))
            for k in later.get(kept[-1], ()):
                waiting[k] -= 1
                if not waiting[k]:
                    heappush(ready, k)
        return order[kept]

    def name(self, job: int) -> str:
        return self.names[job] if self.names else str(job + 1)

    def time(self, ticks: int) -> float:
        """Return a scaled time in the user's units."""
        return int(ticks) if self.time_scale == 1 else int(ticks) / self.time_scale


def running(order: Ints, n: int) -> Bools:
    """Mark the jobs of an order."""
    return np.bincount(order, minlength=n) > 0


def numbers(n: int) -> tuple[str, ...]:
    """Return the names of jobs that have none."""
    return tuple(map(str, range(1, n + 1)))


def with_far_due_dates(jobs: Jobs, undated: Bools, latest: int) -> Jobs:
    """Give the undated jobs a due date that cannot matter if no job ends after `latest`."""
    earliest = (jobs.r + jobs.p - jobs.d)[~undated]
    most_early = max(-int(earliest.min()), 0) if len(earliest) else 0
    return jobs._replace(d=np.where(undated, latest + most_early, jobs.d))
