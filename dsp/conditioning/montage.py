"""Differentials along the fibres, and their sums of squares."""

import numpy as np

from dsp.kernels.compiler import kernel, step
from dsp.kernels.vectors import WIDTH, load, prefetch, store
from dsp.layout import DIFFERENCES, Wiring

# So many rows of one group of pixels are summed in registers.
_PATCH_ROWS = 32
# Of a pixel's three electrodes along the fibres, by the number of differences.
_WEIGHTS = np.array([[1, 0, 0], [-1, 1, 0], [1, -2, 1]], np.float32)


@step
def _derive_run(
    electrodes: np.ndarray,
    run: np.ndarray,
    weights: np.ndarray,
    present: np.ndarray,
    out: np.ndarray,
    squares: np.ndarray,
    magnitude: np.ndarray,
) -> None:
    """A `run` is the three electrodes of its first pixel, that pixel, and how many follow on alike."""
    (rows, wide), width = electrodes.shape, out.shape[1]
    first, second, third, pixel, count = run[0], run[1], run[2], run[3], run[4]
    u, v, w, ahead = weights[0], weights[1], weights[2], pixel * rows
    for n in range(0, count - WIDTH + 1, WIDTH):
        square, size, shown = load(squares, pixel + n), load(magnitude, pixel + n), load(present, pixel + n)
        at, to = n, pixel + n
        while at < electrodes.size:
            prefetch(electrodes, electrodes.size + ahead)
            prefetch(out, out.size + ahead)
            ends = load(electrodes, at + first) * u + load(electrodes, at + third) * w
            lanes = (ends + load(electrodes, at + second) * v) * shown
            store(out, to, lanes)
            square, size = square + lanes * lanes, size + abs(lanes)
            at, to, ahead = at + wide, to + width, ahead + WIDTH
        store(squares, pixel + n, square)
        store(magnitude, pixel + n, size)
    for n in range(count - count % WIDTH, count):
        for t in range(rows):
            value = u * electrodes[t, first + n] + w * electrodes[t, third + n] + v * electrodes[t, second + n]
            out[t, pixel + n] = value = value * present[pixel + n]
            squares[pixel + n] += value * value
            magnitude[pixel + n] += abs(value)


@kernel
def _derive(
    electrodes: np.ndarray,
    runs: np.ndarray,
    weights: np.ndarray,
    present: np.ndarray,
    edges: np.ndarray,
    out: np.ndarray,
    squares: np.ndarray,
    magnitude: np.ndarray,
) -> None:
    for n in range(len(edges) - 1):
        for top in range(edges[n], edges[n + 1], _PATCH_ROWS):
            stop = min(top + _PATCH_ROWS, edges[n + 1])
            for run in range(len(runs)):
                _derive_run(
                    electrodes[top:stop], runs[run], weights[run], present, out[top:stop], squares[n], magnitude
                )


class Differential:
    """Turns every muscle's electrodes into its pixels, by that muscle's montage. Absent pixels are 0."""

    def __init__(self, wiring: Wiring) -> None:
        runs: list[list[int]] = []
        kinds: list[int] = []
        for n, muscle in enumerate(wiring.muscles):
            pixels, differences = wiring.pixels_of(n), DIFFERENCES[muscle.montage]
            if kinds and differences == kinds[-1] == 0:
                runs[-1][-1] += pixels.stop - pixels.start
            else:
                steps = np.minimum(np.arange(3), differences) * muscle.along_fibres.shape[1]
                runs.append([*(wiring.electrode_edges[n] + steps), pixels.start, pixels.stop - pixels.start])
                kinds.append(differences)
        self._runs, self._weights = np.array(runs, np.int64), _WEIGHTS[kinds]
        self._present = wiring.pixel_present.astype(np.float32)

    def apply(self, electrodes: np.ndarray, edges: np.ndarray, out: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fill `out`. Give each pixel's sum of squares between each two `edges`, and its sum of magnitudes."""
        squares = np.zeros((len(edges) - 1, len(self._present)), np.float32)
        magnitude = np.zeros(len(self._present), np.float32)
        _derive(electrodes, self._runs, self._weights, self._present, edges, out, squares, magnitude)
        return squares, magnitude
