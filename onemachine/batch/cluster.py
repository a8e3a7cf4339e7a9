"""A batch on a Dask cluster. Dask itself moves the work of a lost worker to the others."""

import contextvars
import sys
import threading
from collections import deque
from concurrent.futures import CancelledError
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import Any

from distributed import Client, KilledWorker, get_worker
from distributed.utils import thread_state

from onemachine.batch.worker import (
    Function,
    Task,
    Texts,
    attempt,
    describe,
    failure,
    next_size,
)
from onemachine.control.interrupts import interrupt
from onemachine.control.supervise import GRACE_SECONDS, POLL_SECONDS
from onemachine.problem.errors import InputError

CONNECT_SECONDS = 10
CHUNKS_PER_THREAD = 3
RECOUNT_SECONDS = 2.0
WATCH_SECONDS = 0.1
# A task may absorb an interrupt, as `solve` does, and begin something new.
MOST_INTERRUPTS = 200


def on_cluster(function: Function, todo: list[Task], address: str) -> Texts:
    """Yield each task's row as its chunk finishes."""
    waiting, suspects = deque(todo), deque[Task]()
    running: dict[Any, list[Task]] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    size, threads, recount = 1, 0, 0.0
    with _connect(address) as client:
        while waiting or suspects or running:
            if perf_counter() > recount:
                threads = _threads(client, address, first=not recount)
                recount = perf_counter() + RECOUNT_SECONDS
            while (waiting or suspects) and len(running) < CHUNKS_PER_THREAD * threads:
                source, count = (suspects, 1) if suspects else (waiting, min(size, len(waiting)))
                chunk = [source.popleft() for _ in range(count)]
                future = client.submit(_Chunk(function, chunk), pure=False)
                running[future] = chunk
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=0.1)
            except Empty:
                continue
            chunk = running.pop(future)
            try:
                rows, seconds = future.result()
            except KilledWorker:
                if len(chunk) == 1:
                    yield failure(chunk[0][0], "its worker died each time that it was tried")
                else:
                    suspects.extend(chunk)
            except CancelledError:
                raise _lost(address) from None
            except Exception as error:
                raise InputError(
                    f"the cluster at {address} cannot run the tasks ({describe(error)}); "
                    "install the same version of onemachine on its scheduler and every worker"
                ) from None
            else:
                size = next_size(len(chunk), seconds, len(waiting) // (4 * threads))
                yield from rows


class _Chunk:
    """Tasks as one opaque call: Dask would search plain arguments for tasks of its own."""

    def __init__(self, function: Function, tasks: list[Task]) -> None:
        self.function, self.tasks = function, tasks

    def __call__(self) -> tuple[list[bytes], float]:
        """Work in a second thread and watch from this one, since Dask cannot stop a task."""
        began, state, cancelled = perf_counter(), dict(vars(thread_state)), threading.Event()
        rows: list[bytes] = []
        errors: list[BaseException] = []

        def work() -> None:
            try:
                vars(thread_state).update(state)  # A task may ask Dask for its worker.
                for task in self.tasks:
                    if not cancelled.is_set():
                        rows.append(attempt(self.function, task))
            except BaseException as error:
                errors.append(error)

        thread = threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True)
        thread.start()
        while thread.is_alive():
            thread.join(WATCH_SECONDS)
            if thread.is_alive() and _is_cancelled():
                cancelled.set()
                _interrupt(thread)
                raise CancelledError
        if errors:
            raise errors[0]
        return rows, perf_counter() - began

    def __repr__(self) -> str:
        return "onemachine"


def _is_cancelled() -> bool:
    """Whether nobody waits for this thread's task, because its client has left or died."""
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return task is None or task.state == "cancelled"


def _interrupt(thread: threading.Thread) -> None:
    """Raise Ctrl-C in a thread until it ends. One that is deep in native code is left to finish."""
    pause = GRACE_SECONDS
    for _ in range(MOST_INTERRUPTS):
        if thread.is_alive() and interrupt(thread):
            thread.join(pause)
            pause = POLL_SECONDS
        thread.join(POLL_SECONDS / 10)


def _connect(address: str) -> Any:
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({error}); "
            "start one with `dask scheduler`, and give the address that it prints"
        ) from None


def _threads(client: Any, address: str, first: bool) -> int:
    if client.status != "running":
        raise _lost(address)
    try:
        threads: int = sum(client.nthreads().values())
    except OSError:
        raise _lost(address) from None
    if first and not threads:
        print(f"Waiting for workers; start one with `dask worker {address}`.", file=sys.stderr)
    return max(threads, 1)


def _lost(address: str) -> InputError:
    return InputError(f"the Dask scheduler at {address} has gone; start it and run this again")
