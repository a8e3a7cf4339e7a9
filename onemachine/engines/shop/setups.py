"""1|r_j, prec, deadlines, s_ij|Σ s_ij: what the least total setup, or its cost, adds to a sum.

Without deadlines this is an asymmetric travelling salesman's problem. With few families it is one
on the families; otherwise CP-SAT's circuit bounds it best.
"""

import numpy as np

from onemachine.control.run import Run
from onemachine.engines.finishing import cp_sat_attempts
from onemachine.engines.loop import Worker, finish
from onemachine.engines.shop.labels import Found, LabelSearch
from onemachine.engines.shop.tuning import TUNING
from onemachine.engines.shop.windows import Neighbours
from onemachine.problem.numbers import MAX_TIME
from onemachine.problem.precedences import NO_ARCS
from onemachine.problem.rules import Rule, without_rules
from onemachine.problem.setups import Setups
from onemachine.problem.terms import Terms

# The work on the meter that CP-SAT's first attempt gets for each arc of its circuit.
ARC_WORK = 100_000


def is_objective(run: Run) -> bool:
    return run.objective.family in ("total-setup", "changeover-cost")


def workers(run: Run, relaxations: list[Worker]) -> list[Worker]:
    """Deadlines and many precedences weaken the circuit. Only then do the graphs gain."""
    is_timed = not run.data.in_force.isdisjoint((Rule.DEADLINES, Rule.FIXED_STARTS))
    is_weak = is_timed or len(run.jobs.arcs) >= run.jobs.n
    share = TUNING.share_of_labels if is_weak else TUNING.share
    circuit = Worker(lambda run: cp_sat_attempts(run, ARC_WORK * run.jobs.n**2), share)
    return [*relaxations * is_weak, circuit]


def bound_by_families(run: Run) -> None:
    """Every order visits each family, so the best tour of shortest paths among them is a bound."""
    data, terms = run.data, run.objective.terms(run.jobs)
    setups = (terms and terms.links) or data.work.setups
    _, one, family = np.unique(setups.family, return_index=True, return_inverse=True)
    features = np.column_stack((setups.row, setups.own, setups.first))
    if (
        len(one) > min(TUNING.most_families, run.jobs.n - 1)
        or data.is_limited
        or (features != features[one][family]).any()
    ):
        return
    own, zero = np.arange(len(one)), 0 * one
    between = Setups(setups.between(one[:, None], one), own, own, zero, setups.first[one])
    longest = int(max(between.table.max(), between.first.max())) * len(one)
    if longest > MAX_TIME:
        return
    work = without_rules(zero, zero, 0)._replace(setups=between, horizon=longest)
    shortest = Neighbours(Neighbours(work, NO_ARCS).relaxed(own), NO_ARCS).narrowed(work.latest)
    assert shortest is not None
    terms = Terms(zero, zero, zero, zero, zero, setup=1)
    labels = LabelSearch(run, shortest, terms)
    found: Found = finish(labels.search(TUNING.brief_labels // len(one), longest + 1))
    run.prove(found.bound)
    if found.order is not None and not len(run.jobs.arcs):
        order = np.lexsort((data.work.latest, np.argsort(found.order)[family]))
        if run.admits(order):
            run.offer(order)
