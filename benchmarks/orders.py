"""Rejection, changeover costs and lags: python -m benchmarks.orders DATA [--workers 2]

Each part saves its rows in build/orders as they finish, and a rerun does only the missing ones.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

import onemachine as om
from benchmarks import data as sets
from benchmarks.child import in_child
from benchmarks.common import interval_model, main, ours, plain_cp_sat, table
from benchmarks.peers import pyjobshop_orders
from benchmarks.rows import saved, take_options
from examples.shifting_bottleneck import shifting_bottleneck
from onemachine.control.plain import end_tries

OBJECTIVES = {
    "oas": "weighted-tardiness + rejection-cost",
    "psp": "earliness-tardiness + changeover-cost",
}
CLASSES = [f"Tao{tau}R{spread}" for tau in range(1, 10, 2) for spread in range(1, 10, 2)]
# The published revenues have two decimal places.
ROUNDING = 0.011


def replayed(file: str, order: Sequence[int]) -> float:
    """Return the revenue of these orders, timed from the file's own numbers."""
    r, p, due, deadline, revenue, w, *setup = np.loadtxt(file, delimiter=",")
    total, end = 0.0, 0.0
    for before, job in pairwise([0, *(k + 1 for k in order)]):
        end = max(end, r[job]) + setup[before][job] + p[job]
        assert end <= deadline[job], f"wrong answer: {file}"
        total += revenue[job] - w[job] * max(end - due[job], 0)
    return total


def replayed_cost(file: str, items: Sequence[int], periods: Sequence[int]) -> int:
    """Return the cost of making these items in these periods, from the file's own numbers."""
    horizon, n, *rest = map(int, Path(file).read_text().split())
    demand, stocking = np.reshape(rest[: n * horizon], (n, horizon)), rest[n * horizon]
    costs, made = np.reshape(rest[n * horizon + 1 :][: n * n], (n, n)), np.zeros_like(demand)
    made[items, periods] = 1
    stock = (made - demand).cumsum(axis=1)
    is_whole = stock.min() >= 0 and not stock[:, -1].any()
    assert is_whole and np.diff([-1, *periods]).min() > 0, f"wrong answer: {file}"
    return int(stocking * stock.sum() + costs[items[:-1], items[1:]].sum())


def measure(file: str, format: str, limit: float) -> dict[str, Any]:
    end_tries()
    jobs = om.read(file, format=format)
    result = om.solve(jobs, OBJECTIVES[format], time_limit=limit)
    row = {"value": result.value, "bound": result.bound, "seconds": result.seconds}
    revenue = float(jobs.rejection_cost.sum()) if format == "oas" else 0
    if format == "oas":
        earned = replayed(file, result.schedule.order.tolist())
        assert abs(revenue - result.value - earned) < ROUNDING, f"wrong answer: {file}"
    else:
        order = result.schedule.order
        items = [int(jobs.family[job]) - 1 for job in order]
        periods = result.schedule.start[order].astype(int).tolist()
        assert replayed_cost(file, items, periods) == result.value, f"wrong answer: {file}"
    return row | {"proved": result.status == "optimal", "revenue": revenue}


def accepted(data: Path, title: str, names: Sequence[str], limit: float) -> list[dict[str, Any]]:
    """Solve some of `order-acceptance`, and hold each answer against any known optimum."""
    known = sets.optima(folder := data / "order-acceptance")
    tasks = {x: {"file": str(folder / f"{x}.txt"), "format": "oas", "limit": limit} for x in names}
    for name, row in zip(names, rows := saved(title, measure, tasks)):
        low, high = row["revenue"] - row["value"], row["revenue"] - row["bound"]
        row |= {"gap": 100 * (high - low) / low, "found": None}
        if optimum := known[name]["optimum"]:
            assert float(optimum) <= high + ROUNDING, f"wrong answer: {name}"
            if low - ROUNDING > float(optimum):
                print(f"{name}: our replayed schedule earns {low}, above the listed {optimum}\n")
            row["found"] = low + ROUNDING >= float(optimum)
    return rows


def line(name: Any, rows: Sequence[dict[str, Any]]) -> tuple[Any, ...]:
    proved, gaps, times = ([row[key] for row in rows] for key in ("proved", "gap", "seconds"))
    return name, f"{sum(proved)}/{len(rows)}", fmean(gaps), max(gaps), fmean(times), max(times)


HEADER = ("Orders", "Proved", "Mean gap % of revenue", "Most", "Mean s", "Longest s")


def small(data: Path) -> None:
    """Order acceptance, up to 25 orders, 10 s each"""
    names = {
        n: [f"Dataslack_{n}orders_{x}_{k}" for x in CLASSES for k in range(1, 11)]
        for n in (10, 15, 20, 25)
    }
    table(HEADER, (line(n, accepted(data, f"oas {n}", names[n], 10)) for n in names))


