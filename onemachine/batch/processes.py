"""A batch on local processes. loky's never import the caller's script, so it needs no main guard.

Each has an executor of its own, since the death of one worker ends all that its executor runs.
"""

import os
import pickle
import re
import signal
import sys
import threading
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any

import cloudpickle
from loky import ProcessPoolExecutor, cpu_count

from onemachine.batch.chunks import WorkerDiedError, in_chunks
from onemachine.batch.worker import Function, Task, Texts, describe, run_chunk
from onemachine.problem.errors import InputError

FILES_PER_WORKER = 10

# In a worker, the batch's function.
_function: Function


def on_processes(function: Function, todo: list[Task], workers: int | None) -> Texts:
    workers = min(workers or cpu_count(), len(todo))
    _allow_open_files(workers * FILES_PER_WORKER + 256)
    pool = _Processes(function, workers)
    with pool.watched, pool.held:
        try:
            yield from in_chunks(pool, todo)
        finally:
            for executor in pool.greetings:
                executor.shutdown(kill_workers=True)


class _Processes:
    attempts = 3

    def __init__(self, function: Function, workers: int) -> None:
        self._function, self._workers, self._failed_starts = _pack(function), workers, 0
        self._idle: list[Any] = []
        self._busy: dict[Future[Any], Any] = {}
        # For each executor, the call in which it loads the function.
        self.greetings: dict[Any, Future[None]] = {}
        self.watched, self.held = Pipe(duplex=False)

    def room(self) -> int:
        return self._workers

    def submit(self, chunk: list[Task]) -> Future[Any]:
        executor = self._idle.pop() if self._idle else self._hire()
        try:
            future = executor.submit(_run, _pack(chunk))
        except BrokenExecutor as death:
            (future := Future()).set_exception(death)
        self._busy[future] = executor
        return future

    def rows(self, future: Future[Any]) -> list[bytes]:
        executor = self._busy.pop(future)
        start_error = self.greetings[executor].exception()
        self._failed_starts = self._failed_starts + 1 if start_error else 0
        if (error := start_error or future.exception()) is None:
            self._idle.append(executor)
            return future.result()
        if not isinstance(error, BrokenExecutor):
            raise InputError(
                f"a worker cannot load the function or a task ({describe(error)}); "
                "define it in a module that can be imported, or use workers=1"
            )
        del self.greetings[executor]
        how = "".join(re.findall(r"\{(.*)\}", str(error))) or "cause unknown"
        if self._failed_starts >= self.attempts:
            raise InputError(f"worker processes end as they start ({how}); use workers=1")
        raise WorkerDiedError(f"{self.attempts} times ({how})")

    def _hire(self) -> Any:
        # loky would take a solver's memory for a leak, and replace the worker.
        env = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
        executor = ProcessPoolExecutor(1, initializer=_begin, initargs=(self.watched,), env=env)
        self.greetings[executor] = executor.submit(_load, self._function)
        return executor


def _allow_open_files(count: int) -> None:
    with suppress(ImportError, ValueError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < count:
            resource.setrlimit(resource.RLIMIT_NOFILE, (count, hard))


def _pack(value: object) -> bytes:
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise InputError(
            f"the function or a task cannot be sent to a worker ({error}); use workers=1"
        ) from None


def _begin(parent: Any) -> None:
    """Leave Ctrl-C and standard output to the parent, and end even in mid-task once it has gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr

    def watch() -> None:
        with suppress(EOFError, OSError):
            parent.recv()
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def _load(function: bytes) -> None:
    global _function
    _function = pickle.loads(function)


def _run(chunk: bytes) -> list[bytes]:
    return run_chunk(_function, pickle.loads(chunk))
