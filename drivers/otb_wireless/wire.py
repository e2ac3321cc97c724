"""The commands of the wireless amplifiers and of their station, and the layout of their frames."""

from collections.abc import Sequence
from dataclasses import dataclass

from drivers.network.frames import Words
from drivers.quattrocento.wire import crc8
from drivers.source import Channel

UV_PER_COUNT = 4.8e6 / 2**24
AUX_UV_PER_COUNT = {16: 512 * UV_PER_COUNT, 24: 2 * UV_PER_COUNT}
QUATERNION_ONE = 16384
STATUS, COUNTER = -2, -1
BUFFER_USED_BITS = 0x7F
WORDS_16 = Words(16, ">")

SESSANTAQUATTRO_RATES_HZ = (500, 1000, 2000, 4000)
SESSANTAQUATTRO_INPUTS = (8, 16, 32, 64)
SESSANTAQUATTRO_MODES = {"monopolar": 0, "bipolar": 1, "test": 7}
MUOVI_RATE_HZ = 2000
MUOVI_MODES = {"monopolar": 0, "test": 3}
STATION_STOP = b"\0\0"


@dataclass(frozen=True)
class Model:
    """One kind of amplifier's frame: signals, AUX, perhaps a quaternion, then the status and the counter."""

    name: str
    signals: int
    aux: int = 0
    quaternion: bool = True

    @property
    def words(self) -> int:
        return len(self.channels())

    def channels(self, prefix: str = "", bits: int = 16) -> tuple[Channel, ...]:
        axes = "WXYZ" if self.quaternion else ""
        return (
            *(Channel(f"{prefix}EMG{n}", "uV", UV_PER_COUNT) for n in range(1, self.signals + 1)),
            *(Channel(f"{prefix}AUX{n}", "uV", AUX_UV_PER_COUNT[bits], kind="aux") for n in range(1, self.aux + 1)),
            *(Channel(f"{prefix}quaternion {axis}", "", 1 / QUATERNION_ONE, kind="other") for axis in axes),
            *(Channel(f"{prefix}{word}", "counts", kind="other") for word in ("status", "counter")),
        )


MUOVI, MUOVI_PLUS = Model("Muovi", 32), Model("Muovi+", 64)
DUE_PLUS, QUATTRO_PLUS = Model("Due+", 2), Model("Quattro+", 4)


def sessantaquattro_models(signals: int) -> tuple[Model, Model]:
    return Model("Sessantaquattro+", signals, aux=2), Model("Sessantaquattro", signals, aux=2, quaternion=False)


@dataclass(frozen=True)
class SessantaquattroSettings:
    """`inputs` are electrodes: in bipolar mode each two make one signal. The gain is always the default."""

    rate_hz: int = 2000
    inputs: int = 64
    mode: str = "monopolar"
    bits: int = 16
    high_pass: bool = True

    @property
    def signals(self) -> int:
        return self.inputs // 2 if self.mode == "bipolar" else self.inputs

    def command(self, go: bool) -> bytes:
        rate, inputs = SESSANTAQUATTRO_RATES_HZ.index(self.rate_hz), SESSANTAQUATTRO_INPUTS.index(self.inputs)
        first = rate << 5 | inputs << 3 | SESSANTAQUATTRO_MODES[self.mode]
        return bytes([first, (self.bits == 24) << 7 | self.high_pass << 6 | go])


def muovi_command(mode: str, go: bool) -> bytes:
    emg = 1 << 3
    return bytes([emg | MUOVI_MODES[mode] << 1 | go])


@dataclass(frozen=True)
class Slot:
    """A place for a probe on the station. Descriptions disagree on some slots' frames, so it has `models` to try."""

    number: int
    name: str
    models: tuple[Model, ...]


_SLOT_KINDS = (
    (4, (MUOVI,)),
    (2, (MUOVI_PLUS, sessantaquattro_models(64)[1])),
    (8, (DUE_PLUS,)),
    (2, (QUATTRO_PLUS, DUE_PLUS)),
)
SLOTS = tuple(
    Slot(number, f"{models[0].name} {n}", models)
    for number, (n, models) in enumerate((n, models) for count, models in _SLOT_KINDS for n in range(1, count + 1))
)
STATION_CHANNELS = (
    *(Channel(label, "counts", kind="aux") for label in ("AUX1", "AUX2", "AUX3", "load cell")),
    *(Channel(label, "counts", kind="other") for label in ("status", "counter")),
)


def station_start(slots: Sequence[Slot], mode: str) -> bytes:
    body = bytes([len(slots) << 1 | 1, *(slot.number << 4 | muovi_command(mode, True)[0] for slot in slots)])
    return body + bytes([crc8(body)])
