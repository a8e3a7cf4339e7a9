"""Changeovers: python -m benchmarks.changeovers DATA [--workers 2] [--rows build/changeovers]

Each part saves its rows in the folder as they finish, and a rerun does only those that are missing.
For a trial, --every K runs every Kth instance, and --limits F multiplies the time limits by F.
"""

import argparse
import json
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import onemachine as om
from benchmarks import data as sets
from benchmarks.child import in_child
from benchmarks.common import main, peak_megabytes, table
from benchmarks.peers import MAKESPAN, PEERS, SETUP, TARDINESS
from benchmarks.rows import OPTIONS, saved, take_options
from onemachine.control.plain import end_tries
from onemachine.studies import generate

WEEKS = Path(__file__).parents[1] / "tests" / "shop-weeks.jsonl"
OURS, LATENESS = "onemachine", "max-lateness"
Row = dict[str, Any]


class Case(NamedTuple):
    """`best` is the best value known; `exact` says that it is the optimum."""

    name: str
    load: Callable[[], om.Instance]
    objective: str
    tuning: bool
    best: float | None = None
    exact: bool = True


def measure(
    jobs: om.Instance, objective: str, solver: str, limit: float, best: float | None, exact: bool
) -> Row:
    if solver == OURS:
        end_tries()  # Or a worker's first solve would begin in plain Python, on the clock.
        result = om.solve(jobs, objective, time_limit=limit)
        assert result.status != "infeasible", "wrong answer: infeasible"
        value, bound = result.value, result.bound
        first = next((now.seconds for now in result.history if now.value is not None), None)
        row = {"proved": result.status == "optimal", "seconds": result.seconds, "first": first}
        row |= {"gap": result.gap, "MB": peak_megabytes()}
    elif run := in_child(PEERS[solver], jobs, objective, limit=limit):
        value, bound, row = run.value, run.value if run.proved else None, run._asdict()
    else:
        return {"applies": False}
    if best is not None:
        assert bound is None or bound <= best, f"wrong answer: a bound of {bound}, above {best}"
        assert not exact or value is None or value >= best, f"wrong answer: {value}, below {best}"
    return row | {"value": value, "bound": bound}


def run(name: str, runs: Sequence[tuple[Case, str, float]]) -> list[Row]:
    """Return a row for each case, solver and limit. One that ended in an error has no value."""
    tasks = {
        f"{case.name} by {solver}": {
            "jobs": case.load(),
            "objective": case.objective,
            "solver": solver,
            "limit": limit * OPTIONS.limits,
            "best": case.best,
            "exact": case.exact,
        }
        for case, solver, limit in runs
    }
    if (OPTIONS.every, OPTIONS.limits) != (1, 1):
        name += f" every {OPTIONS.every} limits {OPTIONS.limits:g}"
    blank = {"value": None, "proved": False}
    return [blank | row | {"case": x[0]} for x, row in zip(runs, saved(name, measure, tasks))]


def solved(name: str, cases: Sequence[Case], limit: float, solver: str = OURS) -> list[Row]:
    return run(name, [(case, solver, limit) for case in cases[:: OPTIONS.every]])


def excess(row: Row) -> float:
    """The percentage over the best value known. Over a value of 0, any excess counts as 100."""
    best = row["case"].best
    return 100 * (row["value"] - best) / abs(best) if best else 100.0 * (row["value"] > 0)


def over(summed: Callable[..., Any], rows: Sequence[Row], key: str, factor: int = 1) -> Any:
    values = [row[key] * factor for row in rows if row.get(key) is not None]
    return summed(values) if values else "–"


def count(rows: Sequence[Row], test: Callable[[Row], Any]) -> str:
    return f"{sum(bool(test(row)) for row in rows)}/{len(rows)}" if rows else "–"


def known(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row["case"].best is not None]


def excesses(summed: Callable[..., Any], rows: Sequence[Row]) -> Any:
    values = [excess(row) for row in known(rows) if row["value"] is not None]
    return summed(values) if values else "–"


