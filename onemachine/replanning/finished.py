"""What finished jobs leave behind: the machine's setting, and lags that have not run out.

A job counts as finished if it is gone, and the previous plan has it begun before now; unless
today's table shows it as cancelled or held.
"""

from collections.abc import Mapping
from typing import Any

from onemachine.io.previous import Listed
from onemachine.io.questions import ask
from onemachine.io.text import quoted, shown
from onemachine.io.write.records import moments
from onemachine.problem import stated
from onemachine.problem.changeovers import Matrix
from onemachine.problem.errors import InputError
from onemachine.problem.fields import TABLES
from onemachine.problem.instance import Instance, integers, source_of
from onemachine.replanning.previous import plain


def _finished(plan: Listed, jobs: Instance, now: float) -> dict[str, int]:
    """Return the finished jobs' rows by name, in running order."""
    names, starts = {*jobs.names}, list(map(plain, plan.starts or ()))
    names |= {name for name, state in _states(jobs).items() if state != "finished"}
    times = zip(plan.names, starts, map(plain, plan.ends) if plan.ends else [None] * len(starts))
    return {
        name: row
        for row, (name, start, end) in enumerate(times)
        if name not in names and (start < now or end == now)
    }


def _states(jobs: Instance) -> Mapping[str, str]:
    return source.closed if (source := source_of(jobs)) else {}


def ask_if_cut_short(plan: Listed, jobs: Instance, now: float, row: int) -> None:
    """A gone job that was to run past now may have been cancelled, with no changeover made."""
    name, labels = plan.names[row], plan.families or plan.names
    is_open = plan.ends and plain(plan.ends[row]) > now and name not in _states(jobs)
    has_setups = jobs.changeovers is not None or (jobs.family and "setup" in integers(jobs).given)
    if is_open and has_setups and row and labels[row] != labels[row - 1]:
        ask(
            f"{name!r} is gone, though it was to run past now; if it ran, give --loaded "
            f"{quoted(labels[row])}, and if it was cancelled, --loaded {quoted(labels[row - 1])}"
        )


def last_finished(plan: Listed, jobs: Instance, now: float) -> int | None:
    return max(_finished(plan, jobs, now).values(), default=None)


def label_of(plan: Listed, jobs: Instance, row: int) -> str | None:
    """Return what a finished job leaves loaded: its family or, for a table by job, its name."""
    name, data = plan.names[row], integers(jobs)
    tables = [x for field in TABLES if (x := stated.table(data, field)) is not None]
    if any(isinstance(x, Matrix) and (jobs.family or name not in x.gone) for x in tables):
        ask(
            f"a matrix in job order gives no changeover from {name!r}, which ran last, so the next "
            "job takes only its own setup; label the table's rows and columns, and keep that row",
            "previous-shop",
        )
        if not jobs.family:
            return None
    if not jobs.family:
        return name if tables else None
    if plan.families is None:
        if tables or jobs.setup is not None:
            ask(
                f"the previous plan does not show the family of {name!r}; give --loaded",
                "previous-shop",
            )
        return jobs.loaded
    # A plan's file repeats the family as the user typed it, which the reader may have respelt.
    family = plan.families[row] or None
    known = [*jobs.family, *(x for table in tables if isinstance(table, dict) for x in table)]
    alike = (x for x in known if x and family and x.casefold() == family.casefold())
    return next(alike, family)


def waits_for_lags(
    plan: Listed, jobs: Instance, now: float, running: int | None
) -> dict[str, float]:
    """Return by name until when jobs must wait for the lags from finished jobs."""
    index, rows = ({name: k for k, name in enumerate(x)} for x in (jobs.names, plan.names))
    finished = _finished(plan, jobs, now)
    earlier = ((name, plain(time)) for name, time in plan.waits.items() if time > now)
    waits = {name: time for name, time in earlier if index.get(name, running) != running}
    for before, after, lag in plan.lags:
        if before in index or before not in rows or index.get(after, running) == running:
            continue
        if not plan.ends:
            raise InputError(
                f"job {after!r} has a lag after {before!r}, which is gone, and the previous plan "
                "has no end for that; give a plan with times, or only the names in order"
            )
        job, ripe = index[after], plain(round(plain(plan.ends[rows[before]]) + lag, 6))
        if ripe <= waits.get(after, now):
            continue
        if before in finished:
            waits[after] = ripe
        elif _states(jobs).get(before) != "cancelled" and ripe > jobs.release[job]:
            ask(
                f"job {after!r} had to wait until {shown(moments(jobs, [ripe])[0])} after "
                f"{before!r}, which is gone before it was to start, and so taken as cancelled; "
                "if it was done, make the end of the lag that job's release",
                "lags",
            )
    return waits


def releases_after(jobs: Instance, waits: Mapping[str, float]) -> dict[str, Any]:
    """Return the argument `release` of the jobs, if some must wait."""
    releases = integers(jobs).cells("release").exact().tolist()
    for job, name in enumerate(jobs.names):
        if name in waits and (releases[job] is None or releases[job] < waits[name]):
            releases[job] = waits[name]
    return {"release": releases} if waits else {}
