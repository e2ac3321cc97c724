"""Mending the pixels of a map that rest on a bad electrode."""

import numpy as np

from dsp.conditioning.electrodes import around
from dsp.kernels.compiler import kernel
from dsp.kernels.vectors import ROWS_AHEAD, prefetch
from dsp.layout import DIFFERENCES, Wiring

# The eight around a pixel, row by row with the fibres running down. Those beside it are the most like it, since they
# lie as far from the innervation zone.
_LIKENESS = np.array([1, 2, 1, 3, 3, 1, 2, 1], np.float32)
_ENOUGH_NEIGHBOURS = 3
# A map is rough if any pixel is off by this factor from what the two on either side of it suggest.
_ROUGH_FROM = 1.4


@kernel
def _copy_columns(values: np.ndarray, targets: np.ndarray, donors: np.ndarray, gains: np.ndarray) -> None:
    for t in range(len(values)):
        for n in range(len(targets)):
            prefetch(values, (t + ROWS_AHEAD) * values.shape[1] + targets[n])
            values[t, targets[n]] = values[t, donors[n]] * gains[n]


class PixelMender:
    """Gives a spoilt pixel the signal of a sound neighbour, scaled to the mean RMS of the sound pixels around it.

    A differential against the mean of an electrode's neighbours would be too small, and leave a cold hole in the map.
    A pixel with too few sound neighbours is `missing`, and its signal is 0. So is one that does not lie between two of
    them, once its map has proved rough: a real map can fall to a quarter in one step.
    """

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        neighbours, electrodes = [], []
        for n, muscle in enumerate(wiring.muscles):
            differences = DIFFERENCES[muscle.montage]
            table = around(muscle.present(differences))
            neighbours.append(np.where(table >= 0, table + wiring.pixel_edges[n], -1))
            steps = np.minimum(np.arange(3), differences) * muscle.along_fibres.shape[1]
            electrodes.append(wiring.electrode_edges[n] + np.arange(len(table))[:, None] + steps)
        self._neighbours, self._electrodes = np.concatenate(neighbours), np.concatenate(electrodes)
        self._needed = np.clip(((self._neighbours >= 0).sum(axis=1) + 1) // 2, 1, _ENOUGH_NEIGHBOURS)
        self._gains = np.empty(0, np.float32)
        self._choose_donors(np.zeros(len(wiring.columns), bool))

    def plan(self, bad_electrodes: np.ndarray, pixel_rms: np.ndarray) -> None:
        if np.count_nonzero(bad_electrodes != self._planned_for):
            self._choose_donors(bad_electrodes)
        if np.count_nonzero(self._guessed):
            lost = self._guessed & self._rough(pixel_rms)[self._wiring.pixel_muscle[self._targets]]
            self.missing[self._targets[lost]], self._shares[lost], self._guessed[lost] = True, 0, False
        if len(self._targets):
            level = (self._shares * pixel_rms[self._around]).sum(axis=1)
            self._gains = (level / np.maximum(pixel_rms[self._donors], 1e-20)).astype(np.float32)

    def _choose_donors(self, bad_electrodes: np.ndarray) -> None:
        wiring, self._planned_for = self._wiring, bad_electrodes.copy()
        spoilt = bad_electrodes[self._electrodes].any(axis=1) & wiring.pixel_present
        # A muscle with no sound pixel keeps what it has, and is judged as a whole.
        spoilt &= (wiring.muscle_sum(spoilt) < wiring.pixel_counts)[wiring.pixel_muscle]
        self._targets, self.missing = np.flatnonzero(spoilt), spoilt
        self._around = self._neighbours[self._targets]
        weights = np.where((self._around >= 0) & ~spoilt[self._around], _LIKENESS, 0)
        mended = np.count_nonzero(weights, axis=1) >= self._needed[self._targets]
        self._donors = self._around[np.arange(len(weights)), weights.argmax(axis=1)]
        self._shares = np.where(mended[:, None], weights / np.maximum(weights.sum(axis=1, keepdims=True), 1), 0)
        self.missing[self._targets[mended]] = False
        # Reversed, the eight are those on the opposite sides.
        self._guessed = mended & ~(weights * weights[:, ::-1]).any(axis=1)

    def _rough(self, pixel_rms: np.ndarray) -> np.ndarray:
        """Which muscles' maps are, by their sound pixels."""
        level = np.append(np.log(np.where(pixel_rms > 0, pixel_rms, np.nan)), np.nan)
        level[self._targets] = np.nan
        between = (level[self._neighbours[:, [1, 3]]] + level[self._neighbours[:, [6, 4]]]) / 2
        return self._wiring.muscle_sum((np.abs(level[:-1, None] - between) > np.log(_ROUGH_FROM)).sum(axis=1)) > 0

    def apply(self, values: np.ndarray, exponent: int = 1) -> None:
        """Mend rows × pixels in place: signals and magnitudes with an `exponent` of 1, and squares with 2."""
        if len(self._targets):
            _copy_columns(values, self._targets, self._donors, self._gains**exponent)