COLUMNS: dict[str, Callable[[Sequence[Row]], Any]] = {
    "Scheduled": lambda rows: count(rows, lambda x: x["value"] is not None),
    "Best known reached": lambda rows: count(
        known(rows), lambda x: x["value"] is not None and excess(x) <= 0
    ),
    "Proved": lambda rows: count(rows, lambda x: x["proved"]),
    "Mean excess %": lambda rows: excesses(fmean, rows),
    "Most excess %": lambda rows: excesses(max, rows),
    "Mean gap %": lambda rows: over(fmean, rows, "gap", 100),
    "Most gap %": lambda rows: over(max, rows, "gap", 100),
    "Mean s": lambda rows: over(fmean, rows, "seconds"),
    "Longest s": lambda rows: over(max, rows, "seconds"),
    "Latest first schedule s": lambda rows: over(max, rows, "first"),
    "Peak MB": lambda rows: over(max, rows, "MB"),
}
VALUES = ("Scheduled", "Best known reached", "Proved", "Mean excess %", "Most excess %")
TIMES = ("Mean s", "Longest s")


def summary(groups: dict[str, list[Row]], *columns: str) -> None:
    def lines() -> Iterator[tuple[Any, ...]]:
        for name, rows in groups.items():
            for share, tuning in (("tuning fifth", True), ("rest", False)):
                if part := [row for row in rows if row["case"].tuning == tuning]:
                    yield name, share, *(COLUMNS[column](part) for column in columns)

    columns += ("Peak MB",)
    table(("Set", "Share", *columns), lines())


def public(folder: Path, pattern: str, objective: str) -> list[Case]:
    """Return a set in the order of its names, with their numbers compared as numbers."""

    def place(file: Path) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(9), file.as_posix())

    if not (files := sorted(folder.glob(pattern), key=place)):
        raise SystemExit(f"{folder} has no files {pattern}; see docs/benchmarks.md")
    optima = {name: int(row["optimum"]) for name, row in sets.optima(folder, stems=False).items()}
    names = (file.relative_to(folder).as_posix().removesuffix(".instance") for file in files)
    return [
        Case(name, lambda file=file: om.read(file), objective, k % 5 == 0, optima.get(name))
        for k, (name, file) in enumerate(zip(names, files))
    ]


def wtsds_cases(data: Path) -> list[Case]:
    return public(data / "wtsds", "*.instance", TARDINESS)


def tsptw_cases(data: Path) -> list[Case]:
    return public(data / "tsptw", "*/*.t[wx]*", MAKESPAN)


def week_cases() -> list[Case]:
    return [
        Case(
            row["name"],
            lambda row=row: om.Instance(**row["jobs"]),
            row["objective"],
            k % 5 == 0,
            row.get("optimum", row.get("best_known")),
            "optimum" in row,
        )
        for k, row in enumerate(map(json.loads, WEEKS.read_text().splitlines()))
    ]


def shops(
    n: int, seeds: int, limit: float, goals: Sequence[str] = (TARDINESS, LATENESS)
) -> dict[str, list[Row]]:
    """Solve the generator's shops of n jobs for both objectives."""
    cases = [
        Case(f"{goal} {k}", lambda k=k: generate("shop", n, seed=k), goal, False)
        for goal in goals
        for k in range(seeds)
    ]
    rows = solved(f"shop {n} in {limit}", cases, limit)
    return {f"{n:,} jobs, {x}": [row for row in rows if row["case"].objective == x] for x in goals}


def wtsds(data: Path) -> None:
    """Cicirello's 120 instances, 10 s each"""
    rows = solved("wtsds", cases := wtsds_cases(data), 10)
    loose = [row for row in rows if row["case"] in cases[:40]]
    summary({"1 to 40": loose, "41 to 120": rows[len(loose) :]}, *VALUES)


def wtsds_proofs(data: Path) -> None:
    """Every fourth of Cicirello's instances 41 to 120, 120 s each"""
    rows = solved("wtsds proofs", wtsds_cases(data)[40::4], 120)
    summary({"41, 45, …, 117": rows}, "Best known reached", "Proved", "Most gap %", *TIMES)


def tsptw(data: Path) -> None:
    """Tours with time windows, least makespan, 10 s each"""
    groups: dict[str, list[Row]] = {}
    for row in solved("tsptw", tsptw_cases(data), 10):
        groups.setdefault(row["case"].name.partition("/")[0], []).append(row)
    summary(groups, *VALUES[:3], *TIMES)


def families(data: Path) -> None:
    """Total tardiness with families, 10 s each; of 100 jobs, every fifth"""
    files, groups = sorted((data / "family-tardiness").glob("*.txt")), {}
    for n in (10, 20, 50, 70, 100):
        own = [file for file in files if f"_J{n}_" in file.name][:: 5 if n == 100 else 1]
        cases = [
            Case(
                x.stem,
                partial(sets.with_families, x),
                "total-tardiness",
                x.stem.endswith(("_1", "_2")),
            )
            for x in own
        ]
        groups[f"{n} jobs"] = solved(f"families {n}", cases, 10)
    summary(groups, "Proved", "Mean gap %", "Most gap %")


