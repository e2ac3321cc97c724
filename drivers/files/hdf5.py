"""Opening an HDF5 file for reading."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py


@contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    """HDF5 refuses a file that the process has open with other locking. Given the bytes, it takes no lock at all."""
    with path.open("rb") as content, h5py.File(content, "r") as file:
        yield file
