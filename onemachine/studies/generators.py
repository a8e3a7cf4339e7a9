"""Seeded random instances: the papers' families, usual ones for weighted tardiness, and a shop.

Each family draws whole numbers, in array operations. All ranges include both ends.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.random import Generator

from onemachine.heuristics.kernel import kernel_analysis
from onemachine.problem.calendar import Calendar
from onemachine.problem.changeovers import MAX_LABELS
from onemachine.problem.errors import InputError, unknown
from onemachine.problem.instance import MAX_JOBS, Instance, integers
from onemachine.problem.numbers import Ints, exact
from onemachine.problem.schedule import Schedule

# With these, no draw from a range as wide as parameter · jobs · length leaves 64 bits.
MAX_LENGTH = 10**9
MAX_FACTOR = 100
MAX_EQUAL_WEIGHT = 120
MOST_DISCARDED = 200
# With more jobs, type N nearly always overloads the machine, and then no kernel is delayed.
LARGEST_DELAYED = 20_000
SHIFT = 8 * 60


@dataclass(frozen=True)
class Family:
    """A kind of random instance.

    Attributes
    ----------
    objective
        The objective that it was made for.
    parameters
        The names of its own keyword arguments to `generate`, with their defaults.
    """

    summary: str
    objective: str
    parameters: Mapping[str, Any]
    draw: Callable[..., Instance] = field(repr=False)


def generate(family: str, jobs: int, *, seed: int = 0, **parameters: Any) -> Instance:
    """Draw an instance of a family in `FAMILIES`. The same arguments give the same instance."""
    if not isinstance(family, str) or family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    chosen = FAMILIES[family]
    jobs = _whole("jobs", jobs, 0, MAX_JOBS)
    if not isinstance(seed, int | Integral) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    values = dict(chosen.parameters)
    for name, value in parameters.items():
        if name not in values:
            takes = ", ".join(values) or "no parameters"
            raise InputError(f"unknown parameter {name!r}; family {family!r} takes {takes}")
        whole = isinstance(values[name], int)
        values[name] = _whole(name, value, 1, MAX_LENGTH) if whole else _factor(name, value)
    if not jobs:
        return Instance(processing=[])
    return chosen.draw(np.random.default_rng(int(seed)), jobs, **values)


def _whole(name: str, value: Any, low: int, high: int) -> int:
    if exact(value) is None or not low <= value <= high or value != int(value):
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}")
    return int(value)


def _factor(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= MAX_FACTOR:
        raise InputError(f"{name} must be a number from 0 to {MAX_FACTOR}, not {value!r}")
    return float(value)


def _uniform(rng: Generator, low: Any, high: Any, n: int) -> Ints:
    """Draw from low…high. The papers' ranges are empty for one or two jobs; those give `low`."""
    return rng.integers(low, np.maximum(low, high), n, endpoint=True)


def _arrivals(rng: Generator, n: int) -> Instance:
    r = np.rint(rng.exponential(100, n).cumsum()).astype(np.int64)
    p = np.zeros(n, np.int64)
    while len(short := np.flatnonzero(p < 1)):
        p[short] = np.rint(rng.normal(100, 40, len(short)))
    return Instance(release=r, processing=p, due=r + 100)


def _cube(rng: Generator, n: int) -> Instance:
    # Six jobs take microseconds, so all coordinates and both choices come from one call.
    draws = rng.random(3 * n + 2)
    point = (draws[: 3 * n] * 101).astype(np.int64)
    point[2 * n :] = (draws[2 * n : 3 * n] * 201).astype(np.int64) - 100
    face = int(draws[-2] * 3 * n)
    point[face] = -100 if face >= 2 * n and draws[-1] < 0.5 else 100
    return Instance(release=point[:n], processing=point[n : 2 * n], due=point[2 * n :])


