"""The Pareto front, and value and bound over time."""

from typing import Any

from onemachine.io.text import counted, shown
from onemachine.plot import canvas
from onemachine.problem.result import Front, Result

FEW_POINTS = 12
FIRST_INSTANT = 0.02


def front(front: Front, ax: Any = None) -> Any:
    """Draw the points of a front, and the staircase that they dominate."""
    axes, instance = canvas.axes_or_new(ax), front.instance
    x = canvas.on_time_axis(instance, [point.makespan for point in front])
    y, few = [point.max_lateness for point in front], len(front) <= FEW_POINTS
    axes.step(x, y, where="post", color=canvas.GREY)
    fill = "full" if front.complete else "none"
    axes.plot(x, y, "o", color=canvas.BLUE, markersize=7 if few else 3, fillstyle=fill)
    last = None
    for point, at in zip(front, zip(x, y)):
        # Labels of points that lie close together would cover each other.
        if (
            last is None
            or at[0] - last[0] > (x[-1] - x[0]) / 4
            or last[1] - at[1] > (y[0] - y[-1]) / 12
        ):
            late, last = shown(point.max_lateness), at
            text = late if instance.calendar else f"({shown(point.makespan)}, {late})"
            axes.annotate(text, at, (6, 6), textcoords="offset points", fontsize=9)
    axes.margins(0.15)
    if len(front) == 1 and instance.calendar:
        axes.set_xlim(x[0] - 0.25, x[0] + 0.25)
    canvas.label_time(axes, instance, "Makespan")
    axes.set_ylabel(
        "Maximum lateness" + (f" ({instance.calendar.unit})" if instance.calendar else "")
    )
    canvas.set_title(
        axes,
        f"Pareto front: {counted(len(front), 'point')}" + ("" if front.complete else ", cut short"),
    )
    return axes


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
