"""A linear program with named variables and rows: stated once, for HiGHS, PuLP and files alike."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import highspy
import numpy as np

from onemachine.control.run import Run, StoppedError
from onemachine.models import highs
from onemachine.problem.errors import NotApplicableError, SolverError
from onemachine.problem.numbers import Floats, Ints

if TYPE_CHECKING:
    import pulp

# A sum of a few dozen products has a relative rounding error far below this.
ROUNDING = 2.0**-46
LARGEST_ENTRY = 1e15  # HiGHS refuses a matrix with one this large.
Keys = tuple[Any, ...]


class Group(NamedTuple):
    """Variables or rows that share a name. Each has a key, made of one entry of each array."""

    name: str
    keys: list[Ints]
    size: int

    def labels(self, which: Any = slice(None)) -> list[Any]:
        if not self.keys:
            return [()] * len(np.arange(1)[which])
        lists = [column[which].tolist() for column in self.keys]
        return lists[0] if len(lists) == 1 else list(zip(*lists))


def name_of(group: str, key: Iterable[int]) -> str:
    """Return a name such as x_3_40, with m for minus."""
    return "_".join((group, *map(str, key))).replace("-", "m")


class Columns(NamedTuple):
    """`hint` is the value in a warm start, or NaN."""

    lower: Floats
    upper: Floats
    cost: Floats
    whole: Floats
    hint: Floats


class Program:
    """Minimise cost · x, with finite limits on each variable. It is complete once it is read."""

    def __init__(self) -> None:
        self.groups: dict[str, list[Group]] = {"columns": [], "rows": []}
        self.size = {"columns": 0, "rows": 0}
        self._data: dict[str, list[list[Any]]] = {"columns": [], "rows": [], "entries": []}
        self.numbers: dict[str, Ints] = {}
        self._constants: list[list[Any]] = []

    def variables(
        self, name: str, keys: Keys, lower: Any = 0, upper: Any = 1, **others: Any
    ) -> Ints:
        """Add a variable for each key, and return their numbers. `others` are of `Columns`."""
        values = others.get("cost", 0), others.get("whole", False), others.get("hint", np.nan)
        self.numbers[name] = self._group("columns", name, keys, lower, upper, *values)
        return self.numbers[name]

    def rows(self, name: str, keys: Keys, lower: Any, upper: Any, *terms: tuple[Any, Any]) -> Ints:
        """Add a row for each key. Each term is a variable and a factor, for each row."""
        rows = self._group("rows", name, keys, lower, upper)
        for columns, factors in terms:
            self.add(rows, columns, factors)
        return rows

    def add(self, rows: Any, columns: Any, factors: Any = 1) -> None:
        self._data["entries"].append(
            [x.ravel() for x in np.broadcast_arrays(rows, columns, factors)]
        )

    def add_constant(self, rows: Any, values: Any) -> None:
        self._constants.append([x.ravel() for x in np.broadcast_arrays(rows, values)])

    def extended(self) -> "Program":
        """Return a copy that takes further variables and rows, although this one was read."""
        other = Program()
        other.size, other.numbers = dict(self.size), dict(self.numbers)
        other.groups = {kind: list(x) for kind, x in self.groups.items()}
        other._data = {kind: list(x) for kind, x in self._data.items()}
        other._constants = list(self._constants)
        return other

    def uncrossed(self) -> "Program":
        """Return the same with a row for each upper limit that is below the lower one.

        CBC and GLPK take such limits for an error in the model, not for a lack of solutions.
        """
        lower, upper = self.columns[:2]
        if not len(crossed := np.flatnonzero(lower > upper)):
            return self
        other = self.extended()
        other.rows("limit", (crossed,), -np.inf, upper[crossed], (crossed, 1))
        other.columns = self.columns._replace(upper=np.maximum(lower, upper))
        return other

    def _group(self, kind: str, name: str, keys: Keys, *values: Any) -> Ints:
        shape = np.broadcast_shapes(*map(np.shape, keys))
        flat = [np.broadcast_to(array, shape).ravel() for array in (*keys, *values)]
        self.groups[kind].append(Group(name, flat[: len(keys)], size := math.prod(shape)))
        self._data[kind].append(flat[len(keys) :])
        self.size[kind] += size
        return np.arange(self.size[kind] - size, self.size[kind]).reshape(shape)

    @cached_property
    def columns(self) -> Columns:
        return Columns(*(np.concatenate(x, dtype=float) for x in zip(*self._data["columns"])))

    @cached_property
    def row_limits(self) -> tuple[Floats, Floats]:
        lower, upper = (np.concatenate(x, dtype=float) for x in zip(*self._data["rows"]))
        shift = sum(np.bincount(rows, values, len(lower)) for rows, values in self._constants)
        return lower - shift, upper - shift

    @cached_property
    def entries(self) -> tuple[Ints, Ints, Floats]:
        """The rows, columns and values of the non-zeros, by column."""
        rows, columns, values = (np.concatenate(x) for x in zip(*self._data["entries"]))
        places, at = np.unique(columns * self.size["rows"] + rows, return_inverse=True)
        values = np.bincount(at, values.astype(float)).astype(float)
        columns, rows = np.divmod(places[values != 0], self.size["rows"])
        return rows, columns, values[values != 0]

    @property
    def largest_number(self) -> float:
        every = np.concatenate((*self.columns[:3], *self.row_limits, self.entries[2]))
        return float(np.abs(every[np.isfinite(every)]).max())

    @property
    def is_hopeless(self) -> bool:
        """Whether a variable has no value, or a row that cannot be 0 has no variable."""
        lower, upper = self.row_limits
        empty = np.bincount(self.entries[0], minlength=len(lower)) == 0
        return bool(
            (self.columns.lower > self.columns.upper).any()
            or (empty & ((lower > 0) | (upper < 0))).any()
        )

    def names(self, kind: str, chosen: Ints | None = None) -> list[str]:
        """Return the names of the "columns" or the "rows", or of the chosen ones."""
        found, seen, first = [], Counter[str](), 0
        for group in self.groups[kind]:
            own = (
                slice(None)
                if chosen is None
                else chosen[(first <= chosen) & (chosen < first + group.size)] - first
            )
            first += group.size
            for key in group.labels(own):
                name = name_of(group.name, key if isinstance(key, tuple) else (key,))
                found.append(f"{name}_again{seen[name]}" if seen[name] else name)
                seen[name] += 1
        return found

    def by_name(self, columns: list[Any]) -> dict[str, dict[Any, Any]]:
        """Sort one thing for each column by its group's name, and then by its key."""
        each = iter(columns)
        return {group.name: dict(zip(group.labels(), each)) for group in self.groups["columns"]}

    def in_highs(self, relaxed: bool, scale: float = 1) -> highspy.Highs:
        """Return a silent solver that holds the program, with its costs divided by `scale`."""
        solver, (rows, columns, values) = highspy.Highs(), self.entries
        highs.set_options(solver, output_flag=False, mip_rel_gap=0.0, mip_abs_gap=0.0)
        if np.abs(values).max(initial=0) >= LARGEST_ENTRY:
            raise NotApplicableError("the times are too large for HiGHS; use method 'cp-sat'")
        lower, upper, cost, whole, _ = self.columns
        first = np.searchsorted(columns, np.arange(len(cost) + 1)).astype(np.int32)
        sizes = len(cost), self.size["rows"], len(values)
        form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
        matrix: tuple[Any, ...] = (
            first,
            rows.astype(np.int32),
            values,
            (whole * (not relaxed)).astype(np.int32),
        )
        status = cast(Any, solver).passModel(
            *sizes, *form, cost / scale, lower, upper, *self.row_limits, *matrix
        )
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the model; please report this instance")
        if not relaxed:
            self.give_hint(solver)
        return solver

    def give_hint(self, solver: highspy.Highs) -> None:
        if len(known := np.flatnonzero(~np.isnan(self.columns.hint))):
            solver.setSolution(len(known), known.astype(np.int32), self.columns.hint[known])

    def in_pulp(
        self, title: str, relaxed: bool, scale: float = 1, run: Run | None = None
    ) -> tuple["pulp.LpProblem", list["pulp.LpVariable"]]:
        """Return the program and its variables. The hints are their initial values."""
        import pulp

        problem, columns = pulp.LpProblem(title.replace("-", "_")), []
        for name, (lower, upper, _, whole, hint) in zip(
            self.names("columns"), zip(*map(_plain, self.columns))
        ):
            kind = pulp.LpInteger if whole and not relaxed else pulp.LpContinuous
            columns.append(
                problem.add_variable(name, lower, None if upper == math.inf else upper, kind)
            )
            if hint == hint:
                columns[-1].setInitialValue(hint, check=False)
        costs = zip(columns, _plain(self.columns.cost / scale))
        problem.setObjective(
            pulp.LpAffineExpression([x for x in costs if x[1]] or [(columns[0], 0)])
        )
        sums = [pulp.LpAffineExpression() for _ in range(self.size["rows"])]
        for row, column, value in zip(*map(_plain, self.entries)):
            sums[row].addterm(columns[column], value)
        for terms, name, lower, upper in zip(
            sums, self.names("rows"), *map(_plain, self.row_limits)
        ):
            if run is not None and run.stopped:
                raise StoppedError
            sense = 0 if lower == upper else 1 if upper == math.inf else -1
            problem.addConstraint(
                pulp.LpConstraint(terms, sense, name, upper if sense < 0 else lower)
            )
        return problem, columns

    def dual_bound(self, duals: Floats, cost_factor: float = 1) -> float:
        """Return the bound that any duals give, lowered by a bound on its rounding error.

        It owes nothing to a solver's tolerances (Neumaier and Shcherbina 2004). With the costs
        times 0, a bound above 0 shows that there is no solution.
        """
        (rows, columns, values), (lower, upper, cost, _, _) = self.entries, self.columns
        cost = cost * cost_factor
        limit = np.where(duals > 0, *self.row_limits)
        duals, limit = duals * np.isfinite(limit), np.where(np.isfinite(limit), limit, 0)
        products = values * duals[rows]
        reduced = cost - np.bincount(columns, products, len(cost))
        counts = np.bincount(columns, minlength=len(cost)) + 2
        doubt = (
            2.0**-52 * counts * (np.abs(cost) + np.bincount(columns, np.abs(products), len(cost)))
        )
        ends = [(reduced + sign * doubt) * end for sign in (-1, 1) for end in (lower, upper)]
        terms = np.concatenate((duals * limit, np.minimum.reduce(ends)))
        return math.fsum(terms) - ROUNDING * float(np.abs(terms).sum())

    def violation(self, x: Floats) -> float:
        """Return the most by which a solution breaks a row or a limit, relative to its terms."""
        (rows, columns, values), (lower, upper) = self.entries, self.row_limits
        sums, sizes = (
            np.bincount(rows, f(values * x[columns]), len(lower)) for f in (np.positive, np.abs)
        )
        by_row = np.maximum(lower - sums, sums - upper) / (1 + sizes)
        by_limit = np.maximum(self.columns.lower - x, x - self.columns.upper) / (1 + np.abs(x))
        return float(max(by_row.max(initial=0), by_limit.max(initial=0)))


def _plain(array: Any) -> list[Any]:
    """Return Python's numbers, and whole ones as such."""
    return [int(x) if isinstance(x, float) and x.is_integer() else x for x in array.tolist()]
