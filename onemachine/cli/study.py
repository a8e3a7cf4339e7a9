"""`onemachine study`: measure something over a grid of seeded instances."""

from pathlib import Path
from typing import Annotated

import typer

from onemachine.cli.exits import FAILED
from onemachine.cli.generate import numbers, parameter_lists, with_length
from onemachine.cli.options import FORMULATIONS, AsJson, Scheduler, Workers, option
from onemachine.cli.printing import note, print_json, say
from onemachine.io.text import counted

MOST_LISTED = 10
# Longer tables are left to their files.
MOST_LINES = 30


def study(
    name: Annotated[
        str,
        typer.Argument(
            metavar="STUDY", help="integrality, bounds, warm-start, branching, kappa or dominance."
        ),
    ],
    generator: Annotated[
        list[str] | None, option("Families to draw from; see `onemachine generate`.", "A,B")
    ] = None,
    jobs: Annotated[list[str] | None, option("Sizes.", "N,N")] = None,
    p: Annotated[
        list[str] | None, option("Lengths, for equal-length families.", "P,P", "--p")
    ] = None,
    parameter: Annotated[
        list[str] | None, option("Values for a family's own parameter.", "KEY=V,V")
    ] = None,
    seeds: Annotated[
        str | None, option("Instances for each combination; or one count for each size.", "N")
    ] = None,
    seed: Annotated[int, option("The first seed.", "N")] = 0,
    instances: Annotated[
        list[Path] | None, option("integrality: your own files, in place of a generator.", "FOLDER")
    ] = None,
    formulation: Annotated[
        list[str] | None, option(f"integrality: compare all, or some of {FORMULATIONS}.", "A,B")
    ] = None,
    objective: Annotated[str | None, option("integrality: the objective.", "NAME")] = None,
    starts: Annotated[
        str | None,
        option("integrality: all or early. Default: early for equal lengths only.", "SET"),
    ] = None,
    method: Annotated[
        str | None, option("What finds the optimum, or the start in warm-start.", "NAME")
    ] = None,
    time_limit: Annotated[float, option("For each solve.", "SECONDS")] = 60.0,
    worst: Annotated[int, option("integrality: how many of the largest gaps to save.", "N")] = 5,
    search: Annotated[
        int, option("integrality: search this far from each for a larger gap.", "STEPS")
    ] = 0,
    output: Annotated[
        Path | None, option("Where to write, and resume. Default: study-STUDY.", "FOLDER")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Run a study, and write its rows, summary and plot.

    \b
    integrality  how often an LP is fractional or has a gap, by formulation
    bounds       how close each bound comes to the optimum
    warm-start   CP-SAT and HiGHS, cold against warm
    branching    the branching points of dual-bnb
    kappa        the statistic κ of kernel-bnb, by size
    dominance    the nodes that dominance saves start-bnb

    Each has a default grid. Exit status 1: an instance failed.
    """
    from onemachine.studies.running import run_study, table_text

    folder = output or Path(f"study-{name}")
    found = run_study(
        name,
        families=_names(generator),
        instances=instances or None,
        formulations=_names(formulation),
        objective=objective,
        starts=starts,
        jobs=numbers("--jobs", ",".join(jobs)) if jobs else None,
        parameters=parameter_lists(with_length(parameter, ",".join(p) if p else None)),
        seeds=None if seeds is None else numbers("--seeds", seeds),
        seed=seed,
        method=method,
        time_limit=time_limit,
        worst=worst,
        search=search,
        output=folder,
        workers=workers,
        scheduler=scheduler,
        progress=True,
    )
    if as_json:
        print_json(found.to_dict())
    else:
        say(table_text(found.tables["summary"]))
        for title, table in found.tables.items():
            if title != "summary" and 0 < len(table) <= MOST_LINES:
                say(f"\n{title}:\n{table_text(table)}")
    note(f"Wrote {counted(len(found.rows), 'row')}, the summaries and plot.png to {folder}.")
    for failure in found.failures[:MOST_LISTED]:
        note(f"error: {failure['task']}: {failure['error']}")
    if found.failures:
        note(f"{counted(len(found.failures), 'instance')} failed; a rerun tries them again.")
        raise typer.Exit(FAILED)


def _names(given: list[str] | None) -> list[str] | None:
    return [name.strip() for name in ",".join(given).split(",")] if given else None
