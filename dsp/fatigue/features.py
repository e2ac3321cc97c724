"""What the warnings read from an epoch: a frequency that noise, mains and effort move as little as can be."""

from dataclasses import dataclass, field

import numpy as np
from scipy import signal

from dsp.conditioning.filters import band_pass, mains_lines
from dsp.conditioning.mains import MAINS_HZ
from dsp.epoch import TENTHS, Epoch
from dsp.kernels.compiler import kernel
from dsp.measures.spectra import LineBridge
from dsp.settings import Processing

LOWEST_HZ = 20
# The spectrum's two Hann windows weigh the last fifteen tenths of a second like this.
_HANN = np.sin(np.pi * (np.arange(TENTHS) + 0.5) / TENTHS) ** 4
_TENTH_WEIGHTS = np.pad(_HANN, (0, TENTHS // 2)) + np.pad(_HANN, (TENTHS // 2, 0))


@dataclass(frozen=True)
class FatigueFeatures:
    """One value for each muscle; NaN where the epoch has no spectrum."""

    log_frequency: np.ndarray  # the power-weighted mean of ln f, with white noise taken off
    log_effort: np.ndarray  # ln of the EMG's own RMS while it was on, so that a burst counts as its height
    amplitude: np.ndarray  # the RMS without mains
    rumble_share: np.ndarray  # the power under half the high-pass frequency, over that of the band
    noise_like: np.ndarray  # the spectrum is nearly flat
    white_share: np.ndarray = field(default_factory=lambda: np.array(np.nan))  # of the power, what white noise explains

    def __post_init__(self) -> None:
        if self.white_share.ndim == 0:
            object.__setattr__(self, "white_share", np.full(len(self.amplitude), self.white_share))


class FeatureExtractor:
    """Both 50 and 60 Hz lines are always bridged, so nothing moves when mains comes, goes or is found."""

    def __init__(self, frequencies_hz: np.ndarray, rate_hz: float, settings: Processing) -> None:
        band_hz = low_hz, high_hz = settings.band_hz(rate_hz)
        response = signal.sosfreqz(band_pass(band_hz, rate_hz), frequencies_hz, fs=rate_hz)[1]
        gain = np.abs(response) ** (4 if settings.zero_lag else 2)
        first_hz = min(max(low_hz, LOWEST_HZ), high_hz / 2)

        def between(from_hz: float, to_hz: float) -> np.ndarray:
            return np.asarray((frequencies_hz >= from_hz) & (frequencies_hz <= to_hz), float)

        def density(from_hz: float, to_hz: float) -> np.ndarray:
            return np.asarray(between(from_hz, to_hz) / max(between(from_hz, to_hz) @ gain, 1e-12))

        band = between(first_hz, high_hz)
        moments = np.array([band, band * np.log(np.maximum(frequencies_hz, 1))])
        edges_hz = np.geomspace(first_hz + 25, 0.8 * high_hz, 4)
        densities = [density(*span) for span in zip([first_hz, *edges_hz], [*edges_hz, high_hz], strict=True)]
        weights = [*moments, between(0, low_hz / 2 - 0.5), *densities]
        if high_hz > 2 * max(MAINS_HZ):
            bridge = LineBridge(frequencies_hz, np.concatenate([mains_lines(hz, band_hz) for hz in MAINS_HZ]))
            weights = [bridge.fold(row) for row in weights]
        self._weights = np.array([band, *weights])
        self._white_power, self._white_moment = moments @ gain
        # In a narrow band the top still holds EMG, so the spectrum has to be flatter to pass for noise.
        self._flat_from = 0.4 if high_hz >= 400 else 0.55
        self._last_tenths: np.ndarray | None = None

    def read(self, epoch: Epoch) -> FatigueFeatures:
        tenths = np.fmax(epoch.tenths_rms, 0, dtype=np.float64) ** 2
        recent = np.concatenate([(tenths if self._last_tenths is None else self._last_tenths)[TENTHS // 2 :], tenths])
        self._last_tenths = tenths
        sums, white = epoch.spectrum @ self._weights.T, (self._white_power, self._white_moment)
        found, noise_like = np.empty((5, len(sums))), np.empty(len(sums), bool)
        _read(sums, epoch.rms, recent, white, self._flat_from, found, noise_like)
        return FatigueFeatures(found[0], found[1], found[2], found[3], noise_like, white_share=found[4])


@kernel
def _read(
    sums: np.ndarray,
    rms: np.ndarray,
    recent: np.ndarray,
    in_white: tuple[float, float],
    flat_from: float,
    found: np.ndarray,
    noise_like: np.ndarray,
) -> None:
    """Fill the rows of `found` with the FatigueFeatures that are numbers, in their order.

    `recent` is the power of the last tenths, and `in_white` the power and moment of white noise of density 1.
    """
    for n in range(len(sums)):
        with_mains, power, moment, rumble, densities = sums[n, 0], sums[n, 1], sums[n, 2], sums[n, 3], sums[n, 4:]
        # White noise can be no higher than either end of the band. The low end is the less certain.
        white, densest = np.minimum(densities[-1], 1.5 * densities[0]), densities[0]
        for density in densities:
            densest = np.maximum(densest, density)
        own, weighted, weighted_squares = power - white * in_white[0], 0.0, 0.0
        for tenth in range(len(recent)):
            weighted += _TENTH_WEIGHTS[tenth] * recent[tenth, n]
            weighted_squares += _TENTH_WEIGHTS[tenth] * recent[tenth, n] ** 2
        found[0, n] = (moment - white * in_white[1]) / own
        found[1, n] = np.log(weighted_squares / weighted * own / np.maximum(with_mains, power)) / 2
        found[2, n] = rms[n] * np.sqrt(np.fmin(power / with_mains, 1.0))
        found[3, n], found[4, n] = rumble / power, 1 - own / power
        noise_like[n] = white > flat_from * densest or own < 0.15 * power
