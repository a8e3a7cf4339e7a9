"""Files that a release wrote must open in every later one. Never write those here anew."""

import json
import runpy
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import onemachine as om
from onemachine.cli.app import app
from tests.released import program
from tests.support import optimum

RELEASED = Path(__file__).parent
JOBS = om.Instance(
    names=["cut", "weld", "paint"],
    processing=3,
    release=[0, 1, 2.5],
    due=[6, 4, 9],
    weight=[2, 1, 1],
)


def test_an_instance():
    assert om.read(RELEASED / "jobs.json") == JOBS


@pytest.mark.parametrize("name", ["plan.json", "plan.csv"])
def test_a_plan(name):
    assert om.io.read_plan(RELEASED / name, JOBS).value("twt") == optimum(JOBS, "twt")


@pytest.mark.parametrize("objective", ["max-lateness", "weighted-tardiness"])
def test_a_certificate(objective):
    assert om.validate.verify(JOBS, RELEASED / f"{objective}.json") == optimum(JOBS, objective)


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("study", "study integrality --generator equal-stated --jobs 4 --seeds 2 --parameter p=5"),
        ("validate", "validate --instances 2"),
    ],
)
def test_a_journal_resumes(tmp_path, name, command):
    stored = RELEASED / f"{name}.jsonl"
    journal = shutil.copy(stored, tmp_path / "journal.jsonl")
    result = CliRunner().invoke(app, [*command.split(), "--output", str(tmp_path)])
    assert result.exit_code == 0, result.output
    assert "2 of 2 rows are from an earlier run" in result.output
    assert "keeping the rows from onemachine 0.1.0" in result.output
    assert journal.read_bytes() == stored.read_bytes()


@pytest.fixture
def stored(cli, tmp_path):
    """The command line, in a folder with the files that version 0.1.1 wrote."""
    shutil.copytree(RELEASED / "0.1.1", tmp_path, dirs_exist_ok=True)
    return cli


def test_a_program_prints_what_it_did(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(RELEASED / "program.py"), run_name="__main__")
    expected = (RELEASED / "program.txt").read_text(encoding="utf-8")
    assert capsys.readouterr().out.splitlines() == expected.splitlines()


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "json"])
def test_instances_and_plans_in_each_format(stored, suffix):
    for name in ("jobs", "dated", "tails"):
        assert om.read(f"{name}.{suffix}") == getattr(program, name.upper())
    assert om.io.read_plan(f"plan.{suffix}", program.DATED).start.tolist() == [135.5, 30, 75.5]


def test_fronts_results_and_certificates(stored):
    def document(name):
        return json.loads(Path(name).read_text(encoding="utf-8"))

    assert om.validate.verify(program.JOBS, "lateness.json") == optimum(program.JOBS)
    assert om.validate.verify(program.EQUAL, "tardiness.json") == optimum(program.EQUAL, "twt")
    assert stored("pareto jobs.csv --method cp-sat --output new.json").exit_code == 0
    assert document("new.json")["points"] == document("front.json")["points"]
    stored(
        "solve dated.json dated.csv jobs.csv --workers 1 --journal solve.jsonl --output new.json"
    )
    assert document("new.json") == document("results.json")


@pytest.mark.parametrize(
    ("journal", "mark"),
    [
        ("solve.jsonl", "--journal"),
        *((f"{x}/journal.jsonl", f"--output {x} ") for x in ("mixed", "chosen", "files")),
        *((f"{x}/journal.jsonl", f"--output {x} ") for x in ("generated", "study")),
    ],
)
def test_a_journal_of_the_program_resumes(stored, journal, mark):
    (line,) = (line for line in program.COMMANDS.splitlines() if mark in line)
    before = Path(journal).read_bytes()
    result, rows = stored(line.partition("|")[0]), before.count(b"\n") - 1
    assert result.exit_code == 0, result.output
    assert f"{rows} of {rows} rows are from an earlier run" in result.output
    assert Path(journal).read_bytes() == before


@pytest.mark.filterwarnings("ignore:.*keeping the rows")
def test_a_journal_of_a_users_batch_resumes(stored):
    before = Path("batch.jsonl").read_bytes()
    rows = om.studies.run_batch(dict, {"a": {"x": 1}}, workers=1, journal="batch.jsonl")
    assert (rows, Path("batch.jsonl").read_bytes()) == ([{"task": "a", "x": 1}], before)
