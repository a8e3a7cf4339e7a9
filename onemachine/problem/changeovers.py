"""Families, changeover tables and forbidden pairs, in the forms that `Instance` takes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onemachine.problem.cells import Cells
from onemachine.problem.errors import FieldError, InputError, LabelError, SpellingError
from onemachine.problem.numbers import Bools, Column, Ints, to_column, without_blanks
from onemachine.problem.precedences import ByIndex
from onemachine.problem.setups import NO_ENTRY, Labels
from onemachine.problem.successions import Pair, StandingPairs, refuse_unknown

MAX_LABELS = 5000
_WHAT = {"changeovers": "time", "changeover_costs": "cost"}
FORMS = 'give {"red": {"white": 45}}, {("red", "white"): 45}, a labelled frame or an n × n matrix'
PAIRS = 'give pairs of families or of job names, as in [("nuts", "baby food")]'
# The label of a row that serves a loaded label which the table does not name.
ANY_OTHER = "*"
# A pair that ends in this forbids nothing. It only names a label, which ANY_OTHER then is not.
NO_LABEL = "(none)"


class Copied(dict[str, dict[str, Any]]):
    """The labelled table of another instance. `labels` are those that it served there."""

    labels: tuple[str, ...] = ()


class Matrix(ByIndex):
    """The matrix of another instance. `gone` holds by name the rows of jobs that were left out."""

    gone: Mapping[str, NDArray[Any]] = {}

    def picked(self, jobs: list[int], names: Sequence[str]) -> "Matrix":
        """Return the matrix for some of its jobs, which have these names."""
        found, left_out = Matrix(self[job][jobs] for job in jobs), {*range(len(self))} - {*jobs}
        counts = Counter(names)
        rows = {names[job]: self[job] for job in left_out if counts[names[job]] == 1}
        found.gone = {name: row[jobs] for name, row in {**self.gone, **rows}.items()}
        return found


class Changeovers(NamedTuple):
    """A table as it was given, cut down to the labels in use. `labels` is None for a matrix.

    `spare` is the rest, unchecked: entries by pairs of labels, or the `gone` of a `Matrix`.
    `named` holds all labels that it was given with.
    """

    labels: tuple[str, ...] | None
    times: Column
    lacking: Bools
    spare: Mapping[Any, Any] = {}
    named: Collection[str] = ()

    def scaled(self, places: int) -> Ints:
        table = self.times.scaled(places).reshape(self.lacking.shape)
        return np.where(self.lacking, NO_ENTRY, table)


def label(value: Any) -> str | None:
    """Return a family or a label as text; None for a blank."""
    if value is None or type(value).__name__ == "NAType" or value != value:
        return None
    return str(int(value) if isinstance(value, float) and value.is_integer() else value) or None


def to_families(values: Any, n: int) -> tuple[str | None, ...]:
    single = isinstance(values, str) or not isinstance(values, Iterable)
    families = (label(values),) * n if single else tuple(map(label, values))
    if len(families) != n or isinstance(values, set | Mapping):
        raise InputError(f"family must be a list with one entry for each of the {n:,} jobs")
    return families


def _spelling(text: str) -> str:
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", text).casefold()).strip()


def refuse_two_spellings(labels: Iterable[str | None]) -> None:
    """Two families that differ by a capital or a space would be charged a changeover unnoticed."""
    seen: dict[str, str] = {}
    for text in dict.fromkeys(labels):
        if text is not None and (other := seen.setdefault(_spelling(text), text)) != text:
            raise SpellingError(
                f"a family is spelt two ways, {other!r} and {text!r}; spell it one way", other, text
            )


def to_changeovers(
    given: Any,
    keys: Sequence[str | None],
    loaded: str | None,
    of_families: bool,
    field: str = "changeovers",
) -> Changeovers:
    """Read a table. `keys` holds each job's label: its family, or else its name."""
    gone = given.gone if isinstance(given, Matrix) else {}
    if loaded in gone and not of_families and len({*keys, loaded}) > len(keys):
        rows = [*gone.items(), *zip(keys, given)]  # Only a labelled table has a row for it.
        given = {name: dict(zip(keys, row.tolist())) for name, row in rows}
    if not isinstance(given, Mapping) and not hasattr(given, "columns"):
        return _from_matrix(given, len(keys), field)._replace(spare=gone, named=gone)
    labels = tuple(key for key in dict.fromkeys((*keys, loaded)) if key is not None)
    _refuse_large(len(labels))
    index, entries = {key: k for k, key in enumerate(labels)}, entries_of(given, field)
    named = dict.fromkeys(key for pair in entries for key in pair)
    if of_families:
        refuse_two_spellings((*labels, *named))
    served = given.labels if isinstance(given, Copied) else ()
    if named and keys and {*named, *served}.isdisjoint(keys):
        kind = "family" if of_families else "job (there are no families)"
        raise LabelError(
            f"no label of {field}, such as {next(iter(named))!r}, is the name of a {kind}; "
            "spell them as the jobs do",
            field=field,
        )
    cells, spare = np.full((len(labels), len(labels)), None), {}
    stands_in = loaded is not None and loaded not in (*named, *keys)
    for (before, after), time in entries.items():
        if before in index and after in index:
            cells[index[before], index[after]] = time
        elif before is not None and after is not None and label(time) not in (None, "-"):
            spare[before, after] = time.item() if isinstance(time, np.generic) else time
        if stands_in and before == ANY_OTHER and after in index:
            cells[-1, index[after]] = time
    return _checked(labels, cells, labels, field)._replace(spare=spare, named=named)


