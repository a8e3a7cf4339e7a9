"""Shifts and deadlines, with no changeovers: python -m benchmarks.shops

With shifts, each release and due date moves to the same working time on the real clock, so that
the machine is as busy as without them. A tenth of the jobs must end no later than they do in the
order of release, which shows that the deadlines can be kept.
"""

from collections.abc import Iterator
from datetime import datetime
from statistics import fmean, median
from typing import Any

import numpy as np

import onemachine as om
from benchmarks.common import Timed, main, ours, proved, table
from onemachine.control.plain import end_tries
from onemachine.studies import generate

SHIFTS, MONDAY = "Mon-Fri 06:00-22:00", datetime(2027, 3, 1)
OPENS, SHIFT, DAY = 6 * 60, 16 * 60, 24 * 60
LIMIT, REPEATS = 10, 3


def real(work: Any) -> Any:
    """Return the minute of the real clock in which a minute of work is done."""
    week, day = divmod(work // SHIFT, 5)
    return (7 * week + day) * DAY + OPENS + work % SHIFT


def shop(drawn: om.Instance, seed: int, shifts: bool, deadlines: bool) -> om.Instance:
    fields = {name: getattr(drawn, name) for name in ("processing", "release", "due", "weight")}
    if shifts:
        fields |= {"release": real(drawn.release), "due": real(drawn.due - 1) + 1}
        fields |= {"shifts": SHIFTS, "calendar": om.Calendar(MONDAY, "minutes")}
    if deadlines:
        plan = om.Schedule.from_order(om.Instance(**fields), drawn.release.argsort(kind="stable"))
        chosen = np.random.default_rng(seed).permutation(len(drawn)) < len(drawn) // 10
        fields["deadline"] = np.where(chosen, plan.end, np.inf)
    return om.Instance(**fields)


def fastest(jobs: om.Instance) -> Timed:
    first = ours(jobs, "lmax", limit=LIMIT)
    again = REPEATS - 1 if first.proved else 0
    return min([first, *(ours(jobs, "lmax", limit=LIMIT) for _ in range(again))])


def lateness(_: None, n: int = 10_000, seeds: int = 5) -> None:
    """Maximum lateness of 10,000 jobs of type N, with shifts and deadlines"""
    drawn = [generate("type-n", n, seed=seed) for seed in range(seeds)]

    def runs(shifts: bool, deadlines: bool) -> list[Timed]:
        return [fastest(shop(jobs, seed, shifts, deadlines)) for seed, jobs in enumerate(drawn)]

    own = runs(True, True)

    def rows() -> Iterator[tuple[Any, ...]]:
        yield "shifts and deadlines", proved(own), median(run.seconds for run in own), "", ""
        for name, deadlines in (("deadlines alone", True), ("neither", False)):
            base = runs(False, deadlines)
            ratios = [a.seconds / b.seconds for a, b in zip(own, base)]
            yield name, proved(base), median(x.seconds for x in base), median(ratios), max(ratios)

    table(("Rules", "Proved", "Median s", "Median ratio of the first row", "Largest"), rows())


def tardiness(_: None, n: int = 50, seeds: int = 10) -> None:
    """Weighted tardiness of 50 jobs, with shifts and deadlines, 10 s each"""
    drawn = (shop(generate("weighted", n, seed=seed), seed, True, True) for seed in range(seeds))
    own = [ours(jobs, "twt", limit=LIMIT) for jobs in drawn]
    times = [run.seconds for run in own]
    table(("Proved", "Mean s", "Longest s"), [(proved(own), fmean(times), max(times))])


if __name__ == "__main__":
    end_tries()  # Or the first solve would begin in plain Python, on the clock.
    main([lateness, tardiness], __doc__, data=False)
