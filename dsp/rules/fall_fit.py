"""A robust line through frequency against working time, with effort as a second regressor."""

import numpy as np

from dsp.fatigue.work_log import CAPACITY
from dsp.kernels.compiler import kernel

FEWEST_SECONDS = 20
FIGURES = FALL, ERROR, GRADUAL, SPAN_S, EFFORT_CHANGE, BEFORE, SECONDS = range(7)
OLDEST_S = 3600.0
# Seconds under a quarter of the window's stronger half are another task, or no task.
_WEAKER_BY = np.log(4)
# How far a muscle's own slope of frequency on effort may lie from the one that the log has taken off.
_EFFORT_SLOPE_SD = 0.025
# Slow wander does not average out, so a window tells no more of that slope than this variance allows.
_WANDER_VARIANCE = 0.02**2 / 8
# Neighbouring seconds share half a spectral window.
_OVERLAP = 1.3
_OUTLIER_SD = 4.5
_SD_PER_DEVIATION = 1.3


@kernel
def _gather(entries: np.ndarray, start: int, stop: int, rows: np.ndarray) -> int:
    """Copy the seconds that count into `rows`, and say how many they are."""
    while entries[start % CAPACITY, 0] < entries[(stop - 1) % CAPACITY, 0] - OLDEST_S:
        start += 1
    mean = strong = strong_count = 0.0
    for n in range(start, stop):
        mean += entries[n % CAPACITY, 2]
    mean /= stop - start
    for n in range(start, stop):
        if entries[n % CAPACITY, 2] >= mean - 1e-9:
            strong += entries[n % CAPACITY, 2]
            strong_count += 1
    count, weakest = 0, strong / strong_count - _WEAKER_BY
    for n in range(start, stop):
        time_s, frequency, effort = entries[n % CAPACITY, 0], entries[n % CAPACITY, 1], entries[n % CAPACITY, 2]
        if effort > weakest:
            rows[count, 0], rows[count, 1], rows[count, 2], rows[count, 3] = time_s, frequency, effort - mean, 1.0
            count += 1
    return count


@kernel
def _fit(rows: np.ndarray, count: int, figures: np.ndarray) -> None:
    """Tukey's biweight, by reweighting. Below, t is the row, x its effort, y its frequency and w its weight."""
    scatter = 0.05
    total = t_mean = x_mean = y_mean = tt = tx = xx = slope = effort_slope = 0.0
    for attempt in range(4):
        reach = 1 / (_OUTLIER_SD * scatter)
        for t in range(count if attempt else 0):
            off = rows[t, 1] - y_mean - slope * (t - t_mean) - effort_slope * (rows[t, 2] - x_mean)
            rows[t, 3] = max(1 - (off * reach) ** 2, 0.0) ** 2
        total = t_mean = x_mean = y_mean = tt = tx = xx = ty = xy = 0.0
        for t in range(count):
            y, x, w = rows[t, 1], rows[t, 2], rows[t, 3]
            total, t_mean, x_mean, y_mean = total + w, t_mean + w * t, x_mean + w * x, y_mean + w * y
            tt, tx, xx, ty, xy = tt + w * t * t, tx + w * t * x, xx + w * x * x, ty + w * t * y, xy + w * x * y
        t_mean, x_mean, y_mean = t_mean / total, x_mean / total, y_mean / total
        tt, tx, xx = tt - total * t_mean**2, tx - total * t_mean * x_mean, xx - total * x_mean**2
        ty, xy = ty - total * t_mean * y_mean, xy - total * x_mean * y_mean
        prior = (scatter**2 + total * _WANDER_VARIANCE) / _EFFORT_SLOPE_SD**2
        determinant = tt * (xx + prior) - tx * tx
        slope, effort_slope = (ty * (xx + prior) - xy * tx) / determinant, (xy * tt - ty * tx) / determinant
        effort_slope_variance = _EFFORT_SLOPE_SD**2 * prior * tt / determinant
        scatter = 1e-6
        for t in range(count):
            off = rows[t, 1] - y_mean - slope * (t - t_mean) - effort_slope * (rows[t, 2] - x_mean)
            scatter += rows[t, 3] * abs(off)
        scatter *= _SD_PER_DEVIATION / (total - 2)

    weight_before = sum_before = best_step = 0.0
    for t in range(count - 1):
        weight_before += rows[t, 3]
        sum_before += rows[t, 3] * (rows[t, 1] - y_mean - effort_slope * (rows[t, 2] - x_mean))
        best_step = max(best_step, sum_before**2 * total / (weight_before * (total - weight_before) + 1e-6))
    span = np.sqrt(12 * tt / total)
    figures[FALL] = -slope * span
    figures[ERROR] = span * np.sqrt(_OVERLAP * scatter**2 / tt + effort_slope_variance * (tx / tt) ** 2)
    figures[GRADUAL] = slope**2 * tt / best_step
    figures[SPAN_S] = rows[count - 1, 0] - rows[0, 0] + 1
    figures[EFFORT_CHANGE] = span * tx / tt
    figures[BEFORE] = y_mean - slope * span / 2
    figures[SECONDS] = count


@kernel
def fit_falls(entries: np.ndarray, starts: np.ndarray, stops: np.ndarray, due: np.ndarray, fits: np.ndarray) -> None:
    """Renew `fits`, muscle × window × FIGURES, where `due`, from a WorkLog's seconds `starts` to `stops`.

    FALL and its standard ERROR are in ln frequency. GRADUAL is the variance that the line explains over that which
    the best single step does: 4/3 for a clean ramp, and at most 3/4 for a clean step.
    """
    rows = np.empty((entries.shape[1], 4))
    for muscle in range(due.shape[0]):
        for window in range(due.shape[1]):
            if due[muscle, window]:
                start, stop = starts[muscle, window], stops[muscle]
                count = _gather(entries[muscle], start, stop, rows) if stop > start else 0
                if count >= FEWEST_SECONDS:
                    _fit(rows, count, fits[muscle, window])
                else:
                    for figure in range(fits.shape[2]):
                        fits[muscle, window, figure] = np.nan
