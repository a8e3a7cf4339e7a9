"""Array operations for compiled code.

Numba's own sorting, fancy indexing and slice assignment each take seconds to compile. These loops
take a fraction of that, and run no slower.
"""

import numpy as np

from onemachine.compiled.jit import compiled, inner, leaf
from onemachine.problem.numbers import Ints

INSERTION_SORT_SIZE = 48


@inner
def empty(n: int) -> Ints:
    return np.empty(n, np.int64)


@inner
def full(n: int, value: int) -> Ints:
    array = empty(n)
    for i in range(n):
        array[i] = value
    return array


@inner
def indices(n: int) -> Ints:
    array = empty(n)
    for i in range(n):
        array[i] = i
    return array


@leaf
def copy_into(target: Ints, source: Ints) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inner
def copy(source: Ints) -> Ints:
    array = empty(len(source))
    copy_into(array, source)
    return array


@inner
def take(values: Ints, at: Ints) -> Ints:
    """Return ``values[at]``."""
    array = empty(len(at))
    for i in range(len(at)):
        array[i] = values[at[i]]
    return array


@inner
def negated(values: Ints) -> Ints:
    array = empty(len(values))
    for i in range(len(values)):
        array[i] = -values[i]
    return array


@leaf
def count_below(ascending: Ints, value: int) -> int:
    """Return how many entries of a sorted array are less than `value`."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@leaf
def resort(order: Ints, keys: Ints) -> None:
    """Sort `order` by key in place, stably. Linear where it is nearly sorted already."""
    for i in range(1, len(order)):
        item, at = order[i], i
        while at > 0 and keys[order[at - 1]] > keys[item]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = item


@compiled
def argsort(keys: Ints) -> Ints:
    """Return the indices by rising key, ties by index. A radix sort."""
    n = len(keys)
    order = indices(n)
    if n <= INSERTION_SORT_SIZE:
        resort(order, keys)
        return order
    low = high = keys[0]
    for i in range(n):
        low, high = min(low, keys[i]), max(high, keys[i])
    bits = 8 if n < 4096 else 11
    mask = (1 << bits) - 1
    rest, spare_rest, spare, first = empty(n), empty(n), empty(n), empty(mask + 2)
    for i in range(n):
        rest[i] = keys[i] - low
    spread = high - low
    while spread > 0:
        for digit in range(mask + 2):
            first[digit] = 0
        for i in range(n):
            first[(rest[i] & mask) + 1] += 1
        for digit in range(mask):
            first[digit + 1] += first[digit]
        for i in range(n):
            at = first[rest[i] & mask]
            first[rest[i] & mask] += 1
            spare[at], spare_rest[at] = order[i], rest[i] >> bits
        order, spare, rest, spare_rest = spare, order, spare_rest, rest
        spread >>= bits
    return order
