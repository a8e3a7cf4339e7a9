"""Which moves a problem supports, and the tables from which they draw."""

import numpy as np

from onemachine.compiled.shop import LATEST, REJECT, Shop
from onemachine.control.run import Run
from onemachine.engines.local_search.moves import SUPPORTS, Neighbourhood, Traits
from onemachine.engines.local_search.tuning import TUNING
from onemachine.problem.fields import MUST_RUN
from onemachine.problem.moves import NEW
from onemachine.problem.numbers import Floats, Ints
from onemachine.problem.rules import NEVER, Rule
from onemachine.problem.setups import NO_TABLE, kinds_of
from onemachine.problem.terms import Terms


def neighbourhood(run: Run, shop: Shop, terms: Terms) -> Neighbourhood:
    n, data, nothing = run.jobs.n, run.data, np.empty(0, np.int64)
    setups = data.work.setups
    if Rule.CHANGEOVERS in data.in_force:  # Then setups alone make the batches.
        setups = setups._replace(forbidden=None)
    one, kind = kinds_of(setups, terms.links)
    is_ordered = data.order_matters or terms.links is not None
    has_table = len(data.work.setups.table) > 0 or terms.links is not None
    has_due_dates = (terms.late + terms.early + terms.flag).any()
    traits = Traits(
        due_dates=bool(has_due_dates or (shop.job[:, LATEST] < NEVER).any()),
        families=is_ordered and len(one) < n,
        own_setups=is_ordered and has_table and len(one) * TUNING.jobs_in_a_family > n,
        unpausable=float(np.mean(data.work.unpausable_length > 0)),
        rejection=bool((shop.job[:, REJECT] != MUST_RUN).any()),
        waits=terms.rewards_waiting,
        lags=Rule.LAGS in data.in_force,
        old_order=data.moves is not None,
    )
    moves = [move for move, supports in SUPPORTS.items() for _ in range(supports(traits))]
    rank = data.moves.rank.astype(np.int64) if data.moves else nothing
    return Neighbourhood(
        np.array(moves),
        kind if traits.families else nothing,
        *(_links(run, terms) if traits.own_setups else (NO_TABLE, np.empty((0, 0)))),
        rank,
        np.argsort(rank)[np.count_nonzero(rank == NEW) :],
    )


def _links(run: Run, terms: Terms) -> tuple[Ints, Floats]:
    """Return `near` and `links`. A successor is near if it seldom takes a much shorter setup."""
    jobs = np.arange(run.jobs.n)
    links = np.zeros((len(jobs) + 1, len(jobs) + 1))
    for setups in filter(None, (run.data.work.setups, terms.links)):
        links[:, :-1] += (entries := setups.among(jobs)) / (entries.mean() + 1)
    links[:, :-1] += (links.max() + 1) * run.data.work.setups.forbidden_among(jobs)
    distance = links[:, :-1].copy()
    distance[jobs, jobs] = distance[tuple(run.jobs.arcs.T[::-1])] = np.inf
    distance -= distance[:-1].min(axis=0).clip(max=1e9)
    return np.argsort(distance, axis=1, kind="stable")[:, : TUNING.near_jobs].copy(), links
