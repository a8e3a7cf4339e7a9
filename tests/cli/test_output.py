import os
import subprocess
import sys
from pathlib import Path

import pytest

import onemachine as om

ROOT = Path(__file__).parents[2]
WRITERS = [
    "solve examples/jobs.csv --full --output {}.csv",
    "solve examples/jobs.csv --json --plot {}.svg",
    "solve examples/jobs.csv examples/workshop.csv --workers 1 --output {}.csv",
    "pareto examples/jobs.csv --output {}.json",
    "bound examples/jobs.csv --objective twt --method lp --plot {}.svg",
    "certify examples/jobs.csv --output {}.json",
    "export examples/jobs.csv --output {}.lp",
]


@pytest.mark.skipif(os.name != "posix", reason="needs a broken pipe")
def test_a_reader_that_leaves_early_costs_neither_the_plan_nor_the_status(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    line = ["solve", "examples/jobs.csv", "--full", "--output", tmp_path / "plan.csv"]
    command = [sys.executable, "-m", "onemachine", *line]
    status = subprocess.call(command, cwd=ROOT, stdout=writing, stderr=writing)
    os.close(writing)
    assert status == 0
    assert om.validate.check_plan(om.read(ROOT / "examples/jobs.csv"), tmp_path / "plan.csv").ok


@pytest.mark.parametrize("line", WRITERS[:-1])
def test_files_are_written_before_anything_is_printed(cli, monkeypatch, line):
    written = []

    def emit(text, stream=None):
        if stream is None:
            written.append(bool(list(Path().glob("out.*"))))

    monkeypatch.setattr("onemachine.cli.printing.emit", emit)
    assert cli(line.format("out")).exit_code == 0
    assert set(written) == {True}


@pytest.mark.parametrize("line", WRITERS)
def test_a_missing_folder_is_found_before_the_jobs_are_read(cli, line):
    done = cli(line.format("nowhere/out"))
    assert (done.exit_code, done.stdout) == (2, "")
    assert "there is no folder nowhere" in done.stderr
    assert "Columns used" not in done.stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full disk")
def test_the_result_is_printed_although_the_disk_is_full(cli):
    Path("plan.csv").symlink_to("/dev/full")
    done = cli("solve examples/jobs.csv --output plan.csv")
    assert done.exit_code == 2
    assert "optimal" in done.stdout
    assert "plan.csv cannot be written" in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="elsewhere any user has a home")
@pytest.mark.parametrize(
    "line",
    [
        "generate cube --jobs 5 --count 2 --output ~nouser/x",
        "validate --instances 1 --output ~nouser/x",
        "study kappa --output ~nouser/x",
        "solve ~nouser/x --all",
        "validate ~nouser/x",
    ],
)
def test_the_home_of_an_unknown_user_is_bad_input(cli, line):
    done = cli(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert "error: ~nouser/x: " in done.stderr


def test_names_that_look_like_markup_survive_a_workbook(cli):
    """Older releases of the libraries that write and read it change them."""
    names = ["<r>x</r>", "_x0041_"]
    Path("jobs.csv").write_text("job,p,d\n" + "".join(f"{name},1,2\n" for name in names))
    assert cli("solve jobs.csv --output plan.xlsx").exit_code == 0
    assert cli("check jobs.csv plan.xlsx").stdout.endswith("It is optimal.\n")
