"""`pareto`: read the arguments, run a method for fronts, and make the answer."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from onemachine.control.fronts import FrontRun
from onemachine.control.run import DEFAULT_MEMORY_LIMIT, Settings
from onemachine.problem.instance import (
    Instance,
    integers,
    require_instance,
    with_data,
)
from onemachine.problem.result import (
    DEFAULT_PAIR,
    Front,
    Point,
    PointOfPair,
)
from onemachine.problem.schedule import Schedule
from onemachine.solving.api import Goal
from onemachine.solving.fronts import REPEATING, repeat_solves
from onemachine.solving.limits import (
    assumption_of,
    read_pair,
)
from onemachine.solving.running import choose, execute, plain_order


def pareto(
    instance: Instance,
    method: str = "auto",
    *,
    objectives: Sequence[Goal] | None = None,
    time_limit: float | None = None,
    warm_start: Any = None,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
) -> Front:
    """Return the schedules that no other beats in both of two objectives.

    `objectives` are any two built-in ones that are minimised, by default makespan and maximum
    lateness. The other arguments are those of `solve`.
    """
    require_instance(instance)
    settings = Settings(time_limit, seed, threads, memory_limit=memory_limit).checked()
    goals = read_pair(DEFAULT_PAIR if objectives is None else objectives)
    names = goals[0].name, goals[1].name
    keywords = ("objectives",) * (names != DEFAULT_PAIR)
    run = FrontRun(
        with_data(instance, replace(integers(instance), keywords=keywords)), goals, settings
    )
    chosen = choose(run, "front", method)
    run.begin_from(warm_start)
    if len(instance) and chosen.name in REPEATING:
        repeat_solves(run, chosen)
    elif len(instance):
        execute(run, chosen)
    if not (run.kept or run.complete) and run.admits(order := plain_order(run)):
        run.offer(order)
    complete, point = run.complete or not len(instance), PointOfPair if keywords else Point
    points = tuple(
        point(
            run.sides[0].to_user(first),
            run.sides[1].to_user(second),
            Schedule(instance, order, end, run.data.time_scale),
        )
        for (first, second), order, end in run.kept
    )
    outcome = points, complete, run.seconds, run.stats, run.interrupted
    return Front(instance, chosen.name, *outcome, names, assumption_of(instance, goals))
