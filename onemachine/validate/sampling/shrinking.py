"""Shrinking a failing instance: drop jobs, rules and links, then lower numbers, while it fails."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from onemachine.control.interrupts import noting_ctrl_c
from onemachine.problem.errors import InputError
from onemachine.problem.fields import JOB_FIELDS, MOMENTS, RULES, WEIGHTS, Kind
from onemachine.problem.instance import Instance, integers, require_instance
from onemachine.validate.sampling.drafts import (
    ALL_LENGTHS,
    ALL_MOMENTS,
    ALL_WEIGHTS,
    Draft,
    build,
    changed,
    draft_of,
    moved,
    picked,
)

TIMES = (*ALL_MOMENTS, *ALL_LENGTHS)
# The rules that a single job can do without, and the value that says so.
BLANKS = {
    field.name: field.default
    for field in JOB_FIELDS
    if field.kind is Kind.FLAG or (field.blank and field.default is None)
}


def shrink(
    instance: Instance, fails: Callable[[Instance], object], *, attempts: int = 5000
) -> Instance:
    """Return an instance with few jobs, few rules and small numbers where `fails` is still true.

    Equal lengths stay equal, and no length or weight becomes zero. `fails` is called at most
    `attempts` times after the first. Names and dates are dropped, and shifts become breaks.
    """
    require_instance(instance)
    data, draft = integers(instance), draft_of(instance)
    equal = len(instance) > 1 and len(set(draft["processing"])) == 1
    scales, tried = (data.time_scale, data.weight_scale), {repr(draft)}
    with noting_ctrl_c() as check_ctrl_c:

        def improves(candidate: Draft, scales: tuple[int, int]) -> bool:
            nonlocal instance
            try:
                smaller = build(candidate, *scales)
            except InputError:  # Say, a fixed start has moved into a break.
                return False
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
                if _keeps_objectives(candidate, draft) and improves(candidate, scales):
                    moves = _moves(candidate, equal)
    return instance


def _keeps_objectives(candidate: Draft, first: Draft) -> bool:
    """Keep a job with a due date and one with a rejection cost: some objectives need them."""
    fields = (field for field in ("due", "rejection_cost") if field in first)
    return all({*candidate[field]} != {None} or {*first[field]} == {None} for field in fields)


def _moves(draft: Draft, equal: bool) -> Iterator[Draft]:
    """Yield simpler drafts, the boldest first."""
    n = len(draft["processing"])
    size = n // 2
    while size:
        for first in range(0, n, size):
            yield picked(draft, [job for job in range(n) if not first <= job < first + size])
        size //= 2
    yield from _fewer_rules(draft)
    yield from _whole_columns(draft, equal)
    for field in dict.fromkeys(("release", "due", "processing", *ALL_WEIGHTS, *TIMES)):
        if field in draft and not (field == "processing" and equal):
            for lowered in _one_lower(field, draft[field]):
                yield draft | {field: lowered}
    # Dropping a job often keeps the fault only if the later ones close up.
    for job in range(n if n > 1 else 0):
        yield _closed_up(draft, job)


def _fewer_rules(draft: Draft) -> Iterator[Draft]:
    for rule in reversed(RULES):
        if rule in draft:
            yield {field: x for field, x in draft.items() if field != rule}
    for field in ("precedences", "breaks", "forbidden"):
        rows = draft.get(field, ())
        if len(rows) > 1:
            yield draft | {field: rows[: 0 if field == "precedences" else len(rows) // 2]}
        for k in range(len(rows)):
            yield draft | {field: rows[:k] + rows[k + 1 :]}
    for k, (a, b, *lag) in enumerate(arcs := draft["precedences"]):
        for lower in _lower("lag", sum(lag)):
            yield draft | {"precedences": [*arcs[:k], (a, b, lower), *arcs[k + 1 :]]}
    if isinstance(table := draft.get("changeovers"), dict):
        for pair in table:
            yield draft | {"changeovers": {key: x for key, x in table.items() if key != pair}}
    for field, blank in BLANKS.items():
        for job in range(len(values := draft.get(field, ()))):
            yield draft | {field: [*values[:job], blank, *values[job + 1 :]]}


def _whole_columns(draft: Draft, equal: bool) -> Iterator[Draft]:
    if origin := min(draft["release"], default=0):
        earliest = min((due for due in draft["due"] if due is not None), default=origin)
        if earliest >= origin or earliest < 0:
            yield moved(draft, lambda x: x - origin) | {"start": max(draft["start"] - origin, 0)}
    for fields in (TIMES, ALL_WEIGHTS):
        for divisor in (10, 3, 2):
            smaller = draft
            for field in fields:
                smaller = changed(smaller, [field], partial(_part, field, divisor=divisor))
            yield smaller
    if equal:
        for lower in _lower("processing", draft["processing"][0]):
            yield draft | {"processing": [lower] * len(draft["processing"])}


def _floor(field: str, value: int) -> int:
    return 1 if value and field in ("processing", *WEIGHTS) else 0


def _part(field: str, value: int, divisor: int) -> int:
    return max(abs(value) // divisor, _floor(field, value)) * (-1 if value < 0 else 1)


def _lower(field: str, value: int) -> Iterator[int]:
    """Yield values between the simplest and this one, halving the step each time."""
    step = abs(value) - _floor(field, value)
    while step:
        yield value - step if value > 0 else value + step
        step //= 2


def _one_lower(field: str, value: Any) -> Iterator[Any]:
    """Yield copies of a number, list or table in which one number is lower."""
    if isinstance(value, dict):
        for key, entry in value.items():
            yield from (value | {key: lower} for lower in _one_lower(field, entry))
    elif isinstance(value, list | tuple):
        for k, entry in enumerate(value):
            for lower in _one_lower(field, entry):
                yield type(value)([*value[:k], lower, *value[k + 1 :]])
    elif value is not None:
        yield from _lower(field, value)


def _closed_up(draft: Draft, job: int) -> Draft:
    r, p = draft["release"][job], draft["processing"][job]
    closed = changed(draft, (*MOMENTS, "breaks"), lambda x: max(x - p, r) if x > r else x)
    return picked(closed, [other for other in range(len(draft["release"])) if other != job])
