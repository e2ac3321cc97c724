"""Where a table's numbers begin, and how they are written."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from drivers.files.limits import check_channels
from drivers.files.text import WHITESPACE, decimal_mark_of, parse_clock, parse_number, separator_of, split_cells
from drivers.source import SourceError

COMMENT_MARKS = ("#", "%", "//")
_SAMPLED_ROWS = 120


@dataclass(frozen=True)
class Layout:
    """`above` are the lines before the first row of numbers, and `rows` the cells of the first few such rows."""

    separator: str
    decimal: str
    above: list[str]
    rows: list[list[str]]
    width: int
    text_columns: frozenset[int]
    clock_columns: frozenset[int]
    notes: tuple[str, ...]

    def cells_above(self) -> list[list[str]]:
        return [split_cells(line, self.separator) for line in self.above]

    def text_above(self) -> list[str]:
        """The lines without the quotes and padding that a spreadsheet adds."""
        glue = ", " if self.separator == "," else " "
        return [glue.join(trimmed(cells)).strip() for cells in self.cells_above()]


def trimmed(cells: list[str]) -> list[str]:
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return cells[:count]


def is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(COMMENT_MARKS) and not re.match(r"#[A-Z/0]+[!?]|#N/A", line)


def find_layout(path: Path, lines: list[str]) -> Layout:
    """From the first lines of a file."""
    numbered = [n for n, line in enumerate(lines) if re.search(r"\d", line) and not is_comment(line)]
    mostly_digits = [n for n in numbered if len(re.findall(r"[^\W\d]", lines[n][:200])) < len(lines[n][:200]) / 3]
    likely = (mostly_digits if len(mostly_digits) >= min(20, len(numbered) / 2) else numbered)[:_SAMPLED_ROWS]
    if not likely:
        raise _no_table(path)
    separator = separator_of(lines[max(0, likely[0] - 1) : likely[0]] + [lines[n] for n in likely])
    sample = [trimmed(split_cells(lines[n], separator)) for n in likely]
    check_channels(path, max(map(len, sample)) // 2)
    decimal, is_sure = decimal_mark_of(cell for row in sample for cell in row[:64])
    tally = Counter((column, sort) for row in sample for column, sort in enumerate(_sorts(row, decimal)))
    columns = range(max(map(len, sample)))
    texts = {n for n in columns if tally[n, "text"] > tally[n, "number"] + tally[n, "clock"] and tally[n, "text"] > 5}
    clocks = {n for n in columns if tally[n, "clock"] > tally[n, "number"]} - texts

    first = _first_row(lines, separator, decimal, texts)
    if first is None:
        raise _no_table(path)
    rows = [row for n, row in zip(likely, sample, strict=True) if n > first]
    rows.insert(0, trimmed(split_cells(lines[first], separator)))
    lengths = Counter(len(row) for row in rows[:40])
    width = max(length for length, count in lengths.items() if 5 * count >= max(lengths.values()))
    notes = () if is_sure else ("Commas were read as decimal marks, so that 1,234 is a little over 1.",)
    if separator == "," and width == 2 and all(re.fullmatch(r"-?\d+,\d", ",".join(row)) for row in rows) and not first:
        notes += ("Lines such as 12,5 were read as two columns. If they are one number, add a line with its name.",)
    return Layout(separator, decimal, lines[:first], rows, width, frozenset(texts), frozenset(clocks), notes)


def _sorts(cells: list[str], decimal: str) -> list[str]:
    sorts = []
    for cell in cells:
        number = parse_number(cell, decimal)
        if number is None:
            sorts.append("text" if parse_clock(cell) is None else "clock")
        else:
            sorts.append("missing" if math.isnan(number) else "number")
    return sorts


def _first_row(lines: list[str], separator: str, decimal: str, texts: set[int]) -> int | None:
    """The first row without words where numbers belong, that is about as full as the row of numbers after it."""
    filled = [n for n, line in enumerate(lines) if line.strip(f'{separator}" \t\n\x1a') and not is_comment(line)]

    def sorts_at(place: int) -> list[str]:
        sorts = _sorts(trimmed(split_cells(lines[filled[place]], separator)), decimal)
        return [sort for column, sort in enumerate(sorts) if column not in texts]

    for place in range(len(filled) - 1):
        sorts = sorts_at(place)
        if not sorts or "text" in sorts:
            continue
        after = sorts_at(place + 1)
        if "number" not in after or after[0] == "text" or 2 * len(sorts) <= len(after):
            if (
                set(sorts) == {"missing"} == set(after)
                and len(sorts) == len(after)
                and "n" in lines[filled[place]].lower()
            ):
                return filled[place]
            continue
        if "number" not in sorts and "n" not in lines[filled[place]].lower():
            continue  # a rule of dashes, rather than a row of NaN
        if _numbers_the_columns(split_cells(lines[filled[place]], separator), lines[filled[place + 1]]):
            continue
        before = sorts_at(place - 1) if place else []
        has_a_bad_cell = len(before) == len(sorts) and before[0] == "number" and before.count("text") == 1
        return filled[place - has_a_bad_cell] if separator != WHITESPACE or len(sorts) > 2 else filled[place]
    return None


def _numbers_the_columns(cells: list[str], next_line: str) -> bool:
    """A header of 0, 1, 2, … as pandas writes for columns without names."""
    names = trimmed(cells[1:] if cells[:1] == [""] else cells)
    counts_up = any(names == [str(n + first) for n in range(len(names))] for first in (0, 1))
    return counts_up and (len(names) > 3 or cells[0] == "" or (len(names) > 2 and "." in next_line))


def _no_table(path: Path) -> SourceError:
    return SourceError(
        f"{path.name} is text, but holds no table of samples. "
        "Export the signal with one row for each sample and one column of plain numbers for each channel."
    )
