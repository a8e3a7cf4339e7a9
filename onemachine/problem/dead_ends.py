"""Two quick proofs that forbidden successions leave no order, whatever the times.

An order is a Hamiltonian path on the allowed pairs. So of any two jobs one can be reached from the
other, and each job has a neighbour of its own on either side (Hall 1935). Both tests work on the
rows of the table, and so do not grow with the jobs.
"""

import numpy as np

from onemachine.problem.numbers import Bools, Ints
from onemachine.problem.successions import MOST_ROWS, Forbidden


def dead_end(forbidden: Forbidden, optional: Bools | None) -> Bools | None:
    """Mark entries of the table that alone leave no order; None if neither test finds any."""
    table, row = forbidden
    if (size := table.shape[1]) > MOST_ROWS:
        return None
    jobs = np.bincount(row, minlength=size)
    needed = jobs if optional is None else np.bincount(row[~optional], minlength=size)
    allowed, marks = ~table, np.zeros_like(table)
    allowed[:-1] &= ~np.diag(jobs == 1)
    # The last row and column stand for the machine's start.
    reach = forbidden.reach() | np.eye(size + 1, dtype=bool)
    runs = np.append(needed > 0, True)
    if len(apart := np.argwhere(~reach & ~reach.T & runs & runs[:, None])):
        for source, target in (apart[0], apart[0, ::-1]):
            cuts = [np.outer(side, ~side[:-1]) for side in (reach[source], ~reach[:, target])]
            marks |= min(cuts, key=np.count_nonzero)
    elif (short := _short_of_neighbours(allowed, jobs, needed)) is not None:
        marks[np.ix_(~allowed[:, short].any(axis=1), short)] = True
    else:
        onward = np.vstack((allowed[:-1].T, np.ones(size, bool)))
        if (short := _short_of_neighbours(onward, jobs, needed)) is None:
            return None
        marks[:-1][np.ix_(short, ~allowed[:-1][short].any(axis=0))] = True
    return marks & table


def _short_of_neighbours(allowed: Bools, jobs: Ints, needed: Ints) -> Bools | None:
    """Return columns that need more neighbours than their allowed rows hold, by augmenting paths.

    The last row holds one: an end of the order.
    """
    spare, flow = np.append(jobs, 1), np.zeros(allowed.shape, np.int64)
    for column, lacking in enumerate(needed.tolist()):
        while lacking:
            # By row, the column that would take from it; by column, the row that it gives up.
            taker, given_up, queue = np.full(len(spare), -1), {column: -1}, [column]
            for other in queue:
                rows = np.flatnonzero(allowed[:, other] & (taker < 0))
                taker[rows] = other
                if spare[rows].any():
                    break
                for k, holder in np.argwhere(flow[rows]).tolist():
                    if holder not in given_up:
                        given_up[holder] = int(rows[k])
                        queue.append(holder)
            else:
                return np.isin(np.arange(len(needed)), queue)
            path = [int(rows[spare[rows].argmax()])]
            while given_up[int(taker[path[-1]])] >= 0:
                path.append(given_up[int(taker[path[-1]])])
            gains, losses = (path, taker[path]), (path[1:], taker[path[:-1]])
            amount = int(flow[losses].min(initial=min(lacking, spare[path[0]])))
            flow[gains] += amount
            flow[losses] -= amount
            spare[path[0]], lacking = spare[path[0]] - amount, lacking - amount
    return None
