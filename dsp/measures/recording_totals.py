"""Sums over a whole recording."""

import numpy as np

from dsp.conditioning.electrodes import Condition
from dsp.epoch import Epoch
from dsp.epoch_builder import EpochSamples
from dsp.layout import Wiring
from dsp.measures.spectra import SpectrumReader


class RecordingTotals:
    """RMS and Welch spectra of every pixel, and how long each electrode spent in each condition."""

    def __init__(self, wiring: Wiring, bins: int) -> None:
        self._wiring = wiring
        self._squares = np.zeros(wiring.pixels)
        self._power = np.zeros((bins, wiring.pixels))
        self._windows = np.zeros(len(wiring.muscles))
        self.measured_s = np.zeros(len(wiring.muscles))
        self.knocked_s = np.zeros(len(wiring.muscles))
        self.condition_s = np.zeros((len(wiring.columns), len(Condition)))
        self._electrodes = np.arange(len(wiring.columns))

    def add(self, epoch: Epoch, samples: EpochSamples) -> None:
        self._squares += np.nan_to_num(epoch.pixel_rms) ** 2 * epoch.duration_s
        self.measured_s += epoch.valid * epoch.duration_s
        self.knocked_s[epoch.knocked] += epoch.duration_s
        self.condition_s[self._electrodes, epoch.conditions] += epoch.duration_s
        spectral = np.isfinite(epoch.mnf_hz)
        self._power += samples.power if spectral.all() else samples.power * spectral[self._wiring.pixel_muscle]
        self._windows += spectral * samples.windows

    def pixel_rms(self) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.sqrt(self._squares / self.measured_s[self._wiring.pixel_muscle])

    def pixel_mnf_hz(self, reader: SpectrumReader) -> np.ndarray:
        return reader.mnf_of_columns(self._power)

    def spectra(self, reader: SpectrumReader) -> np.ndarray:
        """Each muscle's pooled power density, muscle × frequency."""
        with np.errstate(invalid="ignore"):
            return reader.mend((self._wiring.muscle_mean(self._power) / self._windows).T)

    def usual_conditions(self, least_share: float = 0.2) -> np.ndarray:
        """For each electrode that was bad for `least_share` of the time, its commonest fault; GOOD for the rest."""
        bad_s = self.condition_s[:, 1:]
        often = bad_s.sum(axis=1) > least_share * self.condition_s.sum(axis=1) - 1e-9
        return np.where(often & bad_s.any(axis=1), bad_s.argmax(axis=1) + 1, Condition.GOOD)
