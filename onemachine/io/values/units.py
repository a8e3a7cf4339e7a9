"""Units in headers and in columns of their own. Each is used or reported, and none is dropped."""

import math
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from typing import Any

from onemachine.io.formats.grids import Routine, Table, text_of
from onemachine.io.notation.numerals import SECONDS
from onemachine.io.table.states import shares_in
from onemachine.io.text import listed, quoted
from onemachine.io.values.quantities import COUNTS, MOMENTS, Quantities, Seconds, as_list
from onemachine.io.vocabulary import words
from onemachine.io.vocabulary.headers import (
    measures_in,
    measures_of_work,
    parts_of,
    rate_unit,
    ratio_in,
    role_of,
)
from onemachine.io.vocabulary.languages import unit_named
from onemachine.io.vocabulary.words import plain
from onemachine.problem.errors import InputError


def apply_units(read: Quantities, used: dict[str, int], ignored: set[int]) -> None:
    """Give the values their rows' units and quantities, and report the units that are not used."""
    for field in read.used:
        if f"{field} unit" in used and field not in COUNTS:
            read.unit_columns[field] = used[f"{field} unit"]
            _by_row(read, field, used[f"{field} unit"])
        if read.units[field] in ("days", "weeks") and read.sizes(field) is not SECONDS:
            read.values[field], read.units[field] = _in_seconds(read, field), "hours"
    _check_headers(read, "processing" if "rate" in used else "")
    counts = [
        read.table.header[used[x]] for x in ("quantity", "ordered", "open", "done") if x in used
    ]
    if len({x for x in map(measures_in, counts) if x}) > 1:
        read.table.ask(f"{listed(map(quoted, counts))} count in different units; give both in one")
    if "ordered" in read.values:
        _take_off_share(read)
    if "quantity" in read.values:
        _convert_quantities(read, used.get("quantity unit"))
    _count_what_is_left(read)
    if "rate" in used:
        _divide(read, {*ignored, *used.values()})
    elif "quantity" in read.values:
        _multiply(read)
    if "fixed_time" in read.values:
        _add_fixed_time(read)
    if "progress" in used:
        shares = shares_in(read.table, used["progress"])
        _scale(read, [1 - Decimal(str(round(share, 6))) for share in shares])
        read.table.notes.append(
            f"Work that {quoted(read.table.header[used['progress']])} shows as done is taken off."
        )
    if "remaining" in read.values:
        read.units["processing"] = read.units["processing"] or read.units["remaining"]
        pairs = zip(_in_seconds(read, "remaining"), _in_seconds(read, "processing"))
        read.values["processing"] = [whole if left is None else left for left, whole in pairs]
        del read.values["remaining"]
        header = quoted(read.table.header[used["remaining"]])
        read.table.notes.append(f"A job takes {header}, or its whole time where that is blank.")
    lengths = read.values["processing"]
    if isinstance(lengths, list) and any(isinstance(x, Seconds) for x in lengths):
        column = read.used["processing"]
        short = "mm:ss" in parts_of(read.table.header[column]).patterns
        if any(":" in text_of(cell) for cell in read.table.columns[column]):
            kind = "minutes and seconds" if short else "hours and minutes"
            read.table.notes.append(Routine(f"A duration such as 1:30 is {kind}."))


def _by_row(read: Quantities, field: str, column: int) -> None:
    table, texts = read.table, read.table.texts(column)
    default = read.units[field]
    units = {text: unit_named(plain(text)) if text else default for text in set(texts)}
    if (stated := parts_of(table.header[read.used[field]]).unit) is not None:
        if set(units.values()) != {stated}:
            table.ask_about(
                column,
                f"and the header {quoted(table.header[read.used[field]])} give different units; "
                "take the unit out of that header",
            )
        return
    if len(named := {unit for text, unit in units.items() if text}) == 1 and not default:
        read.units[field] = named.pop()
        return
    values = read.values[field] = as_list(read.values[field])
    for job, text in enumerate(texts):
        if isinstance(values[job], int | float | Decimal):
            if (unit := units[text]) is None:
                cause = f"{quoted(text)} is not a unit of time; write s, min, h, days or weeks"
                raise table.fault(job, column, cause)
            values[job] = Seconds.of(values[job], unit, read.sizes(field))


