"""The errors and warnings that onemachine raises."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Data or an argument that cannot be used. The message names place, cause and remedy."""


class FieldError(InputError):
    """One job's bad value, in parts, so that a reader of files can name its row and column."""

    def __init__(self, field: str, job: int, cause: str) -> None:
        super().__init__(field, job, cause)
        self.field, self.job, self.cause = field, job, cause

    def __str__(self) -> str:
        return f"{self.field}[{self.job}]: {self.cause}"


class LabelError(InputError):
    """A fault of a changeover table, with the labels that a reader of files can find it by."""

    def __init__(self, cause: str, *labels: object, field: str = "changeovers") -> None:
        super().__init__(cause)
        self.labels, self.field = labels, field


class SpellingError(LabelError):
    """Two labels that are spelt almost alike."""


class OutOfRangeError(InputError):
    """An objective's value could pass the range of exact integers."""


class NotApplicableError(ValueError):
    """A method was asked for outside its conditions or its size limit."""


class SolverError(RuntimeError):
    """A method failed or contradicted itself. Its answer is withheld."""


class RoundingWarning(UserWarning):
    """Numbers with more than six decimal places were rounded."""


def unknown(
    kind: str, name: object, known: Iterable[str], likely: Iterable[str] | None = None
) -> InputError:
    """Return the error for a name that is not one of `known`.

    The nearest of them is a hint, or the nearest of those that are `likely`.
    """
    choices = list(dict.fromkeys(known))
    near = get_close_matches(str(name), choices if likely is None else likely, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")


def warn(message: str) -> None:
    """Warn at the caller's own line, however deep in this package the doubt arose."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("onemachine."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)


@contextmanager
def strictly(strict: bool) -> Iterator[None]:
    """If `strict`, end with an error in place of the warnings that were given meanwhile."""
    if not strict:
        yield
        return
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        yield
    if doubts := dict.fromkeys(
        str(x.message) for x in caught if issubclass(x.category, UserWarning)
    ):
        raise InputError(
            "\n".join([*doubts, "With --strict, a warning about reading is an error."])
        )
