"""A proof, in the format of certificates, that no schedule of equal jobs is below a value.

Each node solves the LP and writes down its duals. A job may be left out at a prohibitive cost, so
that every LP has duals, also where the branches leave no schedule.
"""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from onemachine.control.run import Run
from onemachine.models.time_indexed.network import Network, build_network
from onemachine.models.time_indexed.prices import NOISE, Prices, relax
from onemachine.problem.numbers import MAX_VALUE, Floats

PROHIBITIVE = 100


def prove(run: Run) -> list[list[Any]] | None:
    """Return the steps for the run's value; None if it is stopped or finds a better schedule."""
    network, value = build_network(run), run.value
    target = Fraction(value - 1 - network.value(0), network.unit)
    penalty = min(PROHIBITIVE * (int(target) + 1), MAX_VALUE)
    root = Prices(_with_omissions(network, max(penalty, 1)))
    if target < 0:
        return [_step(run, "bound", root)]
    stack, steps = [_within(root, target)], [_step(run, "prune", root)]
    while stack:
        prices, flow = stack.pop(), None
        if prices.bound <= target:
            prices, flow, _ = relax(run, prices)
        steps.append(_step(run, "bound" if prices.bound > target else "prune", prices))
        if prices.bound > target:
            continue
        network = prices.network
        if flow is not None:
            run.offer(network.order(flow))
        narrowed = _within(prices, target)
        cut = _cut(network, flow)
        if run.stopped or run.value < value or cut is None:
            return None
        job, time = int(network.job[cut]), int(network.start[cut])
        steps.append(["split", job, time])
        network = narrowed.network
        free = (network.job != job) | (network.tail == network.sink)
        stack += [
            narrowed.restricted(free | side)
            for side in (network.start > time, network.start <= time)
        ]
    return steps


def _with_omissions(network: Network, cost: int) -> Network:
    at, sink = np.append(network.first[1:], len(network.job)), network.sink
    loops: dict[str, Any] = {
        "job": np.arange(network.n),
        "start": 0,
        "cost": cost,
        "tail": sink,
        "head": sink,
    }
    arcs: dict[str, Any] = {
        name: np.insert(getattr(network, name), at, loop) for name, loop in loops.items()
    }
    return replace(network, **arcs)


def _within(prices: Prices, target: Fraction) -> Prices:
    return prices.restricted(prices.usable(target) | (prices.network.tail == prices.network.sink))


def _step(run: Run, kind: str, prices: Prices) -> list[Any]:
    network, scale = prices.network, prices.denominator
    # The verifier counts completion times from zero, and the run from its own origin.
    shift = run.objective.offset(run.jobs) // max(int(run.jobs.w.sum()), 1)
    pairs = zip((network.least + shift * run.jobs.w).tolist(), prices.cheapest.tolist())
    return [kind, scale, [least * scale + network.unit * more for least, more in pairs]]


def _cut(network: Network, flow: Floats | None) -> int | None:
    """Return the arc after which a job's starts are split: where its flow is nearest to halved."""
    job = network.job
    cuts = np.flatnonzero((job[:-1] == job[1:]) & (network.tail[1:] < network.sink))
    if not len(cuts):
        return None
    if flow is not None:
        done = flow.cumsum()
        last = np.append(network.first[1:], len(job))[job[cuts]] - 2
        balance = np.minimum(done[cuts] - job[cuts], done[last] - done[cuts])
        if balance.max() > NOISE:
            return int(cuts[balance.argmax()])
    own = cuts[job[cuts] == np.bincount(job[cuts]).argmax()]
    return int(own[len(own) // 2])
