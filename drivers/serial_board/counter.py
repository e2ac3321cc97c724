"""Exact losses, from a channel that goes up by one with every row."""

import math

import numpy as np

from drivers.source import Block

# How much a board and the computer's own buffers may hold back.
_BUFFERED_S = 2.0
_UNSTEADY_ROWS = 20


def counts_in(values: np.ndarray, wrap: int) -> np.ndarray:
    if values.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            values = np.where(np.abs(values) < 2.0**62, values, 0)
    return values.astype(np.int64) % wrap


class RowCounter:
    """A row whose count jumps waits for the next row, which tells a real loss from a damaged count."""

    def __init__(self, column: int, wrap: int, rate_hz: float) -> None:
        self.doubt = ""
        self._column, self._wrap, self._rate_hz = column, wrap, rate_hz
        self._last: int | None = None
        self._held: np.ndarray | None = None
        self._overdue = 0.0
        self._unsteady = 0

    def feed(self, blocks: list[Block], silent_s: float) -> list[Block]:
        """`silent_s` is the time since the rows before these arrived."""
        if not blocks:
            return []
        rows = np.concatenate([*([] if self._held is None else [self._held]), *(block.samples for block in blocks)])
        # After a pause of this computer the buffered rows come first and the skip later, so a tally is kept.
        # It fades, lest a board that runs a little slow should add up to a loss.
        self._overdue = max(0.0, self._overdue) * math.exp(-silent_s / _BUFFERED_S)
        if self._last is not None:
            self._overdue += silent_s * self._rate_hz - sum(len(block.samples) for block in blocks)
        self._held = None
        counts = counts_in(rows[:, self._column], self._wrap)
        runs = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(counts) % self._wrap != 1) + 1)
        counted = []
        for run in runs:
            first = int(counts[run[0]])
            skipped = 0 if self._last is None else (first - self._last - 1) % self._wrap
            if len(run) == 1 and (skipped or self._last is None):
                if run is runs[-1]:
                    self._held = rows[-1:]
                    break
                if self._last is None or skipped >= (counts[run[0] + 1] - self._last - 1) % self._wrap:
                    self._note(steady=False)
                    continue
            self._note(steady=len(run) > 1 or not skipped)
            counted.append(Block(rows[run], *self._loss(skipped)))
            self._overdue -= counted[-1].lost_before
            self._last = int(counts[run[-1]])
        return counted

    def _loss(self, skipped: int) -> tuple[int, bool]:
        """How many rows, and whether that rests on the clock."""
        if not skipped:
            return 0, False
        if skipped > max(0, self._overdue) + _BUFFERED_S * self._rate_hz:
            # More than there was time for: the board has restarted its count.
            return max(1, round(self._overdue)), True
        turns = max(0, round((self._overdue - skipped) / self._wrap))
        return skipped + turns * self._wrap, turns > 0

    def _note(self, steady: bool) -> None:
        self._unsteady = 0 if steady else self._unsteady + 1
        self.doubt = (
            f"Channel {self._column + 1} does not go up by one with each row. Check which channel is the counter."
            if self._unsteady >= _UNSTEADY_ROWS
            else ""
        )
