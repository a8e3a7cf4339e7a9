"""The jobs to schedule."""

from collections.abc import Iterable
from functools import cached_property
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onemachine.problem.calendar import Calendar
from onemachine.problem.errors import FieldError, InputError
from onemachine.problem.numbers import MAX_TIME, TOO_LARGE, Column, Ints, to_column, to_user
from onemachine.problem.precedences import NO_ARCS, to_arcs, topological_order

MAX_JOBS = 5_000_000


class Jobs(NamedTuple):
    """An instance as the algorithms see it: scaled integers, with no release before `start`.

    Each row of `arcs` is (before, after). No algorithm may write to these arrays; they are left
    writeable only because Numba would compile everything twice for read-only ones.
    """

    r: Ints
    p: Ints
    d: Ints
    w: Ints
    arcs: Ints
    start: int

    @property
    def n(self) -> int:
        return len(self.p)

    @property
    def horizon(self) -> int:
        """A time by which the early schedule of every order has ended."""
        return int(self.r.max(initial=self.start)) + int(self.p.sum())


class Instance:
    """Jobs for one machine. Immutable, and checked once.

    Each per-job argument is a list, an array, a data-frame column, or one number for all jobs.
    Decimals are scaled exactly; past six places they are rounded, with a warning.

    Parameters
    ----------
    processing
        How long each job takes; zero is allowed.
    release
        When each job can start. Default 0.
    due
        When each job should end; may be negative. Default 0.
    weight
        The cost of a unit of each job's tardiness. Default 1.
    tail
        Delivery times q, in place of `due`: lateness with d = −q is the delivered makespan.
    names
        What to call the jobs. Default "1", "2", and so on.
    precedences
        Pairs (before, after), each job given by its index from 0 or by its name.
    start
        When the machine becomes free.
    calendar
        Ties the numbers to dates, for output.
    """

    _jobs: Jobs
    _release: Ints
    _topological: Ints | None
    _time_scale: int
    _weight_scale: int
    _span: int
    _given: frozenset[str]
    _names: tuple[str, ...] | None
    calendar: Calendar | None
    # Where the jobs were read from, with the user's other columns. It belongs to `onemachine.io`.
    _source: Any = None

    def __init__(
        self,
        *,
        processing: Any,
        release: Any = None,
        due: Any = None,
        weight: Any = None,
        tail: Any = None,
        names: Iterable[object] | None = None,
        precedences: Any = None,
        start: Any = 0,
        calendar: Calendar | None = None,
    ) -> None:
        if due is not None and tail is not None:
            raise InputError("both due and tail are given; give one (a tail q is a due date of -q)")
        if processing is None:
            raise InputError("processing is missing; give each job's length")
        fields = {
            "processing": processing,
            "release": release,
            "due": due,
            "tail": tail,
            "weight": weight,
        }
        given = {field: values for field, values in fields.items() if values is not None}
        labels = _to_names(names)
        columns, n = _to_columns(given, labels)
        weights = columns.pop("weight", None)
        if type(start) is not int or start:
            if np.ndim(start):
                raise InputError("start must be one number: the time when the machine is free")
            columns["start"] = to_column("start", start)

        places = max(column.places for column in columns.values())
        times = {field: column.scaled(places) for field, column in columns.items()}
        peak = {f: column.peak * 10 ** (places - column.places) for f, column in columns.items()}
        p = times["processing"]
        span = sum(peak.values()) + peak["processing"] * (n - 1)
        if span > MAX_TIME:
            span += sum(p.tolist()) - peak["processing"] * n
            if span > MAX_TIME:
                raise InputError(f"the times add up to {span:.3g}, which is {TOO_LARGE}")
        begin = int(times["start"][0]) if "start" in times else 0
        r = times["release"] if "release" in times else np.zeros(n, np.int64)
        if "tail" in times:
            d = -times["tail"]
        else:
            d = times["due"] if "due" in times else np.zeros(n, np.int64)
        w = np.ones(n, np.int64) if weights is None else weights.digits

        state = vars(self)
        state.update(
            _release=r,
            _time_scale=10**places,
            _weight_scale=1 if weights is None else 10**weights.places,
            _span=span,
            _given=frozenset(given),
            _names=labels,
            _topological=None,
            _jobs=Jobs(np.maximum(r, begin), p, d, w, NO_ARCS, begin),
            calendar=calendar,
        )
        if precedences is not None and len(arcs := to_arcs(precedences, self.names)):
            state["_topological"] = topological_order(arcs, self.names)
            state["_jobs"] = self._jobs._replace(arcs=arcs)

    @classmethod
    def from_frame(cls, frame: Any, **options: Any) -> "Instance":
        """Read a data frame by its column names, as `onemachine.read` reads a file."""
        instance: Instance = import_module("onemachine.io.frames").read_frame(frame, **options)
        return instance

    @property
    def processing(self) -> NDArray[Any]:
        return to_user(self._jobs.p, self._time_scale)

    @property
    def release(self) -> NDArray[Any]:
        return to_user(self._release, self._time_scale)

    @property
    def due(self) -> NDArray[Any]:
        return to_user(self._jobs.d, self._time_scale)

    @property
    def weight(self) -> NDArray[Any]:
        return to_user(self._jobs.w, self._weight_scale)

    @property
    def tail(self) -> NDArray[Any] | None:
        """The delivery times, if the instance was given in that form."""
        return to_user(-self._jobs.d, self._time_scale) if "tail" in self._given else None

    @property
    def start(self) -> float:
        return self._time(self._jobs.start)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self._names or tuple(map(str, range(1, len(self) + 1)))

    @cached_property
    def precedences(self) -> tuple[tuple[int, int], ...]:
        return tuple(map(tuple, self._jobs.arcs.tolist()))

    def _rank(self) -> Ints:
        """Return each job's place in an order that keeps the precedences, to break ties by."""
        return np.arange(len(self)) if self._topological is None else np.argsort(self._topological)

    def _name(self, job: int) -> str:
        return self._names[job] if self._names else str(job + 1)

    def _time(self, ticks: int) -> float:
        """Return a scaled time in the user's units."""
        return int(ticks) if self._time_scale == 1 else int(ticks) / self._time_scale

    def __len__(self) -> int:
        return len(self._jobs.p)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Instance is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("an Instance is immutable; make a new one")

    def _key(self) -> tuple[object, ...]:
        _, p, d, w, arcs, start = self._jobs
        arrays = (array.tobytes() for array in (self._release, p, d, w, arcs))
        return (*arrays, start, self._time_scale, self._weight_scale, self.names, self.calendar)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and (self is other or self._key() == other._key())

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        if len(self) > 20:
            return f"<Instance of {len(self):,} jobs>"
        fields = [f for f in ("processing", "release", "due", "tail", "weight") if f in self._given]
        parts = [f"{field}={getattr(self, field).tolist()}" for field in fields]
        extras = {
            "names": list(self._names or ()),
            "precedences": list(self.precedences),
            "start": self.start,
            "calendar": self.calendar,
        }
        parts += [f"{field}={value!r}" for field, value in extras.items() if value]
        return f"Instance({', '.join(parts)})"


