"""The soundness check of certificates under every rule, against brute force."""

import json
import random
from collections import Counter
from contextlib import suppress

import onemachine as om
from onemachine.control.run import Run
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import integers
from onemachine.validate import certify, certify_bound, verify, verify_bound
from onemachine.validate.certificates import verifier
from onemachine.validate.certificates.certifying import claim_of
from onemachine.validate.certificates.proving import Prover
from onemachine.validate.sampling.drafts import build
from onemachine.validate.sampling.samples import shaped_draft
from onemachine.validate.sampling.shop_samples import with_forbidden, with_order_rules, with_rules
from tests.forgeries import refusal

MAXIMA = ("lmax", "wtmax", "makespan")
SUMS = ("twt", "tt", "twc", "wu", "et", "et", "total-setup", "changeover-cost", "rejection-cost")
SUMS += ("total-completion", "late-jobs")
MUTANTS = 4  # For each step of the prover.


def draw(rng):
    """Return a few jobs under some rules, and an objective."""
    objective = rng.choice([*MAXIMA, *SUMS])
    if rng.random() < 0.5:
        parts = rng.sample([*SUMS, "makespan", "rejection-cost"], rng.randint(1, 3))
        objective = " + ".join(f"{rng.choice((0, 1, 1, 2, 30, 0.3))}*{part}" for part in parts)
    while True:
        n = rng.choice((1, 2, 3, 4, 4, 5, 5, 6))
        draft = with_rules(rng, shaped_draft(rng, n, "weighted-tardiness"))
        draft = with_order_rules(rng, draft, objective)
        draft = with_forbidden(rng, draft) if rng.random() < 0.3 else draft
        draft["earliness_weight"] = rng.choices((0, 1, 1, 2, 7), k=n)
        draft["due"] = [due + rng.choice((0, 0, 9)) for due in draft["due"][:1]] + [
            None if due is None or rng.random() < 0.1 else due + rng.choice((0, 0, 9))
            for due in draft["due"][1:]
        ]
        with suppress(om.InputError):  # The rules may contradict each other.
            scale = 1 if "calendar" in draft else rng.choice((1, 1, 1, 10))
            return build(draft, scale, rng.choice((1, 1, 4))), objective


def runs_of(rng, jobs, objective):
    """Yield runs that each hold some feasible schedule."""
    for _ in range(30):
        run = Run(jobs, find_objective(objective))
        optional = run.objective.optional
        order = [j for j in range(len(jobs)) if optional is None or rng.random() > optional[j] / 4]
        order = run.data.keeping_precedences(rng.sample(order, len(order)) or run.jobs.p[:0])
        if run.admits(order):
            run.offer(order)
            yield run


def mutated(rng, step, start):
    """Change a step "paths" into another that is well formed."""
    _, scale, multipliers, cuts, until = step
    size, span = max(map(abs, multipliers)) + scale, max(until - start, 0) + 2
    spread = size // rng.choice((1, 10, 1000)) + 1
    multipliers = [u + rng.choice((0, rng.randint(-spread, spread))) for u in multipliers]
    for _ in range(rng.choice((0, 1, 4))):
        ends = sorted(start + rng.randint(-1, span) for _ in range(2))
        job, *others = rng.choices(range(len(multipliers)), k=rng.randint(1, 3))
        cuts = [*cuts, [job, *ends, rng.randint(0, spread), *others]]
    return ["paths", scale, multipliers, cuts, rng.choice((until, start + rng.randint(-1, span)))]


def with_mutants(rng, step, start):
    return [[step], *([mutated(rng, step, start)] for _ in range(MUTANTS))] if step else []


def examine(seed):
    """Check one instance, and count what was checked."""
    jobs, objective = draw(rng := random.Random(seed))
    best = om.solve(jobs, objective, "brute-force")
    true = json.loads(json.dumps(certify(jobs, best)))
    assert verify(jobs, true, objective) == best.value, seed
    counts = Counter(["infeasible" if best.value is None else "optimal", *integers(jobs).in_force])
    run = Run(jobs, find_objective(objective))
    run.begin_from(best)
    described, start = true["instance"], true["instance"]["start"]
    # Few jobs need no multipliers, but any must do.
    steps = with_mutants(rng, Prover(run, described).step(true["value"]), start)
    for proof in steps[:2]:
        assert verify(jobs, true | {"proof": proof}) == best.value, seed
    if best.value is None:
        return counts
    worse = {x.value: x for x in runs_of(rng, jobs, objective) if x.value > run.value}
    claims = [(Run(jobs, run.objective), {})]  # That there is no schedule.
    if worse:
        nearest = worse[min(worse)]
        claims += [(nearest, {}), (nearest, {"bound": true["value"] + 1})]
        value = nearest.to_user(nearest.value)
        result = om.Result(
            jobs, best.objective, "", om.Status.FEASIBLE, value, best.value, nearest.schedule(), 0
        )
        bound, proved = verify_bound(jobs, certify_bound(jobs, result), objective)
        assert (bound, proved) == (best.value, value), seed
    for other, more in claims:
        false, prover = claim_of(other, described) | more, Prover(other, described)
        aimed = [prover.step(false.get("bound", false["value"])), prover.bare_step()]
        proofs = [true["proof"], *steps[:1], *with_mutants(rng, aimed[0], start), [aimed[1]]]
        for proof in proofs:
            reason = refusal(verifier.check_bound, false | {"proof": proof})
            assert reason and not reason.startswith("the order"), (seed, false, proof)
        counts.update(forged=len(proofs), aimed=sum(map(bool, aimed)))
    return counts
