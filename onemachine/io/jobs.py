"""The one reader of tables: from columns of raw cells to an instance."""

import os
import re
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from itertools import repeat
from typing import Any, NamedTuple

from onemachine.io.columns import priorities, shop_columns
from onemachine.io.columns.matching import check_needs, find_fields
from onemachine.io.columns.predecessors import Arc, Unmet, precedences_in
from onemachine.io.columns.suspects import ask_of_days, ask_of_ignored, ask_of_placeholders
from onemachine.io.formats.grids import Routine, Table, is_blank
from onemachine.io.progress import left_out, net_of
from onemachine.io.request import Request, counts
from onemachine.io.shop.assembly import NONE, gather
from onemachine.io.shop.combined import SeveralTables
from onemachine.io.shop.products import Join, joined
from onemachine.io.shop.shop_input import ShopInput
from onemachine.io.shop.side_tables import Side, fault_at, from_file
from onemachine.io.source import Source
from onemachine.io.table import sheets
from onemachine.io.table.groups import repeated_rows, summary_rows
from onemachine.io.table.layout import knower, without_neighbours
from onemachine.io.table.selection import ask_of_machines, elsewhere, unwanted
from onemachine.io.table.states import States, states_of
from onemachine.io.table.totals import total_rows
from onemachine.io.text import counted, quoted
from onemachine.io.values.quantities import Quantities
from onemachine.io.values.scales import on_one_scale
from onemachine.io.values.units import apply_units, check_rates
from onemachine.io.vocabulary.headers import STATES, columns_called, meaning
from onemachine.problem.errors import FieldError, InputError, LabelError
from onemachine.problem.fields import FIELDS, OF_MACHINE, TABLES, Kind, of_kind
from onemachine.problem.instance import Instance, set_progress, set_source
from onemachine.problem.integers import numbers as numbers_of
from onemachine.problem.precedences import ByIndex

# The fields that hold text. All others hold numbers or times.
TEXTS = ("name", "predecessors", "lag", *STATES, *of_kind(Kind.LABEL, Kind.FLAG))
NO_DUE_DATE = "no job has a due date; fill in at least one, or choose an objective without them"


class _Rows(NamedTuple):
    """A table without its totals, and which of its rows are left out, closed, or summaries."""

    whole: Table
    gone: set[int]
    states: States
    summaries: dict[int, list[int]]


def to_instance(
    table: Table, request: Request, sides: Mapping[str, Side] | None = None, **given: Any
) -> Instance:
    """Read a user's table. `given` holds arguments of `Instance` that stand outside it."""
    shop, request = _with_shop(table, request, sides or {}, given)
    if not request.in_order:
        table = sheets.unmerged(without_neighbours(table, knower(request.mapped)))
    table, request, join = _with_products(table, request, sides or {}, shop)
    table, request = shop.with_families(table, _without_side_conditions(table, request, shop))
    used = find_fields(table, request)
    if not (request.in_order or shop.stated):
        used = _without_idle(table, used, request, shop)
    rows = _rows(table, used, request)
    table = sheets.with_midnights(rows.whole.without(rows.gone), used.get("due"))
    table = sheets.with_midnights(table, used.get("deadline"))
    if join is not None:
        join.check(table)
    if "family" not in (*request.mapped, *request.in_order):
        family = shop_columns.family_column(table, used, shop.labels)
        used = {f: k for f, k in (used | {"family": family}).items() if k is not None}
    if "family" in used:
        given["family"] = shop.spelt_as_labels(
            shop_columns.families_in(table, used["family"], shop.labels)
        )
    if "name" in used:
        names = table.texts(used["name"])
        given["names"] = names if all(names) else [x or str(k) for k, x in enumerate(names, 1)]
    is_empty = "due" in used and table.lines and all(map(is_blank, table.columns[used["due"]]))
    if is_empty and (request.objective is None or request.objective.uses_due):
        raise table.fault(0, used["due"], f"the cell is empty, and {NO_DUE_DATE}")
    taken = {*used.values(), *request.ignored_in(table.header)}
    spare = [k for k in range(len(table.header)) if k not in taken]
    tables = [x for x in (shop.changeovers, shop.costs) if x]
    is_by_job = any(
        x.size is not None or x.labels.keys() & {*given.get("names", ())} for x in tables
    )
    has = {"shifts": shop.has_shifts, "setups": bool("setup" in used or tables) and not is_by_job}
    ask_of_ignored(table, used, spare, request, has)
    if "processing" in used and request.style.day_hours is None:
        ask_of_days(table, used["processing"])
    instance = _instance(table, rows, used, request, shop, given)
    if "due" in used:
        ask_of_placeholders(table, used["due"], instance.due)
    return instance


