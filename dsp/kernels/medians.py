"""A median for the steps of every epoch, where NumPy's own spends longer on its checks than on the values."""

import numpy as np


def median(values: np.ndarray) -> np.ndarray:
    """Along the last axis, which must not be empty or hold NaN."""
    ordered, count = values.copy(), values.shape[-1]
    ordered.sort()
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
