"""Finding bad electrodes, and standing their neighbours in for them."""

from enum import IntEnum

import numpy as np
from scipy import signal

from dsp.conditioning.filters import band_pass
from dsp.conditioning.grid_contacts import ContactJudge
from dsp.conditioning.grid_faults import GridJudge
from dsp.conditioning.grid_pairs import pairs_of
from dsp.conditioning.grid_strays import StrayJudge
from dsp.conditioning.grids import Grids
from dsp.conditioning.inspection import CLIPPED_SHARE, Inspection, inspect
from dsp.kernels.compiler import kernel
from dsp.kernels.medians import median
from dsp.kernels.vectors import ROWS_AHEAD, prefetch
from dsp.layout import Wiring

__all__ = ["CLIPPED_SHARE", "MOST_REPLACED_SHARE", "Condition", "ElectrodeChecker", "inspect", "neighbours_of"]

MAINS_RATIO = 5.0
CLEAR_AFTER_EPOCHS = 3
# Afsharipour et al. replaced at most this share of a grid.
MOST_REPLACED_SHARE = 0.05
_AROUND = [(down, across) for down in range(3) for across in range(3) if (down, across) != (1, 1)]


class Condition(IntEnum):
    GOOD = 0
    MAINS = 1
    NOISY = 2
    CLIPPING = 3
    FLAT = 4
    MARKED = 5
    ABSENT = 6
    WEAK = 7
    BRIDGED = 8


def around(present: np.ndarray) -> np.ndarray:
    """For each place of a grid, the numbers of the eight around it, row by row; -1 where none is `present`."""
    rows, columns = present.shape
    framed = np.full((rows + 2, columns + 2), -1)
    framed[1:-1, 1:-1] = np.where(present, np.arange(present.size).reshape(present.shape), -1)
    shifted = [framed[down:, across:][:rows, :columns] for down, across in _AROUND]
    return np.array(shifted).reshape(len(_AROUND), -1).T.copy()


def neighbours_of(wiring: Wiring) -> np.ndarray:
    """For each electrode, the up to eight around it, padded with -1."""
    tables = [around(muscle.along_fibres >= 0) for muscle in wiring.muscles]
    firsts = wiring.electrode_edges[:-1]
    return np.concatenate([np.where(one >= 0, one + first, -1) for one, first in zip(tables, firsts, strict=True)])


def white_step(band_hz: tuple[float, float], rate_hz: float, lag: int) -> float:
    """The RMS of the steps over `lag` samples in band-passed white noise, over the RMS of that noise."""
    angles, response = signal.sosfreqz(band_pass(band_hz, rate_hz), 2048)
    return float(np.sqrt(np.average(2 - 2 * np.cos(lag * angles), weights=np.abs(response) ** 2)))


class ElectrodeChecker:
    """The condition of each electrode, judged at each epoch.

    `overrides` holds the operator's word by sample column: True for bad, False for good.
    """

    def __init__(self, wiring: Wiring, step_in_white_noise: float = 1.0) -> None:
        self.overrides: dict[int, bool] = {}
        self.conditions = np.where(wiring.columns < 0, Condition.ABSENT, Condition.GOOD).astype(np.int8)
        self._columns = wiring.columns
        self._neighbours = neighbours_of(wiring)
        self._on_grid = self._neighbours.max(axis=1) >= 0
        self._raw_emg = wiring.raw_emg[wiring.electrode_muscle]
        self._grids = grids = Grids(wiring)
        self._level_judge = GridJudge(grids, self._neighbours, step_in_white_noise)
        self._contact_judge, self._stray_judge = ContactJudge(grids), StrayJudge(grids)
        self._judged = grids.inside & (wiring.columns >= 0)
        self._absent = np.flatnonzero(wiring.columns < 0)
        self._good_for = np.full(len(wiring.columns), CLEAR_AFTER_EPOCHS)
        self._repairs = np.empty((0, 9), np.int64)
        self._planned_for = np.ones(len(wiring.columns), bool)

    def judge(self, filtered: np.ndarray, seen: Inspection, hum_rms: np.ndarray, missing: np.ndarray) -> np.ndarray:
        dead, clipping = seen.flat | missing, seen.clipped > CLIPPED_SHARE
        found = np.zeros(len(dead), np.int8)
        if self._grids.parts:
            usable = self._judged & (seen.rms > 0) & ~(dead | clipping)
            if self.overrides:
                usable &= ~np.isin(self._columns, [n for n, bad in self.overrides.items() if bad])
            self._judge_grids(filtered, seen, hum_rms, usable, found)
        humming = hum_rms > MAINS_RATIO * seen.rms
        _judge_alone(dead, clipping, humming, self._raw_emg, self._on_grid, found)
        _linger(self.conditions, missing, self._on_grid, self._good_for, found)
        for column, bad in self.overrides.items():
            found[self._columns == column] = Condition.MARKED if bad else Condition.GOOD
        found[self._absent] = Condition.ABSENT.value
        self.conditions = found
        return found

    def _judge_grids(
        self, filtered: np.ndarray, seen: Inspection, hum_rms: np.ndarray, sound: np.ndarray, found: np.ndarray
    ) -> None:
        """Each electrode that is given a fault in `found` is taken out of `sound`."""
        noisy, faint = self._level_judge.judge(filtered, seen.rms, seen.step_rms, sound)
        _mark(found, sound, faint, Condition.FLAT.value)
        for part in self._grids.parts:
            if _hum_varies(hum_rms[part], sound[part]):
                humming = _hums_alone(hum_rms[part], seen.rms[part], sound[part])
                _mark(found[part], sound[part], humming, Condition.MAINS.value)
        _mark(found, sound, noisy, Condition.NOISY.value)
        pairs = pairs_of(filtered, self._grids)
        weak, bridged = self._contact_judge.judge(pairs, seen.rms, sound)
        _mark(found, sound, weak, Condition.WEAK.value)
        _mark(found, sound, bridged, Condition.BRIDGED.value)
        _mark(found, sound, self._stray_judge.judge(filtered, pairs, seen.rms, sound), Condition.NOISY.value)

    def faults(self) -> dict[str, str]:
        """The verdicts that outlast their epoch, by sample column, as JSON values."""
        lasting = self._on_grid & (self._good_for < CLEAR_AFTER_EPOCHS) & (self._columns >= 0)
        bad = np.flatnonzero(lasting & ~np.isin(self.conditions, [Condition.GOOD, Condition.MARKED]))
        return {str(self._columns[n]): Condition(self.conditions[n]).name for n in bad}

    def resume(self, faults: dict[str, str]) -> None:
        for column, name in faults.items():
            known = self._on_grid & (self._columns == int(column))
            self.conditions[known], self._good_for[known] = Condition[name], 0

    def plan_repairs(self) -> None:
        good = self.conditions == Condition.GOOD.value
        if not np.count_nonzero(good != self._planned_for):
            return
        self._planned_for = good
        bad = np.flatnonzero(~good & self._on_grid & (self._columns >= 0))
        neighbours = self._neighbours[bad]
        self._repairs = np.column_stack([bad, np.where((neighbours >= 0) & good[neighbours], neighbours, -1)])

    def repair(self, electrodes: np.ndarray) -> None:
        """Replace each bad electrode that has good neighbours, in place, by their mean."""
        if len(self._repairs):
            _average_into(electrodes, self._repairs)


