"""Check a onemachine certificate, in exact integers, on the standard library alone.

    python verifier.py CERTIFICATE.json

A certificate holds an instance, a schedule with its value, and a proof that no schedule has a
smaller value, or one below a stated bound; or no schedule, and a proof that there is none.

`Jobs` states the rules, and `Goal` the objectives. `Paths` is the proof that takes them all. Two
more kinds of proof reach larger instances: `lateness_step` for maxima, and `Sums` for tardiness
with no rule of a shop. No float occurs but `inf`, which stands for "impossible".
"""

import json
import re
import sys
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from graphlib import TopologicalSorter
from itertools import accumulate, pairwise, permutations, product
from math import gcd, inf, lcm
from typing import Any

# Limits on what a certificate may ask for. Soundness needs none of them.
MOST_BYTES, MOST_DIGITS, MOST_STARTS, MOST_LINKS = 200_000_000, 100, 5_000_000, 50_000_000
MOST_HELD, MOST_WORK = 200_000_000, 3_000_000_000  # In links; a job or a start counts as ten.
MOST_JOBS_IN_PATHS, MOST_CELLS, MOST_LABELS, MOST_IN_CUT = 10_000, 40_000_000, 4_000_000, 8
# How many cases each kind of step leaves, and the types of its arguments.
Steps = dict[str, tuple[int, list[type]]]
LATENESS_STEPS: Steps = {"overload": (0, [int, int]), "squeezed": (0, [int]), "only": (1, [list])}
LATENESS_STEPS |= {"before": (2, [int, int, int]), "after": (2, [int, int, int])}
SUM_STEPS: Steps = {"bound": (0, [int, list]), "prune": (1, [int, list])}
SUM_STEPS |= {"pairs": (1, []), "split": (2, [int, int])}

KEYS = {"format", "version", "objective", "instance", "order", "value", "proof"}
PLAIN_KEYS = {"release", "processing", "due", "deadline", "weight", "precedences", "start"}
PLAIN_KEYS |= {"time_scale", "weight_scale"}
SHOP_KEYS = {"breaks", "pausable", "fixed_start", "lags", "setup", "setup_after_release", "kind"}
SHOP_KEYS |= {"changeovers", "changeover_costs", "earliness_weight", "rejection_cost"}
# The unit of each objective, as powers of the units of time and of weight.
MAXIMA = {"max-lateness": (1, 0), "max-weighted-tardiness": (1, 1), "makespan": (1, 0)}
PLAIN_SUMS = {"total-tardiness": (1, 0), "weighted-tardiness": (1, 1)}
PLAIN_SUMS |= {"weighted-completion": (1, 1)}
SUMS = PLAIN_SUMS | {"weighted-late-jobs": (0, 1), "earliness-tardiness": (1, 1)}
SUMS |= {"total-completion": (1, 0), "late-jobs": (0, 0)}
SUMS |= {"makespan": (1, 0), "total-setup": (1, 0)}
SUMS |= {"changeover-cost": (0, 1), "rejection-cost": (0, 1)}

Spend = Callable[[int], None]  # Counts work, and raises if there is too much.
Windows = dict[int, tuple[int, int]]  # job -> (release, deadline)
Labels = dict[tuple[int, int], int]  # (time, kind) -> cost
Graph = dict[int, Any]  # start -> the starts that may come next; () before the step "pairs"
FIRST, LAST = -2, -1  # The two ends of every path, after the step "pairs".


class CertificateError(ValueError):
    """A certificate does not prove its claim."""


class TooLargeError(CertificateError):
    """A certificate asks for more than the limits allow."""