def own_instance(whole: Table, request: Request, **given: Any) -> Instance:
    """Read our own JSON. It has no totals, all its fields are meant, and its texts are exact."""
    for key in ("precedences", "forbidden", *TABLES):
        given |= {key: ByIndex(given[key])} if isinstance(given.get(key), list) else {}
    shop, request = _with_shop(whole, request, {}, given)
    if isinstance(shop, SeveralTables):
        raise InputError(f"{whole.name} has one family for each job; give one --changeovers")
    request = _without_side_conditions(whole, request, shop)
    used, gone = find_fields(whole, request), unwanted(whole, request.where)
    table = whole.without(gone)
    given["names"] = list(table.columns[table.header.index("name")])
    if "family" in used:
        given["family"] = list(table.columns[used["family"]])
    return _instance(
        table, _Rows(whole, gone, States({}, set(), []), {}), used, request, shop, given
    )


def _instance(
    table: Table,
    rows: _Rows,
    used: dict[str, int],
    request: Request,
    shop: ShopInput,
    given: dict[str, Any],
) -> Instance:
    """Read the values of `table`, which holds the rows that are kept."""
    whole, gone = rows.whole, rows.gone
    unused = [k for k in range(len(table.header)) if k not in used.values()]
    spare = [k for k in unused if not all(map(is_blank, table.columns[k])) or not table.lines]
    heeded = sorted({*spare} - request.ignored_in(table.header))
    ask_of_machines(table, heeded, request.where)
    check_needs(table, request, used, [table.header[k] for k in heeded])
    if not table.lines:
        table.warn("there are no jobs, only a header")
    links = given.get("precedences") or ()
    if gone and links:
        raise InputError(
            f"{table.name} lists precedences apart from its jobs, so --where cannot pick rows; "
            'give each job its "predecessors"'
        )
    kept = [row for row in range(len(whole.lines) if gone else 0) if row not in gone]
    unmet: list[Unmet] = []
    if "predecessors" in used:
        shop.arcs, unmet = precedences_in(
            whole, used, kept or range(len(table.lines)), True, rows.states.closed, rows.summaries
        )
        shop.lag_header = table.header[used["lag"]] if "lag" in used else shop.lag_header
    if all(isinstance(row, list) and len(row) in (2, 3) for row in links):
        fault = fault_at(f"{table.name}, precedences")
        shop.arcs += [Arc(a, b, next(iter(lag), None), fault) for a, b, *lag in links]
    else:  # `Instance` will say what is wrong with them.
        shop.arcs = []
    numbers, read = _numbers(table, used, request, given, shop)
    keys = given.get("family") or given.get("names") or numbers_of(len(table.lines))
    numbers |= shop.arguments(numbers, keys)
    arguments = given | numbers
    if links and shop.arcs and "predecessors" not in used:
        arguments["precedences"] = type(links)(arguments["precedences"])
    for field in of_kind(Kind.FLAG):
        if field in request.shop:
            arguments[field] = request.shop[field]
        elif field in used:
            arguments[field] = shop_columns.answers_in(
                table, used[field], bool(FIELDS[field].default)
            )
    try:
        instance = _with_costs_if_whole(arguments, shop)
    except FieldError as error:
        if error.field == "pausable":
            column = used.get("pausable", used["processing"])
            raise table.fault(error.job, column, error.cause) from None
        if error.field not in used or error.field not in numbers:
            raise InputError(f"{table.name}, {error.field}: {error.cause}") from None
        raise table.fault(error.job, used[error.field], error.cause) from None
    except LabelError as error:
        raise shop.located(error, table, used.get("family", used.get("name"))) from None
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None
    table.notes += shop.notes
    if "rejection_cost" in used:
        _note_rejections(table, used, request)
    if shop.labels:
        shop.ask_of_near_labels(instance.family or instance.names)
    unused = [k for k in unused if k not in (*rows.states.columns, *shop.label_columns)]
    ignored = tuple(table.header[k] for k in unused if table.header[k] or k in spare)
    has_start = "start" in arguments or "calendar" in given
    source = Source(
        *(table, used, read.mark or ".", ignored, tuple(shop.files), has_start),
        handovers=shop.handovers(),
        for_loaded=shop.for_loaded if shop.label_columns else None,
        date_order=None if read.dates.orders[1:] else read.dates.orders[0],
    )
    set_source(instance, source)
    progress = left_out(whole, gone, rows.states, used, request)
    running = [bisect_left(kept, row) if gone else row for row in rows.states.running]
    begun, net = tuple((job, instance.names[job]) for job in running), net_of(table, used, instance)
    set_progress(instance, progress._replace(running=begun, net=net, unmet=tuple(unmet)))
    return instance


