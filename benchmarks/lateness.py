"""Maximum lateness: python -m benchmarks.lateness DATA"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from statistics import median
from typing import Any

import onemachine as om
from benchmarks import data as sets
from benchmarks import variants
from benchmarks.common import (
    Timed,
    main,
    ours,
    peak_megabytes,
    plain_cp_sat,
    proved,
    seconds,
    table,
    versus,
)
from onemachine.heuristics.schrage import ed_order
from onemachine.problem.instance import integers

CARLIER_LIMIT, CP_SAT_LIMIT = 0.2, 10
# The largest size in each row of the public instances.
SIZES = {"N": (50, 1000, 10_000), "E": (51, 1002)}
TOTALS = ("Instances", "Proved", "Total s", "Longest s", "Median Schrage passes")


def schrage_pass(jobs: om.Instance) -> float:
    """The compiled rule alone, sorting included, without the checks that `solve` adds."""
    return seconds(ed_order, *integers(jobs).jobs[:3])


def totals(name: str, cases: Sequence[tuple[om.Instance, float]]) -> tuple[Any, ...]:
    runs = [ours(jobs, "lmax", "hybrid", 10, optimum) for jobs, optimum in cases]
    times = [run.seconds for run in runs]
    return (
        name,
        proved(runs),
        sum(times),
        max(times),
        median(t / schrage_pass(jobs) for t, (jobs, _) in zip(times, cases)),
    )


def million(_: Path) -> None:
    """Large type N instances"""

    def rows() -> Iterator[tuple[Any, ...]]:
        for n in (100_000, 300_000, 1_000_000):
            runs, passes = [], []
            for seed in range(3):
                jobs = om.studies.generate("type-n", n, seed=seed)
                runs.append(ours(jobs, "lmax"))
                passes.append(schrage_pass(jobs))
            time = median(run.seconds for run in runs)
            yield (
                n,
                proved(runs),
                time,
                time / n / math.log2(n) * 1e9,
                time / median(passes),
                peak_megabytes(),
            )

    table(("Jobs", "Proved", "Median s", "ns / (n log₂ n)", "Schrage passes", "Peak MB"), rows())


def size_class(row: sets.Known) -> tuple[str, int]:
    return row.name[0], bisect_left(SIZES[row.name[0]], len(row.jobs))


def public(data: Path) -> None:
    """The 1,400 instances of Alonso-Pecina et al."""
    every: list[Timed] = []
    sampled: list[tuple[Timed, Timed]] = []

    def rows() -> Iterator[tuple[Any, ...]]:
        for (kind, _), group in groupby(sets.alonso_pecina(data), size_class):
            known = list(group)
            hybrid, carlier = (
                [ours(jobs, "lmax", method, limit, optimum) for _, jobs, optimum in known]
                for method, limit in (("hybrid", None), ("carlier", CARLIER_LIMIT))
            )
            sizes = [len(row.jobs) for row in known]
            sample = [sizes.index(n) for n in dict.fromkeys(sizes)]
            peer = [plain_cp_sat(known[k].jobs, "lmax", CP_SAT_LIMIT) for k in sample]
            every.extend(hybrid)
            sampled.extend((run, hybrid[k]) for run, k in zip(peer, sample) if sizes[k] >= 100)
            own, textbook = ([run.seconds * 1000 for run in runs] for runs in (hybrid, carlier))
            yield (
                f"{kind} {sizes[0]:,} to {sizes[-1]:,}",
                proved(hybrid),
                median(own),
                max(own),
                median(run.seconds / schrage_pass(row.jobs) for run, row in zip(hybrid, known)),
                proved(carlier),
                median(textbook),
                versus(peer, [hybrid[k] for k in sample]),
            )

    table(
        (
            "Set",
            "`hybrid`",
            "Median ms",
            "Longest ms",
            "Schrage passes",
            "`carlier`",
            "Median ms",
            "CP-SAT",
        ),
        rows(),
    )
    times = [run.seconds for run in every]
    print(f"\nAll: {proved(every)} in {sum(times):.2f} s, the longest in {max(times):.3f} s.")
    print(f"CP-SAT from 100 jobs up: {versus(*zip(*sampled))}.")


def others(data: Path) -> None:
    """Other sets, and variants of all"""
    hard = [row[1:] for row in sets.carlier_hard(data)]
    every = [row[1:] for row in sets.alonso_pecina(data)] + hard

    def rows() -> Iterator[tuple[Any, ...]]:
        yield totals("course, with tails", [row[1:] for row in sets.course_tails(data)])
        changed = (variant(*case) for variant in variants.VARIANTS.values() for case in every)
        yield totals(", ".join(variants.VARIANTS), list(changed))
        for name, fillers in (("2 or 3", ((2, 2), (3, 3), (2, 3))), ("1 to 3", ((1, 3),))):
            drawn = [
                (variants.gaps(count, filler, seed), 0)
                for filler in fillers
                for count in (4, 10, 17, 67, 134, 250)
                for seed in range(10)
            ]
            yield totals(f"gaps of {name} jobs", drawn)
        drawn = [
            variants.carlier_style(n, seed, spread)
            for n in (60, 100, 200, 500)
            for spread in (16, 20, 24)
            for seed in range(500)
        ]
        yield totals("drawn as by Carlier", [*hard, *((jobs, None) for jobs in drawn)])

    table(TOTALS, rows())


def packings(_: Path) -> None:
    """Planted packings of 200 jobs"""

    def rows() -> Iterator[tuple[Any, ...]]:
        for longest in (100, 1000):
            drawn = [variants.packing(200, longest, seed) for seed in range(10)]
            own = [ours(jobs, "lmax", limit=10, optimum=0) for jobs in drawn]
            peer = plain_cp_sat(drawn[0], "lmax", CP_SAT_LIMIT)
            times = [run.seconds for run in own]
            yield longest, proved(own), median(times), max(times), versus([peer], own)

    table(("Longest job", "Proved", "Median s", "Longest s", "CP-SAT"), rows())


def small(_: Path) -> None:
    """Warm calls on 10 jobs"""
    drawn = [om.studies.generate("type-n", 10, seed=seed) for seed in range(2000)]
    own = [ours(jobs, "lmax") for jobs in drawn]
    peer = [plain_cp_sat(jobs, "lmax", CP_SAT_LIMIT) for jobs in drawn[:100]]
    times = [run.seconds * 1e6 for run in own]
    table(
        ("Median µs", "Mean µs", "CP-SAT"),
        [(median(times), sum(times) / len(times), versus(peer, own))],
    )


if __name__ == "__main__":
    main([million, public, others, packings, small], __doc__)
