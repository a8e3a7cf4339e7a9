"""The previous plan, matched to today's jobs by name; and what a new plan changes."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from onemachine.io.previous import ROUNDING, Listed, plain_time, read_listed, read_pauses
from onemachine.io.progress import progress_of
from onemachine.io.questions import ask
from onemachine.io.write.records import shop_columns
from onemachine.problem.calendar import UNIT_SECONDS
from onemachine.problem.errors import InputError
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import Instance, integers, waits_of
from onemachine.problem.moves import NEW, MoveLimit
from onemachine.problem.numbers import to_user
from onemachine.problem.periods import INSTANT, period_at, periods
from onemachine.problem.result import Change, Replan, Result
from onemachine.problem.schedule import Schedule, ends_under_rules, starts_of, ticks
from onemachine.problem.violations import clock_of

# Between seconds, minutes, hours and days.
UNIT_RATIOS = (24, 60, 1440, 3600)


def listed(previous: Any, jobs: Instance, **options: Any) -> Listed:
    """Take a result, a schedule, a plan's file or a list of names."""
    is_replan = isinstance(previous, Replan)
    loaded = previous.loaded if is_replan else None
    previous = previous.schedule if isinstance(previous, Result) else previous
    if isinstance(previous, Schedule):
        plan = _of_schedule(previous, jobs)
        # The first job of a replan may have had only a part of its work left.
        plan = plan._replace(is_same=dict.fromkeys(plan.names[:is_replan], True), loaded=loaded)
    elif isinstance(previous, str | os.PathLike) or hasattr(previous, "read"):
        plan = read_listed(previous, jobs, **options)
    elif isinstance(previous, Iterable):
        plan = previous if isinstance(previous, Listed) else Listed(list(map(str, previous)))
    else:
        raise InputError(
            "there is no previous plan; give a schedule, a plan's file or the names in order"
        )
    for names, where in ((jobs.names, "the jobs"), (plan.names, "the previous plan")):
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"the name {twice[0]!r} is repeated in {where}; give each job its own")
    closed = progress_of(jobs).closed
    if len(jobs) and {*jobs.names, *closed}.isdisjoint([*plan.names, *plan.rejected]):
        raise InputError(
            "the previous plan shares no name with the jobs; check that it is their plan"
        )
    if jobs.calendar is None and plan.starts and plan.ends:
        _refuse_other_unit(plan, jobs)
    return plan


def _refuse_other_unit(plan: Listed, jobs: Instance) -> None:
    """Without dates, a plan does not say what its numbers count."""
    length = dict(zip(jobs.names, jobs.processing.tolist()))
    rows = zip(plan.names, plan.starts or (), plan.ends or ())
    pairs = [(float(end - start), length[name]) for name, start, end in rows if name in length]
    ratios = Counter(max(pair) / min(pair) for pair in pairs if min(pair) > 0)
    for ratio in (x for x in UNIT_RATIOS if 2 * ratios[x] >= len(pairs) > 0 and not ratios[1]):
        raise InputError(
            f"the jobs' lengths differ from those in the previous plan by a factor of {ratio}; "
            "give both in one unit, or give the plan as a list of names"
        )


def _of_schedule(schedule: Schedule, jobs: Instance) -> Listed:
    old, order = schedule.instance, schedule.order.tolist()
    _, _, ends, scale = ticks(schedule)
    times = [to_user(x[order], scale).tolist() for x in (starts_of(schedule), ends)]
    times.append(list(waits_of(old).values()))
    if old.calendar and jobs.calendar and old.calendar != jobs.calendar:
        times = [[jobs.calendar.time(old.calendar.date(time)) for time in x] for x in times]
    names, arcs = old.names, zip(old.precedences, old.lags.tolist())
    known = jobs.calendar and old.calendar and (jobs.calendar, old.calendar)
    ratio = UNIT_SECONDS[known[1].unit] / UNIT_SECONDS[known[0].unit] if known else 1
    shop = shop_columns(schedule)
    rules = {
        "setups": "setup" in shop,
        "changeovers": old.changeovers is not None,
        "pauses": "pauses" in shop,
        "forbidden": bool(old.forbidden),
    }
    return Listed(
        [names[job] for job in order],
        *(times[0], times[1], [old.family[job] for job in order] if old.family else None),
        shop.get("pauses", [[]] * len(order)),
        tuple(names[job] for job in schedule.rejected),
        tuple((names[a], names[b], lag * ratio if known else lag) for (a, b), lag in arcs if lag),
        waits=dict(zip(waits_of(old), times[2])),
        unmet=frozenset(link[:2] for link in progress_of(old).unmet),
        rules=tuple(rule for rule in rules if rules[rule]),
    )


