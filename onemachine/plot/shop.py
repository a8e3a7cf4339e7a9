"""A shop's rules in a picture. Each has a shape or a hatching of its own, so none needs colour."""

import math
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from onemachine.io.text import printable, shortened
from onemachine.plot import canvas
from onemachine.plot.fonts import families_for
from onemachine.problem.fields import LIMITS
from onemachine.problem.instance import Instance, integers
from onemachine.problem.schedule import Schedule
from onemachine.problem.timetable import timetable

# More stops than this would run together, and hide the jobs.
MOST_STOPS = 400
# So many names of families fit above one another.
MOST_FAMILIES = 60


class Pieces(NamedTuple):
    """A timetable in a picture's coordinates. Rows count from 1."""

    row: Any
    is_setup: Any
    begin: Any
    end: Any

    def work_of(self, chosen: Any) -> tuple[Any, Any, Any]:
        """Return the rows, begins and ends of the work of the jobs marked, in running order."""
        kept = chosen[self.row - 1] & ~self.is_setup
        return self.row[kept], self.begin[kept], self.end[kept]


def _rows(schedule: Schedule) -> Any:
    """Return each job's row; 0 if it is rejected."""
    rows = np.zeros(len(schedule.instance), np.int64)
    rows[schedule.order] = np.arange(1, len(schedule) + 1)
    return rows


def pieces_of(schedule: Schedule) -> Pieces:
    table = timetable(schedule)
    begin, end = (canvas.on_time_axis(schedule.instance, x) for x in (table.begin, table.end))
    return Pieces(_rows(schedule)[table.job], table.is_setup, begin, end)


def stops_between(instance: Instance, first: float, last: float) -> Any:
    """Return rows of (begin, end) in which the machine stands, cut to a stretch of time."""
    data = integers(instance)
    if data.rules is None:
        return np.empty((0, 2))
    machine = data.rules.machine
    stops = machine.stops(math.ceil(last * data.time_scale)) / data.time_scale
    if machine.closes is not None and len(stops):
        stops = stops[stops[:, 0] <= machine.closes / data.time_scale]
        stops[-1:, 1] = np.inf
    stops = stops.clip(first, last)
    return stops[stops[:, 0] < stops[:, 1]]


def draw_stops(axes: Any, instance: Instance) -> None:
    """Shade the breaks and the time between shifts, as far as the axes reach."""
    zero, one = canvas.on_time_axis(instance, [0, 86_400])
    limits = axes.get_xlim()
    stops = stops_between(instance, *((x - zero) / (one - zero) * 86_400 for x in limits))
    if 0 < len(stops) <= MOST_STOPS:
        begin, end = canvas.on_time_axis(instance, stops).T
        top, bottom = sorted(axes.get_ylim())
        rows = np.full(len(stops), (top + bottom) / 2)
        style = {"facecolor": "#EFEFEF", "linewidth": 0, "zorder": 0}
        canvas.bars(axes, rows, begin, end, bottom - top, "Machine stands", **style)
        axes.set_xlim(limits)
        axes.grid(False)


def draw_rules(axes: Any, schedule: Schedule, pieces: Pieces) -> None:
    """Draw the setups, pauses, lags, deadlines, fixed starts and families."""
    instance, order, n = schedule.instance, schedule.order, len(schedule)
    row, is_setup, begin, end = pieces
    style = {"facecolor": "white", "edgecolor": "#333333", "hatch": "xxxxx", "linewidth": 0.5}
    canvas.bars(axes, row[is_setup], begin[is_setup], end[is_setup], 0.5, "Setup", **style)
    if len(paused := np.flatnonzero((row[1:] == row[:-1]) & (is_setup[1:] == is_setup[:-1]))):
        dashes = {"linestyles": "dashed", "linewidth": 1, "label": "Paused"}
        axes.hlines(row[paused], end[paused], begin[paused + 1], canvas.BLACK, **dashes)
    (before, after), rows = integers(instance).jobs.arcs.T, _rows(schedule)
    if (shown := (instance.lags > 0) & (rows[after] > 0)).any():
        since = schedule.end[before[shown]]
        edges = (canvas.on_time_axis(instance, x) for x in (since, since + instance.lags[shown]))
        dots = {"linestyles": "dashdot", "linewidth": 1.2, "label": "Lag", "zorder": 1.7}
        axes.hlines(rows[after[shown]], *edges, canvas.BLACK, **dots)
    size = 7 if n <= canvas.MOST_NAMED else 4 if n <= canvas.MANY else 2
    for field in LIMITS:
        label, times = field.title, getattr(instance, field.name)[order]
        marker = "<" if field.is_end else "D"
        if len(rows := np.flatnonzero(np.isfinite(times))):
            x = canvas.on_time_axis(instance, times[rows])
            look = {"color": canvas.BLACK, "markeredgecolor": "white", "markeredgewidth": 0.5}
            axes.plot(x, rows + 1, marker, markersize=size, label=label, zorder=4, **look)
    if instance.family and any(instance.family):
        _name_families(axes, [instance.family[job] or "" for job in order])


def _name_families(axes: Any, families: list[str]) -> None:
    """Rule off each run of one family, and name it on the right if there is room."""
    n, first = len(families), 0.5
    middles, names, edges = [], [], []
    for family, run in groupby(families):
        count = len(list(run))
        if count * MOST_FAMILIES >= n:
            middles.append(first + count / 2)
            names.append(shortened(printable(family), 20))
            edges += [first, first + count]
        first += count
    if not names:
        return
    across = axes.get_yaxis_transform()
    axes.hlines(sorted(set(edges)), 0, 1, "#BBBBBB", linewidth=0.4, transform=across, zorder=0.6)
    side = axes.secondary_yaxis("right")
    font = {"fontfamily": families_for(names), "fontsize": 9 if n <= 30 else 7}
    side.set_yticks(middles, names, parse_math=False, usetex=False, **font)
    side.tick_params(length=0)
    side.spines["right"].set_visible(False)
    side.set_ylabel("Family")
