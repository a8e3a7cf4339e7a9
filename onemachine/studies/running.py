"""Running a study over its grid, and storing what it finds."""

import csv
import hashlib
import io
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import onemachine.io
from onemachine import __version__
from onemachine.batch.journal import JOURNAL, make_folder
from onemachine.batch.runner import run_batch
from onemachine.batch.worker import Row
from onemachine.control.run import Settings
from onemachine.io.formats.files import expanded, write_whole
from onemachine.io.formats.grids import guarded
from onemachine.io.text import text_table
from onemachine.models.formulations import catalogue
from onemachine.models.time_indexed.grid import checked_starts
from onemachine.problem.errors import InputError, unknown, warn
from onemachine.problem.goals import find_objective
from onemachine.solving.table import methods
from onemachine.studies import comparisons, gap_search, grid, papers
from onemachine.studies.design import Design, Table
from onemachine.studies.formulations import FORMULATIONS, checked, name_of
from onemachine.studies.given import given
from onemachine.studies.grid import Draw
from onemachine.studies.integrality import INTEGRALITY, usual_starts
from onemachine.studies.pictures import picture

FORMAT, VERSION = "onemachine-study", 1
DESIGNS = {
    "integrality": INTEGRALITY,
    "bounds": comparisons.BOUNDS,
    "warm-start": comparisons.WARM_START,
    "branching": papers.BRANCHING,
    "kappa": papers.KAPPA,
    "dominance": papers.DOMINANCE,
}


@dataclass(frozen=True, repr=False)
class Study:
    """The outcome of `run_study`. It prints as its main summary.

    Attributes
    ----------
    arguments
        The grid and limits, with the defaults filled in.
    rows
        One dict for each measurement, ready for ``pandas.DataFrame``.
    tables
        Summaries by name; "summary" is the main one.
    failures
        The "task" and "error" of each instance that gave no row.
    """

    name: str
    arguments: dict[str, Any]
    rows: Table
    tables: dict[str, Table]
    failures: Table

    def to_dict(self) -> dict[str, Any]:
        """Return the content of study.json: everything but the rows."""
        header = {"format": FORMAT, "version": VERSION, "onemachine": __version__}
        body = {"arguments": self.arguments, "tables": self.tables, "failures": self.failures}
        return header | {"study": self.name} | body

    def __repr__(self) -> str:
        return f"Study({self.name}: {len(self.rows):,} rows, {len(self.failures):,} failures)"

    def __str__(self) -> str:
        return table_text(self.tables["summary"]) or repr(self)


