"""`--now`: reading the jobs for a time after the machine's start."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from onemachine.cli.options import option
from onemachine.cli.reading import Reading, note_reading
from onemachine.io.questions import asking

if TYPE_CHECKING:
    from onemachine.problem.instance import Instance

Now = Annotated[str | None, option("The time now. Default: the machine's start.", "TIME")]


def reading_at(reading: Reading, now: str | None) -> tuple[Reading, str | None]:
    """Return how to read the jobs at this time, and the time unless it is then their start."""
    if now == "now":
        return dataclasses.replace(reading, start=now), None
    if reading.start is None and now and re.search(r"\d[-./]\d+[-./]\d", now):
        return dataclasses.replace(reading, start=now), now
    return reading, now


def time_now(jobs: "Instance", now: str | None) -> float | None:
    from onemachine.io.previous import read_time

    return None if now is None else read_time(jobs, "--now", now)


def read_to_check(
    file: Path, plans: Sequence[str | Path], reading: Reading, now: str | None, *goal: Any
) -> tuple["Instance", str]:
    """Return the jobs as a replan would see them, and the objective."""
    from onemachine.io.today.running import with_running_first
    from onemachine.replanning.previous import listed

    reading, now = reading_at(reading, now)
    with asking():
        jobs, objective = reading.read_with_goal(file, *goal, for_replan=True)
        found = (listed(plan, jobs, **reading.plan_options()) for plan in plans)
        jobs = with_running_first(jobs, found, time_now(jobs, now), reading.loaded)
    note_reading(jobs)
    return jobs, objective
