"""Released classes and functions whose calls have changed, rebuilt on today's. Only their old names lead here."""

from typing import Any

import numpy as np

from drivers.files.matlab_variables import read_surviving_variables
from drivers.files.recording import CutShort, Recording
from dsp.conditioning import electrodes as conditions
from dsp.conditioning import filters
from dsp.conditioning.grid_faults import FLAT_RATIO, NOISY_RATIO
from dsp.conditioning.heartbeat import Heartbeats
from dsp.conditioning.inspection import Inspection
from dsp.epoch import Epoch
from dsp.fatigue import activity, limits
from dsp.judgement import Judgement
from dsp.layout import MuscleLayout, Wiring
from dsp.measures import spectra, trends
from dsp.measures.exposure import Calibration
from dsp.settings import Alerting

# The example study of two chairs.
SUBJECTS, DAYS, TRIALS, TRIAL_S = 8, 2, 3, 2
AMPLITUDES = {"rms": "RMS", "roa_mean_rms": "Region RMS"}


def read_variables(recording: Recording) -> dict[str, Any]:
    """The variables of a MATLAB file that is whole."""
    variables, is_cut = read_surviving_variables(recording)
    if is_cut:
        raise CutShort(recording.path, "it ends inside a variable")
    return variables


def block_means(values: np.ndarray, length: int) -> np.ndarray:
    """The mean of each whole run of `length` rows; NaN where more than half of it is missing."""
    return trends.block_means(values, length, fewest_share=0.5)


class Activity(activity.Activity):
    """An Activity that is made without a judgement. Of a muscle that `awoke`, all earlier work counts as rest."""

    def __init__(
        self,
        working: np.ndarray,
        relaxed: np.ndarray,
        usable: np.ndarray,
        resting: np.ndarray,
        poor: np.ndarray,
        has_spectra: np.ndarray,
        awoke: np.ndarray,
    ) -> None:
        judgement = np.select([relaxed, working], [Judgement.REST, Judgement.WORKING], Judgement.FLAWED)
        relaxed_s, no = np.where(resting, activity.SETTLE_EPOCHS, 0), np.zeros(len(working), bool)
        rest_under = np.where(awoke, np.finfo(np.float32).max, np.nan)
        super().__init__(judgement, working, relaxed, usable, relaxed_s, poor, no, no, has_spectra, rest_under)


class Limits:
    """The limits, with arrays of limit × muscle."""

    def __init__(self, muscles: int) -> None:
        self._limits = limits.Limits(muscles)

    def configure(self, alerting: list[Alerting], calibrations: list[Calibration]) -> None:
        self._limits.configure(alerting, calibrations)

    def explain(self, limit: int, muscle: int) -> tuple[str, dict[str, float]]:
        return self._limits.explain(limit, muscle)

    def add(self, epoch: Epoch, activity: activity.Activity) -> np.ndarray:
        return self._limits.add(epoch, activity).T

    exceeded = property(lambda self: self._limits.exceeded.T)
    used_s = property(lambda self: self._limits.used_s.T)
    eased_s = property(lambda self: self._limits.eased_s.T)
    break_s = property(lambda self: self._limits.settings.break_s)
    lacks_mvc = property(lambda self: self._limits.settings.lacks_mvc)


class ElectrodeWatch(conditions.ElectrodeChecker):
    """A checker that is given levels and no samples, so on a grid it compares each level with those around it."""

    def judge(self, rms: np.ndarray, hum_rms: np.ndarray, dead: np.ndarray, clipped: np.ndarray) -> np.ndarray:  # type: ignore[override]
        return super().judge(np.empty(0), Inspection(rms, rms, dead, clipped), hum_rms, np.zeros(len(rms), bool))

    def _judge_grids(
        self, filtered: np.ndarray, seen: Inspection, hum_rms: np.ndarray, sound: np.ndarray, found: np.ndarray
    ) -> None:
        rms = seen.rms
        for n in np.flatnonzero(self._grids.inside).tolist():
            near = self._neighbours[n][self._neighbours[n] >= 0]
            if not len(near := near[~seen.flat[near]]):
                continue
            # The second from either end, so that neither a bad neighbour nor the edge of a patch misleads.
            spare = 1 if len(near) >= 3 else 0
            levels, hum = np.sort(rms[near]), np.sort(hum_rms[near])[-1 - spare]
            quiet, loud = levels[spare], levels[-1 - spare]
            if hum_rms[n] > max(conditions.MAINS_RATIO * hum, 2 * rms[n], 2 * loud):
                found[n] = conditions.Condition.MAINS
            elif rms[n] > NOISY_RATIO * loud:
                found[n] = conditions.Condition.NOISY
            elif rms[n] < FLAT_RATIO * quiet:
                found[n] = conditions.Condition.FLAT


class HeartbeatCanceller:
    """The search for a heartbeat and its subtraction, for one muscle."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._heartbeats: Heartbeats | None = None

    def subtract(self, electrodes: np.ndarray) -> None:
        """Clean one epoch, time × electrode, in place."""
        if self._heartbeats is None:
            wiring = Wiring([MuscleLayout("muscle", np.arange(electrodes.shape[1])[:, None])])
            self._heartbeats = Heartbeats(wiring, self._rate_hz, np.ones(1, bool), however_faint=True)
        self._heartbeats.subtract(electrodes, np.zeros(electrodes.shape[1], bool))


class CausalFilter(filters.CausalFilter):
    """The filter, with `hum`: the sum of the squares of what the notches took out of each channel."""

    def __init__(self, rate_hz: float, band_hz: tuple[float, float], lines_hz: np.ndarray, channels: int) -> None:
        super().__init__(rate_hz, band_hz, lines_hz, channels)
        self._unnotched = filters.CausalFilter(rate_hz, band_hz, np.empty(0), channels)
        self.hum = np.zeros(channels)

    def apply(self, samples: np.ndarray, out: np.ndarray) -> None:
        if not len(self.lines_hz):
            return super().apply(samples, out)
        unnotched = np.empty_like(out)
        self._unnotched.apply(samples, unnotched)
        super().apply(samples, out)
        self.hum += np.square(unnotched - out).sum(axis=0, dtype=np.float64)

    def settle_on(self, samples: np.ndarray, hum_hz: np.ndarray | None = None) -> None:
        super().settle_on(samples, hum_hz)
        self._unnotched.settle_on(samples, self.lines_hz if hum_hz is None else hum_hz)
        self.hum[:] = 0


class SpectrumReader(spectra.SpectrumReader):
    """A reader that also undoes the dips of notches. `notch_gain` is the share of the power that they let through."""

    def __init__(
        self, frequencies_hz: np.ndarray, band_hz: tuple[float, float], lines_hz: np.ndarray, notch_gain: np.ndarray
    ) -> None:
        super().__init__(frequencies_hz, band_hz, lines_hz)
        self._boost = 1 / np.maximum(notch_gain, 0.25)

    def mend(self, power: np.ndarray, humming: np.ndarray | bool = True) -> np.ndarray:
        return super().mend(power * self._boost, humming)

    def mnf_of_columns(self, power: np.ndarray, humming: np.ndarray | bool = True) -> np.ndarray:
        return super().mnf_of_columns((power.T * self._boost).T, humming)