def run_study(
    name: str,
    *,
    families: Any = None,
    jobs: int | Iterable[int] | None = None,
    parameters: Mapping[str, Any] | None = None,
    seeds: int | Iterable[int] | None = None,
    seed: int = 0,
    instances: Any = None,
    formulations: Any = None,
    objective: str | None = None,
    starts: str | None = None,
    method: str | None = None,
    time_limit: float | None = 60.0,
    worst: int = 5,
    search: int = 0,
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """Measure each instance of a grid, and summarise. Each study has a default grid.

    Parameters
    ----------
    name
        "integrality", "bounds", "warm-start", "branching", "kappa" or "dominance".
    families, jobs, parameters
        Generators, sizes, and values for the generators' parameters, as ``{"p": [5, 10]}``.
    seeds, seed
        How many instances for each combination (one count, or one for each size); the first seed.
    instances, formulations, objective
        For "integrality": your own instances, files or folders in place of a grid; the
        formulations to compare, or "all"; and the objective. A family may also be your own function
        ``f(jobs, seed)``, and a formulation your own function from an instance to an `LpResult`.
        With any of these, or the family "shop", it compares formulations.
    starts
        For "integrality": the start times of the time-indexed LPs, "all" or "early". By default the
        equal-length families have "early", which is Gafarov and Werner's set, and others "all".
    method
        What finds the optimum in "integrality" and "bounds", or the start in "warm-start".
    time_limit
        Seconds for each solve. A row whose solve ran out is not "decided".
    worst, search
        For "integrality": how many of the largest gaps to keep, and how many steps to search from
        each for a larger one.
    output
        A folder for the rows, the summaries, the picture and the journal. A rerun resumes.
    workers, scheduler, progress
        As for `run_batch`.
    """
    if name not in DESIGNS:
        raise unknown("study", name, DESIGNS)
    design, extra = (
        DESIGNS[name],
        _formulation_arguments(name, families, instances, formulations, objective),
    )
    if extra:
        design = replace(FORMULATIONS, objective=extra["objective"])
    if starts is not None:
        checked_starts(starts)
        if name != "integrality":
            raise InputError("only the integrality study takes starts")
    Settings(time_limit).checked()
    worst, search = grid.whole("worst", worst, 0), grid.whole("search", search, 0)
    if search and not (worst and design is INTEGRALITY):
        raise InputError("search starts from the worst instances of the plain integrality study")
    if instances is None:
        arguments = _grid_arguments(design, families, jobs, parameters, seeds)
        listed: list[Any] = grid.draws(**arguments, first_seed=seed)
    elif all(x is None for x in (families, jobs, seeds)) and not parameters:
        arguments, listed = {"families": []}, given(instances, design.objective)
    else:
        raise InputError("instances take the place of a grid; leave out families, jobs and seeds")
    draws = {draw.name: draw for draw in listed}
    limits = {
        "method": _method(name, design, method, arguments["families"]),
        "time_limit": time_limit,
    }
    folder = None if output is None else _claim_folder(output)
    where: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "progress": progress}
    compared = map(name_of, extra.get("formulations", [catalogue.TIME_INDEXED]))
    has_starts = name == "integrality" and not catalogue.FLOWS.keys().isdisjoint(compared)
    used = _starts_used(draws, starts, folder) if has_starts else {}
    # A task names its start times only if they are not "early", as stored digests rest on that.
    own = {
        key: {"draw": draw, **limits} | ({"starts": "all"} if used.get(key) == "all" else {})
        for key, draw in draws.items()
    }
    tasks = {key: {"study": name, **task, **extra} for key, task in own.items()}
    outcomes = run_batch(_measure, tasks, journal=folder and folder / JOURNAL, **where)

    blank = dict.fromkeys(grid.taken_by(arguments["families"]))
    rows = [
        _labels(draws[outcome["task"]], blank) | _starts_label(used.get(outcome["task"]), row) | row
        for outcome in outcomes
        for row in outcome.get("rows", ())
    ]
    tables = {title: summary.of(rows) for title, summary in design.summaries.items()}
    failures = [outcome for outcome in outcomes if "error" in outcome]
    if design is INTEGRALITY:
        ranked = sorted(filter(lambda row: row["decided"], rows), key=gap_search.badness)
        largest = ranked[::-1][:worst]
        tables["worst"] = [
            _kept(row, draws[row["instance"]].instance(), folder, "worst", row["instance"])
            for row in largest
            if row["has_gap"]
        ]
        if search:
            chosen = {row["instance"]: own[row["instance"]] for row in largest}
            tables["search"] = _search(chosen, search, folder, where, failures)
    arguments["families"] = list(dict.fromkeys(draw.family for draw in listed))
    arguments |= extra | {"seed": int(seed), **limits, "worst": worst, "search": search}
    if extra:
        arguments["formulations"] = list(map(name_of, extra["formulations"]))
    if used:
        arguments["starts"] = ", ".join(sorted(set(used.values())))
    if time_limit is not None:
        arguments["time_limit"] = None if time_limit == float("inf") else float(time_limit)
    study = Study(name, arguments, rows, tables, failures)
    if folder:
        _store(study, design, folder)
    return study


def _formulation_arguments(
    study: str, families: Any, instances: Any, formulations: Any, objective: Any
) -> Row:
    """Return the formulations and the objective, if the study is to compare formulations."""
    listed = [] if families is None else grid.as_list("families", families)
    is_asked = any(map(callable, listed)) or any(
        x is not None for x in (instances, formulations, objective)
    )
    if study != "integrality" and is_asked:
        raise InputError(
            "only the integrality study takes formulations, an objective, or your own instances"
        )
    if study != "integrality" or not (is_asked or "shop" in listed):
        return {}
    chosen = checked(grid.as_list("formulations", "all" if formulations is None else formulations))
    if not isinstance(objective, str | None):
        raise InputError("a study's objective is a name, such as 'weighted-completion'")
    goal = find_objective(objective or str(FORMULATIONS.objective))
    return {"formulations": chosen, "objective": goal.name}


def _measure(
    study: str, draw: Draw, method: str | None, time_limit: float | None, **extra: Any
) -> Row:
    design = FORMULATIONS if "formulations" in extra else DESIGNS[study]
    objective = extra.pop("objective", None) or design.objective or draw.objective
    own = {"starts": extra.pop("starts", "early")} if study == "integrality" else {}
    rows = design.measure(draw.instance(), objective, time_limit, method, **own, **extra)
    return {"rows": rows, **own}


def _starts_used(draws: dict[str, Any], starts: str | None, folder: Path | None) -> dict[str, str]:
    """Return each instance's start times. A journal whose rows name none goes on with "early"."""
    used = {key: starts or usual_starts(draw) for key, draw in draws.items()}
    if starts or not folder or "all" not in used.values():
        return used
    with suppress(OSError):  # The batch reports a journal that cannot be read.
        *lines, _torn = (folder / JOURNAL).read_bytes().split(b"\n")
        if any(b'"rows":' in line and b'"starts":' not in line for line in lines):
            warn(
                f"{folder} holds LPs on early starts, so the study goes on with those; "
                "for Sousa and Wolsey's LP, choose another folder"
            )
            return dict.fromkeys(used, "early")
    return used


