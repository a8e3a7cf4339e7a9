"""The transition of a shop: one more job behind a partial schedule, under all rules and costs.

Labels and moves are both made of it, so a new rule that it honours holds in both.
"""

from onemachine.compiled.costs import cost_in_shop, link_cost
from onemachine.compiled.jit import inlined
from onemachine.compiled.shop import FORBIDDEN_ROW, LATEST, Shop
from onemachine.compiled.timing import NO_JOB, end_behind, setup_between


@inlined
def transition(
    shop: Shop, before: int, free: int, job: int, ripe: int
) -> tuple[int, int, int, int]:
    """Return a job's end, its cost, its miss, and its setup.

    It follows the job `before`, or NO_JOB, which ends at `free`. It starts no sooner than `ripe`,
    which stands for the lags that are still running, or for a wait that pays. The miss is its time
    past the deadline, and more if it may not follow that job. A schedule has none.
    """
    setup = setup_between(shop, before, job)
    end = end_behind(shop, job, max(free, ripe - setup), setup)
    cost = cost_in_shop(shop, job, end) + link_cost(shop, before, job, setup)
    miss = max(end - shop.job[job, LATEST], 0)
    if len(shop.forbidden):
        row = NO_JOB if before == NO_JOB else shop.job[before, FORBIDDEN_ROW]
        miss += shop.forbidden[row, shop.job[job, FORBIDDEN_ROW]]
    return end, cost, miss, setup
