"""A peer runs in a child process, which is killed if it overruns its limit."""

import multiprocessing
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

# A peer has this long to build its model, and this much past its limit to hand in its answer.
BUILDING_SECONDS, GRACE_SECONDS = 120, 10


class Timed(NamedTuple):
    """A run that did not prove its answer counts as its time limit."""

    seconds: float
    proved: bool
    value: float | None


# What a peer returns once its model is built: the search, or None if it cannot take the instance.
Search = Callable[[], Timed] | None


def in_child(peer: Callable[..., Search], *arguments: Any, limit: float) -> Timed | None:
    """Run ``peer(*arguments, limit)`` and then its search. A killed peer has found nothing."""
    # A plain fork would inherit the locks of the solvers' threads, and a spawn is slow to start.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["benchmarks.common", "ortools.sat.python.cp_model"])
    answers, sender = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(sender, peer, (*arguments, limit)), daemon=True)
    child.start()
    sender.close()
    try:
        if answers.poll(BUILDING_SECONDS):
            if not answers.recv():
                return None
            if answers.poll(limit + GRACE_SECONDS):
                return answers.recv()
    except EOFError:
        child.join()
        if child.exitcode > 0:  # A signal, as for want of memory, is the peer's own failure.
            raise RuntimeError(f"the peer {peer.__name__} raised the error above") from None
    finally:
        child.kill()
        child.join()
        answers.close()
    return Timed(limit, False, None)


def _serve(sender: Connection, peer: Callable[..., Search], arguments: tuple[Any, ...]) -> None:
    search = peer(*arguments)
    sender.send(search is not None)
    if search is not None:
        sender.send(search())
