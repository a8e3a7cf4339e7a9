"""Penalties for code that runs compiled on a formula, and uncompiled on a user's function."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from onemachine.compiled.jit import INFINITY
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


def penalty_at(penalty: Any, job: int, end: int) -> Any:
    return penalty(job, end)


@overload(penalty_at)
def _compiled_penalty_at(penalty, job, end):  # type: ignore[no-untyped-def]
    return lambda penalty, job, end: penalty.w[job] * max(end - penalty.d[job], penalty.floor)
