"""1|r_j|Σ w_j U_j on CP-SAT, choosing only the jobs that are on time. Exponential.

Late jobs can run last, so they need no interval. Knapsack rows, one for each stretch from a release
to a due date, give the solver a tight LP.
"""

import numpy as np
from ortools.sat.python import cp_model

from onemachine.control.run import Run, StoppedError
from onemachine.models.cp_sat.builder import Builder
from onemachine.models.cp_sat.solving import optimise

MOST_TERMS = 400_000


class _OnTime(Builder):
    def _place_jobs(self) -> None:
        """The late flags serve as positions, so that late jobs are read as last."""
        self.late, busy = self.position, []
        for j, (r, p, d) in enumerate(zip(self.r, self.p, self.d)):
            last = min(d, self.horizon) - p
            on_time = self.ends[j] <= d
            start = self.integer(r, max(last, r), f"start_{j}", self.ends[j] - p if on_time else r)
            self.late.append(self.integer(int(last < r), 1, f"late_{j}", not on_time))
            self.begin.append(start)
            busy.append(
                self.model.new_optional_fixed_size_interval_var(start, p, ~self.late[j], "")
            )
        self.model.add_no_overlap(busy)
        self._add_knapsacks()

    def _add_knapsacks(self) -> None:
        r, p, d, _ = self.run.jobs.rpdw
        releases, dues = np.unique(r), np.unique(d)
        stride = int((len(releases) * len(dues) * len(p) / 6 / MOST_TERMS) ** 0.5) + 1
        for begin in releases[::stride].tolist():
            for end in dues[::-stride].tolist():
                inside = np.flatnonzero((r >= begin) & (d <= end) & (r + p <= d))
                if len(inside) and (excess := int(p[inside].sum()) - end + begin) > 0:
                    flags = [self.late[job] for job in inside]
                    self.model.add(
                        cp_model.LinearExpr.weighted_sum(flags, p[inside].tolist()) >= excess
                    )
            if self.run.stopped:
                raise StoppedError

    def _late(self, due: list[int]) -> list[cp_model.IntVar]:
        return self.late


def run(run: Run) -> None:
    # Under a shop's rules, a late job may have no place at the end.
    optimise(run, Builder(run) if run.data.in_force else _OnTime(run))
