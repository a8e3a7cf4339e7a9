"""Shifts and breaks in other spellings, against the same hours given plainly in Python."""

import re
import zipfile
from datetime import date, datetime, time, timedelta
from io import BytesIO, StringIO
from zoneinfo import ZoneInfo

import openpyxl
import pytest

import onemachine as om

JOBS = "job,duration (min),due\nA,1500,2027-03-09 12:00\n"
START = "2027-03-01 06:00"
EARLY = [(1, 6, 14), (3, 6, 14), (4, 6, 14), (5, 6, 14)]


def working(jobs, days=7):
    """The stretches (day of March, from, to) in which a job of a quarter of an hour can run."""
    fields = {name: getattr(jobs, name) for name in ("shifts", "breaks", "calendar", "start")}
    moments = [datetime(2027, 3, 1) + timedelta(minutes=15 * k) for k in range(24, 96 * days)]
    length = jobs.calendar.time(jobs.calendar.origin + timedelta(minutes=15))
    each = om.Instance(processing=[length] * len(moments), pausable=False, **fields)
    starts = list(map(jobs.calendar.time, moments))
    faults = om.validate.check_plan(each, starts=starts, objective="cmax").violations
    own = (re.match(r"job '(\d+)'", x) for x in faults if "while job" not in x)
    barred, found = {int(match[1]) - 1 for match in own}, []
    for moment in (x for job, x in enumerate(moments) if job not in barred):
        hour = moment.hour + moment.minute / 60
        if found and found[-1][::2] == (moment.day, hour):
            found[-1] = (*found[-1][:2], hour + 0.25)
        else:
            found.append((moment.day, hour, hour + 0.25))
    return found


def with_table(read, title, table, says=None, **options):
    return read(f"{JOBS}\n[{title}]\n{table}", says, **{"start": START} | options)


def rows(header, *cells):
    return "\n".join([header, *(f"2027-03-0{k},{x}" for k, x in enumerate(cells, 1))])


ON, OFF = "06:00,14:00,{0}", "06:00,14:00,{1}"


@pytest.mark.parametrize(
    ("header", "yes", "no"),
    [
        ("Open", "Y", "N"),
        ("is_working_day", "1", "0"),
        ("closed", "", "x"),
        ("Unavailable", "FALSE", "TRUE"),
        ("Status", "Open", "Closed"),
        ("Type", "Production", "Maintenance"),
        ("State", "running", "cancelled"),
        ("Verfügbar", "ja", "nein"),
        ("Capacity (h)", "8", "0"),
        ("Available hours", "8:00", "0:00"),
        ("Capacity %", "100%", "0%"),
        ("active", "true", "false"),
        ("Remark", "", "closed"),
        ("Type", "Normal", "Bank holiday"),
    ],
)
def test_rows_that_are_closed(read, header, yes, no):
    table = rows(
        f"Production date,From,To,{header}", *(x.format(yes, no) for x in (ON, OFF, ON, ON, ON))
    )
    assert working(with_table(read, "Shifts", table)) == EARLY


@pytest.mark.parametrize(
    "table",
    [
        "Mon,Tue,Wed,Thu,Fri,Sat,Sun,Start,End\nx,,x,x,x,,,06:00,14:00",
        "Line,Mo,Di,Mi,Do,Fr\nL1,06:00-14:00,frei,06:00-14:00,06:00-14:00,06:00-14:00",
        "Day,Hours\nMon,06:00-14:00\nTue,closed\nWed-Fri,06:00-14:00",
        "Day,Start,Duration (h)\nMon,06:00,8\nWed-Fri,06:00,8",
        "Day,Start hour,End hour\nMon,6,14\nWed-Fri,6,14",
        "Days,From,To,Open\nMon-Fri,06:00,14:00,yes\nTue,00:00,24:00,no",
        "Days,From,To\nMon-Fri,06:00,14:00\n2027-03-02,closed,closed",
        "Days,From,To\nMon,06:00,14:00\nThu-Fri,06:00,14:00\n2027-03-03,06:00,14:00",
        "Days,Start,End,Valid from,Valid to\nMon-Tue,06:00,14:00,2027-01-01,2027-03-01\n"
        "Wed-Fri,06:00,14:00,2027-03-02,9999-12-31",
        "Päivä,From,To\nma,06:00,14:00\nke-to,06:00,14:00\npe,06:00,14:00",
        "Days,From,To\npo,06:00,14:00\nst-pi,06:00,14:00\nšt,06:00,14:00",
        "Dag,From,To\nma,06:00,14:00\nwo-vr,06:00,14:00",
    ],
)
def test_forms_of_a_week(read, table):
    assert working(with_table(read, "Shifts", table)) == EARLY


