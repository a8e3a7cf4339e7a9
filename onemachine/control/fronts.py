"""The run of a method that finds the (Cmax, Lmax) front."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from onemachine.control.run import Run, Settings
from onemachine.problem.instance import Instance
from onemachine.problem.numbers import Ints
from onemachine.problem.objectives import OBJECTIVES, Objective
from onemachine.problem.result import Point
from onemachine.problem.schedule import Schedule, ends_under_rules


class FrontRun(Run):
    """A run that keeps every offered order that no other beats in both criteria.

    The method sets `complete` once it has offered an order for each point of the front.
    """

    def __init__(self, instance: Instance, objective: Objective, settings: Settings) -> None:
        super().__init__(instance, objective, settings)
        self.complete = False
        self._kept: list[tuple[int, Any, Ints]] = []

    def offer(self, order: Sequence[int] | Ints, end: Ints | None = None) -> Any:
        lateness = super().offer(order)
        order = np.array(order, np.int64)
        makespan = OBJECTIVES["makespan"].value(self.jobs, ends_under_rules(self.data, order))
        if not any(c <= makespan and late <= lateness for c, late, _ in self._kept):
            others = [row for row in self._kept if row[0] < makespan or row[1] < lateness]
            self._kept = [*others, (makespan, lateness, order)]
        return lateness

    def points(self) -> tuple[Point, ...]:
        return tuple(
            Point(self.to_user(c), self.to_user(late), Schedule.from_order(self.instance, order))
            for c, late, order in sorted(self._kept, key=lambda row: row[0])
        )
