"""Maximum lateness: python -m benchmarks.lateness DATA"""

import math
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

CARLIER_LIMIT, CP_SAT_LIMIT, CP_SAT_SAMPLE = 0.2, 10, 2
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


def public(data: Path) -> None:
    """The 1,400 instances of Alonso-Pecina et al."""
    every: list[Timed] = []
    sampled: list[tuple[Timed, Timed]] = []

    def rows() -> Iterator[tuple[Any, ...]]:
        for (kind, n), group in groupby(
            sets.alonso_pecina(data), lambda row: (row.name[0], len(row.jobs))
        ):
            known = list(group)
            hybrid, carlier = (
                [ours(jobs, "lmax", method, limit, optimum) for _, jobs, optimum in known]
                for method, limit in (("hybrid", None), ("carlier", CARLIER_LIMIT))
            )
            one_pass = median(schrage_pass(row.jobs) for row in known)
            peer = [plain_cp_sat(row.jobs, "lmax", CP_SAT_LIMIT) for row in known[:CP_SAT_SAMPLE]]
            every.extend(hybrid)
            sampled.extend(zip(peer, hybrid) if n >= 100 else ())
            own, textbook = ([run.seconds * 1000 for run in runs] for runs in (hybrid, carlier))
            yield (
                f"{kind} {n:,}",
                proved(hybrid),
                median(own),
                max(own),
                one_pass * 1000,
                median(own) / one_pass / 1000,
                proved(carlier),
                median(textbook),
                versus(peer, hybrid),
            )

    table(
        (
            "Set",
            "`hybrid`",
            "Median ms",
            "Longest ms",
            "Schrage pass ms",
            "Passes",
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
        yield totals("carlier-hard", hard)
        yield totals("course, with tails", [row[1:] for row in sets.course_tails(data)])
        for name, variant in variants.VARIANTS.items():
            yield totals(name, [variant(*case) for case in every])
        for low, high in ((2, 2), (3, 3), (2, 3), (1, 3)):
            drawn = [
                (variants.gaps(count, (low, high), seed), 0)
                for count in (4, 10, 17, 67, 134, 250)
                for seed in range(10)
            ]
            yield totals(f"gaps of {low} to {high} jobs", drawn)
        drawn = [
            variants.carlier_style(n, seed, spread)
            for n in (60, 100, 200, 500)
            for spread in (16, 20, 24)
            for seed in range(500)
        ]
        yield totals("drawn like carlier-hard", [(jobs, None) for jobs in drawn])

    table(TOTALS, rows())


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
    main([million, public, others, small], __doc__)
