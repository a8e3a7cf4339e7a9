"""The front of two objectives by repeated solves: the ε-constraint method, made anytime.

Each solve minimises one objective under a limit on the other (Haimes, Lasdon and Wismer 1971), and
its bound shows a region to be empty. The front is complete once those regions cover every gap
between its points. Where solves end without a proof, most of the time goes to local search on
blends, each at right angles to a wide gap (Aneja and Nair 1979), and on limits within the gaps.
Every schedule that any solve offers is considered for the front.
"""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from onemachine.control.fronts import FrontRun, Kept
from onemachine.control.run import Run
from onemachine.control.supervise import YOUNG_SECONDS
from onemachine.problem.blends import Blend
from onemachine.problem.errors import NotApplicableError, OutOfRangeError
from onemachine.problem.instance import Instance
from onemachine.problem.objectives import Objective
from onemachine.problem.schedule import Schedule
from onemachine.solving.limits import Limit, is_maximum, rejecting, with_limits
from onemachine.solving.running import execute
from onemachine.solving.table import Method

# Shares of the time limit: for a solve that seeks a proof, at first; and for one local search.
PROOF_SHARE, SEARCH_SHARE = 0.08, 0.02
# Local search gets so many times the seconds of the solves that ended without a proof.
SEARCH_PER_FAILURE = 5
# After this share of the time, the front may stay incomplete. So a gap that is wider than a share
# of the whole is halved, where it would otherwise be closed from one side.
SPREADING_TIME, WIDE_GAP = 0.25, 1 / 16
# The smaller factor of a blend is rounded to about this many steps.
FACTOR_STEPS = 16

# The methods that find a front in this way, and the local search of the first.
REPEATING, SEARCH = ("hybrid", "cp-sat"), "engines.choice:run_local_search"


def repeat_solves(front: FrontRun, method: Method) -> None:
    """Find a front. Ctrl-C, or a lack of memory in the engines, leaves the points so far."""
    try:
        _FrontSearch(front, method).run()
    except KeyboardInterrupt:
        if front.seconds < YOUNG_SECONDS:
            raise
        front.interrupted = True
    except (NotApplicableError, MemoryError):
        if not front.kept or method.name != "hybrid":
            raise
        front.stats["stopped_by"] = "memory_limit"


class Gap(NamedTuple):
    """A region that is not known to be empty: a cost below `cost`, and a level up to `high`.

    The cost is the objective that solves minimise, and the level the one that they limit. At levels
    below `low`, the region is known to be empty. `left` and `right` are the points on either side.
    """

    cost: Any
    low: Any
    high: Any
    left: Kept | None
    right: Kept | None


def _ease(goal: Objective) -> int:
    """Rank an objective as the one to limit: deadlines are easiest, and then sums without times."""
    if is_maximum(goal):
        return 2
    return -1 if goal.waits else goal.family in ("total-setup", "changeover-cost")


