"""Each kind of raw export in other spellings: it is read as meant, or there is a question."""

import json
from datetime import UTC, date, datetime, timedelta
from io import BytesIO, StringIO

import openpyxl
import pytest

import onemachine as om

START = "2027-03-01 06:00"
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600}


def test_all_questions_come_at_once_and_an_error_joins_them(read):
    text = "Job,Line,Mould,p,setup,d\nA,1,x,1,1,5\nB,2,x,2,1,soon"
    with pytest.raises(om.InputError, match=r"(?s)^3 things.*Mould.*Line=1.*soon"):
        read(text)
    with pytest.raises(om.InputError, match="Did you mean 'totals'"):
        read("p\n1", accept="total")


@pytest.mark.parametrize(
    ("header", "open_", "closed"),
    [
        ("Status", "Released", "On Hold"),
        ("WO Status", "Not finished", "CANCELED"),
        ("Order state", "10 open", "90 - closed"),
        ("System status", "REL", "TECO"),
        ("Auftragsstatus", "in Fertigung", "gesperrt"),
        ("Statut", "En cours", "Terminé"),
        ("状态", "进行中", "已完成"),
        ("Status", "Partially completed", "Credit hold"),
        ("Sts", "Open", "Cxl"),
        ("Deletion flag", "", "X"),
        ("Done", "", "x"),
        ("Phase", "Cutting", "on hold"),
        ("JobHead_JobClosed", "0", "1"),
        ("Final confirmation", "", "X"),
        ("Aktuelles Ende", "NV", "26.02.2027"),
        ("On hold since", "", "2027-02-26"),
        ("Completed", "0", "1"),
        ("On hold?", "N", "Y"),
        ("is_cancelled", "FALSE", "TRUE"),
        ("Actual finish", "NA", "2027-02-26 14:00"),
        ("Finish (actual)", "1900-01-01", "26 Feb 27"),
        ("ActualEndDateTime", "", "46444.5"),
        ("Act. finish date", "00.00.0000", "20270226"),
        ("Date cancelled", "", "2/26/2027"),
        ("completed_at", "NULL", "2027-02-26T14:00:00Z"),
        ("Ist-Ende", "", "26.02.2027"),
        ("Storniert am", "", "26.02.2027"),
        ("Date de fin réelle", "", "26/02/2027"),
        ("Fecha fin real", "", "26/02/2027"),
        ("实际完工时间", "", "2027-02-26"),
        ("System status", "REL PRT PCNF MACM", "TECO PRC SETC"),
        ("Status", "3 - Ready for production", "Cancelled by customer"),
        ("% Complete", "0%", "100%"),
    ],
)
def test_closed_orders_are_left_out(read, header, open_, closed):
    text = f"Job,p,d,{header}\nA,1,2,{open_}\nB,3,4,{closed}"
    left = om.Instance(names=["A"], processing=[1], due=[2])
    assert read(text, "Left out 1 ", running="none") == left
    assert read(text, ignore=header).names == ("A", "B")


