"""Differentials along the fibres, and their sums of squares."""

import numpy as np

from dsp.kernels.compiler import kernel
from dsp.layout import DIFFERENCES, Wiring


@kernel
def _derive(
    electrodes: np.ndarray,
    runs: np.ndarray,
    present: np.ndarray,
    edges: np.ndarray,
    out: np.ndarray,
    squares: np.ndarray,
    magnitude: np.ndarray,
) -> None:
    for step in range(len(edges) - 1):
        for t in range(edges[step], edges[step + 1]):
            for run in range(len(runs)):
                # Unsigned indices need no check for negative ones, which lets these loops vectorise.
                start, stride, pixel, count = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
                if runs[run, 4] == 0:
                    for n in range(count):
                        out[t, pixel + n] = electrodes[t, start + n]
                elif runs[run, 4] == 1:
                    for n in range(count):
                        out[t, pixel + n] = electrodes[t, start + stride + n] - electrodes[t, start + n]
                else:
                    for n in range(count):
                        middle = electrodes[t, start + stride + n]
                        outer = electrodes[t, start + stride + stride + n] + electrodes[t, start + n]
                        out[t, pixel + n] = outer - middle - middle
            for p in range(len(present)):
                value = out[t, p] * present[p]
                out[t, p] = value
                squares[step, p] += value * value
                magnitude[p] += abs(value)


class Differential:
    """Turns every muscle's electrodes into its pixels, by that muscle's montage. Absent pixels are 0."""

    def __init__(self, wiring: Wiring) -> None:
        runs: list[list[int]] = []
        for n, muscle in enumerate(wiring.muscles):
            pixels, differences = wiring.pixels_of(n), DIFFERENCES[muscle.montage]
            if runs and differences == runs[-1][4] == 0:
                runs[-1][3] += pixels.stop - pixels.start
            else:
                stride = muscle.along_fibres.shape[1]
                runs.append([wiring.electrode_edges[n], stride, pixels.start, pixels.stop - pixels.start, differences])
        self._runs = np.array(runs, np.uint64)
        self._present = wiring.pixel_present.astype(np.float32)

    def apply(self, electrodes: np.ndarray, edges: np.ndarray, out: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fill `out`. Give each pixel's sum of squares between each two `edges`, and its sum of magnitudes."""
        squares = np.zeros((len(edges) - 1, len(self._present)), np.float32)
        magnitude = np.zeros(len(self._present), np.float32)
        _derive(electrodes, self._runs, self._present, edges, out, squares, magnitude)
        return squares, magnitude
