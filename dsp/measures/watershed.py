"""The steps that find a map's region of activity in each second, compiled so that no frame waits for them."""

import numpy as np

from dsp.kernels.compiler import kernel, step

_BACKGROUND, _ACTIVE = 1, 2


@step
def _smooth(values: np.ndarray, out: np.ndarray) -> None:
    """Each pixel gives a tenth to the next on either side, down and across. The border is repeated."""
    rows, columns = values.shape
    for row in range(rows):
        for column in range(columns):
            total = 0.0
            for down in range(-1, 2):
                for across in range(-1, 2):
                    value = values[min(max(row + down, 0), rows - 1), min(max(column + across, 0), columns - 1)]
                    total += value * (0.1 if down else 0.8) * (0.1 if across else 0.8)
            out[row, column] = total


@kernel
def present_sum(values: np.ndarray) -> tuple[int, float]:
    """How many values are finite, and their sum."""
    count, total = 0, 0.0
    for value in values.flat:
        if np.isfinite(value):
            count, total = count + 1, total + value
    return count, total


@kernel
def smooth_levels(values: np.ndarray, level: np.ndarray) -> tuple[float, float]:
    """Give the least and the most of the smoothed values, and fill `level` with them on a scale from 0 to 1."""
    _smooth(values, level)
    low, high = np.inf, -np.inf
    for value in level.flat:
        low, high = min(low, value), max(high, value)
    for n in range(level.size):
        level.flat[n] = (level.flat[n] - low) / (high - low)
    return low, high


@step
def _steepness(level: np.ndarray, out: np.ndarray) -> None:
    rows, columns = level.shape
    for row in range(rows):
        for column in range(columns):
            down = level[min(row + 1, rows - 1), column] - level[max(row - 1, 0), column]
            across = level[row, min(column + 1, columns - 1)] - level[row, max(column - 1, 0)]
            out[row, column] = np.sqrt(down**2 + across**2)


def watershed(level: np.ndarray) -> np.ndarray:
    """Flood the smoothed gradient from the peaks and the background, then keep what passes the threshold.

    `level` runs from 0 to 1. The lowest wet pixel floods its dry neighbours first, and the oldest of equals.
    """
    mask = np.empty(level.shape, bool)
    _flood(level, mask)
    return mask


@step
def _is_dry(level: np.ndarray, row: int, column: int) -> bool:
    """Whether this is a pixel that neither basin has at first."""
    return bool(0 <= row < level.shape[0] and 0 <= column < level.shape[1] and 0.35 < level[row, column] < 0.6)


@kernel
def _flood(level: np.ndarray, mask: np.ndarray) -> None:
    steepness, height, basin = np.empty(level.shape), np.empty(level.shape), np.zeros(level.shape, np.int8)
    # The wet pixels that may have dry neighbours, oldest first, and the height of the water on each. The list is too
    # short to need a heap.
    shore, water = np.empty((level.size, 2), np.int64), np.empty(level.size)
    _steepness(level, steepness)
    _smooth(steepness, height)
    count = 0
    for row in range(level.shape[0]):
        for column in range(level.shape[1]):
            if not _is_dry(level, row, column):
                basin[row, column] = _ACTIVE if level[row, column] >= 0.6 else _BACKGROUND
                shore[count, 0], shore[count, 1], water[count] = row, column, height[row, column]
                down = _is_dry(level, row - 1, column) or _is_dry(level, row + 1, column)
                count += down or _is_dry(level, row, column - 1) or _is_dry(level, row, column + 1)
    while count:
        lowest, flood = 0, water[0]
        for n in range(count):
            lowest, flood = (n, water[n]) if water[n] < flood else (lowest, flood)
        row, column, count = shore[lowest, 0], shore[lowest, 1], count - 1
        for n in range(np.uint64(lowest), np.uint64(count)):
            later = n + np.uint64(1)
            shore[n, 0], shore[n, 1], water[n] = shore[later, 0], shore[later, 1], water[later]
        for there in ((row - 1, column), (row, column - 1), (row, column + 1), (row + 1, column)):
            if _is_dry(level, there[0], there[1]) and basin[there] == 0:
                basin[there], water[count] = basin[row, column], max(flood, height[there])
                shore[count, 0], shore[count, 1] = there
                count += 1
    for n in range(level.size):
        mask.flat[n] = basin.flat[n] == _ACTIVE and level.flat[n] >= 0.45


@kernel
def region_sums(
    mask: np.ndarray, rms_map: np.ndarray, mnf_map: np.ndarray
) -> tuple[int, float, float, float, float, float, float]:
    """Within `mask`: the pixels; the sum, least and most of RMS; its sums weighted by row and column; MNF's sum.

    Pixels without an RMS are first taken out of `mask`.
    """
    count, total, low, high, by_row, by_column, mnf_hz = 0, 0.0, np.inf, 0.0, 0.0, 0.0, 0.0
    for row in range(mask.shape[0]):
        for column in range(mask.shape[1]):
            mask[row, column] &= 0 < rms_map[row, column] < np.inf
            if mask[row, column]:
                rms = rms_map[row, column]
                count, total, low, high = count + 1, total + rms, min(low, rms), max(high, rms)
                by_row, by_column, mnf_hz = by_row + row * rms, by_column + column * rms, mnf_hz + mnf_map[row, column]
    return count, total, low, high, by_row, by_column, mnf_hz
