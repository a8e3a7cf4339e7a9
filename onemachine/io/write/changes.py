"""What a replan has changed, as a table and in words."""

from collections import Counter

from onemachine.io.text import listed, shown
from onemachine.io.write.records import Columns, moments
from onemachine.problem.result import Replan


def change_columns(plan: Replan) -> Columns:
    names = ("job", "change", "old start", "old end", "new start", "new end")
    columns = {name: [change[k] for change in plan.changes] for k, name in enumerate(names)}
    return columns | {name: moments(plan.instance, columns[name]) for name in names[2:]}


def marks(plan: Replan) -> dict[str, str]:
    """Return for each job's name the ways in which it has changed."""
    found: dict[str, list[str]] = {}
    for change in plan.changes:
        found.setdefault(change.job, []).append(change.kind)
    return {job: ", ".join(kinds) for job, kinds in found.items()}


def counts(plan: Replan) -> str:
    kinds = Counter(change.kind for change in plan.changes)
    return ", ".join(f"{count:,} {kind}" for kind, count in kinds.items()) or "none"


def circumstances(plan: Replan) -> list[str]:
    """Say what is running, and which breaks are new."""
    spans = [" to ".join(map(shown, moments(plan.instance, [*x]))) for x in plan.new_breaks]
    lines = [f"Running: {plan.running}."] * (plan.running is not None)
    return lines + [f"New break{'s' * (len(spans) > 1)}: {listed(spans)}."] * bool(spans)
