"""A batch on a Dask cluster. Dask itself moves the work of a lost worker to the others."""

import contextvars
import sys
import threading
from concurrent.futures import CancelledError
from contextlib import suppress
from time import perf_counter
from typing import Any

from distributed import Client, KilledWorker, get_worker
from distributed.utils import thread_state

from onemachine.batch.chunks import WorkerDiedError, in_chunks
from onemachine.batch.worker import Function, Task, Texts, describe, run_chunk
from onemachine.control.interrupts import interrupt
from onemachine.control.supervise import GRACE_SECONDS, POLL_SECONDS
from onemachine.problem.errors import InputError

CONNECT_SECONDS = 10
CHUNKS_PER_THREAD = 3
RECOUNT_SECONDS = 2.0
WATCH_SECONDS = 0.1
# A task may absorb an interrupt, as `solve` does, and begin something new.
INTERRUPT_SECONDS = 20


def on_cluster(function: Function, todo: list[Task], address: str) -> Texts:
    with _connect(address) as client:
        yield from in_chunks(_Cluster(function, client, address), todo)


class _Cluster:
    attempts = 1  # Dask has tried several times before it tells of a death.

    def __init__(self, function: Function, client: Any, address: str) -> None:
        self._function, self._client, self._address = function, client, address
        self._threads, self._recount = 0, 0.0

    def room(self) -> int:
        if perf_counter() > self._recount:
            self._threads = _threads(self._client, self._address, first=not self._recount)
            self._recount = perf_counter() + RECOUNT_SECONDS
        return CHUNKS_PER_THREAD * self._threads

    def submit(self, chunk: list[Task]) -> Any:
        return self._client.submit(_Chunk(self._function, chunk), pure=False)

    def rows(self, future: Any) -> list[bytes]:
        try:
            return future.result()
        except KilledWorker:
            raise WorkerDiedError("each time that it was tried") from None
        except CancelledError:
            raise _lost(self._address) from None
        except Exception as error:
            raise InputError(
                f"the cluster at {self._address} cannot run the tasks ({describe(error)}); "
                "install the same version of onemachine on its scheduler and every worker"
            ) from None


class _Chunk:
    """Tasks as one opaque call: Dask would search plain arguments for tasks of its own."""

    def __init__(self, function: Function, tasks: list[Task]) -> None:
        self.function, self.tasks = function, tasks

    def __call__(self) -> list[bytes]:
        """Work in a second thread and watch from this one, since Dask cannot stop a task."""
        state, rows = dict(vars(thread_state)), list[bytes]()

        def work() -> None:
            with suppress(KeyboardInterrupt):
                vars(thread_state).update(state)  # A task may ask Dask for its worker.
                rows.extend(run_chunk(self.function, self.tasks))

        thread = threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True)
        thread.start()
        while thread.is_alive():
            thread.join(WATCH_SECONDS)
            if thread.is_alive() and _is_cancelled():
                _interrupt(thread)
                raise CancelledError
        return rows

    def __repr__(self) -> str:
        return "onemachine"


def _is_cancelled() -> bool:
    """Whether nobody waits for this thread's task, because its client has left or died."""
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return task is None or task.state == "cancelled"


def _interrupt(thread: threading.Thread) -> None:
    """Raise Ctrl-C in a thread until it ends. One that is deep in native code is left to finish."""
    pause, give_up = GRACE_SECONDS, perf_counter() + INTERRUPT_SECONDS
    while thread.is_alive() and perf_counter() < give_up:
        if interrupt(thread):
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
