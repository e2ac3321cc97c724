"""Finding mains hum in the epochs so far."""

from functools import lru_cache

import numpy as np
from scipy import fft, signal

from dsp.kernels.products import multiply_add
from dsp.layout import Wiring

MAINS_HZ = (50, 60)
_BESIDE_HZ = (42, 46, 55, 64, 68)
_MEMORY_EPOCHS = 10
_AT_ONCE_PROMINENCE = 80
_TOP_HZ = 93
_LOUDNESS_STEPS = 20
# Hum without a fundamental is known by these harmonics, if they hold this share of the power in a pause.
_HARMONICS, _HARMONIC_WIDTH_HZ, _HARMONIC_SHARE = np.arange(2, 8), 3.5, 0.6
# Work has no line with more of its power than this share, and is so many times more powerful than a pause.
_BROAD_SHARE, _WORK_CONTRAST = 0.15, 4


class MainsDetector:
    """Says when a 50 or 60 Hz line stands above the spectrum beside it by more than chance allows."""

    def __init__(self, frequencies_hz: np.ndarray) -> None:
        self._frequencies_hz = frequencies_hz[frequencies_hz < _TOP_HZ]
        self._bins = {hz: self._bins_about(hz) for hz in MAINS_HZ if hz + 8 < frequencies_hz[-1]}
        self._all_bins = len(frequencies_hz)
        self._average: np.ndarray | float = 0.0
        self._weight: np.ndarray | float = 0.0
        self._weight_squares: np.ndarray | float = 0.0
        distances_hz = np.abs(frequencies_hz[:, None, None] - np.outer(MAINS_HZ, _HARMONICS))
        self._at_harmonics = (distances_hz.min(axis=2) < _HARMONIC_WIDTH_HZ).astype(np.float32)
        self._work_power: np.ndarray | float = 0.0

    def look_at_signal(self, filtered: np.ndarray) -> float | None:
        """Take one epoch, time × channel. Its quiet moments count most, since hum that work hides shows in them."""
        count = len(filtered)
        if not self._bins:
            return None
        channels = np.ascontiguousarray(filtered.T)
        edges = np.arange(_LOUDNESS_STEPS + 1) * count // _LOUDNESS_STEPS
        power = np.add.reduceat(np.square(channels), edges[:-1], axis=1) / np.diff(edges).astype(np.float32)
        beside = np.concatenate([power[:, :1], power, power[:, -1:]], axis=1)
        around = beside[:, :-2] + power + beside[:, 2:]
        # A pause counts for at most some hundred times as much as the rest, or one still instant would decide.
        typical = around.mean(axis=1, keepdims=True) + np.float32(1e-30)
        weights = np.repeat(typical / (around + typical / 300), np.diff(edges), axis=1)
        spectrum = fft.rfft(channels * weights * _taper(count), axis=1)[:, : self._all_bins]
        spectra = spectrum.real**2 + spectrum.imag**2
        return self.look(spectra) or self._harmonics_in_pause(spectra, around / 3)

    def _harmonics_in_pause(self, spectra: np.ndarray, power: np.ndarray) -> float | None:
        """Rectifiers and lamps hum at the harmonics alone. Unlike a test tone, that is what is left between efforts."""
        total = np.maximum(spectra.sum(axis=1), 1e-30)
        broad = spectra.max(axis=1) < _BROAD_SHARE * total
        least, mean = power.min(axis=1), power.mean(axis=1)
        # A tone that starts or stops is broad too.
        working = broad & (_WORK_CONTRAST * least > mean)
        self._work_power = np.maximum(self._work_power, np.where(working, mean, 0))
        pausing = _WORK_CONTRAST * least < self._work_power
        shares = (spectra[pausing] @ self._at_harmonics / total[pausing, None]).max(axis=0, initial=0)
        return float(MAINS_HZ[shares.argmax()]) if shares.max() > _HARMONIC_SHARE else None

    def look(self, power: np.ndarray) -> float | None:
        """Take one epoch's spectra, muscle × frequency, and give the mains frequency if it now shows in any."""
        # Each epoch counts alike, or one loud contraction would undo the averaging.
        keep = 1 - 1 / _MEMORY_EPOCHS
        shares = power[:, : len(self._frequencies_hz)] / np.maximum(power.mean(axis=1, keepdims=True), 1e-30)
        self._average = keep * self._average + shares
        # A silent epoch averages no chance peak away, so each muscle counts its own.
        heard = shares.any(axis=1) + 1e-9
        self._weight = weight = keep * self._weight + heard
        self._weight_squares = keep**2 * self._weight_squares + heard**2
        usual_least, at_once = 4 + 36 * self._weight_squares / weight**2, np.full(len(power), _AT_ONCE_PROMINENCE)
        for spectra, least in ((self._average / weight[:, None], usual_least), (shares, at_once)):
            margin, mains_hz = max(((self._prominence(spectra, hz, least), hz) for hz in self._bins), default=(0.0, 0))
            if margin > 1:
                return float(mains_hz)
        return None

    def _bins_about(self, nominal_hz: int) -> tuple[int, np.ndarray, np.ndarray]:
        """The line's bin, the bins that give the level beside it, and those that it must top."""
        distance_hz = np.abs(self._frequencies_hz - nominal_hz)
        beside = (distance_hz > 2.5) & (distance_hz < 22.5)
        # A regular motor unit, or a stimulator at half the mains frequency, makes a comb with the line as a tooth.
        rivals = ((distance_hz > 3.5) & (distance_hz < 9)) | (np.abs(distance_hz - nominal_hz / 2) < 1.5)
        return int(distance_hz.argmin()), np.flatnonzero(beside), np.flatnonzero(rivals)

    def _prominence(self, power: np.ndarray, nominal_hz: int, least: np.ndarray) -> float:
        """The highest of any muscle, as a multiple of that muscle's `least`."""
        peak, beside, rivals = self._bins[nominal_hz]
        line = power[:, peak]
        alone = (line > 1.2 * power[:, rivals].max(axis=1)) & (line > 0.4 * power[:, peak - 2 : peak + 3].max(axis=1))
        if not alone.any():
            return 0.0
        # A tone elsewhere leaves only rounding error here, and its ripples are not hum.
        level = np.maximum(np.sort(power[alone][:, beside], axis=1)[:, len(beside) // 2], 0.01)
        return float((line[alone] / (level * least[alone])).max())


@lru_cache(maxsize=8)
def _taper(count: int) -> np.ndarray:
    return np.asarray(signal.windows.hann(count, sym=False), np.float32)


class HumScout:
    """Picks the differential of each grid that is the most like hum.

    Hum on one electrode can double two pixels, and yet be lost in that electrode's own signal and in the grid's mean.
    """

    def __init__(self, wiring: Wiring, rate_hz: float, length: int) -> None:
        self._every = max(1, int(rate_hz // 500))
        times_s = np.arange(0, length, self._every) / rate_hz
        waves = np.exp(2j * np.pi * np.outer([*MAINS_HZ, *_BESIDE_HZ], times_s)) * _taper(len(times_s))
        self._waves = np.vstack([waves.real, waves.imag]).astype(np.float32)
        # For each grid, the two electrodes of each of its differentials.
        self._pairs = []
        for muscle in wiring.grids:
            layout = wiring.muscles[muscle]
            upper = wiring.electrode_edges[muscle] + np.flatnonzero(layout.present(1))
            if wiring.raw_emg[muscle] and len(upper):
                self._pairs.append(np.array([upper, upper + layout.along_fibres.shape[1]]))
        self._power = [np.zeros((len(waves), pairs.shape[1])) for pairs in self._pairs]

    def differentials(self, filtered: np.ndarray) -> np.ndarray:
        """Take one epoch of `padded` width, and give time × grid."""
        chosen = np.zeros((2, len(self._pairs)), int)
        if self._pairs:
            parts = np.zeros((len(self._waves), filtered.shape[1]), np.float32)
            multiply_add(self._waves, np.ascontiguousarray(filtered[:: self._every]), parts)
        for n, (pairs, power) in enumerate(zip(self._pairs, self._power, strict=True)):
            power *= 1 - 1 / _MEMORY_EPOCHS
            power += (
                np.square(parts[:, pairs[0]] - parts[:, pairs[1]], dtype=np.float64).reshape(2, *power.shape).sum(0)
            )
            lines, beside = power[: len(MAINS_HZ)].max(axis=0), power[len(MAINS_HZ) :].mean(axis=0)
            chosen[:, n] = pairs[:, (lines / (beside + 1e-30)).argmax()]
        return np.asarray(filtered[:, chosen[0]] - filtered[:, chosen[1]])
