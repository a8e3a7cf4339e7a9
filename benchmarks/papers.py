"""The papers' algorithms: python -m benchmarks.papers DATA"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import onemachine as om
from benchmarks import data as sets
from benchmarks.common import main, ours, proved, seconds, table
from benchmarks.variants import trade_off
from onemachine.studies import generate


def cube(_: Path) -> None:
    """`dual-bnb` on 300,000 cube instances of each size, drawing included"""

    def count(n: int, points: list[int]) -> None:
        results = (
            om.solve(generate("cube", n, seed=seed), method="dual-bnb") for seed in range(300_000)
        )
        points.extend(result.stats["branching_points"] for result in results)

    def rows() -> Iterator[tuple[Any, ...]]:
        for n in (4, 5, 6):
            points: list[int] = []
            taken = seconds(count, n, points)
            yield n, min(points), max(points), taken

    table(("Jobs", "Fewest branching points", "Most", "Seconds"), rows())


def lateness(data: Path) -> None:
    """Other algorithms, each beside `hybrid` for max-lateness on the same instances"""
    public, printed = sets.alonso_pecina(data), sets.optima(data / "alonso-pecina")
    small = [row for row in public if len(row.jobs) <= 50]
    if listed := [row for row in small if printed.get(row.name, {}).get("published_schrage")]:
        same = sum(
            om.solve(jobs, method="schrage").value == int(printed[name]["published_schrage"])
            for name, jobs, _ in listed
        )
        print(f"Schrage's value is the published one on {same} of {len(listed)} small files.")
    few = [row for row in small if row.name[0] == "N" and len(row.jobs) <= 30]
    runs = [ours(row.jobs, "lmax", "kernel-bnb", 10, row.optimum) for row in few]
    print(f"`kernel-bnb` proves {proved(runs)}.\n")
    thousand = [row.jobs for row in public if len(row.jobs) == 1000]
    weights = np.random.default_rng(0).integers(1, 101, 1000)
    weighted = [
        om.Instance(release=x.release, processing=x.processing, due=x.due, weight=weights)
        for x in thousand
    ]

    def front(jobs: om.Instance) -> None:
        assert om.pareto(jobs, time_limit=60).complete

    def penalty(jobs: om.Instance) -> None:
        assert om.solve(jobs, "wtmax", time_limit=60).status == "optimal"

    cases = {
        "`kernel-bnb`, type N up to 30 jobs": (
            lambda x: om.solve(x, method="kernel-bnb"),
            [row.jobs for row in few],
        ),
        "dual bound, 1,000,000 jobs": (
            lambda x: om.bound(x, method="dual"),
            [generate("type-n", 10**6)],
        ),
        "polynomial front, 2,000 jobs": (
            front,
            [generate("pareto", 2000, seed=seed, short=0.9) for seed in range(10)],
        ),
        "the same, one long job first": (front, [trade_off(2000, 0)]),
        "general front, type N of 1,000": (front, thousand),
        "`max-weighted-tardiness`, the same": (penalty, weighted),
    }

    def rows() -> Iterator[tuple[Any, ...]]:
        for name, (call, instances) in cases.items():
            times = [seconds(call, jobs) for jobs in instances]
            yield (
                name,
                len(times),
                max(times),
                sum(times) / sum(seconds(om.solve, jobs) for jobs in instances),
            )

    table(("Case", "Instances", "Longest s", "Time over `hybrid`'s"), rows())


if __name__ == "__main__":
    main([cube, lateness], __doc__)
