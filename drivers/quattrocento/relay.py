"""The amplifier's frames as OTBioLab Light forwards them, and an emulator of that relay."""

import socket
from contextlib import suppress
from dataclasses import replace

from drivers.feed import Feed
from drivers.network.sockets import CONNECT_WITHIN_S, drain
from drivers.quattrocento import wire
from drivers.quattrocento.driver import SHAPE_FIELDS, FrameClient, stream_shape
from drivers.quattrocento.emulator import QuattrocentoEmulator
from drivers.source import StreamInfo
from drivers.urls.address import Address
from drivers.urls.fields import TARGET, Field, Form

GREETING, START, STOP = b"OTBioLab", b"startTX", b"stopTX"
_GREETING_WITHIN_S = 0.5


class OTBioLabRelay(FrameClient):
    """The vendor's program owns the amplifier, and does not announce its settings."""

    device = "OTBioLab Light relay"
    connection_advice = "Start OTBioLab Light on that computer, connect it to the amplifier, and check the port."
    rate_advice = "Choose the same rate as in OTBioLab Light."
    form = Form((Field(TARGET, "Address", hint="localhost:31000", required=True), *SHAPE_FIELDS))

    def __init__(self, address: Address) -> None:
        super().__init__(*address.host_and_port(31000), *stream_shape(address))
        assumed = (
            "OTBioLab Light does not announce its rate; 2048 Hz was assumed. If it differs, set the source's rate."
        )
        self._notes = () if "rate" in address else (assumed,)

    def open(self) -> StreamInfo:
        return replace(super().open(), notes=self._notes)

    def _start_stream(self, link: socket.socket) -> None:
        # One public client waits for the greeting and the vendor's own does not, so neither order is insisted on.
        link.settimeout(_GREETING_WITHIN_S)
        with suppress(TimeoutError):
            link.recv(1, socket.MSG_PEEK)
        link.settimeout(CONNECT_WITHIN_S)
        link.sendall(START)
        missing = len(GREETING)
        while missing:
            if not (data := link.recv(missing)):
                raise ConnectionError("it closed the connection")
            missing -= len(data)

    def _stop_stream(self, link: socket.socket) -> None:
        link.sendall(STOP)
        drain(link)


class RelayEmulator(QuattrocentoEmulator):
    """It always sends whole frames of 408 words, the only kind that public clients are known to read."""

    scheme = "otbiolab"
    greeting = GREETING

    def __init__(self, feed: Feed, speed: float = 1.0, port: int = 0) -> None:
        super().__init__(feed, speed, port)
        self._emg_channels = wire.EMG_CHANNELS[-1]

    def _obey(self, received: bytearray, link: socket.socket) -> None:
        while received:
            command = next((word for word in (START, STOP) if word.startswith(received[: len(word)])), None)
            if command and len(received) < len(command):
                return
            del received[: len(command) if command else 1]
            if command:
                self.commands.append(command)
            if command == STOP:
                self._pacer = None
            elif command == START and self._pacer is None:
                self._begin_stream()