def _check_headers(read: Quantities, passed: str) -> None:
    table, own = read.table, read.units["processing"]
    headers = {f: table.header[k] for f, k in read.used.items() if f not in (*COUNTS, passed)}
    remarks = {field: parts_of(text).remark for field, text in headers.items()}
    for field, remark in remarks.items():
        header, values = quoted(headers[field]), read.values[field]
        if not remark or not any(
            isinstance(x, int | float | Decimal) for x in as_list(values[:99])
        ):
            continue
        if parts_of(headers[field]).may_be_metres:
            table.ask(
                f"{header} is read as minutes; if it is metres, name the column of processing "
                'times with --column processing="HEADER"',
                "units",
            )
        elif field in MOMENTS and remark[0] in words.WEEK_NUMBERS:
            cause = f"the column {header} holds weeks of the year"
            remedy = 'write each as 2027-W10, or end the header in "(weeks)" for weeks from now'
            if own != "weeks" and (own or isinstance(read.values["processing"][0], Seconds)):
                raise InputError(f"{table.name}: {cause}, which are no durations; {remedy}")
            if own is None:
                table.ask(
                    f"{cause}, so the processing times are read as weeks too; give their "
                    "unit with --unit",
                    "units",
                )
        elif len(remark) > 1 or not unit_named(remark[0]):
            what = f"{quoted(' '.join(remark))} in the header {header}"
            is_alone = len({*remarks.values()} - {()}) == 1 and not any(read.units.values())
            if (is_alone or len({*remarks.values()}) == 1) and not parts_of(
                headers[field]
            ).is_measure(field):
                table.notes.append(f"All times are taken to be in the same unit: {what}.")
                return
            unit = read.units[field] or "the same unit as the other times"
            table.ask(
                f"{what} is not known as a unit of time, so the column is read in {unit}; "
                "if that is wrong, convert it to s, min, h, days or weeks",
                "units",
            )


def check_rates(table: Table, column: int, unit: str | None, is_blend: bool) -> None:
    """A penalty for each day, with results in hours, changes the best order only in a blend."""
    header = table.header[column]
    per = {words.unit_of(x) for x in parts_of(header).remark}
    if unit and (others := per - {None, unit}):
        doubt = f"{quoted(header)} counts {others.pop()}, but the weights are multiplied by {unit}"
        if is_blend:
            table.ask(f"{doubt}; convert them, as other costs are added to theirs", "weights")
        else:
            table.warn(f"{doubt}; the best order is the same, but the value is not the cost")


def _take_off_share(read: Quantities) -> None:
    """A time for the whole order shrinks with the share of it that is done."""
    ordered, lengths = as_list(read.values.pop("ordered")), as_list(read.values["processing"])
    if (field := next((x for x in ("open", "done") if x in read.values), None)) is None:
        return
    header = quoted(read.table.header[read.used[field]])
    for job, (whole, part) in enumerate(zip(ordered, as_list(read.values.pop(field)))):
        if not whole or part is None or part == (whole if field == "open" else 0):
            continue
        share = Fraction(str(part)) / Fraction(str(whole))
        share = max(share if field == "open" else 1 - share, Fraction(0))
        lengths[job] = _part_of(lengths[job], share, read.units["processing"], 60)
        read.table.notes.append(f"Each time is cut to the share that {header} leaves to make.")
    read.values["processing"] = lengths


