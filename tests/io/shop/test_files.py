"""A shop's columns, tables and flags."""

import json
from datetime import date, datetime, time
from io import BytesIO

import openpyxl
import pandas as pd
import pytest

import onemachine as om
from onemachine.io.source import notes_on

START = "2027-03-01 06:00"
JOBS = "job,colour,duration (min),due\na,red,60,2027-03-01\nb,white,30,2027-03-02\n"
TABLE = {"red": {"white": 45}, "white": {"red": 10}}
WEEK = "Mon-Fri 06:00-14:00; Sat 06:00-12:00"


@pytest.fixture
def side(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text, name="side.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return name

    return write


def book(**sheets):
    workbook, file = openpyxl.Workbook(), BytesIO()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "header",
    [
        "job,p,due,deadline,Set-up time,product family,locked start,can pause,holding cost",
        "Auftrag,Dauer,Termin,Spätestes Ende,Rüstzeit,Familie,Fester Start,Teilbar,Lagerkosten",
        "Tâche,Durée,Échéance,Fin au plus tard,Temps de réglage,Famille,Début imposé,"
        "Fractionnable,Coût de stockage",
        "Tarea,Duración,Plazo,Fecha tope,Tiempo de preparación,Familia,Inicio fijo,Divisible,"
        "Coste de almacenamiento",
        "任务,工时,交期,最晚完成时间,换型时间,产品族,固定开始时间,可暂停,提前惩罚",
    ],
)
def test_the_columns_are_read_in_each_language(read, header):
    found = read(f"{header}\na,3,9,20,2,x,,no,2\nb,4,9,,,y,12,,0.5\n", breaks=[(30, 40)])
    assert found == om.Instance(
        names=["a", "b"],
        processing=[3, 4],
        due=9,
        deadline=[20, None],
        setup=[2, 0],
        family=["x", "y"],
        fixed_start=[None, 12],
        pausable=[False, True],
        earliness_weight=[2, 0.5],
        breaks=[(30, 40)],
    )


def test_a_frame_takes_the_columns_and_the_options(read):
    frame = pd.DataFrame({"p": [3, 4], "d": 9, "sku": ["red", "white"], "latest end": [None, 70]})
    matrix = pd.DataFrame([[0, 45], [10, 0]], index=list(TABLE), columns=list(TABLE))
    jobs = read(frame, changeovers=matrix, loaded="red", pausable=False)
    assert (jobs.family, jobs.deadline[1], jobs.pausable.any()) == (("red", "white"), 70, False)
    assert jobs.changeovers["red"]["white"] == 45


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Setup", "Jig 4,Vice"),
        ("Setup ($)", "40,50"),
        ("Setup date", "2027-03-01,2027-03-02"),
        ("Pinned", "1,0"),
        ("Latest end", "soon,later"),
        ("Family", "Red,red"),
        ("Can pause", "no,yes"),
        ("Holding cost", "2,3"),
    ],
)
def test_a_column_that_holds_something_else_or_changes_nothing_is_left_out(read, header, cells):
    first, second = cells.split(",")
    jobs = read(f"p,d,{header}\n3,9,{first}\n4,9,{second}", objective="twt")
    assert jobs == om.Instance(processing=[3, 4], due=9)
    assert f'Ignored: "{header}"' in " ".join(notes_on(jobs))


@pytest.mark.parametrize("gap", ["\t", ", "])
def test_a_header_of_two_words_is_not_cut_at_its_space(read, gap):
    jobs = read("job|p|due|hard deadline\na|3||9\nb|3|4|".replace("|", gap))
    assert jobs == om.Instance(names=["a", "b"], processing=3, due=[None, 4], deadline=[9, None])


def test_a_lone_deadline_is_the_due_date_in_a_header_and_in_an_option(read):
    plain = om.Instance(processing=[3], due=[9])
    assert read("p,Deadline\n3,9") == read("3 9", columns="p,deadline") == plain
    assert read("p,By\n3,9", columns={"deadline": "By"}) == plain
    assert read("p,Due,Deadline,Setup\n3,9,5,1", columns={"deadline": None, "setup": None}) == plain
    assert read("p,Due,By\n3,9,12", columns={"deadline": "By"}).deadline.tolist() == [12]


def test_a_setup_has_the_unit_of_the_lengths_and_a_deadline_ends_its_day(read):
    jobs = read("p (h),setup,due,must finish by\n2,0.5,2027-03-01,2027-03-02", start=START)
    assert (jobs.setup.tolist(), jobs.deadline.tolist()) == ([0.5], [42])


