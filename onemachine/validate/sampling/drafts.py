"""An instance as plain lists of whole numbers, to be changed and built again."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import product
from typing import Any

from onemachine.oracles.rules import NOTHING, cost_rule, forbidden_rule, setup_rule
from onemachine.problem.cells import Cells
from onemachine.problem.fields import FIELDS, JOB_FIELDS, PER_JOB, TABLES, Kind, of_kind
from onemachine.problem.instance import Instance, integers
from onemachine.problem.integers import numbers
from onemachine.problem.precedences import ByIndex
from onemachine.problem.rules import NEVER
from onemachine.problem.setups import Labels

# Keywords of `Instance`. A table of changeovers is a matrix, or a dict by pairs of families.
Draft = dict[str, Any]
Change = Callable[[Any], Any]


ALL_MOMENTS = (*of_kind(Kind.MOMENT, among=(*FIELDS.values(),)), "start")
LAGS = "lags"  # Stands for the third entries of the precedences.
ALL_LENGTHS = (*of_kind(Kind.LENGTH, among=(*FIELDS.values(),)), LAGS)
ALL_WEIGHTS = of_kind(Kind.WEIGHT, among=(*FIELDS.values(),))
# Every draft has the first of these fields. The others are restated: as due dates, or with a table.
ALWAYS, APART = ("processing", "release", "due", "weight"), ("tail", "family", "setup")


def draft_of(instance: Instance) -> Draft:
    """Return the scaled numbers. Names and dates are dropped, and shifts become breaks."""
    data = integers(instance)
    draft: Draft = {"start": data.jobs.start}
    for field in JOB_FIELDS:
        cells = data.cells(field.name)._replace(scale=1)
        if field.name == "deadline" and data.rules:  # The end of the last shift is one too.
            cells = Cells.marked(data.rules.last_end, 1, NEVER)
        values = (cells.values if field.blank_as is None else cells.exact()).tolist()
        is_idle = field.is_rule and all(x == field.default for x in values)
        is_given = field.name in data.columns or field.is_rule
        if field.name in ALWAYS or (is_given and not is_idle and field.name not in APART):
            draft[field.name] = values
    if "tail" in data.given:
        draft["due"] = data.jobs.d.tolist()
    arcs = zip(instance.precedences, data.lags.tolist())
    draft["precedences"] = [(*arc, lag) if lag else arc for arc, lag in arcs]
    if (rules := data.rules) is None:
        return draft
    shop = {
        "breaks": list(map(tuple, rules.stops.tolist())),
        "setup_after_release": rules.setup_after_release,
    }
    return draft | {field: x for field, x in (shop | _setups(instance)).items() if x}


def _setups(instance: Instance) -> Draft:
    rules = integers(instance).rules
    assert rules is not None
    families, loaded, heads, table = rules.labels
    if integers(instance).cost_labels is not None or integers(instance).forbidden:
        return _by_common_labels(instance)
    by_job = heads is None and table is not None
    if by_job or (families is None and (table is not None or loaded is not None)):
        setup, jobs = setup_rule(instance), range(len(instance))
        matrix = [[setup(i, j) for j in jobs] for i in jobs]
        return {"changeovers": matrix, "setup": [setup(NOTHING, j) for j in jobs]}
    own, pairs = rules.setups.own.tolist(), _pairs(rules.labels)
    setups = {"family": list(families or ()), "loaded": loaded, "changeovers": pairs, "setup": own}
    return setups if families or any(own) else {}


def _by_common_labels(instance: Instance) -> Draft:
    """Tables and forbidden pairs go by the same labels: the families, or else the jobs' numbers."""
    data, n = integers(instance), len(instance)
    assert data.rules is not None
    families, loaded, _, _ = data.rules.labels
    tables = {field: x for field, x in zip(TABLES, (data.rules.labels, data.cost_labels)) if x}
    if families and all(x.table is None or x.heads is not None for x in tables.values()):
        own, pairs = data.rules.setups.own.tolist(), list(data.forbidden)
        labelled = {"family": list(families), "loaded": loaded, "setup": own, "forbidden": pairs}
        return labelled | {field: _pairs(x) for field, x in tables.items()}
    keys, steps = [*map(str, range(n)), "start"], list(product(range(-1, n), range(n)))
    draft: Draft = {"family": keys[:-1], "loaded": keys[NOTHING]}
    for field, rule in zip(tables, (setup_rule(instance), cost_rule(instance))):
        draft[field] = {(keys[i], keys[j]): rule(i, j) for i, j in steps}
    is_forbidden = forbidden_rule(instance)
    return draft | {"forbidden": [(keys[i], keys[j]) for i, j in steps if is_forbidden(i, j)]}


def labels_of(draft: Draft) -> Sequence[str]:
    """Return each job's family or, if there are none, its name."""
    return draft.get("family") or numbers(len(draft["processing"]))


def _pairs(labels: Labels) -> dict[tuple[str, str], int]:
    heads = labels.heads or ()
    rows = zip(heads, () if labels.table is None else labels.table.tolist())
    return {(a, b): x for a, row in rows for b, x in zip(heads, row) if x >= 0}


def build(draft: Draft, time_scale: int = 1, weight_scale: int = 1) -> Instance:
    """Return the instance in which this many of the draft's units make one."""
    if time_scale != 1:
        draft = retimed(draft, lambda x: Fraction(x, time_scale))
    if weight_scale != 1:
        draft = changed(draft, ALL_WEIGHTS, lambda x: Fraction(x, weight_scale))
    if "forbidden" in draft:  # Its labels may have gone with their jobs.
        known = {*labels_of(draft), draft.get("loaded")}
        draft = draft | {"forbidden": [x for x in draft["forbidden"] if known.issuperset(x)]}
    matrices: Draft = {x: ByIndex(draft[x]) for x in TABLES if isinstance(draft.get(x), list)}
    return Instance(**draft | matrices)


def changed(draft: Draft, fields: Sequence[str], change: Change) -> Draft:
    """Change each number in these fields."""

    def within(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: within(x) for key, x in value.items()}
        if isinstance(value, list | tuple):
            return type(value)(map(within, value))
        return None if value is None else change(value)

    draft = draft | {field: within(draft[field]) for field in fields if field in draft}
    if LAGS in fields and "precedences" in draft:
        draft["precedences"] = [(a, b, *map(change, lag)) for a, b, *lag in draft["precedences"]]
    return draft


def moved(draft: Draft, change: Change) -> Draft:
    """Change each moment, and no length."""
    return changed(draft, ALL_MOMENTS, change)


def retimed(draft: Draft, change: Change) -> Draft:
    """Change each moment and each length."""
    return changed(moved(draft, change), ALL_LENGTHS, change)


def picked(draft: Draft, jobs: Sequence[int]) -> Draft:
    """Keep these jobs, in this order. If one comes twice, its precedences go to the last."""
    place = {job: k for k, job in enumerate(jobs)}
    arcs = [(place[a], place[b], *lag) for a, b, *lag in draft["precedences"] if {a, b} <= {*place}]
    kept = {field: [draft[field][job] for job in jobs] for field in PER_JOB if field in draft}
    for field in TABLES:
        if isinstance(matrix := draft.get(field), list):
            kept[field] = [[matrix[i][j] for j in jobs] for i in jobs]
    if "forbidden" in draft and "family" not in draft:
        name = {str(job + 1): str(k + 1) for job, k in place.items()}
        pairs = (pair for pair in draft["forbidden"] if name.keys() >= {*pair})
        kept["forbidden"] = [(name[a], name[b]) for a, b in pairs]
    return draft | kept | {"precedences": arcs}
