"""Files that a release wrote must open in every later one. Never write those in `released` anew."""

import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import onemachine as om
from onemachine.cli.app import app
from tests.support import optimum

RELEASED = Path(__file__).parent / "released"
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
