"""The calls of `onemachine compile`: the table of methods, run on small instances.

Together they reach every compiled function, and a test names any that they miss.
"""

from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from onemachine import models
from onemachine.bounds.dual import solve_dual
from onemachine.compiled.rng import new_rng
from onemachine.compiled.shop import make_shop
from onemachine.compiled.windows import numbered
from onemachine.control.run import Run, Settings, new_meter
from onemachine.control.shortcuts import without_shortcuts
from onemachine.engines.lagrangian.grid import make_grid
from onemachine.engines.lagrangian.time_graph import TimeGraph
from onemachine.engines.shop.nearby_orders import nearby_schedule
from onemachine.engines.shop.relaxation import make_setup_graph
from onemachine.engines.shop.sums import Sum
from onemachine.heuristics.covering import covering_order
from onemachine.heuristics.repacking import repacked_order
from onemachine.problem.errors import NotApplicableError
from onemachine.problem.instance import Instance, integers
from onemachine.problem.objectives import OBJECTIVES
from onemachine.replanning.api import replan
from onemachine.solving import api
from onemachine.solving.bounds import find_bound
from onemachine.solving.pareto import pareto
from onemachine.solving.table import TABLE, UNNAMED, Method, methods
from onemachine.studies.generators import generate
from onemachine.validate.certificates.certifying import certify

# Every sample takes far less. This only bounds a method that one of them does not suit.
SECONDS = 10.0


def for_every_method() -> list[Instance]:
    return [
        generate("pareto", 6),
        generate("type-e", 6),
        generate("equal-stated", 7),
        generate("equal-agreeable", 6),
        generate("weighted", 8),
        generate("shop", 7),
        Instance(processing=[4, 2, 6, 3, 5], due=[9, 10, 6, 11, 8]),
    ]


def for_one_engine() -> list[tuple[str, Instance]]:
    """Instances hard enough for the late stages of an objective's default method."""
    lengths = generate("weighted", 20).processing
    one_due_date = Instance(processing=lengths, weight=lengths, due=lengths.sum() // 4)
    due = 20_000 * np.arange(len(lengths))
    return [
        ("weighted-completion + rejection-cost", Instance(processing=lengths, rejection_cost=99)),
        ("weighted-completion", Instance(processing=lengths, weight=lengths, deadline=400 + due)),
        ("weighted-late-jobs", Instance(processing=1, due=lengths % 7)),
        ("earliness-tardiness", one_due_date),
        ("earliness-tardiness", generate("weighted", 20)),
        ("max-lateness", generate("type-n", 60).replace(precedences=[(0, 1, 5)])),
        ("max-lateness", generate("type-n", 60)),
        ("max-lateness", generate("type-e", 60)),
        ("weighted-late-jobs", generate("weighted", 20, beta=0.05)),
        ("weighted-tardiness", generate("weighted", 50)),
        (
            "weighted-tardiness",
            Instance(processing=1000 * lengths + 1, weight=lengths % 7, due=due),
        ),
        ("weighted-tardiness", generate("shop", 22)),
    ]


def calls() -> Iterator[Callable[[], object]]:
    # References have no compiled code, and these objectives have none of their own.
    left_out = ("max-penalty", "rejection-cost", "changeover-cost", *UNNAMED)
    ours = [row for row in TABLE if not row.reference and row.objective not in left_out]
    for instance in for_every_method():
        for row in ours:
            if row.applies(instance):
                yield partial(_run, row, instance, nullcontext)
                yield partial(_run, row, instance, without_shortcuts)
    for objective, instance in for_one_engine():
        default = next(row for row in methods(objective) if row.applies(instance))
        yield partial(_run, replace(default, objective=objective), instance, nullcontext)
    yield partial(api.solve, generate("weighted", 14, beta=0.05), "twt", "time-indexed")
    yield partial(replan, shop := generate("shop", 12), shop.names, "twt", max_moves=1)
    yield partial(pareto, shop, objectives=("twt", "total-setup"))
    yield _pairs_of_a_shop
    yield _own_setups_and_constraints
    yield _proofs
    yield _steps_out_of_reach


def _run(method: Method, instance: Instance, context: Callable[[], Any]) -> None:
    result: Any = None
    with context(), suppress(NotApplicableError):
        if method.kind == "front":
            result = pareto(instance, method.name, time_limit=SECONDS)
        elif method.kind == "bound":
            find_bound(instance, method.objective, method.name, Settings(SECONDS))
        else:
            result = api.solve(instance, method.objective, method.name, time_limit=SECONDS)
    if getattr(result, "interrupted", False):
        raise KeyboardInterrupt


def _proofs() -> None:
    """The proof for the sum takes every kind of step."""
    for objective, instance in (
        ("max-lateness", generate("type-n", 60)),
        ("weighted-tardiness", generate("weighted", 30, alpha=0.5, beta=0.5)),
    ):
        certify(instance, api.solve(instance, objective))


def _pairs_of_a_shop() -> None:
    """On few jobs, a beam closes the gap before this graph is built."""
    run = Run(generate("shop", 7), OBJECTIVES["weighted-tardiness"])
    goal = Sum(run)
    if found := make_setup_graph(run, goal.work, goal.terms, 10**5, goal.pairs):
        found[1].pairs(np.zeros(len(found[0].members), np.int64), 0, 10**6, run.meter)


def _own_setups_and_constraints() -> None:
    setups = np.arange(25).reshape(5, 5) * (1 - np.eye(5, dtype=int))
    jobs = Instance(processing=[4, 2, 6, 3, 5], due=9, changeovers=setups)
    api.solve(jobs, "twt", "local-search")
    built = models.cp_sat_model(jobs, "twt", horizon=200)
    built.model.add(sum(built.start) >= 200)
    built.solve(time_limit=SECONDS)


def _steps_out_of_reach() -> None:
    """Call what no method of the table needs on a small instance."""
    gaps = Instance(release=[0, 4], processing=[3, 1], due=[9, 5])
    solve_dual(gaps, barred=[])
    repacked_order(numbered(integers(gaps).jobs, None), np.arange(2), 1, new_rng(0), new_meter())
    full = numbered(integers(Instance(release=[0, 3], processing=[3, 1], due=[4, 4])).jobs, None)
    covering_order(full, 10**8, np.random.default_rng(0), new_meter())
    two = Run(gaps, OBJECTIVES["weighted-tardiness"])
    nearby_schedule(two, make_shop(two.data.work, Sum(two).terms), np.arange(2), 2, 10)
    if found := make_grid(jobs := integers(gaps).jobs, jobs.horizon, 1, 100):
        TimeGraph.build(found[0], 1).by_reduced_costs(np.zeros(2, np.int64), 1)
