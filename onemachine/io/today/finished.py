"""What finished jobs leave behind: the machine's setting, and lags that have not run out.

A job counts as finished if today's table says so; or if that lacks it, and the previous plan has it
begun before now.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from onemachine.io.formats.grids import text_of
from onemachine.io.previous import Listed, plain_time, read_ends, read_time
from onemachine.io.progress import Closed, progress_of
from onemachine.io.questions import ask
from onemachine.io.text import listed, quoted, shown
from onemachine.io.vocabulary.statuses import is_time
from onemachine.io.write.records import moments
from onemachine.problem import stated
from onemachine.problem.changeovers import Matrix
from onemachine.problem.errors import InputError
from onemachine.problem.fields import TABLES
from onemachine.problem.instance import Instance, integers


class Last(NamedTuple):
    """The job that ran last, with its row in the previous plan and its family in today's table."""

    name: str
    row: int | None
    family: str | None


def _finished(plan: Listed, jobs: Instance, now: float) -> dict[str, int]:
    """Return the finished jobs' rows by name, in running order."""
    names = {*jobs.names}

    def is_finished(row: int, name: str) -> bool:
        if (state := _state(jobs, name)) or not plan.starts:
            return state == "finished"
        return bool(
            plain_time(plan.starts[row]) < now or (plan.ends and plain_time(plan.ends[row]) == now)
        )

    return {x: row for row, x in enumerate(plan.names) if x not in names and is_finished(row, x)}


def _state(jobs: Instance, name: str) -> str | None:
    """Of several closed orders with one name, a finished one counts."""
    states = [order.state for order in progress_of(jobs).closed.get(name, ())]
    return "finished" if "finished" in states else states[-1] if states else None


def _done(jobs: Instance) -> tuple[dict[str, Closed], dict[str, float]]:
    """Return by name the finished orders, and their actual ends. Of one name, the last counts."""
    closed = progress_of(jobs).closed
    done = [(name, x) for name in closed for x in closed[name] if x.state == "finished"]
    timed = [(name, x) for name, x in done if is_time(text_of(x.end))]
    ends = read_ends(jobs, "an actual end", [x.end for _, x in timed]) if timed else []
    rising = sorted(range(len(timed)), key=ends.__getitem__)
    return dict(done) | dict(timed[k] for k in rising), {timed[k][0]: ends[k] for k in rising}


def last_finished(plan: Listed, jobs: Instance, now: float) -> Last | None:
    """Go by the actual ends if every finished job of the plan has one, and else by the plan."""
    rows, (done, actual) = _finished(plan, jobs, now), _done(jobs)
    names = [*(x for x in done if done[x].is_own and x not in rows), *rows]
    ends = {x: actual[x] for x in names if x in actual}
    if plan.loaded and plan.starts:  # That plan has allowed for the earlier ones.
        ends = {x: end for x, end in ends.items() if x in rows or end > plain_time(plan.starts[0])}
    if ends and ends.keys() >= rows.keys():
        latest = max(ends.values())
        names = [name for name in ends if ends[name] == latest]
    elif not rows and (plan.loaded or jobs.loaded):
        return None
    if names and names[-1] not in rows and len({done[x].family or x for x in names}) > 1:
        if _minds_loaded(jobs) and ends:
            ask(f"it is not clear which of {listed(map(repr, names))} ran last; give --loaded")
        return None
    if not names:
        return None
    return Last(name := names[-1], rows.get(name), done[name].family if name in done else None)


def _minds_loaded(jobs: Instance) -> bool:
    by_family = jobs.family and "setup" in integers(jobs).given
    return jobs.changeovers is not None or bool(by_family or jobs.forbidden)


def ask_if_cut_short(plan: Listed, jobs: Instance, now: float, last: Last) -> None:
    """A job that is not shown as finished may not have run, with no changeover made."""
    (name, row, _), labels = last, plan.families or plan.names
    if not row or _state(jobs, name) or not _minds_loaded(jobs) or labels[row] == labels[row - 1]:
        return
    if name in progress_of(jobs).passed_over:
        cause = "is left out, but not shown as finished"
    elif plan.ends and plain_time(plan.ends[row]) > now:
        cause = "is gone, though it was to run past now"
    else:
        return
    ask(
        f"{name!r} {cause}; if it ran here, give --loaded {quoted(labels[row])}, and if not, "
        f"--loaded {quoted(labels[row - 1])}"
    )


