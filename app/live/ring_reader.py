"""One reader's view of one source, between a start and an end."""

from __future__ import annotations

import sys
import threading

import numpy as np

from app.live.source_clock import Cut
from drivers.acquisition import Acquisition
from drivers.source import Block


class RingReader:
    """The recorder and the analysis have a reader each with the same ends, so that both see exactly the same stretch.

    Whoever holds `gate` holds all the readers still, to set their ends or to time an event.
    """

    def __init__(self, link: Acquisition, start: Cut | int, seconds: float | None, gate: threading.RLock) -> None:
        start = Cut.at(start)
        self.gate = gate
        self.info = link.info
        # A replayed file waits for its readers, and a device cannot.
        self.can_wait = not link.live
        self.cursor = link.ring.cursor(start.position, link.info.rate_hz)
        self._steps_left = round(seconds * link.info.rate_hz) if seconds else sys.maxsize
        self._lost_before_start = start.silent_steps
        self._end = sys.maxsize
        self._lost_at_end = 0

    @property
    def done(self) -> bool:
        return self._steps_left <= 0 or (self.cursor.position >= self._end and not self._lost_at_end)

    def end_at(self, position: int, lost_at_end: int) -> None:
        self._lost_at_end, self._end = lost_at_end, position

    def read(self, most_s: float) -> Block | None:
        with self.gate:
            return self._read(most_s)

    def _read(self, most_s: float) -> Block | None:
        if self.done:
            return None
        if self.cursor.position >= self._end:
            nothing = np.empty((0, len(self.info.channels)), self.info.dtype)
            block, self._lost_at_end = Block(nothing, self._lost_at_end, loss_estimated=True), 0
        elif found := self.cursor.read(
            min(max(1, round(most_s * self.info.rate_hz)), self._end - self.cursor.position)
        ):
            own_loss = max(0, found.lost_before - self._lost_before_start)
            block = Block(found.samples, own_loss, found.loss_estimated and own_loss > 0, found.markers)
            self._lost_before_start = 0
        else:
            return None
        lost = min(block.lost_before, self._steps_left)
        samples = block.samples[: self._steps_left - lost]
        self._steps_left -= lost + len(samples)
        return Block(samples, lost, block.loss_estimated, block.markers)
