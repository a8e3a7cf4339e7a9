"""Certificates: `certify` and `certify_bound` make them, and hand them to the verifier."""

import math
import os
from collections.abc import Callable
from typing import Any

from onemachine.control.run import DEFAULT_MEMORY_LIMIT, Run, Settings, StoppedError
from onemachine.control.supervise import supervise
from onemachine.io.formats.decoding import decode
from onemachine.io.formats.files import read_bytes
from onemachine.problem.errors import InputError, NotApplicableError, warn
from onemachine.problem.goals import find_objective
from onemachine.problem.instance import Instance, integers, require_instance
from onemachine.problem.numbers import as_number
from onemachine.problem.objectives import OBJECTIVES, Objective
from onemachine.problem.result import Progress, Replan, Result, Status
from onemachine.problem.schedule import starts_of
from onemachine.validate.certificates import verifier
from onemachine.validate.certificates.describing import RULES, described, require_same_jobs
from onemachine.validate.certificates.proving import Prover
from onemachine.validate.certificates.verifier import (
    CertificateError,
    FalseClaimError,
    TooLargeError,
)

FORMAT, VERSION = "onemachine-certificate", 3
INSTEAD = "check this instance with `onemachine validate`"
THE_BOUND = "certify a bound, with certify_bound (--bound)"

Certificate = dict[str, Any] | str | os.PathLike[str]


def require_covered(instance: Instance, objective: str) -> None:
    """Refuse by name what no certificate takes. The objective has its full name."""
    if not len(instance):
        raise InputError("there are no jobs, so there is nothing to certify")
    if (rule := integers(instance).unhonoured(RULES)) is not None:
        raise NotApplicableError(f"a certificate does not take {rule}; {INSTEAD}")
    for name in (part.rpartition("*")[2] for part in objective.split(" + ")):
        if name not in verifier.MAXIMA | verifier.SUMS:
            cause = "it is maximised" if name in OBJECTIVES else "it is your own function"
            raise NotApplicableError(f"a certificate does not take {name}, as {cause}; {INSTEAD}")


def certify(
    instance: Instance,
    result: Result,
    *,
    time_limit: float | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    progress: Callable[[Progress], object] | None = None,
) -> dict[str, Any]:
    """Return a result's schedule with a proof that none is better, ready for `json.dump`.

    For an infeasible result, the proof is that no schedule keeps the rules. The verifier has
    accepted it, within the time limit. `progress` is as for `solve`.

    Raises
    ------
    CertificateError
        If a better schedule turns up, or the time runs out.
    NotApplicableError
        If the proof would pass the verifier's limits. `certify_bound` may still serve.
    """
    settings = Settings(time_limit, memory_limit=memory_limit, progress=progress)
    return _certified(instance, result, settings, is_bound=False)


def certify_bound(
    instance: Instance,
    result: Result,
    *,
    time_limit: float | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    progress: Callable[[Progress], object] | None = None,
) -> dict[str, Any]:
    """Return a result's schedule with a proof of a lower bound, which need not meet its value.

    The bound is found afresh, and may lie a little above or below the result's. The arguments are
    as for `certify`; a short time limit gives a weaker bound.
    """
    settings = Settings(time_limit, memory_limit=memory_limit, progress=progress)
    return _certified(instance, result, settings, is_bound=True)


def _certified(
    instance: Instance, result: Result, settings: Settings, is_bound: bool
) -> dict[str, Any]:
    _require_result(instance, result, is_bound)
    run = Run(instance, find_objective(result.objective), settings.checked())
    run.begin_from(result)
    has_schedule = run.value is not None
    remedy = THE_BOUND if has_schedule and not is_bound else INSTEAD
    try:
        certificate = supervise(run, lambda run: _checked(run, result if is_bound else None))
    except NotApplicableError as error:  # Its remedy is another method, and a proof has only one.
        cause = str(error).partition(";")[0]
        raise NotApplicableError(f"{cause}; raise the limit, or {remedy}") from None
    except TooLargeError as error:
        raise NotApplicableError(f"{error}; use coarser times, or {remedy}") from None
    except FalseClaimError:
        if not has_schedule:
            raise CertificateError("the jobs are not infeasible: a schedule fits") from None
        best = result.bound if is_bound else result.value
        claim = "the bound is not valid" if is_bound else "the schedule is not optimal"
        raise CertificateError(f"{claim}: a schedule is better than {best}") from None
    if run.interrupted:
        raise KeyboardInterrupt
    if certificate is None:
        other = f", or {THE_BOUND}" * (remedy == THE_BOUND)
        raise CertificateError(f"no proof was found in time; raise the time limit{other}")
    return dict(certificate)


