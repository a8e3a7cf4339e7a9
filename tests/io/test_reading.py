from datetime import date, datetime, time, timedelta
from io import BytesIO

import openpyxl
import pandas as pd
import pytest

import onemachine as om

EXPECTED = om.Instance(names=["é1", "b"], release=[0, 1], processing=[3, 1500.5], due=[9, -6])
PLAIN = "job,release,processing,due\né1,0,3,9\nb,1,1500.5,-6\n"


def read(text, **options):
    return om.read(BytesIO(text.encode() if isinstance(text, str) else text), **options)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")),
        f"```csv\n{PLAIN}```\n",
        PLAIN.replace("é", "e\u0301"),
        PLAIN.replace("due\n", "due (min)\n,-,-,min\n"),
        PLAIN.replace("due\n", "due\n,min,min,min\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        "sep=|\n" + PLAIN.replace(",", "|"),
        PLAIN.replace(",", ";").replace("1500.5", "1.500,5"),
        PLAIN.replace("1500.5", '"1,500.5"').replace("-6", "−6"),
        PLAIN.replace("1500.5", "1 500.5").replace(",3,", ",3.0000000000000004,"),
        "Week 9, press 2\n\n" + PLAIN.replace("\nb", "\n,,,\nb") + "Total,,1503.5,\n",
        ",Job Code,RELEASE_DATE,ProcessingTime,DueDate,Start\n,é1,0,3,9,\n,b,1,1500.5,-6,",
        "task_id,ready time,p_times,d_dates\né1,0,3,9\nb,1,1500.5,-6",
        "Jobs,r_j,PROC,dd\né1,0,3,9\nb,1,1500.5,-6",
        "Product,r,pt,deadline\né1,0,3,9\nb,1,1500.5,-6",
        "Job,é1,b\nRelease,0,1\nDuration,3,1500.5\nDue date,9,-6",
        ",é1,b\nr,0,1\np,3,1500.5\nd,9,-6",
        '[{"job":"é1","r":0,"p":3,"d":9},{"job":"b","r":1,"p":1500.5,"d":-6}]',
        '{"job":["é1","b"],"r":[0,1],"p":[3,1500.5],"d":[9,-6]}',
    ],
)
def test_one_table_in_many_forms(content):
    assert read(content) == EXPECTED


def test_a_code_page_is_guessed_with_a_warning():
    with pytest.warns(UserWarning, match="--encoding"):
        assert read(PLAIN.replace("é1", "Tür").encode("cp1252")).names == ("Tür", "b")
    assert read("job,p\nЖ,1".encode("cp1251"), encoding="cp1251").names == ("Ж",)


def test_jobs_named_like_headers_do_not_turn_the_table():
    assert read("job,p,d\nP,1,2\nD,3,4\nR,5,6\nW,7,8").names == ("P", "D", "R", "W")


def test_columns_by_header_and_in_order():
    assert read(PLAIN.replace("due", "Ship by"), columns={"due": "ship BY"}) == EXPECTED
    assert read(PLAIN.partition("\n")[2], columns="name,r,p,d") == EXPECTED


def test_predecessors():
    jobs = read('job,p,d,predecessors\ncut,1,9,\nspot weld,1,9,cut\npaint,1,9,"cut, spot weld"')
    assert jobs.precedences == ((0, 1), (0, 2), (1, 2))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        (
            "job,p,Due\na,1,2\nb,1,tomorow",
            {},
            'row 3, column "Due": "tomorow" is not a number or a date',
        ),
        ("job,p,d\na,-1,2", {}, 'row 2, column "p": -1 is negative'),
        ("job,p,d\na,NaN,2", {}, "not a number"),
        ("job,p,d\na,,2", {}, "empty"),
        ("job,p,d\na,1,5,2", {}, "4 cells"),
        ("job,p,d\na,1e30,2", {}, "too large"),
        ("job,p,due,due by\na,1,2,3", {}, '"due" and "due by"'),
        ("job,p,d,Priority\na,1,2,3", {}, "--column weight"),
        ("job,p,Delivery time\na,1,2", {}, "--column due.*--column tail"),
        ("job,p,Ship by\na,1,2", {"objective": "lmax"}, "no column of due dates"),
        ("job,p,d,after\na,1,2,b\nb,1,2,a", {}, "cycle"),
        ("job,p,d,after\na,1,2,z", {}, 'no job is named "z"'),
        ("job;p;d\na;1,250;2", {}, "--decimal"),
        ("p (h),r,d\n1,01/02/2027,03/02/2027", {}, "--date-order"),
        ("p,r,d\n90,2027-02-01,2027-02-03", {}, "--unit"),
        ("p (h),r,d\n1,46447.25,46448", {}, "format the column as dates"),
        ("p (h),d\n1,2027-02-03", {}, "--start"),
        ("2\n0 1 2\n0 1 2", {}, "--columns"),
        ("3\n0 1 2\n0 1 2", {"columns": "r,p,d"}, "announces 3 jobs, but 2 rows"),
        ("2\n0 1 2\n0 1", {"columns": "r,p,d"}, "row 3"),
        ("1 2 3 4", {"format": "orlib", "jobs": 1}, "--jobs"),
        ("1 2 3 4 5 6", {"format": "orlib", "jobs": 1}, "--index"),
        ('{"format":"onemachine-instance","version":99,"jobs":[]}', {}, "upgrade"),
    ],
)
def test_errors_name_cause_and_remedy(content, options, message):
    with pytest.raises(om.InputError, match=message):
        read(content, **options)


