"""The running order, and what is loaded, are the same in every way of reading an export."""

import json
import random
from io import BytesIO, StringIO
from pathlib import Path

import openpyxl
import pytest

import onemachine as om

BEGUN = "Job,p,d,Done %,Status,Rejection cost\nA,4,4,0,Open,1\nB,4,20,50,In progress,1\n"


@pytest.fixture
def begun(cli):
    """B has 2 left, so that A ends 2 late. With nothing running, A would be on time."""
    Path("jobs.csv").write_text(BEGUN)
    Path("unknown.csv").write_text(BEGUN.replace("Done %", "Floor"))


def test_every_way_to_read_keeps_the_running_order_first(begun):
    frame = pytest.importorskip("pandas").read_csv("jobs.csv")
    for jobs in (om.read("jobs.csv"), *om.io.read_all("jobs.csv"), om.Instance.from_frame(frame)):
        assert om.solve(jobs).value == om.solve(jobs.subset(["B", "A"])).value == 2
    assert om.solve(om.read("jobs.csv", running="none")).value == 0


def test_read_asks_how_far_the_running_order_is(begun):
    with pytest.raises(om.InputError, match='--running "B=4h", or give --running none'):
        om.read("unknown.csv")
    for running, late in (("B=3", 3), (("B", 1), 1), ("none", 0)):
        assert om.solve(om.read("unknown.csv", running=running)).value == late


@pytest.mark.parametrize(("flags", "late"), [("", 2), ("--running none", 0), ("--running B=1", 1)])
def test_a_batch_and_the_cross_check_keep_the_running_order_first(begun, cli, flags, late):
    Path("copy.csv").write_text(BEGUN)
    done = cli(f"solve jobs.csv copy.csv --json --workers 1 {flags}")
    assert [row["value"] for row in json.loads(done.stdout)["results"]] == [late, late]
    assert done.stderr.count("jobs.csv and copy.csv: ") == 1
    assert ("Running: B" in done.stderr) == bool(late)
    checked = cli(f"validate jobs.csv --json --method brute-force {flags}")
    assert json.loads(checked.stdout)["optimum"] == late


def test_a_batch_asks_what_one_file_would(cli):
    ranked = "Job,Duration (h),Due,Priority\nA,2,2027-03-05,1\nB,2,2027-03-05,2\nC,2,2027-03-05,3"
    assert cli("solve - --all --start 2027-03-01", ranked).exit_code == 2
    Path("old.csv").write_text("Job,Duration (h),Release,Due\nA,2,2020-03-01,2020-03-05")
    for command in ("solve old.csv --all", "pareto old.csv"):
        assert "--accept past" in cli(command).stderr
    done = cli("solve old.csv --all --accept past --objective cmax --json")
    assert json.loads(done.stdout)["results"][0]["value"] == 2


def test_a_replan_begins_from_the_jobs_as_listed(begun):
    jobs = om.read("jobs.csv")
    assert om.replan(jobs, ["A", "B"], now=1).value == 3
    assert om.replan(jobs, ["A", "B"], now=1, running="none").value == 1
    assert om.replan(om.read("unknown.csv", running="B=3"), ["A", "B"], now=1).value == 4
    before = om.Schedule.from_order(om.read("unknown.csv", running="none"), ["B", "A"])
    assert om.replan(om.read("unknown.csv", for_replan=True), before, now=3).value == 4


def test_the_running_order_is_not_rejected(begun):
    result = om.solve(om.read("jobs.csv"), "tt + 5*total-completion + rejection-cost")
    assert (result.value, result.schedule.rejected.tolist()) == (5 * 2 + 1, [0])


def test_copies_keep_the_running_order(begun):
    for jobs in (om.read("jobs.csv"), om.read("jobs.csv", for_replan=True)):
        for copy in (jobs.replace(weight=2), jobs.subset(["B", "A"])):
            assert om.replan(copy, ["A", "B"], now=1).value == 3
        assert om.replan(jobs.subset(["A"]), ["A", "B"], now=1).value == 1
    assert om.solve(om.read("jobs.csv").replace(breaks=[(1, 2)])).value == 3


@pytest.mark.parametrize("method", ["auto", "brute-force", "set-table", "cp-sat", "milp"])
def test_the_running_job_does_not_wait_to_end_less_early(method):
    rng = random.Random(method)
    for _ in range(10):
        rows = (f"{x},{rng.randint(1, 4)},{rng.randint(0, 25)},0,Open" for x in "BCD")
        text = "\n".join(["Job,p,d,Done %,Status", f"A,4,{rng.randint(0, 25)},50,Running", *rows])
        assert om.solve(om.read(StringIO(text), start=2), "et", method).schedule.end[0] == 4


@pytest.mark.parametrize(
    "goal",
    [
        {"objective": "et"},
        {"objective": "tt", "then": "et"},
        {"objective": om.SumPenalty(lambda job, end: abs(end - (20, 30)[job]), wait_until=40)},
    ],
)
def test_nor_does_it_under_other_goals_or_in_a_replan(goal):
    jobs = om.Instance(processing=[4, 3], due=[20, 30], names=["A", "B"])
    result = om.replan(jobs, ["A", "B"], now=2, running=("A", 2), **goal)
    assert result.schedule.end.tolist() == [4, 30]
    jobs = om.read(StringIO("Job,p,d,Done %,Status\nA,4,20,50,Running\nB,3,30,0,Open"))
    result = om.solve(later := jobs.replace(start=2).subset(["A", "B"]), **goal)
    assert (result.schedule.end.tolist(), result.instance, result.limits) == ([4, 30], later, ())


