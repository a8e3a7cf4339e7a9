"""Units in headers and in columns of their own. Each is used or reported, and none is dropped."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

from onemachine.io.formats.grids import Table, text_of
from onemachine.io.notation.numerals import SECONDS
from onemachine.io.text import quoted
from onemachine.io.values.quantities import COUNTS, MOMENTS, Quantities, Seconds
from onemachine.io.vocabulary import words
from onemachine.io.vocabulary.headers import parts_of, rate_unit, role_of
from onemachine.io.vocabulary.languages import unit_named
from onemachine.io.vocabulary.words import plain, words_of
from onemachine.problem.errors import InputError


def apply_units(read: Quantities, used: dict[str, int]) -> None:
    """Give the values their rows' units and quantities, and report the units that are not used."""
    for field in read.used:
        if f"{field} unit" in used:
            read.unit_columns[field] = used[f"{field} unit"]
            _by_row(read, field, used[f"{field} unit"])
    _check_headers(read, "processing" if "rate" in used else "")
    if "rate" in used:
        _divide(read)
    elif "quantity" in read.values:
        _multiply(read)
    lengths = read.values["processing"]
    if isinstance(lengths, list) and any(isinstance(x, Seconds) for x in lengths):
        column = read.used["processing"]
        short = "mm:ss" in parts_of(read.table.header[column]).patterns
        if any(":" in text_of(cell) for cell in read.table.columns[column]):
            kind = "minutes and seconds" if short else "hours and minutes"
            read.table.notes.append(f"A duration such as 1:30 is {kind}.")


def _by_row(read: Quantities, field: str, column: int) -> None:
    table, texts = read.table, read.table.texts(column)
    default = read.units[field]
    units = {text: unit_named(plain(text)) if text else default for text in set(texts)}
    if (stated := parts_of(table.header[read.used[field]]).unit) is not None:
        if set(units.values()) != {stated}:
            table.warn(
                f"the header {quoted(table.header[read.used[field]])} gives the unit, so the "
                f"column {quoted(table.header[column])} is ignored; remove one of the two"
            )
        return
    if len(named := {unit for text, unit in units.items() if text}) == 1 and not default:
        read.units[field] = named.pop()
        return
    values = read.values[field] = _listed(read.values[field])
    for job, text in enumerate(texts):
        if isinstance(values[job], int | float | Decimal):
            if (unit := units[text]) is None:
                cause = f"{quoted(text)} is not a unit of time; write s, min, h, days or weeks"
                raise table.fault(job, column, cause)
            values[job] = Seconds.of(values[job], unit)


def _check_headers(read: Quantities, passed: str) -> None:
    table, own = read.table, read.units["processing"]
    headers = {f: table.header[k] for f, k in read.used.items() if f not in (*COUNTS, passed)}
    remarks = {field: parts_of(text).remark for field, text in headers.items()}
    for field, remark in remarks.items():
        header, values = quoted(headers[field]), read.values[field]
        if not remark or not any(
            isinstance(x, int | float | Decimal) for x in _listed(values[:99])
        ):
            continue
        if parts_of(headers[field]).may_be_metres:
            table.warn(
                f"{header} is read as minutes; if it is metres, name the column of processing "
                'times with --column processing="HEADER"'
            )
        elif field in MOMENTS and remark[0] in words.WEEK_NUMBERS:
            cause = f"the column {header} holds weeks of the year"
            remedy = 'write each as 2027-W10, or end the header in "(weeks)" for weeks from now'
            if own != "weeks" and (own or isinstance(read.values["processing"][0], Seconds)):
                raise InputError(f"{table.name}: {cause}, which are no durations; {remedy}")
            if own is None:
                table.warn(f"{cause}, so the processing times are taken to be in weeks too")
        elif len(remark) > 1 or not unit_named(remark[0]):
            what = f"{quoted(' '.join(remark))} in the header {header}"
            if len(set(remarks.values())) == 1 and not parts_of(headers[field]).is_measure(field):
                table.notes.append(f"All times are taken to be in the same unit: {what}.")
                return
            unit = read.units[field] or "the same unit as the other times"
            table.warn(
                f"{what} is not known as a unit of time, so the column is read in {unit}; "
                "if that is wrong, convert it to s, min, h, days or weeks"
            )


