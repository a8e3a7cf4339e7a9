from datetime import datetime

import pytest

import onemachine as om


@pytest.fixture
def week():
    """Monday: A runs 06:00-10:00; B is set up until 10:30, and runs until 14:00.

    Tuesday: B ends at 07:30, 17.5 hours late; C is set up until 07:45, and runs 09:00-10:00.
    """
    jobs = om.Instance(
        names=["A", "B", "C"],
        processing=[240, 300, 60],
        due=[720, 840, None],
        deadline=[780, None, None],
        fixed_start=[None, None, 1980],
        family=["red", "white", "red"],
        changeovers={"red": {"white": 30}, "white": {"red": 15}},
        loaded="red",
        shifts="Mon-Fri 06:00-14:00",
        calendar=om.Calendar(datetime(2027, 3, 1)),
    )
    return om.Schedule.from_order(jobs, [0, 1, 2])
