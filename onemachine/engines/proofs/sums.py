"""A proof, in the format of certificates, that no schedule of 1|r_j, d̄_j|Σ w_j T_j beats a value.

Multipliers prune the starts, the starts that are left are linked in pairs, and multipliers prune
those. Where a gap remains, a job's starts are split in two. Exponential at worst.
"""

import math
from collections import deque
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from onemachine.compiled.ascent import Ascent, RAlgorithm, Volume
from onemachine.control.run import Run, StoppedError
from onemachine.engines.lagrangian.first_multipliers import first_multipliers, least_costs
from onemachine.engines.lagrangian.tuning import TUNING as GRAPHS
from onemachine.engines.lagrangian.two_best import NO_PATH
from onemachine.engines.proofs.pairs import Pairs
from onemachine.engines.proofs.starts import Nodes, Starts, all_nodes
from onemachine.engines.proofs.tuning import TUNING
from onemachine.problem.numbers import Ints

Step = list[Any]
Graph = Starts | Pairs

# Multipliers are whole numbers of this part of a unit of cost, if 64 bits allow.
FINEST = 2**14
# A multiplier may be this many times the whole cost.
HEADROOM = 1000


def prove(run: Run) -> list[Step] | None:
    """Return the steps for the run's value; None if it finds a better schedule."""
    value, found = run.value, list(steps(run))
    return found if run.value == value else None


def steps(run: Run) -> Iterator[Step]:
    """Yield the steps, until the proof is whole or the run has a better schedule."""
    if run.value > run.objective.trivial_bound(run.jobs):
        yield from _Prover(run).steps()


