"""`onemachine validate`: hold every method against the others."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from onemachine.cli.exits import BAD_INPUT, FAILED
from onemachine.cli.generate import Parameters, parameter_values
from onemachine.cli.goals import FOR_NUMBERS
from onemachine.cli.many import ALL, read_many
from onemachine.cli.options import (
    AsJson,
    MaxLateness,
    MemoryLimit,
    Scheduler,
    Workers,
    option,
    size_in_bytes,
)
from onemachine.cli.printing import note, print_json, print_table, say
from onemachine.cli.reading import Reading, reads_jobs
from onemachine.io.folders import files_in
from onemachine.io.text import counted
from onemachine.problem.errors import InputError, NotApplicableError

DEFAULT_INSTANCES, DEFAULT_JOBS = 200, 7
MOST_LISTED = 10
SINGLE = ("optimum", "then_optima", "checks")

Paths = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[PATH]...", help="Files or folders of instances.", readable=False),
]


@reads_jobs
def validate(
    reading: Reading,
    paths: Paths = None,
    objective: Annotated[
        str | None,
        option(
            "An objective, or all; for draws also goals. Default: for files as in solve; else the "
            "generator's.",
            "NAME",
        ),
    ] = None,
    then: Annotated[
        list[str] | None, option("An objective that breaks the ties of those before.", "NAME")
    ] = None,
    generator: Annotated[
        str | None, option("Draw from this family; see `onemachine generate`.", "FAMILY")
    ] = None,
    instances: Annotated[
        int | None, option(f"How many instances to draw. Default: {DEFAULT_INSTANCES}.", "N")
    ] = None,
    jobs: Annotated[
        int | None, option("Jobs in each drawn instance, or in each of an OR-Library file.", "N")
    ] = None,
    parameter: Parameters = None,
    seed: Annotated[int, option("The seed of the first drawn instance.", "N")] = 0,
    max_lateness: MaxLateness = None,
    method: Annotated[
        list[str] | None, option("Check only this method, against a reference.", "NAME")
    ] = None,
    skip: Annotated[list[str] | None, option("Leave this method out.", "NAME")] = None,
    models_every: Annotated[
        int, option("Run the CP-SAT, HiGHS and PuLP models on every N-th instance only.", "N")
    ] = 1,
    time_limit: Annotated[float, option("For each method on each instance.", "SECONDS")] = 10.0,
    memory_limit: MemoryLimit = "4GB",
    allow_undecided: Annotated[
        bool, option("Exit with 0 although methods ran out of time.", None, "--allow-undecided")
    ] = False,
    output: Annotated[
        Path | None, option("Keep the journal, to resume, and counterexamples here.", "FOLDER")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Run every method that applies, and compare the answers.

    With no PATH and no --generator, it draws awkward instances over all objectives and rules.
    Exit status 1: a disagreement, or a time-out, which is undecided and so no pass.
    """
    from onemachine.control.run import Settings
    from onemachine.io.formats.files import expanded
    from onemachine.studies.grid import whole
    from onemachine.studies.sweep import sweep
    from onemachine.validate.crosscheck.agreement import known_names
    from onemachine.validate.sampling.goal_samples import THEN

    size = size_in_bytes(memory_limit)
    Settings(time_limit, memory_limit=size).checked()
    options: dict[str, Any] = {"time_limit": time_limit, "memory_limit": size, "threads": 1}
    options["methods"] = sorted(known_names(method)) if method else None
    options["skip"] = sorted(known_names(skip or ()))
    unread: list[dict[str, str]] = []
    if then:
        if objective is None:
            raise InputError("--then needs an --objective whose ties it breaks")
        objective = THEN.join([objective, *then])
    if paths:
        if generator or parameter or instances is not None:
            raise InputError("give either files or --generator, --instances and --parameter")
        files = files_in(paths, output and output / "counterexamples")
        reading = replace(reading, jobs=jobs)
        sources, unread = _from_files(files, reading, objective, max_lateness)
    else:
        if given := reading.options():
            raise InputError(f"--{next(iter(given))} is for reading files; name one, or drop it")
        count = whole("--instances", DEFAULT_INSTANCES if instances is None else instances, 1)
        seeds = range(whole("--seed", seed, 0, 2**31 - 1), seed + count)
        drawing = (generator, jobs, parameter_values(parameter))
        sources = dict(_drawn(*drawing, seeds, objective, max_lateness))
    if len(sources) == 1 and workers is None and scheduler is None:
        workers = 1
    report = sweep(
        sources,
        options,
        models_every=whole("--models-every", models_every, 1),
        unread=unread,
        folder=output and expanded(output, to_make=True),
        workers=workers,
        scheduler=scheduler,
        progress=True,
    )
    single = report.pop("single")
    if single and single["verdict"] == "skipped":
        raise NotApplicableError(single["detail"])
    if as_json:
        print_json(report | {k: single[k] for k in SINGLE if single and k in single})
    else:
        _show(report, single)
    if report["disagreements"]:
        raise typer.Exit(FAILED)
    if report["errors"]:
        raise typer.Exit(BAD_INPUT)
    if not report["ok"] and not (allow_undecided and report["counts"]["undecided"]):
        raise typer.Exit(FAILED)


