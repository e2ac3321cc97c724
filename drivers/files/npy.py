"""NumPy arrays: time × channel, or one channel."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from drivers.files.matrix import Joined, Matrix
from drivers.files.recording import CutShort, FileOptions, Recording, miscount_note
from drivers.source import SourceError


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def read(path: Path, options: FileOptions) -> Recording:
    with path.open("rb") as file:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, is_fortran, dtype = read_header(file)
        offset = file.tell()
    _check_shape(path, shape, dtype)
    row_values, count = math.prod(shape[1:]), shape[0]
    whole_rows = (path.stat().st_size - offset) // (row_values * dtype.itemsize)
    if whole_rows < count and (whole_rows < 1 or (row_values > 1 and (is_fortran or row_values > count))):
        raise CutShort(path, "it holds one channel after another, and the last ones are missing")
    shape = (min(count, whole_rows), *shape[1:])

    vanished = f"{path.name} changed or vanished while it was being read. Open it again."

    def mapped() -> np.ndarray:
        # Mapping afresh each time keeps the pages already read out of the process's memory.
        try:
            return np.memmap(path, dtype, "r", offset, shape, "F" if is_fortran else "C")
        except (OSError, ValueError) as error:
            raise SourceError(vanished) from error

    def rows(start: int, stop: int) -> np.ndarray:
        values = np.empty((stop - start, row_values), dtype)
        try:
            with path.open("rb") as file:
                file.seek(offset + start * row_values * dtype.itemsize)
                whole = file.readinto(values.view(np.uint8).data) == values.nbytes
        except OSError as error:
            raise SourceError(vanished) from error
        if not whole:
            raise SourceError(vanished)
        return values

    # Where a block's rows lie together, reading them costs less than mapping their pages.
    lie_together = not is_fortran and len(shape) == 2 and shape[0] >= row_values
    array = (lambda: Joined(rows, (shape[0], row_values), dtype)) if lie_together else mapped
    recording = read_array(path, array, options, False if whole_rows < count else None)
    return recording.noting(miscount_note(count, shape[0], "samples"))


def read_array(path: Path, array: Callable[[], Any], options: FileOptions, transposed: bool | None = None) -> Recording:
    shape = array().shape
    _check_shape(path, shape, array().dtype)
    matrix = Matrix(path, array, transposed)
    stream = matrix.stream("NumPy array", options)
    if matrix.transposed:
        stream = stream.noting(f"The array is {' × '.join(map(str, shape))}, so each row was taken as a channel.")
    return Recording(path, "NumPy", [stream])


def _check_shape(path: Path, shape: tuple[int, ...], dtype: np.dtype) -> None:
    if len(shape) not in (1, 2) or dtype.kind not in "iuf":
        raise SourceError(f"{path.name} is not a table of real numbers. Save it as time × channel.")
    if 0 in shape:
        raise SourceError(f"{path.name} holds no samples. Choose another file.")
