"""A line through frequency against working time, and the scatter of whole stretches of work about it."""

import numpy as np

from dsp.fatigue.work_log import AMPLITUDE, CAPACITY, EFFORT, FREQUENCY, TIME_S
from dsp.kernels.compiler import kernel

FEWEST_SECONDS = 20
BLOCKS = 8
FIGURES = FALL, BLOCK_ERROR, SECOND_ERROR, GRADUAL, SPAN_S, EFFORT_CHANGE, EFFORT_SCATTER, BEFORE, SECONDS = range(9)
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
# Repetitions scatter the blocks' effort too, by about this share of the change from one second to the next.
_REPETITION_SCATTER = 0.4
# A window's rows are the log's entries, and then each second's weight as an inlier.
_WEIGHT = 4
# Each block's middle, in windows from the window's middle.
_PLACES = (np.arange(BLOCKS) - (BLOCKS - 1) / 2) / BLOCKS


@kernel
def _gather(entries: np.ndarray, start: int, stop: int, rows: np.ndarray) -> int:
    """Copy the seconds that count into `rows`, and say how many they are."""
    while entries[start % CAPACITY, TIME_S] < entries[(stop - 1) % CAPACITY, TIME_S] - OLDEST_S:
        start += 1
    mean = strong = strong_count = 0.0
    for n in range(start, stop):
        mean += entries[n % CAPACITY, EFFORT]
    mean /= stop - start
    for n in range(start, stop):
        if entries[n % CAPACITY, EFFORT] >= mean - 1e-9:
            strong += entries[n % CAPACITY, EFFORT]
            strong_count += 1
    count, weakest = 0, strong / strong_count - _WEAKER_BY
    for n in range(start, stop):
        if entries[n % CAPACITY, EFFORT] > weakest:
            for column in range(AMPLITUDE):
                rows[count, column] = entries[n % CAPACITY, column]
            # Entries may come without their RMS, and then their effort stands for it.
            has_rms = entries.shape[1] > AMPLITUDE
            rows[count, AMPLITUDE] = entries[n % CAPACITY, AMPLITUDE] if has_rms else np.exp(rows[count, EFFORT])
            rows[count, EFFORT] -= mean
            rows[count, _WEIGHT] = 1.0
            count += 1
    return count


@kernel
def _fit_seconds(rows: np.ndarray, count: int, figures: np.ndarray) -> None:
    """Weigh down outliers by Tukey's biweight, with effort as a second regressor, and compare the line with a step.

    Below, t is the row, x its effort, y its frequency and w its weight.
    """
    scatter = 0.05
    total = t_mean = x_mean = y_mean = tt = tx = xx = slope = effort_slope = 0.0
    for attempt in range(4):
        reach = 1 / (_OUTLIER_SD * scatter)
        for t in range(count if attempt else 0):
            off = rows[t, FREQUENCY] - y_mean - slope * (t - t_mean) - effort_slope * (rows[t, EFFORT] - x_mean)
            rows[t, _WEIGHT] = max(1 - (off * reach) ** 2, 0.0) ** 2
        total = t_mean = x_mean = y_mean = tt = tx = xx = ty = xy = 0.0
        for t in range(count):
            y, x, w = rows[t, FREQUENCY], rows[t, EFFORT], rows[t, _WEIGHT]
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
            off = rows[t, FREQUENCY] - y_mean - slope * (t - t_mean) - effort_slope * (rows[t, EFFORT] - x_mean)
            scatter += rows[t, _WEIGHT] * abs(off)
        scatter *= _SD_PER_DEVIATION / (total - 2)

    weight_before = sum_before = 0.0
    best_step = 1e-30
    for t in range(count - 1):
        weight_before += rows[t, _WEIGHT]
        sum_before += rows[t, _WEIGHT] * (rows[t, FREQUENCY] - y_mean - effort_slope * (rows[t, EFFORT] - x_mean))
        best_step = max(best_step, sum_before**2 * total / (weight_before * (total - weight_before) + 1e-6))
    span = np.sqrt(12 * tt / total)
    figures[SECOND_ERROR] = span * np.sqrt(_OVERLAP * scatter**2 / tt + effort_slope_variance * (tx / tt) ** 2)
    figures[GRADUAL] = slope**2 * tt / best_step


@kernel
def _take_off(values: np.ndarray, shape: np.ndarray) -> float:
    """Subtract, in place, the multiple of `shape` that fits `values` best, and give that multiple."""
    along = size = 0.0
    for n in range(BLOCKS):
        along, size = along + values[n] * shape[n], size + shape[n] * shape[n]
    for n in range(BLOCKS):
        values[n] -= along / size * shape[n]
    return along / size


@kernel
def _fit_blocks(rows: np.ndarray, count: int, figures: np.ndarray) -> None:
    """Fit the means of BLOCKS equal stretches, in each of which a second counts by its power."""
    frequency, effort, level = np.empty(BLOCKS), np.empty(BLOCKS), np.ones(BLOCKS)
    for block in range(BLOCKS):
        inliers = powers = y = x = 0.0
        for t in range(block * count // BLOCKS, (block + 1) * count // BLOCKS):
            power = rows[t, AMPLITUDE] ** 2
            weight = power * (rows[t, _WEIGHT] + 1e-3)
            inliers, y = inliers + weight, y + weight * rows[t, FREQUENCY]
            powers, x = powers + power, x + power * rows[t, EFFORT]
        frequency[block], effort[block] = y / inliers, x / powers
    middle = _take_off(frequency, level)
    figures[FALL] = -_take_off(frequency, _PLACES)
    figures[BEFORE] = middle + figures[FALL] / 2
    figures[BLOCK_ERROR] = np.sqrt(np.sum(frequency * frequency) / (BLOCKS - 2) / np.sum(_PLACES * _PLACES))
    _take_off(effort, level)
    figures[EFFORT_CHANGE] = _take_off(effort, _PLACES)
    change = 0.0
    for t in range(1, count):
        change += abs(rows[t, EFFORT] - rows[t - 1, EFFORT]) / (count - 1)
    of_repetitions = (_REPETITION_SCATTER * change) ** 2 * BLOCKS / count
    figures[EFFORT_SCATTER] = np.sqrt(max(np.sum(effort * effort) / (BLOCKS - 2) - of_repetitions, 0.0))


@kernel
def fit_falls(entries: np.ndarray, starts: np.ndarray, stops: np.ndarray, due: np.ndarray, fits: np.ndarray) -> None:
    """Renew `fits`, muscle × window × FIGURES, where `due`, from a WorkLog's seconds `starts` to `stops`.

    FALL is in ln frequency. Its BLOCK_ERROR comes from the scatter of the blocks, and its SECOND_ERROR from that of
    the seconds. GRADUAL is the variance that a line explains over that which the best single step does: 4/3 for a
    clean ramp, and at most 3/4 for a clean step. EFFORT_SCATTER is that of the blocks' ln effort about their line,
    beyond what repetitions explain.
    """
    rows = np.empty((entries.shape[1], _WEIGHT + 1))
    for muscle in range(due.shape[0]):
        for window in range(due.shape[1]):
            if due[muscle, window]:
                start, stop, figures = starts[muscle, window], stops[muscle], fits[muscle, window]
                count = _gather(entries[muscle], start, stop, rows) if stop > start else 0
                if count >= FEWEST_SECONDS:
                    _fit_seconds(rows, count, figures)
                    _fit_blocks(rows, count, figures)
                    figures[SPAN_S], figures[SECONDS] = rows[count - 1, TIME_S] - rows[0, TIME_S] + 1, count
                else:
                    for figure in range(len(figures)):
                        figures[figure] = np.nan
