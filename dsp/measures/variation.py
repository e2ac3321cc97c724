"""How a load is spread over time: sustained activity, and exposure variation analysis (EVA).

Both take a load in equal steps, in % of a reference, with NaN where it is unknown.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import convolve1d

# Østensvik et al. 2009 count the episodes that are longer than this.
LONG_EPISODE_S = 480
# Hanvold et al. 2013: the least share of sustained activity, in % of the time, in each class.
SUSTAINED_CLASSES = {"low": 0, "moderate": 30, "high": 50}
# A knock or a lost second is no rest, so an episode goes on across an unknown stretch of up to this length.
BRIDGED_S = 5


@dataclass(frozen=True)
class Sustained:
    """Unbroken activity above `above_percent`, in episodes longer than `episode_s`.

    `undecided_percent` of the time lies in shorter episodes that missing signal cut off, which may have been longer.
    `level` is Hanvold's class, or None where that doubt spans two classes.
    """

    percent: float
    undecided_percent: float
    level: str | None
    episodes: int
    episodes_over_8_min: int
    longest_s: float
    above_percent: float
    window_s: float
    episode_s: float


@dataclass(frozen=True)
class Variation:
    """`percent[i, j]` of the time was spent in load class i, in unbroken stays of duration class j.

    The edges lie between the classes, so there is one class more than there are edges.
    """

    percent: np.ndarray
    level_edges_percent: tuple[float, ...]
    duration_edges_s: tuple[float, ...]


def runs_of(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first index and the length of each run of equal values."""
    starts = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))[: len(values)]
    return starts, np.diff(starts, append=len(values))


def moving_rms(values: np.ndarray, steps: int) -> np.ndarray:
    """The RMS of the known values in a window around each known value."""
    known, window = np.isfinite(values), np.ones(max(steps, 1))
    squares = convolve1d(np.where(known, values, 0.0) ** 2, window, mode="constant")
    counts = convolve1d(known.astype(float), window, mode="constant")
    return np.sqrt(squares / np.where(known, counts, np.nan))


def sustained_activity(
    load: np.ndarray, step_s: float, above_percent: float, window_s: float, episode_s: float
) -> Sustained:
    """`load` must have been through `moving_rms` over `window_s`, and must hold some known value."""
    known = np.isfinite(load)
    starts, lengths = runs_of(known)
    missing = np.repeat(~known[starts] & (lengths * step_s > BRIDGED_S + step_s / 2), lengths)
    active = ~missing & ~(load <= above_percent)
    starts, lengths = (one[active[runs_of(active)[0]]] for one in runs_of(active))
    known_before = np.concatenate([[0], np.cumsum(known)])
    episodes_s = (known_before[starts + lengths] - known_before[starts]) * step_s
    is_long = episodes_s > episode_s + step_s / 2
    # What comes before the first known value or after the last is outside the recording, and cuts nothing.
    inside = missing & (known_before[:-1] > 0) & (known_before[:-1] < known_before[-1])
    beside = np.pad(inside, 1)
    is_cut = beside[starts] | beside[starts + lengths + 1]
    percent, undecided = (
        float(100 * episodes_s[chosen].sum() / (known.sum() * step_s)) for chosen in (is_long, is_cut & ~is_long)
    )
    return Sustained(
        percent,
        undecided,
        _class_of(percent) if _class_of(percent) == _class_of(percent + undecided) else None,
        int(is_long.sum()),
        int((episodes_s > LONG_EPISODE_S + step_s / 2).sum()),
        float(episodes_s.max(initial=0)),
        above_percent,
        window_s,
        episode_s,
    )


def _class_of(percent: float) -> str:
    return [name for name, least in SUSTAINED_CLASSES.items() if percent >= least][-1]


def exposure_variation(
    load: np.ndarray, step_s: float, level_edges: Sequence[float], duration_edges_s: Sequence[float]
) -> Variation:
    """After Mathiassen and Winkel 1991. A value on an edge belongs to the class below it. A gap ends a stay."""
    levels = np.where(np.isfinite(load), np.searchsorted(level_edges, load), -1)
    starts, lengths = runs_of(levels)
    known = levels[starts] >= 0
    durations = np.searchsorted(duration_edges_s, (lengths[known] - 0.1) * step_s)
    steps = np.zeros((len(level_edges) + 1, len(duration_edges_s) + 1))
    np.add.at(steps, (levels[starts][known], durations), lengths[known])
    return Variation(100 * steps / steps.sum(), tuple(level_edges), tuple(duration_edges_s))
