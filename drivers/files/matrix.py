"""A bare matrix of samples, as NumPy and MATLAB files hold."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from drivers.files.clock import NO_GAPS, Timing, looks_like_time, timing_of
from drivers.files.limits import check_channels
from drivers.files.recording import FileOptions, Stream
from drivers.files.traces import Samples, end_to_end
from drivers.source import Channel, StreamInfo

# More channels than any amplifier has, so the long side of a wider matrix is time.
_WIDEST = 1024


class Matrix:
    """`array()` gives anything that can be sliced like an array: it may be mapped, or in an HDF5 file."""

    def __init__(self, path: Path, array: Callable[[], Any], transposed: bool | None = None) -> None:
        self._path, self._array = path, array
        shape, dtype = array().shape, array().dtype
        rows, columns = shape if len(shape) == 2 else (shape[0], 1)
        is_wide = columns > rows and (columns > _WIDEST or columns > 16 * rows > 0)
        self.transposed = is_wide if transposed is None else transposed
        self.count: int = columns if self.transposed else rows
        self.width: int = rows if self.transposed else columns
        check_channels(path, self.width)
        is_odd_float = dtype.kind == "f" and dtype.itemsize not in (4, 8)
        self.dtype = np.dtype(float) if is_odd_float else dtype.newbyteorder("=")

    def read(self, start: int, stop: int) -> np.ndarray:
        array = self._array()
        part = array[:, start:stop].T if self.transposed else array[start:stop]
        # Joined rows have just been read. Any others may be a view of a mapped file, or of the user's own array.
        copy = None if isinstance(array, Joined) else True
        return np.array(part, self.dtype, order="C", copy=copy).reshape(-1, self.width)

    def stream(
        self,
        device: str,
        options: FileOptions,
        timing: Timing | None = None,
        has_time: bool = False,
        time_unit_s: float | None = None,
    ) -> Stream:
        """The first column is time if `has_time` says so, or if it rises in even, fractional steps."""
        if self.width > 1 and self.dtype.kind == "f" and not has_time:
            head = self.read(0, min(self.count, 1000))[:, 0]
            has_time = looks_like_time(head) and bool((head[np.isfinite(head)] % 1).any())
        first = 1 if has_time else 0
        if has_time:
            stated_hz = timing.rate_hz if timing else None
            timing = timing_of(self._path, options, "column 1", self._times, self.count, time_unit_s, stated_hz)
        timing = timing or Timing(options.required_rate(self._path), NO_GAPS)
        channels = tuple(Channel(f"channel {n + 1}", "") for n in range(self.width - first))
        info = StreamInfo(timing.rate_hz, self.dtype, channels, device, notes=timing.notes)
        read = (lambda start, stop: self.read(start, stop)[:, 1:].copy()) if first else self.read
        return Stream(info, self.count, read, timing.gaps)

    def _times(self, start: int, stop: int) -> np.ndarray:
        return np.array(self._array()[0, start:stop] if self.transposed else self._array()[start:stop, 0])


class Joined:
    """Several arrays that are sliced as one matrix, time × channel, without being copied into one."""

    def __init__(self, read: Samples, shape: tuple[int, int], dtype: np.dtype) -> None:
        self._read, self.shape, self.dtype = read, shape, dtype

    @classmethod
    def side_by_side(cls, vectors: list[Any]) -> "Joined":
        def read(start: int, stop: int) -> np.ndarray:
            return np.column_stack([vector[start:stop] for vector in vectors])

        return cls(read, (vectors[0].size, len(vectors)), np.result_type(*(one.dtype for one in vectors)))

    @classmethod
    def end_to_end(cls, blocks: list[Matrix]) -> "Joined":
        counts = [block.count for block in blocks]
        read = end_to_end([block.read for block in blocks], counts)
        return cls(read, (sum(counts), blocks[0].width), np.result_type(*(block.dtype for block in blocks)))

    def __getitem__(self, index: Any) -> np.ndarray:
        rows, columns = index if isinstance(index, tuple) else (index, slice(None))
        return self._read(*rows.indices(self.shape[0])[:2])[:, columns]

    def column(self, n: int, start: int, stop: int) -> np.ndarray:
        return self[start:stop, n]
