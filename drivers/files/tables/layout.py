"""Where a table's numbers begin, and how they are written."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path
from statistics import median

from drivers.files.limits import check_channels
from drivers.files.text import WHITESPACE, decimal_mark_of, parse_clock, parse_number, separator_of, split_cells
from drivers.source import SourceError

COMMENT_MARKS = ("#", "%", "//")
_SAMPLED_ROWS = 120
_MOST_LINES_ABOVE = 10_000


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
        return [" ".join(glue.join(trimmed(cells)).split()) for cells in self.cells_above()]


def trimmed(cells: list[str]) -> list[str]:
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return cells[:count]


def is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(COMMENT_MARKS) and not re.match(r"#[A-Z/0]+[!?]|#N/A", line)


def find_layout(path: Path, lines: list[str]) -> Layout:
    """From the first lines of a file."""
    lines = _with_quotes_closed(lines[:_MOST_LINES_ABOVE])
    numbered = [n for n, line in enumerate(lines) if re.search(r"\d", line) and not is_comment(line)]
    mostly_digits = [n for n in numbered if len(re.findall(r"[^\W\d]", lines[n][:200])) < len(lines[n][:200]) / 3]
    likely = (mostly_digits if len(mostly_digits) >= min(20, len(numbered) / 2) else numbered)[:_SAMPLED_ROWS]
    if not likely:
        raise _no_table(path)
    separator = separator_of(lines[max(0, likely[0] - 1) : likely[0]] + [lines[n] for n in likely])
    sample = [trimmed(split_cells(lines[n], separator)) for n in likely]
    check_channels(path, max(map(len, sample)) // 2)
    decimal, notes = _decimal_mark(sample, separator)
    sorts = [_sorts(row, decimal) for row in sample]
    texts, clocks = _text_and_clock_columns(sorts)
    _refuse_units_in_cells(path, sample[-1], likely[-1], texts)
    if separator == WHITESPACE and 2 * len(texts) > median(map(len, sample)):
        raise _no_table(path)

    edge = _edge_of_side_table([row for row, sort in zip(sample, sorts, strict=True) if sort[:1] == ["number"]])
    first = _first_row(lines, separator, decimal, texts, edge)
    if first is None:
        raise _no_table(path)
    rows = [row[:edge] for n, row in zip(likely, sample, strict=True) if n > first]
    rows.insert(0, trimmed(split_cells(lines[first], separator))[:edge])
    lengths = Counter(len(row) for row in rows[:40])
    width = max(length for length, count in lengths.items() if 5 * count >= max(lengths.values()))
    if separator == "," and not first and all(re.fullmatch(r"-?\d+,\d", ",".join(row)) for row in rows):
        notes += ("Lines such as 12,5 were read as two columns. If they are one number, add a line with its name.",)
    if decimal == "," and width == 1 and not notes:
        notes += ("Lines such as 12,5 were read as one number, with a decimal comma.",)
    return Layout(separator, decimal, lines[:first], rows, width, texts, clocks, notes)


def _with_quotes_closed(lines: list[str]) -> list[str]:
    """A name may be broken over lines within its quotes. It is joined, and the lines keep their numbers."""
    lines = list(lines)
    for n in range(min(len(lines) - 1, 100)):
        if lines[n].count('"') % 2 and '"' in lines[n + 1] and re.search(r'(^|[,;\t])"[^"]*$', lines[n]):
            lines[n : n + 2] = "\n", f"{lines[n].rstrip()} {lines[n + 1]}"
    return lines


def _decimal_mark(sample: list[list[str]], separator: str) -> tuple[str, tuple[str, ...]]:
    decimal, is_sure = decimal_mark_of(cell for row in sample for cell in row[:64])
    for mark, other in (".,", ",."):
        columns = ([cell for cell in column if cell] for column in islice(zip_longest(*sample[1:]), 64))
        # Beside 908, the value 1,234 is more than a thousand.
        if any(_has_thousands(cells, mark) for cells in columns):
            return other, ()
    if is_sure or (separator, decimal) == (",", "."):
        return decimal, ()
    if separator == ",":
        return ".", ("Commas within numbers were read as marks of thousands, so that 1,234 is over a thousand.",)
    return decimal, (f"Numbers such as 1{decimal}234 were read as a little over 1, not as over a thousand.",)


def _has_thousands(cells: list[str], mark: str) -> bool:
    grouped = sum(bool(re.fullmatch(rf"-?[1-9]\d{{0,2}}(\{mark}\d{{3}})+", cell)) for cell in cells)
    plain = [len(cell.lstrip("-")) for cell in cells if re.fullmatch(r"-?\d{1,3}", cell)]
    return grouped > 0 and plain.count(3) > 0.2 * len(plain) + 2 and grouped + len(plain) == len(cells)


def _text_and_clock_columns(sorts: list[list[str]]) -> tuple[frozenset[int], frozenset[int]]:
    tally = Counter((column, sort) for row in sorts for column, sort in enumerate(row))
    remarks = {column for row in sorts if row[:1] == ["number"] for column, sort in enumerate(row) if sort == "text"}
    texts, clocks = set(), set()
    for n in range(max(map(len, sorts))):
        values = tally[n, "number"] + tally[n, "clock"]
        if tally[n, "text"] > max(values, 5) or (n in remarks and not values):
            texts.add(n)
        elif tally[n, "clock"] > tally[n, "number"]:
            clocks.add(n)
    return frozenset(texts), frozenset(clocks)


def _refuse_units_in_cells(path: Path, row: list[str], line: int, texts: frozenset[int]) -> None:
    for n, cell in enumerate(row):
        if n in texts and re.fullmatch(r"[-+]?\d[\d.,]*(e[-+]?\d+)?\s?[muµμ]?[Vs]", cell):
            raise SourceError(
                f"In {path.name}, '{cell}' in line {line + 1} has its unit in the cell. "
                "Leave plain numbers there, and put the unit in the header, as in 'Biceps (mV)'."
            )


def _edge_of_side_table(rows: list[list[str]]) -> int | None:
    """Some programs list events beside the first rows, after an empty column."""
    edge = len(rows[-1]) if len(rows) > 1 else 0
    longest = max(map(len, rows), default=0)
    return next((n for n in range(max(1, edge), longest) if not any(row[n : n + 1] > [""] for row in rows)), None)


def _sorts(cells: list[str], decimal: str) -> list[str]:
    sorts = []
    for cell in cells:
        number = parse_number(cell, decimal)
        if number is None:
            sorts.append("text" if parse_clock(cell) is None else "clock")
        else:
            sorts.append("missing" if math.isnan(number) else "number")
    return sorts


def _first_row(lines: list[str], separator: str, decimal: str, texts: frozenset[int], edge: int | None) -> int | None:
    """The first row without words where numbers belong, that is about as full as the row of numbers after it."""
    # Lines of nothing but separators and dashes are empty, or rules.
    filled = [n for n, line in enumerate(lines) if line.strip(f'{separator}-" \t\n\x1a') and not is_comment(line)]

    def cells_at(place: int) -> list[str]:
        cells = trimmed(split_cells(lines[filled[place]], separator)[:edge])
        return [cell for column, cell in enumerate(cells) if column not in texts]

    for place in range(len(filled) - 1):
        sorts = _sorts(cells_at(place), decimal)
        if not sorts or "text" in sorts:
            continue
        after = _sorts(cells_at(place + 1), decimal)
        is_all_missing = set(sorts + after) == {"missing"}
        if not is_all_missing and ("number" not in after or after[0] == "text"):
            continue
        if 2 * len(sorts) <= len(after):
            continue
        if _numbers_the_columns(split_cells(lines[filled[place]], separator), lines[filled[place + 1]]):
            continue
        while place and len(before := cells_at(place - 1)) == len(sorts) and _is_spoilt_row(before, decimal):
            place -= 1
        return filled[place]
    return None


def _is_spoilt_row(cells: list[str], decimal: str) -> bool:
    """Samples with one bad cell at most, rather than a header or a line such as "rate,1000"."""
    sorts = _sorts(cells, decimal)
    words = [cell for cell, sort in zip(cells, sorts, strict=True) if sort == "text"]
    if len(words) != 1:
        return not words and any(decimal in cell for cell in cells)
    has_fractions = any(decimal in cell for cell, sort in zip(cells, sorts, strict=True) if sort == "number")
    is_broken_number = words[0].startswith("#") or (len(cells) > 1 and re.search(r"\d{3}|\d[.,]\d", words[0]))
    return bool(is_broken_number or sorts[0] == "number" or (len(cells) > 2 and has_fractions))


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
