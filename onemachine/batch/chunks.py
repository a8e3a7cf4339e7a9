"""Hands a batch's tasks to workers in chunks, and finds the task that takes a worker down."""

from collections import Counter, deque
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from onemachine.batch.worker import Task, Texts, failure

LARGEST_CHUNK = 1000


class WorkerDiedError(Exception):
    """Its text says how."""


class Pool(Protocol):
    # How many deaths of its worker a task is given before it has failed.
    attempts: int

    def room(self) -> int:
        """Return how many chunks may be under way at once."""

    def submit(self, chunk: list[Task]) -> Any:
        """Return a future for `run_chunk`."""

    def rows(self, future: Any) -> list[bytes]:
        """Return the rows of a future that is done, or raise `WorkerDiedError`."""


def in_chunks(pool: Pool, todo: list[Task]) -> Texts:
    """Yield each task's row as its chunk finishes. After a death, its tasks run one by one."""
    waiting, suspects, deaths = deque(todo), deque[Task](), Counter[str]()
    running: dict[Any, list[Task]] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    rows: list[bytes] = []
    size = 1
    while waiting or suspects or running:
        room = pool.room()
        while (waiting or suspects) and len(running) < room:
            share = max(1, min(size, len(waiting) // (4 * room)))
            chunk = [suspects.popleft()] if suspects else [waiting.popleft() for _ in range(share)]
            running[future := pool.submit(chunk)] = chunk
            future.add_done_callback(finished.put)
        yield from rows  # Only now, so that no worker waits while they are saved.
        rows = []
        with suppress(Empty):  # A wait without end would not see Ctrl-C on Windows.
            chunk = running.pop(future := finished.get(timeout=0.1))
            try:
                rows = pool.rows(future)
                waiting.extendleft(reversed(chunk[len(rows) :]))
                size = min(2 * len(rows), LARGEST_CHUNK)
            except WorkerDiedError as death:
                deaths.update(names := [name for name, _ in chunk])
                if len(chunk) == 1 and deaths[names[0]] >= pool.attempts:
                    rows = [failure(names[0], f"its worker died {death}")]
                else:
                    suspects.extend(chunk)
    yield from rows
