"""Which channels belong to which muscle, and how electrodes become the pixels of a map."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

import numpy as np

Montage = Literal["monopolar", "single", "double"]
DIFFERENCES = {"monopolar": 0, "single": 1, "double": 2}


@dataclass(frozen=True, eq=False)
class MuscleLayout:
    """`columns` is the grid as it is drawn: each electrode's column in the samples, from 0, or -1 for none.

    A bipolar pair is a 1 × 1 grid with no montage. `seams` are the places along the fibres, counted in electrodes,
    across which no differential is taken. `regions` are named masks on the map.
    """

    name: str
    columns: np.ndarray
    montage: Montage = "monopolar"
    fibres_along_rows: bool = False
    spacing_mm: float | None = None
    seams: tuple[int, ...] = ()
    envelope: bool = False
    in_microvolts: bool = True
    regions: dict[str, np.ndarray] = field(default_factory=dict)
    held: bool = False  # its values repeat for several samples: it is filtered, but has no true spectrum

    @property
    def is_grid(self) -> bool:
        return self.columns.size > 1

    @property
    def along_fibres(self) -> np.ndarray:
        """`columns`, turned so that the fibres run down it."""
        return self.columns.T if self.fibres_along_rows else self.columns

    def present(self, differences: int) -> np.ndarray:
        """Which signals exist after so many differences along the fibres, with the fibres running down."""
        present = self.along_fibres >= 0
        for step in range(differences):
            present = present[1:] & present[:-1]
            if step == 0:
                present[[seam - 1 for seam in self.seams]] = False
        return present

    @property
    def map_shape(self) -> tuple[int, int]:
        along, across = self.present(DIFFERENCES[self.montage]).shape
        return (across, along) if self.fibres_along_rows else (along, across)


class Wiring:
    """All muscles' electrodes in one row, and all their pixels in another, so that kernels run across them all.

    Within a muscle the fibres run down, which makes a differential the difference of two contiguous runs.
    """

    def __init__(self, muscles: Sequence[MuscleLayout]) -> None:
        self.muscles = tuple(muscles)
        self.grids = [n for n, muscle in enumerate(muscles) if muscle.is_grid]
        self.columns = np.concatenate([muscle.along_fibres.ravel() for muscle in muscles])
        self.electrode_edges = np.cumsum([0, *(muscle.columns.size for muscle in muscles)])
        self.electrode_muscle = np.repeat(np.arange(len(muscles)), np.diff(self.electrode_edges))
        present = [muscle.present(DIFFERENCES[muscle.montage]).ravel() for muscle in muscles]
        self.pixel_present = np.concatenate(present)
        self.pixel_edges = np.cumsum([0, *map(len, present)])
        self.pixel_muscle = np.repeat(np.arange(len(muscles)), np.diff(self.pixel_edges))
        self.pixels = len(self.pixel_present)
        self.pixel_counts = np.array([mask.sum() for mask in present])
        self.electrode_counts = np.array([(muscle.columns >= 0).sum() for muscle in muscles])
        self.alone = (self.electrode_counts == 1)[self.electrode_muscle]  # for each electrode
        self.envelope = np.array([muscle.envelope for muscle in muscles])
        self.raw_emg = np.array([not (muscle.envelope or muscle.held) for muscle in muscles])
        self.has_column = self.columns >= 0  # for each electrode
        self._electrodes_of = [slice(*ends) for ends in pairwise(self.electrode_edges.tolist())]
        self._pixels_of = [slice(*ends) for ends in pairwise(self.pixel_edges.tolist())]

    def electrodes_of(self, muscle: int) -> slice:
        return self._electrodes_of[muscle]

    def pixels_of(self, muscle: int) -> slice:
        return self._pixels_of[muscle]

    def most_electrodes(self, marked: np.ndarray) -> np.ndarray:
        """Which muscles have half or more of their electrodes marked."""
        if not np.count_nonzero(marked):
            return np.zeros(len(self.muscles), bool)
        counts = np.add.reduceat(marked & self.has_column, self.electrode_edges[:-1])
        return np.asarray(2 * counts >= self.electrode_counts)

    def muscle_sum(self, per_pixel: np.ndarray) -> np.ndarray:
        if not self.grids:
            return per_pixel + 0  # marks become counts
        return np.add.reduceat(per_pixel, self.pixel_edges[:-1], axis=-1)

    def muscle_mean(self, per_pixel: np.ndarray) -> np.ndarray:
        """The mean over each muscle's pixels, along the last axis. Absent pixels must hold 0."""
        return np.asarray(self.muscle_sum(per_pixel) / self.pixel_counts)

    def as_map(self, muscle: int, per_pixel: np.ndarray) -> np.ndarray:
        """One muscle's values as they are drawn, with NaN for absent pixels."""
        pixels = self.pixels_of(muscle)
        return self._as_drawn(muscle, np.where(self.pixel_present[pixels], per_pixel[pixels], np.nan))

    def as_electrodes(self, muscle: int, per_electrode: np.ndarray) -> np.ndarray:
        return self._as_drawn(muscle, per_electrode[self.electrodes_of(muscle)])

    def pixel_index(self, muscle: int) -> np.ndarray:
        """For each pixel of a muscle's map as drawn, its place in the row of all pixels."""
        return self._as_drawn(muscle, np.arange(self.pixels)[self.pixels_of(muscle)])

    def _as_drawn(self, muscle: int, values: np.ndarray) -> np.ndarray:
        layout = self.muscles[muscle]
        grid = values.reshape(-1, layout.along_fibres.shape[1])
        return grid.T if layout.fibres_along_rows else grid
