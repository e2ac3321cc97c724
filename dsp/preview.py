"""The last moments of the filtered signal, for drawing between epochs. No result depends on it."""

import numpy as np

from dsp.epoch_builder import EpochBuilder

TRACE_S = 5.0
RMS_WINDOW_S = 0.5
# Biofeedback needs a level that follows the muscle at once.
QUICK_WINDOW_S = 0.1


class Preview:
    """Call `update` after each block. Blocks must not straddle epochs."""

    def __init__(self, epoch_builder: EpochBuilder) -> None:
        self._epoch_builder = epoch_builder
        wiring = epoch_builder.wiring
        middles = [wiring.pixel_index(n)[tuple(np.array(m.map_shape) // 2)] for n, m in enumerate(wiring.muscles)]
        self.shown_pixels = np.array(middles)
        self._traced_pixels = self.shown_pixels.copy()
        self._span = round(TRACE_S * epoch_builder.rate_hz)
        # Rows are only ever added, so each frame is handed the last of them without a copy.
        self._traces, self._end = np.full((self._span, len(middles)), np.nan, np.float32), self._span
        self._pieces: list[tuple[int, np.ndarray]] = []
        self._scratch = np.zeros((epoch_builder.length, wiring.pixels), np.float32)

    def show_pixel(self, muscle: int, pixel: int) -> None:
        """Its trace begins with the next block. Any thread may call this."""
        self.shown_pixels[muscle] = pixel

    def update(self, count: int, lost_before: int) -> None:
        """Take in the last `count` samples that the epoch builder filtered. A gap before them shows as NaN."""
        epoch_builder, lost = self._epoch_builder, min(lost_before, self._span)
        shown = self.shown_pixels.copy()
        if self._end + lost + count > len(self._traces) or (shown != self._traced_pixels).any():
            self._renew_traces(shown, room=self._span + lost + count)
        self._end += lost + count
        if count == 0:
            return
        conditioner, mender = epoch_builder.conditioner, epoch_builder.measurer.mender
        stop = conditioner.filled or epoch_builder.length
        electrodes = conditioner.filtered[stop - count : stop].copy()
        # A complete epoch has had its hum subtracted already.
        if conditioner.hum and conditioner.filled:
            conditioner.hum.subtract_expected(electrodes, stop - count)
        epoch_builder.electrodes.repair(electrodes)
        pixels = self._scratch[:count]
        squares, _ = epoch_builder.differential.apply(electrodes, np.array([0, count]), pixels)
        mender.apply(pixels)
        mender.apply(squares, exponent=2)
        self._traces[self._end - count : self._end] = pixels.take(shown, axis=1)
        self._pieces.append((count, squares[0]))
        kept = sum(length for length, _ in self._pieces)
        while kept - self._pieces[0][0] >= RMS_WINDOW_S * epoch_builder.rate_hz:
            kept -= self._pieces.pop(0)[0]

    def pixel_rms(self, window_s: float = RMS_WINDOW_S) -> np.ndarray:
        """Over the last `window_s`, which is at most RMS_WINDOW_S. The block that reaches past it counts in part."""
        builder, wiring = self._epoch_builder, self._epoch_builder.wiring
        if not self._pieces:
            return np.full(wiring.pixels, np.nan)
        lengths, squares = map(np.array, zip(*self._pieces[::-1], strict=True))
        inside = np.clip(window_s * builder.rate_hz - (np.cumsum(lengths) - lengths), 0, lengths)
        dropped_out = wiring.most_electrodes(builder.conditioner.intake.lacks_last())[wiring.pixel_muscle]
        missing = builder.measurer.mender.missing | dropped_out
        return np.where(missing, np.nan, np.sqrt((inside / lengths) @ squares / inside.sum()))

    def traces(self) -> np.ndarray:
        """The shown pixel of each muscle, time × muscle, ending now."""
        return self._traces[self._end - self._span : self._end]

    def _renew_traces(self, shown: np.ndarray, room: int) -> None:
        renewed = np.full((self._span + room, len(shown)), np.nan, np.float32)
        np.copyto(renewed[: self._span], self.traces(), where=shown == self._traced_pixels)
        self._traces, self._end, self._traced_pixels = renewed, self._span, shown
