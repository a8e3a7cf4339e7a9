"""Penalties for code that runs compiled on a formula, and uncompiled on a user's function."""

from typing import Any, NamedTuple

import numpy as np

from onemachine.compiled.jit import INFINITY, specialised
from onemachine.control.run import Run
from onemachine.problem.numbers import Ints
from onemachine.problem.objectives import MaxPenalty


class Linear(NamedTuple):
    """The penalty ``w * max(end - d, floor)``."""

    d: Ints
    w: Ints
    floor: int


def penalty_of(run: Run) -> Any:
    if isinstance(run.objective, MaxPenalty):
        return run.objective.at
    if run.objective.weighted:
        return Linear(run.jobs.d, run.jobs.w, 0)
    return Linear(run.jobs.d, np.ones_like(run.jobs.d), -INFINITY)


@specialised
def penalty_at(penalty: Any, job: int, end: int) -> Any:
    return penalty(job, end)


@penalty_at.register(Linear)
def _linear_penalty_at(penalty: Linear, job: int, end: int) -> int:
    return penalty.w[job] * max(end - penalty.d[job], penalty.floor)
