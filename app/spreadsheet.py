"""Cells that a spreadsheet shows as they are."""

import math

import numpy as np

# Some spreadsheets take the full-width signs for formulas too.
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def safe_cell(value: object) -> str:
    """A CSV cell. Text that could start a formula gets an apostrophe; numbers stay numbers; None and NaN are empty."""
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        return str(value) if math.isfinite(value) else ""
    if isinstance(value, int | np.integer):
        return str(value)
    text = str(value)
    if text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS):
        text = "'" + text
    # Where the list separator is a semicolon, a spreadsheet splits the cell there, and each piece could be a formula.
    for separator in ";\t\r\n":
        first, *pieces = text.split(separator)
        guarded = ("'" + piece if piece.lstrip(' "').startswith(_FORMULA_STARTS) else piece for piece in pieces)
        text = separator.join([first, *guarded])
    return text