class FalseClaimError(CertificateError):
    """The search met a schedule that the certificate says does not exist."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise CertificateError(fault)


def at_most(size: int, most: int, what: str) -> None:
    if size > most:
        raise TooLargeError(f"the certificate is too large: it needs over {most:,} {what}")


def whole(values: Any, size: int | None = None, below: int | None = None) -> list[int]:
    """Return a list of integers: `size` of them, or indices below `below`."""
    require(type(values) is list and all(type(x) is int for x in values), "expected whole numbers")
    require(size is None or len(values) == size, "a list has the wrong length")
    require(below is None or all(0 <= x < below for x in values), "a job index is out of range")
    require(max(map(abs, values), default=0) < 10**MOST_DIGITS, "a number is too large")
    return list(values)


def with_blanks(values: Any, size: int, blank: Any) -> list[Any]:
    """Return a list of integers, with `blank` in place of each null."""
    require(type(values) is list, "expected a list")
    whole([0 if x is None else x for x in values], size)
    return [blank if x is None else x for x in values]


class Jobs:
    """The instance, in working time: the clock with its breaks cut out, on which no job pauses.

    A job and its own setup make a block of `length`. Every "begin" below is that of a block, and
    lies between the job's `first` and `last`. Between two blocks lies the `gap` of their kinds,
    which is inf if one may not follow the other. The last row of `gap` is for the first job.
    """

    def __init__(self, data: Any) -> None:
        self.p = p = whole(data["processing"])
        self.n = n = len(p)
        require(n, "there are no jobs")

        def column(key: str, blank: Any) -> list[Any]:
            return with_blanks(data.get(key, [None] * n), n, blank)

        (self.start,), self.w = whole([data["start"]]), whole(data["weight"], n)
        self.r = [max(release, self.start) for release in whole(data["release"], n)]
        self.due, self.early = with_blanks(data["due"], n, None), column("earliness_weight", 0)
        self.setup, self.rejection = column("setup", 0), column("rejection_cost", inf)
        self.length = [setup + size for setup, size in zip(self.setup, p)]
        self.pausable = whole(data.get("pausable", [1] * n), n, 2)
        self._read_kinds(data)
        self._read_precedences(data)
        self._read_breaks(data.get("breaks", []))
        given = (p, self.w, self.early, self.setup, self.rejection, *self.gap, *self.price)
        require(min(map(min, given)) >= 0, "a length, setup, weight or cost is negative")

        (waits,) = whole([data.get("setup_after_release", 0)], 1, 2)
        self.opens = [self.working(r) if waits else self.start for r in self.r]
        fixed, deadline = column("fixed_start", None), column("deadline", None)
        ready = [self.working(r if x is None else max(r, x)) for r, x in zip(self.r, fixed)]
        self.first = [max(ready[j] - self.setup[j], self.opens[j]) for j in range(n)]
        self.horizon = self._horizon(max(ready))
        self.d = [self.real(self.horizon) if d is None else d for d in self.due]
        self.last = [self.horizon - length for length in self.length]
        for j in range(n):
            if deadline[j] is not None:
                self.last[j] = min(self.last[j], self.last_begin(j, deadline[j]))
            if fixed[j] is not None:
                self.last[j] = min(self.last[j], self.working(fixed[j] + 1) - 1 - self.setup[j])

    def _read_kinds(self, data: Any) -> None:
        rows = data.get("changeovers", [[0], [0]])
        self.kinds = kinds = len(rows) - 1
        self.kind = whole(data.get("kind", [0] * self.n), self.n, kinds)
        self.gap = [with_blanks(row, kinds, inf) for row in rows]
        prices = data.get("changeover_costs", [[0] * kinds] * len(rows))
        self.price = [whole(row, kinds) for row in prices]
        require(len(prices) == len(rows), "a list has the wrong length")

    def _read_precedences(self, data: Any) -> None:
        require(type(data["precedences"]) is list, "expected a list")
        self.arcs = [whole(pair, 2, self.n) for pair in data["precedences"]]
        lags = whole(data.get("lags", [0] * len(self.arcs)), len(self.arcs))
        require(min(lags, default=0) >= 0, "a lag is negative")
        self.after: list[list[tuple[int, int]]] = [[] for _ in self.p]  # (successor, lag)
        graph: TopologicalSorter[int] = TopologicalSorter()
        for (before, after), lag in zip(self.arcs, lags):
            graph.add(after, before)
            self.after[before].append((after, lag))
        self.in_turn = list(graph.static_order())
        self.arcs = [[a, b] for a in self.in_turn for b, _ in self.after[a]]

    def _read_breaks(self, breaks: Any) -> None:
        """Break k lies at the working time `at[k]`, and those before it last `lost[k]` in all."""
        require(type(breaks) is list, "expected a list")
        edges = [self.start - 1, *(edge for pair in breaks for edge in whole(pair, 2))]
        require(all(a < b for a, b in pairwise(edges)), "the breaks do not rise from the start")
        self.begins = [begin for begin, _ in breaks]
        self.lost = [0, *accumulate(end - begin for begin, end in breaks)]
        self.at = [begin - lost for begin, lost in zip(self.begins, self.lost)]

    def _horizon(self, ready: int) -> int:
        """Return a working time by which some best schedule has ended, if there is any.

        Once all are released and none can be early, a job need wait only for its lag, its
        changeover, and a stretch of work that is long enough for it.
        """
        dues = [
            self.working(d) for d, early in zip(self.due, self.early) if early and d is not None
        ]
        gaps = [max((x for x in into if x < inf), default=0) for into in zip(*self.gap)]
        lags = [0] * self.n
        for b, lag in (arc for arcs in self.after for arc in arcs):
            lags[b] = max(lags[b], lag)
        unbroken = [p for p, pausable in zip(self.p, self.pausable) if not pausable]
        longest = max(unbroken, default=0)
        short, wait = 0, longest if self.at else 0
        for a, b in pairwise(self.at):  # `short` sums a run of stretches that are too short.
            short = short + b - a if b - a < longest else 0
            wait = max(wait, longest + short)
        work = sum(self.length) + sum(gaps[kind] for kind in self.kind)
        return int(max([ready, *dues]) + work + sum(lags) + len(unbroken) * wait)

    def real(self, time: int) -> int:
        """Return the real time at which work goes on from here: after a break, if one is here."""
        return time + self.lost[bisect_right(self.at, time)]

    def working(self, real: int) -> int:
        """Return the first working time that is no earlier than a real time."""
        k = bisect_right(self.begins, real)
        return max(real - self.lost[k], self.at[k - 1]) if k else real

    def end(self, j: int, begin: int) -> int:
        """Return a job's real end: before a break, unless it has no length and so starts after."""
        time = begin + self.length[j]
        return time + self.lost[bisect_right(self.at, time - 1 if self.p[j] else time)]

    def last_begin(self, j: int, end: int) -> int:
        """Return the last begin from which a job ends by a real time."""
        return (self.working(end) if self.p[j] else self.working(end + 1) - 1) - self.length[j]

    def ripe(self, j: int, end: int, lag: int) -> int:
        """Return the first begin at which a job starts no sooner than `lag` after a real end."""
        return self.working(end + lag) - self.setup[j]

    def fit(self, j: int, begin: int, spend: Spend) -> int:
        """Return the first begin from this one on at which no break falls where it may not."""
        if not self.pausable[j]:
            k = bisect_right(self.at, begin + self.setup[j])
            while k < len(self.at) and self.at[k] < begin + self.length[j]:
                begin, k = self.at[k] - self.setup[j], k + 1
                spend(10)
        return begin

    def start_times(self) -> list[int]:
        """An early schedule starts each job at a release plus the lengths of some other jobs."""
        # Larger numbers could be chosen to share one hash, which would make these sets crawl.
        at_most(max(map(abs, self.r)) + sum(self.p), 2**62, "units of time")
        sums, most = {0}, sum(self.p) - min(self.p)
        for p in self.p:
            sums |= {s + p for s in sums if s + p <= most}
            at_most(len(sums) * self.n, MOST_STARTS, "pairs of job and start time")
        times: set[int] = set()
        for r in set(self.r):
            times.update(r + s for s in sums)
            at_most(len(times) * self.n, MOST_STARTS, "pairs of job and start time")
        return sorted(times)


