"""Weighted tardiness with equal lengths: python -m benchmarks.equal_lengths"""

from collections.abc import Iterator
from statistics import median
from typing import Any

import onemachine as om
from benchmarks.common import (
    full_ilp,
    main,
    ours,
    peak_megabytes,
    plain_cp_sat,
    proved,
    seconds,
    table,
    versus,
)
from onemachine.studies import generate
from tests.equal_length_tables import INSTANCES, TABLES

FAMILIES = ("equal-stated", "equal-inferred", "equal-tight")
SEEDS, LIMIT, ILP_LIMIT, CP_SAT_LIMIT = 10, 30, 30, 10


def published(_: None) -> None:
    """The 31 instances of Gafarov and Werner"""

    def rows() -> Iterator[tuple[Any, ...]]:
        for method in om.methods("twt"):
            cases = [(INSTANCES[row["name"]], row["optimum"]) for row in TABLES]
            runs = [
                ours(jobs, "twt", method.name, None, optimum)
                for jobs, optimum in cases
                if method.exact and method.applies(jobs)
            ]
            if runs:
                times = [run.seconds * 1000 for run in runs]
                yield f"`{method.name}`", proved(runs), median(times), max(times)

    table(("Method", "Proved", "Median ms", "Longest ms"), rows())


def thousand(_: None) -> None:
    """1,000 jobs with p = 30, until the proved gap is under 1%"""

    def rows() -> Iterator[tuple[Any, ...]]:
        for family in FAMILIES:
            drawn = (generate(family, 1000, seed=seed, p=30) for seed in range(SEEDS))
            results = [om.solve(jobs, "twt", gap=0.0099, time_limit=60) for jobs in drawn]
            times, reached = (
                [result.seconds for result in results],
                sum(result.gap < 0.01 for result in results),
            )
            yield family, f"{reached}/{SEEDS}", median(times), max(times), peak_megabytes()

    table(("Family", "Reached", "Median s", "Longest s", "Peak MB"), rows())


def generated(_: None) -> None:
    """Generated instances of the three families"""

    def rows() -> Iterator[tuple[Any, ...]]:
        for n, p in ((100, 5), (100, 30), (100, 1000), (200, 30)):
            drawn = [generate(x, n, seed=seed, p=p) for seed in range(SEEDS) for x in FAMILIES]
            own = [ours(jobs, "twt", limit=LIMIT) for jobs in drawn]
            sample = 0 if n > 100 else len(FAMILIES)
            ilp = [full_ilp(jobs, ILP_LIMIT) for jobs in drawn[:sample]]
            assert all(
                round(a.value) == b.value for a, b in zip(ilp, own) if a and a.proved and b.proved
            )
            cp_sat = [plain_cp_sat(jobs, "twt", CP_SAT_LIMIT) for jobs in drawn[:sample]]
            times = [run.seconds for run in own]
            yield (
                n,
                p,
                proved(own),
                median(times),
                max(times),
                versus(ilp, own),
                versus(cp_sat, own),
            )

    table(("Jobs", "p", "Proved", "Median s", "Longest s", "Full ILP", "CP-SAT"), rows())


def congruent(_: None) -> None:
    """Releases congruent modulo p: `auto` against the assignment"""

    def rows() -> Iterator[tuple[Any, ...]]:
        for n in (20, 200, 1000):
            drawn = generate("equal-stated", n, p=30)
            jobs = om.Instance(
                release=drawn.release // 30 * 30, processing=30, due=drawn.due, weight=drawn.weight
            )
            yield (
                n,
                *(
                    seconds(om.solve, jobs, "twt", method, time_limit=60)
                    for method in ("auto", "assignment")
                ),
            )

    table(("Jobs", "`auto` s", "`assignment` s"), rows())


if __name__ == "__main__":
    main([published, thousand, generated, congruent], __doc__, data=False)
