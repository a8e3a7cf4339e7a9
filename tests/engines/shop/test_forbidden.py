"""Forbidden successions in the engine, in replans and in certificates.

`python -m tests.engines.shop.test_forbidden 5000` runs that many draws against brute force or,
past seven jobs, another reference.
"""

import random
import sys
from collections import Counter
from itertools import accumulate, combinations, count, islice, pairwise, permutations

import pytest

import onemachine as om
from onemachine.control.shortcuts import without_shortcuts
from onemachine.engines.shop.sums import Beams
from onemachine.problem.instance import integers
from onemachine.problem.rules import Rule
from onemachine.validate import CertificateError, certify, verify
from onemachine.validate.sampling.draws import default_draw
from tests.support import leave_out
from tests.validate.sampling.test_draws import report_of

PAIRS = [("nuts", "baby food")]
FOOD = om.Instance(
    processing=[2, 2, 2],
    due=[2, 4, 9],
    names=["pesto", "puree", "soup"],
    family=["nuts", "baby food", "leek"],
    forbidden=PAIRS,
)


def draws(number, first=0):
    """Yield the cross-check's draws that have forbidden pairs, beside any other rules."""
    drawn = (default_draw(seed, forbidden_share=1) for seed in count(first))
    return islice(
        (x for x in drawn if Rule.FORBIDDEN in integers(x.case.instance).in_force), number
    )


def sweep(number, methods, first=0):
    """Return the count of each rule and status, once all methods agree on each draw."""
    counts = Counter()
    for drawn in draws(number, first):
        jobs = drawn.case.instance
        oracle = "brute-force" if len(jobs) <= 7 else "cp-sat" if jobs.lags.any() else "set-table"
        report = report_of(drawn, methods and [*methods, oracle])
        assert not report.disagreements, f"{drawn}\n{report}"
        counts.update([oracle, *map(str, integers(jobs).in_force)])
        counts[
            "undecided" if not report.ok else "infeasible" if report.optimum is None else "optimal"
        ] += 1
    return counts


@pytest.mark.slow
def test_all_methods_agree():
    sweep(40, None)


@pytest.mark.slow
def test_the_engine_proves_what_brute_force_finds():
    counts = sweep(500, ["hybrid"], first=1000)
    assert all(counts[key] > 20 for key in ("optimal", "infeasible", *Rule))


@pytest.mark.parametrize("method", ["auto", "cp-sat", "brute-force", "set-table"])
def test_against_every_order(method):
    for seed in range(12):
        rng, n = random.Random(seed), 5
        p, due, family = (
            rng.choices(range(6), k=n),
            rng.choices(range(12), k=n),
            rng.choices("ABC", k=n),
        )
        pairs = {(a, b) for a in sorted({*family}) for b in sorted({*family}) if rng.random() < 0.3}
        lateness = [
            [sum(p[j] for j in order[: k + 1]) - due[job] for k, job in enumerate(order)]
            for order in permutations(range(n))
            if pairs.isdisjoint(pairwise(family[job] for job in (0, *order)))
        ]
        jobs = om.Instance(processing=p, due=due, family=family, loaded=family[0], forbidden=pairs)
        for objective, value in (("lmax", max), ("late-jobs", lambda x: sum(y > 0 for y in x))):
            result, best = (
                om.solve(jobs, objective, method),
                min(map(value, lateness), default=None),
            )
            assert (result.status, result.value) == ("optimal" if lateness else "infeasible", best)


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["twt", "et", "twt + rejection-cost"])
def test_the_graphs_alone_keep_the_optimum(monkeypatch, objective):
    """Jobs of no length, which the graphs leave out, may still stand between a forbidden pair."""
    leave_out(monkeypatch, Beams, "beam")
    for seed in range(25):
        rng, n = random.Random(seed), 9
        family = rng.choices("ABCD", k=n)
        jobs = om.Instance(
            processing=rng.choices(range(seed % 3 > 0, 7), k=n),
            due=rng.choices(range(25), k=n),
            family=family,
            setup=seed % 2 * 2,
            rejection_cost=rng.choices((None, 4, 20), k=n),
            forbidden=rng.sample(list(permutations(sorted({*family}), 2)), 2),
        )
        with without_shortcuts():
            result = om.solve(jobs, objective)
        assert result.value == om.solve(jobs, objective, "set-table").value, seed
        assert result.status in ("optimal", "infeasible")


def test_a_job_is_kept_only_to_stand_between_two_others():
    jobs = FOOD.replace(precedences=[(0, 1)], due=[2, 9, 0], rejection_cost=[None, None, 0])
    result = om.solve(jobs, "tt + rejection-cost")
    assert (result.status, result.value, result.schedule.order.tolist()) == (
        "optimal",
        4,
        [0, 2, 1],
    )


