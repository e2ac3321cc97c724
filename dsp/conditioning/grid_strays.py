"""Finding grid electrodes with noise that hardly raises their level, but doubles their differentials."""

import numpy as np

from dsp.conditioning.grid_pairs import Pairs
from dsp.conditioning.grids import BESIDE, Grids
from dsp.kernels.compiler import kernel, step

# A sound electrode of a real grid differs from its likest neighbour about as much as the pairs around it do.
STRAY_RATIO = 2.0
# A true hot spot spreads, so its waveform correlates this well with the slope around it.
_SPREAD = 0.25
# On a slope an electrode is a mix of those around it. No mix explains this share of a stray one's difference.
_OWN_SHARE = 0.3
_AROUND_DOWN = [(-1, -1), (0, -1), (-1, 1), (0, 1)]
_RING = [*BESIDE, (-1, -1), (-1, 1), (1, 1), (1, -1)]
_BEYOND = [(-2, 0), (0, 2), (2, 0), (0, -2)]


@step
def _pair_power(power: np.ndarray, sound: np.ndarray, seconds: np.ndarray, axis: int, first: int) -> float:
    """Infinite unless the pair has two sound electrodes."""
    exists = first >= 0 and seconds[axis, first] >= 0 and sound[first] and sound[seconds[axis, first]]
    return float(power[axis, first]) if exists else np.inf


@kernel
def _find_suspects(
    power: np.ndarray, sound: np.ndarray, seconds: np.ndarray, own: np.ndarray, around: np.ndarray, found: np.ndarray
) -> None:
    """For the electrodes whose every pair stands out, fill `found` with their least pair and the least usual one.

    Like is compared with like, since neighbours along the fibres differ otherwise than those across them.
    """
    for one in range(len(sound)):
        compared, standing_out, least_own, least_usual = 0, 0, np.inf, np.inf
        for axis in range(2):
            least, second, count = np.inf, np.inf, 0
            for n in range(4):
                value = _pair_power(power, sound, seconds, axis, around[axis, one, n])
                least, second, count = min(least, value), min(second, max(least, value)), count + (value < np.inf)
            usual = second if count > 2 else least  # the lower median
            for n in range(2):
                value = _pair_power(power, sound, seconds, axis, own[axis, one, n])
                compared += value + usual < np.inf
                standing_out += STRAY_RATIO**2 * usual < value < np.inf
                least_own, least_usual = min(least_own, value), min(least_usual, usual)
        if standing_out == compared >= 2:
            found[0, one], found[1, one] = least_own, least_usual


class StrayJudge:
    """Finds the electrodes that differ from all their neighbours far more than those do from each other."""

    def __init__(self, grids: Grids) -> None:
        self._beside, self._ring, self._beyond = (grids.at(steps) for steps in (BESIDE, _RING, _BEYOND))
        # A pair goes by its axis and its first electrode. An electrode has two on each axis, and four lie around those.
        self._seconds = grids.next
        self._own = np.array([grids.at([(0, 0), (-1, 0)]), grids.at([(0, 0), (0, -1)])])
        self._around = np.array([grids.at(_AROUND_DOWN), grids.at([step[::-1] for step in _AROUND_DOWN])])

    def judge(self, signals: np.ndarray, seen: Pairs, rms: np.ndarray, sound: np.ndarray) -> np.ndarray:
        """Which of the `sound` electrodes stray. `signals` is time × electrode."""
        found = np.zeros((2, len(sound)))
        _find_suspects(seen.power, sound, self._seconds, self._own, self._around, found)
        stray = found[0] > 0
        for one in stray.nonzero()[0]:
            (own, usual), usable = found[:, one], np.append(sound, False)
            near, far = (around[usable[around]] for around in (self._beside[one], self._beyond[one]))
            # Where neighbours share no waveform, as at rest, there is nothing to stray from.
            shared = usual < rms[near].min() ** 2
            ring = self._ring[one][usable[self._ring[one]]]
            alone = shared and _unexplained_power(seen.signals[one], seen.signals[ring]) > _OWN_SHARE * own
            stray[one] = alone and len(far) > 0 and not _spreads(signals, one, near, far)
        return np.asarray(stray)


def _unexplained_power(own: np.ndarray, others: np.ndarray) -> float:
    """What is left of a signal by the best mix of the others."""
    return float(np.mean((own - np.linalg.lstsq(others.T, own)[0] @ others) ** 2))


def _spreads(signals: np.ndarray, one: int, near: np.ndarray, far: np.ndarray) -> bool:
    beside = signals[:, near].mean(axis=1, dtype=np.float64)
    peak, slope = signals[:, one] - beside, beside - signals[:, far].mean(axis=1)
    return bool(np.sum(peak * slope) > _SPREAD * np.sqrt(np.sum(peak**2) * np.sum(slope**2)))
