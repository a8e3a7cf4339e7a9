"""Hands the marked functions to Numba. Importing this module is what loads it."""

import sys
import threading
from collections.abc import Callable
from types import NoneType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import event, types
from numba.extending import intrinsic, overload, typeof_impl

from onemachine.compiled.cache import keep_on_disk
from onemachine.compiled.callbacks import call_at
from onemachine.compiled.marks import Marked, stop_flag, unregistered
from onemachine.control.plain import end_tries
from onemachine.control.run import STOP
from onemachine.control.supervise import sheltered

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_CLASSES = {types.NoneType: NoneType, types.Array: np.ndarray, types.Integer: np.int64}
_lock = threading.RLock()


def native(marked: Marked) -> Any:
    """Return Numba's version of a function, which compiles when it is first called."""
    with _lock:
        while unregistered:
            _register(*unregistered.popleft())
        if marked.native is None:
            dispatcher = numba.njit(**_OPTIONS)(marked.function)
            if dispatcher is not marked.function:  # It is, with NUMBA_DISABLE_JIT.
                keep_on_disk(dispatcher)
                _shelter_compiler(dispatcher)
            marked.native = dispatcher
    return marked.native


def _register(function: Any, options: dict[str, Any]) -> None:
    def version(*arguments: Any, **_: Any) -> Callable[..., Any]:
        if hasattr(function, "dispatch"):
            return function.dispatch(_class_of(arguments[0]))
        return function

    function.jit_options = options  # So that the stamp sees them.
    every: Any = {"error_model": "numpy", **options}
    overload(function, jit_options=every, strict=False)(version)


def _class_of(kind: Any) -> type:
    """Return the Python class of the values of a Numba type."""
    known = (python for theirs, python in _CLASSES.items() if isinstance(kind, theirs))
    return next(known, getattr(kind, "instance_class", object))


def _shelter_compiler(dispatcher: Any) -> None:
    """Keep Ctrl-C out of the compiler, which may swallow it or crash."""
    compile_for = dispatcher._compile_for_args
    dispatcher._compile_for_args = lambda *a, **k: sheltered(lambda: compile_for(*a, **k))


@typeof_impl.register(Marked)
def _type_of_marked(marked: Marked, context: Any) -> Any:
    return typeof_impl(native(marked), context)


@intrinsic
def _load_stop(context: Any, meter: Any) -> Any:
    """Load the flag atomically, so that the compiler cannot lift the load out of a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        slot = builder.gep(array.data, [context.get_constant(types.intp, STOP)])
        return builder.load_atomic(slot, "monotonic", 8)

    return types.int64(meter), generate


@overload(stop_flag)
def _compiled_stop_flag(meter):  # type: ignore[no-untyped-def]
    return lambda meter: _load_stop(meter)


@intrinsic
def _call_at(context: Any, address: Any, rows: Any, n: Any, size: Any, scale: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [argument.type for argument in arguments[1:]])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return types.float64(*[types.int64] * 5), generate


@overload(call_at)
def _compiled_call_at(address, rows, n, size, scale):  # type: ignore[no-untyped-def]
    return lambda address, rows, n, size, scale: _call_at(address, rows, n, size, scale)


class _Announce(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        ours = str(started.data["dispatcher"].py_func.__module__).startswith("onemachine.")
        if ours and not self.said and sys.stderr is not None and sys.stderr.isatty():
            self.said = True
            print("Compiling on first use; later runs start at once.", file=sys.stderr, flush=True)

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Announce())
end_tries()
