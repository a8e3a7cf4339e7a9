"""Exit statuses. `exit_statuses` surrounds every command, which so need not catch errors."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from onemachine.cli.printing import note
from onemachine.problem.errors import InputError, NotApplicableError, SolverError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


@contextmanager
def exit_statuses() -> Iterator[None]:
    """Turn errors into one line on standard error and the documented exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
            yield
    except (InputError, NotApplicableError) as error:
        raise _exit(str(error), BAD_INPUT) from None
    except SolverError as error:
        raise _exit(str(error), FAILED) from None
    except MemoryError:
        raise _exit("out of memory; use fewer jobs or a lighter method", BAD_INPUT) from None
    except KeyboardInterrupt:
        note("Interrupted.")
        raise typer.Exit(INTERRUPTED) from None


def _exit(message: str, status: int) -> typer.Exit:
    note(f"error: {message}")
    return typer.Exit(status)
