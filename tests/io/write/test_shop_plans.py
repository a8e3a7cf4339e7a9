"""Writing shops and their plans, and reading both back."""

import csv
import json
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

import onemachine as om
from onemachine.problem.instance import integers
from tests.support import cases, random_shop

SUFFIXES = ("csv", "tsv", "xlsx", "json")
MONDAY = datetime(2027, 3, 1)
HOURS = om.Calendar(datetime(2027, 3, 26), "hours", ZoneInfo("Europe/Berlin"))
SHOPS = [
    {"deadline": [None, 9.5, None]},
    {"family": ["=a", None, "007"]},
    {"pausable": [True, False, True], "earliness_weight": [0.5, 0, 2]},
    {"family": ["1", "2", "1"], "setup": [0.25, None, 1], "loaded": "3", "start": 2},
    {"changeovers": [[0, 1, 2], [3, 0, 4.5], [5, 6, 0]], "names": ["a", "a", "[Shifts]"]},
    {"changeovers": [[None, 1, None], [3, 0, 4], [5, 6, 0]], "family": list("aba"), "setup": 2},
    {"changeovers": {"a": {"b": 1}}, "names": list("abc"), "setup": 2, "loaded": "a"},
    {"calendar": HOURS, "shifts": "Mon-Fri 22:00-06:30", "release": 7, "start": 5},
    {"calendar": HOURS, "shifts": [(0, 24), (48.5, 90)], "fixed_start": [None, 50, None]},
    {"calendar": om.Calendar(MONDAY, "days"), "shifts": "Mon 06:00-18:00", "breaks": [(7, 8)]},
    {"calendar": om.Calendar(MONDAY, dated=False), "breaks": [(2, 1500)], "deadline": 1600},
]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_field_is_read_back(tmp_path, suffix):
    shops = [om.Instance(processing=[1, 2.5, 3], due=[4, None, 6], **shop) for shop in SHOPS]
    for shop in (*shops, *map(random_shop, range(25))):
        om.io.write_instance(shop, file := tmp_path / f"shop.{suffix}")
        back = om.read(file, strict=True)
        assert (back, back.loaded, back.shifts) == (shop, shop.loaded, shop.shifts)


def test_generate_gives_the_same_shop_in_every_way(cli):
    cli("generate shop --jobs 20 --output one.json")
    cli("generate shop --jobs 20 --output one.csv")
    cli("generate shop --jobs 20 --count 1 --output many")
    Path("printed.csv").write_text(cli("generate shop --jobs 20").stdout)
    shop = om.read("one.json")
    assert integers(shop).in_force
    assert [om.read(x) for x in ("one.csv", "printed.csv", *Path("many").iterdir())] == [shop] * 3


@pytest.fixture
def paused():
    """a is set up in 0-2 and runs 2-4 and 6-7. b is set up in 7-8 and 10-11, and runs 11-12."""
    jobs = om.Instance(names=["a", "b"], processing=[3, 1], setup=2, breaks=[(4, 6), (8, 10)])
    return om.Schedule.from_order(jobs, [0, 1])


def test_a_plan_shows_each_setup_and_pause(tmp_path, paused):
    om.io.write_plan(paused, tmp_path / "plan.csv")
    rows = csv.DictReader((tmp_path / "plan.csv").read_text().splitlines())
    keys = ("setup start", "setup end", "setup taken", "start", "end", "pauses")
    assert [[row[key] for key in keys] for row in rows] == [
        ["0", "2", "2", "2", "7", "4 to 6"],
        ["7", "11", "2", "11", "12", "8 to 10 (in setup)"],
    ]
    om.io.write_plan(paused, tmp_path / "plan.json")
    a, b = json.loads((tmp_path / "plan.json").read_text())["schedule"]
    assert (a["pauses"], b["setup_pauses"], b["setup_start"]) == ([[4, 6]], [[8, 10]], 7)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_plans_are_read_back(tmp_path, paused, suffix):
    om.io.write_plan(paused, file := tmp_path / f"plan.{suffix}")
    assert om.io.read_plan(file, paused.instance) == paused


