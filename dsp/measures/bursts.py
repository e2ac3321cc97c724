"""Russo's burst counter, made causal, with a test for modulation first."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import fft

from dsp.epoch import STEPS_PER_EPOCH
from dsp.kernels.compiler import kernel
from dsp.kernels.medians import median
from dsp.layout import Wiring
from dsp.measures.spectra import band_of

WINDOW_EPOCHS = 20
STRIDE_EPOCHS = 5
CLOSE_GAPS_S = 0.065
LEAST_SIGNAL_S = 2
# Steady noise gives 1: its envelope differs no more after a long lag than after a short one.
_MODULATED_RATIO = 1.35
# A burst reaches at least this share of the typical peak's RMS; a stir in a deep rest does not.
_LEAST_PEAK = 0.45
_ABOVE, _LOUD = 1, 2
_SHORT_LAG, _LONG_LAGS = 2, (9, 13, 20, 35)
# An envelope whose spectrum has a peak this many times its floor has a rhythm. Noise stays under the first figure.
_RHYTHMIC_RATIO, _SURELY_RHYTHMIC_RATIO = 4.5, 25.0
_TAPER = np.hanning(STRIDE_EPOCHS * STEPS_PER_EPOCH)
_ENVELOPE_HZ = np.fft.rfftfreq(len(_TAPER), 1 / STEPS_PER_EPOCH)
_RHYTHM_BINS, _FLOOR_BINS = band_of(_ENVELOPE_HZ, 0.7, 6), band_of(_ENVELOPE_HZ, 1, 14)
# Loud and quiet levels this far apart are no shallow bursts, but a muscle that starts or stops.
_DEEP = 2 * np.log(3)
# The silence of a noise gate must not pull the threshold down to the faintest stir.
_DEEPEST = 2 * np.log(50)
MOST_UNCLEAR_SHARE = 0.2
NONE_SEEN = "no burst was seen, but swings of under a quarter cannot be told from steady activity"
TOO_SHALLOW = "the activity rises and falls, but too little for its bursts to be told apart"


@dataclass(frozen=True)
class Bursts:
    """`count` is the mean over a grid's columns. `spans_s` has the start and end of each burst in its middle one.

    Where the bursts cannot be counted, the figures are NaN and `withheld` says why.
    """

    count: float
    per_s: float
    mean_duration_s: float
    spans_s: np.ndarray
    withheld: str = ""


@kernel
def _add_by_column(step_power: np.ndarray, columns: np.ndarray, power: np.ndarray) -> None:
    for step in range(len(step_power)):
        for pixel in range(len(columns)):
            power[step, columns[pixel]] += step_power[step, pixel]


@kernel
def _mean_in_use(rows: np.ndarray, in_use: np.ndarray, edges: np.ndarray, means: np.ndarray) -> None:
    for row in range(len(rows)):
        for muscle in range(means.shape[1]):
            total = count = 0.0
            for c in range(np.uint64(edges[muscle]), np.uint64(edges[muscle + 1])):
                if in_use[c]:
                    total, count = total + rows[row, c], count + 1
            means[row, muscle] = total / count


@kernel
def _roughness(level: np.ndarray, lag: int) -> np.ndarray:
    """The mean absolute change in each column over `lag` steps, leaving out missing ones."""
    total, pairs = np.zeros(level.shape[1]), np.zeros(level.shape[1])
    for t in range(lag, len(level)):
        for c in range(level.shape[1]):
            change = abs(level[t, c] - level[t - lag, c])
            total[c] += change if change == change else 0.0
            pairs[c] += 1.0 if change == change else 0.0
    return total / pairs


@kernel
def _two_levels(level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column's quiet and loud level, by two-means."""
    columns = level.shape[1]
    quiet, loud = np.full(columns, np.inf), np.full(columns, -np.inf)
    for t in range(len(level)):
        for c in range(columns):
            quiet[c] = level[t, c] if level[t, c] < quiet[c] else quiet[c]
            loud[c] = level[t, c] if level[t, c] > loud[c] else loud[c]
    for _ in range(5):
        middle = (quiet + loud) / 2
        low, lows, high, highs = np.zeros(columns), np.zeros(columns), np.zeros(columns), np.zeros(columns)
        for t in range(len(level)):
            for c in range(columns):
                value = level[t, c]
                low[c] += value if value <= middle[c] else 0.0
                lows[c] += 1.0 if value <= middle[c] else 0.0
            for c in range(columns):
                value = level[t, c]
                high[c] += value if value > middle[c] else 0.0
                highs[c] += 1.0 if value > middle[c] else 0.0
        quiet, loud = low / lows, high / highs
    return quiet, loud


