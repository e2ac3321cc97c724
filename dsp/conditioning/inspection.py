"""What an epoch's samples show of each electrode by itself."""

from typing import NamedTuple

import numpy as np

from dsp.kernels.compiler import kernel
from dsp.kernels.vectors import ROWS_AHEAD, TILE, aligned_zeros, larger, load_tile, padded, prefetch, smaller, store

CLIPPED_SHARE = 0.01
# So many equal samples in a row, at an extreme, are clipping.
_RUN = 3
# So many rows of one tile stay in the first-level cache, whatever the width.
_PATCH_ROWS = 8
_FEWEST_LEVELS = 12


class Inspection(NamedTuple):
    """One value for each electrode."""

    rms: np.ndarray
    step_rms: np.ndarray  # of the steps between samples, which broad noise raises far more than EMG does
    flat: np.ndarray  # the raw value never moves
    clipped: np.ndarray  # the share of the samples


@kernel
def widen_extremes(raw: np.ndarray, start: int, stop: int, highs: np.ndarray, lows: np.ndarray) -> None:
    """Every third row has its own extremes: those of rows 0, 3, 6 and so on are in the first of `highs` and `lows`."""
    width = raw.shape[1]
    for top in range(start, stop, _RUN * _PATCH_ROWS):
        end = min(top + _RUN * _PATCH_ROWS, stop) * width
        for first in range(top, top + _RUN):
            for left in range(0, width, TILE):
                place = first % _RUN * width + left
                high, low = load_tile(highs, place), load_tile(lows, place)
                for at in range(first * width + left, end, _RUN * width):
                    high, low = larger(high, load_tile(raw, at)), smaller(low, load_tile(raw, at))
                store(highs, place, high)
                store(lows, place, low)


@kernel
def _find_held(raw: np.ndarray, highs: np.ndarray, lows: np.ndarray, flat: np.ndarray, clipped: np.ndarray) -> None:
    """Mark the `flat` channels. The others are `clipped` twice for each sample that ends a run at an extreme."""
    for channel in range(len(flat)):
        tops = highs[0, channel], highs[1, channel], highs[2, channel]
        bottoms = lows[0, channel], lows[1, channel], lows[2, channel]
        high, low, held = max(tops), min(bottoms), 0
        flat[channel] = high == low
        # A run has one row in each of the three sets. That spares most channels a closer look, and the rest most rows.
        if not flat[channel] and (min(tops) == high or max(bottoms) == low):
            for t in range(0, len(raw), _RUN):
                prefetch(raw, (t + _RUN * ROWS_AHEAD) * raw.shape[1] + channel)
                value = raw[np.uint64(t), np.uint64(channel)]
                if value >= high or value <= low:
                    for last in range(max(t, _RUN - 1), min(t + _RUN, len(raw))):
                        held += raw[last, channel] == raw[last - 1, channel] == raw[last - 2, channel]
        clipped[channel] = min(1.0, 2 * held / len(raw))


@kernel
def _add_squares(filtered: np.ndarray, lag: int, sums: np.ndarray) -> None:
    """Add the squares of the values to the first row of `sums`, and those of their steps over `lag` to the second."""
    width = filtered.shape[1]
    for top in range(lag, len(filtered), _PATCH_ROWS):
        stop = min(top + _PATCH_ROWS, len(filtered)) * width
        for left in range(0, width, TILE):
            squares, steps = load_tile(sums, left), load_tile(sums, width + left)
            for at in range(top * width + left, stop, width):
                value = load_tile(filtered, at)
                step = value - load_tile(filtered, at - lag * width)
                squares, steps = squares + value * value, steps + step * step
            store(sums, left, squares)
            store(sums, width + left, steps)


def saturated_share(values: np.ndarray, is_envelope: bool) -> float:
    """Clipping in values that repeat by nature: far more of them lie at the extreme than at the levels next to it.

    An envelope's floor is its rest.
    """
    counts = np.unique(values, return_counts=True)[1]
    ends = [counts[::-1]] if is_envelope else [counts[::-1], counts]
    piled = [end[0] for end in ends if len(end) >= _FEWEST_LEVELS and end[0] > 6 * end[1:4].max()]
    return float(sum(piled) / len(values))


class Inspector:
    """Gathers an epoch's extremes as its samples come, and inspects it once it is complete.

    Clipping shows as runs at the epoch's own extreme, so the converter's range need not be known. Both arrays are
    C-ordered float32 of `padded` width. Steps are taken over `lag` samples.
    """

    def __init__(self, raw: np.ndarray, filtered: np.ndarray, lag: int = 1) -> None:
        if raw.shape[1] != padded(raw.shape[1]) or filtered.shape != raw.shape:
            raise ValueError("the arrays are not padded alike")
        self._raw, self._filtered, self._lag = raw, filtered, lag
        self._highs, self._lows, self._sums = (aligned_zeros(rows, raw.shape[1]) for rows in (_RUN, _RUN, 2))

    def extremes_before(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """The highs and lows to widen as the raw samples come. Row 0 begins a new epoch."""
        if row == 0:
            self._highs[:], self._lows[:] = -np.inf, np.inf
        return self._highs, self._lows

    def follow(self, start: int, stop: int) -> None:
        """Take in these rows of the raw samples."""
        widen_extremes(self._raw, start, stop, *self.extremes_before(start))

    def flat_and_clipped(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """As in an Inspection, of the first so many raw samples."""
        raw, flat, clipped = self._raw[:count], np.empty(self._raw.shape[1], bool), np.empty(self._raw.shape[1])
        _find_held(raw, self._highs, self._lows, flat, clipped)
        for channel in (clipped > 0.4 * CLIPPED_SHARE).nonzero()[0].tolist():
            # A quiet signal that spans a few converter steps also sits on its extremes.
            if clipped[channel] < 1 and len(np.unique(raw[:, channel])) < _FEWEST_LEVELS:
                clipped[channel] = 0
        return flat, clipped

    def levels(self, count: int) -> np.ndarray:
        """A row for the RMS of the first so many filtered samples, and one for that of their steps."""
        self._sums.fill(0)
        _add_squares(self._filtered[:count], self._lag, self._sums)
        return np.asarray(np.sqrt(self._sums / max(1, count - self._lag)))


def inspect(raw: np.ndarray, filtered: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of a whole epoch of any width: each electrode's RMS, whether it is flat, and the share of it that is clipped."""
    count, width = raw.shape
    wide = np.zeros((2, count, padded(width)), np.float32)
    wide[:, :, :width] = raw, filtered
    inspector = Inspector(wide[0], wide[1])
    inspector.follow(0, count)
    flat, clipped = inspector.flat_and_clipped(count)
    return inspector.levels(count)[0, :width], flat[:width], clipped[:width]
