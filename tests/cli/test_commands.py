import json
from pathlib import Path

import pytest

import onemachine as om
from tests.support import optimum

JOBS = om.read(Path(__file__).parents[2] / "examples" / "jobs.csv")


def test_json_is_all_that_is_printed(cli):
    done = cli("solve examples/jobs.csv --objective twt --json")
    found = json.loads(done.stdout)
    assert {"objective", "method", "status", "value", "bound", "gap", "seconds", "schedule"} <= set(
        found
    )
    assert (found["status"], found["value"]) == ("optimal", optimum(JOBS, "twt"))
    assert [row["start"] for row in found["schedule"]] == sorted(
        row["start"] for row in found["schedule"]
    )
    assert "Columns used" in done.stderr


def test_dates_come_back_as_dates(cli):
    text = "job,release,duration,due\na,2027-03-01 08:00,1:30,2027-03-01"
    done = cli("solve - --json", stdin=text)
    assert json.loads(done.stdout)["schedule"][0]["end"] == "2027-03-01T09:30:00"
    assert "runs continuously" in done.stderr
    assert "end of that day" in done.stderr


def test_names_stay_text_and_long_tables_are_shortened(cli):
    rows = ["[bold]x[/bold],1,0", "\x1b[31m,1,1", *(f"j{k},1,99" for k in range(98))]
    out = cli("solve -", stdin="\n".join(["job,p,d", *rows])).stdout
    assert "[bold]x[/bold]" in out
    assert "\x1b" not in out
    assert "(70 more)" in out


@pytest.mark.parametrize(
    ("line", "stdin", "message"),
    [
        ("solve -", "p,d\n-1,2", "negative"),
        ("solve -", "p,d\nx,2", 'row 2, column "p"'),
        ("solve -", "p,d\n1,nan", "not a number"),
        ("solve -", "job,p,d,after\na,1,2,a", "cycle"),
        ("solve -", "", "empty"),
        ("solve - --columns r,p,d", "2\n1 2 3", "announces 2"),
        ("solve -", f"p,d\n{2**63},2", "too large"),
        ("solve missing.csv", None, "no such file"),
        ("solve examples/jobs.csv --method fast", None, "unknown"),
        ("solve examples/jobs.csv --objective twt --method baptiste", None, "needs equal"),
        ("solve examples/jobs.csv --output examples/jobs.csv", None, "never overwritten"),
        ("solve examples/jobs.csv --output plan.doc", None, ".xlsx"),
        ("solve examples/jobs.csv --plot chart.bmp", None, ".png"),
        ("certify examples/jobs.csv --objective worst-makespan", None, "it is maximised"),
        ("generate type-e --jobs 10", None, "triples"),
    ],
)
def test_bad_input_exits_with_2(cli, line, stdin, message):
    done = cli(line, stdin)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_an_infeasible_limit_exits_with_1(cli):
    done = cli("solve examples/jobs.csv --objective cmax --max-lateness 0 --json")
    assert (done.exit_code, json.loads(done.stdout)["status"]) == (1, "infeasible")


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_a_plan_is_read_back(cli, suffix):
    cli(f"solve examples/workshop.csv --objective lmax --output plan.{suffix}")
    report = json.loads(
        cli(f"check examples/workshop.csv plan.{suffix} --objective lmax --json").stdout
    )
    assert (report["feasible"], report["excess"]) == (True, 0)
    warm = cli(f"solve examples/workshop.csv --method schrage --warm-start plan.{suffix} --json")
    assert json.loads(warm.stdout)["value"] == report["value"]


def test_an_infeasible_plan_exits_with_1(cli):
    Path("plan.csv").write_text("job,start\nA,0\nB,1\nZ,50\n")
    done = cli("check examples/jobs.csv plan.csv")
    assert done.exit_code == 1
    for part in (
        'no job "Z"',
        "'C' is missing",
        "'B' starts at 1, before its release",
        "while job 'A' runs",
    ):
        assert part in done.stdout


