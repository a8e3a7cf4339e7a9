"""The soundness check of certificates with no rule of a shop: true claims verify, false ones never.

The values come from trying every order here, in the whole numbers that were drawn.
"""

import copy
import json
import random
from collections import Counter, defaultdict
from fractions import Fraction
from itertools import permutations

import onemachine as om
from onemachine.control.run import Run
from onemachine.engines.proofs import sums
from onemachine.problem.goals import find_objective
from onemachine.validate import CertificateError, certify, verify
from onemachine.validate.certificates import verifier

OBJECTIVES = (
    *("weighted-tardiness", "weighted-tardiness", "total-tardiness"),
    *("weighted-completion", "max-lateness"),
)
MUTANTS = 6


def draw(rng, objective):
    """Return whole data with ties, zeros, negative times, deadlines and missing due dates."""
    n, longest = rng.choice([1, 2, 3, 4, 4, 5, 5, 6, 6]), rng.choice([1, 2, 3, 5, 12])
    least, origin = int(rng.random() < 0.6), rng.choice([0, 0, 0, 4, -9])
    p = [rng.randint(least, longest) for _ in range(n)] if rng.random() < 0.85 else [longest] * n
    spread = int(sum(p) * rng.choice([0, 0.3, 0.7, 1.3]))
    r = [origin + rng.randint(0, spread) for _ in range(n)]
    due = [origin + rng.randint(-longest, sum(p)) for _ in range(n)]
    share, slack = rng.choice([0, 0, 0.4, 1]), rng.choice([longest, sum(p), 2 * sum(p)])
    lightest, heaviest = int(rng.random() < 0.6), rng.choice([1, 2, 9])
    arcs = [(a, b) for a in range(n) for b in range(a) if rng.random() < 0.1]
    return {
        "processing": p,
        "release": r,
        "due": due[:1] + [None if rng.random() < 0.1 else d for d in due[1:]],
        "deadline": [
            a + b + rng.randint(-(rng.random() < 0.1), slack) if rng.random() < share else None
            for a, b in zip(r, p)
        ],
        "weight": [rng.randint(lightest, heaviest) for _ in range(n)],
        "precedences": arcs if objective == "max-lateness" else [],
        "start": origin + rng.choice([0, 0, 1, -2]),
    }


def value_of(data, objective, order):
    """Return an order's value, or None if it breaks a rule."""
    if any(order.index(a) > order.index(b) for a, b in data["precedences"]):
        return None
    time, costs = data["start"], []
    for job in order:
        time = max(time, data["release"][job]) + data["processing"][job]
        due, deadline, weight = data["due"][job], data["deadline"][job], data["weight"][job]
        if deadline is not None and time > deadline:
            return None
        if objective == "weighted-completion":
            costs.append(weight * time)
        elif due is not None and objective == "max-lateness":
            costs.append(time - due)
        elif due is not None:
            costs.append(max(time - due, 0) * (1 if objective == "total-tardiness" else weight))
    return max(costs) if objective == "max-lateness" else sum(costs)


def as_instance(data, unit):
    times = {
        key: [None if x is None else float(x * unit) for x in data[key]]
        for key in ("processing", "release", "due", "deadline")
    }
    return om.Instance(**data | times | {"start": float(data["start"] * unit)})


def claim(jobs, objective, order):
    """Return a result that calls an order optimal, or with none, the jobs infeasible."""
    if order is None:
        return om.Result(jobs, objective, "claim", om.Status.INFEASIBLE, None, None, None, 0)
    schedule = om.Schedule.from_order(jobs, order)
    value = schedule.value(objective)
    return om.Result(jobs, objective, "claim", om.Status.OPTIMAL, value, value, schedule, 0)


def aimed(jobs, objective, order):
    """Return the steps of a prover that is deaf to the better schedules that it finds."""
    run = Run(jobs, find_objective(objective))
    run.begin_from(order)
    run.offer = run.prove = lambda _: None
    return sums.prove(run)


def mutated(rng, proof):
    proof = copy.deepcopy(proof) or [["bound", 1, []]]
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(proof))
        step, move = proof[at], rng.choice([-3, -1, 1, 3])
        numbers = step[-1] if isinstance(step[-1], list) and rng.random() < 0.8 else step
        places = [k for k, x in enumerate(numbers) if type(x) is int]
        if places and rng.random() < 0.7:
            k = rng.choice(places)
            numbers[k] += move * max(abs(numbers[k]) // rng.choice([3, 100]), 1)
        elif move < 0 and len(proof) > 1:
            del proof[at]
        else:
            proof.insert(at, rng.choice([["pairs"], copy.deepcopy(rng.choice(proof))]))
    return proof


def refusal(call, *arguments):
    """Return why a call was refused, or nothing if it was not."""
    try:
        call(*arguments)
    except CertificateError as error:
        return str(error)
    return ""


def examine(seed):
    """Check one instance, and count what was checked."""
    rng, objective = random.Random(seed), OBJECTIVES[seed % len(OBJECTIVES)]
    data, unit = draw(rng, objective), rng.choice([1, 1, 1, 6, Fraction(1, 10)])
    jobs, orders = as_instance(data, unit), defaultdict(list)
    for order in permutations(range(len(jobs))):
        if (value := value_of(data, objective, order)) is not None:
            orders[value * unit].append(list(order))
    best, *worse = sorted(orders) or [None]
    true = certify(jobs, claim(jobs, objective, None if best is None else rng.choice(orders[best])))
    true = json.loads(json.dumps(true))
    assert verify(jobs, true, objective) == (None if best is None else float(best)), seed
    counts = Counter({"infeasible" if best is None else "optimal": 1})
    if best is None:
        return counts
    is_sum = objective != "max-lateness"
    if is_sum and true["proof"]:  # Most small proofs end before they need this step.
        assert verifier.check(true | {"proof": [["pairs"], *true["proof"]]}) == best, seed
    # The nearest false value is the easiest to prove; None stands for "infeasible".
    for value in dict.fromkeys([*worse[:1], *rng.sample(worse, min(len(worse), 1)), None]):
        order = None if value is None else rng.choice(orders[value])
        assert " not " in refusal(certify, jobs, claim(jobs, objective, order)), seed
        proofs = [true["proof"], []]
        if is_sum and order:
            proofs += [fresh := aimed(jobs, objective, order), [["pairs"], *fresh]]
            counts["aimed"] += 2
        proofs += [
            mutated(rng, rng.choice([p for p in proofs if p] or [[]])) for _ in range(MUTANTS)
        ]
        scaled = None if value is None else int(value * true["instance"]["time_scale"])
        for proof in proofs:
            false = true | {"order": order, "value": scaled, "proof": proof}
            reason = refusal(verifier.check, false)
            assert reason and not reason.startswith("the order"), (seed, false)
        counts["forged"] += len(proofs)
    return counts
