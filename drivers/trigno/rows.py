"""The EMG port's bytes as samples: rows of 16 floats in volts, with no header and no counter."""

from collections.abc import Sequence

import numpy as np

from drivers.source import Kind, SourceError

COLUMNS = 16
VALUE = np.dtype("<f4")
ROW_BYTES = COLUMNS * VALUE.itemsize
_LARGEST_EMG_V = 1.0


class RowDecoder:
    """Gives the first `len(kinds)` columns. A sensor out of reach reads exactly zero, and those zeros become NaN.

    A working sensor can read zero too, so only a run of `dropout_rows` counts. Rows wait while a run is undecided.
    """

    def __init__(self, kinds: Sequence[Kind], dropout_rows: int) -> None:
        self._dropout_rows = dropout_rows
        self._emg = np.isin(kinds, ("emg", "envelope"))
        # A foot switch or a load cell may truly read zero for long.
        self._may_drop_out = ~np.isin(kinds, ("aux",))
        self._pending = bytearray()
        self._waiting = np.empty((0, len(kinds)), np.float32)
        self._zeros_before = np.zeros(len(kinds), np.int64)

    def feed(self, data: bytes | memoryview) -> np.ndarray:
        self._pending += data
        whole = len(self._pending) // ROW_BYTES * ROW_BYTES
        rows = np.frombuffer(self._pending[:whole], VALUE).reshape(-1, COLUMNS)[:, : len(self._emg)]
        del self._pending[:whole]
        if not (np.abs(rows[:, self._emg]) <= _LARGEST_EMG_V).all():
            raise SourceError(
                "The Trigno's stream holds values that cannot be EMG. "
                "Check that data_port is the Control Utility's EMG port, usually 50043, and restart that program."
            )
        self._waiting = np.concatenate([self._waiting, rows])
        return self._release(everything=False)

    def flush(self) -> np.ndarray:
        return self._release(everything=True)

    def _release(self, everything: bool) -> np.ndarray:
        rows, count = self._waiting, len(self._waiting)
        if count == 0:
            return rows
        zero, row = (rows == 0) & self._may_drop_out, np.arange(count)[:, None]
        last_value_at = np.maximum.accumulate(np.where(zero, -1 - self._zeros_before, row))
        next_value_at = np.minimum.accumulate(np.where(zero, count, row)[::-1])[::-1]
        dropped = next_value_at - last_value_at - 1 >= self._dropout_rows
        undecided = ((next_value_at == count) & ~dropped).any(axis=1)
        ready = count if everything else count - int(undecided.sum())
        if ready:
            self._zeros_before = ready - 1 - last_value_at[ready - 1]
        self._waiting = rows[ready:]
        return np.where(dropped[:ready], np.float32(np.nan), rows[:ready])
