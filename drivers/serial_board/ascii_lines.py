"""One row of numbers on each line."""

import re
from array import array

from drivers.serial_board.decoder import Decoder
from drivers.serial_board.settings import MOST_CHANNELS, WireFormat

LONGEST_LINE_BYTES = 8192
LINES_TO_AGREE = 5
_HEXADECIMAL = re.compile(rb"[+-]?(0[xX])?[0-9a-fA-F]+")
_PREFIXED = re.compile(rb"[+-]?0([xX][0-9a-fA-F]+|[bB][01]+)")
_WORDS = re.compile(rb"[A-Za-z#\[*=>][\t -~]*")


class LineDecoder(Decoder):
    """With no channel count given, the first count on which several lines in a row agree holds from then on."""

    layout_advice = "Check the baud rate, the delimiter, the channel count and the prefix."

    def __init__(self, wire: WireFormat) -> None:
        super().__init__(wire)
        self._mid_line = True
        self._early: list[list[float | None]] = []

    def _decode(self, paused: bool) -> None:
        *lines, self._pending = self._pending.split(b"\n")
        for line in lines:
            if self._mid_line:
                self._mid_line = False
            elif len(line) > LONGEST_LINE_BYTES:
                self._refuse(1)
            else:
                self._line(bytes(line).strip())
        if len(self._pending) > LONGEST_LINE_BYTES:
            if not self._mid_line:
                self._refuse(1)
            self._pending, self._mid_line = bytearray(), True

    def _line(self, line: bytes) -> None:
        if prefix := self.wire.prefix:
            if line.startswith(prefix) == self.wire.exclude_prefix:
                return
            line = line.removeprefix(prefix).strip()
        if not line:
            return
        values = [self._number(field.rpartition(b":")[2]) for field in line.split(self.wire.delimiter) if field]
        if all(value is None for value in values) and _WORDS.fullmatch(line):
            # A message from the firmware has not taken a row's place.
            self._refuse(0)
        elif self.channels:
            self._row(values)
        else:
            self._count_channels(values)

    def _row(self, values: list[float | None]) -> None:
        numbers = [value for value in values if value is not None]
        if len(numbers) == len(values) == self.channels:
            self._keep(array("d", numbers).tobytes())
        else:
            # Two rows run together when the end of a line is lost.
            self._refuse(max(1, round(len(values) / self.channels)))

    def _count_channels(self, values: list[float | None]) -> None:
        if None in values or not 0 < len(values) <= MOST_CHANNELS:
            self.damaged += 1
            values = []
        self._early = [*self._early[-200:], values]
        if values and [len(row) for row in self._early[-LINES_TO_AGREE:]] == [len(values)] * LINES_TO_AGREE:
            self.channels = len(values)
            self.damaged -= self._early.count([])
            for row in self._early:
                self._row(row)

    def _refuse(self, rows: int) -> None:
        self.damaged += 1
        self._lose(rows)

    def _number(self, field: bytes) -> float | None:
        if self.wire.hexadecimal:
            whole = int(field, 16) if _HEXADECIMAL.fullmatch(field.strip()) else None
        elif b"_" in field:
            return None
        else:
            try:
                return float(field)
            except ValueError:
                whole = int(field, 0) if _PREFIXED.fullmatch(field.strip()) else None
        return float(whole) if whole is not None and -(1 << 31) <= whole < 1 << 31 else None
