"""One run of one method: its inputs, its limits, and the best that it has reported.

A method is a function of a `Run`. It reads `jobs`, reports with `offer` and `prove`, and returns
when it is finished or `stopped`. Everything here is in scaled integers.
"""

import math
import threading
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from onemachine.control import shortcuts
from onemachine.control.clock import Moment, clock
from onemachine.problem.errors import InputError, NotApplicableError, SolverError, unknown
from onemachine.problem.instance import Instance
from onemachine.problem.integers import running
from onemachine.problem.limits import limit_violation
from onemachine.problem.numbers import Ints
from onemachine.problem.objectives import Objective
from onemachine.problem.result import Progress, Result, relative_gap
from onemachine.problem.schedule import (
    Schedule,
    early_schedule,
    ends_under_rules,
    faults_of,
    order_for,
    ticks,
)
from onemachine.problem.violations import of_early_ends, order_violations

# The slots of a meter, the array through which compiled code is stopped and watched: a stop flag,
# the work left in a first quick attempt, and a value and bound to show as progress.
STOP, BUDGET, VALUE, BOUND = range(4)
UNLIMITED = 2**63 - 1
UNSET = -(2**63)
_FRESH_METER = np.array([0, UNLIMITED, UNSET, UNSET], np.int64)

DEFAULT_MEMORY_LIMIT = 4 * 10**9
MOST_STEPS = 1e12
MOST_THREADS = 1024


class StoppedError(Exception):
    """Raised from deep inside a method whose run must stop. It ends the method quietly."""


def new_meter() -> Ints:
    """Return a meter that does not stop by itself."""
    return _FRESH_METER.copy()


def stopped(meter: Ints) -> bool:
    return bool(meter[STOP] or meter[BUDGET] < 0)


@dataclass(slots=True)
class Settings:
    """The arguments of `solve` that shape a run."""

    time_limit: float | None = None
    seed: int = 0
    threads: int | None = None
    gap: float = 0.0
    absolute_gap: float = 0.0
    memory_limit: float = DEFAULT_MEMORY_LIMIT
    progress: Callable[[Progress], object] | None = None
    options: dict[str, Any] = field(default_factory=dict)
    # An engine's own limit on CP-SAT, in that solver's deterministic time.
    cp_sat_time: float = math.inf

    def checked(self) -> "Settings":
        for name in ("time_limit", "gap", "absolute_gap", "memory_limit"):
            value: Any = getattr(self, name)
            if value is None and name == "time_limit":
                continue
            if not isinstance(value, (float, int, Real)) or not float(value) >= 0:
                raise InputError(f"{name} must be a number, 0 or more, not {value!r}")
        seed, threads = self.seed, self.threads
        if not isinstance(seed, (int, Integral)) or not 0 <= seed < 2**31:
            raise InputError(f"seed must be a whole number from 0 to 2^31 - 1, not {seed!r}")
        if threads is not None and not (
            isinstance(threads, Integral) and 1 <= threads <= MOST_THREADS
        ):
            raise InputError(
                f"threads must be a whole number from 1 to {MOST_THREADS:,}, not {threads!r}"
            )
        if self.progress is not None and not callable(self.progress):
            raise InputError("progress must be a function that takes a Progress")
        return self