@kernel
def _judge_alone(
    dead: np.ndarray,
    clipping: np.ndarray,
    humming: np.ndarray,
    raw_emg: np.ndarray,
    on_grid: np.ndarray,
    found: np.ndarray,
) -> None:
    """Give `found` the faults that need no neighbours to show."""
    for n in range(len(found)):
        if dead[n]:
            found[n] = Condition.FLAT.value
        elif raw_emg[n] and clipping[n]:
            found[n] = Condition.CLIPPING.value
        elif raw_emg[n] and humming[n] and not on_grid[n] and not found[n]:
            found[n] = Condition.MAINS.value


@kernel
def _linger(
    before: np.ndarray, missing: np.ndarray, on_grid: np.ndarray, good_for: np.ndarray, found: np.ndarray
) -> None:
    """On a grid a verdict lasts a few epochs, so that a flickering electrode does not make the map flicker."""
    for n in range(len(found)):
        good = found[n] == Condition.GOOD.value
        good_for[n] = good_for[n] + 1 if good or missing[n] else 0
        if good and on_grid[n] and good_for[n] < CLEAR_AFTER_EPOCHS and before[n] != Condition.MARKED.value:
            found[n] = before[n]


@kernel
def _mark(found: np.ndarray, sound: np.ndarray, faulty: np.ndarray, condition: int) -> None:
    """Give the `faulty` electrodes their condition, unless they have one already."""
    for n in range(len(found)):
        if faulty[n] and sound[n]:
            found[n], sound[n] = condition, False


@kernel
def _hum_varies(hum_rms: np.ndarray, usable: np.ndarray) -> bool:
    least, most = np.inf, 0.0
    for n in range(len(usable)):
        if usable[n]:
            least, most = min(least, hum_rms[n]), max(most, hum_rms[n])
    return most > MAINS_RATIO * least


def _hums_alone(hum_rms: np.ndarray, rms: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """The electrodes with far more hum than EMG, and than most of their grid has: the sign of a poor contact."""
    strong = usable & (hum_rms > 2 * rms)
    return np.asarray(strong & (hum_rms > max(MAINS_RATIO * median(hum_rms[usable]), 2 * median(rms[usable]))))


@kernel
def _average_into(electrodes: np.ndarray, repairs: np.ndarray) -> None:
    """`repairs` has rows of a bad electrode and its donors, padded with -1."""
    donors = np.empty(repairs.shape[1], np.uint64)
    for repair in range(len(repairs)):
        count = 0
        for place in range(1, repairs.shape[1]):
            if repairs[repair, place] >= 0:
                donors[count], count = repairs[repair, place], count + 1
        for t in range(len(electrodes) if count else 0):
            prefetch(electrodes, (t + ROWS_AHEAD) * electrodes.shape[1] + repairs[repair, 0])
            total = np.float32(0)
            for n in range(count):
                total += electrodes[t, donors[n]]
            electrodes[t, repairs[repair, 0]] = total / np.float32(count)