def _with_costs_if_whole(arguments: dict[str, Any], shop: ShopInput) -> Instance:
    try:
        return Instance(**arguments)
    except LabelError as error:
        if error.field != "changeover_costs":
            raise
        shop.drop_costs(error)
        del arguments["changeover_costs"]
        return Instance(**arguments)


def _note_rejections(table: Table, used: dict[str, int], request: Request) -> None:
    if (goal := request.objective) is not None and not goal.rejects:
        blend = f"{goal.name if goal.is_sum else 'weighted-tardiness'} + rejection-cost"
        header = quoted(table.header[used["rejection_cost"]])
        table.notes.append(f'Every job runs. To use {header}, give --objective "{blend}".')


def _with_shop(
    table: Table, request: Request, sides: Mapping[str, Side], given: dict[str, Any]
) -> tuple[ShopInput, Request]:
    """Read the shop, whose fields leave `given`."""
    shop = gather(request, sides, {key: given.pop(key) for key in OF_MACHINE if key in given})
    given |= {"calendar": shop.calendar} if shop.calendar else {}
    request = replace(request, start=shop.start if request.start is None else request.start)
    return shop, shop_columns.with_deadline_settled(table, request)


def _with_products(
    table: Table, request: Request, sides: Mapping[str, Side], shop: ShopInput
) -> tuple[Table, Request, Join | None]:
    given = request.shop.get("products")
    if (isinstance(given, str) and given.lower() == NONE) or (
        given is None and "products" not in sides
    ):
        return table, request, None
    side = sides["products"] if given is None else from_file(given, "products", request.encoding)
    shop.files += [os.fspath(given)] if isinstance(given, str | os.PathLike) else []
    found = joined(table, side, request, is_asked=given is not None)
    shop.filtered |= side.filtered
    return found


def _without_side_conditions(table: Table, request: Request, shop: ShopInput) -> Request:
    """Drop the conditions of --where that are for the other tables alone."""
    own = (
        x
        for x in request.where
        if x.column not in shop.filtered or columns_called(table.header, x.column)
    )
    return replace(request, where=tuple(own))


def _without_idle(
    table: Table, used: dict[str, int], request: Request, shop: ShopInput
) -> dict[str, int]:
    """Leave out the columns that cannot change the result, so that they cannot be at fault."""
    matters = {
        "family": "setup" in used or shop.changeovers or shop.costs or shop.loaded or shop.labels,
        "pausable": shop.stops,
        "earliness_weight": counts(request.objective, "earliness"),
        "rejection_cost": counts(request.objective, "rejection-cost"),
        "lag": "predecessors" in used,
    }
    if "rejection_cost" in used and "rejection_cost" not in request.mapped:
        _note_rejections(table, used, request)
    return {f: k for f, k in used.items() if matters.get(f, True) or f in request.mapped}


