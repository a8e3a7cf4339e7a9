"""Room for a compiled search that has returned because its tables are full."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def enlarged(array: NDArray[Any], rows: int) -> NDArray[Any]:
    """Return a copy with this many rows. The new ones are not set."""
    more = np.empty((rows, *array.shape[1:]), array.dtype)
    more[: len(array)] = array
    return more