@pytest.mark.parametrize(
    "table",
    [
        "Days,From,To,Lunch from,Lunch to\nMon,22:00,06:00,01:00,01:30",
        "Days,From,To,Break\nMon,22:00,06:00,01:00-01:30",
        "Days,From,To,Break start,Break (min)\nMon,22:00,06:00,01:00,30",
        "Datum,Von,Bis,Pausenbeginn,Pausenende\n01.03.2027,22:00,06:00,01:00,01:30",
    ],
)
def test_a_break_in_the_row_of_a_night_shift(read, table):
    assert working(with_table(read, "Shifts", table)) == [(1, 22, 24), (2, 0, 1), (2, 1.5, 6)]


@pytest.mark.parametrize(
    "table",
    [
        "2027-03-02,Works outing",
        "Works outing;02.03.2027",
        "Holidays 2027\n2 March 2027,Works outing",
        "Holiday,Name\n2027-03-02,Works outing",
        rows("date,is_holiday,is_weekend", "0,0", "1,0", "0,0"),
        rows("date,capacity_hours", "8", "0", "8"),
        rows("date,day type", "workday", "holiday", "workday"),
        "Date,Start,Minutes\n2027-03-02,06:00,480",
        "From,To,Status\n2027-03-02 06:00,2027-03-02 "
        "14:00,planned\n2027-03-03,2027-03-03,cancelled",
        "Start (h),End (h)\n24,32",
    ],
)
def test_forms_of_a_day_off(read, table):
    assert working(with_table(read, "Breaks", table, shifts="Mon-Fri 06:00-14:00")) == EARLY


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (
            rows("Date,From,To,Available (min)", "06:00,14:00,480", "06:00,14:00,300"),
            "less than the full time in row 7",
        ),
        (rows("Date,From,To,Efficiency", "06:00,14:00,0.8"), "less than the full time"),
        (rows("Date,From,To,Downtime (min)", "06:00,14:00,45"), '"Downtime (min)" is not used'),
        (
            rows("Date,From,To,Staffed", "06:00,14:00,yes", "06:00,14:00,no"),
            '--where "Staffed=yes"',
        ),
        (
            rows("Date,From,To,Status", "06:00,14:00,open", "06:00,14:00,tbc"),
            '"tbc", read as working',
        ),
        ("Days,From,To\nMon-Fri,06:00,14:00\n2027-03-05,06:00,10:00", "adds nothing"),
        ("Days,From,To,Status\nMon,06:00,14:00,open\nMon,08:00,16:00,closed", "takes time"),
        ("KW;Tag;Von;Bis\n9;Mo-Fr;06:00;14:00\n10;Mo-Fr;14:00;22:00", '"KW" is not used'),
        ("Week,Days,From,To\n1,Mon,06:00,14:00\n2,Mon,14:00,22:00", "in every week"),
        ("Season,Days,From,To\nLow,Mon,06:00,14:00\nHigh,Mon,06:00,22:00", "in every week"),
        ("Days,From,To\nMon-Fri,8:00,4:30", "p.m. as 17:00"),
        ("Days,From,To\nMon-Fri,9,5", "p.m. as 17:00"),
        ("Days,From,To,Lunch from,Lunch to\nMon,08:00,17:00,1:00,1:30", "outside its shift"),
        (rows("Date,From,To,Lunch", "08:00,17:00,1:00-1:30"), "outside its shift"),
        ("Days,From,To,Break\nMon,06:00,14:00,9:00-9:15\nFri,06:00,12:00,30 min", "left out"),
        ("Start,End,Repeat\n2027-03-01 06:00,2027-03-01 14:00,daily", "holds once"),
        ("Dagen,From,To\nma-do,06:00,14:00", '"ma-do" is read as "monday-thursday"'),
    ],
)
def test_a_doubt_names_its_cause(read, table, words):
    assert with_table(read, "Shifts", table, f"?{words}").shifts


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_an_extra_saturday_and_shifts_as_numbers_are_written_and_read(read, tmp_path, suffix):
    jobs = read(JOBS, start=START, shifts="Mon 06:00-14:00; 2027-03-06 08:00-12:00")
    assert working(jobs, 8) == [(1, 6, 14), (6, 8, 12), (8, 6, 14)]
    plain = om.Instance(processing=[5, 7], due=[8, 30], shifts=[(0, 8), (24, 32)])
    assert om.solve(plain, "cmax").value == 28
    for instance in (jobs, plain):
        om.io.write_instance(instance, tmp_path / f"jobs.{suffix}")
        assert om.read(tmp_path / f"jobs.{suffix}") == instance
    assert suffix != "json" or '"version": 3' in (tmp_path / "jobs.json").read_text()


