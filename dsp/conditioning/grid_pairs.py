"""How much each electrode of a grid differs from the next, which tells of bridges and of stray noise."""

from typing import NamedTuple

import numpy as np

from dsp.conditioning.grids import Grids
from dsp.kernels.columns import RUNS_AHEAD, prefetch_run
from dsp.kernels.compiler import kernel

# So many samples of a second are enough to compare waveforms.
_SAMPLES = 128


class Pairs(NamedTuple):
    signals: np.ndarray  # electrode × time, of a few of the samples
    power: np.ndarray  # the mean square of each electrode less the next: down, and then across. The last have no next.


def pairs_of(signals: np.ndarray, grids: Grids) -> Pairs:
    """`signals` is C-ordered time × electrode."""
    every, power = max(1, len(signals) // _SAMPLES), np.zeros(grids.next.shape, np.float32)
    few = signals[::every]
    _add_differences(signals, every, grids.places, power)
    power /= np.float32(len(few))
    return Pairs(few.T, power)


@kernel
def _add_differences(signals: np.ndarray, every: int, places: np.ndarray, sums: np.ndarray) -> None:
    for t in range(0, len(signals), every):
        for grid in range(len(places)):
            first, stop, columns = places[grid, 0], places[grid, 1], places[grid, 2]
            prefetch_run(signals, t + RUNS_AHEAD * every, first, stop - first)
            for axis in range(2):
                # Unsigned indices need no check for negative ones, which lets this loop vectorise.
                apart = np.uint64(1 if axis else columns)
                for n in range(np.uint64(first), np.uint64(stop) - apart):
                    difference = signals[t, n] - signals[t, n + apart]
                    sums[axis, n] += difference * difference
