"""Sums over a whole recording."""

import numpy as np

from dsp.conditioning.electrodes import Condition
from dsp.epoch import Epoch, EpochSamples
from dsp.kernels.compiler import kernel
from dsp.layout import Wiring
from dsp.measures.spectra import BRIDGED_HUM_RATIO, SpectrumReader

# So many spectra are summed in float32, which is quicker, and too few for its rounding to matter.
_RECENT_EPOCHS = 64


@kernel
def _add_muscles(
    edges: np.ndarray,
    conditions: np.ndarray,
    valid: np.ndarray,
    knocked: np.ndarray,
    envelope: np.ndarray,
    duration_s: float,
    condition_s: np.ndarray,
    knocked_s: np.ndarray,
    flat_s: np.ndarray,
    measured: np.ndarray,
) -> None:
    """Add to the three times, and take the muscles that are flat or not `valid` out of `measured`."""
    for muscle in range(len(valid)):
        flat = valid[muscle] and not envelope[muscle]
        # A dropout of the whole muscle says nothing of its electrodes.
        for n in range(edges[muscle], edges[muscle + 1] if valid[muscle] or knocked[muscle] else 0):
            condition_s[n, conditions[n]] += duration_s
            flat &= conditions[n] == Condition.FLAT.value or conditions[n] == Condition.ABSENT.value
        knocked_s[muscle] += knocked[muscle] * duration_s
        flat_s[muscle] += flat * duration_s
        measured[muscle] &= valid[muscle] and not flat


@kernel
def _add_pixels(
    edges: np.ndarray,
    measured: np.ndarray,
    has_spectrum: np.ndarray,
    rms: np.ndarray,
    pixel_rms: np.ndarray,
    duration_s: float,
    squares: np.ndarray,
    seen_power: np.ndarray,
    all_power: np.ndarray,
    spectral: np.ndarray,
) -> None:
    """Add to the sums that `pooled_rms` takes, and mark in `spectral` each pixel whose spectrum counts."""
    for muscle in range(len(measured)):
        for pixel in range(edges[muscle], edges[muscle + 1] if measured[muscle] else 0):
            all_power[pixel] += rms[muscle] ** 2 * duration_s
            if np.isfinite(pixel_rms[pixel]):
                squares[pixel] += pixel_rms[pixel] ** 2 * duration_s
                seen_power[pixel] += rms[muscle] ** 2 * duration_s
                spectral[pixel] = has_spectrum[muscle]


def pooled_rms(squares: np.ndarray, seen_power: np.ndarray, all_power: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Each pixel's RMS from its summed squares, where it was missing for part of the `time`.

    Faults come and go with the work, so the missing part is weighed by the muscle's power in it, not by its length.
    `all_power` is that power's sum, and `seen_power` its sum while the pixel was shown. NaN if that is under half.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.where(all_power > 0, seen_power / all_power, 1.0)
        return np.sqrt(squares / np.where(share > 0.5, share * time, np.nan))


class RecordingTotals:
    """RMS and Welch spectra of every pixel, and how long each electrode spent in each condition.

    A second in which all of a muscle's electrodes were flat measures nothing, and is left out like a gap.
    Flawed seconds are summed only until a muscle has a sound one, so a signal that is flawed throughout has figures.
    """

    def __init__(self, wiring: Wiring, bins: int) -> None:
        self._wiring = wiring
        self._squares, self._seen_power, self._all_power, self._pixel_windows = np.zeros((4, wiring.pixels))
        self._earlier_power = np.zeros((bins, wiring.pixels))
        self._recent_power, self._epochs = np.zeros((bins, wiring.pixels), np.float32), 0
        self.measured_s, self.knocked_s, self.flat_s, self._hum_squares = np.zeros((4, len(wiring.muscles)))
        self.condition_s = np.zeros((len(wiring.columns), len(Condition)))
        self._has_counted = np.zeros(len(wiring.muscles), bool)

    def add(self, epoch: Epoch, samples: EpochSamples, counted: np.ndarray | bool = True) -> None:
        wiring, duration_s = self._wiring, epoch.duration_s
        for muscle in (counted & ~self._has_counted).nonzero()[0].tolist():
            if self.measured_s[muscle]:
                self.forget(muscle)
        self._has_counted |= counted
        measured, times_s = counted | ~self._has_counted, (self.condition_s, self.knocked_s, self.flat_s)
        # An epoch that is made as in 0.1.0 has one `knocked` for all muscles.
        judged = epoch.conditions, epoch.valid, epoch.knocked & ~epoch.valid, wiring.envelope
        _add_muscles(wiring.electrode_edges, *judged, duration_s, *times_s, measured)
        spectral = np.zeros(wiring.pixels, bool)
        seen = measured, np.isfinite(epoch.mnf_hz), epoch.rms, epoch.pixel_rms
        _add_pixels(wiring.pixel_edges, *seen, duration_s, self._squares, self._seen_power, self._all_power, spectral)
        self._recent_power += samples.power if np.count_nonzero(spectral) == len(spectral) else samples.power * spectral
        self._epochs += 1
        if self._epochs % _RECENT_EPOCHS == 0:
            self._earlier_power, self._recent_power[:] = self._power(), 0
        self._pixel_windows += spectral * float(samples.windows)
        self.measured_s += measured * duration_s
        self._hum_squares += np.where(measured, epoch.hum_rms, 0) ** 2 * duration_s

    def forget(self, muscle: int) -> None:
        """Drop a muscle's amplitudes and spectra so far, because they turn out to have been spoilt."""
        pixels = self._wiring.pixels_of(muscle)
        self._squares[pixels] = self._pixel_windows[pixels] = 0
        self._earlier_power[:, pixels] = self._recent_power[:, pixels] = 0
        self._seen_power[pixels] = self._all_power[pixels] = 0
        self.measured_s[muscle] = self._hum_squares[muscle] = 0

    def pixel_rms(self) -> np.ndarray:
        """NaN for a pixel that was missing for most of its muscle's work."""
        return pooled_rms(self._squares, self._seen_power, self._all_power, self.measured_s[self._wiring.pixel_muscle])

    def pixel_mnf_hz(self, reader: SpectrumReader) -> np.ndarray:
        mnf_hz = reader.mnf_of_columns(self._power(), self._humming()[self._wiring.pixel_muscle])
        return np.where(self.pixel_rms() > 0, mnf_hz, np.nan)

    def spectra(self, reader: SpectrumReader) -> np.ndarray:
        """Each muscle's pooled power density, muscle × frequency."""
        windows = self._wiring.muscle_sum(np.where(self._wiring.pixel_present, self._pixel_windows, 0))
        with np.errstate(invalid="ignore"):
            return reader.mend((self._wiring.muscle_sum(self._power()) / windows).T, self._humming())

    def _power(self) -> np.ndarray:
        return np.asarray(self._earlier_power + self._recent_power)

    def _humming(self) -> np.ndarray:
        return np.asarray(self._hum_squares > BRIDGED_HUM_RATIO**2 * self._wiring.muscle_mean(self._squares))

    def usual_conditions(self, least_share: float = 0.2) -> np.ndarray:
        """For each electrode that was bad for `least_share` of the time, its commonest fault; GOOD for the rest."""
        bad_s = self.condition_s[:, 1:]
        often = bad_s.sum(axis=1) > least_share * self.condition_s.sum(axis=1) - 1e-9
        return np.where(often & bad_s.any(axis=1), bad_s.argmax(axis=1) + 1, Condition.GOOD)
