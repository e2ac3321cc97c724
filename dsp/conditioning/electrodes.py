"""Finding bad electrodes, and standing their neighbours in for them."""

from enum import IntEnum

import numpy as np

from dsp.kernels.compiler import kernel
from dsp.layout import Wiring

CLIPPED_SHARE = 0.01
NOISY_RATIO = 2.5
FLAT_RATIO = 0.15
MAINS_RATIO = 5.0
CLEAR_AFTER_EPOCHS = 3
# Afsharipour et al. replaced at most this share of a grid.
MOST_REPLACED_SHARE = 0.05


class Condition(IntEnum):
    GOOD = 0
    MAINS = 1
    NOISY = 2
    CLIPPING = 3
    FLAT = 4
    MARKED = 5
    ABSENT = 6


@kernel
def _extremes(raw: np.ndarray, filtered: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    channels = raw.shape[1]
    high, low = raw[0].copy(), raw[0].copy()
    squares, stuck = np.zeros(channels, np.float32), np.zeros(channels, np.int32)
    for t in range(len(raw)):
        for c in range(channels):
            value = raw[t, c]
            high[c] = value if value > high[c] else high[c]
            low[c] = value if value < low[c] else low[c]
        for c in range(channels):
            squares[c] += filtered[t, c] * filtered[t, c]
    for t in range(2, len(raw)):
        for c in range(channels):
            value = raw[t, c]
            at_limit = (value == high[c]) | (value == low[c])
            stuck[c] += np.int32(at_limit & (value == raw[t - 1, c]) & (value == raw[t - 2, c]))
    return high, low, squares, stuck


def inspect(raw: np.ndarray, filtered: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each electrode's filtered RMS, whether its raw value never moves, and the share of it that is clipped.

    Clipping shows as runs at the epoch's own extreme, so the converter's range need not be known.
    """
    high, low, squares, stuck = _extremes(raw, filtered)
    clipped = np.minimum(1.0, 2 * stuck / len(raw))
    for channel in np.flatnonzero(clipped > 0.4 * CLIPPED_SHARE):
        # A quiet signal that spans a few converter steps also sits on its extremes.
        if len(np.unique(raw[:, channel])) < 12 and stuck[channel] < 0.5 * len(raw):
            clipped[channel] = 0
    return np.sqrt(squares / len(raw)), high == low, np.where(high == low, 0.0, clipped)


def neighbours_of(wiring: Wiring) -> np.ndarray:
    """For each electrode, the up to eight around it, padded with -1."""
    tables = []
    for n, muscle in enumerate(wiring.muscles):
        grid = muscle.along_fibres
        index = np.arange(grid.size).reshape(grid.shape) + wiring.electrode_edges[n]
        framed = np.pad(np.where(grid >= 0, index, -1), 1, constant_values=-1)
        around = np.lib.stride_tricks.sliding_window_view(framed, (3, 3)).reshape(-1, 9)
        tables.append(np.delete(around, 4, axis=1))
    return np.concatenate(tables)


class ElectrodeChecker:
    """Judges each electrode at each epoch, on a grid by comparison with its neighbours.

    `overrides` holds the operator's word by sample column: True for bad, False for good.
    """

    def __init__(self, wiring: Wiring) -> None:
        self.overrides: dict[int, bool] = {}
        self.conditions = np.where(wiring.columns < 0, Condition.ABSENT, Condition.GOOD).astype(np.int8)
        self._columns = wiring.columns
        self._neighbours = neighbours_of(wiring)
        self._on_grid = (self._neighbours >= 0).any(axis=1)
        self._envelope = wiring.envelope[wiring.electrode_muscle]
        self._good_for = np.full(len(wiring.columns), CLEAR_AFTER_EPOCHS)
        self._repairs: list[tuple[int, np.ndarray]] = []

    def judge(self, rms: np.ndarray, hum_rms: np.ndarray, dead: np.ndarray, clipped: np.ndarray) -> np.ndarray:
        found = np.zeros(len(rms), np.int8)
        found[hum_rms > MAINS_RATIO * rms] = Condition.MAINS
        if self._on_grid.any():
            found[self._on_grid] = self._against_neighbours(rms, hum_rms, ~dead)[self._on_grid]
        found[clipped > CLIPPED_SHARE] = Condition.CLIPPING
        found[self._envelope] = Condition.GOOD
        found[dead] = Condition.FLAT
        # On a grid a verdict lasts a few epochs, so that a flickering electrode does not make the map flicker.
        self._good_for = np.where(found == 0, self._good_for + 1, 0)
        lingering = self._on_grid & (found == 0) & (self._good_for < CLEAR_AFTER_EPOCHS)
        found[lingering] = self.conditions[lingering] % Condition.MARKED
        for column, bad in self.overrides.items():
            found[self._columns == column] = Condition.MARKED if bad else Condition.GOOD
        found[self._columns < 0] = Condition.ABSENT
        self.conditions = found
        return found

    def _against_neighbours(self, rms: np.ndarray, hum_rms: np.ndarray, alive: np.ndarray) -> np.ndarray:
        usable = (self._neighbours >= 0) & alive[self._neighbours]
        count, rows = usable.sum(axis=1), np.arange(len(rms))
        # The second from either end, so that neither a bad neighbour nor the edge of a patch misleads.
        spare = (count >= 3).astype(int)
        levels = np.sort(np.where(usable, rms[self._neighbours], np.nan), axis=1)
        hums = np.sort(np.where(usable, hum_rms[self._neighbours], np.nan), axis=1)
        loud, quiet, hum = levels[rows, count - 1 - spare], levels[rows, spare], hums[rows, count - 1 - spare]
        found = np.zeros(len(rms), np.int8)
        found[rms < FLAT_RATIO * quiet] = Condition.FLAT
        found[rms > NOISY_RATIO * loud] = Condition.NOISY
        found[(hum_rms > MAINS_RATIO * hum) & (hum_rms > 2 * np.maximum(rms, loud))] = Condition.MAINS
        return found

    def plan_repairs(self) -> None:
        good = self.conditions == Condition.GOOD
        self._repairs = []
        for electrode in np.flatnonzero(~good & self._on_grid & (self._columns >= 0)):
            around = self._neighbours[electrode]
            donors = around[(around >= 0) & good[around]]
            if len(donors):
                self._repairs.append((int(electrode), donors))

    def repair(self, electrodes: np.ndarray) -> None:
        """Replace each bad electrode, in place, by the mean of its good neighbours."""
        for electrode, donors in self._repairs:
            _average_into(electrodes, electrode, donors)


@kernel
def _average_into(electrodes: np.ndarray, target: int, donors: np.ndarray) -> None:
    for t in range(len(electrodes)):
        total = np.float32(0)
        for donor in donors:
            total += electrodes[t, donor]
        electrodes[t, target] = total / len(donors)
