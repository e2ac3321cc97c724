"""Merletti's fatigue indices, from a frequency's course over a contraction."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize

# The exponential's third parameter always buys a little; it must buy this much of the residual SD to be chosen.
_CLEARLY_LOWER = 0.95


@dataclass(frozen=True)
class FatigueCurve:
    """h − kt or a·exp(−t/τ) + c. The normalised initial slope and the area ratio are positive for a fall."""

    model: Literal["linear", "exponential"]
    initial: float
    nis_percent_per_s: float
    area_ratio_percent: float
    residual_sd: float
    times_s: np.ndarray
    fitted: np.ndarray


def fit_fatigue_curve(times_s: np.ndarray, values: np.ndarray) -> FatigueCurve | None:
    """Whichever model leaves the lower residual SD; None under four points."""
    if len(values) < 4:
        return None
    area_ratio = 100 * (1 - np.trapezoid(values, times_s) / (values[0] * (times_s[-1] - times_s[0])))

    def fit(shape: np.ndarray, parameters: int) -> tuple[float, float, np.ndarray, float]:
        size, level = np.polyfit(shape, values, 1)
        fitted = level + size * shape
        return size, level, fitted, float(np.sqrt(((values - fitted) ** 2).sum() / (len(values) - parameters)))

    def decay(log_tau: float) -> tuple[float, float, np.ndarray, float]:
        return fit(np.exp(-times_s / np.exp(log_tau)), 3)

    tried = np.linspace(0, np.log(50 * times_s[-1]), 30)
    best = tried[np.argmin([decay(log_tau)[3] for log_tau in tried])]
    bounds = max(0, best - tried[1]), best + tried[1]
    log_tau = optimize.minimize_scalar(lambda value: decay(value)[3], bounds=bounds).x
    a, c, curved, curved_sd = decay(log_tau)
    slope, h, straight, straight_sd = fit(times_s, 2)
    if curved_sd < _CLEARLY_LOWER * straight_sd and a + c > 0:
        nis = 100 * a / np.exp(log_tau) / (a + c)
        return FatigueCurve("exponential", a + c, nis, area_ratio, curved_sd, times_s, curved)
    return FatigueCurve("linear", h, -100 * slope / h, area_ratio, straight_sd, times_s, straight)
