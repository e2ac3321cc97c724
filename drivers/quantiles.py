"""A quantile for small arrays, where NumPy's own spends longer on its checks than on the values."""

import math

import numpy as np


def quantile(values: np.ndarray, share: float) -> np.ndarray:
    """As NumPy's, along the last axis, which must not be empty or hold NaN."""
    ordered, place = np.sort(values), share * (values.shape[-1] - 1)
    below, above = ordered[..., math.floor(place)], ordered[..., math.ceil(place)]
    return np.asarray(below + (above - below) * (place % 1))
