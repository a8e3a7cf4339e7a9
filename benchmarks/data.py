"""The public data sets, with their known optima."""

import csv
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import onemachine as om
from benchmarks.variants import carlier_style

# Proved with CP-SAT.
DANE = {"dane1": 13862, "dane2": 20917, "dane3": 31343, "dane4": 33878}
# These folders of Alonso-Pecina et al. hold only copies of others, and files that are no instances.
COPIES = ("E_X_102", "E_X_2001")


class Known(NamedTuple):
    name: str
    jobs: om.Instance
    optimum: int | None


def optima(folder: Path, stems: bool = True) -> dict[str, dict[str, str]]:
    """Return the rows of a folder's `optima.csv` by their first cell; none if there is no file."""
    if not (folder / "optima.csv").exists():
        return {}
    with open(folder / "optima.csv", newline="") as file:
        rows = {next(iter(row.values())): row for row in csv.DictReader(file)}
    return {Path(name).stem if stems else name: row for name, row in rows.items()}


def least_lateness(name: str, jobs: om.Instance, known: dict[str, dict[str, str]]) -> Known:
    """Take the optimum from the list, or else from a certificate that the verifier accepts."""
    if name in known:
        return Known(name, jobs, int(known[name]["optimum"]))
    certificate = om.validate.certify(jobs, om.solve(jobs, "lmax"))
    return Known(name, jobs, om.validate.verify(jobs, certificate, "lmax"))


def alonso_pecina(data: Path) -> list[Known]:
    known = optima(folder := data / "alonso-pecina")
    files = {x.stem: x for x in folder.rglob("[NE]_*.in") if x.parent.name not in COPIES}
    if not files:
        raise SystemExit(f"{folder} has no .in files; see docs/benchmarks.md")
    found = [least_lateness(name, om.read(x, columns="r,p,d"), known) for name, x in files.items()]
    return sorted(
        found, key=lambda row: (row.name[0] == "E", len(row.jobs), len(row.name), row.name)
    )


def carlier_hard(data: Path) -> list[Known]:
    """The files of this folder if there is one, and otherwise 15 draws of the same kind."""
    known = optima(folder := data / "carlier-hard")
    instances = {name: om.read(folder / f"{name}.csv") for name in known} or {
        f"drawn_{n}_{spread}": carlier_style(n, 0, spread)
        for n in (60, 100, 150, 200, 500)
        for spread in (16, 20, 24)
    }
    return [least_lateness(name, jobs, known) for name, jobs in instances.items()]


def blocks(file: Path, columns: str) -> Iterator[Known]:
    values = re.findall(r"(?:carl|opt):\s*(\d+)", file.read_text())
    for k, (jobs, value) in enumerate(zip(om.io.read_all(file, columns=columns), values), 1):
        yield Known(f"{file.name}#{k}", jobs, int(value))


def course_tails(data: Path) -> list[Known]:
    single = (
        Known(name, om.read(data / "course" / f"{name}.txt", columns="r,p,q"), value)
        for name, value in DANE.items()
    )
    return [*blocks(data / "course" / "carl.data.txt", "r,p,q"), *single]


def orlib(data: Path, n: int) -> list[Known]:
    instances = om.io.read_all(data / "orlib" / f"wt{n}.txt", format="orlib", jobs=n)
    values = (data / "orlib" / f"wtopt{n}.txt").read_text().split()
    return [
        Known(f"wt{n}#{k}", jobs, int(value))
        for k, (jobs, value) in enumerate(zip(instances, values), 1)
    ]


def _by_family(family: list[int], table: list[list[int]]) -> dict[str, Any]:
    rows = {f"F{a}": {f"F{b}": x for b, x in enumerate(row)} for a, row in enumerate(table)}
    return {"family": [f"F{k}" for k in family], "changeovers": rows}


def with_families(file: Path) -> om.Instance:
    lines = (line.partition(": ") for line in file.read_text().splitlines())
    found = {label: json.loads(text) for label, _, text in lines if text.startswith("[")}
    setups = _by_family(found["Families"], found["Setup times"])
    return om.Instance(processing=found["Processing times"], due=found["Due dates"], **setups)


def runway(file: Path) -> om.Instance:
    (n, _, _), *rows = (
        list(map(int, x.split())) for x in file.read_text().splitlines() if x.strip()
    )
    target, latest, classes = map(list, zip(*rows[:n]))
    setups = _by_family(classes, rows[n:])
    return om.Instance(processing=[0] * n, release=target, due=target, deadline=latest, **setups)
