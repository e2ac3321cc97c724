"""RMS maps of down-bows and up-bows apart."""

from collections.abc import Sequence

import numpy as np

from dsp.history import Rows


class BowMaps:
    """Strokes alternate, starting with a down-bow: at each metronome beat, or at each rising edge of a trigger.

    Each epoch's sums are kept, so that a take can be looked at alone, or left out once it turns out to be abandoned.
    """

    def __init__(self, pixels: int) -> None:
        self.abandoned_s: Sequence[tuple[float, float]] = ()
        self._middles_s = Rows((), np.float64)
        self._squares = Rows((2, pixels))
        self._samples = Rows((2, pixels), np.int32)
        self._all = np.zeros((2, 2, pixels))  # the squares and the samples of every epoch
        self._metronome: tuple[float, float] | None = None
        self._edges = 0
        self._was_high = False

    def follow_metronome(self, first_beat_s: float, beats_per_min: float | None) -> None:
        self._metronome = (first_beat_s, 60 / beats_per_min) if beats_per_min else None

    def add(
        self,
        pixels: np.ndarray,
        start_s: float,
        rate_hz: float,
        trigger: np.ndarray | None,
        counted: np.ndarray | bool = True,
    ) -> None:
        """Take an epoch's signal, time × pixel, and the trigger's level at each of its samples if there is one.

        `counted` says which pixels are sound in this epoch.
        """
        if trigger is not None:
            rising = trigger & ~np.concatenate([[self._was_high], trigger[:-1]])
            stroke = self._edges + np.cumsum(rising) - 1
            self._edges, self._was_high = int(stroke[-1]) + 1, bool(trigger[-1])
        elif self._metronome:
            first_beat_s, beat_s = self._metronome
            stroke = np.floor((start_s + (np.arange(len(pixels)) + 0.5) / rate_hz - first_beat_s) / beat_s)
        else:
            return
        directions = np.array([(stroke >= 0) & (stroke % 2 == up) for up in (0, 1)], np.float32)
        squares = directions @ np.square(pixels)
        sums = np.where(
            counted & np.isfinite(squares), np.broadcast_arrays(squares, directions.sum(axis=1)[:, None]), 0
        )
        self._squares.extend(sums[:1])
        self._samples.extend(sums[1:])
        self._middles_s.extend(np.array([start_s + len(pixels) / rate_hz / 2]))
        self._all += sums

    def rms(self, spans: Sequence[tuple[float, float]] | None = None) -> np.ndarray | None:
        """Each pixel's RMS in down-bows and in up-bows, or None until there has been one of each.

        It is over the given spans, or else over everything but `abandoned_s`.
        """
        squares, samples = self._all - self._sums(self.abandoned_s) if spans is None else self._sums(spans)
        if not samples.any(axis=1).all():
            return None
        return np.sqrt(np.maximum(squares, 0) / np.where(samples > 0, samples, np.nan))

    def _sums(self, spans: Sequence[tuple[float, float]]) -> np.ndarray:
        middles_s = self._middles_s.all
        chosen = np.zeros(len(middles_s), bool)
        for span in spans:
            chosen[slice(*np.searchsorted(middles_s, span))] = True
        rows = np.flatnonzero(chosen)
        return np.array([kept.all[rows].sum(axis=0, dtype=np.float64) for kept in (self._squares, self._samples)])
