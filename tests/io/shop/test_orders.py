"""Rejection costs, changeover costs, lags and setups that wait, in files."""

import json
from datetime import datetime
from pathlib import Path

import pytest

import onemachine as om

GOAL = "tt+rejection-cost"
JOBS = "Job,Family,Duration (min),Due (min),Outsourcing cost\nA,red,60,60,\nB,white,60,60,€ 7\n"
ROWS = "From,To,Minutes,Cost (EUR)\nred,white,30,80\nwhite,red,10,15\n"
COSTS = {"red": {"white": 80}, "white": {"red": 15}}
FULL = {
    "processing": [90, 45, 60],
    "due": [480, 300, 900],
    "release": [0, 30, 0],
    "names": ["Primer", "Top coat", "C"],
    "rejection_cost": [None, 400.5, 250],
    "setup_after_release": True,
    "precedences": [(0, 2, 240.5), (0, 1)],
}


@pytest.fixture
def read(cli):
    def of(jobs, side=ROWS, **options):
        Path("jobs.csv").write_text(jobs, encoding="utf-8")
        Path("side.csv").write_text(side, encoding="utf-8")
        return om.read("jobs.csv", **options)

    return of


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
@pytest.mark.parametrize(
    "more",
    [
        {
            "family": ["red", "white", "red"],
            "setup": 20,
            "changeover_costs": COSTS,
            "loaded": "red",
        },
        {"changeover_costs": [[0, 1, 2], [3, 0, 4], [5, 6.5, 0]]},
        {"calendar": om.Calendar(datetime(2027, 3, 1), "minutes"), "shifts": "Mon-Fri 06:00-14:00"},
    ],
)
def test_instances_come_back(tmp_path, suffix, more):
    om.io.write_instance(jobs := om.Instance(**FULL, **more), path := tmp_path / f"jobs.{suffix}")
    assert om.read(path) == jobs
    assert suffix != "json" or json.loads(path.read_text())["version"] == 3


def test_changeover_costs_in_each_form(read):
    assert read(JOBS, changeovers="side.csv").changeover_costs == COSTS
    assert read(JOBS, changeover_costs="side.csv").changeovers is None
    matrix = "From \\ To,red,white\nred,-,80\nwhite,15,-\n"
    assert read(JOBS, matrix, changeover_costs="side.csv").changeover_costs == COSTS
    assert read(f"{JOBS}\n[Changeover costs]\n{matrix}").changeover_costs == COSTS


def test_a_faulty_column_of_costs_matters_only_where_it_is_used(read):
    rows = ROWS.replace(",15", ",")
    assert read(JOBS, rows, changeovers="side.csv").changeover_costs is None
    with pytest.raises(om.InputError, match=r"side\.csv.*no cost from 'white' to 'red'"):
        read(JOBS, rows, changeovers="side.csv", objective="changeover-cost")
    with pytest.raises(om.InputError, match=r"row 3.*negative"):
        read(JOBS, ROWS.replace("15", "-1"), changeover_costs="side.csv")


@pytest.mark.parametrize(
    ("cells", "lags"),
    [("A+2h,", [120]), ("A + 90,", [90]), ("AFS+1 d,", [1440]), ("A,30", [30]), ("A+1h,30", [60])],
)
def test_lags(read, cells, lags):
    jobs = read(f"Job,Duration (min),Due (min),After,Lag\nA,5,9,,\nB,5,9,{cells}\n")
    assert (jobs.precedences, jobs.lags.tolist()) == (((0, 1),), lags)


def test_a_job_that_is_named_like_a_lag_stays_that_job(read):
    jobs = read("Job,p,due,After\nA,5,9,\nA+4h,5,9,\nB,5,9,A+4h\n")
    assert (jobs.precedences, jobs.lags.tolist()) == (((1, 2),), [0])


