"""Each move of the shop's local search, against a plain timing of the whole order."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

import onemachine as om
from onemachine.control.run import Run, Settings
from onemachine.engines.local_search import annealing, moves, timed_order
from onemachine.engines.local_search.search import ShopSearch
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import integers, with_data
from onemachine.problem.moves import NEW, MoveLimit

NAMES = ["SHIFT", "SWAP", "TO_DUE_DATE", "JOIN", "BATCH", "RELINK", "PACK", "TRADE", "WAIT"]
NAMES += ["RETURN", "UNFILTERED"]
# Compiled integers wrap around without a word, and so must those of the same code in Python.
pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered")
FAMILIES = "abcdef"


def draw(rng, move):
    """Return a shop that the move supports, with a random choice of all other rules."""
    n = rng.randint(6, 9)

    def each(*choices):
        return [rng.choice(choices) for _ in range(n)]

    def table(*choices):
        return {a: {b: rng.choice(choices) for b in FAMILIES} for a in FAMILIES}

    def has(*needing):
        return move in needing or rng.random() < 0.35

    edges = sorted(rng.sample(range(-2, 60), 6))
    precedences = [(0, 2, 4 * has("UNFILTERED")), (2, 3, 0), (1, 3, 6 * has())]
    return {
        "start": -2,
        "processing": each(0, 1, 3, 3, 7),
        "release": each(-2, -2, 5, 20),
        "due": each(-3, 9, 9, 25, 40),
        "weight": each(0, 1, 4),
        "earliness_weight": each(1, 2) if has("WAIT") else [0] * n,
        "family": each(*FAMILIES[: 6 if move == "RELINK" else 3]),
        "loaded": "a",
        "changeovers": table(0, 1, 9),
        "changeover_costs": table(0, 5) if has() else table(0),
        "deadline": each(None, None, 30, 55) if has() else [None] * n,
        "breaks": list(zip(edges[::2], edges[1::2])) if has("PACK") else [],
        "pausable": each(True, False),
        "rejection_cost": [7, 3, 0, 9, *each(None, 0, 9, 40)[4:]] if has("TRADE") else [None] * n,
        "precedences": precedences * has("UNFILTERED"),
    }


def plainly(jobs, order, holds):
    """Return the ends and the cost, one unit of time after another on the real clock."""

    def is_open(time):
        return not any(a <= time < b for a, b in jobs["breaks"])

    def worked(time, length):
        while length:
            time, length = time + 1, length - is_open(time)
        return time

    time, family, end = jobs["start"], jobs["loaded"], {}
    cost = sum(x for job, x in enumerate(jobs["rejection_cost"]) if job not in order)
    for job in order:
        own, length = jobs["family"][job], jobs["processing"][job]
        ripe = [end[a] + lag for a, b, lag in jobs["precedences"] if b == job]
        time = max(worked(time, jobs["changeovers"][family][own]), jobs["release"][job], *ripe)
        time = max(time, worked(jobs["start"], holds[job] - jobs["start"]))
        unbroken = 1 if jobs["pausable"][job] else max(length, 1)
        while not all(map(is_open, range(time, time + unbroken))):
            time += 1
        time = end[job] = worked(time, length)
        late = time - jobs["due"][job]
        cost += max(jobs["weight"][job] * late, -jobs["earliness_weight"][job] * late)
        cost, family = cost + jobs["changeover_costs"][family][own], own
    return end, cost + 2 * (time - jobs["start"])


def search_for(jobs, move, seed):
    instance = om.Instance(**jobs)
    if move == "RETURN":
        rank = np.append(np.arange(len(instance) - 1), NEW)
        instance = with_data(instance, replace(integers(instance), moves=MoveLimit(rank, 3)))
    goal = {"et": 1, "changeover-cost": 1, "cmax": 2}
    goal |= {"rejection-cost": 1} if jobs["rejection_cost"][0] else {}
    run = Run(instance, find_objective(goal), Settings(seed=seed))
    search = ShopSearch(run, run.objective.terms(run.jobs))
    if (code := getattr(moves, move)) not in search._hood.moves:
        return None
    search._hood = search._hood._replace(moves=np.array([code]))
    search._load(np.arange(len(instance)), effort=0)
    search._anneal(0, 0.0)
    return search


def state_of(search):
    now = search._now
    return now.order[: now.at[timed_order.SIZE]].tolist(), now.hold.tolist()


def test_every_move_is_listed():
    assert sorted(getattr(moves, name) for name in NAMES) == sorted(moves.SUPPORTS)


@pytest.mark.parametrize("move", NAMES)
def test_a_move_keeps_the_times_and_costs_of_a_plain_timing(move):
    """The move's price is worked out in plain Python, and the compiled search then goes on."""
    rng, priced = random.Random(move), 0
    for seed in range(25):
        search = search_for(jobs := draw(rng, move), move, seed)
        for _ in range(8 if search else 0):
            shop, now, work = search.shop, search._now, search.run.data.work
            order, holds = state_of(search)
            end, cost = plainly(jobs, order, holds)
            real = work.clock.ends(now.end[1 : len(order) + 1], work.p[order])
            assert real.tolist() == [end[job] for job in order], jobs
            before = timed_order.total_cost(shop, now)
            assert before + search.terms.constant - 2 * jobs["start"] == cost, jobs
            now.price[[timed_order.PENALTY, timed_order.GUIDE]] = 0
            if moves.propose(shop, now, search._hood, search._hood.moves[0], search._rng):
                priced += is_priced_rightly(jobs, search, cost)
            search._anneal(2 * annealing.TURN, 30.0)
    assert priced > 10


def is_priced_rightly(jobs, search, cost):
    """Make the move that was proposed, if it keeps the precedences. Return whether it does."""
    shop, now = search.shop, search._now
    pieces = now.pieces[:, : timed_order.HOLD]
    order = [*now.order[: now.at[timed_order.FROM]]]
    order += [job for low, high in pieces for job in now.order[low:high]]
    assert len(set(order)) == len(order)
    arcs = [(a, b) for a, b, _ in jobs["precedences"] if b in order]
    is_valid = all(a in order and order.index(a) < order.index(b) for a, b in arcs)
    assert timed_order.keeps_precedences(now) == is_valid, jobs
    if is_valid:
        loss, _ = timed_order.follow(shop, now, True, math.inf)
        until = timed_order.keep_move(now, *timed_order.rearrange(now))
        timed_order.refresh(shop, now, now.at[timed_order.FROM], until)
        assert state_of(search)[0] == order
        assert loss == plainly(jobs, *state_of(search))[1] - cost, jobs
    return is_valid
