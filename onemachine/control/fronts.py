"""The run of a method that finds the front of two objectives."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, NamedTuple

from onemachine.control.run import Run, Settings
from onemachine.problem.blends import with_room_to_wait
from onemachine.problem.instance import Instance
from onemachine.problem.numbers import Ints
from onemachine.problem.objective import Objective


class Kept(NamedTuple):
    """A schedule, and its scaled values without their offsets."""

    values: tuple[Any, Any]
    order: Ints
    end: Ints


class FrontRun(Run):
    """A run that keeps every offered schedule that no other beats in both objectives.

    Its own objective is the second, unless only the first lets jobs be rejected. The method sets
    `complete` once it has offered a schedule for each point of the front.

    Attributes
    ----------
    sides
        A run for each of the two objectives, which only scores schedules.
    kept
        By rising first value, and so by falling second. The list is replaced, never changed.
    """

    def __init__(self, instance: Instance, goals: Sequence[Objective], settings: Settings) -> None:
        jobs = with_room_to_wait(instance, goals)
        super().__init__(jobs, goals[0 if goals[0].rejects else 1], settings)
        self.goals, self.sides = goals, [Run(jobs, goal) for goal in goals]
        self.complete = False
        self.kept: list[Kept] = []
        self.watcher = self.consider

    @property
    def waits(self) -> bool:
        return any(goal.waits for goal in self.goals)

    def consider(self, order: Ints, end: Ints) -> None:
        """Keep a schedule that has been checked, unless another is as good in both objectives."""
        first, second = (side.objective.score(side.jobs, order, end) for side in self.sides)
        with self._reporting:
            kept = self.kept
            place = bisect_right(kept, first, key=lambda point: point.values[0])
            if not place or second < kept[place - 1].values[1]:
                before = [point for point in kept[:place] if point.values[0] < first]
                after = [point for point in kept[place:] if point.values[1] < second]
                self.kept = [*before, Kept((first, second), order, end), *after]
