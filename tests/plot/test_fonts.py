import warnings
from io import BytesIO

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

import onemachine as om
from tests.support import rpd

# Code points that are assigned to no script, so that no real font has them.
RARE, RARER = "\u0378", "\u0379"


def chart(*names):
    return om.plot.gantt(om.solve(rpd(0, [1] * len(names), 9, names=names)))


@pytest.fixture
def new_font(tmp_path, monkeypatch):
    """A font of one letter, installed after Matplotlib listed the fonts."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((300, 700))
    pen.lineTo((600, 0))
    pen.closePath()
    glyphs, font = dict.fromkeys([".notdef", "rare"], pen.glyph()), FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({ord(RARE): "rare"})
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (600, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Rare Script", "styleName": "Regular", "psName": "Rare"})
    font.setupOS2()
    font.setupPost()
    font.save(path := str(tmp_path / "rare.ttf"))
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [path])
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])


def test_a_name_falls_back_on_a_font_that_has_its_letters(new_font):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", UserWarning)
        axes = chart(f"a{RARE}", "Вал")
        for format in ("png", "pdf", "svg"):
            axes.figure.savefig(BytesIO(), format=format)
    assert [str(one.message) for one in said if "font" in str(one.message)] == []
    assert axes.get_yticklabels()[0].get_fontfamily() == ["sans-serif", "Rare Script"]


def test_letters_that_no_font_has_get_one_warning_with_a_remedy(new_font, tmp_path):
    with pytest.warns(UserWarning, match=f'"b{RARER}".*install a font') as said:
        om.plot.save(chart(f"a{RARE}", f"b{RARER}"), tmp_path / "chart.png")
    assert sum("font" in str(one.message) for one in said) == 1
