"""A method is refused every rule that it does not list, also one that is added later."""

from dataclasses import replace
from enum import StrEnum

import pytest

import onemachine as om
from onemachine.problem import integers as integers_module
from onemachine.problem.instance import integers, with_data
from onemachine.problem.rules import Rule

# Equal lengths and no releases meet the other conditions of every method.
PLAIN = {"processing": [2, 2, 2], "due": [3, 4, 5], "rejection_cost": 1}
PLAIN["changeover_costs"] = {a: dict.fromkeys("ab123", 1) for a in "ab123"}
SHOPS = {
    Rule.DEADLINES: {"deadline": [9, None, None]},
    Rule.FIXED_STARTS: {"fixed_start": [2, None, None]},
    Rule.SETUPS: {"setup": 1},
    Rule.CHANGEOVERS: {"family": ["a", "b", "a"], "setup": 1},
    Rule.BREAKS: {"breaks": [(3, 4)]},
    Rule.UNPAUSABLE: {"breaks": [(3, 4)], "pausable": False},
    Rule.WAITING_SETUPS: {"setup": 1, "release": 1, "setup_after_release": True},
    Rule.LAGS: {"precedences": [(0, 1, 3)]},
    Rule.FORBIDDEN: {"forbidden": [("1", "2")]},
}
ROWS = [
    row
    for kind in ("solve", "bound", "front")
    for row in om.methods(kind=kind)
    if row.objective != "max-penalty"
]


def call(row, jobs):
    if row.kind == "front":
        return om.pareto(jobs, row.name)
    return (om.solve if row.kind == "solve" else om.bound)(jobs, row.objective, row.name)


@pytest.mark.parametrize("rule", Rule)
def test_a_rule_that_a_method_does_not_list_is_refused(rule):
    jobs = om.Instance(**PLAIN, **SHOPS[rule])
    assert rule in integers(jobs).in_force
    refusing = [row for row in ROWS if rule not in row.rules]
    assert refusing
    for row in refusing:
        with pytest.raises(om.NotApplicableError, match="needs an instance without"):
            call(row, jobs)


def test_no_method_or_model_claims_a_rule_that_is_added_later(monkeypatch):
    more = StrEnum("Rule", {**{rule.name: rule.value for rule in Rule}, "NEW": "a new rule"})
    monkeypatch.setattr(integers_module, "Rule", more)
    known = om.Instance(**PLAIN, deadline=[9, None, None])
    rules = replace(integers(known).rules, in_force=frozenset({more.NEW}))
    jobs = with_data(known, replace(integers(known), rules=rules))
    for row in ROWS:
        with pytest.raises(om.NotApplicableError, match="a new rule"):
            call(row, jobs)
    models = om.models
    for build in (models.cp_sat_model, models.milp_model, models.solve_lp, models.model_text):
        with pytest.raises(om.NotApplicableError, match="a new rule"):
            build(jobs)