def ask_of_forgotten_rules(plan: Listed, jobs: Instance, now: float | None, objective: Any) -> None:
    """Ask if the previous plan was made with setups or hours of work that these jobs lack."""
    now = jobs.start if now is None else now
    if "setups" in plan.rules and jobs.changeovers is None and "setup" not in integers(jobs).given:
        ask(
            "the previous plan has setups, and this run has none; give --changeovers or a "
            "column of setups",
            "previous-shop",
        )
    elif "changeovers" in plan.rules and jobs.changeovers is None:
        ask(
            "the previous plan has setups other than the jobs' own, and this run has no "
            "changeovers; give its --changeovers",
            "previous-shop",
        )
    elif "tables" in plan.rules:
        ask(
            "the previous plan has changeovers by other columns; give each of its --changeovers",
            "previous-shop",
        )
    if "forbidden" in plan.rules and not jobs.forbidden:
        ask(
            "the previous plan has forbidden successions, and this run has none; give them",
            "previous-shop",
        )
    if "pauses" not in plan.rules:
        return
    if "earliness" not in find_objective(objective).name:
        _ask_of_late_beginning(plan, jobs, now)
    is_lost = not (jobs.shifts or jobs.breaks)
    with suppress(InputError):
        pauses = (x for cell in plan.pauses or () for x in read_pauses(jobs, cell))
        edges = np.round(np.array([x for x in pauses if x[1] > now]).clip(now) * 10**6)
        edges = edges.astype(np.int64)
        if not is_lost and len(edges):
            working = clock_of(jobs, int(edges.max()), 10**6).working(edges.ravel())
            is_lost = bool((working[1::2] > working[::2]).any())
    if is_lost:
        ask(
            "the previous plan has shifts or breaks that this run lacks; give its --shifts "
            "and --breaks",
            "previous-shop",
        )


def _ask_of_late_beginning(plan: Listed, jobs: Instance, now: float) -> None:
    """A break before a plan's first work is in none of its pauses."""
    name = plan.names[0] if plan.names else None
    if plan.begin is None or plan.begin <= now or name not in jobs.names:
        return
    job, edges = jobs.names.index(name), np.array([round(x * 10**6) for x in (now, plan.begin)])
    waits = max(jobs.release[job], plan.waits.get(name, now)) > now
    waits |= np.isfinite(jobs.fixed_start[job])
    if waits or not jobs.pausable[job]:
        return
    if np.diff(clock_of(jobs, int(edges[1]), 10**6).working(edges))[0] > 0:
        ask(
            "the previous plan begins only after now; check --now, or give the --break that it "
            "waited for",
            "previous-shop",
        )


