"""`onemachine example`: write a small shop to try, and to copy from."""

import os
from contextlib import suppress
from datetime import datetime, time
from pathlib import Path
from typing import Annotated, Any

import typer

from onemachine.cli.printing import note
from onemachine.io.formats.files import expanded
from onemachine.problem.errors import InputError


def example(
    file: Annotated[
        Path, typer.Argument(metavar="[FILE]", help="A new .xlsx, .csv or .tsv file.")
    ] = Path("shop.xlsx"),
) -> None:
    """Write a coating shop's orders, changeovers, shifts and breaks as one workbook."""
    from importlib.resources import files

    from onemachine.io.shop.side_tables import Side, split_parts
    from onemachine.io.write.files import suffix_of, write_table

    if suffix_of(file) == ".json":
        raise InputError(f"{file}: the example is a set of tables; end the name in .xlsx or .csv")
    if os.path.lexists(expanded(file)):  # It may be the example with someone's own orders in it.
        raise InputError(f"{file} exists already; remove it, or use another name")
    jobs, parts = split_parts("", (files(__package__) / "example.csv").read_text("utf-8"))
    typed = _typed if suffix_of(file) == ".xlsx" else str
    tables: dict[str, Any] = {
        kind.title(): [(head, list(map(typed, x))) for head, *x in zip(*filter(None, side.rows))]
        for kind, side in ({"jobs": Side("", jobs)} | parts).items()
    }
    write_table(file, tables.pop("Jobs"), sides=tables)
    note(f"Wrote {file}. Next: onemachine solve {file} --output plan.xlsx")


def _typed(text: str) -> Any:
    """Return dates and times as a sheet's own."""
    for kind in (datetime, time) if ":" in text else ():
        with suppress(ValueError):
            return kind.fromisoformat(text)
    return text
