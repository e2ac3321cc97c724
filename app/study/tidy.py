"""A user's own table: a row of headings, then one row for each measurement."""

import math
import re
from collections import Counter
from pathlib import Path

import pandas as pd

from app.errors import UserError
from app.study.cells import Row, read_cells
from app.study.habits import LEAST_MERGED_SHARE, unmerged, without_codes
from app.study.table import SUBJECT, StudyTable, plain_name
from app.wording import listed
from drivers.files.text import decimal_mark_of, parse_number

_PEOPLE = (SUBJECT, "participant", "patient", "person", "subj", "volunteer", "player", "musician", "worker", "client")
_SUBJECT_HEADINGS = [
    *(word + ending for word in _PEOPLE for ending in ("", "_id", "id", "_code", "_no", "_no.", "_number", "s")),
    "pid", "id",
]  # fmt: skip
_NO_TEXT = ("na", "n/a", "#n/a", "nan", "null")
_SIDES = {"l": "left", "lt": "left", "r": "right", "rt": "right"}
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum|mean|average|sd|st\.? ?dev\.?|median", re.IGNORECASE)


def read_tidy(path: Path, subject: str = "") -> StudyTable:
    """`subject` names the subjects' column, where its heading is not one of the usual ones."""
    notes: list[str] = []
    headings, rows = _body(path, read_cells(path, notes), notes)
    whose = _subject_column(path, headings, subject)
    if whose is not None:
        rows = unmerged(headings, rows, whose, notes)
    if whose is not None and not subject:
        _check_for_row_numbers(headings, rows, whose, notes)
    others = (cell for _, cells in rows for n, cell in enumerate(cells) if n != whose)
    decimal, is_sure = decimal_mark_of(others)
    if not is_sure:
        notes.append("Commas were read as decimal marks, so that 1,234 is a little over 1.")
    columns = {}
    spoilt: dict[str, str] = {}
    for n, heading in enumerate(headings):
        cells = [(number, cells[n]) for number, cells in rows]
        if n == whose:
            columns[SUBJECT] = _texts(SUBJECT, cells, notes)
        elif heading:
            numbers = _numbers(heading, cells, decimal, spoilt)
            name = f"{heading} (column {n + 1})" if plain_name(heading) == SUBJECT else heading
            if numbers is None:
                columns[name] = _texts(name, cells, notes)
            else:
                columns[name] = pd.Series(without_codes(name, numbers, notes), dtype=float)
    frame = pd.DataFrame(columns)
    if SUBJECT in frame and (copies := int(frame.duplicated().sum())):
        notes.append(f"Rows that exactly repeat an earlier one: {copies}. They were kept.")
    return StudyTable(frame, path, [*spoilt.values(), *notes], spoilt=spoilt)


def _body(path: Path, rows: list[Row], notes: list[str]) -> tuple[list[str], list[Row]]:
    """The headings, and the rows under them at the same length. A title above and totals below are passed over."""
    rows = [(number, cells) for number, cells in rows if not _is_remark(cells)]
    filled = [sum(map(bool, cells)) for _, cells in rows]
    if len(rows) < 2 or max(filled) < 2:
        raise UserError(
            f"{path.name} holds no table. It needs headings, such as subject, chair and rms, and rows below."
        )
    usual = max(2, Counter(count for count in filled if count > 1).most_common(1)[0][0])
    wordy = [
        n
        for n, (_, cells) in enumerate(rows[:50])
        if filled[n] >= max(2, usual - (not cells[0])) and 2 * sum(map(_is_number, cells)) < filled[n]
    ]
    at = next((n for n in wordy if not any(map(_is_number, rows[n][1]))), next(iter(wordy), None))
    if at is None or at == len(rows) - 1 or any(map(_is_number, rows[at][1])):
        raise UserError(
            f"{path.name}: no row of headings fits the table's {usual} columns. Start it with a name for each column, "
            "none of them a bare number. If decimals are written with commas, separate the columns with semicolons."
        )
    headings, body = rows[at][1], []
    names = [plain_name(heading) for heading in headings]
    if twice := [heading for heading, name in zip(headings, names, strict=True) if name and names.count(name) > 1]:
        raise UserError(f"{path.name} has two columns headed '{twice[0]}'. Rename one.")
    width, skipped = max(n for n, name in enumerate(names, 1) if name), []
    # Under merged cells, many rows hold nothing but their number.
    bare = {
        number for (number, cells), count in zip(rows, filled, strict=True) if count == 1 and _is_number("".join(cells))
    }
    merged = bare if len(bare) >= LEAST_MERGED_SHARE * len(rows[at + 1 :]) > 1 else set()
    for (number, cells), count in zip(rows[at + 1 :], filled[at + 1 :], strict=True):
        if [plain_name(cell) for cell in cells[:width]] == names[:width]:
            continue
        units = number == rows[at + 1][0] and _holds_units(cells, rows[at + 2 : at + 12])
        is_alone = count == 1 < width - 1 and number not in merged
        if units or is_alone or _SUMMARY.fullmatch(next(filter(None, cells))):
            skipped.append(f"{number} ({next(filter(None, cells))[:30]})")
        elif any(cells[width:]):
            raise UserError(
                f"{path.name}, line {number}: there are more cells than the {width} headings. Give every column a "
                "heading, and put quotes around a cell that holds the separator."
            )
        else:
            body.append((number, [*cells, *[""] * width][:width]))
    if not body:
        raise UserError(f"{path.name} has headings, but no rows of measurements under them.")
    if skipped:
        notes.append(f"Passed over, as a total, a remark or a row of units: line {listed(skipped)}.")
    return headings[:width], body


