"""The maximised objectives on CP-SAT. To rule out needless waiting, each job has a position."""

from typing import Any

from ortools.sat.python import cp_model

from onemachine.control.run import Run
from onemachine.models.cp_sat.builder import BYTES_PER_JOB, Builder

BYTES_PER_PLACEMENT = 8_000


class Worst(Builder):
    """The model of the early schedules, with O(n²) variables."""

    def __init__(self, run: Run, horizon: int | None = None) -> None:
        size = BYTES_PER_JOB * run.jobs.n + BYTES_PER_PLACEMENT * run.jobs.n**2
        run.require_memory(size, "the CP-SAT model", "auto")
        super().__init__(run, horizon)

    def _late(self, due: list[int]) -> list[cp_model.IntVar]:
        late = super()._late(due)
        for end, d, flag in zip(self.end, self.d, late):
            self.model.add(end > d).only_enforce_if(flag)
        return late

    def objective(self) -> Any:
        family = self.run.objective.family
        release, finish = self._positions()
        if family == "worst-min-lateness":
            least = self._value(self.run.objective)
            for end, d in zip(self.end, self.d):
                self.model.add(least <= end - d)
            return least
        self._keep_active(release, finish)
        if family == "worst-makespan":
            return finish[-1]
        return cp_model.LinearExpr.sum(
            self._late(self.d) if family == "worst-late-jobs" else finish
        )

    def _time(self, name: str, hint: int) -> cp_model.IntVar:
        return self.integer(min(self.r), self.horizon, name, hint)

    def _positions(self) -> tuple[list[Any], list[Any]]:
        """Make the schedule an early one. Return each position's release and end."""
        model, n, dot = self.model, len(self.p), cp_model.LinearExpr.weighted_sum
        releases: list[Any] = []
        finishes: list[Any] = []
        at = []
        for k, job in enumerate(self.order):
            row = [self.integer(0, 1, f"job_{j}_at_{k}", j == job) for j in range(n)]
            model.add_exactly_one(row)
            release = self._time(f"release_at_{k}", self.r[job])
            begin = self._time(f"start_at_{k}", self.ends[job] - self.p[job])
            finish = self._time(f"end_at_{k}", self.ends[job])
            model.add(release == dot(row, self.r))
            model.add_max_equality(begin, [release, *finishes[-1:]])
            model.add(finish == begin + dot(row, self.p))
            for start, here in zip(self.begin, row):
                model.add(start == begin).only_enforce_if(here)
            at.append(row)
            releases.append(release)
            finishes.append(finish)
        for j, column in enumerate(zip(*at)):
            model.add_exactly_one(column)
            self.position.append(self.integer(0, n - 1, f"position_{j}", self.order.index(j)))
            model.add(self.position[j] == dot(column, range(n)))
        for before, after in self.run.jobs.arcs.tolist():
            model.add(self.position[before] < self.position[after])
        return releases, finishes

    def _keep_active(self, release: list[Any], finish: list[Any]) -> None:
        """Start each job less than one length after the earliest that any job left could start."""
        p, least_hint = self.p[0], self.horizon
        least: list[Any] = []
        for k, job in reversed(list(enumerate(self.order))):
            least_hint = min(least_hint, self.r[job])
            later, least = least, [self._time(f"least_release_from_{k}", least_hint)]
            self.model.add_min_equality(least[0], [release[k], *later])
            hint = max(least_hint, self.ends[self.order[k - 1]]) if k else least_hint
            earliest = self._time(f"earliest_at_{k}", hint)
            self.model.add_max_equality(earliest, [*least, finish[k - 1]] if k else least)
            self.model.add(finish[k] - p < earliest + p)
