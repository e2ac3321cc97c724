"""A force channel through time."""

import numpy as np

from dsp.history import Rows

STEP_S = 0.05


class ForceTrack:
    """The means of a channel over short steps, which are cut by the sample count. A gap takes no room."""

    def __init__(self, rate_hz: float, start_s: float) -> None:
        self._rate_hz, self._start_s = rate_hz, start_s
        self._length = max(1, round(STEP_S * rate_hz))
        self._points = Rows((2,), np.float64)
        self._waiting, self._next_sample = np.empty(0), 0

    def add(self, values: np.ndarray, first_sample: int) -> None:
        """`first_sample` counts from the start of the stream, lost samples included."""
        waiting = self._waiting if first_sample == self._next_sample else np.empty(0)
        self._next_sample = first_sample + len(values)
        values = np.concatenate([waiting, values])
        whole = len(values) // self._length * self._length
        middles = self._next_sample - len(values) + np.arange(0, whole, self._length) + self._length / 2
        means = values[:whole].reshape(-1, self._length).mean(axis=1)
        self._points.extend(np.column_stack([self._start_s + middles / self._rate_hz, means]))
        self._waiting = values[whole:]

    def at(self, times_s: np.ndarray) -> np.ndarray:
        """The force at those times of the common timeline; NaN where none was recorded."""
        known_s, values = self._points.all.T
        if len(known_s) == 0:
            return np.full(np.shape(times_s), np.nan)
        after = np.searchsorted(known_s, times_s)
        apart_s = np.minimum(*(abs(known_s[np.clip(n, 0, len(known_s) - 1)] - times_s) for n in (after - 1, after)))
        return np.where(apart_s <= 1.5 * self._length / self._rate_hz, np.interp(times_s, known_s, values), np.nan)
