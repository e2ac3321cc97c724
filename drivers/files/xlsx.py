"""Excel workbooks. A sheet is written out as text, and then read like any other table."""

import datetime
import tempfile
import warnings
import zipfile
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import IO, Any

from drivers.files.limits import check_expansion
from drivers.files.recording import FileOptions, RateUnknown, Recording, SheetUnusable, chosen_sheet, opening
from drivers.files.tables.streams import read_table
from drivers.files.text import parse_number
from drivers.picking import listed, says_emg
from drivers.source import SourceError

_LOOKED_AT_ROWS = 300


def recognises(path: Path, head: bytes) -> bool:
    if not head.startswith(b"PK\x03\x04"):
        return False
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def read(path: Path, options: FileOptions) -> Recording:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        check_expansion(path, sum(member.file_size for member in archive.infolist()))
    with (
        opening(path, "Excel") as recording,
        path.open("rb") as file,
        tempfile.TemporaryFile(prefix="myowatch-") as text,
        warnings.catch_warnings(action="ignore"),
    ):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        lengths = {sheet.title: sheet.max_row or 1 << 20 for sheet in sheets}
        filled = {sheet.title: _rows_with_numbers(sheet) for sheet in sheets}
        if not any(filled.values()):
            raise SourceError(f"No sheet of {path.name} holds a table of numbers. Choose another file.")
        tables = [name for name, rows in filled.items() if rows]
        tables.sort(key=lambda name: (2 * filled[name] < max(filled.values()), not says_emg(name)))
        name = chosen_sheet(recording, options, tables)
        _write_as_text(book[name], lengths[name], text, options)
        others = listed([other for other in book.sheetnames if other != name])
        choose = " To read another, choose it under Import, or use --sheet." if len(tables) > 1 else ""
        note = f"The sheet '{name}' was read, and not: {others}.{choose}" if others else ""
        try:
            read_table(recording, text, replace(options, progress=lambda _: options.progress(1.0)))
        except RateUnknown:
            raise
        except SourceError as error:
            raise SheetUnusable(f"{error} {note}".strip(), recording.sheets) from error
        recording.format = "Excel"
        return recording.noting(note)


def _rows_with_numbers(sheet: Any) -> int:
    # Some programs state a wrong size, at which openpyxl would stop.
    sheet.reset_dimensions()
    rows = islice(sheet.iter_rows(values_only=True), _LOOKED_AT_ROWS)
    return sum(any(parse_number(_text(cell), ",") is not None for cell in row if _text(cell)) for row in rows)


def _write_as_text(sheet: Any, length: int, text: IO[bytes], options: FileOptions) -> None:
    for n, row in enumerate(sheet.iter_rows(values_only=True)):
        # The closing tab settles the separator, even for a single column.
        text.write(("\t".join(map(_text, row)) + "\t\n").encode(errors="replace"))
        if n % 4096 == 0:
            options.progress(min(1.0, n / length))


def _text(cell: object) -> str:
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat()
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())
