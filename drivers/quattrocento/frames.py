"""Bytes to blocks: cuts the stream into frames and counts those that are missing."""

from itertools import pairwise

import numpy as np

from drivers.quattrocento.wire import COUNTER, WORD
from drivers.source import Block, SourceError

_WRAP = 65536
# A lossy link skips now and then. This many skips in a row mean that the word is not the counter.
_MISALIGNED_RUN = 4
# The computer's clock is taken as this slow, so that an amplifier's slower one never adds up to a lost turn.
_CLOCK_ALLOWANCE = 0.999


class FrameDecoder:
    """The stream has no sync word, so the counter is the only proof of alignment.

    A frame that follows a skip is therefore held until a later one confirms it.
    """

    def __init__(self, words: int, rate_hz: float) -> None:
        self._words = words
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
        frame_bytes = self._words * WORD.itemsize
        whole = len(self._pending) // frame_bytes
        if whole == 0:
            return []
        frames = np.frombuffer(self._pending[: whole * frame_bytes], WORD).reshape(whole, self._words)
        counters = frames[:, COUNTER].astype(np.int64) % _WRAP
        skipped = np.empty(whole, np.int64)
        skipped[1:] = (counters[1:] - counters[:-1] - 1) % _WRAP
        skipped[0] = 0 if self._counter is None else (counters[0] - self._counter - 1) % _WRAP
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
        if at is not None and (turns := round(self._overdue / _WRAP)):
            blocks[at] = Block(blocks[at].samples, blocks[at].lost_before + turns * _WRAP, loss_estimated=True)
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
            f"The amplifier's data do not line up as frames of {self._words} words. "
            "Check the channel count, and that no other program is using the amplifier."
        )
