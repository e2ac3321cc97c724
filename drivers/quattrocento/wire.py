"""The amplifier's 40-byte command and the layout of its frames."""

from dataclasses import dataclass

import numpy as np

from drivers.source import Channel

RATES_HZ = (512, 2048, 5120, 10240)
EMG_CHANNELS = (96, 192, 288, 384)
HIGH_PASS_HZ = (0.7, 10, 100, 200)
LOW_PASS_HZ = (130, 500, 900, 4400)
DETECTION = ("monopolar", "differential", "bipolar")
INPUTS = (*(f"in{n}" for n in range(1, 9)), *(f"multi{n}" for n in range(1, 5)))

COMMAND_BYTES = 40
AUX_CHANNELS = 16
ACCESSORY_WORDS = 8
COUNTER, TRIGGER, FREE_BUFFER = -8, -7, -5
WORD = np.dtype("<i2")
EMG_UV_PER_COUNT = 5e6 / 65536 / 150
AUX_UV_PER_COUNT = 5e6 / 65536 / 0.5
# The emulator fills the four last, reserved words with this when its signal is simulated.
SIMULATED_MARK = np.frombuffer(b"SIMULATE", WORD)


def crc8(data: bytes) -> int:
    """CRC-8/MAXIM-DOW."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0x8C if crc & 1 else 0)
    return crc


@dataclass(frozen=True)
class InputSettings:
    high_pass_hz: float = 10
    low_pass_hz: float = 500
    detection: str = "monopolar"
    muscle_code: int = 0
    sensor_code: int = 0
    adapter_code: int = 0
    side_code: int = 0

    def encode(self) -> bytes:
        filters = HIGH_PASS_HZ.index(self.high_pass_hz) << 4 | LOW_PASS_HZ.index(self.low_pass_hz) << 2
        last = self.side_code << 6 | filters | DETECTION.index(self.detection)
        return bytes([self.muscle_code, self.sensor_code << 3 | self.adapter_code, last])


@dataclass(frozen=True)
class Configuration:
    rate_hz: int = 2048
    emg_channels: int = 384
    decimate: bool = True
    trigger_out: bool = False
    analog_out: int = 0
    inputs: tuple[InputSettings, ...] = (InputSettings(),) * len(INPUTS)

    def command(self, acquire: bool) -> bytes:
        settings = 0x80
        if acquire:
            settings |= self.decimate << 6 | self.trigger_out << 5 | 1
            settings |= RATES_HZ.index(self.rate_hz) << 3 | EMG_CHANNELS.index(self.emg_channels) << 1
        body = bytes([settings, self.analog_out, 0]) + b"".join(one.encode() for one in self.inputs)
        return body + bytes([crc8(body)])


def frame_words(emg_channels: int) -> int:
    return emg_channels + AUX_CHANNELS + ACCESSORY_WORDS


def frame_channels(emg_channels: int) -> tuple[Channel, ...]:
    """Every word of a frame, in order: the active IN inputs, the active MULTIPLE IN inputs, AUX, accessory words."""
    quarters = emg_channels // 96
    labels = [f"IN{n}-{pin}" for n in range(1, 2 * quarters + 1) for pin in range(1, 17)]
    labels += [f"MULTI{n}-{pin}" for n in range(1, quarters + 1) for pin in range(1, 65)]
    accessory = ["counter", "trigger", "reserved1", "free buffer", *(f"reserved{n}" for n in range(2, 6))]
    return (
        *(Channel(label, "uV", EMG_UV_PER_COUNT) for label in labels),
        *(Channel(f"AUX{n}", "uV", AUX_UV_PER_COUNT, kind="aux") for n in range(1, AUX_CHANNELS + 1)),
        *(Channel(label, "counts", kind="trigger" if label == "trigger" else "other") for label in accessory),
    )
