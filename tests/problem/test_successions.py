"""Forbidden successions as a rule: its arguments, copies, checks and dead ends."""

import pickle
import random
from itertools import pairwise, permutations

import numpy as np
import pytest

import onemachine as om
from onemachine.problem.dead_ends import dead_end
from onemachine.problem.instance import identity
from onemachine.problem.successions import make_forbidden
from onemachine.validate import check_plan

FOOD = om.Instance(
    processing=[2, 2, 2],
    due=[2, 4, 9],
    names=["pesto", "puree", "soup"],
    family=["nuts", "baby food", "leek"],
    forbidden=[("nuts", "baby food")],
)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([("nut", "leek")], "no job has the label 'nut'.*write 'nuts'"),
        ([("pesto", "puree")], "no job has the label 'pesto'"),
        ([("Nuts", "leek")], "spelt two ways"),
        (("nuts", "leek"), "'nuts', which is no pair"),
        ([("nuts", None)], "no pair"),
        ([("nuts", "leek", 3)], "no pair"),
        ({"nuts": "leek"}, "is a dict"),
    ],
)
def test_bad_pairs(pairs, message):
    with pytest.raises(om.InputError, match=message):
        FOOD.replace(forbidden=pairs)


def test_only_a_forbidden_pair_needs_no_entry():
    two = FOOD.subset(["pesto", "puree"])
    table = {("baby food", "nuts"): 3}
    jobs = two.replace(changeovers=table, changeover_costs=table)
    assert om.Schedule.from_order(jobs, [1, 0]).end.tolist() == [7, 2]
    assert om.solve(jobs.replace(loaded="nuts"), method="brute-force").status == "infeasible"
    with pytest.raises(om.InputError, match="no time from 'nuts' to 'baby food'"):
        jobs.replace(forbidden=None)


def test_copies_keep_the_pairs_of_jobs_that_are_gone():
    for rest in (FOOD.subset([1, 2]), pickle.loads(pickle.dumps(FOOD.subset([1, 2])))):
        assert rest == rest.replace(forbidden=None)
        assert not check_plan(rest.replace(loaded="nuts"), [0, 1]).ok
    assert FOOD.subset([2]).replace(due=3).forbidden == FOOD.forbidden
    assert FOOD != FOOD.replace(forbidden=None) != FOOD.replace(forbidden=[("nuts", "leek")])
    assert identity(FOOD) != identity(FOOD.replace(forbidden=[("nuts", "leek")]))
    by_name = FOOD.replace(family=None, forbidden=[("pesto", "puree")])
    for jobs in (FOOD, FOOD.subset([1, 2]), by_name.subset([2]).replace(loaded="pesto")):
        assert eval(repr(jobs), {"Instance": om.Instance}) == jobs
    with pytest.raises(om.InputError, match="no job has the label"):
        FOOD.replace(family=list("xyz"))


def test_neither_idle_time_nor_a_break_nor_a_rejected_job_separates():
    message = "'puree' runs straight after job 'pesto', but 'baby food' may not follow 'nuts'"
    jobs = FOOD.replace(release=[0, 50, 0], breaks=[(10, 20)], rejection_cost=[None, None, 1])
    for order in ([0, 1, 2], [0, 1]):
        with pytest.raises(om.InputError, match=message):
            om.Schedule.from_order(jobs, order)
    assert message in str(check_plan(jobs, starts=[0, 50, 60]))
    assert check_plan(jobs, starts=[0, 50, 30]).ok


def test_jobs_of_no_length_at_one_instant_take_an_allowed_order():
    assert check_plan(FOOD.replace(processing=0), starts=[0, 0, 5]).ok


def test_a_method_that_would_ignore_them_refuses():
    for objective, method in (("lmax", "carlier"), ("twt", "time-indexed"), ("twt", "milp")):
        with pytest.raises(om.NotApplicableError, match="forbidden successions"):
            om.solve(FOOD, objective, method)


def has_order(keys, pairs, loaded, optional):
    must = {job for job in range(len(keys)) if not optional[job]}
    orders = (x for size in range(len(keys) + 1) for x in permutations(range(len(keys)), size))
    return any(
        must <= {*order} and pairs.isdisjoint(pairwise([loaded, *(keys[job] for job in order)]))
        for order in orders
    )


def test_the_pairs_of_a_dead_end_alone_leave_no_order():
    found = infeasible = 0
    for seed in range(400):
        rng = random.Random(seed)
        keys, loaded = rng.choices("ABCD", k=rng.randint(1, 5)), rng.choice((None, "A", "E"))
        optional = np.array([seed % 2 == 0 and rng.random() < 0.3 for _ in keys])
        pairs = {(a, b) for a in "ABCDE" for b in "ABCD" if rng.random() < 0.45}
        if (forbidden := make_forbidden(sorted(pairs), keys, loaded)) is None:
            assert has_order(keys, pairs, loaded, optional)
            continue
        infeasible += not has_order(keys, pairs, loaded, optional)
        if (marks := dead_end(forbidden, optional)) is not None:
            row = dict(zip(keys, forbidden.row))
            named = {(a, b) for a in row for b in row if marks[row[a], row[b]]}
            named |= {(loaded, b) for b in row if marks[-1, row[b]]}
            assert named <= pairs and not has_order(keys, named, loaded, optional), seed
            found += 1
    assert found > 0.9 * infeasible > 50
