"""Local search alone under a user's constraint or a limit on a sum, against all orders."""

from dataclasses import replace
from itertools import permutations

import numba
import numpy as np
import pytest

import onemachine as om
from onemachine.control.run import Run
from onemachine.engines.local_search.search import ShopSearch
from onemachine.engines.loop import finish, until
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import integers, with_data
from onemachine.problem.limits import SumLimit


def shop(seed, unit=1):
    rng = np.random.default_rng(seed)
    return om.Instance(
        processing=rng.integers(0, 9, 6) * unit,
        due=rng.integers(-5, 30, 6) * unit,
        weight=rng.integers(1, 5, 6),
        changeovers=rng.integers(0, 6, (6, 6)) * (1 - np.eye(6, dtype=int)) * unit,
        breaks=[(10 * unit, 14 * unit), (20 * unit, 21 * unit)],
    )


def searched(jobs, **limits):
    run = Run(with_data(jobs, replace(integers(jobs), **limits)), find_objective("twt"))
    search, began = ShopSearch(run, run.objective.terms(run.jobs)), run.work
    finish(search.begin())
    finish(until(search.steps(), lambda: run.work - began > 3e7))
    return run.to_user(run.value)


def schedules(jobs):
    return [om.Schedule.from_order(jobs, order) for order in permutations(range(len(jobs)))]


def soon_after(order, start, end):
    wait = start[1] - end[0]
    return max(-wait, wait - 5, 0) + max(order[0] - 3, 0)


COMPILED = numba.njit(soon_after)


@pytest.mark.parametrize("unit", [1, 0.5])
@pytest.mark.parametrize("constraint", [soon_after, COMPILED], ids=["plain", "compiled"])
@pytest.mark.slow
def test_the_best_order_that_a_constraint_allows(constraint, unit):
    for seed in range(3):
        allowed = [
            x for x in schedules(shop(seed, unit)) if not soon_after(x.order, x.start, x.end)
        ]
        found = searched(shop(seed, unit), constraints=(constraint,))
        assert found == min(x.value("twt") for x in allowed)


@pytest.mark.parametrize("limited", [["total-setup"], ["twc", "total-setup"]])
@pytest.mark.slow
def test_the_best_order_within_limits_on_sums(limited):
    for seed in range(3):
        every = schedules(jobs := shop(seed))
        most = {name: np.quantile([x.value(name) for x in every], 0.3) // 1 for name in limited}
        runs = {name: Run(jobs, find_objective(name)) for name in limited}
        limits = [SumLimit(x.objective.terms(x.jobs), int(most[name])) for name, x in runs.items()]
        allowed = [x for x in every if all(x.value(name) <= most[name] for name in limited)]
        assert searched(jobs, at_most=tuple(limits)) == min(x.value("twt") for x in allowed)


def fails_deep_in_the_search(order, start, end):
    if order[0] == 4 and order[-1] == 2:
        raise ZeroDivisionError("the user's own")
    return 1 + abs(order[0] - 4) + abs(order[-1] - 2)


@pytest.mark.parametrize("wrap", [lambda f: f, numba.njit], ids=["plain", "compiled"])
def test_an_exception_passes_through_compiled_code(wrap):
    with pytest.raises(ZeroDivisionError, match="the user's own"):
        searched(shop(0), constraints=(wrap(fails_deep_in_the_search),))


def test_a_constraint_compiled_for_a_signature_is_taken():
    constraint = numba.njit("int64(int64[:], int64[:], int64[:])")(soon_after)
    allowed = [x for x in schedules(shop(0)) if not soon_after(x.order, x.start, x.end)]
    result = om.solve(shop(0), "twt", constraints=[constraint])
    assert (result.status, result.value) == ("optimal", min(x.value("twt") for x in allowed))
