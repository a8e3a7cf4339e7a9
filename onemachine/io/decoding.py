"""Bytes to text, as the file itself marks it, and otherwise by the likeliest code page."""

import codecs
import re
import warnings

from onemachine.problem.errors import InputError

# The longer marks first: UTF-32's begins with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FENCES = re.compile(r"(?m)^```\w*[ \t]*(?=\r?$)")
SAMPLE = 100_000
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "mac_roman", "cp850"]


def decode(name: str, data: bytes, encoding: str | None) -> str:
    chosen = encoding or _marked(data)
    try:
        text = data.decode(chosen or "utf-8")
    except (LookupError, TypeError):
        raise InputError(
            f"unknown encoding {encoding!r}; give one such as utf-8 or cp1252"
        ) from None
    except ValueError:
        if chosen:
            raise InputError(
                f"{name} is not valid {chosen}; name its encoding with --encoding"
            ) from None
        chosen = _code_page(data)
        text = data.decode(chosen, errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} holds zero bytes, so it is not text; save it as CSV, XLSX or ODS")
    if chosen and not encoding and not _marked(data):
        message = f"{name} is not UTF-8 and was read as {chosen}; --encoding names another"
        warnings.warn(message, stacklevel=4)
    # A table copied from a chat or a web page may still have its code fence.
    return _FENCES.sub("", text) if text.startswith("```") else text


def _marked(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2], data[1:200:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and letters.count(0) * 4 < len(letters):
            return encoding
    return None


def _code_page(data: bytes) -> str:
    """Lone accents among plain letters are nearly always Western; only runs need detection."""
    from charset_normalizer import from_bytes

    sample = data[:SAMPLE]
    lenient = sample.decode(errors="replace")
    if sum(c > "\x7f" for c in lenient) >= 3 * lenient.count("\ufffd"):
        return "utf-8"  # With a few stray bytes.
    high = [byte > 127 for byte in sample]
    if 3 * sum(map(min, high, high[1:])) > sum(high):
        best = from_bytes(sample, cp_isolation=CODE_PAGES).best()
        if best is not None:
            return best.encoding
    return "cp1252"
