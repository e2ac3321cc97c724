"""Subtracting mains hum. Unlike a notch, a fitted wave does not ring on into the pause after a contraction."""

from functools import lru_cache

import numpy as np

from dsp.conditioning.filters import mains_lines
from dsp.conditioning.hum_fit import UNKNOWN, follow, frequency_shift, keep_shown, pool_noise, turn
from dsp.conditioning.hum_waves import WaveTables, fit_pieces, take_off_pieces, wave_tables, waves
from dsp.epoch import TENTHS
from dsp.kernels.products import multiply_add
from dsp.kernels.vectors import TILE, aligned_zeros, padded

MOST_DRIFT_HZ = 1.5
# The waves are tabled at frequencies this far apart. Over a tenth of a second, that errs by under 0.1 %.
_TABLE_STEP_HZ = 0.004
# With so much evidence, a second gives the frequency to about 0.01 Hz.
_EXACT_EVIDENCE = 1000


@lru_cache(maxsize=64)
def _removing(count: int, cycles_per_sample: float, lines: int) -> np.ndarray:
    return (-waves(count, cycles_per_sample, lines).T).astype(np.float32, order="C")


@lru_cache(maxsize=8)
def _pieces(count: int, tenths: int, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """The rows at which an epoch is cut into tenths, and the time of the middle of each."""
    cuts = np.arange(tenths + 1) * count // tenths
    return cuts, (cuts[:-1] + cuts[1:] - 1) / 2 / rate_hz


class HumSubtractor:
    """The hum on each electrode, at the mains frequency and its harmonics, followed from epoch to epoch.

    Each tenth of a second is fitted by itself, and counts the more the quieter the muscle was in it. So the pauses
    decide what is subtracted. A line that a lone channel does not show is left alone there.

    `edges` divides the electrodes among the muscles, and `skipped` marks the muscles that cannot hold hum.
    """

    def __init__(
        self, mains_hz: float, rate_hz: float, band_hz: tuple[float, float], edges: np.ndarray, skipped: np.ndarray
    ) -> None:
        self.frequency_hz = self._first_hz = float(mains_hz)
        self._rate_hz, self._edges, self._skipped = rate_hz, edges, skipped
        lines_hz = mains_lines(mains_hz, band_hz)
        self._lines, self._muscle = len(lines_hz), np.repeat(np.arange(len(skipped)), np.diff(edges))
        # The share of its power that EMG may have in one hertz: most under 120 Hz, and never less than white noise.
        self._density = np.maximum(np.minimum(1, (120 / lines_hz) ** 2) / 70, 1 / (band_hz[1] - band_hz[0]))
        self._known = np.zeros((self._lines, 2, padded(edges[-1])), np.float32)
        self._shown = np.zeros((self._lines, 1, padded(edges[-1])), np.float32)
        self._fits = aligned_zeros(TENTHS * 2 * self._lines, padded(edges[-1])).reshape(TENTHS, *self._known.shape)
        self._by_tile = aligned_zeros(2 * self._lines, padded(edges[-1])).reshape(-1, 2 * self._lines, TILE)
        self._doubt = np.full((self._lines, len(skipped)), UNKNOWN)
        self._unrest = np.zeros((2, self._lines, len(skipped)))
        self._epochs_with_hum = 0
        self._exact_sum_hz, self._exact_epochs = 0.0, 0
        self.rms = np.zeros(edges[-1], np.float32)  # of what was taken from each electrode in the last epoch

    @property
    def lines_hz(self) -> np.ndarray:
        return self.frequency_hz * np.arange(1, self._lines + 1)

    @property
    def mean_hz(self) -> float:
        """The mean frequency so far where the hum was strong enough to tell, and otherwise the one given."""
        return round(self._exact_sum_hz / self._exact_epochs, 2) if self._exact_epochs else self._first_hz

    def forget(self, muscles: np.ndarray | slice = slice(None)) -> None:
        """Start afresh, because the hum's phase is not known after a gap."""
        self._doubt[:, muscles] = UNKNOWN
        self._unrest[:, :, muscles] = 0
        self._shown[:, :, : len(self._muscle)] *= self._doubt[:, None, self._muscle] < UNKNOWN

    def subtract(self, filtered: np.ndarray) -> None:
        """Clean one epoch, or what a recording has of its last one, in place. It is float32 of `padded` width."""
        tenths = min(TENTHS, int(len(filtered) / self._rate_hz * TENTHS + 0.1))
        if tenths == 0:
            self.subtract_expected(filtered, 0)
            return
        cuts, times_s = _pieces(len(filtered), tenths, self._rate_hz)
        fits, noise = self._fit(filtered, cuts, times_s)
        shift_hz = self._follow_frequency(fits, noise, times_s)
        if abs(shift_hz) > 5 * _TABLE_STEP_HZ:
            fits, noise = self._fit(filtered, cuts, times_s)
        else:
            turn(fits, -2 * np.pi * shift_hz * times_s)
        level, weight = pool_noise(noise, self._edges)
        present = follow(fits, level, weight, self._density, self._edges, self._known, self._doubt, self._unrest)
        self.rms = keep_shown(fits, present & ~self._skipped, self._muscle, self._shown)
        turn(fits, 2 * np.pi * self.frequency_hz * times_s)
        take_off_pieces(filtered, cuts, self._tables(cuts), fits.reshape(tenths, 2 * self._lines, -1), self._by_tile)
        turn(self._known[None], np.array([2 * np.pi * self.frequency_hz * len(filtered) / self._rate_hz]))

    def subtract_expected(self, filtered: np.ndarray, first_row: int) -> None:
        """Take the hum that the last epoch foretells from rows of the next one, in place."""
        most = round(self._rate_hz / TENTHS)
        removing = _removing(most, self._tabled_cycles(), self._lines)
        for start in range(0, len(filtered), most):
            piece, amplitudes = filtered[start : start + most], (self._known * self._shown)[None]
            # The table for a whole tenth serves a shorter piece too.
            middle_s = (first_row + start + (most - 1) / 2) / self._rate_hz
            turn(amplitudes, np.array([2 * np.pi * self.frequency_hz * middle_s]))
            multiply_add(removing[: len(piece)], amplitudes.reshape(2 * self._lines, -1), piece)

    def _tabled_cycles(self) -> float:
        return round(self.frequency_hz / _TABLE_STEP_HZ) * _TABLE_STEP_HZ / self._rate_hz

    def _tables(self, cuts: np.ndarray) -> WaveTables:
        return wave_tables(int(cuts[1]), self._tabled_cycles(), self._lines)

    def _fit(self, filtered: np.ndarray, cuts: np.ndarray, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each piece's least-squares amplitudes, with their phase at the epoch's start, and the noise left over."""
        fits, count = self._fits[: len(times_s)], int(cuts[1])
        by_wave = fits.reshape(len(fits), 2 * self._lines, -1)
        left_over = fit_pieces(filtered, cuts, self._tables(cuts), by_wave, self._by_tile)
        turn(fits, -2 * np.pi * self.frequency_hz * times_s)
        return fits, left_over * np.float32(2 * self._rate_hz / count / max(1, count - 2 * self._lines))

    def _follow_frequency(self, fits: np.ndarray, noise: np.ndarray, times_s: np.ndarray) -> float:
        doubt = (self._doubt + self._unrest[0]).take(self._muscle, axis=1)
        usual_hz = max(0.01, 0.15 / (1 + self._epochs_with_hum))
        shift_hz, evidence = frequency_shift(fits, noise, self._density, times_s, self._known, doubt, usual_hz)
        if evidence == 0 or abs(self.frequency_hz + shift_hz - self._first_hz) > MOST_DRIFT_HZ:
            return 0.0
        self.frequency_hz += shift_hz
        self._epochs_with_hum += 1
        if evidence > _EXACT_EVIDENCE:
            self._exact_sum_hz += self.frequency_hz
            self._exact_epochs += 1
        return shift_hz
