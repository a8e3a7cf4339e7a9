"""Bytes to text."""

import re
from collections import Counter

from onemachine.io.questions import ask
from onemachine.io.text import quoted
from onemachine.io.vocabulary.headers import bears_on_plan
from onemachine.problem.errors import InputError, warn

# What spreadsheets and business systems save text in.
ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp850", "mac-roman"),
    *("cp874", "cp932", "gb18030", "cp949", "big5", *(f"cp{page}" for page in range(1250, 1259))),
)
# So many of the first cells, and of the commonest, are checked. Headers and states are among them.
CHECKED = 200


def decode(name: str, data: bytes, encoding: str | None) -> str:
    # Loading chardet's models would add a quarter to a small solve.
    chosen = encoding or ("utf-8" if data.isascii() and b"\0" not in data else _detected(data))
    try:
        text = data.decode(chosen).lstrip("\ufeff").rstrip("\x00\x1a")
    except (LookupError, TypeError):
        raise InputError(f"unknown encoding {encoding!r}; give one such as cp1252") from None
    except ValueError:
        raise InputError(f"{name} is not valid {chosen}; name its own with --encoding") from None
    if "\x00" in text:
        raise InputError(f"{name} holds zero bytes, so it is not text; save it as CSV, XLSX or ODS")
    if not encoding and not chosen.startswith("utf"):
        _ask_of_garbled_words(name, data, chosen)
        warn(f"{name} was read as {chosen}; if its names are garbled, use --encoding")
    return text


def may_be_garbled(text: str, other: str) -> bool:
    """Whether two texts could be the same bytes, from files whose code pages were told apart."""
    if text.isascii() or other.isascii():
        return False
    ours, theirs = ({x.encode(page, "replace") for page in ENCODINGS} for x in (text, other))
    return any(b"?" not in data for data in ours & theirs)


def _ask_of_garbled_words(name: str, data: bytes, chosen: str) -> None:
    """A wrong guess may garble names, but must not hide a header or a state."""
    cells = Counter(x for x in re.split(rb'[,;\t\r\n"]', data) if not x.isascii() and len(x) < 80)
    for cell in dict.fromkeys([*cells][:CHECKED] + [x for x, _ in cells.most_common(CHECKED)]):
        if bears_on_plan(seen := cell.decode(chosen, "replace")):
            continue
        for other in (x for x in ENCODINGS if not x.startswith("utf")):
            if bears_on_plan(meant := cell.decode(other, "replace")):
                ask(
                    f"{name} has {quoted(seen)}, which may be {quoted(meant)}; if so, give "
                    f"--encoding {other}, or else --encoding {chosen}"
                )
                return


def _detected(data: bytes) -> str:
    import chardet

    found = chardet.detect(
        data, max_bytes=len(data), include_encodings=ENCODINGS, compat_names=False
    )
    return found["encoding"] or "utf-8"
