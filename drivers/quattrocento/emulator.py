"""The amplifier, played on loopback.

Its answers to a bad CRC (ignored) and to a second client (kept waiting) are guesses: the vendor documents neither.
"""

import select
import socket
from contextlib import suppress

import numpy as np

from drivers.emulation import Emulator, Pacer
from drivers.feed import Feed
from drivers.quattrocento import wire
from drivers.source import SourceError

_FULL_FORCE_COUNTS = 20000
_TRIGGER_HIGH = 32767
_FREE_BUFFER_BYTES = 22000


class QuattrocentoEmulator(Emulator):
    """Channel 1 of the feed is the frame's first word; force goes to AUX1. Set `drop_frames` to lose that many."""

    scheme = "quattrocento"
    greeting = b""

    def __init__(self, feed: Feed, speed: float = 1.0, port: int = 0) -> None:
        super().__init__(feed, speed, port)
        self.drop_frames = 0
        self.commands: list[bytes] = []
        self._rate_hz = min(wire.RATES_HZ, key=lambda rate: abs(rate - feed.rate_hz))
        self._emg_channels = next((n for n in wire.EMG_CHANNELS if n >= feed.channels), wire.EMG_CHANNELS[-1])
        self._pacer: Pacer | None = None
        self._counter = 0

    def _listen(self) -> None:
        self.feed.start(self._rate_hz)
        try:
            self._server = socket.create_server(("127.0.0.1", self.port))
        except OSError as error:
            raise SourceError(f"Cannot listen on port {self.port} ({error.strerror}). Choose another port.") from error
        self._server.settimeout(0.05)
        self.port = self._server.getsockname()[1]
        self.url = f"{self.scheme}://127.0.0.1:{self.port}?rate={self._rate_hz}&channels={self._emg_channels}"

    def _serve(self) -> None:
        with self._server:
            while not self._stopping.is_set():
                with suppress(OSError, SourceError), self._server.accept()[0] as client:
                    client.settimeout(3)
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._talk(client)

    def _talk(self, client: socket.socket) -> None:
        self._pacer, received, behind = None, bytearray(), False
        client.sendall(self.greeting)
        while not self._stopping.is_set():
            if select.select([client], [], [], 0 if behind else 0.008)[0]:
                if not (data := client.recv(4096)):
                    return
                received += data
                self._obey(received)
            count = self._pacer.due(self._rate_hz // 4) if self._pacer else 0
            behind = count == self._rate_hz // 4
            if count:
                frames = self._frames(count)
                dropped = count if self.muted else min(count, self.drop_frames)
                self.drop_frames = max(0, self.drop_frames - dropped)
                client.sendall(frames[dropped:].tobytes())

    def _obey(self, received: bytearray) -> None:
        """Act on, and remove, each whole command in `received`."""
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

    def _begin_stream(self) -> None:
        self.feed.start(self._rate_hz)
        self._counter = 0
        self._pacer = Pacer(self._rate_hz * self.speed)

    def _frames(self, count: int) -> np.ndarray:
        frames = np.zeros((count, wire.frame_words(self._emg_channels)), wire.WORD)
        signal_uv = self.feed.take(count)[:, : self._emg_channels]
        frames[:, : signal_uv.shape[1]] = np.clip(np.rint(signal_uv / wire.EMG_UV_PER_COUNT), -32768, 32767)
        aux = self.feed.take_aux()
        frames[:, self._emg_channels] = np.clip(aux.get("force", 0) * _FULL_FORCE_COUNTS, 0, 32767)
        frames[:, wire.TRIGGER] = aux.get("trigger", 0) * _TRIGGER_HIGH
        frames[:, wire.COUNTER] = (self._counter + np.arange(count)).astype(np.uint16).view(np.int16)
        frames[:, wire.FREE_BUFFER] = _FREE_BUFFER_BYTES
        if self.feed.simulated:
            frames[:, -4:] = wire.SIMULATED_MARK
        self._counter += count
        return frames
