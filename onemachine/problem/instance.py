"""The jobs to schedule."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onemachine.problem.calendar import Calendar
from onemachine.problem.conveniences import attached
from onemachine.problem.errors import FieldError, InputError
from onemachine.problem.integers import Integers, Jobs, with_far_due_dates
from onemachine.problem.numbers import (
    MAX_TIME,
    TOO_LARGE,
    Bools,
    Column,
    to_column,
    to_user,
    without_blanks,
)
from onemachine.problem.precedences import NO_ARCS, to_arcs, topological_order

MAX_JOBS = 5_000_000


class Instance:
    """Jobs for one machine. Immutable, and checked once.

    Each per-job argument is a list, an array, a data-frame column, or one number for all jobs.
    Decimals are scaled exactly; past six places they are rounded, with a warning.

    Parameters
    ----------
    processing
        How long each job takes; zero is allowed.
    release
        When each job can start; None for as soon as the machine is free. Default 0.
    due
        When each job should end; may be negative. None or infinity: it is never late. Default 0.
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

    _integers: Integers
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
        columns, blank, n = _to_columns(given, labels)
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
            span = _checked_span(span + sum(p.tolist()) - peak["processing"] * n)
        begin = int(times["start"][0]) if "start" in times else 0
        r = times["release"] if "release" in times else np.zeros(n, np.int64)
        if "tail" in times:
            d = -times["tail"]
        else:
            d = times["due"] if "due" in times else np.zeros(n, np.int64)
        w = np.ones(n, np.int64) if weights is None else weights.digits

        if (ready := blank.get("release")) is not None:
            r = np.where(ready, begin, r)
        jobs, topological = Jobs(np.maximum(r, begin), p, d, w, NO_ARCS, begin), None
        if precedences is not None:
            known = labels or _numbers(n)
            if len(arcs := to_arcs(precedences, known)):
                jobs, topological = jobs._replace(arcs=arcs), topological_order(arcs, known)
        if (undated := blank.get("due")) is not None:
            jobs = with_far_due_dates(jobs, undated, jobs.horizon)
            span = _checked_span(span + abs(int(jobs.d[undated][0])))
        scales = 10**places, 1 if weights is None else 10**weights.places
        data = Integers(jobs, r, topological, *scales, span, frozenset(given), labels, undated)
        vars(self).update(_integers=data, calendar=calendar)

    @classmethod
    def from_frame(cls, frame: Any, **options: Any) -> "Instance":
        """Read a data frame by its column names, as `onemachine.read` reads a file."""
        instance: Instance = attached["read_frame"](frame, **options)
        return instance

    @property
    def processing(self) -> NDArray[Any]:
        return to_user(self._integers.jobs.p, self._integers.time_scale)

    @property
    def release(self) -> NDArray[Any]:
        return to_user(self._integers.release, self._integers.time_scale)

    @property
    def due(self) -> NDArray[Any]:
        """Infinity for a job that has no due date."""
        return to_user(
            self._integers.jobs.d, self._integers.time_scale, self._integers.undated, np.inf
        )

    @property
    def weight(self) -> NDArray[Any]:
        return to_user(self._integers.jobs.w, self._integers.weight_scale)

    @property
    def tail(self) -> NDArray[Any] | None:
        """The delivery times, if the instance was given in that form."""
        return (
            to_user(-self._integers.jobs.d, self._integers.time_scale)
            if "tail" in self._integers.given
            else None
        )

    @property
    def start(self) -> float:
        return self._integers.time(self._integers.jobs.start)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self._integers.names or _numbers(len(self))

    @cached_property
    def precedences(self) -> tuple[tuple[int, int], ...]:
        return tuple(map(tuple, self._integers.jobs.arcs.tolist()))

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_jobs" in state:  # Pickled by 0.1, which held these fields on the instance itself.
            old = "jobs release topological time_scale weight_scale span given names"
            state["_integers"] = Integers(*(state.pop(f"_{name}") for name in old.split()))
        vars(self).update(state)

    def __len__(self) -> int:
        return len(self._integers.jobs.p)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Instance is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("an Instance is immutable; make a new one")

    def _key(self) -> tuple[object, ...]:
        _, p, d, w, arcs, start = self._integers.jobs
        arrays = (array.tobytes() for array in (self._integers.release, p, d, w, arcs))
        key = (
            *arrays,
            start,
            self._integers.time_scale,
            self._integers.weight_scale,
            self.names,
            self.calendar,
        )
        undated = self._integers.undated
        return key if undated is None else (*key, undated.tobytes())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and (self is other or self._key() == other._key())

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        if len(self) > 20:
            return f"<Instance of {len(self):,} jobs>"
        fields = [
            f
            for f in ("processing", "release", "due", "tail", "weight")
            if f in self._integers.given
        ]
        parts = [f"{field}={_listed(getattr(self, field))}" for field in fields]
        extras = {
            "names": list(self._integers.names or ()),
            "precedences": list(self.precedences),
            "start": self.start,
            "calendar": self.calendar,
        }
        parts += [f"{field}={value!r}" for field, value in extras.items() if value]
        return f"Instance({', '.join(parts)})"


def integers(instance: Instance) -> Integers:
    """Return an instance in scaled integers."""
    return instance._integers


def identity(instance: Instance) -> tuple[object, ...]:
    """Return what equal instances share. Stored journals hold its digest, so it must not change."""
    return instance._key()


def source_of(instance: Instance) -> Any:
    """Return the table that an instance was read from, or None."""
    return instance._source


def set_source(instance: Instance, source: Any) -> None:
    vars(instance)["_source"] = source


def _numbers(n: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, n + 1)))


def _listed(values: NDArray[Any]) -> list[Any]:
    return [None if abs(value) == np.inf else value for value in values.tolist()]


def _checked_span(span: int) -> int:
    if span > MAX_TIME:
        raise InputError(f"the times add up to {span:.3g}, which is {TOO_LARGE}")
    return span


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
) -> tuple[dict[str, Column], dict[str, Bools], int]:
    """Return each field for all jobs, the blanks of those that have some, and the jobs' number."""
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
    columns, blank = {}, {}
    for field, value in values.items():
        if field in ("release", "due"):
            value, missing = without_blanks(value, infinite=field == "due")
            if missing is not None and n:
                blank[field] = np.broadcast_to(missing, n).copy()
        column = to_column(field, value)
        if field in ("processing", "weight") and column.peak and column.digits.min() < 0:
            job = int(np.argmax(column.digits < 0))
            shown = f"{column.digits[job] / 10**column.places:g}"
            kind = "length" if field == "processing" else field
            raise FieldError(field, job, f"{shown} is negative; a {kind} must be 0 or more")
        columns[field] = (
            column if field in sizes else column._replace(digits=column.digits.repeat(n))
        )
    return columns, blank, n
