"""Weighted tardiness in other shapes: python -m benchmarks.shapes DATA [--workers 2]

Each part saves its rows in build/shapes as they finish, and a rerun does only the missing ones.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean, median
from typing import Any

import numpy as np

import onemachine as om
from benchmarks import data as sets
from benchmarks.common import main, peak_megabytes, plain_cp_sat, table
from benchmarks.rows import saved, take_options
from onemachine.control.plain import end_tries
from onemachine.studies import generate

LIMIT = 10
# Tardiness factors and ranges of due dates, as in Potts and Van Wassenhove (1985).
CLASSES = [(0.4, 0.2), (0.4, 0.6), (0.6, 0.4), (0.8, 0.6), (0.6, 1.0)]
DENSITIES = (0.005, 0.02, 0.05, 0.1, 0.2)


def drawn(
    n: int, k: int, longest: int = 100, releases: bool = False, density: float = 0
) -> om.Instance:
    """Draw class k. Releases spread over half the total length, and come before the due dates."""
    rng, (factor, spread) = np.random.default_rng([n, k]), CLASSES[k % len(CLASSES)]
    p, w = rng.integers(1, longest + 1, n), rng.integers(1, 11, n)
    d = (p.sum() * (1 - factor + spread * rng.uniform(-0.5, 0.5, n))).clip(0).astype(int)
    r = np.minimum(rng.integers(0, p.sum() // 2, n), d) * releases
    arcs = np.argwhere(np.triu(rng.random((n, n)) < density, 1)).tolist() if density else []
    return om.Instance(release=r, processing=p, due=d, weight=w, precedences=arcs)


def measure(jobs: om.Instance, limit: float) -> dict[str, Any]:
    end_tries()  # Or a worker's first solve would begin in plain Python, on the clock.
    result = om.solve(jobs, "twt", time_limit=limit)
    row = {"value": result.value, "bound": result.bound, "gap": 100 * result.gap}
    return row | {"seconds": result.seconds, "MB": peak_megabytes()}


def solved(name: str, cases: Sequence[om.Instance], limit: float = LIMIT) -> list[dict[str, Any]]:
    tasks = {str(k): {"jobs": jobs, "limit": limit} for k, jobs in enumerate(cases)}
    return saved(name.replace(",", ""), measure, tasks)


def summary(groups: dict[str, list[om.Instance]], limit: float = LIMIT) -> None:
    def lines() -> Iterator[tuple[Any, ...]]:
        for name, cases in groups.items():
            rows = solved(name, cases, limit)
            gaps, times = ([row[key] for row in rows] for key in ("gap", "seconds"))
            proved, memory = f"{gaps.count(0)}/{len(gaps)}", max(row["MB"] for row in rows)
            yield name, proved, median(times), median(gaps), max(gaps), memory

    table(("Instances", "Proved", "Median s", "Median gap %", "Most gap %", "Peak MB"), lines())


def fine(_: Path) -> None:
    """Lengths up to 100,000, 10 s each"""
    summary(
        {
            f"{n} jobs{', releases' * late}": [drawn(n, k, 100_000, late) for k in range(5)]
            for n in (40, 100)
            for late in (False, True)
        }
    )


def precedences(_: Path) -> None:
    """Precedences of densities 0.005 to 0.2, 10 s each"""
    summary(
        {
            f"{n} jobs, precedences": [drawn(n, k, density=DENSITIES[k // 2]) for k in range(10)]
            for n in (50, 80)
        }
    )


def many(_: Path) -> None:
    """10,000 jobs, 10 s each"""
    summary(
        {
            f"10,000 jobs{', releases' * late}": [drawn(10_000, k, 100, late) for k in range(4)]
            for late in (False, True)
        }
    )


def equal(_: Path) -> None:
    """1,000 jobs of length 30, 60 s each"""
    families = ("equal-stated", "equal-inferred", "equal-tight")
    summary({x: [generate(x, 1000, seed=seed, p=30) for seed in range(4)] for x in families}, 60)


def geiger(data: Path) -> None:
    """Geiger's 25 instances of 1,000 jobs, 20 s each"""
    known = sets.optima(folder := data / "geiger")
    best = [int(row["best_known"]) for row in known.values()]
    rows = solved("geiger", [om.read(folder / f"{x}.txt", columns="p,w,d") for x in known], 20)
    assert all(row["bound"] <= value for row, value in zip(rows, best)), "wrong answer"
    excess = [100 * (row["value"] / value - 1) for row, value in zip(rows, best)]
    gaps, reached = [row["gap"] for row in rows], sum(x <= 0 for x in excess)
    table(
        ("Best known reached", "Mean excess %", "Median gap %", "Most gap %"),
        [(f"{reached}/{len(rows)}", fmean(excess), median(gaps), max(gaps))],
    )


def peer(_: Path) -> None:
    """Plain CP-SAT beside us, 10 s each"""
    cases = {
        "100 jobs, lengths up to 100,000": drawn(100, 2, 100_000),
        "80 jobs, density 0.05": drawn(80, 2, density=0.05),
        "1,000 jobs, releases": generate("weighted", 1000),
    }
    rows = zip(cases.items(), solved("peer", list(cases.values())))
    lines = (
        (name, row["gap"], (plain_cp_sat(jobs, "twt", LIMIT).value or np.inf) / row["value"])
        for (name, jobs), row in rows
    )
    table(("Instance", "Our gap %", "CP-SAT's value over ours"), lines)


if __name__ == "__main__":
    take_options("build/shapes")
    main([fine, precedences, many, equal, geiger, peer], __doc__)
