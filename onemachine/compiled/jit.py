"""The decorator for every hot loop, and the meter through which such a loop is stopped."""

import os
import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event, types
from numba.extending import intrinsic, overload, register_jitable

from onemachine.control.clock import clock
from onemachine.control.run import BUDGET, STOP
from onemachine.problem.numbers import Ints

Function = TypeVar("Function", bound=Callable[..., Any])

# Above every time that an instance may hold, with room to add two more.
INFINITY = 2**62
# Numba compiles a function again for each literal or narrower argument, unless it is cast first.
wide: Callable[[Any], int] = cast(Any, np.int64)
# An unsigned index needs no test for being negative.
unsigned: Callable[[Any], int] = cast(Any, np.uint32)
flag: Callable[[Any], bool] = cast(Any, np.bool_)


def compiled(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code on disk if possible."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(**options)(function)
    if hasattr(dispatcher, "enable_caching"):  # Not with NUMBA_DISABLE_JIT.
        try:
            dispatcher.enable_caching()
            index = dispatcher._cache._cache_file
            index._source_stamp = (index._source_stamp, _sources(function.__module__))
        except (RuntimeError, AttributeError):
            pass  # Neither the install nor the user's cache folder can be written.
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Mark a function that only compiled code calls. It compiles in about half the time."""
    return register_jitable(error_model="numpy")(function)


def leaf(function: Function) -> Function:
    """Like `inner`, for a function that allocates nothing and returns no array.

    It skips reference counting, which otherwise dominates short functions of many arrays.
    """
    return register_jitable(error_model="numpy", _nrt=False)(function)


def uncompiled(function: Function) -> Function:
    """Return a `compiled` function as plain Python, to run it on Python objects."""
    return cast(Function, getattr(function, "py_func", function))


@cache
def _sources(module: str) -> tuple[tuple[str, float], ...]:
    """Stamp a module and those of ours that it imports from: Numba itself watches only one file."""
    found, queue = {module}, [module]
    while queue:
        for value in list(vars(sys.modules[queue.pop()]).values()):
            home = str(getattr(value, "__module__", ""))
            ours = home.startswith("onemachine.")
            if ours and home not in found and not home.startswith("onemachine.problem"):
                found.add(home)
                queue.append(home)
    return tuple((m, os.path.getmtime(str(sys.modules[m].__file__))) for m in sorted(found))


@intrinsic
def _load_first(context: Any, meter: Any) -> Any:
    """Load the first slot atomically, so that the compiler cannot lift the load out of a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 8)

    return types.int64(meter), generate


def _stop_flag(meter: Ints) -> int:
    return int(meter[STOP])


@overload(_stop_flag)
def _compiled_stop_flag(meter):  # type: ignore[no-untyped-def]
    return lambda meter: _load_first(meter)


@leaf
def tick(meter: Ints, work: int) -> bool:
    """Count `work` elementary steps and say whether to stop. Call it at least every 50 ms."""
    meter[BUDGET] -= work
    return meter[BUDGET] < 0 or _stop_flag(meter) != 0


class _PauseClock(event.Listener):
    def on_start(self, _: Any) -> None:
        clock.pause()

    def on_end(self, _: Any) -> None:
        clock.resume()


class _Announce(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("onemachine.")
        if ours and not self.said and sys.stderr is not None and sys.stderr.isatty():
            self.said = True
            print("Compiling on first use; later runs start at once.", file=sys.stderr, flush=True)

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compiler_lock", _PauseClock())
event.register("numba:compile", _Announce())