def test_states_that_do_not_close_an_order_or_may(read):
    text = "Job,p,d,{}\nA,1,2,Open\nB,3,4,{}"
    assert len(read(text.format("Material status", "Delivered"))) == 2
    assert len(read(text.format("Status", "Setup complete"), "?Status!=Setup complete")) == 2
    read(text.format("Status", "X"), "?may close an order")
    read("Job,p,d,Hold reason\nA,1,2,\nB,3,4,credit", "?may close an order")
    assert len(read("Job,p,d,Shipped\nA,1,2,1\nB,3,4,20")) == 2
    assert len(read("Job,p,d,Complete by\nA,1,2,\nB,3,4,2027-03-01")) == 2
    assert read(text.format("Status", "On hold"), where="Status=On hold").names == ("B",)
    assert len(read("Job,p,Status\nA,1,Done", "?no order is open", objective="cmax")) == 1


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Remarks", "CANCELLED"),
        ("Comment", "on hold"),
        ("Notes", "cancelled by customer"),
        ("Notes", "DO NOT RUN"),
        ("Archived", "Y"),
        ("Systemstatus", "RÜCK FREI"),
        ("Status", "Waiting for material"),
        ("Status", "Confirmed"),
        ("Order status", "No longer needed"),
        ("Status", "On hold - no material"),
        ("Status", "To be cancelled"),
        ("System status", "REL CNF"),
        ("System status", "REL MSPT"),
        ("Status code", "90"),
        ("Auftragsstatus", "rückgemeldet"),
    ],
)
def test_a_word_that_may_close_an_order(read, header, cell):
    text = f"Job,p,d,{header}\nA,1,2,\nB,3,4,{cell}"
    assert read(text, f'?--where "{header}!={cell}"').names == ("A", "B")
    assert read(text, where=f"{header}!={cell}").names == ("A",)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Status", "Confirmed", "Confirmed"),
        ("Status", "Firm planned", "Not yet started"),
        ("State", "TX", "OK"),
        ("Status changed by", "Ann", "Bob"),
        ("Completion date", "2027-03-01", "2027-03-02"),
        ("Planned finish", "", "2027-03-02"),
        ("Start date", "", "2027-03-02"),
        ("Description", "Hold down clamp", "Holder"),
        ("Machine rate", "EUR 80", "EUR 90"),
        ("Machine operator", "Ann", "Bob"),
        ("Material", "1000-20-30", "Steel 304"),
        ("PO date", "2027-02-01", "2027-02-03"),
        ("Finish", "", "RAL 9010"),
        ("Notes", "Do not stack", ""),
        ("Status", "To be scheduled", "Released to shop"),
    ],
)
def test_columns_that_close_no_order(read, header, first, second):
    assert len(read(f"Job,p,d,{header}\nA,1,2,{first}\nB,3,4,{second}")) == 2


def test_a_job_waits_for_a_held_order_but_not_for_a_finished_one(read):
    text = "Job,p,d,Status,After\nA,1,2,{},\nB,3,4,Open,{}"
    assert read(text.format("Done", "A")).precedences == ()
    read(text.format("On hold", "A"), '?no job waits for "A"')
    read(text.format("Done", "A+5"), "?the lag after a finished job")


@pytest.mark.parametrize(
    ("header", "cells", "minutes"),
    [
        ("Qty ordered,Qty remaining,Run time (min/pc)", "80,10,2", 20),
        ("Quantity,Balance,Rate (pcs/min)", "80,10,2", 5),
        ("Qty,Qty to do,Run time (min/pc)", "80,10,2", 20),
        ("Qty,Bal qty,Run time (min/pc)", "80,10,2", 20),
        ("Qty,Qty built,Run time (min/pc)", "80,70,2", 20),
        ("Menge,Restmenge,Stückzeit (min)", "80,10,2", 20),
        ("Quantity,Produced,Run time (min/pc)", "80,70,2", 20),
        ("order_qty,completed_qty,cycle_time_s", "80,20,30", 30),
        ("Qty,Good qty,Run time (min/pc)", "80,,2", 160),
        ("Duration (min),Remaining duration (min)", "80,10", 10),
        ("Duration (min),% complete", "80,25", 60),
        ("Duration (h),Qty,Qty done", "1,3,2", 20),
        ("Duration (h),Qty,Qty done", "1,7,1", 52),
        ("Duration (min),Progress", "80,0.25", 60),
        ("Qty,Fixed time (h),Run time (s/pc)", "10,0.5,30", 35),
        ("Qty,Run time (min),Run time (min/pc)", "10,5,3", 35),
        ("Qty,Run time (h),Run time (min/pc)", "10,0.5,3", 30),
        ("Qty (t),Run time (s/kg)", "0.3,2", 10),
        ("Qty,Already produced,Run time (min/pc)", "80,70,2", 20),
        ("Qty (t),Rate (kg/h)", "2,500", 240),
        ("Weight (kg),Throughput kg/h", "250,500", 30),
    ],
)
def test_the_work_that_is_left(read, header, cells, minutes):
    jobs = read(f"Job,{header},Due\nA,{cells},2027-03-02", start=START)
    assert jobs.processing[0] * SECONDS[jobs.calendar.unit] == 60 * minutes