@kernel
def _mean_from(level: np.ndarray, least: np.ndarray) -> np.ndarray:
    """The mean of each column's levels from its `least` up."""
    total, count = np.zeros(len(least)), np.zeros(len(least))
    for t in range(len(level)):
        for c in range(len(least)):
            total[c] += level[t, c] if level[t, c] >= least[c] else 0.0
            count[c] += 1.0 if level[t, c] >= least[c] else 0.0
    return total / count


@kernel
def _follow(above: np.ndarray, first_step: int, longest_gap: int, open_bursts: np.ndarray) -> np.ndarray:
    """Advance each column's open burst (start, last step above, steps above, loudest). Give those that ended.

    `above` is _ABOVE over the threshold, _LOUD where that is also loud enough for a burst, and otherwise 0.
    """
    ended = np.empty((above.size // 2 + above.shape[1], 3), np.int64)
    count = 0
    for c in range(above.shape[1]):
        start, last, hits, loudest = open_bursts[c]
        for t in range(len(above)):
            step = first_step + t
            if above[t, c]:
                start = step if hits == 0 else start
                last, hits, loudest = step, hits + 1, max(loudest, above[t, c])
            elif hits and step - last > longest_gap:
                # Windows overlap by half, so one stray sample already lifts two of them.
                if hits > 2 and loudest == _LOUD:
                    ended[count, 0], ended[count, 1], ended[count, 2] = c, start, last + 1
                    count += 1
                hits = loudest = 0
        open_bursts[c, 0], open_bursts[c, 1], open_bursts[c, 2], open_bursts[c, 3] = start, last, hits, loudest
    return ended[:count]


def _rhythm(level: np.ndarray) -> tuple[np.ndarray, int]:
    """How far the peak of each column's spectrum stands above its floor, and how many strides were averaged."""
    size = len(_TAPER)
    strides = len(level) // size
    if strides == 0:
        return np.zeros(level.shape[1]), 1
    changes = np.where(np.isnan(level), 0, level - _mean_from(level, np.full(level.shape[1], -np.inf))).T.copy()
    starts = range(len(level) - size, -1, -size // 2)
    pieces = np.array([changes[:, start : start + size] for start in starts]) * _TAPER
    spectra = fft.rfft(pieces)[:, :, : _FLOOR_BINS.stop]
    power = (spectra.real**2 + spectra.imag**2).sum(axis=0) / len(pieces)
    return power[:, _RHYTHM_BINS].max(axis=1) / np.maximum(median(power[:, _FLOOR_BINS]), 1e-12), strides


class BurstCounter:
    """Counts bursts in each column of each muscle, a few epochs at a time, by thresholds from the last 20."""

    def __init__(self, wiring: Wiring, epoch_s: float, start_s: float, rule: Literal["midpoint", "median"]) -> None:
        self._step_s, self._start_s, self._rule = epoch_s / STEPS_PER_EPOCH, start_s, rule
        widths = [muscle.along_fibres.shape[1] for muscle in wiring.muscles]
        self._edges = np.cumsum([0, *widths])
        within = np.arange(wiring.pixels) - wiring.pixel_edges[wiring.pixel_muscle]
        column = self._edges[wiring.pixel_muscle] + within % np.array(widths)[wiring.pixel_muscle]
        self._columns = column.astype(np.uint64)
        self._in_use = np.bincount(column, wiring.pixel_present) > 0
        self._columns_in_use = np.add.reduceat(self._in_use, self._edges[:-1])
        self._shown = (self._edges[:-1] + self._edges[1:]) // 2
        self._is_shown = np.isin(np.arange(self._edges[-1]), self._shown)
        self._epochs: list[np.ndarray] = []
        self._pending = self._done_steps = 0
        self._threshold = self._least_peak = np.full(self._edges[-1], np.inf)
        self._open = np.zeros((self._edges[-1], 4), np.int64)
        self._counts, self._steps_in_bursts, self._steps_seen = np.zeros((3, self._edges[-1]))
        # For each muscle: the steps with bursts too shallow to count, and the latest steps that seemed steady.
        self._unclear_steps, self._steady_steps = np.zeros((2, len(widths)))
        self._spans: list[np.ndarray] = []
        self._sorted_spans: list[np.ndarray] | None = None
        self._last_power = np.full(self._edges[-1], np.nan)

    def add(
        self, step_power: np.ndarray | None, start_s: float | None = None, counted: np.ndarray | None = None
    ) -> None:
        """Take one epoch's mean squares, step × pixel; None for an epoch that a gap touched.

        `start_s` keeps the bursts' times true after a long gap, of which not every epoch is given. `counted` says
        for which muscles the epoch counts, if not for all.
        """
        if start_s is not None:
            self._done_steps = round((start_s - self._start_s) / self._step_s) - self._pending
        if step_power is None:
            power = np.full((STEPS_PER_EPOCH, self._edges[-1]), np.nan)
        else:
            power = np.zeros((len(step_power), self._edges[-1]))
            _add_by_column(step_power, self._columns, power)
        if counted is not None and np.count_nonzero(counted) < len(counted):
            power[:, ~np.repeat(counted, np.diff(self._edges))] = np.nan
        two_steps = power + np.concatenate([self._last_power[None], power[:-1]])
        self._last_power = power[-1]
        self._epochs = [*self._epochs[1 - WINDOW_EPOCHS :], np.log(two_steps + 1e-300)]
        self._pending += len(power)
        if self._pending >= STRIDE_EPOCHS * STEPS_PER_EPOCH:
            self._count_pending()

    def finish(self) -> None:
        if self._pending:
            self._count_pending()
        self._record(np.full((STEPS_PER_EPOCH, len(self._open)), np.nan))

    def rate_per_s(self, muscle: int) -> float:
        """Over the time in which bursts could be told apart."""
        clear_s = (self._mean(self._steps_seen, muscle) - self._unclear_steps[muscle]) * self._step_s
        return self._mean(self._counts, muscle) / clear_s if clear_s and not self._too_shallow(muscle) else np.nan

    def _too_shallow(self, muscle: int) -> bool:
        return bool(self._unclear_steps[muscle] > MOST_UNCLEAR_SHARE * self._mean(self._steps_seen, muscle))

    def result(self, muscle: int) -> Bursts:
        if self._too_shallow(muscle):
            return Bursts(np.nan, np.nan, np.nan, np.empty((0, 2)), TOO_SHALLOW)
        count = self._mean(self._counts, muscle)
        duration_s = self._mean(self._steps_in_bursts, muscle) * self._step_s / count if count else np.nan
        if self._sorted_spans is None:
            self._sorted_spans = self._by_muscle_s(self._spans)
        return Bursts(count, self.rate_per_s(muscle), duration_s, self._sorted_spans[muscle].copy())

    def _mean(self, per_column: np.ndarray, muscle: int) -> float:
        columns = slice(self._edges[muscle], self._edges[muscle + 1])
        return float(per_column[columns][self._in_use[columns]].sum() / self._columns_in_use[muscle])

    def recent_spans_s(self) -> list[np.ndarray]:
        """Each muscle's bursts of the last seconds, for drawing: those not yet counted go by the last threshold."""
        spans = self._spans[-3:]
        if self._pending:
            fresh = np.vstack(self._epochs[-STRIDE_EPOCHS:])[-self._pending :]
            spans = [*spans, self._ended(fresh, self._open.copy())]
        return self._by_muscle_s(spans)

    def _by_muscle_s(self, spans: list[np.ndarray]) -> list[np.ndarray]:
        """The start and end of each burst in each muscle's middle column."""
        ended = np.vstack([np.empty((0, 3), np.int64), *spans])
        ended = ended[np.argsort(ended[:, 0], kind="stable")]
        times_s = self._start_s + (ended[:, 1:] - 0.5) * self._step_s
        starts, stops = np.searchsorted(ended[:, 0], [self._shown, self._shown + 1]).tolist()
        return [times_s[start:stop] for start, stop in zip(starts, stops, strict=True)]

    def _count_pending(self) -> None:
        level = np.vstack(self._epochs)
        countable, shallow = self._set_thresholds(level)
        fresh = level[-self._pending :]
        seen = np.isfinite(fresh).sum(axis=0)
        self._steps_seen += seen
        # Shallow bursts take a while to show, and then the window's earlier steps had them too.
        doubted = np.where(countable, 0, np.minimum(self._steady_steps + self._by_muscle(seen), len(level)))
        self._unclear_steps += np.where(shallow, doubted, 0)
        self._steady_steps = np.where(shallow, 0, doubted)
        self._record(fresh)
        self._done_steps, self._pending = self._done_steps + self._pending, 0

    def _by_muscle(self, per_column: np.ndarray) -> np.ndarray:
        """The mean over each muscle's columns, along the last axis."""
        rows = np.ascontiguousarray(per_column, np.float64).reshape(-1, len(self._in_use))
        means = np.empty((len(rows), len(self._shown)))
        _mean_in_use(rows, self._in_use, self._edges, means)
        return means.reshape(*per_column.shape[:-1], -1)

    def _set_thresholds(self, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Gives which muscles have bursts that can be counted, and which have bursts too shallow for that."""
        noise = _roughness(level, _SHORT_LAG)
        swing = np.fmax.reduce([_roughness(level, lag) for lag in _LONG_LAGS])
        quiet, loud = _two_levels(level)
        quiet = np.maximum(quiet, loud - _DEEPEST)
        rhythm, strides = _rhythm(self._by_muscle(level))
        # The margins for chance shrink as the window fills, and a sure rhythm needs none.
        margin = np.repeat(np.where(rhythm > _SURELY_RHYTHMIC_RATIO, 0, 40 / len(level)), np.diff(self._edges))
        modulated = (swing > (_MODULATED_RATIO + margin) * noise) & (loud - quiet > np.log(1.5))
        if self._rule == "median":
            threshold = np.ma.median(np.ma.masked_invalid(level), axis=0).filled(np.inf)
        else:
            threshold = np.maximum((quiet + loud) / 2, quiet + 1.3 * noise)
        # A grid's columns see one muscle, so they stand or fall together.
        countable = self._by_muscle(modulated) >= 0.5
        self._threshold = np.where(np.repeat(countable, np.diff(self._edges)), threshold, np.inf)
        self._least_peak = _mean_from(level, loud) + 2 * np.log(_LEAST_PEAK)
        uneven = self._by_muscle(swing > (1.08 + 70 / len(level)) * noise) >= 0.5
        stirring = uneven | (rhythm > _RHYTHMIC_RATIO + 10 / strides**2)
        return countable, stirring & ~countable & (self._by_muscle(loud - quiet < _DEEP) >= 0.5)

    def _ended(self, level: np.ndarray, open_bursts: np.ndarray) -> np.ndarray:
        above = np.where(level > self._threshold, np.where(level > self._least_peak, _LOUD, _ABOVE), 0)
        return _follow(above, self._done_steps, int(CLOSE_GAPS_S / self._step_s), open_bursts)

    def _record(self, level: np.ndarray) -> None:
        ended = self._ended(level, self._open)
        self._counts += np.bincount(ended[:, 0], minlength=len(self._counts))
        self._steps_in_bursts += np.bincount(ended[:, 0], ended[:, 2] - ended[:, 1] - 1, len(self._counts))
        self._spans.append(ended[self._is_shown[ended[:, 0]]].astype(np.int32))
        self._sorted_spans = None