@pytest.mark.parametrize("objective", ["lmax", "twt"])
def test_a_large_shop_with_no_order_names_the_pairs_that_show_it(objective):
    family = ["black"] * 41 + ["grey"] * 20 + ["white"] * 19
    pairs = [("black", "black"), ("grey", "white")]
    result = om.solve(om.Instance(processing=[1] * 80, family=family, forbidden=pairs), objective)
    assert result.status == "infeasible"
    assert result.reason == "no order avoids the forbidden successions: 'black' to 'black'"


def test_a_large_shop_that_only_goes_from_light_to_dark():
    rng = random.Random(0)
    p, due, shade = (rng.choices(range(most), k=100) for most in (9, 400, 5))
    pairs = [(a, b) for a in range(5) for b in range(5) if b - a not in (0, 1)]
    order = sorted(range(100), key=lambda job: (shade[job], due[job]))
    best = max(end - due[job] for job, end in zip(order, accumulate(p[job] for job in order)))
    result = om.solve(om.Instance(processing=p, due=due, family=shade, forbidden=pairs), "lmax")
    assert (result.status, result.value) == ("optimal", best)


@pytest.mark.slow
def test_replans_against_every_order():
    for seed in range(60):
        rng, n = random.Random(seed), 6
        p, due, family = (
            rng.choices(range(1, 6), k=n),
            rng.choices(range(15), k=n),
            rng.choices("ABC", k=n),
        )
        pairs = {(a, b) for a in sorted({*family}) for b in sorted({*family}) if rng.random() < 0.2}
        jobs, moves = om.Instance(processing=p, due=due, family=family, forbidden=pairs), seed % 3
        values = [
            sum(max(end - due[job], 0) for job, end in zip(order, accumulate(p[x] for x in order)))
            for order in ((0, *rest) for rest in permutations(range(1, n)))
            if pairs.isdisjoint(pairwise(family[job] for job in order))
            and any([*kept] == sorted(kept) for kept in combinations(order, n - moves))
        ]
        result = om.replan(jobs, jobs.names, "tt", running=("1", p[0]), max_moves=moves)
        assert (result.status, result.value) == (
            "optimal" if values else "infeasible",
            min(values, default=None),
        ), seed


def test_a_changed_cp_sat_model_keeps_them():
    built = om.models.cp_sat_model(FOOD, "tt")
    built.model.add(built.start[0] == 0)
    assert built.solve().schedule.order.tolist() == [0, 2, 1]


def test_the_reason_tells_pairs_from_deadlines():
    reason = om.solve(FOOD.replace(deadline=[2, 4, None])).reason
    assert "keeps the other rules" in reason and "'nuts' to 'baby food'" in reason
    assert om.solve(FOOD, at_most={"makespan": 5}).reason is None
    stuck = FOOD.subset([0, 1]).replace(loaded="nuts", rejection_cost=[None, 5])
    assert om.solve(stuck, "tt", at_most={"rejection-cost": 3}).reason is None
    assert om.solve(FOOD.replace(deadline=[1, 9, 9])).reason.startswith("job pesto cannot meet")


@pytest.mark.parametrize("by_name", [False, True])
def test_a_replan_minds_the_job_that_ran_last(by_name):
    jobs = FOOD.replace(family=None, forbidden=[("pesto", "puree")]) if by_name else FOOD
    before = om.Schedule.from_order(jobs, ["pesto", "soup", "puree"])
    after = om.replan(jobs.subset(["puree", "soup"]), before, "tt", now=2)
    assert (after.value, after.schedule.order.tolist()) == (2, [1, 0])
    running = om.replan(jobs, before, "tt", now=1, running="pesto")
    assert (running.value, running.schedule.order.tolist()) == (2, [0, 2, 1])
    assert (
        om.replan(jobs.subset(["puree"]), om.Schedule.from_order(jobs, [1, 2, 0]), now=6).status
        == "infeasible"
    )
    with pytest.raises(om.InputError, match="has forbidden successions"):
        om.replan(jobs.replace(forbidden=None), before, "tt")


def test_no_formulation_is_suggested():
    with pytest.raises(om.NotApplicableError, match=r"successions; use method 'hybrid'$"):
        om.solve(FOOD, "tt", "milp")
    with pytest.raises(om.NotApplicableError, match="or another formulation"):
        om.bound(FOOD.replace(forbidden=None, family=list("aab"), setup=2), "tt", "lp")


def test_a_certificate_holds_for_these_pairs_only():
    certificate = certify(FOOD, om.solve(FOOD, "tt"))
    assert verify(FOOD, certificate) == 2
    for pairs in (None, [("nuts", "leek")], [*PAIRS, ("leek", "nuts")]):
        other = FOOD.replace(forbidden=pairs)
        with pytest.raises(CertificateError, match="other jobs"):
            verify(other, certificate)
        with pytest.raises(CertificateError, match="other jobs"):
            verify(FOOD, certify(other, om.solve(other, "tt")))


if __name__ == "__main__":
    print(dict(sweep(int(sys.argv[1]), ["hybrid"])))
