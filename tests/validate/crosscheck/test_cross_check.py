from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

import onemachine as om
from onemachine.solving import table
from onemachine.studies import generate
from onemachine.validate import check_claim, check_plan, cross_check, shrink
from onemachine.validate.sampling.samples import mixed_case
from tests.support import ends, optimum, pairs, random_instance, rpd

MODELS = ("cp-sat", "milp", "time-indexed", "lp")


def test_brute_force_against_plain_enumeration():
    for seed in range(200):
        jobs = random_instance(seed, jobs=(1, 5))
        late = [np.array(ends(jobs, order)) - jobs.due for order in permutations(range(len(jobs)))]
        assert optimum(jobs) == min(map(max, late))
        assert optimum(jobs, "twt") == min(jobs.weight @ x.clip(0) for x in late)
        assert optimum(jobs, "wu") == min(jobs.weight @ (x > 0) for x in late)


@pytest.mark.parametrize("first", [0, 400])
@pytest.mark.slow
def test_a_slice_of_the_full_cross_check(first):
    for seed in range(first, first + 400):
        case = mixed_case(seed)
        skip = MODELS if seed % 4 else ()
        report = cross_check(case.instance, case.goal(), max_lateness=case.max_lateness, skip=skip)
        assert report.ok, f"{case}\n{report}"


def test_a_time_out_is_no_pass():
    report = cross_check(
        generate("type-e", 90), methods=["hybrid", "dual-bnb", "cp-sat"], time_limit=0.05
    )
    assert (report.verdict, report.ok) == ("undecided", False)


def without_releases(jobs):
    return om.Instance(processing=jobs.processing, due=jobs.due, weight=jobs.weight)


@pytest.mark.parametrize(
    ("function", "objective", "claim"),
    [
        (lambda jobs: om.bound(jobs, method="preemptive") + 1, "lmax", "bound"),
        (lambda jobs: om.solve(without_releases(jobs), "twt", "subset-dp").value, "twt", "optimal"),
        (lambda jobs: pairs(om.pareto(jobs))[-1:], "lmax", "front"),
        (lambda jobs: np.argsort(jobs.due), "lmax", "optimal"),
        (lambda jobs: om.bound(jobs, method="preemptive") == optimum(jobs), "lmax", "true"),
    ],
)
def test_a_false_claim_is_shrunk_and_saved(tmp_path, function, objective, claim):
    large = (random_instance(seed, jobs=(7, 7)) for seed in range(2000))
    report = check_claim(function, objective, claim=claim, instances=large, save=tmp_path / "x.csv")
    assert not report.ok
    assert len(report.counterexample) <= 5
    assert om.read(tmp_path / "x.csv") == report.counterexample


def test_a_true_claim_passes():
    assert check_claim(
        lambda jobs: om.bound(jobs), claim="bound", instances=200, edge_cases=True
    ).ok


def bound_too_high(run):
    table.load("bounds.preemptive:run")(run)
    run.prove(run.bound + 1)


def ignores_releases(run):
    run.offer(om.solve(without_releases(run.instance), "twt", "brute-force").schedule.order)
    run.prove_optimal()


def misses_a_point(run):
    run.offer(om.solve(run.instance).schedule.order)
    run.complete = True


@pytest.mark.parametrize(
    ("objective", "kind", "fault"),
    [
        ("max-lateness", "bound", bound_too_high),
        ("weighted-tardiness", "solve", ignores_releases),
        ("max-lateness", "front", misses_a_point),
    ],
)
def test_a_fault_planted_in_the_table_is_caught_and_shrunk(monkeypatch, objective, kind, fault):
    rows = table._INDEX[objective, kind]
    sound = next(row for row in rows if row.name in ("hybrid", "preemptive"))
    monkeypatch.setitem(
        table._INDEX, (objective, kind), [*rows, replace(sound, name="planted", target="")]
    )
    monkeypatch.setattr(
        "onemachine.solving.running.load", lambda target: table.load(target) if target else fault
    )

    def blamed(jobs):
        return [check.method for check in cross_check(jobs, objective, skip=MODELS).disagreements]

    jobs = next(filter(blamed, (random_instance(seed, jobs=(7, 7)) for seed in range(500))))
    assert blamed(jobs) == ["planted"]
    assert len(shrink(jobs, blamed)) <= 5


def test_a_plan_is_compared_with_the_optimum():
    report = check_plan(rpd([0, 1], [3, 5], [9, 6], names=["a", "b"]), ["a", "b"])
    assert (report.ok, report.value, report.optimum, report.excess) == (True, 2, 0, 2)


def test_every_violation_is_listed_by_name():
    jobs = rpd(
        [0, 4, 0], [3, 5, 1], 9, names=["cut", "weld", "paint"], precedences=[("weld", "paint")]
    )
    assert check_plan(jobs, starts=[2, 3, 0]).violations == (
        "job 'weld' starts at 3, before its release at 4",
        "job 'weld' starts at 3, while job 'cut' runs until 5",
        "job 'paint' starts at 0, before job 'weld', which must precede it, ends at 8",
    )
    assert check_plan(jobs, ["paint", "weld", "weld", "sand"]).violations == (
        'there is no job "sand"',
        "job 'cut' is missing",
        "job 'weld' runs 2 times",
        "job 'paint' runs before job 'weld', which must precede it",
    )