def test_numbers_beside_a_date(read):
    jobs = read("job,p (h),release (h),due (days)\nA,1,26,2", start=START)
    assert (jobs.release.tolist(), jobs.due.tolist()) == ([26], [48])
    read("job,p (h),due (h)\nA,1,14", "count from the start", start=START)
    with pytest.raises(om.InputError, match="is not a date"):
        read("job,p (h),release,due (h)\nA,1,2027-03-02,30", start=START)


STAMPED = "job,duration (min),due\nA,240,2027-03-29T08:00Z\n"
BERLIN = "2027-03-29 06:00 Europe/Berlin"


@pytest.mark.parametrize(
    "options",
    [
        {"start": BERLIN, "shifts": "Mon 06:00-14:00"},
        {"start": "2027-03-29 04:00Z", "shifts": "Mon 06:00-14:00 Europe/Berlin"},
        {"start": "2027-03-29 06:00", "shifts": "Day,From (Europe/Berlin),To\nMon,06:00,14:00"},
        {
            "start": "2027-03-29 06:00",
            "shifts": "Day,From,To,Timezone\nMon,06:00,14:00,Europe/Berlin",
        },
        {"start": "2027-03-29 Europe/Berlin", "breaks": "2027-03-29 00:00/06:00"},
        {"start": "2027-03-29 CEST", "breaks": "2027-03-29 00:00/06:00"},
        {
            "start": "2027-03-28 12:00-05:00",
            "breaks": "2027-03-28 12:00-05:00/2027-03-28 23:00-05:00",
        },
        {"start": "2027-03-28 12:00-05:00", "breaks": "2027-03-28 12:00/23:00-05:00"},
    ],
)
def test_the_zone_of_the_hours(options):
    options = {key: StringIO(x) if "\n" in x else x for key, x in options.items()}
    jobs = om.read(StringIO(STAMPED), **options, strict=True)
    assert om.solve(jobs).value == 0


def test_zones_in_headers_and_after_days(read):
    for header, cell in (
        ("due_utc", "2027-03-29 08:00"),
        ("Due (UTC+2)", "2027-03-29 10:00"),
        ("Due (America/New_York)", "2027-03-29 04:00"),
    ):
        assert read(f"job,p (h),{header}\nA,1,{cell}", start=BERLIN).due.tolist() == [4]
    assert read("job,p (h),due\nA,1,2027-03-29 America/New_York", start=BERLIN).due.tolist() == [24]


