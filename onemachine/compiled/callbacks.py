"""Users' constraints as C functions, which compiled code calls without being compiled for them.

Each takes the address of three rows of n integers (an order, starts and ends), n, the number of
jobs that run, and the scale of times. A failure cannot pass through C, so it returns NaN.
"""

import ctypes
import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from onemachine.control.interrupts import release_ctrl_c
from onemachine.control.supervise import sheltered
from onemachine.problem.limits import is_compiled

SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_int64] * 4)


def call_at(address: int, rows: int, n: int, size: int, scale: int) -> float:
    """`backend` has the compiled version."""
    return float(SIGNATURE(int(address))(rows, n, size, scale))


class Callback:
    """A Python function of the number of jobs that run. It keeps its failure for later."""

    def __init__(self, function: Callable[[int], float]) -> None:
        self._failures: list[BaseException] = []
        self._pointer = SIGNATURE(partial(_guarded, function, self._failures))
        self.address = ctypes.cast(self._pointer, ctypes.c_void_p).value

    def raise_failure(self) -> None:
        if self._failures:
            raise self._failures.pop()


def _guarded(function: Callable[[int], float], failures: list[BaseException], *given: int) -> float:
    try:
        release_ctrl_c()
        return function(given[2])
    except BaseException as error:
        failures.append(error)
        return math.nan


def address_of(constraint: Any, is_whole: bool) -> int | None:
    """Return None unless Numba has compiled it. Its times are floats, unless `is_whole`."""
    wrapper = is_compiled(constraint) and sheltered(partial(_wrapped, constraint, is_whole))
    return int(wrapper.address) if wrapper else None


@lru_cache(64)
def _wrapped(constraint: Any, is_whole: bool) -> Any:
    import numba

    def with_integers(rows: Any, n: int, size: int, scale: int) -> float:
        shown = numba.carray(rows, (3, n))
        try:
            return float(constraint(shown[0, :size], shown[1], shown[2]))
        except Exception:
            return math.nan

    def with_floats(rows: Any, n: int, size: int, scale: int) -> float:
        shown, times = numba.carray(rows, (3, n)), np.empty((2, n))
        for k, job in enumerate(shown[0]):
            for row in range(2):
                times[row, job] = shown[row + 1, job] / scale if k < size else math.nan
        try:
            return float(constraint(shown[0, :size], times[0], times[1]))
        except Exception:
            return math.nan

    signature = numba.float64(numba.types.CPointer(numba.int64), *[numba.int64] * 3)
    try:
        return numba.cfunc(signature)(with_integers if is_whole else with_floats)
    except numba.core.errors.NumbaError:  # Called from Python, it says what is wrong with it.
        return None
