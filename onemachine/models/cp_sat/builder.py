"""One machine with all of a shop's rules as a CP-SAT model, for the minimised objectives.

It is the textbook model, in working time: an interval for each job, and no overlap. A setup that
does not depend on the order is part of the interval; others make a circuit. Real times, where an
objective needs them, add the breaks that a job has passed.
"""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from onemachine.control.run import Run, StoppedError
from onemachine.models.cp_sat.route import BYTES_PER_STEP, Route
from onemachine.models.shop import ShopModel
from onemachine.problem.blends import Blend
from onemachine.problem.errors import NotApplicableError
from onemachine.problem.integers import Jobs, running
from onemachine.problem.numbers import Ints
from onemachine.problem.objectives import EarlinessTardiness, Makespan, Objective
from onemachine.problem.schedule import ends_under_rules
from onemachine.problem.sum_penalty import SumPenalty

BYTES_PER_JOB = 20_000
BYTES_PER_JOB_AND_BREAK = 6_000
BYTES_PER_PENALTY = 4_000


class Builder:
    """Builds the model of a run. Each variable is made with its value in the run's schedule.

    Attributes
    ----------
    begin
        Each job's start in working time. `start` and `end` are on the real clock.
    runs
        A literal for each job that may be rejected. The times of one that is mean nothing.
    position
        Where the times alone do not give the order, it is by these first.
    """

    def __init__(self, run: Run, horizon: int | None = None) -> None:
        jobs, shop = run.jobs, ShopModel(run, horizon)
        each = BYTES_PER_JOB + BYTES_PER_JOB_AND_BREAK * len(shop.cuts)
        each += BYTES_PER_STEP * jobs.n * shop.order_matters
        run.require_memory(each * jobs.n, "the CP-SAT model")
        self.run, self.shop, self.model = run, shop, cp_model.CpModel()
        self.horizon = shop.horizon
        self.jobs = jobs = jobs._replace(d=shop.with_undated(jobs.d))
        self.r, self.p, self.d, self.w = (column.tolist() for column in jobs.rpdw)
        # A warm start that misses a deadline is still a hint. With none, no value is passed on.
        order = run.order if run.best else run.hint
        self.warm = order is not None
        order = np.arange(jobs.n) if order is None else order
        ends = run.best[2] if run.best else ends_under_rules(run.data, order)
        self.order, self.ends = order.tolist(), ends.tolist()
        self.begins = np.where(
            running(order, jobs.n), shop.working(ends) - jobs.p, shop.earliest
        ).tolist()
        self.begin: list[cp_model.IntVar] = []
        self.position: list[cp_model.IntVar] = []
        self._passed: dict[tuple[int, int], cp_model.IntVar] = {}
        optional = run.data.optional if run.objective.rejects and not run.data.keeps_all else None
        self.runs = {
            job: self.integer(0, 1, f"job_{job}_runs", job in self.order)
            for job in ([] if optional is None else np.flatnonzero(optional).tolist())
        }
        self.route = None
        if shop.order_matters:
            self.route = Route(self.model, self.integer, shop, jobs.arcs, self.order, self.runs)
        self._place_jobs()
        for goal, limit in zip(run.data.limited, run.data.at_most):
            own = run.data.jobs._replace(d=shop.with_undated(run.data.jobs.d))
            self.model.add(self._whole(goal, own) <= limit.most)

    def _place_jobs(self) -> None:
        model, arcs = self.model, self.run.jobs.arcs
        setup = (self.route.least if self.route else self.shop.setup).tolist()
        self._busy = []
        for j, p in enumerate(self.p):
            if not (windows := self.shop.windows(j)):
                model.add_bool_or([~literal for literal in self._if(j)])
                windows = [[int(self.shop.earliest[j])] * 2]
            begin = self.integer(windows[0][0], windows[-1][1], f"start_{j}", self.begins[j])
            if len(windows) > 1:
                model.add_linear_expression_in_domain(
                    begin, cp_model.Domain.from_intervals(windows)
                )
            self.begin.append(begin)
            busy = begin - setup[j], setup[j] + p
            self._busy.append(
                model.new_optional_fixed_size_interval_var(*busy, self.runs[j], f"job_{j}")
                if j in self.runs
                else model.new_fixed_size_interval_var(*busy, f"job_{j}")
            )
        model.add_no_overlap(self._busy)
        for (a, b), lag in zip(arcs.tolist(), self.run.data.lags.tolist()):
            self._add_if(b, self.begin[a] + self.p[a] + setup[b] <= self.begin[b])
            if lag:
                self._add_if(b, self.end[a] + lag <= self.start[b])
            if a in self.runs:
                model.add_bool_and([self.runs[a]]).only_enforce_if(self._if(b))
        if self.route:
            self.route.tie_to(self.begin, arcs)
            last = int((self.shop.latest + self.shop.p).max(initial=self.shop.start))
            model.add(self._load() <= last)

    def _if(self, job: int) -> list[cp_model.IntVar]:
        """Return the literals that are true if a job runs: one, or none."""
        return [self.runs[job]] if job in self.runs else []

    def _add_if(self, job: int, constraint: Any) -> None:
        added = self.model.add(constraint)
        if job in self.runs:
            added.only_enforce_if(self.runs[job])

    def _of_rejected(self, values: Any) -> Any:
        """Return the sum of these values over the jobs that are rejected."""
        return sum(int(values[job]) * (1 - literal) for job, literal in self.runs.items())

    def circuit(self) -> Route:
        """Return the circuit, and add it first if the model had no need of one."""
        if self.route is None:
            arcs = self.jobs.arcs
            self.run.require_memory(BYTES_PER_STEP * self.jobs.n**2, "the circuit")
            self.route = Route(self.model, self.integer, self.shop, arcs, self.order, self.runs)
            if self.begin:
                self.route.tie_to(self.begin, arcs)
        return self.route

    def integer(self, low: int, high: int, name: str, hint: int) -> cp_model.IntVar:
        if self.run.stopped:
            raise StoppedError
        variable = self.model.new_int_var(low, high, name)
        if self.warm:
            self.model.add_hint(variable, int(hint))
        return variable

    def _load(self) -> Any:
        """Return the working time at which a machine that never waits has done everything."""
        return self.shop.start + sum(self.p) - self._of_rejected(self.p) + self._setups()

    def _setups(self) -> Any:
        setup = self.shop.setup.tolist()
        return self.route.total if self.route else sum(setup) - self._of_rejected(setup)

    @cached_property
    def start(self) -> list[Any]:
        return [self._real_time(j, 0) for j in range(len(self.p))]

    @cached_property
    def end(self) -> list[Any]:
        return [
            self._real_time(j, p - 1) + 1 if p > 1 and not unpausable else self._real_time(j, 0) + p
            for j, (p, unpausable) in enumerate(zip(self.p, self.shop.unpausable))
        ]

    def _real_time(self, job: int, done: int) -> Any:
        """Return the real time at which a job goes on once it has done this much work."""
        shop, work = self.shop, self.begin[job] + done if done else self.begin[job]
        if not len(shop.cuts):
            return work
        low = int(shop.earliest[job]) + done
        high = max(int(shop.latest[job]) + done, low)
        first, last = np.searchsorted(shop.cuts, [low, high], "right")
        passed = [self._reaches(job, cut - done) for cut in shop.cuts[first:last].tolist()]
        for earlier, later in pairwise(passed):
            self.model.add_implication(later, earlier)
        low, high, hint = shop.real(np.array([low, high, self.begins[job] + done])).tolist()
        time = self.integer(low, high, f"clock_{job}_{done}", hint)
        pauses = cp_model.LinearExpr.weighted_sum(
            passed, np.diff(shop.paused[first : last + 1]).tolist()
        )
        self.model.add(time == work + int(shop.paused[first]) + pauses)
        return time

    def _reaches(self, job: int, work: int) -> cp_model.IntVar:
        """Return a literal that is true just if a job begins at this working time or later."""
        if (job, work) not in self._passed:
            literal = self.integer(0, 1, f"job_{job}_from_{work}", self.begins[job] >= work)
            self.model.add(self.begin[job] >= work).only_enforce_if(literal)
            self.model.add(self.begin[job] < work).only_enforce_if(~literal)
            self._passed[job, work] = literal
        return self._passed[job, work]

    def intervals(self) -> list[cp_model.IntervalVar]:
        """Return each job's interval on the real clock."""
        if not self.run.data.in_force:
            return self._busy
        starts, found = self.shop.real(np.array(self.begins)).tolist(), []
        for j, (start, end, p) in enumerate(zip(self.start, self.end, self.p)):
            longest = p + int(self.shop.paused[-1])
            size = self.integer(p, longest, f"span_{j}", self.ends[j] - starts[j])
            times = start, size, end
            found.append(
                self.model.new_optional_interval_var(*times, self.runs[j], f"real_job_{j}")
                if j in self.runs
                else self.model.new_interval_var(*times, f"real_job_{j}")
            )
        return found

    def _last_starts(self, ends: list[int]) -> list[int]:
        return self.shop.last_start(np.array(ends, np.int64)).tolist()

    def set_deadlines(self, deadlines: list[int]) -> None:
        for begin, last in zip(self.begin, self._last_starts(deadlines)):
            self.model.add(begin <= last)

    def read_order(self, solution: list[int]) -> Ints:
        if self.route:
            return self.route.order(solution)
        begin, rank = _values(self.begin, solution), self.run.data.rank()
        position = _values(self.position, solution) if self.position else 0 * rank
        order = np.lexsort((rank, begin + self.shop.p, begin - self.shop.setup, position))
        rejected = [job for job, literal in self.runs.items() if not solution[literal.index]]
        return order[~np.isin(order, rejected)]

    def offer(self, solution: list[int]) -> None:
        """Give the run a solution's order, and its times only if waiting can pay."""
        ends = self.read_ends(solution) if self.run.waits else None
        self.run.offer(self.read_order(solution), ends)

    def read_ends(self, solution: list[int]) -> Ints:
        ends = self.shop.real_end(_values(self.begin, solution))
        return np.where(running(self.read_order(solution), len(ends)), ends, self.shop.start)

    def objective(self) -> Any:
        """Add what the run's objective needs, and return its expression, without the offset."""
        goal = self.run.objective
        if isinstance(goal, Makespan) and goal.max_lateness is not None:
            self.set_deadlines([d + goal.max_lateness for d in self.d])
        if isinstance(goal, Blend):
            return self._whole(goal, self.jobs)
        return self._expression(goal, self.jobs)

    def _whole(self, goal: Objective, jobs: Jobs) -> Any:
        """Return the expression of a sum with its offset, for the jobs before any `view`."""
        parts = goal.parts if isinstance(goal, Blend) else [(goal, 1)]
        views = [(part, part.view(jobs), times) for part, times in parts]
        terms = (k * (self._expression(part, jobs) + part.offset(jobs)) for part, jobs, k in views)
        return sum(terms, self.integer(0, 0, "nothing", 0))

    def _expression(self, goal: Objective, jobs: Jobs) -> Any:
        dot, due, weight = cp_model.LinearExpr.weighted_sum, jobs.d.tolist(), jobs.w.tolist()
        if goal.family == "total-setup":
            return self._setups() + self.integer(0, 0, "nothing", 0)
        if goal.family == "changeover-cost":
            costs = self.shop.changeovers(costs=True)
            return self.circuit().sum_of(costs) + self.integer(0, 0, "nothing", 0)
        if goal.family == "rejection-cost":
            return self._of_rejected(self.run.data.rejection) + self.integer(0, 0, "nothing", 0)
        if goal.family == "weighted-tardiness":
            # A rejected job has no share in the offset of weighted completion.
            shares = -jobs.d * jobs.w * (not goal.uses_due)
            return dot(self._misses(due, 1), weight) + self._of_rejected(shares)
        if isinstance(goal, EarlinessTardiness):
            return dot(self._misses(due, 1) + self._misses(due, -1), weight + goal.early.tolist())
        if goal.family == "weighted-late-jobs":
            return dot(self._late(due), weight)
        if isinstance(goal, SumPenalty):
            return sum(self._penalties(goal.table))
        if goal.family not in ("max-weighted-tardiness", "max-lateness", "makespan"):
            raise NotApplicableError(f"CP-SAT has no model of {goal.name}; use method 'hybrid'")
        largest = self._value(goal)
        if goal.family == "max-weighted-tardiness":
            for end, d, w in zip(self.end, due, weight):
                if d < self.horizon:
                    self.model.add(largest >= w * (end - d))
        else:
            for job, (end, d) in enumerate(zip(self.end, due)):
                self._add_if(job, largest >= (end if isinstance(goal, Makespan) else end - d))
        if isinstance(goal, Makespan) and self.route:
            self.model.add(largest >= self._load())
        return largest

    def _value(self, goal: Objective) -> cp_model.IntVar:
        """Return a variable with the range of an objective."""
        jobs = self.jobs
        ends = jobs.r + jobs.p, np.full(jobs.n, self.horizon), np.array(self.ends)
        low, high, hint = (goal.value(jobs, end) for end in ends)
        return self.integer(jobs.start if self.runs else low, high, "value", hint)

    def _misses(self, due: list[int], sign: int) -> list[cp_model.IntVar]:
        """Return each job's tardiness, or with a negative sign its earliness."""
        variables, name = [], "tardiness" if sign > 0 else "earliness"
        for j, d in enumerate(due):
            most = max(self.horizon - d if sign > 0 else d - self.r[j], 0)
            variables.append(
                self.integer(0, most, f"{name}_{j}", max(sign * (self.ends[j] - d), 0))
            )
            self._add_if(j, variables[j] >= sign * (self.end[j] - d))
        return variables

    def _penalties(self, table: Ints) -> list[cp_model.IntVar]:
        """Return each job's entry of ``table[job, end - start]``."""
        start, variables = self.shop.start, []
        if self.horizon >= start + table.shape[1]:
            raise NotApplicableError(
                f"the penalties are known up to {self.run.data.time(start + table.shape[1] - 1)}; "
                "give no later horizon"
            )
        self.run.require_memory(BYTES_PER_PENALTY * table.size, "the CP-SAT model")
        for j, row in enumerate(table.tolist()):
            hint = row[min(self.ends[j] - start, len(row) - 1)]
            variables.append(self.integer(min(row), max(row), f"penalty_{j}", hint))
            self.model.add_element(self.end[j] - start, row, variables[j])
            if j in self.runs:
                paid = self.integer(
                    min(*row, 0), max(*row, 0), f"paid_{j}", hint * (j in self.order)
                )
                self._add_if(j, paid == variables[j])
                self.model.add(paid == 0).only_enforce_if(~self.runs[j])
                variables[j] = paid
        return variables

    def _late(self, due: list[int]) -> list[cp_model.IntVar]:
        late = [self.integer(0, 1, f"late_{j}", self.ends[j] > d) for j, d in enumerate(due)]
        for j, (begin, last) in enumerate(zip(self.begin, self._last_starts(due))):
            self.model.add(begin <= last).only_enforce_if([~late[j], *self._if(j)])
        return late


class Tour(Builder):
    """The circuit alone, where times cannot matter: an asymmetric travelling salesman's problem."""

    @staticmethod
    def suits(run: Run) -> bool:
        shop, goal = ShopModel(run), run.objective
        if shop.bound.any() or len(run.jobs.arcs) or run.data.at_most:
            return False
        if goal.family == "changeover-cost" or not shop.order_matters:
            return goal.family == "changeover-cost"
        never_waits = not len(shop.cuts) and shop.earliest.max() <= shop.start
        unlimited = isinstance(goal, Makespan) and goal.max_lateness is None
        return goal.family == "total-setup" or bool(unlimited and never_waits)

    def _place_jobs(self) -> None:
        """No job needs a time."""

    def objective(self) -> Any:
        return self._load() if isinstance(self.run.objective, Makespan) else super().objective()


def _values(variables: list[cp_model.IntVar], solution: list[int]) -> Ints:
    return np.array([solution[variable.index] for variable in variables], np.int64)
