"""The last moments of the filtered signal, for drawing between epochs. No result depends on it."""

import numpy as np

from dsp.epoch_builder import EpochBuilder

TRACE_S = 5.0
RMS_WINDOW_S = 0.5


class Preview:
    """Call `update` after each block. Blocks must not straddle epochs."""

    def __init__(self, epoch_builder: EpochBuilder) -> None:
        self._epoch_builder = epoch_builder
        wiring = epoch_builder.wiring
        middles = [wiring.pixel_index(n)[tuple(np.array(m.map_shape) // 2)] for n, m in enumerate(wiring.muscles)]
        self.shown_pixels = np.array(middles)
        self._traces = np.full((round(TRACE_S * epoch_builder.rate_hz), len(middles)), np.nan, np.float32)
        self._pieces: list[tuple[int, np.ndarray]] = []
        self._scratch = np.zeros((epoch_builder.length, wiring.pixels), np.float32)

    def show_pixel(self, muscle: int, pixel: int) -> None:
        self.shown_pixels[muscle] = pixel
        self._traces[:, muscle] = np.nan

    def update(self, count: int, lost_before: int) -> None:
        """Take in the last `count` samples that the epoch builder filtered. A gap before them shows as NaN."""
        epoch_builder, lost = self._epoch_builder, min(lost_before, len(self._traces))
        self._traces[np.arange(epoch_builder.steps - count - lost, epoch_builder.steps - count) % len(self._traces)] = (
            np.nan
        )
        if count == 0:
            return
        stop = epoch_builder.conditioner.filled or epoch_builder.length
        electrodes = epoch_builder.conditioner.filtered[stop - count : stop].copy()
        epoch_builder.electrodes.repair(electrodes)
        pixels = self._scratch[:count]
        squares, _ = epoch_builder.differential.apply(electrodes, np.array([0, count]), pixels)
        self._traces[np.arange(epoch_builder.steps - count, epoch_builder.steps) % len(self._traces)] = pixels[
            :, self.shown_pixels
        ]
        self._pieces.append((count, squares[0]))
        kept = sum(length for length, _ in self._pieces)
        while kept - self._pieces[0][0] >= RMS_WINDOW_S * epoch_builder.rate_hz:
            kept -= self._pieces.pop(0)[0]

    def pixel_rms(self) -> np.ndarray:
        if not self._pieces:
            return np.full(self._epoch_builder.wiring.pixels, np.nan)
        lengths, squares = zip(*self._pieces, strict=True)
        return np.sqrt(np.sum(squares, axis=0) / sum(lengths))

    def traces(self) -> np.ndarray:
        """The shown pixel of each muscle, time × muscle, ending now."""
        return np.roll(self._traces, -(self._epoch_builder.steps % len(self._traces)), axis=0)
