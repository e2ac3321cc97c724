"""Bytes to blocks: cuts the stream into frames and counts those that are missing."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from drivers.source import Block, SourceError

# A lossy link skips now and then. This many skips in a row mean that the word is not the counter.
_MISALIGNED_RUN = 4
# The computer's clock is taken as this slow, so that an amplifier's slower one never adds up to a lost turn.
_CLOCK_ALLOWANCE = 0.999


@dataclass(frozen=True)
class Words:
    """Two's complement numbers of 16 or 24 bits, in one byte order."""

    bits: int
    order: Literal["<", ">"]

    @property
    def size(self) -> int:
        return self.bits // 8

    @property
    def wrap(self) -> int:
        return 1 << self.bits

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.int16 if self.bits == 16 else np.int32)

    def decode(self, data: bytes | bytearray, frame_words: int) -> np.ndarray:
        if self.bits == 16:
            return np.frombuffer(data, f"{self.order}i2").astype(np.int16, copy=False).reshape(-1, frame_words)
        # With each word in the upper three bytes of four, shifting it down extends its sign.
        padded = np.zeros((len(data) // 3, 4), np.uint8)
        padded[:, self._upper_bytes] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        return (padded.view(f"{self.order}i4") >> 8).astype(np.int32).reshape(-1, frame_words)

    def encode(self, frames: np.ndarray) -> np.ndarray:
        """A row of bytes for each frame. Numbers too large for a word wrap, as a counter does."""
        padded = (frames << (32 - self.bits)).astype(f"{self.order}i4")[..., None].view(np.uint8)
        return padded[..., self._upper_bytes].reshape(len(frames), -1)

    @property
    def _upper_bytes(self) -> slice:
        return slice(0, self.size) if self.order == ">" else slice(4 - self.size, 4)


class CountedFrames:
    """A decoder for frames with no sync word, whose counter is the only proof of alignment.

    A frame that follows a skip is therefore held until a later one confirms it.
    """

    def __init__(self, frame_words: int, rate_hz: float, words: Words, counter_column: int) -> None:
        self._frame_words = frame_words
        self._words = words
        self._counter_column = counter_column
        self._rate_hz = rate_hz
        self._pending = bytearray()
        self._counter: int | None = None
        self._misaligned = False
        self._overdue = 0.0

    def feed(self, data: bytes | memoryview, silent_s: float = 0.0) -> list[Block]:
        """Decode `data`, which came after `silent_s` without frames. Raises SourceError once alignment is lost."""
        if self._misaligned:
            raise self._alignment_error()
        self._pending += data
        frame_bytes, wrap = self._frame_words * self._words.size, self._words.wrap
        whole = len(self._pending) // frame_bytes
        if whole == 0:
            return []
        frames = self._words.decode(self._pending[: whole * frame_bytes], self._frame_words)
        counters = frames[:, self._counter_column].astype(np.int64) % wrap
        skipped = np.empty(whole, np.int64)
        skipped[1:] = (counters[1:] - counters[:-1] - 1) % wrap
        skipped[0] = 0 if self._counter is None else (counters[0] - self._counter - 1) % wrap
        trusted = self._trusted(skipped)
        if trusted == 0:
            if self._misaligned:
                raise self._alignment_error()
            return []
        del self._pending[: trusted * frame_bytes]
        self._counter = int(counters[trusted - 1])

        starts = [0, *(np.flatnonzero(skipped[1:trusted]) + 1).tolist(), trusted]
        blocks = [Block(frames[a:b], int(skipped[a])) for a, b in pairwise(starts)]
        self._add_whole_turns(blocks, silent_s)
        return blocks

    def _add_whole_turns(self, blocks: list[Block], silent_s: float) -> None:
        """Only the clock can see whole turns of the counter. A late stream that skips nothing has lost nothing.

        After a pause of this computer the buffered frames come first and the skip later, so a tally is kept.
        """
        steps = sum(block.lost_before + len(block.samples) for block in blocks)
        self._overdue = max(0.0, self._overdue + silent_s * self._rate_hz * _CLOCK_ALLOWANCE - steps)
        at = next((n for n, block in enumerate(blocks) if block.lost_before), None)
        if at is not None and (turns := round(self._overdue / self._words.wrap)):
            lost = blocks[at].lost_before + turns * self._words.wrap
            blocks[at] = Block(blocks[at].samples, lost, loss_estimated=True)
            self._overdue = 0.0

    def _trusted(self, skipped: np.ndarray) -> int:
        """How many of the leading frames are known to be aligned."""
        steady = np.flatnonzero(skipped == 0)
        if self._counter is None:
            steady = steady[1:]
        if len(steady) == len(skipped):
            return len(skipped)
        edges = np.concatenate([[-1], steady, [len(skipped)]])
        broken = np.flatnonzero(np.diff(edges) > _MISALIGNED_RUN + 1)
        self._misaligned = len(broken) > 0
        return int(edges[broken[0]] if self._misaligned else edges[-2]) + 1

    def _alignment_error(self) -> SourceError:
        return SourceError(
            f"The amplifier's data do not line up as frames of {self._frame_words} words. "
            "Check the channel count, and that no other program is using the amplifier."
        )
