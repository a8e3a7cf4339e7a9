"""1|r_j, p_j=p|Σ w_j T_j for agreeable data, and Σ w_j U_j, by Baptiste's programs. O(n⁷).

F_k(s, e) is the least cost of the jobs up to k released in [s, e), run within [s + p, e]. Job k
splits it in two at its start (Baptiste 1999 and 2000; Gafarov and Werner 2018).
"""

import numpy as np

from onemachine.compiled.arrays import count_below, empty, full
from onemachine.compiled.jit import INFINITY, compiled, tick
from onemachine.control.run import Run
from onemachine.problem.numbers import Ints
from onemachine.problem.start_times import theta

GIVEN_UP = -1


class Program:
    """The times and costs of a run. Each solve may forbid starts and leave jobs out."""

    def __init__(self, run: Run, solves_per_time: bool = False) -> None:
        jobs, grid = run.jobs, theta(run.jobs)
        size = grid.size + 2
        run.require_memory((8 + jobs.n) * size**2, "Baptiste's table")
        run.require_patience(jobs.n * size ** (3 + solves_per_time) / 10, "Baptiste's program")
        self.run, self.p, points = run, int(jobs.p[0]), grid.points()
        self.times = np.concatenate(([points[0] - self.p], points, [points[-1] + self.p]))
        run.stats["start_times"] = len(points)

    def tardiness(self) -> Ints:
        """Return each job's cost at each time."""
        jobs = self.run.jobs
        ends = np.minimum(self.times + self.p, jobs.horizon)
        cost = jobs.w[:, None] * np.maximum(ends - jobs.d[:, None], 0)
        return np.where(self.times + self.p > jobs.horizon, INFINITY, cost)

    def solve(self, numbering: Ints, cost: Ints, give_up: Ints | None = None) -> tuple[int, Ints]:
        """Return the least cost of these jobs, and their starts: INFINITY for those given up."""
        give_up = np.full(len(numbering), INFINITY) if give_up is None else give_up[numbering]
        r = self.run.jobs.r[numbering]
        return _solve(r, self.p, self.times, cost[numbering], give_up, self.run.meter)


@compiled
def _solve(
    r: Ints, p: int, times: Ints, cost: Ints, give_up: Ints, meter: Ints
) -> tuple[int, Ints]:
    n, m = len(r), len(times)
    # Job k changes F(s, e) only for s < split[k] <= e. Its choices there begin at offset[k].
    split, offset, later = empty(n), full(n + 1, 0), empty(m)
    for k in range(n):
        split[k] = count_below(times, r[k] + 1)
        offset[k + 1] = offset[k] + split[k] * (m - split[k])
    for t in range(m):
        later[t] = count_below(times, times[t] + p)
    table, choices, row = np.zeros((m, m), np.int64), np.empty(offset[n], np.int32), empty(m)
    for k in range(n):
        width = m - split[k]
        for s in range(split[k]):
            choice = choices[offset[k] + s * width :]
            for e in range(split[k], m):
                row[e] = table[s, e] + min(give_up[k], INFINITY - table[s, e])
                choice[e - split[k]] = GIVEN_UP
            for t in range(max(split[k] - 1, later[s]), m):
                if cost[k, t] < INFINITY - table[s, t]:
                    base, first = table[s, t] + cost[k, t], later[t]
                    best, rest, chosen = row[first:], table[t, first:], choice[first - split[k] :]
                    for e in range(m - first):
                        better = base + rest[e] < best[e]
                        best[e] = base + rest[e] if better else best[e]
                        chosen[e] = t if better else chosen[e]
            for e in range(split[k], m):
                table[s, e] = row[e]
            if tick(meter, width * width):
                return INFINITY, row[:0]
    # The later jobs' starts cut the line into the windows of the earlier ones.
    starts, cut = full(n, INFINITY), full(m, 0)
    cut[0] = cut[m - 1] = 1
    for k in range(n - 1 if table[0, m - 1] < INFINITY else -1, -1, -1):
        s, e = split[k] - 1, split[k]
        while not cut[s]:
            s -= 1
        while not cut[e]:
            e += 1
        t = choices[offset[k] + s * (m - split[k]) + e - split[k]]
        if t != GIVEN_UP:
            starts[k], cut[t] = times[t], 1
    return table[0, m - 1], starts


def by_due_date(run: Run) -> Ints:
    return np.lexsort((-run.jobs.w, run.jobs.d))


def _offer(run: Run, numbering: Ints, found: tuple[int, Ints], exact: bool) -> None:
    value, starts = found
    if value < INFINITY:
        run.offer(numbering[np.argsort(starts, kind="stable")])
        if exact:
            run.prove(value)


def run_tardiness(run: Run) -> None:
    program, numbering = Program(run), by_due_date(run)
    _offer(run, numbering, program.solve(numbering, program.tardiness()), exact=True)


def run_heuristic(run: Run) -> None:
    by_weight = run.choice("numbering", ("weight", "due")) == "weight"
    numbering = np.lexsort((run.jobs.d, -run.jobs.w)) if by_weight else by_due_date(run)
    program = Program(run)
    _offer(run, numbering, program.solve(numbering, program.tardiness()), exact=False)


def run_late_jobs(run: Run) -> None:
    program, numbering = Program(run), by_due_date(run)
    cost = np.where(program.times + program.p > run.jobs.d[:, None], INFINITY, 0)
    _offer(run, numbering, program.solve(numbering, cost, run.jobs.w), exact=True)
