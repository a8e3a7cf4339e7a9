"""A proof, in the format of certificates, that jobs cannot all run within their windows.

The lateness engine finds a core of such jobs. Carlier's search then refutes that core again, in
whichever direction of time is quicker, and its steps are the proof.
"""

from typing import Any

import numpy as np

from onemachine.bnb import carlier
from onemachine.compiled.windows import mirrored, numbered, subset, tightened, unnumbered
from onemachine.control.run import Run, StoppedError
from onemachine.engines.lateness.attempt import Attempts, Outcome
from onemachine.engines.lateness.deadlines import decide
from onemachine.engines.lateness.hybrid import trimmed
from onemachine.engines.lateness.tuning import TUNING
from onemachine.problem.numbers import Bools, Ints


def refute(run: Run, r: Ints, p: Ints, d: Ints, must_run: Bools) -> list[list[Any]] | None:
    """Return the steps, or None if the jobs that must run fit, with the run's precedences."""
    topological, attempts, order = run.data.topological, Attempts(run), None
    chosen = np.flatnonzero(must_run if topological is None else must_run[topological])
    if not len(chosen):
        return None
    jobs = tightened(subset(numbered(run.jobs._replace(r=r, p=p, d=d), topological), chosen))
    while (answer := decide(attempts, jobs, order)).outcome is not Outcome.INFEASIBLE:
        if answer.outcome is Outcome.FEASIBLE:
            return None
        if run.stopped:
            raise StoppedError
        order, attempts.effort = answer.jobs, 4 * attempts.effort
    core, most = np.sort(answer.jobs), TUNING.first_effort
    if len(core) <= TUNING.largest_core_trimmed:
        core = core[trimmed(subset(jobs, core), 1, run.meter)]
    members, forward = unnumbered(chosen[core], topological), subset(jobs, core)
    while not run.stopped:
        for side in (forward, mirrored(forward)):
            _, bound, _, rows = carlier.search(side, 0, 1, most, True, False, run.meter)
            if bound > 0:
                return [
                    ["only", sorted(members.tolist())],
                    *_steps(rows, members, side is not forward),
                ]
        most *= 4
    raise StoppedError


def _steps(rows: Ints, members: Ints, backwards: bool) -> list[list[Any]]:
    """A forced move becomes a branch whose first side fails on the job's own window."""
    steps: list[list[Any]] = []
    for kind, number, release, due in rows.tolist():
        job = int(members[-1 - number if backwards else number])
        window = [-due, -release] if backwards else [release, due]
        if kind == carlier.OVERLOAD:
            steps.append(["overload", *window])
            continue
        before_first = (kind in (carlier.BEFORE, carlier.ONLY_AFTER)) != backwards
        steps.append(["before" if before_first else "after", job, *window])
        if kind in (carlier.ONLY_BEFORE, carlier.ONLY_AFTER):
            steps.append(["squeezed", job])
    return steps
