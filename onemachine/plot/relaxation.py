"""A solution of the time-indexed LP."""

from typing import TYPE_CHECKING, Any

import numpy as np

from onemachine.plot import canvas, shop
from onemachine.plot.canvas import MANY, bars
from onemachine.problem.errors import InputError
from onemachine.problem.instance import integers
from onemachine.problem.violations import clock_of

if TYPE_CHECKING:
    from onemachine.models.time_indexed.solving import LpResult


def lp_solution(lp: "LpResult", ax: Any = None) -> Any:
    """Draw each job's starts, with a bar as thick as the share that starts there."""
    if not lp.solved:
        raise InputError("the LP was not solved, so there is nothing to draw; raise the time limit")
    instance = lp.instance
    order = np.argsort(np.bincount(lp.job, lp.fraction * lp.start, len(instance)), kind="stable")
    axes, rows = canvas.job_rows(ax, instance, order), np.argsort(order)[lp.job] + 1
    start = canvas.on_time_axis(instance, lp.start)
    end = canvas.on_time_axis(instance, _ends(lp))
    # A job's shares are stacked within its row, so that overlapping starts stay apart.
    rows = rows + 0.8 * (lp.fraction.cumsum() - lp.job - lp.fraction / 2 - 0.5)
    whole, width = lp.fraction > 1 - 1e-6, 0.6 if len(instance) <= MANY else 1.5
    bars(
        axes,
        rows[whole],
        start[whole],
        end[whole],
        0.8,
        "Whole job",
        color=canvas.BLUE,
        linewidth=width,
    )
    part, style = (
        ~whole,
        {"facecolor": "#F6C9A880", "edgecolor": canvas.VERMILION, "linewidth": width},
    )
    bars(
        axes,
        rows[part],
        start[part],
        end[part],
        0.8 * lp.fraction[part],
        "Share of a job",
        hatch="////",
        **style,
    )
    for k in np.flatnonzero(part) if len(instance) <= 20 else ():
        axes.annotate(
            f"{lp.fraction[k]:.2g}",
            (end[k], rows[k]),
            (3, 0),
            textcoords="offset points",
            va="center",
            fontsize=7,
        )
    axes.autoscale(axis="x")
    shop.draw_stops(axes, instance)
    canvas.label_time(axes, instance)
    canvas.set_title(
        axes, f"LP value {lp.value:.10g}, {'integral' if lp.integral else 'fractional'} solution"
    )
    if len(instance):
        axes.legend(loc="upper right", frameon=False, fontsize=9)
    return axes


def _ends(lp: "LpResult") -> Any:
    """Return when each share ends, with its pauses."""
    data = integers(lp.instance)
    start, p = np.rint(lp.start * data.time_scale).astype(np.int64), data.jobs.p[lp.job]
    reach = int(start.max(initial=0)) + data.horizon - data.jobs.start
    clock = clock_of(lp.instance, reach, data.time_scale)
    return np.maximum(clock.ends(clock.working(start) + p), start) / data.time_scale