def _questions(objective: str, max_lateness: float | None) -> list[tuple[str, float | None]]:
    from onemachine.problem.goals import find_objective
    from onemachine.problem.instance import Instance
    from onemachine.problem.objectives import OBJECTIVES
    from onemachine.validate.crosscheck.agreement import check_arguments
    from onemachine.validate.sampling.goal_samples import THEN

    nothing = Instance(processing=[])
    if objective != ALL:
        first, *then = objective.split(THEN)
        goals = [check_arguments(nothing, first, max_lateness, then), *map(find_objective, then)]
        return [(THEN.join(goal.name for goal in goals), max_lateness)]
    check_arguments(nothing, "makespan", max_lateness)
    return [(name, max_lateness if name == "makespan" else None) for name in OBJECTIVES]


def _drawn(
    family: str | None,
    jobs: int | None,
    parameters: dict[str, Any],
    seeds: range,
    objective: str | None,
    max_lateness: float | None,
) -> Iterator[tuple[str, Any]]:
    from onemachine.studies import grid
    from onemachine.studies.sweep import Generated, Mixed
    from onemachine.validate.sampling.goal_samples import ALL_GOALS, GOALS, ORDERS

    if family is None:
        if parameters or max_lateness is not None:
            raise InputError("--parameter and --max-lateness need a --generator or a file")
        if objective not in (None, ALL, "max-penalty", ALL_GOALS, ORDERS, *GOALS):
            ((objective, _),) = _questions(str(objective), None)
        jobs = None if jobs is None else grid.whole("--jobs", jobs, 0, 1000)
        for seed in seeds:
            yield f"seed {seed}", Mixed(seed, None if objective == ALL else objective, jobs)
        return
    # Type E comes in triples.
    jobs = DEFAULT_JOBS - (family == "type-e") if jobs is None else jobs
    first = grid.Draw(family, jobs, parameters, seeds[0])
    jobs_drawn, questions = first.instance(), _questions(objective or first.objective, max_lateness)
    if len(questions) > 1:
        questions = [question for question in questions if _has_data(jobs_drawn, question[0])]
    for draw in (first._replace(seed=seed) for seed in seeds):
        for name, limit in questions:
            yield _named(draw.name, name, questions), Generated(draw, name, limit)


def _named(instance: str, objective: str, questions: list[Any]) -> str:
    return instance if len(questions) == 1 else f"{instance}, {objective}"


def _from_files(
    files: list[Path], reading: Reading, objective: str | None, max_lateness: float | None
) -> tuple[dict[str, Any], list[dict[str, str]]]:
    """Return the cases by name, and a row for each file that cannot be read."""
    from onemachine.validate.sampling.goal_samples import THEN
    from onemachine.validate.sampling.samples import Case

    questions = _questions(objective or FOR_NUMBERS, max_lateness)
    first, *then = [ALL] if objective == ALL else questions[0][0].split(THEN)
    instances, first, unread = read_many(files, reading, objective and first, max_lateness, then)
    questions = questions if objective else _questions(first, max_lateness)
    cases = {
        _named(label, name, questions): Case(instance, name, limit)
        for label, instance in instances.items()
        for name, limit in questions
        if len(questions) == 1 or _has_data(instance, name)
    }
    return cases, unread


def _has_data(instance: Any, objective: str) -> bool:
    """Whether the jobs have the due dates or the costs without which an objective is refused."""
    dated = instance.due < math.inf
    needs = {"max-lateness": dated.any() or not len(dated), "worst-min-lateness": dated.all()}
    needs["rejection-cost"] = (instance.rejection_cost < math.inf).any()
    needs["changeover-cost"] = instance.changeover_costs is not None
    return bool(needs.get(objective, True))


def _show(report: dict[str, Any], single: dict[str, Any] | None) -> None:
    if single:
        _table([check | {"seconds": round(check["seconds"], 3)} for check in single["checks"]])
    else:
        _table(report["methods" if len(report["objectives"]) == 1 else "objectives"])
        for title in ("disagreements", "undecided"):
            keys = ("instance", "objective", "kind", "method", "detail")
            _list(title, [{key: row[key] for key in keys} for row in report[title]])
    for found in report["counterexamples"]:
        asked = [
            f"{key} {found[key]}" for key in ("max_lateness", "penalty") if found[key] is not None
        ]
        asked += [] if found["shortcuts"] else ["with the engines' shortcuts off"]
        question = ", ".join([found["objective"], *asked])
        say(f"\n{found['method']} ({question}) {found['detail']}, on\n  {found['python']}")
        say(f"  saved as {found['file']}" if found["file"] else "  (--output FOLDER saves it)")
    for error in report["errors"][:MOST_LISTED]:
        place = "" if error["instance"] in error["error"] else f"{error['instance']}: "
        note(f"error: {place}{error['error']}")
    if single:
        optimum = "" if single["optimum"] is None else f", optimum {single['optimum']}"
        optimum += "".join(f", then {value}" for value in single.get("then_optima", ()))
        say(f"\n{single['objective']}: {report['verdict']}{optimum}")
        return
    counts = report["counts"] | {"failed": len(report["errors"])}
    parts = [f"{n:,} {word}" for word, n in counts.items() if n or word.endswith("agreed")]
    say(f"\n{counted(report['instances'], 'instance')}: {', '.join(parts)}")


def _table(rows: list[dict[str, Any]]) -> None:
    if rows:
        print_table(list(rows[0]), [list(row.values()) for row in rows])


def _list(title: str, rows: list[dict[str, Any]]) -> None:
    if rows:
        more = f" (the first {MOST_LISTED} of {len(rows):,})" if len(rows) > MOST_LISTED else ""
        say(f"\n{title.capitalize()}{more}:")
        _table(rows[:MOST_LISTED])
