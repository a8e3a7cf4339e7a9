"""A data frame, or a dict of columns, as a table."""

from collections.abc import Sequence
from datetime import datetime, time
from typing import Any

import numpy as np

from onemachine.io.formats.grids import Table
from onemachine.io.vocabulary.words import is_total
from onemachine.problem.errors import InputError


def to_table(frame: Any) -> Table:
    columns = list(frame.items()) if isinstance(frame, dict) else _columns(frame)
    sizes = {len(cells) if hasattr(cells, "__len__") else -1 for _, cells in columns}
    if len(sizes) > 1 or -1 in sizes:
        raise InputError("the frame's columns differ in length; give one value for each job")
    header, lines = [str(key).strip() for key, _ in columns], range(1, max(sizes, default=0) + 1)
    return Table("the frame", header, [_cells(cells) for _, cells in columns], lines)


def _columns(frame: Any) -> list[tuple[Any, Any]]:
    import narwhals

    try:
        table = narwhals.from_native(frame).lazy().collect()
    except (TypeError, narwhals.exceptions.DuplicateError) as error:
        raise InputError(f"expected a data frame or a dict of columns: {error}") from None
    columns = [(column.name, column) for column in table.iter_columns()]
    if (index := narwhals.maybe_get_index(table)) is None:
        return columns
    # A named index is data. So is the label that frame.loc["Total"] = ... leaves.
    named = [(x, index.get_level_values(x)) for x in index.names if x and x not in table.columns]
    is_totalled = not named and len(index) and is_total(str(index[-1]))
    return [*([("(index)", index)] if is_totalled else named), *columns]


def _cells(column: Any) -> Sequence[Any]:
    """Return Python values, None for missing ones, and dates where no cell has a time or zone."""
    if isinstance(column, np.ndarray) and column.dtype.kind in "mM":
        column = column.astype(f"{column.dtype.kind}8[us]")
    if str(getattr(column, "dtype", None)).lower() == "float32":
        column = np.asarray(column, np.float32).astype(str).astype(float)
    cells = list(map(_python, column.to_list() if hasattr(column, "to_list") else column))
    if all(cell is None or _is_day(cell) for cell in cells):
        return [cell and cell.date() for cell in cells]
    return cells


def _is_day(cell: Any) -> bool:
    return isinstance(cell, datetime) and cell.time() == time() and cell.tzinfo is None


def _python(cell: Any) -> Any:
    if type(cell).__name__ in ("NAType", "NaTType") or (isinstance(cell, float) and cell != cell):
        return None
    if hasattr(cell, "to_pydatetime"):
        cell = cell.to_pydatetime(warn=False)
    return cell.item() if isinstance(cell, np.generic) else cell
