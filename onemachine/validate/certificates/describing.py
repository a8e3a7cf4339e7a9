"""An instance as a certificate holds it, and the check that a certificate holds these jobs."""

from math import inf
from typing import Any

import numpy as np

from onemachine.problem.errors import InputError
from onemachine.problem.fields import MUST_RUN
from onemachine.problem.instance import Instance, integers
from onemachine.problem.integers import Integers
from onemachine.problem.numbers import Ints
from onemachine.problem.rules import NEVER, SHOP_RULES, WAITS, Rule
from onemachine.problem.setups import features_of
from onemachine.validate.certificates import verifier
from onemachine.validate.certificates.verifier import CertificateError

RULES = (*SHOP_RULES, *WAITS, Rule.FORBIDDEN)
# The same changeovers can be split into these in many ways.
SETUP_KEYS = ("setup", "kind", "changeovers", "changeover_costs")


def described(instance: Instance, objective: str) -> dict[str, Any]:
    """Return the jobs in scaled integers, with only what can matter to this objective."""
    data, parts = integers(instance), verifier.factors_of(objective)
    found = _without_hours(data, parts) | _setups(data, "changeover-cost" in parts)
    if Rule.BREAKS in data.in_force:  # Weekly shifts never end. Those up to the horizon will do.
        until, needed = data.jobs.start - 1, data.horizon
        while until < needed:
            found["breaks"] = _breaks(data, until := needed + (needed - data.jobs.start) // 4)
            needed = _horizon(found)
    return found


def require_same_jobs(instance: Instance, certificate: Any) -> None:
    """For a certificate that the verifier has accepted."""
    data, parts = integers(instance), verifier.factors_of(certificate["objective"])
    if (rule := data.unhonoured(RULES)) is not None:
        raise CertificateError(f"the certificate is for other jobs: it knows nothing of {rule}")
    ours = _without_hours(data, parts)
    theirs = {"deadline": [None] * len(instance)} | certificate["instance"]
    if certificate["version"] < 3:  # They give a job with no due date one that cannot matter.
        ours["due"] = data.jobs.d.tolist()
    for key in (key for key in ours | theirs if key not in (*SETUP_KEYS, "breaks")):
        _require_same(key, ours.get(key), theirs.get(key))
    jobs = verifier.Jobs(theirs)
    until = jobs.real(jobs.horizon)
    listed = [row for row in theirs.get("breaks", []) if row[0] <= until]
    try:
        breaks = _breaks(data, until)
    except InputError:  # Its horizon is later than weekly shifts can be laid out.
        breaks = None
    _require_same("breaks", breaks, listed)
    _require_same_setups(data, jobs, "changeover-cost" in parts)


def _require_same(key: str, ours: Any, theirs: Any) -> None:
    if ours != theirs:
        raise CertificateError(f"the certificate is for other jobs: they differ in {key}")


def _horizon(found: dict[str, Any]) -> int:
    jobs = verifier.Jobs(found)
    return jobs.real(jobs.horizon)


def _breaks(data: Integers, until: int) -> list[list[int]]:
    stops = [] if data.rules is None else data.rules.machine.stops(until).tolist()
    return [row for row in stops if row[0] <= until]


def _listed(values: Ints, blank: Any) -> list[int | None]:
    return [None if none else value for value, none in zip(values.tolist(), blank)]


def _without_hours(data: Integers, parts: Any) -> dict[str, Any]:
    """Return all but the breaks and the setups."""
    jobs, rules, in_force = data.jobs, data.rules, data.in_force
    undated = np.zeros(jobs.n, bool) if data.undated is None else data.undated
    deadline = np.full(jobs.n, NEVER) if rules is None else rules.last_end
    found: dict[str, Any] = {
        "release": data.release.tolist(),
        "processing": jobs.p.tolist(),
        "due": _listed(jobs.d, undated),
        "deadline": _listed(deadline, deadline == NEVER),
        "weight": jobs.w.tolist(),
        "precedences": jobs.arcs.tolist(),
        "start": jobs.start,
        "time_scale": data.time_scale,
        "weight_scale": data.weight_scale,
    }
    if Rule.LAGS in in_force:
        found["lags"] = data.lags.tolist()
    if Rule.WAITING_SETUPS in in_force:
        found["setup_after_release"] = 1
    if rules is not None and Rule.FIXED_STARTS in in_force:
        found["fixed_start"] = _listed(rules.fixed_start, rules.fixed_start == NEVER)
    if rules is not None and Rule.UNPAUSABLE in in_force:
        found["pausable"] = rules.pausable.astype(int).tolist()
    if "earliness-tardiness" in parts:
        found["earliness_weight"] = data.earliness_weights().tolist()
    if "rejection-cost" in parts and data.rejection is not None:
        found["rejection_cost"] = _listed(data.rejection, data.rejection == MUST_RUN)
    return found


def _setups(data: Integers, with_costs: bool) -> dict[str, Any]:
    """Split the setups into each job's least, and the rest by kinds of jobs that are alike."""
    setups, costs = data.work.setups, data.costs.grouped() if with_costs and data.costs else None
    least = setups.range()[0]
    found: dict[str, Any] = {"setup": least.tolist()} if least.any() else {}
    if costs is None and not data.order_matters:
        return found
    features = np.column_stack((features_of(setups, costs), least))
    _, one, kind, size = np.unique(
        features, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    verifier.at_most(len(one) ** 2, verifier.MOST_CELLS, "changeovers")
    never = np.vstack((np.diag(size == 1), size < 0))  # No job follows itself.
    never |= setups.forbidden_among(one)
    rest = setups.among(one) - least[one]
    found |= {"kind": kind.reshape(-1).tolist(), "changeovers": list(map(_listed, rest, never))}
    return found | ({"changeover_costs": costs.among(one).clip(0).tolist()} if costs else {})


def _require_same_setups(data: Integers, jobs: verifier.Jobs, with_costs: bool) -> None:
    """Compare every pair of jobs, by the rule as it was given and not by its kinds."""
    setups = data.work.setups if data.rules is None else data.rules.setups
    costs, every, kind = data.costs if with_costs else None, np.arange(jobs.n), np.array(jobs.kind)
    by_order = costs is not None or data.order_matters or jobs.gap != [[0], [0]]
    for before in (None, *range(jobs.n * by_order)):
        row, others = jobs.kinds if before is None else jobs.kind[before], every != before
        times = np.array(jobs.gap[row], object)[kind] + np.array(jobs.setup, object)
        prices = np.array(jobs.price[row], object)[kind]
        for key, rule, theirs in (("setups", setups, times), ("changeover costs", costs, prices)):
            ours = 0 * every
            if rule is not None:
                ours = rule.first if before is None else rule.between(np.array(before), every)
            if rule is not None and (forbidden := rule.forbidden):
                barred = forbidden.first if before is None else forbidden.between(before, every)
                ours = np.where(barred, inf, ours.astype(object))
            _require_same(key, ours[others].tolist(), theirs[others].tolist())
    if not by_order:
        _require_same("changeover costs", [[0], [0]], jobs.price)
