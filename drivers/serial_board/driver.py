"""The serial:// source."""

import time
from collections import deque
from dataclasses import replace
from typing import Any

from drivers.serial_board.ascii_lines import LineDecoder
from drivers.serial_board.binary import BinaryDecoder, CountedBinaryDecoder
from drivers.serial_board.counter import RowCounter
from drivers.serial_board.decoder import Decoder
from drivers.serial_board.form import FORM
from drivers.serial_board.frames import FrameDecoder
from drivers.serial_board.port import Port, usb_identities
from drivers.serial_board.settings import WireFormat, read_settings
from drivers.source import Block, Channel, Source, SourceError, StreamInfo
from drivers.timing.pauses import PauseJudge
from drivers.timing.rate_meter import SPECTRA_FROM_HZ, RateMeter
from drivers.urls.address import Address
from drivers.urls.channel_options import ChannelOptions

# Opening the port restarts many boards, which then take a couple of seconds.
FIRST_LINES_WITHIN_S = 6.0
GATHER_S = 0.01
STALE_WITHIN_S, RESTART_SILENCE_S = 0.3, 0.5
DAMAGE_SHOWN_FOR_S = 10.0
_DAMAGE_WORTH_TELLING = 3


def decoder_for(wire: WireFormat) -> Decoder:
    if wire.format == "binary":
        return BinaryDecoder(wire) if wire.counter_column is None else CountedBinaryDecoder(wire)
    return LineDecoder(wire) if wire.format == "ascii" else FrameDecoder(wire)


