"""Wrong plans and answers that look like right ones. None may pass in silence."""

import math
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

import onemachine as om
from onemachine.solving import table
from onemachine.validate import check_claim, check_plan, cross_check
from tests.support import optimum, rpd

JOBS = rpd([0, 1, 2], [3, 5, 2], [9, 6, 12], weight=[1, 2, 1], names=["A", "B", "C"])


def checked(folder, text):
    (folder / "plan").write_text(text)
    return check_plan(JOBS, folder / "plan")


@pytest.mark.parametrize("header", ["S_j", "start_at", "Scheduled start", "end", "Finish time"])
def test_overlapping_times_are_found_under_any_usual_header(tmp_path, header):
    report = checked(tmp_path, f"job,{header}\nB,50\nA,50\nC,50\n")
    assert not report.ok
    assert header in report.reading


def test_a_dict_gives_starts():
    assert not check_plan(JOBS, {"B": 5, "A": 5, "C": 5}).ok
    assert check_plan(JOBS, {"C": 20, "B": 1, "A": 6}).value == 10
    assert check_plan(JOBS, dict.fromkeys("BAC")).value == 0


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("job,time\nB,0\nA,0\nC,0\n", 'ignoring "time"'),
        ('{"order": ["B", "A", "C"], "start": [0, 0, 0]}', 'ignoring "start"'),
        ("job,start,end\nB,1,6\nA,6,7\nC,9,11\n", 'plus the length for "A"'),
    ],
)
def test_ignored_numbers_get_a_warning(tmp_path, text, warning):
    with pytest.warns(UserWarning, match=warning):
        assert checked(tmp_path, text).value == 0


def test_an_excess_below_the_precision_of_floats():
    jobs = rpd([0, 0, 10], [1.000001, 1.000002, 1000], 0, weight=[1e-6, 1e-6, 1000])
    assert check_plan(jobs, [1, 0, 2], "twt").excess == 1e-12
    assert check_plan(jobs, [0, 1, 2], "twt").excess == 0


@pytest.mark.parametrize("jobs", [JOBS, rpd([0, 1, *[9] * 9], [3, 5, *[0] * 9], [9, 6, *[9] * 9])])
def test_a_reference_model_alone_is_checked_too(monkeypatch, jobs):
    def wrong(run):
        run.offer(range(run.jobs.n))
        run.prove_optimal()

    load = table.load
    monkeypatch.setattr(
        "onemachine.solving.running.load",
        lambda target: wrong if "formulations.search" in target else load(target),
    )
    blamed = [check.method for check in cross_check(jobs, methods=["milp"]).disagreements]
    assert blamed[0] == "milp"
    assert {name.split("/")[0] for name in blamed} == {"milp"}


def test_a_method_that_did_not_run_has_not_passed():
    assert cross_check(JOBS, "twt", methods=["lp"], memory_limit=100).verdict == "skipped"
    report = cross_check(JOBS, "twt", methods=["hybrid", "start-bnb", "carlier"])
    assert report.ok
    assert [check.method for check in report.skipped] == ["carlier", "start-bnb"]


@pytest.mark.parametrize(
    ("function", "claim"),
    [
        (lambda jobs: math.inf, "feasible"),
        (lambda jobs: replace(om.solve(jobs), value=-999), "optimal"),
        (lambda jobs: replace(om.solve(jobs), bound=999), "optimal"),
        (lambda jobs: replace(om.solve(jobs, method="schrage"), status="optimal"), "feasible"),
    ],
)
def test_a_false_claim_beside_a_feasible_schedule(function, claim):
    assert check_claim(function, claim=claim, instances=[JOBS]).counterexample is not None


@pytest.mark.parametrize("answer", [[1, 0], 2000.000002])
def test_a_miss_of_one_unit_in_a_large_value(answer):
    jobs = om.Instance(processing=[2000.000001, 0.000001], due=[0, 1])
    assert check_claim(lambda _: answer, instances=[jobs], where=jobs.__eq__).counterexample


@pytest.mark.parametrize("kind", [lambda x: Decimal(str(x)), np.array, lambda x: x + 1e-12])
def test_a_right_value_passes_as_any_kind_of_number(kind):
    assert check_claim(lambda jobs: kind(optimum(jobs)), instances=30, edge_cases=True).ok


def test_a_counterexample_that_cannot_be_saved_is_in_the_error(tmp_path):
    with pytest.raises(om.InputError, match=r"on Instance\(processing="):
        check_claim(lambda jobs: -99, save=tmp_path / "found.txt")


def test_a_certificate_for_another_objective():
    jobs = rpd([0, 1], 3, [6, 4], weight=[2, 1])
    certificate = om.validate.certify(jobs, om.solve(jobs, "tt"))
    assert om.validate.verify(jobs, certificate, "tt") == optimum(jobs, "tt")
    with pytest.raises(om.validate.CertificateError, match="not weighted-tardiness"):
        om.validate.verify(jobs, certificate, "twt")
