"""Seeded instances and schedule arithmetic that owe nothing to the package's algorithms."""

import importlib
import json
import pkgutil
import random
import sys
from pathlib import Path

import onemachine as om
from onemachine.engines.shop.labels import LabelSearch
from onemachine.engines.shop.sums import Sum

# A time limit that no machine reaches. It only turns a hang into a failure.
PATIENCE = 600


def random_instance(
    seed, *, jobs=(1, 7), equal=False, precedences=False, zeros=True, start=True, scale=1
):
    """A small instance with ties, zero lengths and weights, and negative due dates."""
    rng = random.Random(seed)
    n = rng.randint(*jobs)
    longest = rng.choice([1, 2, 4, 9, 30])
    least = 0 if zeros and rng.random() < 0.4 else 1
    p = [rng.randint(1, longest)] * n if equal else [rng.randint(least, longest) for _ in range(n)]
    spread = int(sum(p) * rng.choice([0, 0.3, 0.6, 1, 1.5]))
    r = [rng.randint(0, spread) for _ in range(n)]
    if rng.random() < 0.5:
        d = [a + b + rng.randint(0, 2 * longest) for a, b in zip(r, p)]
    else:
        d = [rng.randint(-longest, sum(p) + 1) for _ in range(n)]
    heaviest = rng.choice([1, 3, 20])
    rank = rng.sample(range(n), n)
    density = rng.choice([0.5, 1, 2]) / n if precedences else 0
    arcs = [(a, b) for i, a in enumerate(rank) for b in rank[i + 1 :] if rng.random() < density]
    return om.Instance(
        processing=[x * scale for x in p],
        release=[x * scale for x in r],
        due=[x * scale for x in d],
        weight=[rng.randint(least, heaviest) for _ in range(n)],
        precedences=arcs,
        start=rng.choice([0, 0, 0, 3, -2]) * scale if start else 0,
    )


def with_costs(jobs, objective, seed=0):
    """Add the costs that an objective needs."""
    rng, n = random.Random(seed), len(jobs)
    if "rejection-cost" in objective:
        # The first job is mostly rejected, and so its successors must be allowed to be.
        costs = [3, *rng.choices((9 if len(jobs.precedences) else None, 0, 5, 40), k=n - 1)]
        return jobs.replace(rejection_cost=costs, deadline=[jobs.release[0] + 2, *[None] * (n - 1)])
    if "changeover-cost" in objective:
        return jobs.replace(changeover_costs=[rng.choices((0, 1, 7), k=n) for _ in range(n)])
    return jobs


def random_shop(seed, *, jobs=(3, 7), changeovers=True, precedences=True):
    """A small instance with some of a shop's rules. Its setups break the triangle inequality."""
    rng = random.Random(seed)
    plain = random_instance(seed, jobs=jobs, precedences=precedences and seed % 3 == 0)
    n, span = len(plain), int(2 * plain.processing.sum() + plain.release.max()) + 20

    def each(*choices):
        return [rng.choice(choices) for _ in range(n)]

    edges = sorted(rng.sample(range(span), 8))
    rules = {
        "breaks": list(zip(edges[::2], edges[1::2])),
        "pausable": each(True, False),
        "setup": each(0, 1, 4),
        "deadline": [rng.choice([None, None, rng.randrange(span), span]) for _ in range(n)],
        "fixed_start": [edges[1]] + [None] * (n - 1),
    }
    if changeovers:
        rules |= {"family": each("a", "b", "c"), "changeovers": [each(0, 1, 9) for _ in range(n)]}
    rules = {
        name: rule
        for name, rule in rules.items()
        if rng.random() < 0.25 + 0.35 * (name != "fixed_start")
    }
    fields = ("processing", "release", "due", "weight", "precedences", "start")
    return om.Instance(**{name: getattr(plain, name) for name in fields}, **rules)


def cases(name):
    """The cases of a JSON Lines file in this folder."""
    return list(map(json.loads, (Path(__file__).parent / f"{name}.jsonl").read_text().splitlines()))


def with_heavy_job(instance, seed):
    """One job gets a weight near the limit, and a due date that every early schedule meets."""
    due, weight, job = instance.due.tolist(), instance.weight.tolist(), seed % len(instance)
    due[job] = max(instance.release.max(), instance.start) + instance.processing.sum()
    weight[job] = 2**60 - seed
    kept = {name: getattr(instance, name) for name in ("release", "precedences", "start")}
    return om.Instance(processing=instance.processing, due=due, weight=weight, **kept)


def ends(instance, order):
    """Each job's completion time in the early schedule of an order."""
    r, p = instance.release.tolist(), instance.processing.tolist()
    time, end = instance.start, [None] * len(p)
    for job in order:
        time = end[job] = max(time, r[job]) + p[job]
    return end


def optimum(instance, objective="max-lateness", **arguments):
    """The optimum by brute force."""
    return om.solve(instance, objective, "brute-force", **arguments).value


def rpd(r, p, d, **others):
    return om.Instance(release=r, processing=p, due=d, **others)


def assert_exact(instance, objective, method, expected=None, **arguments):
    """The method proves the expected value, by default that of brute force."""
    result = om.solve(instance, objective, method, **arguments)
    expected = optimum(instance, objective) if expected is None else expected
    assert (result.status, result.value, result.bound) == ("optimal", expected, expected), instance
    return result


def pairs(front):
    return [(point.makespan, point.max_lateness) for point in front]


def label_search(run):
    goal = Sum(run)
    return LabelSearch(run, goal.pairs, goal.terms, goal.stride)


def leave_out(monkeypatch, owner, *names):
    """Make these steps of an engine do nothing."""
    for name in names:
        monkeypatch.setattr(owner, name, lambda *_, **__: iter(()))


def tune(monkeypatch, engine, **changes):
    """Change an engine's tuning in every module that reads it. "" is the tuning that all share."""
    package = f"onemachine.engines.{engine}".rstrip(".")
    old = importlib.import_module(f"{package}.tuning").TUNING
    for found in pkgutil.walk_packages(om.engines.__path__, "onemachine.engines."):
        importlib.import_module(found.name)
    new = old._replace(**changes)
    for name, module in list(sys.modules.items()):
        if name.startswith("onemachine.engines") and getattr(module, "TUNING", None) is old:
            monkeypatch.setattr(module, "TUNING", new)
