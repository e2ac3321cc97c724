"""The trigno:// source."""

import socket

import numpy as np

from drivers.network.sockets import connect
from drivers.network.source import SocketSource
from drivers.source import Block, Channel, SourceError, StreamInfo
from drivers.timing import clock
from drivers.timing.pauses import PauseJudge
from drivers.trigno.control import ControlPort
from drivers.trigno.rows import RowDecoder
from drivers.trigno.sensors import SensorColumn, sensor_columns
from drivers.urls.address import Address
from drivers.urls.channel_options import LABELS_FIELD, ChannelOptions
from drivers.urls.fields import TARGET, Field, Form

COMMAND_PORT, DATA_PORT = 50040, 50043
_CONNECTION_ADVICE = "Start the Trigno Control Utility on that computer, with the base station plugged in."
# With backwards compatibility on, the Control Utility may state a rate that is not the port's.
_SETTINGS = ("ENDIAN LITTLE", "BACKWARDS COMPATIBILITY OFF", "TRIGGER START OFF", "TRIGGER STOP OFF")


class Trigno(SocketSource):
    """Channels are the port's columns up to the last in use, so a sensor that is off moves no other muscle's number."""

    device = "Trigno Control Utility"
    link_advice = "Check that it is still running, and the base station's cable."
    rate_advice = "Restart the Trigno Control Utility, and check that its computer is not overloaded."
    form = Form(
        (
            Field(TARGET, "Address", hint="of the computer that runs the Control Utility", required=True),
            Field("data_port", "EMG port", str(DATA_PORT), advanced=True),
            LABELS_FIELD,
        )
    )

    def __init__(self, address: Address) -> None:
        super().__init__()
        self._host, self._port = address.host_and_port(COMMAND_PORT)
        self._data_port = address.integer("data_port", DATA_PORT, 1, 65535)
        if self._data_port == self._port:
            address.refuse("data_port", f"the EMG port, which is usually {DATA_PORT}, and not the command port")
        self._options = ChannelOptions(address)
        self._simulated = address.flag("simulated")
        self._control: ControlPort | None = None
        self._in_charge = False
        self._columns: dict[int, SensorColumn] = {}

    def close(self) -> None:
        control, self._control = self._control, None
        if control:
            control.close(stop=self._in_charge)
        super().close()

    def _start(self) -> StreamInfo:
        self._in_charge = False
        self._control = control = ControlPort(connect(self._host, self._port, self.device, _CONNECTION_ADVICE))
        control.await_greeting()
        self._take_charge(control)
        self._learn_columns(control)
        frame_rows = int(control.number("MAX SAMPLES EMG?", 1, 1000))
        self._rate_hz = frame_rows / control.number("FRAME INTERVAL?", 0.001, 1)
        unused = [Channel(f"unused {n + 1}", "", kind="other") for n in range(max(self._columns) + 1)]
        own = [self._columns[n].channel() if n in self._columns else channel for n, channel in enumerate(unused)]
        channels = self._options.applied_to(own)
        self._rows, self._pauses = RowDecoder([one.kind for one in own], max(2, frame_rows)), PauseJudge()
        self._use(connect(self._host, self._data_port, "Trigno's EMG port", "Check data_port in the source."))
        control.order("START")
        notes = [one.note(self._rate_hz) for n, one in self._columns.items() if channels[n].kind == one.kind]
        dtype = np.dtype(np.float32)
        return StreamInfo(self._rate_hz, dtype, channels, "Trigno", self._simulated, notes=tuple(filter(None, notes)))

    def _take_charge(self, control: ControlPort) -> None:
        if not control.says("MASTER?", "YES"):
            # After a broken link, the master is our own dead connection. Any other is somebody's work.
            if self._columns:
                control.ask("STOP")
            if not (self._columns and control.says("MASTER", "NEW MASTER")):
                raise SourceError("Another program is in charge of the Trigno Control Utility. Close it and try again.")
        self._in_charge = True
        for setting in _SETTINGS:
            if not control.says(setting, "OK"):
                # A program that crashed may have left it streaming, and then it takes no settings.
                control.ask("STOP")
                control.order(setting)

    def _learn_columns(self, control: ControlPort) -> None:
        """A sensor that has gone flat since the first connection keeps its channel, so that the others can go on."""
        found = sensor_columns(control)
        if not found:
            raise SourceError("No Trigno sensor is switched on and paired. Pair them in the Trigno Control Utility.")
        self._columns = {n: found.get(n, before) for n, before in self._columns.items()} or found

    def _decode(self, data: memoryview, silent_s: float) -> list[Block]:
        return self._timed(self._rows.feed(data) if data else self._rows.flush())

    def _held_back(self) -> list[Block]:
        return self._timed(self._rows.flush()) + self._pauses.flush(clock.now(), self._rate_hz)

    def _timed(self, rows: np.ndarray) -> list[Block]:
        if len(rows):
            self._out_of_reach = [one.label for n, one in self._columns.items() if np.isnan(rows[-1, n])]
        return self._pauses.feed([Block(rows)] if len(rows) else [], clock.now(), self._rate_hz)

    def _stop_stream(self, link: socket.socket) -> None:
        """The stream is stopped through the command port."""
