"""A binary min-heap of (key, item) rows in an array of shape (capacity, 2).

Ties go to the smaller item. The caller keeps the size; ``heap[0]`` is the least row.
"""

import numpy as np

from onemachine.compiled.jit import inner, leaf
from onemachine.problem.numbers import Ints

KEY, ITEM = 0, 1


@inner
def new_heap(capacity: int) -> Ints:
    return np.empty((capacity, 2), np.int64)


@leaf
def push(heap: Ints, size: int, key: int, item: int) -> int:
    """Add a row and return the new size."""
    at = size
    while at > 0:
        up = (at - 1) >> 1
        if heap[up, KEY] < key or (heap[up, KEY] == key and heap[up, ITEM] <= item):
            break
        heap[at, KEY], heap[at, ITEM] = heap[up, KEY], heap[up, ITEM]
        at = up
    heap[at, KEY], heap[at, ITEM] = key, item
    return size + 1


@leaf
def pop(heap: Ints, size: int) -> int:
    """Remove the least row and return the new size."""
    size -= 1
    key, item = heap[size, KEY], heap[size, ITEM]
    at, down = 0, 1
    while down < size:
        if down + 1 < size:
            left, right = heap[down, KEY], heap[down + 1, KEY]
            down += (right < left) | ((right == left) & (heap[down + 1, ITEM] < heap[down, ITEM]))
        if key < heap[down, KEY] or (key == heap[down, KEY] and item <= heap[down, ITEM]):
            break
        heap[at, KEY], heap[at, ITEM] = heap[down, KEY], heap[down, ITEM]
        at, down = down, 2 * down + 1
    heap[at, KEY], heap[at, ITEM] = key, item
    return size
