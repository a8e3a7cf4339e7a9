"""Certificates for tardiness with no rule of a shop, and limits on what one may ask for."""

import json
import random
from collections import Counter
from itertools import accumulate, pairwise, permutations

import pytest

import onemachine as om
from onemachine.studies import generate
from onemachine.validate import CertificateError, certify, verify
from onemachine.validate.certificates import verifier
from tests import forgeries
from tests.support import optimum, random_instance

JOBS = om.Instance(processing=[4, 2, 3], release=[0, 1, 1], due=[4, 3, 5], weight=[1, 5, 2])


def certified(jobs, objective="twt", method="auto", **options):
    return json.loads(json.dumps(certify(jobs, om.solve(jobs, objective, method), **options)))


@pytest.mark.slow
def test_true_claims_verify_and_forgeries_do_not():
    counts = sum(map(forgeries.examine, range(100)), Counter())
    assert all(counts[key] for key in ("optimal", "infeasible", "aimed"))


def test_the_best_schedule_is_a_path_of_the_pairs():
    """The argument of the manual, to the letter: not just some optimum survives, but that one."""
    for seed in range(1200):
        data = forgeries.draw(random.Random(seed), "weighted-tardiness")
        data["due"] = [99 if due is None else due for due in data["due"]]
        jobs = verifier.Jobs(data)

        def cost(job, end, jobs=jobs):
            return jobs.w[job] * max(end - jobs.d[job], 0)

        sums, schedules = verifier.Sums(jobs, cost, 0, lambda _: None), []
        for order in permutations(range(jobs.n) if jobs.n < 6 else ()):
            if order and (total := forgeries.value_of(data, "twt", order)) is not None:
                ends, time = {}, jobs.start
                for j in order:
                    ends[j] = time = max(time, jobs.r[j]) + jobs.p[j]
                schedules.append((total, [(ends[j] - jobs.p[j], sums.rank[j]) for j in order]))
        if schedules:
            number = {start[:2]: k for k, start in enumerate(sums.starts[:-2])}
            path = [number[time, job] for time, (_, job) in min(schedules)[1]]
            (graph,) = sums.step(sums.everything, "pairs", [])
            assert path == sorted(path), seed
            assert all(b in graph[a] for a, b in pairwise([verifier.FIRST, *path, verifier.LAST]))


def test_proofs_that_need_pairs_and_splits():
    kinds = Counter()
    for seed in range(8):
        jobs = generate("weighted", 13, seed=seed, alpha=0.5, beta=0.5)
        certificate = certified(jobs, method="subset-dp")
        assert verify(jobs, certificate) == om.solve(jobs, "twt", "subset-dp").value
        kinds.update(step[0] for step in certificate["proof"])
    assert kinds["pairs"] and kinds["split"]


@pytest.mark.parametrize("equal", [False, True])
def test_numbers_near_the_limit(equal):
    for seed in range(15):
        rng, small = random.Random(seed), random_instance(seed, jobs=(2, 5), equal=equal)
        noisy = {
            "release": [r * 10**7 + rng.randrange(3) for r in small.release.tolist()],
            "weight": [w * 10**7 + rng.randrange(3) for w in small.weight.tolist()],
        }
        jobs = om.Instance(processing=small.processing * 10**7, due=small.due * 10**7, **noisy)
        assert verify(jobs, certified(jobs, method="brute-force")) == optimum(jobs, "twt"), seed


def test_what_solve_finds_under_deadlines():
    statuses = set()
    for seed in range(40):
        objective = forgeries.OBJECTIVES[seed % 5]
        jobs = forgeries.as_instance(forgeries.draw(random.Random(seed), objective), 1)
        result = om.solve(jobs, objective)
        assert verify(jobs, certify(jobs, result)) == optimum(jobs, objective)
        statuses.add(result.status)
    assert statuses == {"optimal", "infeasible"}


def test_a_version_takes_only_its_own_steps_and_keys():
    good = certified(JOBS)
    assert good["version"] == 3
    assert verify(JOBS, good | {"version": 2}) == optimum(JOBS, "twt")
    for change in (
        {"version": 1},
        {"version": 2, "bound": 0},
        {"version": 2, "proof": [["paths", 1, [0, 0, 0], [], 0]]},
        {"version": 2, "instance": good["instance"] | {"setup": [0, 0, 0]}},
    ):
        with pytest.raises(CertificateError):
            verifier.check_bound(good | change)