@pytest.mark.parametrize(
    ("start", "says"),
    [
        (f"{START} +01:00", "with no summer time"),
        ("2027-01-04 06:00 CET", "with no summer time"),
        ("2027-07-05 06:00 CET", "?Europe/Berlin"),
        ("2027-03-26 06:00 CET", "?Europe/Berlin"),
        ("2027-07-05 06:00 EST", "?America/New_York"),
    ],
)
def test_weekly_shifts_on_a_fixed_offset(read, start, says):
    read(f"job,p (h),due\nA,1,{start[:10]}", says, start=start, shifts="06:00-14:00")


def test_a_zone_of_pytz_knows_both_seasons(read):
    start = (
        pytest.importorskip("pytz").timezone("Europe/Berlin").localize(datetime(2027, 3, 27, 12))
    )
    assert om.Calendar(start, "hours").time(datetime(2027, 3, 28, 12)) == 23
    assert read("job,p (h),due\nA,1,2027-03-28 12:00", start=start).due.tolist() == [23]


def test_a_break_in_the_skipped_hour(read):
    jobs = read(JOBS, start="2027-03-28 00:00 Europe/Berlin", breaks="2027-03-28 02:00/03:00")
    assert jobs.breaks == ()
    calendar = om.Calendar(datetime(2027, 3, 28), zone=ZoneInfo("Europe/Berlin"))
    assert (
        om.Instance(
            processing=1, calendar=calendar, breaks=["2027-03-28 02:30/2027-03-28 03:00"]
        ).breaks
        == ()
    )


def test_months_in_one_language(read):
    def due(*cells, says=None):
        jobs = read("\n".join(["p (h),due", *(f"1,{x}" for x in cells)]), says, start="2027-10-01")
        return (jobs.calendar.date(jobs.due[0]) - timedelta(1)).date()

    assert due("5 listopada 2027", "1 grudnia 2027") == date(2027, 11, 5)
    assert due("5. listopada 2027", "1. prosinca 2027") == date(2027, 10, 5)
    assert due("5 listopada 2027", says="?is read as November") == date(2027, 11, 5)


def workbook(shifts, change=lambda sheet: None, xml=lambda text: text):
    book, data, out = openpyxl.Workbook(), BytesIO(), BytesIO()
    for row in (
        ["job", "p (h)", "due"],
        ["A", 1, datetime(2027, 3, 2, 9)],
        ["B", 1, datetime(2027, 3, 3, 9)],
    ):
        book.active.append(row)
    sheet = book.create_sheet("Shifts")
    for row in [["Days", "From", "To"], *shifts]:
        sheet.append(row)
    change(sheet)
    book.save(data)
    with zipfile.ZipFile(data) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            new.writestr(name, xml(old.read(name).decode()) if "sheet1" in name else old.read(name))
    return out.getvalue()


def test_a_sheet_of_shifts_has_the_guards_of_the_jobs(read):
    week = [["Mon", time(6), time(14)], ["Tue", None, None]]
    merged = workbook(week, lambda sheet: [sheet.merge_cells(x) for x in ("B2:B3", "C2:C3")])
    assert read(merged, start=START).shifts == "Mon-Tue 06:00-14:00"
    for cell, words in (("#REF!", "cell B3.*#REF!"), ("=B2", "cell B3.*never calculated")):
        with pytest.raises(om.InputError, match=words):
            read(workbook([week[0], ["Tue", cell, cell]]), start=START)
    hidden = workbook(
        [week[0], ["Tue", time(6), time(9)]],
        lambda sheet: sheet.row_dimensions.group(3, hidden=True),
    )
    assert read(hidden, start=START, hidden_rows="skip").shifts == "Mon 06:00-14:00"


