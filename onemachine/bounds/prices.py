"""A bound on 1|r_j, deadlines|Σ f_j from prices on time, for costs that never fall.

Cut time into K stretches, each with a price of 0 or more for a unit of work; the last is endless
and free. A job that works in a stretch ends no sooner than that stretch begins. So each job pays
at least the least, over the stretches that it can use, of its cost then and the price of its
length. Those payments, less the price of all time, bound the optimum for any prices. O(nK) a step.

Floats suggest the prices, by L-BFGS-B on a softened minimum. The bound is summed in integers.
"""

from typing import Any

import numpy as np

from onemachine.compiled.costs import costs_at
from onemachine.compiled.shop import LATEST, Shop
from onemachine.control.clock import clock
from onemachine.control.run import Run, StoppedError
from onemachine.problem.integers import Jobs
from onemachine.problem.numbers import MAX_VALUE, Floats, Ints

# Stretches: two for each job, within these limits and so many pairs of job and stretch.
FEWEST, MOST, MOST_PAIRS = 10, 300, 1_000_000
BYTES_PER_PAIR = 60
# The softness of each round, in mean steps of the price between stretches; and its steps.
SOFTNESS, STEPS = (3.0, 0.7, 0.15), 40
FINEST = 10


def bound_by_prices(run: Run, shop: Shop, jobs: Jobs, guess: Floats, extra: int) -> Floats | None:
    """Prove `extra` plus a bound on the jobs' costs, and return what each job pays.

    `jobs` are in working time. `guess` is a price for the time of each job in the run's schedule.
    """
    assert run.order is not None and run.end is not None
    count = min(max(min(2 * jobs.n, MOST_PAIRS // jobs.n), FEWEST), MOST)
    if BYTES_PER_PAIR * count * jobs.n > run.settings.memory_limit:
        return None
    end = run.data.working(run.end)[run.order]
    width = (int(end[-1]) - jobs.start) // count + 1
    begins = jobs.start + width * np.arange(count + 1)
    earliest, horizon = jobs.r + jobs.p, run.data.work.horizon
    cost = np.array([costs_at(shop, earliest.clip(t)) for t in np.minimum(begins, horizon)])
    usable = (begins[:, None] <= np.maximum(shop.job[:, LATEST], jobs.r)) & (
        np.append(begins[1:], MAX_VALUE)[:, None] > jobs.r
    )
    price = guess[np.searchsorted(end, begins[:-1]).clip(max=jobs.n - 1)]
    unit, paid = max(float(price.max()), 1.0) / count, None
    floats = np.where(usable, cost, np.inf)
    for softness in SOFTNESS:
        price = _improved(run, floats, jobs.p, width, price / unit, unit, softness) * unit
        if (found := _exact(cost, usable, jobs.p, width, price)) is not None:
            run.prove(extra + found[0])
            paid = found[1]
    return paid


def _improved(
    run: Run, cost: Floats, p: Ints, width: int, price: Floats, unit: float, softness: float
) -> Any:
    with clock.paused():
        from scipy.optimize import minimize

    length = p[p > 0].astype(float)
    per_unit = cost[:, p > 0] / (length * unit * softness)

    def loss(price: Floats) -> tuple[float, Floats]:
        if run.done:
            raise StoppedError
        charge = per_unit + np.append(price / softness, 0)[:, None]
        least = charge.min(axis=0)
        share = np.exp((least - charge).astype(np.float32))
        total = share.sum(axis=0, dtype=float)
        value = softness * float(length @ (least - np.log(total))) / width - price.sum()
        return -value, 1 - share[:-1] @ (length / total / width).astype(np.float32).astype(float)

    limits = [(0, None)] * len(price)
    return minimize(
        loss, price, jac=True, method="L-BFGS-B", bounds=limits, options={"maxfun": STEPS}
    ).x


def _exact(
    cost: Ints, usable: Any, p: Ints, width: int, price: Floats
) -> tuple[int, Floats] | None:
    peak = float(cost.max()) + float(price.max()) * (float(p.max()) + 1) + 1
    if not peak < MAX_VALUE / 2:
        return None
    shift = min(FINEST, 61 - int(peak).bit_length())
    whole = np.append(price * 2**shift, 0).clip(0).astype(np.int64)
    paid = ((cost << shift) + whole[:, None] * p).min(axis=0, where=usable, initial=MAX_VALUE)
    return -((width * sum(whole.tolist()) - sum(paid.tolist())) >> shift), paid / 2**shift
