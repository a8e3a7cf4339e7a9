"""Finding a certificate's proof: which prover serves a claim, and how high a bound can be shown.

The step "paths" leaves its search to the verifier, so here the verifier's own search is tried.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from onemachine.control.run import Run, StoppedError
from onemachine.engines.proofs import lateness, multipliers, sums
from onemachine.engines.proofs.tuning import TUNING
from onemachine.problem.rules import Rule
from onemachine.validate.certificates import verifier
from onemachine.validate.certificates.verifier import FalseClaimError, Paths, TooLargeError

Proof = list[list[Any]]

# What the verifier holds. A label counts with its share of the layer before.
BYTES_PER_CELL, BYTES_PER_LABEL = 50, 500


class Prover:
    """For a run that holds the schedule to certify, or none if there is to be none."""

    def __init__(self, run: Run, described: dict[str, Any]) -> None:
        self.run, self.offset = run, run.objective.offset(run.jobs)
        self.value = None if run.value is None else run.value + self.offset
        self.jobs, name = verifier.Jobs(described), run.objective.name
        scales = [described["time_scale"], described["weight_scale"]]
        self.goal = verifier.Goal(self.jobs, name, scales, self.value is None)
        self.is_plain = name in verifier.PLAIN_SUMS and described.keys() <= verifier.PLAIN_KEYS
        labels = run.settings.memory_limit / 2 / BYTES_PER_LABEL
        self.most_labels = int(min(labels, verifier.MOST_LABELS))
        self._work_left: float = math.inf
        self._seconds: float = math.inf

    def optimum(self) -> Proof:
        """Return a proof that nothing is below the value. It may yet prove too large to check."""
        run, proof = self.run, None
        if not self.goal.is_sum:
            proof = self._by_windows(self.value)
            if proof is None and run.data.in_force <= {Rule.DEADLINES}:  # Nothing was relaxed.
                raise FalseClaimError
        elif self.is_plain and not self.jobs.arcs:
            with suppress(TooLargeError):
                if run.value > run.objective.trivial_bound(run.jobs):
                    self.jobs.start_times()  # It refuses too many, before they cost any time.
                if (proof := sums.prove(run)) is None:
                    raise FalseClaimError
        if proof is not None:
            return proof
        bare = self.bare_step()
        if self._holds(self.value, bare, TUNING.work_without_multipliers):
            return [bare]
        return [self.step(self.value) or bare]

    def bound(self, wanted: int) -> tuple[int, Proof]:
        """Return a bound with its proof: `wanted` or more, if that is within reach."""
        run, value = self.run, self.value
        assert value is not None
        self._seconds = run.seconds + TUNING.share_for_bound * run.seconds_left
        if not self.goal.is_sum:
            low = run.objective.trivial_bound(run.jobs)
            low, proof = _highest(low, self._by_windows(low), wanted, self._by_windows, math.inf)
            return _highest(low, proof, wanted, self._by_paths, TUNING.searches_for_bound)
        bare = self.bare_step()
        if self._holds(wanted, bare, TUNING.work_without_multipliers) and wanted == value:
            return value, [bare]
        if (step := self.step(value)) is None:
            if self._holds(wanted, bare, TUNING.work_for_bound):
                return wanted, [bare]
            raise TooLargeError(
                f"the table of {self.jobs.n:,} jobs by {self.jobs.horizon - self.jobs.start:,} "
                "times is too large for the verifier, or for the memory limit"
            )
        paths = Paths(self.goal, value, step[1:], self._spend)
        proof = [["paths", paths.scale, paths.u, *step[3:]]]  # With the multipliers as capped.

        def attempt(below: int) -> Proof | None:
            holds = self._ends(
                lambda: paths.search(below - 1, self.most_labels), TUNING.work_for_bound
            )
            return proof if holds else None

        low = min(_root_bound(paths), value)
        return _highest(low, proof, wanted, attempt, TUNING.searches_for_bound)

    def step(self, below: int | None) -> list[Any] | None:
        """Return the step "paths" with the multipliers of an ascent; None if no graph fits."""
        run, jobs = self.run, self.jobs
        latest = np.add(self.goal.windows(below)[1], jobs.length)
        seconds = min(run.seconds + TUNING.share_for_ascent * run.seconds_left, self._seconds)

        def is_over() -> bool:
            return run.stopped or run.seconds > seconds

        if self.goal.is_sum:
            found = multipliers.for_sum(run, is_over)
        else:
            found = multipliers.for_deadlines(run, latest, is_over)
        if found is None:
            return None
        cuts = [[j, a - jobs.setup[j], b - jobs.setup[j], *rest] for j, a, b, *rest in found.cuts]
        until = min(found.until, last := int(latest.max()))
        # Past the engine's horizon the graph has no times, and its multipliers expect no cap.
        until = last if until >= run.data.work.horizon else until
        cells = (jobs.n + 3 * jobs.kinds) * (size := until - jobs.start)
        most = min(verifier.MOST_CELLS, run.settings.memory_limit / 2 / BYTES_PER_CELL)
        if cells > most or 3 * jobs.kinds**2 * size > verifier.MOST_WORK / 2:
            return None
        return ["paths", found.scale, found.of_jobs, cuts, until]

    def bare_step(self) -> list[Any]:
        """With no table, each job is bounded by its cost at its earliest end."""
        jobs = self.jobs
        least = [self.goal.rising_cost(j, jobs.end(j, jobs.first[j])) for j in range(jobs.n)]
        return ["paths", 1, least, [], jobs.start]

    def _by_windows(self, below: int | None) -> Proof | None:
        """Refute the windows with each job's least setup alone, if that can be done."""
        first, last = self.goal.windows(below)
        length, must = np.array(self.jobs.length), np.array(self.goal.must)
        return lateness.refute(self.run, np.array(first), length, last + length, must)

    def _by_paths(self, below: int) -> Proof | None:
        if self._holds(below, bare := self.bare_step(), TUNING.work_without_multipliers):
            return [bare]
        step = self.step(below)
        return [step] if step and self._holds(below, step, TUNING.work_for_bound) else None

    def _holds(self, below: int | None, step: list[Any], work: int) -> bool:
        """Whether the verifier accepts the step, with no more than this work in its search."""
        try:
            paths = Paths(self.goal, below, step[1:], self._spend)
        except TooLargeError:
            return False
        return self._ends(lambda: paths.search(paths.limit, self.most_labels), work)

    def _ends(self, search: Callable[[], None], work: int) -> bool:
        self._work_left = work
        try:
            search()
        except TooLargeError:
            return False
        finally:
            self._work_left = math.inf
        return True

    def _spend(self, work: int) -> None:
        self._work_left -= work
        if self.run.stopped:
            raise StoppedError
        if self._work_left < 0 or (self._work_left < math.inf and self.run.seconds > self._seconds):
            raise TooLargeError


def _root_bound(paths: Paths) -> int:
    """Return the bound that needs no search: that of each first job, or of running none."""
    jobs, goal, scale = paths.jobs, paths.goal, paths.scale
    totals = [] if any(goal.must) else [scale * (sum(goal.reject) + goal.closing * jobs.start)]
    for j, kind in enumerate(jobs.kind):
        if (begin := max(jobs.opens[j] + jobs.gap[-1][kind], paths.first[j])) <= paths.last[j]:
            onward = paths.onward[j][min(begin - jobs.start, paths.size + 1)]
            totals.append(scale * goal.link[-1][kind] + onward + sum(paths.u))
    return int(-(-min([*totals, scale * (paths.limit + 1)]) // scale))


def _highest(
    low: int, proof: Any, wanted: int, attempt: Callable[[int], Proof | None], tries: float
) -> tuple[int, Proof]:
    """Raise a proved bound: to `wanted` if that can be proved, or else by bisection."""
    high = level = wanted
    while low < high and tries:
        if (found := attempt(level)) is None:
            high = level - 1
        else:
            low, proof = level, found
        level, tries = (low + high + 1) // 2, tries - 1
    return low, proof