@pytest.mark.parametrize(
    ("header", "cells", "says", "answer", "length"),
    [
        ("Qty,Cycle time,Cav. per shot", "9,2,4", "one cycle", {"cavities": "Cav. per shot"}, 6),
        ("Qty,Duration,Duration per pc", "10,50,3", "whole time", {"processing": "Duration"}, 50),
        (
            "Qty,Duration,Duration per pc",
            "10,50,3",
            "fixed_time=",
            {"processing": "Duration per pc", "fixed_time": "Duration"},
            80,
        ),
    ],
)
def test_work_that_needs_an_answer(read, header, cells, says, answer, length):
    text = f"Job,{header},Due\nA,{cells},99"
    read(text, f"?{says}")
    assert read(text, columns=answer).processing.tolist() == [length]


def test_an_order_with_nothing_left_is_finished(read):
    text = "Job,Qty,Qty done,Run time (min/pc),Due\nA,8,9,2,5\nB,8,1,2,5"
    assert read(text).processing.tolist() == [14]
    assert read(text.replace("Run time (min/pc)", "Duration")).processing.tolist() == [1.75]
    read("Job,Duration,Remaining,Due\nA,8,3,5", "?still takes")


@pytest.mark.parametrize("header", ["Material ETA", "Parts available", "material_ready_date"])
def test_the_later_of_release_and_material_holds(read, header):
    text = f"Job,p (h),Release,{header},Due\n"
    text += f"A,1,{START},2027-03-02,\nB,1,2027-03-03,2027-03-02,2027-03-09"
    assert read(text).release.tolist() == [18, 42]
    products = StringIO(f"Product,{header}\ncap,2027-03-02")
    jobs = read("Order,Product,p (h),Due\n7,cap,1,2027-03-09", products=products, start=START)
    assert jobs.release.tolist() == [18]


@pytest.mark.parametrize("header", ["Order no", "Prod. Order", "WO", "Auftrag", "Sales order"])
def test_an_order_is_named_by_its_number(read, header):
    assert read(f"Product,{header},p,d\ncap,71,1,2\nlid,72,1,2").names == ("71", "72")
    assert read(f"Product,{header},p,d\ncap,71,1,2\nlid,71,1,2").names == ("cap", "lid")


def test_repeated_orders(read):
    text = "Job,Op,p,d,Component\nA,10,1,2,x\nA,10,1,2,y\nA,20,1,2,x"
    read(text, "?--repeats merge")
    assert [len(read(text, repeats=choice)) for choice in ("merge", "keep")] == [2, 3]


def test_a_summary_rows_links_hold_for_its_tasks(read):
    text = "WBS,Task,p,Predecessors\n1,Ram,3,\n1.1,a,1,\n1.2,b,2,\n2,Bed,4,Ram\n2.1,c,4,"
    jobs = read(text, "Left out the summary rows 2 and 5", objective="cmax")
    assert (jobs.names, jobs.precedences) == (("a", "b", "c"), ((0, 2), (1, 2)))


def test_a_day_of_work(read):
    text = "Task,Duration (days),Start,End,Due\nA,2,01.03.2027 08:00,02.03.2027 17:00,2027-03-09"
    read(text, "?--day-hours", start=START)
    jobs = read(text, day_hours=7.5, start=START, shifts="Mon-Fri 06:00-14:00")
    assert (jobs.calendar.unit, jobs.processing.tolist()) == ("hours", [15])


def test_json_by_name_and_by_column(read):
    expected = om.Instance(names=["a", "b"], processing=[1, 2], due=[3, 4])
    records = {"a": {"p": 1, "due": 3}, "b": {"p": 2, "due": 4}}
    for document in (records, {"jobs": records}, {"p": {"a": 1, "b": 2}, "d": {"a": 3, "b": 4}}):
        assert read(json.dumps(document)) == expected


@pytest.mark.parametrize(
    ("zone", "hours"),
    [
        ("+05:30", 6.5),
        ("-0300", 15),
        ("US/Eastern", 16),
        ("Singapore", 4),
        ("Berlin time", 10),
        ("Etc/GMT+2", 14),
    ],
)
def test_a_headers_zone(read, zone, hours):
    jobs = read(f"p (h),due ({zone})\n1,2027-07-01 12:00", start="2027-07-01 00:00 UTC")
    assert jobs.due.tolist() == [hours]


