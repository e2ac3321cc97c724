"""What an epoch's samples show of each electrode by itself."""

from typing import NamedTuple

import numpy as np

from dsp.kernels.compiler import kernel
from dsp.kernels.vectors import WIDTH, aligned_zeros, larger, load, padded, smaller, store

CLIPPED_SHARE = 0.01
_PATCH_ROWS = 16
_FEWEST_LEVELS = 12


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


def _clipped_share(values: np.ndarray, high: float, low: float) -> float:
    held = values[2:][(values[2:] == values[1:-1]) & (values[2:] == values[:-2])]
    share = min(1.0, 2 * np.count_nonzero((held == high) | (held == low)) / len(values))
    # A quiet signal that spans a few converter steps also sits on its extremes.
    return 0.0 if 0.4 * CLIPPED_SHARE < share < 1 and len(np.unique(values)) < _FEWEST_LEVELS else float(share)


def saturated_share(values: np.ndarray, is_envelope: bool) -> float:
    """Clipping in values that repeat by nature: far more of them lie at the extreme than at the levels next to it.

    An envelope's floor is its rest.
    """
    counts = np.unique(values, return_counts=True)[1]
    ends = [counts[::-1]] if is_envelope else [counts[::-1], counts]
    piled = [end[0] for end in ends if len(end) >= _FEWEST_LEVELS and end[0] > 6 * end[1:4].max()]
    return float(sum(piled) / len(values))


class Inspector:
    """Gathers an epoch's extremes as its samples come, and inspects it once they are clean.

    Clipping shows as runs at the epoch's own extreme, so the converter's range need not be known. Both arrays are
    C-ordered float32 of `padded` width. Steps are taken over `lag` samples.
    """

    def __init__(self, raw: np.ndarray, filtered: np.ndarray, lag: int = 1) -> None:
        if raw.shape[1] != padded(raw.shape[1]) or filtered.shape != raw.shape:
            raise ValueError("the arrays are not padded alike")
        self._raw, self._filtered, self._lag = raw, filtered, lag
        self._extremes, self._sums = aligned_zeros(4, raw.shape[1]), aligned_zeros(2, raw.shape[1])

    def follow(self, start: int, stop: int) -> None:
        """Take in these rows of the raw samples. Row 0 begins a new epoch."""
        if start < 2:
            first = self._raw[: min(stop, 2)]
            self._extremes[0], self._extremes[1] = np.maximum(first[0], first[-1]), np.minimum(first[0], first[-1])
            self._extremes[2], self._extremes[3] = -np.inf, np.inf
        _extremes(self._raw[max(0, start - 2) : stop], self._extremes)

    def inspect(self, count: int) -> Inspection:
        high, low, held_high, held_low = self._extremes
        flat, clipped = high == low, np.zeros(len(high))
        for channel in np.flatnonzero(((held_high == high) | (held_low == low)) & ~flat):
            clipped[channel] = _clipped_share(self._raw[:count, channel].copy(), high[channel], low[channel])
        self._sums[:] = 0
        _add_squares(self._filtered[:count], self._lag, self._sums)
        rms, step_rms = np.sqrt(self._sums / max(1, count - self._lag))
        return Inspection(rms, step_rms, flat, clipped)


def inspect(raw: np.ndarray, filtered: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of a whole epoch of any width: each electrode's RMS, whether it is flat, and the share of it that is clipped."""
    count, width = raw.shape
    wide = np.zeros((2, count, padded(width)), np.float32)
    wide[:, :, :width] = raw, filtered
    inspector = Inspector(wide[0], wide[1])
    inspector.follow(0, count)
    seen = inspector.inspect(count)
    return seen.rms[:width], seen.flat[:width], seen.clipped[:width]
