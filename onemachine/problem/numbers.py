"""Users' numbers as 64-bit integers, and back."""

import math
import warnings
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onemachine.problem.errors import FieldError, InputError, RoundingWarning

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

MAX_PLACES = 6
# Engines add a head, a length and a tail, and keep a value above every such sum for "infinite".
MAX_TIME = 2**60
MAX_VALUE = 2**62
TOO_LARGE = "too large for exact 64-bit arithmetic; use a coarser unit or fewer decimal places"
# What is left of a decimal's binary representation error after some arithmetic, as in 0.1 + 0.2.
FLOAT_NOISE = 1e-12


class Column(NamedTuple):
    """Numbers equal to ``digits / 10**places``; `peak` is the largest absolute value in digits."""

    field: str
    digits: Ints
    places: int
    peak: int

    def scaled(self, places: int) -> Ints:
        """Return the digits for at least as many decimal places."""
        if places == self.places:
            return self.digits
        factor = 10 ** (places - self.places)
        _check_size(self.field, self.digits, self.peak * factor)
        return self.digits * factor


def to_column(field: str, values: Any) -> Column:
    """Read one number or a flat sequence of them, exactly up to six decimal places."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(values, dtype=object)
    if array.ndim > 1:
        raise InputError(f"{field} has shape {array.shape}; give one number for each job")
    if np.ma.is_masked(values):
        job = int(np.flatnonzero(values.mask)[0])
        raise FieldError(field, job, "the value is missing; fill it in or drop the job")
    array = array.reshape(-1)
    if not len(array):
        return Column(field, np.empty(0, np.int64), 0, 0)
    if array.dtype.kind in "iu":
        peak = max(int(array.max()), -int(array.min()))
        _check_size(field, array, peak)
        return Column(field, array.astype(np.int64), 0, peak)
    if array.dtype.kind in "mM":
        raise InputError(f"{field} holds dates or durations; read them with Instance.from_frame")
    # A list that mixes floats with huge integers has lost digits in `array`.
    if array.dtype.kind == "f" and not np.abs(array).max() >= np.float64(2**53):
        digits, places = _from_floats(field, array)
    else:
        digits, places = _from_objects(field, np.asarray(values, dtype=object).reshape(-1))
    while places and not (digits % 10).any():
        digits, places = digits // 10, places - 1
    return Column(field, digits, places, int(np.abs(digits).max()))


def _check_size(field: str, array: NDArray[Any], peak: float) -> None:
    if peak > MAX_TIME:
        job = int(np.argmax(np.abs(array.astype(float))))
        raise FieldError(field, job, f"the value is {TOO_LARGE}")


def _warn_rounded(field: str, value: object) -> None:
    message = f"{field}: values such as {value} were rounded to {MAX_PLACES} decimal places"
    warnings.warn(message, RoundingWarning, stacklevel=5)


def _from_floats(field: str, array: NDArray[Any]) -> tuple[Ints, int]:
    bad = np.flatnonzero(~np.isfinite(array))
    if len(bad):
        raise _not_a_number(field, int(bad[0]), float(array[bad[0]]))
    noise = np.spacing(np.abs(array)).astype(float) / 2 + FLOAT_NOISE
    whole = np.trunc(array).astype(float)
    fraction = array - whole
    for places in range(MAX_PLACES + 1):
        decimals = np.rint(fraction * 10**places)
        inexact = np.abs(decimals / 10**places - fraction) > noise
        if not inexact.any():
            break
    else:
        _warn_rounded(field, array[np.argmax(inexact)])
    _check_size(field, array, float(np.abs(array).max()) * 10**places)
    return whole.astype(np.int64) * 10**places + decimals.astype(np.int64), places


def _not_a_number(field: str, job: int, value: object) -> FieldError:
    return FieldError(field, job, f"{value!r} is not a finite number; give a number for every job")


def exact(value: Any) -> Fraction | None:
    """Return a number as a fraction (a float as the decimal it prints as), else None."""
    if isinstance(value, bool | np.bool_) or not isinstance(value, Real | Decimal):
        return None
    if isinstance(value, Integral):
        return Fraction(int(value))
    try:
        return Fraction(str(value)) if math.isfinite(value) else None
    except (OverflowError, ValueError):
        return None


def as_number(value: Fraction) -> float:
    return int(value) if value.denominator == 1 else float(value)


def _from_objects(field: str, array: NDArray[Any]) -> tuple[Ints, int]:
    digits, rounded = [], None
    for job, value in enumerate(array):
        number = exact(value)
        if number is None:
            raise _not_a_number(field, job, value)
        digits.append(round(number * 10**MAX_PLACES))
        if abs(Fraction(digits[-1], 10**MAX_PLACES) - number) > FLOAT_NOISE:
            rounded = value
    if rounded is not None:
        _warn_rounded(field, rounded)
    spare = math.gcd(10**MAX_PLACES, *digits)
    drop = max(k for k in range(MAX_PLACES + 1) if spare % 10**k == 0)
    for job, whole in enumerate(digits):
        if abs(whole) > MAX_TIME * 10**drop:
            raise FieldError(field, job, f"the value is {TOO_LARGE}")
    return np.array([whole // 10**drop for whole in digits], np.int64), MAX_PLACES - drop


def without_blanks(
    values: Any, infinite: bool = False, nan: bool = False
) -> tuple[Any, Bools | None]:
    """Put 0 in place of None, and of infinity or NaN if asked. Also return where, if anywhere."""
    try:
        array = np.asarray(values)
    except ValueError:
        return values, None
    if array.dtype.kind not in "fO" or array.ndim > 1:
        return values, None
    if array.dtype.kind == "f":
        blank = np.atleast_1d((infinite & (array == np.inf)) | (nan & np.isnan(array)))
    else:
        blank = np.array([_is_blank(value, infinite, nan) for value in array.flat], bool)
    if not blank.any():
        return values, None
    filled = np.array(values, object if isinstance(values, list | tuple) else None, ndmin=1)
    filled[blank] = 0
    return filled.tolist() if filled.dtype == object else filled, blank


def _is_blank(value: Any, infinite: bool, nan: bool) -> bool:
    if isinstance(value, float | np.floating | Decimal):
        return nan if value != value else bool(infinite and value == math.inf)
    return value is None or (nan and type(value).__name__ == "NAType")


def to_user(
    values: Ints, scale: int, blank: Bools | None = None, filler: float = np.nan
) -> NDArray[Any]:
    """Return scaled integers in the user's units, read-only: whole numbers where the scale is 1.

    The entries marked `blank` become `filler`, and then all are floats.
    """
    array = values.view() if scale == 1 else values / scale
    if blank is not None:
        array = np.where(blank, filler, array)
    array.flags.writeable = False
    return array
