"""What a user has done to a CP-SAT model since it was built."""

import re
from typing import Any

from ortools.sat.python.cp_model_helper import FlatIntExpr

from onemachine.models.cp_sat.native import AsBuilt, CpSatModel
from onemachine.models.cp_sat.objective import LinearObjective
from onemachine.problem.errors import InputError
from onemachine.problem.objective import Objective

# In the text of a constraint of any kind, the fields that hold a variable or an interval.
REFERENCE = re.compile(r"\b(vars|\w*literals?|intervals): (-?\d+)")


class ModelObjective(Objective):
    """The objective that a model has now. Its values are the model's, over `scale`."""

    def __init__(self, built: CpSatModel, as_built: AsBuilt) -> None:
        if cause := built.model.validate():
            raise InputError(
                f"CP-SAT refuses the model: {cause.splitlines()[0][:200]}; "
                "correct what was added to it"
            )
        self.linear = LinearObjective.of(built.model)
        if not self.linear.exact:
            raise InputError(
                "the model's objective needs whole coefficients and a constant below 2^53, or no "
                "proof is exact; multiply it by a power of ten, or leave out the constant"
            )
        self.unchanged = self.linear == as_built.objective
        self.name = as_built.builder.run.objective.name if self.unchanged else "custom"
        self.maximise = self.linear.sign < 0
        self._scale = built.value_scale if self.unchanged else 1

    def scale(self, instance: Any, time_scale: int | None = None) -> int:
        return self._scale


def named_jobs(built: CpSatModel, as_built: AsBuilt) -> list[int]:
    """Return the jobs whose times or intervals the added constraints name. It guides the repair."""
    variables = {literal.index: job for job, literal in built.runs.items()}
    for job, times in enumerate(zip(built.start, built.end)):
        variables.update((x.index, job) for time in times for x in FlatIntExpr(time).vars)
    intervals = {interval.index: job for job, interval in enumerate(built.interval)}
    constraints, found = built.model.proto.constraints, set()
    for k in range(as_built.constraints, len(constraints)):
        for field, text in REFERENCE.findall(str(constraints[k])):
            index = max(int(text), ~int(text))  # A negated literal is the complement of its index.
            found.add((intervals if field == "intervals" else variables).get(index))
    return sorted(job for job in found if job is not None)