def factors_of(objective: Any) -> dict[str, Fraction]:
    """Read an objective's name, or a blend such as "makespan + 2.5*total-setup"."""
    unknown = f"the objective is not one of {', '.join(MAXIMA | SUMS)}, or a blend"
    require(type(objective) is str and len(objective) < 1000, unknown)
    factors: dict[str, Fraction] = defaultdict(Fraction)
    for part in objective.split(" + "):
        factor, _, name = part.rpartition("*")
        require(name in SUMS or objective in MAXIMA, unknown)
        require(part == name or re.fullmatch(r"[0-9]{1,30}(\.[0-9]{1,30})?", factor), unknown)
        factors[name] += Fraction(factor or 1)
    return factors


class Goal:
    """An objective in whole numbers, `unit` of which make one of the user's.

    A maximum has no costs: a limit on it is a deadline for each job. With `is_free` a sum has none
    either, and says only which jobs may be rejected.
    """

    def __init__(self, jobs: Jobs, name: str, scales: list[int], is_free: bool = False) -> None:
        self.jobs, self.name, self.is_sum = jobs, name, name not in MAXIMA and not is_free
        require(min(scales) > 0, "a scale is not positive")
        for part in (parts := factors_of(name)):
            of_time, of_weight = (MAXIMA | SUMS)[part]
            parts[part] /= scales[0] ** of_time * scales[1] ** of_weight
        self.unit = lcm(*(factor.denominator for factor in parts.values()))
        k = {part: int(parts.get(part, 0) * self.unit) * self.is_sum for part in SUMS}
        dated, tardy = [d is not None for d in jobs.due], k["weighted-tardiness"]
        tardy += k["earliness-tardiness"]
        self.late = [(tardy * w + k["total-tardiness"]) * has for w, has in zip(jobs.w, dated)]
        self.flag = [
            (k["weighted-late-jobs"] * w + k["late-jobs"]) * has for w, has in zip(jobs.w, dated)
        ]
        self.early = [k["earliness-tardiness"] * a * has for a, has in zip(jobs.early, dated)]
        self.rate = [k["weighted-completion"] * w + k["total-completion"] for w in jobs.w]
        self.fee, self.closing = [k["total-setup"] * setup for setup in jobs.setup], k["makespan"]
        self.link: list[list[Any]] = [
            [k["total-setup"] * x + k["changeover-cost"] * y if x < inf else inf for x, y in row]
            for row in map(zip, jobs.gap, jobs.price)
        ]
        self.must = [cost == inf or "rejection-cost" not in parts for cost in jobs.rejection]
        for a, b in reversed(jobs.arcs):  # A job runs only if its predecessors do.
            self.must[a] |= self.must[b]
        self.reject = [
            0 if x else k["rejection-cost"] * y for x, y in zip(self.must, jobs.rejection)
        ]

    def rising_cost(self, j: int, end: int) -> int:
        """Return a job's cost without its earliness. It never falls as the end grows."""
        late = end - self.jobs.d[j]
        cost = self.fee[j] + self.rate[j] * end
        return int(cost + self.flag[j] + self.late[j] * late if late > 0 else cost)

    def cost(self, j: int, end: int) -> int:
        early = self.jobs.d[j] - end
        return int(self.rising_cost(j, end) + (self.early[j] * early if early > 0 else 0))

    def value(self, order: Any, starts: Any, spend: Spend) -> int:
        """Check a schedule and return its value. Without starts, each job is as early as it can."""
        jobs, order = self.jobs, whole(order, None, self.jobs.n)
        place = {job: k for k, job in enumerate(order)}
        left_out = [j for j in range(jobs.n) if j not in place]
        is_whole = len(place) == len(order) and not any(self.must[j] for j in left_out)
        require(is_whole, "the order does not hold each job once")
        is_kept = all(place.get(a, inf) < place[b] for a, b in jobs.arcs if b in place)
        require(is_kept, "the order breaks a precedence")
        starts = [None] * len(order) if starts is None else whole(starts, len(order))
        time, kind, first, ends = jobs.start, jobs.kinds, list(jobs.first), {}
        total = sum(self.reject[j] for j in left_out)
        for j, start in zip(order, starts):
            require((gap := jobs.gap[kind][jobs.kind[j]]) < inf, "the order has a forbidden pair")
            begin = jobs.fit(j, max(max(time, jobs.opens[j]) + gap, first[j]), spend)
            if start is not None:
                begin = jobs.fit(j, max(begin, jobs.working(start) - jobs.setup[j]), spend)
                require(jobs.real(begin + jobs.setup[j]) == start, "the order cannot start so")
            require(begin <= jobs.last[j], "the order misses a deadline or a fixed start")
            ends[j] = jobs.end(j, begin)
            for b, lag in jobs.after[j]:
                first[b] = max(first[b], jobs.ripe(b, ends[j], lag))
            total += self.link[kind][jobs.kind[j]] + self.cost(j, ends[j])
            time, kind = begin + jobs.length[j], jobs.kind[j]
        late = {j: end - jobs.due[j] for j, end in ends.items() if jobs.due[j] is not None}
        if self.name == "max-lateness":
            return int(max(late.values()))
        if self.name == "max-weighted-tardiness":
            return int(max([0, *(jobs.w[j] * late[j] for j in late)]))
        makespan = max(ends.values(), default=jobs.start)
        return int(makespan if self.name == "makespan" else total + self.closing * makespan)

    def windows(self, below: int | None) -> tuple[list[int], list[int]]:
        """Return each job's first and last begin, in a schedule with a maximum below a value."""
        jobs, first, last = self.jobs, list(self.jobs.first), list(self.jobs.last)
        for j, (d, w) in enumerate(zip(jobs.due, jobs.w)):
            if below is None or self.is_sum:
                break
            if self.name == "makespan":
                last[j] = min(last[j], jobs.last_begin(j, below - 1))
            elif self.name == "max-weighted-tardiness" and below <= 0:
                last[j] = first[j] - 1
            elif d is not None and (per := 1 if self.name == "max-lateness" else w):
                last[j] = min(last[j], jobs.last_begin(j, d + (below - 1) // per))
        for a in jobs.in_turn:
            for b, lag in jobs.after[a]:
                first[b] = max(first[b], jobs.ripe(b, jobs.end(a, first[a]), lag))
        for a in reversed(jobs.in_turn):
            for b, lag in (arc for arc in jobs.after[a] if self.must[arc[0]]):
                last[a] = min(last[a], jobs.last_begin(a, jobs.real(last[b] + jobs.setup[b]) - lag))
        return first, last


class Paths:
    """The step "paths": a search of all schedules, pruned by a Lagrangian bound.

    A path is a run of blocks that keeps the windows and the gaps, and ends by `until`. It may skip
    jobs and repeat them, though not at once. Its length is `scale` times its cost, less the
    multiplier `u` of each job that it runs, plus the prices of the cuts.

    Take the rest of any schedule, from some job on. Its cost times `scale` is at least the length
    of a path that begins with that job, plus the multipliers of all jobs that had not yet run.
    `exact[j][t]` is the least such length for job j at begin t, and `onward` at t or later. The
    tables count times from the machine's start, and their last column stands for all later ones.
    """

    def __init__(self, goal: Goal, below: int | None, arguments: list[Any], spend: Spend) -> None:
        scale, multipliers, cuts, until = arguments
        self.goal, self.jobs, self.spend, jobs = goal, goal.jobs, spend, goal.jobs
        self.scale, until = whole([scale, until])
        require(scale > 0, "a scale is not positive")
        self.u, self.size = whole(multipliers, jobs.n), max(until - jobs.start, 0)
        require(type(cuts) is list, "expected a list")
        for cut in cuts:
            require(type(cut) is list and 4 <= len(cut) <= MOST_IN_CUT, "a cut is not valid")
            job, begin, end, price, *others = whole(cut)
            has_jobs = all(0 <= j < jobs.n for j in (job, *others))
            require(has_jobs and begin <= end and price >= 0, "a cut is not valid")
        at_most(jobs.n, MOST_JOBS_IN_PATHS, "jobs in paths")
        at_most(abs(jobs.start) + abs(jobs.horizon), 2**62, "units of time")
        prices = [goal.closing, *goal.late, *goal.early, *goal.rate, *goal.flag, *goal.fee]
        prices += [*goal.reject, *(x for row in goal.link for x in row if x < inf)]
        rate, given = scale * max(prices), max(*map(abs, self.u), *(cut[3] for cut in cuts), 0)
        at_most(max(rate, given), 2**200, "as a price")
        farthest = max(map(abs, [jobs.start, jobs.real(jobs.horizon), *jobs.d]))
        words = 1 + (rate * farthest + given).bit_length() // 90  # Long numbers take more room.
        sets = {frozenset(jobs.kind[j] for j in (cut[0], *cut[4:])) for cut in cuts}
        pairs = len({pair for kinds in sets for pair in permutations(kinds, 2)})
        rows = jobs.n + 3 * jobs.kinds + pairs
        at_most(rows * self.size * words, MOST_CELLS, "pairs of job and time")
        # With no time from one begin to the next, paths could go round in circles.
        instant = [min(row) == 0 for row in jobs.gap]
        self.off = [not jobs.length[j] and instant[jobs.kind[j]] for j in range(jobs.n)]
        self.short_cuts = {jobs.kind[j] for j in range(jobs.n) if self.off[j]}
        spend(30 * jobs.n * self.size + 3 * jobs.kinds**2 * (self.size + 3 * len(self.short_cuts)))
        spend(100 * len(cuts) + 5 * pairs * self.size)
        self.first, self.last = goal.windows(below)
        self.limit = below - 1 if goal.is_sum and below is not None else 0
        self.into = list(zip(zip(*jobs.gap), zip(*goal.link)))  # A kind's gaps and links.
        self._narrow_and_cap()
        self._tabulate(cuts)

    def _narrow_and_cap(self) -> None:
        """Drop the begins and rejections that cost too much. A job left out must cost its `u`."""
        jobs, goal, first, last = self.jobs, self.goal, self.first, self.last

        def rising(j: int, begin: int) -> int:
            return goal.rising_cost(j, jobs.end(j, begin))

        unrun = [inf if must else cost for must, cost in zip(goal.must, goal.reject)]
        least = [min(rising(j, first[j]), unrun[j]) for j in range(jobs.n)]
        spare = self.limit - sum(least) - goal.closing * jobs.start
        self.needed = [cost > spare + own for cost, own in zip(unrun, least)]
        for j in range(jobs.n):
            begins = range(first[j], last[j] + 1) if first[j] <= last[j] else range(0)
            last[j] = first[j] + bisect_right(begins, spare + least[j], key=partial(rising, j)) - 1
            unseen = max(first[j], jobs.start + self.size + 1 - jobs.length[j])
            unseen = first[j] if self.off[j] else unseen
            cost = rising(j, unseen) if unseen <= last[j] else inf
            cost = cost if self.needed[j] else min(cost, unrun[j])
            if cost < inf:
                self.u[j] = min(self.u[j], self.scale * int(cost))

    def _prices(self, marks: list[tuple[int, int]]) -> list[int]:
        """Return, for each time, the sum of the prices whose marks lie after it."""
        steps = [0] * (self.size + 2)
        for time, price in marks:
            steps[min(max(time - self.jobs.start, 0), self.size + 1)] += price
        return list(accumulate(reversed(steps[1:])))[::-1]

    def _tabulate(self, cuts: list[list[int]]) -> None:
        jobs, goal, size = self.jobs, self.goal, self.size
        scale, origin = self.scale, jobs.start
        # A cut: job j begins within [a, b) no more often than a set of kinds is entered before b,
        # less the times that it is left before j could end. A turn within the set does neither.
        own: dict[Any, list[tuple[int, int]]] = defaultdict(list)
        entries, exits, within = own.copy(), own.copy(), own.copy()
        gap, link = self._turns()
        for j, a, b, price, *others in cuts:
            own[j] += [(b, price), (a, -price)]
            kinds, left = {jobs.kind[i] for i in (j, *others)}, min(a + jobs.length[j], b)
            for k in kinds:
                entries[k].append((b, -price))
                exits[k].append((left, price))
            for k, to in permutations(kinds, 2):
                if gap[k][to] < inf:
                    within[k, to] += [(b - gap[k][to], price), (left, -price)]
        self.exact: list[list[Any]] = []
        members = defaultdict(list)
        for j in range(jobs.n):
            row, prices = [inf] * (size + 2), self._prices(own[j])
            last = min(self.last[j], origin + size - jobs.length[j])
            for begin in range(self.first[j], last + 1):
                if jobs.pausable[j] or jobs.fit(j, begin, self.spend) == begin:
                    cost = scale * goal.cost(j, jobs.end(j, begin))
                    row[begin - origin] = cost - self.u[j] + prices[begin - origin]
            self.exact.append(row)
            if not self.off[j]:
                members[jobs.kind[j]].append((j, jobs.length[j], row))
            self.spend(0)
        busy = sum(length for length, must in zip(jobs.length, goal.must) if must)
        ends = (jobs.real(origin + max(t, busy) - 1) + 1 for t in range(size + 1))
        stop = [scale * goal.closing * end for end in ends]
        prices_of = {k: (self._prices(entries[k]), self._prices(exits[k])) for k in members}
        nothing = self._prices([])
        turns = {
            (k, to): (gap[k][to], scale * link[k][to], self._prices(x) if x else nothing)
            for k, to in product(members, repeat=2)
            for x in [within.get((k, to))]
        }
        enter = self._sweep(members, prices_of, turns, stop)
        anyhow = [*map(min, zip(stop, *enter.values())), stop[-1]]
        for j, row in enumerate(self.exact):
            if self.off[j]:
                row[:] = anyhow
            elif self.last[j] + jobs.length[j] > origin + size:
                unseen = max(size + 1 - jobs.length[j], 0)
                row[unseen:] = [stop[-1]] * (size + 2 - unseen)
        self.onward = [list(accumulate(reversed(row), min))[::-1] for row in self.exact]

    def _turns(self) -> tuple[Any, Any]:
        """Return the gaps and links by kinds. A job that is off the paths may lie between two."""
        gap, link = self.jobs.gap, self.goal.link
        for via in self.short_cuts:
            gap, link = (
                [[min(x, row[via] + y) for x, y in zip(row, table[via])] for row in table]
                for table in (gap, link)
            )
        return gap, link

    def _sweep(self, members: Any, prices_of: Any, turns: Any, stop: list[int]) -> dict[int, Any]:
        """Add the shortest way on to each entry of `exact`, backwards in time. Return `enter`.

        For a kind and a time, `enter` is the least length if the machine gets ready for that kind
        then, `leave` that after a visit, and `stay` the two least by different jobs within a visit.
        """
        size = self.size
        enter = {k: [inf] * (size + 2) for k in members}
        leave: dict[int, list[Any]] = {k: [inf] * (size + 1) for k in members}
        stay: dict[int, list[Any]] = {k: [(inf, None, inf)] * (size + 2) for k in members}
        shortest = {k: min(length for _, length, _ in members[k]) for k in members}
        ways = {k: [(*turns[k, to], enter[to]) for to in members if to != k] for k in members}
        for t in reversed(range(size + 1)):
            self.spend(0)
            for k, (entering, leaving) in prices_of.items():
                if (free := t + shortest[k]) <= size:
                    on = [
                        link + within[free] + to[free + gap]
                        for gap, link, within, to in ways[k]
                        if free + gap <= size
                    ]
                    leave[k][free] = min(stop[free], leaving[free] + min(on, default=inf))
                (best, by, second), (gap, link, _) = stay[k][t + 1], turns[k, k]
                for j, length, row in members[k]:
                    if row[t] == inf:
                        continue
                    rest = leave[k][t + length]
                    if (then := t + length + gap) <= size:
                        one, its_job, other = stay[k][then]
                        rest = min(rest, link + (other if its_job == j else one))
                    if (through := row[t] + rest) < best:
                        best, by, second = through, j, second if by == j else best
                    elif through < second and by != j:
                        second = through
                    row[t] = through + entering[t]
                stay[k][t], enter[k][t] = (best, by, second), best + entering[t]
        return enter

    def search(self, limit: int, most_labels: int) -> None:
        """Raise if a schedule within the windows costs `limit` or less.

        A label is the working time, the last job's kind and the cost of a partial schedule. Its
        state is the set of jobs that are settled, and the begins that lags still hold back.
        """
        jobs, goal, n = self.jobs, self.goal, self.jobs.n
        must = sum(1 << j for j in range(n) if self.needed[j])
        needs, nearest = [0] * n, [min(into) for into in zip(*jobs.gap)]
        for a, b in jobs.arcs:
            needs[b] |= 1 << a
        # After its time here a job can no longer run. It is settled then, if none waits for it.
        lapses = sorted(
            (self.last[j] - nearest[jobs.kind[j]] if nearest[jobs.kind[j]] < inf else -inf, j)
            for j in range(n)
            if self.needed[j] or not jobs.after[j]
        )
        times, lapsed = [t for t, _ in lapses], [0, *accumulate(1 << j for _, j in lapses)]
        if not must and sum(goal.reject) + goal.closing * jobs.start <= limit:
            raise FalseClaimError("the claim is false: it is better to run no job")
        layer: dict[Any, Labels] = {(0, ()): {(jobs.start, jobs.kinds): 0}}
        while layer:
            following: dict[Any, Labels] = defaultdict(dict)
            count = 0
            while layer:
                (settled, held), labels = layer.popitem()
                left = [j for j in range(n) if not settled >> j & 1]
                room = self.scale * limit - sum([self.u[j] for j in left])
                free = [j for j in left if not needs[j] & ~settled]
                self.spend(5 * (n + len(held)))
                for j, begin, cost in self._extensions(labels, dict(held), free, room):
                    end, time, done = jobs.end(j, begin), begin + jobs.length[j], settled | 1 << j
                    cost += goal.cost(j, end)
                    gone = lapsed[bisect_left(times, time)] & ~done
                    count += 1 + len(held) + len(jobs.after[j]) + n // 200
                    if gone & must:
                        continue
                    if not must & ~done:
                        self.spend(n)
                        rejected = sum([goal.reject[i] for i in left]) - goal.reject[j]
                        if cost + rejected + goal.closing * end <= limit:
                            raise FalseClaimError("the claim is false: a schedule does better")
                    if gone:
                        cost += sum([goal.reject[i] for i in left if gone >> i & 1])
                    lags = [*held, *((b, jobs.ripe(b, end, lag)) for b, lag in jobs.after[j])]
                    waiting = tuple(sorted(x for x in lags if x[1] > time)) if lags else ()
                    own, label = following[done | gone, waiting], (time, jobs.kind[j])
                    own[label] = min(own.get(label, cost), cost)
                    at_most(count, most_labels, "labels at once")
            layer = following

    def _extensions(
        self, labels: Labels, held: dict[int, int], free: list[int], room: int
    ) -> Iterator[tuple[int, int, int]]:
        """Yield each next job, its begin and the cost before its own, unless the bound forbids."""
        jobs, goal, origin, beyond = self.jobs, self.goal, self.jobs.start, self.size + 1
        for j in free:
            self.spend(len(labels) * (4 + len(labels).bit_length()))
            (gaps, links), opens = self.into[jobs.kind[j]], jobs.opens[j]
            ways = [
                (cost + links[kind], (time if time > opens else opens) + gaps[kind])
                for (time, kind), cost in labels.items()
            ]
            first, taken = max(self.first[j], held.get(j, origin)), self.last[j] + 1
            onward = self.onward[j]
            for cost, ready in sorted(ways):
                if ready >= taken:
                    continue
                begin, spare = max(ready, first), room - self.scale * cost
                while begin < taken and onward[min(begin - origin, beyond)] <= spare:
                    self.spend(50 + jobs.n // 2 + 10 * (len(held) + len(jobs.after[j])))
                    if (begin := jobs.fit(j, begin, self.spend)) >= taken:
                        break
                    if self.exact[j][min(begin - origin, beyond)] <= spare:
                        yield j, begin, cost
                    if not goal.early[j] or jobs.end(j, begin) >= jobs.d[j]:
                        break  # To wait longer would gain nothing.
                    begin += 1
                taken = ready  # From here on, this label does better than the dearer ones.


def lateness_step(jobs: Jobs, case: Windows, kind: str, arguments: list[Any]) -> list[Windows]:
    """A case claims that some jobs can all run within their windows."""
    p = jobs.length
    arcs = [(a, b) for a, b in jobs.arcs if a in case and b in case]
    for a, b in arcs:
        case[b] = max(case[b][0], case[a][0] + p[a]), case[b][1]
    for a, b in reversed(arcs):
        case[a] = case[a][0], min(case[a][1], case[b][1] - p[b])
    if kind == "only":  # If all the jobs fit, so do these.
        (members,) = arguments
        return [{job: case[job] for job in whole(members, None, jobs.n)}]
    if kind == "squeezed":
        (job,) = whole(arguments, 1, jobs.n)
        require(case[job][0] + p[job] > case[job][1], "a squeezed job fits its window")
        return []
    *own, begin, end = arguments
    whole(own, None, jobs.n)
    inside = [j for j, (r, d) in case.items() if r >= begin and d <= end and j not in own]
    work = sum(p[j] for j in inside)
    require(inside and begin + work + sum(p[j] for j in own) > end, "a set is not overloaded")
    if kind == "overload":
        return []
    # The job has no room between two of the jobs inside, so it runs before or after them all.
    release, deadline = case[own[0]]
    before = case | {own[0]: (release, min(deadline, end - work))}
    after = case | {own[0]: (max(release, begin + work), deadline)}
    return [after, before] if kind == "before" else [before, after]


class Sums:
    """A case claims that the best schedule costs less than `value`, and is a path of its graph.

    The best schedule is one and the same in all cases: of the cheapest, that with the least list of
    (start time, rank) in running order. Precedences are ignored, which can only lower the optimum.
    """

    def __init__(self, jobs: Jobs, cost: Callable[[int, int], int], value: int, spend: Any) -> None:
        self.jobs, self.cost, self.spend, r, p = jobs, cost, spend, jobs.r, jobs.p
        self.rank = [(min(jobs.d[j], jobs.last[j] + p[j]), j) for j in range(jobs.n)]
        # In the best schedule's order: at one time, jobs of length zero run first, and by rank.
        in_turn = sorted(range(jobs.n), key=lambda j: (p[j], self.rank[j]))
        self.starts: list[tuple[int, int, int]] = []  # (time, job, cost)
        for t in jobs.start_times():
            spend(10 * jobs.n)
            fitting = [j for j in in_turn if r[j] <= t <= jobs.last[j]]
            self.starts += [(t, j, cost(j, t + p[j])) for j in fitting]
        # Every sum of these costs is a multiple of their common divisor.
        self.limit = value - max(gcd(value, *(start[2] for start in self.starts)), 1)
        self.everything: Graph = dict.fromkeys(range(len(self.starts)), ())
        self.starts += [(0, jobs.n, 0)] * 2  # FIRST and LAST run no job, and cost nothing.

    def step(self, case: Graph, kind: str, arguments: list[Any]) -> list[Graph]:
        starts = self.starts
        if kind == "pairs":
            return [self.pairs([k for k in case if k != FIRST])]
        if kind == "split":
            job, time = arguments
            whole([job], 1, self.jobs.n)
            return [
                {k: case[k] for k in case if starts[k][1] != job or (starts[k][0] > time) == late}
                for late in (True, False)
            ]
        scale, multipliers = arguments
        require(scale > 0, "a scale is not positive")
        # A schedule is a path that subtracts each multiplier once.
        multipliers = [*whole(multipliers, self.jobs.n), 0]
        length = {k: starts[k][2] * scale - multipliers[starts[k][1]] for k in case}
        within = self.within_pairs if FIRST in case else self.within_starts
        left = within(case, length, self.limit * scale - sum(multipliers), kind == "prune")
        require(kind == "prune" or not left, "a bound is too weak")
        return [] if kind == "bound" else [left]

    def within_starts(self, case: Graph, length: dict[int, int], room: int, prune: bool) -> Any:
        """Say if a path is no longer than `room`; to prune, return the starts on such paths.

        A path is any rising list of starts that do not overlap.
        """
        times = [self.starts[k][0] for k in case]
        ends = [self.starts[k][0] + self.jobs.p[self.starts[k][1]] for k in case]
        heads = [bisect_left(times, end, at + 1) for at, end in enumerate(ends)]
        arcs = list(zip(range(len(case)), heads, length.values()))
        onward, so_far = [0] * (len(arcs) + 1), [0] * (len(arcs) + 1)
        for at, head, own in reversed(arcs):
            onward[at] = min(onward[at + 1], own + onward[head])
        if not prune:
            return onward[0] <= room
        for at, head, own in arcs:
            so_far[at + 1] = min(so_far[at + 1], so_far[at])
            so_far[head] = min(so_far[head], so_far[at] + own)
        return {k: () for k, (at, h, x) in zip(case, arcs) if so_far[at] + x + onward[h] <= room}

    def within_pairs(self, case: Graph, length: dict[int, int], room: int, prune: bool) -> Any:
        """The same for paths along the links, from FIRST to LAST."""
        onward = {LAST: 0}
        for k in reversed(case):
            if ways := [onward[v] for v in case[k] if v in onward]:
                onward[k] = length[k] + min(ways)
        if not prune:
            return FIRST in onward and onward[FIRST] <= room
        so_far, left = {FIRST: 0}, {}
        for k in case:
            if k in so_far:
                spent = so_far[k] + length[k]
                left[k] = [v for v in case[k] if v in onward and spent + onward[v] <= room]
                for v in left[k]:
                    if v not in so_far or spent < so_far[v]:
                        so_far[v] = spent
        return left

    def pairs(self, members: list[int]) -> Graph:
        """Link each start to those that can follow it at once in the best schedule."""
        jobs, starts, cost, rank = self.jobs, self.starts, self.cost, self.rank
        r, p, begin = jobs.r, jobs.p, min(jobs.r)
        makespan = begin  # No schedule ends before that in the order of release.
        for release, size in sorted(zip(r, p)):
            makespan = max(makespan, release) + size
        at = defaultdict(list)
        for k in members:
            at[starts[k][0]].append((k, *starts[k][1:]))
        ends = [starts[k][0] + p[starts[k][1]] for k in members]
        opening = [(starts[k][0], k) for k in members if starts[k][0] == r[starts[k][1]]]

        def after_waiting(end: int) -> list[int]:
            """A wait ends at the next job's release, and has no room for a job released in it."""
            self.spend(2 * jobs.n)
            fits = min((r[j] + max(p[j], 1) for j in range(jobs.n) if r[j] > end), default=end)
            return [k for time, k in opening if end < time < fits] + [LAST] * (end >= makespan)

        waits = {end: after_waiting(end) for end in set(ends)}
        at_most(sum(len(at[end]) + len(waits[end]) for end in ends), MOST_LINKS, "links")
        graph = {FIRST: after_waiting(begin - 1)}
        for k, end in zip(members, ends):
            time, i, first = starts[k]
            self.spend(5 * len(at[end]))
            graph[k] = links = list(waits[end])
            for v, j, second in at[end]:
                if r[j] <= time and time + p[j] <= jobs.last[i]:  # The two could swap.
                    gain = first + second - cost(j, time + p[j]) - cost(i, end + p[j])
                    if gain > 0 or (gain == 0 and rank[j] < rank[i]):
                        continue
                if j != i:
                    links.append(v)
        return graph


def follow(goal: Goal, below: int | None, proof: Any, spend: Spend) -> Iterator[None]:
    """Check a proof that is a tree in preorder, and yield after each step.

    Each step takes the top case off a stack, and closes it or puts back cases that cover it. The
    proof holds if the stack ends empty.
    """
    jobs, kinds, cases = goal.jobs, SUM_STEPS if goal.is_sum else LATENESS_STEPS, 1
    least = (goal.cost(j, jobs.r[j] + jobs.p[j]) for j in range(jobs.n))
    if goal.is_sum and not proof and below is not None and sum(least) >= below:
        return  # Each job costs the least that it can.
    for kind, *arguments in proof:  # First the form, which takes no time.
        require(kind in kinds, "a step is of an unknown kind")
        require(cases, "the proof goes on after its last case")
        leaves, form = kinds[kind]
        cases += leaves - 1
        require(list(map(type, arguments)) == form, f'a step "{kind}" has the wrong arguments')
        for argument in arguments:
            whole(argument if type(argument) is list else [argument])
    require(not cases, "the proof leaves a case open")

    def size(case: Any) -> int:
        return 10 * len(case) + sum(map(len, case.values()))

    step: Any
    if goal.is_sum and below is not None:
        sums = Sums(jobs, goal.rising_cost, below, spend)
        root, step = sums.everything, sums.step
    else:
        first, last = goal.windows(below)
        root = {j: (first[j], last[j] + jobs.length[j]) for j in range(jobs.n) if goal.must[j]}
        step = partial(lateness_step, jobs)
    stack = [(root, held := size(root))]
    for kind, *arguments in proof:
        case, its_size = stack.pop()
        spend(its_size + 10 * len(jobs.arcs))
        held -= its_size
        for new in step(case, kind, arguments):
            stack.append((new, size(new)))
            at_most(held := held + stack[-1][1], MOST_HELD, "entries at once")
        yield
    require(not stack, "the proof leaves a case open")


def _require_form(certificate: Any) -> None:
    is_one = isinstance(certificate, dict) and certificate.get("format") == "onemachine-certificate"
    require(is_one, "this is not a certificate")
    (version,) = whole([certificate["version"]])
    require(version in (1, 2, 3), "the version is unknown; use a newer verifier")
    data, proof, is_new = certificate.get("instance", {}), certificate.get("proof"), version == 3
    missing = KEYS - certificate.keys() or PLAIN_KEYS - {"deadline"} - data.keys()
    require(not missing, f"the certificate is malformed: it lacks {', '.join(sorted(missing))}")
    unknown = certificate.keys() - KEYS - ({"starts", "bound"} if is_new else set())
    unknown |= data.keys() - PLAIN_KEYS - (SHOP_KEYS if is_new else set())
    require(not unknown, f"it has {sorted(unknown)!r:.80}, which no proof takes into account")
    require(type(proof) is list and all(type(x) is list for x in proof), "a step is not a list")
    require(("deadline" in data) == (version > 1), "deadlines are listed from version 2 on")
    require(version > 1 or (proof and ["pairs"] not in proof), "this proof needs version 2")
    factors_of(name := certificate["objective"])
    is_old = name in ("max-lateness", *PLAIN_SUMS) and ["paths"] not in (x[:1] for x in proof)
    require(is_new or is_old, "this proof needs version 3")


def _check(certificate: Any, progress: Any, most_labels: int) -> tuple[Fraction, Fraction] | None:
    _require_form(certificate)
    data, proof, done, work = certificate["instance"], certificate["proof"], 0, 0

    def spend(more: int) -> None:
        nonlocal work
        at_most(work := work + more, MOST_WORK, "operations")
        if progress:
            progress(done, len(proof))

    order, value, below = certificate["order"], certificate["value"], None
    is_infeasible = order is None and value is None and certificate.keys() == KEYS
    scales = whole([data["time_scale"], data["weight_scale"]])
    goal = Goal(Jobs(data), certificate["objective"], scales, is_infeasible)
    if not is_infeasible:
        value, below = whole([value, certificate.get("bound", value)])
        found = goal.value(order, certificate.get("starts"), spend)
        require(value == found, "the order does not have the stated value")
        require(below <= value, "the bound is above the value")
    if len(proof) == 1 and proof[0][:1] == ["paths"]:
        paths = Paths(goal, below, proof[0][1:], spend)
        paths.search(paths.limit, most_labels)
    else:
        is_plain = goal.name in PLAIN_SUMS and data.keys() <= PLAIN_KEYS
        require(is_plain or not goal.is_sum, 'this claim needs the one step "paths"')
        for _ in follow(goal, below, proof, spend):
            done += 1
    return None if below is None else (Fraction(below, goal.unit), Fraction(value, goal.unit))


def check_bound(
    certificate: Any, progress: Any = None, most_labels: int = MOST_LABELS
) -> tuple[Fraction, Fraction] | None:
    """Return the lower bound and the value that a certificate proves for its instance, or raise.

    None means that there is no schedule. `progress(steps_done, steps)` is called often.
    """
    try:
        return _check(certificate, progress, most_labels)
    except CertificateError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise CertificateError(f"the certificate is malformed ({error!r:.80})") from None


def check(certificate: Any, progress: Any = None) -> Fraction | None:
    """Like `check_bound`, for a certificate of an optimum or of infeasibility."""
    is_bound = isinstance(certificate, dict) and "bound" in certificate
    require(not is_bound, "the certificate is of a bound, not of an optimum; use verify_bound")
    proved = check_bound(certificate, progress)
    return None if proved is None else proved[1]


def parse(text: str | bytes) -> Any:
    """Read JSON, but no key twice: a reader would see one value, and the check another."""

    def once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        require(len(dict(pairs)) == len(pairs), "a key is given twice")
        return dict(pairs)

    at_most(len(text), MOST_BYTES, "bytes")
    return json.loads(text, object_pairs_hook=once)


if __name__ == "__main__":
    try:
        require(len(sys.argv) == 2, "usage: python verifier.py CERTIFICATE.json")
        with open(sys.argv[1], "rb") as file:
            proved = check_bound(claim := parse(file.read(MOST_BYTES + 1)))
        if proved is None:
            print("verified: infeasible")
        elif "bound" in claim:
            print(f"verified: a lower bound of {proved[0]}, and a schedule of {proved[1]}")
        else:
            print(f"verified: the optimum is {proved[1]}")
        print(f"of {claim['objective']}, for the jobs in the certificate", file=sys.stderr)
    except (OSError, ValueError, RecursionError) as problem:
        sys.exit(f"rejected: {problem}")
