"""Cutting many plain lines into columns at array speed. No text is made for a whole number."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from onemachine.problem.numbers import Ints

MOST_DIGITS, CHUNK = 18, 4096


class Wholes(Sequence[str]):
    """A column of whole numbers, each written just as `str` writes it."""

    def __init__(self, array: Ints) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, at: Any) -> Any:
        return Wholes(self.array[at]) if isinstance(at, slice) else str(self.array.item(at))

    def __iter__(self) -> Iterator[str]:
        chunks = (self.array[k : k + CHUNK].tolist() for k in range(0, len(self), CHUNK))
        return map(str, chain.from_iterable(chunks))


def cut_columns(text: str, delimiter: str, numeric: list[bool]) -> list[Sequence[str]] | None:
    """Return the columns of lines without quotes; None unless each line has one cell for each.

    Those marked `numeric` become `Wholes` where they can.
    """
    data, width = np.frombuffer(text.encode(errors="replace"), np.uint8), len(numeric)
    ends = np.flatnonzero((data == ord(delimiter)) | (data == ord("\n")))
    breaks = data[ends] == ord("\n")
    if len(ends) != width * np.count_nonzero(breaks) or not breaks[width - 1 :: width].all():
        return None
    sizes = np.diff(ends, prepend=-1)  # With the delimiter.
    columns: dict[int, Sequence[str]] = {}
    for k in np.flatnonzero(numeric).tolist():
        if (array := _numbers(data, ends[k::width].copy(), sizes[k::width] - 1)) is not None:
            columns[k] = Wholes(array)
    if others := [k for k in range(width) if k not in columns]:
        wanted = np.tile([k not in columns for k in range(width)], len(ends) // width)
        rest = data[np.repeat(wanted, sizes)].tobytes().decode().replace("\n", delimiter)
        cells = rest[:-1].split(delimiter)
        if " " in rest and (f"{delimiter} " in rest or rest[0] == " "):
            cells = [cell.lstrip(" ") for cell in cells]
        columns |= {k: cells[place :: len(others)] for place, k in enumerate(others)}
    return [columns[k] for k in range(width)]


def _numbers(data: Any, ends: Ints, sizes: Ints) -> Ints | None:
    negative = data[ends - sizes] == ord("-")
    sizes = sizes - negative
    padded = (data[ends - sizes] == ord("0")) & ((sizes > 1) | negative)
    if sizes.min() < 1 or sizes.max() > MOST_DIGITS or padded.any():
        return None
    values, short = np.zeros(len(ends), np.int64), sizes.astype(np.uint8)
    for place in range(sizes.max(), 0, -1):
        digits = (data.take(ends - place, mode="clip") - ord("0")) * (short >= place)
        if digits.max() > 9:
            return None
        values *= 10
        values += digits
    return np.negative(values, out=values, where=negative)


def joined(head: Sequence[str], middle: Sequence[str], tail: Sequence[str]) -> Sequence[str]:
    """Put a column together, still as `Wholes` if the ends allow."""
    if isinstance(middle, Wholes) and "\n" not in "".join(edges := [*head, *tail]):
        cut = cut_columns("\n".join(edges) + "\n", "\n", [True])
        if cut and isinstance(numbers := cut[0], Wholes):
            first, last = np.split(numbers.array, [len(head)])
            return Wholes(np.concatenate([first, middle.array, last]))
    return [*head, *middle, *tail]
