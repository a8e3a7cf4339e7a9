"""The batch runner: many calls of one function, here, on local processes or on a Dask cluster."""

import json
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any

from onemachine.batch.journal import Journal
from onemachine.batch.worker import Function, Row, Task, Texts, attempt
from onemachine.control.interrupts import noting_ctrl_c
from onemachine.problem.errors import InputError


def run_batch(
    function: Callable[..., Mapping[str, Any]],
    tasks: Mapping[str, Mapping[str, Any]],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> list[Row]:
    """Call ``function(**task)`` for each task, and return the rows in the order of the tasks.

    Each row is what the function returned, as it reads back from JSON, with the task's name under
    "task". A task that raises, exits, or takes its worker down three times, gives a row with
    "error" instead, and the run goes on. Ctrl-C ends the run at once and is passed on.

    Parameters
    ----------
    function
        Returns a dict. It may be defined in a script or a notebook; no main guard is needed.
    tasks
        A name for each task, and its keyword arguments.
    workers
        How many local processes. Default: one for each core. With 1, tasks run in this process.
    scheduler
        The address of a Dask scheduler, to use in place of local processes.
    journal
        A file that takes each row as it finishes. A rerun does only the tasks that are missing
        from it or failed. A journal of other tasks is refused and left as it is.
    progress
        Whether to say how many rows are reused, and to show a bar if standard error is a terminal.
    """
    _check(function, tasks, workers, scheduler)
    with ExitStack() as stack:
        saved = None
        if journal is not None:
            saved = stack.enter_context(closing(Journal(Path(journal), function, tasks)))
        rows = saved.rows if saved else {}
        todo = [(name, task) for name, task in tasks.items() if name not in rows]
        if progress and rows:
            print(
                f"{journal}: {len(rows):,} of {len(tasks):,} rows are from an earlier run.",
                file=sys.stderr,
            )
        if todo:
            advance = stack.enter_context(_bar(progress, len(rows), len(tasks)))
            finished = stack.enter_context(closing(_start(function, todo, workers, scheduler)))
            for text in finished:
                row = json.loads(text)
                if row.get("interrupted"):
                    raise KeyboardInterrupt
                if saved:
                    saved.add(row["task"], text)
                rows[row["task"]] = row
                advance()
    return [rows[name] for name in tasks]


def _check(function: object, tasks: object, workers: object, scheduler: object) -> None:
    if not callable(function):
        raise InputError(f"function must be a function that returns a dict, not {function!r}")
    if not isinstance(tasks, Mapping):
        raise InputError("tasks must be a dict from each task's name to its keyword arguments")
    for name, task in tasks.items():
        if not isinstance(name, str) or not isinstance(task, dict | Mapping):
            raise InputError(f"tasks[{name!r}]: give a string as the name and a dict as the task")
    if workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}")
    if workers is not None and scheduler is not None:
        raise InputError("workers counts local processes; leave it out when there is a scheduler")


def _start(
    function: Function, todo: list[Task], workers: int | None, scheduler: str | None
) -> Texts:
    if scheduler is not None:
        try:
            from onemachine.batch import cluster
        except ImportError as error:
            raise InputError(
                f"a scheduler needs Dask ({error}); install onemachine with its 'dask' extra"
            ) from None
        rows: Texts = cluster.on_cluster(function, todo, scheduler)
        return rows
    if workers == 1 or multiprocessing.current_process().daemon:  # A daemon can start none.
        return _here(function, todo)
    from onemachine.batch.processes import on_processes

    return on_processes(function, todo, workers)


def _here(function: Function, todo: list[Task]) -> Texts:
    with noting_ctrl_c() as check:
        for task in todo:
            text = attempt(function, task)
            check()
            yield text


@contextmanager
def _bar(wanted: bool, done: int, total: int) -> Iterator[Callable[[], None]]:
    if not (wanted and sys.stderr is not None and sys.stderr.isatty()):
        yield lambda: None
        return
    from rich import console, progress

    with progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as bar:
        line = bar.add_task("", total=total, completed=done)
        yield lambda: bar.advance(line)
