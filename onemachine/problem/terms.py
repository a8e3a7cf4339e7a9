"""The general form of a sum objective, which the engine for shops minimises."""

from typing import Any, NamedTuple

import numpy as np

from onemachine.problem.fields import MUST_RUN
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import Bools, Ints
from onemachine.problem.setups import Setups
from onemachine.problem.work import Work

NO_TABLE, NO_REJECTION = np.empty((0, 0), np.int64), np.empty(0, np.int64)


class Terms(NamedTuple):
    """With S the machine's start, a job that ends at the real time C costs

        late·max(0, C − due) + early·max(0, due − C) + flag·[C > due] + rate·(C − S) + table[C − S]

    and its `fee`. A job that is rejected costs its `reject`, which is MUST_RUN if it cannot be.

    A schedule costs that for each job, `setup` for each unit of setup, its changeovers' `links`,
    ``last·(Cmax − S)``, and `constant`. `table` and `reject` are empty, or have a row for each job.
    Once the terms are `settled`, nothing but the constant is negative.
    """

    due: Ints
    late: Ints
    early: Ints
    flag: Ints
    rate: Ints
    table: Ints = NO_TABLE
    setup: int = 0
    last: int = 0
    constant: int = 0
    fee: Any = 0
    reject: Ints = NO_REJECTION
    links: Setups | None = None

    @classmethod
    def none(cls, jobs: Jobs) -> "Terms":
        zero = np.zeros(jobs.n, np.int64)
        return cls(jobs.d, zero, zero, zero, zero)

    def value(self, work: Work, order: Ints, end: Ints) -> int:
        """Return what a schedule costs. The ends are real, and in input order."""
        late, since = end - self.due, end - work.start
        each = self.late * late.clip(0) - self.early * late.clip(max=0) + self.flag * (late > 0)
        each += self.rate * since + self.fee
        if len(self.table):
            each += self.table[np.arange(len(end)), since.clip(0, self.table.shape[1] - 1)]
        total = self.constant + each[order].sum() + self.last * since[order].max(initial=0)
        total += self.setup * work.setups.along(order).sum()
        total += self.links.along(order).sum() if self.links else 0
        return int(total + (np.delete(self.reject, order).sum() if len(self.reject) else 0))

    def plus(self, other: "Terms", times: int) -> "Terms":
        """Add terms with the same due dates. A shorter table goes on with its last column."""
        table = self.table
        if len(other.table):
            width = max(table.shape[1], other.table.shape[1])
            tables = (t for t in (table, other.table * times) if len(t))
            table = sum(np.pad(t, ((0, 0), (0, width - t.shape[1])), "edge") for t in tables)  # type: ignore[assignment]
        names = ("late", "early", "flag", "rate", "setup", "last", "constant", "fee")
        sums = {name: getattr(self, name) + times * getattr(other, name) for name in names}
        reject, links = self.reject, self.links
        if len(other.reject):
            total = times * other.reject + (reject if len(reject) else 0)
            reject = np.where(other.reject == MUST_RUN, MUST_RUN, total)
        if other.links is not None:
            pairs, first = (links.table, links.first) if links else (0, 0)
            links = other.links._replace(
                table=pairs + times * other.links.table, first=first + times * other.links.first
            )
        return self._replace(table=table, reject=reject, links=links, **sums)

    def settled(self) -> "Terms":
        """Move into the constant what each job costs whether it runs or not."""
        sure, reject = self.fee + 0 * self.due, self.reject
        if len(reject):
            sure = np.where(self.optional, np.minimum(sure, reject), sure)
            reject = np.where(self.optional, reject - sure, MUST_RUN)
        constant = self.constant + sum(sure.tolist())
        return self._replace(fee=self.fee - sure, reject=reject, constant=constant)

    @property
    def optional(self) -> Bools:
        """Mark the jobs that may be rejected."""
        return self.reject != MUST_RUN if len(self.reject) else np.zeros(len(self.due), bool)

    def steady(self, keeps_early: bool) -> "Terms":
        """Return terms that cost no more, and fall by nothing but `early`."""
        table = np.minimum.accumulate(self.table[:, ::-1], axis=1)[:, ::-1].copy()
        return self._replace(early=self.early * keeps_early, table=table)

    @property
    def rewards_waiting(self) -> bool:
        """Whether a job may cost less by ending later."""
        return bool(self.early.any() or (np.diff(self.table) < 0).any())
