"""Finding dropouts that a device has filled with zeros, or with the last value."""

import numpy as np

FROZEN_S = 0.06
# A coarse converter also stands still at rest, but it gets there through a few small values, and not at a stroke.
_BESIDE_SAMPLES, _LEAST_VALUES_BESIDE = 16, 10


def frozen_channels(raw: np.ndarray, rate_hz: float, watched: np.ndarray, opening: bool) -> np.ndarray:
    """Which `watched` channels of time × channel stand quite still for FROZEN_S, right beside a lively signal.

    A channel that never moves is flat, and one that stands at its extreme is clipping. Neither is frozen.
    Nor is one that waits for its first value in the `opening` epoch, as wireless sensors do.
    """
    frozen, least = np.zeros(len(watched), bool), max(_BESIDE_SAMPLES, round(FROZEN_S * rate_hz))
    # Any such stretch holds four of these rows, which spares nearly all channels the closer look.
    few = raw[:: least // 4, : len(watched)]
    same = few[1:] == few[:-1]
    for channel in np.flatnonzero((same[2:] & same[1:-1] & same[:-2]).any(axis=0) & watched):
        values = raw[:, channel].copy()
        if (moved := values != values[0]).any():
            frozen[channel] = _freezes(values[moved.argmax() :] if opening else values, least)
    return frozen


def _freezes(values: np.ndarray, least: int) -> bool:
    edges = np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1, [len(values)]])
    for run in np.flatnonzero(edges[1:] - edges[:-1] >= least):
        start, stop = edges[run : run + 2]
        beside = values[max(0, start - _BESIDE_SAMPLES) : start], values[stop : stop + _BESIDE_SAMPLES]
        inside = values.min() < values[start] < values.max()
        if inside and any(len(np.unique(side)) >= _LEAST_VALUES_BESIDE for side in beside):
            return True
    return False
