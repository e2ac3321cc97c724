"""Russo's burst counter, made causal, with a test for modulation first."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dsp.epoch import STEPS_PER_EPOCH
from dsp.kernels.compiler import kernel
from dsp.layout import Wiring
from dsp.measures.trends import mean_present

WINDOW_EPOCHS = 20
STRIDE_EPOCHS = 5
CLOSE_GAPS_S = 0.065
LEAST_SIGNAL_S = 2
# Steady noise gives 1: its envelope differs no more after a long lag than after a short one.
_MODULATED_RATIO = 1.35
# A burst reaches at least this share of the typical peak's RMS; a stir in a deep rest does not.
_LEAST_PEAK = 0.45
_SHORT_LAG, _LONG_LAGS = 2, (9, 13, 20, 35)


@dataclass(frozen=True)
class Bursts:
    """`count` is the mean over a grid's columns. `spans_s` has the start and end of each burst in its middle one."""

    count: float
    per_s: float
    mean_duration_s: float
    spans_s: np.ndarray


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
def _follow(above: np.ndarray, first_step: int, longest_gap: int, open_bursts: np.ndarray) -> np.ndarray:
    """Advance each column's open burst (start, last step above, steps above, loudest). Give those that ended.

    `above` is 1 over the threshold, and 2 where that is also loud enough for a burst.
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
                if hits > 2 and loudest == 2:
                    ended[count, 0], ended[count, 1], ended[count, 2] = c, start, last + 1
                    count += 1
                hits = loudest = 0
        open_bursts[c, 0], open_bursts[c, 1], open_bursts[c, 2], open_bursts[c, 3] = start, last, hits, loudest
    return ended[:count]


class BurstCounter:
    """Counts bursts in each column of each muscle, a few epochs at a time, by thresholds from the last 20."""

    def __init__(self, wiring: Wiring, epoch_s: float, start_s: float, rule: Literal["midpoint", "median"]) -> None:
        self._step_s, self._start_s, self._rule = epoch_s / STEPS_PER_EPOCH, start_s, rule
        widths = [muscle.along_fibres.shape[1] for muscle in wiring.muscles]
        self._edges = np.cumsum([0, *widths])
        within = np.arange(wiring.pixels) - wiring.pixel_edges[wiring.pixel_muscle]
        column = self._edges[wiring.pixel_muscle] + within % np.array(widths)[wiring.pixel_muscle]
        self._order = np.argsort(column, kind="stable")
        self._column_starts = np.searchsorted(column[self._order], np.arange(self._edges[-1]))
        self._in_use = np.bincount(column, wiring.pixel_present) > 0
        self._shown = (self._edges[:-1] + self._edges[1:]) // 2
        self._epochs: list[np.ndarray] = []
        self._pending = self._done_steps = 0
        self._threshold = self._least_peak = np.full(self._edges[-1], np.inf)
        self._open = np.zeros((self._edges[-1], 4), np.int64)
        self._counts, self._steps_in_bursts, self._steps_seen = np.zeros((3, self._edges[-1]))
        self._spans: list[np.ndarray] = []
        self._last_power = np.full(self._edges[-1], np.nan)

    def add(self, step_power: np.ndarray | None) -> None:
        """Take one epoch's mean squares, step × pixel; None for an epoch that a gap touched."""
        if step_power is None:
            power = np.full((STEPS_PER_EPOCH, self._edges[-1]), np.nan)
        else:
            power = np.add.reduceat(step_power[:, self._order], self._column_starts, axis=1).astype(np.float64)
        two_steps = power + np.vstack([self._last_power, power[:-1]])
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
        seen_s = self._mean(self._steps_seen, muscle) * self._step_s
        return self._mean(self._counts, muscle) / seen_s if seen_s else np.nan

    def result(self, muscle: int) -> Bursts:
        count = self._mean(self._counts, muscle)
        duration_s = self._mean(self._steps_in_bursts, muscle) * self._step_s / count if count else np.nan
        return Bursts(count, self.rate_per_s(muscle), duration_s, self._spans_of(muscle, self._spans))

    def _mean(self, per_column: np.ndarray, muscle: int) -> float:
        columns = slice(*self._edges[muscle : muscle + 2])
        return float(per_column[columns][self._in_use[columns]].mean())

    def recent_spans_s(self) -> list[np.ndarray]:
        """Each muscle's bursts of the last seconds, for drawing: those not yet counted go by the last threshold."""
        spans = self._spans[-3:]
        if self._pending:
            fresh = np.vstack(self._epochs[-STRIDE_EPOCHS:])[-self._pending :]
            spans = [*spans, self._ended(fresh, self._open.copy())]
        return [self._spans_of(muscle, spans) for muscle in range(len(self._shown))]

    def _spans_of(self, muscle: int, spans: list[np.ndarray]) -> np.ndarray:
        ended = np.vstack([np.empty((0, 3), np.int64), *spans])
        return np.asarray(self._start_s + (ended[ended[:, 0] == self._shown[muscle], 1:] - 0.5) * self._step_s)

    def _count_pending(self) -> None:
        level = np.vstack(self._epochs)
        self._set_thresholds(level)
        fresh = level[-self._pending :]
        self._steps_seen += np.isfinite(fresh).sum(axis=0)
        self._record(fresh)
        self._done_steps, self._pending = self._done_steps + self._pending, 0

    def _set_thresholds(self, level: np.ndarray) -> None:
        noise = _roughness(level, _SHORT_LAG)
        swing = np.fmax.reduce([_roughness(level, lag) for lag in _LONG_LAGS])
        quiet, loud = _two_levels(level)
        # The margin for chance shrinks as the window fills.
        modulated = (swing > (_MODULATED_RATIO + 40 / len(level)) * noise) & (loud - quiet > np.log(1.5))
        if self._rule == "median":
            threshold = np.ma.median(np.ma.masked_invalid(level), axis=0).filled(np.inf)
        else:
            threshold = np.maximum((quiet + loud) / 2, quiet + 1.3 * noise)
        # A grid's columns see one muscle, so they stand or fall together.
        votes = np.add.reduceat(modulated & self._in_use, self._edges[:-1])
        agreed = 2 * votes >= np.add.reduceat(self._in_use, self._edges[:-1])
        self._threshold = np.where(np.repeat(agreed, np.diff(self._edges)), threshold, np.inf)
        self._least_peak = mean_present(np.where(level >= loud, level, np.nan)) + 2 * np.log(_LEAST_PEAK)

    def _ended(self, level: np.ndarray, open_bursts: np.ndarray) -> np.ndarray:
        above = (level > self._threshold) * (1 + (level > self._least_peak))
        return _follow(above, self._done_steps, int(CLOSE_GAPS_S / self._step_s), open_bursts)

    def _record(self, level: np.ndarray) -> None:
        ended = self._ended(level, self._open)
        self._counts += np.bincount(ended[:, 0], minlength=len(self._counts))
        self._steps_in_bursts += np.bincount(ended[:, 0], ended[:, 2] - ended[:, 1] - 1, len(self._counts))
        self._spans.append(ended[np.isin(ended[:, 0], self._shown)].astype(np.int32))
