"""The examples are those of Gafarov and Werner (2018), repaired."""

import random
from itertools import permutations

import pytest

import onemachine as om
from onemachine.heuristics import best_left_shifts, neighbours
from tests.equal_length_tables import equal
from tests.support import optimum, random_instance

ALL = "left-shift,right-shift,interchange"


def cost(jobs, order):
    return om.Schedule.from_order(jobs, order).value("twt")


def best_neighbour(jobs, moves, order=None):
    order = range(len(jobs)) if order is None else order
    return min(cost(jobs, other) for other in neighbours(order, moves))


def test_the_moves():
    assert sorted(map("".join, neighbours("abc", "left-shift"))) == ["acb", "bac", "cab"]
    assert sorted(map("".join, neighbours("abc", "right-shift"))) == ["acb", "bac", "bca"]
    assert sorted(map("".join, neighbours("abc", "interchange"))) == ["acb", "bac", "cba"]


@pytest.mark.parametrize(
    ("jobs", "moves", "stuck", "best"),
    [
        (equal(3, (2, 0, 9, 6), (5, 3, 12, 9), (6, 1, 100, 1)), ALL, 11, 6),
        (equal(2, (0, 1, 0), (6, 4, 5)), "left-shift", 1, 0),
        (equal(2, (0, 1, 0), (0, 0, 5), (1, 3, 3)), "left-shift", 17, 16),
        (equal(2, 0, (3, 5, 7, 0), (3, 3, 5, 2)), "interchange", 16, 15),
    ],
)
def test_local_optima(jobs, moves, stuck, best):
    assert (
        om.solve(jobs, "twt", "descent", moves=moves).value == stuck < best_neighbour(jobs, moves)
    )
    assert om.solve(jobs, "twt", "local-search").value == optimum(jobs, "twt") <= best


def test_printed_examples():
    assert best_neighbour(equal(3, (2, 0, 9, 6), (6, 3, 12, 9), (100, 1, 100, 1)), ALL) == 6
    assert best_neighbour(equal(2, 0, (3, 5, 7, 0), (1, 1, 3, 1)), "interchange") == 7
    jobs = equal(3, 0, (5, 7, 8), (1, 5, 5))
    assert [cost(jobs, order) for order in ((0, 1, 2), (1, 0, 2), (0, 2, 1), (2, 1, 0))] == [
        5,
        6,
        10,
        4,
    ]


@pytest.mark.parametrize("moves", [ALL, *ALL.split(",")])
def test_descent_ends_in_a_local_optimum(moves):
    for seed in range(200):
        jobs = random_instance(seed, jobs=(2, 8))
        result = om.solve(jobs, "twt", "descent", moves=moves)
        assert result.value <= best_neighbour(jobs, moves, result.schedule.order), jobs


def test_the_best_left_shifts_against_all_orders():
    for seed in range(300):
        jobs = random_instance(seed, jobs=(5, 5), equal=True)
        chosen = random.Random(seed).sample(range(5), seed % 4)
        kept = [job for job in range(5) if job not in chosen]
        allowed = [
            order
            for order in permutations(range(5))
            if [job for job in order if job in chosen] == chosen
            and [job for job in order if job in kept] == kept
            and all(order.index(a) < order.index(b) for a in chosen for b in kept if a < b)
        ]
        found = best_left_shifts(jobs, range(5), chosen)
        assert tuple(found.order) in allowed
        assert found.value("twt") == min(cost(jobs, order) for order in allowed)
