"""All of a table's times on one scale: numbers of one unit, from an origin if there are dates."""

from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from itertools import chain, pairwise, zip_longest
from typing import Any

import numpy as np

from onemachine.io.formats.grids import Routine
from onemachine.io.notation.numerals import DAY, SECONDS
from onemachine.io.notation.zones import Now, is_day, unknown_zone_in, zone_named
from onemachine.io.text import quoted
from onemachine.io.values.quantities import COUNTS, ENDS, MOMENTS, Clock, Quantities, Seconds
from onemachine.io.vocabulary.headers import parts_of
from onemachine.io.vocabulary.words import SEASONAL
from onemachine.problem.calendar import UNIT_SECONDS, Calendar
from onemachine.problem.errors import InputError
from onemachine.problem.shifts import parse_week

Times = dict[str, Any]

# The years 2000 to 2099, as spreadsheets count days.
SERIALS = (36_526, 73_050)
# The origin of times of day that have no date. It is a Monday.
SOME_DAY = datetime(2001, 1, 1)
# What results are given in, where the lengths' unit is not one of a calendar's.
NEAREST_UNIT = {"weeks": "hours", "milliseconds": "seconds"}
# Seconds from the start, beyond which no date is meant.
LONGEST_COUNT = 10**10
# Begins and ends in turn, from outside the table.
SPANS = ("shifts", "breaks")


def on_one_scale(
    read: Quantities,
    known: Calendar | None = None,
    week: str | None = None,
    zone: tzinfo | None = None,
) -> Calendar | None:
    """Turn all times into numbers of one unit, or of the `known` calendar. Return the calendar.

    The unit is one in which the shifts of the `week` are exact too. `zone` is the one that the
    shifts name.
    """
    notes, unit = read.table.notes, known.unit if known else None
    times = {field: values for field, values in read.values.items() if field not in COUNTS}
    kinds = {kind for x in times.values() if isinstance(x, list) for kind in set(map(type, x))}
    units = {read.units[field] for field in times} - {None}
    if unit is None and (read.units.get("processing") or kinds & {Seconds, Clock}):
        usual: list[str] = [field for field in ("release", "due") if field in times]
        _refuse_serials(read, usual)
        _refuse_serials(read, [f for f in times if f in MOMENTS and f not in (*usual, "start")])
    if kinds <= {int, float, Decimal, type(None)} and len(units | {unit} - {None}) <= 1:
        if units and not all(read.units[field] for field in times):
            notes.append(f"Times with no unit are taken to be in {units.pop()} too.")
        elif units:
            notes.append(Routine(f"Times are in {units.pop()}."))
        return None
    times = {f: x if isinstance(x, list) else x.tolist() for f, x in times.items()}
    calendar = None
    if any(issubclass(kind, date) for kind in kinds):
        zone = known.zone if known else _zone(read, times, week, zone)
        if isinstance(next(iter(times.get("start", ())), None), Now):
            times["start"] = [Now.at(zone)]
        calendar = known or _calendar(read, times, zone)
    elif Clock in kinds and known:
        calendar = known
    elif Clock in kinds and _only_clocks(times):
        calendar = Calendar(SOME_DAY, dated=False)
    if calendar and Clock in kinds:
        try:
            _place_clocks(read, times, calendar, settled=known is not None)
        except OverflowError:
            raise InputError(
                f"{read.table.name} has a time after the year 9999; correct it"
            ) from None
    if known and "processing" in times:  # Plain numbers beside a stated calendar count on it.
        for field, values in times.items():
            stated = read.units[field] or known.unit
            times[field] = [
                x if isinstance(x, date | tuple | None) else Seconds.of(x, stated) for x in values
            ]
        times = {
            f: [_dated(x, known) for x in v] if f in (*MOMENTS, *SPANS) else v
            for f, v in times.items()
        }
    elif calendar and calendar.dated:
        _count_from_start(read, times, calendar)
    seconds = {field: _all_seconds(read, field, x, calendar) for field, x in times.items()}
    own = read.units.get("processing")
    exact = set(chain(*seconds.values(), _edges(week, calendar)))
    unit = unit or _exact_unit(NEAREST_UNIT.get(own or "", own), exact)
    size, read.units = UNIT_SECONDS[unit], read.units | dict.fromkeys(times, unit)
    for field, values in seconds.items():
        read.values[field] = [
            x if x is None else x / size if x % size else int(x) // size for x in values
        ]
    notes.append(Routine(f"Times are in {unit}."))
    if calendar and calendar.dated:
        clock = "The clock runs continuously, nights and weekends too. "
        if week or "shifts" in times:
            clock = ""
        elif "breaks" in times:
            clock = "Outside its breaks the machine works, nights and weekends too. "
        notes += [clock.strip()] * bool(clock)
        if any(map(is_day, times.get("due", ()))):
            notes.append(Routine("A due date with no time means the end of that day."))
    return calendar and replace(calendar, unit=unit)


