"""A digest of a function and of all that it uses, so that nothing stale is kept for it.

The cache of machine code and a batch's journal both rest on it. It follows the names in the code
as it was loaded, so it needs no source file, and an edit elsewhere in a module changes nothing.
A constant counts by its value, wherever it was defined. A library counts by its names alone.
"""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from onemachine.compiled.marks import uncompiled
from onemachine.problem.instance import Instance, identity

_PLAIN = str | bytes | int | float | None
_WRAPPERS = partial | MethodType | property | cached_property | staticmethod | classmethod
_WRAPPED = ("func", "args", "keywords", "__func__", "__self__", "fget")
# What decorators leave on a function: the original, its versions by class, the compiler's options.
_DECORATIONS = ("__wrapped__", "registry", "jit_options")


def stamp(value: Any, package: str) -> str:
    """Digest a value. `package` counts in full, like all code outside the installed libraries."""
    digest = hashlib.blake2b(digest_size=16)
    for _, label in walk(value, package):
        digest.update(repr(label).encode())
    return digest.hexdigest()


def walk(root: Any, package: str) -> Iterator[tuple[Any, Any]]:
    """Yield each value that `root` uses, with a label that is the same in every process."""
    todo: list[tuple[Any, tuple[str, ...]]] = [(root, ())]
    seen: dict[Any, tuple[int, Any]] = {}
    while todo:
        value, names = todo.pop()
        value = uncompiled(value)
        key = id(value), names if isinstance(value, ModuleType) else ()
        if key in seen:
            yield value, seen[key][0]
            continue
        # Equal constants may or may not be one object, and cannot hold themselves.
        if not isinstance(value, _PLAIN | tuple | frozenset | CodeType):
            seen[key] = len(seen), value
        if isinstance(value, FunctionType):
            names = tuple(_names(value.__code__))
        label, parts = _describe(value, names, partial(_is_followed, package))
        yield value, (label, len(parts))
        todo += ((part, names) for part in parts)


def _describe(
    value: Any, names: tuple[str, ...], follows: Callable[[str], bool]
) -> tuple[Any, list[Any]]:
    """Return a value's label and its parts. Of a module, only the attributes in `names` count."""
    if isinstance(value, _PLAIN):
        return value, []
    if isinstance(value, FunctionType):
        parts = _named(vars(value), _DECORATIONS)
        if follows(value.__globals__.get("__name__", "")):
            parts += value.__code__, value.__defaults__, value.__kwdefaults__, vars(value)
            parts += (cell.cell_contents for cell in value.__closure__ or () if cell != CellType())
            parts += _named(value.__globals__, names)
        return value.__qualname__, parts
    if isinstance(value, CodeType):
        label = value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames
        return label, [*value.co_consts]
    if isinstance(value, ModuleType):
        return value.__name__, _named(vars(value), names) if follows(value.__name__) else []
    if isinstance(value, type):
        members = [x for x in vars(value).items() if callable(x[1]) or not x[0].startswith("__")]
        return repr(value), [*value.__bases__, *members] if follows(value.__module__) else []
    if isinstance(value, _WRAPPERS):
        return None, [getattr(value, name, None) for name in _WRAPPED]
    if isinstance(value, tuple | list):
        return None, [type(value), *value]
    if isinstance(value, dict | MappingProxyType):
        return None, [*value.items()]
    if isinstance(value, set | frozenset):
        return None, sorted(value, key=_shown)
    if isinstance(value, Instance):
        return identity(value), []
    if isinstance(value, np.ndarray) or hasattr(type(value), "to_numpy"):
        array = np.asarray(value)
        entries = array.tolist() if array.dtype.hasobject else array.tobytes()
        return (_shown(value), array.dtype.str, array.shape), [entries]
    state = getattr(value, "__dict__", {})
    if follows(type(value).__module__):
        return None, [type(value), object.__getstate__(value)]
    return _shown(value), [x for x in state.values() if isinstance(x, FunctionType)]


def _is_followed(package: str, module: str) -> bool:
    top, file = module.partition(".")[0], getattr(sys.modules.get(module), "__file__", None)
    is_installed = re.search("(site|dist)-packages", file or "") or top == "onemachine"
    return top not in sys.stdlib_module_names and (top == package or not is_installed)


def _shown(value: Any) -> str:
    """Return a value's text without its address in memory."""
    return re.sub(r" at 0x\w+", "", repr(value))


def _named(space: dict[str, Any], names: tuple[str, ...]) -> list[Any]:
    return [(name, space[name]) for name in names if name in space]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
