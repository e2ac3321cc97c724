"""Finding a grid's weak and bridged electrodes. Both carry true EMG, so only their neighbours give them away."""

import numpy as np
from scipy import ndimage

# Tissue does not let one waveform fall to this share from one electrode to the next, all around a patch.
WEAK_RATIO = 0.65
_SAME_WAVEFORM = 0.8
_MOST_WEAK_SHARE = 1 / 3
# A wide part of a grid may lie over another muscle, so it has to be weaker still.
_WIDE_SHARE, _WIDE_WEAK_RATIO = 0.15, 0.5
# Over an innervation zone a differential keeps about a third of its neighbours' level.
BRIDGED_RATIO = 0.12
# So many samples of a second are enough to compare waveforms.
_SAMPLES = 128


class ContactJudge:
    """Finds the weak and the bridged electrodes of one grid, from the pairs that lie side by side or end to end."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        # A board twice as fine as the grid has a place for each electrode, and one between each two.
        self._board_shape = (2 * shape[0] - 1, 2 * shape[1] - 1)
        places = np.argwhere(np.indices(self._board_shape).sum(axis=0) % 2 == 1)
        self._between: tuple[np.ndarray, ...] = tuple(places.T)
        numbers = np.arange(shape[0] * shape[1]).reshape(shape)
        self._one, self._other = (numbers[tuple(((places + n) // 2).T)] for n in (0, 1))

    def judge(self, signals: np.ndarray, rms: np.ndarray, sound: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of the `sound` electrodes are weak, and which bridged. `signals` is time × electrode."""
        few = np.ascontiguousarray(signals[:: max(1, len(signals) // _SAMPLES)].T)
        pairs = sound[self._one] & sound[self._other]
        if not pairs.any():
            return np.zeros(len(rms), bool), np.zeros(len(rms), bool)
        return self._weak(few, rms, sound, pairs), self._bridged(few, pairs)

    def _weak(self, signals: np.ndarray, rms: np.ndarray, sound: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """The patches that lie a sharp step under all the electrodes around them, and yet share their waveform."""
        weak = np.zeros(len(rms), bool)
        first_is_lower = rms[self._one] < rms[self._other]
        low, high = np.where(first_is_lower, [self._one, self._other], [self._other, self._one])
        steps = pairs & (rms[low] < WEAK_RATIO * rms[high])
        if not steps.any():
            return weak
        board = np.zeros(self._board_shape, bool)
        board[::2, ::2], board[self._between] = True, pairs & ~steps
        patch = ndimage.label(board)[0][::2, ::2].ravel()
        low, high = low[steps], high[steps]
        for number in set(patch[low].tolist()) - set(patch[high].tolist()):
            inside, rim = patch == number, patch[low] == number
            # What lies between hot spots is lower than they are, but not lower than the grid.
            if inside.sum() > _MOST_WEAK_SHARE * sound.sum() or rms[inside].mean() > WEAK_RATIO * np.median(rms[sound]):
                continue
            if inside.mean() > _WIDE_SHARE and np.median(rms[low[rim]] / rms[high[rim]]) > _WIDE_WEAK_RATIO:
                continue
            # The foot of a steep slope lies under electrodes that are themselves a step down.
            if np.isin(high[rim], low).mean() >= 0.5:
                continue
            own, around = signals[low[rim]].astype(np.float64), signals[high[rim]].astype(np.float64)
            spread = np.linalg.norm(own, axis=1) * np.linalg.norm(around, axis=1)
            if np.percentile((own * around).sum(axis=1) / np.maximum(spread, 1e-300), 25) > _SAME_WAVEFORM:
                weak |= inside
        return weak

    def _bridged(self, signals: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """The pairs that differ far less than the grid's usual pair, and than the parallel pairs on both axes.

        An innervation zone makes a whole row of pairs alike, so those beside each other do not stand out.
        """
        bridged, differences = np.zeros(len(signals), bool), signals[self._one] - signals[self._other]
        power = np.where(pairs, np.einsum("pt,pt->p", differences, differences), 0)
        joined = pairs & (power < BRIDGED_RATIO**2 * np.sort(power[pairs])[pairs.sum() // 2])
        if joined.any():
            board = np.zeros(np.add(self._board_shape, 4))
            board[2:-2, 2:-2][self._between] = power
            down, across = np.maximum(board[:-4], board[4:])[:, 2:-2], np.maximum(board[:, :-4], board[:, 4:])[2:-2]
            joined &= power < BRIDGED_RATIO**2 * np.minimum(down, across)[self._between]
            bridged[self._one[joined]] = bridged[self._other[joined]] = True
        return bridged
