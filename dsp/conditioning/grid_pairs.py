"""How much each electrode of a grid differs from the next, which tells of bridges and of stray noise."""

from typing import NamedTuple

import numpy as np

from dsp.kernels.compiler import kernel

# So many samples of a second are enough to compare waveforms.
_SAMPLES = 128


class Pairs(NamedTuple):
    signals: np.ndarray  # electrode × time, of a few of the samples
    power: np.ndarray  # the mean square of each electrode less the next: down, and then across. The last have no next.


def pairs_of(signals: np.ndarray, columns: int) -> Pairs:
    """`signals` is time × electrode, of a grid with so many columns."""
    few = signals[:: max(1, len(signals) // _SAMPLES)].copy()
    sums = np.zeros((2, few.shape[1]), np.float32)
    _add_differences(few, columns, sums)
    return Pairs(few.T, sums / len(few))


@kernel
def _add_differences(signals: np.ndarray, columns: int, sums: np.ndarray) -> None:
    for t in range(len(signals)):
        for axis in range(2):
            apart = 1 if axis else columns
            # Unsigned indices need no check for negative ones, which lets this loop vectorise.
            for n in range(np.uint64(signals.shape[1] - apart)):
                difference = signals[t, n] - signals[t, n + np.uint64(apart)]
                sums[axis, n] += difference * difference