def pairs_in(given: Any) -> list[Pair]:
    """Return the pairs of labels in a list, or in a data frame with two columns."""
    if hasattr(given, "columns"):
        given = zip(*(given[name] for name in given.columns))
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"forbidden is a {type(given).__name__}; {PAIRS}")
    pairs = []
    for row in given:
        is_pair = isinstance(row, list | tuple | np.ndarray) and len(row) == 2
        before, after = map(label, row) if is_pair else (None, None)
        if before is None or after is None:
            raise InputError(f"forbidden holds {row!r}, which is no pair of labels; {PAIRS}")
        pairs.append((before, after))
    return pairs


def to_pairs(
    given: Any,
    keys: Sequence[str | None],
    loaded: str | None,
    of_families: bool,
    tables: Iterable[Changeovers],
) -> tuple[tuple[Pair, ...], tuple[Pair, ...]]:
    """Read forbidden successions. Return those that the jobs' labels use, and the others."""
    pairs = set(pairs_in(given))
    own, named = {key for key in keys if key is not None}, {x for pair in pairs for x in pair}
    _refuse_large(len(named))
    known = own.union(*(filter(None, table.named) for table in tables))
    if of_families:
        refuse_two_spellings((*keys, loaded, *sorted(named)))
    served = given.labels if isinstance(given, StandingPairs) else None
    if served is None or (own and own.isdisjoint((*named, *served))):
        refuse_unknown(sorted(pairs), {*known, *filter(None, [loaded])})
    if loaded is not None and loaded not in known | named:
        pairs |= {(loaded, after) for before, after in pairs if before == ANY_OTHER}
    used = {(a, b) for a, b in pairs if (a in own or a == loaded) and b in own}
    return tuple(sorted(used)), tuple(sorted(pairs - used))


def table_of(labels: Labels | None, scale: int, spare: Any) -> Copied | Matrix | None:
    """Return a table as `to_changeovers` takes it: exact, and with its `spare` part if given."""
    if labels is None or labels.table is None:
        return None
    cells = Cells.marked(labels.table, scale, NO_ENTRY).exact()
    if labels.heads is None:
        matrix = Matrix(cells)
        matrix.gone = spare or {}
        return matrix
    table = Copied(
        (before, {after: x for after, x in zip(labels.heads, row) if x is not None})
        for before, row in zip(labels.heads, cells.tolist())
    )
    for (before, after), time in (spare or {}).items():
        table.setdefault(before, {})[after] = time
    table.labels = labels.heads
    return table


def entries_of(given: Any, field: str = "changeovers") -> dict[tuple[Any, Any], Any]:
    if isinstance(given, Mapping):
        rows = list(given.items())
    else:
        columns = [np.asarray(given[name]).tolist() for name in given.columns]
        heads, index = list(given.columns), list(getattr(given, "index", ()))
        if columns and all(isinstance(cell, str) for cell in columns[0]):
            index, heads, columns = columns[0], heads[1:], columns[1:]
        if len(heads) == 2 and all(isinstance(cell, str) for cell in columns[0]):
            rows = list(zip(zip(index, columns[0]), columns[1]))  # From, to and time.
        else:
            rows = [(key, dict(zip(heads, row))) for key, row in zip(index, zip(*columns))]
    entries: dict[tuple[Any, Any], Any] = {}
    for key, row in rows:
        if hasattr(row, "items"):
            found = [((key, after), time) for after, time in row.items()]
        elif isinstance(key, tuple) and len(key) == 2:
            found = [(key, row)]
        else:
            raise InputError(f"{field}[{key!r}] is not understood; {FORMS}")
        for (before, after), time in found:
            if entries.setdefault((label(before), label(after)), time) not in (time,):
                raise InputError(f"{field} has two {_WHAT[field]}s from {before!r} to {after!r}")
    return entries


def _from_matrix(given: Any, n: int, field: str) -> Changeovers:
    _refuse_large(n)
    try:
        cells = np.asarray(given)
    except ValueError:
        cells = np.empty(0)
    if cells.shape != (n, n) and (n or cells.size):
        raise LabelError(f"{field} has no labels and is not {n} × {n}; {FORMS}", field=field)
    exact = cells if cells.dtype.kind == "i" or cells is given else np.array(given, object)
    return _checked(None, exact.reshape(n, n), range(n), field)


def _refuse_large(size: int) -> None:
    if size > MAX_LABELS:
        raise InputError(
            f"a changeover table for {size:,} jobs or families is more than the limit of "
            f"{MAX_LABELS:,}; group the jobs into fewer families"
        )


def _checked(
    labels: tuple[str, ...] | None, cells: Any, shown: Sequence[Any], field: str
) -> Changeovers:
    def fault(cell: int, cause: str) -> InputError:
        before, after = divmod(cell, len(shown))
        pair = shown[before], shown[after]
        return LabelError(f"{field} from {pair[0]!r} to {pair[1]!r}: {cause}", *pair, field=field)

    if cells.dtype == object:
        cells = np.where(cells == "-", None, cells)
    values, lacking = without_blanks(cells.reshape(-1), nan=True)
    try:
        times = to_column(field, values.tolist() if _is_objects(values) else values)
    except FieldError as error:
        raise fault(error.job, error.cause) from None
    if times.digits.min(initial=0) < 0:
        what = "a setup" if field == "changeovers" else "it"
        cause = f"the {_WHAT[field]} is negative; {what} must be 0 or more"
        raise fault(int(times.digits.argmin()), cause)
    lacking = np.zeros(cells.size, bool) if lacking is None else lacking
    return Changeovers(labels, times, lacking.reshape(cells.shape))


def _is_objects(values: Any) -> bool:
    return getattr(values, "dtype", None) == np.dtype(object)
