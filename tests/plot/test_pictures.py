from datetime import datetime

import matplotlib
import pytest
from matplotlib.figure import Figure

import onemachine as om
from onemachine.studies import generate
from tests.equal_length_tables import equal
from tests.support import rpd


def labels(axes):
    return set(axes.get_legend_handles_labels()[1])


def test_a_gantt_chart_shows_windows_lateness_and_the_reason(tmp_path):
    names = ["$\\frac{x$", "<b>", "$x$"]
    result, axes = (
        om.solve(rpd([0, 1, 20], [10, 2, 1], [10, 3, 30], names=names)),
        Figure().subplots(),
    )
    assert om.plot.gantt(result, axes) is axes
    assert labels(axes) == {"Release to due date", "On time", "Late", "Forces the bound"}
    assert [text.get_text() for text in axes.texts] == ["+3"]
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        om.plot.save(axes, tmp_path / "chart.svg")
    svg = (tmp_path / "chart.svg").read_text()
    assert ">$x$<" in svg
    assert ">&lt;b&gt;<" in svg


@pytest.mark.parametrize(
    "jobs",
    [
        generate("type-n", 400),
        om.Instance(processing=[]),
        om.Instance(processing=[0]),
        om.Instance(processing=[1, 2], tail=[5, 1], calendar=om.Calendar(datetime(2027, 3, 1))),
    ],
)
def test_every_picture_is_saved(tmp_path, jobs):
    result = om.solve(jobs)
    pictures = om.plot.gantt(result), om.plot.front(om.pareto(jobs)), om.plot.history(result)
    for axes, (suffix, magic) in zip(
        pictures, {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml"}.items()
    ):
        om.plot.save(axes, tmp_path / f"picture.{suffix}")
        assert (tmp_path / f"picture.{suffix}").read_bytes().startswith(magic)


def test_a_fractional_lp_solution():
    axes = om.plot.lp_solution(om.models.solve_lp(equal(3, (0, 1), (6, 4), (2, 1))))
    assert [text.get_text() for text in axes.texts] == ["0.5"] * 4
