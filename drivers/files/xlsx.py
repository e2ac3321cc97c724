"""Excel workbooks. A sheet is written out as text, and then read like any other table."""

import datetime
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from drivers.files.limits import check_expansion
from drivers.files.recording import CutShort, FileOptions, RateUnknown, Recording, SheetUnusable, chosen_sheet, opening
from drivers.files.tables.streams import read_table
from drivers.files.text import parse_number
from drivers.files.xlsx_remains import CutWorkbook
from drivers.picking import listed, says_emg
from drivers.source import SourceError

_LOOKED_AT_ROWS = 300
_MOST_ROWS = 1 << 20
_WITH_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
Rows = Iterator[Sequence[object]]


def recognises(path: Path, head: bytes) -> bool:
    if not head.startswith(b"PK\x03\x04"):
        return False
    if not zipfile.is_zipfile(path):
        return any(part in head for part in (b"xl/", b"[Content_Types].xml", b"docProps/"))
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def read(path: Path, options: FileOptions) -> Recording:
    with (
        opening(path, "Excel") as recording,
        path.open("rb") as file,
        tempfile.TemporaryFile(prefix="myowatch-") as text,
        warnings.catch_warnings(action="ignore"),
    ):
        book = _Workbook(path, file) if zipfile.is_zipfile(path) else CutWorkbook(recording)
        filled = {title: _rows_with_numbers(book.rows(title)) for title in book.titles}
        if not any(filled.values()):
            if isinstance(book, CutWorkbook):
                raise CutShort(path, "it ends before its first samples")
            raise SourceError(f"No sheet of {path.name} holds a table of numbers. Choose another file.")
        tables = [name for name, rows in filled.items() if rows]
        tables.sort(key=lambda name: (2 * filled[name] < max(filled.values()), not says_emg(name)))
        name = chosen_sheet(recording, options, tables)
        _write_as_text(book.rows(name), book.lengths.get(name, _MOST_ROWS), text, options)
        others = listed([other for other in book.titles if other != name])
        choose = " To read another, choose it under Import, or use --sheet." if len(tables) > 1 else ""
        note = f"The sheet '{name}' was read, and not: {others}.{choose}" if others else ""
        try:
            read_table(recording, text, replace(options, progress=lambda _: options.progress(1.0)))
        except RateUnknown:
            raise
        except SourceError as error:
            cause = str(error).replace(f"{path.name} is text, but", f"The sheet '{name}' of {path.name}")
            said = cause if f"'{name}'" in cause or not others else f"{cause} This is about the sheet '{name}'."
            raise SheetUnusable(said + choose, recording.sheets) from error
        recording.format = "Excel"
        return recording.noting(note, book.note if isinstance(book, CutWorkbook) else "")


class _Workbook:
    """The sheets that are not hidden."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        import openpyxl

        with zipfile.ZipFile(path) as archive:
            check_expansion(path, sum(member.file_size for member in archive.infolist()))
        self._book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = [sheet for sheet in self._book.worksheets if sheet.sheet_state == "visible"]
        self.titles = [sheet.title for sheet in sheets]
        self.lengths = {sheet.title: sheet.max_row for sheet in sheets if sheet.max_row}

    def rows(self, title: str) -> Rows:
        sheet: Any = self._book[title]
        # Some programs state a wrong size, at which openpyxl would stop.
        sheet.reset_dimensions()
        yield from sheet.iter_rows(values_only=True)


def _rows_with_numbers(rows: Rows) -> int:
    first = islice(rows, _LOOKED_AT_ROWS)
    return sum(any(parse_number(_text(cell), ",") is not None for cell in row if _text(cell)) for row in first)


def _write_as_text(rows: Rows, length: int, text: IO[bytes], options: FileOptions) -> None:
    first = list(islice(rows, _LOOKED_AT_ROWS))
    # Numbers that were pasted as text may have a decimal comma, beside true ones, which are written with a point.
    words = (cell.strip() for row in first for cell in row if isinstance(cell, str))
    has_commas = any(_WITH_COMMA.fullmatch(word) and not _THOUSANDS.fullmatch(word) for word in words)
    for n, row in enumerate(chain(first, rows)):
        cells = list(map(_text, row))
        if has_commas:
            cells = [cell.replace(",", ".") if _WITH_COMMA.fullmatch(cell) else cell for cell in cells]
        # The closing tab settles the separator, even for a single column.
        text.write(("\t".join(cells) + "\t\n").encode(errors="replace"))
        if n % 4096 == 0:
            options.progress(min(1.0, n / length))


def _text(cell: object) -> str:
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat()
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())
