"""The public sets with changeovers: wtsds, tours, aircraft landing, order acceptance and pigments.

A tour's nodes are jobs of length 0, and its distances are the changeovers. Its first node is the
machine's state at the start, and its return there is a last job, after all others.
"""

import re
from collections.abc import Callable
from io import StringIO
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onemachine.io.formats.grids import Table
from onemachine.io.questions import ask
from onemachine.io.request import Request
from onemachine.io.source import Source
from onemachine.io.text import counted, quoted
from onemachine.problem.changeovers import MAX_LABELS
from onemachine.problem.errors import FieldError, InputError
from onemachine.problem.instance import Instance, set_source
from onemachine.problem.precedences import ByIndex

_HEAD = 10_000
# With no more digits than this, a float holds a whole number exactly.
_NUMBER = re.compile(r"[+-]?(?:[0-9]{1,15}(?:\.[0-9]*)?|\.[0-9]+)")
_SIZE = re.compile(r"[0-9]{1,18}")
_HEEDED = ("objective", "encoding")
_WTSDS_COLUMNS = {"processing": "Process Times:", "weight": "Weights:", "due": "Duedates:"}


class _Jobs(NamedTuple):
    """What a file holds. `columns` and `others` are arguments of `Instance`."""

    names: list[str]
    columns: dict[str, Any]
    others: dict[str, Any]
    meaning: str
    objective: str


class _Lines:
    """A file's lines in turn, without blanks and comments. `text` is None after the last."""

    text: str | None

    def __init__(self, name: str, text: str) -> None:
        lines = enumerate(map(str.strip, StringIO(text, newline=None)), 1)
        self.name, self.number = name, 1
        self.rest = (line for line in lines if line[1] and line[1][0] != "#")
        self.advance()

    def advance(self) -> None:
        self.number, self.text = next(self.rest, (self.number, None))

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.name}, row {self.number}: {cause}")

    def unexpected(self, wanted: str) -> InputError:
        found = "the file ends" if self.text is None else f"it has {quoted(self.text)}"
        return self.fault(f"expected {wanted}, but {found}; correct the file or --format")

    def expect(self, label: str) -> None:
        if self.text != label:
            raise self.unexpected(quoted(label))
        self.advance()

    def size(self, text: str | None, least: int) -> int:
        if not _SIZE.fullmatch(text or "") or (size := int(text or "")) < least:
            raise self.unexpected(f"the size, a whole number from {least}")
        if size > MAX_LABELS:
            raise self.fault(
                f"a changeover table for {size:,} jobs is more than the limit of {MAX_LABELS:,}; "
                "use a smaller instance"
            )
        return size

    def numbers(self, count: int, what: str, least: float = 0) -> NDArray[Any]:
        """Read so many numbers. They may take any number of lines, but end with one."""
        values, filled = np.empty(count), 0
        while filled < count:
            cells = (self.text or "").split()
            if not cells or not all(map(_NUMBER.fullmatch, cells)):
                raise self.unexpected(f"{counted(count - filled, 'more number')} for {what}")
            if filled + len(cells) > count:
                raise self.fault(
                    f"there are more than {counted(count, 'number')} for {what}; "
                    "correct the size or the rows"
                )
            row = list(map(float, cells))
            if min(row) < least:
                raise self.fault(f"{min(row):g} is too low for {what}; give {least:g} or more")
            values[filled : (filled := filled + len(row))] = row
            self.advance()
        return values

    def finish(self, optional: str | None = None) -> None:
        if self.text == optional:
            self.advance()
        if self.text is not None:
            raise self.unexpected("the end of the file")


