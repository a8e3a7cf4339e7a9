"""The Pareto front, and value and bound over time."""

from typing import Any

import numpy as np

from onemachine.io.text import counted, shown
from onemachine.plot import canvas
from onemachine.problem.instance import Instance
from onemachine.problem.objectives import OBJECTIVES
from onemachine.problem.result import Front, Result

FEW_POINTS = 12
FIRST_INSTANT = 0.02


def front(front: Front, ax: Any = None) -> Any:
    """Draw the points of a front, and the staircase that they dominate."""
    axes, instance = canvas.axes_or_new(ax), front.instance
    names = front.objectives
    has_dates = names[0] == "makespan" and instance.calendar is not None
    x, y = ([point.values[k] for point in front] for k in (0, 1))
    x, few = canvas.on_time_axis(instance, x) if has_dates else x, len(front) <= FEW_POINTS
    axes.step(x, y, where="post", color=canvas.GREY)
    fill = "full" if front.complete else "none"
    axes.plot(x, y, "o", color=canvas.BLUE, markersize=7 if few else 3, fillstyle=fill)
    # A plan that rejects every job has a lateness of −∞, which has no place in the picture.
    drawn = [(point, at) for point, at in zip(front, zip(x, y)) if np.isfinite(at).all()]
    width, height = np.ptp([at for _, at in drawn] or [(0, 0)], axis=0)
    last = None
    for point, at in drawn:
        # Labels of points that lie close together would cover each other.
        if last is None or at[0] - last[0] > width / 4 or last[1] - at[1] > height / 12:
            (first, second), last = map(shown, point.values), at
            text = second if has_dates else f"({first}, {second})"
            axes.annotate(text, at, (6, 6), textcoords="offset points", fontsize=9)
    axes.margins(0.15)
    if len(front) == 1 and has_dates:
        axes.set_xlim(x[0] - 0.25, x[0] + 0.25)
    if names[0] == "makespan":
        canvas.label_time(axes, instance, "Makespan")
    else:
        axes.set_xlabel(_axis_title(instance, names[0]))
    axes.set_ylabel(_axis_title(instance, names[1]))
    canvas.set_title(
        axes,
        f"Pareto front: {counted(len(front), 'point')}" + ("" if front.complete else ", cut short"),
    )
    return axes


def _axis_title(instance: Instance, name: str) -> str:
    if name not in OBJECTIVES:
        return name
    title = name.replace("max-", "maximum-").replace("-", " ").capitalize()
    unit = instance.calendar.unit if instance.calendar and OBJECTIVES[name].timed else None
    return f"{title} ({unit})" if unit else title


def history(result: Result, ax: Any = None) -> Any:
    """Draw the best value and the bound against time."""
    axes = canvas.axes_or_new(ax)
    rows = [*result.history, (result.seconds, result.value, result.bound)]
    # The first instant's crude schedules would flatten all the rest.
    rows = rows[max(sum(row[0] < result.seconds * FIRST_INSTANT for row in rows) - 1, 0) :]
    for k, label, colour, dashes in (
        (1, "Best value", canvas.BLUE, "-"),
        (2, "Bound", canvas.VERMILION, "--"),
    ):
        known = [row for row in rows if row[k] is not None]
        x, y = [row[0] for row in known], [row[k] for row in known]
        axes.step(
            x,
            y,
            dashes,
            where="post",
            color=colour,
            label=label,
            marker="o",
            markevery=[-1] if known else None,
        )
    axes.set_xlim(left=0)
    axes.set_xlabel("Seconds")
    axes.set_ylabel(result.objective)
    axes.grid(axis="y", color="#ECECEC")
    axes.legend(frameon=False)
    canvas.set_title(axes, f"{result.method}: {result.status}")
    return axes
