"""The amplifier, played on loopback.

Its answers to a bad CRC (ignored) and to a second client (kept waiting) are guesses: the vendor documents neither.
"""

import socket

import numpy as np

from drivers.feed import Feed
from drivers.network.emulator import LOOPBACK, SocketEmulator
from drivers.quattrocento import wire

_TRIGGER_HIGH = 32767
_FREE_BUFFER_BYTES = 22000


class QuattrocentoEmulator(SocketEmulator):
    """Channel 1 of the feed is the frame's first word; force goes to AUX1."""

    scheme = "quattrocento"

    def __init__(self, feed: Feed, speed: float = 1.0, port: int = 0) -> None:
        super().__init__(feed, speed, port)
        self._rate_hz = min(wire.RATES_HZ, key=lambda rate: abs(rate - feed.rate_hz))
        self._emg_channels = next((n for n in wire.EMG_CHANNELS if n >= feed.channels), wire.EMG_CHANNELS[-1])

    def _source_url(self) -> str:
        return f"{self.scheme}://{LOOPBACK}:{self.port}?rate={self._rate_hz}&channels={self._emg_channels}"

    def _obey(self, received: bytearray, link: socket.socket) -> None:
        while len(received) >= wire.COMMAND_BYTES:
            command = bytes(received[: wire.COMMAND_BYTES])
            del received[: wire.COMMAND_BYTES]
            self.commands.append(command)
            if wire.crc8(command) != 0:
                continue
            if not command[0] & 1:
                self._pacer = None
            elif self._pacer is None:
                self._rate_hz = wire.RATES_HZ[command[0] >> 3 & 3]
                self._emg_channels = wire.EMG_CHANNELS[command[0] >> 1 & 3]
                self._begin_stream()

    def _frames(self, count: int) -> np.ndarray:
        frames = np.zeros((count, wire.frame_words(self._emg_channels)), wire.WORD)
        signal_uv = self.feed.take(count)[:, : self._emg_channels]
        frames[:, : signal_uv.shape[1]] = np.clip(np.rint(signal_uv / wire.EMG_UV_PER_COUNT), -32768, 32767)
        frames[:, self._emg_channels] = self._force_counts()
        frames[:, wire.TRIGGER] = self.feed.take_aux().get("trigger", 0) * _TRIGGER_HIGH
        frames[:, wire.COUNTER] = (self._counter + np.arange(count)).astype(np.uint16).view(np.int16)
        frames[:, wire.FREE_BUFFER] = _FREE_BUFFER_BYTES
        if self.feed.simulated:
            frames[:, -4:] = wire.SIMULATED_MARK
        return frames
