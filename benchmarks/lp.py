"""The time-indexed LP and ILP."""

import math
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

import highspy
import numpy as np

import onemachine as om
from benchmarks import common
from benchmarks.data import Known, orlib
from benchmarks.rows import saved, take_options

Cut = tuple[dict[tuple[int, int], int], int]
ROUNDS, PEER_SECONDS = 5, 120.0


def solved_lp(jobs: om.Instance, optimum: float = math.inf) -> dict[str, Any]:
    lp = om.models.solve_lp(jobs, time_limit=120, threads=1)
    assert lp.value <= optimum
    return {"solved": lp.solved, "seconds": lp.seconds}


def beside_interior_point(jobs: om.Instance, optimum: float) -> dict[str, Any]:
    lp = om.models.solve_lp(jobs, threads=1)
    solver = om.models.time_indexed_highs(jobs, relaxed=True).highs
    solver.setOptionValue("solver", "ipm")
    seconds = common.seconds(solver.run)
    assert math.isclose(lp.value, solver.getObjectiveValue(), rel_tol=1e-7, abs_tol=1e-5)
    assert lp.value <= optimum
    return {"ratio": seconds / lp.seconds}


def sousa_wolsey(lp: om.models.LpResult) -> list[Cut]:
    """Either job j runs at some time from a to b, or one other job runs at all of them.

    Return each job's most violated row of this kind.
    """
    r, p = lp.instance.release, lp.instance.processing
    last, rows = r.max() + p.sum() - p, []
    for j in range(len(p)):
        most, best = 1.001, None
        for first, b in combinations(lp.start[lp.job == j], 2):
            a = first + p[j] - 1
            low, high = np.maximum(b - p + 1, r), np.minimum(a, last)
            low[j], high[j] = first, b
            used = lp.fraction[(low[lp.job] <= lp.start) & (lp.start <= high[lp.job])].sum()
            if a < b and used > most:
                most, best = used, list(map(range, low, high + 1))
        if best:
            rows.append(({(i, t): 1 for i, times in enumerate(best) for t in times}, 1))
    return rows


def rounds_beside_highs(jobs: om.Instance, optimum: float) -> dict[str, Any]:
    """HiGHS gets our cuts round by round: first the interior point method, then a warm simplex."""
    rounds: list[list[Cut]] = []

    def separate(lp: om.models.LpResult) -> list[Cut]:
        rounds.append(sousa_wolsey(lp) if len(rounds) < ROUNDS else [])
        return rounds[-1]

    lp = om.models.solve_lp(jobs, cuts=separate, threads=1)
    built = om.models.time_indexed_highs(jobs, relaxed=True)
    column = {key: k for k, key in enumerate(zip(built.job.tolist(), built.start.tolist()))}
    built.highs.setOptionValue("solver", "ipm")
    built.highs.setOptionValue("time_limit", PEER_SECONDS)  # For all its runs together.
    seconds = common.seconds(built.highs.run)
    built.highs.setOptionValue("solver", "simplex")
    for rows in filter(None, rounds):
        for terms, limit in rows:
            columns = np.array([column[key] for key in terms], np.int32)
            built.highs.addRow(-math.inf, limit, len(terms), columns, np.ones(len(terms)))
        seconds += common.seconds(built.highs.run)
    if finished := built.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        assert math.isclose(lp.value, built.highs.getObjectiveValue(), rel_tol=1e-7, abs_tol=1e-5)
    assert lp.solved
    assert lp.value <= optimum
    row = {"ratio": seconds / lp.seconds, "seconds": lp.seconds, "finished": finished}
    return row | {"cuts": sum(map(len, rounds))}


def solved_ilp(jobs: om.Instance, optimum: float) -> dict[str, Any]:
    run = common.ours(jobs, "twt", "time-indexed", 60, optimum, threads=1)
    return {"solved": run.proved, "seconds": run.seconds}


def tasks(instances: list[Known]) -> dict[str, Any]:
    return {name: {"jobs": jobs, "optimum": optimum} for name, jobs, optimum in instances}


def times(data: Path) -> None:
    """Seconds for the LP, and for method time-indexed"""

    def lines() -> Iterator[list[Any]]:
        equal = {
            n: {
                str(k): {"jobs": om.studies.generate("equal-stated", n, seed=k, p=30)}
                for k in (5, 6, 7)
            }
            for n in (100, 200)
        }
        for name, function, instances in (
            ("LP of wt40", solved_lp, tasks(orlib(data, 40))),
            ("LP of every tenth of wt100", solved_lp, tasks(orlib(data, 100)[::10])),
            *((f"LP of {n} jobs of length 30", solved_lp, equal[n]) for n in equal),
            ("ILP of every tenth of wt40", solved_ilp, tasks(orlib(data, 40)[::10])),
        ):
            rows = saved(name, function, instances)
            seconds, done = [row["seconds"] for row in rows], sum(row["solved"] for row in rows)
            yield [name, f"{done}/{len(rows)}", fmean(seconds), max(seconds)]

    common.table(("Work", "Solved", "Mean s", "Longest s"), lines())


def interior_point(data: Path) -> None:
    """Ten of wt40: the time of HiGHS's interior point method on the whole model, over ours"""
    rows = saved("interior point", beside_interior_point, tasks(orlib(data, 40)[6::13]))
    ratios = [row["ratio"] for row in rows]
    common.table(("Geometric mean", "Least"), [(geometric_mean(ratios), min(ratios))])


def cuts(data: Path) -> None:
    """Ten of wt40, up to five rounds of Sousa and Wolsey's cuts: HiGHS's time over ours"""
    rows = saved("cuts", rounds_beside_highs, tasks(orlib(data, 40)[6::13]))
    ratios = [row["ratio"] for row in rows]
    means = (fmean(row[key] for row in rows) for key in ("cuts", "seconds"))
    header = "Mean cuts", "Mean s", f"HiGHS done in {PEER_SECONDS:.0f} s", "Geometric mean", "Least"
    finished = f"{sum(row['finished'] for row in rows)}/{len(rows)}"
    common.table(header, [(*means, finished, geometric_mean(ratios), min(ratios))])


if __name__ == "__main__":
    take_options("build/rows/lp")
    common.main([times, interior_point, cuts], __doc__)