@pytest.mark.parametrize(
    "text",
    [
        ",red,white\nred,-,45\nwhite,10,\n",
        "Changeovers in seconds\n\nvon/nach;red;white\nred;;2700\nwhite;600;x\n",
        "from \\ to (h)\twhite\tred\nred\t0.75\t\nwhite\t\t10 min\n",
        "from_sku,to_sku,changeover_min\nred,white,45\nwhite,red,10\n",
        "machine_id,from_product,to_product,setup_time_seconds,setup_cost\n"
        "M1,red,white,2700,9\nM1,white,red,600,9\nM2,red,white,1,9\n",
        "Nach;Von;Rüstzeit\nwhite;red;0:45\nred;white;0:10\n",
        "De,À,Temps de changement,Unité\nred,white,0.75,h\nwhite,red,10,min\n",
        "从,到,换型时间\nred,white,45\nwhite,red,10\n",
        "red,white,45\nwhite,red,10\n",
        "Machine,From,red,white,Remark\nM1,red,,45,checked\nM1,white,10,,\nM2,red,,1,\n",
    ],
)
def test_changeover_tables(read, side, text):
    where = ["machine=M1"] * ("M1" in text)
    jobs = read(JOBS, start=START, changeovers=side(text), where=where)
    assert (jobs.family, jobs.changeovers) == (("red", "white"), TABLE)


def test_a_label_that_nearly_fits_gets_a_question(read, side):
    table = side("from,to,time\nred,white,45\nwhite,red,10\nred.,red,5\n")
    read(JOBS, start=START, changeovers=table, says='?row 4, column "from": "red." is not used')


def test_a_table_may_go_by_job_names_or_by_job_order(read, side):
    named = read("job,p,d\nred,1,1\nwhite,1,1", changeovers=side(",red,white\nred,,45\nwhite,10,"))
    assert (named.family, named.changeovers) == (None, TABLE)
    bare = read("p,d\n1,1\n1,1", changeovers=side("0 45\n10 0\n"))
    assert bare.changeovers.tolist() == [[0, 45], [10, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "days,from,to\nMon-Fri,06:00,14:00\nSat,6 am,12:00\nSun,closed,\n",
        "Schicht;Tage;Beginn;Ende\nFrüh;Mo-Do;06:00;14:00\nFrüh;Fr;6.00;14.00\nKurz;Sa;6:00;12:00\n",
        "Jours,Début,Fin\nlundi à vendredi,6h00,10h00\n,10h00,14h00\nsamedi,6h00,12h00\n",
        "Turno,Desde,Hasta\nlunes a viernes,06:00,14:00\nsábado,06:00,12:00\n",
        "星期,开始,结束\n周一至周五,06:00,14:00\n周六,06:00,12:00\n",
        "Mon-Fri,06:00,14:00\nSat,06:00,12:00\n",
    ],
)
def test_weekly_shift_tables(read, side, text):
    jobs = read(JOBS, start=START, shifts=side(text))
    assert jobs.shifts == WEEK
    assert "continuously" not in " ".join(notes_on(jobs))


@pytest.mark.parametrize(
    "text",
    [
        "start,end\n2027-03-01 08:00,2027-03-01 14:00\n2027-03-01 22:00,2027-03-02 06:00\n",
        "Datum;Tag;Von;Bis\n01.03.2027;Mo;08:00;14:00\n01.03.2027;Mo;22:00;06:00\n",
        "start date,start time,end date,end time\n"
        "2027-03-01,08:00,2027-03-01,14:00\n2027-03-01,22:00,2027-03-02,06:00\n",
    ],
)
def test_dated_tables_serve_as_shifts_and_as_breaks(read, side, text):
    spans = ((120, 480), (960, 1440))
    assert read(JOBS, start=START, shifts=side(text)).shifts == spans
    assert read(JOBS, start=START, breaks=side(text)).breaks == spans


def test_breaks_as_days_numbers_and_times_of_day(read, side):
    days = [side("Date,Holiday\n2027-03-02,Fair\n"), "2027-03-01 08:00/09:00", date(2027, 3, 5)]
    assert read(JOBS, start=START, breaks=days).breaks == ((120, 180), (1080, 2520), (5400, 6840))
    assert read("p,d\n3,9", breaks="240/270").breaks == ((240, 270),)
    clocks = read("p (min),d\n30,15:00", start="08:00", breaks=["12:00/12:30"])
    assert clocks.breaks == ((720, 750),)


@pytest.mark.parametrize(
    "options",
    [
        {"shifts": "Mon-Fri 06:20-14:00"},
        {"breaks": ["2027-03-01 08:20/2027-03-01 09:00"]},
        {"changeovers": {"a": {"b": "20 min"}, "b": {"a": 1}}},
    ],
)
def test_the_unit_is_one_in_which_the_shop_is_exact(read, options):
    text = "job,p (h),due\na,2,2027-03-01\nb,1,2027-03-01"
    assert read(text, start=START, shifts="06:30-14:00").calendar.unit == "hours"
    jobs = read(text, start=START, **options)
    assert (jobs.calendar.unit, jobs.processing.tolist()) == ("minutes", [120, 60])
    assert jobs.changeovers in (None, {"a": {"b": 20}, "b": {"a": 60}})


