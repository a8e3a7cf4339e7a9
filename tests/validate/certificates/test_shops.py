"""Certificates under the rules of a shop, and of bounds."""

import json
from collections import Counter
from dataclasses import replace
from functools import cache

import pytest

import onemachine as om
from onemachine.problem.objectives import OBJECTIVES
from onemachine.problem.rules import Rule
from onemachine.studies import generate
from onemachine.validate import CertificateError, certify, certify_bound, verify, verify_bound
from onemachine.validate.certificates import verifier
from tests import shop_forgeries
from tests.support import cases, optimum

FIELDS = {
    "processing": [4, 2, 3, 1],
    "release": [0, 1, 6, 2],
    "due": [9, 8, 38, None],
    "deadline": [None, 40, None, None],
    "fixed_start": [None, None, None, 25],
    "family": ["a", "b", "a", "b"],
    "changeovers": {"a": {"b": 2}, "b": {"a": 3}},
    "changeover_costs": {"a": {"b": 1}, "b": {"a": 5}},
    "breaks": [(5, 7)],
    "pausable": [False, True, True, True],
    "precedences": [(0, 2, 4)],
    "setup_after_release": True,
    "earliness_weight": [1, 2, 3, 1],
    "rejection_cost": [None, 50, 60, 70],
}
SHOP, GOAL = om.Instance(**FIELDS), "et + 0.5*changeover-cost + rejection-cost"


def certified(jobs, objective, prove=certify):
    return json.loads(json.dumps(prove(jobs, om.solve(jobs, objective, "brute-force"))))


@cache
def sample():
    return certified(SHOP, GOAL)


@pytest.mark.parametrize("name", ["shop-rules", "order-rules", "shop-goals"])
@pytest.mark.parametrize("every", [8, pytest.param(1, marks=pytest.mark.slow)])
def test_known_optima(name, every):
    for case in cases(name)[::every]:
        jobs, objective = om.Instance(**case["jobs"]), case["objective"]
        assert verify(jobs, certified(jobs, objective), objective) == case["optimum"], case["name"]


def test_infeasibility_that_depends_on_the_objective_names_it():
    jobs = om.Instance(processing=[2, 2], deadline=3, rejection_cost=1)
    certificate = certify(jobs, om.solve(jobs, "twt"))
    with pytest.warns(UserWarning, match="every job, as weighted-tardiness does"):
        assert verify(jobs, certificate) is None
    assert verify(jobs, certificate, "twt") is None


@pytest.mark.slow
def test_true_claims_verify_and_forgeries_do_not():
    counts = sum(map(shop_forgeries.examine, range(200)), Counter())
    assert all(counts[key] for key in ("optimal", "infeasible", "aimed", *Rule))


@pytest.mark.slow
def test_a_week_of_18_jobs():
    for case in (case for case in cases("shop-weeks") if "optimum" in case):
        jobs = om.Instance(**case["jobs"])
        assert verify(jobs, certify(jobs, om.solve(jobs, case["objective"]))) == case["optimum"]


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["twt", "lmax"])
def test_a_bound_with_the_gap_open(objective):
    jobs = generate("shop", 14, seed=1)
    best, order = om.solve(jobs, objective, "set-table"), om.solve(jobs, "total-setup").schedule
    value = order.value(objective)
    poor = replace(best, status=om.Status.FEASIBLE, schedule=order, value=value)
    assert verify_bound(jobs, certify_bound(jobs, poor)) == (best.value, value)
    assert best.value < value


def test_a_bound_is_never_taken_for_an_optimum():
    bound, best = certified(SHOP, GOAL, certify_bound), optimum(SHOP, GOAL)
    assert verify_bound(SHOP, bound) == verify_bound(SHOP, sample()) == (best, best)
    with pytest.raises(CertificateError, match="of a bound"):
        verify(SHOP, bound)
    with pytest.raises(CertificateError, match="above the value"):
        verify_bound(SHOP, bound | {"bound": bound["value"] + 1})
    stuck = om.Instance(processing=[2, 2], deadline=5, setup=1)
    with pytest.raises(CertificateError, match="infeasib"):
        verify_bound(stuck, certified(stuck, "makespan"))
    with pytest.raises(CertificateError, match="infeasib"):
        certified(stuck, "makespan", certify_bound)


