"""A pandas DataFrame, read as a file of the same table would be."""

from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api import types

from drivers.files.limits import check_channels
from drivers.files.recording import FileOptions, Recording, opening
from drivers.files.storage import Spool
from drivers.files.tables.body import Body
from drivers.files.tables.heading import Column, Heading, column_named, is_unit, mark_clocks
from drivers.files.tables.layout import Layout
from drivers.files.tables.streams import Table, refuse_long_form
from drivers.files.text import parse_clock, parse_number
from drivers.source import SourceError

NAME = Path("DataFrame")
_PIECE_VALUES = 1 << 20
_LOOKED_AT_ROWS = 120
_SHUFFLED = (
    "The DataFrame's row numbers are out of order, and its rows were taken as they stand. "
    "If that is not the order of time, the frequencies are wrong: use sort_index() first."
)


def read_frame(frame: pd.DataFrame, options: FileOptions) -> Recording:
    if frame.empty:
        raise SourceError("The DataFrame holds no samples. Give it a row for each sample.")
    check_channels(NAME, frame.shape[1])
    columns, series = _index_of(frame)
    columns += [_column(name) for name in frame.columns]
    series += [values for _, values in frame.items()]
    clocks = frozenset(n for n, one in enumerate(series) if _is_clock(one))
    numbers = [_seconds(one) if n in clocks else _numbers(one) for n, one in enumerate(series)]
    texts = frozenset(n for n, one in enumerate(series) if 2 * np.isfinite(numbers[n]).sum() < one.notna().sum())
    first_rows = [list(map(str, row)) for row in zip(*(one.iloc[:_LOOKED_AT_ROWS] for one in series), strict=True)]
    layout = Layout("\t", ".", [], first_rows, len(columns), texts, clocks, ())
    heading = Heading(columns, "DataFrame", names_line=0 if any(one.label for one in columns) else None)
    mark_clocks(heading)
    refuse_long_form(NAME, layout, heading)
    for n in texts:
        numbers[n] = np.full(len(frame), np.nan)
    with opening(NAME, heading.format) as recording:
        body = Body(NAME, layout, heading, Spool(recording))
        for n in texts:
            body.note_markers(n, [str(cell) for cell in series[n].astype(object).fillna("")])
        step = max(1, _PIECE_VALUES // len(columns))
        for at in range(0, len(frame), step):
            body.add_values(np.column_stack([one[at : at + step] for one in numbers]))
        Table(NAME, options, layout, heading, body).fill(recording)
        return recording.noting(_SHUFFLED if frame.index.name is None and _is_shuffled(frame.index) else "")


def _index_of(frame: pd.DataFrame) -> tuple[list[Column], list[pd.Series]]:
    """The index as first columns. Row numbers matter only where they show that rows were dropped."""
    columns, series = [], []
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level).to_series()
        if name is None and types.is_integer_dtype(values) and (_rises_evenly(values) or _is_shuffled(values)):
            continue
        unnamed = Column("index" if types.is_integer_dtype(values) else "", is_time=types.is_float_dtype(values))
        columns.append(unnamed if name is None else _column(name))
        series.append(values)
    return columns, series


def _rises_evenly(numbers: pd.Series) -> bool:
    steps = np.diff(numbers.to_numpy(float))
    return bool(((steps == steps[:1]) & (steps > 0)).all())


def _is_shuffled(index: pd.Index | pd.Series) -> bool:
    """Whether row numbers go back often, and not only where tables were joined."""
    return bool(types.is_integer_dtype(index) and (np.diff(index.to_numpy(float)) < 0).sum() > 0.1 * len(index))


def _column(name: object) -> Column:
    """A name of several levels, such as ("Left", "Biceps", "mV"), is joined."""
    levels = name if isinstance(name, tuple) else (name,)
    words = [one for one in levels if isinstance(one, str) and not one.startswith("Unnamed: ")]
    if len(words) > 1 and is_unit(words[-1]):
        return Column(" ".join(words[:-1]), words[-1].strip("[]()"))
    return column_named(" ".join(words))


def _is_clock(values: pd.Series) -> bool:
    first = values.dropna().iloc[:1].tolist()
    return values.dtype.kind in "mM" or any(parse_clock(str(one)) is not None for one in first)


def _seconds(values: pd.Series) -> np.ndarray:
    if values.dtype.kind in "mM":
        return np.asarray((values - values.min()).dt.total_seconds(), float)
    return np.array([parse_clock(str(cell)) for cell in values], float)


def _numbers(values: pd.Series) -> np.ndarray:
    if values.dtype.kind == "c":
        raise SourceError(f"The DataFrame's column {values.name!r} holds complex numbers. Give the real signal.")
    if values.dtype.kind in "iufb":
        return np.asarray(values.to_numpy(float, na_value=np.nan))
    return np.array([parse_number(str(cell)) for cell in values], float)