def test_one_workbook_holds_it_all(read):
    data = book(
        Schichten=[["Tage", "Von", "Bis"], ["Mo-Fr", time(16), time(0)]],
        Jobs=[["job", "family", "p (min)", "due"], ["a", 1, 60, date(2027, 3, 2)]],
        Changeovers=[[None, 1, 2], [1, None, 5], [2, 7, None]],
        Breaks=[["start", "end"], [datetime(2027, 3, 1, 17), datetime(2027, 3, 1, 18)]],
        Machine=[["Start", datetime(2027, 3, 1, 6)], ["Loaded", 2]],
    )
    jobs = read(data, breaks="2027-03-02")
    assert (jobs.shifts, jobs.breaks) == ("Mon-Fri 16:00-24:00", ((660, 720), (1080, 2520)))
    assert om.Schedule.from_order(jobs, [0]).setup.tolist() == [7]
    other = read(data, sheet="Jobs", shifts="none", breaks="none", loaded="1")
    assert (other.shifts, other.breaks, other.loaded) == (None, (), "1")


def test_sheets_that_only_have_a_shops_titles_change_nothing(read):
    rows, plain = [["p", "d"], [3, 9]], om.Instance(processing=[3], due=[9])
    assert read(book(Machine=rows)) == read(book(Notes=[["hello"]], Shifts=rows)) == plain
    old = [["days", "from", "to"], ["Mon", "06:00", "14:00"]]
    assert read(book(**{"Jobs": rows, "Shifts (old)": old})) == plain
    roster = book(Jobs=rows, Shifts=[["Who", "Team"], ["Ann", "early"]])
    assert read(roster, says="?no table of shifts") == plain


@pytest.mark.parametrize(
    ("jobs", "option", "text", "message"),
    [
        (
            JOBS,
            "changeovers",
            ",red,white\nred,,45\nwhite,,",
            'side.csv, row 3, column "red": .*no time',
        ),
        (JOBS, "changeovers", "from,to,time\nred,white,4", "side.csv: .*from 'white' to 'red'"),
        (
            JOBS + "c,blue,1,",
            "changeovers",
            ",red,white\nred,,4\nwhite,1,",
            'row 4, column "colour"',
        ),
        (JOBS + "c,red_,1,", "changeovers", ",red,white\nred,,4\nwhite,1,", "row 4, .*two ways"),
        (JOBS, "changeovers", ",red,white\nred,,-4\nwhite,1,", 'row 2, column "white": .*negative'),
        (JOBS, "changeovers", ",red,white\nred,,4\nwhite,soon,", 'row 3, column "red": "soon"'),
        (JOBS, "changeovers", "from,to,time\nred,white,4\nred,white,5", "row 3, .*--where"),
        (JOBS, "changeovers", "a,b\n1,2", "no table of changeovers"),
        (JOBS, "shifts", "days,from,to\nMon,6:00,9:00\nFunday,6:00,9:00", 'row 3, column "days"'),
        (JOBS, "shifts", "days,from,to\nMon,6:00,late", 'row 2, column "to": "late"'),
        (JOBS, "shifts", "days,from,to\nMon,6:00,6:00", "row 2, .*no working time"),
        (JOBS, "shifts", "days,from,to\n", "no working time"),
        (JOBS, "breaks", "start,end\n2027-03-03,2027-03-01", 'row 2, column "end": .*not after'),
        (JOBS, "breaks", "start,end\n46447,1e12", "row 2, .*not a date"),
        (
            "p (h),setup,d\n1,1,2027-03-02\n1,-1,",
            "loaded",
            None,
            'row 3, column "setup": .*negative',
        ),
        ("p (h),d,pinned\n1,2027-03-02,2027-03-01 15:00", "shifts", None, 'row 2, column "pinned"'),
        ("p (h),d,pausable\n9,2027-03-02,no", "shifts", None, 'row 2, column "pausable": .*longer'),
        ("p (days),d\n1,2027-03-02", "shifts", None, "row 2, .*ambiguous with shifts"),
        ("p,d\n1h,2027-03-02\n2d,", "shifts", None, "row 3, .*ambiguous with shifts"),
    ],
)
def test_errors_name_their_place(read, side, jobs, option, text, message):
    given = side(text) if text else WEEK if option == "shifts" else None
    with pytest.raises(om.InputError, match=message):
        read(jobs, start=START, **{option: given})


def test_limits_are_refused_before_the_rest_is_parsed(read, side):
    unparsable = '"' + "x" * 600_000
    labels = [f"f{k}" for k in range(5001)]
    rows = "from,to,time\n" + "".join(f"f0,{label},1\n" for label in labels)
    for text in (f",{','.join(labels)}\n", rows):
        with pytest.raises(om.InputError, match="limit of 5,000"):
            read(JOBS, start=START, changeovers=side(text + unparsable))
    with pytest.raises(om.InputError, match="limit of 500,000"):
        read(JOBS, start=START, breaks=side("start,end\n" + "1,2\n" * 500_001 + unparsable))


def test_json_states_a_shop_and_flags_add_to_it(read):
    jobs = [{"name": "a", "processing": 1, "due": 2, "deadline": 30}]
    calendar = {"origin": "2027-03-01T06:00", "unit": "hours"}
    text = json.dumps({"calendar": calendar, "breaks": [[1, 2]], "jobs": jobs})
    found = read(text, breaks="2027-03-02")
    assert (found.breaks, found.deadline.tolist()) == (((1, 2), (18, 42)), [30])
