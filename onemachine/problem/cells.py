"""A field's value for each job, as an instance keeps it."""

from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onemachine.problem.numbers import Bools, to_user

# A float tells all decimals of so many digits apart.
FLOAT_DIGITS = 15


class Cells(NamedTuple):
    """Integers, `scale` of them to the user's unit; or labels or flags, whose scale is 1.

    `blank` marks the entries that were given as None. It is None if there is no such entry.
    """

    values: NDArray[Any]
    scale: int = 1
    blank: Bools | None = None

    @classmethod
    def marked(cls, values: NDArray[Any], scale: int, none: int) -> "Cells":
        """Take integers among which `none` stands for a blank."""
        blank = values == none
        return cls(np.where(blank, 0, values), scale, blank) if blank.any() else cls(values, scale)

    def filled(self, none: int) -> NDArray[Any]:
        """Return the integers, with `none` for each blank."""
        return self.values if self.blank is None else np.where(self.blank, none, self.values)

    def shown(self, blank_as: float | None) -> NDArray[Any]:
        """Return a read-only array in the user's units. None shows the number behind a blank."""
        if blank_as is None:
            return to_user(self.values, self.scale)
        return to_user(self.values, self.scale, self.blank, blank_as)

    def exact(self) -> NDArray[Any]:
        """Return the values in the user's units with no digit lost, and None for each blank."""
        values = self.values
        if self.scale > 1 and np.abs(values).max(initial=0) < 10**FLOAT_DIGITS:
            values = values / self.scale
        elif self.scale > 1:
            values = values.astype(object) / Decimal(self.scale)
        if self.blank is not None:
            values = values.astype(object)
            values[self.blank] = None
        return values
