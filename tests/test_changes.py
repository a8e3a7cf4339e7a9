"""What a replan says has changed, and why nothing fits."""

from datetime import datetime

import pytest

import onemachine as om
from onemachine.io.write.summary import stage_lines

MONDAY = om.Calendar(datetime(2027, 3, 1), "hours")


def replanned(shifts, breaks, tmp_path=None, old_breaks=None):
    jobs = om.Instance(
        names=["A", "B"], processing=[3, 3], shifts=shifts, breaks=old_breaks, calendar=MONDAY
    )
    old = om.Schedule.from_order(jobs, [0, 1])
    if tmp_path:
        om.io.write_plan(old, old := tmp_path / "plan.csv")
    return om.replan(jobs.replace(breaks=breaks), old, "makespan", freeze=999)


@pytest.mark.parametrize(
    ("shifts", "stop", "expected"),
    [
        ("06:00-14:00", (6, 35), [("A", "other day"), ("B", "other day")]),
        ("06:00-14:00", (6, 8), []),  # B ends just as the shift does.
        ("06:00-14:00", (6, 9), [("B", "other day")]),
        ("06:00-12:00, 16:00-22:00", (9, 12), [("B", "other shift")]),
        ("06:00-12:00, 12:30-16:00", (9, 12), []),
        ("Mon-Fri 22:00-06:00", (22, 24), []),
        (None, (2, 22), [("B", "other day")]),
    ],
)
def test_another_shift_or_day_and_the_new_break_are_stated(shifts, stop, expected):
    plan = replanned(shifts, [stop])
    assert [change[:2] for change in plan.changes] == expected
    assert plan.new_breaks == (stop,)


def test_a_break_that_the_plans_file_allowed_for_is_not_new(tmp_path):
    plan = replanned("06:00-14:00", [(7, 8), (11, 12)], tmp_path, old_breaks=[(7, 8)])
    assert "New break: 2027-03-01 11:00 to 2027-03-01 12:00." in stage_lines(plan)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (
            {"release": [13, 0], "deadline": [18, None], "shifts": "06:00-14:30"},
            "the machine stands between shifts from 2027-03-01 14:30 to 2027-03-02 06:00",
        ),
        ({"deadline": [3, None], "breaks": [(1, 2)], "pausable": False}, "A cannot pause"),
        ({"deadline": [3, None], "setup": 2}, "the setup for A takes at least 2 hours"),
        (
            {"deadline": 5, "family": ["x", "y"], "changeovers": {"x": {"y": 3}, "y": {"x": 4}}},
            "the changeover from A to B takes 3 hours; the changeover from B to A takes 4 hours",
        ),
        ({"deadline": [None, 3], "precedences": [("A", "B")]}, "B follows A (2 hours)"),
        ({"deadline": [None, 5], "precedences": [("A", "B", 4)]}, "with a lag of 4 hours"),
    ],
)
def test_the_reason_for_no_plan_names_the_rules_that_take_the_time(fields, cause):
    jobs = om.Instance(names=["A", "B"], processing=[2, 2], calendar=MONDAY, **fields)
    assert cause in om.solve(jobs, "makespan").reason


@pytest.mark.parametrize(
    ("shifts", "kinds"),
    [
        (
            "Days,From,To\nMon-Fri,06:00,14:00\nMon-Fri,14:00,22:00\nMon-Fri,22:00,06:00",
            ["other shift"],
        ),
        (
            "Start,End\n2027-03-01 14:00,2027-03-01 22:00\n2027-03-01 22:00,2027-03-02 06:00",
            ["other shift"],
        ),
        ("Days,From,To\nMon,20:00,24:00\nTue,00:00,04:00", []),
    ],
)
def test_shifts_that_touch_stay_apart_once_read(tmp_path, shifts, kinds):
    (tmp_path / "jobs.csv").write_text("job,duration (h)\nA,1\n")
    (tmp_path / "shifts.csv").write_text(shifts)
    jobs = om.read(tmp_path / "jobs.csv", shifts=tmp_path / "shifts.csv", start="2027-03-01 20:00")
    plan = om.replan(jobs, om.Schedule.from_order(jobs, [0]), "makespan", now="2027-03-02 01:00")
    assert [change.kind for change in plan.changes] == kinds