class _Prover:
    """Its costs are those above each job's least, times `scale / unit` and rounded down."""

    def __init__(self, run: Run) -> None:
        self.run, self.value, jobs, rules = run, run.value, run.jobs, run.data.rules
        last = np.full(jobs.n, jobs.horizon)
        self.deadline = last if rules is None else np.minimum(rules.last_end, last)
        due = np.minimum(run.data.jobs.d, self.deadline)
        self.rank = np.argsort(np.argsort(due, kind="stable"))
        nodes = all_nodes(run, self.deadline, self.rank)
        least = jobs.w * np.maximum(jobs.r + jobs.p - jobs.d, 0)
        # The verifier counts completion times from zero, and the run from its own origin.
        shift = run.objective.offset(jobs) // max(int(jobs.w.sum()), 1)
        self.least, self.floor = (least + shift * jobs.w).tolist(), int(least.sum())
        divisor = max(int(np.gcd.reduce(nodes.cost + shift * jobs.w[nodes.job])), 1)
        self.spare = self.value - divisor - self.floor
        longest = jobs.n + len(np.unique(nodes.time)) * (1 + int((jobs.p == 0).sum()))
        self.largest = NO_PATH // 8 // longest
        top, whole = self.largest // HEADROOM, max(self.spare, 0) + divisor
        self.scale, self.unit = max(min(FINEST, top // whole), 1), whole // top + 1
        self.room = self.spare * self.scale // self.unit
        self.target = max(whole * self.scale // self.unit, self.room + 1)
        nodes = nodes._replace(cost=nodes.cost - least[nodes.job])
        nodes = nodes.where(nodes.cost <= self.spare)
        self.root = Starts(jobs, nodes._replace(cost=nodes.cost * self.scale // self.unit))
        self.paths: deque[Nodes] = deque(maxlen=TUNING.paths_per_job * jobs.n)
        self.splits = 0

    def steps(self) -> Iterator[Step]:
        yield ["bound" if self.spare < 0 else "prune", 1, self.least]
        first = (first_multipliers(self.run) - least_costs(self.run)).clip(
            0, max(self.spare + 1, 0)
        )
        first = first * (self.scale / self.unit)
        stack: list[tuple[Graph, Ints]] = [(self.root, first.astype(np.int64))]
        while stack and self.spare >= 0 and self.run.value == self.value:
            graph, multipliers = stack.pop()
            if (left := (yield from self._tighten(graph, multipliers))) is None:
                continue
            graph, multipliers = left
            if (pairs := self._paired(graph)) is not None:
                yield ["pairs"]
                stack.append((pairs, multipliers))
            elif (last := self._last_step(graph.nodes)) is not None:
                yield last
            else:
                job, time = self._cut(graph.nodes)
                yield ["split", job, time]
                own, early = graph.nodes.job == job, graph.nodes.time <= time
                stack += [(graph.where(~own | side), multipliers) for side in (~early, early)]
                self.splits += 1

    def _tighten(
        self, graph: Graph, multipliers: Ints
    ) -> Generator[Step, None, tuple[Graph, Ints] | None]:
        """Raise the bound and prune. Return what is left, or None if the case is closed."""
        run, n = self.run, len(multipliers)
        ascent: Ascent = Volume(multipliers, self.largest, TUNING.patience)
        self.paths.clear()
        while True:
            if run.stopped:
                raise StoppedError
            length, path = graph.shortest(ascent.trial)
            if (bound := length + int(ascent.trial.sum())) > self.room:
                yield self._step("bound", ascent.trial)
                return None
            self.paths.append(nodes := graph.nodes.where(path))
            uses = np.bincount(nodes.job, minlength=n)
            if is_schedule := len(path) == n and uses.all():
                run.offer(nodes.job)
            ascent.learn(bound, uses, np.zeros(n), self.target)
            over = ascent.stalled or is_schedule
            if over or ascent.passes % TUNING.passes_between_prunings == 0:
                if not self.splits:
                    run.prove(self.floor + math.ceil(max(ascent.bound, 0) * self.unit / self.scale))
                smaller = graph.pruned(
                    ascent.multipliers, self.room - int(ascent.multipliers.sum())
                )
                if smaller.size < (1 if over else TUNING.prune_at) * graph.size:
                    yield self._step("prune", ascent.multipliers)
                    graph = smaller
            if over:
                if (
                    is_schedule
                    or isinstance(ascent, RAlgorithm)
                    or n > GRAPHS.most_jobs_for_r_algorithm
                ):
                    return graph, ascent.multipliers
                ascent = RAlgorithm(ascent.multipliers, self.largest)

    def _step(self, kind: str, multipliers: Ints) -> Step:
        pairs = zip(self.least, multipliers.tolist())
        return [kind, self.scale, [least * self.scale + more * self.unit for least, more in pairs]]

    def _paired(self, graph: Graph) -> Pairs | None:
        if isinstance(graph, Pairs):
            return None
        memory = self.run.settings.memory_limit / 2
        return Pairs.build(self.run.jobs, self.deadline, self.rank, graph.nodes, memory)

    def _last_step(self, nodes: Nodes) -> Step | None:
        """Close a case with no choice left, by multipliers that no path can afford to miss."""
        jobs = self.run.jobs
        starts = np.bincount(nodes.job, minlength=jobs.n)
        if starts.all() and len(nodes.job) > jobs.n:
            return None
        if starts.all() and (nodes.time[1:] >= (nodes.time + jobs.p[nodes.job])[:-1]).all():
            self.run.offer(nodes.job)
        dear = zip(self.least, (starts == starts.min()).tolist())
        return ["bound", 1, [least + (self.spare + 1) * more for least, more in dear]]

    def _cut(self, nodes: Nodes) -> tuple[int, int]:
        """Return the job whose start the last paths agree on least, and its mean start."""
        jobs = self.run.jobs
        job, time, _ = (np.concatenate(column) for column in zip(*self.paths))
        first, last = np.full(jobs.n, nodes.time[-1]), np.full(jobs.n, nodes.time[0])
        np.minimum.at(first, nodes.job, nodes.time)
        np.maximum.at(last, nodes.job, nodes.time)
        uses = np.maximum(np.bincount(job, minlength=jobs.n), 1)
        mean = np.bincount(job, time, jobs.n) / uses
        spread = np.bincount(job, np.abs(time - mean[job]), jobs.n) / uses
        chosen = int(np.where(first < last, spread * (jobs.p + 1), -1).argmax())
        return chosen, min(max(math.floor(mean[chosen]), int(first[chosen])), int(last[chosen]) - 1)