def test_certify_and_verify(cli):
    cli("certify examples/jobs.csv --output proof.json")
    assert json.loads(cli("verify examples/jobs.csv proof.json --json").stdout)[
        "optimum"
    ] == optimum(JOBS)
    assert cli("verify examples/workshop.csv proof.json").exit_code == 1
    Path("proof.json").write_text(
        json.dumps(json.loads(Path("proof.json").read_text()) | {"value": 0})
    )
    assert cli("verify proof.json").exit_code == 1


def test_certify_a_sum_with_any_lengths(cli):
    cli("certify examples/jobs.csv --objective twt --output proof.json")
    report = json.loads(cli("verify examples/jobs.csv proof.json --json").stdout)
    assert report["optimum"] == optimum(JOBS, "twt")


def test_certify_a_bound(cli):
    best = json.loads(cli("solve examples/jobs.csv --objective wu --json").stdout)["value"]
    claim = f"a lower bound of {best} on weighted-late-jobs, and a schedule of {best}."
    done = cli("certify examples/jobs.csv --objective wu --bound --output proof.json")
    assert claim[:-1] in done.stdout
    assert cli("verify examples/jobs.csv proof.json").stdout == f"Verified: {claim}\n"
    report = json.loads(cli("verify proof.json --json").stdout)
    assert (report["bound"], report["value"], "optimum" in report) == (best, best, False)


def test_a_shops_proof_and_cross_check_are_for_the_default_goal(cli):
    Path("jobs.csv").write_text("p,d,setup\n2,1,1\n3,2,1")
    assert "weighted-tardiness 7 is optimal" in cli("certify jobs.csv --output proof.json").stdout
    report = json.loads(cli("validate jobs.csv --method brute-force --json").stdout)
    assert report["optimum"] == 7


def test_certify_that_deadlines_cannot_be_met(cli):
    Path("jobs.csv").write_text("p,due,deadline\n2,1,3\n2,2,3")
    for line in ("certify jobs.csv --output proof.json", "verify proof.json"):
        done = cli(line)
        assert (done.exit_code, "every job, as weighted-tardiness does" in done.stdout) == (0, True)
    report = json.loads(cli("verify jobs.csv proof.json --json").stdout)
    assert (report["verified"], report["optimum"]) == (True, None)


def test_a_folder_is_solved_as_a_batch_and_a_bad_file_does_not_end_it(cli):
    cli("generate cube --jobs 5 --count 3 --output many")
    Path("many/junk.csv").write_text("no jobs here")
    done = cli("solve many --workers 1 --json --output rows.csv")
    *rows, junk = json.loads(done.stdout)["results"]
    assert (done.exit_code, junk["status"]) == (2, "error")
    assert [row["value"] for row in rows] == [optimum(om.read(row["instance"])) for row in rows]
    assert len(Path("rows.csv").read_text().splitlines()) == 5


def test_bound_pareto_methods_and_export(cli):
    assert json.loads(cli("bound examples/jobs.csv --json").stdout)["bound"] <= optimum(JOBS)
    points = json.loads(cli("pareto examples/jobs.csv --json --plot front.svg").stdout)["points"]
    assert [(p["makespan"], p["max_lateness"]) for p in points] == [
        p[:2] for p in om.pareto(JOBS, "brute-force")
    ]
    assert "hall-shmoys" in cli("methods lmax").stdout
    assert "x_0_0" in cli("export examples/jobs.csv").stdout


@pytest.mark.slow
def test_validate(cli):
    assert json.loads(cli("validate examples/jobs.csv --json").stdout)["optimum"] == optimum(JOBS)
    done = cli("validate --instances 30 --workers 1 --json")
    assert (done.exit_code, json.loads(done.stdout)["counts"]["agreed"]) == (0, 30)
    assert (
        cli("validate --generator type-e --jobs 90 --instances 1 --time-limit 0.05").exit_code == 1
    )


def test_a_bound_that_is_cut_short_says_so(cli):
    jobs = "p,d,w\n" + "".join(f"{k % 17 + 1},{5 * k},{k % 5 + 1}\n" for k in range(30))
    command = "bound - --objective twt --formulation arc-time-indexed --time-limit 0"
    assert "cut short by time limit" in cli(command, stdin=jobs).stdout
    assert '"complete": false' in cli(command + " --json", stdin=jobs).stdout
