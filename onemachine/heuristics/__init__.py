"""Heuristics, which `onemachine.solve` runs by name, and their building blocks."""

from typing import TYPE_CHECKING

from onemachine._lazy import lazy_exports

if TYPE_CHECKING:
    from onemachine.heuristics.kernel import KernelAnalysis, kernel_analysis
    from onemachine.heuristics.moves import best_left_shifts, neighbours

__all__ = ["KernelAnalysis", "best_left_shifts", "kernel_analysis", "neighbours"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {"kernel": ["KernelAnalysis", "kernel_analysis"], "moves": ["best_left_shifts", "neighbours"]},
)
