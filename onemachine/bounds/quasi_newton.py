"""L-BFGS (Liu and Nocedal 1989), projected so that some variables stay at 0 or more.

SciPy's L-BFGS-B gives the same bounds. But its import adds 0.17 s to a command, it takes a fifth to
a half longer with many precedences, and it keeps all cores busy unless BLAS is limited for the
whole process.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from onemachine.problem.numbers import Floats

MEMORY = 10
# A step must gain this share of what its slope promises.
ENOUGH = 1e-4
# Below this share of the loss, a gain is rounding.
NO_GAIN = 1e-12


def minimum(
    loss: Callable[[Floats], tuple[float, Floats]], x: Floats, free: int, steps: int
) -> Floats:
    """Descend for so many calls of `loss`, which gives a value and its gradient.

    The first `free` variables may be negative.
    """
    floor = np.where(np.arange(len(x)) < free, -np.inf, 0)
    past: deque[tuple[Floats, Floats, float]] = deque(maxlen=MEMORY)
    value, gradient = loss(x)
    while steps > 0:
        moving = (x > floor) | (gradient < 0)
        direction, length = -_scaled(gradient * moving, past) * moving, 1.0
        if not _dot(direction, gradient) < -NO_GAIN * abs(value):
            break
        while steps > 0:
            trial, steps = np.maximum(x + length * direction, floor), steps - 1
            (found, slope), promised = loss(trial), _dot(trial - x, gradient)
            if found < value + ENOUGH * min(promised, 0):
                move, change = trial - x, (slope - gradient) * moving
                if (curvature := _dot(move, change)) > NO_GAIN * _dot(change, change) > 0:
                    past.append((move, change, curvature))
                x, value, gradient = trial, found, slope
                break
            # The lowest point of the parabola through both values.
            length *= min(max(0.1, -promised / (2 * abs(found - value - promised) + 1e-300)), 0.5)
    return x


def _scaled(gradient: Floats, past: deque[tuple[Floats, Floats, float]]) -> Floats:
    """Multiply by the inverse Hessian that the past steps suggest."""
    if not past:
        return gradient / (_dot(gradient, gradient) ** 0.5 or 1)
    shares = []
    for move, change, curvature in reversed(past):
        shares.append(_dot(move, gradient) / curvature)
        gradient = gradient - shares[-1] * change
    _, change, curvature = past[-1]
    gradient = gradient * (curvature / _dot(change, change))
    for move, change, curvature in past:
        gradient += (shares.pop() - _dot(change, gradient) / curvature) * move
    return gradient


def _dot(a: Floats, b: Floats) -> float:
    return float(np.einsum("i,i", a, b))
