import ast
import copy
import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import onemachine as om
from benchmarks.variants import carlier_style
from onemachine.validate import CertificateError, certify, verify
from onemachine.validate.certificates import verifier
from tests.equal_length_tables import INSTANCES, TABLES, equal
from tests.support import optimum, random_instance, rpd

BRANCHING = {
    "lmax": rpd(
        [0, 2, 4, 13, 21, 15], [10, 3, 6, 8, 2, 5], [22, 7, 15, 34, 25, 30], precedences=[(1, 3)]
    ),
    "twt": equal(3, [7, 8, 1, 5, 0], [0, 3, 5, 7, 12], [50, 72, 95, 111, 114]),
}


def certified(jobs, objective):
    return json.loads(json.dumps(certify(jobs, om.solve(jobs, objective))))


@cache
def sample(objective):
    good = certified(BRANCHING[objective], objective)
    return good | {"proof": [["split", 0, 9], *good["proof"] * 2]} if objective == "twt" else good


@pytest.mark.slow
def test_lateness_against_brute_force():
    for seed in range(1500):
        jobs = random_instance(seed, precedences=seed % 2)
        assert verify(jobs, certified(jobs, "lmax")) == optimum(jobs), jobs


def test_deep_lateness_proofs():
    longest = 0
    for seed in range(150):
        jobs = carlier_style(30, seed)
        certificate = certified(jobs, "lmax")
        assert verify(jobs, certificate) == om.solve(jobs, method="carlier").value
        longest = max(longest, len(certificate["proof"]))
    assert longest > 8


def test_sums_against_brute_force():
    for seed in range(300):
        jobs, objective = random_instance(seed, equal=True), ("twt", "tt", "twc")[seed % 3]
        assert verify(jobs, certified(jobs, objective)) == optimum(jobs, objective), jobs


def test_the_published_instances():
    for row in TABLES:
        assert (
            verify(INSTANCES[row["name"]], certified(INSTANCES[row["name"]], "twt"))
            == row["optimum"]
        )


def test_decimals():
    jobs = equal(0.3, (0, 0.1), (0.6, 0.4), (0.2, 0.1))
    assert verify(jobs, certified(jobs, "twt")) == 0.02


@pytest.mark.parametrize("objective", BRANCHING)
def test_tampering_is_rejected(objective):
    jobs, good = BRANCHING[objective], sample(objective)
    proof, n = good["proof"], len(jobs)
    branch = next(k for k, step in enumerate(proof) if step[0] in ("before", "after", "split"))
    leaf = next(k for k, step in enumerate(proof) if step[0] in ("squeezed", "overload", "bound"))
    worse = list(range(n)) if objective == "lmax" else good["order"][::-1]
    changes = [
        {"value": good["value"] - 1},
        {"value": good["value"] + 1},
        {"value": float(good["value"])},
        {"version": 4},
        {"proof": proof[:-1]},
        {"proof": proof[:leaf] + proof[leaf + 1 :]},
        {"proof": []},
        {"order": [n, *good["order"][1:]]},
        {"order": [job - n for job in good["order"]]},
        {"order": worse, "value": om.Schedule.from_order(jobs, worse).value(objective)},
        *(
            {
                "proof": [
                    *proof[:branch],
                    [proof[branch][0], job, *proof[branch][2:]],
                    *proof[branch + 1 :],
                ]
            }
            for job in (-1, n)
        ),
    ]
    for change in changes:
        with pytest.raises(CertificateError):
            verify(jobs, good | change)
    with pytest.raises(CertificateError, match="other jobs"):
        verify(rpd(jobs.release, jobs.processing, jobs.due + 1), good)


@pytest.mark.parametrize(("objective", "method"), [("lmax", "schrage"), ("twt", "rounding")])
def test_a_schedule_that_is_not_optimal_gets_no_certificate(objective, method):
    jobs = equal(4, (2, 0), (9, 3), (8, 1)) if objective == "twt" else rpd((0, 1), (9, 1), (20, 2))
    with pytest.raises(CertificateError, match="not optimal"):
        certify(jobs, om.solve(jobs, objective, method))


def lists_in(value):
    children = value.values() if isinstance(value, dict) else value
    if isinstance(value, list) and value:
        yield value
    for child in children:
        if isinstance(child, list | dict):
            yield from lists_in(child)


@settings(max_examples=600)
@given(st.sampled_from(list(BRANCHING)), st.data())
@pytest.mark.slow
def test_no_mutation_proves_a_wrong_optimum(objective, data):
    """The value is made to fit the mutated order and jobs, so that the proof itself must fail."""
    certificate = copy.deepcopy(sample(objective))
    if data.draw(st.booleans()):
        certificate["order"] = data.draw(st.permutations(certificate["order"]))
    for _ in range(data.draw(st.integers(0, 3))):
        target = data.draw(st.sampled_from(list(lists_in(certificate))))
        at, move = data.draw(st.integers(0, len(target) - 1)), data.draw(st.integers(-6, 6))
        if type(target[at]) is int and move:
            target[at] += move * max(abs(target[at]) // 8, 1)
        elif move > 0:
            target.insert(at, copy.deepcopy(target[-1]))
        else:
            del target[at]
    fields = {k: v for k, v in certificate["instance"].items() if not k.endswith("scale")}
    try:
        jobs = om.Instance(**fields)
        certificate["value"] = om.Schedule.from_order(jobs, certificate["order"]).value(objective)
        proved = verifier.check(certificate)
    except (CertificateError, om.InputError):
        return
    assert proved == optimum(jobs, objective)


def test_the_verifier_runs_alone(tmp_path):
    source = Path(verifier.__file__).read_text(encoding="utf-8")
    nodes = list(ast.walk(ast.parse(source)))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
    assert {module.partition(".")[0] for module in modules} <= sys.stdlib_module_names
    (tmp_path / "verifier.py").write_text(source, encoding="utf-8")
    for value, status in ((best := optimum(BRANCHING["twt"], "twt"), 0), (best - 1, 1)):
        (tmp_path / "proof.json").write_text(json.dumps(sample("twt") | {"value": value}))
        command = [sys.executable, "-IS", "verifier.py", "proof.json"]
        assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == status


def test_a_proof_too_large_for_memory_is_refused_with_a_remedy():
    jobs = om.Instance(processing=3, release=[0, 1], due=[6, 4], weight=[2, 1])
    with pytest.raises(om.NotApplicableError, match="; raise the limit, or certify a bound"):
        om.validate.certify(jobs, om.solve(jobs, "twt"), memory_limit=1)
