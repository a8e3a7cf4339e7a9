"""A batch on local processes, each fed by a thread that replaces it if it dies.

The workers are fresh interpreters that never import the caller's script. `multiprocessing` would
need a main guard there, and its pools break for good when one worker is killed.
"""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections import Counter, deque
from contextlib import suppress
from queue import Empty, SimpleQueue
from time import perf_counter

from onemachine.batch.worker import Function, Task, Texts, failure, next_size
from onemachine.problem.errors import InputError

try:
    import cloudpickle
except ImportError:
    from numba import cloudpickle  # type: ignore[no-redef]

ATTEMPTS = 3
PROGRAM = "from onemachine.batch.worker import serve; serve()"
IN_THIS_PROCESS = "define it in a module that can be imported, or use workers=1"


def on_processes(function: Function, todo: list[Task], workers: int) -> Texts:
    """Yield each task's row as it finishes."""
    pool = _Pool(_pack(function), todo, workers)
    try:
        for _ in range(workers):
            threading.Thread(target=pool.feed, name="onemachine-batch", daemon=True).start()
        for _ in todo:
            yield pool.next_row()
    finally:
        pool.close()


def _pack(value: object) -> bytes:
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise InputError(
            f"the function or a task cannot be sent to a worker ({error}); use workers=1"
        ) from None


class _Worker:
    def __init__(self) -> None:
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": path},
            # Ctrl-C is for the parent alone, and a solver that a task starts dies with its group.
            start_new_session=True,
        )
        self._ending = threading.Lock()

    def send(self, message: bytes) -> None:
        assert self.process.stdin
        with suppress(OSError):  # A death shows in the next read.
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()

    def read(self) -> bytes | None:
        """Return the next line, or None if the worker has died."""
        assert self.process.stdout
        line = self.process.stdout.readline()
        return line[:-1] if line.endswith(b"\n") else None

    def kill(self) -> str:
        """End the process, and say how it ended."""
        with self._ending:
            if self.process.returncode is None:
                with suppress(OSError):
                    if hasattr(os, "killpg"):
                        os.killpg(self.process.pid, signal.SIGKILL)
                    else:
                        self.process.kill()
            status = self.process.wait()
        return f"signal {-status}" if status < 0 else f"exit status {status}"

    def close(self) -> None:
        self.kill()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()


class _Pool:
    def __init__(self, function: bytes, todo: list[Task], workers: int) -> None:
        self._function, self._todo, self._count = function, deque(todo), workers
        self._rows: SimpleQueue[bytes | Exception] = SimpleQueue()
        self._deaths: Counter[str] = Counter()
        self._workers: list[_Worker] = []
        self._lock = threading.Lock()
        self._closed = False

    def next_row(self) -> bytes:
        while True:
            with suppress(Empty):  # A wait without end would not see Ctrl-C on Windows.
                row = self._rows.get(timeout=0.1)
                if isinstance(row, Exception):
                    raise row
                return row

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._workers:
                worker.kill()

    def feed(self) -> None:
        """Keep one worker busy until no task is left."""
        failed_starts = 0
        try:
            while self._todo and (worker := self._hire()):
                try:
                    if self._greet(worker):
                        failed_starts = 0
                        self._keep_busy(worker)
                    elif (failed_starts := failed_starts + 1) == ATTEMPTS:
                        cause = f"worker processes end as they start ({worker.kill()})"
                        raise InputError(f"{cause}; use workers=1")
                finally:
                    worker.close()
        except Exception as error:
            self._rows.put(error)

    def _hire(self) -> _Worker | None:
        with self._lock:
            if self._closed:
                return None
            self._workers.append(_Worker())
            return self._workers[-1]

    def _greet(self, worker: _Worker) -> bool:
        worker.send(self._function)
        if complaint := (line := worker.read()):
            cause = json.loads(complaint)
            raise InputError(f"a worker cannot load the function ({cause}); {IN_THIS_PROCESS}")
        return line is not None

    def _take(self, size: int) -> list[Task]:
        with self._lock:
            return [self._todo.popleft() for _ in range(min(size, len(self._todo)))]

    def _keep_busy(self, worker: _Worker) -> None:
        size = 1
        while chunk := self._take(size):
            began = perf_counter()
            worker.send(_pack(chunk))
            for place in range(len(chunk)):
                if (row := worker.read()) is None:
                    self._retry(chunk[place:], worker.kill())
                    return
                self._rows.put(row)
            size = next_size(size, perf_counter() - began, len(self._todo) // (4 * self._count))

    def _retry(self, unfinished: list[Task], how: str) -> None:
        """Put tasks back, and blame the first, which was running."""
        name = unfinished[0][0]
        self._deaths[name] += 1
        if self._deaths[name] == ATTEMPTS:
            self._rows.put(failure(name, f"its worker died {ATTEMPTS} times ({how})"))
            del unfinished[0]
        with self._lock:
            self._todo.extendleft(reversed(unfinished))
