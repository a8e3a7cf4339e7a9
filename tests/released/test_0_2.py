"""What 0.2.0 exported, printed and wrote must hold in every later release."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

import onemachine as om
from tests.released.interface import interface
from tests.released.program_0_2 import COMMANDS, HARD, SHOP, STUCK
from tests.support import optimum

RELEASED = Path(__file__).parent


@pytest.fixture
def stored(cli, tmp_path):
    shutil.copytree(RELEASED / "0.2.0", tmp_path, dirs_exist_ok=True)
    return cli


def test_every_name_argument_and_flag_is_still_there():
    assert not {*(RELEASED / "interface_0_2.txt").read_text().splitlines()} - interface()


def test_a_program_prints_what_it_did(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(RELEASED / "program_0_2.py"), run_name="__main__")
    expected = (RELEASED / "program_0_2.txt").read_text(encoding="utf-8")
    # The default method honours more rules than it did.
    later = ", 'setups that wait for a release', 'lags', 'forbidden successions'"
    output = capsys.readouterr().out.replace(later, "")
    assert output.splitlines() == expected.splitlines()


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_shops_and_plans_in_each_format(stored, suffix):
    assert om.read(f"shop.{suffix}") == SHOP
    assert om.io.read_plan(f"plan.{suffix}", SHOP).order.tolist() == [1, 0, 2, 3]


def test_fronts_certificates_and_a_plan_that_waits(stored):
    assert om.validate.verify(HARD, "lateness.json") == optimum(HARD)
    assert om.validate.verify(HARD, "tardiness.json") == optimum(HARD, "twt")
    assert om.validate.verify(STUCK, "infeasible.json") is None
    assert om.io.read_plan("waits.json", SHOP).value("et") == om.solve(SHOP, "et", "cp-sat").value
    assert stored("pareto shop.json --output new.json").exit_code == 0
    new, old = (json.loads(Path(x).read_text())["points"] for x in ("new.json", "front.json"))
    assert [x["makespan"] for x in new] == [x["makespan"] for x in old]


@pytest.mark.parametrize("journal", ["solve.jsonl", "mixed/journal.jsonl", "study/journal.jsonl"])
def test_a_journal_resumes(stored, journal):
    mark = f" {journal.partition('/')[0]} "
    (line,) = (line for line in COMMANDS.splitlines() if mark in line)
    before = Path(journal).read_bytes()
    result, rows = stored(line.partition("|")[0]), before.count(b"\n") - 1
    assert f"{rows} of {rows} rows are from an earlier run" in result.output
    assert Path(journal).read_bytes() == before
