"""Sousa and Wolsey's LP as the paper states it, on SciPy, and small instances for it."""

import math
from random import Random

import numpy as np
from scipy.optimize import linprog

import onemachine as om

COSTS = {
    "twt": lambda end, due, weight: weight * max(end - due, 0),
    "twc": lambda end, due, weight: weight * end,
    "wu": lambda end, due, weight: weight * (end > due),
}


def draw(seed, jobs=(1, 5), longest=(2, 6, 20)):
    """Return an instance with ties, common factors, zeros and negatives; and an objective."""
    rng = Random(seed)
    n, most, factor = rng.randint(*jobs), rng.choice(longest), rng.choice((1, 1, 1, 2, 3))
    p = [factor * rng.randint(1, max(most // factor, 1)) for _ in range(n)]
    p = p[:1] * n if rng.random() < 0.2 else p
    r = [rng.randint(0, sum(p) // 2) * (seed % 7 > 0) for _ in p]
    d = [a + b + rng.randint(-most, most) for a, b in zip(r, p)]
    w = [rng.randint(0, 9) for _ in p]
    return om.Instance(processing=p, release=r, due=d, weight=w), rng.choice(("twt", *COSTS))


def textbook_lp(jobs, objective="twt", horizon=None, cuts=()):
    """Each job starts once, and at most one job runs at each time."""
    r, p, d, w = (x.tolist() for x in (jobs.release, jobs.processing, jobs.due, jobs.weight))
    horizon = horizon or max(r) + sum(p)
    columns = [(j, t) for j in range(len(p)) for t in range(r[j], horizon - p[j] + 1)]
    cost = [COSTS[objective](t + p[j], d[j], w[j]) for j, t in columns]
    job, start = np.array(columns).T
    once, times = job == np.arange(len(p))[:, None], np.arange(horizon)[:, None]
    rows = [*((start <= times) & (times < start + np.array(p)[job]))]
    rows += [[terms.get(key, 0) for key in columns] for terms, _ in cuts]
    limits = [1] * horizon + [limit for _, limit in cuts]
    found = linprog(cost, np.array(rows, float), limits, once, np.ones(len(p)))
    return found.fun if found.success else math.inf