class Previous:
    """The previous plan, beside the jobs as they stand now.

    Attributes
    ----------
    rank, kept
        Each job's place among the kept jobs, or NEW; and those jobs in their old order.
    unchanged
        The running job, the other kept jobs in their old order and then the new ones, each as early
        as it can be. It may break deadlines and precedences.
    start, end
        The kept jobs' times in the previous plan or, if it has none, in `unchanged`.
    """

    def __init__(self, plan: Listed, jobs: Instance, running: int | None) -> None:
        self.plan, self.jobs, self.running, data = plan, jobs, running, integers(jobs)
        index = {name: job for job, name in enumerate(jobs.names)}
        rows = {index[name]: row for row, name in enumerate(plan.names) if name in index}
        self.kept, self.rank = list(rows), np.full(len(jobs), NEW)
        self.rank[self.kept] = range(len(rows))
        order = np.array(
            [*dict.fromkeys([*[running] * (running is not None), *rows, *index.values()])], np.int64
        )
        self.unchanged = Schedule(jobs, order, ends_under_rules(data, order), data.time_scale)
        self.start, self.end = (
            {
                job: plain_time(own[job] if given is None else given[row])
                for job, row in rows.items()
            }
            for given, own in ((plan.starts, self.unchanged.start), (plan.ends, self.unchanged.end))
        )

    def changes(self, schedule: Schedule) -> Iterator[Change]:
        plan, names, due = self.plan, self.jobs.names, self.jobs.due
        is_moved, start, end = (
            MoveLimit(self.rank, 0).moved(schedule.order),
            schedule.start,
            schedule.end,
        )
        has_due = "due" in integers(self.jobs).given
        shifted = dict(self._shifted(schedule))
        for job in schedule.order.tolist():
            is_kept, is_late = job in self.end, has_due and end[job] > due[job]
            was_late = is_kept and has_due and self.end[job] > due[job]
            kinds = {
                "new": not is_kept and names[job] not in plan.rejected,
                "accepted": names[job] in plan.rejected,
                "moved": is_moved[job],
                **{kind: shifted.get(job) == kind for kind in ("other day", "other shift")},
                "newly late": is_kept and is_late and not was_late,
                "no longer late": was_late and not is_late,
            }
            times = self.start.get(job), self.end.get(job), start[job], end[job]
            yield from (
                Change(names[job], kind, *map(plain_time, times)) for kind in kinds if kinds[kind]
            )
        for job in (job for job in schedule.rejected.tolist() if names[job] not in plan.rejected):
            was = map(plain_time, (self.start.get(job), self.end.get(job)))
            yield Change(names[job], "rejected", next(was), next(was), None, None)
        for row in np.flatnonzero(~np.isin(plan.names, names)).tolist():
            old = (plain_time(x[row]) if x else None for x in (plan.starts, plan.ends))
            yield Change(plan.names[row], "gone", next(old), next(old), None, None)

    def _shifted(self, schedule: Schedule) -> Iterator[tuple[int, str]]:
        """Yield the jobs that start or end on another day, or else in another shift."""
        calendar, plan = self.jobs.calendar, self.plan
        if calendar is None or not plan.starts:
            return
        pairs: list[tuple[int, float, float]] = []
        for job in (job for job in schedule.order.tolist() if job in self.start):
            pairs += [(job, self.start[job], schedule.start[job])] * (job != self.running)
            pairs += [(job, self.end[job] - INSTANT, schedule.end[job] - INSTANT)] * bool(plan.ends)
        times = [time for pair in pairs for time in pair[1:]] or [0]
        shifts = periods(self.jobs, min(times), max(times))
        for is_day in (False, True):  # The later word counts.
            for job, *both in pairs:
                # A night shift counts to the day on which it begins.
                old, new = (shifts[period_at(shifts, x)][0] if shifts else x for x in both)
                if old != new and is_day == (
                    calendar.date(old).date() != calendar.date(new).date()
                ):
                    yield job, "other day" if is_day else "other shift"

    def new_breaks(self) -> tuple[tuple[float, float], ...]:
        """A plan does not list its breaks; but one in which it had work must be new."""
        plan, breaks, found = self.plan, self.jobs.breaks, set()
        begins, ends = np.array(breaks, float).reshape(-1, 2).T
        length = dict(zip(self.jobs.names, self.jobs.processing.tolist()))
        for row, times in enumerate(zip(plan.starts or (), plan.ends or ())):
            start, end = map(float, times)
            # With no word of pauses, a job that took longer than its work may have had some.
            is_known = plan.pauses is not None or end - start <= length.get(plan.names[row], np.inf)
            for a, b in breaks[ends.searchsorted(start, "right") : begins.searchsorted(end)]:
                with suppress(InputError):
                    pauses = read_pauses(self.jobs, plan.pauses[row]) if plan.pauses else []
                    spans = [max(min(y, b) - max(x, a), 0) for x, y in [(start, end), *pauses]]
                    if spans[0] - sum(spans[1:]) > ROUNDING and (
                        is_known or a <= start or end <= b
                    ):
                        found.add((a, b))
        return tuple(sorted(found))
