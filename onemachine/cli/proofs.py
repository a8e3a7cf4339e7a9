"""`onemachine check`, `certify` and `verify`."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from onemachine.cli.exits import FAILED
from onemachine.cli.goals import default_ties
from onemachine.cli.live import live_line
from onemachine.cli.options import (
    AsJson,
    AtMost,
    DefaultGoal,
    File,
    MaxLateness,
    MemoryLimit,
    TimeLimit,
    limits_of,
    option,
    size_in_bytes,
)
from onemachine.cli.printing import note, print_json, say
from onemachine.cli.reading import Reading, note_reading, reads_jobs
from onemachine.cli.today import Now, read_to_check
from onemachine.io.formats.files import check_target, write_whole
from onemachine.io.text import counted, shown
from onemachine.problem.errors import InputError, strictly


@reads_jobs
def check(
    file: File,
    plan: Annotated[
        Path, typer.Argument(metavar="PLAN", help="An order, or start times.", readable=False)
    ],
    reading: Reading,
    now: Now = None,
    objective: DefaultGoal = None,
    max_lateness: MaxLateness = None,
    at_most: AtMost = None,
    time_limit: TimeLimit = 60.0,
    as_json: AsJson = False,
) -> None:
    """Say whether a plan is feasible, what it costs, and how far it is from the optimum."""
    from onemachine.validate.plans import check_plan

    most = limits_of(at_most)
    goal = objective, max_lateness, [*most]
    instance, objective = read_to_check(file, [plan], reading, now, *goal)
    limits: dict[str, Any] = {"max_lateness": max_lateness, "time_limit": time_limit}
    limits["at_most"] = most
    with strictly(reading.strict):
        report = check_plan(instance, plan, objective, **limits, **reading.plan_options())
    best = report.best
    if report.reading:
        note(report.reading)
    if as_json:
        keys = ("objective", "violations", "value", "optimum", "excess")
        found = {"best": best and best.value, "bound": best and best.bound}
        print_json({"feasible": report.ok} | {key: getattr(report, key) for key in keys} | found)
    elif best is None:
        say(f"The plan is infeasible, with {counted(len(report.violations), 'violation')}:")
        for violation in report.violations:
            say(f"  {violation}")
    else:
        say(f"The plan is feasible, with {report.objective} {shown(report.value)}.")
        if report.optimum is None:
            say(
                f"The optimum is between {shown(best.bound)} and {shown(best.value)}; time ran out."
            )
        elif report.excess:
            say(f"The optimum is {shown(report.optimum)}, better by {shown(report.excess)}.")
        else:
            say("It is optimal.")
    if best is None:
        raise typer.Exit(FAILED)
    if best.interrupted:
        raise KeyboardInterrupt


@reads_jobs
def certify(
    file: File,
    reading: Reading,
    objective: DefaultGoal = None,
    output: Annotated[
        Path | None, option("Write it here. Default: print it.", "CERTIFICATE")
    ] = None,
    bound: Annotated[
        bool, typer.Option("--bound", help="Prove a lower bound, which need not meet the value.")
    ] = False,
    time_limit: TimeLimit = 600.0,
    memory_limit: MemoryLimit = "4GB",
) -> None:
    """Solve, and write a proof that no schedule is better, or that none is feasible."""
    import onemachine as om
    from onemachine.problem.goals import find_objective
    from onemachine.problem.numbers import as_number
    from onemachine.validate.certificates.certifying import no_schedule, require_covered

    if output is not None:
        check_target(output, [file])
    size, is_default = size_in_bytes(memory_limit), objective is None
    instance, objective = reading.read_with_goal(file, objective)
    note_reading(instance)
    if is_default and default_ties(instance, objective, "auto"):
        note(f"The proof is for {objective} alone, and not for the setup time that breaks ties.")
    require_covered(instance, find_objective(objective).name)
    try:
        with live_line() as progress:
            shared: dict[str, Any] = {"memory_limit": size, "progress": progress}
            # A solve that leaves a gap takes all the time that it is given.
            result = om.solve(instance, objective, time_limit=time_limit / (1 + bound), **shared)
            if result.interrupted:
                raise KeyboardInterrupt
            left = max(time_limit - result.seconds, 0)
            prove = om.validate.certify_bound if bound else om.validate.certify
            certificate = prove(instance, result, time_limit=left, **shared)
    except om.validate.CertificateError as error:
        _fail(f"error: {error}")
    if output is None:
        print_json(certificate)
    else:
        write_whole(output, json.dumps(certificate) + "\n")
        steps = counted(len(certificate["proof"]), "step")
        claim = f"{result.objective} {shown(result.value)} is optimal"
        if bound:
            unit = find_objective(objective).scale(instance)
            ends = (as_number(Fraction(certificate[key], unit)) for key in ("bound", "value"))
            claim = _between(result.objective, *ends)
        claim = no_schedule(result.objective) if result.value is None else claim
        say(f"Wrote {output}: {claim}, in {steps}.")


@reads_jobs
def verify(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="[FILE] CERTIFICATE", help="The jobs, and their certificate.", readable=False
        ),
    ],
    reading: Reading,
    objective: Annotated[
        str | None, option("Insist on this objective. Default: the certificate's.", "NAME")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check a certificate. Without FILE, check it for the jobs that it holds."""
    from onemachine.problem.numbers import as_number
    from onemachine.validate.certificates import certifying as certificates
    from onemachine.validate.certificates import verifier
    from onemachine.validate.certificates.describing import require_same_jobs

    if len(paths) > 2:
        raise InputError("give a file of jobs and a certificate, or the certificate alone")
    try:
        certificate = certificates.load_certificate(paths[-1])
        with _bar_of_steps() as progress:
            proved = verifier.check_bound(certificate, progress)
        certificates.require_objective(objective, certificate)
        if len(paths) == 2:
            require_same_jobs(reading.read(paths[0], certificate["objective"]), certificate)
    except verifier.CertificateError as error:
        if as_json:
            print_json({"verified": False, "error": str(error)})
        _fail(f"rejected: {error}")
    name, (bound, value) = (
        certificate["objective"],
        map(as_number, proved) if proved else [None] * 2,
    )
    found = {"bound": bound, "value": value} if "bound" in certificate else {"optimum": value}
    if as_json:
        print_json({"verified": True, "objective": name} | found)
    elif proved is None:
        say(f"Verified: {certificates.no_schedule(name)}.")
    elif "bound" in certificate:
        say(f"Verified: {_between(name, bound, value)}.")
    else:
        say(f"Verified: the optimum of {name} is {shown(value)}.")


def _between(objective: str, bound: Any, value: Any) -> str:
    return f"a lower bound of {shown(bound)} on {objective}, and a schedule of {shown(value)}"


@contextmanager
def _bar_of_steps() -> Iterator[Callable[[int, int], None] | None]:
    """Yield a progress function for the verifier, or None if standard error is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        line, last = bar.add_task("", total=None), -1

        def show(done: int, steps: int) -> None:
            nonlocal last
            if done > last:  # Most calls come from within a step.
                bar.update(line, completed=(last := done), total=steps)

        yield show


def _fail(message: str) -> NoReturn:
    note(message)
    raise typer.Exit(FAILED)
