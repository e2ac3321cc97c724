"""The cells of a study table, from delimited text or an Excel workbook, as trimmed text."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from pathlib import Path

from app.errors import UserError
from app.wording import listed
from drivers.files.limits import check_expansion
from drivers.files.text import decode_text, encoding_of, is_text

MOST_BYTES = 50 << 20
MOST_COLUMNS = 1000
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
# A row's number in the file, and its cells.
Row = tuple[int, list[str]]


def read_cells(path: Path, notes: list[str]) -> list[Row]:
    """Without the empty rows."""
    with path.open("rb") as file:
        data = file.read(MOST_BYTES + 1)
    if data.startswith(b"\x89HDF"):
        raise UserError(f"{path.name} is one session. For a study, choose the folder that holds all of them.")
    if len(data) > MOST_BYTES:
        raise UserError(
            f"{path.name} is over {MOST_BYTES >> 20} MiB. A study table has a row per trial, not per sample."
        )
    rows = _sheet_rows(path, notes) if data.startswith(b"PK\x03\x04") else _text_rows(path, data, notes)
    tidied = [(number, [_tidied(cell) for cell in cells]) for number, cells in rows]
    if any(any(cells[MOST_COLUMNS:]) for _, cells in tidied):
        raise UserError(f"{path.name} has over {MOST_COLUMNS} columns. Give it one row for each measurement.")
    return [(number, cells[:MOST_COLUMNS]) for number, cells in tidied if any(cells)]


def _tidied(cell: str) -> str:
    """Also without the apostrophe that keeps a spreadsheet from reading text as a formula."""
    text = " ".join(re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", unicodedata.normalize("NFC", cell)).split())
    return re.sub(r"^'(?=[=+@-])", "", text.translate(_FULL_WIDTH))


def _text_rows(path: Path, data: bytes, notes: list[str]) -> list[Row]:
    if data and not is_text(data[:4096]):
        raise UserError(f"{path.name} is not a table. Save it as CSV or as an Excel workbook (.xlsx).")
    if encoding_of(data + b"  ") == "cp1252":
        notes.append(f"{path.name} is not Unicode, and was read as Western European text. Check its accented letters.")
    text = re.sub(r"\Asep=.", "", decode_text(data).replace("\0", ""))

    def rows(separator: str, text: str) -> list[Row]:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            return [(reader.line_num, cells) for cells in reader]
        except csv.Error as error:
            raise UserError(f"{path.name}, line {reader.line_num}: a quote is not closed. Correct it.") from error

    def agreeing(separator: str) -> int:
        """How many rows it cuts into the same number of cells."""
        lengths = Counter(len(cells) for _, cells in rows(separator, text[:100_000]) if len(cells) > 1)
        return max(lengths.values(), default=0)

    # Commas may be decimal marks, and spaces part of a name, so a separator that comes earlier wins a near tie.
    counts = {separator: agreeing(separator) for separator in "\t;|, "}
    separator = next(one for one, count in counts.items() if count >= 0.4 * max(counts.values()))
    found = rows(separator, text)
    if text.count('"') % 2 and (run_on := [n for n, (_, cells) in enumerate(found) if "\n" in "".join(cells)]):
        line = found[run_on[-1] - 1][0] + 1 if run_on[-1] else 1
        raise UserError(f"{path.name}, line {line}: a quote is not closed. Correct it.")
    return found


def _sheet_rows(path: Path, notes: list[str]) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked_bytes = sum(member.file_size for member in archive.infolist())
    except zipfile.BadZipFile as error:
        raise UserError(f"{path.name} is damaged. Save it again, as .xlsx or CSV.") from error
    check_expansion(path, unpacked_bytes)
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            book, sheets = openpyxl.load_workbook(file, read_only=True, data_only=True), {}
            for sheet in (one for one in book.worksheets if one.sheet_state == "visible"):
                # Some programs state a wrong size, at which openpyxl would stop.
                sheet.reset_dimensions()
                rows = enumerate(sheet.iter_rows(values_only=True), 1)
                sheets[sheet.title] = [(n, list(map(_text, row))) for n, row in rows if any(map(_text, row))]
            longest = max(sheets, key=lambda title: len(sheets[title]))
        except Exception as error:
            raise UserError(f"{path.name} is not a readable Excel workbook. Save it again, as .xlsx or CSV.") from error
    if others := [title for title in sheets if title != longest and sheets[title]]:
        notes.append(f"The longest sheet, '{longest}', was read, and not {listed(others)}.")
    return sheets[longest]


def _text(cell: object) -> str:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return "" if cell is None else str(cell)
