"""Seeded rules of a shop, in every combination, for jobs that are drawn already."""

from datetime import datetime, timedelta
from itertools import product
from random import Random
from typing import Any

from onemachine.problem.calendar import Calendar
from onemachine.problem.fields import TABLES
from onemachine.validate.sampling.drafts import Draft, labels_of

MONDAY = datetime(2027, 3, 1)
# In hours, so that a few small jobs span several shifts.
WEEKS = (
    "Mon-Fri 06:00-14:00",
    "Mon-Fri 22:00-06:00",
    "Mon-Sat 06:00-10:00, 11:00-20:00",
    "Mon-Sun 00:00-12:00, 12:00-21:00; Sun 21:00-24:00",
    "Tue 08:00-17:00; Thu-Mon 20:00-07:00",
)


def with_rules(rng: Random, jobs: Draft, *, changeovers: bool = True, shifts: bool = True) -> Draft:
    """Add each kind of rule with even chances. The result may be infeasible, or even refused."""
    draft = dict(jobs)
    if rng.random() < 0.7:
        draft |= _setups(rng, len(draft["processing"]), changeovers)
    setups = rng.choice((1, 3)) * len(draft["processing"]) * ("setup" in draft or "family" in draft)
    span = sum(draft["processing"]) + setups
    if rng.random() < 0.6:
        draft |= _hours(rng, draft, span, shifts)
        span *= 3 if "shifts" in draft else 2 if rng.random() < 0.5 else 1
        if rng.random() < 0.5:
            draft["pausable"] = [rng.random() < 0.6 for _ in draft["processing"]]
    ready = [max(release, draft["start"]) for release in draft["release"]]
    if rng.random() < 0.5 or len(draft) == len(jobs):
        share, slack = rng.choice((0.2, 0.5, 1)), int(span * rng.choice((0.6, 1, 1.5)))
        draft["deadline"] = [
            r + p + rng.randint(slack // 3 - 1, slack) if rng.random() < share else None
            for r, p in zip(ready, draft["processing"])
        ]
    if rng.random() < 0.25:
        pinned = rng.sample(range(len(ready)), min(rng.choice((1, 1, 2)), len(ready)))
        draft["fixed_start"] = [
            r + rng.randint(-1, span // 2) if job in pinned else None for job, r in enumerate(ready)
        ]
    return draft


def with_lateness_rules(rng: Random, jobs: Draft) -> Draft:
    """Add only rules under which the lateness engine works as it does without them."""
    draft = with_rules(rng, jobs, changeovers=False)
    return {field: x for field, x in draft.items() if field not in ("pausable", "fixed_start")}


def _setups(rng: Random, n: int, changeovers: bool) -> Draft:
    """Times are drawn apart from each other, so that a detour is often shorter than a step."""
    times = rng.choice(((0, 1), (0, 1, 2, 5, 12), (1, 2, 3), (0, 0, 9)))
    own = {"setup": rng.choices(times, k=n)}
    form = (
        rng.choice(("own", "own", "family", "table", "table", "matrix")) if changeovers else "own"
    )
    if form == "own":
        return own
    if form == "matrix":
        matrix = {"changeovers": [rng.choices(times, k=n) for _ in range(n)]}
        return matrix | (own if rng.random() < 0.5 else {})
    labels = "ABCD"[: rng.randint(2, 4)]
    setups: Draft = {"family": rng.choices(labels, k=n)}
    if rng.random() < 0.5:
        setups["loaded"] = rng.choice(setups["family"])
    falls_back = form == "family" or rng.random() < 0.4
    if form == "table":
        setups["changeovers"] = {
            (a, b): rng.choice(times)
            for a in labels
            for b in labels
            if rng.random() < (0.3 if a == b else 0.7 if falls_back else 1)
        }
    return setups | (own if falls_back else {})


def _hours(rng: Random, draft: Draft, span: int, shifts: bool) -> Draft:
    """Breaks often touch a release or an end, where a job of no length is easily misplaced."""
    edges = [r + p * rng.randint(0, 1) for r, p in zip(draft["release"], draft["processing"])]
    last = max(edges) + span
    begins = [
        rng.choice(edges) if rng.random() < 0.4 else rng.randint(min(edges) - 2, last)
        for _ in range(rng.randint(1, 3 + len(edges) // 2))
    ]
    breaks = {"breaks": [(begin, begin + rng.choice((1, 1, 2, 4, 9))) for begin in begins]}
    if not shifts or rng.random() < 0.7:
        return breaks
    calendar = Calendar(MONDAY + timedelta(hours=rng.randrange(7 * 24)), "hours")
    hours: Draft = {"calendar": calendar, "shifts": rng.choice(WEEKS)}
    if rng.random() < 0.3:  # Dated shifts, which may run out.
        hours["shifts"] = [(x, x + rng.randint(8, 12)) for x in range(0, last + span // 2 + 1, 12)]
    return hours | (breaks if rng.random() < 0.3 else {})


def with_forbidden(rng: Random, jobs: Draft) -> Draft:
    """Forbid some pairs of families, or of jobs. A family may be barred from following itself."""
    draft, n = dict(jobs), len(jobs["processing"])
    has_labels = draft.keys() & {"family", "changeovers", "changeover_costs"}
    if not has_labels and rng.random() < 0.5:
        draft["family"] = rng.choices("ABCD"[: rng.randint(2, 4)], k=n)
        draft |= {"loaded": rng.choice("ABE")} if rng.random() < 0.5 else {}
    labels, share = sorted({*labels_of(draft)}), rng.choice((0.1, 0.2, 0.3, 0.5))
    pairs = list(product(dict.fromkeys([*labels, draft.get("loaded", labels[0])]), labels))
    found = [(a, b) for a, b in pairs if rng.random() < share / (1 + (a == b))]
    draft["forbidden"] = found or [rng.choice(pairs)]
    for field in TABLES:  # Such a pair needs no entry.
        if isinstance(table := draft.get(field), dict) and rng.random() < 0.5:
            draft[field] = {pair: x for pair, x in table.items() if pair not in found} or table
    return draft


def with_order_rules(rng: Random, jobs: Draft, objective: str) -> Draft:
    """Add lags, waiting setups, and the costs that an objective names."""
    draft, n = dict(jobs), len(jobs["processing"])
    if rng.random() < 0.7:
        draft["setup_after_release"] = True
    if rng.random() < 0.5 and n > 1:
        if not draft["precedences"]:
            order = rng.sample(range(n), n)
            pairs = (sorted(rng.sample(range(n), 2)) for _ in range(rng.randint(1, n)))
            draft["precedences"] = [(order[a], order[b]) for a, b in pairs]
        lags = rng.choice(((0, 1), (1, 2, 5), (0, 3, 8, 20)))
        draft["precedences"] = [(a, b, rng.choice(lags)) for a, b in draft["precedences"]]
    if "rejection-cost" in objective:
        costs: Any = rng.choice(((0, 1, 2), (None, 3, 10, 40), (None, None, 0, 25), (5, 30, 200)))
        draft["rejection_cost"] = rng.sample([costs[-1], *rng.choices(costs, k=n - 1)], n)
    if "changeover-cost" in objective:
        costs = rng.choice(((0, 1), (0, 2, 5, 30), (7, 8, 9)))
        if "family" not in draft and ("changeovers" in draft or rng.random() < 0.5):
            return draft | {"changeover_costs": [rng.choices(costs, k=n) for _ in range(n)]}
        labels = sorted({*draft.setdefault("family", rng.choices("ABC", k=n))})
        given = ((a, b) for a in labels for b in labels if a != b or rng.random() < 0.3)
        draft["changeover_costs"] = {pair: rng.choice(costs) for pair in given} or {
            (labels[0],) * 2: 0
        }
    return draft
