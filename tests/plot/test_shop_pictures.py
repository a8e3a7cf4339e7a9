from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from matplotlib.dates import date2num

import onemachine as om


def drawn(axes):
    handles, labels = axes.get_legend_handles_labels()
    return dict(zip(labels, handles))


def spans(bars, zero=0, unit=1):
    edges = [(path.vertices[:, 0] - zero) * unit for path in bars.get_paths()]
    return [(round(x.min()), round(x.max())) for x in edges]


def test_the_chart_shows_a_shops_rules(week):
    axes = om.plot.gantt(week)
    marks, minutes = drawn(axes), (date2num(datetime(2027, 3, 1)), 1440)
    assert spans(marks["On time"], *minutes) == [(360, 600), (1980, 2040)]
    assert spans(marks["Late"], *minutes) == [(630, 840), (1800, 1890)]
    assert spans(marks["Setup"], *minutes) == [(600, 630), (1890, 1905)]
    assert spans(marks["Paused"], *minutes) == [(840, 1800)]
    assert spans(marks["Release to due date"], *minutes) == [(0, 720), (0, 840)]
    assert (840, 1800) in spans(marks["Machine stands"], *minutes)
    for label, time, row in (("Deadline", 780, 1), ("Fixed start", 1980, 3)):
        ((x, y),) = marks[label].get_xydata()
        assert (round((x - minutes[0]) * 1440), y) == (time, row)
    (side,) = axes.child_axes
    assert [text.get_text() for text in side.get_yticklabels()] == ["red", "white", "red"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("due", [[None, 1], [None, None]])
def test_jobs_with_no_due_date_are_drawn(tmp_path, due):
    result = om.solve(om.Instance(processing=[2, 2], due=due), "makespan")
    axes = om.plot.gantt(result)
    om.plot.save(axes, tmp_path / "chart.svg")
    assert np.allclose(axes.get_xlim(), (0, 4), atol=0.5)
    assert len(axes.texts) == due.count(1)


@pytest.mark.parametrize(
    ("calendar", "first"),
    [
        (om.Calendar(datetime(2027, 3, 1, 6), zone=ZoneInfo("Asia/Tokyo")), "06:00"),
        (om.Calendar(datetime(2027, 3, 1, 6, tzinfo=ZoneInfo("Asia/Tokyo"))), "06:00"),
        (om.Calendar(datetime(2000, 1, 1, 22), dated=False), "22:00"),
    ],
)
def test_the_axis_shows_the_shops_clock(calendar, first):
    jobs = om.Instance(processing=[300], calendar=calendar)
    axes = om.plot.gantt(om.Schedule.from_order(jobs, [0]))
    axes.figure.draw_without_rendering()
    labels = {round(x.get_position()[0], 5): x.get_text() for x in axes.get_xticklabels()}
    assert labels[round(drawn(axes)["Job"].get_paths()[0].vertices[0, 0], 5)] == first
    if not calendar.dated:
        assert "00:00 +1d" in labels.values()
        assert not axes.xaxis.get_offset_text().get_text()


def test_the_lp_draws_a_paused_job_to_its_end():
    lp = om.models.solve_lp(om.Instance(processing=[4], due=[0], breaks=[(2, 5)]))
    marks = drawn(om.plot.lp_solution(lp))
    assert (spans(marks["Whole job"]), spans(marks["Machine stands"])) == ([(0, 7)], [(2, 5)])
