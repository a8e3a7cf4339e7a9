"""`auto` beside CP-SAT over objectives, sizes and shapes: python -m benchmarks.sweep [--workers 2]

Each gets one thread and 10 s. Rows are saved in build/sweep as they finish.
"""

import math
from itertools import product
from typing import Any

import numpy as np

import onemachine as om
from benchmarks.common import main, table
from benchmarks.rows import saved, take_options
from benchmarks.shapes import drawn
from onemachine.control.plain import end_tries
from onemachine.studies import generate

LIMIT = 10
OBJECTIVES = ("lmax", "wtmax", "twt", "twc", "wu", "et")
SHAPES = ("plain", "releases", "fine times", "precedences", "shifts", "changeovers")
SIZES = (25, 100, 500)


def instance(shape: str, n: int) -> om.Instance:
    """All but "plain" have releases. The last two have deadlines, and the last has shifts too."""
    if shape == "changeovers":
        return generate("shop", n)
    longest, density = 100_000 if shape == "fine times" else 100, 2 / n * (shape == "precedences")
    jobs = drawn(n, 2, longest, shape != "plain", density)
    if shape != "shifts":
        return jobs
    fields = {name: getattr(jobs, name) for name in ("release", "processing", "due", "weight")}
    fields["breaks"] = [(day * 1440 + 960, (day + 1) * 1440) for day in range(n)]
    fields["due"], fields["release"] = jobs.due * 3 // 2, jobs.release * 3 // 2
    end = om.Schedule.from_order(om.Instance(**fields), np.argsort(jobs.release)).end
    return om.Instance(**fields, deadline=np.where(np.arange(n) % 10, np.inf, end + 500))


def measure(objective: str, shape: str, n: int, method: str) -> dict[str, Any]:
    end_tries()
    result = om.solve(instance(shape, n), objective, method, time_limit=LIMIT, threads=1)
    return {key: getattr(result, key) for key in ("value", "bound", "gap", "seconds")}


def rows_of(method: str) -> dict[tuple[str, str, int], dict[str, Any]]:
    cells = list(product(OBJECTIVES, SHAPES, SIZES))
    keys = ("objective", "shape", "n")
    tasks = {str(cell): dict(zip(keys, cell), method=method) for cell in cells}
    return dict(zip(cells, saved(method, measure, tasks)))


def sweep(_: None) -> None:
    """The proved gap in %, for 25, 100 and 500 jobs; 0 is a proof"""
    ours, theirs = rows_of("auto"), rows_of("cp-sat")

    def gaps(objective: str, shape: str) -> str:
        found = (100 * ours[objective, shape, n]["gap"] for n in SIZES)
        return ", ".join(f"{gap:.0f}" if gap >= 10 else f"{gap:.2g}" for gap in found)

    table(("", *SHAPES), ((x, *(gaps(x, shape) for shape in SHAPES)) for x in OBJECTIVES))
    lost = []
    for cell, own in ours.items():
        value, bound = (theirs[cell].get(key) for key in ("value", "bound"))
        value, bound = math.inf if value is None else value, -math.inf if bound is None else bound
        assert own["bound"] <= value and bound <= own["value"], f"wrong answer: {cell}"
        if value < own["value"] or bound > own["bound"]:
            lost.append((*cell, own["value"], value, own["bound"], bound))
    proofs = [sum(row.get("gap") == 0 for row in rows.values()) for rows in (ours, theirs)]
    print(f"\nProved, of {len(ours)}: {proofs[0]}; by CP-SAT: {proofs[1]}. It does better in:\n")
    table(("Objective", "Shape", "Jobs", "Our value", "CP-SAT's", "Our bound", "CP-SAT's"), lost)


if __name__ == "__main__":
    take_options("build/sweep")
    main([sweep], __doc__, data=False)
