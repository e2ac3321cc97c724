"""The part of a driver that is the same for every device whose samples come through a TCP socket."""

import math
import socket
import time
from collections import deque
from contextlib import suppress

from drivers.network.sockets import CONNECT_WITHIN_S, reason_for
from drivers.source import Block, Source, SourceError, StreamInfo
from drivers.timing import clock
from drivers.timing.rate_meter import RateMeter

# An amplifier may send a thousand packets a second. Gathering them for this long saves most of the work per block.
GATHER_S = 0.01
PASSING_NOTICE_S = 5.0
WRONG_DEVICE_ADVICE = "Check that the kind of device and its settings are right."


class SocketSource(Source):
    """A source that reads a socket. A subclass starts, decodes and stops the stream.

    Whatever fails once `_start` has given its socket to `_use`, `_stop_stream` is called. A device with several
    radio sensors keeps the names of the silent ones in `_out_of_reach`.
    """

    device: str
    link_advice = "Check its power and its cable."
    rate_advice = "Check the network link, and that the computer is not overloaded."

    def __init__(self) -> None:
        self._socket: socket.socket | None = None
        self._buffer = memoryview(bytearray(1 << 20))
        self._blocks: deque[Block] = deque()
        self._meter: RateMeter | None = None
        self._last_frame_at = 0.0
        self._passing_notice = ("", -math.inf)
        self._out_of_reach: list[str] = []

    def _start(self) -> StreamInfo:
        """Connect, start the stream, and describe it."""
        raise NotImplementedError

    def _decode(self, data: memoryview, silent_s: float) -> list[Block]:
        """`data` came after `silent_s` without frames. It is empty when nothing has come for a while."""
        raise NotImplementedError

    def _stop_stream(self, link: socket.socket) -> None:
        raise NotImplementedError

    def _held_back(self) -> list[Block]:
        """Samples that were waiting for later ones, now that the link has broken."""
        return []

    def open(self) -> StreamInfo:
        self._blocks.clear()
        self._meter, self._out_of_reach = None, []
        try:
            info = self._start()
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise self._broken(error) from error
            raise
        self._meter = RateMeter(info.rate_hz, self.rate_advice)
        return info

    def read(self) -> Block | None:
        if not self._blocks:
            self._receive()
        return self._blocks.popleft() if self._blocks else None

    def close(self) -> None:
        link, self._socket = self._socket, None
        if link is not None:
            with link, suppress(OSError):
                self._stop_stream(link)

    def notices(self) -> tuple[str, ...]:
        passing, until = self._passing_notice
        meter, names = self._meter, ", ".join(self._out_of_reach)
        found = (
            f"No signal from {names}. Check the battery and the range." if names else "",
            passing if clock.now() < until else "",
            meter.notice if meter else "",
        )
        return tuple(filter(None, found))

    def _use(self, link: socket.socket) -> socket.socket:
        self._socket, self._last_frame_at = link, clock.now()
        link.settimeout(CONNECT_WITHIN_S)
        with suppress(OSError):
            link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        return link

    def _await_first_block(self) -> None:
        deadline = time.monotonic() + CONNECT_WITHIN_S
        while not self._blocks and time.monotonic() < deadline:
            self._receive()

    def _notice_for_a_while(self, text: str) -> None:
        self._passing_notice = (text, clock.now() + PASSING_NOTICE_S)

    def _receive(self) -> None:
        time.sleep(max(0.0, self._last_frame_at + GATHER_S - clock.now()))
        try:
            data = self._take_bytes()
        except SourceError:
            # Hand over the last samples first; the next call fails again.
            self._blocks += self._held_back()
            if self._blocks:
                return
            raise
        now = clock.now()
        if blocks := self._decode(data, now - self._last_frame_at):
            self._last_frame_at = now
            self._blocks += blocks
            if self._meter:
                self._meter.add(sum(block.lost_before + len(block.samples) for block in blocks), now)

    def _take_bytes(self) -> memoryview:
        assert self._socket is not None
        try:
            self._socket.settimeout(0.1)
            count = self._socket.recv_into(self._buffer)
        except TimeoutError:
            return self._buffer[:0]
        except OSError as error:
            raise self._broken(error) from error
        if count == 0:
            advice = self.link_advice if self._meter else f"{WRONG_DEVICE_ADVICE} {self.link_advice}"
            raise SourceError(f"The {self.device} closed the connection. {advice}")
        return self._buffer[:count]

    def _broken(self, error: OSError) -> SourceError:
        return SourceError(f"The link to the {self.device} broke ({reason_for(error)}). {self.link_advice}")
