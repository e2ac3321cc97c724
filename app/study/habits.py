"""Spreadsheets' habits that would change a result: merged cells, and numbers that stand for a missing value."""

import math

from app.study.cells import Row
from app.study.roles import is_occasion, is_remark
from app.wording import listed, plural
from drivers.files.text import parse_number

_MISSING_CODES = (-99.0, -999.0, -9999.0, 999.0, 9999.0, 99999.0)
# A code lies at least this many times the other values' range beyond them.
_CODE_DISTANCE = 3
# With fewer empty cells than this share, they are more likely forgotten than merged.
LEAST_MERGED_SHARE = 1 / 3


def unmerged(headings: list[str], rows: list[Row], whose: int, notes: list[str]) -> list[Row]:
    """Where each person is named in their first row alone, labels are carried down. Measurements never are."""
    columns = [list(column) for column in zip(*(cells for _, cells in rows), strict=True)]
    firsts = [n for n, code in enumerate(columns[whose]) if code]

    def is_merged(n: int) -> bool:
        cells = columns[n]
        is_label = n == whose or is_occasion(headings[n]) or all(parse_number(cell) is None for cell in cells if cell)
        has_gaps = cells.count("") >= LEAST_MERGED_SHARE * len(cells)
        return is_label and has_gaps and not is_remark(headings[n]) and all(cells[at] for at in (0, *firsts))

    if not is_merged(whose) or len({columns[whose][at] for at in firsts}) < len(firsts):
        return rows
    merged = list(filter(is_merged, range(len(headings))))
    for n in merged:
        for at in range(1, len(rows)):
            columns[n][at] = columns[n][at] or columns[n][at - 1]
    notes.append(f"Empty cells of {listed([headings[n] for n in merged])} were taken to repeat the cell above.")
    return [(number, list(cells)) for (number, _), cells in zip(rows, zip(*columns, strict=True), strict=True)]


def without_codes(heading: str, numbers: list[float], notes: list[str]) -> list[float]:
    """With NaN for a code such as -999 that lies far from every real value."""
    real = {number for number in numbers if math.isfinite(number) and number not in _MISSING_CODES}
    if len(real) < 3:
        return numbers
    low, high = min(real), max(real)
    reach = _CODE_DISTANCE * (high - low)
    codes = [
        code
        for code in _MISSING_CODES
        if code in numbers and (code < 0 <= low or not low - reach < code < high + reach)
    ]
    for code in codes:
        notes.append(f"In {heading}, {code:g} was taken to mean a missing value: {plural(numbers.count(code), 'row')}.")
    return [math.nan if number in codes else number for number in numbers]
