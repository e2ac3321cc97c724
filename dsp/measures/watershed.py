"""The steps that find a map's region of activity in each second, compiled so that no frame waits for them."""

import heapq

import numpy as np

from dsp.kernels.compiler import kernel

_BACKGROUND, _ACTIVE = 1, 2


@kernel
def smooth(values: np.ndarray) -> np.ndarray:
    """Each pixel gives a tenth to the next on either side, down and across. The border is repeated."""
    rows, columns = values.shape
    out = np.zeros((rows, columns))
    for row in range(rows):
        for column in range(columns):
            for down in range(-1, 2):
                for across in range(-1, 2):
                    value = values[min(max(row + down, 0), rows - 1), min(max(column + across, 0), columns - 1)]
                    out[row, column] += value * (0.1 if down else 0.8) * (0.1 if across else 0.8)
    return out


@kernel
def _steepness(level: np.ndarray) -> np.ndarray:
    rows, columns = level.shape
    out = np.empty((rows, columns))
    for row in range(rows):
        for column in range(columns):
            down = level[min(row + 1, rows - 1), column] - level[max(row - 1, 0), column]
            across = level[row, min(column + 1, columns - 1)] - level[row, max(column - 1, 0)]
            out[row, column] = np.hypot(down, across)
    return out


@kernel
def watershed(level: np.ndarray) -> np.ndarray:
    """Flood the smoothed gradient from the peaks and the background, then keep what passes the threshold.

    `level` runs from 0 to 1. The lowest wet pixel floods its dry neighbours first, and the oldest of equals.
    """
    rows, columns = level.shape
    height, basin = smooth(_steepness(level)), np.zeros((rows, columns), np.int8)
    shore = [(0.0, 0, 0, 0) for _ in range(0)]
    for row in range(rows):
        for column in range(columns):
            if level[row, column] >= 0.6 or level[row, column] <= 0.35:
                basin[row, column] = _ACTIVE if level[row, column] >= 0.6 else _BACKGROUND
                shore.append((height[row, column], 0, row, column))
    heapq.heapify(shore)
    age = 0
    while shore:
        water, _, row, column = heapq.heappop(shore)
        for there in ((row - 1, column), (row, column - 1), (row, column + 1), (row + 1, column)):
            if 0 <= there[0] < rows and 0 <= there[1] < columns and basin[there] == 0:
                basin[there], age = basin[row, column], age + 1
                heapq.heappush(shore, (max(water, height[there]), age, there[0], there[1]))
    for row in range(rows):
        for column in range(columns):
            if level[row, column] < 0.45:
                basin[row, column] = _BACKGROUND
    return basin == _ACTIVE


@kernel
def region_sums(
    mask: np.ndarray, rms_map: np.ndarray, mnf_map: np.ndarray
) -> tuple[int, float, float, float, float, float, float]:
    """Within `mask`: the pixels; the sum, least and most of RMS; its sums weighted by row and column; MNF's sum."""
    count, total, low, high, by_row, by_column, mnf_hz = 0, 0.0, np.inf, 0.0, 0.0, 0.0, 0.0
    for row in range(mask.shape[0]):
        for column in range(mask.shape[1]):
            if mask[row, column]:
                rms = rms_map[row, column]
                count, total, low, high = count + 1, total + rms, min(low, rms), max(high, rms)
                by_row, by_column, mnf_hz = by_row + row * rms, by_column + column * rms, mnf_hz + mnf_map[row, column]
    return count, total, low, high, by_row, by_column, mnf_hz
