"""Scheduling one machine: exact, fast, and able to prove its answers.

The public interface is what this package and its subpackages list in ``__init__.pyi``. Names are
imported on first use, so that the command line starts without NumPy or a solver.
"""

import lazy_loader

__version__ = "0.4.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
