"""The amplifier's TCP client."""

import socket
from contextlib import suppress
from dataclasses import replace

import numpy as np

from drivers.network.sockets import connect, drain
from drivers.network.source import SocketSource
from drivers.quattrocento import wire
from drivers.quattrocento.frames import FrameDecoder
from drivers.source import Block, StreamInfo
from drivers.urls.address import Address
from drivers.urls.fields import TARGET, YES_OR_NO, Field, Form, plain_choices

LOW_BUFFER_BYTES = 2000
SHAPE_FIELDS = (
    Field("rate", "Sample rate (Hz)", "2048", plain_choices(*wire.RATES_HZ)),
    Field("channels", "EMG inputs", "384", plain_choices(*wire.EMG_CHANNELS), "Each 96 are two IN and one MULTIPLE IN"),
)


class FrameClient(SocketSource):
    """A receiver of the amplifier's frames. A subclass says how the stream is started and stopped."""

    device = "Quattrocento"
    connection_advice = ""

    def __init__(self, host: str, port: int, rate_hz: int, emg_channels: int) -> None:
        super().__init__()
        self._host, self._port = host, port
        self._rate_hz, self._emg_channels = rate_hz, emg_channels

    def _start_stream(self, link: socket.socket) -> None:
        raise NotImplementedError

    def _start(self) -> StreamInfo:
        self._decoder = FrameDecoder(wire.frame_words(self._emg_channels), self._rate_hz)
        self._start_stream(self._use(connect(self._host, self._port, self.device, self.connection_advice)))
        self._await_first_block()
        simulated = bool(self._blocks) and np.array_equal(self._blocks[0].samples[0, -4:], wire.SIMULATED_MARK)
        return StreamInfo(self._rate_hz, wire.WORD, wire.frame_channels(self._emg_channels), self.device, simulated)

    def _decode(self, data: memoryview, silent_s: float) -> list[Block]:
        blocks = self._decoder.feed(data, silent_s)
        for free_bytes in (block.samples[:, wire.FREE_BUFFER] for block in blocks):
            if ((free_bytes > 0) & (free_bytes < LOW_BUFFER_BYTES)).any():
                self._notice_for_a_while(
                    "The amplifier's buffer is nearly full, so samples may be lost. Use a direct cable or a lower rate."
                )
        return blocks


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
            Field("trigger_out", "Trigger OUT", "0", {"0": "Off", "1": "High while recording"}, advanced=True),
        )
    )

    def __init__(self, address: Address) -> None:
        rate_hz, emg_channels = stream_shape(address)
        super().__init__(*address.host_and_port(23456), rate_hz, emg_channels)
        # No anti-alias filter is documented for decimation, so the low-pass stays under half the rate.
        common = _input_settings(address, "", wire.InputSettings(low_pass_hz=130 if rate_hz == 512 else 500))
        self._marks_recordings = address.flag("trigger_out")
        self.configuration = wire.Configuration(
            rate_hz,
            emg_channels,
            decimate=address.flag("decimate", True),
            inputs=tuple(
                _input_settings(address, f"{name}.", common)
                if any(f"{name}.{key}" in address for key in ("highpass", "lowpass", "mode"))
                else common
                for name in wire.INPUTS
            ),
        )

    def set_recording(self, recording: bool) -> None:
        """The same command with one bit changed moves Trigger OUT, and leaves the stream running."""
        if self._marks_recordings and self._socket:
            # A broken link shows in the next read.
            with suppress(OSError):
                self._socket.sendall(replace(self.configuration, trigger_out=recording).command(acquire=True))

    def _start_stream(self, link: socket.socket) -> None:
        self._stop_stream(link)
        link.sendall(self.configuration.command(acquire=True))

    def _stop_stream(self, link: socket.socket) -> None:
        link.sendall(self.configuration.command(acquire=False))
        drain(link)
