"""One unit of flow through time, along an arc of each job: what the time-indexed models share."""

from typing import Any, NamedTuple

import numpy as np

from onemachine.models.program import Keys, Program
from onemachine.problem.numbers import Bools, Floats, Ints


class Flow(NamedTuple):
    """A graph from node 0 to `sink`, in which every arc leads forwards or is a loop at the sink.

    Its program has a column for each arc of a job, then one for each node's idle arc, and then the
    slack of each precedence.

    Attributes
    ----------
    job, tail, head
        For each arc of a job.
    idle_head
        Where the idle arc of each node but the sink leads.
    precedences, opens, closes
        For each pair (a, b), a closes no later than b opens. Those count steps of time, for each
        arc.
    """

    n: int
    job: Ints
    tail: Ints
    head: Ints
    idle_head: Ints
    precedences: Ints
    opens: Ints
    closes: Ints

    @property
    def sink(self) -> int:
        return len(self.idle_head)

    @property
    def size(self) -> int:
        return len(self.job) + self.sink + len(self.precedences)

    @property
    def non_zeros(self) -> int:
        """Those of its program, without building it."""
        ends = sum(int((x < self.sink).sum()) for x in (self.tail, self.head, self.idle_head))
        linked = np.bincount(self.job, minlength=self.n)[self.precedences].sum()
        return self.size + ends + int(linked)

    def program(self, cost: Floats, keys: Keys = (), hint: Floats | None = None) -> Program:
        """`cost` and `hint` are for all columns, and `keys` name the arcs of the jobs."""
        program, nodes, (before, after) = Program(), np.arange(self.sink), self.precedences.T
        edges = [len(self.job), len(self.job) + self.sink]
        costs, hints = (
            np.split(cost, edges),
            np.split(np.full(self.size, np.nan) if hint is None else hint, edges),
        )
        keys = keys or (np.arange(len(self.job)),)
        x = program.variables("x", keys, cost=costs[0], whole=True, hint=hints[0])
        idle = program.variables("idle", (nodes,), cost=costs[1], hint=hints[1])
        longest = self.opens.max(initial=0)
        slack = program.variables(
            "slack", (before, after), 0, longest, cost=costs[2], hint=hints[2]
        )
        program.add(program.rows("job", (np.arange(self.n),), 1, 1)[self.job], x)
        # The sink's row follows from the others.
        flow, columns = program.rows("flow", (nodes,), nodes == 0, nodes == 0), np.append(x, idle)
        for ends, sign in (((self.tail, nodes), 1), ((self.head, self.idle_head), -1)):
            inner = (at := np.concatenate(ends)) < self.sink
            program.add(flow[at[inner]], columns[inner], sign)
        for row, a, b in zip(
            program.rows("precedence", (before, after), 0, 0, (slack, 1)), before, after
        ):
            program.add(row, x[self.job == a], self.closes[self.job == a])
            program.add(row, x[self.job == b], -self.opens[self.job == b])
        return program

    def dearest(self, cost: Floats) -> Floats:
        """Return the cost of each job's dearest arc. No solution costs more than their sum."""
        most = np.zeros(self.n)
        np.maximum.at(most, self.job, cost)
        return most

    def taken(self, x: Floats, share: float = 0.5) -> Ints:
        """Return the arc at which each job has had this share of its flow, in order of time."""
        arcs = np.flatnonzero(x[: len(self.job)] > 0)
        arcs = arcs[np.lexsort((self.tail[arcs], self.job[arcs]))]
        reached = np.searchsorted(x[arcs].cumsum(), np.arange(self.n) + share)
        return np.append(arcs, len(self.job) - 1)[reached]

    def slacks(self, x: Floats) -> Floats:
        """Return the precedences' slacks, given the flow on the arcs of the jobs."""
        if not len(self.precedences):
            return np.empty(0)
        opens, closes = (np.bincount(self.job, x * at, self.n) for at in (self.opens, self.closes))
        return (opens[self.precedences[:, 1]] - closes[self.precedences[:, 0]]).astype(float)

    def link_costs(self, multipliers: Any) -> Any:
        """Return what multipliers of 0 or more on the precedences add to the cost of each arc."""
        if not len(self.precedences):
            return 0
        sums = np.zeros((2, self.n), multipliers.dtype)
        for side in (0, 1):
            np.add.at(sums[side], self.precedences[:, side], multipliers)
        return sums[0, self.job] * self.closes - sums[1, self.job] * self.opens

    def only(self, keep: Bools) -> tuple["Flow", Ints]:
        """Return the flow on some arcs of jobs, and its nodes. Runs of idle arcs become one."""
        is_kept = np.bincount(self.tail[keep], minlength=self.sink + 1) > 0
        is_kept[[0, -1]] = True
        nodes = np.flatnonzero(is_kept)
        number = np.full(self.sink + 1, -1)
        number[nodes] = np.arange(len(nodes))
        onward = np.where(number < 0, np.append(self.idle_head, 0), np.arange(self.sink + 1))
        while (number[onward] < 0).any():
            onward = onward[onward]
        ends = number[self.tail[keep]], number[onward[self.head[keep]]]
        idle_head = number[onward[self.idle_head[nodes[:-1]]]]
        steps = (x[keep] if len(x) else x for x in (self.opens, self.closes))
        return Flow(self.n, self.job[keep], *ends, idle_head, self.precedences, *steps), nodes