def _part_of(length: Any, share: Fraction, unit: str | None, step: int = 1) -> Any:
    """If the part is not exact, it is rounded up: with a unit, to a `step` of whole seconds."""
    if isinstance(length, Seconds):
        part = Fraction(length.amount) * share
        return Seconds(
            Decimal(int(part) if part.denominator == 1 else step * math.ceil(part / step))
        )
    part = Fraction(str(length)) * share
    if unit and (part * 10**4).denominator > 1:
        return _part_of(Seconds.of(1, unit), part, unit, 1 if unit == "seconds" else step)
    return (Decimal(math.ceil(part * 10**4)) / 10**4).normalize() + 0


def _count_what_is_left(read: Quantities) -> None:
    """Take what is done off each quantity, and then count whole cycles."""
    if {"open", "quantity"} <= read.values.keys():
        pairs = zip(as_list(read.values.pop("open")), as_list(read.values["quantity"]))
        read.values["quantity"] = [whole if left is None else left for left, whole in pairs]
    done, cavities = (as_list(read.values.pop(field, [])) for field in ("done", "cavities"))
    if not (done or cavities or "open" in read.values):
        return
    if "quantity" not in read.values:
        raise InputError(f'{read.table.name}: name the quantities with --column quantity="HEADER"')
    counts = [Decimal(str(count)) for count in as_list(read.values["quantity"])]
    for job, count in enumerate(done):
        counts[job] = max(counts[job] - Decimal(str(count or 0)), Decimal(0))
    for job, count in enumerate(cavities):
        if count is not None and count <= 0:
            raise read.fault("cavities", job, "is no number of cavities; give 1 or more")
        counts[job] = Decimal(math.ceil(counts[job] / Decimal(str(count or 1))))
    read.values["quantity"] = counts


def _quantity_in_words(read: Quantities) -> str:
    header = {field: quoted(read.table.header[k]) for field, k in read.used.items()}
    steps = (
        f" {word} {header[f]}"
        for f, word in (("done", "less"), ("cavities", "in cycles of"))
        if f in header
    )
    return header.get("open", header["quantity"]) + "".join(steps)


def _scale(read: Quantities, factors: list[Decimal]) -> None:
    read.values["processing"] = [
        Seconds(x.amount * factor) if isinstance(x, Seconds) else Decimal(str(x)) * factor
        for x, factor in zip(as_list(read.values["processing"]), factors)
    ]


def _multiply(read: Quantities) -> None:
    each = read.table.header[read.used["processing"]]
    counts, pieces = as_list(read.values.pop("quantity")), Decimal(parts_of(each).pieces or 1)
    _scale(read, [Decimal(str(count)) / pieces for count in counts])
    read.table.notes.append(f"A job takes {quoted(each)} times {_quantity_in_words(read)}.")


def _in_seconds(read: Quantities, field: str) -> list[Any]:
    """Return a field's values, as `Seconds` where their unit is known."""
    unit = read.units[field] or read.units["processing"]
    return [
        Seconds.of(x, unit, read.sizes(field)) if unit and not isinstance(x, tuple | None) else x
        for x in as_list(read.values[field])
    ]


def _add_fixed_time(read: Quantities) -> None:
    read.units["processing"] = read.units["processing"] or read.units["fixed_time"]
    lengths = _in_seconds(read, "processing")
    for job, (length, fixed) in enumerate(zip(lengths, _in_seconds(read, "fixed_time"))):
        if isinstance(length, Seconds) and isinstance(fixed, Seconds):
            lengths[job] = Seconds(length.amount + fixed.amount)
        elif fixed and Seconds in (type(length), type(fixed)):
            raise read.fault("fixed_time", job, "cannot be added; give both times a unit")
        elif fixed:
            lengths[job] = Decimal(str(length)) + Decimal(str(fixed))
    read.values["processing"] = lengths
    del read.values["fixed_time"]
    read.table.notes.append(
        f"{quoted(read.table.header[read.used['fixed_time']])} is added to each job."
    )