def airland(data: Path) -> None:
    """Aircraft landing: 10 s each up to 44 planes, and 60 s from 100 on"""
    known, groups = sets.optima(data / "airland"), {}
    for k in (*range(1, 8), *range(9, 14)):
        row, file = known[name := f"airland{k}"], data / "airland" / f"airland{k}.txt"
        best, load = (
            float(row["optimum"] or row["best_known"]),
            partial(om.read, file, format="airland", accept="separations"),
        )
        groups[name] = (
            Case(name, load, "earliness-tardiness", k in (1, 2, 5, 7, 9), best, k < 8),
            OURS,
            10 if k < 8 else 60,
        )
    rows = run("airland", list(groups.values()))
    summary(
        {x["case"].name: [x] for x in rows}, "Proved", "Most excess %", "Most gap %", "Longest s"
    )


def runways(data: Path) -> None:
    """Aircraft landing in classes, 10 s each"""
    folder = data / "runway-classes"
    cases = [
        Case(
            name,
            partial(sets.runway, folder / name),
            "total-tardiness",
            k % 5 == 0,
            int(row["optimum"]),
        )
        for k, (name, row) in enumerate(sets.optima(folder).items())
    ]
    summary({"runway-classes": solved("runways", cases, 10)}, *VALUES[:3], *TIMES)


def atsp(data: Path) -> None:
    """TSPLIB's asymmetric tours, 30 s each"""
    cases = public(data / "tsplib", "*.atsp", SETUP)
    own, peer = solved("atsp", cases, 30), solved("atsp circuit", cases, 30, "CP-SAT")
    summary({OURS: own, "CP-SAT's circuit": peer}, *VALUES[:3], "Most excess %", *TIMES)


def sop(data: Path) -> None:
    """TSPLIB's tours with precedences, 30 s each"""
    rows = solved("sop", public(data / "tsplib", "*.sop", SETUP), 30)
    summary({"sop": rows}, *VALUES[:3], "Most excess %", *TIMES)


def weeks(_: Path) -> None:
    """Working weeks, 10 s each"""
    rows = solved("weeks", week_cases(), 10)
    small = [row for row in rows if row["case"].exact]
    groups = {"18 jobs": small, "30 to 250 jobs": [row for row in rows if row not in small]}
    summary(groups, *VALUES[:3], "Most excess %", "Longest s")


def shop_proofs(_: Path) -> None:
    """Generated shops of 30 jobs, 60 s each"""
    summary(shops(30, 10, 60), "Proved", "Most gap %", *TIMES)


def shop_large(_: Path) -> None:
    """Generated shops of 2,000 jobs: the first schedule that keeps all deadlines, within 3 s"""
    summary(shops(2000, 5, 3), "Scheduled", "Latest first schedule s", "Longest s")


def peers(data: Path) -> None:
    """The middle instance of each set: ours in 10 s, and each peer in 60 s (* proved)"""
    groups = (
        wtsds_cases(data),
        tsptw_cases(data),
        public(data / "tsplib", "*.sop", SETUP),
        [case for case in week_cases() if case.objective == TARDINESS],
    )
    sample = [cases[len(cases) // 2] for cases in groups][:: OPTIONS.every]
    own = run("peers ours", [(case, OURS, 10) for case in sample])
    rows = own + run("peers", [(case, peer, 60) for case in sample for peer in PEERS])

    def shown(row: Row) -> str:
        if row["value"] is None:
            return "error" if "error" in row else "none" if row.get("applies", True) else "n/a"
        return f"{row['value']:,}{'*' * row['proved']}"

    lines = (
        (
            case.name,
            "–" if case.best is None else case.best,
            *(shown(row) for row in rows if row["case"] is case),
        )
        for case in sample
    )
    table(("Instance", "Best known", OURS, *PEERS), lines)


if __name__ == "__main__":
    options = argparse.ArgumentParser(add_help=False)
    options.add_argument("--every", type=int, default=1)
    options.add_argument("--limits", type=float, default=1)
    take_options("build/changeovers", options)
    shop = [shop_proofs, shop_large]
    main(
        [wtsds, wtsds_proofs, tsptw, families, airland, runways, atsp, sop, weeks, *shop, peers],
        __doc__,
    )
