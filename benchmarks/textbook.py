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
    main([sorting, programs, releases], __doc__, data=False)
