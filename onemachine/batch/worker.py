"""What runs a batch's tasks, and the program of a local worker process.

A worker reads pickles on standard input: the function, then lists of tasks. It answers with one
line for the function (empty, or why it could not be loaded) and one line of JSON for each task.
"""

import json
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Generator, Mapping
from queue import SimpleQueue
from typing import IO, Any

Row = dict[str, Any]
Task = tuple[str, Mapping[str, Any]]
Function = Callable[..., Mapping[str, Any]]
Texts = Generator[bytes, None, None]

# Tasks travel in chunks of about this much work, so that small ones do not wait on the messages.
CHUNK_SECONDS = 0.2
LARGEST_CHUNK = 1000


def attempt(function: Function, task: Task) -> bytes:
    """Run a task and return its row as JSON, which is the same wherever it ran."""
    name, arguments = task
    try:
        row = function(**arguments)
        if not isinstance(row, Mapping):
            raise TypeError(f"the function must return a dict, not {type(row).__name__}")
        return json.dumps({"task": name, **row} | {"task": name}, default=_plain).encode()
    except Exception as error:
        return failure(name, describe(error))


def failure(name: str, cause: str) -> bytes:
    return json.dumps({"task": name, "error": cause}).encode()


def describe(error: BaseException) -> str:
    ours = isinstance(error, ValueError) and type(error).__module__.startswith("onemachine.")
    return str(error) if ours else f"{type(error).__name__}: {error}"


def next_size(size: int, seconds: float, share: int) -> int:
    """Return the size of the next chunk, given how long one took and a fair share of the rest."""
    fitting = int(size * CHUNK_SECONDS / max(seconds, 1e-6))
    return max(1, min(fitting, 2 * size, LARGEST_CHUNK, share))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"a row holds numbers, text, lists and dicts, not a {type(value).__name__}")


def _listen(pipe: IO[bytes], messages: "SimpleQueue[bytes]") -> None:
    """Pass messages on, and end the process even in mid-task once the parent has gone."""
    try:
        while True:
            messages.put(pickle.load(pipe))
    finally:
        os._exit(0)


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Tasks and native solvers may print or read, so the pipes move out of their way.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    messages: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, messages), daemon=True).start()

    def answer(text: bytes) -> None:
        try:
            answers.write(text + b"\n")
            answers.flush()
        except OSError:
            os._exit(0)

    try:
        function = pickle.loads(messages.get())
    except Exception as error:
        answer(json.dumps(describe(error)).encode())
        os._exit(1)
    answer(b"")
    try:
        while True:
            for task in pickle.loads(messages.get()):
                answer(attempt(function, task))
    except BaseException:
        sys.excepthook(*sys.exc_info())
        os._exit(1)
