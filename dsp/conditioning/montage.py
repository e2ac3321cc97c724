"""Differentials along the fibres, and their sums of squares."""

import numpy as np

from dsp.kernels.columns import RUNS_AHEAD, prefetch_run
from dsp.kernels.compiler import kernel
from dsp.layout import DIFFERENCES, Wiring

# Of a pixel's three electrodes along the fibres, by the number of differences.
_WEIGHTS = np.array([[1, 0, 0], [-1, 1, 0], [1, -2, 1]], np.float32)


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
    """Each of `runs` has the three electrodes of its first pixel, that pixel, and how many follow on alike."""
    for step in range(len(edges) - 1):
        for t in range(edges[step], edges[step + 1]):
            prefetch_run(electrodes, t + RUNS_AHEAD, 0, electrodes.shape[1])
            for run in range(len(runs)):
                # Unsigned indices need no check for negative ones, which lets this loop vectorise.
                first, second, third, pixel = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
                u, v, w = weights[run, 0], weights[run, 1], weights[run, 2]
                for n in range(runs[run, 4]):
                    value = u * electrodes[t, first + n] + w * electrodes[t, third + n] + v * electrodes[t, second + n]
                    value *= present[pixel + n]
                    out[t, pixel + n] = value
                    squares[step, pixel + n] += value * value
                    magnitude[pixel + n] += abs(value)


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
        self._runs, self._weights = np.array(runs, np.uint64), _WEIGHTS[kinds]
        self._present = wiring.pixel_present.astype(np.float32)

    def apply(self, electrodes: np.ndarray, edges: np.ndarray, out: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fill `out`. Give each pixel's sum of squares between each two `edges`, and its sum of magnitudes."""
        squares = np.zeros((len(edges) - 1, len(self._present)), np.float32)
        magnitude = np.zeros(len(self._present), np.float32)
        _derive(electrodes, self._runs, self._weights, self._present, edges, out, squares, magnitude)
        return squares, magnitude
