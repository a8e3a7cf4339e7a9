"""Settings files, flags that are given twice, the default goal, and a replan's questions."""

import json
import tomllib
from pathlib import Path

import pytest

FLAGS = (
    '--where Press=P1 --column "due=Ship by" --shifts "Mon-Fri 06:00-14:00" --breaks days.csv '
    "--objective lmax --time-limit 5 --no-pause"
)
DAY = '--start "2027-03-01 06:00" --json'


@pytest.fixture
def shop(cli):
    Path("jobs.csv").write_text(
        "Job,Press,Hours,Ship by\nA,P1,8,2027-03-02 06:00\nB,P2,2,2027-03-02 06:00"
    )
    Path("days.csv").write_text("Date\n2027-03-01")
    Path("kept").mkdir()
    return cli


def value(done):
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)["value"]


def test_saved_settings_repeat_a_run(shop, monkeypatch):
    today = f"{DAY} --break 2027-03-09 --output plan.csv"
    assert value(shop(f"solve jobs.csv {FLAGS} {today} --save-settings kept/p1.toml")) == 8
    assert tomllib.loads(Path("kept/p1.toml").read_text()) == {
        "where": ["Press=P1"],
        "column": ["due=Ship by"],
        "shifts": "Mon-Fri 06:00-14:00",
        "breaks": "../days.csv",
        "objective": "lmax",
        "time-limit": 5,
        "no-pause": True,
    }
    monkeypatch.chdir("examples")
    saved = f"--settings ../kept/p1.toml {DAY}"
    assert value(shop(f"solve ../jobs.csv {saved}")) == 8
    assert value(shop(f"check ../jobs.csv ../plan.csv {saved}")) == 8
    assert value(shop(f"solve ../jobs.csv {saved} --where Press=P2 --column weight=")) == 2
    assert value(shop(f"solve ../jobs.csv {saved} --breaks none")) == -16


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('shift = "x"', "unknown key 'shift'. Did you mean 'shifts'"),
        ("shifts = Mon", "not valid TOML"),
        ('strict = "yes"', "true or false"),
        ("time_limit = [1, 2]", "one value"),
    ],
)
def test_bad_settings(shop, text, words):
    Path("bad.toml").write_text(text)
    done = shop("solve jobs.csv --settings bad.toml")
    assert done.exit_code == 2 and words in done.stderr


def test_flags_that_gave_no_result_are_not_saved(shop):
    assert shop("solve jobs.csv --save-settings p1.toml").exit_code == 2
    assert shop(f"solve jobs.csv {FLAGS} {DAY} --save-settings days.csv").exit_code == 2
    assert not Path("p1.toml").exists()


def test_a_flag_given_twice(shop):
    done = shop("solve jobs.csv --products a.csv --products b.csv")
    assert done.exit_code == 2 and "--products is given 2 times" in done.stderr


def test_with_dates_an_overdue_order_makes_no_other_late(cli):
    Path("jobs.csv").write_text(
        "Job,Family,Setup (h),Hours,Due\nold,x,1,4,2027-02-01\nA,y,1,1,2027-03-09\n"
        "B,x,1,1,2027-03-10\nC,y,1,1,2027-03-11"
    )
    found = json.loads(cli(f"solve jobs.csv {DAY} --output plan.csv").stdout)
    assert [(x["objective"], x["value"]) for x in found["stages"]] == [
        ("weighted-tardiness", 27 * 24 + 6 + 5),
        ("total-setup", 2),
    ]
    assert json.loads(cli(f"check jobs.csv plan.csv {DAY}").stdout)["excess"] == 0


def test_plain_numbers_keep_lateness_and_need_no_weights(cli):
    done = cli("solve - --json", stdin="job,p,d,Priority\nA,3,1,2")
    assert json.loads(done.stdout)["objective"] == "max-lateness"
    done = cli(f"solve - {DAY}", stdin="job,p (h),d,Priority\nA,3,2027-03-02,2")
    assert done.exit_code == 2 and "--column rank=" in done.stderr


def test_the_notes_are_few_and_begin_with_what_is_left_out(cli):
    cli("example shop.csv")
    notes = cli("solve shop.csv --method edd --where Customer!=Stock").stderr.splitlines()
    assert len(notes) <= 4 and notes[0].startswith("Left out 2 of 14 rows")


def test_check_asks_whether_positions_or_starts_count(cli):
    Path("jobs.csv").write_text("job,p,d\nA,2,2\nB,3,5")
    Path("plan.csv").write_text("job,position,start\nA,2,0\nB,1,2")
    assert '--ignore "start"' in cli("check jobs.csv plan.csv").stderr
    assert value(cli("check jobs.csv plan.csv --json --ignore start")) == 3
    assert value(cli("check jobs.csv plan.csv --json --ignore position")) == 0


def test_a_replan_asks_about_a_job_that_vanished_and_about_lost_shifts(cli):
    Path("jobs.csv").write_text("job,family,setup,p,d\nC,plain,3,2,0")
    Path("plan.csv").write_text(
        "job,family,start,end,pauses\nA,nuts,0,2,\nB,plain,5,7,\nC,plain,7,19,8 to 18"
    )
    replan = "replan jobs.csv plan.csv --now 6 --json --break"
    assert 'if not, --loaded "nuts"' in cli(f"{replan} 8/18").stderr
    assert "shifts or breaks that this run lacks" in cli(f"{replan} 40/50 --loaded nuts").stderr
    assert value(cli(f"{replan} 8/18 --loaded nuts")) == 6 + 3 + 10 + 2
