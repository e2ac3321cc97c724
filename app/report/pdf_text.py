"""Plain text as ReportLab's markup, with a font for each character."""

import html
import re
from functools import cache
from itertools import groupby

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont

from app.report import fonts
from app.report.document import printable

_LETTERS = "\u0591-\u065f\u066a-\u06ef\u06fa-\u07ff\ufb1d-\ufdff\ufe70-\ufefc"
_RIGHT_TO_LEFT = re.compile(f"[{_LETTERS}]+(?:[ ,.'-]+[{_LETTERS}]+)*")
# PDF readers bring these fonts themselves. Each is listed with a code page that says what it holds.
_READERS_FONTS = (("STSong-Light", "gbk"), ("HeiseiKakuGo-W5", "cp932"), ("HYGothic-Medium", "euc_kr"))


@cache
def embedded(path: str) -> str:
    """The name under which the font file is registered; empty if it cannot be embedded."""
    name = f"myowatch-{len(pdfmetrics.getRegisteredFontNames())}"
    try:
        pdfmetrics.registerFont(TTFont(name, path))
    except (TTFError, OSError):
        return ""
    return name


@cache
def _font_for(character: str, usual: str) -> str | None:
    """Empty for the usual font, and None where no font has the character."""
    if character.isspace() or ord(character) in fonts.characters_of(usual):
        return ""
    if ord(character) > 0xFFFF:
        return None
    for font in fonts.fonts_with(character):
        if name := embedded(font.fname):
            return name
    for name, code_page in _READERS_FONTS:
        if character.encode(code_page, "ignore"):
            pdfmetrics.registerFont(UnicodeCIDFont(name))
            return name
    return None


def markup(text: str, font_file: str = fonts.REGULAR) -> str:
    """A character that no font has is written as its number, so that it is not lost."""
    # A PDF holds letters in the order in which they stand on the page.
    visual = _RIGHT_TO_LEFT.sub(lambda run: run[0][::-1], printable(text))
    parts = []
    for font, letters in groupby(visual, lambda character: _font_for(character, font_file)):
        if font is None:
            parts += [f"[U+{ord(letter):04X}]" for letter in letters]
        else:
            escaped = html.escape("".join(letters), quote=False).replace("\n", "<br/>")
            parts.append(f'<font name="{font}">{escaped}</font>' if font else escaped)
    return "".join(parts)
