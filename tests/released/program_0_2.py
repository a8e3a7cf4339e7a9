"""A user's program, written against 0.2.0, with the names and flags that it added.

Run by 0.2.0 in an empty folder, it printed `program_0_2.txt` and wrote the files in `0.2.0`.
"""

import json
import pickle
import shlex
from datetime import date, datetime
from pathlib import Path

from typer.testing import CliRunner

import onemachine as om
from onemachine.cli.app import app

SHOP = om.Instance(
    names=["gate", "rack", "=tray", "lamp"],
    processing=[90, 45.5, 300, 60],
    release=[0, 30, None, 0],
    due=[200, 80, None, 1600],
    weight=[1, 2.5, 1, 3],
    earliness_weight=[1, 0, 1, 2],
    deadline=[None, None, 3300, None],
    fixed_start=[None, None, None, 1500],
    family=["red", "white", "red", "grey"],
    setup=20,
    changeovers={"red": {"white": 45}, "white": {"red": 10, "grey": 5}},
    loaded="white",
    breaks=[(240, 270), date(2027, 3, 4)],
    shifts="Mon-Fri 06:00-14:00",
    pausable=[True, False, True, True],
    precedences=[("rack", "=tray")],
    calendar=om.Calendar(origin=datetime(2027, 3, 1, 6), unit="minutes"),
)
HARD = om.Instance(
    processing=[3, 5, 2, 4], release=[0, 1, 6, 2], due=[4, 6, 8, None], weight=[2, 1, 4, 1],
    deadline=[None, 12, None, 20],
)  # fmt: skip
STUCK = om.Instance(processing=[3, 5], due=5, deadline=[4, 7])


def show(label, *values):
    print(f"{label}:", *(x.tolist() if hasattr(x, "tolist") else x for x in values))


def instances():
    show("jobs", SHOP.deadline, SHOP.fixed_start, SHOP.family, SHOP.setup, SHOP.pausable)
    show("machine", SHOP.changeovers, SHOP.loaded, SHOP.breaks, SHOP.shifts, SHOP.earliness_weight)
    early = om.Schedule.from_order(SHOP, [1, 0, 2, 3])
    show("schedule", early.start, early.end, early.setup, early.value("twt + 2*total-setup"))
    show("rules", [list(map(str, row.rules)) for row in om.methods("twt")[:1]])


def solving():
    for goal in ("twt", "lmax", "cmax", "wu", "et", "total-setup", {"twt": 1, "total-setup": 5}):
        show(goal, *((result := om.solve(SHOP, goal)).status, result.value, result.bound))
    staged = om.solve(SHOP, "lmax", then=["total-setup", "twt"])
    show(
        "stages",
        isinstance(staged.stages[0], om.Stage),
        [(x.objective, x.value) for x in staged.stages],
    )
    penalty = om.SumPenalty(lambda job, end: abs(end - 5 * job), wait_until=15)
    show("penalty", om.solve(HARD, penalty).value)
    stuck = om.solve(STUCK)
    show("infeasible", stuck.status, stuck.critical_jobs, stuck.shortfall)
    show("bounds", om.bound(SHOP, "lmax", "levels") <= staged.value, om.bound(HARD, "twt", "lp"))


def files():
    for suffix in ("csv", "xlsx", "json"):
        om.io.write_instance(SHOP, f"shop.{suffix}")
        om.io.write_plan(om.Schedule.from_order(SHOP, [1, 0, 2, 3]), f"plan.{suffix}")
        show(suffix, om.read(f"shop.{suffix}") == SHOP, om.io.read_plan(f"plan.{suffix}", SHOP).end)
    om.io.write_instance(HARD, "hard.json")
    om.io.write_instance(STUCK, "stuck.json")
    for suffix in ("csv", "xlsx"):
        result = om.solve(om.read(f"shop.{suffix}"), "twt")
        Path(f"result-{suffix}.pickle").write_bytes(pickle.dumps(result))
    Path("orders.csv").write_text(ORDERS)
    Path("changes.csv").write_text("from,to,minutes\nred,white,45\nwhite,red,10\n")
    options = {"changeovers": "changes.csv", "loaded": "red", "shifts": "Mon-Fri 06:00-14:00"}
    options |= {"breaks": ["2027-03-01 08:00/2027-03-01 08:30"], "pausable": False}
    jobs = om.read("orders.csv", where="Line=A", hidden_rows="keep", start="2027-03-01", **options)
    show("options", om.solve(jobs, "twt").value)


ORDERS = """Job,Line,Colour,Duration (min),Due
a,A,red,90,2027-03-01 08:00
b,A,white,60,2027-03-01 09:00
c,B,red,30,2027-03-01 07:00
"""
COMMANDS = """
example example.xlsx |
solve example.xlsx --objective twt --plot page.html --json | status value
solve orders.csv --where Line=A --hidden-rows skip --changeovers changes.csv --loaded red \
    --shifts 'Mon-Fri 06:00-14:00' --break '2027-03-01 08:00/2027-03-01 08:30' \
    --start '2027-03-01 06:00' --objective 'twt + 2*total-setup' --then cmax --json | status value
solve shop.xlsx --objective et --output waits.json --json | status value
pareto shop.json --output front.json --json | complete
check shop.csv plan.xlsx --objective twt --json | feasible value optimum
certify hard.json --objective twt --output tardiness.json |
certify hard.json --output lateness.json |
certify stuck.json --output infeasible.json |
solve shop.json hard.json --objective twt --workers 1 --journal solve.jsonl --output results.json |
validate --instances 12 --workers 1 --output mixed --json | ok instances
study bounds --generator weighted --jobs 4 --seeds 2 --workers 1 --output study |
"""


def command_line(commands=COMMANDS):
    for line in commands.strip().splitlines():
        command, keys = line.split("|")
        result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
        answer = json.loads(result.stdout) if keys else {}
        show(" ".join(command.split()), result.exit_code, *(answer[key] for key in keys.split()))


if __name__ == "__main__":
    for part in (instances, solving, files, command_line):
        part()
