"""A first try in plain Python, which spares a tiny instance the loading of Numba.

Loading takes most of a second even with the machine code on disk, and ten jobs need milliseconds.
The try runs the very functions that would be compiled. If it does not finish, it leaves no trace,
so a result never depends on whether it was made.
"""

import threading
from collections.abc import Callable
from copy import copy
from time import perf_counter
from typing import Any

import numpy as np

from onemachine.control.run import BUDGET, UNLIMITED, Run

# Some steps count no work, so the size must keep those short.
MOST_JOBS = 50
# For one try. Python takes about a microsecond for a unit of work.
MOST_WORK = 50_000
# For all tries of a process. One that solves more than this will gain from compiled code.
MOST_SECONDS = 0.05


class _Trying(threading.local):
    now = False


trying = _Trying()
_seconds_left = MOST_SECONDS


def end_tries() -> None:
    """Use compiled code from now on."""
    global _seconds_left
    _seconds_left = 0.0


def try_plain(run: Run, method: Callable[[Run], Any]) -> tuple[bool, Any]:
    """Return whether the method finished, and its answer. If not, the run is as it was."""
    global _seconds_left
    if _seconds_left <= 0 or run.jobs.n > MOST_JOBS:
        return False, None
    changing = (list, dict, np.ndarray)
    before = {name: copy(x) if isinstance(x, changing) else x for name, x in vars(run).items()}
    began, run.meter[BUDGET] = perf_counter(), MOST_WORK
    try:
        trying.now = True
        with np.errstate(all="ignore"):  # Compiled integers wrap around without a word.
            answer = method(run)
        if not run.stopped:
            run.meter[BUDGET] = UNLIMITED
            _seconds_left -= perf_counter() - began
            return True, answer
    except Exception:
        pass  # A true error comes again from the compiled code.
    finally:
        trying.now = False
    vars(run).update(before)
    end_tries()
    return False, None
