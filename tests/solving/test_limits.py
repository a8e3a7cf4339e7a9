"""`constraints`, `at_most` and fronts, as a user meets them."""

import json
import math
import threading

import pytest

import onemachine as om
from onemachine.validate import check_claim, check_plan, cross_check

# By hand: the orders a b c, a c b, b a c, b c a, c a b and c b a take setups of 6, 4, 4, 4, 4
# and 6, and have a total tardiness of 0, 3, 4, 7, 6 and 10.
JOBS = om.Instance(
    processing=[2, 2, 3], due=[4, 8, 13], family=["x", "y", "x"], setup=2, names=["a", "b", "c"]
)
PAIR = ("total-tardiness", "total-setup")


def c_first(order, start, end):
    return order.tolist().index(2)


def test_a_limit_on_a_sum_or_a_maximum():
    for method in ("auto", "cp-sat", "brute-force"):
        result = om.solve(JOBS, "tt", method, at_most={"total-setup": 5.5})
        assert (result.status, result.value, result.limits) == ("optimal", 3, ("at_most",))
        result = om.solve(JOBS, "total-setup", method, at_most={"lmax": 2})
        assert (result.status, result.value) == ("optimal", 6)
        assert result.instance is JOBS
        assert result.schedule.instance is JOBS


@pytest.mark.parametrize(
    "at_most", [{"total-setup": 3}, {"lmax": -1}, {"wtmax": -1}, {"makespan": -math.inf}]
)
def test_a_limit_that_nothing_meets_is_infeasible(at_most):
    result = om.solve(JOBS, "tt", at_most=at_most)
    assert (result.status, result.reason, result.bound) == ("infeasible", None, None)


def test_no_jobs_and_no_limit():
    nothing = om.Instance(processing=[])
    assert (
        om.solve(
            nothing, "tt", at_most={"total-setup": 0, "makespan": 0, "lmax": 0, "wtmax": 0}
        ).value
        == 0
    )
    assert om.solve(nothing, "tt", at_most={"total-setup": -1}).status == "infeasible"
    assert om.solve(nothing, "tt", constraints=[lambda *_: 0]).status == "optimal"
    assert om.pareto(nothing, objectives=PAIR).complete
    assert om.solve(JOBS, "tt", at_most={"total-setup": math.inf, "lmax": 1e300}).value == 0


def test_a_limit_on_rejection_costs_lets_jobs_be_rejected():
    jobs = om.Instance(processing=[5, 5], due=[5, 5], rejection_cost=[3, 4])
    for objective in ("total-tardiness", "max-lateness"):
        results = [om.solve(jobs, objective, at_most={"rejection-cost": x}) for x in (2, 3)]
        assert [(x.objective, x.value, x.stages) for x in results] == [
            (objective, 5, ()),
            (objective, 0, ()),
        ]
    assert results[1].schedule.rejected.tolist() == [0]
    assert check_plan(jobs, [1], "lmax", at_most={"rejection-cost": 3}).optimum == 0


def test_a_limit_on_earliness_makes_the_machine_wait():
    jobs = om.Instance(processing=[2], due=[10], earliness_weight=2)
    for method in ("auto", "brute-force"):
        result = om.solve(jobs, "makespan", method, at_most={"et": 5})
        assert (result.value, result.assumption) == (8, "jobs start at whole multiples of 1")


def test_a_warm_start_that_waits_past_a_far_limit_does_not_count():
    jobs = om.Instance(processing=[2], due=[10], weight=0)
    late = om.Schedule.from_starts(jobs, [5000])
    result = om.solve(jobs, "et", at_most={"makespan": 1000}, warm_start=late)
    assert (result.value, result.schedule.end[0] <= 1000) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"at_most": {"tt": 5}}, "named twice"),
        ({"at_most": {"lmax": 5, "max-lateness": 6}}, "named twice"),
        ({"at_most": {"worst-makespan": 5}}, "minimised"),
        ({"at_most": {"total-setup": "5"}}, "must be a number"),
        ({"at_most": {"total-setup": math.nan}}, "must be a number"),
        ({"at_most": {"setup": 5}}, "unknown objective"),
        ({"at_most": {om.MaxPenalty(max): 5}}, "built-in"),
        ({"at_most": 5}, "a dict"),
        ({"constraints": [5]}, "list of functions"),
        ({"constraints": [lambda *_: None]}, "returned None"),
        ({"constraints": [lambda *_: True]}, "returned True"),
        ({"constraints": [lambda *_: math.nan]}, "returned nan"),
        ({"constraints": [lambda order, start, end: -end[0] / end[0]]}, "returned -1.0"),
    ],
)
def test_bad_limits(arguments, words):
    with pytest.raises(om.InputError, match=words):
        om.solve(JOBS, "tt", **arguments)


