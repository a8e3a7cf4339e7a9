"""The names of days in shifts, read in one language for a whole table."""

import re
from collections.abc import Sequence
from contextlib import suppress

from onemachine.io.notation.numerals import tidy
from onemachine.io.questions import ask
from onemachine.io.shop.side_tables import Fault
from onemachine.io.text import quoted
from onemachine.io.vocabulary.languages import day_names
from onemachine.io.vocabulary.shop_words import DAY_LINKS
from onemachine.io.vocabulary.words import folded
from onemachine.problem.errors import InputError
from onemachine.problem.shifts import DAY, DAYS, parse_week, shifts_in

_WORD = re.compile(r"[^\W\d_]+")
_ENGLISH = ("to", "and", "am", "pm", "h")
_ANY_HOURS = " 0:00-0:01"


def weeks_in(texts: Sequence[str], faults: Sequence[Fault]) -> list[list[tuple[int, int]]]:
    """Return the shifts of each text such as "Mo-Fr 06:00-14:00", in seconds from Monday."""
    readings, weeks = _in_english(texts), []
    for k, fault in enumerate(faults):
        try:
            weeks.append(shifts_in(readings[0][k] if readings else texts[k]))
        except InputError as error:
            raise fault(str(error).replace(_ANY_HOURS, "")) from None
    for k in (k for k in range(len(texts)) if readings[1:] and readings[0][k] != readings[1][k]):
        text, own = (x.removesuffix(_ANY_HOURS) for x in (texts[k], readings[0][k]))
        doubt = f"{quoted(text)} is read as {quoted(own)}; if that is wrong, spell the days out"
        ask(faults[k](doubt), "days")
        break
    return weeks


def days_in(texts: Sequence[str], faults: Sequence[Fault]) -> list[list[int]]:
    """Return the days that each text names, with Monday as 0. An empty text names all."""
    weeks = weeks_in([text + _ANY_HOURS for text in texts], faults)
    return [sorted({begin // DAY for begin, _ in week}) for week in weeks]


def are_days(texts: Sequence[str]) -> bool:
    return bool(texts and all(texts) and _in_english([text + _ANY_HOURS for text in texts]))


def _is_week(texts: Sequence[str]) -> bool:
    with suppress(InputError):
        return bool(parse_week(";".join(texts)))
    return False


def _in_english(texts: Sequence[str]) -> list[Sequence[str]]:
    """Return the likeliest translation, and any other. Several equally likely ones give none."""
    is_english = _is_week(texts)
    named = {word.lower() for text in texts for word in _WORD.findall(text)} - {*_ENGLISH}
    if is_english and not (len(named) == 1 and len(min(named)) == 2):
        return [texts]
    even = [
        re.sub(r"[至到~]|(?<=\d) to (?=\d)", "-", tidy(x).lower()).replace("、", ",") for x in texts
    ]
    # Dutch has "ma" and "do" in common use, and Spanish only among its shortest forms.
    usual = _translations(even, "wide", "abbreviated")
    every = _translations(even, "wide", "abbreviated", "short")
    if is_english:  # A lone "Sa" is Saturday, or the Turkish Tuesday.
        return [
            texts,
            *(x for x in every if parse_week(";".join(x)) != parse_week(";".join(texts))),
        ]
    if len(usual) == 1:
        return [*usual, *(other for other in every if other not in usual)]
    return every if len(every) == 1 else []


def _translations(texts: Sequence[str], *widths: str) -> list[Sequence[str]]:
    named, found = {word for text in texts for word in _WORD.findall(text)}, []
    for days in day_names(*widths):
        english = {word: _english(word, days) for word in named}
        if None not in english.values():
            parts = (re.split(f"({_WORD.pattern})", text) for text in texts)
            found.append(tuple("".join(english.get(x, x) or "" for x in row) for row in parts))
    return list(filter(_is_week, dict.fromkeys(found)))


def _english(word: str, days: dict[str, int]) -> str | None:
    """A day comes before a link, as Finnish "to" is Thursday."""
    if (day := days.get(word, days.get(folded(word)))) is not None:
        return DAYS[day]
    return word if word in _ENGLISH else DAY_LINKS.get(folded(word))