def _rows(table: Table, used: dict[str, int], request: Request) -> _Rows:
    hidden = {table.lines[job] for job in sheets.hidden_rows(table, request.hidden_rows)}
    whole, summaries = table, summary_rows(table, used, request)
    if summaries:
        table.notes.append(f"Left out the summary {table.rows(summaries)}.")
        tasks = [row for row in range(len(table.lines)) if row not in summaries]
        summaries |= {tasks[k]: [] for k in total_rows(table.without(summaries), used)}
    else:
        whole = table.without(total_rows(table, used))
    gone = unwanted(whole, request.where) | summaries.keys()
    gone |= {job for job, line in enumerate(whole.lines if hidden else ()) if line in hidden}
    states = states_of(whole, used, request, gone)
    gone |= states.left_out
    gone |= repeated_rows(whole, used, request, gone)
    if states.busy and (busy := {*states.busy} - elsewhere(whole, request.where, states.columns)):
        whole.ask(
            f"the order in {whole.rows(busy)} is in progress, but left out, so that the machine "
            "counts as free; keep it among the jobs",
            "busy",
        )
    states = states._replace(running=[row for row in states.running if row not in gone])
    if table.metadata is not None:
        kept = whole.without(gone)
        fields = {k: field for field, k in used.items()}
        for k, text in enumerate(table.header):
            if (field := meaning(text)) and field not in (*used, *request.mapped):
                fields.setdefault(k, field)  # A column of nothing but errors looks empty.
        fields = dict.fromkeys(states.columns, "status") | fields
        sheets.check_cells(kept, fields, set(table.lines) - set(kept.lines), request)
    return _Rows(whole, gone, states, summaries)


def _numbers(
    table: Table, used: dict[str, int], request: Request, given: dict[str, Any], shop: ShopInput
) -> tuple[dict[str, Any], Quantities]:
    """Return the arguments of `Instance` that are numbers, and how they were read."""
    numeric = {
        f: k
        for f, k in used.items()
        if f not in (*TEXTS, "rate", "progress") and not f.endswith(" unit")
    }
    start = request.start.item() if hasattr(request.start, "item") else request.start
    if start is not None:
        numeric.pop("start", None)
    ranking = next((field for field in ("weight", "rank") if field in used), None)
    levels = priorities.weights_of_words(table, used[ranking]) if ranking else None
    if ranking == "rank" and not levels:
        levels = priorities.weights_of_codes(table, used["rank"])
    if ranking and levels:
        del numeric[ranking]
    read = Quantities(table, numeric, request.style, start)
    apply_units(read, used, request.ignored_in(table.header))
    shop.join(read, given.get("calendar"))
    calendar = on_one_scale(read, given.get("calendar"), shop.week, shop.zone)
    values: dict[str, Any] = read.values | {"calendar": given.get("calendar", calendar)}
    if "material" in values:
        pairs = zip(values.get("release", repeat(None)), values.pop("material"))
        values["release"] = [
            max((x for x in pair if x is not None), default=None) for pair in pairs
        ]
    if levels:
        values["weight"] = levels
    elif ranking == "rank":
        values["weight"] = priorities.weights_of_ranks(table, used["rank"], values.pop("rank"))
    elif ranking and (request.objective is None or request.objective.weighted):
        priorities.ask_of_ranks(table, used["weight"])
        is_blend = bool(request.objective and re.search(r"\+|earliness", request.objective.name))
        check_rates(table, used["weight"], read.units["processing"], is_blend)
    if "start" in values:
        if len(starts := set(values["start"]) or {0}) > 1:
            raise InputError(f"{table.name}: the machine's start differs between rows; give one")
        values["start"] = starts.pop()
    _account_for_blanks(table, used, values, request)
    return values, read


def _account_for_blanks(
    table: Table, used: dict[str, int], values: dict[str, Any], request: Request
) -> None:
    for field in ("release", "due"):
        if (
            field in used
            and isinstance(values.get(field), list)
            and (count := values[field].count(None))
        ):
            header = quoted(table.header[used[field]])
            what = f"With no time in {header}, and so {FIELDS[field].blank}"
            table.notes.append(Routine(f"{what}: {counted(count, 'job')}."))
    goal, due = request.objective, values.get("due")
    if goal and goal.uses_due and isinstance(due, list) and due and due.count(None) == len(due):
        raise table.fault(0, used["due"], NO_DUE_DATE)
