"""Setups: how long the machine takes to get ready for a job, given the one before."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from onemachine.problem.errors import LabelError
from onemachine.problem.numbers import Bools, Ints
from onemachine.problem.successions import Forbidden

NO_ENTRY = -1
NO_TABLE = np.empty((0, 0), np.int64)


class Setups(NamedTuple):
    """The setup before job j, after job i, is the first of these that applies.

    1. ``table[row[i], row[j]]``, unless the table is empty or that is NO_ENTRY;
    2. nothing, if ``family[i] == family[j]``;
    3. ``own[j]``.

    A job that runs first takes ``first[j]``. A job without a family is in one of its own.
    The setup of a `forbidden` succession means nothing.
    """

    table: Ints
    row: Ints
    family: Ints
    own: Ints
    first: Ints
    forbidden: Forbidden | None = None

    def between(self, before: Any, after: Any) -> Ints:
        """Return the setups for arrays of jobs, which are broadcast."""
        plain = np.where(self.family[before] == self.family[after], 0, self.own[after])
        if not len(self.table):
            return plain
        entry = self.table[self.row[before], self.row[after]]
        return np.where(entry == NO_ENTRY, plain, entry)

    def among(self, jobs: Ints) -> Ints:
        """Return the matrix for these jobs, with a last row for the machine's start."""
        return np.vstack((self.between(jobs[:, None], jobs), self.first[jobs]))

    def along(self, order: Ints) -> Ints:
        """Return the setup at each place of an order."""
        return np.append(self.first[order[:1]], self.between(order[:-1], order[1:]))

    def forbidden_among(self, jobs: Ints) -> Bools:
        """Mark the entries of `among` that no order may have."""
        if self.forbidden is None:
            return np.zeros((len(jobs) + 1, len(jobs)), bool)
        return self.forbidden.among(jobs)

    def range(self) -> tuple[Ints, Ints]:
        """Return for each job a setup that none of its own is below, and one that none is above."""
        size = np.bincount(self.family)[self.family]
        options = [(self.first, np.ones(len(size), bool))]
        apart, together = size < len(size), size > 1
        if len(self.table):
            occurs = ~np.diag(np.bincount(self.row, minlength=len(self.table)) < 2)
            known: Any = occurs & (self.table >= 0)
            lacking: Any = occurs & (self.table < 0)
            least = self.table.min(0, where=known, initial=self.table.max())
            most = self.table.max(0, where=known, initial=0)
            options += [(entry[self.row], known.any(0)[self.row]) for entry in (least, most)]
            # Where the rows are the families, only a family's own entry can fall to rule 2.
            by_family = np.array_equal(self.row, self.family)
            within = lacking.diagonal() & by_family
            apart &= (lacking.sum(0) > within)[self.row]
            together &= (within if by_family else lacking.any(0))[self.row]
        options += [(self.own, apart), (0 * self.own, together)]
        values = np.array([np.where(applies, value, self.first) for value, applies in options])
        return values.min(0), values.max(0)

    def grouped(self) -> "Setups":
        """Return the same setups by families, where a table by jobs only implies those."""
        n = len(self.row)
        if len(self.table) < n or n < 3:
            return self
        jobs = np.arange(n)
        matrix = self.between(jobs[:, None], jobs) * (jobs[:, None] != jobs)
        # Two jobs of one family have the same sums, which rules out most pairs at once.
        sums, family = np.column_stack((matrix.sum(axis=0), matrix.sum(axis=1))), np.full(n, -1)
        for job in (job for job in jobs if family[job] < 0):
            alike = np.flatnonzero((family < 0) & (sums == sums[job]).all(axis=1))
            same = (matrix[alike] == matrix[job]) & (matrix.T[alike] == matrix.T[job])
            same[:, job] = same[np.arange(len(alike)), alike] = (
                matrix[job, alike] == matrix[alike, job]
            )
            family[alike[same.all(axis=1)]] = job
        one, family = np.unique(family, return_inverse=True)
        table = matrix[np.ix_(one, one)]
        np.maximum.at(table, (family, family), matrix[one[family], jobs])
        found = self._replace(table=table, row=family, family=family, own=0 * self.own)
        return self if len(one) == n else found


def features_of(setups: Setups, links: Setups | None) -> Ints:
    """Return a row for each job. Jobs with equal rows take and leave the same setups and links,
    and are in the same forbidden successions.
    """
    row, family = setups.row * bool(len(setups.table)), setups.family * bool(setups.own.any())
    others = [links.row, links.first] if links else []
    others += [setups.forbidden.row] if setups.forbidden else []
    return np.column_stack((row, family, setups.own, setups.first, *others))


def kinds_of(setups: Setups, links: Setups | None) -> tuple[Ints, Ints]:
    """Group the jobs by setups and links. Return one job of each kind, and each job's kind."""
    _, one, kind = np.unique(
        features_of(setups, links), axis=0, return_index=True, return_inverse=True
    )
    return one, kind.reshape(-1)


