"""What the header of a column says: its field, its unit, and how its cells are written."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from onemachine.io.text import listed, quoted
from onemachine.io.vocabulary import shop_words, words
from onemachine.io.vocabulary.words import UNITS, folded, plain, unit_of, words_of
from onemachine.problem.errors import InputError, unknown

FIELDS = tuple(dict.fromkeys(words.HEADERS.values()))
# Only an option names these: other ways to weights, processing times and releases, and states.
STATES = ("status", "finished", "cancelled")
DERIVING = (
    *("rank", "quantity", "rate", "done", "progress", "cavities", "fixed_time", "material"),
    *("ordered", "open", *STATES),
)
SHOP_FIELDS = tuple(dict.fromkeys(shop_words.HEADERS.values()))
# What an option means by "deadline" depends on the other columns.
DUE_OR_DEADLINE = "due or deadline"

_BRACKETS = re.compile(r"[(\[【]([^()\[\]]*)[)\]】]")
_AFFIXES = re.compile(r"(?:job|task|order)?(.+?)(?:times?|dates?|datetime)?[sji]?")
_PER_PIECE = re.compile(
    rf"(?:(?<![a-z])(?:{'|'.join(words.PER)})[ _]|/|每) ?([1-9]\d*)? ?"
    rf"(?:{'|'.join((*words.PIECES, *words.KILOGRAMS))})(?![a-z])|(?<![a-z])each(?![a-z])"
)
# As in "bottles/h" or "minutes per 100 sheets".
_RATIO = re.compile(
    rf"([^\W\d_]+)\W{{0,2}}?( ?(?:/|(?<![a-z])_?(?:{'|'.join(words.PER)})[ _]) ?"
    r"([1-9]\d*)? ?([^\W\d_]*))"
)
_ZONE = re.compile(
    r"(?i:(?<![a-z])(?:Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Brazil|Canada|"
    r"Chile|Europe|Indian|Mexico|Pacific|US|Etc)(?:/[A-Z][\w+-]+)+)"
    r"|(?<=[(\[ ])[+−-]\d\d:?\d\d(?=[)\]]|$)|(?<=[(\[])[+−-]\d\d?(?::\d\d)?(?=[)\]])"
    r"|(?<=[(\[ ])(?:[ACEIMP]ST|[CEMP]DT|BST)(?=[)\]]|$)|(?<=[(\[])[CEMP]T(?=[)\]])"
    r"|(?<=[a-z])U(?:tc|TC)$|(?i:(?<=[\W_])(?:utc|gmt)(?: ?[+-]\d\d?(?::\d\d)?)?(?![a-z])|(?<=[ "
    r"_])(?:ces?t|mes?z)$"
    rf"|(?<=[(\[])(?:{'|'.join(sorted(words.ZONES.keys() - {*words.REMARKS}))})(?=[)\]]))"
)
_PATTERNS = {
    "h:mm": re.compile(r"\[?\b(?:hh?|std)\]?:(?:mm?|min)(?::ss?)?\b"),
    "mm:ss": re.compile(r"\b(?:mm?|min):(?:ss?|sec|sek)\b"),
    "hhmm": re.compile(r"\bhh\.?mm\b"),
    "ymd": re.compile(r"\b(?:yy|jj|aa)+\W?mm\W?(?:dd|tt|jj)\b"),
    "dmy": re.compile(r"\b(?:dd|tt|jj)\W?mm\W?(?:yy|jj|aa)*\b"),
    "mdy": re.compile(r"\bmm\W?dd\W?(?:yy)*\b"),
}


class Header(NamedTuple):
    """A header in parts: "Run time (min/piece)" has the stem "runtime".

    Attributes
    ----------
    unit
        A unit of time.
    remark
        The plain words that gave the unit, or that should have and did not.
    pieces
        How many pieces a time is for; 0 if it is for the whole job.
    patterns
        How the cells are written: any of the keys of `_PATTERNS`.
    loose
        Whether the stem was found only by reading more than the English words outside brackets.
    zone
        A time zone, as it is written.
    """

    stem: str
    unit: str | None
    remark: tuple[str, ...]
    pieces: int
    patterns: tuple[str, ...]
    loose: bool
    zone: str | None

    def is_measure(self, field: str) -> bool:
        """Whether a column of this field holds metres, kilograms or pieces an hour instead."""
        measures = [word for word in self.remark if word in words.MEASURES]
        if field == "weight":
            return bool(measures) or (self.loose and bool(self.pieces))
        # In "Length (l)" the letter is a symbol, and "Duration (mm)" may be in minutes.
        long = any(word[1:] or not word.isascii() for word in measures)
        rate = len(self.remark) > 1 and self.remark[0] in (*words.PIECES, *words.MEASURES)
        return (long and self.stem in words.LENGTHS) or (rate and bool(unit_of(self.remark[-1])))

    @property
    def may_be_metres(self) -> bool:
        return self.remark == ("m",) and self.stem in words.LENGTHS


@lru_cache(4096)
def parts_of(header: str) -> Header:
    header = header[: words.LONGEST_HEADER]
    zone = _ZONE.search(header)
    text = whole = folded(header.replace(zone[0], " ", 1) if zone else header)
    patterns = []
    for name, pattern in _PATTERNS.items():
        text, count = pattern.subn(" ", text)
        patterns += [name] * count
    text = _per_piece(text)
    pieces = int(per[1] or 1) if (per := _PER_PIECE.search(text)) else 0
    text = _PER_PIECE.sub(" ", text)
    outer, remark = words_of(_BRACKETS.sub(" ", text)), words_of(" ".join(_BRACKETS.findall(text)))
    loose = outer != words_of(_BRACKETS.sub(" ", whole))
    measured = len("".join(outer)) > 4 and outer[-1] in words.MEASURES
    if len(outer) > 1 and outer[-1] != "d" and (unit_of(outer[-1]) or measured):
        loose |= outer[-1] not in UNITS
        remark = [outer.pop()]
        outer = outer[:-1] if outer[-1] in ("in", "en") else outer
    stem = "".join(outer)
    if (len(stem) > 2 or not stem.isascii()) and unit_of(stem) not in (None, "days", "weeks"):
        stem, remark, loose = "duration", [stem], loose or stem not in UNITS
    if _field(stem, words.HEADERS) is None and len(outer) > 1:
        short = "".join(word for word in outer if word not in words.JOINING_WORDS)
        stem = short if short in words.FURTHER_HEADERS or short in words.BESIDE else stem
    if remark == ["j"] and stem in words.FURTHER_HEADERS:
        remark = ["jours"]
    # In "Due (d)" the letter is as likely the field's symbol as a unit.
    own = _field(stem, words.HEADERS)
    remark = [
        word
        for word in remark
        if word not in words.REMARKS and not (own and _field(word, words.HEADERS) == own)
    ]
    pieces = pieces or int(stem in words.PER_PIECE)
    unit = unit_of(remark[0]) if len(remark) == 1 else None
    return Header(stem, unit, tuple(remark), pieces, tuple(patterns), loose, zone and zone[0])


def ratio_in(header: str) -> tuple[str, str]:
    """Return the words before and after a header's "/" or "per"."""
    match = _RATIO.search(folded(header[: words.LONGEST_HEADER]))
    return (match[1], match[4]) if match else ("", "")


