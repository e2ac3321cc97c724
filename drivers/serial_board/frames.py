"""Custom frames: sync bytes, an optional size, whole rows of samples, an optional checksum."""

from typing import Literal

from drivers.serial_board.decoder import Decoder
from drivers.serial_board.settings import WireFormat

_BAD, _INCOMPLETE = -1, -2
_LARGE_PAYLOAD_BYTES = 4096
_FRAMES_TO_JUDGE = 50


def encode_frame(payload: bytes) -> bytes:
    """The recommended frame: sync AA BB, a one-byte size and a checksum."""
    return bytes([0xAA, 0xBB, len(payload), *payload, sum(payload) % 256])


class FrameDecoder(Decoder):
    """After a bad frame the search goes on from its second byte, so that damage costs no more frames than it hit."""

    layout_advice = "Check the baud rate, sync bytes, size, checksum, number type and channel count."

    def __init__(self, wire: WireFormat) -> None:
        super().__init__(wire)
        self._header = len(wire.sync) + wire.size_bytes
        self._order: Literal["big", "little"] = "big" if wire.big_endian else "little"
        # A damaged size must not hold the stream up for long.
        self._largest = wire.fixed_size or max(_LARGE_PAYLOAD_BYTES, wire.rate_hz * wire.row_bytes)
        self._last_size = 0
        self._skipped = 0
        self._refused = False
        self._padding = 0
        self._padded_frames = 0
        self._nested_frames = 0

    def _decode(self, paused: bool) -> None:
        data, sync, at = self._pending, self.wire.sync, 0
        while (start := data.find(sync, at)) >= 0:
            self._skipped += start - at
            at = start
            end = self._end_of_frame(start)
            if end >= 0:
                end = self._unless_cut_short(start, end, paused)
            if end == _INCOMPLETE:
                break
            if end == _BAD:
                self.damaged += 1
                self._refused = True
                self._skipped += 1
                at += 1
            else:
                self._accept(data[start + self._header : end - self.wire.checksum])
                at = end
        else:
            stray = max(0, len(data) - at - (len(sync) - 1))
            self._skipped += stray
            at += stray
        del data[:at]

    def _end_of_frame(self, start: int) -> int:
        data, wire, body = self._pending, self.wire, start + self._header
        if body > len(data):
            return _INCOMPLETE
        size = wire.fixed_size or int.from_bytes(data[body - wire.size_bytes : body], self._order)
        if not 0 < size <= self._largest or size % wire.row_bytes:
            return _BAD
        if wire.checksum and 0 < self._last_size < size and self._only_size_was_hit(body):
            return _BAD
        if body + size + wire.checksum > len(data):
            return _INCOMPLETE
        return body + size + wire.checksum if not wire.checksum or self._sum_fits(body, size) else _BAD

    def _only_size_was_hit(self, body: int) -> bool:
        """Whether the next frame follows after a payload of the usual size, or a byte sooner if one was lost."""
        usual = self._last_size
        header = self.wire.sync + usual.to_bytes(self.wire.size_bytes, self._order)
        if self._pending.startswith(header, body + usual + 1):
            return self._sum_fits(body, usual)
        following = body + usual + len(header)
        arrived = len(self._pending) > following + usual
        return arrived and self._pending.startswith(header, body + usual) and self._sum_fits(following, usual)

    def _sum_fits(self, body: int, size: int) -> bool:
        return sum(self._pending[body : body + size]) % 256 == self._pending[body + size]

    def _unless_cut_short(self, start: int, end: int, paused: bool) -> int:
        """A frame that lost bytes runs into the next one, whose header would pass for samples."""
        data, sync = self._pending, self.wire.sync
        if data.startswith(sync, end):
            return end
        reach = end + len(sync) - 1
        inner = data.find(sync, start + self._header, reach)
        if len(data) <= reach and not paused:
            may_begin_at_end = any(sync.startswith(data[at:]) for at in range(end - len(sync) + 1, end))
            if inner >= 0 or may_begin_at_end:
                return _INCOMPLETE
        if len(data) == end and (self.wire.checksum or not self._refused):
            return end
        while inner >= 0:
            rival = self._end_of_frame(inner)
            if rival >= 0:
                return _BAD
            if rival == _INCOMPLETE and not paused:
                return _INCOMPLETE
            if rival == _INCOMPLETE and not self.wire.checksum:
                return _BAD
            inner = data.find(sync, inner + 1, reach)
        return end

    def _accept(self, payload: bytearray) -> None:
        # The same few bytes after every frame are a trailer or a wrong setting, and no lost frame.
        frame_bytes = self._header + self._last_size + self.wire.checksum
        padded = 0 < self._skipped == self._padding < frame_bytes - 1 and not self._refused
        self._padded_frames = self._padded_frames + 1 if padded else 0
        if self._skipped and self._last_size and not padded:
            frames = round(self._skipped / frame_bytes)
            self._lose(max(frames, self._refused) * self._last_size // self.wire.row_bytes)
            self.damaged += not self._refused
        if self._padded_frames == _FRAMES_TO_JUDGE:
            self.doubt = (
                f"Every frame is followed by bytes that its layout does not explain ({self._padding} each time). "
                "Check the size, checksum and channel count."
            )
        # A fixed size that spans several whole frames of the sender's passes every other check.
        unchecked = self.wire.fixed_size and not self.wire.checksum and len(self.wire.sync) > 1
        self._nested_frames = self._nested_frames + 1 if unchecked and self.wire.sync in payload else 0
        if self._nested_frames == _FRAMES_TO_JUDGE:
            self.doubt = "Every frame holds further sync bytes among its samples. Check the size: it may be too large."
        self._keep(payload)
        self._last_size, self._padding, self._skipped, self._refused = len(payload), self._skipped, 0, False
