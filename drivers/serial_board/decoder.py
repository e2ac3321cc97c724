"""What the decoders of the three formats have in common."""

from abc import ABC, abstractmethod

import numpy as np

from drivers.serial_board.settings import WireFormat
from drivers.source import Block


class Decoder(ABC):
    """Bytes to blocks, however they are cut up. Losses are estimated from what had to be thrown away.

    `damaged` counts the lines, frames or stretches that were refused, and `rows` the rows that were not.
    """

    layout_advice: str

    def __init__(self, wire: WireFormat) -> None:
        self.wire = wire
        self.channels = wire.channels
        self.damaged = 0
        self.rows = 0
        self.doubt = ""
        self._pending = bytearray()
        self._lost = 0
        self._run = bytearray()
        self._blocks: list[Block] = []

    def feed(self, data: bytes) -> list[Block]:
        """Empty `data` says that the line has paused: rows that only waited for what follows them are let go."""
        self._pending += data
        self._decode(paused=not data)
        self._end_run()
        blocks, self._blocks = self._blocks, []
        return blocks

    @abstractmethod
    def _decode(self, paused: bool) -> None:
        """Use up what can be used of `_pending`, through `_keep` and `_lose`."""

    def _keep(self, rows: bytes | bytearray) -> None:
        self._run += rows

    def _lose(self, rows: int) -> None:
        """What comes before the first good row is where we joined, and no loss."""
        if rows:
            self._end_run()
            self._lost += rows if self.rows else 0

    def _end_run(self) -> None:
        if self._run:
            samples = np.frombuffer(self._run, self.wire.dtype).astype(self.wire.dtype.newbyteorder("="))
            self._blocks.append(Block(samples.reshape(-1, self.channels), self._lost, self._lost > 0))
            self.rows += len(samples) // self.channels
            self._run, self._lost = bytearray(), 0
