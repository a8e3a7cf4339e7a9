"""Certificates: python -m benchmarks.certificates DATA [--workers 2] [--rows build/certificates]

Each part saves its rows in the folder as they finish, and a rerun does only those that are missing.
For a trial, --every K runs every Kth instance.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

import onemachine as om
from benchmarks import data as sets
from benchmarks.common import main, seconds, table
from benchmarks.data import Known
from benchmarks.rows import OPTIONS, saved, take_options
from onemachine.studies import generate
from onemachine.validate.certificates import verifier
from tests import forgeries, shop_forgeries
from tests.equal_length_tables import INSTANCES, TABLES

# For solving and certifying together, and again for verifying.
LIMIT = 60
SMALL_INSTANCES, SEEDS_PER_ROW = 7000, 100
ACCEPTANCE = "weighted-tardiness + rejection-cost"
# Runs the verifier by itself, and then prints its peak memory in kB.
ALONE = """import resource, runpy, sys
runpy.run_path(sys.argv.pop(1), run_name="__main__")
status = open("/proc/self/status").read() if sys.platform == "linux" else ""
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000
print(status.partition("VmHWM:")[2].split()[0] if status else peak)"""


def measure(jobs: om.Instance, objective: str, optimum: float | None) -> dict[str, Any]:
    """With no published optimum, the certificate must prove the engine's."""
    made: list[Any] = []
    known: list[Any] = []

    def make() -> None:
        result = om.solve(jobs, objective, time_limit=LIMIT)
        known.append(result.value if optimum is None else optimum)
        made.append(om.validate.certify(jobs, result, time_limit=max(LIMIT - result.seconds, 0)))

    making = seconds(make)
    certificate = json.loads(text := json.dumps(made[0]))
    checking = seconds(lambda: made.append(om.validate.verify(jobs, certificate, objective)))
    assert made[1] == known[0], f"wrong answer: {made[1]}, but the optimum is {known[0]}"
    return {
        "optimum": made[1],
        "steps": len(certificate["proof"]),
        "kB": len(text) / 1000,
        "certify": making,
        "verify": checking,
    }


def measured(name: str, objective: str, cases: Sequence[Known]) -> list[dict[str, Any]]:
    tasks = {x.name: {"jobs": x.jobs, "objective": objective, "optimum": x.optimum} for x in cases}
    return saved(name + f" every {OPTIONS.every}" * (OPTIONS.every > 1), measure, tasks)


def summary(objective: str, groups: dict[str, Sequence[Known]]) -> None:
    groups = {name: cases[:: OPTIONS.every] for name, cases in groups.items()}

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


def families(data: Path) -> None:
    """Total tardiness with families"""
    files = {n: sorted((data / "family-tardiness").glob(f"*_J{n}_*.txt")) for n in (10, 20)}
    groups = {
        f"families {n}": [Known(x.stem, sets.with_families(x), None) for x in own]
        for n, own in files.items()
    }
    summary("tt", groups)


def orders_of(files: Sequence[Path]) -> list[Known]:
    return [Known(file.stem, om.read(file, format="oas"), None) for file in files]


def acceptance(data: Path) -> None:
    """Order acceptance"""
    folder = data / "order-acceptance"
    files = {n: sorted(folder.glob(f"Dataslack_{n}orders_*.txt")) for n in (10, 15, 20)}
    summary(ACCEPTANCE, {f"orders {n}": orders_of(own) for n, own in files.items()})


def disputed(data: Path) -> None:
    """The instance of order acceptance whose published optimum is too poor"""
    cases = orders_of([data / "order-acceptance" / "Dataslack_100orders_Tao9R5_6.txt"])
    (row,), revenue = measured("disputed", ACCEPTANCE, cases), cases[0].jobs.rejection_cost.sum()
    line = revenue - row["optimum"], row["kB"], row["certify"], row["verify"]
    print(f"The greatest profit is {line[0]}.\n")
    table(("kB", "Certify s", "Verify s"), [line[1:]])


