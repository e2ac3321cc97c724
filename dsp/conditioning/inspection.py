"""What an epoch's samples show of each electrode by itself."""

from typing import NamedTuple

import numpy as np

from dsp.kernels.compiler import kernel
from dsp.kernels.vectors import WIDTH, aligned_zeros, larger, load, padded, smaller, store

CLIPPED_SHARE = 0.01
_PATCH_ROWS = 16


class Inspection(NamedTuple):
    """One value for each electrode."""

    rms: np.ndarray
    step_rms: np.ndarray  # of the steps between samples, which broad noise raises far more than EMG does
    flat: np.ndarray  # the raw value never moves
    clipped: np.ndarray  # the share of the samples


@kernel
def _extremes(raw: np.ndarray, found: np.ndarray) -> None:
    """Widen the rows of `found`: the highest and lowest value, and the highest and lowest that three in a row reach."""
    width = raw.shape[1]
    for top in range(2, len(raw), _PATCH_ROWS):
        stop = min(top + _PATCH_ROWS, len(raw)) * width
        for left in range(0, width, WIDTH):
            high, low = load(found, left), load(found, width + left)
            held_high, held_low = load(found, 2 * width + left), load(found, 3 * width + left)
            earlier, last = load(raw, (top - 2) * width + left), load(raw, (top - 1) * width + left)
            for at in range(top * width + left, stop, width):
                value = load(raw, at)
                high, low = larger(high, value), smaller(low, value)
                held_high = larger(held_high, smaller(smaller(earlier, last), value))
                held_low = smaller(held_low, larger(larger(earlier, last), value))
                earlier, last = last, value
            store(found, left, high)
            store(found, width + left, low)
            store(found, 2 * width + left, held_high)
            store(found, 3 * width + left, held_low)


@kernel
def _add_squares(filtered: np.ndarray, lag: int, sums: np.ndarray) -> None:
    """Add the squares of the values to the first row of `sums`, and those of their steps over `lag` to the second."""
    width = filtered.shape[1]
    for top in range(lag, len(filtered), _PATCH_ROWS):
        stop = min(top + _PATCH_ROWS, len(filtered)) * width
        for left in range(0, width, WIDTH):
            squares, steps = load(sums, left), load(sums, width + left)
            for at in range(top * width + left, stop, width):
                value = load(filtered, at)
                step = value - load(filtered, at - lag * width)
                squares, steps = squares + value * value, steps + step * step
            store(sums, left, squares)
            store(sums, width + left, steps)


@kernel
def _clipped_share(values: np.ndarray, high: float, low: float) -> float:
    stuck = 0
    for t in range(2, len(values)):
        if (values[t] == high or values[t] == low) and values[t] == values[t - 1] == values[t - 2]:
            stuck += 1
    share = min(1.0, 2 * stuck / len(values))
    # A quiet signal that spans a few converter steps also sits on its extremes.
    if 0.4 * CLIPPED_SHARE < share < 1:
        ordered = np.sort(values)
        if (ordered[1:] != ordered[:-1]).sum() < 11:
            return 0.0
    return share


def inspect(raw: np.ndarray, filtered: np.ndarray, lag: int = 1) -> Inspection:
    """Both arrays are C-ordered float32 of `padded` width. Steps are taken over `lag` samples.

    Clipping shows as runs at the epoch's own extreme, so the converter's range need not be known.
    """
    width = raw.shape[1]
    if width != padded(width) or filtered.shape != raw.shape:
        raise ValueError("the arrays are not padded alike")
    found = aligned_zeros(6, width)
    high, low, held_high, held_low = found[:4]
    high[:], low[:], held_high[:], held_low[:] = raw[:2].max(axis=0), raw[:2].min(axis=0), -np.inf, np.inf
    _extremes(raw, found)
    _add_squares(filtered, lag, found[4:])
    flat, clipped = high == low, np.zeros(width)
    for channel in np.flatnonzero(((held_high == high) | (held_low == low)) & ~flat):
        clipped[channel] = _clipped_share(raw[:, channel].copy(), high[channel], low[channel])
    rms, step_rms = np.sqrt(found[4:] / max(1, len(raw) - lag))
    return Inspection(rms, step_rms, flat, clipped)
