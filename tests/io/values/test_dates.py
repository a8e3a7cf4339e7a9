import json
import math
import pickle
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pandas as pd
import polars as pl
import pytest

import onemachine as om

START = "2027-03-01 08:00"
BERLIN = ZoneInfo("Europe/Berlin")


def due_of(jobs):
    return jobs.calendar.date(jobs.due[0]).isoformat(" ", "minutes")


@pytest.mark.parametrize(
    ("cell", "says"),
    [
        *((x, None) for x in ("20270307", "7.3.2027", "07.03.27", "7. März 2027", "07-Mrz-27")),
        *((x, None) for x in ("dimanche 7 mars 2027", "So, 07.03.2027", "7 de marzo de 2027")),
        *((x, None) for x in ("7 марта 2027 г.", "7 maart 2027", "07MAR2027", "Sun Mar 7, 2027")),
        *(
            (x, None)
            for x in ("2027年3月7日", "2027년 3월 7일", "2027年03月07日(日)", "2027.03.07")
        ),
        *((x, None) for x in ("2027-W09", "2027W097", "KW 9/2027", "Week 9 2027", "2027年第9周")),
        *((x, "without a year") for x in ("07.03.", "7 Mar", "March 7th", "3月7日", "KW09")),
        ("07.03", "read as a date"),
        ("270307", "read as a date"),
        ("27-03-07", "?year first"),
    ],
)
def test_the_seventh_of_march(read, cell, says):
    jobs = read(f"Job;Duration (h);Due\nA;1;{cell}", says, start=START)
    assert due_of(jobs) == "2027-03-08 00:00"


@pytest.mark.parametrize(
    ("header", "cells", "says"),
    [
        *(("Due", f"01.03.2027 {x}", None) for x in ("14.30", "1430", "14h30", "um 14:30 Uhr")),
        *(("Due", x, None) for x in ("202703011430", "20270301T143000", "1er mars 2027 à 14h30")),
        *(("Due", x, None) for x in ("2027年3月1日 下午2点30分", "14:30", "2:30 PM", "14h30")),
        *(("Due", x, "time of day") for x in ("14.30", "1430")),
        ("Due (mm/dd/yyyy)", "03/01/2027 14:30", None),
        ("Due time;Due date", "14:30;1 Mar 2027", None),
        ("Due date;Due time", "20270301;1430", None),
        ("Fecha de entrega;Hora de entrega", "01.03.2027;14:30", None),
        ("Termin;Uhrzeit", "01.03.2027;14:30", "time of day"),
    ],
)
def test_half_past_two(read, header, cells, says):
    jobs = read(f"Job;Duration (h);{header}\nA;1;{cells}", says, start=START)
    assert due_of(jobs) == "2027-03-01 14:30"


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("p,d\n3,20270301", "?looks like a date"),
        ("p (s),d (s)\n3,20270301", None),
        ("p,d\n3,1430", None),
        ("p (min),d\n90,1430", None),
        ("p,d\n0003,0900", None),
        ("p,d\n3,0900", "?time of day"),
        ("p,d\n1.25,14.30", None),
        ("p (h),d\n1.50,12.50", None),
        ("p (h),d\n2,14.30", "?time of day"),
        ("r,p (min),d\n800,90,1430", "?time of day"),
        ("p,d\n2.17,15.03", None),
        ("p (h),Due date\n2,15.03", "?looks like a date"),
    ],
)
def test_numbers_stay_numbers(read, text, says):
    jobs = read(text, says)
    assert (jobs.calendar, jobs.due[0]) == (None, float(text.rpartition(",")[2]))


@pytest.mark.parametrize(
    ("cell", "options", "message"),
    [
        ("15 Mar", {}, "no year"),
        ("2027-W54", {"start": START}, "not a week"),
        ("2027-03-01 14:30 CST", {"start": START}, "write an offset"),
        ("01/02/2027", {"start": START}, "--date-order"),
        ("1 listopadx 2027", {"start": START}, "not a number or a date"),
    ],
)
def test_dates_that_stay_unclear(read, cell, options, message):
    with pytest.raises(om.InputError, match=message):
        read(f"p (h),d\n1,{cell}", **options)


def test_a_short_year_stays_last_where_that_fits(read):
    assert due_of(read("p (h),d\n1,27/03/27\n1,28/03/27", start=START)) == "2027-03-28 00:00"


@pytest.mark.parametrize("never", ["9999-12-31", "31.12.9999", "9999-12-31 23:59:59", "2999-12-31"])
def test_a_far_date_means_none(read, never):
    jobs = read(f"r,p (h),d\n1900-01-01,1,{never}\n{START},1,2027-03-01", start=START)
    assert (jobs.release.tolist(), jobs.due.tolist()) == ([0, 0], [math.inf, 16])


