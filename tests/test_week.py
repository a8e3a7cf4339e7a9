"""An export's statuses drive a replan, and `check` and `compare` read them in the same way."""

import json
import os
import re
from pathlib import Path

import pytest

HEAD = "Job,Family,Duration (h),Due,Qty,Done qty,Status,Actual finish,After\n"
SHOP = "--changeovers table.csv --objective cmax --json"


@pytest.fixture
def day(cli):
    """Monday's plan is A 06-08, a changeover, B 09-11, a changeover, and C 13-15."""
    Path("table.csv").write_text("From \\ To (h),a,b,c\na,0,1,5\nb,4,0,2\nc,6,7,0")
    Path("monday.csv").write_text(
        "Job,Family,Start,End\nA,a,2027-03-01 06:00,2027-03-01 08:00\n"
        "B,b,2027-03-01 09:00,2027-03-01 11:00\nC,c,2027-03-01 13:00,2027-03-01 15:00"
    )

    def replan(now, flags="", previous="monday.csv", head=HEAD, **jobs):
        """Each job has its last four cells. Return the hours of each job, or the question."""
        rows = (f"{name},{name[0].lower()},2,2027-03-05,8,{x}\n" for name, x in jobs.items())
        Path("today.csv").write_text(head + "".join(rows))
        flags = f'--now "2027-03-01 {now}" {SHOP} {flags}'
        done = cli(f"replan today.csv {previous} {flags} --output plan.csv")
        if done.exit_code:
            return done.stderr
        plan = json.loads(done.stdout)
        checked = json.loads(cli(f"check today.csv plan.csv {flags}").stdout)
        assert (checked["violations"], checked["value"]) == ([], plan["value"])
        compared = json.loads(cli(f"compare today.csv plan.csv auto {flags}").stdout)
        assert [row["value"] for row in compared["plans"]] == [plan["value"]] * 2
        return [f"{x['job']} {x['start'][11:16]}-{x['end'][11:16]}" for x in plan["schedule"]]

    return replan


@pytest.mark.parametrize("status", ["In progress", "30 - in Arbeit", "En cours", "WIP"])
def test_the_running_job_takes_the_time_for_what_is_left(day, status):
    jobs = {"A": "8,Finished,,", "B": f"6,{status},,", "C": "0,Open,,"}
    assert day("10:00", **jobs) == ["B 10:00-10:30", "C 12:30-14:30"]


def test_an_actual_start_shows_the_running_job_and_the_plan_its_time(day):
    head = HEAD.replace("Done qty", "Actual start")
    assert day("10:00", head=head, B="2027-03-01 09:00,,,", C=",,,")[0] == "B 10:00-11:00"


def test_a_flag_wins_and_two_running_jobs_are_a_question(day):
    jobs = {"A": "8,Finished,,", "B": "4,Running,,", "C": "4,Running,,"}
    assert '--running "B", or --running none' in day("10:00", **jobs)
    assert day("10:00", "--running C=30min", **jobs) == ["C 10:00-10:30", "B 17:30-18:30"]
    assert day("10:00", "--running none", **jobs) == ["B 11:00-12:00", "C 14:00-15:00"]
    assert day("10:00", "--running none --loaded b", **jobs) == ["B 10:00-11:00", "C 13:00-14:00"]
    assert "--running none" in day("10:00", "--loaded a", **jobs | {"C": "0,Open,,"})


def test_the_last_finished_order_leaves_the_machine_set(day):
    assert day("10:00", A="8,Done,,", B="8,Done,,", C="0,Open,,") == ["C 12:00-14:00"]
    assert day("08:30", A="8,Done,,", B="8,Done,,", C="0,Open,,") == ["C 10:30-12:30"]
    assert day("10:00", A="8,Done,,", B="0,Cancelled,,", C="0,Open,,") == ["C 15:00-17:00"]
    swapped = {"A": "8,Done,2027-03-01 09:50,", "B": "8,Done,2027-03-01 07:00,", "C": "0,Open,,"}
    assert day("10:00", **swapped) == ["C 15:00-17:00"]
    Path("plan.csv").rename("earlier.csv")
    assert day("10:10", previous="earlier.csv", C="0,Open,,") == ["C 15:10-17:10"]
    tied = {"A2": "8,Done,2027-03-01 05:00,", "B2": "8,Done,2027-03-01 05:00,", "C": "0,Open,,"}
    assert "ran last; give --loaded" in day("06:00", **tied)
    assert day("06:00", "--loaded b", **tied) == ["C 08:00-10:00"]


def test_an_order_that_has_gone_to_another_machine_may_not_have_run_here(day):
    head, jobs = HEAD.replace("After", "Press"), {"A": "8,Done,,1", "B": "0,Open,,2", "C": "0,,,1"}
    asked = day("12:00", "--where Press=1", head=head, **jobs)
    assert 'if it ran here, give --loaded "b", and if not, --loaded "a"' in asked
    assert day("12:00", "--where Press=1 --loaded a", head=head, **jobs) == ["C 17:00-19:00"]


def test_all_of_the_plan_may_be_done_and_its_ends_are_dated_like_the_due_dates(cli, day):
    Path("today.csv").write_text(
        "Job,Family,Duration (h),Due,Status,Actual end\nA,a,2,3/15/2027,Done,3/2/2027 09:00\n"
        "B,b,2,3/15/2027,Done,3/1/2027 09:00\nC,c,2,3/15/2027,Done,2/3/2027\nD,b,2,3/15/2027,,"
    )
    done = cli(f'replan today.csv monday.csv --now "2027-03-02 10:00" {SHOP}')
    assert json.loads(done.stdout)["schedule"][0]["start"][11:16] == "11:00"


