"""Many instances on one command line: finding and reading them, and solving them as a batch."""

import os
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from onemachine.cli.exits import BAD_INPUT, FAILED
from onemachine.cli.goals import FOR_NUMBERS, FOR_SHOPS, default_goal
from onemachine.cli.printing import note, print_json, print_table
from onemachine.cli.reading import Reading, ask_if_past, objective_to_read, reopening
from onemachine.io.folders import files_in
from onemachine.io.formats.files import check_target, expanded, write_whole
from onemachine.io.questions import asking
from onemachine.io.text import json_text, listed
from onemachine.problem.errors import InputError

if TYPE_CHECKING:
    from onemachine.problem.instance import Instance

ALL = "all"
SHOWN = ("instance", "jobs", "status", "value", "bound", "seconds")


def read_many(
    files: list[Path],
    reading: Reading,
    objective: str | None,
    *others: Any,
    check: Callable[["Instance"], None] = lambda _: None,
) -> tuple[dict[str, "Instance"], str, list[dict[str, str]]]:
    """Return the instances by name, the objective, and a row for each file that cannot be read.

    The instances are compared, so they share even a default objective. For ALL, no column is
    insisted on. Files are read here, so that a cluster's workers need not see them.
    """
    from onemachine.io.reading import read, read_all
    from onemachine.problem.instance import forget_table

    sides = {os.path.realpath(expanded(path)) for path in reading.side_files()}
    sources = {x: reopening(x) for x in files if os.path.realpath(expanded(x)) not in sides}

    def read_file(file: Path, goal: str) -> list["Instance"]:
        options = reading.options()
        options["objective"] = None if goal == ALL else objective_to_read(goal, *others)
        with asking():
            source = sources[file]()
            own = (
                read_all(source, **options) if reading.index is None else [read(source, **options)]
            )
            for instance in own:
                check(instance)
        return own

    def read_for(goal: str) -> tuple[dict[str, "Instance"], list[dict[str, str]]]:
        instances, unread = {}, []
        for file in sources:
            try:
                own = read_file(file, goal)
            except InputError as error:
                if len(files) == 1:
                    raise
                unread.append({"task": str(file), "error": str(error)})
                continue
            for index, instance in enumerate(own, 1):
                instances[str(file) if len(own) == 1 else f"{file}#{index}"] = instance
        return instances, unread

    instances, unread = read_for(goal := objective or FOR_NUMBERS)
    if objective is None and {*map(default_goal, instances.values())} == {FOR_SHOPS}:
        instances, unread = read_for(goal := FOR_SHOPS)
    _note_readings(instances)
    for instance in instances.values():
        forget_table(instance)
    return instances, goal, unread


def _note_readings(instances: dict[str, "Instance"]) -> None:
    """Say what was left out or assumed, once for all the instances that it holds for."""
    from onemachine.io.source import notes_on

    names = defaultdict(list)
    for name, instance in instances.items():
        for line in notes_on(instance, is_brief=True):
            names[line].append(name)
    for line in names:
        note(f"{listed(names[line], 3)}: {line}")


def solve_one(instance: "Instance", arguments: dict[str, Any]) -> dict[str, Any]:
    from onemachine.io.write.records import summary
    from onemachine.solving import api

    result = api.solve(instance, **arguments)
    if result.interrupted:
        raise KeyboardInterrupt
    return {"jobs": len(instance)} | summary(result)


def _shown(row: dict[str, Any]) -> list[Any]:
    rounded = row | {"seconds": round(row["seconds"], 3)} if "seconds" in row else row
    return [rounded.get(key) for key in SHOWN]


def solve_many(
    paths: list[Path],
    reading: Reading,
    arguments: dict[str, Any],
    batch: dict[str, Any],
    output: Path | None,
    as_json: bool,
) -> None:
    from onemachine.batch.runner import run_batch
    from onemachine.io.write.files import suffix_of, write_table
    from onemachine.problem.instance import Instance
    from onemachine.solving import api

    given = arguments["objective"]
    arguments = arguments | {"objective": arguments["objective"] or FOR_NUMBERS}
    # With no objective given, a limit may be on the one that stands in for it here.
    unsure: dict[str, Any] = {"at_most": None} if given is None else {}
    api.solve(Instance(processing=[]), **arguments | unsure)  # Bad arguments fail here, once.
    files = files_in(paths)
    if output is not None:
        check_target(output, files)
        suffix_of(output)
    others = [*arguments.get("then", ()), *arguments.get("at_most", ())]
    goals = given, arguments["max_lateness"], others
    instances, arguments["objective"], unread = read_many(files, reading, *goals, check=ask_if_past)
    if given is None:
        note(f"The objective is {arguments['objective']}.")
    tasks = {name: {"instance": x, "arguments": arguments} for name, x in instances.items()}
    found: list[dict[str, Any]] = [*run_batch(solve_one, tasks, progress=True, **batch), *unread]
    rows = [{"instance": row.pop("task"), "status": "error"} | row for row in found]
    document = {"format": "onemachine-results", "version": 1, "results": rows}
    try:
        if output is not None and suffix_of(output) == ".json":
            write_whole(output, json_text(document))
        elif output is not None:
            keys = dict.fromkeys(key for row in rows for key in row)
            write_table(output, [(key, [row.get(key) for row in rows]) for key in keys])
    finally:  # A full disk must not cost the result.
        if as_json:
            print_json(document)
        else:
            print_table(SHOWN, map(_shown, rows))
    errors = [row for row in rows if "error" in row]
    for row in errors:
        place = "" if row["instance"] in row["error"] else f"{row['instance']}: "
        note(f"error: {place}{row['error']}")
    if errors or any(row["status"] == "infeasible" for row in rows):
        raise typer.Exit(BAD_INPUT if errors else FAILED)
