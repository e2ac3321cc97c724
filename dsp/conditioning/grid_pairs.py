"""How much each electrode of a grid differs from the next, which tells of bridges and of stray noise."""

from typing import NamedTuple

import numpy as np

from dsp.kernels.columns import RUNS_AHEAD, prefetch_run
from dsp.kernels.compiler import kernel

# So many samples of a second are enough to compare waveforms.
_SAMPLES = 128


class Pairs(NamedTuple):
    signals: np.ndarray  # electrode × time, of a few of the samples
    power: np.ndarray  # the mean square of each electrode less the next: down, and then across. The last have no next.


def pairs_of(signals: np.ndarray, first: int, shape: tuple[int, ...]) -> Pairs:
    """`signals` is C-ordered time × electrode, and the columns of a grid of this shape begin at `first`."""
    every, power = max(1, len(signals) // _SAMPLES), np.zeros((2, shape[0] * shape[1]), np.float32)
    few = signals[::every, first : first + power.shape[1]]
    _add_differences(signals, every, first, shape[1], power)
    power /= np.float32(len(few))
    return Pairs(few.T, power)


@kernel
def _add_differences(signals: np.ndarray, every: int, first: int, columns: int, sums: np.ndarray) -> None:
    count = sums.shape[1]
    for t in range(0, len(signals), every):
        prefetch_run(signals, t + RUNS_AHEAD * every, first, count)
        for axis in range(2):
            # Unsigned indices need no check for negative ones, which lets this loop vectorise.
            one, other = np.uint64(first), np.uint64(first + (1 if axis else columns))
            for n in range(np.uint64(count) + one - other):
                difference = signals[t, one + n] - signals[t, other + n]
                sums[axis, n] += difference * difference