def optima(data: Path) -> None:
    """Order acceptance, the known optima, 10 s each"""
    known = sets.optima(data / "order-acceptance")
    rows = accepted(data, "oas optima", [x for x in known if known[x]["optimum"]], 10)
    table((*HEADER, "Found"), [(*line("50, 100", rows), sum(row["found"] for row in rows))])


def large(data: Path) -> None:
    """Order acceptance, the first of each class of 50 and of 100 orders, 60 s each"""
    names = {n: [f"Dataslack_{n}orders_{x}_1" for x in CLASSES] for n in (50, 100)}
    table(HEADER, (line(n, accepted(data, f"oas {n}", names[n], 60)) for n in names))


def pigment(data: Path) -> None:
    """Pigment sequencing: 10 s for each of the small ones, and 60 s for the others"""
    known = sets.optima(folder := data / "pigment")
    tasks = {
        x: {
            "file": str(next(folder.glob(f"{x}.*"))),
            "format": "psp",
            "limit": 60 if "PSP" in x else 10,
        }
        for x in known
    }

    def lines() -> Iterator[tuple[Any, ...]]:
        for (name, listed), row in zip(known.items(), saved("pigment", measure, tasks)):
            low, high = int(listed["lower_bound"] or 0), int(listed["upper_bound"])
            value = row["value"]
            assert row["bound"] <= high, f"wrong answer: {name}"
            if value < low:
                print(f"{name}: our replayed schedule costs {value}, below the listed {low}")
            yield (
                name,
                value,
                100 * (value / high - 1),
                100 * (1 - row["bound"] / value),
                row["seconds"],
            )

    table(("Instance", "Value", "Above the best known %", "Gap %", "Seconds"), lines())


def peers(data: Path) -> None:
    """Values in 10 s on one thread, beside CP-SAT and PyJobShop; a star marks a proof"""
    files = [
        (data / "order-acceptance" / f"Dataslack_{n}orders_Tao5R5_1.txt", "oas") for n in (25, 50)
    ]
    files += [(next((data / "pigment").glob(f"{x}.*")), "psp") for x in ("pigment30a", "PSP_100_1")]

    def lines() -> Iterator[tuple[Any, ...]]:
        for file, format in files:
            jobs, objective = om.read(file, format=format), OBJECTIVES[format]
            scale = om.models.cp_sat_model(jobs, objective).value_scale
            own = ours(jobs, objective, limit=10)
            runs = [
                in_child(interval_model, jobs, objective, 1, limit=10),
                in_child(pyjobshop_orders, jobs, scale, limit=10),
            ]
            values = [own, *(x and x._replace(value=x.value and x.value / scale) for x in runs)]
            yield (
                file.stem,
                *("not modelled" if x is None else f"{x.value}{'*' * x.proved}" for x in values),
            )

    table(("Instance", "onemachine", "CP-SAT", "PyJobShop"), lines())


def subproblems() -> list[om.Instance]:
    """Return those with lags that the shifting bottleneck procedure meets in random job shops."""
    found: list[om.Instance] = []

    def solve(jobs: om.Instance) -> om.Result:
        found.extend([jobs] * bool(jobs.lags.any()))
        return om.solve(jobs, time_limit=10)

    for seed, (n, machines) in enumerate(
        [(15, 15), (20, 15), (20, 20), (30, 15), (30, 20), (50, 15)]
    ):
        rng = np.random.default_rng(seed)
        routes = [rng.permutation(machines).tolist() for _ in range(n)]
        shifting_bottleneck(routes, rng.integers(1, 100, (n, machines)).tolist(), solve)
    return found


def lags(_: Path) -> None:
    """Lateness with lags, from job shops of 15 to 50 jobs; CP-SAT on every tenth"""
    end_tries()
    cases = subproblems()
    own = [ours(jobs, "lmax", limit=10) for jobs in cases]
    theirs = [plain_cp_sat(jobs, "lmax", 10) for jobs in cases[::10]]
    assert all(not b.proved or a.value == b.value for a, b in zip(own[::10], theirs)), (
        "wrong answer"
    )
    quick, times = sum(x.proved and x.seconds <= 0.05 for x in own), [1000 * x.seconds for x in own]
    ratio = sum(x.seconds for x in theirs) / sum(x.seconds for x in own[::10])
    header = "Proved in 50 ms", "Mean ms", "Longest ms", "CP-SAT's time over ours"
    table(header, [(f"{quick}/{len(own)}", fmean(times), max(times), ratio)])


if __name__ == "__main__":
    take_options("build/orders")
    main([small, optima, large, pigment, peers, lags], __doc__)
