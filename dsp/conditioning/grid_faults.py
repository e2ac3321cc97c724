"""Telling a grid's noisy and dead electrodes from its hot spots, alone or in patches, rows and columns.

Electrodes of like level that touch form a group. The largest group that looks like EMG is trusted, and every other
electrode is compared with the trusted ones nearest to it. So bad neighbours cannot vouch for each other.
"""

from functools import lru_cache

import numpy as np

from dsp.conditioning.grids import Grids
from dsp.kernels.compiler import kernel
from dsp.kernels.medians import median

NOISY_RATIO = 2.5
# An electrode whose spectrum is like the grid's EMG gets more room.
ALIKE_NOISY_RATIO = 4.0
FLAT_RATIO = 0.15
# Where nothing else tells noise from a hot spot, no muscle makes one or two electrodes so much louder than the next.
IMPOSSIBLE_RATIO = 6.0
# Against filtered white noise, the steps of surface EMG between samples stay under this share of their size.
_WHITE_FROM = 0.8
_LEAST_TRUSTED_SHARE = 0.15
_NEAREST = 8


@kernel
def _find_groups(
    rms: np.ndarray,
    step_rms: np.ndarray,
    usable: np.ndarray,
    neighbours: np.ndarray,
    grid: np.ndarray,
    group: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Count each grid's groups of usable electrodes that are joined by neighbours of like level.

    `group` gets each electrode's number within its `grid`, and -1 for the others.
    """
    waiting = np.empty(len(rms), np.int64)
    for n in range(len(group)):
        group[n] = -1
    for seed in range(len(rms)):
        if group[seed] >= 0 or not usable[seed]:
            continue
        group[seed], waiting[0], count = counts[grid[seed]], seed, 1
        counts[grid[seed]] += 1
        while count:
            count -= 1
            one = waiting[count]
            for place in range(neighbours.shape[1]):
                other = neighbours[one, place]
                if other < 0 or group[other] >= 0 or not usable[other]:
                    continue
                alike = max(rms[one], rms[other]) <= NOISY_RATIO * min(rms[one], rms[other])
                if alike and max(step_rms[one], step_rms[other]) <= NOISY_RATIO * min(step_rms[one], step_rms[other]):
                    group[other], waiting[count] = group[seed], other
                    count += 1


@kernel
def _products(signals: np.ndarray, one: int, near: np.ndarray, far: np.ndarray) -> np.ndarray:
    """The sums of products of three signals: an electrode's, the mean of those `near` it, and that of those `far`."""
    sums, row = np.zeros((3, 3)), np.empty(3)
    for t in range(0, len(signals), 1 + len(signals) // 1024):
        row[0], row[1], row[2] = signals[t, one], 0.0, 0.0
        for other in near:
            row[1] += signals[t, other] / len(near)
        for other in far:
            row[2] += signals[t, other] / len(far)
        for a in range(3):
            for b in range(3):
                sums[a, b] += row[a] * row[b]
    return sums


def _correlation(products: np.ndarray, first: list[int], second: list[int]) -> float:
    """Of two weighted sums of the three signals."""
    spread = np.sqrt((first @ products @ first) * (second @ products @ second))
    return float(first @ products @ second / spread) if spread > 0 else 0.0


@lru_cache(maxsize=16)
def _distances(shape: tuple[int, ...]) -> np.ndarray:
    places = np.argwhere(np.ones(shape, bool))
    return np.sqrt(sum(np.subtract.outer(along, along) ** 2 for along in places.T))


# A fault mostly lasts, so the same electrodes are asked about second after second.
@lru_cache(maxsize=1024)
def _witnesses(shape: tuple[int, ...], one: int, trusted: bytes) -> tuple[np.ndarray, np.ndarray]:
    """The trusted electrodes nearest to `one`, and those nearest to them."""
    distances = _distances(shape)
    by_distance = np.argsort(distances[one], kind="stable")
    others = by_distance[np.frombuffer(trusted, bool)[by_distance]]
    near = others[:_NEAREST]
    near = near[distances[one, near] < distances[one, near[0]] + 0.5]
    beyond = others[len(near) :]
    return near, beyond[np.argsort(distances[near][:, beyond].min(axis=0), kind="stable")[: 3 * len(near)]]


class GridJudge:
    """Finds the grids' noisy and dead electrodes. `white_step` is the steps' size in white noise of RMS 1."""

    def __init__(self, grids: Grids, neighbours: np.ndarray, white_step: float) -> None:
        self._grids, self._neighbours, self._white_step = grids, neighbours, white_step

    def judge(
        self, signals: np.ndarray, rms: np.ndarray, step_rms: np.ndarray, usable: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Which of the `usable` electrodes are noisy, and which dead. They must all lie on the grids."""
        noisy, dead, group = np.zeros(len(rms), bool), np.zeros(len(rms), bool), np.empty(len(rms), np.int64)
        counts = np.zeros(len(self._grids.parts), np.int64)
        _find_groups(rms, step_rms, usable, self._neighbours, self._grids.number, group, counts)
        for grid in (counts > 1).nonzero()[0].tolist():
            part = self._grids.parts[grid]
            noisy[part], dead[part] = self._judge_groups(grid, signals, rms[part], step_rms[part], group[part])
        return noisy, dead

    def _judge_groups(
        self, grid: int, signals: np.ndarray, rms: np.ndarray, step_rms: np.ndarray, group: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The last three arrays are of this grid alone."""
        first, shape = self._grids.parts[grid].start, self._grids.shapes[grid]
        noisy, dead, usable = np.zeros(len(rms), bool), np.zeros(len(rms), bool), group >= 0
        whiteness = step_rms / np.maximum(rms, 1e-30) / self._white_step
        trusted = group == self._trusted_group(group[usable], whiteness[usable])
        usual_rms, usual_step, usual_whiteness = median(np.array([rms, step_rms, whiteness])[:, trusted])
        suspects = (usable & ~trusted).nonzero()[0]
        if len(suspects) > 1:
            suspects = suspects[np.argsort(_distances(shape)[suspects][:, trusted].min(axis=1), kind="stable")]
        for one in suspects.tolist():
            near, far = _witnesses(shape, one, trusted.tobytes())
            # The second from either end, so that the slope of a true patch does not mislead.
            spare, levels, steps = int(len(near) >= 3), np.sort(rms[near]), np.sort(step_rms[near])
            excess = max(
                rms[one] / max(levels[-1 - spare], usual_rms), step_rms[one] / max(steps[-1 - spare], usual_step)
            )
            white = whiteness[one] > _WHITE_FROM
            alike = not white and 0.8 < whiteness[one] / usual_whiteness < 1.25
            if rms[one] < min(FLAT_RATIO * levels[spare], usual_rms / NOISY_RATIO):
                dead[one] = True
            elif excess > (ALIKE_NOISY_RATIO if alike else NOISY_RATIO):
                lone_spike = excess > IMPOSSIBLE_RATIO and (group == group[one]).sum() <= 2
                noisy[one] = (white and usual_whiteness < 0.7 * whiteness[one]) or _is_foreign(
                    _products(signals, first + one, first + near, first + far), white or lone_spike
                )
            trusted[one] = not (noisy[one] or dead[one])
        return noisy, dead

    def _trusted_group(self, group: np.ndarray, whiteness: np.ndarray) -> int:
        """The largest group, unless a fair-sized one is much less like white noise."""
        sizes = np.bincount(group)
        white = np.bincount(group, whiteness) / sizes
        largest = sizes.argmax()
        if not white[largest] > 0.6:
            return int(largest)
        rivals = (sizes >= max(3, _LEAST_TRUSTED_SHARE * len(group))) & (white < 0.7 * white[largest])
        return int(np.where(rivals, sizes, 0).argmax() if rivals.any() else largest)


def _is_foreign(products: np.ndarray, doubtful: bool) -> bool:
    """Whether a loud electrode's signal comes from elsewhere than the muscle. `doubtful` decides if nothing else does.

    Tissue spreads a true hot spot to the electrodes around it, so they share its waveform. Noise stays where it is.
    """
    shared = _correlation(products, [1, 0, 0], [0, 1, 0])
    # Noise added to a sound electrode leaves it this much likeness to its neighbours.
    by_own_emg = np.sqrt(products[1, 1] / products[0, 0])
    if shared > min(0.75, 1.1 * by_own_emg + 0.25) or _correlation(products, [1, -1, 0], [0, 1, -1]) > 0.25:
        return False
    return doubtful or _correlation(products, [0, 1, 0], [0, 0, 1]) > 0.5
