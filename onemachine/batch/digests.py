"""What tells a batch's tasks apart. Stored journals rest on `_digest`, so it must not change."""

import hashlib
import json
import pickle
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

from onemachine.compiled.stamp import stamp
from onemachine.problem.instance import Instance, identity

# The default changed in Python 3.14.
PROTOCOL = 4

# What a run itself changes, such as a counter or a memo, is no edit. So the stamp that it leaves
# stands for the one that it began with.
_began_as: dict[str, str] = {}


class Key(NamedTuple):
    """Digests of a task's arguments, and of the user's code that it runs, if there is any."""

    arguments: str
    code: str | None
    holds_function: bool


class Digests:
    def __init__(self, function: Any) -> None:
        self._file_digests: dict[Path, str] = {}
        self._met: list[Any] = []  # The functions and classes that `_digest` has come across.
        self._stamps: dict[int, tuple[Any, str]] = {}
        self.of_function = {
            "function": self._digest(function),
            "constants": self._digest(_constants(function)),
        }
        self._own_code = self._stamps_met()

    def key(self, task: Mapping[str, Any]) -> Key:
        self._met.clear()
        arguments = self._digest(dict(task))
        stamps = self._own_code + self._stamps_met()
        holds_function = any(_package(code) not in ("", "onemachine") for code in self._met)
        return Key(arguments, self._digest(stamps) if stamps else None, holds_function)

    def note_end(self) -> None:
        for code, began in self._stamps.values():
            _began_as[stamp(code, _package(code))] = began

    def _stamps_met(self) -> list[str]:
        theirs = [code for code in self._met if not _module(code).startswith("onemachine.")]
        for code in theirs:
            if id(code) not in self._stamps:
                now = stamp(code, _package(code))
                self._stamps[id(code)] = code, _began_as.get(now, now)
        return sorted(self._stamps[id(code)][1] for code in theirs)

    def _digest(self, value: object) -> str:
        try:
            text = json.dumps(value, sort_keys=True, default=self._stand_in)
        except TypeError:  # Keys that JSON cannot hold or sort.
            text = repr(value)
        return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()

    def _stand_in(self, value: Any) -> Any:
        """Return JSON that is the same in every process, and differs where the value does."""
        if callable(value):
            self._met.append(value)
        if isinstance(value, Path):
            return [str(value), self._content(value)]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if hasattr(value, "__qualname__"):
            code = getattr(value, "__code__", None)
            return [getattr(value, "__module__", ""), value.__qualname__, code and code.co_code]
        if isinstance(value, bytes):
            return hashlib.blake2b(value).hexdigest()
        if isinstance(value, set | frozenset):
            return sorted(map(self._digest, value))
        if hasattr(value, "tolist"):
            return value.tolist()
        if isinstance(value, Instance):
            return identity(value)
        return [type(value), getattr(value, "__dict__", None) or pickle.dumps(value, PROTOCOL)]

    def _content(self, path: Path) -> str:
        if path not in self._file_digests:
            self._file_digests[path] = ""
            if path.is_file():
                with suppress(OSError), path.open("rb") as file:
                    self._file_digests[path] = hashlib.file_digest(file, "blake2b").hexdigest()
        return self._file_digests[path]


def _module(code: Any) -> str:
    return str(getattr(code.func if isinstance(code, partial) else code, "__module__", ""))


def _package(code: Any) -> str:
    """Return the package of a function, which counts in full even if it is installed."""
    return "" if isinstance(code, type) else _module(code).partition(".")[0]


def _constants(value: Any) -> Any:
    """Return the names and literals in a function, which its instructions only point to."""
    if isinstance(value, partial):
        return _constants(value.func)
    code = getattr(value, "__code__", value)
    if not isinstance(code, CodeType):
        return None
    defaults = [*(getattr(value, "__defaults__", None) or ())]
    defaults += (getattr(value, "__kwdefaults__", None) or {}).values()
    plain = [x for x in defaults if isinstance(x, str | int | float | None)]
    literals = [_constants(x) if isinstance(x, CodeType) else x for x in code.co_consts]
    return [code.co_code, code.co_names, literals, plain]
