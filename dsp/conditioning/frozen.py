"""Telling dropouts that a device has filled with zeros, or with the last value, from the pauses of a noise gate."""

import numpy as np

from dsp.kernels.compiler import kernel
from dsp.layout import Wiring

FROZEN_S = 0.06
# A coarse converter also stands still at rest, but it gets there through a few small values, and not at a stroke.
_BESIDE_SAMPLES, _LEAST_VALUES_BESIDE = 16, 10
# A gate closes once the signal has fallen to this share of its loudest second, and lets no whole second that quiet by.
_FADED_SHARE, _FADED_S = 0.2, 0.02
_LEAST_CLOSINGS, _CLOSINGS_PER_STROKE = 2, 3
# A closed gate is given noise of this share of the loudest second, so that it is judged as any rest is.
_FILLING_SHARE, _FIRST_FILLING = 1e-4, 1e-6


class Stillness:
    """Finds the channels that stand quite still, and learns which of them do so because of a noise gate.

    A dropout strikes at any level. A gate closes only as the work fades, and the noise of rest never passes it.
    """

    def __init__(self, wiring: Wiring, rate_hz: float, has_gate: bool) -> None:
        self._watched = wiring.raw_emg[wiring.electrode_muscle] & (wiring.columns >= 0)
        self._rate_hz, self._may_have_gate, self._has_gate = rate_hz, self._watched & wiring.alone, has_gate
        self._any_may_have_gate = bool(self._may_have_gate.any())
        self._loudest, self._closings, self._strokes = np.zeros((3, len(wiring.columns)))
        self._quietest = np.full(len(wiring.columns), np.inf)
        self._random = np.random.default_rng(0)
        self.still = np.zeros(len(wiring.columns), bool)  # frozen or flat in the last epoch, whatever the cause

    @property
    def gated(self) -> np.ndarray:
        if not self._any_may_have_gate:
            return self._may_have_gate
        closes = self._closings >= np.maximum(_LEAST_CLOSINGS, _CLOSINGS_PER_STROKE * self._strokes)
        learnt = closes & (self._quietest > _FADED_SHARE * self._loudest)
        return np.asarray(self._may_have_gate & (learnt | self._has_gate))

    def dropouts(self, raw: np.ndarray, skipped: np.ndarray, opening: bool) -> np.ndarray:
        """Take an epoch's raw samples. Give the channels that froze without a gate, of those that are not `skipped`."""
        self.still = frozen_channels(raw, self._rate_hz, self._watched & ~skipped, opening)
        if not self._any_may_have_gate:
            return self.still
        for channel in np.flatnonzero(self.still & self._may_have_gate).tolist():
            self._count_closings(channel, raw[:, channel].astype(np.float64))
        return np.asarray(self.still & ~self.gated)

    def learn(self, rms: np.ndarray, flat: np.ndarray, missing: np.ndarray, opening: bool) -> None:
        """Take what the same epoch showed once it was clean."""
        self.still = self.still | (flat & self._watched & ~missing)
        if not self._any_may_have_gate:
            return
        self._loudest = np.maximum(self._loudest, np.where(missing & ~self.still, 0, rms))
        self._quietest = np.minimum(self._quietest, np.where(missing | self.still | opening, np.inf, rms))

    def fill_gates(self, filtered: np.ndarray) -> None:
        for channel in (self.still & self.gated).nonzero()[0].tolist():
            level = _FILLING_SHARE * self._loudest[channel] or _FIRST_FILLING
            filtered[:, channel] += self._random.normal(0, level, len(filtered))

    def _count_closings(self, channel: int, values: np.ndarray) -> None:
        loudest, before = max(self._loudest[channel], values.std()), max(2, round(_FADED_S * self._rate_hz))
        for start, _ in _still_runs(values, _least_samples(self._rate_hz)):
            if start >= before:
                faded = np.sqrt(np.mean((values[start - before : start] - values[start]) ** 2)) < _FADED_SHARE * loudest
                (self._closings if faded else self._strokes)[channel] += 1


def _least_samples(rate_hz: float) -> int:
    return max(_BESIDE_SAMPLES, round(FROZEN_S * rate_hz))


def _still_runs(values: np.ndarray, least: int) -> np.ndarray:
    """The start and stop of each run of at least so many equal values."""
    edges = np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1, [len(values)]])
    return np.column_stack([edges[:-1], edges[1:]])[np.diff(edges) >= least]


def frozen_channels(raw: np.ndarray, rate_hz: float, watched: np.ndarray, opening: bool) -> np.ndarray:
    """Which `watched` channels of time × channel stand quite still for FROZEN_S, right beside a lively signal.

    A channel that never moves is flat, and one that stands at its extreme is clipping. Neither is frozen.
    Nor is one that waits for its first value in the `opening` epoch, as wireless sensors do.
    """
    frozen, least = np.zeros(len(watched), bool), _least_samples(rate_hz)
    suspect = np.zeros(len(watched), bool)
    # Any such stretch holds four of these rows, which spares nearly all channels the closer look.
    _mark_repeats(raw, least // 4, suspect)
    for channel in (suspect & watched).nonzero()[0].tolist():
        values = raw[:, channel].copy()
        if (moved := values != values[0]).any():
            frozen[channel] = _freezes(values[moved.argmax() :] if opening else values, least)
    return frozen


@kernel
def _mark_repeats(raw: np.ndarray, apart: int, marks: np.ndarray) -> None:
    """Mark the channels that have one value in four successive rows of every so many."""
    for t in range(3 * apart, len(raw), apart):
        a, b, c, d = raw[t], raw[t - apart], raw[t - 2 * apart], raw[t - 3 * apart]
        for n in range(len(marks)):
            marks[n] |= (a[n] == b[n]) & (a[n] == c[n]) & (a[n] == d[n])


def _freezes(values: np.ndarray, least: int) -> bool:
    for start, stop in _still_runs(values, least):
        beside = values[max(0, start - _BESIDE_SAMPLES) : start], values[stop : stop + _BESIDE_SAMPLES]
        inside = values.min() < values[start] < values.max()
        if inside and any(len(np.unique(side)) >= _LEAST_VALUES_BESIDE for side in beside):
            return True
    return False