class Run:
    """The state of one run.

    Attributes
    ----------
    data
        The instance in integers.
    jobs
        The scaled jobs, as the objective's family sees them.
    order, end, value
        The best schedule so far (at first the warm start), or None.
    hint
        The order of the warm start, also if it misses a deadline.
    bound
        The best proved bound so far, or None.
    critical
        Jobs that alone force `bound`, where the method knows them. If the run is `infeasible`,
        jobs of which one misses its deadline by at least `shortfall`.
    watcher
        Is shown the order and the ends of each schedule that is offered, from any thread.
    """

    def __init__(
        self, instance: Instance, objective: Objective, settings: Settings | None = None
    ) -> None:
        self._began = clock.now()
        self.instance = instance
        self.objective = objective.bind(instance)
        self.data = self.objective.data(instance)
        self.settings = settings or Settings()
        self.jobs = self.objective.view(self.data.jobs)
        self.meter = new_meter()
        self.shortcuts = shortcuts.allowed.get()
        self.stats: dict[str, Any] = {}
        self.best: tuple[Any, Ints, Ints] | None = None
        self.bound: Any = None
        self.warm_value: Any = None
        self.hint: Ints | None = None
        self.critical: Sequence[int] | Ints = ()
        self.infeasible = False
        self.shortfall = 0
        self.interrupted = False
        self.history: list[Progress] = []
        self.watcher: Callable[[Ints, Ints], None] | None = None
        self._last_admitted: tuple[bytes, bytes] | None = None
        self._stoppers: list[Callable[[], object]] = []
        self._reporting = threading.RLock()
        self.parent: Run | None = None
        self._scale = self.objective.scale(instance)
        self._offset = self.objective.offset(self.jobs)

    @property
    def value(self) -> Any:
        return self.best[0] if self.best else None

    @property
    def order(self) -> Ints | None:
        return self.best[1] if self.best else None

    @property
    def end(self) -> Ints | None:
        return self.best[2] if self.best else None

    def offer(self, order: Sequence[int] | Ints, end: Ints | None = None) -> Any:
        """Check a schedule, keep it if it is the best yet, and return its value.

        Without `end`, in input order, it is the order's early schedule. Only a run that
        `waits` can need another.
        """
        order = np.array(order, np.int64)
        violation = next(order_violations(self.instance, order, self.objective.optional), None)
        if violation is None:
            end, violation = self._timed(order, end)
        if violation is not None or end is None:
            raise SolverError(f"the method gave a schedule that does not count: {violation}")
        value = self.objective.score(self.jobs, order, end)
        if self.watcher is not None:
            self.watcher(order, end)
        self.keep((value, order, end))
        return value

    def keep(self, found: tuple[Any, Ints, Ints]) -> None:
        """Keep a value, order and ends that `offer` has checked, if they are the best yet."""
        with self._reporting:
            if self.best is None or self.better(found[0], self.best[0]):
                self.best = found
                self.record()

    def begin_from(self, warm_start: Any) -> None:
        """Offer a user's schedule, result or order, if there is one and it counts."""
        if isinstance(warm_start, Result):
            warm_start = warm_start.schedule
        if warm_start is None:
            return
        order = (
            order_for(self.instance, warm_start) if isinstance(warm_start, Schedule) else warm_start
        )
        try:
            order = early_schedule(self.instance, order).order
        except InputError as error:
            raise InputError(f"warm_start: {error}") from None
        if self.objective.optional is None and len(order) < self.jobs.n:
            rejected = np.delete(np.arange(self.jobs.n), order)
            order = self.data.keeping_precedences(np.append(order, rejected))
        self.hint = np.array(order)
        if self.admits(order):
            self.warm_value = self.offer(order)
        if (
            self.waits
            and isinstance(warm_start, Schedule)
            and np.array_equal(order, warm_start.order)
        ):
            _, _, end, scale = ticks(warm_start)
            if scale == self.data.time_scale and self.admits(order, end):
                value = self.offer(order, end)
                self.warm_value = value if self.warm_value is None else min(value, self.warm_value)

    @property
    def waits(self) -> bool:
        """Whether waiting may lower the objective, or a sum that is limited."""
        return self.objective.waits or any(x.terms.rewards_waiting for x in self.data.at_most)

    def admits(self, order: Ints, end: Ints | None = None) -> bool:
        """Whether an order that keeps the precedences meets all deadlines and other limits."""
        optional, n = self.objective.optional, self.jobs.n
        if len(order) < n and (optional is None or not running(order, n)[~optional].all()):
            return False
        return self._timed(order, end)[1] is None

    def _timed(self, order: Ints, end: Ints | None) -> tuple[Ints, str | None]:
        """Return the ends, by default the early ones, and why the schedule does not count."""
        data = self.data
        if end is None:
            end = ends_under_rules(data, order)
            missed = next(of_early_ends(self.instance, order, end), None) if data.rules else None
        else:
            end = np.where(running(order, self.jobs.n), end, self.jobs.start).astype(np.int64)
            missed = next(faults_of(Schedule(self.instance, order, end, data.time_scale)), None)
        missed = missed or self.objective.violation(self.jobs, order, end)
        if missed is None and data.is_limited:
            # A user's function may be slow, and what is admitted is most often offered next.
            if (key := (order.tobytes(), end.tobytes())) != self._last_admitted:
                missed = limit_violation(data, order, end)
            self._last_admitted = None if missed else key
        return end, missed

    def prove(self, bound: Any, critical: Sequence[int] | Ints = ()) -> None:
        """Report that no schedule is better than `bound`, and any jobs that alone show it."""
        if isinstance(bound, np.generic):
            bound = bound.item()
        if self.infeasible:
            return
        with self._reporting:
            if self.bound is None or self.better(self.bound, bound):
                self.critical, self.bound = critical, bound
                self.record()
            elif bound == self.bound and len(critical):
                self.critical = critical

    def prove_optimal(self) -> None:
        """Report a finished search: the best schedule is optimal, or there is none."""
        if self.best is None:
            self.infeasible = True
        else:
            self.prove(self.best[0])

    def better(self, a: Any, b: Any) -> bool:
        return bool(a > b if self.objective.maximise else a < b)

    @property
    def stopped(self) -> bool:
        """Whether the method must report what it has and return."""
        return stopped(self.meter)

    @property
    def closed(self) -> bool:
        """Whether value and bound are as close as the user asked for."""
        return self.infeasible or self.within_gap(self.value, self.bound)

    @property
    def done(self) -> bool:
        return self.closed or self.stopped

    def within_gap(self, value: Any, bound: Any) -> bool:
        if value is None or bound is None:
            return False
        if not self.better(bound, value):
            return True
        gap, absolute = self.settings.gap, self.settings.absolute_gap
        if absolute and abs(value - bound) / self._scale <= absolute:
            return True
        return bool(gap) and (relative_gap(value + self._offset, bound + self._offset) or 0) <= gap

    @property
    def seconds(self) -> float:
        return clock.now() - self._began

    @property
    def seconds_left(self) -> float:
        limit = self.settings.time_limit
        return math.inf if limit is None else max(limit - self.seconds, 0.0)

    def on_stop(self, stopper: Callable[[], object]) -> None:
        """Have `stopper` called, from another thread and repeatedly, once the run must stop."""
        self._stoppers.append(stopper)

    def stop(self) -> None:
        self.meter[STOP] = 1
        for stopper in self._stoppers:
            stopper()

    def count_from(self, began: Moment) -> None:
        """Let the time limit cover work that was done for this run before it was made."""
        self._began = began

    def child(self, objective: Objective, instance: Instance | None = None) -> "Run":
        """Return a run for another problem, to the proved optimum, that stops with this one."""
        own = self.settings
        settings = Settings(own.time_limit, own.seed, own.threads, memory_limit=own.memory_limit)
        child = Run(self.instance if instance is None else instance, objective, settings)
        vars(child).update(meter=self.meter, _stoppers=self._stoppers, _began=self._began)
        child.shortcuts = self.shortcuts
        return child

    def fork(self) -> "Run":
        """Return this run for one more thread. It reports here, but learns nothing from here."""
        fork = copy(self)
        fork.meter, fork.stats, fork.parent = new_meter(), {}, self
        fork.settings = replace(self.settings, threads=1)
        vars(fork)["_stoppers"] = []
        self.on_stop(fork.stop)
        return fork

    @property
    def work(self) -> int:
        """A count whose rise is the work done: about one a nanosecond in the shop's engine."""
        return -int(self.meter[BUDGET])

    def spend(self, work: float) -> None:
        """Count work that compiled code has not put on the meter."""
        self.meter[BUDGET] -= int(work)

    def is_small(self, most_jobs: int) -> bool:
        """Whether an engine may take a shortcut that is for up to this many jobs."""
        return self.shortcuts and self.jobs.n <= most_jobs

    def require_memory(self, size: float, what: str, instead: str = "hybrid") -> None:
        """Refuse to build `what` if its estimated size in bytes passes the memory limit."""
        limit = self.settings.memory_limit
        if size > limit:
            raise NotApplicableError(
                f"{what} would take about {min(size, 1e99) / 1e9:.3g} GB, more than the memory "
                f"limit of {limit / 1e9:.3g} GB; use method {instead!r} or raise the limit"
            )

    def require_patience(self, steps: float, what: str, instead: str = "hybrid") -> None:
        """Refuse work of this many elementary steps if it would take hours and has no limit."""
        if steps > MOST_STEPS and self.seconds_left == math.inf:
            raise NotApplicableError(
                f"{what} would take about {min(steps, 1e99):.0e} steps; "
                f"use method {instead!r} or set a time limit"
            )

    def choice(self, option: str, choices: Sequence[Any]) -> Any:
        """Return one of the method's own options. The first choice is the default."""
        value = self.settings.options.get(option, choices[0])
        if not isinstance(value, str | int | np.generic) or value not in choices:
            raise unknown(option, value, map(str, choices))
        return value

    def to_user(self, value: Any) -> Any:
        """Return a scaled objective value in the user's units."""
        if value is None:
            return None
        value += self._offset
        return value if self._scale == 1 else value / self._scale

    def schedule(self) -> Schedule | None:
        best = self.best
        return best and Schedule(self.instance, best[1], best[2], self.data.time_scale)

    def record(self, value: Any = None, bound: Any = None) -> None:
        """Add to the history if the best value or bound, or those given for display, have moved."""
        if (parent := self.parent) is not None:
            if self.best is not None:
                parent.keep(self.best)
            if self.bound is not None:
                parent.prove(self.bound, self.critical)
            return
        if value is None or (self.best and self.better(self.best[0], value)):
            value = self.value
        if bound is None or (self.bound is not None and self.better(bound, self.bound)):
            bound = self.bound
        now = Progress(self.seconds, self.to_user(value), self.to_user(bound))
        if self.history:
            _, last_value, last_bound = self.history[-1]
            if last_value is not None and (value is None or self.better(last_value, now.value)):
                now = now._replace(value=last_value)
            if last_bound is not None and (bound is None or self.better(now.bound, last_bound)):
                now = now._replace(bound=last_bound)
            if now[1:] == (last_value, last_bound):
                return
        self.history.append(now)
