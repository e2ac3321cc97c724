"""Small matrices times many channels. A BLAS would wake its threads for these, and keep them spinning."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dsp.kernels.compiler import kernel
from dsp.kernels.vectors import TILE, WIDTH, lane_sum, load, load_tile, prefetch, repeat, store

_PATCH_ROWS = 16


@kernel
def multiply_add(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """out += left @ right, in float32. `right` and `out` are C-ordered, and of one `padded` width."""
    last, width = len(left) - 1, right.shape[1]
    for tile in range(0, width, TILE):
        # Six rows of sums fill the registers. Where fewer are left, the last is worked out more than once.
        for a in range(0, len(left), 6):
            b, c, d, e, f = min(a + 1, last), min(a + 2, last), min(a + 3, last), min(a + 4, last), min(a + 5, last)
            sum_a, sum_b = load_tile(out, a * width + tile), load_tile(out, b * width + tile)
            sum_c, sum_d = load_tile(out, c * width + tile), load_tile(out, d * width + tile)
            sum_e, sum_f = load_tile(out, e * width + tile), load_tile(out, f * width + tile)
            for k in range(len(right)):
                row = load_tile(right, k * width + tile)
                sum_a, sum_b, sum_c = sum_a + row * left[a, k], sum_b + row * left[b, k], sum_c + row * left[c, k]
                sum_d, sum_e, sum_f = sum_d + row * left[d, k], sum_e + row * left[e, k], sum_f + row * left[f, k]
            store(out, a * width + tile, sum_a)
            store(out, b * width + tile, sum_b)
            store(out, c * width + tile, sum_c)
            store(out, d * width + tile, sum_d)
            store(out, e * width + tile, sum_e)
            store(out, f * width + tile, sum_f)


class RunSums:
    """Weighted sums over runs of columns. Each of `runs` is (n, start, stop), and adds to the nth of `count` sums."""

    def __init__(self, weights: np.ndarray, runs: Sequence[tuple[int, int, int]], count: int) -> None:
        self._weights, self._count = weights.astype(np.float32), count
        self._runs = np.array(runs, np.int64).reshape(-1, 3)

    @classmethod
    def between(cls, edges: np.ndarray, weights: np.ndarray | float = 1.0) -> "RunSums":
        """The sum of the columns between each two edges, times that run's weight."""
        runs = [(n, *ends) for n, ends in enumerate(pairwise(edges))]
        return cls(np.repeat(np.full(len(runs), weights), np.diff(edges)), runs, len(runs))

    def of(self, values: np.ndarray) -> np.ndarray:
        """Sum × row, of row × column."""
        if values.shape[1] < len(self._weights):
            raise ValueError("the values lack some of the columns")
        sums = np.zeros((self._count, len(values)))
        _add_runs(np.ascontiguousarray(values, np.float32), self._weights, self._runs, sums)
        return sums


@kernel
def _add_runs(values: np.ndarray, weights: np.ndarray, runs: np.ndarray, out: np.ndarray) -> None:
    width = values.shape[1]
    for top in range(0, len(values), _PATCH_ROWS):
        for run in range(len(runs)):
            n, start, stop = runs[run, 0], runs[run, 1], runs[run, 2]
            odd_from = stop - (stop - start) % WIDTH
            for row in range(top, min(top + _PATCH_ROWS, len(values))):
                prefetch(values, (row + _PATCH_ROWS) * width + start)
                lanes = repeat(np.float32(0))
                for left in range(start, odd_from, WIDTH):
                    lanes = lanes + load(values, row * width + left) * load(weights, left)
                total = lane_sum(lanes)
                for column in range(odd_from, stop):
                    total += values[row, column] * weights[column]
                out[n, row] += total
