"""What the search over labels knows in advance: the least setups that the jobs left will need."""

from typing import NamedTuple

import numpy as np

from onemachine.compiled.jit import INFINITY, compiled
from onemachine.compiled.labels import SET, predecessor_sets
from onemachine.engines.shop.tuning import TUNING
from onemachine.engines.shop.windows import Sequencing
from onemachine.problem.moves import MoveLimit
from onemachine.problem.numbers import Ints
from onemachine.problem.setups import Setups

# The columns of `SetupBounds.job`.
KIND, LAST_END, OLD_RANK, LEAST, ENTRY, LEAST_LINK, ENTRY_LINK, IS_LEAF, LAG_COLUMN = range(9)
NO_LIMIT = -1


class SetupBounds(NamedTuple):
    """What the search knows of the jobs. The matrices have a last row for the machine's start.

    Attributes
    ----------
    job
        Jobs of one KIND leave the same setups, and forbid the same jobs after them. Each takes at
        least its LEAST setup, and a kind costs at least ENTRY more when the machine turns to it
        from another. The same holds for changeover costs, with LEAST_LINK and ENTRY_LINK. A job
        IS_LEAF if none must follow it.
    lagged, lag
        The jobs that wait for a lag, and each job's lag before each of them. A label has a
        LAG_COLUMN for each, with the time from which it may start while that lies ahead.
    tour
        If not empty, a better figure than ENTRY: ``tour[set of kinds, kind]`` is the least that
        visiting those from this one costs more.
    needs
        Each job's predecessors, as a set.
    nearest
        If not empty, all jobs by their setup before each job.
    stride
        The step at which later ends are tried too; 0 if waiting never pays.
    most_moves
        With the jobs' OLD_RANK, a `MoveLimit`; or NO_LIMIT.
    """

    setup: Ints
    apart: Ints
    job: Ints
    tour: Ints
    needs: Ints
    by_latest: Ints
    nearest: Ints
    lagged: Ints
    lag: Ints
    stride: int
    most_moves: int


def setup_bounds(
    pairs: Sequencing,
    links: Setups | None,
    stride: int,
    moves: MoveLimit | None,
    other_links: Setups | None = None,
) -> SetupBounds:
    """Jobs of one kind leave the same costs in `other_links` too."""
    first, n = pairs.work.setups.first, len(pairs.last_end)
    setup = np.vstack((pairs.setup, first))
    jobs = np.arange(n)
    costs = links.among(jobs) if links else 0 * setup
    kinds: dict[bytes, int] = {}
    others = other_links.among(jobs) if other_links else costs[:, :0]
    rows = np.hstack((setup, costs, others, pairs.work.setups.forbidden_among(jobs)))[:n]
    kind = np.array([kinds.setdefault(row.tobytes(), len(kinds)) for row in rows])
    (least, entry), of_links = (_least(pairs, kind, matrix) for matrix in (setup, costs))
    needs, most = predecessor_sets(n, *np.nonzero(pairs.precedes)), int(setup.max())
    lags = pairs.work.lags[pairs.work.lags[:, 2] > 0]
    lagged, number = np.unique(lags[:, 1], return_inverse=True)
    lag, column = np.zeros((n, len(lagged)), np.int64), np.zeros(n, np.int64)
    lag[lags[:, 0], number], column[lagged] = lags[:, 2], SET + needs.shape[1] + jobs[: len(lagged)]
    rank, is_leaf = moves.rank if moves else kind, ~pairs.precedes.any(axis=1)
    job = np.column_stack((kind, pairs.last_end, rank, least, entry, *of_links, is_leaf, column))
    apart, by_latest = (
        np.vstack((pairs.apart, 0 * first)),
        np.argsort(pairs.work.latest, kind="stable"),
    )
    extra = np.full((len(kinds),) * 2, most)
    if toured := 1 < len(kinds) <= TUNING.most_kinds_toured:
        np.minimum.at(
            extra, (kind[:, None], kind), np.where(pairs.adjacent, pairs.setup - least, most)
        )
        np.fill_diagonal(extra, 0)
    tour = _tours(extra) if toured else np.empty((0, 0), np.int64)
    return SetupBounds(
        setup,
        apart,
        job,
        tour,
        needs,
        by_latest,
        np.empty((0, 0), np.int64),
        lagged,
        lag,
        stride,
        moves.most if moves else NO_LIMIT,
    )


def _least(pairs: Sequencing, kind: Ints, matrix: Ints) -> tuple[Ints, Ints]:
    """Return each job's least entry, and the least by which one from another kind is above that."""
    possible, most = np.vstack((pairs.adjacent, ~pairs.precedes.any(axis=0))), int(matrix.max())
    least, entry = matrix.min(axis=0, where=possible, initial=most), np.full(len(kind), most)
    foreign = possible & (np.append(kind, -1)[:, None] != kind)
    np.minimum.at(entry, kind, matrix.min(axis=0, where=foreign, initial=most) - least)
    return least, entry[kind]


@compiled
def _tours(extra: Ints) -> Ints:
    """Return the shortest walk from each kind through each set of kinds (Held and Karp 1962)."""
    kinds = len(extra)
    for via in range(kinds):
        for a in range(kinds):
            for b in range(kinds):
                extra[a, b] = min(extra[a, b], extra[a, via] + extra[via, b])
    tour = np.zeros((1 << kinds, kinds), np.int64)
    for left in range(1, 1 << kinds):
        for a in range(kinds):
            tour[left, a] = INFINITY
            for b in range(kinds):
                if left >> b & 1:
                    tour[left, a] = min(tour[left, a], extra[a, b] + tour[left ^ 1 << b, b])
    return tour
