"""Fonts for job names in any script. Matplotlib draws a box for a letter that its font lacks."""

import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

# It has every letter, as a box.
LAST_RESORT = "Last Resort"
NORMAL_WEIGHT = 400


def families_for(names: Sequence[str]) -> list[str]:
    """Return the usual font families, then installed ones for the letters that those lack."""
    from matplotlib import rcParams

    families = list(rcParams["font.family"])
    missing = {x for x in "".join(names) if not x.isascii() and unicodedata.category(x) != "Cf"}
    for family in families:
        missing -= _letters_in(family, missing)
    if missing:
        for family in _installed(missing):
            if found := _letters_in(family, missing):
                families.append(family)
                missing -= found
            if not missing:
                return families
        name = next(name for name in names if missing & set(name))
        warnings.warn(
            f'no installed font has all the letters of "{name}", so the picture shows boxes; '
            "install a font for its script, such as one of the Noto fonts",
            stacklevel=4,
        )
    return families


def _letters_in(family: str, letters: set[str]) -> set[str]:
    """Return those of the letters that the font has which Matplotlib takes for a family."""
    from matplotlib.font_manager import FontProperties, findfont

    if letters:
        with suppress(ValueError):
            path = findfont(FontProperties(family=[family]), fallback_to_default=False)
            return _letters_at(path, letters)
    return set()


def _letters_at(path: Any, letters: set[str]) -> set[str]:
    from matplotlib.font_manager import get_font

    with suppress(OSError, RuntimeError):
        font = get_font(path)
        return {letter for letter in letters if font.get_char_index(ord(letter))}
    return set()


def _installed(missing: set[str]) -> Iterator[str]:
    """Yield the families with some of the missing letters, plain sans-serif ones first."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    # Matplotlib lists the fonts once, and so does not know of those installed since.
    for path in sorted(set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}):
        with suppress(Exception):  # Some fonts are damaged, or hold only bitmaps.
            fontManager.addfont(path)
    fonts = [font for font in fontManager.ttflist if not font.name.startswith(LAST_RESORT)]
    fonts.sort(key=lambda f: (f.weight != NORMAL_WEIGHT, "Sans" not in f.name, f.name))
    return (font.name for font in fonts if _letters_at(font.fname, missing))
