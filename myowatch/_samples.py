"""The many things that hold samples in a notebook, as an array or a DataFrame."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from app.errors import UserError


def as_samples(given: Any) -> np.ndarray | pd.DataFrame:
    """A DataFrame if the columns or the rows have names. Masked samples become missing ones."""
    if hasattr(given, "read"):
        raise UserError("Give the file's name, and not an open file.")
    try:
        if isinstance(given, np.ndarray) and given.dtype.names:
            given = {name: given[name] for name in given.dtype.names}
        if isinstance(given, Mapping | pd.Series):
            given = pd.DataFrame(given)
        elif hasattr(given, "columns") and not isinstance(given, pd.DataFrame):  # such as Polars
            given = pd.DataFrame({name: np.asarray(given[name]) for name in given.columns})
        if not isinstance(given, pd.DataFrame):
            array = np.ma.filled(given.astype(float), np.nan) if np.ma.isMaskedArray(given) else np.asarray(given)
            if array.dtype == object and array.ndim:  # as a slice of a mixed DataFrame's values is
                with suppress(TypeError, ValueError):
                    return np.where(pd.isna(array), np.nan, array).astype(float)
            return array
    except ValueError as error:
        raise UserError(f"These samples are no table ({error}). Give every channel the same length.") from None
    is_bare = given.columns.equals(pd.RangeIndex(given.shape[1])) and given.index.equals(pd.RangeIndex(len(given)))
    if is_bare and all(dtype.kind in "iuf" for dtype in given.dtypes):
        return np.asarray(given.to_numpy(float, na_value=np.nan))
    return given
