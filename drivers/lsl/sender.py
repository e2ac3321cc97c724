"""Samples out on LSL, stamped so that a receiver can count what is missing."""

from collections.abc import Mapping

import numpy as np

from drivers.lsl.description import create_outlet
from drivers.lsl.network import load_pylsl
from drivers.source import Block, StreamInfo

# The stamps follow the computer's clock by stretching their period by at most this share.
_SLEW = 0.001


class SignalSender:
    """Sends values in their channels' units, as floats wide enough to tell every stored value from the next."""

    def __init__(self, name: str, info: StreamInfo, own: Mapping[str, str] | None = None) -> None:
        self._clock = load_pylsl().local_clock
        self._rate_hz = info.rate_hz
        self._dtype = np.result_type(info.dtype.newbyteorder("="), np.float32)
        self._scale = np.array([channel.scale for channel in info.channels], self._dtype)
        self._offset = np.array([channel.offset for channel in info.channels], self._dtype)
        own = {"simulated": str(int(info.simulated)), **(own or {})}
        self._outlet = create_outlet(name, "EMG", info.rate_hz, self._dtype.name, info.channels, own)
        self.last_stamp: float | None = None

    def send(self, block: Block) -> None:
        count, period_s, now = len(block.samples), 1 / self._rate_hz, self._clock()
        if self.last_stamp is None:
            self.last_stamp = now - (count + block.lost_before) * period_s
        self.last_stamp += block.lost_before * period_s
        if count:
            behind_s = now - self.last_stamp - count * period_s
            stamps = self.last_stamp + np.arange(1, count + 1) * period_s * (1 + np.clip(behind_s / 10, -_SLEW, _SLEW))
            with np.errstate(all="ignore"):
                values = block.samples.astype(self._dtype) * self._scale + self._offset
            self._outlet.push_chunk(values, stamps.tolist())
            self.last_stamp = float(stamps[-1])
