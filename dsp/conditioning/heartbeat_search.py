"""Finding a heartbeat: spikes of one shape and one size, at a pulse's steady pace."""

import statistics

import numpy as np
from scipy import signal

from dsp.kernels.compiler import kernel
from dsp.kernels.medians import median

SHORTEST_INTERVAL_S, LONGEST_INTERVAL_S = 0.35, 1.5
FEWEST_BEATS = 4
# Half the length of the QRS complex, once filtered.
QRS_REACH_S = 0.06
# Steady EMG peaks at about four times its median size.
_LEAST_CREST = 5.5
# Rhythmic bursts of EMG, lined up at their peaks, agree less than this.
_LEAST_LIKENESS = 0.65


def slow_band(rate_hz: float) -> np.ndarray:
    """The one section of a low-pass that keeps the band in which a heartbeat stands furthest above the EMG."""
    return np.asarray(signal.butter(2, 18, fs=rate_hz, output="sos")[0])


@kernel
def fill_signals(
    electrodes: np.ndarray, columns: np.ndarray, section: np.ndarray, state: np.ndarray, signals: np.ndarray
) -> None:
    """Fill muscle × (signal, slow band) × time from each muscle's column. With a column of -1, its signal is there.

    What is not finite becomes 0.
    """
    b0, b1, b2, a1, a2 = section[0], section[1], section[2], section[4], section[5]
    # A stretch of rows serves every muscle while it is in the cache.
    for top in range(0, len(electrodes), 64):
        for muscle in range(len(signals)):
            first, second = state[muscle, 0], state[muscle, 1]
            for t in range(top, min(top + 64, len(electrodes))):
                value = electrodes[t, columns[muscle]] if columns[muscle] >= 0 else signals[muscle, 0, t]
                value = value if np.isfinite(value) else 0.0
                slow = b0 * value + first
                first, second = b1 * value + second - a1 * slow, b2 * value - a2 * slow
                signals[muscle, 0, t], signals[muscle, 1, t] = value, slow
            state[muscle, 0], state[muscle, 1] = first, second


def has_spikes(slow: np.ndarray) -> np.ndarray:
    """Which rows stand out in every third of their length. This spares most muscles the search."""
    size = np.abs(slow[:, : slow.shape[1] // 3 * 3])
    return np.asarray(size.reshape(len(size), 3, -1).max(axis=2).min(axis=1) > _LEAST_CREST * median(size))


@kernel
def _turn_upright(slow: np.ndarray, upright: np.ndarray) -> float:
    """Fill `upright` with the signal, turned so that spikes point up. Give the height that all its thirds reach."""
    cubes = 0.0
    for t in range(len(slow)):
        cubes += slow[t] * slow[t] * slow[t]
    sign, least = 1.0 if cubes > 0 else -1.0, np.inf
    for third in range(3):
        highest = -np.inf
        for t in range(third * len(slow) // 3, (third + 1) * len(slow) // 3):
            upright[t] = sign * slow[t]
            highest = max(highest, upright[t])
        least = min(least, highest)
    return least


@kernel
def _tallest_peaks(values: np.ndarray, least: float, distance: int, reach: int) -> np.ndarray:
    """The peaks that SciPy's `find_peaks` gives for this height and distance, but none within `reach` of an end."""
    places, count = np.zeros(len(values) // 2, np.int64), 0
    for t in range(1, len(values) - 1):
        if values[t] >= least and values[t - 1] < values[t] >= values[t + 1]:
            places[count] = t
            count += 1
    waiting, kept = np.ones(count, np.bool_), np.zeros(count, np.bool_)
    while True:
        tallest = -1
        for n in range(count):
            if waiting[n] and (tallest < 0 or values[places[n]] > values[places[tallest]]):
                tallest = n
        if tallest < 0:
            return places[:count][kept]
        kept[tallest] = reach <= places[tallest] < len(values) - reach
        for n in range(count):
            waiting[n] &= abs(places[n] - places[tallest]) >= distance


def _are_steady(intervals_s: list[float]) -> bool:
    usual_s = statistics.median(intervals_s)
    usual = sum(abs(interval_s / usual_s - 1) < 0.2 for interval_s in intervals_s)
    return usual >= 0.75 * len(intervals_s) and usual_s <= LONGEST_INTERVAL_S


def steady_spikes(slow: np.ndarray, rate_hz: float) -> np.ndarray | None:
    """Where some seconds of a slow band have spikes of one size, at a pulse's pace; None if they have none."""
    reach = round(QRS_REACH_S * rate_hz)
    upright = np.empty_like(slow)
    least = 0.5 * _turn_upright(slow, upright)
    beats = _tallest_peaks(upright, least, round(SHORTEST_INTERVAL_S * rate_hz), reach)
    if len(beats) < FEWEST_BEATS or not _are_steady(((beats[1:] - beats[:-1]) / rate_hz).tolist()):
        return None
    heights = upright[beats]
    if heights.max() > 2 * heights.min():
        return None
    # In a stimulated train or a motor unit's firing, as many spikes again lie between those that were picked.
    if len(signal.find_peaks(upright, 0.7 * heights.min(), distance=reach // 2)[0]) > 2 * len(beats):
        return None
    return beats


def are_alike(samples: np.ndarray, beats: np.ndarray, rate_hz: float) -> bool:
    """Whether the signal has one shape at all the spikes of its slow band."""
    reach = round(QRS_REACH_S * rate_hz)
    shapes = samples[beats[:, None] + np.arange(-reach, reach)]
    others = shapes.sum(axis=0) - shapes
    likeness = (shapes * others).sum(axis=1) / (np.linalg.norm(shapes, axis=1) * np.linalg.norm(others, axis=1))
    return bool(np.median(likeness) >= _LEAST_LIKENESS)
