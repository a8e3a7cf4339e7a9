"""Certificates of optimality: `certify` finds a proof, and `verify` hands it to the verifier."""

import json
import os
from typing import Any

from onemachine._table import load
from onemachine.control.conditions import equal_lengths
from onemachine.control.run import DEFAULT_MEMORY_LIMIT, Run, Settings
from onemachine.control.supervise import supervise
from onemachine.io.decoding import decode
from onemachine.io.files import read_bytes
from onemachine.problem.errors import InputError, NotApplicableError
from onemachine.problem.instance import Instance, integers, refuse_rules, require_instance
from onemachine.problem.numbers import as_number
from onemachine.problem.objectives import Objective, find_objective
from onemachine.problem.result import Result
from onemachine.validate.verifier import CertificateError, check

FORMAT, VERSION = "onemachine-certificate", 1


def prover_for(instance: Instance, objective: Objective) -> str:
    """Return the function that proves this objective, or say why there is none."""
    if not len(instance):
        raise InputError("there are no jobs, so there is nothing to certify")
    refuse_rules(instance, "a certificate")
    if objective.name == "max-lateness":
        return "engines.lateness.proof:prove"
    if (
        objective.family == "weighted-tardiness"
        and equal_lengths(integers(instance).jobs)
        and not instance.precedences
    ):
        return "models.time_indexed.proof:prove"
    raise NotApplicableError(
        "certificates are for max-lateness, and for sums of tardiness or completion times with "
        "equal, positive lengths and no precedences; check this instance with `onemachine validate`"
    )


def certify(
    instance: Instance,
    result: Result,
    *,
    time_limit: float | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
) -> dict[str, Any]:
    """Return a result's schedule with a proof that none is better, ready for `json.dump`.

    Raises
    ------
    CertificateError
        If a better schedule turns up, or the time runs out.
    """
    require_instance(instance)
    if not isinstance(result, Result) or result.instance != instance:
        raise InputError("result must be what solve returned for this instance")
    # A MaxPenalty has no entry by name, and no certificate either.
    objective = find_objective(
        "makespan" if result.objective == "max-penalty" else result.objective
    )
    prover = load(prover_for(instance, objective))
    run = Run(instance, objective, Settings(time_limit, memory_limit=memory_limit).checked())
    run.begin_from(result)
    assert run.order is not None
    order, value = run.order.tolist(), run.value
    try:
        proof = supervise(run, prover)
    except NotApplicableError as error:  # Its remedy is another method, and a proof has only one.
        cause = str(error).partition(";")[0]
        raise NotApplicableError(
            f"{cause}; raise the limit, or check this instance with `onemachine validate`"
        ) from None
    if run.interrupted:
        raise KeyboardInterrupt
    if proof is None and run.stopped and run.value == value:
        raise CertificateError("no proof was found in time; raise the time limit")
    if proof is None:
        raise CertificateError(f"the schedule is not optimal: one is better than {result.value}")
    certificate = {"format": FORMAT, "version": VERSION, "objective": objective.name}
    value += objective.offset(run.jobs)
    certificate |= {
        "instance": _described(instance),
        "order": order,
        "value": value,
        "proof": proof,
    }  # type: ignore[dict-item]
    check(certificate)
    return certificate


def _described(instance: Instance) -> dict[str, Any]:
    jobs = integers(instance).jobs
    return {
        "release": integers(instance).release.tolist(),
        "processing": jobs.p.tolist(),
        "due": jobs.d.tolist(),
        "weight": jobs.w.tolist(),
        "precedences": jobs.arcs.tolist(),
        "start": jobs.start,
        "time_scale": integers(instance).time_scale,
        "weight_scale": integers(instance).weight_scale,
    }


def load_certificate(path: str | os.PathLike[str]) -> Any:
    name, data = read_bytes(path)
    try:
        return json.loads(decode(name, data, None))
    except (ValueError, RecursionError):
        raise InputError(
            f"{name} is not JSON; give a file that `onemachine certify` wrote"
        ) from None


def verify(
    instance: Instance,
    certificate: dict[str, Any] | str | os.PathLike[str],
    objective: str | Objective | None = None,
) -> float:
    """Return the optimum that a certificate, or the one at a path, proves for these jobs.

    It is the optimum of the certificate's own objective. Give `objective` to insist on one.

    Raises
    ------
    CertificateError
        If it is for other jobs or another objective, or does not prove its claim.
    """
    require_instance(instance)
    found = (
        load_certificate(certificate) if isinstance(certificate, str | os.PathLike) else certificate
    )
    optimum = check(found)
    require_objective(objective, found)
    require_same_jobs(instance, found)
    return as_number(optimum)


def require_objective(objective: str | Objective | None, certificate: Any) -> None:
    if (
        objective is not None
        and (name := find_objective(objective).name) != certificate["objective"]
    ):
        raise CertificateError(f"the certificate is for {certificate['objective']}, not {name}")


def require_same_jobs(instance: Instance, certificate: Any) -> None:
    for key, value in _described(instance).items():
        if certificate["instance"][key] != value:
            raise CertificateError(f"the certificate is for other jobs: they differ in {key}")
