"""Picking channels out of time × channel. NumPy would walk down the whole array once for each."""

import numpy as np

from dsp.kernels.compiler import kernel

_PATCH_ROWS = 16


def columns_as_rows(samples: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """A copy of `samples[:, columns].T`."""
    rows = np.empty((len(columns), len(samples)), samples.dtype)
    _copy(samples, columns, rows)
    return rows


@kernel
def _copy(samples: np.ndarray, columns: np.ndarray, rows: np.ndarray) -> None:
    for top in range(0, len(samples), _PATCH_ROWS):
        for n in range(len(columns)):
            column = np.uint64(columns[n])
            for t in range(np.uint64(top), np.uint64(min(top + _PATCH_ROWS, len(samples)))):
                rows[n, t] = samples[t, column]
