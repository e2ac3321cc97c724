"""Finding a heartbeat: spikes of one shape and one size, at a pulse's steady pace."""

import numpy as np
from scipy import signal

SHORTEST_INTERVAL_S, LONGEST_INTERVAL_S = 0.35, 1.5
FEWEST_BEATS = 4
# Half the length of the QRS complex, once filtered.
QRS_REACH_S = 0.06
# Steady EMG peaks at about four times its median size.
_LEAST_CREST = 5.5
# Rhythmic bursts of EMG, lined up at their peaks, agree less than this.
_LEAST_LIKENESS = 0.65


def slow_band(rate_hz: float) -> np.ndarray:
    """A low-pass that keeps the band in which a heartbeat stands furthest above the EMG."""
    return np.asarray(signal.butter(2, 18, fs=rate_hz, output="sos"))


def has_spikes(slow: np.ndarray) -> np.ndarray:
    """Which columns stand out in every third of their length. This spares most muscles the search."""
    size = np.abs(slow[: len(slow) // 3 * 3])
    return np.asarray(size.reshape(3, -1, size.shape[1]).max(axis=1).min(axis=0) > _LEAST_CREST * np.median(size, 0))


def find_beats(samples: np.ndarray, slow: np.ndarray, rate_hz: float) -> np.ndarray | None:
    """Where the beats are in some seconds of one signal, given with its slow band; None if it shows no heartbeat."""
    reach = round(QRS_REACH_S * rate_hz)
    upright = slow * np.sign(np.sum(slow * slow * slow))
    least = 0.5 * min(part.max() for part in np.array_split(upright, 3))
    beats = signal.find_peaks(upright, least, distance=round(SHORTEST_INTERVAL_S * rate_hz))[0]
    beats = beats[(beats >= reach) & (beats < len(slow) - reach)]
    if len(beats) < FEWEST_BEATS:
        return None
    intervals_s, heights = np.diff(beats) / rate_hz, upright[beats]
    usual_s = np.median(intervals_s)
    steady = np.mean(np.abs(intervals_s / usual_s - 1) < 0.2) >= 0.75 and usual_s <= LONGEST_INTERVAL_S
    if not steady or heights.max() > 2 * heights.min():
        return None
    # In a stimulated train or a motor unit's firing, as many spikes again lie between those that were picked.
    if len(signal.find_peaks(upright, 0.7 * heights.min(), distance=reach // 2)[0]) > 2 * len(beats):
        return None
    shapes = samples[beats[:, None] + np.arange(-reach, reach)]
    others = shapes.sum(axis=0) - shapes
    likeness = (shapes * others).sum(axis=1) / (np.linalg.norm(shapes, axis=1) * np.linalg.norm(others, axis=1))
    return beats if np.median(likeness) >= _LEAST_LIKENESS else None