def require_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, not a {type(instance).__name__}; "
            "make one with Instance(...), Instance.from_frame(frame) or read(path)"
        )


def _to_names(names: Iterable[object] | None) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError("names must be a list with one name for each job")
    return tuple(map(str, names))


def _to_columns(
    given: dict[str, Any], names: tuple[str, ...] | None
) -> tuple[dict[str, Column], int]:
    """Read each field, repeat single numbers for all jobs, and return them with their length."""
    sizes = {} if names is None else {"names": len(names)}
    values = {}
    for field, value in given.items():
        if isinstance(value, set | frozenset | dict):
            raise InputError(f"{field} is a {type(value).__name__}; give a list in job order")
        if not isinstance(value, list | tuple | np.ndarray | str) and isinstance(value, Iterable):
            value = value if hasattr(value, "__len__") else list(value)
        values[field] = value
        single = isinstance(value, str) or getattr(value, "ndim", None) == 0
        if hasattr(value, "__len__") and not single:
            sizes[field] = len(value)
    n = max(sizes.values(), default=1)
    if n > MAX_JOBS:
        raise InputError(f"{n:,} jobs are more than the limit of {MAX_JOBS:,}; split the list")
    if min(sizes.values(), default=n) < n:
        counts = ", ".join(f"{field} has {size}" for field, size in sizes.items())
        raise InputError(f"the lists differ in length ({counts}); give one value for each job")
    columns = {}
    for field, value in values.items():
        column = to_column(field, value)
        if field in ("processing", "weight") and column.peak and column.digits.min() < 0:
            job = int(np.argmax(column.digits < 0))
            shown = f"{column.digits[job] / 10**column.places:g}"
            kind = "length" if field == "processing" else field
            raise FieldError(field, job, f"{shown} is negative; a {kind} must be 0 or more")
        columns[field] = (
            column if field in sizes else column._replace(digits=column.digits.repeat(n))
        )
    return columns, n