def test_words_with_two_meanings(read):
    read("p (h),due (IST)\n1,2027-07-01 12:00", "?names several", start=START)
    read("Duration,Due (h)\n3 j,9", '?"j" could be days or hours')
    assert read("Durée,Due (min)\n3 j,9").processing.tolist() == [3 * 1440]
    text = "p (h),due\n1,2027-03-09"
    assert read(text, "?spell the days out", start=START, shifts="Sa 6-14").shifts[:3] == "Sat"
    assert read(text, start=START, shifts="Mo-Sa 6-14").shifts == "Mon-Sat 06:00-14:00"


def test_start_now_is_the_same_moment_in_any_zone(read):
    before = datetime.now(UTC) - timedelta(minutes=1)
    jobs = read("p (h),due (Asia/Tokyo)\n1,2199-01-01 12:00", start="now")
    assert before <= jobs.calendar.date(jobs.start) <= datetime.now(UTC)


WEEK = "Mon 06:00-10:15, 10:45-14:00"


@pytest.mark.parametrize(
    "options",
    [
        {"shifts": ["Mon 06:00-10:15", "Day,From,To\nMon,10:45,14:00"]},
        {"shifts": "Day,From,To,Downtime from,Downtime to\nMon,06:00,14:00,10:15,10:45"},
        {"shifts": "Day,Name,From,To\nMon,Early,06:00,14:00\nMon,Coffee break,10:15,10:45"},
        {"shifts": "Day,Name,From,To\nMon,Before lunch,6:00,10:15\nMon,After lunch,10:45,14:00"},
        {"shifts": "Day,From,To,Stop from,Stop to\nMon,6.0,14.0,10:15,10:45"},
        {"shifts": "Tag;Von;Bis\nMontag;6;10,25\nMontag;10,75;14"},
        {"shifts": "Name,Weekday,From,To\nMonday am,1,06:00,10:15\nMonday pm,1,10:45,14:00"},
        {"shifts": "Mon 06:00-14:00", "breaks": "10:15/10:45"},
        {"shifts": "Mon 06:00-14:00", "breaks": "Days,From,To\nMon,10:15,10:45\nTue,7:00,8:00"},
    ],
)
def test_forms_of_a_morning_with_a_break(read, options):
    def given(x):
        return list(map(given, x)) if isinstance(x, list) else StringIO(x) if "\n" in x else x

    options = {key: given(x) for key, x in options.items()}
    assert read("p (h),due\n1,2027-03-09", start=START, **options).shifts == WEEK


def test_a_short_row_within_a_shift_may_be_a_break(read):
    shifts = StringIO("Day,Name,From,To\nMon,Early,06:00,14:00\nMon,Briefing,10:00,10:30")
    read("p (h),due\n1,2027-03-09", '?call it "Break"', start=START, shifts=shifts)


def test_daily_breaks_and_days_off_beside_dated_shifts(read):
    shifts = "Date,From,To\n2027-03-01,22:00,06:00\n2027-03-02,22:00,06:00"
    jobs = read(
        "p (h),due\n4,2027-03-09",
        start=START,
        shifts=StringIO(shifts),
        breaks=[date(2027, 3, 1), "00:00/01:00"],
    )
    # Tuesday's night shift works two hours, pauses for one, and works two more.
    assert jobs.calendar.date(om.solve(jobs, "cmax").value) == datetime(2027, 3, 3, 3)


def test_a_workbooks_shift_may_end_at_midnight(read):
    book, file = openpyxl.Workbook(), BytesIO()
    for row in (["p (h)", "due"], [1, "2027-03-09"]):
        book.active.append(row)
    sheet = book.create_sheet("Shifts")
    for row in (["Start", "End"], [datetime(2027, 3, 1, 16), datetime(2027, 3, 2)]):
        sheet.append(row)
    book.save(file)
    assert read(file.getvalue(), start=START).shifts == ((10, 18),)


def test_a_penalty_in_another_unit_matters_beside_other_costs(read):
    text = "Duration (h),Due,Penalty (per day),Outsourcing cost\n2,7,1,5"
    read(text, "?other costs are added", objective="twt + rejection-cost")


@pytest.mark.parametrize("dash", "-–—−")
def test_any_dash_off_the_diagonal_is_a_question(read, dash):
    table = StringIO(f"From \\ To,a,b\na,{dash},{dash}\nb,5,{dash}")
    read("Job,Family,p,d,Setup\nA,a,1,2,1\nB,b,1,2,1", "?may not be allowed", changeovers=table)
