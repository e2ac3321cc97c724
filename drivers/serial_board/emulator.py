"""A board that sends the recommended frame: on a pty, or on a loopback socket where the system has no ptys."""

import os
import socket
import sys
import time
from contextlib import suppress

import numpy as np

from drivers.emulation import Emulator, Pacer
from drivers.feed import Feed
from drivers.network.emulator import listening_socket
from drivers.serial_board.frames import encode_frame
from drivers.serial_board.settings import MOST_CHANNELS
from drivers.urls.address import build_url

UV_PER_COUNT = 0.25
_HELD_BYTES = 1 << 20
_UNHEARD_S = 2.0


def _open_pty() -> tuple[int, int, str]:
    if sys.platform == "win32":
        raise OSError("Windows has no ptys")
    else:
        import tty

        master, slave = os.openpty()
        tty.setraw(slave)
        os.set_blocking(master, False)
        return master, slave, os.ttyname(slave)


class _Pty:
    def __init__(self) -> None:
        self._master, self._slave, self.name = _open_pty()

    def write(self, data: bytearray) -> int:
        return os.write(self._master, data)

    def close(self) -> None:
        os.close(self._master)
        os.close(self._slave)


class _Loopback:
    def __init__(self, port: int) -> None:
        self._server = listening_socket(port)
        self._server.setblocking(False)
        self._client: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def write(self, data: bytearray) -> int:
        if self._client is None:
            self._client = self._server.accept()[0]
            self._client.setblocking(False)
        try:
            return self._client.send(data)
        except ConnectionError:
            self._client.close()
            self._client = None
            return len(data)

    def close(self) -> None:
        self._server.close()
        if self._client:
            self._client.close()


class SerialEmulator(Emulator):
    """The feed's channels, then a counter. Set `drop_frames` to lose that many. Given a port, it uses the socket."""

    def __init__(self, feed: Feed, speed: float = 1.0, port: int = 0) -> None:
        super().__init__(feed, speed, port)
        self.drop_frames = 0
        self._channels = min(feed.channels, MOST_CHANNELS - 1)
        self._counter = 0

    def _listen(self) -> None:
        self.feed.start(self.feed.rate_hz)
        self._line = _Pty() if hasattr(os, "openpty") and not self.port else _Loopback(self.port)
        columns = str(self._channels + 1)
        options = {
            "baud": "230400", "format": "frame", "rate": f"{self.feed.rate_hz:.10g}", "channels": columns,
            "type": "int16", "endian": "little", "sync": "AABB", "size": "1byte", "checksum": "1", "counter": columns,
            "gain": str(UV_PER_COUNT), "unit": "uV",
        }  # fmt: skip
        self.url = build_url("serial", self._line.name, options | ({"simulated": "1"} if self.feed.simulated else {}))

    def _serve(self) -> None:
        pacer, unsent, heard_at = Pacer(self.feed.rate_hz * self.speed), bytearray(), time.monotonic()
        try:
            while not self._stopping.wait(0.001 if unsent else 0.008):
                if len(unsent) < _HELD_BYTES and (count := pacer.due(4096)):
                    unsent += self._frames(count)
                with suppress(BlockingIOError):
                    while unsent:
                        del unsent[: self._line.write(unsent)]
                        heard_at = time.monotonic()
                if time.monotonic() - heard_at > _UNHEARD_S:
                    # A real board keeps no backlog for whoever listens later.
                    unsent.clear()
        finally:
            self._line.close()

    def _frames(self, count: int) -> bytes:
        rows = np.empty((count, self._channels + 1), "<i2")
        rows[:, :-1] = np.clip(np.rint(self.feed.take(count)[:, : self._channels] / UV_PER_COUNT), -32768, 32767)
        rows[:, -1] = (self._counter + np.arange(count)).astype(np.uint16).view(np.int16)
        self._counter += count
        dropped = count if self.muted else min(count, self.drop_frames)
        self.drop_frames = max(0, self.drop_frames - dropped)
        return b"".join(encode_frame(row.tobytes()) for row in rows[dropped:])
