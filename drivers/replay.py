"""A recording played as if it were a device, or fed to an emulator."""

import time

import numpy as np

from drivers.feed import Feed
from drivers.files import Stream
from drivers.picking import EMG_KINDS
from drivers.source import Block, EndOfStream, Marker, Source, SourceError, StreamInfo

_BLOCK_S = 1 / 32
# A rate such as 2148.148… Hz is always stated rounded.
_SAME_RATE_SHARE = 1e-4


class Replay(Source):
    """Plays a stream at `speed` times its true rate; infinity is as fast as it is read."""

    live = False

    def __init__(self, stream: Stream, speed: float = 1.0, markers: list[Marker] | None = None) -> None:
        self.stream = stream
        self._speed = speed
        self._markers = sorted(markers or [], key=lambda marker: marker.time_s)
        self._blocks = stream.blocks(max(1, round(stream.info.rate_hz * min(1.0, _BLOCK_S * speed))))
        self._played = 0

    def open(self) -> StreamInfo:
        self._started = time.monotonic() - self._played / self.stream.info.rate_hz / self._speed
        return self.stream.info

    def read(self) -> Block | None:
        block = next(self._blocks, None)
        if block is None or len(block.samples) == 0:
            raise EndOfStream
        rate_hz = self.stream.info.rate_hz
        # Nobody should have to sit through a gap.
        self._started -= block.lost_before / rate_hz / self._speed
        first = self._played + block.lost_before
        self._played = first + len(block.samples)
        time.sleep(min(1.0, max(0.0, self._started + self._played / rate_hz / self._speed - time.monotonic())))
        due = []
        while self._markers and self._markers[0].time_s - self.stream.start_s < self._played / rate_hz:
            marker = self._markers.pop(0)
            due.append(Marker(marker.time_s - self.stream.start_s - first / rate_hz, marker.text))
        return Block(block.samples, block.lost_before, markers=tuple(due))

    def close(self) -> None:
        """The recording belongs to whoever opened it."""


class RecordingFeed(Feed):
    """A recording's EMG channels, round and round. Values of unknown size are sent as if they were µV."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._columns = [n for n, channel in enumerate(stream.info.channels) if channel.kind in EMG_KINDS]
        self._scale = np.array([stream.info.channels[n].scale for n in self._columns])
        self._offset = np.array([stream.info.channels[n].offset for n in self._columns])
        self._position = 0
        self.simulated = stream.info.simulated
        self.channels = len(self._columns)
        self.rate_hz = stream.info.rate_hz

    def start(self, rate_hz: float) -> None:
        if abs(rate_hz / self.rate_hz - 1) > _SAME_RATE_SHARE:
            raise SourceError(
                f"The recording is at {self.rate_hz:g} Hz, but this device would send it at {rate_hz:g} Hz. "
                "Emulate another device, or replay the file itself with --source FILE."
            )
        self._position = 0

    def take(self, count: int) -> np.ndarray:
        pieces = []
        while count:
            pieces.append(self._stream.read(self._position, min(self._position + count, self._stream.stored)))
            self._position = (self._position + len(pieces[-1])) % self._stream.stored
            count -= len(pieces[-1])
        return np.asarray(np.nan_to_num(np.concatenate(pieces)[:, self._columns] * self._scale + self._offset))
