"""Finding grid electrodes with noise that hardly raises their level, but doubles their differentials."""

import numpy as np

# A sound electrode of a real grid differs from its likest neighbour about as much as the pairs around it do.
STRAY_RATIO = 2.0
# A true hot spot spreads, so its waveform correlates this well with the slope around it.
_SPREAD = 0.25
# On a slope an electrode is a mix of those around it. No mix explains this share of a stray one's difference.
_OWN_SHARE = 0.3
_SAMPLES = 128
_BESIDE = [(-1, 0), (0, 1), (1, 0), (0, -1)]
_AROUND_DOWN = [(-1, -1), (0, -1), (-1, 1), (0, 1)]
_RING = [*_BESIDE, (-1, -1), (-1, 1), (1, 1), (1, -1)]
_BEYOND = [(-2, 0), (0, 2), (2, 0), (0, -2)]


def _at(shape: tuple[int, ...], steps: list[tuple[int, int]]) -> np.ndarray:
    """Electrode × step: the number of the electrode that lies there, or -1 off the grid."""
    numbers = np.pad(np.arange(shape[0] * shape[1]).reshape(shape), 2, constant_values=-1)
    return np.column_stack([np.roll(numbers, (-down, -across), (0, 1))[2:-2, 2:-2].ravel() for down, across in steps])


class StrayJudge:
    """Finds the electrodes that differ from all their neighbours far more than those do from each other."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._beside, self._ring, self._beyond = (_at(shape, steps) for steps in (_BESIDE, _RING, _BEYOND))
        # A pair goes by its axis and its first electrode. An electrode has two on each axis, and four lie around those.
        self._seconds = _at(shape, [(1, 0), (0, 1)]).T
        self._own = np.array([_at(shape, [(0, 0), (-1, 0)]), _at(shape, [(0, 0), (0, -1)])])
        self._around = np.array([_at(shape, _AROUND_DOWN), _at(shape, [step[::-1] for step in _AROUND_DOWN])])

    def judge(self, signals: np.ndarray, rms: np.ndarray, sound: np.ndarray) -> np.ndarray:
        """Which of the `sound` electrodes stray. `signals` is time × electrode."""
        few, usable = np.ascontiguousarray(signals[:: max(1, len(signals) // _SAMPLES)].T), np.append(sound, False)
        differences = few - few[self._seconds]
        power = np.full((2, len(usable)), np.inf)
        power[:, :-1] = np.einsum("apt,apt->ap", differences, differences) / few.shape[1]
        power[:, :-1][~(sound & usable[self._seconds])] = np.inf
        # Like is compared with like, since neighbours along the fibres differ otherwise than those across them.
        axes = np.arange(2)[:, None, None]
        own, around = power[axes, self._own], np.sort(power[axes, self._around], axis=2)
        middle = np.maximum(np.isfinite(around).sum(axis=2, keepdims=True) - 1, 0) // 2
        usual = np.take_along_axis(around, middle, axis=2)
        compared = np.isfinite(own + usual)
        stray = (compared.sum(axis=(0, 2)) >= 2) & ((own > STRAY_RATIO**2 * usual) | ~compared).all(axis=(0, 2))
        for one in np.flatnonzero(stray):
            near, far = (around[usable[around]] for around in (self._beside[one], self._beyond[one]))
            # Where neighbours share no waveform, as at rest, there is nothing to stray from.
            shared = usual[:, one].min() < rms[near].min() ** 2
            ring = self._ring[one][usable[self._ring[one]]]
            alone = shared and _unexplained_power(few[one], few[ring]) > _OWN_SHARE * own[:, one].min()
            stray[one] = alone and len(far) > 0 and not _spreads(signals, one, near, far)
        return np.asarray(stray)


def _unexplained_power(own: np.ndarray, others: np.ndarray) -> float:
    """What is left of a signal by the best mix of the others."""
    return float(np.mean((own - np.linalg.lstsq(others.T, own)[0] @ others) ** 2))


def _spreads(signals: np.ndarray, one: int, near: np.ndarray, far: np.ndarray) -> bool:
    beside = signals[:, near].mean(axis=1, dtype=np.float64)
    peak, slope = signals[:, one] - beside, beside - signals[:, far].mean(axis=1)
    return bool(np.sum(peak * slope) > _SPREAD * np.sqrt(np.sum(peak**2) * np.sum(slope**2)))
