"""The amplifier's TCP client."""

import math
import socket
import time
from collections import deque
from contextlib import suppress

import numpy as np

from drivers.quattrocento import wire
from drivers.quattrocento.frames import FrameDecoder
from drivers.source import Block, Source, SourceError, StreamInfo
from drivers.timing.rate_meter import RateMeter
from drivers.urls.address import Address
from drivers.urls.fields import TARGET, YES_OR_NO, Field, Form, plain_choices

CONNECT_WITHIN_S = 3.0
QUIET_S = 0.2
DRAIN_WITHIN_S = 2.0
# The amplifier sends a thousand packets a second. Gathering them for this long saves most of the work per block.
GATHER_S = 0.01
LOW_BUFFER_BYTES = 2000
LOW_BUFFER_SHOWN_FOR_S = 5.0
SHAPE_FIELDS = (
    Field("rate", "Sample rate (Hz)", "2048", plain_choices(*wire.RATES_HZ)),
    Field("channels", "EMG inputs", "384", plain_choices(*wire.EMG_CHANNELS), "Each 96 are two IN and one MULTIPLE IN"),
)


class FrameClient(Source):
    """Receives the amplifier's frames from a socket. A subclass says how the stream is started and stopped."""

    device = "Quattrocento"
    connection_advice = ""
    rate_advice = "Check the network link, and that the computer is not overloaded."

    def __init__(self, host: str, port: int, rate_hz: int, emg_channels: int) -> None:
        self._host, self._port = host, port
        self._rate_hz, self._emg_channels = rate_hz, emg_channels
        self._socket: socket.socket | None = None
        self._buffer = memoryview(bytearray(1 << 20))
        self._blocks: deque[Block] = deque()
        self._buffer_low_at = -math.inf
        self._meter = RateMeter(rate_hz)

    def _start_stream(self, link: socket.socket) -> None:
        raise NotImplementedError

    def _stop_stream(self, link: socket.socket) -> None:
        raise NotImplementedError

    def open(self) -> StreamInfo:
        try:
            return self._connect()
        except BaseException:
            self.close()
            raise

    def _connect(self) -> StreamInfo:
        self._meter = RateMeter(self._rate_hz, self.rate_advice)
        self._decoder = FrameDecoder(wire.frame_words(self._emg_channels), self._rate_hz)
        self._blocks.clear()
        try:
            self._socket = socket.create_connection((self._host, self._port), CONNECT_WITHIN_S)
            with suppress(OSError):
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
            self._start_stream(self._socket)
            self._socket.settimeout(0.1)
        except (OSError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise SourceError(
                f"Cannot connect to the {self.device} at {self._host}:{self._port} ({reason}). {self.connection_advice}"
            ) from error
        self._last_frame_at = time.monotonic()
        while not self._blocks and time.monotonic() - self._last_frame_at < CONNECT_WITHIN_S:
            self._receive()
        simulated = bool(self._blocks) and np.array_equal(self._blocks[0].samples[0, -4:], wire.SIMULATED_MARK)
        return StreamInfo(self._rate_hz, wire.WORD, wire.frame_channels(self._emg_channels), self.device, simulated)

    def read(self) -> Block | None:
        if not self._blocks:
            self._receive()
        return self._blocks.popleft() if self._blocks else None

    def _receive(self) -> None:
        assert self._socket is not None
        time.sleep(max(0.0, self._last_frame_at + GATHER_S - time.monotonic()))
        try:
            count = self._socket.recv_into(self._buffer)
        except TimeoutError:
            return
        except OSError as error:
            raise SourceError(f"The link to the {self.device} broke ({error.strerror}). Check the cable.") from error
        if count == 0:
            raise SourceError(f"The {self.device} closed the connection. Check its power and its cable.")
        now = time.monotonic()
        blocks = self._decoder.feed(self._buffer[:count], now - self._last_frame_at)
        if blocks:
            self._last_frame_at = now
            free_bytes = np.concatenate([block.samples[:, wire.FREE_BUFFER] for block in blocks])
            if ((free_bytes > 0) & (free_bytes < LOW_BUFFER_BYTES)).any():
                self._buffer_low_at = now
            self._meter.add(sum(block.lost_before + len(block.samples) for block in blocks), now)
            self._blocks.extend(blocks)

    def close(self) -> None:
        link, self._socket = self._socket, None
        if link is not None:
            with link, suppress(OSError):
                self._stop_stream(link)

    def notices(self) -> tuple[str, ...]:
        advice = "The amplifier's buffer is nearly full, so samples may be lost. Use a direct cable, or a lower rate."
        buffer_low = time.monotonic() - self._buffer_low_at < LOW_BUFFER_SHOWN_FOR_S
        return tuple(filter(None, (advice if buffer_low else "", self._meter.notice)))


def drain(link: socket.socket) -> None:
    """Discard bytes until the line is quiet, so that the next byte begins a frame."""
    link.settimeout(QUIET_S)
    deadline = time.monotonic() + DRAIN_WITHIN_S
    with suppress(TimeoutError):
        while link.recv(1 << 20) and time.monotonic() < deadline:
            pass


def stream_shape(address: Address) -> tuple[int, int]:
    """The rate and the number of EMG inputs. The count may also be given with AUX, or as a frame's words."""
    counts = {n + extra: n for extra in (0, wire.AUX_CHANNELS, wire.frame_words(0)) for n in wire.EMG_CHANNELS}
    return address.choice("rate", wire.RATES_HZ, 2048), counts[address.choice("channels", counts, 384)]


def _input_settings(address: Address, prefix: str, default: wire.InputSettings) -> wire.InputSettings:
    return wire.InputSettings(
        address.choice(prefix + "highpass", wire.HIGH_PASS_HZ, default.high_pass_hz),
        address.choice(prefix + "lowpass", wire.LOW_PASS_HZ, default.low_pass_hz),
        address.choice(prefix + "mode", wire.DETECTION, default.detection),
    )


class Quattrocento(FrameClient):
    connection_advice = (
        "Check that it is switched on, that the network cable is in, and that this is the address on its display."
    )
    form = Form(
        (
            Field(TARGET, "Address", hint="as on the amplifier's display", required=True),
            *SHAPE_FIELDS,
            Field("highpass", "High-pass (Hz)", "10", plain_choices(*wire.HIGH_PASS_HZ)),
            Field("lowpass", "Low-pass (Hz)", "", {"": "To suit the rate", **plain_choices(*wire.LOW_PASS_HZ)}),
            Field("mode", "Detection", "monopolar", plain_choices(*wire.DETECTION), advanced=True),
            Field("decimate", "Decimate", "1", YES_OR_NO, advanced=True),
            Field("trigger_out", "Raise Trigger OUT", "0", YES_OR_NO, advanced=True),
        )
    )

    def __init__(self, address: Address) -> None:
        rate_hz, emg_channels = stream_shape(address)
        super().__init__(*address.host_and_port(23456), rate_hz, emg_channels)
        # No anti-alias filter is documented for decimation, so the low-pass stays under half the rate.
        common = _input_settings(address, "", wire.InputSettings(low_pass_hz=130 if rate_hz == 512 else 500))
        self.configuration = wire.Configuration(
            rate_hz,
            emg_channels,
            decimate=address.flag("decimate", True),
            trigger_out=address.flag("trigger_out"),
            inputs=tuple(
                _input_settings(address, f"{name}.", common)
                if any(f"{name}.{key}" in address for key in ("highpass", "lowpass", "mode"))
                else common
                for name in wire.INPUTS
            ),
        )

    def _start_stream(self, link: socket.socket) -> None:
        self._stop_stream(link)
        link.sendall(self.configuration.command(acquire=True))

    def _stop_stream(self, link: socket.socket) -> None:
        link.sendall(self.configuration.command(acquire=False))
        drain(link)