def _divide(read: Quantities, settled: set[int]) -> None:
    """A job takes its quantity over its rate; if that is not exact, to the next whole second."""
    table, counts = read.table, as_list(read.values.pop("quantity"))
    header = table.header[read.used["processing"]]
    for k in (k for k, text in enumerate(table.header) if role_of(text) == "unit"):
        if len({*table.texts(k)} - {""}) > 1 and k not in settled:
            table.ask_about(k, "has several units; give each quantity in the unit of its rate")
    unit = rate_unit(header) or words.UNITS.get(read.style.unit or "")
    if not rate_unit(header) and ratio_in(header)[1]:
        table.ask(f'{quoted(header)} has no known unit; convert it, as to "pcs/h" or "min/pc"')
    elif unit is None and any(read.units.values()):
        table.ask(
            f"{quoted(header)} is a rate, but for which unit of time? Say so with --unit; if it is "
            'a time per piece, end its header in a unit such as "(min/pc)"'
        )
    lengths: list[Any] = []
    for job, (pieces, rate) in enumerate(zip(counts, as_list(read.values["processing"]))):
        if isinstance(rate, tuple) or rate <= 0:
            raise read.fault("processing", job, "is no rate; give a number above 0")
        length = Decimal(str(pieces)) / Decimal(str(rate))
        lengths.append(_part_of(pieces, 1 / Fraction(str(rate)), unit) if unit else length)
    read.values["processing"], read.units["processing"] = lengths, unit
    table.notes.append(f"A job takes {_quantity_in_words(read)} over {quoted(header)}.")


def _convert_quantities(read: Quantities, unit_column: int | None) -> None:
    """Give each quantity the unit of its rate. Its own is in its cell, its header or a column."""
    table = read.table
    work, header = (table.header[read.used[field]] for field in ("processing", "quantity"))
    units = [header] * len(table.lines)
    if unit_column is not None and not measures_in(header):
        units = [text or header for text in table.texts(unit_column)]
        named = {plain(text) for text in {*table.texts(unit_column)} if text}
        if len(named) > 1 and not all(map(measures_in, named)):
            table.ask_about(
                unit_column, "has several units; give each quantity in that of its rate"
            )
    if "quantity" in read.measures:
        units = [own or other for own, other in zip(read.measures["quantity"], units)]
    if not measures_of_work(work) and len({*map(plain, chain(*read.measures.values()))} - {""}) > 1:
        table.ask(f"the quantities have several units, and {quoted(work)} none; give them in one")
    for field in (x for x in ("quantity", "open", "done") if x in read.values):
        if measures_in(stated := table.header[read.used[field]]):
            own = [stated] * len(units)
        else:
            own = units
        if field in read.measures:
            own = [cell or other for cell, other in zip(read.measures[field], own)]
        factors = {x: _factor(table, x, work, x in table.header) for x in dict.fromkeys(own)}
        if {*factors.values()} - {1}:
            pairs = zip(as_list(read.values[field]), own)
            read.values[field] = [x and Decimal(str(x)) * factors[unit] for x, unit in pairs]
            table.notes.append(f"{quoted(stated)} is converted to the unit of {quoted(work)}.")


def _factor(table: Table, unit: str, work: str, is_header: bool) -> Decimal:
    """Return how many of what a rate counts make one of this unit. Ask if nothing shows that."""
    ours, theirs = measures_in(unit), measures_of_work(work)
    masses = [words.KILOGRAMS.get("".join(x)) for x in (ours, theirs)]
    if masses[0] and masses[1]:
        return Decimal(masses[0]) / Decimal(masses[1])
    # Beside "Pcs per case", a bare quantity need not count the cases of "cases/h".
    sizes = (ratio_in(text) for text in table.header if text != work)
    is_packed = any(measures_in(a) and measures_in(b) == theirs for a, b in sizes)
    is_counted = not is_header or "1000" in theirs or (is_packed and theirs != {"pieces"})
    ours = ours or frozenset(["pieces"] * is_counted)
    if ours and ours != theirs and (theirs or "1000" in ours):
        table.ask(
            f"{quoted(unit)} and {quoted(work)} may count in different units; give each quantity "
            "in the unit of its rate, and name that in its header",
            "units",
        )
    return Decimal(1)