@pytest.mark.parametrize(
    ("objectives", "words"),
    [
        (("twt", "weighted-tardiness"), "named twice"),
        (("twt", "tt", "lmax"), "two objectives"),
        ("tt", "two objectives"),
        (("twt", "worst-makespan"), "minimised"),
    ],
)
def test_bad_pairs(objectives, words):
    with pytest.raises(om.InputError, match=words):
        om.pareto(JOBS, objectives=objectives)


def test_other_methods_refuse_by_name():
    with pytest.raises(om.NotApplicableError, match=r"'cp-sat' needs a call without `constraints`"):
        om.solve(JOBS, "tt", "cp-sat", constraints=[c_first])
    with pytest.raises(om.NotApplicableError, match=r"'edd' needs a call without `at_most`"):
        om.solve(JOBS, "tt", "edd", at_most={"lmax": 9})
    with pytest.raises(om.NotApplicableError, match=r"'set-table' needs a call without `objec"):
        om.pareto(JOBS, "set-table", objectives=PAIR)
    for goals in ({"objective": "et"}, {"then": "et"}, {"at_most": {"et": 9}}):
        with pytest.raises(om.NotApplicableError, match=r"built\.solve"):
            om.solve(JOBS, **goals, constraints=[c_first])


@pytest.mark.parametrize("method", ["auto", "local-search", "brute-force"])
def test_a_constraint_holds_and_its_exception_reaches_the_caller(method):
    result = om.solve(JOBS, "tt", method, constraints=[c_first], warm_start=[0, 1, 2])
    assert (result.value, result.limits) == (6, ("constraints",))
    for error in (ZeroDivisionError, om.InputError):
        calls = []

        def fails_later(order, start, end, error=error, calls=calls):
            calls.append(order)
            if len(calls) > 1:
                raise error("mine")
            return 0

        with pytest.raises(error, match="mine"):
            om.solve(JOBS, "tt", method, constraints=[fails_later], warm_start=[2, 1, 0])


def test_a_constraint_sees_the_times_of_the_order_in_the_users_units():
    jobs, seen = om.Instance(processing=[1.5, 2], breaks=[(1, 2)], setup=0.5), []
    om.solve(jobs, "tc", constraints=[lambda *shown: seen.append(shown) or 0])
    assert seen
    for order, start, end in seen:
        expected = ([0.5, 3.5], [3, 5.5]) if order[0] == 0 else ([4, 0.5], [5.5, 3.5])
        assert (start.tolist(), end.tolist()) == expected


def test_a_function_that_hangs_does_not_hold_up_the_time_limit():
    released = threading.Event()

    def hangs(order, start, end):
        released.wait()
        return 0

    try:
        result = om.solve(JOBS, "tt", constraints=[hangs], warm_start=[0, 1, 2], time_limit=0.01)
    finally:
        released.set()
    assert (result.status, result.schedule) == ("unknown", None)


