"""Finding a grid's weak and bridged electrodes. Both carry true EMG, so only their neighbours give them away."""

import numpy as np

from dsp.conditioning.grid_pairs import Pairs
from dsp.conditioning.grids import BESIDE, Grids
from dsp.kernels.compiler import kernel, step

# Tissue does not let one waveform fall to this share from one electrode to the next, all around a patch.
WEAK_RATIO = 0.65
_SAME_WAVEFORM = 0.8
_MOST_WEAK_SHARE = 1 / 3
# A wide part of a grid may lie over another muscle, so it has to be weaker still.
_WIDE_SHARE, _WIDE_WEAK_RATIO = 0.15, 0.5
# On the flank of a hot spot each step down keeps at least this share of the ratio of the step before.
_FLANK_RATIO = 0.68
# Over an innervation zone a differential keeps about a third of its neighbours' level.
BRIDGED_RATIO = 0.12


@step
def _root(patch: np.ndarray, electrode: int) -> int:
    while patch[electrode] != electrode:
        electrode = patch[electrode]
    return electrode


@kernel
def _sunken_patches(
    one: np.ndarray, other: np.ndarray, pairs: np.ndarray, rms: np.ndarray, patch: np.ndarray, sunken: np.ndarray
) -> None:
    """Join the `pairs` that have no sharp step between them. Each electrode begins as its own `patch`.

    Mark the patches to which steps lead down, and from which none leads further down.
    """
    for n in range(len(pairs)):
        if pairs[n] and not min(rms[one[n]], rms[other[n]]) < np.float32(WEAK_RATIO) * max(rms[one[n]], rms[other[n]]):
            first, second = _root(patch, one[n]), _root(patch, other[n])
            patch[max(first, second)] = min(first, second)
    for electrode in range(len(patch)):
        patch[electrode] = _root(patch, electrode)
    for is_lower in (True, False):
        for n in range(len(pairs)):
            low, high = (one[n], other[n]) if rms[one[n]] < rms[other[n]] else (other[n], one[n])
            if pairs[n] and rms[low] < np.float32(WEAK_RATIO) * rms[high]:
                sunken[patch[low if is_lower else high]] = is_lower


@kernel
def _may_be_bridged(power: np.ndarray, pairs: np.ndarray, edges: np.ndarray, doubtful: np.ndarray) -> None:
    """Mark the grids in which one of the `pairs` differs far less than half of them do. Only those need a look."""
    for grid in range(len(doubtful)):
        least, count, far_above = np.inf, 0, 0
        for n in range(edges[grid], edges[grid + 1]):
            if pairs[n]:
                least, count = min(least, power[n]), count + 1
        for n in range(edges[grid], edges[grid + 1]):
            far_above += pairs[n] and least <= np.float32(BRIDGED_RATIO**2) * power[n]
        doubtful[grid] = 0 < count <= 2 * far_above


class ContactJudge:
    """Finds the grids' weak and bridged electrodes, from the pairs that lie side by side or end to end."""

    def __init__(self, grids: Grids) -> None:
        self._grids, self._beside = grids, grids.at(BESIDE)
        self._one, self._axis = np.argwhere(grids.next.T >= 0).T.copy()
        self._other = grids.next[self._axis, self._one]
        self._in_power = np.ravel_multi_index((self._axis, self._one), grids.next.shape)
        self._edges = np.searchsorted(grids.number[self._one], np.arange(len(grids.parts) + 1))  # of each grid's pairs

    def judge(self, seen: Pairs, rms: np.ndarray, sound: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of the `sound` electrodes are weak, and which bridged."""
        pairs = sound[self._one] & sound[self._other]
        return self._weak(seen.signals, rms, sound, pairs), self._bridged(seen.power.take(self._in_power), pairs)

    def _weak(self, signals: np.ndarray, rms: np.ndarray, sound: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """The patches that lie a sharp step under all the electrodes around them, and yet share their waveform."""
        weak, sunken, patch = np.zeros(len(rms), bool), np.zeros(len(rms), bool), np.arange(len(rms))
        _sunken_patches(self._one, self._other, pairs, rms, patch, sunken)
        if not np.count_nonzero(sunken):
            return weak
        first_is_lower = rms[self._one] < rms[self._other]
        low, high = np.where(first_is_lower, [self._one, self._other], [self._other, self._one])
        steps = pairs & (rms[low] < WEAK_RATIO * rms[high])
        low, high = low[steps], high[steps]
        for number in np.flatnonzero(sunken):
            inside, rim = patch == number, patch[low] == number
            grid = self._grids.parts[self._grids.number[number]]
            size, levels = np.count_nonzero(inside), rms[grid][sound[grid]]
            # What lies between hot spots is lower than they are, but not lower than the grid.
            if size > _MOST_WEAK_SHARE * len(levels) or rms[inside].mean() > WEAK_RATIO * np.median(levels):
                continue
            if inside[grid].mean() > _WIDE_SHARE and np.median(rms[low[rim]] / rms[high[rim]]) > _WIDE_WEAK_RATIO:
                continue
            # The foot of a steep slope lies under electrodes that are themselves a step down.
            if np.isin(high[rim], low).mean() >= 0.5 or self._goes_on_sloping(low[rim], high[rim], rms):
                continue
            own, around = signals[low[rim]].astype(np.float64), signals[high[rim]].astype(np.float64)
            spread = np.linalg.norm(own, axis=1) * np.linalg.norm(around, axis=1)
            if np.percentile((own * around).sum(axis=1) / np.maximum(spread, 1e-300), 25) > _SAME_WAVEFORM:
                weak |= inside
        return weak

    def _goes_on_sloping(self, low: np.ndarray, high: np.ndarray, rms: np.ndarray) -> bool:
        """Whether the steps from `high` down to `low` are hardly steeper than those that lead down to `high`."""
        behind = self._beside[high, (self._beside[low] == high[:, None]).argmax(axis=1)]
        before = rms[high] / np.maximum(rms[np.where(behind >= 0, behind, high)], rms[high])
        return bool(np.median(rms[low] / rms[high] / before) > _FLANK_RATIO)

    def _bridged(self, power: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """The pairs that differ far less than their grid's usual pair, and than the parallel pairs on both axes.

        An innervation zone makes a whole row of pairs alike, so those beside each other do not stand out.
        """
        bridged, doubtful = np.zeros(len(self._beside), bool), np.empty(len(self._grids.parts), bool)
        _may_be_bridged(power, pairs, self._edges, doubtful)
        for grid in doubtful.nonzero()[0].tolist():
            own = self._edges[grid] + np.flatnonzero(pairs[self._edges[grid] : self._edges[grid + 1]])
            one, other, axis, differs = self._one[own], self._other[own], self._axis[own], power[own]
            # The last column stands for what is off the grid.
            by_electrode = np.zeros((2, len(bridged) + 1))
            by_electrode[axis, one] = differs
            above, right, below, left = by_electrode[axis, self._beside[one].T]
            parallel = np.minimum(np.maximum(above, below), np.maximum(left, right))
            joined = differs < BRIDGED_RATIO**2 * np.minimum(parallel, np.sort(differs)[len(own) // 2])
            bridged[one[joined]] = bridged[other[joined]] = True
        return bridged
