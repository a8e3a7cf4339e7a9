"""Warnings about columns and values that are ignored or taken as they are, but look meaningful."""

import re
from collections.abc import Sequence
from typing import Any

from onemachine.io.formats.grids import Table
from onemachine.io.request import Filter, Request
from onemachine.io.text import quoted
from onemachine.io.vocabulary import shop_words, words
from onemachine.io.vocabulary.headers import columns_called, parts_of, role_of

SAMPLE = 1000
EFFECTS = {
    "release": "so no job waits for it",
    "fixed_start": "so jobs that have begun are planned afresh",
    "family": "so a job takes its setup also after one with the same entry",
    "setup": "so it takes no time",
    "lag": "so no job waits that long after its predecessors",
    "weight": "so a delay costs the same for every job",
}
# For these there is no field.
REMEDIES = {
    "progress": "give the time that each job still takes",
    "successors": 'list each job\'s predecessors, under "after"',
    "zone": "write each zone after its date",
}


def warn_of_ignored(
    table: Table, used: dict[str, int], spare: Sequence[int], request: Request, has: dict[str, bool]
) -> None:
    """`has` says whether there are "shifts", and "setups" that a family would save.

    Naming a field ends its warning.
    """
    picked = {k for x in request.where for k in columns_called(table.header, x.column)}
    for k in (k for k in spare if k not in picked and not request.in_order):
        header, text = quoted(table.header[k]), words.plain(table.header[k])
        kinds = {key for key, pattern in shop_words.SUSPECTS.items() if re.search(pattern, text)}
        if not (kinds := kinds - {*request.mapped}) and role_of(table.header[k]) != "status":
            continue
        values = [value for value in table.texts(k)[:SAMPLE] if value]
        answers = {value: shop_words.ANSWERS.get(words.folded(value.lower())) for value in values}
        is_flag, is_timed = None not in answers.values(), bool(re.search("[1-9]", "".join(values)))
        holds = {
            "release": is_timed and not is_flag,
            "fixed_start": is_timed and not is_flag,
            "family": has["setups"] and "family" not in used and len(set(values)) < len(values),
            "lag": is_timed and not is_flag and "predecessors" in used and "lag" not in used,
            "weight": is_timed
            and not is_flag
            and "weight" not in used
            and bool(request.objective and request.objective.weighted),
            "setup": is_timed and bool(parts_of(table.header[k]).unit or "time" in text),
        }
        held = [x for x in values if re.search("hold|blocked|gesperrt", words.plain(x))]
        if field := next((key for key in EFFECTS if key in kinds and holds[key]), None):
            table.warn(
                f"the column {header} is ignored, {EFFECTS[field]}; use it with "
                f"--column {field}={header}, or leave it out with --column {field}="
            )
        elif held or (
            kinds & {"where", "fixed_start"}
            and is_flag
            and len({*answers.values(), len(values) == len(table.lines) or None}) > 1
        ):
            condition = Filter(table.header[k], next(iter(held or values)), not held)
            table.warn(
                f"the column {header} is ignored, so all jobs are planned; pick rows with, say, "
                f"--where {quoted(condition)}"
            )
        elif (kind := next((x for x in REMEDIES if x in kinds), None)) and {*values} - {"0"}:
            table.warn(f"the column {header} is ignored; if it matters, {REMEDIES[kind]}")
        elif "shifts" in kinds and is_timed and not has["shifts"]:
            table.warn(
                f"the column {header} is ignored: the machine runs one job at a time, at full "
                "speed; give its hours with --shifts"
            )


def warn_of_placeholders(table: Table, column: int, due: Any) -> None:
    """Some systems write -1 for no due date."""
    texts = (
        table.texts(column)[:SAMPLE] if len(due) and min(x or 0 for x in due[:SAMPLE]) < 0 else []
    )
    rows = [job for job, text in enumerate(texts) if text.startswith("-")]
    if (
        len(rows) > 1
        and {texts[job] for job in rows} == {"-1"}
        and any((x or 0) > 9 for x in due[:SAMPLE])
    ):
        table.warn(
            f"-1 under {quoted(table.header[column])}, in {table.rows(rows)}, is read as a due "
            f"date "
            "that has passed; if it means none, leave the cell empty"
        )
