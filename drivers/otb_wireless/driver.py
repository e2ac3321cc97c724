"""The sessantaquattro://, muovi:// and syncstation:// sources."""

import socket
from collections.abc import Sequence
from itertools import product

import numpy as np

from drivers.network.frames import Words
from drivers.network.sockets import NO_ADDRESSES, await_call, connect, drain, own_addresses
from drivers.network.source import WRONG_DEVICE_ADVICE, SocketSource
from drivers.otb_wireless import wire
from drivers.otb_wireless.layouts import AbsentProbes, Layout, LayoutDecoder
from drivers.source import Block, Channel, SourceError, StreamInfo
from drivers.urls.address import Address
from drivers.urls.fields import TARGET, YES_OR_NO, Field, Form, plain_choices

FULL_BUFFER_PERCENT = 75
_OWN_ADDRESS = Field(
    TARGET, "Computer address", hint="this computer's, on the amplifier's Wi-Fi network", required=True
)
_MUOVI_MODE = Field("mode", "Signal", "monopolar", {"monopolar": "Monopolar EMG", "test": "Test ramps"})
_RAMPS_NOTE = "The amplifier sends its test ramps, not EMG. Set its mode back before a session."


class WirelessSource(SocketSource):
    """What the three have in common. One command sets and starts the stream; a stop may make a device hang up."""

    link_advice = "Check its battery, and bring it nearer to the computer."
    rate_advice = "Check the Wi-Fi link, and that the computer is not overloaded."
    connection_advice: str
    _start_command: bytes
    _stop_command: bytes
    _layouts: Sequence[Layout]
    _rate_hz = wire.MUOVI_RATE_HZ
    _words = wire.WORDS_16
    _notes: tuple[str, ...] = ()

    def __init__(self, address: Address, default_port: int, mode: str) -> None:
        super().__init__()
        self._host, self._port = address.host_and_port(default_port)
        self._simulated = address.flag("simulated")
        self.test_ramps = mode == "test"

    @property
    def _dtype(self) -> np.dtype:
        return self._words.dtype

    def _link(self) -> socket.socket:
        return await_call(self._host, self._port, self.device, self.connection_advice)

    def _start(self) -> StreamInfo:
        self._decoder = LayoutDecoder(self._layouts, self._words, self._rate_hz)
        self._use(self._link()).sendall(self._start_command)
        self._await_first_block()
        if (layout := self._decoder.layout) is None:
            raise SourceError(
                f"The {self.device} is connected but sends nothing. {WRONG_DEVICE_ADVICE} Then restart it."
            )
        notes = (_RAMPS_NOTE,) if self.test_ramps else self._notes
        return StreamInfo(self._rate_hz, self._dtype, layout.channels, layout.device, self._simulated, notes=notes)

    def _decode(self, data: memoryview, silent_s: float) -> list[Block]:
        blocks = self._decoder.feed(data, silent_s)
        return [self._inspected(block) for block in blocks]

    def _inspected(self, block: Block) -> Block:
        if (block.samples[:, wire.STATUS] & wire.BUFFER_USED_BITS).max() >= FULL_BUFFER_PERCENT:
            self._notice_for_a_while(
                "The amplifier's buffer is nearly full, so samples may be lost. Bring it nearer to the computer."
            )
        return block

    def _stop_stream(self, link: socket.socket) -> None:
        link.sendall(self._stop_command)
        drain(link)


class Sessantaquattro(WirelessSource):
    device = "Sessantaquattro"
    connection_advice = (
        "Switch it on and join its Wi-Fi network. On another network, its web page must hold this computer's address."
    )
    form = Form(
        (
            _OWN_ADDRESS,
            Field("rate", "Sample rate (Hz)", "2000", plain_choices(*wire.SESSANTAQUATTRO_RATES_HZ)),
            Field("channels", "Inputs", "64", plain_choices(*wire.SESSANTAQUATTRO_INPUTS)),
            Field("mode", "Signal", "monopolar", {**_MUOVI_MODE.choices, "bipolar": "Bipolar EMG (AD8x1SP)"}),
            Field("highpass", "High-pass", "1", YES_OR_NO, advanced=True),
            Field("bits", "Bits", "16", plain_choices(16, 24), advanced=True),
        ),
        own_addresses,
        NO_ADDRESSES,
    )

    def __init__(self, address: Address) -> None:
        settings = wire.SessantaquattroSettings(
            address.choice("rate", wire.SESSANTAQUATTRO_RATES_HZ, 2000),
            address.choice("channels", wire.SESSANTAQUATTRO_INPUTS, 64),
            address.choice("mode", wire.SESSANTAQUATTRO_MODES, "monopolar"),
            address.choice("bits", (16, 24), 16),
            address.flag("highpass", True),
        )
        super().__init__(address, 45454, settings.mode)
        self._start_command, self._stop_command = settings.command(go=True), settings.command(go=False)
        self._rate_hz, self._words = settings.rate_hz, Words(settings.bits, ">")
        models = wire.sessantaquattro_models(settings.signals)
        self._layouts = [Layout(model.name, model.channels(bits=settings.bits)) for model in models]
        if settings.rate_hz < 2000:
            self._notes = (
                f"At {settings.rate_hz} Hz the Sessantaquattro passes little above {settings.rate_hz // 4} Hz, "
                "so MNF and MDF read low. Use 2000 Hz.",
            )


