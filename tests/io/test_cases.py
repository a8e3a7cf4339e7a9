"""Small files as planners have them. Each `cases.csv` gives their values, or allows a refusal."""

import csv
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from onemachine.cli.app import app

HERE = Path(__file__).parent
CASES = [
    row | {"folder": HERE / folder}
    for folder in ("cases", "shop/cases", "exports")
    for row in csv.DictReader((HERE / folder / "cases.csv").read_text("utf-8").splitlines())
]
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600}
# By file: a part of the question; the flags that it offers, or the edit that it asks for; and the
# value that follows, if the case has none.
ADVICE = {
    "order_per_component.csv": ("a row for each component", "--repeats merge"),
    "project_day_is_a_shift.csv": ("working days", "--day-hours 8"),
    "blank_release.csv": ("no start", '--start "2027-03-01 08:00"', "0"),
    "past_releases.csv": ("in the past", '--start "2026-11-02 00:00"', "0"),
    "cavities.csv": ("one cycle", '--column cavities="Cavities"'),
    # B takes 8 hours from 06:00, and is due at 08:00.
    "raw_export.csv": ("one machine", '--where "Press=P2"', "6 hours"),
    "shelf_life.csv": ("longest wait", '--ignore "Max wait (h)"', "0"),
    "allergens_dash.csv": ("write X", ("nuts,-,-", "nuts,-,X")),
    "forgotten_shop.csv": ("has setups", "--accept previous-shop", "0"),
    "grown.csv": ("still takes", ("--running A", "--running A=16h")),
    "three.csv": ("is not that by", '--ignore "start"', "0"),
    "dates_year_first_short.csv": ("year first", "--date-order ymd"),
    "clock_no_start.csv": ("times of day", "--start 08:00", "30 minutes"),
    "several_machines.csv": ("one machine", '--where "Machine=Lathe 1"', "0"),
    "priority_one_is_urgent.csv": ("--column rank=", ("weight=", "rank=")),
    "mould_is_family.csv": ("no setup between", '--column family="Mould"'),
    "due_minus_one.csv": ("leave the cell empty", (",-1", ",")),
    "material_available.csv": ("can start", '--column release="Material available"'),
}
# Only a new export can mend these.
CAUSES = {
    "due_week_header.csv": "weeks of the year",
    "dates_day_dot_month.csv": "looks like a date",
    "error_in_predecessors.xlsx": "cell D3",
    "error_column.xlsx": "#N/A",
    "formulas_uncalculated.xlsx": "never calculated",
    "formulas_all_zero.xlsx": "stored as 0",
    "side_sheet_formulas.xlsx": "stored as 0",
    "side_sheet_error.xlsx": "#N/A",
}


def solve(name, *arguments):
    return CliRunner().invoke(app, ["solve", str(HERE / "cases" / name), *arguments])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_file_gives_the_right_value_or_advice_that_leads_to_it(case, tmp_path, monkeypatch):
    def run(arguments):
        words = [case.get("command", "solve"), case["file"], *shlex.split(arguments)]
        return CliRunner().invoke(app, [*words, "--json", "--strict"])

    monkeypatch.chdir(case["folder"])
    done, expected, arguments = run(case["arguments"]), case["value"], case["arguments"]
    if done.exit_code or not expected:
        assert (done.exit_code, case["otherwise"]) == (2, "refusal"), done.output
        if case["file"] in CAUSES:
            assert CAUSES[case["file"]] in done.stderr
            return
        file = next(name for name in (case["file"], *arguments.split()) if name in ADVICE)
        cause, advice, *value = ADVICE[file]
        assert cause in done.stderr
        if isinstance(advice, str):
            assert advice in done.stderr
            arguments += f" {advice}"
        else:
            monkeypatch.chdir(shutil.copytree(case["folder"], tmp_path / "edited"))
            Path(file).write_text(Path(file).read_text().replace(*advice))
            arguments = arguments.replace(*advice)
        done, expected = run(arguments), value[0] if value else expected
    assert done.exit_code == 0, done.output
    value, _, unit = expected.partition(" ")
    found = json.loads(done.stdout)
    ratio = (
        SECONDS[re.search(r"Times [^.]*in (\w+)", done.stderr)[1]] / SECONDS[unit] if unit else 1
    )
    assert found["value"] * ratio == float(value)


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("clock_output.csv", r"A +08:00 +09:30 +09:00"),
        ("clock_past_midnight.csv", r"B +23:00 +01:00 \+1d +02:00 \+1d"),
        ("zone_dropped_in_plan.csv", r"A +2027-03-28 00:00\+01:00"),
        ("order_number_lost.csv", r"5002 +0 +2 .*\n5001"),
        ("blank_due.csv", r"B +3 +5\n"),
        ("error_in_predecessors.xlsx", "cell D3.*#REF!"),
    ],
)
def test_what_is_shown(name, pattern):
    assert re.search(pattern, solve(name, "--objective", "lmax").output)
