"""A user's own constraints: as functions for `solve`, and on the model for `built.solve`."""

from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numba
import numpy as np
from ortools.sat.python import cp_model

import onemachine as om
from benchmarks import data as sets
from benchmarks.common import main, table, warm_up

SECONDS, THREADS = 20, 2
FUNCTION_SECONDS = 10


def longest_wait(built: Any) -> None:
    """Job 9 starts 0 to 100 after job 21 ends"""
    built.model.add_linear_constraint(built.start[9] - built.end[21], 0, 100)


def two_windows(built: Any) -> None:
    """Job 24 runs within [0, 1200] or [6000, 7000]"""
    length = int(built.instance.processing[24])
    starts = cp_model.Domain.from_intervals([[0, 1200 - length], [6000, 7000 - length]])
    built.model.add_linear_expression_in_domain(built.start[24], starts)


def consumable(built: Any) -> None:
    """Family 2 may have begun 800 units of work before 5,000, and 2,000 before 8,000"""
    jobs, model = built.instance, built.model
    users = [job for job, family in enumerate(jobs.family) if family == "F2"]
    assert users
    for time, stock in ((5000, 800), (8000, 2000)):
        early = {job: model.new_bool_var(f"{job}_before_{time}") for job in users}
        for job, literal in early.items():
            model.add(built.start[job] >= time).only_enforce_if(~literal)
        model.add(sum(int(jobs.processing[job]) * early[job] for job in users) <= stock)


# What simulated annealing over orders, written for each constraint, has reached.
ANNEALED = {longest_wait: 30_842, two_windows: 30_114, consumable: 32_697}


def constraints(data: Path) -> None:
    """Total tardiness on tight_J50_F7_1 with one added constraint, 20 s on two threads"""
    jobs, rows = sets.with_families(data / "family-tardiness" / "tight_J50_F7_1.txt"), []
    for add, annealed in ANNEALED.items():
        built = om.models.cp_sat_model(jobs, "tt")
        add(built)
        result = built.solve(time_limit=SECONDS, threads=THREADS)
        assert result.value is not None
        above = f"{result.value / annealed - 1:+.1%}"
        rows.append((add.__doc__, result.value, result.bound, annealed, above))
    table(("Constraint", "built.solve", "Bound", "Annealer", "Above it"), rows)


def functions(data: Path) -> None:
    """The same jobs with a constraint in plain Python, 10 s on one thread"""
    jobs, rows = sets.with_families(data / "family-tardiness" / "tight_J50_F7_1.txt"), []
    family = jobs.family

    def succession(order: Any, start: Any, end: Any) -> int:
        """Family 2 never straight after family 3"""
        return sum((family[a], family[b]) == ("F3", "F2") for a, b in pairwise(order))

    def campaigns(order: Any, start: Any, end: Any) -> int:
        """At most four jobs of one family in a row"""
        return sum(max(len(list(run)) - 4, 0) for _, run in groupby(family[j] for j in order))

    for rule, annealed in ((succession, 30_761), (campaigns, 30_828)):
        result = om.solve(jobs, "tt", constraints=[rule], time_limit=FUNCTION_SECONDS)
        assert result.value is not None
        above = f"{result.value / annealed - 1:+.1%}"
        rows.append((rule.__doc__, result.value, f"{result.gap:.1%}", annealed, above))
    table(("Constraint", "solve", "Gap", "Annealer", "Above it"), rows)


@numba.njit  # type: ignore[untyped-decorator]
def never_binds(order: Any, start: Any, end: Any) -> float:
    return float(max(np.max(start - end), 0))


def compiled(_: Path) -> None:
    """Shops of 250 jobs with a compiled constraint that never binds, and without it, 10 s"""
    warm_up("twt")
    rows = []
    for seed in range(3):
        jobs = om.studies.generate("shop", 250, seed=seed)
        om.solve(jobs, "twt", constraints=[never_binds], time_limit=FUNCTION_SECONDS / 10)
        free, held = (
            om.solve(jobs, "twt", constraints=rules, time_limit=FUNCTION_SECONDS).value
            for rules in ([], [never_binds])
        )
        assert free and held
        rows.append((seed, free, held, f"{held / free - 1:+.1%}"))
    table(("Seed", "Without", "With", "Above it"), rows)


if __name__ == "__main__":
    main([constraints, functions, compiled], __doc__)