def test_a_doubtful_column_is_ignored_where_the_objective_needs_none():
    assert read("job,p,d,Priority\na,1,2,3", objective="lmax").weight.tolist() == [1]
    with pytest.raises(om.InputError, match='--column due="Ship by", or --column due= for none'):
        read("job,p,Ship by\na,1,2")
    assert read("job,p,Ship by\na,1,2", columns={"due": None}) == read("job,p,Colour\na,1,red")


@pytest.mark.parametrize(
    ("row", "options"),
    [
        ("2027-02-01 08:00,1:30,2027-02-03", {}),
        ("2027-02-01T08:00:00Z,1h 30m,2027-02-04T01:00+01:00", {}),
        ("01/02/2027 8:00 AM,90,03/02/2027", {"unit": "minutes", "date_order": "dmy"}),
        ('1 Feb 2027 08:00,1.5 hours,"February 3, 2027"', {}),
        ("01.02.27 08:00,PT1H30M,03.02.27 24:00", {"date_order": "dmy"}),
    ],
)
def test_dates_and_durations(row, options):
    jobs = read(f"release,duration,due\n{row}", **options)
    assert jobs.calendar == om.Calendar(datetime(2027, 2, 1, 8), "minutes")
    assert (jobs.release[0], jobs.processing[0], jobs.due[0]) == (0, 90, 64 * 60)


def test_one_cell_settles_the_order_of_day_and_month():
    jobs = read("r,Duration [h],d\n02/01/2027,1.5,02/13/2027")
    assert (jobs.calendar.origin, jobs.calendar.unit, jobs.due[0]) == (
        datetime(2027, 2, 1),
        "hours",
        13 * 24,
    )


def test_a_unit_too_coarse_for_the_dates_gives_way():
    jobs = read("p (hours),d\n2,2027-02-01 08:10", start="2027-02-01 08:00")
    assert (jobs.calendar.unit, jobs.processing[0], jobs.due[0]) == ("minutes", 120, 10)


def test_benchmark_formats():
    expected = om.Instance(processing=[1, 4], weight=[2, 5], due=[3, 6])
    for text in ("2\r\n1 2 3\r\n4 5 6\r\n", "2 3\n1 2 3\n4 5 6", "1,2,3\n4,5,6"):
        assert read(text, columns="p,w,d") == expected
    blocks = "data.000:\n1\n9 9 9\n\nopt:\n0\n1\n\ndata.001:\n2\n1 2 3\n4 5 6\n\nopt:\n7\n1 2\n"
    assert read(blocks, columns="p,w,d", index=2) == expected
    assert (
        om.io.read_all(BytesIO(b"9 9 9 9 9 9\n1 4 2\n5 3 6"), format="orlib", jobs=2)[1] == expected
    )


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for title in ("Week 9", "Week 10"):
        sheet = book.create_sheet(title)
        sheet.append(["Job", "Release", "Duration", "Due"])
        sheet.append([101, datetime(2027, 2, 1, 8), time(1, 30), date(2027, 2, 1)])
        sheet.append([102, date(2027, 2, 2), timedelta(hours=26), datetime(2027, 2, 3, 8)])
    book.save(path := tmp_path / "jobs.xlsx")
    with pytest.raises(om.InputError, match="--sheet"):
        om.read(path)
    jobs = om.read(path, sheet="week 10")
    assert jobs.names == ("101", "102")
    assert [x.tolist() for x in (jobs.release, jobs.processing, jobs.due)] == [
        [0, 960],
        [90, 1560],
        [960, 2880],
    ]


def test_frames_and_ods(tmp_path):
    frame = pd.read_csv(BytesIO(PLAIN.encode()))
    frame.to_excel(tmp_path / "jobs.ods", index=False)
    assert (
        om.read(tmp_path / "jobs.ods") == om.Instance.from_frame(frame.set_index("job")) == EXPECTED
    )
    dated = pd.DataFrame(
        {
            "r": pd.to_datetime(["2027-02-01 08:00"]),
            "p": pd.to_timedelta(["2h"]),
            "d": pd.to_datetime(["2027-02-01"]),
        }
    )
    assert om.solve(om.Instance.from_frame(dated)).value == -14 * 60
    with pytest.raises(om.InputError, match='row 1, column "d"'):
        om.Instance.from_frame(dated.assign(d=pd.NaT))
