"""A search for larger integrality gaps: change a number or drop a job, and keep what is no worse.

A step costs one LP, and one exact solve if the LP's solution is fractional.
"""

from random import Random
from typing import Any

from onemachine.batch.worker import Row
from onemachine.problem.instance import Instance
from onemachine.studies.grid import Draw
from onemachine.studies.integrality import GENERAL, OBJECTIVE, measure, special_case

FIELDS = ("release", "due", "weight", "processing")
DROP_SHARE = 0.1
# Two jobs are the fewest with a gap.
FEWEST_JOBS = 2

Fields = dict[str, list[int]]


def badness(row: Row) -> tuple[float, bool]:
    """Rank rows by gap. Without one, a fractional solution is the nearer to having it."""
    return (row["gap"], not row["solution_integral"]) if row["decided"] else (-1.0, False)


def climb(
    draw: Draw, steps: int, time_limit: float | None, method: str, starts: str = "early"
) -> Row:
    """Return the worst instance found from this one. It stays within its special case."""
    instance, rng = draw.instance(), Random(draw.name)
    fields: Fields = {name: getattr(instance, name).tolist() for name in FIELDS}
    (best,) = measure(instance, OBJECTIVE, time_limit, method, starts)
    case = best["case"]
    for _ in range(steps):
        changed = _neighbour(rng, fields)
        candidate = from_fields(changed)
        if changed == fields or case not in (GENERAL, special_case(candidate)):
            continue
        (row,) = measure(candidate, OBJECTIVE, time_limit, method, starts)
        if row["decided"] and badness(row) >= badness(best):
            fields, best = changed, row
    return {"fields": fields, "row": best}


def from_fields(fields: dict[str, Any]) -> Instance:
    return Instance(**fields)


def _neighbour(rng: Random, fields: Fields) -> Fields:
    n = len(fields["processing"])
    job = rng.randrange(n)
    if n > FEWEST_JOBS and rng.random() < DROP_SHARE:
        return {name: values[:job] + values[job + 1 :] for name, values in fields.items()}
    name = rng.choice(FIELDS[:3])
    values, weight = list(fields[name]), name == "weight"
    reach = values[job] // 2 + 1 if weight else fields["processing"][job] * rng.choice((1, 1, 3))
    values[job] = max(values[job] + rng.choice((-1, 1)) * rng.randint(1, reach), int(weight))
    return fields | {name: values}
