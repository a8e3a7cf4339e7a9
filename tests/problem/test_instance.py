import math
import pickle

import numpy as np
import pytest

import onemachine as om


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"processing": [1, -2]}, r"processing\[1\].*negative"),
        ({"processing": [1], "weight": [-1]}, r"weight\[0\].*negative"),
        ({"processing": [1, "x"]}, "not a finite number"),
        ({"processing": [1, 2], "due": [0, math.nan]}, r"due\[1\]"),
        ({"processing": [1, 2], "release": [0]}, "differ in length"),
        ({"processing": [1], "due": [1], "tail": [1]}, "both due and tail"),
        ({"processing": [2**60, 2**60]}, "too large"),
        ({"processing": [10**30]}, "too large"),
        ({"processing": [1, 1], "precedences": [(0, 1), (1, 0)]}, "cycle"),
        ({"processing": [1, 1], "precedences": [(0, 2)]}, "no job 2"),
        ({"processing": np.zeros(5_000_001, np.int8)}, "limit"),
    ],
)
def test_bad_data_is_refused_with_its_cause(arguments, message):
    with pytest.raises(om.InputError, match=message):
        om.Instance(**arguments)


def test_an_objective_that_could_overflow_is_refused():
    jobs = om.Instance(processing=[2**40, 2**40], weight=[2**40, 1])
    assert om.solve(jobs).value == 2**41
    with pytest.raises(om.InputError, match="too large"):
        om.solve(jobs, "twt")


def test_decimals_are_exact():
    jobs = om.Instance(processing=[0.1, 0.2], due=0.3, weight=[1.5, 2])
    assert om.solve(jobs).value == 0
    assert om.solve(jobs, "weighted-completion").value == 0.75


def test_more_than_six_places_are_rounded_with_a_warning():
    with pytest.warns(om.RoundingWarning):
        assert om.Instance(processing=[1 / 3]).processing[0] == 0.333333


def test_an_instance_is_immutable_and_keeps_no_link_to_its_input():
    lengths = np.array([3, 5])
    jobs = om.Instance(processing=lengths, names=["a", "b"])
    lengths[0] = 9
    assert jobs.processing.tolist() == [3, 5]
    with pytest.raises(ValueError, match="read-only"):
        jobs.processing[0] = 1
    with pytest.raises(AttributeError):
        jobs.start = 4
    assert pickle.loads(pickle.dumps(jobs)) == jobs


def test_tails_give_the_delivered_makespan():
    assert om.solve(om.Instance(processing=[2, 3], tail=[1, 7])).value == 10


def test_a_schedule_gives_times_in_input_order():
    jobs = om.Instance(processing=[3, 5], release=[0, 1], due=[9, 6], names=["a", "b"])
    schedule = om.Schedule.from_order(jobs, ["b", "a"])
    assert (schedule.start.tolist(), schedule.end.tolist()) == ([6, 1], [9, 6])
    assert om.Schedule.from_starts(jobs, [6, 1]) == schedule
    assert om.Schedule.from_starts(jobs, [6.5, 1]).value() == 0.5


@pytest.mark.parametrize(
    ("starts", "message"),
    [([0, 2, 9], "while job '1' runs"), ([6, 0, 9], "before its release"), ([0, 3, 1], "while")],
)
def test_infeasible_starts_are_refused(starts, message):
    with pytest.raises(om.InputError, match=message):
        om.Schedule.from_starts(om.Instance(processing=[3, 5, 0], release=[0, 1, 0]), starts)
