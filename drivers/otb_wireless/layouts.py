"""Finding out which model is sending. None names itself, but only the right frame width makes the counters count."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drivers.network.frames import CountedFrames, Words
from drivers.otb_wireless.wire import COUNTER
from drivers.source import Block, Channel, SourceError

FRAMES_TO_DECIDE = 32
_LEAST_STEADY_SHARE = 0.75


@dataclass(frozen=True)
class Layout:
    """One possible frame. Its last word is a counter. A station's `probes` are named runs that end in their own."""

    device: str
    channels: tuple[Channel, ...]
    probes: tuple[tuple[str, slice], ...] = ()


class LayoutDecoder:
    """A decoder that holds the first frames until they show which of the `candidates` is true. The first wins a tie."""

    def __init__(self, candidates: Sequence[Layout], words: Words, rate_hz: float) -> None:
        self.layout: Layout | None = None
        self._candidates, self._words, self._rate_hz = candidates, words, rate_hz
        self._first_bytes = bytearray()
        self._bytes_to_decide = FRAMES_TO_DECIDE * words.size * max(len(one.channels) for one in candidates)

    def feed(self, data: bytes | memoryview, silent_s: float = 0.0) -> list[Block]:
        if self.layout is None:
            self._first_bytes += data
            if len(self._first_bytes) < self._bytes_to_decide:
                return []
            self.layout = self._decide()
            self._frames = CountedFrames(len(self.layout.channels), self._rate_hz, self._words, COUNTER)
            data = bytes(self._first_bytes)
        return self._frames.feed(data, silent_s)

    def _decide(self) -> Layout:
        best = max(self._candidates, key=self._steadiness)
        if self._steadiness(best)[0] < _LEAST_STEADY_SHARE:
            widths = " or ".join(map(str, sorted({len(one.channels) for one in self._candidates})))
            raise SourceError(
                f"The amplifier's data do not line up as frames of {widths} words. Check that this is the right kind "
                "of device and the right probes, and that it is not recording to its memory card."
            )
        return best

    def _steadiness(self, layout: Layout) -> tuple[float, float]:
        """The share of frames in which the counter steps by one, and the sum of those shares for the probes."""
        width = len(layout.channels)
        frames = self._words.decode(self._first_bytes[: FRAMES_TO_DECIDE * width * self._words.size], width)
        steps = np.mod(np.diff(frames.astype(np.int64), axis=0), self._words.wrap)
        steady = (steps == 1).mean(axis=0)
        return steady[COUNTER], sum(steady[words][COUNTER] for _, words in layout.probes)


class AbsentProbes:
    """Turns the words of a probe that is out of reach into NaN. The station sends zeros for it, or its last frame."""

    def __init__(self, layout: Layout) -> None:
        self.absent: list[str] = []
        self._probes = layout.probes
        self._last_frame = np.full(len(layout.channels), np.nan, np.float32)

    def marked(self, block: Block) -> Block:
        sent = block.samples.astype(np.float32)
        samples, absent = sent.copy(), []
        for name, words in self._probes:
            standing = np.diff(sent[:, words][:, COUNTER], prepend=self._last_frame[words][COUNTER]) == 0
            missing = np.asarray(standing | ~sent[:, words].any(axis=1))
            samples[missing, words] = np.nan
            if missing[-1]:
                absent.append(name)
        self._last_frame, self.absent = sent[-1], absent
        return Block(samples, block.lost_before, block.loss_estimated)