def test_a_finished_predecessor_may_leave_the_export(day):
    assert day("08:00", B="0,Open,,A", C="0,Open,,B") == ["B 09:00-11:00", "C 13:00-15:00"]
    Path("plan.csv").rename("earlier.csv")
    assert day("08:00", previous="earlier.csv", B="0,Open,,A", C="0,Open,,B")[0] == "B 09:00-11:00"
    assert 'no job is named "Z"' in day("08:00", B="0,Open,,Z", C="0,Open,,B")


def test_a_lag_runs_from_the_actual_end(day, cli):
    assert day("06:00", A="0,Open,,", B="0,Open,,A+3h") == ["A 06:00-08:00", "B 11:00-13:00"]
    Path("plan.csv").rename("earlier.csv")
    assert day("09:00", previous="earlier.csv", B="0,Open,,A+3h") == ["B 11:00-13:00"]
    late = {"A": "8,Done,2027-03-01 08:45,", "B": "0,Open,,A+3h"}
    assert day("09:00", previous="earlier.csv", **late) == ["B 11:45-13:45"]


def test_check_holds_a_plan_to_the_running_job(day, cli):
    day("10:00", B="6,In progress,,", C="0,Open,,")
    Path("mine.csv").write_text("Job,Start\nC,2027-03-01 10:00\nB,2027-03-01 19:00")
    assert cli(f'check today.csv mine.csv --now "2027-03-01 10:00" {SHOP}').exit_code == 1
    start = f'--start "2027-03-01 10:00" {SHOP}'
    assert cli(f"check today.csv mine.csv {start}").exit_code == 1
    assert cli(f"check today.csv mine.csv {start} --running none").exit_code == 0


def test_solve_keeps_the_running_order_first(day, cli):
    def solved(flags=""):
        flags = f'--start "2027-03-01 10:00" {SHOP} {flags}'
        if (done := cli(f"solve today.csv {flags} --output own.csv")).exit_code:
            return done.stderr
        assert cli(f"check today.csv own.csv {flags}").exit_code == 0
        return [f"{x['job']} {x['end'][11:16]}" for x in json.loads(done.stdout)["schedule"]]

    rows = "A,a,2,2027-03-05,8,0,Open,,\nB,b,2,2027-03-05,8,6,In progress,,"
    Path("today.csv").write_text(HEAD + rows)
    assert solved() == ["B 10:30", "A 16:30"]
    Path("order.txt").write_text("A\nB")
    warmed = cli(f'solve today.csv --start "2027-03-01 10:00" {SHOP} --warm-start order.txt')
    assert json.loads(warmed.stdout)["schedule"][0]["job"] == "B"
    assert solved("--running none") == ["A 12:00", "B 13:30"]
    Path("today.csv").write_text(HEAD.replace("Done qty", "Floor") + rows)
    assert '--running "B=4h"' in solved()
    assert solved("--running B=1h") == ["B 11:00", "A 17:00"]
    ended = rows.replace("6,In progress,", "8,Done,2027-03-01 09:00")
    Path("today.csv").write_text(HEAD + ended)
    assert solved() == ["A 16:00"]


def test_a_certificate_is_for_the_jobs_that_solve_plans(cli):
    Path("jobs.csv").write_text("Job,p,d,Done %,Status\nA,4,4,0,Open\nB,4,20,50,In progress")
    assert "max-lateness 2 is optimal" in cli("certify jobs.csv --output proof.json").output
    assert cli("verify jobs.csv proof.json").exit_code == 0


def test_an_order_that_is_held_during_its_run_may_have_changed_the_machine_over(day):
    jobs = {"A": "8,Done,,", "B": "2,On hold,,", "C": "0,Open,,"}
    assert '--loaded "b", and if not, --loaded "a"' in day("10:00", **jobs)
    assert day("10:00", "--loaded b", **jobs) == ["C 12:00-14:00"]


@pytest.mark.parametrize("begins", ["08:00", "08:15"])
def test_a_breakdown_that_goes_on_is_not_forgotten(day, begins):
    jobs, down = {"B": "6,Running,,", "C": "0,Open,,"}, f'--break "2027-03-01 {begins}/12:00"'
    shifts = '--shifts "06:00-22:00"'
    day("08:00", f"{shifts} {down}", **jobs)
    Path("plan.csv").rename("earlier.csv")
    assert "--break" in day("09:00", shifts, "earlier.csv", **jobs)
    assert day("09:00", f"{shifts} {down}", "earlier.csv", **jobs)[0] == "B 12:00-12:30"


def test_the_tutorials_week_needs_only_the_time_the_breakdown_and_an_output(cli):
    tutorial = (Path(__file__).parents[1] / "docs/tutorial.md").read_text("utf-8")
    commands, shown = re.search(r"(?s)```sh\n(cd .*?)```.*?```text\n(.*?)```", tutorial).groups()
    folder, *lines = commands.replace("\\\n", "").splitlines()
    os.chdir(folder.removeprefix("cd "))
    printed = []
    for line in (x.removeprefix("onemachine ") for x in lines):
        done = cli(line)
        assert done.exit_code == 0
        printed += done.stdout.splitlines()
        _, export, *_ = line.split()
        flags = " ".join(re.findall(r'--(?:now|start|break) ".*?"|--(?:loaded|settings) \S+', line))
        checked = cli(f"check {export} {re.search('--output (.*?xlsx)', line)[1]} {flags}")
        assert f"feasible, with {done.stdout.partition(' minutes')[0]}." in checked.stdout
    assert [line for line in shown.splitlines() if line not in printed] == []
    running = [line for line in printed if line.startswith("Running")]
    assert running == [f"Running: {x}." for x in ("Gate panels", "Signposts", "Bed rails")]
