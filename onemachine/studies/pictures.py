"""A study's main summary as a panel for each figure, against the number of jobs; and the gaps."""

from io import BytesIO
from itertools import cycle
from typing import Any

from onemachine.studies.design import Panel, Table

# Okabe and Ito's colours, without the yellow. Markers and dashes say the same without colour.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>P"
DASHES = ("-", "--", "-.", ":")
MOST_TICKS = 10


def picture(summary: Table, panels: tuple[Panel, ...]) -> bytes:
    """Return a PNG."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.7 * len(panels) + 0.4, 3.9), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels):
        _draw(axes, summary, panel)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if handles:
        columns = 2 if max(map(len, labels)) > 20 else 3
        legend = figure.legend(
            handles, labels, loc="outside lower center", ncols=columns, frameon=False
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    file = BytesIO()
    figure.savefig(file, format="png", dpi=110, metadata={"Software": None})
    return file.getvalue()


def _draw(axes: Any, summary: Table, panel: Panel) -> None:
    lines: dict[str, Table] = {}
    for row in (row for row in summary if row.get("refused", -1) != row.get("instances")):
        lines.setdefault(", ".join(str(row[key]) for key in panel.series), []).append(row)
    values = [row[panel.column] for row in summary if row[panel.column] is not None]
    styles = zip(cycle(COLOURS), cycle(MARKERS), cycle(DASHES))
    for (label, rows), (colour, marker, dashes) in zip(lines.items(), styles):
        rows = sorted((r for r in rows if r[panel.column] is not None), key=lambda r: r["jobs"])
        x, y = ([row[key] for row in rows] for key in ("jobs", panel.column))
        axes.plot(x, y, dashes, color=colour, marker=marker, label=label, clip_on=not rows)
        if panel.interval:
            low, high = ([row[key] for row in rows] for key in panel.interval)
            axes.fill_between(x, low, high, color=colour, alpha=0.12, linewidth=0)
    if panel.log and values and min(values) > 0:
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=min([0, *values]), top=None if any(values) or panel.interval else 1)
    if len(sizes := sorted({row["jobs"] for row in summary})) <= MOST_TICKS:
        axes.set_xticks(sizes)
    axes.set_xlabel("Jobs")
    axes.set_title(panel.label, fontsize=11)
    axes.grid(axis="y", color="#E4E4E4")
    axes.spines[["top", "right"]].set_visible(False)


def profile(rows: Table) -> Any:
    """Return a figure of the share of instances that each heuristic has within a gap."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.6, 3.9), layout="constrained")
    axes, lines = figure.subplots(), []
    names = list(dict.fromkeys(row["heuristic"] for row in rows))
    widest = 105 * max((row["gap"] or 0 for row in rows), default=0) or 1
    for name, colour, dashes in zip(names, cycle(COLOURS), cycle(DASHES)):
        own = [row["gap"] for row in rows if row["heuristic"] == name]
        gaps = sorted(100 * gap for gap in own if gap is not None)
        shares = [100 * k / len(own) for k in (*range(len(gaps) + 1), len(gaps))]
        lines += axes.step([0, *gaps, widest], shares, dashes, where="post", color=colour)
    for text in axes.legend(lines, map(str, names), loc="lower right", frameon=False).get_texts():
        text.set_parse_math(False)
    axes.set(xlabel="Gap to the optimum or the best bound (%)", ylabel="Instances within it (%)")
    axes.set_title("Cumulative distribution of gaps", fontsize=11)
    axes.set_ylim(0, 103)
    axes.grid(axis="y", color="#E4E4E4")
    axes.spines[["top", "right"]].set_visible(False)
    return figure
