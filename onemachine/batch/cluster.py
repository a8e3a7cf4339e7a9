"""A batch on a Dask cluster. Dask itself moves the work of a lost worker to the others."""

import sys
from collections import deque
from concurrent.futures import CancelledError
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import Any

from distributed import Client, KilledWorker

from onemachine.batch.worker import (
    Function,
    Task,
    Texts,
    attempt_all,
    describe,
    failure,
    next_size,
)
from onemachine.problem.errors import InputError

CONNECT_SECONDS = 10
CHUNKS_PER_THREAD = 3
RECOUNT_SECONDS = 2.0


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
        began = perf_counter()
        return attempt_all(self.function, self.tasks), perf_counter() - began

    def __repr__(self) -> str:
        return "onemachine"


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
