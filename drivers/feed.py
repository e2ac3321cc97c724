"""The signal that an emulator is fed, from the simulator or from a recording."""

from typing import Protocol

import numpy as np


class Feed(Protocol):
    """The signal that an emulated device measures."""

    simulated: bool
    channels: int
    rate_hz: float

    def start(self, rate_hz: float) -> None:
        """Begin, or go on, at the rate that the device was set to."""

    def take(self, count: int) -> np.ndarray:
        """The next `count` samples, time × channel, in µV."""

    def take_aux(self) -> dict[str, np.ndarray]:
        """The "force" (0–1) and "trigger" (0 or 1) that go with the samples last taken, where there are any."""
        return {}
