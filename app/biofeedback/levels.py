"""A muscle's level at this moment, sooner than its next epoch."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import signal

from app.analysis.analysis import AnalysedMuscle
from app.live.snapshot import SourceView
from dsp.measures.trends import mean_present
from dsp.preview import QUICK_WINDOW_S, RMS_WINDOW_S

# Nearly all of a heartbeat's power lies below this.
HEARTBEAT_BELOW_HZ = 60
_SETTLING_S = 0.2


@dataclass(frozen=True)
class Level:
    """In % of the reference effort, if there is one. `quick` moves a bar; `steady` gives its number and colour."""

    quick: float = np.nan
    steady: float = np.nan
    in_percent: bool = False


def read_level(muscle: AnalysedMuscle, view: SourceView | None) -> Level:
    """A grid's level is the mean of its map."""
    if view is None:
        return Level()
    n, wiring = muscle.index, muscle.pipeline.wiring
    # In Review a view has no quick level, and holds a whole epoch's figures, which are clean.
    quick_rms = view.pixel_rms if view.quick_rms is None else view.quick_rms
    rms = np.array([mean_present(wiring.as_map(n, one).ravel()) for one in (quick_rms, view.pixel_rms)], float)
    if view.quick_rms is not None and view.last and view.last.statuses[n].heartbeat:
        epoch, rate_hz = view.last.epoch, muscle.source_analysis.info.rate_hz
        rms *= share_without_heartbeat(view.traces[:, n], rate_hz, epoch.frequencies_hz, epoch.spectrum[n])
    calibration = view.last.calibrations[n] if view.last else muscle.calibration
    in_percent = bool(np.isfinite(calibration.reference_rms))
    quick, steady = calibration.percent(rms) if in_percent else rms
    return Level(float(quick), float(steady), in_percent)


def share_without_heartbeat(
    trace: np.ndarray, rate_hz: float, frequencies_hz: np.ndarray, clean_power: np.ndarray
) -> np.ndarray:
    """How much of a trace's RMS is the muscle's, over the quick and the steady window; 1 where that cannot be told.

    A heartbeat is subtracted only once its second is complete. Until then the muscle is measured above the
    heartbeat's frequencies, and scaled up by the part of its last clean spectrum that lay below them.
    """
    sections = _high_pass(rate_hz)
    passed = np.abs(signal.sosfreqz(sections, frequencies_hz, fs=rate_hz)[1]) ** 2 @ clean_power
    recent = trace[-round((RMS_WINDOW_S + _SETTLING_S) * rate_hz) :].astype(np.float64)
    if not (passed > 0 and np.isfinite(recent).all() and recent[-1]):
        return np.ones(2)
    high = signal.sosfilt(sections, recent)
    windows = [slice(-round(window_s * rate_hz), None) for window_s in (QUICK_WINDOW_S, RMS_WINDOW_S)]
    shares = np.array([(high[window] ** 2).sum() / (recent[window] ** 2).sum() for window in windows])
    return np.asarray(np.sqrt(shares * clean_power.sum() / passed))


@cache
def _high_pass(rate_hz: float) -> np.ndarray:
    return np.asarray(signal.butter(4, HEARTBEAT_BELOW_HZ, "highpass", fs=rate_hz, output="sos"))