def test_a_saved_view_is_no_filter(read):
    picked = '<filterColumn colId="0"><filters><filter val="A"/></filters></filterColumn>'
    view = f'<customSheetView><autoFilter ref="A1:C3">{picked}</autoFilter></customSheetView>'
    view = f"<customSheetViews>{view}</customSheetViews>"

    def with_view(text):
        return text.replace('<row r="3"', '<row r="3" hidden="1"').replace(
            "</sheetData>", f"</sheetData>{view}"
        )

    assert (
        len(
            read(
                workbook([["Mon", time(6), time(14)]], xml=with_view),
                "includes the hidden",
                start=START,
            )
        )
        == 2
    )


@pytest.mark.parametrize(
    "header", ["Arbeitsfrei", "Work-free", "No laborable", "Out of operation", "Kein Arbeitstag"]
)
def test_a_negated_header_closes_the_rows_that_say_yes(read, header):
    table = rows(f"date,from,to,{header}", *(f"06:00,14:00,{x}" for x in "NYNNN"))
    assert working(with_table(read, "Shifts", table)) == EARLY


@pytest.mark.parametrize(
    ("table", "says"),
    [
        (rows("date,from,to,Night work", "06:00,14:00,N", "06:00,14:00,Y"), "?Night work"),
        (rows("date,from,to,Headcount", "06:00,14:00,2", "06:00,14:00,0"), "?Headcount"),
        (
            "day,from,to,Last modified\nMon,06:00,14:00,2026-11-04\nTue,06:00,14:00,2026-12-04",
            None,
        ),
        ("day,from,to,Week\nMon,06:00,14:00,odd\nTue,06:00,14:00,even", "?Week"),
        ("day,from,to\nMon-Tue,0600,1400", None),
        (
            "from,to,MondayFlag,TuesdayFlag,WednesdayFlag,ThursdayFlag,FridayFlag\n06:00,14:00,1,1,0,0,0",
            None,
        ),
        (
            "machine,day,from,to\nAll,Mon,06:00,14:00\nM1;M2,Tue,06:00,14:00\nM2,Wed,06:00,14:00",
            None,
        ),
    ],
)
def test_further_columns_close_nothing_unseen(read, table, says):
    options = {"where": "machine=M1"} if "machine" in table else {}
    assert working(with_table(read, "Shifts", table, says, **options)) == [(1, 6, 14), (2, 6, 14)]


@pytest.mark.parametrize(
    ("title", "table", "says"),
    [
        (
            "Shifts",
            "From date,To date,Shift start,Shift end\n2027-03-01,2027-03-05,06:00,14:00",
            "?day and night",
        ),
        (
            "Shifts",
            "date,from,to,capacity\n2027-03-01,06:00,18:00,1\n2027-03-01,14:00,22:00,0",
            "?takes time from",
        ),
        ("Shifts", "Shift,From,To\nEarly,6,14", "?numbers count time"),
        ("Breaks", "Date,Status\n2027-03-02,Open", "?all rows count"),
        ("Breaks", "Date,Days\n2027-03-02,3", "?Days"),
        ("Breaks", "2 March 2027\n3 March 2027", None),
        ("Shifts", "Start,End\n0,480\n600,2900", None),
    ],
)
def test_what_has_two_readings_is_asked(read, title, table, says):
    jobs = with_table(read, title, table, says)
    assert jobs.shifts or jobs.breaks


def test_a_break_is_no_longer_than_its_shift(read):
    with pytest.raises(om.InputError, match="longer than its shift"):
        with_table(read, "Shifts", "days,from,to,lunch start,lunch end\nMon,08:00,16:00,12:30,1:00")


def test_a_column_called_open_may_come_before_the_hours(read):
    table = rows("date,Open,to,from", *(f"{x},14:00,06:00" for x in "YNYYY"))
    assert working(with_table(read, "Shifts", table)) == EARLY
