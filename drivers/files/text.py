"""Text files as people, Windows and spreadsheets save them: encodings, separators and spellings of numbers."""

import codecs
import csv
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
MISSING = frozenset(("", "-", "--", "–", "—", ".", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "<na>"))
WHITESPACE = " "

_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([,'’ ]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([.'’ ]\d{3})+(,\d*)?"),
}
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"(?:(\d{4}[-/]\d\d[-/]\d\d)[T ])?(?:(\d+):)?(\d\d?):(\d\d(?:[.,]\d+)?)(?:Z|[+-]\d\d:?\d\d)?")


def encoding_of(head: bytes) -> str:
    """From a file's first bytes. Text that is not Unicode is taken as Western European Windows text."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:1024:2].count(0), head[1:1024:2].count(0)
    if max(even, odd) > len(head[:1024]) / 3 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode_text(data: bytes) -> str:
    """The whole of a small file, with plain line ends."""
    return re.sub(r"\r+\n?", "\n", data.decode(encoding_of(data + b"  "), "replace")).lstrip("\ufeff").rstrip("\x1a")


def is_text(head: bytes) -> bool:
    text = head.decode(encoding_of(head), "replace").rstrip("\0")
    return bool(text) and len(re.findall(r"[\0-\x08\x0e-\x19\x1c-\x1f]", text)) <= len(text) / 100


def split_cells(line: str, separator: str) -> list[str]:
    """One line's cells, unquoted and trimmed. WHITESPACE stands for any run of spaces."""
    if '"' in line:
        try:
            text = line.strip() if separator == WHITESPACE else line.rstrip("\n")
            return [cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]
        except csv.Error:
            pass
    return line.split() if separator == WHITESPACE else [cell.strip() for cell in line.split(separator)]


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """NaN for a cell that is empty or says that it is missing, and None for one that is no number."""
    text = (
        (cell if cell.isascii() else unicodedata.normalize("NFKC", cell))
        .strip()
        .replace("−", "-")
        .lstrip("'=")
        .strip('"')
    )
    if text.casefold() in MISSING:
        return math.nan
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^\d+\-{decimal}]", "", text)
    if "_" in text or text.endswith(","):
        return None
    try:
        return float(text.replace(decimal, "."))
    except ValueError:
        return None


def parse_clock(cell: str) -> float | None:
    """Seconds, from "12:00:53.329", "00:53.3" or an ISO date and time."""
    found = _CLOCK.fullmatch(cell.strip())
    if not found:
        return None
    try:
        day = datetime.fromisoformat(found[1].replace("/", "-")).replace(tzinfo=UTC).timestamp() if found[1] else 0
    except ValueError:
        return None
    return day + 3600 * float(found[2] or 0) + 60 * int(found[3]) + float(found[4].replace(",", "."))


def decimal_mark_of(cells: Iterable[str]) -> tuple[str, bool]:
    """ "." or ",", and whether that is sure. It is not when every mark stands as in 1,234 or 1.234."""
    votes, doubtful = {".": 0, ",": 0}, {".": 0, ",": 0}
    for cell in cells:
        mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        if mark in cell and cell != mark and parse_number(cell, mark) is not None:
            (doubtful if _THOUSANDS_OR_DECIMALS.fullmatch(cell) else votes)[mark] += 1
    if votes["."] or votes[","]:
        return max(votes, key=votes.__getitem__), True
    return max(doubtful, key=doubtful.__getitem__), not any(doubtful.values())


def separator_of(lines: Sequence[str]) -> str:
    """What parts the cells of a table's rows. A single column gets WHITESPACE, or a tab if its cells hold spaces."""
    rows = [line[:2000] for line in lines if line.strip()]
    unquoted = [re.sub(r'"[^"]*"', "x", row) for row in rows]
    for separator in "\t;|":
        # A tab may also just pad a comma.
        if 2 * sum(separator in row.replace(",\t", ",").replace(";\t", ";") for row in unquoted) > len(rows):
            return separator
    if 2 * sum("," in row for row in unquoted) <= len(rows):
        return WHITESPACE
    if _share_of_numbers(rows, WHITESPACE) > _share_of_numbers(rows, ",") or _commas_are_decimal(rows):
        return WHITESPACE
    return ","


def _share_of_numbers(rows: list[str], separator: str) -> float:
    cells = [cell for row in rows if row.lstrip(' "+-')[:1].isdigit() for cell in split_cells(row, separator)]
    marks = "." if separator == "," else ","
    numbers = sum(parse_number(cell, marks) is not None or parse_number(cell) is not None for cell in cells)
    # "1,5 2,5" is two numbers, but with commas it would be 1, "5 2" and 5.
    return numbers / max(1, len(cells)) if separator == "," or not any("." in cell for cell in cells) else 0.0


def _commas_are_decimal(rows: list[str]) -> bool:
    """Whether lines such as "12,5" are one number each, not two."""
    pairs = list(_pairs(rows))
    if 2 * len(pairs) <= len(rows) or any(re.fullmatch(r"[-+\d.]+, ?-[\d.]+\s*", row) for row in rows):
        return False
    if any(re.match(r"[+-]?0\d", whole) for whole, _ in pairs):
        return False  # two columns, padded with zeros
    if any(whole == "-0" or (len(part) > 1 and part[0] == "0") for whole, part in pairs):
        return True
    names = [row for row in rows if re.search(r"[^\W\deE_]", row) and row.strip().casefold() not in MISSING]
    return bool(names) and "," not in names[-1] and all(len(part) == 1 for _, part in pairs)


def _pairs(rows: list[str]) -> Iterator[tuple[str, str]]:
    for row in rows:
        if found := re.fullmatch(r"\s*([+-]?\d+),(\d+)(?:[eE][+-]?\d+)?\s*", row):
            yield found[1], found[2]
