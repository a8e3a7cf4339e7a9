"""The objective of a command that is given none."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from onemachine.problem.instance import Instance

FOR_SHOPS, FOR_NUMBERS = "weighted-tardiness", "max-lateness"
# The seconds to look for a plan with no job late.
ON_TIME_SECONDS = 1.0


def default_goal(instance: "Instance") -> str:
    """Under maximum lateness, one overdue order would excuse all others being as late."""
    from onemachine.io.source import as_listed
    from onemachine.problem.instance import integers

    data = integers(as_listed(instance))
    is_shop = instance.calendar or data.rules or data.costs is not None
    return FOR_SHOPS if is_shop and instance.tail is None else FOR_NUMBERS


def settled(objective: str | None, method: str) -> str | None:
    """A method that cannot minimise weighted tardiness implies maximum lateness."""
    from onemachine.solving.table import methods

    if objective is not None or method == "auto":
        return objective
    rows = (row for kind in ("solve", "bound") for row in methods(FOR_SHOPS, kind=kind))
    return None if any(row.name == method for row in rows) else FOR_NUMBERS


def default_ties(instance: "Instance", goal: str, method: str) -> list[str]:
    """Return the objectives that break the ties of a default goal."""
    from onemachine.problem.instance import integers
    from onemachine.problem.rules import Rule

    has_setups = integers(instance).in_force & {Rule.SETUPS, Rule.CHANGEOVERS}
    return ["total-setup"] if has_setups and (goal, method) == (FOR_SHOPS, "auto") else []


def on_time_order(instance: "Instance", time_limit: float) -> Any:
    """Return an order with no job late, if the lateness engine finds one at once; or None.

    On a few jobs that engine needs no compiled code, and its order has the most slack.
    """
    from onemachine.problem.instance import integers
    from onemachine.solving import api

    if integers(instance).in_force:
        return None
    result = api.solve(instance, FOR_NUMBERS, time_limit=min(time_limit / 10, ON_TIME_SECONDS))
    if result.interrupted:
        raise KeyboardInterrupt
    is_on_time = result.schedule is not None and not (result.schedule.lateness > 0).any()
    return result.schedule if is_on_time else None
