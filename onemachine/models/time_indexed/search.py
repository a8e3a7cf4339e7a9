"""The time-indexed ILP of 1|r_j, prec|Σ f_j(C_j). Exponential.

The LP comes first: its exact bound often proves its own rounding, and otherwise rules out most
arcs. If few are left, HiGHS's search closes the rest, and is believed only where a unit of cost is
far above its tolerances. Otherwise a branch and bound does, with an exact bound at every node.
"""

import math
from typing import Any

import numpy as np

from onemachine.control.run import Run
from onemachine.models import highs
from onemachine.models.shop import ShopModel
from onemachine.models.time_indexed.costs import LATE_JOBS, arc_costs, require_sum
from onemachine.models.time_indexed.duals import LARGEST_COST, NOISE, Duals, relax
from onemachine.models.time_indexed.grid import Grid
from onemachine.models.time_indexed.network import (
    BYTES_PER_COLUMN,
    Network,
    build_network,
    ends_of,
    require_room,
    starts_of,
)
from onemachine.problem.errors import SolverError
from onemachine.problem.numbers import Floats, Ints

# At this distance between bound and schedule, the tolerance is worth a hundredth of a unit.
TRUSTED_GAP = 10**6
TOLERANCE = 1e-8
SAFETY = 0.25
# With more columns, the simplex method stalls in HiGHS's search too.
MOST_FOR_HIGHS = 1500
# The orders that a step of `_shifted` compares, times their jobs.
MOST_CELLS = 300_000
SHARES = (0.5, 0.05, 0.25, 0.75, 0.95)


def run(run: Run) -> None:
    require_sum(run.objective)
    network = build_network(run, Grid())
    run.stats.update(columns=len(network.job) + network.sink, rows=network.n + network.sink)
    run.stats.update(nodes=0, exact_nodes=0)
    duals, flow, run.infeasible = relax(run, Duals(network))
    if run.infeasible:
        return
    run.prove(network.value(math.ceil(duals.bound)))
    _round(run, network, flow, is_thorough=True)
    if run.best is None and not run.stopped:
        _find_schedule(run, network)
    if not run.done:
        left = duals.within(network.cost_of(run.value))
        if left.network.flow.size > MOST_FOR_HIGHS or not _search_on_highs(run, left):
            _branch_and_bound(run, left)


def _find_schedule(run: Run, network: Network) -> None:
    """Solve the ILP without costs. All its numbers are 0 or ±1, so "infeasible" is believed."""
    require_room(run, network.flow.size, BYTES_PER_COLUMN)
    solver = network.flow.program(np.zeros(network.flow.size)).in_highs(relaxed=False)
    highs.set_options(solver, mip_feasibility_tolerance=TOLERANCE, **highs.INTERRUPTIBLE)
    run.infeasible = highs.solve(solver, run) == highs.Status.kInfeasible
    if not run.infeasible and (solution := solver.getSolution()).value_valid:
        _offer_arcs(run, network, network.flow.taken(np.array(solution.col_value)))
    if run.best is None and not run.done:
        raise SolverError("HiGHS failed on the ILP; please report this instance")


def _round(run: Run, network: Network, flow: Floats | None, is_thorough: bool) -> None:
    """Order the jobs by when each has had a share of its flow: by its α-point."""
    if flow is None:
        offer_order(run, np.lexsort((run.jobs.d, run.jobs.r)))
        return
    for share in SHARES:
        _offer_arcs(run, network, arcs := network.flow.taken(flow, share))
        is_worthwhile = is_thorough and network.flow.size > MOST_FOR_HIGHS and not run.done
        if is_worthwhile and len(order := network.order(arcs)):
            offer_order(run, _shifted(run, order))
        if run.closed:
            return


