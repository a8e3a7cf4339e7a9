"""What 0.3.0 exported, printed and wrote must hold in every later release."""

import json
import runpy
import shutil
import sys
from pathlib import Path

import pytest

import onemachine as om
from tests.released import program_0_3 as program
from tests.released.interface import interface
from tests.released.program_0_3 import COMMANDS, GOAL, HARD, ORDERS, STUCK, WEEK
from tests.support import optimum

RELEASED = Path(__file__).parent
pytestmark = pytest.mark.filterwarnings("ignore:.*keeping the rows")


@pytest.fixture
def stored(cli, tmp_path):
    shutil.copytree(RELEASED / "0.3.0", tmp_path, dirs_exist_ok=True)
    return cli


def document(name):
    return json.loads(Path(name).read_text(encoding="utf-8"))


def command(mark):
    (line,) = (line for line in COMMANDS.splitlines() if f" {mark} " in line)
    return line.partition("|")[0]


def test_every_name_argument_and_flag_is_still_there():
    assert not {*(RELEASED / "interface_0_3.txt").read_text().splitlines()} - interface()


def test_a_program_prints_what_it_did(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(RELEASED / "program_0_3.py"), run_name="__main__")
    expected = (RELEASED / "program_0_3.txt").read_text(encoding="utf-8")
    assert capsys.readouterr().out.splitlines() == expected.splitlines()


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_orders_and_plans_in_each_format(stored, suffix):
    assert om.read(f"orders.{suffix}") == ORDERS
    plan = om.io.read_plan(f"plan.{suffix}", ORDERS)
    assert (plan.order.tolist(), plan.rejected.tolist()) == ([3, 0, 2], [1])
    assert plan.value(GOAL) == document("plan.json")["value"]


def test_certificates_a_front_and_a_replan(stored):
    assert [om.read(f"{x}.json") for x in ("hard", "stuck", "week")] == [HARD, STUCK, WEEK]
    assert om.validate.verify(HARD, "lateness.json") == optimum(HARD)
    assert om.validate.verify(HARD, "tardiness.json") == optimum(HARD, "twt")
    assert om.validate.verify(STUCK, "infeasible.json") is None
    front = [(x["makespan"], x["max_lateness"]) for x in document("front.json")["points"]]
    assert [point[:2] for point in om.pareto(ORDERS)] == front
    assert om.replan(om.read("left.csv"), "monday.json", "tt", now=4).value == 0
    running = om.read("left.csv").replace(processing=[4, 5, 2], start=6)
    assert om.io.read_plan("tuesday.json", running).value("tt") == 8


@pytest.mark.parametrize("journal", ["solve.jsonl", "mixed/journal.jsonl", "study/journal.jsonl"])
def test_a_journal_resumes(stored, journal):
    before, results = Path(journal).read_bytes(), document("results.json")["results"]
    done, rows = stored(command(journal.partition("/")[0])), before.count(b"\n") - 1
    assert f"{rows} of {rows} rows are from an earlier run" in done.output
    assert (Path(journal).read_bytes(), document("results.json")["results"]) == (before, results)


def test_the_draws_of_two_releases_are_never_mixed(stored):
    before = Path("mixed/journal.jsonl").read_bytes()
    longer = command("mixed").replace("--instances 3", "--instances 4")
    first, again = stored(longer), stored(longer)
    assert json.loads(first.stdout)["instances"] == 4
    assert "from an earlier run" not in first.output
    assert "4 of 4 rows are from an earlier run" in again.output
    assert Path("mixed/journal.jsonl").read_bytes() == before


def test_a_batch_resumes(stored):
    before = Path("batch.jsonl").read_bytes()
    assert (program.batch(), Path("batch.jsonl").read_bytes()) == ([{"task": "a", "x": 1}], before)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="it holds a digest of 3.11's bytecode")
def test_a_comparison_runs_only_the_users_function_again(stored, monkeypatch):
    """Its row does not say which names and constants it had."""
    monkeypatch.setattr(program.by_due_date, "__module__", "__main__")
    before = Path("compare.jsonl").read_text()
    assert [row["value"] for row in program.compare().rows] == [0, 7]
    added = Path("compare.jsonl").read_text().removeprefix(before)
    assert json.loads(added)["row"]["task"] == "1/1"
