"""What defines a study: a measurement of one instance, summaries of the rows, and a picture."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import Any, NamedTuple

from onemachine.batch.worker import Row
from onemachine.problem.instance import Instance
from onemachine.problem.result import Result
from onemachine.solving import api

Table = list[Row]
Z_95 = 1.96


class Panel(NamedTuple):
    """A chart of a summary's column against size, with a line for each value of `series`."""

    column: str
    label: str
    series: tuple[str, ...] = ("family",)
    log: bool = False
    interval: tuple[str, str] | None = None


class Summary(NamedTuple):
    """One line for each value of `by`, made by `describe` from the rows that have it."""

    by: tuple[str, ...]
    describe: Callable[[Table], Row]

    def of(self, rows: Table) -> Table:
        groups: dict[tuple[Any, ...], Table] = {}
        for row in rows:
            groups.setdefault(tuple(row.get(key) for key in self.by), []).append(row)
        return [dict(zip(self.by, key)) | self.describe(group) for key, group in groups.items()]


@dataclass(frozen=True)
class Design:
    """A study, with its default grid.

    Attributes
    ----------
    measure
        ``measure(instance, objective, time_limit, method)`` returns the instance's rows. Each has
        "decided", which is false if a limit cut in. A study's own arguments follow, by name.
    summaries
        The first is the main one, which the panels draw.
    method
        The default of the one method that the user may choose; None if there is no choice.
    objective
        The objective, if it is not each family's own.
    """

    measure: Callable[..., Table]
    summaries: Mapping[str, Summary]
    panels: tuple[Panel, ...]
    families: tuple[str, ...]
    jobs: tuple[int, ...]
    seeds: int
    parameters: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    method: str | None = None
    objective: str | None = None


def solved(instance: Instance, objective: str, method: str, **arguments: Any) -> Result:
    """Solve on one thread, as the batch fills the cores; and pass Ctrl-C on."""
    result = api.solve(instance, objective, method, threads=1, **arguments)
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def decided(rows: Table) -> Table:
    return [row for row in rows if row["decided"]]


def counts(rows: Table) -> Row:
    return {"instances": len(rows), "undecided": len(rows) - len(decided(rows))}


def column(rows: Table, name: str, scale: float = 1) -> list[Any]:
    return [row[name] * scale for row in rows if row[name] is not None]


def _statistic(function: Callable[[list[Any]], Any]) -> Callable[[Iterable[Any]], Any]:
    """Make a statistic that is None for no values, and is rounded for reading."""

    def rounded(values: Iterable[Any]) -> Any:
        if not (values := list(values)):
            return None
        value = function(values)
        return value if isinstance(value, int) else round(value, 2 if abs(value) >= 1 else 4)

    return rounded


mean, middle = _statistic(fmean), _statistic(median)
least, most = _statistic(min), _statistic(max)


def percent(flags: Iterable[Any]) -> float | None:
    flags = list(flags)
    return round(100 * sum(map(bool, flags)) / len(flags), 2) if flags else None


def wilson(hits: int, total: int) -> tuple[float | None, float | None]:
    """Return Wilson's 95% interval for a share, in percent."""
    if not total:
        return None, None
    centre, size = hits + Z_95**2 / 2, total + Z_95**2
    reach = Z_95 * math.sqrt(hits * (total - hits) / total + Z_95**2 / 4)
    return round(100 * max(centre - reach, 0.0) / size, 2), round(100 * (centre + reach) / size, 2)