def test_ends_become_starts_in_working_time(tmp_path, paused):
    (file := tmp_path / "plan.csv").write_text("job,end\nb,12\na,7\n")
    assert om.io.read_plan(file, paused.instance) == paused
    file.write_text("job,end\nb,14\na,9\n")
    with pytest.raises(om.InputError, match='"a" ends while the machine stands'):
        om.io.read_plan(file, paused.instance)


def test_json_says_why_nothing_fits_and_gives_the_stages(cli):
    jobs = "job,p,d,latest end\na,3,1,4\nb,3,1,{}"
    failed = json.loads(cli("solve - --json", jobs.format(4)).stdout)
    assert (failed["shortfall"], "a and b" in failed["reason"]) == (2, True)
    done = json.loads(cli("solve - --json --objective lmax --then makespan", jobs.format(9)).stdout)
    assert [stage["value"] for stage in done["stages"]] == [5, 6] and "reason" not in done


def test_side_files_are_never_overwritten(cli):
    file = "examples/shop/shifts.csv"
    flags = f"examples/shop/orders.csv --start 2027-03-01 --shifts {file}"
    before = Path(file).read_text()
    for command in ("solve", "pareto", "export", "certify"):
        assert "never overwritten" in cli(f"{command} {flags} --output {file}").stderr
    jobs = om.read("examples/workshop.csv", shifts=file)
    with pytest.raises(om.InputError, match="never overwritten"):
        om.io.write_plan(om.Schedule.from_order(jobs, range(10)), file)
    assert Path(file).read_text() == before


def test_the_example_is_one_shop_as_a_workbook_and_as_files(cli):
    assert [cli("example shop.xlsx").exit_code for _ in range(2)] == [0, 2]
    tables = {kind: f"examples/shop/{kind}.csv" for kind in ("changeovers", "shifts", "breaks")}
    files = om.read("examples/shop/orders.csv", start="2027-03-01 06:00", loaded="white", **tables)
    assert om.read("shop.xlsx") == files
    assert "optimal" in cli("solve shop.xlsx --objective twt --output plan.xlsx").stdout
    checked = cli("check shop.xlsx plan.xlsx --objective twt")
    assert "It is optimal" in checked.stdout and "warning" not in checked.stderr


@pytest.mark.parametrize("case", cases("shop-weeks")[:4], ids=lambda case: case["name"])
def test_a_week_is_proved_from_files_with_dates(cli, case):
    def moment(minutes):
        return "" if minutes is None else MONDAY + timedelta(minutes=minutes)

    def write(name, rows):
        with open(name, "w", newline="") as file:
            csv.writer(file).writerows(rows)

    jobs = case["jobs"]
    columns = {"Minutes": jobs["processing"]}
    columns |= {key: jobs[key] for key in ("weight", "family", "pausable")}
    columns |= {key: list(map(moment, jobs[key])) for key in ("release", "due", "deadline")}
    write("orders.csv", [columns, *zip(*columns.values())])
    pairs = [(a, b, x) for a, row in jobs["changeovers"].items() for b, x in row.items()]
    write("changeovers.csv", [("from", "to", "time"), *pairs])
    work = [(a, b) for (_, a), (b, _) in zip(jobs["breaks"], jobs["breaks"][1:]) if a < 7 * 1440]
    shifts = "; ".join(f"{moment(a):%a %H:%M}-{moment(b):%H:%M}" for a, b in work)
    flags = f"--shifts '{shifts}' --changeovers changeovers.csv --loaded {jobs['loaded']}"
    flags += f" --start 2027-03-01 --objective {case['objective']}"
    done = cli(f"solve orders.csv {flags} --output plan.csv --json")
    assert [json.loads(done.stdout)[key] for key in ("status", "value")] == [
        "optimal",
        case["optimum"],
    ]
    checked = cli(f"check orders.csv plan.csv {flags} --time-limit 0")
    assert f"feasible, with {case['objective']} {case['optimum']}" in checked.stdout