def _numbered(keys: Sequence[str | None], labels: Sequence[str | None]) -> Ints:
    """Return each key's place among the labels. Each blank gets a further number of its own."""
    index = {key: k for k, key in enumerate(labels)}
    numbers = np.array([index.get(key, -1) for key in keys], np.int64)
    return np.where(numbers < 0, len(index) + (numbers < 0).cumsum() - 1, numbers)


class Labels(NamedTuple):
    """Setups in the user's words. `heads` names the rows of `table`; None if they are the jobs."""

    families: tuple[str | None, ...] | None
    loaded: str | None
    heads: tuple[str, ...] | None
    table: Ints | None


def make_setups(
    given: Labels,
    own: Ints | None,
    names: Sequence[str],
    arcs: Ints,
    forbidden: Forbidden | None,
    field: str = "changeovers",
) -> Setups:
    """Put the given parts together, and refuse a table that lacks a pair with no fallback."""
    families, loaded, labels, table = given
    n, keys = len(names), families or names
    fallback = np.zeros(n, np.int64) if own is None else own
    family = np.arange(n)
    if families:
        family = _numbered(families, [key for key in dict.fromkeys(families) if key is not None])
    same = np.array([loaded is not None and key == loaded for key in keys], bool)
    first = np.where(same, 0, fallback)
    if table is None:
        return Setups(NO_TABLE, family, family, fallback, first, forbidden)
    row = np.arange(n) if labels is None else _numbered(keys, labels).clip(max=len(labels))
    table = np.pad(table, (0, 1), constant_values=NO_ENTRY)  # For jobs without a family.
    from_loaded = np.full(n, NO_ENTRY)
    if loaded is not None and labels is not None:
        from_loaded = table[labels.index(loaded), row]
    elif loaded is not None and loaded in names:
        from_loaded = table[names.index(loaded), row]
    used, one, row = np.unique(row, return_index=True, return_inverse=True)
    table = table[np.ix_(used, used)]
    if forbidden and own is None:
        # Such a pair needs no entry. It then gets its column's longest, which lowers no bound.
        barred = forbidden.between(one[:, None], one)
        longest = table.max(axis=0, where=~barred & ~np.eye(len(one), dtype=bool), initial=0)
        table = np.where(barred & (table == NO_ENTRY), longest, table)
        lacks = forbidden.first & (from_loaded == NO_ENTRY)
        from_loaded = np.where(lacks, longest[row], from_loaded)
    first = np.where(from_loaded == NO_ENTRY, first, from_loaded)
    setups = Setups(table, row, family, fallback, first, forbidden)
    if own is None:
        unknown = (from_loaded == NO_ENTRY) & ~same & (loaded is not None)
        unknown[arcs[:, 1]] = False
        shown = [repr(key) if key else f"job {name!r}" for key, name in zip(keys, names)]
        if unknown.any():
            job = int(unknown.argmax())
            raise _lacks(field, f"the loaded {loaded!r}", shown[job], loaded, keys[job])
        if pair := _lacking_pair(setups, arcs):
            raise _lacks(field, shown[pair[0]], shown[pair[1]], keys[pair[0]], keys[pair[1]])
    return setups


def make_costs(
    given: Labels, names: Sequence[str], arcs: Ints, forbidden: Forbidden | None
) -> Setups:
    """Return changeover costs in the form of setups, with an entry for every pair."""
    table, row, _, zero, first, _ = make_setups(
        given, None, names, arcs, forbidden, "changeover_costs"
    )
    return Setups(table.clip(0), row, row, zero, first)


def _lacks(field: str, before: str, after: str, *labels: str | None) -> LabelError:
    is_time = field == "changeovers"
    what, other = ("time", "a setup to fall back on") if is_time else ("cost", "0")
    cause = f"{field} has no {what} from {before} to {after}"
    return LabelError(f"{cause}; add it, or give {other}", *labels, field=field)


def _lacking_pair(setups: Setups, arcs: Ints) -> tuple[int, int] | None:
    """Return two jobs of different families with no entry, if one could follow the other."""
    by_row = np.argsort(setups.row, kind="stable")
    members = np.split(by_row, np.flatnonzero(np.diff(setups.row[by_row])) + 1)
    later: dict[int, list[int]] = {}
    for before, after in arcs.tolist():
        later.setdefault(before, []).append(after)
    for a, b in zip(*np.nonzero(setups.table == NO_ENTRY)):
        if a == b and len(np.unique(setups.family[members[a]])) == 1:
            continue
        for i in members[a].tolist():
            too_far = _reached(later, later.get(i, ()))
            for j in members[b].tolist():
                apart = setups.family[i] != setups.family[j]
                if apart and j not in too_far and i not in _reached(later, [j]):
                    return i, j
    return None


def _reached(later: Mapping[int, list[int]], jobs: Iterable[int]) -> set[int]:
    """Return the jobs that must follow one of these."""
    found: set[int] = set()
    stack = list(jobs)
    while stack:
        new = set(later.get(stack.pop(), ())) - found
        found |= new
        stack += new
    return found
