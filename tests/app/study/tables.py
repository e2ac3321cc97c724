"""Small study tables for the tests."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from app.study.question import Question, answer
from app.study.table import StudyTable


def table_of(rows, *columns):
    frame = pd.DataFrame(rows, columns=columns)
    numbers = frame.select_dtypes("number").columns
    return StudyTable(frame.astype(dict.fromkeys(numbers, float)), Path("table.csv"))


def repeated(values, factor="day"):
    """From a row of values for each subject. The levels are 1, 2, …"""
    rows = [(f"s{n}", str(level), value) for n, own in enumerate(values) for level, value in enumerate(own, 1)]
    return table_of(rows, "subject", factor, "y")


def crossed(subjects=8, **levels):
    random = np.random.default_rng(3)
    rows = [
        (f"s{n}", *cell, 20 + n + 2 * levels[next(iter(levels))].index(cell[0]) + random.normal())
        for n in range(subjects)
        for cell in product(*levels.values())
    ]
    return table_of(rows, "subject", *levels, "y")


def ask(table, comparison, *factors, **more):
    return answer(table, Question(comparison, "y", factors, **more))
