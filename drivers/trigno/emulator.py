"""The Trigno Control Utility with Avanti sensors, played on loopback.

These are guesses, since the vendor documents none of them: an empty slot answers NO or INVALID COMMAND, a sensor out
of reach still counts as active, and a second client is kept waiting.
"""

import re
import socket
from contextlib import ExitStack

import numpy as np

from drivers.feed import Feed
from drivers.network.emulator import LOOPBACK, SocketEmulator, listening_socket
from drivers.trigno.control import END
from drivers.trigno.driver import COMMAND_PORT, DATA_PORT
from drivers.trigno.rows import COLUMNS, VALUE

_FRAME_S, _FRAME_ROWS, _ENVELOPE_ROWS = 0.0135, 29, 2
_ENVELOPE_WINDOW_S = 0.1
_RANGE_V = 0.011
_SETTING = re.compile(r"ENDIAN (LITTLE|BIG)|(BACKWARDS COMPATIBILITY|UPSAMPLE|TRIGGER START|TRIGGER STOP) (ON|OFF)")


class TrignoEmulator(SocketEmulator):
    """Each of the feed's first 16 channels is a sensor in mode 40. Backwards compatibility is on until switched off.

    Put a slot into `out_of_reach` to have it read zero, or before connecting into `envelopes` to have it send an RMS.
    """

    greeting = b"Delsys Trigno System Digital Protocol Version 3.6.0" + END
    _rate_hz = _FRAME_ROWS / _FRAME_S

    def __init__(self, feed: Feed, speed: float = 1.0, port: int = 0) -> None:
        super().__init__(feed, speed, port)
        self.data_port = port + DATA_PORT - COMMAND_PORT if port else 0
        self.out_of_reach: set[int] = set()
        self.envelopes: set[int] = set()
        self._sensors = min(feed.channels, COLUMNS)
        self._compatible, self._value = True, VALUE
        self._recent_power = np.zeros((round(_ENVELOPE_WINDOW_S * self._rate_hz), self._sensors))
        self._data_links = ExitStack()

    def _listen(self) -> None:
        with ExitStack() as opened:
            self._data_server = opened.enter_context(listening_socket(self.data_port))
            self.data_port = self._data_server.getsockname()[1]
            super()._listen()
            opened.pop_all()

    def _source_url(self) -> str:
        return f"trigno://{LOOPBACK}:{self.port}?data_port={self.data_port}&simulated={int(self.feed.simulated)}"

    def _serve(self) -> None:
        with self._data_server:
            super()._serve()

    def _talk(self, link: socket.socket) -> None:
        self._data_link: socket.socket | None = None
        with self._data_links:
            super()._talk(link)

    def _obey(self, received: bytearray, link: socket.socket) -> None:
        while (end := received.find(END)) >= 0:
            packet = bytes(received[:end])
            del received[: end + len(END)]
            for command in filter(None, packet.splitlines()):
                self.commands.append(command)
                link.sendall(self._reply(command.decode(errors="replace").strip().upper()).encode() + END)
                if command == b"QUIT":
                    raise ConnectionError("told to quit")

    def _reply(self, command: str) -> str:
        if command in ("STOP", "QUIT"):
            self._pacer = None
            return "OK" if command == "STOP" else "BYE"
        if command == "START" or _SETTING.fullmatch(command):
            if self._pacer:
                return "CANNOT COMPLETE"
            self._carry_out(command)
            return "OK"
        if asked := re.fullmatch(r"SENSOR (\d{1,2}) (.*)", command):
            answers = self._about_sensor(int(asked[1]))
            return answers.get(asked[2], "INVALID COMMAND")
        answers = {"MASTER?": "YES", "FRAME INTERVAL?": str(_FRAME_S), "MAX SAMPLES EMG?": str(_FRAME_ROWS)}
        return answers.get(command, "INVALID COMMAND")

    def _carry_out(self, command: str) -> None:
        if command.startswith("ENDIAN"):
            self._value = VALUE.newbyteorder(">" if command.endswith("BIG") else "<")
        elif command.startswith("BACKWARDS"):
            self._compatible = command.endswith("ON")
        elif command == "START":
            self._rate_hz = 2000 if self._compatible else _FRAME_ROWS / _FRAME_S
            self._begin_stream()

    def _about_sensor(self, slot: int) -> dict[str, str]:
        if not 1 <= slot <= self._sensors:
            return {"PAIRED?": "NO", "ACTIVE?": "NO"}
        mode, rows = (68, _ENVELOPE_ROWS) if slot in self.envelopes else (40, _FRAME_ROWS)
        return {
            "PAIRED?": "YES",
            "ACTIVE?": "YES",
            "TYPE?": "O",
            "MODE?": str(mode),
            "STARTINDEX?": str(slot),
            "EMGCHANNELCOUNT?": "1",
            "CHANNEL 1 UNITS?": "V",
            "CHANNEL 1 RATE?": str(rows / _FRAME_S),
        }

    def _frames(self, count: int) -> np.ndarray:
        volts = np.clip(self.feed.take(count)[:, : self._sensors] / 1e6, -_RANGE_V, _RANGE_V)
        rows = np.zeros((count, COLUMNS), self._value)
        rows[:, : self._sensors] = volts
        if self.envelopes:
            window, power = len(self._recent_power), np.concatenate([self._recent_power, volts**2])
            sums, columns = np.cumsum(power, axis=0), [slot - 1 for slot in self.envelopes]
            rows[:, columns] = np.sqrt((sums[window:] - sums[:-window]) / window)[:, columns]
            self._recent_power = power[-window:]
        rows[:, [slot - 1 for slot in self.out_of_reach]] = 0
        return rows

    def _send(self, link: socket.socket, data: bytes) -> None:
        """With nobody on the data port, the rows are dropped."""
        try:
            self._data_link = self._data_link or self._data_links.enter_context(self._data_server.accept()[0])
            self._data_link.settimeout(3)
            self._data_link.sendall(data)
        except OSError:
            self._data_link = None