@pytest.mark.parametrize(
    ("jobs", "options", "message"),
    [
        (JOBS.replace("cost", "cost per unit"), {}, "is a rate"),
        ("Job,p,due,After,Lag\nA,5,9,,30\nB,5,9,A,\n", {}, "the job that waits"),
        ("Job,p,due,After\n1,5,9,\n2,5,9,\n3,5,9,1+2\n", {}, "read as a lag"),
        ("Job,p,due,After\nA,5,9,\nB,5,9,A+-3\n", {}, "row 3.*negative"),
        ("Job,p,due,After\nA,5,9,\nB,5,9,A+4h\n", {}, "--unit"),
        ("Job,p,due,After\nB,5,9,A+4\n", {}, "what is left of its lag"),
        (JOBS, {"changeover_costs": "side.csv"}, "read as costs"),
    ],
)
def test_doubtful_files(read, jobs, options, message):
    with pytest.raises(om.InputError, match=message):
        read(jobs, "From \\ To (min),red,white\nred,-,8\nwhite,1,-\n", strict=True, **options)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
@pytest.mark.parametrize(("cost", "value"), [("", 7), ("0", 0)])
def test_a_plan_keeps_its_rejections(cli, suffix, cost, value):
    Path("jobs.csv").write_text(
        JOBS.replace("60,60,\n", f"60,{60 - 9 * len(cost)},{cost}\n")
        .replace("€ 7", str(value))
        .replace("white,60,60", "white,60,9")
    )
    shown = cli(f"solve jobs.csv --objective {GOAL} --output plan.{suffix} --plot plan.html").stdout
    assert f"rejection-cost {value}." in shown and f"Rejected, {1 + len(cost)} of 2 jobs" in shown
    assert "Rejected jobs" in Path("plan.html").read_text(encoding="utf-8")
    assert "It is optimal" in cli(f"check jobs.csv plan.{suffix} --objective {GOAL}").stdout
    assert "no rejection-cost" in cli(f"check jobs.csv plan.{suffix} --objective tt").stdout
    assert "Changes: none" in cli(f"replan jobs.csv plan.{suffix} --objective {GOAL}").stdout
    assert cli(f"solve jobs.csv --objective tt --warm-start plan.{suffix}").exit_code == 0


def test_the_command_line_names_the_objective_that_would_reject(cli, read):
    read(JOBS)
    assert '"total-tardiness + rejection-cost"' in cli("solve jobs.csv --objective tt").stderr


def test_a_setup_that_waits_by_flag_or_setting(cli, read):
    jobs = "Job,p,release,due,setup\nA,5,10,0,3\n"
    assert read(f"{jobs}\n[Machine]\nSetup after release,yes\n").setup_after_release
    assert not read(jobs).setup_after_release
    assert cli("solve jobs.csv --setup-after-release").stdout.startswith("weighted-tardiness 18")


def test_the_chart_shows_lags_and_rejections():
    jobs = om.Instance(**FULL)
    axes = om.plot.gantt(om.Schedule.from_order(jobs, [0, 2]))
    assert "Lag" in axes.get_legend_handles_labels()[1]
    assert "Rejected: Top coat" in [text.get_text() for text in axes.texts]


def test_the_public_formats(read):
    oas = "0,3,1,0\n0,4,5,0\n0,9,8,9\n0,11,12,12\n0,6,8,0\n0,3,2,0\n"
    oas += "0,1,2,0\n0,0,3,0\n0,4,0,0\n0,0,0,0\n"
    expected = om.Instance(
        processing=[4, 5],
        release=[3, 1],
        due=[9, 8],
        deadline=[11, 12],
        rejection_cost=[6, 8],
        weight=[3, 2],
        setup=[1, 2],
        changeovers=[[0, 3], [4, 0]],
        setup_after_release=True,
    )
    assert read(oas, format="oas") == expected
    # Items 2, 1, none, 1, 2: changeovers of 3 and 5, and one unit in stock for a period at 2.
    jobs = read("5\n2\n0 1 0 0 1\n1 0 0 0 1\n2\n0 5\n3 0\n10\n", format="psp")
    assert om.solve(jobs, "et + changeover-cost").value == 10
