"""The jobs as they stand now: what is running, what is loaded, and which lags have not run out."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from onemachine.io.previous import Listed, read_time
from onemachine.io.progress import progress_of
from onemachine.io.questions import ask
from onemachine.io.source import lacks_start
from onemachine.io.text import listed, quoted, shown
from onemachine.io.today import finished
from onemachine.io.today.work_left import time_left
from onemachine.problem import stated
from onemachine.problem.errors import InputError, LabelError
from onemachine.problem.instance import (
    Instance,
    integers,
    set_progress,
    set_running,
    set_source,
    set_waits,
    source_of,
)
from onemachine.problem.precedences import ByIndex

# As the running job, this overrules the statuses.
NONE = "none"


def job_named(jobs: Instance, argument: str, name: Any) -> int:
    if str(name) not in jobs.names:
        raise InputError(
            f"{argument}: there is no job {name!r} among the open jobs; add it, or check the name"
        )
    if jobs.names.count(str(name)) == 1:
        return jobs.names.index(str(name))
    if len(begun := [x for x in _in_progress(jobs) if jobs.names[x] == str(name)]) != 1:
        raise InputError(f"{argument}: several jobs are named {name!r}; give each its own name")
    return begun[0]


def with_running_first(
    jobs: Instance, plans: Iterable[Listed] = (), now: float | None = None, loaded: Any = None
) -> Instance:
    """Return the jobs with the running one first, or on a machine as the last one left it.

    The first of the plans that has times stands in for the previous one. `loaded` is the user's
    option, which the reader has already put into the jobs.
    """
    source, progress, today = source_of(jobs), progress_of(jobs), jobs
    named = progress.named_running
    is_busy = progress.running if named is None else named != NONE
    has_ends = any(x.end and x.family for orders in progress.closed.values() for x in orders)
    if now is None and not is_busy and not (has_ends and not jobs.loaded):
        finished.ask_of_unmet(Listed([]), jobs)
    else:
        plan = next((x for x in plans if x.starts), Listed([]))
        today, first, _ = as_it_stands(jobs, plan, now, None, loaded and jobs.loaded)
        if first is not None:
            today = _with_first(today, first)
            unit = f" {jobs.calendar.unit}" if jobs.calendar else ""
            left = f"{shown(today.processing[first])}{unit}"
            source.table.notes.append(f"Running: {today.names[first]}, for {left} more.")
        elif today.loaded:
            source.table.notes.append(f"The machine is set for {today.loaded}.")
        set_source(today, replace(source, as_listed=jobs))
    for own in (jobs, today):  # A replan need not ask again.
        set_progress(own, progress._replace(unmet=()))
    return today


def _with_first(jobs: Instance, running: int) -> Instance:
    if (fields := order_fields(jobs, [running])) is None:
        raise InputError(
            f"{jobs.names[running]!r} is running, though a predecessor is still open; correct "
            f"the statuses, or give --running {NONE}"
        )
    if integers(jobs).optional is not None:
        fields["rejection_cost"] = integers(jobs).cells("rejection_cost").exact().tolist()
        fields["rejection_cost"][running] = None
    set_running(jobs := jobs.replace(**fields), running)
    return jobs


def as_it_stands(
    jobs: Instance, plan: Listed, now: float | None, running: Any, loaded: str | None
) -> tuple[Instance, int | None, str | None]:
    """Return the jobs from now on, the one that is running, and what is loaded."""
    finished.ask_of_unmet(plan, jobs)
    job, left = _running_job(jobs, running, loaded)
    if now is None and job in _in_progress(jobs) and lacks_start(jobs):
        ask(f"{jobs.names[job]!r} is in progress, so the plan goes on from now; give --start now")
    now = jobs.start if now is None else now
    for other in np.flatnonzero(jobs.fixed_start < now):
        if other != job:
            raise InputError(
                f"job {jobs.names[other]!r} has a fixed start before now; say that it is running, "
                "move that start, or take the job out"
            )
    waits = finished.waits_for_lags(plan, jobs, now, job)
    fields: dict[str, Any] = {"start": now} | finished.releases_after(jobs, waits)
    if job is None:
        set_waits(today := _loaded_for(jobs, plan, now, loaded, fields), waits)
        set_source(today, source_of(jobs))
        if loaded is None:
            finished.ask_if_held_in_work(plan, jobs, now, today.loaded)
        return today, None, today.loaded
    left = (
        time_left(plan, jobs, job, now)
        if left is None
        else read_time(jobs, "the running job's time", left, is_length=True)
    )
    own = {"processing": left, "release": None, "fixed_start": None, "pausable": True, "setup": 0}
    own["earliness_weight"] = 0  # It cannot wait, so waiting must not pay.
    given: dict[str, Any] = {key: cells.exact() for key, cells in integers(jobs).columns.items()}
    defaults = {"earliness_weight": [1] * len(jobs)}
    if now < 0:
        defaults["release"] = [0] * len(jobs)
    given = defaults | given | fields
    for key in own.keys() & given:
        cells = np.array(given[key], object)
        cells[job] = own[key]
        fields[key] = cells.tolist()
    # With nothing loaded, the first job takes its own setup.
    set_waits(today := jobs.replace(loaded=None, **fields), waits)
    set_source(today, source_of(jobs))
    return today, job, jobs.family[job] if jobs.family else None


def _running_job(jobs: Instance, running: Any, loaded: str | None) -> tuple[Any, Any]:
    """Return its index and any time given: as here, or as given to `read`, or by the statuses."""
    if running is None and (running := progress_of(jobs).named_running) is None:
        return _by_status(jobs, loaded), None
    name, left = running, None
    if isinstance(running, tuple | list) and len(running) == 2:
        name, left = running
    elif isinstance(running, str) and running not in jobs.names:
        if running == NONE:
            return None, None
        if "=" in running:
            name, _, left = running.rpartition("=")
    return job_named(jobs, "running", name), left


def _in_progress(jobs: Instance) -> list[int]:
    """Return the jobs that their table showed as running. A subset may have moved or lost them."""
    return [
        job if jobs.names[job : job + 1] == (name,) else jobs.names.index(name)
        for job, name in progress_of(jobs).running
        if name in jobs.names
    ]


def _by_status(jobs: Instance, loaded: str | None) -> int | None:
    if not (begun := _in_progress(jobs)):
        return None
    names = [jobs.names[job] for job in begun]
    remedy = f"give --running {quoted(names[0])}, or --running {NONE}"
    if names[1:]:
        raise InputError(
            f"{listed(map(repr, names))} are each in progress, but the machine runs one job at a "
            f"time; say which: {remedy}"
        )
    if loaded not in (None, (jobs.family or jobs.names)[begun[0]]):
        ask(f"{names[0]!r} is in progress, but the machine is set for {loaded!r}; {remedy}")
    return begun[0]


def _loaded_for(
    jobs: Instance, plan: Listed, now: float, loaded: str | None, fields: dict[str, Any]
) -> Instance:
    """Return the jobs with these fields, on a machine that is set as the last job left it."""
    if loaded is not None or (last := finished.last_finished(plan, jobs, now)) is None:
        has_labels = jobs.family or jobs.forbidden or jobs.changeovers is not None
        kept = plan.loaded if has_labels else None
        return _with_loaded(jobs, (kept or jobs.loaded) if loaded is None else loaded, fields)
    finished.ask_if_cut_short(plan, jobs, now, last)
    try:
        return _with_loaded(jobs, finished.label_of(plan, jobs, last), fields)
    except LabelError as error:
        raise InputError(
            f"the last job to run was {last.name!r}, and {error}; or say what is loaded"
        ) from None


def _with_loaded(jobs: Instance, loaded: str | None, fields: dict[str, Any]) -> Instance:
    if loaded and loaded != jobs.loaded and (source := source_of(jobs)) and source.for_loaded:
        fields = fields | source.for_loaded(loaded)
    return jobs.replace(**fields, loaded=loaded)


def order_fields(jobs: Instance, ahead: list[int]) -> dict[str, Any] | None:
    """Return the precedences that put some jobs first, in turn; None if others forbid it."""
    place = dict.fromkeys(range(len(jobs)), len(ahead)) | {job: k for k, job in enumerate(ahead)}
    if any(place[a] > place[b] for a, b in jobs.precedences):
        return None
    rest = [(ahead[-1], job) for job in place if ahead and place[job] == len(ahead)]
    return {"precedences": ByIndex([*stated.arcs(integers(jobs)), *pairwise(ahead), *rest])}
