"""`read`: the jobs of a file or a data frame as they stand, or all the questions about them."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

from onemachine.io.detection import instances_in
from onemachine.io.formats import frames
from onemachine.io.jobs import to_instance
from onemachine.io.progress import progress_of
from onemachine.io.questions import asking
from onemachine.io.request import make_request
from onemachine.io.text import counted
from onemachine.problem.errors import InputError, strictly
from onemachine.problem.instance import Instance, set_progress


def read(
    source: Any,
    *,
    index: int | None = None,
    strict: bool = False,
    accept: Any = None,
    running: Any = None,
    for_replan: bool = False,
    **options: Any,
) -> Instance:
    """Read jobs from a path, from "-" for standard input, or from an open file.

    Where the input shows that a plan may be wrong, but not what is right, one `InputError` asks
    all the questions.

    Parameters
    ----------
    columns
        The fields in order, as "r,p,d", for a file with no header; or a dict from fields to
        headers, as ``{"due": "Ship by"}``. A field mapped to None takes no column.
    format
        One of csv, tsv, xlsx, xls, ods, json, rows, orlib, wtsds, tsptw, tsplib, airland, oas and
        psp.
        Default: by the content.
    sheet
        A workbook's sheet, by name or by number from 1.
    jobs, index
        The size of an OR-Library file's instances; which of a file's instances, from 1.
    start
        When the machine becomes free: a number, a date or "now".
    unit, date_order, decimal, encoding
        Settle what the file leaves open: "minutes", "dmy", "comma", "cp1252", and so on.
    where
        Which rows are jobs: "Machine=Lathe", "Status!=Done", a list of such conditions, or a dict
        from headers to a value or a list of values.
    hidden_rows
        "keep" or "skip" a workbook's hidden rows. Default: skip those that a filter hides.
    ignore, accept
        Answers to questions: headers of columns to leave out; topics that are right as read.
    repeats, day_hours
        "merge" or "keep" the rows that repeat an order; the hours of work in a day.
    objective
        Insist on the columns that this objective needs, and on no others.
    changeovers, changeover_costs, forbidden, shifts, breaks
        A file, or what `Instance` takes. Plain numbers are in the unit of the processing times.
        "none" leaves out those of the file itself. `breaks` add to the file's own.
    combine
        "sum" or "max", if `changeovers` is a list of files, each for its own column of the jobs.
    loaded, pausable, setup_after_release
        The family that the machine is set for; False if no job may pause; True if setups wait.
    products
        A file whose columns are joined to the jobs by one that the two share; or "none".
    running
        The job in work and the time that it still takes, as "SO-41=4h"; or "none". Default: by the
        status. It precedes all others, with no setup.
    for_replan
        Leave it to `replan`, which has the previous plan, to say how far the running job is, what
        is loaded, and whether the predecessors that the file lacks are done.
    strict
        Raise `InputError` where reading would warn.
    """
    with _no_collection(), strictly(strict), asking(accept):
        name, parts = instances_in(source, **options)
        if index is None and len(parts) > 1:
            raise InputError(
                f"{name} holds {len(parts)} instances; choose one with --index, from 1"
            )
        if index is not None and not (isinstance(index, Integral) and 1 <= index <= len(parts)):
            raise InputError(
                f"{name} holds {counted(len(parts), 'instance')}, so there is no --index {index}; "
                "they count from 1"
            )
        return _as_they_stand(parts[(index or 1) - 1](), running, for_replan, options)


def read_all(
    source: Any,
    *,
    strict: bool = False,
    accept: Any = None,
    running: Any = None,
    for_replan: bool = False,
    **options: Any,
) -> list[Instance]:
    """Read every instance of a file. The options are those of `read`, without `index`."""
    with _no_collection(), strictly(strict), asking(accept):
        _, parts = instances_in(source, **options)
        return [_as_they_stand(part(), running, for_replan, options) for part in parts]


def read_frame(
    frame: Any,
    strict: bool = False,
    accept: Any = None,
    running: Any = None,
    for_replan: bool = False,
    **options: Any,
) -> Instance:
    with strictly(strict), asking(accept):
        jobs = to_instance(frames.to_table(frame), make_request(**options))
        return _as_they_stand(jobs, running, for_replan, options)


def _as_they_stand(
    jobs: Instance, running: Any, for_replan: bool, options: dict[str, Any]
) -> Instance:
    set_progress(jobs, progress := progress_of(jobs)._replace(named_running=running))
    if for_replan or (
        running is None and not (progress.running or progress.closed or progress.unmet)
    ):
        return jobs
    from onemachine.io.today.running import with_running_first  # Most files need none of it.

    return with_running_first(jobs, loaded=options.get("loaded"))


@contextmanager
def _no_collection() -> Iterator[None]:
    """Millions of new rows would set off the garbage collector again and again, for nothing."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
