"""The page in print: for each shift or day, what to set up and run, in order."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import time
from typing import Any

from onemachine.io.text import counted
from onemachine.plot.web.wording import PageClock, table, text
from onemachine.problem.instance import Instance
from onemachine.problem.periods import INSTANT, period_at, periods
from onemachine.problem.result import Replan

# With fewer jobs on a list than this, a sheet for each would be nearly empty.
JOBS_FOR_A_SHEET = 3
# With more of the user's columns, a list is printed in landscape.
MOST_UPRIGHT = 1

# A row has its cells by their titles, and those of the user's columns by number.
Row = dict[Any, Any]


class RunLists:
    """Takes the jobs of `chart_data`, and the user's `columns` to list with them.

    Each list has a shift's setups, work and breaks, and then the jobs that a replan has taken off.
    """

    def __init__(
        self,
        instance: Instance,
        jobs: list[dict[str, Any]],
        columns: list[dict[str, Any]],
        replan: Replan | None,
        handovers: Sequence[time],
    ) -> None:
        self.instance, self.jobs, self.columns, self.replan = instance, jobs, columns, replan
        self.clock = PageClock(instance)
        self.changes = {change.job: change for change in replan.changes} if replan else {}
        self.first = instance.start if replan else (jobs[0]["setup"] + jobs[0]["work"])[0][0]
        self.last = jobs[-1]["work"][-1][1]
        until = max([self.last, *(x.old_end or self.last for x in self.changes.values())])
        self.periods = periods(instance, self.first, until, handovers)

    def html(self, plan_name: str) -> str:
        lists: dict[int, list[Row]] = defaultdict(list)
        for k, row in (*self._work(), *self._breaks()):
            lists[k].append(row)
        for rows in lists.values():
            rows.sort(key=lambda row: row["begin"])
        for k, row in self._taken_off(lists):
            lists[k].append(row)
        sheets = sum(map(len, lists.values())) >= JOBS_FOR_A_SHEET * len(lists)
        return "".join(self._section(k, lists[k], plan_name, sheets) for k in sorted(lists))

    def _section(self, k: int, rows: list[Row], plan_name: str, is_sheet: bool) -> str:
        own = [column["title"] for column in self.columns]
        header = ["No.", "Job", "Family", *own, "Set up", "Run", "Due", "Notes", "Done"]
        keys = [*header[:3], *range(len(own)), *header[-5:]]
        cells = [[row.get(key, "") for key in keys] for row in rows]
        marks = [f'class="{row["kind"]}" data-begin="{row["begin"]}"' for row in rows]
        name, count = self._name(k), sum(row["kind"] == "job" for row in rows)
        kind = "day" + " sheet" * is_sheet + " wide" * (len(own) > MOST_UPRIGHT)
        return (
            f'<section class="{kind}"><h2>{text(name)} '
            f"<small>{counted(count, 'job')}</small></h2>"
            f"{table(header, cells, (name, plan_name), marks)}</section>"
        )

    def _name(self, k: int) -> str:
        if not self.periods:
            return "Run list"
        clock, (begin, end) = self.clock, self.periods[k]
        hours = [clock.moment(x, clock.day(x)) for x in (begin, end)]
        return clock.day_name(clock.day(begin)) + f", {'–'.join(hours)}" * (hours != ["00:00"] * 2)

    def _parts(self, begin: float, end: float) -> Iterator[tuple[int, float, str]]:
        """Cut a stretch by the periods. Yield each part's period, its begin, and it in words."""
        clock = self.clock
        if not self.periods:
            yield 0, begin, clock.stretch(begin, end)
            return
        first, last = (period_at(self.periods, x) for x in (begin, max(begin, end - INSTANT)))
        for k in range(first, last + 1):
            opens, closes = self.periods[k]
            since, until = max(begin, opens), min(end, closes)
            if since < until or begin == end:
                hours = [clock.moment(x, clock.day(x)) for x in (since, max(since, until))]
                hours[1] = "24:00" if hours[1] == "00:00" and since < until else hours[1]
                yield k, since, "–".join(hours)

    def _work(self) -> Iterator[tuple[int, Row]]:
        for place, job in enumerate(self.jobs):
            rows: dict[int, Row] = {}
            for kind, title in (("setup", "Set up"), ("work", "Run")):
                for k, begin, words in (x for piece in job[kind] for x in self._parts(*piece)):
                    rows.setdefault(k, {"begin": begin}).setdefault(title, []).append(words)
            runs = [k for k, row in rows.items() if "Run" in row]
            for k, row in rows.items():
                row |= {"kind": "job", "No.": place + 1, "Job": job["name"], "Done": "☐"}
                row |= dict(enumerate(column["cells"][place] for column in self.columns))
                row |= {"Family": job["family"], "Due": self.clock.due(job["due"])}
                yield k, row | {"Notes": self._notes(job, k, runs)}

    def _notes(self, job: dict[str, Any], k: int, runs: list[int]) -> list[str]:
        clock, change = self.clock, self.changes.get(job["key"])
        was = change and change.old_start is not None and clock.moment(change.old_start)
        notes = {job["change"].upper(): job["change"], f"Was to start {was}": was}
        notes["Setup only"] = k not in runs
        if k in runs:
            deadline = clock.due(job["deadline"])
            notes |= {
                f"Begun {clock.moment(job['work'][0][0])}": k != runs[0],
                f"Ends {clock.moment(job['work'][-1][1])}": k != runs[-1],
                "Fixed start": clock.moment(job["fixed"]) and k == runs[0],
                f"Deadline {deadline}": deadline,
                f"LATE by {job['late']}": job["late"],
            }
        return [note for note, applies in notes.items() if applies]

    def _breaks(self) -> Iterator[tuple[int, Row]]:
        new = self.replan.new_breaks if self.replan else ()
        for begin, end in self.instance.breaks:
            if end > self.first and begin < self.last:
                notes = ["NEW BREAK"] * ((begin, end) in new)
                for k, since, words in self._parts(max(begin, self.first), end):
                    row = {"kind": "stand", "begin": since, "Job": "Machine stands", "Run": [words]}
                    yield k, row | {"Notes": [*notes, f"Until {self.clock.moment(end)}"]}

    def _taken_off(self, lists: dict[int, list[Row]]) -> Iterator[tuple[int, Row]]:
        """Yield the jobs that the old lists had from now on, and that the new ones lack."""
        jobs = {job["key"]: (place, job) for place, job in enumerate(self.jobs, 1)}
        listed = {(k, row.get("No.")) for k, rows in lists.items() for row in rows}
        for name, change in self.changes.items():
            begin, end = change.old_start, change.old_end
            if begin is None or max(begin, begin if end is None else end - INSTANT) < self.first:
                continue
            place, job = jobs.get(name, (0, None))
            note = f"{change.kind.upper()}: do not run"
            note = f"NOW STARTS {self.clock.moment(job['work'][0][0])}" if job else note
            for k, since, words in self._parts(
                max(begin, self.first), begin if end is None else end
            ):
                if (k, place) not in listed:
                    row = {"kind": "off", "begin": since, "Job": name}
                    yield k, row | {"Notes": [note, f"Was {words}"]}