@pytest.mark.parametrize(
    ("rows", "start", "release", "due", "says"),
    [
        ("22:00,60,23:30\n01:00,60,03:00\n23:00,1,02:00", None, 1500, 1620, "after midnight"),
        ("22:00,60,23:30\n01:00,60,03:00", "22:00", 1500, 1620, "after midnight"),
        ("08:00,60,09:00\n10:00,60,09:00", None, 600, 540, None),
        ("06:00,60,09:00\n20:00,60,22:00", None, 1200, 1320, None),
    ],
)
def test_times_of_day(read, rows, start, release, due, says):
    jobs = read(f"r,p (min),d\n{rows}", says, start=start)
    assert (jobs.release[1], jobs.due[1], jobs.calendar.dated) == (release, due, False)


def summer_time(kind):
    times = {
        "r": datetime(2027, 3, 28, tzinfo=BERLIN),
        "d": datetime(2027, 3, 28, 4, tzinfo=BERLIN),
    }
    return kind({"p (min)": [240]} | {name: [time] for name, time in times.items()})


def polars_frame(columns):
    """Older polars builds every zoned column in UTC."""
    in_berlin = pl.selectors.datetime().dt.convert_time_zone(BERLIN.key)
    return pl.DataFrame(columns).with_columns(in_berlin)


def lazy_frame(columns):
    return polars_frame(columns).lazy()


@pytest.mark.parametrize("kind", [dict, pd.DataFrame, polars_frame, lazy_frame])
def test_a_frame_keeps_its_zone_at_midnight(read, kind):
    assert om.solve(read(summer_time(kind))).value == 60
    due = {"p (h)": [1], "d": [datetime(2027, 3, 2, tzinfo=BERLIN)]}
    assert read(kind(due), start=START).due.tolist() == [16]


def test_a_frames_floats_are_no_times_of_day(read):
    assert read({"p (min)": [90.0, 45.0], "d": [10.0, 20.5]}).due.tolist() == [10, 20.5]
    jobs = read({"r": [0.0], "p (h)": [1.0], "d": ["2027-03-01"]}, start="2027-03-01 20:00")
    assert jobs.release.tolist() == [0]


def test_a_frames_short_floats(read):
    for lengths in (pl.Series([1.1, None], dtype=pl.Float32), pd.array([1.1, None], "Float32")):
        assert read({"p": [1, 1], "d": lengths}).due.tolist() == [1.1, math.inf]


def test_a_header_may_give_the_zone(read):
    assert read(f"r (CET),p (h),d (UTC)\n{START},1,{START}").due.tolist() == [1]


def test_a_frames_missing_dates(read):
    frame = pd.DataFrame({"p (h)": [1, 1], "d": pd.to_datetime(["2027-03-01", None])})
    assert read(frame, start=START).due.tolist() == [16, math.inf]


def test_a_calendar_counts_the_time_that_elapses():
    for calendar in (
        om.Calendar(datetime(2027, 3, 28), "hours", BERLIN),
        om.Calendar(datetime(2027, 3, 28, tzinfo=BERLIN), "hours"),
    ):
        assert calendar.time(datetime(2027, 3, 28, 4)) == 3
        assert calendar.time(datetime(2027, 3, 28, 2, tzinfo=UTC)) == 3
        assert pickle.loads(pickle.dumps(calendar)).date(3).isoformat().endswith("T04:00:00+02:00")
    assert vars(om.Calendar(datetime(2027, 3, 1))).keys() == {"origin", "unit"}


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
@pytest.mark.parametrize(
    "rows",
    [
        "22:00,90,23:45\n23:00,1500,",
        "2027-03-28 00:00 Europe/Berlin,240,2027-03-28 04:00\n2027-03-28 01:00,1,",
        "2027-10-31 02:30+02:00,60,2027-10-31 02:30+01:00\n2027-10-31 02:30+02:00,1,",
        "0,1,\n0,2,",
    ],
)
def test_clocks_zones_and_blanks_come_back(read, tmp_path, suffix, rows):
    jobs = read(f"r,p (min),d\n{rows}".replace("0,1,\n", "0,1,none\n"))
    schedule = om.Schedule.from_order(jobs, [0, 1])
    om.io.write_instance(jobs, path := tmp_path / f"jobs.{suffix}")
    again = read(path.read_bytes())
    assert again == jobs
    assert not jobs.calendar or str(again.calendar.date(0)) == str(jobs.calendar.date(0))
    om.io.write_plan(schedule, path)
    assert om.io.read_plan(path, jobs) == schedule


@pytest.mark.parametrize("due", [None, 7])
def test_json_has_the_newest_version(tmp_path, due):
    jobs = om.Instance(processing=[1, 2], due=[5, due])
    om.io.write_instance(jobs, tmp_path / "jobs.json")
    om.io.write_plan(om.Schedule.from_order(jobs, [0, 1]), tmp_path / "plan.json")
    for name, rows in (("jobs", "jobs"), ("plan", "schedule")):
        document = json.loads((tmp_path / f"{name}.json").read_text())
        assert (document["version"], document[rows][1]["due"]) == (3, due)