def _require_result(instance: Instance, result: Result, is_bound: bool) -> None:
    require_instance(instance)
    if isinstance(result, Result) and result.limits:
        whose = "a replan's" if isinstance(result, Replan) else "a solve's"
        raise NotApplicableError(
            f"a certificate does not take {whose} limits ({', '.join(result.limits)}); "
            "certify what `solve` returns for its instance without them"
            + ", with a limit on lateness as deadlines"
            * ("max_lateness" in result.limits)
        )
    if isinstance(result, Replan) and result.instance != instance:
        raise InputError("a replan is for the jobs as they stand at `now`; give `result.instance`")
    if not isinstance(result, Result) or result.instance != instance:
        raise InputError("result must be what solve returned for this instance")
    require_covered(instance, result.objective)
    if len(result.stages) > 1:
        raise NotApplicableError(
            "a certificate does not take `then`; solve for the first objective alone, or a blend"
        )
    if result.status == Status.INFEASIBLE and is_bound:
        raise CertificateError(
            "the jobs are infeasible, so there is no bound; certify that instead"
        )
    if result.schedule is None and result.status != Status.INFEASIBLE:
        raise CertificateError("no schedule was found in time; raise the time limit")


def _checked(run: Run, with_bound: Result | None) -> dict[str, Any]:
    """Return a certificate of the run's schedule that the verifier has accepted."""

    def keep_time(*_: int) -> None:
        if run.stopped:
            raise StoppedError

    prover = Prover(run, jobs := described(run.instance, run.objective.name))
    certificate = claim_of(run, jobs)
    if with_bound is None:
        certificate["proof"] = prover.optimum()
    else:
        assert with_bound.bound is not None and prover.value is not None
        wanted = min(max(with_bound.bound * prover.goal.unit, -(2**63)), prover.value)
        wanted = prover.value if with_bound.status == Status.OPTIMAL else math.floor(wanted + 1e-6)
        certificate["bound"], certificate["proof"] = prover.bound(wanted)
    verifier.check_bound(certificate, keep_time, prover.most_labels)
    return certificate


def claim_of(run: Run, jobs: dict[str, Any]) -> dict[str, Any]:
    """Return a certificate of the run's schedule, but for its proof."""
    schedule, order = run.schedule(), run.order
    claim: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "objective": run.objective.name,
        "instance": jobs,
        "order": None if order is None else order.tolist(),
        "value": None if order is None else run.value + run.objective.offset(run.jobs),
    }
    if schedule is None or order is None or not run.objective.waits:
        return claim
    return claim | {"starts": starts_of(schedule)[order].tolist()}


def load_certificate(certificate: Certificate) -> Any:
    """Return the certificate at a path, or the one that is given."""
    if not isinstance(certificate, str | os.PathLike):
        return certificate
    name, data = read_bytes(certificate)
    if len(data) > verifier.MOST_BYTES:
        raise InputError(f"{name} is too large for a certificate; give one that `certify` wrote")
    try:
        return verifier.parse(decode(name, data, None))
    except CertificateError:
        raise
    except (ValueError, RecursionError):
        raise InputError(
            f"{name} is not JSON; give a file that `onemachine certify` wrote"
        ) from None


def verify(
    instance: Instance,
    certificate: Certificate,
    objective: str | Objective | None = None,
    *,
    progress: Callable[[int, int], object] | None = None,
) -> float | None:
    """Return the optimum that a certificate, or the one at a path, proves for these jobs.

    It is the optimum of the certificate's own objective. Give `objective` to insist on one. None
    means that no schedule keeps the rules; a warning names the objective if another could reject
    jobs. ``progress(steps_done, steps)`` is called often.

    Raises
    ------
    CertificateError
        If it is for other jobs or another objective, is of a bound, or does not prove its claim.
    """
    require_instance(instance)
    optimum = verifier.check(found := load_certificate(certificate), progress)
    require_objective(objective, found)
    require_same_jobs(instance, found)
    if optimum is not None:
        return as_number(optimum)
    runs_all = "rejection-cost" not in verifier.factors_of(found["objective"])
    if objective is None and runs_all and integers(instance).optional is not None:
        warn(f"{no_schedule(found['objective'])}; one that rejects some may exist")
    return None


def no_schedule(objective: str) -> str:
    """State a proof of infeasibility. Its objective says which jobs must run."""
    if "rejection-cost" in verifier.factors_of(objective):
        return f"no schedule keeps the rules, even with the rejections that {objective} allows"
    return f"no schedule keeps the rules and runs every job, as {objective} does"


def verify_bound(
    instance: Instance,
    certificate: Certificate,
    objective: str | Objective | None = None,
    *,
    progress: Callable[[int, int], object] | None = None,
) -> tuple[float, float]:
    """Return the lower bound that a certificate proves for these jobs, and its schedule's value.

    For a certificate of an optimum the two are equal. The arguments are as for `verify`.
    """
    require_instance(instance)
    proved = verifier.check_bound(found := load_certificate(certificate), progress)
    require_objective(objective, found)
    require_same_jobs(instance, found)
    if proved is None:
        raise CertificateError("the certificate is of infeasibility, not of a bound; use verify")
    return as_number(proved[0]), as_number(proved[1])


def require_objective(objective: str | Objective | None, certificate: Any) -> None:
    """The parts of a blend may come in any order."""
    theirs = certificate["objective"]
    name = theirs if objective is None else find_objective(objective).name
    if sorted(name.split(" + ")) != sorted(theirs.split(" + ")):
        raise CertificateError(f"the certificate is for {theirs}, not {name}")
