"""What runs a batch's tasks, here or in a worker."""

import json
import os
from collections.abc import Callable, Generator, Mapping
from time import perf_counter
from typing import Any

Row = dict[str, Any]
Task = tuple[str, Mapping[str, Any]]
Function = Callable[..., Mapping[str, Any]]
Texts = Generator[bytes, None, None]

# Tasks travel in chunks of about this much work, so that small ones do not wait on the messages.
CHUNK_SECONDS = 0.2


def attempt(function: Function, task: Task) -> bytes:
    """Run a task and return its row as JSON, which is the same wherever it ran."""
    name, arguments = task
    try:
        row = function(**arguments)
        if not isinstance(row, Mapping):
            raise TypeError(f"the function must return a dict, not {type(row).__name__}")
        return json.dumps({"task": name, **row} | {"task": name}, default=_plain).encode()
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # Such as `sys.exit`, which must not end a worker.
        return failure(name, describe(error))


def run_chunk(function: Function, chunk: list[Task]) -> list[bytes]:
    """Return the rows of the first tasks, as many as fit the time, and at least one."""
    rows, end = [], perf_counter() + CHUNK_SECONDS
    try:
        for task in chunk:
            rows.append(attempt(function, task))
            if perf_counter() > end:
                break
    except KeyboardInterrupt:
        rows.append(b'{"interrupted": true}')
    return rows


def failure(name: str, cause: str) -> bytes:
    return json.dumps({"task": name, "error": cause}).encode()


def describe(error: BaseException) -> str:
    ours = isinstance(error, ValueError) and type(error).__module__.startswith("onemachine.")
    return str(error) if ours else f"{type(error).__name__}: {error}"


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"a row holds numbers, text, lists and dicts, not a {type(value).__name__}")
