"""Samples that stay on disk until they are asked for."""

import tempfile
import threading
from collections.abc import Callable
from typing import IO

import numpy as np

from drivers.files.recording import CutShort, Recording
from drivers.source import SourceError

Rows = Callable[[int, int], np.ndarray]


class Storage:
    """Bytes at any place of a file, from any thread. The file is closed with the recording."""

    def __init__(self, recording: Recording, file: IO[bytes] | None = None) -> None:
        self._path = recording.path
        self._file = recording.resources.enter_context(file or recording.path.open("rb"))
        self._lock = threading.Lock()
        self.size = self._file.seek(0, 2)

    def read(self, offset: int, count: int) -> bytes:
        self.require(offset + count)
        try:
            with self._lock:
                self._file.seek(offset)
                data = self._file.read(count)
        except OSError as error:
            raise SourceError(f"Cannot read {self._path.name}: {error.strerror}. Check its disk.") from error
        if len(data) < count:
            raise CutShort(self._path, "it shrank while it was being read")
        return data

    def require(self, size: int) -> None:
        if size > self.size:
            raise CutShort(self._path, f"it should have {size:,} bytes or more, but has {self.size:,}")

    def rows(self, offset: int, code: str, width: int) -> Rows:
        """A reader of rows of `width` interleaved values of the type `code`."""
        size = int(code[2:]) * width
        return lambda start, stop: decode(self.read(offset + start * size, (stop - start) * size), code).reshape(
            -1, width
        )


class Spool(Storage):
    """A temporary file, for samples that have to be parsed or unpacked first."""

    def __init__(self, recording: Recording) -> None:
        super().__init__(recording, tempfile.TemporaryFile(prefix="myowatch-"))  # noqa: SIM115

    def append(self, data: bytes) -> None:
        try:
            self._file.seek(self.size)
            self.size += self._file.write(data)
            self._file.flush()
        except OSError as error:
            raise SourceError(
                f"Cannot keep a working copy of {self._path.name} in {tempfile.gettempdir()}: {error.strerror}. "
                "Free some space there."
            ) from error


def decoded_type(code: str) -> np.dtype:
    return np.dtype("i4" if code[1:] == "i3" else code[1:])


def decode(data: bytes, code: str) -> np.ndarray:
    """Values in this computer's byte order. `code` is NumPy's, such as "<i2", or "<i3" or ">i3" for 24 bits."""
    if code[1:] != "i3":
        return np.frombuffer(data, code).astype(decoded_type(code))
    triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
    words = np.zeros((len(triples), 4), np.uint8)
    words[:, 1:] = triples if code[0] == "<" else triples[:, ::-1]
    return words.view("<i4")[:, 0] >> 8


def columns_of(rows: Rows, columns: list[int], first_row: int = 0) -> Rows:
    return lambda start, stop: rows(start + first_row, stop + first_row).take(columns, axis=1)
