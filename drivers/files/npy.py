"""NumPy arrays: time × channel, or one channel."""

import math
from pathlib import Path

import numpy as np

from drivers.files.matrix import Matrix
from drivers.files.recording import CutShort, FileOptions, Recording
from drivers.source import SourceError


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def read(path: Path, options: FileOptions) -> Recording:
    with path.open("rb") as file:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, is_fortran, dtype = read_header(file)
        offset = file.tell()
    if len(shape) not in (1, 2) or dtype.kind not in "iuf":
        raise SourceError(f"{path.name} is not a table of real numbers. Save it as time × channel.")
    if 0 in shape:
        raise SourceError(f"{path.name} holds no samples. Choose another file.")
    if (size := path.stat().st_size) < (needed := offset + math.prod(shape) * dtype.itemsize):
        raise CutShort(path, f"it should have {needed:,} bytes, but has {size:,}")

    def mapped() -> np.ndarray:
        # Mapping afresh each time keeps the pages already read out of the process's memory.
        try:
            return np.memmap(path, dtype, "r", offset, shape, "F" if is_fortran else "C")
        except (OSError, ValueError) as error:
            raise SourceError(f"{path.name} changed or vanished while it was being read. Open it again.") from error

    matrix = Matrix(path, mapped)
    turned = f"The array is {' × '.join(map(str, shape))}, so each row was taken as a channel." * matrix.transposed
    return Recording(path, "NumPy", [matrix.stream("NumPy array", options).noting(turned)])