class Muovi(WirelessSource):
    device = "Muovi"
    connection_advice = "Hold its button for five seconds to switch it on as an access point, and join its network."
    form = Form((_OWN_ADDRESS, _MUOVI_MODE), own_addresses, NO_ADDRESSES)

    def __init__(self, address: Address) -> None:
        mode = address.choice("mode", wire.MUOVI_MODES, "monopolar")
        super().__init__(address, 54321, mode)
        self._start_command, self._stop_command = wire.muovi_command(mode, True), wire.muovi_command(mode, False)
        signals = address.choice("channels", ("auto", 32, 64), "auto")
        models = [model for model in (wire.MUOVI, wire.MUOVI_PLUS) if signals in ("auto", model.signals)]
        self._layouts = [Layout(model.name, model.channels()) for model in models]


class SyncStation(WirelessSource):
    """Its samples are floats, so that one probe's absence can be NaN while the others go on."""

    device = "SyncStation"
    link_advice = "Check its power and its cable."
    connection_advice = "Check that it is switched on, and that this computer is on its network."
    form = Form(
        (
            Field(TARGET, "Address", hint="192.168.76.1", required=True),
            Field("probes", "Probes", "muovi1", hint="muovi1, muovi2, muoviplus1, dueplus1, quattroplus1"),
            _MUOVI_MODE,
        )
    )
    _stop_command = wire.STATION_STOP

    def __init__(self, address: Address) -> None:
        mode = address.choice("mode", wire.MUOVI_MODES, "monopolar")
        super().__init__(address, 54320, mode)
        slots = _slots_in(address)
        self._start_command = wire.station_start(slots, mode)
        self._layouts = [_station_layout(slots, models) for models in product(*(slot.models for slot in slots))]
        self._probes: AbsentProbes | None = None

    @property
    def _dtype(self) -> np.dtype:
        return np.dtype(np.float32)

    def _link(self) -> socket.socket:
        self._probes = None
        return connect(self._host, self._port, self.device, self.connection_advice)

    def _inspected(self, block: Block) -> Block:
        assert self._decoder.layout is not None
        self._probes = self._probes or AbsentProbes(self._decoder.layout)
        marked = self._probes.marked(block)
        self._out_of_reach = self._probes.absent
        return marked


def url_name(probe: str) -> str:
    """ "Muovi+ 1" is muoviplus1."""
    return probe.lower().replace("+", "plus").replace(" ", "")


def _slots_in(address: Address) -> list[wire.Slot]:
    # A plus sign in a URL reaches us as a space, and "muovi 1" could then mean either of two probes.
    asked = {name if " " in name else url_name(name) for name in address.texts("probes", "muovi1")}
    slots = [slot for slot in wire.SLOTS if url_name(slot.name) in asked]
    if not slots or len(slots) != len(asked):
        address.refuse("probes", "a list from muovi1 to 4, muoviplus1 to 2, dueplus1 to 8 and quattroplus1 to 2")
    return slots


def _station_layout(slots: Sequence[wire.Slot], models: Sequence[wire.Model]) -> Layout:
    channels: list[Channel] = []
    probes = []
    for slot, model in zip(slots, models, strict=True):
        probes.append((slot.name, slice(len(channels), len(channels) + model.words)))
        channels += model.channels(f"{slot.name} ")
    return Layout("SyncStation", (*channels, *wire.STATION_CHANNELS), tuple(probes))
