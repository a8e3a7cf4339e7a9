"""The textbook cases, and late jobs with releases: python -m benchmarks.textbook"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import onemachine as om
from benchmarks.common import Timed, main, plain_cp_sat, seconds, table, versus
from onemachine.studies import generate

LIMIT = 10
REPEATS = 3


def drawn(n: int, weighted: bool, seed: int = 0) -> om.Instance:
    """Potts and Van Wassenhove's hardest class: a tardiness factor of 0.6, and a range of 0.2."""
    rng = np.random.default_rng(seed)
    p = rng.integers(1, 101, n)
    due = rng.integers(int(0.3 * p.sum()), int(0.5 * p.sum()) + 1, n)
    return om.Instance(processing=p, due=due, weight=rng.integers(1, 101, n) if weighted else 1)


def sorting(_: Any) -> None:
    """A million jobs, against NumPy's argsort of as many random floats; the best of three"""
    n = 10**6
    keys = np.random.default_rng(0).random(n)

    def rows() -> Iterator[tuple[Any, ...]]:
        for objective, weighted in (("weighted-completion", True), ("weighted-late-jobs", False)):
            jobs = drawn(n, weighted)
            status = om.solve(jobs, objective).status
            own = min(seconds(om.solve, jobs, objective) for _ in range(REPEATS))
            peer = min(seconds(np.argsort, keys) for _ in range(REPEATS))
            yield objective, status, own, peer, own / peer

    table(("Objective", "Status", "Seconds", "argsort, seconds", "Ratio"), rows())


def classical(n: int) -> Iterator[tuple[str, str, om.Instance]]:
    rng = np.random.default_rng(0)
    p, w, release = rng.integers(1, 101, n), rng.integers(1, 101, n), rng.integers(0, n // 2, n)
    jobs = om.Instance(processing=p, weight=w)
    chains = [(job - 1, job) for job in range(n) if job % 10]
    tree = [(int(rng.integers(job)), job) for job in range(1, n)]
    yield "1|chains|ΣwC", "twc", jobs.replace(precedences=chains)
    yield "1|outtree|ΣwC", "twc", jobs.replace(precedences=tree)
    yield "1|intree|ΣwC", "twc", jobs.replace(precedences=[arc[::-1] for arc in tree])
    yield "1|deadlines|ΣC", "tc", jobs.replace(deadline=p.cumsum() + rng.integers(0, 10 * n, n))
    due = release + rng.integers(1, n // 4, n)
    unit = jobs.replace(processing=1, release=release, due=due)
    for name, objective in (("ΣwC", "twc"), ("ΣT", "tt"), ("ΣwU", "wu")):
        yield f"1|r, p=1|{name}", objective, unit


def rules(_: Any) -> None:
    """The classical rules by `auto` on 100,000 jobs, against NumPy's argsort; the best of three"""
    n = 10**5
    keys = np.random.default_rng(0).random(n)

    def rows() -> Iterator[tuple[Any, ...]]:
        for name, objective, jobs in classical(n):
            status = om.solve(jobs, objective, time_limit=LIMIT).status
            own = min(seconds(om.solve, jobs, objective, time_limit=LIMIT) for _ in range(REPEATS))
            peer = min(seconds(np.argsort, keys) for _ in range(REPEATS))
            yield name.replace("|", "\\|"), status, own, peer, own / peer

    table(("Problem", "Status", "Seconds", "argsort, seconds", "Ratio"), rows())


def pricing(_: Any) -> None:
    """ΣwC with rejection on 40 jobs, as in pricing a column, against a bare table in NumPy"""
    rng, goal = np.random.default_rng(0), "twc + rejection-cost"
    p, w = rng.integers(1, 101, 40), rng.integers(1, 101, 40)
    prices = [(w * rng.uniform(0, p.sum() / 2, 40)).round(6) for _ in range(200)]

    def ours(cost: Any) -> Any:
        return om.solve(om.Instance(processing=p, weight=w, rejection_cost=cost), goal).value

    def bare(cost: Any) -> Any:
        end, least = np.arange(p.sum() + 1), np.append(0, np.full(p.sum(), np.inf))
        for job in np.argsort(p / w):
            with_job = least[: -p[job]] + w[job] * end[p[job] :]
            least = least + cost[job]
            least[p[job] :] = np.minimum(least[p[job] :], with_job)
        return least.min()

    assert np.allclose(list(map(ours, prices)), list(map(bare, prices)))
    own, peer = (1000 * np.median([seconds(call, x) for x in prices]) for call in (ours, bare))
    table(("Milliseconds a call", "Bare table, milliseconds", "Ratio"), [(own, peer, own / peer)])


def programs(_: Any) -> None:
    """Dynamic programs against CP-SAT, 10 s each"""

    def rows() -> Iterator[tuple[Any, ...]]:
        for objective, n, with_peer in (
            ("weighted-late-jobs", 5000, True),
            ("total-tardiness", 300, True),
            ("total-tardiness", 500, False),
            ("total-tardiness", 1000, False),
        ):
            jobs = drawn(n, objective == "weighted-late-jobs")
            result = om.solve(jobs, objective, time_limit=LIMIT)
            own = Timed(result.seconds, result.status == "optimal", result.value)
            peer = [plain_cp_sat(jobs, objective, LIMIT)] if with_peer else []
            theirs = peer[0].value / own.value if peer and peer[0].value else ""
            yield objective, n, f"{result.gap:.2%}", own.seconds, versus(peer, [own]), theirs

    table(("Objective", "Jobs", "Gap", "Seconds", "CP-SAT", "Its value over ours"), rows())


def releases(_: Any) -> None:
    """Weighted late jobs with releases, 200 jobs, 10 s each"""

    def rows() -> Iterator[tuple[Any, ...]]:
        for seed in range(2):
            jobs = generate("weighted", 200, seed=seed)
            result = om.solve(jobs, "weighted-late-jobs", time_limit=LIMIT)
            peer = plain_cp_sat(jobs, "weighted-late-jobs", LIMIT).value if seed == 0 else None
            yield seed, result.value, f"{result.gap:.2%}", peer / result.value if peer else ""

    table(("Seed", "Value", "Gap", "CP-SAT's value over ours"), rows())


if __name__ == "__main__":
    main([sorting, rules, pricing, programs, releases], __doc__, data=False)
