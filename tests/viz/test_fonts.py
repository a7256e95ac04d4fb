"""Names in scripts that Matplotlib's own font lacks."""

import warnings

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from support import write

import ssbio_abm as ssb
from ssbio_abm.errors import gathered_warnings
from ssbio_abm.viz import fonts
from ssbio_abm.viz.style import figure_of, rendered

NAME = "\u6708\u66dc"


def font_with(character, path):
    """A font that draws one character, as a triangle."""
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0)), pen.lineTo((500, 900)), pen.lineTo((900, 0)), pen.closePath()
    glyphs = {".notdef": TTGlyphPen(None).glyph(), "one": pen.glyph()}
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap({ord(character): "one"})
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=900, descent=-100)
    builder.setupNameTable({"familyName": path.stem, "styleName": "Regular"})
    builder.setupOS2(), builder.setupPost(), builder.save(path)
    return str(path)


@pytest.mark.parametrize("installed", [2, 1, 0])
def test_a_name_gets_the_fonts_that_have_it_or_else_one_warning(installed, tmp_path, monkeypatch):
    paths = [font_with(one, tmp_path / f"Test{ord(one)}.ttf") for one in NAME[:installed]]
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [write("torn.ttf", "x"), *paths])
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    fonts._best_font.cache_clear()
    grid = ssb.Grid([2], 0.1)
    with gathered_warnings() as ours, warnings.catch_warnings(record=True) as matplotlibs:
        warnings.simplefilter("always")
        rendered(figure_of(lambda ax: ssb.plots.noise(grid, {NAME: [0, 1, 0]}, ax=ax)), "png", 20)
    fonts._best_font.cache_clear()
    assert [warning.code for warning in ours] == ([] if installed == 2 else ["missing-font"])
    assert [one in "".join(ours) for one in NAME] == [installed < 1, installed < 2]
    assert installed < 2 or not matplotlibs  # Matplotlib warns of each character that it lacks.
