"""Results as HTML tables, for notebooks."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from onemachine.io.text import listed, printable, shown
from onemachine.io.write.records import front_columns, short_table, table_columns
from onemachine.problem.errors import InputError
from onemachine.problem.result import Front, Result
from onemachine.problem.schedule import Schedule

MOST_ROWS = 40


def _text(value: Any) -> str:
    """A dollar sign in an element of its own cannot open a formula."""
    return escape(printable(shown(value))).replace("$", "<span>$</span>")


def _table(caption: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    head = "".join(f"<th>{_text(name)}</th>" for name in header)
    body = "".join(f"<tr>{''.join(f'<td>{_text(x)}</td>' for x in row)}</tr>" for row in rows)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{_text(caption)}</p>'
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def result_html(result: Result) -> str:
    caption = f"{result.objective} by {result.method}: {result.status}"
    if result.schedule is None:
        return _table(caption, (), ())
    caption += f", value {shown(result.value)}, bound {shown(result.bound)}"
    caption += f"; {result.reason}" if result.reason else ""
    if len(rejected := result.schedule.rejected.tolist()):
        caption += f"; rejected: {listed(result.instance.names[job] for job in rejected)}"
    return _table(caption, *short_table(result.schedule, MOST_ROWS))


def front_html(front: Front) -> str:
    caption = f"Front by {front.method}" + ("" if front.complete else ", cut short")
    return _table(caption, list(front_columns(front)), (point.values for point in front))


def schedule_frame(schedule: Schedule) -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError("to_frame needs pandas; install it with: pip install pandas") from None
    columns, rejected = table_columns(schedule), schedule.rejected.tolist()
    columns = {name: [*cells, *[None] * len(rejected)] for name, cells in columns.items()}
    columns["job"][len(schedule) :] = [schedule.instance.names[job] for job in rejected]
    return pandas.DataFrame(columns, index=[*schedule.order.tolist(), *rejected])
