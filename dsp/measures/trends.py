"""Straight lines through series with missing values, many series at once."""

from dataclasses import dataclass

import numpy as np
from scipy import special

# A block needs this share of its seconds. Work that comes and goes fills well under half.
FEWEST_SHARE = 0.25


@dataclass(frozen=True)
class Lines:
    """Least-squares lines, one for each series. `p` is the slope's two-sided t-test. All NaN under three points."""

    slope: np.ndarray
    intercept: np.ndarray
    slope_error: np.ndarray
    p: np.ndarray
    points: np.ndarray


def fit_lines(x: np.ndarray, y: np.ndarray) -> Lines:
    """Regress each column of `y` on `x`."""
    y, present = np.asarray(y, np.float64), np.isfinite(y)
    points = present.sum(axis=0)
    count = np.where(points >= 3, points, np.nan)
    xs, ys = np.where(present, x[:, None], 0.0), np.where(present, y, 0.0)
    x_mean, y_mean = xs.sum(axis=0) / count, ys.sum(axis=0) / count
    # Rounding in the mean would give a constant series a tiny slope, and a tinier error to make it significant.
    varies = y.max(axis=0, where=present, initial=-np.inf) > y.min(axis=0, where=present, initial=np.inf)
    xs, ys = np.where(present, xs - x_mean, 0.0), np.where(present & varies, ys - y_mean, 0.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        spread = (xs * xs).sum(axis=0)
        slope = (xs * ys).sum(axis=0) / spread
        error = np.sqrt(((ys - slope * xs) ** 2).sum(axis=0) / (count - 2) / spread)
        p = np.where(slope == 0, 1.0, 2 * special.stdtr(count - 2, -np.abs(slope / error)))
    return Lines(slope, y_mean - slope * x_mean, error, p, points)


def mean_present(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """The mean of what is not NaN; NaN, without a warning, where nothing is."""
    present = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(present, values, 0).sum(axis, np.float64) / present.sum(axis))


def block_means(values: np.ndarray, length: int, fewest_share: float = FEWEST_SHARE) -> np.ndarray:
    """The mean of each whole run of `length` rows; NaN where under `fewest_share` of it is present."""
    blocks = values[: len(values) // length * length].reshape(-1, length, *values.shape[1:])
    return np.where(np.isfinite(blocks).sum(axis=1) >= fewest_share * length, mean_present(blocks, 1), np.nan)


def active_epochs(rms: np.ndarray) -> np.ndarray:
    """Which epochs, of epoch × muscle, reach a quarter of their muscle's 95th percentile."""
    if len(rms) == 0:
        return np.zeros(rms.shape, bool)
    rank = (0.95 * np.maximum(np.isfinite(rms).sum(axis=0) - 1, 0)).astype(int)
    return np.asarray(rms >= np.sort(rms, axis=0)[rank, np.arange(rms.shape[1])] / 4)


def percent_per_hour(times_s: np.ndarray, values: np.ndarray) -> Lines:
    """Russo's trend: each column's slope over its intercept, in %/h, with time counted from the first point."""
    lines = fit_lines((times_s - times_s[:1].sum()) / 3600, values)
    scale = 100 / np.where(lines.intercept > 0, lines.intercept, np.nan)
    return Lines(lines.slope * scale, lines.intercept, lines.slope_error * scale, lines.p, lines.points)
