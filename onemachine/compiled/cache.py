"""Machine code on disk. Whatever goes wrong here costs a compilation, and never a result.

Numba's cache watches one source file, and passes on the errors of a full disk or a damaged file.
So a guarded one is put in its place. That takes private parts of Numba, which is why
pyproject.toml allows no later version than the one tested.
"""

import hashlib
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache

from onemachine.compiled.stamp import stamp

# The compiler, and the module that holds its options.
_BACKEND = hashlib.blake2b(Path(__file__).with_name("backend.py").read_bytes()).hexdigest()
_COMPILER = numba.__version__, np.__version__, _BACKEND

# Why code could not be kept. Only the first cause is noted and said.
failures: list[str] = []


class _KeyedFiles:
    """Numba's files, with each key stored beside its code as well as in the index.

    The index is written first, and with no lock. After a kill, or a race between two processes,
    it can name a file that holds other code.
    """

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, code: Any) -> None:
        self._files.save(key, (key, code))

    def load(self, key: Any) -> Any:
        stored = self._files.load(key)
        return stored[1] if stored and stored[0] == key else None


class _Guarded(FunctionCache):
    """Numba's cache, with the stamp in every key and a miss for every error."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _KeyedFiles(self._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            super().save_overload(signature, code)
        except Exception as error:
            _warn(f"{self.cache_path}: {getattr(error, 'strerror', None) or error}")

    def _index_key(self, signature: Any, generator: Any) -> Any:
        ours = _COMPILER, _fields(signature), stamp(self._py_func, "onemachine")
        return super()._index_key(signature, generator), ours


def _fields(kinds: Any) -> tuple[Any, ...]:
    """Numba takes a named tuple for the same type after its fields have changed places."""
    return tuple((getattr(k, "fields", None), _fields(getattr(k, "types", ()))) for k in kinds)


def keep_on_disk(dispatcher: Any) -> None:
    try:
        dispatcher._cache = _Guarded(dispatcher.py_func)
    except (RuntimeError, OSError):
        _warn("no folder for it can be written")


def _warn(cause: str) -> None:
    if not failures:
        failures.append(
            f"compiled code cannot be kept for later runs ({cause}); "
            "set NUMBA_CACHE_DIR to a folder that can be written"
        )
        with suppress(Warning):  # Where warnings are errors, this one must still stop nothing.
            warnings.warn(failures[0], stacklevel=1)
