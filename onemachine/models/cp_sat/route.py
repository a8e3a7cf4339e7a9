"""Setups that depend on the order, as a round trip: from the machine through every job and back.

A literal for each pair says that one job runs straight after the other. O(n²) of them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from onemachine.models.shop import ShopModel
from onemachine.problem.numbers import Bools, Ints

BYTES_PER_STEP = 4_000

Integer = Callable[[int, int, str, int], cp_model.IntVar]


class Route:
    """The circuit, in a model. `integer` makes a variable with a hint, as `Builder.integer` does.

    `runs` has a literal for each job that may be rejected, and is then left out of the circuit.

    Attributes
    ----------
    least
        For each job, a setup that it takes at least.
    steps
        Each possible step: a job, the next, and its literal. Number n is the machine.
    total, size
        The sum of the setups, and the sum of that expression's coefficients.
    """

    def __init__(
        self,
        model: cp_model.CpModel,
        integer: Integer,
        shop: ShopModel,
        arcs: Ints,
        order: list[int],
        runs: dict[int, cp_model.IntVar],
    ) -> None:
        self._model, self._integer, self._shop, self._order = model, integer, shop, order
        n, setup = len(shop.p), shop.changeovers()
        self._possible = possible = _possible_steps(shop, setup, arcs, bool(runs))
        hinted = dict(zip([n, *order], [*order, n]))
        self.steps = [
            (i, j, integer(0, 1, f"job_{j}_after_{i}", hinted.get(i) == j))
            for i, j in np.argwhere(possible).tolist()
        ]
        loops = [(job, job, ~literal) for job, literal in runs.items()]
        if len(runs) == n:
            loops.append((n, n, none := integer(0, 1, "no_job_runs", not order)))
            model.add_bool_and([~literal for literal in runs.values()]).only_enforce_if(none)
        if all({step[end] for step in self.steps + loops} == {*range(n + 1)} for end in (0, 1)):
            model.add_circuit(self.steps + loops)
        else:  # A circuit would pass over a job that has no step.
            model.add_bool_or([])
        self._setups = setup[possible].tolist()
        self.least = setup.min(axis=0, where=possible, initial=setup.max())[:n]
        self.total, self.size = self.sum_of(setup), sum(self._setups)

    def sum_of(self, matrix: Ints) -> Any:
        """Return the sum of a matrix over the steps that are taken."""
        literals = [literal for _, _, literal in self.steps]
        return cp_model.LinearExpr.weighted_sum(literals, matrix[self._possible].tolist())

    def tie_to(self, begin: list[cp_model.IntVar], arcs: Ints) -> None:
        """Start each job after the one before it and its setup. `begin` is in working time."""
        p, n = self._shop.p.tolist(), len(begin)
        # Jobs of no length can share an instant, and then times alone keep no precedence.
        tied = [(a, b) for a, b in arcs.tolist() if p[a] == p[b] == 0]
        place = {
            job: self._integer(0, n - 1, f"position_{job}", k)
            for k, job in enumerate(dict.fromkeys([*self._order, *range(n)]))
            if tied and not p[job]
        }
        for a, b in tied:
            self._model.add(place[a] < place[b])
        for (i, j, literal), setup in zip(self.steps, self._setups):
            if j < n:
                free = begin[i] + p[i] if i < n else self._shop.start
                self._model.add(begin[j] >= free + setup).only_enforce_if(literal)
                if self._shop.opens[j] > self._shop.start:
                    opens = int(self._shop.opens[j])
                    self._model.add(begin[j] >= opens + setup).only_enforce_if(literal)
            if i in place and j in place:
                self._model.add(place[i] < place[j]).only_enforce_if(literal)

    def order(self, solution: list[int]) -> Ints:
        after = {i: j for i, j, literal in self.steps if solution[literal.index]}
        order = [len(self._shop.p)]
        for _ in range(len(after) - 1):
            order.append(after[order[-1]])
        return np.array(order[1:], np.int64)


def _possible_steps(shop: ShopModel, setup: Ints, arcs: Ints, rejects: bool) -> Bools:
    """Rule out steps by successions, precedences and windows, with no triangle inequality."""
    n = len(shop.p)
    free = np.append(shop.earliest + shop.p, shop.start)
    ahead = free[None, :n] > shop.latest[:, None]  # Job i must run before job j.
    ahead[arcs[:, 0], arcs[:, 1]] = True
    np.fill_diagonal(ahead, False)
    possible = shop.allowed_steps()
    possible[:, :n] &= free[:, None] + setup[:, :n] <= shop.latest
    if rejects:  # A job that would have to run between two others may not run at all.
        possible[:n, :n] &= ~ahead.T
    elif ahead.any():
        between = ahead.astype(np.float32) @ ahead.astype(np.float32)
        possible[:n, :n] &= ~ahead.T & (between == 0)
        possible[n, :n] &= ~ahead.any(axis=0)
        possible[:n, n] &= ~ahead.any(axis=1)
    return possible
