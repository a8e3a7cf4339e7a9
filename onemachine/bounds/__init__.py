"""Lower bounds. `onemachine.bound` runs them by name."""

from typing import TYPE_CHECKING

from onemachine._lazy import lazy_exports

if TYPE_CHECKING:
    from onemachine.bounds.dual import Dual, solve_dual

__all__ = ["Dual", "solve_dual"]

__getattr__, __dir__ = lazy_exports(__name__, {"dual": ["Dual", "solve_dual"]})
