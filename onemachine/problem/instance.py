"""The jobs to schedule."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from numbers import Integral
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onemachine.problem import stated
from onemachine.problem.arguments import MAX_JOBS as MAX_JOBS
from onemachine.problem.arguments import to_integers
from onemachine.problem.calendar import Calendar
from onemachine.problem.changeovers import Matrix
from onemachine.problem.errors import InputError, NotApplicableError, unknown
from onemachine.problem.fields import FIELDS, OF_MACHINE, PER_JOB, TABLES
from onemachine.problem.integers import Integers, numbers
from onemachine.problem.numbers import Ints, to_user
from onemachine.problem.precedences import ByIndex, to_arcs
from onemachine.problem.rules import Rule

# One value for each job, or one for all.
Number = float | Decimal | Fraction
Numbers = Number | Iterable[Number | None]
Moment = Number | date
OTHER_ARGUMENTS = ("names", "precedences", "start", "calendar")
Spans = Iterable[Sequence[Moment] | date]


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
        Pairs (before, after), each job given by its index from 0 or by its name. With a third
        entry, the lag, the second starts at least that long after the first ends.
    start
        When the machine becomes free.
    calendar
        Ties the numbers to dates.
    deadline, fixed_start
        When a job must have ended, and when it must start. None, NaN or infinity for no such time.
    family, changeovers, setup
        The setup before job j, after job i, is the entry of `changeovers` for the two, or for their
        families; failing that, nothing within a family; and otherwise j's own `setup`.
        `changeovers` is ``{from: {to: time}}``, ``{(from, to): time}``, a labelled data frame, or
        an n × n matrix in job order. Its labels are families or, if there are none, job names.
    loaded
        The family that the machine is set for at `start`. Without it, the first job takes its own
        `setup`.
    breaks
        Pairs (begin, end) in which the machine stands. With a calendar, also dates and whole days.
    shifts
        When the machine works, as "Mon-Fri 06:00-14:00", which needs a calendar; as pairs of times
        or dates; or as a list of both.
    pausable
        Whether a job may pause over a break. Default True.
    earliness_weight
        The cost of a unit of each job's earliness. Default 1.
    rejection_cost
        What it costs not to run a job. None, NaN or infinity: it must run. Jobs are rejected only
        under the objective "rejection-cost", or a blend that names it.
    changeover_costs
        For the objective "changeover-cost", in any form of `changeovers`.
    setup_after_release
        Whether a job's setup must wait for its release.
    forbidden
        Pairs (from, to) of families or, if there are none, of job names. No job of the second runs
        straight after one of the first, or first if that one is `loaded`. Idle time and breaks do
        not separate two jobs. Such a pair needs no entry in `changeovers`.
    """

    _integers: Integers
    calendar: Calendar | None
    # Where the jobs were read from, with the user's other columns. It belongs to `onemachine.io`.
    _source: Any = None
    # How far the orders have come, by that table. It belongs there too, but copies keep it.
    _progress: Any = None
    # The job that is in work. It precedes all others, and may not wait even where that would pay.
    _running: int | None = None
    # In a replan: by a job's name, when its lag from a finished job runs out.
    _waits: Mapping[str, float] = MappingProxyType({})

    def __init__(
        self,
        *,
        processing: Numbers,
        release: Numbers | None = None,
        due: Numbers | None = None,
        weight: Numbers | None = None,
        tail: Numbers | None = None,
        names: Iterable[object] | None = None,
        precedences: Iterable[Sequence[Number | str]] | None = None,
        start: Number = 0,
        calendar: Calendar | None = None,
        deadline: Numbers | None = None,
        fixed_start: Numbers | None = None,
        family: str | int | Iterable[object] | None = None,
        setup: Numbers | None = None,
        changeovers: Mapping[Any, Any] | Iterable[Any] | None = None,
        loaded: str | int | None = None,
        breaks: Spans | None = None,
        shifts: str | Iterable[str | Sequence[Moment] | date] | None = None,
        pausable: bool | Iterable[bool | None] | None = None,
        earliness_weight: Numbers | None = None,
        rejection_cost: Numbers | None = None,
        changeover_costs: Mapping[Any, Any] | Iterable[Any] | None = None,
        setup_after_release: bool = False,
        forbidden: Iterable[Sequence[object]] | None = None,
    ) -> None:
        given = locals()
        if due is not None and tail is not None:
            raise InputError("both due and tail are given; give one (a tail q is a due date of -q)")
        if processing is None:
            raise InputError("processing is missing; give each job's length")
        per_job = {field: given[field] for field in PER_JOB if given[field] is not None}
        machine = {field: given[field] for field in OF_MACHINE if given[field] is not None}
        if setup_after_release not in (True, False, None):
            raise InputError(f"setup_after_release is {setup_after_release!r}; give True or False")
        if not setup_after_release:
            machine.pop("setup_after_release", None)
        data = to_integers(per_job, machine, names, precedences, start, calendar)
        vars(self).update(_integers=data, calendar=calendar)

    @classmethod
    def from_frame(cls, frame: Any, **options: Any) -> "Instance":
        """Read a data frame by its column names, as `onemachine.read` reads a file."""
        from onemachine.io.reading import read_frame

        return read_frame(frame, **options)

    def replace(self, **fields: Any) -> "Instance":
        """Return a copy with other values for some arguments of `Instance`.

        A precedence that is given again as a pair keeps its lag.
        """
        own = arguments_of(self)
        if strange := fields.keys() - {*PER_JOB, *OF_MACHINE, *OTHER_ARGUMENTS}:
            raise unknown("field", min(strange), (*PER_JOB, *OF_MACHINE, *OTHER_ARGUMENTS))
        if fields.keys() & {"due", "tail"}:
            own |= {"due": None, "tail": None}
        if isinstance(fields.get("precedences"), Iterator):
            fields["precedences"] = list(fields["precedences"])
        changed = self._copy(own | fields, None if "precedences" in fields else self._running)
        if fields.get("precedences") is None or not self.lags.any() or len(changed) != len(self):
            return changed
        had = {arc[:2]: arc for arc in own["precedences"]}
        triples = [row for row in fields["precedences"] if len(row) == 3]
        restated = {*map(tuple, to_arcs(triples, changed.names)[0].tolist())}
        arcs = stated.arcs(changed._integers)
        kept = ByIndex(arc if arc[:2] in restated else had.get(arc[:2], arc) for arc in arcs)
        fields["precedences"] = kept
        return self._copy(own | fields, None)

    def subset(self, jobs: Iterable[int | str]) -> "Instance":
        """Return these jobs, by index or name, with their names and the precedences among them."""
        chosen = [self._index(job) for job in ([jobs] if isinstance(jobs, str) else jobs)]
        place, own = {job: k for k, job in enumerate(chosen)}, arguments_of(self)
        if len(place) < len(chosen):
            raise InputError("a job is in the subset twice; give each once")
        own |= {field: own[field][chosen] for field in PER_JOB if field in own}
        own["names"] = [self.names[job] for job in chosen]
        arcs = (arc for arc in own.get("precedences", ()) if place.keys() >= {*arc[:2]})
        own["precedences"] = ByIndex((place[a], place[b], *lag) for a, b, *lag in arcs)
        for field in TABLES:
            if isinstance(table := own.get(field), Matrix):
                own[field] = table.picked(chosen, self.names)
        return self._copy(own, None if self._running is None else place.get(self._running))

    def _copy(self, arguments: dict[str, Any], running: int | None) -> "Instance":
        vars(copy := Instance(**arguments)).update(_progress=self._progress, _running=running)
        return copy

    def _index(self, job: Any) -> int:
        if isinstance(job, Integral) and not isinstance(job, bool) and 0 <= int(job) < len(self):
            return int(job)
        if (count := self.names.count(job)) != 1:
            cause = f"{count} jobs are named" if count else "there is no job"
            raise InputError(f"{cause} {job!r}; give an index from 0, or a name that one job has")
        return self.names.index(job)

    def _shown(self, field: str) -> NDArray[Any]:
        return self._integers.cells(field).shown(FIELDS[field].blank_as)

    @property
    def processing(self) -> NDArray[Any]:
        return self._shown("processing")

    @property
    def release(self) -> NDArray[Any]:
        return self._shown("release")

    @property
    def due(self) -> NDArray[Any]:
        """Infinity for a job that has no due date."""
        data = self._integers
        return to_user(data.jobs.d, data.time_scale) if "tail" in data.given else self._shown("due")

    @property
    def weight(self) -> NDArray[Any]:
        return self._shown("weight")

    @property
    def earliness_weight(self) -> NDArray[Any]:
        return self._shown("earliness_weight")

    @property
    def tail(self) -> NDArray[Any] | None:
        """The delivery times, if the instance was given in that form."""
        return self._shown("tail") if "tail" in self._integers.given else None

    @property
    def deadline(self) -> NDArray[Any]:
        """Infinity for a job that has none."""
        return self._shown("deadline")

    @property
    def fixed_start(self) -> NDArray[Any]:
        """NaN for a job that has none."""
        return self._shown("fixed_start")

    @property
    def pausable(self) -> NDArray[Any]:
        return self._shown("pausable").copy()

    @property
    def family(self) -> tuple[str | None, ...] | None:
        return rules.labels.families if (rules := self._integers.rules) else None

    @property
    def loaded(self) -> str | None:
        return rules.labels.loaded if (rules := self._integers.rules) else None

    @property
    def setup(self) -> NDArray[Any] | None:
        """Each job's own setup, if given. `Schedule.setup` has those of a schedule."""
        return self._shown("setup") if "setup" in self._integers.given else None

    @property
    def changeovers(self) -> Any:
        """The whole table as ``{from: {to: time}}``, or the matrix, or None."""
        return _table(stated.table(self._integers, "changeovers"))

    @property
    def changeover_costs(self) -> Any:
        """In the same form as `changeovers`."""
        return _table(stated.table(self._integers, "changeover_costs"))

    @property
    def forbidden(self) -> tuple[tuple[str, str], ...]:
        """The forbidden successions, sorted."""
        return stated.forbidden(self._integers)

    @property
    def rejection_cost(self) -> NDArray[Any]:
        """Infinity for a job that must run."""
        return self._shown("rejection_cost")

    @property
    def setup_after_release(self) -> bool:
        return (rules := self._integers.rules) is not None and rules.setup_after_release

    @property
    def lags(self) -> NDArray[Any]:
        """The lag of each of `precedences`."""
        return to_user(self._integers.lags, self._integers.time_scale)

    @property
    def breaks(self) -> tuple[tuple[float, float], ...]:
        """The breaks that were given, in order and with those that touch joined."""
        return stated.breaks(self._integers)

    @property
    def shifts(self) -> str | tuple[str | tuple[float, float], ...] | None:
        """Weekly shifts as text, or dated ones as pairs of times. With both, the text is first."""
        return stated.shifts(self._integers)

    @property
    def start(self) -> float:
        return self._integers.time(self._integers.jobs.start)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self._integers.names or numbers(len(self))

    @cached_property
    def precedences(self) -> tuple[tuple[int, int], ...]:
        return ByIndex(map(tuple, self._integers.jobs.arcs.tolist()))

    def __len__(self) -> int:
        return len(self._integers.jobs.p)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Instance is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("an Instance is immutable; make a new one")

    def _key(self) -> tuple[object, ...]:
        return self.names, self.calendar, frozenset(stated.comparable(self._integers).items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and (self is other or self._key() == other._key())

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        if len(self) > 20:
            return f"<Instance of {len(self):,} jobs>"
        given = arguments_of(self)
        if "forbidden" in given:  # A plain list may not name labels that the jobs lack.
            given["forbidden"] = self._integers.forbidden
        parts = (f"{field}={_listed(value)!r}" for field, value in given.items())
        return f"Instance({', '.join(parts)})"


def integers(instance: Instance) -> Integers:
    """Return an instance in scaled integers."""
    return instance._integers


def arguments_of(instance: Instance) -> dict[str, Any]:
    """Return the arguments of `Instance` that give this one again. Those at their default lack."""
    calendar = {"calendar": instance.calendar} if instance.calendar else {}
    return stated.arguments(instance._integers) | calendar


def with_deadlines(instance: Instance, deadlines: Ints) -> Instance:
    """Return the instance with any of these scaled deadlines that are earlier than its own."""
    return with_data(instance, instance._integers.with_deadlines(deadlines))


def with_data(instance: Instance, data: Integers) -> Instance:
    """Return an instance of the same jobs, as `Integers` has changed them."""
    derived = object.__new__(Instance)
    vars(derived).update(_integers=data, calendar=instance.calendar, _running=instance._running)
    return derived


def identity(instance: Instance) -> tuple[object, ...]:
    """Return the form in which journals know an instance. Its digest is stored, so it stays."""
    data = integers(instance)
    (_, p, d, w), arcs, start = data.jobs.rpdw, data.jobs.arcs, data.jobs.start
    arrays = (array.tobytes() for array in (data.release, p, d, w, arcs))
    key = (*arrays, start, data.time_scale, data.weight_scale, instance.names, instance.calendar)
    early = data.earliness_weights()
    later = {
        "undated": data.undated is not None and data.undated.tobytes(),
        "earliness": (early != data.weight_scale).any() and early.tobytes(),
        "rules": data.rules and data.rules.identity(),
        "rejection": data.optional is not None and instance.rejection_cost.tobytes(),
        "costs": data.costs and tuple(array.tobytes() for array in data.costs[:5]),
        "after release": instance.setup_after_release,
        "lags": data.lags.any() and data.lags.tobytes(),
    }
    # Any field that has no place above is added by its name, where an instance has it.
    laid_out = "processing release due tail weight earliness_weight deadline fixed_start family"
    laid_out += " setup pausable rejection_cost changeovers loaded shifts breaks changeover_costs"
    laid_out += " setup_after_release scales start precedences"
    others = (item for item in stated.comparable(data).items() if item[0] not in laid_out.split())
    return (*key, *((name, part) for name, part in later.items() if part), *others)


def source_of(instance: Instance) -> Any:
    """Return the table that an instance was read from, or None."""
    return instance._source


def set_source(instance: Instance, source: Any) -> None:
    vars(instance)["_source"] = source


def forget_table(instance: Instance) -> None:
    """Drop what only output and replans need, as before an instance is sent to a worker."""
    vars(instance).update(_source=None, _progress=None)


def stored_progress(instance: Instance) -> Any:
    return instance._progress


def set_progress(instance: Instance, progress: Any) -> None:
    vars(instance)["_progress"] = progress


def running_of(instance: Instance) -> int | None:
    return instance._running


def set_running(instance: Instance, job: int | None) -> None:
    vars(instance)["_running"] = job


def waits_of(instance: Instance) -> Mapping[str, float]:
    """Return the releases that a replan has taken from lags, which the next replan needs too."""
    return instance._waits


def set_waits(instance: Instance, waits: Mapping[str, float]) -> None:
    vars(instance)["_waits"] = waits


def _listed(values: Any) -> Any:
    """Return arrays and tuples as lists, but for pairs and triples within them."""
    if isinstance(values, np.ndarray):
        return values.tolist()
    if isinstance(values, tuple):
        return [x.tolist() if isinstance(x, np.ndarray) else x for x in values]
    return values


def _table(table: Any) -> Any:
    """Return a table as a plain dict, or as a read-only array with NaN for each blank."""
    if not isinstance(table, Matrix):
        return table and dict(table)
    matrix = np.array(table).reshape(len(table), len(table))
    return to_user(matrix.astype(float) if matrix.dtype == object else matrix, 1)


def require_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, not a {type(instance).__name__}; "
            "make one with Instance(...), Instance.from_frame(frame) or read(path)"
        )


def refuse_rules(instance: Instance, what: str, honoured: Iterable[Rule] = ()) -> None:
    """Refuse an instance with a shop's rule that `what` would ignore."""
    require_instance(instance)
    if (rule := instance._integers.unhonoured(honoured)) is not None:
        raise NotApplicableError(f"{what} does not take {rule}; use solve with method 'auto'")