def _dated(value: Any, calendar: Calendar) -> Any:
    if not isinstance(value, Seconds):
        return value
    return calendar.date(float(value.amount) / UNIT_SECONDS[calendar.unit])


def _edges(week: str | None, calendar: Calendar | None) -> list[Decimal]:
    """Return the seconds from the origin's time of day to each end of a weekly shift."""
    if week is None or calendar is None:
        return []
    since = calendar.origin - datetime.combine(
        calendar.origin.date(), time(), calendar.origin.tzinfo
    )
    return [edge - Decimal(str(since.total_seconds())) for edge in chain(*parse_week(week))]


def _refuse_serials(read: Quantities, fields: list[str]) -> None:
    """Dates that have lost their format are counts of days, which no unit beside them fits."""
    values = (x for field in fields for x in read.values[field] if x is not None)
    days = (
        isinstance(x, int | float | Decimal | np.integer) and SERIALS[0] <= x <= SERIALS[1]
        for x in values
    )
    if not any(read.units[field] for field in fields) and next(days, False) and all(days):
        cause = "looks like a spreadsheet's number for a date; format the column as dates"
        filled = ((f, job) for f in fields for job, x in enumerate(read.values[f]) if x is not None)
        raise read.fault(*next(filled), f"{cause}, or give its unit with --unit")


def _only_clocks(times: Times) -> bool:
    return all(not x or isinstance(x, Clock) for f in MOMENTS for x in times.get(f, ()))


def _calendar(read: Quantities, times: Times, zone: tzinfo | None) -> Calendar:
    """Begin at the earliest release or start."""
    probe, found = Calendar(SOME_DAY, zone=zone), {}
    for field in ("release", "material", "start"):
        for job, value in enumerate(times.get(field, ())):
            if isinstance(value, date) and value not in found:
                found[value] = _elapsed(read, field, job, value, probe)
    if not found:
        raise InputError(
            f"{read.table.name} has due dates but no release dates; "
            'say when the machine is free, as in --start "2027-03-01 08:00"'
        )
    releases = zip_longest(*(times.get(field, ()) for field in ("release", "material")))
    if "start" not in times and (blank := [job for job, x in enumerate(releases) if not any(x)]):
        read.table.ask(
            f"there is no release in {read.table.rows(blank)}, and no start; say when the machine "
            'is free, as in --start now or --start "2027-03-01 08:00"'
        )
    first = _as_datetime(min(found, key=found.__getitem__))
    local = first.astimezone(zone) if first.tzinfo else first
    return Calendar(datetime.combine(local.date(), local.time()), zone=zone)


def _zone(read: Quantities, times: Times, week: str | None, stated: tzinfo | None) -> tzinfo | None:
    """Return the first date's zone. Shifts and breaks are in a named zone, or else the start's."""
    stamps = [x for values in times.values() for x in values if getattr(x, "tzinfo", None)]
    headers = [read.table.header[read.used[field]] for field in times if field in read.used]
    unknown = {name: text for text in headers if (name := unknown_zone_in(text))}
    if unknown and (stamps or stated or len(unknown) > 1):
        read.table.ask(
            f"{quoted(max(unknown))} in {quoted(unknown[max(unknown)])} may be a time zone, but is "
            "not known; write an offset or a name, as +07:00 or Asia/Jakarta",
            "zone",
        )
    if stated and not hasattr(stated, "key"):
        _ask_of_summer_time(read, times, stated, [])
    if stated or not stamps:
        return stated
    zone, has_hours = stamps[0].tzinfo, bool(week or times.keys() & {*SPANS})
    start = next((x for x in times.get("start", ()) if getattr(x, "tzinfo", None)), None)
    named = [x.tzinfo for x in (start, *stamps) if x and hasattr(x.tzinfo, "key")]
    if has_hours and start:
        alike = (
            x for x in dict.fromkeys(named) if start.astimezone(x).utcoffset() == start.utcoffset()
        )
        zone = next(alike, start.tzinfo)
    elif has_hours and named:
        zone = named[0]
    bare = [
        (field, job)
        for field, values in times.items()
        for job, x in enumerate(values)
        if type(x) is not Now
        and isinstance(x, datetime)
        and not x.tzinfo
        and not (field in SPANS and (start or named))
    ]
    if len({str(x.tzinfo) for x in stamps}) > 1 and len({x.utcoffset() for x in stamps}) > 1:
        if bare:
            raise read.fault(*bare[0], "has no time zone, but others do; write them alike")
        read.table.notes.append(f"All times are shown in the time zone {zone}.")
    if not hasattr(zone, "key") and (week or any(field in SPANS for field, _ in bare)):
        _ask_of_summer_time(read, times, zone, stamps)
    return zone


