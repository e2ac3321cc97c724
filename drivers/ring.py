"""A ring buffer with one writer and a cursor for each reader."""

import threading
from bisect import bisect_right
from collections import deque

import numpy as np

from drivers.source import Block, Marker


class Ring:
    """Holds the latest `capacity` samples, addressed by a count of stored samples that only grows.

    The writer never waits. A reader that falls a whole ring behind gets the overwritten stretch as a gap.
    """

    def __init__(self, capacity: int, channels: int, dtype: np.dtype) -> None:
        self.capacity = capacity
        self.stored = 0
        self.lost = 0
        self._data = np.empty((capacity, channels), dtype)
        # One entry for each gap: where it is, all that was lost up to and with it, and whether its size is a guess.
        self._gap_at: list[int] = []
        self._lost_by: list[int] = []
        self._estimated: list[bool] = []
        self._markers: deque[tuple[int, Marker]] = deque(maxlen=10_000)
        self._lock = threading.Lock()

    def write(self, block: Block) -> None:
        count = len(block.samples)
        if count == 0:
            raise ValueError("a block holds at least one sample")
        with self._lock:
            if block.lost_before:
                self.lost += block.lost_before
                self._gap_at.append(self.stored)
                self._lost_by.append(self.lost)
                self._estimated.append(block.loss_estimated)
            self._markers.extend((self.stored, marker) for marker in block.markers)
            kept = block.samples[-self.capacity :]
            start = (self.stored + count - len(kept)) % self.capacity
            first = min(len(kept), self.capacity - start)
            self._data[start : start + first] = kept[:first]
            self._data[: len(kept) - first] = kept[first:]
            self.stored += count

    def cursor(self, position: int, rate_hz: float) -> "Cursor":
        """A reader whose first sample is the one stored at `position`."""
        with self._lock:
            return Cursor(self, position, self._lost_up_to(position - 1), rate_hz)

    def _lost_up_to(self, position: int) -> int:
        gaps = bisect_right(self._gap_at, position)
        return self._lost_by[gaps - 1] if gaps else 0

    def _read(self, cursor: "Cursor", most: int) -> Block | None:
        with self._lock:
            start = max(cursor.position, self.stored - self.capacity)
            next_gap = bisect_right(self._gap_at, start)
            stop = min(self.stored, start + most, *self._gap_at[next_gap : next_gap + 1])
            if stop <= start:
                return None
            overrun, lost = start - cursor.position, self._lost_up_to(start)
            estimated = any(self._estimated[bisect_right(self._gap_at, cursor.position - 1) : next_gap])
            markers = []
            for at, marker in reversed(self._markers):
                if at < cursor.position:
                    break
                if at < stop:
                    markers.append(Marker(marker.time_s + (at - start) / cursor.rate_hz, marker.text))
            samples = self._data.take(np.arange(start, stop), axis=0, mode="wrap")
            block = Block(samples, overrun + lost - cursor.lost_seen, estimated, tuple(reversed(markers)))
            cursor.position, cursor.lost_seen = stop, lost
            cursor.overrun += overrun
            return block


class Cursor:
    def __init__(self, ring: Ring, position: int, lost_seen: int, rate_hz: float) -> None:
        self._ring = ring
        self.position = position
        self.lost_seen = lost_seen
        self.rate_hz = rate_hz
        self.overrun = 0

    @property
    def backlog(self) -> int:
        return self._ring.stored - self.position

    def read(self, most: int) -> Block | None:
        """A copy of up to `most` unread samples, ending early at a gap; None when there are none."""
        return self._ring._read(self, most)
