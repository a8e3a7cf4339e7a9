"""Many instances on one command line: finding and reading them, and solving them as a batch."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from onemachine.cli.exits import BAD_INPUT, FAILED
from onemachine.cli.goals import FOR_NUMBERS, FOR_SHOPS, default_goal
from onemachine.cli.printing import note, print_json, print_table
from onemachine.cli.reading import Reading, objective_to_read
from onemachine.io.folders import files_in
from onemachine.io.formats.files import check_target, expanded, write_whole
from onemachine.io.text import json_text
from onemachine.problem.errors import InputError

if TYPE_CHECKING:
    from onemachine.problem.instance import Instance

SHOWN = ("instance", "jobs", "status", "value", "bound", "seconds")


def instances_in(
    files: list[Path], reading: Reading, objective: str | None, unread: list[dict[str, str]]
) -> Iterator[tuple[str, "Instance"]]:
    """Files are read here, so that a cluster's workers need not see them."""
    from onemachine.io.reading import read, read_all
    from onemachine.problem.instance import set_source

    options: dict[str, Any] = reading.options() | {"objective": objective}
    sides = {os.path.realpath(expanded(path)) for path in reading.side_files()}
    for file in (file for file in files if os.path.realpath(expanded(file)) not in sides):
        try:
            found = read_all(file, **options) if reading.index is None else [read(file, **options)]
        except InputError as error:
            if len(files) == 1:
                raise
            unread.append({"task": str(file), "error": str(error)})
            continue
        for index, instance in enumerate(found, 1):
            set_source(instance, None)
            yield str(file) if len(found) == 1 else f"{file}#{index}", instance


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


def read_with_goal(
    files: list[Path],
    reading: Reading,
    unread: list[dict[str, str]],
    objective: str | None,
    *others: Any,
) -> tuple[list[tuple[str, "Instance"]], str]:
    """Also return the objective. The instances are compared, so they share even a default one."""

    def read_for(goal: str) -> list[tuple[str, "Instance"]]:
        unread.clear()
        return list(instances_in(files, reading, objective_to_read(goal, *others), unread))

    instances = read_for(objective or FOR_NUMBERS)
    if objective is None and {default_goal(x) for _, x in instances} == {FOR_SHOPS}:
        return instances if Path("-") in files else read_for(FOR_SHOPS), FOR_SHOPS
    return instances, objective or FOR_NUMBERS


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
    unread: list[dict[str, str]] = []
    others = [*arguments.get("then", ()), *arguments.get("at_most", ())]
    goals = given, arguments["max_lateness"], others
    instances, arguments["objective"] = read_with_goal(files, reading, unread, *goals)
    if given is None:
        note(f"The objective is {arguments['objective']}.")
    tasks = {name: {"instance": instance, "arguments": arguments} for name, instance in instances}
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