def _ask_of_summer_time(
    read: Quantities, times: Times, zone: tzinfo, stamps: list[datetime]
) -> None:
    """An offset or a name such as CET is fixed. Ask if the shop's clocks seem to change."""
    days = {x.toordinal() for values in times.values() for x in values if isinstance(x, date)}
    if region := SEASONAL.get(str(zone).lower()):
        # The work may well go on for some weeks after the last date.
        last = min(max(days) + 21, min(days) + 366, date.max.toordinal())
        noons = (datetime.fromordinal(day).replace(hour=12) for day in range(min(days), last + 1))
        offsets = set(map(zone_named(region).utcoffset, noons))
    else:
        offsets = (
            {x.utcoffset() for x in stamps if x.utcoffset()} if zone.utcoffset(None) else set()
        )
    if offsets - {zone.utcoffset(None)}:
        read.table.ask(
            f"the shifts and breaks are read in {zone} all year, which knows no summer time; name "
            f'the zone, as in --start "2027-03-01 06:00 {region or "Europe/Berlin"}"',
            "zone",
        )
    else:
        read.table.notes.append(
            Routine(f"The shifts and breaks are in {zone}, with no summer time.")
        )


def _count_from_start(read: Quantities, times: Times, calendar: Calendar) -> None:
    """Make dates of numbers with a unit. Beside the jobs' own dates, only those of the hours."""
    start = next(iter(times.get("start", ())), None)
    if not isinstance(start, date):
        return
    moments = [field for field in MOMENTS if field in times and field != "start"]
    dated = any(isinstance(x, date) for field in moments for x in times[field])
    begin = _as_datetime(start)
    begin = begin.replace(tzinfo=begin.tzinfo or calendar.zone)
    for field in (field for field in times if field in SPANS or (field in moments and not dated)):
        unit, values = read.units[field], list(times[field])
        stated = field not in read.used or parts_of(read.table.header[read.used[field]]).unit
        counted = []
        for job, x in enumerate(values):
            if unit and not isinstance(x, date | tuple | None) and (stated or abs(x) < SERIALS[0]):
                x = Seconds.of(x, unit)
            if isinstance(x, Seconds) and abs(x.amount) < LONGEST_COUNT:
                since = timedelta(microseconds=int(x.amount * 10**6))
                values[job] = (begin.astimezone(UTC) if begin.tzinfo else begin) + since
                counted.append(since)
        times[field] = values
        if any(counted):
            what = field.replace("_", " ") + (" times" if field in MOMENTS else "")
            read.table.notes.append(
                f"Numbers among the {what} count from the start, day and night."
            )


