"""Ergonomic exposure: Jonsson's amplitude distribution, EMG gaps and muscular rest."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

# Level: its percentile, and the % MVC that it should and must stay under in work of over an hour.
JONSSON = {"static": (10, 2, 5), "median": (50, 10, 14), "peak": (90, 50, 70)}
GAP_S = (0.2, 2.0)


@dataclass(frozen=True)
class Calibration:
    """One muscle's reference effort, maximal ("mvc") or submaximal ("rve"), and its RMS at rest. NaN is unknown."""

    reference_rms: float = np.nan
    kind: Literal["mvc", "rve"] = "mvc"
    rest_rms: float = np.nan
    noise_floor: float = np.nan

    @property
    def mvc_rms(self) -> float:
        return self.reference_rms if self.kind == "mvc" else np.nan


@dataclass(frozen=True)
class Exposure:
    """`distribution` holds the percentiles 0 to 100 of the amplitude, in % of the reference."""

    distribution: np.ndarray
    gaps_per_min: float
    rest_percent: float

    def level(self, name: str) -> float:
        return float(self.distribution[JONSSON[name][0]])

    def verdict(self, name: str) -> str:
        """Jonsson's limits are for % MVC alone."""
        _, should, must = JONSSON[name]
        return (
            "within" if self.level(name) <= should else "above advised" if self.level(name) <= must else "above limit"
        )


def percent_of_reference(rms: np.ndarray, calibration: Calibration) -> np.ndarray:
    """Noise is taken off as power, where it is known. Work can exceed the reference, so nothing is clipped."""
    noise = np.nan_to_num(calibration.rest_rms)
    return np.asarray(100 * np.sqrt(np.maximum(rms.astype(np.float64) ** 2 - noise**2, 0)) / calibration.reference_rms)


def exposure(percent: np.ndarray, step_s: float, rest_below: float = 0.5) -> Exposure | None:
    """From amplitudes `step_s` apart, in % of the reference, with NaN in gaps. None if all are NaN."""
    measured = percent[np.isfinite(percent)]
    if len(measured) == 0:
        return None
    resting = percent < rest_below
    changes = np.flatnonzero(np.diff(resting, prepend=False, append=False))
    spells_s = (changes[1::2] - changes[::2]) * step_s
    gaps = ((spells_s > GAP_S[0] - step_s / 2) & (spells_s < GAP_S[1] + step_s / 2)).sum()
    minutes = len(measured) * step_s / 60
    return Exposure(np.percentile(measured, np.arange(101)), gaps / minutes, 100 * resting.sum() / len(measured))


def noise_floor(rest_rms: np.ndarray) -> tuple[float, float]:
    """From each epoch's RMS at rest: the mean, and the floor, which is the mean plus three SD."""
    measured = rest_rms[np.isfinite(rest_rms)].astype(np.float64)
    if len(measured) < 2:
        return np.nan, np.nan
    return float(measured.mean()), float(measured.mean() + 3 * measured.std(ddof=1))


def effort_rms(tenths_rms: np.ndarray, force: np.ndarray | None = None) -> tuple[float, float]:
    """One effort's RMS over the half second of highest force, or of highest RMS without one; and that peak."""
    if len(tenths_rms) < 5:
        return np.nan, np.nan
    rms = np.sqrt(np.convolve(tenths_rms.astype(np.float64) ** 2, np.ones(5) / 5, "valid"))
    guide = rms if force is None else np.where(np.isfinite(rms), np.convolve(force, np.ones(5) / 5, "valid"), np.nan)
    if not np.isfinite(guide).any():
        return np.nan, np.nan
    best = np.nanargmax(guide)
    return float(rms[best]), float(guide[best])
