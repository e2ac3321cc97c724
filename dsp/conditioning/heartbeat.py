"""Subtracting the heartbeat from one muscle's electrodes."""

import numpy as np
from scipy import signal

_HALF_BEAT_S = 0.09
_SHORTEST_INTERVAL_S = 0.35
_BEATS_BEFORE_USE = 3
_MEMORY_BEATS = 20


class HeartbeatCanceller:
    """Learns the mean beat on each electrode, and subtracts it wherever that shape comes again.

    Nothing is subtracted until peaks of one shape have recurred, so a signal without a heartbeat is left alone.
    """

    def __init__(self, rate_hz: float) -> None:
        self._half = round(_HALF_BEAT_S * rate_hz)
        self._interval = round(_SHORTEST_INTERVAL_S * rate_hz)
        self._low_pass = signal.butter(2, 35, fs=rate_hz, output="sos")
        self._beat: np.ndarray | None = None
        self._shape = np.zeros(2 * self._half)
        self._beats = 0
        self._owed: np.ndarray | None = None

    def subtract(self, electrodes: np.ndarray) -> None:
        """Clean one epoch, time × electrode, in place."""
        count, half = len(electrodes), self._half
        if count < 2 * half:
            return
        if self._owed is not None:
            electrodes[: len(self._owed)] -= self._owed
            self._owed = None
        slow = signal.sosfiltfilt(self._low_pass, electrodes.mean(axis=1))
        framed = np.pad(slow, half)
        known = self._beats >= _BEATS_BEFORE_USE
        score = signal.correlate(framed, self._shape, "valid")[:count] if self._beats else np.abs(slow)
        least = 0.5 * self._shape @ self._shape if self._beats else 5 * np.median(score)
        peaks = signal.find_peaks(np.pad(score, 1), least, distance=self._interval)[0] - 1
        matched = False
        for peak in peaks:
            start, stop = max(0, peak - half), min(count, peak + half)
            part = slice(start - peak + half, stop - peak + half)
            piece, shape = slow[start:stop], self._shape[part]
            if self._beats and piece @ shape < 0.75 * np.linalg.norm(piece) * np.linalg.norm(shape):
                continue
            matched, before = True, self._beat
            if stop - start == 2 * half and np.abs(piece).max() > 4 * np.median(np.abs(slow)):
                self._learn(electrodes[start:stop], piece)
            if known and before is not None:
                electrodes[start:stop] -= before[part]
                self._owed = before[part.stop :] if part.stop < 2 * half else None
        if not matched:
            # A second without the shape counts against it: a heart does not pause.
            self._beats = self._beats // 2

    def _learn(self, beat: np.ndarray, shape: np.ndarray) -> None:
        self._beats = min(self._beats + 1, _MEMORY_BEATS)
        tapered = beat * signal.windows.tukey(len(beat), 0.3)[:, None].astype(np.float32)
        self._beat = tapered if self._beat is None else self._beat + (tapered - self._beat) / self._beats
        self._shape = self._shape + (shape - self._shape) / self._beats