def _starts_label(starts: str | None, row: Row) -> Row:
    """Only the time-indexed formulations have a set of start times."""
    is_indexed = row.get("formulation", catalogue.TIME_INDEXED) in catalogue.FLOWS
    return {"starts": starts if is_indexed else None} if starts else {}


def _grid_arguments(
    design: Design, families: Any, jobs: Any, parameters: Any, seeds: Any
) -> dict[str, Any]:
    given = {"families": families, "jobs": jobs, "seeds": seeds}
    arguments: dict[str, Any] = {
        key: grid.as_list(key, getattr(design, key) if value is None else value)
        for key, value in given.items()
    }
    if not isinstance(parameters, Mapping | None):
        raise InputError("parameters must be a dict, such as {'p': [5, 10]}")
    taken = grid.taken_by(arguments["families"])
    values = {key: value for key, value in design.parameters.items() if key in taken}
    values |= parameters or {}
    return arguments | {"parameters": {key: grid.as_list(key, v) for key, v in values.items()}}


def _method(study: str, design: Design, method: str | None, families: list[str]) -> str | None:
    if method is None:
        return design.method
    if design.method is None:
        raise InputError(f"the {study} study is about one method; leave method out")
    for objective in (
        [design.objective] if design.objective else [grid.FAMILIES[x].objective for x in families]
    ):
        rows = [row for row in methods(objective) if row.exact or study == "warm-start"]
        if method not in (names := ["auto", *(row.name for row in rows)]):
            raise unknown(f"method for {objective} in this study", method, names)
    return method


def _labels(draw: Draw, blank: Row) -> Row:
    labels = {"instance": draw.name, "family": draw.family, "jobs": draw.jobs}
    return labels | blank | draw.parameters | {"seed": draw.seed}


def _kept(row: Row, instance: Any, folder: Path | None, part: str, name: str) -> Row:
    """Save an instance of note, and return its line in the table."""
    file = f"{part}/{name}.csv" if folder else None
    if folder and file:
        onemachine.io.write_instance(instance, make_folder(folder / part) / f"{name}.csv")
    line = {"instance": name, "jobs": len(instance)}
    line |= {key: row[key] for key in ("case", "lp", "optimum")}
    return line | {"gap_%": round(100 * row["gap"], 4), "file": file}


def _search(
    chosen: dict[str, Row], steps: int, folder: Path | None, where: Row, failures: Table
) -> Table:
    tasks = {key: {"draw": task["draw"], "steps": steps} | task for key, task in chosen.items()}
    # A larger grid has other worst instances, so each search has a journal of its own.
    digest = hashlib.blake2b(repr(tasks).encode(), digest_size=4).hexdigest()
    journal = folder and folder / "search" / f"journal-{digest}.jsonl"
    found = []
    for outcome in run_batch(gap_search.climb, tasks, journal=journal, **where):
        if "error" in outcome:
            failures.append(outcome)
        elif outcome["row"]["decided"]:
            instance = gap_search.from_fields(outcome["fields"])
            name = f"{outcome['task']}-steps{steps}"
            found.append(_kept(outcome["row"], instance, folder, "search", name))
    return sorted(found, key=lambda line: -line["gap_%"])


def _claim_folder(output: str | os.PathLike[str]) -> Path:
    """Return the folder for a run, unless it holds files that no run of ours wrote."""
    folder = expanded(output, to_make=True)
    ours = not folder.is_dir() or (folder / JOURNAL).exists()
    if not ours and (taken := next(filter(_is_output, sorted(folder.iterdir())), None)):
        raise InputError(f"{taken} would be overwritten; choose another folder, or move it")
    return folder


def _is_output(path: Path) -> bool:
    tables = {title for design in DESIGNS.values() for title in design.summaries}
    names = {f"{title}.csv" for title in (*tables, "rows", "worst", "search")}
    return path.name in names | {"study.json", "plot.png", "worst", "search"}


def _store(study: Study, design: Design, folder: Path) -> None:
    for title, table in {"rows": study.rows, **study.tables}.items():
        write_whole(folder / f"{title}.csv", _csv(table))
    write_whole(folder / "study.json", json.dumps(study.to_dict(), indent=1) + "\n")
    write_whole(folder / "plot.png", picture(study.tables["summary"], design.panels))


def _csv(table: Table) -> str:
    text = io.StringIO()
    if table:
        writer = csv.DictWriter(text, list(table[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(
            {key: guarded(x) if isinstance(x, str) else x for key, x in row.items()}
            for row in table
        )
    return text.getvalue()


def table_text(table: Table) -> str:
    return text_table(list(table[0]), [list(row.values()) for row in table]) if table else ""