def earliness(data: Path) -> None:
    """Aircraft landing, and every tenth of the earliness instances of up to 50 jobs"""
    folder, fields = (
        data / "airland",
        ("processing", "release", "due", "earliness_weight", "weight"),
    )
    landings = [
        Known(name, om.read(folder / f"{name}.txt", format="airland"), int(row["optimum"]))
        for name, row in list(sets.optima(folder).items())[:7]
    ]
    rows = sets.optima(folder := data / "earliness", stems=False)
    tenth = [
        Known(
            name,
            om.Instance(**dict(zip(fields, np.loadtxt(folder / name, int, skiprows=1).T))),
            int(rows[name]["optimum"]),
        )
        for name in sorted(name for name, row in rows.items() if int(row["jobs"]) <= 50)[::10]
    ]
    summary("et", {"airland 1 to 7": landings, "earliness": tenth})


def shops(_: Path) -> None:
    """Generated shops of 25 jobs"""
    cases = [Known(f"seed {k}", generate("shop", 25, seed=k), None) for k in range(10)]
    for objective in ("weighted-tardiness", "max-lateness"):
        summary(objective, {f"shops {objective}": cases})


def measure_bound(jobs: om.Instance, limit: float) -> dict[str, Any]:
    result, made = om.solve(jobs, "twt", time_limit=limit), []
    making = seconds(lambda: made.append(om.validate.certify_bound(jobs, result)))
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "bound.json").write_text(json.dumps(made[0]))
        command = [sys.executable, "-IS", "-c", ALONE, verifier.__file__, str(file)]
        checking = seconds(
            lambda: made.append(subprocess.run(command, capture_output=True, check=True).stdout)
        )
    bound, value = (made[0][key] for key in ("bound", "value"))
    assert value == result.value, f"wrong answer: {value}, but the schedule has {result.value}"
    share, megabytes = 100 * bound / result.bound, int(made[1].split()[-1]) / 1000
    return {"share": share, "certify": making, "verify": checking, "MB": megabytes}


def bounds(_: Path) -> None:
    """Bounds for generated shops, beside the engine's after 10 s (60 jobs) or 60 s (120)"""

    def line(n: int, seeds: int, limit: float) -> tuple[Any, ...]:
        tasks = {
            str(k): {"jobs": generate("shop", n, seed=k), "limit": limit}
            for k in range(0, seeds, OPTIONS.every)
        }
        rows = saved(f"bounds {n} every {OPTIONS.every}", measure_bound, tasks)
        good = [row for row in rows if "error" not in row]
        shares = [row["share"] for row in good]
        most = (max(row[key] for row in good) for key in ("certify", "verify", "MB"))
        return n, f"{len(good)}/{len(rows)}", min(shares), fmean(shares), *most

    header = ("Jobs", "Verified", "Least % of the engine's", "Mean")
    header += ("Longest certify s", "Longest verify s", "Verifier's MB")
    table(header, (line(*row) for row in ((60, 10, 10), (120, 3, 60))))


def examine(first: int, is_shop: bool) -> dict[str, int]:
    seeds, module = range(first, first + SEEDS_PER_ROW), shop_forgeries if is_shop else forgeries
    counts = sum(map(module.examine, seeds), Counter())
    return {str(key): count for key, count in counts.items()}


def soundness(_: Path) -> None:
    """Small instances: every true claim is verified, and every forgery refused"""

    def line(name: str, is_shop: bool) -> tuple[Any, ...]:
        firsts = range(0, SMALL_INSTANCES, SEEDS_PER_ROW * OPTIONS.every)
        tasks = {str(first): {"first": first, "is_shop": is_shop} for first in firsts}
        rows = saved(f"soundness {name} every {OPTIONS.every}", examine, tasks)
        if any("error" in row for row in rows):
            sys.exit("a check failed")
        keys = ("optimal", "infeasible", "forged", "aimed")
        return name, *(sum(row.get(key, 0) for row in rows) for key in keys)

    header = ("Instances", "Optimal", "Infeasible", "Forgeries", "Of them, by the prover")
    table(header, (line(*row) for row in (("plain", False), ("shops", True))))


if __name__ == "__main__":
    own = argparse.ArgumentParser(add_help=False)
    own.add_argument("--every", type=int, default=1)
    take_options("build/certificates", own)
    with_rules = [families, acceptance, disputed, earliness, shops, bounds]
    main([lateness, equal, wt40, wt50, wt100, *with_rules, soundness], __doc__)
