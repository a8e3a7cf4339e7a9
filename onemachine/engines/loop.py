"""One loop that shares a run's effort among resumable workers, by their measured progress.

A worker is a generator that offers schedules and proves bounds. Its share of the work is a least
share of its own, plus the part of the gap that it has closed in the latter half of its work. Work
is counted on the meter, in units of about a nanosecond, so a seed repeats.

With several threads, so many workers take their turns at once, each on a fork of the run. They
learn of each other's results only when all have ended their turns, so a seed still repeats.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from onemachine.control.run import Run, StoppedError
from onemachine.control.supervise import POLL_SECONDS, Task
from onemachine.engines.tuning import TUNING

Answer = TypeVar("Answer")
# Work that can be put aside between its steps. It yields the work that its next step will need in
# one piece, or 0 if that is little. It is not resumed until its share covers that.
Steps = Iterator[float]
Resumable = Generator[float, None, Answer]
# What a step in Python costs at least.
STEP_WORK = 20_000
# An attempt that begins afresh gets this many times the width, reach or memory of the last.
GROWTH = 4


class Worker:
    """`work` is called at the first turn, with the run on which to work.

    One that `is_endless` can prove nothing, and keeps no loop going. After its `patience` in work
    with no gain, its least share has fallen by half, and falls to a quarter; but not while the
    bound is under half of the value. `prepare` is called before each turn, while no worker runs:
    only there may a worker read another's state.
    """

    def __init__(
        self,
        work: Callable[[Run], Steps],
        least_share: float,
        is_endless: bool = False,
        patience: float = math.inf,
        prepare: Callable[[], None] = lambda: None,
    ) -> None:
        self._work, self._least_share, self._patience = work, least_share, patience
        self.is_endless, self.prepare, self.is_finished = is_endless, prepare, False
        self._steps: Steps | None = None
        # The work and the gain so far, after each turn.
        self._spent, self._gained = [0.0], [0.0]
        self.share, self.served, self.needs = least_share, 0.0, 0.0

    @property
    def due(self) -> float:
        """The time, on a clock that all workers share, at which its next step is paid for."""
        return self.served + self.needs / self.share

    def turn(self, run: Run, quantum: float) -> None:
        began, value, bound = run.work, run.value, run.bound
        self._steps = self._steps or self._work(run)
        with suppress(StoppedError):  # A step raises it once the run is done.
            for needs in self._steps:
                self.needs = needs
                run.spend(STEP_WORK)
                if run.work - began + needs >= quantum or run.done:
                    break
            else:
                self.is_finished = True
        work = max(run.work - began, STEP_WORK)
        gap = _distance(run.bound, run.value)
        # Where the bound is far off, a better schedule is worth more than the gap shows.
        worth = max(
            TUNING.worth_of_schedules, TUNING.most_worth * gap / max(abs(value or 0), gap, 1)
        )
        gain = worth * _distance(run.value, value) + _distance(bound, run.bound)
        self.served += work / self.share
        self._spent.append(self._spent[-1] + work)
        self._gained.append(self._gained[-1] + gain)

    def judge(self, gap: float, is_proof_near: bool) -> None:
        earlier = bisect_right(self._spent, (1 - TUNING.recent_work) * self._spent[-1]) - 1
        gain = self._gained[-1] - self._gained[earlier]
        in_vain = self._spent[-1] - self._spent[bisect_left(self._gained, self._gained[-1])]
        least_share = self._least_share / min(1 + is_proof_near * in_vain / self._patience, 4)
        self.share = least_share + (gain / gap if gap else 0)


def share(run: Run, workers: Iterable[Worker], spare: Callable[[int], Worker]) -> Steps:
    """Give the workers their turns, until the run is done or none that can prove is left.

    Each thread past the second gets a `spare` worker too, which is given its number.
    """
    threads, total = run.settings.threads or 1, 0.0
    everyone = [*workers, *map(spare, range(2, threads))]
    runs = {worker: run.fork() if threads > 1 else run for worker in everyone}
    try:
        while not run.done and not all(x.is_endless or x.is_finished for x in everyone):
            active = [worker for worker in everyone if not worker.is_finished]
            chosen = sorted(active, key=lambda worker: worker.due)[:threads]
            least = TUNING.shortest_turn * (TUNING.longer_turns_in_threads if threads > 1 else 1)
            quantum = max(least, total / TUNING.turns_per_doubling, *(x.needs for x in chosen))
            now, began = max(worker.served for worker in chosen), run.work
            for worker in chosen:
                worker.prepare()
                # One that runs all the time could otherwise save up what it cannot use.
                worker.served = worker.served if worker.needs else now
            if threads > 1:
                chosen.sort(key=lambda worker: worker.needs)
                _take_turns_at_once(run, {worker: runs[worker] for worker in chosen}, quantum)
            else:
                chosen[0].turn(run, quantum)
            total += run.work - began
            gap = _distance(run.bound, run.value)
            for worker in active:
                worker.judge(gap, is_proof_near=2 * gap <= abs(run.value or 0))
            yield 0
    finally:
        for fork in runs.values() if threads > 1 else ():
            for name, x in fork.stats.items():
                run.stats[name] = x + run.stats.get(name, 0) if isinstance(x, int) else x


def _take_turns_at_once(run: Run, forks: dict[Worker, Run], quantum: float) -> None:
    best, began = run.best, [fork.work for fork in forks.values()]
    for fork in forks.values():
        fork.best, fork.bound, fork.critical = run.best, run.bound, run.critical
    tasks = [Task(partial(worker.turn, fork, quantum)) for worker, fork in forks.items()]
    for task in tasks:
        task.start()
    is_proved = False
    for task, fork in zip(tasks, forks.values()):
        while not task.finished.wait(POLL_SECONDS):
            if is_proved:  # By an earlier worker, whose schedule wins any tie.
                fork.stop()
        is_proved |= fork.infeasible or (fork.best is not None and fork.value == fork.bound)
    for task in tasks:
        if task.error is not None:
            raise task.error
    # The forks have reported as they went. Of equal results, that of the first worker now counts.
    found = filter(None, (best, *(fork.best for fork in forks.values())))
    run.best = min(found, key=lambda schedule: schedule[0], default=None)
    run.critical = next((x.critical for x in forks.values() if x.bound == run.bound), ())
    run.infeasible = any(fork.infeasible for fork in forks.values())
    run.spend(max(fork.work - before for fork, before in zip(forks.values(), began)))


def _distance(low: Any, high: Any) -> float:
    if low is None or high is None or not -1e300 < low <= high < 1e300:
        return 0.0
    return float(high - low)


def until(steps: Steps, is_met: Callable[[], object]) -> Steps:
    """Pass on the steps for as long as a condition is not met."""
    while not is_met() and (needs := next(steps, None)) is not None:
        yield needs


def finish(steps: "Resumable[Answer] | Steps") -> Answer:
    """Take all steps, and return the answer."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            answer: Answer = end.value
            return answer
