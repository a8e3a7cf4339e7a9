"""The times at which a time-indexed model lets a job start."""

from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from onemachine.control.run import Run
from onemachine.models.arguments import horizon_ticks
from onemachine.models.shop import ShopModel
from onemachine.problem.errors import InputError, unknown
from onemachine.problem.start_times import Progressions, useful_times
from onemachine.problem.sum_penalty import SumPenalty


class Starts(Enum):
    """A set of start times. Users choose between the first two."""

    # Every step of time (Sousa and Wolsey 1992).
    ALL = "all"
    # A release plus the lengths of other jobs, which holds an optimum of the unchanged problem.
    EARLY = "early"
    # A release plus a multiple of the lengths' common factor. Any path through ALL can be shifted
    # left onto these times, so the two LPs have one value.
    SAME_LP = "same-lp"


CHOICES = (Starts.ALL.value, Starts.EARLY.value)


class Grid(NamedTuple):
    """The start times of a model, and the real time by which jobs end; None is the instance's."""

    starts: Starts = Starts.EARLY
    horizon: int | None = None

    def has_every_step(self, run: Run) -> bool:
        """A later start can pay if waiting does, and in an LP if it keeps a mean precedence."""
        is_linked = self.starts is Starts.SAME_LP and len(run.jobs.arcs) > 0
        return self.starts is Starts.ALL or run.objective.waits or is_linked

    def times(self, run: Run, shop: ShopModel, latest: int, most: float) -> Progressions:
        """Return the working times up to `latest` at which a setup can begin.

        No more than `most` of them are listed.
        """
        # A job that cannot pause may wait for the end of a break, as for a release.
        resumed = shop.cuts[:, None] - np.unique(shop.setup[shop.unpausable])
        origins = np.append(shop.earliest - shop.setup, resumed[resumed > shop.start])
        lengths, latest = shop.p + shop.setup, max(latest, int(origins.min()))
        if self.starts is Starts.EARLY and not run.objective.waits:
            return useful_times(run.jobs._replace(r=origins, p=lengths), latest, most)
        step = 1 if self.has_every_step(run) else int(np.gcd.reduce(lengths)) or 1
        origins = np.sort(origins[origins <= latest])
        first = origins[np.unique(origins % step, return_index=True)[1]]
        return Progressions(first, (latest - first) // step + 1, step)


def checked_starts(starts: Any) -> Starts:
    if not isinstance(starts, str) or starts not in CHOICES:
        raise unknown("starts", starts, CHOICES)
    return Starts(starts)


def user_grid(run: Run, starts: Any, horizon: Any) -> Grid:
    """Return the grid that a user's `starts=` and `horizon=` ask for."""
    last, goal = horizon_ticks(run, horizon), run.objective
    if isinstance(goal, SumPenalty) and last >= (until := run.jobs.start + goal.table.shape[1]):
        raise InputError(
            f"horizon is {horizon}, but the SumPenalty is tabulated until "
            f"{run.data.time(until - 1)}; give it wait_until={horizon}"
        )
    return Grid(checked_starts(starts), last)