class SerialBoard(Source):
    """It only listens: nothing is ever sent to the board."""

    form = FORM

    def __init__(self, address: Address) -> None:
        self.port_settings, self.wire = read_settings(address)
        self._options = ChannelOptions(address)
        self._simulated = address.flag("simulated")
        self._channels = self._describe(self.wire.channels) if self.wire.channels else ()
        self._port: Port | None = None
        self._identity: tuple[Any, ...] | None = None
        self._start_afresh()

    @property
    def damaged(self) -> int:
        """How many lines or frames were refused since the port was opened."""
        return self._decoder.damaged

    def open(self) -> StreamInfo:
        self._start_afresh()
        self._follow_replugged_board()
        self._port = Port(self.port_settings)
        if isinstance(self._decoder, BinaryDecoder):
            self._drop_stale_bytes(self._port)
        deadline = time.monotonic() + FIRST_LINES_WITHIN_S
        while not self._decoder.channels:
            if time.monotonic() > deadline:
                raise SourceError(f"No rows of numbers arrive on {self.port_settings.name}. {self._why_no_rows()}")
            self._receive()
        self.wire = replace(self.wire, channels=self._decoder.channels)
        self._channels = self._channels or self._describe(self.wire.channels)
        device = f"Serial board on {self.port_settings.name}"
        return StreamInfo(self.wire.rate_hz, self.wire.dtype.newbyteorder("="), self._channels, device, self._simulated)

    def read(self) -> Block | None:
        if not self._blocks:
            self._receive()
        return self._blocks.popleft() if self._blocks else None

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            port.close()

    def notices(self) -> tuple[str, ...]:
        if not self._steps:
            return (self._why_no_rows(),)
        found = [self._meter.notice, self._decoder.doubt, self._counter.doubt if self._counter else ""]
        recent = tuple(self._damaged_at)
        if len(recent) == _DAMAGE_WORTH_TELLING and time.monotonic() - recent[0] < DAMAGE_SHOWN_FOR_S:
            found.append(f"Damaged data are being dropped. Check the cable. {self._decoder.layout_advice}")
        bytes_per_row = self._bytes / self._steps
        slow = (self._meter.measured_hz or 0) < self.wire.rate_hz
        if self._meter.notice and slow and bytes_per_row * self.wire.rate_hz > self.port_settings.bytes_per_s:
            found.append(f"{self.port_settings.baud} baud cannot carry {self.wire.rate_hz:g} such rows a second.")
        if self.wire.rate_hz < SPECTRA_FROM_HZ and any(channel.kind == "emg" for channel in self._channels):
            found.append(
                f"A rate of {self.wire.rate_hz:g} Hz is too low for EMG spectra, so only amplitudes are given. "
                "Sample at 1000 Hz or more, or set the sensor to envelope only (kind=envelope)."
            )
        return tuple(filter(None, found))

    def _start_afresh(self) -> None:
        wire, column = self.wire, self.wire.counter_column
        self._decoder = decoder_for(wire)
        self._counter = None if column is None else RowCounter(column, wire.counter_wrap, wire.rate_hz)
        self._meter = RateMeter(wire.rate_hz, "Set the source's rate to the board's true one.")
        self._pauses = PauseJudge()
        self._blocks: deque[Block] = deque()
        self._damaged_at: deque[float] = deque(maxlen=_DAMAGE_WORTH_TELLING)
        self._bytes = self._steps = 0
        self._last_rows_at = time.monotonic()

    def _follow_replugged_board(self) -> None:
        """A board that is plugged in again may get another name."""
        identities = usb_identities()
        self._identity = self._identity or identities.get(self.port_settings.name)
        names = [name for name, identity in identities.items() if identity == self._identity]
        if len(names) == 1:
            self.port_settings = replace(self.port_settings, name=names[0])

    def _drop_stale_bytes(self, port: Port) -> None:
        """Bytes from before a board's restart can outlive the flush, and would rotate plain binary for good.

        They come at once and are followed by silence, whereas a running stream goes on.
        """
        opened_at, early = time.monotonic(), b""
        deadline = opened_at + STALE_WITHIN_S
        while time.monotonic() < deadline:
            data, arrived_at = port.take()
            if data:
                early, deadline = early + data, arrived_at + RESTART_SILENCE_S
                if arrived_at > opened_at + STALE_WITHIN_S:
                    self._decode(early, arrived_at)
                    return

    def _receive(self) -> None:
        assert self._port is not None
        time.sleep(max(0.0, self._last_rows_at + GATHER_S - time.monotonic()))
        try:
            self._decode(*self._port.take())
        except SourceError:
            # Hand over the last rows first; the next call fails again.
            self._decode(b"", time.monotonic())
            self._blocks += self._pauses.flush(time.monotonic(), self._true_rate_hz)
            if not self._blocks:
                raise

    def _decode(self, data: bytes, arrived_at: float) -> None:
        damaged = self._decoder.damaged
        blocks = self._decoder.feed(data)
        self._bytes += len(data)
        if self._steps:
            self._damaged_at.extend([arrived_at] * min(_DAMAGE_WORTH_TELLING, self._decoder.damaged - damaged))
        silent_s = arrived_at - self._last_rows_at
        if blocks:
            self._last_rows_at = arrived_at
            self._channels = self._channels or self._describe(self._decoder.channels)
        if self._counter:
            blocks = self._counter.feed(blocks, silent_s)
        else:
            blocks = self._pauses.feed(blocks, arrived_at, self._true_rate_hz)
        if steps := sum(block.lost_before + len(block.samples) for block in blocks):
            self._steps += steps
            self._meter.add(steps, arrived_at)
            self._blocks += blocks

    @property
    def _true_rate_hz(self) -> float:
        return (self._meter.notice and self._meter.measured_hz) or self.wire.rate_hz

    def _describe(self, count: int) -> tuple[Channel, ...]:
        unit, column = "" if self.wire.dtype.kind == "f" else "counts", self.wire.counter_column
        channels = list(self._options.applied_to([Channel(f"channel {n}", unit) for n in range(1, count + 1)]))
        if column is not None:
            if column >= count:
                raise SourceError(f"The counter is to be channel {column + 1}, but the board sends only {count}.")
            channels[column] = Channel("counter", "counts", kind="other")
        return tuple(channels)

    def _why_no_rows(self) -> str:
        if not self._bytes:
            return "The port is silent. Check that this is the board's port, and that its firmware is sending."
        if self._counter and self._counter.doubt:
            return self._counter.doubt
        return f"Bytes arrive, but they do not fit format={self.wire.format}. {self._decoder.layout_advice}"