class _FrontSearch:
    def __init__(self, front: FrontRun, method: Method) -> None:
        self.front, self._method, self._can_search = front, method, method.name == "hybrid"
        first, second = front.goals
        self._are_maxima = is_maximum(first) and is_maximum(second)
        self._cost, self._level = (1, 0) if _ease(first) > _ease(second) else (0, 1)
        # Pairs such that no schedule has a cost below the first, and a level up to the second.
        self._empty: list[tuple[Any, Any]] = []
        self._tries: Counter[tuple[Any, ...]] = Counter()
        self._limit = front.seconds_left
        self._proof_seconds, self._search_debt = PROOF_SHARE * self._limit, 0.0
        self._is_flat = False

    def run(self) -> None:
        front = self.front
        self._minimise(self._cost, math.inf, self._points()[:1])
        if front.kept and self._goes_on():
            self._begin_other_end()
        while (gaps := self._gaps()) and self._goes_on():
            if self._search_debt > 0 and len(front.kept) > 1:
                self._search()
            else:
                self._prove(max(gaps, key=self._promise))
        front.complete = not gaps

    def _goes_on(self) -> bool:
        return bool(self.front.seconds_left and not (self.front.interrupted or self.front.stopped))

    def _points(self) -> list[Kept]:
        """Return the points by rising cost."""
        return self.front.kept[:: -1 if self._cost else 1]

    def _begin_other_end(self) -> None:
        front = self.front
        if not (front.objective.rejects and is_maximum(front.goals[self._level])):
            self._minimise(self._level, math.inf, self._points()[-1:])
        elif (optional := front.objective.optional) is not None:
            order = self._points()[-1].order  # The engines for a maximum reject no job.
            if front.admits(order := order[~optional[order]]):
                front.offer(order)

    def _gaps(self) -> list[Gap]:
        points, gaps, empty, shown = self._points(), [], sorted(self._empty), -math.inf
        for left, right in reversed(list(zip([None, *points], [*points, None]))):
            cost = right.values[self._cost] if right else math.inf
            high = left.values[self._level] - 1 if left else math.inf
            while empty and empty[-1][0] >= cost:
                shown = max(shown, empty.pop()[1])
            if shown < high:
                low = max(shown + 1, right.values[self._level] if right else -math.inf)
                gaps.append(Gap(cost, low, high, left, right))
        return gaps

    def _promise(self, gap: Gap) -> tuple[int, float]:
        """Prefer a gap that has not been tried, and then a large one."""
        area = math.inf
        if gap.left and gap.right:
            area = (gap.cost - gap.left.values[self._cost]) * (gap.high + 1 - gap.low)
        return -self._tries[gap.cost, gap.high], area

    def _prove(self, gap: Gap) -> None:
        """Solve for the point that lies next to the left one, or for one in mid-gap."""
        tries, (cost, low, high, left, right) = self._tries[gap.cost, gap.high], gap
        self._tries[cost, high] += 1
        if self._are_maxima and left:  # Many schedules share a maximum, so first lower the other.
            own = left.values[self._cost]
            if not any(below > own and level >= high for below, level in self._empty):
                self._minimise(self._level, own, [left])
                return
        points = self._points()
        span = points[0].values[self._level] - points[-1].values[self._level] if points else 0
        is_late = self.front.seconds > SPREADING_TIME * self._limit
        halves = self._is_flat or (is_late and not tries and high - low > WIDE_GAP * span)
        level = (low + high) // 2 if halves and high - low < math.inf else high
        run = self._minimise(self._cost, level, [right] if right else [])
        # The same cost at a lower level: there may be many more such steps.
        self._is_flat = left is not None and run.value == left.values[self._cost]

    def _minimise(self, side: int, most: Any, warm: Sequence[Kept]) -> Run:
        """Minimise one objective while the other is at most this, and note what that shows."""
        run, own = self._begin(*self._limited(side, most), warm), self.front.sides[side]
        # A sum that lets jobs be rejected may count its offset in.
        shift = run.objective.offset(run.jobs) - own.objective.offset(own.jobs)
        if side == self._cost:
            floors = [cost for cost, level in self._empty if level >= most]
        else:
            floors = [level + 1 for cost, level in self._empty if cost > most]
        if floors:
            run.prove(max(floors) - shift)
        self._finish(run, self._proof_seconds, self._method)
        if run.infeasible or run.bound is not None:
            bound = math.inf if run.infeasible else math.ceil(run.bound) + shift
            self._empty.append((bound, most) if side == self._cost else (most + 1, bound - 1))
        if not run.closed and self._limit == math.inf:
            self.front.stop()  # It has met the memory limit, and would again.
        elif not run.closed:
            self._search_debt += SEARCH_PER_FAILURE * run.seconds * self._can_search
            self._proof_seconds *= 1.5
        return run

    def _limited(self, side: int, most: Any) -> tuple[Instance, Objective]:
        front = self.front
        goal, other = front.goals[side], front.sides[1 - side]
        goal = rejecting(goal) if front.objective.rejects else goal
        if most == math.inf:
            return front.instance, goal
        value = Fraction(
            most + other.objective.offset(other.jobs), other.objective.scale(front.instance)
        )
        limit: Limit = front.goals[1 - side], value
        return with_limits(front.instance, [goal], [limit]), goal

    def _search(self) -> None:
        """Search between the two points that leave the largest area open, for the effort so far."""
        began, points, seconds = self.front.seconds, self._points(), SEARCH_SHARE * self._limit

        def area(pair: tuple[Kept, Kept]) -> float:
            (a, b), (c, d) = pair[0].values, pair[1].values
            return abs((a - c) * (b - d)) / 2 ** self._tries[pair[0].values, pair[1].values]

        left, right = max(pairwise(points), key=area)
        tries = self._tries[left.values, right.values]
        self._tries[left.values, right.values] += 1
        run = None
        if tries % 2 == 0 and all(goal.is_sum for goal in self.front.goals):
            with suppress(OutOfRangeError):
                warm = left if tries % 4 == 0 else right
                run = self._begin(self.front.instance, self._blend(left, right), [warm])
        if run is None:
            level = (left.values[self._level] + right.values[self._level]) / 2
            level = math.floor(level) if level > -math.inf else left.values[self._level] - 1
            run = self._begin(*self._limited(self._cost, level), [right])
        self._finish(run, seconds, replace(self._method, target=SEARCH))
        self._search_debt -= self.front.seconds - began

    def _blend(self, one: Kept, other: Kept) -> Blend:
        """Return the blend under which two points are about equally good."""
        second, first = (abs(a - b) for a, b in zip(one.values, other.values))
        unit = max(min(first, second) // FACTOR_STEPS, 1)
        factors = []
        for goal, side, factor in zip(self.front.goals, self.front.sides, (first, second)):
            times = factor // unit * side.objective.scale(self.front.instance)
            inner = goal.factors if isinstance(goal, Blend) else [(goal, Fraction(1))]
            factors += [(part, k * times) for part, k in inner]
        return Blend(factors)

    def _begin(self, jobs: Instance, goal: Objective, warm: Sequence[Kept]) -> Run:
        """Return a run that begins from the point in `warm`, if there is one."""
        front = self.front
        run = Run(jobs, goal, front.settings)
        run.begin_from(Schedule(jobs, *warm[0][1:], front.data.time_scale) if warm else front.hint)
        return run

    def _finish(self, run: Run, seconds: float, method: Method) -> None:
        front = self.front
        run.settings = replace(run.settings, time_limit=min(seconds, front.seconds_left))
        run.watcher = front.consider
        try:
            execute(run, method)
        finally:
            run.watcher = None
        front.interrupted |= run.interrupted
        front.stats["solves"] = front.stats.get("solves", 0) + 1
