"""Exact methods that need no search. `onemachine.solve` runs them by name."""

from typing import TYPE_CHECKING

from onemachine._lazy import lazy_exports

if TYPE_CHECKING:
    from onemachine.polynomial.pareto_case import forced_run, is_pareto_case, least_makespan

__all__ = ["forced_run", "is_pareto_case", "least_makespan"]

__getattr__, __dir__ = lazy_exports(
    __name__, {"pareto_case": ["forced_run", "is_pareto_case", "least_makespan"]}
)
