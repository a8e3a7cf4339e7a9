"""The cross-check over many instances, as a batch; and a small instance for each fault found."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import onemachine.io
from onemachine import __version__
from onemachine.batch.journal import JOURNAL, make_folder, tasks_of_another_release
from onemachine.batch.runner import run_batch
from onemachine.batch.worker import Row
from onemachine.problem.errors import InputError, NotApplicableError, warn
from onemachine.studies.design import Table
from onemachine.studies.grid import Draw
from onemachine.validate.crosscheck.agreement import Regime, all_rows, examine, uses_solver
from onemachine.validate.crosscheck.report import Check, Report, Verdict
from onemachine.validate.sampling.draws import Drawn, default_draw
from onemachine.validate.sampling.goal_samples import group_of
from onemachine.validate.sampling.samples import Case
from onemachine.validate.sampling.shrinking import shrink

FORMAT, VERSION = "onemachine-validation", 1
MOST_SHRUNK = 10
SHRINK_ATTEMPTS = 1500
# While shrinking, a slow method only costs a step, so it gets no more than this.
SHRINK_SECONDS = 2.0


class Mixed(NamedTuple):
    """The arguments of `default_draw`."""

    seed: int
    objective: str | None
    jobs: int | None


class Generated(NamedTuple):
    draw: Draw
    objective: str
    max_lateness: float | None


Source = Case | Mixed | Generated


def _drawn(source: Source) -> Drawn:
    if isinstance(source, Mixed):
        return default_draw(*source)
    if isinstance(source, Generated):
        source = Case(source.draw.instance(), source.objective, source.max_lateness)
    return Drawn("", source, Regime())


def _journal(folder: Path | None, sources: Mapping[str, Source]) -> tuple[Path | None, bool]:
    """Return the journal, and whether its rows are of this release's draws.

    A seed may draw another instance in each release. So the journal of another is reported as it
    is, if it has every row, and is never continued.
    """
    if folder is None:
        return None, True
    is_mixed = any(isinstance(source, Mixed) for source in sources.values())
    done = tasks_of_another_release(folder / JOURNAL) if is_mixed else None
    if done is None or done.issuperset(sources):
        return folder / JOURNAL, done is None
    own = folder / f"journal-{__version__}.jsonl"
    warn(f"{folder / JOURNAL} has another release's draws, so this run is kept apart, in {own}")
    return own, True


def sweep(
    sources: Mapping[str, Source],
    options: Mapping[str, Any],
    *,
    models_every: int = 1,
    unread: Iterable[Row] = (),
    folder: Path | None = None,
    **where: Any,
) -> Row:
    """Cross-check each source, and return the report that `validate --json` prints.

    `options` go to `cross_check` and `where` to `run_batch`. `unread` are the error rows of files
    that gave no instance.
    """
    models = {row.name for row in all_rows() if uses_solver(row)}
    without_models = {**options, "skip": sorted(models.union(options.get("skip", ())))}
    tasks = {
        name: {
            "source": source,
            "options": without_models if place % models_every else options,
            "in_full": len(sources) == 1,
        }
        for place, (name, source) in enumerate(sources.items())
    }
    journal, can_draw_again = _journal(folder, sources)
    report = _summarise([*unread, *run_batch(_check, tasks, journal=journal, **where)])
    shrunk: set[tuple[str, ...]] = set()
    for fault in report["disagreements"]:
        key = (fault["objective"], fault["kind"], fault["method"])
        if can_draw_again and key not in shrunk and len(shrunk) < MOST_SHRUNK:
            shrunk.add(key)
            drawn = _drawn(sources[fault["instance"]])
            report["counterexamples"].append(_counterexample(drawn, fault, options, folder))
    return report


def _cross_check(case: Case, regime: Regime, options: Mapping[str, Any]) -> Report:
    return examine(
        case.instance, case.goal(), regime, case.max_lateness, then=case.then(), **options
    )


def _check(source: Source, options: Mapping[str, Any], in_full: bool) -> Row:
    kind, case, regime = _drawn(source)
    # Drawn blends and stages are nearly all different, so they are counted together.
    name = group_of(case.objective) if isinstance(source, Mixed) and not in_full else case.objective
    row: Row = {"objective": name, "jobs": len(case.instance)}
    row |= {"draw": kind} if kind else {}
    try:
        report = _cross_check(case, regime, options)
    except NotApplicableError as error:
        return row | {"verdict": Verdict.SKIPPED, "agreed": "", "checks": [], "detail": str(error)}
    if report.verdict == Verdict.SKIPPED:
        row["detail"] = "; ".join(f"{check.method}: {check.detail}" for check in report.skipped)
    if report.then_optima:
        row["then_optima"] = list(report.then_optima)
    # Agreement is the rule, so it is stored as names alone: 100,000 rows must fit in memory.
    passed = [] if in_full else [c for c in report.checks if c.verdict == Verdict.AGREED]
    return row | {
        "verdict": report.verdict,
        "optimum": report.optimum,
        "agreed": " ".join(f"{check.kind}:{check.method}" for check in passed),
        "checks": [check._asdict() for check in report.checks if check not in passed],
    }


def _summarise(rows: Table) -> Row:
    errors = [{"instance": row["task"], "error": row["error"]} for row in rows if "error" in row]
    rows = [row for row in rows if "error" not in row]
    total = Counter(row["verdict"] for row in rows)
    by_objective: dict[str, Counter[str]] = {}
    by_method: dict[tuple[str, ...], Counter[str]] = {}
    listed: dict[str, Table] = {verdict: [] for verdict in Verdict}
    for row in rows:
        labels = {"instance": row["task"], "objective": row["objective"]}
        by_objective.setdefault(row["objective"], Counter())[row["verdict"]] += 1
        verdicts = [(*name.split(":"), Verdict.AGREED) for name in row["agreed"].split()]
        for check in row["checks"]:
            verdicts.append((check["kind"], check["method"], check["verdict"]))
            listed[check["verdict"]].append(labels | check)
        for kind, method, verdict in verdicts:
            by_method.setdefault((row["objective"], kind, method), Counter())[verdict] += 1
    verdict = Verdict.AGREED
    if total[Verdict.DISAGREED]:
        verdict = Verdict.DISAGREED
    elif errors or total[Verdict.UNDECIDED] or not total[Verdict.AGREED]:
        verdict = Verdict.UNDECIDED
    return {
        "format": FORMAT,
        "version": VERSION,
        "ok": verdict == Verdict.AGREED,
        "verdict": verdict,
        "instances": len(rows) + len(errors),
        "counts": _counts(total),
        "objectives": [{"objective": k} | _counts(v) for k, v in sorted(by_objective.items())],
        "methods": [
            dict(zip(("objective", "kind", "method"), key)) | _counts(count)
            for key, count in sorted(by_method.items())
        ],
        "disagreements": listed[Verdict.DISAGREED],
        "undecided": listed[Verdict.UNDECIDED],
        "errors": errors,
        "counterexamples": [],
        "single": rows[0] if len(rows) == 1 and not errors else None,
    }


def _counts(count: Counter[str]) -> Row:
    return {str(verdict): count[verdict] for verdict in Verdict}


def _counterexample(
    drawn: Drawn, fault: Row, options: Mapping[str, Any], folder: Path | None
) -> Row:
    """Shrink an instance while the same method is shown wrong, and save it."""
    _, case, regime = drawn
    found: list[Check] = []

    def fails(instance: Any) -> bool:
        try:
            report = _cross_check(case._replace(instance=instance), regime, trial)
        except (InputError, NotApplicableError):
            return False
        blamed = [c for c in report.disagreements if c[:2] == (fault["method"], fault["kind"])]
        found.extend(blamed)
        return bool(blamed)

    smallest, limit = case.instance, min(options.get("time_limit") or 1e9, SHRINK_SECONDS)
    # The method and one reference are quickest; all methods are needed if another had the witness.
    for only in ({"methods": [fault["method"].partition("/")[0]]}, {}):
        trial = {**options, **only, "time_limit": limit}
        if fails(smallest):
            smallest = _shrunk(smallest, fails)
            break
    line = {key: fault[key] for key in ("instance", "objective", "kind", "method", "detail")}
    line |= {"detail": found[-1].detail} if found else {}
    line |= {"max_lateness": case.max_lateness, "penalty": case.penalty, "jobs": len(smallest)}
    line |= {"objective": case.objective, "shortcuts": regime.shortcuts}
    file = None
    if folder:
        name = f"{group_of(case.objective)}-{fault['kind']}-{fault['method']}.json".replace(
            "/", "-"
        )
        file = make_folder(folder / "counterexamples") / name
        onemachine.io.write_instance(smallest, file)
    return line | {"python": repr(smallest), "file": file and str(file)}


def _shrunk(instance: Any, fails: Any) -> Any:
    """The failure is known, and is not tried again: it might come and go."""
    return shrink(instance, lambda x: x is instance or fails(x), attempts=SHRINK_ATTEMPTS)
