"""Certificates: python -m benchmarks.certificates DATA [--workers 2] [--rows build/certificates]

Each part saves its rows in the folder as they finish, and a rerun does only those that are missing.
"""

import json
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import onemachine as om
from benchmarks import data as sets
from benchmarks.common import main, seconds, table
from benchmarks.data import Known
from benchmarks.rows import saved, take_options
from onemachine.studies import generate
from tests import forgeries
from tests.equal_length_tables import INSTANCES, TABLES

# For solving and certifying together, and again for verifying.
LIMIT = 60
SMALL_INSTANCES, SEEDS_PER_ROW = 10_000, 100


def measure(jobs: om.Instance, objective: str, optimum: float) -> dict[str, Any]:
    made: list[Any] = []

    def make() -> None:
        result = om.solve(jobs, objective, time_limit=LIMIT)
        made.append(om.validate.certify(jobs, result, time_limit=max(LIMIT - result.seconds, 0)))

    making = seconds(make)
    certificate = json.loads(text := json.dumps(made[0]))
    checking = seconds(lambda: made.append(om.validate.verify(jobs, certificate, objective)))
    assert made[1] == optimum, f"wrong answer: {made[1]}, but the optimum is {optimum}"
    return {
        "version": certificate["version"],
        "steps": len(certificate["proof"]),
        "kB": len(text) / 1000,
        "certify": making,
        "verify": checking,
    }


def measured(name: str, objective: str, cases: Sequence[Known]) -> list[dict[str, Any]]:
    tasks = {x.name: {"jobs": x.jobs, "objective": objective, "optimum": x.optimum} for x in cases}
    return saved(name, measure, tasks)


def summary(objective: str, groups: dict[str, Sequence[Known]]) -> None:
    def line(name: str) -> tuple[Any, ...]:
        rows = measured(name, objective, groups[name])
        good = [row for row in rows if "error" not in row and row["verify"] <= LIMIT]
        steps, size, *times = (
            [row[key] for row in good] or [0] for key in ("steps", "kB", "certify", "verify")
        )
        spans = (summed(column) for column in times for summed in (fmean, max))
        return name, f"{len(good)}/{len(rows)}", max(steps), max(size), *spans

    times = (f"{how} {what} s" for what in ("certify", "verify") for how in ("Mean", "Longest"))
    table(("Set", "Verified", "Most steps", "Most kB", *times), map(line, groups))


def lateness(data: Path) -> None:
    """Maximum lateness"""
    groups = {"Alonso-Pecina": sets.alonso_pecina(data), "carlier-hard": sets.carlier_hard(data)}
    summary("lmax", groups)


def equal(_: Path) -> None:
    """Equal lengths"""
    drawn = {
        f"{kind} {seed}": generate(f"equal-{kind}", 50, seed=seed, p=30)
        for kind in ("stated", "inferred", "tight")
        for seed in range(10)
    }
    published = [Known(row["name"], INSTANCES[row["name"]], row["optimum"]) for row in TABLES]
    fifty = [Known(name, jobs, om.solve(jobs, "twt").value) for name, jobs in drawn.items()]
    summary("twt", {"Gafarov and Werner": published, "50 jobs": fifty})


def wt40(data: Path) -> None:
    """OR-Library, 40 jobs"""
    summary("twt", {"wt40": sets.orlib(data, 40)})


def wt50(data: Path) -> None:
    """OR-Library, 50 jobs"""
    summary("twt", {"wt50": sets.orlib(data, 50)})


def wt100(data: Path) -> None:
    """OR-Library, 100 jobs: every tenth instance"""
    rows, keys = measured("wt100", "twt", sets.orlib(data, 100)[::10]), ("steps", "kB")
    lines = ((x["task"], *(x.get(key, "–") for key in (*keys, "certify", "verify"))) for x in rows)
    table(("Instance", "Steps", "kB", "Certify s", "Verify s"), lines)


def examine(first: int) -> dict[str, int]:
    return dict(sum(map(forgeries.examine, range(first, first + SEEDS_PER_ROW)), Counter()))


def soundness(_: Path) -> None:
    """Small instances: every true claim is verified, and every forgery refused"""
    tasks = {str(first): {"first": first} for first in range(0, SMALL_INSTANCES, SEEDS_PER_ROW)}
    rows = saved("soundness", examine, tasks)
    if any("error" in row for row in rows):
        sys.exit("a check failed")
    keys = ("version 1", "version 2", "infeasible", "forged", "aimed")
    header = (
        "Optimal, version 1",
        "Version 2",
        "Infeasible",
        "Forgeries",
        "Of them, by the prover",
    )
    table(header, [[sum(row.get(key, 0) for row in rows) for key in keys]])


if __name__ == "__main__":
    take_options("build/certificates")
    main([lateness, equal, wt40, wt50, wt100, soundness], __doc__)