def _wtsds(lines: _Lines) -> _Jobs:
    while not (lines.text or "").startswith("Problem Size:"):
        if lines.text is None:
            raise lines.unexpected('"Problem Size:"')
        lines.advance()
    n = lines.size((lines.text or "").partition(":")[2].strip(), 1)
    while lines.text not in ("Begin Problem Specification", None):
        lines.advance()
    lines.expect("Begin Problem Specification")
    columns = {}
    for field, label in _WTSDS_COLUMNS.items():
        lines.expect(label)
        columns[field] = lines.numbers(n, quoted(label), -np.inf if field == "due" else 0)
    lines.expect("Setup Times:")
    table = _listed_setups(lines, n)
    lines.finish("End Problem Specification")
    columns["setup"] = table[-1]
    meaning = "wtsds: jobs count from 0, and the setups from -1 are the first job's"
    names = list(map(str, range(n)))
    return _Jobs(names, columns, {"changeovers": table[:-1]}, meaning, "weighted-tardiness")


def _listed_setups(lines: _Lines, n: int) -> NDArray[Any]:
    """Read rows of from, to and time. The table's last row, -1, is for the first job."""
    table, jobs = np.full((n + 1, n), np.nan), {str(job): job for job in range(-1, n)}
    while lines.text not in ("End Problem Specification", None):
        cells = (lines.text or "").split()
        before, after = (jobs.get(cell, -2) for cell in [*cells, ""][:2])
        if len(cells) != 3 or before < -1 or after < 0 or not _NUMBER.fullmatch(cells[2]):
            raise lines.unexpected(f"a job from -1 to {n - 1}, one from 0 to {n - 1}, and a time")
        if not np.isnan(table[before, after]):
            raise lines.fault(f"the setup from {before} to {after} is given twice; remove one")
        if (time := float(cells[2])) < 0:
            raise lines.fault(f"the setup from {before} to {after} is negative; give 0 or more")
        table[before, after] = time
        lines.advance()
    np.fill_diagonal(table, 0)
    if np.isnan(table).any():
        before, after = divmod(int(np.isnan(table).argmax()), n)
        raise lines.fault(
            f"the setups lack one from {-1 if before == n else before} to {after}; add it"
        )
    return table


def _tsptw(lines: _Lines) -> _Jobs:
    m = lines.size(lines.text, 2)
    lines.advance()
    matrix = lines.numbers(m * m, "the matrix").reshape(m, m)
    windows = np.array([lines.numbers(2, f"node {k}'s window", -np.inf) for k in range(m)])
    lines.finish()
    nodes = np.roll(np.arange(m), -1)
    columns, others = _path(matrix, nodes)
    columns |= {"release": windows[nodes, 0], "deadline": windows[nodes, 1]}
    others["start"] = windows[0, 0]
    meaning = (
        "tsptw: each node is a job of length 0 that starts within its window, the matrix holds "
        "the changeovers, and the return to node 0 is the last job"
    )
    return _Jobs([*map(str, range(1, m)), "return"], columns, others, meaning, "makespan")


def _airland(lines: _Lines) -> _Jobs:
    cells = (lines.text or "").split()
    n = lines.size(cells[0] if len(cells) == 2 else None, 1)
    lines.advance()
    planes = np.array([lines.numbers(6 + n, f"plane {k + 1}") for k in range(n)])
    lines.finish()
    fields = ("release", "due", "deadline", "earliness_weight", "weight")
    columns = {"processing": np.zeros(n), **dict(zip(fields, planes.T[1:])), "setup": np.zeros(n)}
    table = planes[:, 6:] * (1 - np.eye(n))
    if any((table[:, via, None] + table[via] < table).any() for via in range(n)):
        ask(
            f"{lines.name}: the separations break the triangle inequality, and are kept only "
            "between planes that land in turn; so the optimum may be below the published one",
            "separations",
        )
    meaning = "airland: each plane is a job of length 0, and the separations are the changeovers"
    return _Jobs(
        [str(k + 1) for k in range(n)],
        columns,
        {"changeovers": table},
        meaning,
        "earliness-tardiness",
    )


