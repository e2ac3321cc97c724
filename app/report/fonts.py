"""Fonts for whatever script a user writes in: matplotlib's own DejaVu Sans first, then those on this computer."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_BUNDLED = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
REGULAR, BOLD = str(_BUNDLED / "DejaVuSans.ttf"), str(_BUNDLED / "DejaVuSans-Bold.ttf")


@cache
def characters_of(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


def fonts_with(character: str) -> Iterator[font_manager.FontEntry]:
    """The installed upright fonts that have the character, plain ones first."""
    upright = [font for font in font_manager.fontManager.ttflist if font.style == "normal"]
    for font in sorted(upright, key=lambda font: (font.weight != 400, "Sans" not in font.name, font.fname)):
        if "lastresort" not in font.name.replace(" ", "").lower() and ord(character) in characters_of(font.fname):
            yield font


@cache
def family_for(character: str) -> str:
    if character.isspace() or ord(character) in characters_of(REGULAR):
        return "DejaVu Sans"
    return next((font.name for font in fonts_with(character)), "DejaVu Sans")
