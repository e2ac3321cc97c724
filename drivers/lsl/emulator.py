"""An EMG stream on real LSL. Like every LSL stream, it can be seen from the local network."""

import uuid

import numpy as np

from drivers.emulation import Emulator, Pacer
from drivers.feed import Feed
from drivers.lsl.sender import SignalSender
from drivers.source import Block, Channel, StreamInfo
from drivers.urls.address import build_url


class LslEmulator(Emulator):
    """Set `drop_frames` to lose that many."""

    def __init__(self, feed: Feed, speed: float = 1.0, port: int = 0) -> None:
        super().__init__(feed, speed, port)
        self.drop_frames = 0

    def _listen(self) -> None:
        feed, name = self.feed, f"myowatch-emulator-{uuid.uuid4().hex[:6]}"
        feed.start(feed.rate_hz)
        channels = tuple(Channel(f"channel {n}") for n in range(1, feed.channels + 1))
        self._sender = SignalSender(name, StreamInfo(feed.rate_hz, np.dtype("float32"), channels, name, feed.simulated))
        self.url = build_url("lsl", name, {})

    def _serve(self) -> None:
        pacer = Pacer(self.feed.rate_hz * self.speed)
        while not self._stopping.wait(0.01):
            if count := pacer.due(round(self.feed.rate_hz) + 1):
                dropped = count if self.muted else min(count, self.drop_frames)
                self.drop_frames = max(0, self.drop_frames - dropped)
                self._sender.send(Block(self.feed.take(count)[dropped:], dropped))
        del self._sender
