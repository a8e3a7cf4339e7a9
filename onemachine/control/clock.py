"""A clock that stands still during compilation and imports, which no time limit should pay for."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class _Clock:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        # (time lost so far, when the current pause began): one tuple, to be read without a lock.
        self._state: tuple[float, float | None] = (0.0, None)

    def now(self) -> float:
        lost, since = self._state
        return (perf_counter() if since is None else since) - lost

    def pause(self) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._state = (self._state[0], perf_counter())

    def resume(self) -> None:
        with self._lock:
            self._depth = max(self._depth - 1, 0)
            lost, since = self._state
            if self._depth == 0 and since is not None:
                self._state = (lost + perf_counter() - since, None)

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()


clock = _Clock()
