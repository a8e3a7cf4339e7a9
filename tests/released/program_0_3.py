"""A user's program, written against 0.3.0, with the names and flags that it added.

Run by 0.3.0 in an empty folder, it printed `program_0_3.txt` and wrote the files in `0.3.0`.
"""

from datetime import datetime
from pathlib import Path

import onemachine as om
from tests.released.program_0_2 import HARD, STUCK, command_line, show

ORDERS = om.Instance(
    names=["gate", "rack", "=tray", "lamp"],
    processing=[90, 45.5, 60, 200],
    release=[0, 0, 100, None],
    due=[480, 30, 1500, 250],
    weight=[1, 2, 1, 3],
    family=["red", "white", "red", "grey"],
    setup=10,
    loaded="grey",
    shifts="Mon-Fri 06:00-14:00",
    rejection_cost=[None, 25, 250, None],
    changeover_costs={
        "red": {"white": 80, "grey": 5},
        "white": {"red": 15, "grey": 7},
        "grey": {"red": 3, "white": 40},
    },
    setup_after_release=True,
    precedences=[("gate", "=tray", 240)],
    calendar=om.Calendar(origin=datetime(2027, 3, 1, 6), unit="minutes"),
)
GOAL = "twt + rejection-cost + changeover-cost"
WEEK = om.Instance(processing=[4, 3, 5, 2], due=[4, 7, 12, 14], names=["A", "B", "C", "D"])


def by_due_date(jobs):
    return jobs.due.argsort()


def orders():
    show("fields", ORDERS.rejection_cost, ORDERS.precedences, ORDERS.lags)
    result = om.solve(ORDERS, GOAL)
    show("orders", result.status, result.value, result.schedule.rejected, result.schedule.start)
    show("copies", ORDERS.subset(["gate", "lamp"]).names, ORDERS.replace(weight=2).weight)
    for suffix in ("csv", "xlsx", "json"):
        om.io.write_instance(ORDERS, f"orders.{suffix}")
        om.io.write_plan(result, f"plan.{suffix}")
        same = om.read(f"orders.{suffix}", strict=True) == ORDERS
        show(suffix, same, om.io.read_plan(f"plan.{suffix}", ORDERS).value(GOAL))


def replanning():
    monday, left = om.solve(WEEK, "tt"), WEEK.subset(["B", "C", "D"])
    tuesday = om.replan(left, monday, "tt", now=6, running=("B", 4), max_moves=1)
    show("replan", isinstance(tuesday, om.Replan), tuesday.unchanged_value, tuesday.value)
    show("changes", [(change.job, change.kind) for change in tuesday.changes])
    om.io.write_plan(monday, "monday.json")
    om.io.write_instance(left, "left.csv")


def models_and_studies():
    for name, jobs in (("hard", HARD), ("stuck", STUCK), ("week", WEEK)):
        om.io.write_instance(jobs, f"{name}.json")
    lp = om.models.solve_lp(WEEK.replace(due=5), "twt", formulation="linear-ordering")
    show("lp", lp.formulation, lp.rows > 0, lp.columns > 0)
    show("comparison", [[line[x] for x in ("heuristic", "optimal")] for line in compare().table])
    show("batch", batch())


def compare():
    heuristics = {"mine": by_due_date, "rule": "wspt"}
    return om.studies.compare(heuristics, [WEEK], "tt", workers=1, journal="compare.jsonl")


def batch():
    return om.studies.run_batch(dict, {"a": {"x": 1}}, workers=1, journal="batch.jsonl")


PRODUCTS = "Product,Minutes per piece\nbolt,2\nnut,0.5\n"
PIECES = "Job,Product,Quantity,Due (min)\na,bolt,10,25\nb,nut,20,10\n"
COMMANDS = f"""
solve pieces.csv --products products.csv --strict --objective tt --json | status value
check orders.xlsx plan.csv --objective '{GOAL}' --json | feasible value
replan left.csv monday.json --now 6 --running B=4 --freeze 0 --max-moves 1 --objective tt \
    --output tuesday.json --json | status value
compare week.json monday.json edd --objective tt --json |
pareto orders.json --output front.json --json | complete
certify hard.json --objective twt --output tardiness.json |
certify hard.json --output lateness.json |
certify stuck.json --output infeasible.json |
export hard.json --objective twt --formulation positional --output model.lp |
solve orders.json week.json --objective twt --workers 1 --journal solve.jsonl \
    --output results.json |
validate --objective lmax --jobs 3 --instances 3 --method hybrid --workers 1 --output mixed \
    --json | ok instances
study integrality --instances hard.json --formulation positional --workers 1 --output study |
"""

if __name__ == "__main__":
    for part in (orders, replanning, models_and_studies):
        part()
    Path("products.csv").write_text(PRODUCTS)
    Path("pieces.csv").write_text(PIECES)
    command_line(COMMANDS)
