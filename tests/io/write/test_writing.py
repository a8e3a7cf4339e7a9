import csv
import tempfile
from datetime import datetime
from decimal import Decimal
from io import BytesIO
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import onemachine as om

SUFFIXES = ["csv", "tsv", "xlsx", "json"]
ODD_NAMES = [
    "=SUM(A1)",
    "[bold]",
    "$x$",
    "<b>",
    "'=x",
    "-5",
    "007",
    "a,b",
    'q"',
    "é\n2",
    "Total",
    "p",
    "1.5",
    "#1",
]


@st.composite
def instances(draw):
    names = draw(st.lists(st.sampled_from(ODD_NAMES), min_size=1, max_size=5, unique=True))
    n, places = len(names), draw(st.sampled_from([0, 1, 3, 6]))

    def column(least):
        digits = draw(
            st.lists(st.integers(least, 10**7) | st.integers(0, 3), min_size=n, max_size=n)
        )
        return [Decimal(x).scaleb(-places) for x in digits]

    dated = places == 0 and draw(st.booleans())
    release = column(0 if dated else -99)
    return om.Instance(
        names=names,
        processing=column(0),
        release=[0, *release[1:]] if dated else release,
        weight=column(0),
        start=draw(st.sampled_from([0, 0, 7])),
        precedences=[(a, b) for b in range(n) for a in range(b) if draw(st.integers(0, 4)) == 0],
        calendar=om.Calendar(datetime(2027, 3, 1), "minutes") if dated else None,
        **{draw(st.sampled_from(["due", "tail"])): column(-99)},
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*may be a total")
@pytest.mark.parametrize("suffix", SUFFIXES)
@given(instances())
def test_writing_and_reading_back_changes_nothing(suffix, jobs):
    schedule = om.solve(jobs).schedule
    with tempfile.TemporaryDirectory() as folder:
        om.io.write_instance(jobs, path := Path(folder, f"jobs.{suffix}"))
        again = om.read(path)
        assert again == jobs
        om.io.write_plan(
            om.Schedule.from_order(again, schedule.order), plan := Path(folder, f"plan.{suffix}")
        )
        assert om.io.read_plan(plan, again) == schedule


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_repeated_names_keep_their_places(tmp_path, suffix):
    jobs = om.Instance(names=["a", "a", "a"], processing=[1, 0, 3], due=[9, 0, 3])
    schedule = om.Schedule.from_order(jobs, [1, 2, 0])
    om.io.write_plan(schedule, tmp_path / f"plan.{suffix}")
    assert om.io.read_plan(tmp_path / f"plan.{suffix}", jobs) == schedule


def test_a_plan_keeps_the_users_columns_and_style(tmp_path):
    (source := tmp_path / "jobs.csv").write_text(
        "Job;Note;p;d;Start;End\nb;=1+1;1,5;9;;x\na;007;2;2;;y\n"
    )
    result = om.solve(om.read(source))
    om.io.write_plan(result, tmp_path / "plan.csv")
    with open(tmp_path / "plan.csv", newline="") as file:
        header, *rows = csv.reader(file, delimiter=";")
    assert header[:6] == ["Job", "Note", "p", "d", "Start", "End"]
    assert rows == [
        ["a", "007", "2", "2", "", "y", "1", "0", "2", "0"],
        ["b", "'=1+1", "1,5", "9", "", "x", "2", "2", "3,5", "-5,5"],
    ]
    om.io.write_plan(result, tmp_path / "plan.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["B"][1:]] == [
        ("007", "s"),
        ("=1+1", "s"),
    ]
    assert sheet["C3"].value == 1.5
    with pytest.raises(om.InputError, match="never overwritten"):
        om.io.write_plan(result, source)


@pytest.mark.parametrize(
    "text",
    [
        "b a",
        "1 0",
        "b,a\n",
        "b\na\n",
        '["b", "a"]',
        "job\nb\na",
        "job,start\na,5\nb,0",
        "Job,Position\na,2\nb,1",
        "job,order\na,2\nb,1",
        "job,S_j\na,5\nb,0",
        "job,Scheduled start\na,5\nb,0",
        "job,end\na,6\nb,5",
        "job,start,end\na,5,6\nb,0,5",
    ],
)
def test_plans_as_people_write_them(tmp_path, text):
    (tmp_path / "plan").write_text(text)
    jobs = om.Instance(names=["a", "b"], processing=[1, 5])
    assert om.io.read_plan(tmp_path / "plan", jobs).start.tolist() == [5, 0]


def test_names_stay_text_in_a_notebook():
    html = om.solve(om.Instance(names=["<b>", "$x$"], processing=[1, 1]))._repr_html_()
    assert "&lt;b&gt;" in html
    assert "<b>" not in html
    assert "$x$" not in html


@pytest.mark.parametrize("name", ["<r>x</r>", "<r><t>a & b</t></r>"])
def test_a_name_that_looks_like_a_sheets_markup_stays(tmp_path, name):
    om.io.write_instance(om.Instance(names=[name], processing=[1]), tmp_path / "jobs.xlsx")
    assert openpyxl.load_workbook(tmp_path / "jobs.xlsx").active["A2"].value == name


def test_names_that_look_like_a_workbooks_own_notation_come_back(tmp_path):
    names = ["PT1H30M00S", "_x0041_", "_x0041_x0042_", "a _x005F_x0041_x0042_ b", "<r>_x0041_</r>"]
    om.io.write_instance(om.Instance(names=names, processing=[1] * 5), tmp_path / "jobs.xlsx")
    assert list(om.read(tmp_path / "jobs.xlsx").names) == names


@pytest.mark.slow
def test_a_plan_too_wide_for_a_sheet_is_refused(tmp_path):
    columns = BytesIO(("p,d" + ",x" * 16_380 + "\n1,1" + ",1" * 16_380).encode())
    with pytest.raises(om.InputError, match="16,384 columns"):
        om.io.write_plan(om.solve(om.read(columns)), tmp_path / "plan.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("path", ["~no-such-user/x.csv", "x\0.csv", "x" * 5000 + ".csv"], ids=len)
def test_a_path_that_cannot_be_is_refused(path):
    result = om.solve(om.Instance.from_frame({"p": [1]}))
    for use in (om.read, lambda path: om.io.write_plan(result, path)):
        with pytest.raises(om.InputError):
            use(path)
