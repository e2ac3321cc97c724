"""RMS maps of down-bows and up-bows apart."""

import numpy as np


class BowMaps:
    """Strokes alternate, starting with a down-bow: at each metronome beat, or at each rising edge of a trigger."""

    def __init__(self, pixels: int) -> None:
        self._squares = np.zeros((2, pixels))
        self._samples = np.zeros(2)
        self._metronome: tuple[float, float] | None = None
        self._edges = 0
        self._was_high = False

    def follow_metronome(self, first_beat_s: float, beats_per_min: float | None) -> None:
        self._metronome = (first_beat_s, 60 / beats_per_min) if beats_per_min else None

    def add(self, pixels: np.ndarray, start_s: float, rate_hz: float, trigger: np.ndarray | None) -> None:
        """Take an epoch's signal, time × pixel, and the trigger's level at each of its samples if there is one."""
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
        self._squares += directions @ np.square(pixels)
        self._samples += directions.sum(axis=1)

    def rms(self) -> np.ndarray | None:
        """Each pixel's RMS in down-bows and in up-bows, or None until there has been one of each."""
        return np.sqrt(self._squares / self._samples[:, None]) if self._samples.all() else None
