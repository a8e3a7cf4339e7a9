"""`bound`: a lower bound by one named method, with no schedule."""

import math
from typing import Any

from onemachine.control.run import DEFAULT_MEMORY_LIMIT, Run, Settings
from onemachine.problem.errors import warn
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import (
    Instance,
    require_instance,
)
from onemachine.solving.api import Goal
from onemachine.solving.running import choose, execute


def bound(
    instance: Instance,
    objective: Goal = "max-lateness",
    method: str = "auto",
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    **options: Any,
) -> float:
    """Return a lower bound on the optimum; infinity if it shows that nothing fits.

    If a limit cuts it short, it is a weaker one, still valid, and there is a warning.
    """
    settings = Settings(time_limit, 0, threads, memory_limit=memory_limit, options=options)
    value, name, limit = find_bound(instance, objective, method, settings)
    if limit:
        warn(f"{limit} cut the bound {name!r} short: it is valid, but may be far too low")
    return value


def find_bound(
    instance: Instance, objective: Goal, method: str, settings: Settings
) -> tuple[float, str, str | None]:
    """Return the bound, its method, and the limit that cut it short, if one did."""
    require_instance(instance)
    run = Run(instance, find_objective(objective), settings.checked())
    chosen = choose(run, "bound", method)
    if len(instance):
        execute(run, chosen)
    if run.interrupted:
        raise KeyboardInterrupt
    if run.infeasible:
        return math.inf, chosen.name, None
    value = run.objective.trivial_bound(run.jobs) if run.bound is None else run.bound
    return (
        run.to_user(value),
        chosen.name,
        "time_limit" if run.stopped else run.stats.get("stopped_by"),
    )
