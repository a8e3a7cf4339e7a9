"""Carlier's search and those of the papers. `onemachine.solve` runs them by name."""

from typing import TYPE_CHECKING

from onemachine._lazy import lazy_exports

if TYPE_CHECKING:
    from onemachine.bnb.start_times import is_dominated

__all__ = ["is_dominated"]

__getattr__, __dir__ = lazy_exports(__name__, {"start_times": ["is_dominated"]})
