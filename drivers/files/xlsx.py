"""Excel workbooks. A sheet is written out as text, and then read like any other table."""

import datetime
import tempfile
import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import IO, Any

from drivers.files.limits import check_expansion
from drivers.files.recording import FileOptions, Recording, opening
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
        tables = [sheet for sheet in sheets if 2 * filled[sheet.title] >= max(filled.values())]
        sheet = next((sheet for sheet in tables if says_emg(sheet.title)), tables[0])
        _write_as_text(sheet, lengths[sheet.title], text, options)
        read_table(recording, text, FileOptions(options.rate_hz, options.unit, lambda _: options.progress(1.0)))
        recording.format = "Excel"
        if others := [name for name in book.sheetnames if name != sheet.title]:
            note = f"The sheet '{sheet.title}' was read, and not: {listed(others)}."
            recording.streams[0] = recording.streams[0].noting(note)
        return recording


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