def _per_piece(text: str) -> str:
    """Time over any noun is a time per piece: spell "min/bottle" as "min/pc"."""
    text = re.sub(r"(?<=/)k\b|\bthousand\b|\b1[,. ]000\b", "1000", text)
    for match in _RATIO.finditer(text):
        above, below = match[1], match[4]
        # Outside brackets, "M/C" and "S/N" are abbreviations.
        is_unit = unit_of(above) and (above[1:] or text[: match.start()].endswith(("(", "[")))
        is_time = is_unit or (above in shop_words.TIME_WORDS and "/" not in match[2])
        is_thing = below not in words.WHOLES and (below == "m" or not unit_of(below))
        if is_time and is_thing and (below or match[3]):
            return text.replace(match[2], f"/{match[3] or ''} pc ", 1)
    return text


def _field(stem: str, spellings: Mapping[str, str]) -> str | None:
    if stem in spellings:
        return spellings[stem]
    match = _AFFIXES.fullmatch(stem)
    field = spellings.get(match[1]) if match else None
    return None if field == "name" else field


@lru_cache(4096)
def ranked_meaning(header: str) -> tuple[str | None, int]:
    """Return a header's field and its rank. Of two columns for a field, the lower rank wins."""
    parts = parts_of(header)
    if field := _field(parts.stem, words.HEADERS):
        return field, 2 * len(words.OTHER_NAMES) * parts.loose
    if plain(header) in words.OTHER_NAMES:
        return "name", 1 + words.OTHER_NAMES.index(plain(header))
    rank = 2 * len(words.OTHER_NAMES)
    if field := _field(parts.stem, words.FURTHER_HEADERS):
        return field, rank
    is_rate = parts.stem in words.RATES or parts.stem.removesuffix("rate") in words.WORK
    is_work = parts.stem in words.WORK and (parts.unit or parts.pieces)
    if is_work or (is_rate and parts.unit and parts.pieces):
        return "processing", rank + 1
    rest = [w for w in words_of(header) if w not in words.NUMBER_WORDS + words.JOINING_WORDS]
    named = words.FURTHER_HEADERS.get("".join(rest)) == "name"
    ends = rest and rest[-1] in words.NAME_ENDINGS and not {*rest} & {*words.NOT_NAMES}
    return ("name", rank + 1) if named or ends else (None, 0)