def _pareto(rng: Generator, n: int, longest: int, short: float) -> Instance:
    if short > 1:
        raise InputError(f"short is a share of the jobs, from 0 to 1, not {short!r}")
    p = _uniform(rng, 1, np.where(rng.random(n) < short, longest // 10, longest), n)
    r = _uniform(rng, 0, p.sum(), n)
    order = np.argsort(r + p, kind="stable")
    r, p = r[order], p[order]
    steps = _uniform(rng, 0, np.diff(r + p, prepend=r[0] + p[0]), n)
    return Instance(release=r, processing=p, due=r[0] + p[0] + steps.cumsum())


def _type_n(rng: Generator, n: int) -> Instance:
    """As in the published files: each job fits its window, and the ED schedule has a delay."""
    for _ in range(MOST_DISCARDED):
        r, p, d = np.ones(n, np.int64), np.ones(n, np.int64), np.zeros(n, np.int64)
        while m := len(tight := np.flatnonzero(d < r + p)):
            r[tight], p[tight], d[tight] = (
                _uniform(rng, 1, top, m) for top in (50 * n, 100, 50 * n)
            )
        instance = Instance(release=r, processing=p, due=d)
        if not 2 <= n <= LARGEST_DELAYED or kernel_analysis(instance).delay:
            break
    return instance


def _type_e(rng: Generator, n: int) -> Instance:
    if n % 3:
        raise InputError(f"type-e is made of triples, so {n} jobs will not do; try {n - n % 3 + 3}")
    p = np.column_stack([_uniform(rng, 10, high, n // 3) for high in (109, 109, 209)])
    r, d = np.zeros_like(p), np.zeros_like(p)
    d[:, 0] = (p[:, 0] + p[:, 1]).cumsum()
    r[:, 0] = d[:, 0] - p[:, 0]
    d[:, 1:] = p.sum() + 1, p.sum()
    return Instance(release=r.ravel(), processing=p.ravel(), due=d.ravel())


def _weights(rng: Generator, n: int) -> Ints:
    return _uniform(rng, 1, MAX_EQUAL_WEIGHT, n)


def _equal_stated(rng: Generator, n: int, p: int, weight_step: int = 1) -> Instance:
    r, d = _uniform(rng, 0, (n - 2) * p, n), _uniform(rng, 0, (n - 1) * p, n)
    w = np.sort(_weights(rng, n))[::weight_step]
    return Instance(release=r, processing=p, due=np.sort(d), weight=w)


def _equal_agreeable(rng: Generator, n: int, p: int) -> Instance:
    return _equal_stated(rng, n, p, weight_step=-1)


def _equal_inferred(rng: Generator, n: int, p: int) -> Instance:
    r = _uniform(rng, 0, (n - 2) * p - 1, n)
    d = _uniform(rng, r + p, (n - 1) * p - 1, n)
    return Instance(release=r, processing=p, due=np.sort(d), weight=np.sort(_weights(rng, n)))


def _equal_tight(rng: Generator, n: int, p: int) -> Instance:
    r = _uniform(rng, 0, (n - 2) * p, n)
    d = r + p + _uniform(rng, 0, 3 * p, n)
    return Instance(release=r, processing=p, due=d, weight=_weights(rng, n))


def _weighted(rng: Generator, n: int, alpha: float, beta: float) -> Instance:
    p, w = _uniform(rng, 1, 100, n), _uniform(rng, 1, 10, n)
    r = _uniform(rng, 0, math.floor(alpha * p.sum()), n)
    d = r + p + _uniform(rng, 0, math.floor(beta * p.sum()), n)
    return Instance(release=r, processing=p, due=d, weight=w)


def _shop(rng: Generator, n: int, families: int, late: float) -> Instance:
    """Orders are due at the ends of shifts. The deadlines are met by a plan in batches."""
    if families > MAX_LABELS:
        raise InputError(f"families must be at most {MAX_LABELS:,}, not {families:,}")
    p, family = _uniform(rng, 20, 180, n), rng.integers(0, families, n)
    table = 5 * rng.integers(2, 18, (families, families), endpoint=True)
    names, used = [f"F{k + 1}" for k in range(families)], np.unique(np.append(family, 0)).tolist()
    fields: dict[str, Any] = {
        "processing": p,
        "weight": _uniform(rng, 1, 5, n),
        "family": [names[k] for k in family],
        "changeovers": {names[a]: {names[b]: table[a, b] for b in used if b != a} for a in used},
        "loaded": names[0],
        "pausable": rng.random(n) > 0.15,
        "shifts": "Mon-Fri 06:00-22:00",
        "calendar": Calendar(datetime(2027, 3, 1), "minutes"),
    }
    wanted = rng.permutation(n)
    plan = Schedule.from_order(Instance(**fields), np.lexsort((family, wanted // (2 * families))))
    clock, day = integers(plan.instance).work.clock, 24 * 60
    shifts = (rng.random(n) * max(1 - late, 0) * (p.sum() + 25 * n)).astype(np.int64) // SHIFT + 1
    release = np.where(rng.random(n) < 0.2, rng.random(n) * plan.start // day * day, 0)
    deadline = np.where(rng.random(n) < 0.1, (plan.end // day + 1) * day, np.inf)
    due = np.maximum(clock.ends(np.sort(shifts)[wanted] * SHIFT), release + 14 * 60)
    return Instance(**fields, release=release, due=np.minimum(due, deadline), deadline=deadline)


_LATENESS, _TARDINESS = "max-lateness", "weighted-tardiness"

# fmt: off
FAMILIES: dict[str, Family] = {
    "arrivals": Family("Poisson arrivals, each due 100 after its release",
                       _LATENESS, {}, _arrivals),
    "cube": Family("a point on the surface of the cube of all instances",
                   _LATENESS, {}, _cube),
    "pareto": Family("the polynomial case of the (Cmax, Lmax) front",
                     _LATENESS, {"longest": 100, "short": 0.0}, _pareto),
    "type-n": Family("uniform releases and due dates, with a delayed kernel",
                     _LATENESS, {}, _type_n),
    "type-e": Family("gaps between pinned jobs that must be filled exactly",
                     _LATENESS, {}, _type_e),
    "equal-stated": Family("equal lengths, as Gafarov and Werner describe them",
                           _TARDINESS, {"p": 10}, _equal_stated),
    "equal-inferred": Family("equal lengths, like the instances in their tables",
                             _TARDINESS, {"p": 10}, _equal_inferred),
    "equal-tight": Family("equal lengths, each job due soon after its release",
                          _TARDINESS, {"p": 10}, _equal_tight),
    "equal-agreeable": Family("equal lengths, with the heavier jobs due earlier",
                              _TARDINESS, {"p": 10}, _equal_agreeable),
    "weighted": Family("unequal lengths, with releases and weights",
                       _TARDINESS, {"alpha": 0.5, "beta": 0.25}, _weighted),
    "shop": Family("orders in minutes, with families, changeovers, two shifts and deadlines",
                   _TARDINESS, {"families": 6, "late": 0.2}, _shop),
}
# fmt: on
