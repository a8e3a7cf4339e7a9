"""The default draws of `validate`: what they cover, and that they catch the faults of 0.1.0."""

import json
import signal
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import onemachine as om
from onemachine.engines.lagrangian import graphs, grid
from onemachine.models.cp_sat import solving
from onemachine.problem.instance import integers
from onemachine.problem.rules import Rule
from onemachine.solving import table
from onemachine.validate import cross_check
from onemachine.validate.crosscheck.agreement import examine
from onemachine.validate.crosscheck.relations import twins
from onemachine.validate.sampling.draws import KINDS, default_draw
from tests.support import optimum, random_instance

LIMITS = {"time_limit": 60, "threads": 1, "memory_limit": 4e9}
draw = cache(default_draw)


def report_of(drawn, methods=None):
    _, case, regime = drawn
    question = case.instance, case.goal(), regime, case.max_lateness
    return examine(*question, methods, (), then=case.then(), **LIMITS)


def first_refuted(kind, method, objective=None):
    """Return the first of 3,000 draws on which a method is shown wrong."""
    for seed in range(3000):
        if (drawn := draw(seed, objective)).kind != kind:
            continue
        print(seed, flush=True)  # If the process crashes, its parent reads the last one.
        if faults := report_of(drawn, [method]).disagreements:
            assert {fault.method.partition("/")[0] for fault in faults} == {method}
            return drawn
    return None


@pytest.mark.slow
@pytest.mark.parametrize("kind", [kind.name for kind in KINDS])
def test_each_kind_of_draw_agrees(kind):
    for drawn in [drawn for drawn in map(draw, range(600)) if drawn.kind == kind][:6]:
        report = report_of(drawn)
        assert report.ok, f"{drawn}\n{report}"


@pytest.mark.slow
def test_the_draws_cover_rules_sizes_and_limits():
    cases = [draw(seed).case for seed in range(1000)]
    data = [integers(case.instance) for case in cases]
    rules = Counter(rule for one in data for rule in one.in_force)
    assert min(rules[rule] for rule in Rule) >= 30
    assert 400 < sum(bool(one.in_force) for one in data) < 600
    assert {one.jobs.n for one in data if one.in_force} >= set(range(2, 13))
    assert {one.jobs.n for one in data} >= set(range(2, 17))
    assert max(one.span for one in data) > 2**59
    assert sum(one.undated is not None for one in data) > 50
    assert sum(isinstance(case.instance.shifts, str) for case in cases) > 20


def test_the_presolve_fault_of_cp_sat_is_caught(monkeypatch):
    with monkeypatch.context() as planted:
        planted.setattr(solving, "PRESOLVE_RANGE", np.inf)
        drawn = first_refuted("limit", "cp-sat", "worst-total-completion")
    assert drawn is not None
    assert not report_of(drawn).disagreements


def search_with_the_overflow():
    """Put back a grid that runs past the horizon, where a heavy job's cost overflows."""

    def past_the_horizon(jobs, horizon, *others):
        return grid.make_grid(jobs, jobs.horizon, *others)

    def blind_to_the_total(w, tardiness, cost, terms):
        common = int(np.gcd.reduce(w)) or 1
        room = grid.MAX_VALUE // (8 * terms * grid.MULTIPLIER_RANGE)
        unit = max(common, cost // room + 1)
        peak = float((w // unit * tardiness.astype(float)).max())
        scale = min(grid.FINEST_SCALE, room // (cost // unit + 1), grid.MAX_VALUE / 8 / (peak + 1))
        return unit, int(max(scale, 1)), unit == common

    planted = pytest.MonkeyPatch()
    planted.setattr(graphs, "make_grid", past_the_horizon)
    planted.setattr(grid, "cost_scale", blind_to_the_total)
    sys.exit(first_refuted("heavy job", "hybrid") is None)


@pytest.mark.slow
def test_the_overflow_past_the_horizon_is_caught():
    """It gives a wrong optimum or, more often, a crash, which `validate` lists as a failed draw."""
    code = "from tests.validate.sampling.test_draws import *; search_with_the_overflow()"
    root = Path(__file__).parents[3]
    done = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True)
    assert done.returncode in (0, -signal.SIGSEGV, -signal.SIGABRT), done.stderr
    assert report_of(draw(int(done.stdout.split()[-1]))).ok


def plant(monkeypatch, name, fault):
    """Put a function in the place of each solving method of this name."""
    load = table.load
    targets = {row.target for row in om.methods() if row.name == name}
    monkeypatch.setattr(
        "onemachine.solving.running.load", lambda x: fault if x in targets else load(x)
    )


def test_relations_catch_a_fault_that_no_oracle_reaches(monkeypatch):
    def trusts_the_input_order(run):
        run.offer(np.argsort(run.data.rank()))
        run.prove_optimal()

    plant(monkeypatch, "hybrid", trusts_the_input_order)
    drawn = next(drawn for drawn in map(draw, range(3000)) if drawn.kind == "large sum")
    report = report_of(drawn._replace(regime=drawn.regime._replace(only=("hybrid",))))
    assert report.disagreements


@pytest.mark.parametrize("objective", ["max-lateness", "weighted-completion"])
def test_a_twins_best_order_is_best_for_the_original(objective):
    for seed in range(30):
        jobs = random_instance(seed, jobs=(2, 6), precedences=seed % 2)
        for twin in twins(jobs, objective, None):
            order = om.solve(twin.instance, objective, "brute-force").schedule.order.tolist()
            value = om.Schedule.from_order(jobs, twin.back(order)).value(objective)
            assert value == optimum(jobs, objective), (twin.relation, jobs)


def test_a_reference_alone_has_not_agreed():
    jobs = random_instance(3, jobs=(5, 5))
    others = {row.name for kind in table.KINDS for row in om.methods("lmax", kind)}
    report = cross_check(jobs, skip=others - {"brute-force"})
    assert (report.verdict, report.optimum) == ("undecided", None)
    assert cross_check(jobs, methods=["schrage"]).optimum == optimum(jobs)


def test_a_method_that_ignores_a_rule_is_shrunk_and_saved(cli, monkeypatch):
    def ignores_setups(run):
        run.offer(np.argsort(run.data.rank()))
        run.prove_optimal()

    plant(monkeypatch, "cp-sat", ignores_setups)
    line = "validate --objective total-setup --jobs 5 --instances 8 --method cp-sat --workers 1"
    result = cli(f"{line} --output found --json")
    (found,) = json.loads(result.stdout)["counterexamples"]
    assert (result.exit_code, found["method"], found["jobs"] <= 2) == (1, "cp-sat", True)
    assert len(om.read(found["file"])) == found["jobs"]
    assert any(f"{rule}=" in found["python"] for rule in ("setup", "changeovers", "forbidden"))


def test_all_objectives_of_a_file_that_lacks_a_due_date(cli, tmp_path):
    (tmp_path / "open.csv").write_text("p,due\n2,3\n4,\n")
    assert cli("validate open.csv --objective all --workers 1").exit_code == 0
