"""The Gantt chart."""

from typing import Any

import numpy as np

from onemachine.io.text import shown
from onemachine.plot import canvas
from onemachine.problem.errors import InputError
from onemachine.problem.instance import integers
from onemachine.problem.result import Result
from onemachine.problem.schedule import Schedule

# Above this many jobs a bar is thinner than a line, and vector files grow large.
MANY = 300
MOST_MARKED = 12


def gantt(plan: Result | Schedule, ax: Any = None) -> Any:
    """Draw each job in its window, with its lateness and any jobs that force the optimum."""
    schedule = plan.schedule if isinstance(plan, Result) else plan
    if not isinstance(schedule, Schedule):
        raise InputError("there is no schedule to draw; give a Schedule, or a Result that has one")
    instance, order, n = schedule.instance, schedule.order, len(schedule)
    axes, rows = canvas.job_rows(ax, instance, order), np.arange(1, n + 1)
    times = (instance.release, schedule.start, schedule.end, instance.due)
    release, start, end, due = (canvas.on_time_axis(instance, column[order]) for column in times)
    dated, lateness = "due" in integers(instance).given, schedule.lateness[order]
    late = (lateness > 0) & dated
    if dated:
        bars(
            axes,
            rows,
            release,
            np.maximum(due, release),
            0.3 if n <= MANY else 1,
            "Release to due date",
            color=canvas.GREY,
            linewidth=0,
        )
    elif "tail" in integers(instance).given:
        bars(axes, rows, end, end - due, 0.3, "Tail", color=canvas.GREY, linewidth=0)
    if not dated or n <= canvas.MOST_NAMED:
        axes.plot(
            due if dated else release,
            rows,
            "|",
            color="#555555",
            markersize=6 if n <= MANY else 1,
            label=None if dated else "Release",
        )
    if late.any():
        lines = np.maximum(due, min(release.min(), start.min()) - (end.max() - start.min()))[late]
        axes.hlines(
            rows[late],
            lines,
            end[late],
            canvas.VERMILION,
            "dotted" if n <= MANY else "solid",
            linewidth=1 if n <= MANY else 0.3,
            rasterized=n > MANY,
            zorder=1.5,
        )
    thin = 0.5 if n <= MANY else 1.5
    bars(
        axes,
        rows[~late],
        start[~late],
        end[~late],
        0.66,
        "On time" if dated else "Job",
        color=canvas.BLUE,
        linewidth=thin,
        zorder=2,
    )
    style = {"facecolor": "#F6C9A8", "edgecolor": canvas.VERMILION, "hatch": "////"}
    bars(
        axes,
        rows[late],
        start[late],
        end[late],
        0.66,
        "Late",
        linewidth=2 * thin,
        zorder=2,
        **style,
    )
    for row in np.flatnonzero(late) if n <= canvas.MOST_NAMED else ():
        axes.annotate(
            f"+{shown(lateness[row].item())}",
            (end[row], row + 1),
            (4, 0),
            textcoords="offset points",
            va="center",
            fontsize=8,
        )
    if isinstance(plan, Result):
        _mark(axes, np.isin(order, plan.critical_jobs), start, end)
        unit = f" ({instance.calendar.unit})" if instance.calendar else ""
        proof = "" if plan.value == plan.bound else f", bound {shown(plan.bound)}"
        canvas.set_title(axes, f"{plan.objective}{unit}: {shown(plan.value)}, {plan.status}{proof}")
    canvas.label_time(axes, instance)
    if n:
        # A far-off due date must not squeeze the schedule into a corner.
        span = end.max() - start.min() or 1
        left = max(min(release.min(), due.min() if dated else np.inf), start.min() - 0.1 * span)
        right = min(
            max(
                end.max(),
                (due if dated else end - due * ("tail" in integers(instance).given)).max(),
            ),
            end.max() + 0.5 * span,
        )
        axes.set_xlim(left - 0.02 * span, right + 0.07 * span)
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.55 / (axes.figure.get_figheight() - 1.2)),
            ncols=5,
            frameon=False,
            fontsize=9,
        )
    return axes


def _mark(axes: Any, critical: Any, start: Any, end: Any) -> None:
    rows, label = np.flatnonzero(critical) + 1, "Forces the bound"
    if len(critical) <= canvas.MOST_NAMED:
        bars(
            axes,
            rows,
            start[critical],
            end[critical],
            0.66,
            label,
            facecolor="none",
            edgecolor=canvas.BLACK,
            linewidth=1.8,
            zorder=3,
        )
    elif len(rows) > MOST_MARKED:
        beside = axes.get_yaxis_transform()
        axes.plot(
            np.full(len(rows), 0.008),
            rows,
            "s",
            color=canvas.BLACK,
            markersize=2.5,
            transform=beside,
            label=label,
            rasterized=True,
        )
    elif len(rows):
        axes.plot(
            end[critical],
            rows,
            "o",
            color=canvas.BLACK,
            fillstyle="none",
            markersize=9,
            label=label,
            zorder=3,
        )


def bars(
    axes: Any, rows: Any, left: Any, right: Any, height: Any, label: str, **style: Any
) -> None:
    """Draw all bars as one collection, which stays quick for thousands."""
    from matplotlib.collections import PolyCollection

    if len(rows):
        top, bottom = rows - height / 2, rows + height / 2
        corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
        shapes: Any = corners.transpose(2, 0, 1)
        axes.add_collection(
            PolyCollection(shapes, label=label, rasterized=len(rows) > MANY, **style)
        )