def _place_clocks(read: Quantities, times: Times, calendar: Calendar, settled: bool) -> None:
    """Give each time of day its day: that of the job's release or the start, or else the next."""
    midnight = datetime.combine(calendar.origin.date(), time())
    late: list[str] = []

    def placed(value: Any, after: Any) -> Any:
        if not isinstance(value, Clock):
            return value
        after = _as_datetime(after).replace(tzinfo=None) if isinstance(after, date) else None
        own_day = after and calendar.dated and value.amount <= DAY
        day = datetime.combine(after.date(), time()) if after and own_day else midnight
        moment = day + timedelta(microseconds=int(value.amount * 10**6))
        # A few hours before its release a job is overdue; most of a day before, it is tomorrow's.
        while after and not settled and after - moment > timedelta(hours=12):
            moment += timedelta(days=1)
            late.append(f"{moment:%H:%M}")
        return moment

    if "start" in times:
        times["start"] = [placed(value, None) for value in times["start"]]
    begin = next(iter(times.get("start", ())), None) or _night_begins(times, midnight)
    for field in times.keys() & {"release", "material"}:
        times[field] = [placed(value, begin) for value in times[field]]
    for field in times.keys() & {*MOMENTS} - {"start", "release", "material"}:
        releases = times.get("release") or [None] * len(times[field])
        times[field] = [placed(x, after or begin) for x, after in zip(times[field], releases)]
    if "breaks" in times:
        edges = times["breaks"] = list(times["breaks"])
        for k, edge in enumerate(edges):
            edges[k] = placed(edge, edges[k - 1] if k % 2 else begin)
    if late:
        read.table.notes.append(
            f"Times of day such as {late[0]} are after midnight, on the next day."
        )
    if not settled and "start" not in times and not any(times.get("release", ())):
        read.table.ask(
            "the due times are times of day; say when the machine is free, as in --start 08:00, "
            "or give --start 00:00"
        )


def _night_begins(times: Times, midnight: datetime) -> datetime | None:
    """Return the first release of the evening, if the times of day gather around midnight."""
    releases = [x.amount for x in times.get("release", ()) if isinstance(x, Clock)]
    dues = [x.amount for x in times.get("due", ()) if isinstance(x, Clock)]
    pairs = zip(times.get("release", ()), times.get("due", ()))
    wraps = any(type(r) is type(d) is Clock and r.amount - d.amount > DAY // 2 for r, d in pairs)
    for early, late in pairwise(sorted({*releases, *dues}) if wraps else ()):
        if late - early > DAY // 2 and (evening := [x for x in releases if x >= late]):
            return midnight + timedelta(seconds=int(min(evening)))
    return None


def _all_seconds(
    read: Quantities, field: str, values: list[Any], calendar: Calendar | None
) -> list[Any]:
    if calendar and not calendar.zone and all(type(x) is datetime and not x.tzinfo for x in values):
        spans = [x - calendar.origin for x in values]
        if not any(x.microseconds for x in spans):  # As in a long calendar.
            return [Decimal(x.days * DAY + x.seconds) for x in spans]
    seen: dict[Any, Decimal | None] = {None: None}
    seconds = []
    for job, value in enumerate(values):
        key = (value, value.fold, is_day(value)) if isinstance(value, datetime) else value
        if key not in seen:
            seen[key] = _seconds(read, field, job, value, calendar)
        seconds.append(seen[key])
    return seconds


def _seconds(
    read: Quantities, field: str, job: int, value: Any, calendar: Calendar | None
) -> Decimal:
    if isinstance(value, date):
        assert calendar is not None
        whole_day = field in ENDS and is_day(value)
        elapsed = _elapsed(read, field, job, value + timedelta(1) if whole_day else value, calendar)
        return Decimal(elapsed // timedelta(microseconds=1)) / 10**6
    dated = calendar is not None and calendar.dated
    if dated and field in (*MOMENTS, *SPANS) and not (field == "release" and value == 0):
        cause = "is not a date, but other times are; write a full date"
        cause += ', or count from --start under a header with a unit, as "Due (h)"' * (
            field in MOMENTS
        )
        raise read.fault(field, job, cause)
    if isinstance(value, Seconds):
        value, unit = value.amount, "seconds"
    elif (unit := read.units[field] or "") == "" and value:
        raise read.fault(
            field,
            job,
            "has no unit, but other times do; use --unit minutes (or seconds, hours, days)",
        )
    if abs(value) > 2**63:
        raise read.fault(field, job, "is too large; correct it")
    return Decimal(str(value)) * SECONDS[unit or "seconds"]


def _elapsed(read: Quantities, field: str, job: int, value: date, calendar: Calendar) -> timedelta:
    try:
        return calendar.elapsed(_as_datetime(value))
    except OverflowError:
        raise read.fault(field, job, "is outside the calendar; correct it") from None


def _as_datetime(value: date) -> datetime:
    return value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)


def _exact_unit(preferred: str | None, seconds: set[Any]) -> str:
    """Return the lengths' own unit, or a finer one if times in that would have to be rounded."""
    for unit in (preferred or "minutes", "minutes"):
        if all(x * 10**4 % UNIT_SECONDS[unit] == 0 for x in seconds if x and abs(x) < 10**20):
            return unit
    return "seconds"
