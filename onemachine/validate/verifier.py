"""Check a onemachine certificate of optimality, in exact integers, on the standard library alone.

    python verifier.py CERTIFICATE.json

A certificate holds an instance, an order with its value, and a proof that no schedule has a smaller
value. The proof is a tree in preorder. Each step takes the top case off a stack, and closes it or
puts back cases that cover it. The proof holds if the stack ends empty.
"""

import json
import sys
from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any

Windows = dict[int, tuple[int, int]]  # job -> (release, deadline)
Starts = list[tuple[int, int, int]]  # (start, job, cost), by rising start


class CertificateError(ValueError):
    """A certificate does not prove its claim."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise CertificateError(fault)


def whole(values: Any, size: int | None = None, below: int | None = None) -> list[int]:
    """Return a list of integers: `size` of them, or indices below `below`."""
    require(type(values) is list and all(type(x) is int for x in values), "expected whole numbers")
    require(size is None or len(values) == size, "a list has the wrong length")
    require(below is None or all(0 <= x < below for x in values), "a job index is out of range")
    return list(values)


class Jobs:
    def __init__(self, data: Any) -> None:
        self.p = whole(data["processing"])
        self.n = n = len(self.p)
        self.d, self.w = whole(data["due"], n), whole(data["weight"], n)
        (start,) = whole([data["start"]])
        self.r = [max(release, start) for release in whole(data["release"], n)]
        self.arcs = [whole(pair, 2, n) for pair in data["precedences"]]
        require(
            n and min(self.p + self.w) >= 0, "there are no jobs, or a negative length or weight"
        )
        graph: TopologicalSorter[int] = TopologicalSorter()
        for before, after in self.arcs:
            graph.add(after, before)
        rank = {job: place for place, job in enumerate(graph.static_order())}
        self.arcs.sort(key=lambda arc: rank[arc[0]])

    def ends(self, order: list[int]) -> list[int]:
        """Run the jobs in this order, each as early as it can start."""
        place = {job: k for k, job in enumerate(whole(order, self.n, self.n))}
        require(len(place) == self.n, "the order does not hold each job once")
        require(all(place[a] < place[b] for a, b in self.arcs), "the order breaks a precedence")
        time, ends = min(self.r), [0] * self.n
        for job in order:
            time = ends[job] = max(time, self.r[job]) + self.p[job]
        return ends


def lateness_step(jobs: Jobs, case: Windows, kind: str, arguments: list[Any]) -> list[Windows]:
    """A case claims that some jobs can all run within their windows."""
    p = jobs.p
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
    require(kind in ("overload", "before", "after"), "a step is of an unknown kind")
    *own, begin, end = whole(arguments, 2 if kind == "overload" else 3)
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


def all_starts(jobs: Jobs, cost: Callable[[int, int], int]) -> Starts:
    """With equal lengths, an early schedule starts each job at a release plus fewer than n."""
    p, horizon = jobs.p[0], max(jobs.r) + sum(jobs.p)
    require(p > 0 and set(jobs.p) == {p}, "the lengths are not equal and positive")
    times = sorted({r + k * p for r in jobs.r for k in range(jobs.n) if r + k * p + p <= horizon})
    return [(t, j, cost(j, t + p)) for t in times for j in range(jobs.n) if t >= jobs.r[j]]


def sum_step(jobs: Jobs, limit: int, case: Starts, kind: str, arguments: list[Any]) -> list[Starts]:
    """A case claims that a schedule on some starts costs at most `limit`."""
    if kind == "split":
        job, time = whole(arguments, 2)
        whole([job], 1, jobs.n)
        return [[s for s in case if s[1] != job or (s[0] > time) == late] for late in (True, False)]
    require(kind in ("bound", "prune"), "a step is of an unknown kind")
    scale, earn = arguments
    require(whole([scale])[0] > 0, "a scale is not positive")
    # A schedule is a path of starts that do not overlap, and earns each multiplier once.
    room = limit * scale - sum(whole(earn, jobs.n))
    times = sorted({start for start, _, _ in case})
    index = {time: (k, bisect_left(times, time + jobs.p[0])) for k, time in enumerate(times)}
    arcs = [(*index[start], cost * scale - earn[job]) for start, job, cost in case]
    # The shortest paths from each time on, and up to each time. Waiting is free.
    onward, so_far = [0] * (len(times) + 1), [0] * (len(times) + 1)
    for tail, head, length in reversed(arcs):
        onward[tail] = min(onward[tail], onward[tail + 1], onward[head] + length)
    if kind == "bound":
        require(onward[0] > room, "a bound is too weak")
        return []
    for tail, head, length in arcs:
        so_far[tail] = min(so_far[tail], so_far[max(tail - 1, 0)])
        so_far[head] = min(so_far[head], so_far[tail] + length)
    return [[s for s, (t, h, x) in zip(case, arcs) if so_far[t] + x + onward[h] <= room]]


def _check(certificate: Any) -> Fraction:
    require(certificate["format"] == "onemachine-certificate", "this is not a certificate")
    require(whole([certificate["version"]]) == [1], "the version is unknown; use a newer verifier")
    data, objective = certificate["instance"], certificate["objective"]
    jobs, (value,) = Jobs(data), whole([certificate["value"]])
    time_scale, weight_scale = whole([data["time_scale"], data["weight_scale"]])
    require(min(time_scale, weight_scale) > 0, "a scale is not positive")
    cost, weighted = {
        "max-lateness": (lambda j, end: end - jobs.d[j], False),
        "total-tardiness": (lambda j, end: max(end - jobs.d[j], 0), False),
        "weighted-tardiness": (lambda j, end: jobs.w[j] * max(end - jobs.d[j], 0), True),
        "weighted-completion": (lambda j, end: jobs.w[j] * end, True),
    }[objective]
    costs = [cost(job, end) for job, end in enumerate(jobs.ends(certificate["order"]))]
    stack: list[Any]
    if objective == "max-lateness":
        require(value == max(costs), "the order does not have the stated value")
        stack = [{j: (jobs.r[j], jobs.d[j] + value - 1) for j in range(jobs.n)}]
    else:
        require(value == sum(costs), "the order does not have the stated value")
        stack = [all_starts(jobs, cost)]
    for kind, *arguments in certificate["proof"]:
        require(stack, "the proof goes on after its last case")
        if objective == "max-lateness":
            stack += lateness_step(jobs, stack.pop(), kind, arguments)
        else:
            stack += sum_step(jobs, value - 1, stack.pop(), kind, arguments)
    require(not stack, "the proof leaves a case open")
    return Fraction(value, time_scale * (weight_scale if weighted else 1))


def check(certificate: Any) -> Fraction:
    """Return the optimum that a certificate proves for its own instance, or raise."""
    try:
        return _check(certificate)
    except CertificateError:
        raise
    except (KeyError, TypeError, ValueError, CycleError) as error:
        raise CertificateError(f"the certificate is malformed ({error!r:.80})") from None


if __name__ == "__main__":
    try:
        require(len(sys.argv) == 2, "usage: python verifier.py CERTIFICATE.json")
        with open(sys.argv[1], encoding="utf-8") as file:
            print(f"verified: the optimum is {check(claim := json.load(file))}")
        print(f"of {claim['objective']}, for the jobs in the certificate", file=sys.stderr)
    except (OSError, ValueError) as problem:
        sys.exit(f"rejected: {problem}")
