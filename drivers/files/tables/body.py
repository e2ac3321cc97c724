"""A table's rows, parsed a piece at a time into a temporary file."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from drivers.files.storage import Spool
from drivers.files.tables.heading import Heading
from drivers.files.tables.layout import Layout, is_comment, trimmed
from drivers.files.text import WHITESPACE, parse_clock, parse_number, split_cells
from drivers.picking import words_of
from drivers.source import SourceError

_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average|median|min|max|sd|std|count|summe|gesamt)\w*:?", re.IGNORECASE)
_MARKER_NAMES = re.compile(r"(markers?|events?|activity|annotations?|comments?|notes?|labels?)( names?)?")
_MOST_MARKERS = 10_000
MOST_UNREADABLE_ROW_SHARE = 0.01


class Body:
    """Every column becomes float64, with NaN for what is missing or no number. The tallies have one entry a column."""

    def __init__(self, path: Path, layout: Layout, heading: Heading, spool: Spool) -> None:
        self._path, self._layout, self._heading, self._spool = path, layout, heading, spool
        self.width = len(heading.columns)
        self.read = spool.rows(0, "=f8", self.width)
        self.count = 0
        self.ended = False
        self.lengths = np.zeros(self.width, np.int64)  # up to the last number
        self.numbers = np.zeros(self.width, np.int64)
        self.is_zero = np.ones(self.width, bool)
        self.bad_cells = np.zeros(self.width, np.int64)
        self.first_bad: dict[int, tuple[int, str]] = {}  # line and cell
        self.markers: list[tuple[int, str]] = []  # row and text
        self.marker_columns: set[int] = set()
        self._faults: dict[str, tuple[int, int]] = {}  # first line and count
        self.rows_after_text: list[int] = []  # where a new block may begin
        self._line = len(layout.above) + heading.rows_without_samples
        self._above = {cells[0]: trimmed(cells) for cells in layout.cells_above() if cells and cells[0][:1].isalpha()}
        self._empty_rows = self._unlike_line = 0
        self._last_marker = {
            n: "" for n, column in enumerate(heading.columns) if _MARKER_NAMES.fullmatch(words_of(column.label))
        }

    def add(self, lines: list[str]) -> None:
        values = self._all_at_once(lines)
        if values is None:
            values = self._cell_by_cell(lines)
        self._line += len(lines)
        self.add_values(values)

    def add_values(self, values: np.ndarray) -> None:
        if len(values):
            present = np.isfinite(values)
            values[~present] = np.nan
            last = self.count + len(values) - present[::-1].argmax(axis=0)
            self.lengths = np.where(present.any(axis=0), last, self.lengths)
            self.numbers += present.sum(axis=0)
            self.is_zero &= ~(present & (values != 0)).any(axis=0)
            self.count += len(values)
            self._spool.append(values.tobytes())

    def notes(self) -> list[str]:
        """What was wrong with whole rows. Too much of that is refused."""
        line, count = self._faults.get("long", (0, 0))
        if count > max(2, MOST_UNREADABLE_ROW_SHARE * self.count):
            raise SourceError(
                f"{count:,} rows of {self._path.name}, from line {line:,} on, have more than its {self.width} columns. "
                "If the channels or the separator change there, split the file at that line."
            )
        texts = {
            "long": "Rows with too many cells count as missing: {count:,}, from line {line:,}.",
            "words": "Lines of text among the samples were passed over: {count:,}, from line {line:,}.",
            "cut": "The last line is incomplete, and was left out. The file may be cut short there, in line {line:,}.",
            "empty": "Empty rows were passed over: {count:,}, from line {line:,}.",
        }
        notes = [texts[name].format(count=count, line=line) for name, (line, count) in self._faults.items()]
        if self._unlike_line:
            notes.append(
                f"From line {self._unlike_line:,} on, the rate, channels or units change, and nothing was read. "
                "Export that part by itself."
            )
        return notes

    def _all_at_once(self, lines: list[str]) -> np.ndarray | None:
        """The quick way, for rows that hold nothing but their numbers."""
        separator = self._layout.separator
        if self._heading.unpadded_milliseconds or self._layout.text_columns or not lines[0].strip(f"{separator} \n"):
            return None
        text = "".join(lines).replace(f"{separator}\n", "\n")
        if self._layout.decimal == ",":
            if separator == "," or "." in text:
                return None
            text = text.replace(",", ".")
        try:
            delimiter = None if separator == WHITESPACE else separator
            values = np.loadtxt(text.split("\n"), delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape == (len(lines), self.width) else None

    def _cell_by_cell(self, lines: list[str]) -> np.ndarray:
        rows: list[list[str]] = []
        numbers = []
        for number, line in enumerate(lines, self._line + 1):
            if (cells := self._row(line, number, self.count + len(rows))) is not None:
                rows.append(cells)
                numbers.append(number)
            elif self.ended:
                break
        values = np.empty((len(rows), self.width))
        for n, column in enumerate(zip(*rows, strict=True)):
            values[:, n] = self._column(n, column, numbers)
        return values

    def _row(self, line: str, number: int, row: int) -> list[str] | None:
        cells = split_cells(line.strip("\0\x1a\ufeff"), self._layout.separator)
        # pandas writes a missing value of a lone column as "".
        if not any(cells) and not (self.width == 1 and '"' in line):
            self._empty_rows += 1
            return None
        if not cells[0][:1].isdigit() and (is_comment(line) or self._is_words(cells)):
            if cells[0] in self._heading.keys_that_must_hold and trimmed(cells) != self._above.get(cells[0]):
                self._unlike_line = number
            self.ended = self._heading.ends_at_text or bool(self._unlike_line)
            if not self.ended:
                self._fault("words", number)
                self.rows_after_text.append(row)
            return None
        if self._empty_rows:
            self._fault("empty", number - self._empty_rows, self._empty_rows)
            self._empty_rows = 0
        if len(cells) < self._layout.width and not line.endswith("\n") and not self._heading.has_side_table:
            self._fault("cut", number)
            return None
        if len(cells) > self.width and not self._heading.has_side_table:
            extra = trimmed(cells)[self.width :]
            if any(parse_number(cell, self._layout.decimal) is not None for cell in extra if cell):
                self._fault("long", number)
                return [""] * self.width
        return cells[: self.width] + [""] * (self.width - len(cells))

    def _is_words(self, cells: list[str]) -> bool:
        """A repeated header, a remark or a row of totals."""
        decimal, texts = self._layout.decimal, self._layout.text_columns
        if cells[0] and parse_number(cells[0], decimal) is not None:
            return False
        is_statement = cells[0] in self._above or cells[0].endswith("=")
        if (is_statement or _SUMMARY.fullmatch(cells[0])) and 0 not in texts:
            return True
        filled = [cell for n, cell in enumerate(cells) if cell and (n not in texts or n == 0)]
        if self.width == 1 and filled and " " not in filled[0] and len(cells) == 1:
            return filled[0] == "".join(self._layout.above[-1:]).strip()  # else a spoilt sample, which keeps its place
        return len(filled) > (not cells[0]) and all(parse_number(cell, decimal) is None for cell in filled)

    def _column(self, n: int, cells: Sequence[str], lines: list[int]) -> Sequence[float]:
        layout = self._layout
        self.note_markers(n, cells)
        if n in layout.text_columns:
            return [math.nan] * len(cells)
        if n == 0 and self._heading.unpadded_milliseconds:
            cells = [re.sub(r"\.(\d\d?)$", lambda found: "." + found[1].zfill(3), cell) for cell in cells]
        with suppress(ValueError):
            if layout.decimal == ".":
                return [float(cell or "nan") for cell in cells]
            if not any("." in cell for cell in cells):
                return [float(cell.replace(",", ".") or "nan") for cell in cells]
        values = []
        for cell, line in zip(cells, lines, strict=True):
            value = parse_clock(cell) if cell and n in layout.clock_columns else parse_number(cell, layout.decimal)
            if value is None:
                self.bad_cells[n] += 1
                self.first_bad.setdefault(n, (line, cell))
            values.append(math.nan if value is None else value)
        return values

    def note_markers(self, n: int, cells: Sequence[str]) -> None:
        """From the next cells of a column, if that is one of markers."""
        if n not in self._last_marker:
            return
        for row, cell in enumerate(cells, self.count):
            is_new = cell and cell != self._last_marker[n] and len(self.markers) < _MOST_MARKERS
            if is_new and parse_number(cell, self._layout.decimal) is None:
                self.markers.append((row, cell))
                self.marker_columns.add(n)
            self._last_marker[n] = cell

    def _fault(self, name: str, line: int, count: int = 1) -> None:
        first, so_far = self._faults.get(name, (line, 0))
        self._faults[name] = first, so_far + count
