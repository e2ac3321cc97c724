"""How much two muscles work at the same time."""

import numpy as np


def co_contraction(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """Two indices, from two loads in % of their references, over the steps in which both are known.

    Falconer and Winter's (1985) runs from 0 to 100 and ignores the level. Rudolph's (2000) grows with the level.
    """
    known = np.isfinite(first + second)
    lower, higher = np.minimum(first, second)[known], np.maximum(first, second)[known]
    both = lower + higher
    if not both.any():
        return np.nan, np.nan
    ratio = np.divide(lower, higher, out=np.zeros(len(both)), where=higher > 0)
    return float(200 * lower.sum() / both.sum()), float((ratio * both).mean())
