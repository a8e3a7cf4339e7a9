"""What `validate` and `check_claim` draw: the kinds of instance, and how each is checked."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import accumulate
from numbers import Integral
from random import Random
from typing import Any, NamedTuple

from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance
from onemachine.problem.objectives import OBJECTIVES, MaxPenalty
from onemachine.validate.crosscheck.agreement import Regime, check_arguments
from onemachine.validate.sampling.drafts import Draft, build
from onemachine.validate.sampling.goal_samples import (
    ALL_GOALS,
    GOALS,
    ORDERS,
    THEN,
    group_of,
    spelled_out,
)
from onemachine.validate.sampling.limit_samples import near_a_limit, with_heavy_job
from onemachine.validate.sampling.samples import (
    SHARES,
    STARTS,
    SUMS,
    Case,
    case_for,
    mixed_case,
    sample,
    sample_draft,
    shaped_draft,
)
from onemachine.validate.sampling.shop_samples import (
    with_forbidden,
    with_lateness_rules,
    with_order_rules,
    with_rules,
)

MINIMISED = {name: share for name, share in SHARES.items() if not name.startswith("worst")}
SHOP = MINIMISED | {"total-setup": 2}
# Their methods are those of the weighted objectives, so most kinds draw them only if asked to.
UNWEIGHTED = {"total-completion": 0, "late-jobs": 0}
NAMED = {name: share for name, share in SHARES.items() if name != MaxPenalty.name}
LATENESS = {"max-lateness": 4, "makespan": 1, "max-weighted-tardiness": 1}

WITH_ORDERS = {ORDERS: 40, "rejection-cost": 1, "changeover-cost": 1}
# Given a time limit, it may use all of it.
ANYTIME = ("local-search",)
MODELS = ("cp-sat", "milp", "time-indexed")
# Their work grows so fast that they would finish few draws of more than seven jobs.
EXHAUSTIVE = ("brute-force", "milp", "subset-assignment", "almost-agreeable", "kernel-bnb")
SEARCHES = ("dual-bnb", "start-bnb", "time-indexed", "cp-sat")
# Little memory keeps the grids of long horizons coarse, and so quick.
SMALL_MEMORY = 2 * 10**6
# Of the draws that may have any rule. Most reference models refuse forbidden successions.
FORBIDDEN_SHARE = 0.2


class Kind(NamedTuple):
    """A kind of draw. `sizes` and `objectives` give each its share."""

    name: str
    share: float
    sizes: dict[int, float]
    objectives: dict[str, int]
    draft: Callable[[Random, int, str], Draft]
    regime: Regime


def _plain(rng: Random, n: int, objective: str) -> Draft:
    draft = shaped_draft(rng, n, objective)
    if objective == "worst-min-lateness":  # With precedences, only slow methods take it.
        return draft if n in SMALL else draft | {"precedences": []}
    if rng.random() < 0.2:
        dated = rng.randrange(n)
        due = enumerate(draft["due"])
        draft["due"] = [x if job == dated or rng.random() < 0.6 else None for job, x in due]
    return draft


def _shop(rng: Random, n: int, objective: str) -> Draft:
    return with_rules(rng, _plain(rng, n, objective))


def _limit(rng: Random, n: int, objective: str) -> Draft:
    return near_a_limit(rng, _plain(rng, n, objective), OBJECTIVES[objective].weighted)


def _shop_limit(rng: Random, n: int, objective: str) -> Draft:
    draft = with_rules(rng, _plain(rng, n, objective), shifts=False)
    return near_a_limit(rng, draft, OBJECTIVES[objective].weighted)


def _large_shop(rng: Random, n: int, objective: str) -> Draft:
    return with_lateness_rules(rng, _plain(rng, n, objective))


def _goals(rng: Random, n: int, objective: str) -> Draft:
    draft = rng.choice((_plain, _shop, _shop))(rng, n, objective)
    if rng.random() < 0.4:  # With time to spare, there are more ties and more waits.
        draft["due"] = [x and x + rng.randint(0, 15) for x in draft["due"]]
    return draft | {"earliness_weight": rng.choices((0, 1, 1, 2, 7), k=n)}


def _orders(rng: Random, n: int, objective: str) -> Draft:
    draft = with_order_rules(rng, _goals(rng, n, objective), objective)
    # The oracle for stages takes no lags where waiting can pay.
    if THEN in objective and re.search(r"\bet\b|sum-penalty", objective):
        draft["precedences"] = [arc[:2] for arc in draft["precedences"]]
    return draft


def _heavy_job(rng: Random, n: int, objective: str) -> Draft:
    return with_heavy_job(rng, shaped_draft(rng, n, objective, linked=0.8))


def _textbook(rng: Random, n: int, objective: str) -> Draft:
    """Equal releases, or unit lengths; and often equal weights, a forest or deadlines."""
    draft = sample_draft(rng, n, equal_lengths=False, precedences=False, edge_cases=True)
    release = rng.choice(STARTS)
    draft |= {"precedences": [], "start": rng.choice(STARTS), "release": [release] * n}
    if rng.random() < 0.5:
        draft["weight"] = [rng.randint(1, 3)] * n
    if objective == "weighted-tardiness" and rng.random() < 0.4:
        draft["due"] = [release + p - rng.randint(0, 3) for p in draft["processing"]]
    shape = rng.choice(("plain", "plain", "forest", "deadlines", "unit"))
    order = rng.sample(range(n), n)
    if shape == "forest":
        step = rng.choice((1, -1))
        arcs = ((rng.choice(order[:k]), order[k])[::step] for k in range(1, n))
        draft["precedences"] = [arc for arc in arcs if rng.random() < 0.7]
    elif shape == "deadlines":
        ends = accumulate(draft["processing"][job] for job in order)
        latest = {job: max(release, draft["start"]) + end for job, end in zip(order, ends)}
        draft["deadline"] = [latest[job] + rng.choice((0, 3, 20, 99)) for job in range(n)]
    elif shape == "unit":
        draft |= {"processing": [1] * n, "release": rng.choices(range(n // 2), k=n)}
        draft["due"] = [x + rng.randint(0, 4) for x in draft["release"]]
    return draft


def _falling(first: int, last: int, ratio: float) -> dict[int, float]:
    return {n: ratio ** (n - first) for n in range(first, last + 1)}


SMALL = dict(zip(range(2, 8), (1.0, 2, 4, 4, 3, 1)))
DEEP = Regime(left_out=EXHAUSTIVE, brief=SEARCHES + ANYTIME, shortcuts=False)
NEAR_LIMITS = Regime(brief=MODELS + ANYTIME, memory_limit=SMALL_MEMORY, shortcuts=False, cbc=True)
RELATED = Regime(only=("hybrid", "schrage", "look-ahead", "preemptive", "dual"), related=True)
OWN = ("hybrid", "brute-force", "set-table", "lagrangian")
WITHOUT_MODELS = Regime(only=OWN)
WITH_MODELS = Regime(only=(*OWN, "cp-sat", "time-indexed", "lp"))
CLASSICS: tuple[str, ...] = ("smith", "horn", "smith-backward", "unit-lengths", "decomposition")
CLASSICS += ("moore-hodgson", "lawler-moore")
BY_THE_BOOK = Regime(only=("hybrid", "set-table", "subset-dp", *CLASSICS))

# fmt: off
KINDS = (
    Kind("small", 18, SMALL, SHARES | UNWEIGHTED, _plain, Regime()),
    Kind("goal models", 4, _falling(2, 5, 0.8), GOALS, _goals, WITH_MODELS),
    Kind("medium", 11, _falling(8, 16, 0.75), SHARES, _plain, DEEP),
    Kind("limit", 10, _falling(3, 6, 1), NAMED, _limit, NEAR_LIMITS),
    Kind("heavy job", 3, _falling(6, 13, 0.9), {"weighted-tardiness": 8, "weighted-late-jobs": 1,
         "max-weighted-tardiness": 1}, _heavy_job, DEEP),
    Kind("large", 3, _falling(17, 200, 0.99), LATENESS, _plain, RELATED),
    Kind("large sum", 1, _falling(17, 30, 0.9), dict.fromkeys((*SUMS, "weighted-late-jobs"), 1),
         _plain, RELATED),
    Kind("large shop", 2, _falling(17, 200, 0.98), LATENESS, _large_shop, RELATED),
    Kind("goals", 9, _falling(2, 7, 0.9), GOALS, _goals, WITHOUT_MODELS),
    Kind("small shop", 25, SMALL, SHOP | UNWEIGHTED, _shop, Regime(brief=ANYTIME)),
    Kind("medium shop", 10, _falling(8, 12, 0.7), SHOP, _shop, DEEP),
    Kind("shop limit", 4, _falling(3, 6, 1), {k: v for k, v in SHOP.items() if k in OBJECTIVES},
         _shop_limit, NEAR_LIMITS),
    Kind("textbook", 3, _falling(5, 20, 1), dict.fromkeys((*SUMS, *UNWEIGHTED), 1)
         | {"weighted-late-jobs": 2}, _textbook, BY_THE_BOOK),
    Kind("small orders", 14, SMALL, WITH_ORDERS, _orders, Regime(brief=ANYTIME)),
    Kind("medium orders", 3, _falling(8, 12, 0.7), WITH_ORDERS, _orders, DEEP),
)
# fmt: on


class Drawn(NamedTuple):
    kind: str
    case: Case
    regime: Regime


def default_draw(
    seed: int,
    objective: str | None = None,
    jobs: int | None = None,
    forbidden_share: float = FORBIDDEN_SHARE,
) -> Drawn:
    """Draw a kind that has the objective and the size, where they are given, and a case of it."""
    rng = Random(seed)
    if objective == ALL_GOALS:
        (objective,) = rng.choices(list(GOALS), list(GOALS.values()))
    group = objective and group_of(objective)
    kinds = [k for k in KINDS if group in (None, *k.objectives) and jobs in (None, *k.sizes)]
    if not kinds:
        return Drawn("plain", mixed_case(seed, objective, jobs), Regime())
    (kind,) = rng.choices(kinds, [kind.share for kind in kinds])
    name = objective or rng.choices(list(kind.objectives), list(kind.objectives.values()))[0]
    n = jobs or rng.choices(list(kind.sizes), list(kind.sizes.values()))[0]
    regime = kind.regime._replace(shortcuts=kind.regime.shortcuts and rng.random() < 0.5)
    while name == ORDERS or (THEN in name and kind.name == "medium orders"):
        name = spelled_out(rng, ORDERS)
    has_pairs = kind.draft in (_shop, _shop_limit, _goals, _orders)
    has_pairs &= Random(f"pairs {seed}").random() < forbidden_share
    while True:
        draft = kind.draft(rng, n, name)
        draft = with_forbidden(rng, draft) if has_pairs else draft
        decimals = "calendar" not in draft and "limit" not in kind.name and rng.random() < 0.15
        with suppress(InputError):  # Past a limit, or with rules that contradict each other.
            case = case_for(
                rng, build(draft, 10 if decimals else 1, rng.choice((1, 1, 1, 4))), name
            )
            check_arguments(case.instance, case.goal(), case.max_lateness, case.then())
            return Drawn(kind.name, case, regime)


def rising_draws(
    count: Any, jobs: Any, seed: int, kinds: dict[str, bool], shop: bool
) -> Iterable[Instance]:
    """Return the instances of `check_claim`, the smallest first. `kinds` are those of `sample`."""
    for name, value in (("instances", count), ("jobs", jobs)):
        if not isinstance(value, Integral) or value < 1:
            raise InputError(f"{name} must be a whole number, 1 or more, not {value!r}")
    rng = Random(seed)
    # The square root spends few draws on the smallest sizes, which have little variety.
    sizes = (math.ceil(jobs * math.sqrt((k + 1) / count)) for k in range(count))
    return (_valid_shop(rng, n, kinds) if shop else sample(rng, n, **kinds) for n in sizes)


def _valid_shop(rng: Random, n: int, kinds: dict[str, bool]) -> Instance:
    while True:
        with suppress(InputError):  # The rules may contradict each other.
            return build(with_rules(rng, {"start": 0, **sample_draft(rng, n, **kinds)}))
