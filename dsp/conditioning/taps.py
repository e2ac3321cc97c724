"""Which electrode was tapped with a finger."""

from collections import deque

import numpy as np

STEP_S = 0.1
USUAL_OVER_S = 3.0
FEWEST_STEPS = 8
TAP_TIMES_USUAL = 5.0
TAP_TIMES_OTHERS = 2.5


class TapFinder:
    """A detector of the channel whose swing leaps above its own recent swings, and above the other channels' leaps.

    It compares each channel with itself, so it needs no unit. A tap on the reference moves them all, and is no answer.
    """

    def __init__(self, rate_hz: float) -> None:
        self._step = max(2, round(STEP_S * rate_hz))
        self._waiting: np.ndarray | None = None
        self._swings: deque[np.ndarray] = deque(maxlen=round(USUAL_OVER_S / STEP_S))

    def push(self, samples: np.ndarray) -> list[int]:
        """The columns that were tapped in these samples, in order of time."""
        waiting = samples if self._waiting is None else np.concatenate([self._waiting, samples])
        whole = len(waiting) - len(waiting) % self._step
        self._waiting = waiting[whole:]
        steps = waiting[:whole].astype(float).reshape(-1, self._step, waiting.shape[1])
        found = [self._tapped(swing) for swing in np.nan_to_num(np.ptp(steps, axis=1))]
        return [column for column in found if column is not None]

    def _tapped(self, swing: np.ndarray) -> int | None:
        earlier = np.array(self._swings)
        self._swings.append(swing)
        if len(earlier) < FEWEST_STEPS:
            return None
        usual = np.median(earlier, axis=0)
        if not usual.any():
            return None
        # A dead channel would leap at its first flicker.
        leaps = swing / np.maximum(usual, 0.5 * np.median(usual[usual > 0]))
        column = int(np.argmax(leaps))
        others = np.median(np.delete(leaps, column)) if len(leaps) > 1 else 1.0
        return column if leaps[column] >= max(TAP_TIMES_USUAL, TAP_TIMES_OTHERS * others) else None
