"""Figures read from power spectra. Frequency is the last axis."""

import numpy as np

from dsp.kernels.compiler import kernel
from dsp.kernels.products import multiply_add

# Hum this strong against the EMG is followed so closely that subtracting it dents the spectrum around its lines.
BRIDGED_HUM_RATIO = 0.5


def mean_frequency(frequencies_hz: np.ndarray, power: np.ndarray) -> np.ndarray:
    """MNF: the power-weighted mean frequency; NaN where there is no power."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(power @ frequencies_hz / power.sum(axis=-1))


def median_frequency(frequencies_hz: np.ndarray, power: np.ndarray) -> np.ndarray:
    """MDF: the frequency that halves the power, which is taken as even within each bin."""
    return mean_and_median(frequencies_hz, power)[1]


def mean_and_median(frequencies_hz: np.ndarray, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """MNF and MDF at once."""
    found, bin_hz = np.empty((2, *power.shape[:-1])), float(frequencies_hz[1] - frequencies_hz[0])
    rows = np.array(power, np.float64, order="C").reshape(found[0].size, len(frequencies_hz))
    _read(np.array(frequencies_hz, np.float64), bin_hz, rows, found.reshape(2, -1))
    return found[0, ...], found[1, ...]


@kernel
def _read(frequencies_hz: np.ndarray, bin_hz: float, rows: np.ndarray, found: np.ndarray) -> None:
    for n in range(len(rows)):
        total = moment = running = 0.0
        for k in range(len(frequencies_hz)):
            total, moment = total + rows[n, k], moment + rows[n, k] * frequencies_hz[k]
        found[0, n], found[1, n] = moment / total, np.nan
        for k in range(len(frequencies_hz)):
            running += rows[n, k]
            if running >= total / 2:
                beyond = (running - total / 2) / rows[n, k]
                found[1, n] = frequencies_hz[k] + (0.5 - beyond) * bin_hz
                break


@kernel
def _bridge(rows: np.ndarray, chosen: np.ndarray, bins: np.ndarray, sources: np.ndarray, weights: np.ndarray) -> None:
    """In place, since no bin that is bridged is a source."""
    for row in range(len(rows)):
        for n in range(len(bins) if chosen[row] else 0):
            total = 0.0
            for source in range(sources.shape[1]):
                total += rows[row, sources[n, source]] * weights[n, source]
            rows[row, bins[n]] = total


def band_of(frequencies_hz: np.ndarray, low_hz: float, high_hz: float) -> slice:
    """The bins from `low_hz` to `high_hz`, both included."""
    return slice(*np.searchsorted(frequencies_hz, [low_hz - 1e-9, high_hz + 1e-9]).tolist())


class LineBridge:
    """Replaces the bins around mains lines with a straight line between their neighbours on either side."""

    def __init__(self, frequencies_hz: np.ndarray, lines_hz: np.ndarray, reach_hz: float = 2.5, flank: int = 3) -> None:
        near = (np.abs(frequencies_hz[:, None] - lines_hz) <= reach_hz).any(axis=1)
        self._count = len(frequencies_hz)
        self._bins, clear = np.flatnonzero(near), np.flatnonzero(~near)
        after = np.searchsorted(clear, self._bins)
        self._from = clear[np.clip(after[:, None] + np.arange(-flank, flank), 0, len(clear) - 1)]
        left, right = self._from[:, :flank].mean(axis=1), self._from[:, flank:].mean(axis=1)
        share = np.clip((self._bins - left) / np.maximum(right - left, 1), 0, 1)
        self._weights = np.repeat(np.column_stack([1 - share, share]) / flank, flank, axis=1)

    def apply(self, power: np.ndarray, chosen: np.ndarray | bool = True) -> np.ndarray:
        """A copy in which the `chosen` spectra are bridged."""
        bridged, marks = np.array(power, np.float64, order="C"), np.full(power.shape[:-1], chosen, bool)
        _bridge(bridged.reshape(marks.size, self._count), marks.ravel(), self._bins, self._from, self._weights)
        return bridged.astype(power.dtype, copy=False)

    def fold(self, weights: np.ndarray) -> np.ndarray:
        """Weights that give, on an unbridged spectrum, the sum that `weights` would give on the bridged one."""
        folded = weights.astype(np.float64)
        folded[self._bins] = 0
        np.add.at(folded, self._from, self._weights * weights[self._bins, None])
        return folded


class SpectrumReader:
    """Reads MNF and MDF within a band. Where strong hum was subtracted, the bins around `lines_hz` are bridged."""

    def __init__(self, frequencies_hz: np.ndarray, band_hz: tuple[float, float], lines_hz: np.ndarray) -> None:
        self.frequencies_hz = frequencies_hz
        self._band = band_of(frequencies_hz, *band_hz)
        self._bridge = LineBridge(frequencies_hz, lines_hz)
        inside = np.zeros(len(frequencies_hz))
        inside[self._band] = 1
        moments = [inside, inside * frequencies_hz]
        self._moments = np.array([*moments, *map(self._bridge.fold, moments)], np.float32)

    def mend(self, power: np.ndarray, humming: np.ndarray | bool = True) -> np.ndarray:
        """Bridge the spectra that are `humming`."""
        return self._bridge.apply(power, humming)

    def mnf_and_mdf(self, mended: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return mean_and_median(self.frequencies_hz[self._band], mended[..., self._band])

    def mnf_of_columns(self, power: np.ndarray, humming: np.ndarray | bool = True) -> np.ndarray:
        """The MNF of each column of unmended bins × channels, without the cost of mending each."""
        moments = self._moments @ power
        total, weighted = np.where(humming, moments[2:], moments[:2])
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray(weighted / total)

    def mnf_of_pixels(self, power: np.ndarray, humming: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """The same but quicker, for C-ordered float32 of `padded` width. NaN for a pixel that is not `wanted`."""
        moments, mnf_hz = np.zeros((len(self._moments), power.shape[1]), np.float32), np.empty(len(wanted), np.float32)
        multiply_add(self._moments, power, moments)
        _divide_moments(moments, humming, wanted, mnf_hz)
        return mnf_hz


@kernel
def _divide_moments(moments: np.ndarray, humming: np.ndarray, wanted: np.ndarray, mnf_hz: np.ndarray) -> None:
    for n in range(len(mnf_hz)):
        row = 2 if humming[n] else 0
        mnf_hz[n] = moments[row + 1, n] / moments[row, n] if wanted[n] else np.nan
