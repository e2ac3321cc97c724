"""Joint analysis of spectrum and amplitude (JASA), in the three forms of Dufaug et al. 2020."""

from dataclasses import dataclass

import numpy as np

from dsp.history import Series
from dsp.measures.trends import active_epochs, block_means, fit_lines, mean_present
from dsp.settings import Processing

RMS_EPOCHS = 10
MDF_EPOCHS = 5
REFERENCE_EPOCHS = 60
SIGNIFICANT_P = 0.1


@dataclass(frozen=True)
class JasaPoint:
    """One window's slopes, with their standard errors, for every muscle.

    RMS is in % of `reference` per minute, and MDF in Hz per minute. A provisional point's window has not filled yet.
    """

    start_s: float
    end_s: float
    rms_slope: np.ndarray
    rms_error: np.ndarray
    rms_p: np.ndarray
    mdf_slope: np.ndarray
    mdf_error: np.ndarray
    mdf_p: np.ndarray
    reference: np.ndarray
    provisional: bool = False

    @property
    def p(self) -> np.ndarray:
        """The worse of the two slopes' p-values."""
        return np.maximum(self.rms_p, self.mdf_p)

    def state(self, muscle: int) -> str:
        if self.rms_slope[muscle] > 0:
            return "fatigue" if self.mdf_slope[muscle] < 0 else "force increase"
        return "force decrease" if self.mdf_slope[muscle] < 0 else "recovery"


def stars(p: float) -> str:
    return "*" * sum(bool(p < level) for level in (0.1, 0.05, 0.01))


def automatic_reference(rms: np.ndarray) -> np.ndarray:
    """The mean RMS of each muscle's first active minute, which stands in where there is no MVC."""
    active = active_epochs(rms)
    return mean_present(np.where(active & (np.cumsum(active, axis=0) <= REFERENCE_EPOCHS), rms, np.nan))


def jasa_point(series: Series, reference: np.ndarray, provisional: bool = False) -> JasaPoint:
    """Regress RMS over 10 s and MDF over 5 s on time, across the work in `series`."""
    rms = np.sqrt(block_means(series.at_work("rms").astype(np.float64) ** 2, RMS_EPOCHS))
    with np.errstate(invalid="ignore", divide="ignore"):
        amplitude = fit_lines(block_means(series.end_s, RMS_EPOCHS) / 60, 100 * rms / reference)
    measured = np.isfinite(series["mdf_5s_hz"]).any(axis=1)
    frequency = fit_lines(series.end_s[measured] / 60, series["mdf_5s_hz"][measured])
    return JasaPoint(
        float(series.end_s[0] - 1), float(series.end_s[-1]),
        amplitude.slope, amplitude.slope_error, amplitude.p,
        frequency.slope, frequency.slope_error, frequency.p,
        reference, provisional,
    )  # fmt: skip


def reference_for(series: Series, calibrated: np.ndarray) -> np.ndarray:
    """Each muscle's calibrated reference, or the automatic one where that is NaN."""
    known = np.isfinite(calibrated)
    return calibrated if known.all() else np.where(known, calibrated, automatic_reference(series.at_work("rms")))


class Jasa:
    """The sequential (sliding) and evolutionary (growing) points, added as the epochs come."""

    def __init__(self, settings: Processing) -> None:
        self._window, self._step = round(settings.jasa_window_s), round(settings.jasa_step_s)
        self._first = round(settings.jasa_first_s)
        self._seen = 0
        self.sequential: list[JasaPoint] = []
        self.evolutionary: list[JasaPoint] = []

    def update(self, series: Series, calibrated: np.ndarray) -> None:
        """Add the points that are due in the epochs not seen before."""
        first_due = max(self._seen + 1, 3 * RMS_EPOCHS)
        for count in range(-(-first_due // self._step) * self._step, len(series) + 1, self._step):
            so_far = series.between(-np.inf, series.end_s[count - 1])
            reference = reference_for(so_far, calibrated)
            window = so_far.between(series.end_s[max(0, count - self._window)] - 0.75, np.inf)
            self.sequential.append(jasa_point(window, reference, provisional=count < self._window))
            self.evolutionary.append(jasa_point(so_far, reference, provisional=count < self._first))
        self._seen = len(series)


def significant_share_by_window(series: Series, step_s: float = 30, longest_min: int = 15) -> dict[int, np.ndarray]:
    """For each window length in minutes, the share of each muscle's sequential points that are significant.

    The best length is the one with the largest share. A length must give three points to be tried.
    """
    shares = {}
    rms = np.sqrt(block_means(series.at_work("rms").astype(np.float64) ** 2, RMS_EPOCHS))
    mdf = series["mdf_5s_hz"][MDF_EPOCHS - 1 :: MDF_EPOCHS][: 2 * len(rms)]
    step = max(1, round(step_s / RMS_EPOCHS))
    for minutes in range(1, longest_min + 1):
        if len(rms) < 6 * minutes + 2 * step:
            break
        worse = np.maximum(_sliding_p(rms, 6 * minutes, step), _sliding_p(mdf, 12 * minutes, 2 * step))
        shares[minutes] = mean_present(np.where(np.isfinite(worse), worse < SIGNIFICANT_P, np.nan))
    return shares


def _sliding_p(values: np.ndarray, length: int, step: int) -> np.ndarray:
    windows = np.lib.stride_tricks.sliding_window_view(values, length, axis=0)[::step]
    lines = fit_lines(np.arange(length, dtype=float), windows.reshape(-1, length).T)
    return lines.p.reshape(windows.shape[:2])
