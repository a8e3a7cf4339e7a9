"""Start-up, reading, and refusals at the limits: python -m benchmarks.command_line"""

import os
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import pandas

import onemachine as om
from benchmarks.common import main, seconds, table

EXAMPLE = str(Path(__file__).parents[1] / "examples" / "workshop.csv")
MEMORY_CAP = 2 * 2**30


def command(*arguments: str, status: int = 0, **options: Any) -> float:
    began = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    return time.perf_counter() - began


def start_up(_: None) -> None:
    """Whole commands"""
    with tempfile.TemporaryDirectory() as cache:
        fresh, solve = (
            os.environ | {"NUMBA_CACHE_DIR": cache},
            ("-m", "onemachine", "solve", EXAMPLE),
        )
        rows = [
            ("`--help`", command("-m", "onemachine", "--help")),
            ("first `solve`, which compiles", command(*solve, env=fresh)),
            ("second `solve`", command(*solve, env=fresh)),
            ("peer: importing CP-SAT", command("-c", "import ortools.sat.python.cp_model")),
        ]
    table(("Command", "Seconds"), rows)


def reading(_: None) -> None:
    """A CSV of 1,000,000 named jobs; the median of five"""
    with tempfile.TemporaryDirectory() as folder:
        om.io.write_instance(
            om.studies.generate("weighted", 10**6), path := Path(folder, "jobs.csv")
        )
        runs = [(seconds(om.read, path), seconds(pandas.read_csv, path)) for _ in range(5)]
    own, peer = map(median, zip(*runs))
    table(("Seconds", "Time over pandas's"), [(own, own / peer)])


def limits(_: None) -> None:
    """Refusals, under a memory cap of 2 GB"""

    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))

    def cases(folder: Path) -> Iterator[tuple[str, ...]]:
        (folder / "long.csv").write_text("r,p,d\n" + "1000,10,2000\n" * 5_000_001)
        yield "5,000,001 jobs", "long.csv"
        with open(folder / "big.csv", "wb") as file:
            file.truncate(501 * 10**6)
        yield "501 MB", "big.csv"
        with zipfile.ZipFile(folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/worksheets/sheet1.xml", bytes(600 * 10**6))
        yield "a zip bomb as XLSX", "bomb.xlsx"
        (folder / "huge.csv").write_text(f"p,d,w\n{2**40},0,{2**40}\n")
        yield "an objective past 2⁶²", "huge.csv", "--objective", "twt"
        om.io.write_instance(om.studies.generate("equal-agreeable", 2000, p=1000), folder / "x.csv")
        for method in ("time-indexed", "baptiste"):
            yield (
                f"`{method}` past the memory limit",
                "x.csv",
                "--objective",
                "twt",
                "--method",
                method,
            )

    with tempfile.TemporaryDirectory() as folder:
        options = {"status": 2, "cwd": folder, "preexec_fn": cap}
        rows = (
            (name, command("-m", "onemachine", "solve", *rest, **options))
            for name, *rest in cases(Path(folder))
        )
        table(("Input", "Seconds"), rows)


if __name__ == "__main__":
    main([start_up, reading, limits], __doc__, data=False)
