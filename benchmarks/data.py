"""The public data sets, with their known optima."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import onemachine as om

# Proved with CP-SAT.
DANE = {"dane1": 13862, "dane2": 20917, "dane3": 31343, "dane4": 33878}


class Known(NamedTuple):
    name: str
    jobs: om.Instance
    optimum: int


def optima(folder: Path) -> dict[str, dict[str, str]]:
    with open(folder / "optima.csv", newline="") as file:
        return {Path(next(iter(row.values()))).stem: row for row in csv.DictReader(file)}


def alonso_pecina(data: Path) -> list[Known]:
    """Files that the list of optima does not name are left out, and so are copies."""
    known = optima(folder := data / "alonso-pecina")
    files = {file.stem: file for file in folder.rglob("*.in") if file.stem in known}
    found = [
        Known(name, om.read(file, columns="r,p,d"), int(known[name]["optimum"]))
        for name, file in files.items()
    ]
    return sorted(
        found, key=lambda row: (row.name[0] == "E", len(row.jobs), len(row.name), row.name)
    )


def carlier_hard(data: Path) -> list[Known]:
    known = optima(folder := data / "carlier-hard")
    return [
        Known(name, om.read(folder / f"{name}.csv"), int(row["optimum"]))
        for name, row in known.items()
    ]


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
