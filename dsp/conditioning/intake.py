"""Stored values to physical ones, for the electrodes in use."""

from typing import NamedTuple

import numpy as np

from dsp.kernels.compiler import kernel, step

# A thousand volts, in µV. Anything larger is garbage, and would ring in the filters for minutes.
_LARGEST = 1e9
# An unsigned 32-bit converter rests here. One less is the largest signed count, which some write for a missing value.
_UNSIGNED_MIDDLE = 2.0**31
_KERNEL_TYPES = (np.dtype(np.int16), np.dtype(np.float32), np.dtype(np.float64))


class Scaling(NamedTuple):
    """What `convert_rows` needs of an Intake. Counts go by the narrow pair, which is float32."""

    origin: np.ndarray
    scale: np.ndarray
    narrow_origin: np.ndarray
    narrow_scale: np.ndarray
    as_counts: bool
    held: np.ndarray
    missing: np.ndarray


@step
def _convert(
    stored: np.ndarray, origin: np.ndarray, scale: np.ndarray, held: np.ndarray, missing: np.ndarray, out: np.ndarray
) -> None:
    for t in range(stored.shape[0]):
        for c in range(len(origin)):
            value = np.float32((stored[t, c] - origin[c]) * scale[c])
            usable = abs(value) < _LARGEST
            value = value if usable else held[c]
            held[c] = value
            out[t, c] = value
            missing[c] += 0 if usable else 1


@step
def _convert_counts(
    stored: np.ndarray, origin: np.ndarray, scale: np.ndarray, held: np.ndarray, out: np.ndarray
) -> None:
    """Counts are never missing, and float32 holds their differences exactly."""
    for t in range(stored.shape[0]):
        for c in range(len(origin)):
            out[t, c] = (np.float32(stored[t, c]) - origin[c]) * scale[c]
    for c in range(len(origin)):
        held[c] = out[len(stored) - 1, c]


@kernel
def convert_rows(stored: np.ndarray, scaling: Scaling, out: np.ndarray) -> None:
    if scaling.as_counts:
        _convert_counts(stored, scaling.narrow_origin, scaling.narrow_scale, scaling.held, out)
    else:
        _convert(stored, scaling.origin, scaling.scale, scaling.held, scaling.missing, out)


class Intake:
    """Picks and scales columns. Each channel is counted from its first value, so that float32 loses nothing to offsets.

    A value that is NaN, infinite or absurd repeats the one before it, and is counted in `missing`.
    """

    def __init__(self, columns: np.ndarray, scale: np.ndarray, offset: np.ndarray) -> None:
        self._columns = np.maximum(columns, 0)
        self._leading = bool(np.array_equal(columns, np.arange(len(columns))))
        self._scale = np.where(columns >= 0, scale[self._columns], 0.0)
        self._offset = offset[self._columns]
        self._origin = np.zeros(len(columns))
        self._unseen = np.arange(len(columns))
        self._held = np.zeros(len(columns), np.float32)
        self._narrow = self._origin.astype(np.float32), self._scale.astype(np.float32)
        self._counts_fit = bool((np.abs(self._scale) * 2**16 < _LARGEST).all())
        self._last_row = np.zeros(len(columns))
        self.missing = np.zeros(len(columns), np.int32)

    def lacks_last(self) -> np.ndarray:
        """Which channels had no usable value in the last row."""
        with np.errstate(invalid="ignore", over="ignore"):
            return ~(np.abs((self._last_row[: len(self._origin)] - self._origin) * self._scale) < _LARGEST)

    @property
    def baseline(self) -> np.ndarray:
        """The physical value that each channel's output is counted from."""
        return np.asarray(self._origin * self._scale + self._offset)

    def convert(self, stored: np.ndarray, out: np.ndarray) -> None:
        convert_rows(*self.prepare(stored), out)

    def prepare(self, stored: np.ndarray) -> tuple[np.ndarray, Scaling]:
        """The next block as `convert_rows` takes it."""
        if not self._leading:
            stored = stored.take(self._columns, axis=1)
        if stored.dtype not in _KERNEL_TYPES:
            stored = stored.astype(np.float64, order="C")
        elif not stored.flags.carray:
            stored = stored.copy()
        # Nearly always the first row will do, and the others need not be searched.
        for rows in (stored[:1], stored):
            if len(self._unseen):
                self._find_origins(rows)
        self._last_row = stored[-1].copy()
        as_counts = bool(stored.dtype == np.int16 and self._counts_fit)
        return stored, Scaling(self._origin, self._scale, *self._narrow, as_counts, self._held, self.missing)

    def _find_origins(self, stored: np.ndarray) -> None:
        values = stored[:, self._unseen].astype(np.float64)
        with np.errstate(invalid="ignore", over="ignore"):
            from_middle = np.where(values == _UNSIGNED_MIDDLE - 1, np.inf, np.abs(values - _UNSIGNED_MIDDLE))
            usable = np.minimum(np.abs(values), from_middle) * np.abs(self._scale[self._unseen]) < _LARGEST
        seen = np.asarray(usable.any(axis=0))
        self._origin[self._unseen[seen]] = values[usable.argmax(axis=0), np.arange(len(seen))][seen]
        self._unseen = self._unseen[~seen]
        self._narrow = self._origin.astype(np.float32), self._scale.astype(np.float32)