def _oas(lines: _Lines) -> _Jobs:
    m = lines.size(str(len((lines.text or "").split())), 3)
    fields = ("release", "processing", "due", "deadline", "rejection_cost", "weight")
    columns = {x: lines.numbers(m, f"the {x.replace('_', ' ')}s")[1:-1] for x in fields}
    table = lines.numbers(m * m, "the setups").reshape(m, m)[:-1, 1:-1]
    lines.finish()
    meaning = (
        "oas: the first and last order are dummies, each setup waits for its release, and a job's "
        "rejection cost is its revenue; the net revenue is their sum, "
        f"{columns['rejection_cost'].sum():g}, less the value"
    )
    others = {"changeovers": table[1:], "setup_after_release": True}
    names, objective = list(map(str, range(1, m - 1))), "weighted-tardiness + rejection-cost"
    return _Jobs(names, columns | {"setup": table[0]}, others, meaning, objective)


def _psp(lines: _Lines) -> _Jobs:
    sizes = []
    for _ in ("periods", "items"):
        sizes.append(lines.size(lines.text, 1))
        lines.advance()
    periods, items = sizes
    demand = lines.numbers(items * periods, "the demands").reshape(items, periods)
    if not np.isin(demand, (0, 1)).all():
        raise lines.fault("a demand above this row is neither 0 nor 1; correct it")
    (stocking,) = lines.numbers(1, "the stocking cost")
    costs = lines.numbers(items * items, "the changeover costs").reshape(items, items)
    if len((lines.text or "").split()) in (1, 2):  # The optimum, or two bounds on it.
        lines.advance()
    lines.finish()
    item, due = np.argwhere(demand).T + 1
    columns = {"processing": 0 * due + 1, "due": due, "deadline": due, "family": item}
    columns["earliness_weight"] = np.full(len(due), stocking)
    table = {a + 1: dict(enumerate(row, 1)) for a, row in enumerate(costs.tolist())}
    meaning = "psp: each order is a job of length 1, and the stocking cost is its earliness weight"
    names, objective = (
        [f"{a}-{b}" for a, b in zip(item, due)],
        "earliness-tardiness + changeover-cost",
    )
    return _Jobs(names, columns, {"changeover_costs": table}, meaning, objective)


def _tsplib(lines: _Lines) -> _Jobs:
    kind, m = _tsplib_head(lines)
    if kind == "SOP" and lines.text == str(m):  # These files state their size again.
        lines.advance()
    matrix = lines.numbers(m * m, "the matrix", -1 if kind == "SOP" else 0).reshape(m, m)
    lines.finish("EOF")
    names, nodes = list(map(str, range(2, m + 1))), np.arange(1, m)
    if kind == "ATSP":
        names, nodes = [*names, "return"], np.append(nodes, 0)
        last = "the return to node 1 is the last job"
    else:
        last = f"-1 puts its column's node before its row's, and node {m} is the last job"
        if (matrix[0, 1:] < 0).any() or (matrix[:-1, -1] < 0).any():
            raise InputError(
                f"{lines.name}: a -1 in the matrix's first row or last column puts a node before "
                "the first or after the last; give a time there"
            )
        if ((matrix < 0) & (matrix != -1)).any():
            raise InputError(f"{lines.name}: the matrix has a negative time; give 0 or more, or -1")
    meaning = (
        f"TSPLIB's {kind}: node 1 is the state at the start, each other node is a job of length 0, "
        f"the matrix holds the changeovers, {'and ' * (kind == 'ATSP')}{last}"
    )
    return _Jobs(names, *_path(matrix, nodes), meaning, "total-setup")


