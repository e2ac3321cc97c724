"""Ergonomic exposure: Jonsson's amplitude distribution, EMG gaps and muscular rest."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

# Level: its percentile, and the % MVC that it should and must stay under in work of over an hour.
JONSSON = {"static": (10, 2, 5), "median": (50, 10, 14), "peak": (90, 50, 70)}
GAP_S = (0.2, 2.0)
# In a recording of rest, a second this many times louder than the quiet ones holds a twitch or a movement.
_STIRRED_FROM = 2


@dataclass(frozen=True)
class Calibration:
    """One muscle's RMS at rest, in a maximal effort (MVC) and in a submaximal reference effort (RVE). NaN is unknown.

    Loads are in % of `reference_rms`, which is the MVC once there is one. An RVE is then kept in `other_rve_rms`.
    """

    reference_rms: float = np.nan
    kind: Literal["mvc", "rve"] = "mvc"
    rest_rms: float = np.nan
    noise_floor: float = np.nan
    other_rve_rms: float = np.nan

    @property
    def mvc_rms(self) -> float:
        return self.reference_rms if self.kind == "mvc" else np.nan

    @property
    def rve_rms(self) -> float:
        return self.reference_rms if self.kind == "rve" else self.other_rve_rms

    def updated(self, values: Mapping[str, Any]) -> "Calibration":
        """With the values of a calibration event. A new effort replaces only the earlier one of its own kind."""
        known = {name: value for name, value in values.items() if value is not None and value == value}
        efforts = {"mvc": self.mvc_rms, "rve": known.get("other_rve_rms", self.rve_rms)}
        if "reference_rms" in known:
            efforts[known.get("kind", self.kind)] = known["reference_rms"]
        rest = known.get("rest_rms", self.rest_rms), known.get("noise_floor", self.noise_floor)
        if np.isnan(efforts["mvc"]) and np.isfinite(efforts["rve"]):
            return Calibration(efforts["rve"], "rve", *rest)
        return Calibration(efforts["mvc"], "mvc", *rest, efforts["rve"])

    def percent(self, rms: np.ndarray | float) -> np.ndarray:
        """The load in % of the reference: rest is 0, and the reference effort is 100. Work can exceed that.

        Noise adds to a signal as power, so it is taken off as power, where it is known.
        """
        above_noise = np.maximum(np.asarray(rms, np.float64) ** 2 - self._noise_power, 0)
        return np.asarray(100 * np.sqrt(above_noise / self._reference_power))

    def rms_at_percent_mvc(self, percent: float) -> float:
        """The RMS at which the load is so many % MVC; NaN without an MVC."""
        if self.kind != "mvc":
            return np.nan
        return math.sqrt((percent / 100) ** 2 * self._reference_power + self._noise_power)

    @property
    def _noise_power(self) -> float:
        return self.rest_rms**2 if math.isfinite(self.rest_rms) else 0.0

    @property
    def _reference_power(self) -> float:
        """NaN for an effort that was no louder than rest."""
        power = self.reference_rms**2 - self._noise_power
        return power if power > 0 else np.nan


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
    return calibration.percent(rms)


def exposure(percent: np.ndarray, step_s: float, rest_below: float = 0.5) -> Exposure | None:
    """From amplitudes `step_s` apart, in % of the reference, with NaN in gaps. None if all are NaN."""
    measured = percent[np.isfinite(percent)]
    if len(measured) == 0:
        return None
    resting = percent < rest_below
    gaps = _count_gaps(resting, np.isfinite(percent), step_s)
    minutes = len(measured) * step_s / 60
    return Exposure(np.percentile(measured, np.arange(101)), gaps / minutes, 100 * resting.sum() / len(measured))


def _count_gaps(resting: np.ndarray, known: np.ndarray, step_s: float) -> int:
    """A spell of rest whose start or end was not seen may have been longer.

    It is a gap only if most of the whole spells that reached its length were gaps.
    """
    starts, stops = np.flatnonzero(np.diff(resting, prepend=False, append=False)).reshape(-1, 2).T
    steps, seen = stops - starts, np.pad(known, 1)
    whole = seen[starts] & seen[stops + 1]
    fits = (steps * step_s > GAP_S[0] - step_s / 2) & (steps * step_s < GAP_S[1] + step_s / 2)
    whole_gaps, whole_breaks = np.sort(steps[whole & fits]), (whole & (steps * step_s > GAP_S[1]) & ~fits).sum()
    # Equal pauses differ by a step, as they fall on the steps.
    gaps_as_long = len(whole_gaps) - np.searchsorted(whole_gaps, steps[fits & ~whole] - 1)
    return len(whole_gaps) + int((gaps_as_long > whole_breaks).sum())


def noise_floor(rest_rms: np.ndarray) -> tuple[float, float]:
    """From each epoch's RMS at rest: the mean, and the floor, which is the mean plus three SD.

    Seconds in which the person stirred are left out, since one of them would lift the floor above light work.
    """
    measured = rest_rms[np.isfinite(rest_rms)].astype(np.float64)
    if (measured > 0).any():
        measured = measured[measured <= _STIRRED_FROM * np.percentile(measured[measured > 0], 25, method="higher")]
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