def ask_if_held_in_work(plan: Listed, jobs: Instance, now: float, loaded: str | None) -> None:
    """An order that is held in the middle of its planned run may have been begun."""
    labels = plan.families or plan.names
    for name, label, start, end in zip(plan.names, labels, plan.starts or (), plan.ends or ()):
        is_held = _state(jobs, name) == "held" and plain_time(start) < now < plain_time(end)
        if is_held and label != loaded and _minds_loaded(jobs):
            ask(
                f"{name!r} is held, though it was to be running now; if it was begun, give "
                f"--loaded {quoted(label)}, and if not, --loaded {quoted(loaded or 'FAMILY')}"
            )


def ask_of_unmet(plan: Listed, jobs: Instance) -> None:
    """Ask of the predecessors that today's table lacks, unless the previous plan knows of them."""
    names, lagged = {*plan.names}, {lag[:2] for lag in plan.lags}
    for link in progress_of(jobs).unmet:
        is_planned = link[:2] in lagged if link.has_lag else link.before in names
        if not (is_planned or link[:2] in plan.unmet or link.after in plan.waits):
            link.ask()


def label_of(plan: Listed, jobs: Instance, last: Last) -> str | None:
    """Return what a finished job leaves loaded: its family or, for a table by job, its name."""
    (name, row, family), data = last, integers(jobs)
    tables = [x for field in TABLES if (x := stated.table(data, field)) is not None]
    forbidding = dict.fromkeys(before for before, _ in jobs.forbidden)
    if any(isinstance(x, Matrix) and (jobs.family or name not in x.gone) for x in tables):
        ask(
            f"a matrix in job order gives no changeover from {name!r}, which ran last, so the next "
            "job takes only its own setup; label the table's rows and columns, and keep that row",
            "previous-shop",
        )
        if not jobs.family and name not in forbidding:
            return None
    if not jobs.family:
        return name if tables or forbidding else None
    if family is None and row is not None and plan.families is not None:
        family = plan.families[row] or None
    elif family is None:
        if tables or forbidding or jobs.setup is not None:
            ask(
                f"the previous plan does not show the family of {name!r}; give --loaded",
                "previous-shop",
            )
        return jobs.loaded
    # A plan's file repeats the family as the user typed it, which the reader may have respelt.
    rows = (x for table in (*tables, forbidding) if isinstance(table, dict) for x in table)
    known = [*jobs.family, *rows]
    alike = (x for x in known if x and family and x.casefold() == family.casefold())
    return next(alike, family)


def waits_for_lags(
    plan: Listed, jobs: Instance, now: float, running: int | None
) -> dict[str, float]:
    """Return by name until when jobs must wait for the lags from finished jobs."""
    index, rows = ({name: k for k, name in enumerate(x)} for x in (jobs.names, plan.names))
    finished, done = _finished(plan, jobs, now), _done(jobs)[0] if plan.lags else {}
    earlier = ((name, plain_time(time)) for name, time in plan.waits.items() if time > now)
    waits = {name: time for name, time in earlier if index.get(name, running) != running}
    for before, after, lag in plan.lags:
        if before in index or before not in rows or index.get(after, running) == running:
            continue
        if not plan.ends:
            raise InputError(
                f"job {after!r} has a lag after {before!r}, which is gone, and the previous plan "
                "has no end for that; give a plan with times, or only the names in order"
            )
        if before in done and is_time(text_of(done[before].end)):
            end = read_time(jobs, f"the actual end of {quoted(before)}", done[before].end)
        else:
            end = plain_time(plan.ends[rows[before]])
            end = min(end, now) if before in finished and _state(jobs, before) else end
        job, ripe = index[after], plain_time(round(end + lag, 6))
        if ripe <= waits.get(after, now):
            continue
        if before in finished:
            waits[after] = ripe
        elif _state(jobs, before) != "cancelled" and ripe > jobs.release[job]:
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