@pytest.mark.parametrize(
    "change",
    [
        {"due": [9, 8, 38, 99]},
        {"deadline": None},
        {"fixed_start": None},
        {"changeovers": {"a": {"b": 3}, "b": {"a": 2}}},
        {"changeover_costs": {"a": {"b": 1}, "b": {"a": 6}}},
        {"family": ["a", "b", "b", "b"]},
        {"loaded": "a"},
        {"breaks": [(5, 7), (31, 32)]},
        {"breaks": None},
        {"pausable": None},
        {"precedences": [(0, 2)]},
        {"setup_after_release": False},
        {"earliness_weight": None},
        {"rejection_cost": [9, 50, 60, 70]},
    ],
)
def test_a_certificate_is_for_its_own_rules_alone(change):
    with pytest.raises(CertificateError, match="other jobs"):
        verify(om.Instance(**FIELDS | change), sample())


def test_weekly_shifts_are_listed_as_far_as_they_matter():
    jobs = generate("shop", 6, seed=3)
    good = certified(jobs, "twt")
    assert verify(jobs, good) == optimum(jobs, "twt")
    with pytest.raises(CertificateError, match=r"differ in breaks|stated value"):
        verify(jobs, good | {"instance": good["instance"] | {"breaks": [[0, 360]]}})


def test_a_schedule_that_waits_is_checked_as_it_stands():
    good = sample()
    assert verify(SHOP, good, "rejection-cost + et + 0.5*changeover-cost") == optimum(SHOP, GOAL)
    for place in range(len(good["starts"])):
        for move in (-30, -1, 1):
            starts = [x + move * (k == place) for k, x in enumerate(good["starts"])]
            with pytest.raises(CertificateError, match="the order"):
                verify(SHOP, good | {"starts": starts})


def test_every_objective_that_is_minimised():
    for name in (name for name, goal in OBJECTIVES.items() if not goal.maximise):
        assert verify(SHOP, certified(SHOP, name), name) == optimum(SHOP, name), name


def test_what_is_not_covered_is_named():
    jobs = om.Instance(processing=[2, 3], due=[2, 4], names=["a", "b"])
    penalty = om.SumPenalty(lambda job, end: end, wait_until=0)
    for result, name in [
        (om.solve(jobs, penalty, "brute-force"), "sum-penalty, as it is your own function"),
        (om.solve(jobs, {penalty: 1, "tt": 2}, "brute-force"), "sum-penalty"),
        (om.solve(jobs, om.MaxPenalty(lambda job, end: end), "brute-force"), "max-penalty"),
        (om.solve(jobs, "worst-min-lateness", "brute-force"), "maximised"),
        (om.solve(jobs, "lmax", "brute-force", then="tt"), "`then`"),
        (om.replan(jobs, ["b", "a"], max_moves=0), r"replan's limits \(max_moves\)"),
        (om.replan(jobs, ["a", "b"], running=("a", 1)), r"limits \(running\)"),
        (
            om.solve(jobs, "makespan", max_lateness=99),
            r"solve's limits \(max_lateness\).*deadlines",
        ),
        (om.solve(jobs, at_most={"makespan": 99}), r"limits \(at_most\)"),
        (om.solve(jobs, constraints=[lambda *_: 0]), r"limits \(constraints\)"),
        (om.replan(jobs, ["a", "b"], freeze=1), r"limits \(freeze\)"),
        (om.replan(jobs, ["a", "b"], earliest="a"), r"limits \(earliest\)"),
    ]:
        for prove in (certify, certify_bound):
            with pytest.raises(om.NotApplicableError, match=name):
                prove(result.instance, result)


@pytest.mark.parametrize("slack", [{}, {"freeze": 0, "max_moves": 9}])
def test_a_replan_without_limits_is_certified(slack):
    jobs = om.Instance(processing=[2, 3], due=[2, 4], names=["a", "b"])
    result = om.replan(jobs, ["b", "a"], now=1, **slack)
    assert verify(result.instance, certify(result.instance, result)) == 2  # b ends at 6.
    with pytest.raises(om.InputError, match=r"result\.instance"):
        certify(jobs, result)


def test_blends_that_round_to_one_float_are_told_apart():
    jobs, ours = om.Instance(processing=[1], due=[0]), "100000000000.000001*total-tardiness"
    good = certified(jobs, ours)
    assert good["objective"] == ours
    with pytest.raises(CertificateError, match="the certificate is for"):
        verify(jobs, good, "100000000000.000002*total-tardiness")


