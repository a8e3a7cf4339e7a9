"""Scheduling one machine: exact, fast, and able to prove its answers.

The public interface is what this package and its subpackages list in ``__init__.pyi``. Names are
imported on first use, so that the command line starts without NumPy or a solver.
"""

from importlib import import_module
from typing import Any

import lazy_loader

from onemachine.problem.conveniences import attached

__version__ = "0.4.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _on_call(module: str, name: str) -> Any:
    """Return a function that imports its module when it is first called."""

    def call(*arguments: Any, **options: Any) -> Any:
        return getattr(import_module(f"{__name__}.{module}"), name)(*arguments, **options)

    return call


attached.update(
    read_frame=_on_call("io.reading", "read_frame"),
    schedule_frame=_on_call("io.write.notebook", "schedule_frame"),
    result_html=_on_call("io.write.notebook", "result_html"),
    front_html=_on_call("io.write.notebook", "front_html"),
)
