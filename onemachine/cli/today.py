"""`--now` and `--running`: the jobs as they stand while work goes on."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from onemachine.cli.options import option
from onemachine.cli.reading import Reading, note_reading
from onemachine.io.questions import asking
from onemachine.problem.errors import InputError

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


def circumstances(jobs: "Instance", reading: Reading, now: str | None) -> dict[str, Any]:
    """Return the arguments `now`, `running` and `loaded` of a replan."""
    from onemachine.io.previous import read_time

    running = reading.running
    name, has_time, left = (running or "").rpartition("=")
    return {
        "now": jobs.start if now is None else read_time(jobs, "--now", now),
        "running": (name, left) if has_time and running not in jobs.names else running,
        "loaded": reading.loaded and jobs.loaded,
    }


def read_to_check(
    file: Path, plans: Sequence[str | Path], reading: Reading, now: str | None, *goal: Any
) -> tuple["Instance", str]:
    """Return the jobs as a replan would see them, and the objective."""
    reading, now = reading_at(reading, now)
    with asking():
        jobs, objective = reading.read_as_listed(file, *goal)
        jobs = with_running_first(jobs, reading, plans, now)
    note_reading(jobs)
    return jobs, objective


def with_running_first(
    jobs: "Instance", reading: Reading, plans: Sequence[str | Path] = (), now: str | None = None
) -> "Instance":
    """Return the jobs with the running one first, or on a machine as the last one left it.

    The first of the plans that has times stands in for the previous one.
    """
    from onemachine.problem.instance import set_source, source_of

    source, running = source_of(jobs), reading.running
    is_busy = source and source.running if running is None else running != "none"
    has_ends = source and any(order.end and order.family for order in source.closed.values())
    if not (now or is_busy or (has_ends and not jobs.loaded)):
        for link in source.unmet if source else ():
            link.ask()
        return jobs

    from onemachine.io.previous import Listed
    from onemachine.io.text import shown
    from onemachine.replanning.previous import listed
    from onemachine.replanning.today import as_it_stands, order_fields

    found = (listed(plan, jobs, **reading.plan_options()) for plan in plans)
    plan = next((x for x in found if x.starts), Listed([]))
    today, first, _ = as_it_stands(jobs, plan, **circumstances(jobs, reading, now))
    notes = source.table.notes if source else []
    if first is None:
        notes += [f"The machine is set for {today.loaded}."] * bool(today.loaded)
        return today
    if (fields := order_fields(today, [first])) is None:
        raise InputError(
            f"{today.names[first]!r} is running, though a predecessor is still open; correct "
            "the statuses, or give --running none"
        )
    set_source(today := today.replace(**fields), source)
    unit = f" {today.calendar.unit}" if today.calendar else ""
    left = f"{shown(today.processing[first])}{unit}"
    notes.append(f"Running: {today.names[first]}, for {left} more.")
    return today
