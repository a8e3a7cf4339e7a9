"""Earliness, and a second goal: python -m benchmarks.earliness DATA"""

import csv
import math
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

import onemachine as om
from benchmarks.common import Timed, main, ours, plain_cp_sat, proved, table, versus
from onemachine.control.clock import clock
from onemachine.studies import generate

SIZES = (10, 20, 50, 100, 200, 500, 1000)
# Of the sets with more jobs than this, only the first of the ten is run, at its four due dates.
LARGEST_IN_FULL = 100
SEEDS = range(10)


def biskup_feldmann(data: Path, n: int) -> Iterator[tuple[int, om.Instance, int]]:
    """Yield each instance of n jobs, with its number in the file and its published upper bound."""
    folder = data / "common-due-date"
    numbers = np.array((folder / f"sch{n}.txt").read_text().split(), int)
    blocks = numbers[1:].reshape(numbers[0], -1)[:, 1:]
    with open(folder / "upper_bounds.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["name"] == f"sch{n}"]
    for row in rows:
        p, early, late = blocks[int(row["index"]) - 1].reshape(n, 3).T
        due = math.floor(Fraction(row["h"]) * int(p.sum()))
        jobs = om.Instance(processing=p, due=due, weight=late, earliness_weight=early)
        yield int(row["index"]), jobs, int(row["upper_bound"])


def common_due_date(data: Path) -> None:
    """Biskup and Feldmann's instances, 10 s each"""

    def rows() -> Iterator[tuple[Any, ...]]:
        for n in SIZES:
            known = [row for row in biskup_feldmann(data, n) if n <= LARGEST_IN_FULL or row[0] == 1]
            own = [ours(jobs, "et", limit=10) for _, jobs, _ in known]
            signs = [np.sign(run.value - row[2]) for run, row in zip(own, known)]
            times = [run.seconds for run in own]
            yield n, proved(own), *map(signs.count, (-1, 0, 1)), fmean(times), max(times)

    table(("Jobs", "Proved", "Below published", "Equal", "Above", "Mean s", "Longest s"), rows())


def distinct_due_dates(_: Path) -> None:
    """50 jobs with releases and their own due dates, 30 s each"""
    own: list[Timed] = []
    peer: list[Timed] = []

    def rows() -> Iterator[tuple[Any, ...]]:
        for seed in SEEDS:
            drawn = generate("weighted", 50, seed=seed)
            jobs = om.Instance(
                processing=drawn.processing,
                release=drawn.release,
                due=drawn.due,
                weight=drawn.weight,
                earliness_weight=np.random.default_rng(seed).integers(1, 11, len(drawn)),
            )
            own.append(mine := ours(jobs, "et", limit=30))
            peer.append(theirs := plain_cp_sat(jobs, "et", 30))
            yield seed, mine.value, proved([mine]), mine.seconds, theirs.value, proved([theirs])

    table(("Seed", "Our value", "Proved", "Seconds", "CP-SAT's value", "Proved"), rows())
    print()
    table(("Proved", "CP-SAT"), [(proved(own), versus(peer, own))])


def two_stages(_: Path) -> None:
    """40 jobs, maximum lateness and then weighted tardiness, 10 s each"""
    own = []
    for seed in SEEDS:
        jobs, began = generate("weighted", 40, seed=seed), clock.now()
        result = om.solve(jobs, "lmax", then="twt", time_limit=10)
        both = all(stage.status == "optimal" for stage in result.stages)
        own.append(Timed(clock.now() - began, both, result.stages[1].value))
    times = [run.seconds for run in own]
    table(("Both proved", "Mean s", "Longest s"), [(proved(own), fmean(times), max(times))])


if __name__ == "__main__":
    main([common_due_date, distinct_due_dates, two_stages], __doc__)