def warn_of_rates(table: Table, column: int, unit: str | None) -> None:
    """Warn of a penalty for each day, say, where the results are in another unit."""
    header = table.header[column]
    per = {words.UNITS.get(x) or words.FURTHER_UNITS.get(x) for x in parts_of(header).remark}
    if unit and (others := per - {None, unit}):
        table.warn(
            f"{quoted(header)} counts {others.pop()}, but the weights are multiplied by {unit}; "
            "the best order is the same, but the value is not the cost"
        )


def _multiply(read: Quantities) -> None:
    table, counts = read.table, _listed(read.values.pop("quantity"))
    each, count = (table.header[read.used[field]] for field in ("processing", "quantity"))
    pieces = parts_of(each).pieces or 1

    def whole(length: Any, count: Any) -> Any:
        if isinstance(length, Seconds):
            return Seconds(whole(length.amount, count))
        return Decimal(str(length)) * Decimal(str(count)) / pieces

    read.values["processing"] = list(map(whole, _listed(read.values["processing"]), counts))
    table.notes.append(f"A job takes {quoted(each)} times {quoted(count)}.")


def _divide(read: Quantities) -> None:
    """A job takes its quantity over its rate; if that is not exact, to the next whole second."""
    table, counts = read.table, _listed(read.values.pop("quantity"))
    header, count = (table.header[read.used[field]] for field in ("processing", "quantity"))
    ours, theirs = _measure(count), _measure(re.split(r"/|(?i:\bper\b)", header)[0])
    if ours != theirs and (all((ours, theirs)) or "1000" in ours | theirs):
        raise InputError(
            f"{table.name}: {quoted(count)} and {quoted(header)} count in different units; give "
            f"both in one"
        )
    for k in (k for k, text in enumerate(table.header) if role_of(text) == "unit"):
        if len({*table.texts(k)} - {""}) > 1 and k not in read.unit_columns.values():
            table.warn(
                f"{quoted(table.header[k])} is ignored, so each quantity must be in its rate's unit"
            )
    unit = rate_unit(header) or words.UNITS.get(read.style.unit or "")
    if unit is None:
        table.warn(
            f"{quoted(header)} is read as pieces for each unit of time; say which unit with --unit"
        )
    lengths: list[Any] = []
    for job, (pieces, rate) in enumerate(zip(counts, _listed(read.values["processing"]))):
        if isinstance(rate, tuple) or rate <= 0:
            raise read.fault("processing", job, "is no rate; give a number above 0")
        length = Decimal(str(pieces)) / Decimal(str(rate))
        if unit and Fraction(length * 10**4).denominator > 1:
            lengths.append(
                Seconds(
                    Decimal(
                        math.ceil(
                            Fraction(str(pieces)) / Fraction(str(rate)) * Fraction(SECONDS[unit])
                        )
                    )
                )
            )
        else:
            lengths.append(length)
    read.values["processing"], read.units["processing"] = lengths, unit
    table.notes.append(f"A job takes {quoted(count)} over {quoted(header)}.")


def _listed(values: Any) -> list[Any]:
    return values if isinstance(values, list) else values.tolist()


def _measure(header: str) -> set[str]:
    """Return what a quantity or a rate says that it counts."""
    text = re.sub(r"\b(1[,.]?000s?|000s|k|thousands?|tsd)\b", " 1000 ", header.lower())
    known = (*words.MEASURES, "t", "1000")
    return {
        "pieces" if x in words.PIECES else x
        for x in words_of(text)
        if x in known or x in words.PIECES
    }
