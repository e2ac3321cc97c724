"""Bare rows, back to back. Nothing marks where one begins, unless a channel counts them."""

import numpy as np

from drivers.serial_board.counter import counts_in
from drivers.serial_board.decoder import Decoder
from drivers.serial_board.settings import WireFormat

_ROWS_TO_LOCK = 4
_ROWS_TO_JUDGE = 128
# Values whose bytes are shifted jump about over a large share of their range; a sampled signal does not.
_SHIFTED_ROUGHNESS = 0.08
_CLEARLY_SMOOTHER = 8


class BinaryDecoder(Decoder):
    """Takes the first byte to begin a row. It can see that bytes are shifted, but not which channel is the first."""

    layout_advice = "Check the baud rate, number type, byte order and channel count."

    def __init__(self, wire: WireFormat) -> None:
        super().__init__(wire)
        self._recent = bytearray()
        self._bytes_to_skip = wire.skipped_values * wire.dtype.itemsize

    def _decode(self, paused: bool) -> None:
        skipped = min(self._bytes_to_skip, len(self._pending))
        del self._pending[:skipped]
        self._bytes_to_skip -= skipped
        if self.wire.realign:
            self._decode_realigning(paused)
            return
        rows = self._take(len(self._pending) // self.wire.row_bytes)
        self._keep(rows)
        self._recent += rows
        if len(self._recent) >= _ROWS_TO_JUDGE * self.wire.row_bytes:
            self.doubt = (
                "The values look like bytes out of step: plain binary does not mark where a row begins. "
                "Check the number type and byte order, then restart the board, or add realign=1 or a counter."
                if self._shift(self._recent)
                else ""
            )
            self._recent.clear()

    def _decode_realigning(self, paused: bool) -> None:
        while len(self._pending) >= _ROWS_TO_JUDGE * self.wire.row_bytes:
            if shift := self._shift(self._pending):
                del self._pending[:shift]
                self.damaged += 1
                self._lose(1)
                if self.channels > 1:
                    self.doubt = "The bytes were out of step and have been realigned. Check the order of the channels."
            self._keep(self._take(_ROWS_TO_JUDGE // 4))
        if paused:
            self._keep(self._take(len(self._pending) // self.wire.row_bytes))

    def _take(self, rows: int) -> bytearray:
        taken = self._pending[: rows * self.wire.row_bytes]
        del self._pending[: len(taken)]
        return taken

    def _shift(self, data: bytearray) -> int:
        """How many bytes to skip for a far smoother signal, or 0."""
        dtype, count = self.wire.dtype, (_ROWS_TO_JUDGE - 1) * self.channels
        # As integers, so that floats are judged by their sign and exponent, and NaN cannot arise.
        as_integer = np.dtype(f"{dtype.byteorder}u{dtype.itemsize}")
        bits, roughness = 8 * dtype.itemsize, []
        for shift in range(dtype.itemsize):
            values = np.frombuffer(bytes(data[shift : shift + count * dtype.itemsize]), as_integer)
            turns = values / 2.0**bits * (2 if dtype.kind == "f" else 1)
            steps = np.diff(turns.reshape(-1, self.channels), axis=0)
            roughness.append(float(np.abs(steps - np.rint(steps)).mean()))
        best = int(np.argmin(roughness))
        return best if roughness[0] > max(_SHIFTED_ROUGHNESS, _CLEARLY_SMOOTHER * roughness[best]) else 0


class CountedBinaryDecoder(Decoder):
    """A row is good when the counter steps by one from it to the next, which also finds where rows begin."""

    layout_advice = "Check the baud rate, number type, byte order, channel count and which channel is the counter."

    def __init__(self, wire: WireFormat) -> None:
        super().__init__(wire)
        self._locked = False
        self._next_count = -1

    def _decode(self, paused: bool) -> None:
        row_bytes = self.wire.row_bytes
        while self._locked or self._lock():
            counts = self._counts(min(1024, len(self._pending) // row_bytes))
            if paused and counts.tolist() == [self._next_count]:
                counts = np.append(counts, counts[0] + 1)
            if len(counts) < 2:
                return
            steady = self._steady(counts)
            good = len(steady) if steady.all() else int(steady.argmin())
            self._keep(self._pending[: good * row_bytes])
            del self._pending[: good * row_bytes]
            self._next_count = int(counts[good]) % self.wire.counter_wrap
            if good < len(steady):
                self._locked = False
                self.damaged += 1
                self._lose(1)

    def _lock(self) -> bool:
        """Skip to the first byte from which several rows count up."""
        wire = self.wire
        while not self._locked and (places := min(4096, len(self._pending) - _ROWS_TO_LOCK * wire.row_bytes + 1)) > 0:
            data = bytes(self._pending[: places + _ROWS_TO_LOCK * wire.row_bytes])
            first = (wire.counter_column or 0) * wire.dtype.itemsize
            candidates = np.ndarray((_ROWS_TO_LOCK, places), wire.dtype, data, first, (wire.row_bytes, 1))
            fits = self._steady(counts_in(candidates, wire.counter_wrap)).all(axis=0)
            self._locked = bool(fits.any())
            # After damage, the channels before the first good count cannot be trusted.
            distrusted = wire.row_bytes if self.damaged and wire.counter_column else 0
            del self._pending[: int(fits.argmax()) + distrusted if self._locked else places]
        return self._locked

    def _counts(self, rows: int) -> np.ndarray:
        values = np.frombuffer(self._pending[: rows * self.wire.row_bytes], self.wire.dtype)
        return counts_in(values[self.wire.counter_column :: self.channels], self.wire.counter_wrap)

    def _steady(self, counts: np.ndarray) -> np.ndarray:
        return np.asarray((counts[1:] - counts[:-1]) % self.wire.counter_wrap == 1)