def _shifted(run: Run, order: Ints) -> Ints:
    """Shift or swap jobs while that lowers the cost. It heeds no rule but the jobs' windows."""
    shop, n = ShopModel(run), len(order)
    places, apart = np.arange(n), np.subtract.outer(np.arange(n), np.arange(n))
    a, b = (
        x[:, None] for x in np.nonzero((apart != 0) & (abs(apart) <= MOST_CELLS // (4 * n * n)))
    )
    shifts = np.where(
        places == b, a, places + ((a <= places) & (places < b)) - ((b < places) & (places <= a))
    )
    moves = np.vstack((places, shifts, np.where(places == a, b, np.where(places == b, a, places))))
    while not run.stopped:
        job = order[moves]
        busy = (shop.p + shop.setup)[job].cumsum(axis=1) - shop.p[job]
        begin = busy + np.maximum.accumulate(shop.earliest[job] - busy, axis=1).clip(shop.start)
        cost = arc_costs(run, shop, job, shop.real_end(begin, job), shop.setup[job]).sum(
            axis=1, dtype=float
        )
        best = np.lexsort((cost, (begin - shop.latest[job]).clip(0).sum(axis=1)))[0]
        if not best:
            break
        order = job[best]
    return order


def _offer_arcs(run: Run, network: Network, arcs: Ints) -> None:
    """Offer the order of these arcs, and their times if they fit together and waiting can pay."""
    if run.objective.waits and network.is_path(arcs):
        run.offer(network.order(arcs), ends_of(run, network, arcs))
    else:
        offer_order(run, network.order(arcs))


def offer_order(run: Run, order: Ints) -> None:
    """Offer a model's order if it counts, with the late jobs last where nothing forbids that."""
    if run.objective.family != LATE_JOBS or run.data.in_force or len(run.jobs.arcs):
        if run.admits(order := run.data.keeping_precedences(order)):
            run.offer(order)
        return
    r, p, d, _ = (column.tolist() for column in run.jobs.rpdw)
    time, on_time, late = run.jobs.start, [], []
    for job in order.tolist():
        if (end := max(time, r[job]) + p[job]) <= d[job]:
            on_time.append(job)
            time = end
        else:
            late.append(job)
    run.offer(on_time + late)


def _search_on_highs(run: Run, duals: Duals) -> bool:
    """Solve the ILP on the arcs that the best schedule leaves. Return whether the run is done."""
    assert run.end is not None
    best = duals.network.cost_of(run.value)
    # Whole duals keep the costs whole, and shift them from the value's size to the gap's.
    duals = duals.rounded(1)
    network, base = duals.network, int(duals.bound)
    trusted = best - base <= TRUSTED_GAP
    cost = np.minimum(duals.reduced_costs(), float(best - base + 1))
    scale = max(cost.max() / LARGEST_COST, 1)
    program = network.flow.program(cost, hint=network.columns_of(starts_of(run, run.end)))
    program.columns.whole[:] = 1
    solver = program.in_highs(relaxed=False, scale=scale)
    highs.set_options(solver, mip_feasibility_tolerance=TOLERANCE, **highs.INTERRUPTIBLE)

    def found(event: Any) -> None:
        _offer_arcs(run, network, network.flow.taken(np.asarray(event.data_out.mip_solution)))

    def prove(bound: float) -> None:
        if trusted and math.isfinite(bound):
            run.prove(min(network.value(base + math.ceil(bound - SAFETY)), run.value))

    solver.cbMipImprovingSolution.subscribe(found)
    solver.cbMipInterrupt.subscribe(lambda event: prove(event.data_out.mip_dual_bound))
    status = highs.solve(solver, run)
    if (solution := solver.getSolution()).value_valid:
        _offer_arcs(run, network, network.flow.taken(np.array(solution.col_value)))
    run.stats["nodes"] = max(solver.getInfo().mip_node_count, 0)
    if status == highs.Status.kOptimal:
        prove(solver.getInfo().mip_dual_bound)
    return run.done


def _branch_and_bound(run: Run, root: Duals) -> None:
    """Search depth first for a better schedule, splitting one job's starts in two at each node."""
    stack = [root]
    while stack and not run.done:
        duals = stack.pop()
        run.stats["exact_nodes"] += 1
        if duals.bound > (target := root.network.cost_of(run.value) - 1):
            continue
        duals, flow, infeasible = relax(run, duals.within(target), target)
        if infeasible:
            continue
        network = duals.network
        if len(network.job) == network.n:
            _offer_arcs(run, network, np.arange(network.n))
            continue
        _round(run, network, flow, is_thorough=run.stats["exact_nodes"].bit_count() == 1)
        if duals.bound < network.cost_of(run.value):
            stack += _branches(duals, flow)
    if not stack and not run.stopped:
        run.prove_optimal()


def _branches(duals: Duals, flow: Floats | None) -> list[Duals]:
    """Cut a job's starts at their mean; failing that, halve the longest list of arcs.

    The job is the one whose cost varies most over its flow, and then whose start does.
    """
    network = duals.network
    job, arcs = network.job, np.arange(len(network.job))
    own = np.flatnonzero(job == np.bincount(job).argmax())
    cut = own[(len(own) - 1) // 2]
    if flow is not None and (np.bincount(job, flow > NOISE) > 1).any():
        mean, mean_cost = (np.bincount(job, flow * x) for x in (arcs, network.cost))
        spread, cost_spread = (
            np.bincount(job, flow * abs(x - y[job]))
            for x, y in ((arcs, mean), (network.cost, mean_cost))
        )
        score = cost_spread + NOISE * spread
        chosen = np.where(np.bincount(job, flow > NOISE) > 1, score, -1).argmax()
        used = np.flatnonzero((job == chosen) & (flow > NOISE))
        cut = min(max(int(mean[chosen]), used[0]), used[-1] - 1)
    sides = sorted(
        (arcs > cut, arcs <= cut),
        key=lambda side: 0 if flow is None else flow[side & (job == job[cut])].sum(),
    )
    return [duals.restricted((job != job[cut]) | side) for side in sides]
