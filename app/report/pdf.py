"""A document as an A4 PDF with selectable text."""

import io
import threading
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from reportlab import platypus, rl_config
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas

from app import __version__
from app.report import document as d
from app.report import fonts
from app.report.document import Block, Document, Facts, Heading, Plot, Table, Text
from app.report.drawing import WIDTH_IN
from app.report.pdf_text import embedded, markup

_WIDTH_PT = WIDTH_IN * 72
_MARGIN_PT = (A4[0] - _WIDTH_PT) / 2
_CELL_PT, _PADDING_PT = 7.5, 4
# Each style's size, whether it is bold, its colour, and the rest.
_STYLES: dict[str, tuple[float, bool, str, dict[str, Any]]] = {
    "title": (20, True, d.INK, {}),
    "heading 1": (12.5, True, d.ACCENT, {"spaceBefore": 14, "spaceAfter": 4}),
    "heading 2": (9.5, True, d.INK, {"spaceBefore": 9, "spaceAfter": 3}),
    "lead": (10.5, False, d.INK, {"spaceAfter": 5}),
    "body": (9, False, d.INK, {"spaceAfter": 5}),
    "bullet": (9, False, d.INK, {"spaceAfter": 2, "leftIndent": 11}),
    "finding": (10.5, False, d.INK, {"spaceAfter": 5, "leftIndent": 13}),
    "clinic": (11, False, d.MUTED, {"spaceAfter": 8}),
    "note": (7.5, False, d.MUTED, {"spaceAfter": 6}),
    "banner": (9, True, d.CAUTION, {"backColor": d.CAUTION_PALE, "borderPadding": (6, 0), "firstLineIndent": 6,
                                    "spaceBefore": 10, "spaceAfter": 12}),
    "label": (7, False, d.MUTED, {}),
    "fact": (9, False, d.INK, {}),
    "cell": (_CELL_PT, False, d.INK, {}),
    "column": (7, True, d.INK, {}),
}  # fmt: skip
# ReportLab's fonts and settings are global.
_writing = threading.Lock()


def _paragraph(text: str, style: str, right: bool = False) -> platypus.Paragraph:
    size, bold, colour, rest = _STYLES[style]
    file = fonts.BOLD if bold else fonts.REGULAR
    font = embedded(file)
    made = ParagraphStyle(
        style, fontName=font, bulletFontName=font, fontSize=size, leading=1.38 * size, textColor=HexColor(colour),
        alignment=2 if right else 0, **rest,
    )  # fmt: skip
    return platypus.Paragraph(markup(text, file), made, bulletText="•" if style in ("bullet", "finding") else None)


class _Bookmark(platypus.Flowable):
    def __init__(self, title: str) -> None:
        super().__init__()
        self._title = d.printable(title)

    def draw(self) -> None:
        self.canv.bookmarkHorizontal(key := f"part-{id(self)}", 0, 30)
        self.canv.addOutlineEntry(self._title, key)


def pdf_bytes(document: Document, pngs: list[bytes], each_page: Callable[[], object] = lambda: None) -> bytes:
    """`pngs` are the document's plots, in order."""

    def frame_page(canvas: Canvas, _: object) -> None:
        each_page()
        canvas.setFont(embedded(fonts.REGULAR), 7)
        canvas.setFillColor(d.MUTED)
        canvas.drawString(_MARGIN_PT, 28, document.footer)
        if not document.one_page:
            canvas.drawRightString(_MARGIN_PT + _WIDTH_PT, 28, f"Page {canvas.getPageNumber()}")

    with _writing:
        rl_config.useA85 = 0  # Spelling pictures out in ASCII is slow, and makes them a quarter larger.
        subtitle = _paragraph(document.subtitle, "clinic" if document.one_page else "note")
        story: list[platypus.Flowable] = [_paragraph(document.title, "title"), subtitle]
        images = iter(pngs)
        for n, block in enumerate(document.blocks):
            opens_a_part = isinstance(block, Heading) and (n == 0 or not isinstance(document.blocks[n - 1], Heading))
            if isinstance(block, Heading) and opens_a_part and not document.one_page:
                room_pt = _room_after_heading(document.blocks[n + 1 :])
                story.append((_AfterFirstPage if block.new_page else platypus.CondPageBreak)(room_pt))
            story += _flowables(block, images, document.one_page)
        if document.one_page:
            story = [platypus.KeepInFrame(_WIDTH_PT, A4[1], story, mode="shrink")]
        # A frame pads its content by 6 points.
        template = platypus.SimpleDocTemplate(
            file := io.BytesIO(), pagesize=A4, leftMargin=_MARGIN_PT - 6, rightMargin=_MARGIN_PT - 6, topMargin=38,
            bottomMargin=42, title=d.printable(document.full_title), author="", subject="",
            creator=f"myowatch {__version__}", lang="en", initialFontName=embedded(fonts.REGULAR),
        )  # fmt: skip
        template.build(story, onFirstPage=frame_page, onLaterPages=frame_page)
        return file.getvalue()


class _AfterFirstPage(platypus.CondPageBreak):
    """Leaves the first page. If that has already run over, the few lines on the second are not left alone there."""

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        return super().wrap(width, 0 if self.canv.getPageNumber() == 1 else height)