def _tsplib_head(lines: _Lines) -> tuple[str, int]:
    allowed = {
        "TYPE": ("ATSP", "SOP"),
        "EDGE_WEIGHT_TYPE": ("EXPLICIT",),
        "EDGE_WEIGHT_FORMAT": ("FULL_MATRIX",),
    }
    stated: dict[str, Any] = {}
    while (lines.text or "").rstrip(": ") != "EDGE_WEIGHT_SECTION":
        key, colon, value = map(str.strip, (lines.text or "").partition(":"))
        if not colon:
            raise lines.unexpected('"KEY: value" or "EDGE_WEIGHT_SECTION"')
        if value not in allowed.get(key, (value,)):
            kinds = " or ".join(allowed[key])
            raise lines.fault(f"{key} {quoted(value)} cannot be read; give a file with {kinds}")
        stated[key] = lines.size(value, 2) if key == "DIMENSION" else value
        lines.advance()
    for key in ("TYPE", "DIMENSION", "EDGE_WEIGHT_FORMAT"):
        if key not in stated:
            raise lines.fault(f"no {key} is stated before the matrix; add it")
    lines.advance()
    return stated["TYPE"], stated["DIMENSION"]


def _path(matrix: NDArray[Any], nodes: NDArray[Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the jobs of a path from node 0 through `nodes`, of which the last stays last."""
    np.fill_diagonal(matrix, 0)
    table, first = matrix[np.ix_(nodes, nodes)], matrix[0, nodes]
    before = (table < 0).T
    before[:-1, -1] = True
    if len(nodes) > 1:
        first[-1] = 0  # It is never first, and the files' stand-in for infinity widens the horizon.
    others = {
        "changeovers": np.where(table < 0, np.nan, table),
        "precedences": ByIndex(np.argwhere(before).tolist()),
    }
    return {"processing": np.zeros(len(nodes)), "setup": first}, others


READERS: dict[str, Callable[[_Lines], _Jobs]] = {
    "wtsds": _wtsds,
    "tsptw": _tsptw,
    "tsplib": _tsplib,
    "airland": _airland,
    "oas": _oas,
    "psp": _psp,
}


def detected(text: str) -> str | None:
    """Return the format that a text shows, if it is one of these."""
    head = text[:_HEAD]
    if re.match(r"\s*(Problem Instance:.*\s+)?Problem Size:", head):
        return "wtsds"
    if re.match(r"\s*([A-Z_]+ *:[^\r\n]*[\r\n]\s*){1,20}(EDGE_WEIGHT|NODE_COORD)_SECTION", head):
        return "tsplib"
    if size := re.match(r"\s*([0-9]{1,9})[ \t]*[\r\n]", head):
        # A count and its rows of jobs would be m lines. Here m of the matrix precede m windows.
        m = int(size[1])
        widths = [len(line.split()) for _, line in islice(_Lines("", text).rest, 2 * m + 1)]
        if m > 1 and len(widths) == 2 * m and (widths[0], widths[-1]) == (m, 2):
            return "tsptw"
    return None


def read_set(name: str, text: str, format: str, request: Request) -> Instance:
    """Read a file in one of the formats of `READERS`."""
    plain = vars(Request())
    if any(x != plain[key] for key, x in vars(request).items() if key not in _HEEDED):
        raise InputError(
            f"{name}: the format {format} says all about its jobs; leave out the options that "
            "choose or describe columns, rows, times and the machine"
        )
    names, columns, others, meaning, objective = READERS[format](
        _Lines(name, text.replace(",", " ") if format == "oas" else text)
    )
    if request.objective and request.objective.uses_due and "due" not in columns:
        raise InputError(f"{name} has no due dates; it is meant for --objective {objective}")
    try:
        instance = Instance(names=names, **columns, **others)
    except FieldError as error:
        raise InputError(f"{name}, {error.field}: {error.cause}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    columns.pop("setup", None)  # Only the first job takes it, so a plan must not show it.
    header = ["name", *columns]
    cells = [
        names,
        *(list(map(str, np.asarray(getattr(instance, field)).tolist())) for field in columns),
    ]
    table = Table(name, header, list(cells), range(1, len(names) + 1), " ")
    objective = f'"{objective}"' if " " in objective else objective
    table.notes.append(f"Read as {meaning}. It is meant for --objective {objective}.")
    set_source(instance, Source(table, {field: k for k, field in enumerate(header)}, ".", ()))
    return instance
