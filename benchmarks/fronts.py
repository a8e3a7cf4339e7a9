"""Fronts of two objectives: the time to complete them, and their quality on large shops."""

from collections.abc import Iterable
from typing import Any

import numpy as np

import onemachine as om
from benchmarks.common import main, table
from onemachine.studies import generate
from onemachine.validate.crosscheck.judging import front_of

SETUPS = ("twt", "total-setup")
SEEDS, LARGE_SEEDS = range(10), range(3)
BLENDS, BLEND_SECONDS = 10, 3.0


def completing(cases: Iterable[tuple[str, om.Instance]], pair: tuple[str, str]) -> None:
    rows = []
    for name, jobs in cases:
        front = om.pareto(jobs, objectives=pair, time_limit=60)
        rows.append((name, len(front), str(front.complete), front.stats["solves"], front.seconds))
    table(("Instance", "Points", "Complete", "Solves", "Seconds"), rows)


def small(_: Any) -> None:
    """Weighted tardiness against setup time, on shops of 15 jobs"""
    completing(((f"seed {seed}", generate("shop", 15, seed=seed)) for seed in SEEDS), SETUPS)


def completion(_: Any) -> None:
    """Weighted completion against lateness, on 40 jobs of the family weighted"""
    cases = (
        (f"alpha {alpha}, seed {seed}", generate("weighted", 40, seed=seed, alpha=alpha))
        for alpha in (0, 0.5)
        for seed in LARGE_SEEDS
    )
    completing(cases, ("twc", "lmax"))


def hypervolume(points: Iterable[Any], corner: Any) -> float:
    """Return the area below the corner that these points dominate."""
    first, second = np.array(front_of(points), float).T
    return float(np.diff(first, append=corner[0]) @ (corner[1] - second))


def by_blends(jobs: om.Instance) -> list[tuple[float, ...]]:
    """The two ends, and blends that turn evenly from one to the other, scaled by their range."""

    def point(goal: Any) -> tuple[float, ...]:
        plan = om.solve(jobs, goal, time_limit=BLEND_SECONDS).schedule
        assert plan is not None
        return tuple(map(plan.value, SETUPS))

    ends = list(map(point, SETUPS))
    tardiness, setup = np.ptp(ends, axis=0).clip(1)
    shares = np.arange(1, BLENDS - 1) / (BLENDS - 1)
    factors = np.round(tardiness / setup * shares / (1 - shares), 1)
    return ends + [point({"twt": 1, "total-setup": factor}) for factor in factors]


def large(_: Any) -> None:
    """Weighted tardiness against setup time on 100 jobs: a front in 30 s, and ten blends of 3 s"""
    rows = []
    for seed in LARGE_SEEDS:
        jobs = generate("shop", 100, seed=seed)
        blends = by_blends(jobs)
        front = om.pareto(jobs, objectives=SETUPS, time_limit=BLENDS * BLEND_SECONDS)
        points = [point.values for point in front]
        both = np.array(front_of(blends) + points)
        corner = both.max(axis=0) + 0.1 * np.ptp(both, axis=0)
        ratio = hypervolume(points, corner) / hypervolume(blends, corner)
        rows.append((seed, len(points), len(front_of(blends)), f"{ratio:.3f}"))
    table(("Seed", "Points", "Points by blends", "Hypervolume over theirs"), rows)


if __name__ == "__main__":
    main([small, completion, large], __doc__, data=False)
