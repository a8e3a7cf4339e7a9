"""A clock that stands still during compilation and imports, which no time limit should pay for.

Each thread has its own pauses, which it shares only with the threads that work for it. So one
thread's compilation does not lengthen another's time limit.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter


class _Pauses:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        # (time lost so far, when the current pause began): one tuple, to be read without a lock.
        self.state: tuple[float, float | None] = (0.0, None)

    def begin(self) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self.state = (self.state[0], perf_counter())

    def end(self) -> None:
        with self._lock:
            self._depth = max(self._depth - 1, 0)
            lost, since = self.state
            if self._depth == 0 and since is not None:
                self.state = (lost + perf_counter() - since, None)


class Moment:
    """``clock.now() - began`` is in seconds, less the pauses of the thread that took `began`.

    A solver's own threads, which call back to report, so read the same time as the caller.
    """

    __slots__ = ("pauses", "reading", "wall")
    pauses: _Pauses
    reading: float
    wall: float

    def __sub__(self, began: "Moment") -> float:
        lost, since = began.pauses.state
        return (self.wall if since is None else since) - lost - began.reading


class _Clock(threading.local):
    def __init__(self) -> None:
        self._pauses = _Pauses()

    def now(self) -> Moment:
        moment = Moment()  # With no further call: the smallest solve asks several times.
        moment.pauses, moment.wall = self._pauses, perf_counter()
        lost, since = moment.pauses.state
        moment.reading = (moment.wall if since is None else since) - lost
        return moment

    @contextmanager
    def paused(self) -> Iterator[None]:
        pauses = self._pauses
        pauses.begin()
        try:
            yield
        finally:
            pauses.end()

    def shared(self, work: Callable[[], None]) -> Callable[[], None]:
        """Return `work` for a new thread, whose pauses are then those of this thread."""
        pauses = self._pauses

        def on_our_clock() -> None:
            self._pauses = pauses
            work()

        return on_our_clock

    def unshare(self) -> None:
        """Let no thread that has worked for this one pause what it begins from now on."""
        self._pauses = _Pauses()


clock = _Clock()
