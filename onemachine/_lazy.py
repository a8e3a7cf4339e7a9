"""Package exports that are imported on first use."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any


def lazy_exports(
    package: str, modules: dict[str, list[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return ``__getattr__`` and ``__dir__`` for a package, given the names that each module holds.

    Any other name in the package's ``__all__`` is a subpackage. An export must not share its name
    with a module of the package: importing that module would hide it.
    """
    homes = {name: module for module, names in modules.items() for name in names}

    def names() -> list[str]:
        return sorted(sys.modules[package].__all__)

    def find(name: str) -> Any:
        if name in homes:
            value = getattr(import_module(f"{package}.{homes[name]}"), name)
        elif name in names():
            value = import_module(f"{package}.{name}")
        else:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        setattr(sys.modules[package], name, value)
        return value

    return find, names
