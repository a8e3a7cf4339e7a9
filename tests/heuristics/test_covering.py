import numpy as np
import pytest

from benchmarks import variants
from onemachine.compiled.windows import numbered
from onemachine.control.run import STOP, new_meter
from onemachine.engines.lateness.attempt import on_time
from onemachine.heuristics.covering import covering_order
from onemachine.problem.instance import integers


def planted(n, longest, seed):
    return numbered(integers(variants.packing(n, longest, seed)).jobs, None)


def is_covered(jobs, work=10**8):
    order = covering_order(jobs, work, np.random.default_rng(0), new_meter())
    assert not len(order) or (sorted(order) == list(range(len(jobs.p))) and on_time(jobs, order))
    return len(order) > 0


@pytest.mark.parametrize("seed", range(5))
def test_a_planted_packing_is_found_in_any_unit_and_with_time_to_spare(seed):
    jobs = planted(40, 100, seed)
    r, p, d = jobs[:3]
    assert is_covered(jobs)
    assert is_covered(jobs._replace(r=r * 10**9 - 7, p=p * 10**9, d=d * 10**9 - 7))
    shortened = np.isin(np.arange(40), np.flatnonzero(d - r > p)[:5])
    assert is_covered(jobs._replace(p=p - shortened))


def test_a_narrow_window_may_need_jobs_on_both_sides():
    r, p, d = np.array([[0, 3, 10], [0, 5, 10], [3, 2, 6], [10, 1, 11]]).T.copy()
    assert is_covered(planted(4, 1, 0)._replace(r=r, p=p, d=d))


def test_any_order_is_on_time_also_with_empty_jobs_and_clashing_pins():
    rng, blank, found = np.random.default_rng(0), planted(4, 1, 0), 0
    for _ in range(300):
        p = rng.integers(0, 5, 7)
        earlier, later = rng.integers(0, 8, (2, 7)) * rng.integers(0, 2, 7)
        end = p.cumsum() + (rng.random(7) < 0.1)
        r, d = np.maximum(end - p - earlier, 0), np.minimum(end + later, end.max())
        found += is_covered(blank._replace(r=r, p=p, d=d), work=10**7)
    assert found > 50


def test_fine_times_and_a_stopped_run_give_nothing():
    assert not is_covered(planted(40, 10**9, 0), work=10**18)
    meter = new_meter()
    meter[STOP] = 1
    assert not len(covering_order(planted(40, 100, 0), 10**18, np.random.default_rng(0), meter))
