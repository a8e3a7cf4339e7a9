"""The engines for a shop's rules, at the edges of their ranges."""

from contextlib import nullcontext, suppress
from itertools import permutations

import pytest

import onemachine as om
from onemachine.compiled.jit import INFINITY
from onemachine.control.run import BUDGET, Run, StoppedError
from onemachine.control.shortcuts import without_shortcuts
from onemachine.engines.loop import finish
from onemachine.engines.shop import engine, labels
from onemachine.problem.goals import find_objective
from onemachine.studies import generate
from tests.support import label_search


@pytest.mark.parametrize("families", ["abcde", "abcdefghij"])
def test_a_huge_changeover_does_not_overflow_the_tour_of_families(families):
    table = dict.fromkeys(permutations(families, 2), 2) | {("a", "b"): 1, ("b", "c"): 10**18}
    jobs = om.Instance(processing=1, family=[*families, "a"], changeovers=table)
    result = om.solve(jobs, "total-setup")
    # One change for each family but the first, of which only that from a to b is short.
    assert (result.status, result.value) == ("optimal", 2 * (len(families) - 1) - 1)


def test_labels_can_be_stopped_among_the_waits_of_one_job(monkeypatch):
    run = Run(om.Instance(processing=[1, 2], due=[5000, 5001]), find_objective("et"))
    search, grow, made = label_search(run), labels.grow, []

    def counting(*arguments):
        made.append(grow(*arguments))
        return made[-1]

    monkeypatch.setattr(labels, "grow", counting)
    run.meter[BUDGET] = 1000
    with pytest.raises(StoppedError):
        finish(search.search(10_000, INFINITY))
    assert sum(size for size, _ in made) <= 1000


def test_the_work_of_waiting_is_linear_in_the_times():
    run = Run(om.Instance(processing=[1, 2, 3], due=500), find_objective("et"))
    search = label_search(run)
    run.meter[BUDGET] = 2_000_000
    found = finish(search.search(10_000, INFINITY))
    # The longest runs first, and the other two each part one job from the due date.
    assert (found.whole, found.bound) == (True, 1 + 2)


def test_a_bound_ends_with_its_run():
    run = Run(generate("shop", 100), find_objective("twt"))
    run.meter[BUDGET] = 20_000_000
    with suppress(StoppedError):
        engine.run_bound(run)
    assert run.meter[BUDGET] > -20_000_000


@pytest.mark.parametrize(("limit", "value"), [(16, None), (17, 17)])
def test_a_first_schedule_keeps_a_limit_on_lateness(limit, value):
    """The second job runs first, so the last end is 12 + 1 + 3 + 1."""
    jobs = om.Instance(
        processing=[1, 1],
        due=0,
        family=["B", "C"],
        setup=[3, 12],
        precedences=[(1, 0)],
        changeovers={"B": {"C": 0}, "C": {}},
    )
    for context in (nullcontext, without_shortcuts):
        with context():
            result = om.solve(jobs, "makespan", max_lateness=limit)
        assert (result.status, result.value) == ("optimal" if value else "infeasible", value)
