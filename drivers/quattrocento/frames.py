"""The amplifier's bytes as blocks."""

from drivers.network.frames import CountedFrames, Words
from drivers.quattrocento.wire import COUNTER


class FrameDecoder(CountedFrames):
    def __init__(self, words: int, rate_hz: float) -> None:
        super().__init__(words, rate_hz, Words(16, "<"), COUNTER)
