"""What the header of a column means."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from onemachine.io.text import listed, quoted
from onemachine.problem.errors import InputError, unknown

# Each spelling also counts after "job", "task" or "order", and before "s", "j", "time" or "date".
_SPELLINGS = {
    "name": "job jobcode jobid jobindex jobname jobno jobnr jobnumber task taskid taskname product",
    "release": "r rd release released ready arrival available availablefrom earliest earlieststart "
    "notbefore head",
    "processing": "p pt proc process processing duration dur length run runtime machining "
    "execution burst service",
    "due": "d dd due dueby dueat deadline",
    "weight": "w weight penalty penaltycost penaltyweight tardinesspenalty tardinessweight "
    "tardinesscost tardinessunitcost tardinessunittimecost latepenalty",
    "tail": "q tail",
    "predecessors": "predecessor pred after dependson dependency dependencies",
    "start": "machinestart machinefree",
}
FIELDS = tuple(_SPELLINGS)
_MEANINGS = {word: field for field, words in _SPELLINGS.items() for word in words.split()}
# These name the jobs only where no column above does.
OTHER_NAMES = ("name", "order", "orderid", "orderno", "ordernumber", "workorder", "item", "id", "j")
# Headers that can mean opposite things, and the fields that they could be.
DOUBTFUL = {
    "priority": ("weight",),
    "deliverytime": ("due", "tail"),
    "delivery": ("due", "tail"),
    "deliverydate": ("due",),
}
UNITS = {
    word: unit
    for unit, words in {
        "seconds": "s sec secs second seconds",
        "minutes": "m min mins minute minutes",
        "hours": "h hr hrs hour hours",
        "days": "d day days",
    }.items()
    for word in words.split()
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_AFFIXES = re.compile(r"(?:job|task|order)?(.+?)(?:times?|dates?|datetime)?[sji]?")
LONGEST_HEADER = 200


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W_]+", spaced.casefold())


def plain(header: Any) -> str:
    """Return a header without case, spacing or punctuation."""
    return "".join(_words(str(header)[:LONGEST_HEADER]))


@lru_cache(4096)
def stem_and_unit(header: str) -> tuple[str, str | None]:
    """Split "Duration (min)" or "duration_in_hours" into a plain stem and a unit of time."""
    header = header[:LONGEST_HEADER]
    words, remarks = _words(_BRACKETS.sub(" ", header)), _words(" ".join(_BRACKETS.findall(header)))
    if len(words) > 1 and words[-1] in UNITS and words[-1] != "d":
        remarks = [words.pop()]
        words = words[:-1] if words[-1] == "in" else words
    stem = "".join(words)
    if len(stem) > 2 and stem in UNITS:
        return "duration" if UNITS[stem] != "days" else stem, UNITS[stem]
    remarks = [word for word in remarks if word != "in"]
    # In "Due (d)" the letter is as likely the field's symbol as a unit.
    symbol = remarks == ["d"] and _meaning(stem) == "due"
    return stem, UNITS.get(remarks[0]) if len(remarks) == 1 and not symbol else None


def _meaning(stem: str) -> str | None:
    if stem in _MEANINGS or stem in ("jobs", "tasks", "products"):
        return _MEANINGS.get(stem, "name")
    match = _AFFIXES.fullmatch(stem)
    field = _MEANINGS.get(match[1]) if match else None
    return None if field == "name" else field


def meaning(header: Any) -> str | None:
    return _meaning(stem_and_unit(header)[0]) if isinstance(header, str) else None


def field_named(word: Any) -> str:
    """Return the field that an option names, in full or by its letter."""
    field = "start" if word == "start" else "name" if word == "name" else meaning(word)
    if field is None:
        raise unknown("field", word, FIELDS)
    return field


def is_known(header: Any, mapped: Mapping[str, str]) -> bool:
    """Whether a cell looks like a header."""
    if not isinstance(header, str) or not (stem := stem_and_unit(header)[0]):
        return False
    named = any(plain(header) == plain(given) for given in mapped.values())
    return named or bool(_meaning(stem)) or stem in OTHER_NAMES or stem in DOUBTFUL


def assign_fields(
    place: str, header: Sequence[str], filled: Sequence[bool], mapped: Mapping[str, str]
) -> dict[str, int]:
    """Return the column of each field. A field mapped to "" takes none."""
    used = {field: _find(place, header, given) for field, given in mapped.items() if given}
    free = [k for k in range(len(header)) if filled[k] and k not in used.values()]
    dated = "due" in used or "tail" in used
    for field in FIELDS:
        if field in mapped or (dated and field in ("due", "tail")):
            continue
        found = [k for k in free if meaning(header[k]) == field]
        if field == "name" and not found:
            others = (k for word in OTHER_NAMES for k in free if plain(header[k]) == word)
            found = list(others)[:1]
        if len(found) > 1:
            raise InputError(
                f"{place}: the columns {listed(quoted(header[k]) for k in found)} could each be "
                f"the {field}; choose one, as in --column {field}={quoted(header[found[0]])}"
            )
        used.update((field, k) for k in found)
    if "due" in used and "tail" in used:
        due, tail = (quoted(header[used[field]]) for field in ("due", "tail"))
        raise InputError(
            f"{place} has both due dates, {due}, and tails, {tail}; "
            f"choose with --column due={due} or --column tail={tail}"
        )
    return used


def _find(place: str, header: Sequence[str], given: str) -> int:
    found = [k for k, text in enumerate(header) if text == given.strip()]
    found = found or [k for k, text in enumerate(header) if plain(text) == plain(given)]
    found = found or [k for k, text in enumerate(header) if stem_and_unit(text)[0] == plain(given)]
    if len(found) != 1:
        problem = "several columns" if found else "no column"
        raise InputError(
            f"{place} has {problem} called {quoted(given)}; "
            f"its columns are {listed(quoted(text) for text in header if text)}"
        )
    return found[0]
