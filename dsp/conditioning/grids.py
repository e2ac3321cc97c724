"""Where the grids of raw EMG lie in the Wiring's row of electrodes, so that they can all be judged at once."""

from collections.abc import Sequence

import numpy as np

from dsp.layout import Wiring

# Steps are (down, across).
BESIDE = [(-1, 0), (0, 1), (1, 0), (0, -1)]
_LONGEST_STEP = 2


class Grids:
    """`places` has a row for each grid: its first electrode, the one after its last, and how many columns it has."""

    def __init__(self, wiring: Wiring) -> None:
        muscles = [n for n in wiring.grids if wiring.raw_emg[n]]
        self.parts = [wiring.electrodes_of(n) for n in muscles]
        self.shapes = [wiring.muscles[n].along_fibres.shape for n in muscles]
        places = [(part.start, part.stop, shape[1]) for part, shape in zip(self.parts, self.shapes, strict=True)]
        self.places = np.array(places, np.int64).reshape(-1, 3)
        self.number = np.full(len(wiring.columns), -1)  # of each electrode's grid
        # The grids are drawn one under another, with margins that hold -1.
        rows, columns = np.array([(0, 0), *self.shapes]).T
        tops, width = np.cumsum(rows + _LONGEST_STEP), columns.max() + _LONGEST_STEP
        self._board = np.full((tops[-1] + 1, width), -1)
        for n, (part, shape) in enumerate(zip(self.parts, self.shapes, strict=True)):
            self.number[part] = n
            self._board[tops[n] :][: shape[0], : shape[1]] = np.arange(part.start, part.stop).reshape(shape)
        self.inside = self.number >= 0
        self.next = self.at([(1, 0), (0, 1)]).T.copy()  # axis × electrode

    def at(self, steps: Sequence[tuple[int, int]]) -> np.ndarray:
        """Electrode × step: the electrode that lies there, or -1 off its grid."""
        board, found = self._board.ravel(), np.full((len(self.number), len(steps)), -1)
        found[self.inside] = board[np.flatnonzero(board >= 0)[:, None] + np.dot(steps, [self._board.shape[1], 1])]
        return found
