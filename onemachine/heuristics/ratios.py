"""The order of jobs by length over weight, compared exactly. O(n log n)."""

import numpy as np

from onemachine.problem.numbers import Ints

# While products of a length and a weight stay below this, unequal ratios are unequal as floats.
EXACT_PRODUCTS = 2**51
# Floats this close may stand for ratios in either order.
ROUNDING = 2.0**-48
# Unequal ratios of 64-bit integers differ within this many binary places.
PLACES = 128


def ratio_order(p: Ints, w: Ints) -> Ints:
    """Return the jobs by rising p / w. Those of no weight come last."""
    ratio = np.divide(p, w, out=np.full(len(p), np.inf), where=w > 0)
    order = np.argsort(ratio, kind="stable")
    if int(p.max(initial=0)) * int(w.max(initial=0)) >= EXACT_PRODUCTS:
        rising = ratio[order[: np.count_nonzero(w)]]
        close = np.flatnonzero(rising[1:] <= rising[:-1] * (1 + ROUNDING))
        places = np.union1d(close, close + 1)
        unsure = order[places]
        keys = [(a << PLACES) // b for a, b in zip(p[unsure].tolist(), w[unsure].tolist())]
        order[places] = unsure[sorted(range(len(keys)), key=keys.__getitem__)]
    return order
