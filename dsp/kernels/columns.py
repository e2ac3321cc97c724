"""Picking channels out of time × channel. NumPy would walk down the whole array once for each."""

import numpy as np

from dsp.kernels.compiler import kernel, step
from dsp.kernels.vectors import LINE_VALUES, prefetch

_PATCH_ROWS = 4
# A loop that takes a run of columns from each row asks for the run this many turns ahead.
RUNS_AHEAD = 4


@step
def prefetch_run(samples: np.ndarray, row: int, first: int, count: int) -> None:
    """Ask for so many float32 columns of a row, which may lie beyond the array."""
    for column in range(first, first + count, LINE_VALUES):
        prefetch(samples, row * samples.shape[1] + column)


def columns_as_rows(samples: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """A copy of `samples[:, columns].T`."""
    rows = np.empty((len(columns), len(samples)), samples.dtype)
    _copy(samples, columns, rows)
    return rows


@kernel
def _copy(samples: np.ndarray, columns: np.ndarray, rows: np.ndarray) -> None:
    width = samples.strides[0] // samples.itemsize
    for top in range(0, len(samples), _PATCH_ROWS):
        for n in range(len(columns)):
            column = np.uint64(columns[n])
            prefetch(rows, n * len(samples) + top + 2 * LINE_VALUES)
            for t in range(np.uint64(top), np.uint64(min(top + _PATCH_ROWS, len(samples)))):
                prefetch(samples, (np.int64(t) + _PATCH_ROWS) * width + columns[n])
                rows[n, t] = samples[t, column]
