"""The device's end of a TCP link, played on loopback."""

import select
import socket
from abc import abstractmethod
from contextlib import suppress

import numpy as np

from drivers.emulation import Emulator, Pacer
from drivers.feed import Feed
from drivers.source import SourceError

LOOPBACK = "127.0.0.1"
_POLL_S = 0.05
_FULL_FORCE_COUNTS = 20000


def listening_socket(port: int) -> socket.socket:
    try:
        server = socket.create_server((LOOPBACK, port))
    except (OSError, OverflowError) as error:
        raise SourceError(f"Cannot listen on port {port} ({error}). Choose another port.") from error
    server.settimeout(_POLL_S)
    return server


class SocketEmulator(Emulator):
    """An emulator that obeys commands from one computer at a time, and sends it frames.

    With `dials` it calls the computer, and otherwise it listens. Set `drop_frames` to lose that many.
    """

    dials = False
    greeting = b""
    _rate_hz: float

    def __init__(self, feed: Feed, speed: float = 1.0, port: int = 0) -> None:
        super().__init__(feed, speed, port)
        self.drop_frames = 0
        self.commands: list[bytes] = []
        self._pacer: Pacer | None = None
        self._counter = 0

    @abstractmethod
    def _source_url(self) -> str: ...

    @abstractmethod
    def _obey(self, received: bytearray, link: socket.socket) -> None:
        """Act on, and remove, each whole command in `received`. Raise ConnectionError to hang up."""

    @abstractmethod
    def _frames(self, count: int) -> np.ndarray:
        """The next frames, one a row, holding the bytes that go on the wire. `_counter` frames came before."""

    def _send(self, link: socket.socket, data: bytes) -> None:
        link.sendall(data)

    def _force_counts(self) -> np.ndarray:
        """For an AUX input: the force that goes with the samples last taken."""
        return np.clip(self.feed.take_aux().get("force", 0) * _FULL_FORCE_COUNTS, 0, 32767)

    def _begin_stream(self) -> None:
        self.feed.start(self._rate_hz)
        self._counter = 0
        self._pacer = Pacer(self._rate_hz * self.speed)

    def _listen(self) -> None:
        self.feed.start(self._rate_hz)
        if not (self.dials and self.port):
            self._server = listening_socket(self.port)
            self.port = self._server.getsockname()[1]
            if self.dials:
                # It served only to find a free port for the computer to listen on.
                self._server.close()
        self.url = self._source_url()

    def _serve(self) -> None:
        while not self._stopping.is_set():
            with suppress(OSError, SourceError), self._dial() if self.dials else self._server.accept()[0] as link:
                link.settimeout(3)
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                # Dialling a free port of one's own computer can, by chance, connect a socket to itself.
                if link.getsockname() != link.getpeername():
                    self._talk(link)
        if not self.dials:
            self._server.close()

    def _dial(self) -> socket.socket:
        self._stopping.wait(_POLL_S)
        return socket.create_connection((LOOPBACK, self.port), 1)

    def _talk(self, link: socket.socket) -> None:
        self._pacer, received, behind = None, bytearray(), False
        link.sendall(self.greeting)
        while not self._stopping.is_set():
            if select.select([link], [], [], 0 if behind else 0.008)[0]:
                if not (data := link.recv(4096)):
                    return
                received += data
                self._obey(received, link)
            most = int(self._rate_hz / 4)
            count = self._pacer.due(most) if self._pacer else 0
            behind = count == most
            if count:
                frames = self._frames(count)
                self._counter += count
                dropped = count if self.muted else min(count, self.drop_frames)
                self.drop_frames = max(0, self.drop_frames - dropped)
                self._send(link, frames[dropped:].tobytes())