def meaning(header: Any) -> str | None:
    return ranked_meaning(header)[0] if isinstance(header, str) else None


@lru_cache(4096)
def shop_meaning(header: str) -> str | None:
    """Return the shop's field that a header names. What the cells hold has the last word."""
    stem = parts_of(header).stem
    header = header.replace(parts_of(header).zone or "", "")
    outer = words_of(_BRACKETS.sub(" ", header[: words.LONGEST_HEADER]))
    if parts_of(header).unit and "".join(outer) != stem:
        outer = outer[: -2 if outer[-2:-1] in (["in"], ["en"]) else -1]
    short = "".join(word for word in outer if word not in words.JOINING_WORDS)
    bare = re.sub("^(?:job|task|order)|times?$", "", stem)
    return next(filter(None, map(shop_words.HEADERS.get, (stem, short, bare))), None)


@lru_cache(4096)
def role_of(header: str) -> str | None:
    """Return what a column that is no field holds: a quantity, a unit, a machine, and so on."""
    parts = parts_of(header)
    rest = "".join(w for w in words_of(header) if w not in (*words.NUMBER_WORDS, *words.NAME_WORDS))
    keys = (plain(header), rest) if parts.unit else (parts.stem, rest)
    return next((words.BESIDE[key] for key in keys if key in words.BESIDE), None)


@lru_cache(4096)
def progress_role(header: str) -> str | None:
    """Return "open" or "done" for a quantity, "progress" for a share, "remaining" for a time."""
    parts = [x for x in words_of(_BRACKETS.sub(" ", header)) if x not in words.JOINING_WORDS]
    said = next(filter(None, map(words.PROGRESS.get, parts)), None)
    rest = {x for x in parts if x not in (*words.PROGRESS, *words.BESIDE_PROGRESS)}
    if "%" in header or rest & {*words.PERCENT}:
        is_share = said == "done" or (not said and rest & {*words.PERCENT[4:], *words.COMPLETE})
        known = {*words.PERCENT, *words.COMPLETE, *words.OF_WORK}
        return "progress" if is_share and rest <= known else None
    if rest <= {*words.COUNTED, "to", *words.STILL_TO} and not parts_of(header).unit:
        return said or ("open" if "to" in rest and rest & {*words.STILL_TO} else None)
    timed = "".join(x for x in parts if x in rest and not unit_of(x))
    is_time = timed not in ("p", "length") and meaning(timed) == "processing"
    # "Hours left" may count down to the due date.
    is_time |= (
        parts[:1] in (["remaining"], ["open"])
        and not timed
        and any(unit_of(x) == "hours" for x in rest)
    )
    return "remaining" if (said == "open" and is_time) or parts[:1] == ["restdauer"] else None


