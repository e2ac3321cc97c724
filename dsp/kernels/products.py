"""Small matrices times many channels. A BLAS would wake its threads for these, and keep them spinning."""

import numpy as np

from dsp.kernels.compiler import kernel
from dsp.kernels.vectors import TILE, load_tile, store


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