def test_a_horizon_beyond_all_shifts_is_a_fault_of_the_certificate():
    jobs = generate("shop", 1, seed=3)
    good = certified(jobs, "lmax")
    far = {"kind": [0], "changeovers": [[10**15], [0]]}  # The job never follows itself.
    forged = good | {"instance": good["instance"] | far}
    assert verifier.check(forged) is not None
    with pytest.raises(CertificateError, match="differ in breaks"):
        verify(jobs, forged)


def test_tables_of_long_numbers_count_as_larger(monkeypatch):
    good = sample()
    monkeypatch.setattr(verifier, "MOST_CELLS", 1000)
    assert verify(SHOP, good | {"proof": [["paths", 1, [0] * 4, [], 50]]}) is not None
    with pytest.raises(verifier.TooLargeError, match="pairs of job and time"):
        verify(SHOP, good | {"proof": [["paths", 2**180, [0] * 4, [], 50]]})


def test_what_is_missing_is_named():
    good = sample()
    for key in ("order", "proof", "instance"):
        with pytest.raises(CertificateError, match=f"lacks {key}$"):
            verify(SHOP, {k: good[k] for k in good.keys() - {key}})
    with pytest.raises(CertificateError, match="lacks due, precedences, "):
        verify(SHOP, good | {"instance": {}})
    for other in ([], {}, {"jobs": []}):
        with pytest.raises(CertificateError, match="not a certificate"):
            verify(SHOP, other)


def test_a_proof_too_large_is_refused_with_its_size_and_points_to_the_bound():
    result = om.solve(SHOP, GOAL, "brute-force")
    with pytest.raises(om.NotApplicableError, match=r"over 1 labels.*certify_bound \(--bound\)"):
        certify(SHOP, result, memory_limit=1000)
    with pytest.raises(om.NotApplicableError, match=r"4 jobs by \d+ times is too large"):
        certify_bound(SHOP, result, memory_limit=1000)


def test_a_step_too_large_is_refused_before_any_work():
    calls, good = [], sample()
    with pytest.raises(verifier.TooLargeError, match="pairs of job and time"):
        verify(SHOP, good | {"proof": [["paths", 1, [0] * 4, [], 10**9]]}, progress=calls.append)
    assert not calls


@pytest.mark.parametrize("junk", [None, True, 1.5, -1, "a", [], [None], [[]], {}, [-1] * 4])
def test_junk_is_refused(junk):
    good = sample()
    data, (step,) = good["instance"], good["proof"]
    changes = [{"instance": data | {key: junk}} for key in (*data, "other")]
    changes += [{key: junk} for key in ("other", "starts")]
    changes += [{"proof": [[*step[:3], [junk], step[4]]]}, {"proof": [[*step, junk]]}]
    for change in changes:
        with pytest.raises(CertificateError):
            verify(SHOP, good | change)


@pytest.mark.parametrize(
    "cut", [[0, 0, 9, -1], [0, 9, 0, 1], [-1, 0, 9, 1], [4, 0, 9, 1], [0, 0, 9, 1, 4], [0, 0, 9]]
)
def test_a_cut_that_a_schedule_could_break_is_refused(cut):
    with pytest.raises(CertificateError, match="cut"):
        verify(SHOP, sample() | {"proof": [["paths", 1, [0] * 4, [cut], 50]]})


def test_the_steps_for_plain_sums_take_no_rule_of_a_shop():
    jobs = om.Instance(processing=[2, 3], due=[2, 4], setup=1)
    with pytest.raises(CertificateError, match="needs the one step"):
        verify(jobs, certified(jobs, "tt") | {"proof": [["bound", 1, [9, 9]]]})


def test_a_key_given_twice_is_refused(tmp_path):
    (file := tmp_path / "proof.json").write_text('{"value": 0, ' + json.dumps(sample())[1:])
    with pytest.raises(CertificateError, match="twice"):
        verify(SHOP, file)


def test_a_blend_that_names_an_objective_twice():
    jobs = om.Instance(processing=[2, 1], due=[1, 1], weight=[0.5, 0.75])
    result = om.solve(jobs, "0.3*twt + 0.3*twt")
    assert verify(jobs, certify(jobs, result), "0.6*twt") == 0.6