def test_of_orders_with_one_name_the_one_in_progress_runs():
    text = "Product,Status,p,Done %,d\nCap,Open,1,0,50\nCap,Running,8,50,50\nLid,Open,3,0,3"
    for running, late in ((None, 4), ("Cap=2", 2)):
        assert om.solve(om.read(StringIO(text), running=running)).value == late
    with pytest.raises(om.InputError, match="several jobs are named 'Cap'"):
        om.read(StringIO(text.replace("Running", "Open")), running="Cap=2")


@pytest.mark.parametrize("where", [None, "Status=Open"])
def test_of_orders_with_one_name_the_last_to_end_is_loaded(where):
    text = (
        "Product,Status,Family,Duration (h),Setup (h),Actual finish\n"
        "Lid,Done,blue,1,1,2027-05-03 05:00\nCap,Done,red,1,1,2027-05-02 08:00\n"
        "Lid,Done,green,1,1,2027-05-01 05:00\nLid,Open,blue,1,1,"
    )
    jobs = om.read(StringIO(text), start="2027-05-03 06:00", objective="cmax", where=where)
    assert (jobs.loaded, om.solve(jobs, "cmax").value) == ("blue", 1)


def test_actual_ends_may_have_dates_where_the_jobs_have_none():
    rows = "A,red,2,1,Done,01/03/2027 08:00\nB,blue,2,1,Done,28/02/2027 07:00\nC,red,2,1,Open,"
    jobs = om.read(StringIO(f"Job,Family,p,Setup,Status,Actual finish\n{rows}"), objective="cmax")
    assert jobs.loaded == "red"


def test_a_blank_remaining_duration_does_not_show_how_far_the_running_order_is():
    text = "Job,Status,Duration (h),Remaining duration (h)\nA,Running,6,{}\nB,Open,2,{}"
    assert om.read(StringIO(text.format(4, "")), objective="cmax").processing.tolist() == [4, 2]
    with pytest.raises(om.InputError, match="shows how far it is"):
        om.read(StringIO(text.format("", 2)), objective="cmax")


def test_a_running_order_needs_the_time_now():
    text = (
        "Order,Status,Duration (h),Done %,Release,Due\n"
        "A,In progress,8,50,2027-05-01 06:00,2027-05-03 08:00"
    )
    with pytest.raises(om.InputError, match="give --start now"):
        om.read(StringIO(text))
    assert om.solve(om.read(StringIO(text), start="2027-05-03 06:00")).value == 2


@pytest.mark.parametrize(
    ("header", "begun", "waiting"),
    [
        ("In progress", "Yes", "No"),
        ("Currently running", "x", ""),
        ("Running since", "2027-05-03 04:00", ""),
        ("Actual execution start", "2027-05-03 04:00", ""),
        ("Aktueller Anfang", "03.05.2027", "NV"),
        ("Bucket", "In progress", "Next week"),
    ],
)
def test_columns_that_show_the_running_order(header, begun, waiting):
    text = f"Job,p,d,{header}\nA,4,4,{waiting}\nB,4,20,{begun}"
    with pytest.raises(om.InputError, match="'B' is running"):
        om.read(StringIO(text))


def test_a_flag_that_may_close_an_order(read):
    text = "Job,p,d,OpComplete\nA,1,2,False\nB,3,4,True"
    read(text, '?--column finished="OpComplete"')
    assert read(text, columns={"finished": "OpComplete"}).names == ("A",)


def test_primavera_marks_actual_times(read):
    text = "Job,p,d,Finish\nA,4,4,04-May-27 13:00\nB,4,20,01-May-27 13:00 A"
    assert read(text, "Left out 1 finished").names == ("A",)


def test_a_running_order_that_is_left_out_keeps_the_machine_busy(read):
    text = "Job,p,d,Status,Customer,Press\nA,4,4,Open,Acme,1\nB,4,20,Running,Stock,{}"
    for where in ("Customer!=Stock", "Status=Open"):
        assert read(text.format(1), "?in progress, but left out", where=where).names == ("A",)
    for where in ("Press=1", "Press!=2"):
        assert om.read(StringIO(text.format(2)), where=where).names == ("A",)


@pytest.mark.parametrize("header", ["Status", "Actual finish"])
def test_an_error_in_place_of_a_state(header):
    sheet = (book := openpyxl.Workbook()).active
    for row in (["Job", "p", "d", header], ["A", 1, 2, None], ["B", 1, 2, "#N/A"]):
        sheet.append(row)
    book.save(file := BytesIO())
    with pytest.raises(om.InputError, match=r"cell D3.*#N/A"):
        om.read(BytesIO(file.getvalue()))
    assert len(om.read(BytesIO(file.getvalue()), ignore=header)) == 2


def test_a_missing_predecessor_is_a_question_where_jobs_have_no_names(read):
    assert read("p,d,After\n1,5,\n2,5,9", "?--accept predecessors").precedences == ()
