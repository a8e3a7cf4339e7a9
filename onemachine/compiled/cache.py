"""Machine code on disk. Whatever goes wrong here costs a compilation, and never a result.

Numba's cache watches one source file, and passes on the errors of a full disk or a damaged file.
So its own is never switched on, and a guarded one is put in its place. That place is private: if
it moves, nothing is kept, and a warning says so.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

from onemachine.compiled.stamp import stamp

PLACE = "_cache"
ELSEWHERE = "set NUMBA_CACHE_DIR to a folder that can be written"

# Why code could not be kept, by remedy. Each is said once.
failures: dict[str, str] = {}


class _Guarded:
    """Numba's cache, with the stamp in every key and a miss for every error."""

    def __init__(self, cache: Any, function: Callable[..., Any]) -> None:
        self._load, self._save, self.flush = cache.load_overload, cache.save_overload, cache.flush
        self.cache_path, self._function = cache.cache_path, function

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return self._load(self._key(signature), context)
        except Exception:
            self._forget()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            self._save(self._key(signature), code)
        except Exception as error:
            # The index is written first, and may now point to a file of older code.
            self._forget()
            _warn(f"{self.cache_path}: {getattr(error, 'strerror', None) or error}", ELSEWHERE)

    def _key(self, signature: Any) -> Any:
        return signature, _fields(signature), stamp(self._function)

    def _forget(self) -> None:
        with suppress(Exception):
            self.flush()


def _fields(kinds: Any) -> tuple[Any, ...]:
    """Numba takes a named tuple for the same type after its fields have changed places."""
    return tuple((getattr(k, "fields", None), _fields(getattr(k, "types", ()))) for k in kinds)


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    try:
        caching = import_module("numba.core.caching")
        if not isinstance(getattr(dispatcher, PLACE), caching.NullCache):
            raise TypeError(f"{PLACE} is not a cache")
        setattr(dispatcher, PLACE, _Guarded(caching.FunctionCache(function), function))
    except (RuntimeError, OSError):
        _warn("no folder for it can be written", ELSEWHERE)
    except Exception:
        _warn("this version of Numba is unknown", "upgrade onemachine, or install an older Numba")


def _warn(cause: str, remedy: str) -> None:
    if remedy not in failures:
        failures[remedy] = f"compiled code cannot be kept for later runs ({cause}); {remedy}"
        with suppress(Warning):  # Where warnings are errors, this one must still stop nothing.
            warnings.warn(failures[remedy], stacklevel=1)