def rate_unit(header: str) -> str | None:
    """Return the unit of time of a header such as "Pieces per hour"."""
    text = " ".join(words_of(header[: words.LONGEST_HEADER].replace("/", " per ")))
    is_named = bool({*text.split()} & {*words.RATES})
    if short := re.search(r"\b[bcipstu]p([hm])\b" if is_named else r"\b[upt]p(h)\b", text):
        return unit_of(short[1])
    per = re.search(rf"(?:(\w+) )?\b(?:{'|'.join(words.PER)}) (\w+)$", text)
    if not per and is_named:  # As in "line_rate_kg_hr".
        per = re.search(r" (\w+) (\w+)$", text)
        per = per if per and per[1] in (*words.PIECES, *words.MEASURES, "qty", "m") else None
    if not per or not per[1] or re.search(words.MONEY, folded(header)):
        return None
    unit = unit_of(per[2])
    if per[1] in (*words.PIECES, *words.MEASURES, *words.RATES, "qty", "m"):
        return unit
    # Any other noun will do, but not in "Hours per day", "Demand per week" or "Weight per hour".
    is_other = meaning(per[1]) or shop_meaning(per[1]) or unit_of(per[1]) or parts_of(header).pieces
    return None if is_other or (unit in ("days", "weeks") and not is_named) else unit


def measures_in(text: str) -> frozenset[str]:
    """Return what a quantity's header, or a unit, says that it counts."""
    text = re.sub(r"\b(1[,.]?000s?|000s|k|thousands?|tsd)\b", " 1000 ", folded(text))
    code = words.UNIT_CODES.get(plain("".join(_BRACKETS.findall(text)) or text))
    return frozenset(
        "pieces" if x in words.PIECES else words.COUNTED_IN.get(x, x)
        for x in words_of(code or text)
        if x in (*words.PIECES, *words.COUNTED_IN, *words.MEASURES, *words.KILOGRAMS, "1000")
    )


def measures_of_work(header: str) -> frozenset[str]:
    """Return what a rate or a time per piece counts. A noun that is not known counts pieces."""
    above, below = ratio_in(header)
    if rate_unit(header) or not parts_of(header).pieces:
        found = measures_in(re.split(r"/|(?i:\bper\b)", header)[0]) or measures_in(above)
        noun = above if above not in (*words.RATES, "qty") and rate_unit(header) else ""
    else:  # A time per "unit" is for whatever the quantity counts.
        noun = "" if words.BESIDE.get(below) == "unit" else below
        found = measures_in(noun)
    return found or frozenset(["pieces"] if noun else [])


def field_named(word: Any) -> str:
    """Return the field that an option names, in full or by its letter."""
    if word == "deadline":
        return DUE_OR_DEADLINE
    field = word if word in FIELDS + DERIVING else meaning(word) or shop_meaning(str(word))
    if field is None:
        raise unknown("field", word, FIELDS + DERIVING + SHOP_FIELDS)
    return str(field)


def is_known(header: Any, mapped: Mapping[str, str]) -> bool:
    """Whether a cell looks like a header."""
    if not isinstance(header, str) or not (stem := parts_of(header).stem):
        return False
    if any(plain(header) == plain(given) for given in mapped.values()):
        return True
    if stem in words.OTHER_NAMES or stem in words.DOUBTFUL:
        return True
    field, rank = ranked_meaning(header)
    # A job may well be called "Rush order" or "BT".
    vague = rank > 0 and stem.isascii() and (len(stem) < 3 or stem not in words.FURTHER_HEADERS)
    return field is not None and not (vague and (field == "name" or len(stem) < 3))


def bears_on_plan(text: str) -> bool:
    """Whether a text is a header or a state, and would be none without its non-ASCII letters."""
    bare = "".join(letter if letter.isascii() else " " for letter in text)

    def sense(cell: str) -> tuple[Any, ...]:
        state = next(filter(None, map(words.CLOSED.get, words_of(cell))), None)
        return meaning(cell), shop_meaning(cell), role_of(cell), progress_role(cell), state

    # A word of two or three Latin letters is too easily hit by chance.
    is_word = len(plain(text)) > 3 or not plain(text).isascii()
    return is_word and any(own and own != rest for own, rest in zip(sense(text), sense(bare)))


def columns_called(header: Sequence[str], given: str) -> list[int]:
    found = [k for k, text in enumerate(header) if text == given.strip()]
    found = found or [k for k, text in enumerate(header) if plain(text) == plain(given)]
    return found or [k for k, text in enumerate(header) if parts_of(text).stem == plain(given)]


def column_called(place: str, header: Sequence[str], given: str) -> int:
    if len(found := columns_called(header, given)) != 1:
        problem = "several columns" if found else "no column"
        raise InputError(
            f"{place} has {problem} called {quoted(given)}; "
            f"its columns are {listed(quoted(text) for text in header if text)}"
        )
    return found[0]