def _room_after_heading(following: Sequence[Block]) -> float:
    """A heading stays with its opening words, and with the plot or the first rows that follow them."""
    room_pt = 40.0
    for block in following[:3]:
        if isinstance(block, Plot):
            return min(room_pt + 72 * block.height_in + 36, 700)
        if not isinstance(block, Text | Heading):
            return room_pt + 80
        room_pt += 18 + 12.5 * min(len(block.text) // 100, 4)
    return room_pt


def _flowables(block: Block, images: Iterator[bytes], one_page: bool) -> list[platypus.Flowable]:
    match block:
        case Heading(text, level, _):
            return [_paragraph(text, f"heading {level}"), *([_Bookmark(text)] if level == 1 and not one_page else [])]
        case Text(text, style):
            return [_paragraph(text, style)]
        case Facts(pairs):
            cells = [[_paragraph(name, "label"), _paragraph(value, "fact")] for name, value in pairs]
            rows = [list(row) for row in d.in_groups([*cells, *[""] * (-len(cells) % 4)], 4)]
            looks = [("BACKGROUND", (0, 0), (-1, -1), d.PALE), ("VALIGN", (0, 0), (-1, -1), "TOP")]
            return [platypus.Table(rows, _WIDTH_PT / 4, style=looks, splitInRow=1, spaceBefore=2, spaceAfter=6)]
        case Table():
            return [_table(block)]
        case Plot(_, _, height_in, caption):
            image = platypus.Image(io.BytesIO(next(images)), _WIDTH_PT, 72 * height_in)
            captioned = [image, _paragraph(caption, "note")]
            return captioned if one_page else [platypus.KeepTogether(captioned)]


def _width_pt(text: str, size: float = _CELL_PT) -> float:
    wide = sum(unicodedata.east_asian_width(character) == "W" for character in text)
    return float(stringWidth(text, embedded(fonts.REGULAR), size)) + 0.4 * size * wide + 2 * _PADDING_PT + 1


def _indents_pt(table: Table) -> list[int]:
    """Words that follow a column of numbers would crowd it."""
    return [0, *(8 if before and not own else 0 for before, own in pairwise(table.numeric()))]


def _column_widths(table: Table, longest_unwrapped: int = 20) -> list[float]:
    """Each column gets room for its longest word. What is left goes first to those whose cells would wrap.

    Short cells stay on one line, unless the page is then too narrow and numbers would be broken.
    """
    least, whole = np.zeros((2, len(table.headings)))
    for n, heading in enumerate(table.headings):
        cells = {line for row in table.rows for line in row[n].splitlines()}
        words = [word for cell in cells for word in (cell.split() if len(cell) > longest_unwrapped else [cell])]
        needs = [*(_width_pt(word, 8.3) for word in heading.split()), *map(_width_pt, words)]
        least[n] = min(max(needs, default=10), 110)
        whole[n] = max(least[n], min(max(map(_width_pt, cells), default=0), 360))
    least, whole = least + _indents_pt(table), whole + _indents_pt(table)
    spare = _WIDTH_PT - least.sum()
    if spare < 0 and longest_unwrapped:
        return _column_widths(table, 0)
    widths = least + (whole - least) * np.clip(spare / max((whole - least).sum(), 1), 0, 1)
    return list((widths * _WIDTH_PT / widths.sum()).tolist())


def _table(table: Table) -> platypus.Table:
    numeric, widths, indents = table.numeric(), _column_widths(table), _indents_pt(table)

    def cell(text: str, n: int) -> str | platypus.Paragraph:
        # Paragraphs are slow, and most cells need none.
        plain = markup(text) == text and _width_pt(text) <= widths[n] - indents[n] + 0.5
        return text if plain else _paragraph(text, "cell", numeric[n])

    rows: list[list[Any]] = [[_paragraph(text, "column", numeric[n]) for n, text in enumerate(table.headings)]]
    rows += [[cell(text, n) for n, text in enumerate(row)] for row in table.rows]
    everywhere = (0, 0), (-1, -1)
    looks: list[Any] = [
        ("FONT", *everywhere, embedded(fonts.REGULAR), _CELL_PT, 1.38 * _CELL_PT),
        ("TEXTCOLOR", *everywhere, d.INK),
        ("VALIGN", *everywhere, "TOP"),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("LINEBELOW", (0, 0), (-1, 0), 0.5, d.MUTED),
        ("ROWBACKGROUNDS", (0, 1), (-1, -1), [None, d.PALE]),
        ("RIGHTPADDING", *everywhere, _PADDING_PT),
        *(("LEFTPADDING", (n, 0), (n, -1), _PADDING_PT + indent) for n, indent in enumerate(indents)),
        *((side, *everywhere, 1.7) for side in ("TOPPADDING", "BOTTOMPADDING")),
        *(("ALIGN", (n, 0), (n, -1), "RIGHT") for n, right in enumerate(numeric) if right),
    ]
    taller_than_a_page = any(len(text) > 300 or text.count("\n") > 20 for row in table.rows for text in row)
    return platypus.LongTable(
        rows, widths, style=looks, repeatRows=1, splitInRow=int(taller_than_a_page), spaceBefore=3, spaceAfter=7
    )