def test_jobs_that_all_cost_their_least_need_no_graph():
    rng = random.Random(0)
    jobs = om.Instance(processing=[rng.randint(1, 10**6) for _ in range(300)], due=10**9)
    assert verify(jobs, certificate := certified(jobs)) == 0
    assert certificate["proof"] == []


def test_a_certificate_is_not_for_the_same_jobs_under_other_rules():
    fields = {"processing": [2, 3], "due": [2, 4]}
    free, bound = om.Instance(**fields), om.Instance(**fields, deadline=[None, 3])
    for jobs, certificate in [
        (bound, certified(free, "lmax")),
        (free, certified(bound, "lmax", "brute-force")),
        (om.Instance(**fields, setup=1), certified(free)),
        (om.Instance(**fields, breaks=[(1, 2)]), certified(free)),
    ]:
        with pytest.raises(CertificateError, match="other jobs"):
            verify(jobs, certificate)


def test_few_jobs_need_no_grid_of_times():
    jobs = om.Instance(processing=[10**9 + 7**k for k in range(6)], due=5, setup=1)
    assert verify(jobs, certified(jobs, "tt", "brute-force")) == optimum(jobs, "tt")


def test_an_oversized_certificate_is_refused():
    good = certified(JOBS)

    def with_lengths(p):
        zeros, n = [0] * len(p), len(p)
        jobs = {"processing": p, "release": zeros, "due": zeros, "weight": [1] * n}
        claim = {
            "order": list(range(n)),
            "value": sum(accumulate(p)),
            "proof": [["bound", 1, zeros]],
        }
        return good | claim | {"instance": good["instance"] | jobs | {"deadline": [None] * n}}

    for certificate in (
        with_lengths([2**k for k in range(60)]),
        with_lengths([(2**61 - 1) * 2**k for k in range(18)]),
        good | {"proof": [["bound", 10**5000, [0, 0, 0]]]},
    ):
        with pytest.raises(CertificateError, match="too large"):
            verifier.check(certificate)


@pytest.mark.parametrize("limit", ["MOST_WORK", "MOST_HELD"])
def test_an_endless_proof_is_cut_short(monkeypatch, limit):
    good = certified(JOBS)
    deep = good | {"proof": [["split", 0, 99]] * 50 + good["proof"] * 51}
    assert verify(JOBS, deep) == optimum(JOBS, "twt")
    monkeypatch.setattr(verifier, limit, 100)
    with pytest.raises(CertificateError, match="too large"):
        verify(JOBS, deep)


@pytest.mark.parametrize(
    "tail",
    [[], [["bound", 1.0, [0, 0, 0]]], [["guess"]], [["overload", 0, 1]], [[]], [None], [[[], 1]]]
    + [[["bound", *arguments]] for arguments in ([], [1], [[0, 0, 0], 1], [1, [0, 0, 0], 1])],
)
def test_a_malformed_proof_is_refused_before_any_work(tail):
    calls, good = [], certified(JOBS)
    with pytest.raises(CertificateError):
        verify(JOBS, good | {"proof": [["pairs"], *tail]}, progress=lambda *now: calls.append(now))
    assert not calls


@pytest.mark.parametrize("junk", [None, True, 1.5, "pairs", [], [None], [[]], {}, {"a": 1}])
def test_junk_in_any_field_is_refused(junk):
    good = certified(JOBS)
    inner = ({"instance": good["instance"] | {key: junk}} for key in good["instance"])
    for change in (*({key: junk} for key in good), *inner):
        if change.get("instance") != good["instance"]:
            with pytest.raises(CertificateError):
                verify(JOBS, good | change)


def test_an_unknown_objective_is_refused_with_the_known_ones():
    good = certified(JOBS)
    for objective in ("worst-makespan", "1e9*makespan", "max-lateness + makespan", [], 10**5000):
        with pytest.raises(CertificateError, match="objective is not one of max-lateness, "):
            verify(JOBS, good | {"objective": objective})


def test_progress_and_the_time_limit():
    calls, certificate = [], certified(JOBS)
    verify(JOBS, certificate, progress=lambda *now: calls.append(now))
    steps = len(certificate["proof"])
    assert sorted(set(calls)) == [(done, steps) for done in range(steps)]
    jobs = generate("weighted", 40, alpha=0.5, beta=0.25)
    result = om.solve(jobs, "twt")
    with pytest.raises(CertificateError, match="in time"):
        certify(jobs, result, time_limit=0)

    def interrupt(now):
        assert now.value == result.value
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        certify(jobs, result, progress=interrupt)
