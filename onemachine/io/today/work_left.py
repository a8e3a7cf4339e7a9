"""How long the running job still takes: by today's table, or else by the previous plan."""

from contextlib import suppress

import numpy as np

from onemachine.io.previous import ROUNDING, Listed, plain_time, read_pauses
from onemachine.io.progress import progress_of
from onemachine.io.questions import ask
from onemachine.io.text import quoted
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, integers
from onemachine.problem.violations import clock_of


def time_left(plan: Listed, jobs: Instance, job: int, now: float) -> float:
    """Return the work that the previous plan left a job, whatever breaks have been added since."""
    name = jobs.names[job]
    remedy = f"give the time that it still takes, as in --running {quoted(name + '=4h')}"
    if name in progress_of(jobs).net:
        return plain_time(jobs.processing[job])
    if not (plan.starts and plan.ends) or name not in plan.names:
        raise InputError(
            f"{name!r} is running, but neither a quantity done nor a previous plan shows how far "
            f"it is; {remedy}, or give --running none"
        )
    row = plan.names.index(name)
    start, end = plain_time(plan.starts[row]), plain_time(plan.ends[row])
    if end < now:
        raise InputError(f"in the previous plan {name!r} has ended by now; {remedy}")
    is_same = plan.is_same.get(name)
    if is_same is None:
        is_same = abs(_work(plan, jobs, job, start) - jobs.processing[job]) < ROUNDING
    if not is_same:
        ask(f"{name!r} is running, but its work is not what the previous plan has; {remedy}")
    return _work(plan, jobs, job, max(now, start))


def _work(plan: Listed, jobs: Instance, job: int, since: float) -> float:
    """Return how much of a job's work the previous plan has from this time on."""
    assert plan.starts and plan.ends
    row = plan.names.index(jobs.names[job])
    start, end = plain_time(plan.starts[row]), plain_time(plan.ends[row])
    with suppress(InputError):
        if plan.pauses is not None:
            pauses = read_pauses(jobs, plan.pauses[row])
            return round(end - since - sum(max(b - max(a, since), 0) for a, b in pauses), 6)
    if end - start <= jobs.processing[job] or integers(jobs).rules is None:
        return round(end - since, 6)
    scale = 10**6 if since % 1 or end % 1 else integers(jobs).time_scale
    edges = np.array([round(x * scale) for x in (since, end)])
    return int(np.diff(clock_of(jobs, int(edges[1]), scale).working(edges))[0]) / scale
