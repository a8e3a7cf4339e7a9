"""The link between an instance's numbers and dates."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from onemachine.problem.errors import unknown

UNIT_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}


@dataclass(frozen=True)
class Calendar:
    """Time zero as a date, and the unit of all times. The clock runs day and night."""

    origin: datetime
    unit: str = "minutes"

    def __post_init__(self) -> None:
        if self.unit not in UNIT_SECONDS:
            raise unknown("unit", self.unit, UNIT_SECONDS)

    def date(self, time: float) -> datetime:
        """Return the date of a time."""
        return self.origin + timedelta(seconds=float(time) * UNIT_SECONDS[self.unit])

    def time(self, date: datetime) -> float:
        """Return the time of a date."""
        return (date - self.origin).total_seconds() / UNIT_SECONDS[self.unit]
