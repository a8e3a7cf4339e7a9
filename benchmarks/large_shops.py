"""Generated shops of random sizes and shapes: python -m benchmarks.large_shops [--rows FOLDER]

Each has 4 to 15 families, and `late` from 0.1 to 0.4. The engine was tuned on seeds 900 to 999.
"""

import math
from itertools import permutations
from random import Random
from statistics import fmean, geometric_mean
from typing import Any

import numpy as np

import onemachine as om
from benchmarks import rivals
from benchmarks.common import main, table
from benchmarks.rows import saved, take_options
from onemachine.control.plain import end_tries


def draw(seed: int, least: int, most: int) -> om.Instance:
    """The number of jobs is uniform on a logarithmic scale."""
    rng = np.random.default_rng([seed, least, most])
    n = round(math.exp(rng.uniform(math.log(least), math.log(most))))
    shape = {"families": int(rng.integers(4, 16)), "late": round(rng.uniform(0.1, 0.4), 2)}
    return om.studies.generate("shop", n, seed=seed, **shape)


def measure(
    jobs: om.Instance, objective: str, method: str, limit: float, threads: int = 1
) -> dict[str, Any]:
    end_tries()
    if method == "annealer":
        return {"value": rivals.annealing(jobs, objective, limit)}
    result = om.solve(jobs, objective, method, time_limit=limit, threads=threads)
    return {"value": result.value, "gap": result.gap, "seconds": result.seconds}


def solved(sizes: tuple[int, int], seeds: int, *arguments: Any) -> list[dict[str, Any]]:
    named = dict(zip(("objective", "method", "limit", "threads"), arguments))
    tasks = {str(seed): {"jobs": draw(seed, *sizes), **named} for seed in range(seeds)}
    return saved(" ".join(map(str, (*sizes, *arguments))), measure, tasks)


def values(_: None) -> None:
    """Weighted tardiness of 60 to 2,000 jobs after 10 s: auto's value over each other's"""
    own = solved((60, 2000), 20, "twt", "auto", 10)
    rows = []
    for other in ("annealer", "local-search"):
        pairs = zip(own, solved((60, 2000), 20, "twt", other, 10))
        ratios = [(a["value"] + 1) / (b["value"] + 1) for a, b in pairs if b["value"] is not None]
        rows.append((other, len(ratios), geometric_mean(ratios), max(ratios)))
    table(("Beside", "Draws", "Geometric mean", "Most"), rows)


def gaps(_: None) -> None:
    """The proved gap on ten draws each"""
    cells = [("twt", (40, 40), 60), ("twt", (110, 130), 10), ("twt", (230, 270), 10)]
    cells += [("twt", (460, 540), 60), *((x, (90, 110), 10) for x in ("lmax", "wtmax", "wu"))]
    rows = []
    for objective, sizes, limit in cells:
        found = [100 * row["gap"] for row in solved(sizes, 10, objective, "auto", limit)]
        rows.append((objective, sum(sizes) // 2, limit, found.count(0), fmean(found), max(found)))
    table(("Objective", "Jobs", "Limit s", "Proved", "Mean gap %", "Most gap %"), rows)


def with_forbidden(jobs: om.Instance, seed: int, by_job: bool) -> om.Instance:
    """Forbid a fifth of the pairs of families, or of the jobs, whose setups stay as they are."""
    if by_job:
        table, family = jobs.changeovers, jobs.family
        matrix = [[table[a].get(b, 0) for b in family] for a in family]
        jobs = jobs.replace(family=None, loaded=None, changeovers=matrix)
    pairs = list(permutations(sorted({*(jobs.family or jobs.names)}), 2))
    return jobs.replace(forbidden=Random(seed).sample(pairs, len(pairs) // 5))


def forbidden(_: None, seeds: int = 10, limit: float = 10) -> None:
    """Weighted tardiness of 60 jobs after 10 s, with a fifth of all pairs forbidden, and none"""
    end_tries()
    shops = [draw(seed, 60, 60) for seed in range(seeds)]
    plain = [om.studies.generate("weighted", 60, seed=seed) for seed in range(seeds)]
    cases = {
        "shop": shops,
        "shop, pairs of families": [with_forbidden(x, k, False) for k, x in enumerate(shops)],
        "shop, pairs of jobs": [with_forbidden(x, k, True) for k, x in enumerate(shops)],
        "no setups": plain,
        "no setups, pairs of jobs": [with_forbidden(x, k, False) for k, x in enumerate(plain)],
    }
    rows = []
    for name, drawn in cases.items():
        om.solve(drawn[0], "twt", time_limit=1)  # Loads the compiled code.
        results = [om.solve(jobs, "twt", time_limit=limit) for jobs in drawn]
        found = [x for x in results if x.schedule]
        first = [next(step.seconds for step in x.history if step.value is not None) for x in found]
        gap, infeasible = (
            [100 * x.gap for x in found],
            [x.status for x in results].count("infeasible"),
        )
        rows.append((name, len(found), infeasible, max(first), gap.count(0), fmean(gap), max(gap)))
    header = "Schedules", "Infeasible", "Latest first one, s", "Proved", "Mean gap %", "Most gap %"
    table(("Jobs", *header), rows)


def threads(_: None) -> None:
    """The share of 10 s in which two threads reach the gap of one"""
    rows = []
    for seed in range(6):
        jobs = draw(seed, 100, 400)
        one = om.solve(jobs, "twt", time_limit=10)
        two = om.solve(jobs, "twt", time_limit=10, threads=2, gap=one.gap)
        rows.append((len(jobs), 100 * one.gap, 100 * two.gap, two.seconds / one.seconds))
    table(("Jobs", "Gap % of one", "Of two", "Share of the time"), rows)


if __name__ == "__main__":
    take_options("build/rows/large_shops")
    main([values, gaps, forbidden, threads], __doc__, data=False)
