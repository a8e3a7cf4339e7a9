"""Rows that are saved as they finish, so that a rerun does only those that are missing."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from onemachine.batch.runner import run_batch

OPTIONS = argparse.Namespace(workers=2, rows=Path("build/rows"))


def take_options(rows: str, own: argparse.ArgumentParser | None = None) -> None:
    """Move --workers, --rows and a benchmark's own options from the command line to `OPTIONS`."""
    own = own or argparse.ArgumentParser(add_help=False)
    own.add_argument("--workers", type=int)
    own.add_argument("--rows", type=Path)
    OPTIONS.rows = Path(rows)
    _, sys.argv[1:] = own.parse_known_args(namespace=OPTIONS)


def saved(name: str, function: Callable[..., Any], tasks: dict[str, Any]) -> list[dict[str, Any]]:
    """Return a row for each task. Stop the benchmark if an assertion failed in any."""
    OPTIONS.rows.mkdir(parents=True, exist_ok=True)
    journal = OPTIONS.rows / f"{name.replace(' ', '-')}.jsonl"
    rows = run_batch(function, tasks, workers=OPTIONS.workers, journal=journal, progress=True)
    for row in rows:
        if "error" in row:
            print(f"{row['task']}: {row['error']}", file=sys.stderr)
    if any("AssertionError" in row.get("error", "") for row in rows):
        sys.exit("a check failed")
    return rows
