"""Shrinking a failing instance: drop jobs and links, then lower numbers, while it still fails."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

from onemachine.control.interrupts import noting_ctrl_c
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, integers, require_instance

TIMES = ("release", "due", "processing")
COLUMNS = (*TIMES, "weight")

# Lists of scaled integers under the names in COLUMNS, "precedences", and "start" (a list of one).
Draft = dict[str, list[Any]]


def shrink(
    instance: Instance, fails: Callable[[Instance], object], *, attempts: int = 5000
) -> Instance:
    """Return an instance with few jobs and small numbers for which `fails` is still true.

    Equal lengths stay equal, and no length or weight becomes zero. `fails` is called at most
    `attempts` times after the first. Names and dates are dropped.
    """
    require_instance(instance)
    r, (_, p, d, w, _, start) = integers(instance).release, integers(instance).jobs
    draft: Draft = {field: array.tolist() for field, array in zip(COLUMNS, (r, d, p, w))}
    draft.update(precedences=list(instance.precedences), start=[start])
    equal = len(instance) > 1 and len(set(draft["processing"])) == 1
    scales, tried = (integers(instance).time_scale, integers(instance).weight_scale), {repr(draft)}
    with noting_ctrl_c() as check_ctrl_c:

        def improves(candidate: Draft, scales: tuple[int, int]) -> bool:
            nonlocal instance
            smaller = _build(candidate, *scales)
            failed = fails(smaller)
            check_ctrl_c()
            if failed:
                instance = smaller
            return bool(failed)

        if not fails(instance):
            check_ctrl_c()
            raise InputError("there is nothing to shrink: fails(instance) is false")
        if scales != (1, 1) and improves(draft, (1, 1)):
            scales = (1, 1)
        moves = _moves(draft, equal)
        while len(tried) <= attempts and (candidate := next(moves, None)):
            if (key := repr(candidate)) not in tried:
                tried.add(key)
                if improves(candidate, scales):
                    moves = _moves(candidate, equal)
    return instance


def _build(draft: Draft, time: int, weight: int) -> Instance:
    def unscaled(field: str, scale: int) -> list[Any]:
        return draft[field] if scale == 1 else [Fraction(x, scale) for x in draft[field]]

    fields: dict[str, Any] = {field: unscaled(field, time) for field in TIMES}
    return Instance(
        **fields,
        weight=unscaled("weight", weight),
        precedences=draft["precedences"],
        start=unscaled("start", time)[0],
    )


def _moves(draft: Draft, equal: bool) -> Iterator[Draft]:
    """Yield simpler drafts, the boldest first."""
    n, arcs = len(draft["processing"]), draft["precedences"]
    size = n // 2
    while size:
        for first in range(0, n, size):
            yield _without(draft, range(first, first + size))
        size //= 2
    if len(arcs) > 1:
        yield draft | {"precedences": []}
    for k in range(len(arcs)):
        yield draft | {"precedences": arcs[:k] + arcs[k + 1 :]}
    yield from _whole_columns(draft, equal)
    for field in (*COLUMNS, "start"):
        if field == "processing" and equal:
            continue
        values = draft[field]
        for job, value in enumerate(values):
            for lower in _lower(field, value):
                yield draft | {field: [*values[:job], lower, *values[job + 1 :]]}
    # Dropping a job often keeps the fault only if the later ones close up.
    for job in range(n if n > 1 else 0):
        yield _closed_up(draft, job)


def _whole_columns(draft: Draft, equal: bool) -> Iterator[Draft]:
    origin = min(draft["release"], default=0)
    if origin:
        shifted = {field: [x - origin for x in draft[field]] for field in ("release", "due")}
        if min(shifted["due"]) >= 0 or min(draft["due"]) < 0:
            yield draft | shifted | {"start": [max(draft["start"][0] - origin, 0)]}
    for fields in ((*TIMES, "start"), ("weight",)):
        for divisor in (10, 3, 2):
            yield draft | {f: [_part(f, x, divisor) for x in draft[f]] for f in fields}
    if equal:
        for lower in _lower("processing", draft["processing"][0]):
            yield draft | {"processing": [lower] * len(draft["processing"])}


def _floor(field: str, value: int) -> int:
    return 1 if value and field in ("processing", "weight") else 0


def _part(field: str, value: int, divisor: int) -> int:
    return max(abs(value) // divisor, _floor(field, value)) * (-1 if value < 0 else 1)


def _lower(field: str, value: int) -> Iterator[int]:
    """Yield values between the simplest and this one, halving the step each time."""
    step = abs(value) - _floor(field, value)
    while step:
        yield value - step if value > 0 else value + step
        step //= 2


def _without(draft: Draft, dropped: range) -> Draft:
    kept = [job for job in range(len(draft["processing"])) if job not in dropped]
    place = {job: k for k, job in enumerate(kept)}
    arcs = [(place[a], place[b]) for a, b in draft["precedences"] if a in place and b in place]
    return draft | {f: [draft[f][job] for job in kept] for f in COLUMNS} | {"precedences": arcs}


def _closed_up(draft: Draft, job: int) -> Draft:
    r, p = draft["release"][job], draft["processing"][job]
    moved = {f: [max(x - p, r) if x > r else x for x in draft[f]] for f in ("release", "due")}
    return _without(draft | moved, range(job, job + 1))