def test_replan_and_check_plan_take_both():
    again = om.replan(JOBS, ["a", "b", "c"], "tt", constraints=[c_first], max_moves=1)
    assert (again.value, again.unchanged_value) == (6, None)
    assert again.limits == ("max_moves", "constraints")
    assert om.replan(JOBS, ["a", "b", "c"], "tt", at_most={"total-setup": 4}).value == 3
    promise = om.replan(JOBS, ["c", "b", "a"], "tt", constraints=[c_first], earliest="b")
    assert promise.schedule.order.tolist() == [2, 1, 0]
    report = check_plan(JOBS, ["a", "b", "c"], "tt", constraints=[c_first])
    assert report.violations == ("the plan breaks the constraint c_first by 2",)
    assert check_plan(JOBS, ["c", "b", "a"], "tt", constraints=[c_first]).excess == 4
    (fault,) = check_plan(JOBS, ["a", "b", "c"], "tt", at_most={"total-setup": 5}).violations
    assert "total-setup is 6, more than 5" in fault


def test_a_front_and_its_points():
    front = om.pareto(JOBS, objectives=("tt", "total-setup"))
    assert (repr(front), front.objectives) == ("Front([(0, 6), (3, 4)], complete=True)", PAIR)
    first, second, schedule = point = front[1]
    assert (first, second, schedule.order.tolist()) == (3, 4, [0, 2, 1])
    assert (point.makespan, point.max_lateness, isinstance(point, om.Point)) == (11, 3, True)


def test_a_front_that_is_cut_short_says_so():
    front = om.pareto(om.studies.generate("weighted", 60), objectives=("twt", "twc"), time_limit=0)
    assert len(front)
    assert not front.complete


def test_the_checkers_hold_limits_and_fronts_against_each_other():
    report = cross_check(JOBS, "tt", at_most={"total-setup": 4})
    assert (report.ok, report.optimum) == (True, 3)
    assert {check.kind for check in report.checks} == {"solve", "front"}

    def front(jobs):
        return om.pareto(jobs, objectives=PAIR)

    claim = {"claim": "front", "objectives": PAIR, "instances": [JOBS]}
    assert check_claim(front, **claim).ok
    assert "misses the point" in check_claim(lambda jobs: front(jobs)[:1], **claim).reason
    limited = {"objective": "tt", "at_most": {"total-setup": 4}, "instances": [JOBS]}
    assert check_claim(lambda jobs: [0, 2, 1], **limited).ok
    assert "more than 4" in check_claim(lambda jobs: om.solve(jobs, "tt"), **limited).reason


def test_each_point_of_the_command_names_the_limit_that_gives_it(cli):
    om.io.write_instance(JOBS, "three.json")
    done = cli("pareto three.json --objectives tt,total-setup --output front.json --plot front.svg")
    assert "--objective total-tardiness" in done.stdout
    with open("front.json", encoding="utf-8") as file:
        points = json.load(file)["points"]
    assert [(x["total_tardiness"], x["total_setup"]) for x in points] == [(0, 6), (3, 4)]
    flag = done.stdout.split()[-1]
    done = cli(f"solve three.json --objective tt --at-most {flag} --output plan.json --json")
    assert [json.loads(done.stdout)[key] for key in ("value", "limits")] == [3, ["at_most"]]
    assert (
        "It is optimal" in cli(f"check three.json plan.json --objective tt --at-most {flag}").stdout
    )
    assert (
        "tardiness 3" in cli(f"replan three.json plan.json --objective tt --at-most {flag}").stdout
    )
    done = cli("solve three.json --objective tt --at-most total-setup=1")
    assert (done.exit_code, "Nothing fits" in done.stdout) == (1, True)
    assert "plain number" in cli("solve three.json --at-most total-setup=5h").stderr
    # Breaking the ties of a maximum must not spend what the limit has saved.
    done = cli("solve three.json --objective makespan --at-most tc=21 --json")
    assert sum(row["end"] for row in json.loads(done.stdout)["schedule"]) <= 21


@pytest.mark.parametrize("limited", ["twc", "wtmax"])
def test_a_value_with_more_digits_than_a_float_holds_can_serve_as_a_limit(limited):
    for k in range(1, 9):
        jobs = om.Instance(processing=[12345.678901 + k], weight=[7.654321])
        value = om.solve(jobs, limited).value
        assert om.solve(jobs, "tt", at_most={limited: value}).status == "optimal"
        assert om.solve(jobs, "tt", at_most={limited: value - 1e-9}).status == "infeasible"