def _holds_units(cells: list[str], below: list[Row]) -> bool:
    """Whether it has words, and no numbers, where the rows below have numbers."""
    numeric = {n for _, row in below for n, cell in enumerate(row) if _is_number(cell)}
    words = [cell for n, cell in enumerate(cells) if n in numeric and parse_number(cell) is None]
    return bool(words) and not any(map(_is_number, cells)) and not cells[0][-1:].isdigit()


def _is_remark(cells: list[str]) -> bool:
    """A comment, or a rule of dashes."""
    return bool(re.match(r"# \w", cells[0])) or bool(re.fullmatch(r"[-=:+ ]+", "".join(cells)))


def _is_number(cell: str) -> bool:
    return any(math.isfinite(number) for mark in ".," if (number := parse_number(cell, mark)) is not None)


def _subject_column(path: Path, headings: list[str], subject: str) -> int | None:
    names = [plain_name(heading) for heading in headings]
    found = next(
        (names.index(name) for name in ([plain_name(subject)] if subject else _SUBJECT_HEADINGS) if name in names), None
    )
    if subject and found is None:
        raise UserError(f"{path.name} has no column '{subject}'. Its columns are {listed(headings, 30)}.")
    return found


def _check_for_row_numbers(headings: list[str], rows: list[Row], whose: int, notes: list[str]) -> None:
    """An "id" that never repeats may only number the rows. Taken for people, it would make p far too small."""
    columns = [[cells[n] for _, cells in rows] for n in range(len(headings))]
    if plain_name(headings[whose]) != "id" or len(set(columns[whose])) < len(rows):
        return
    # Codes such as P1 and P2 that come again and again.
    coded = [
        heading
        for heading, cells in zip(headings, columns, strict=True)
        if 3 < len(set(cells)) < len(rows) and all(re.fullmatch(r"\D{1,8}\d+", cell) for cell in cells)
    ]
    repeats = [heading for heading in headings if plain_name(heading) in ("trial", "repeat", "day", "visit")]
    if coded or repeats:
        hint = f" '{coded[0]}'" if coded else ""
        raise UserError(
            f"'{headings[whose]}' differs in every row, though '{(coded or repeats)[0]}' suggests that people were "
            f"measured more than once. Head the people's column 'subject', or use --subject{hint}."
        )
    notes.append(f"'{headings[whose]}' differs in every row, so each row was taken to be a different person.")


def _numbers(heading: str, cells: list[tuple[int, str]], decimal: str, spoilt: dict[str, str]) -> list[float] | None:
    """None for a column of text. One cell that is no number makes it so, and is pointed out."""
    numbers = [parse_number(text, decimal) for _, text in cells]
    found = [number for number in numbers if number is not None and math.isfinite(number)]
    # Among a few numbers, "none" is a level, as of a load or a backrest.
    is_level = len(set(found)) <= 4 and any(text == "none" for _, text in cells)
    wrong = [cell for cell, number in zip(cells, numbers, strict=True) if number is None or math.isinf(number)]
    if sum(abs(number) >= 1000 for number in found) < len(found) / 2:
        # Among small numbers, 1,234 is more likely a slip for 1.234 than a thousand.
        grouped = re.compile(rf"[+-]?\d{{1,3}}[{',' if decimal == '.' else '.'}]\d{{3}}")
        wrong += [cell for cell in cells if grouped.fullmatch(cell[1])]
    if wrong and (len(found) >= len(wrong) or re.fullmatch(r"[\d.,]+ ?(%|[µμum]?V|Hz)", wrong[0][1])):
        line, text = wrong[0]
        spoilt[heading] = (
            f"'{heading}' was read as text, because line {line} has '{text}'. Make that a plain number, or empty."
        )
        if wrong[1:]:
            spoilt[heading] += f" Do likewise in line {listed([str(line) for line, _ in wrong[1:]])}."
    return None if wrong or is_level or not found else [number for number in numbers if number is not None]


def _texts(name: str, cells: list[tuple[int, str]], notes: list[str]) -> pd.Series:
    return spelled_alike(
        pd.Series(["" if text.casefold() in _NO_TEXT else text for _, text in cells], name=name), notes
    )


def spelled_alike(values: pd.Series, notes: list[str]) -> pd.Series:
    """Levels that differ only in letter case or a full stop at the end are one. It gets its commonest spelling."""
    keys = {text: text.casefold().rstrip(".") for text in values.unique()}
    if plain_name(str(values.name)) == "side":
        keys = {text: _SIDES.get(key, key) for text, key in keys.items()}
    usual: dict[str, str] = {}
    changes: list[str] = []
    for text, _ in Counter(values).most_common():
        if usual.setdefault(keys[text], text) != text:
            changes.append(f"'{text}' {'' if changes else 'was taken '}to be '{usual[keys[text]]}'")
    if changes:
        notes.append(f"In {values.name}, {listed(changes)}.")
    return values.map(lambda text: usual[keys[text]]).astype(str)
