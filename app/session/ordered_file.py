"""A file for HDF5 to write to, that is valid on disk at every instant.

HDF5 flushes its structures in an order of its own, so a crash in mid-flush can leave one pointing at another that was
never written. Here its writes are held in memory, and `commit` puts them on disk so that nothing is pointed at before
it exists. HDF5 itself never meets a disk error, which it does not survive.
"""

import io
import os
import uuid
from contextlib import suppress
from itertools import groupby
from pathlib import Path

_TREE = b"TREE"
_TREE_LEVEL = 5


class OrderedFile(io.RawIOBase):
    """For files whose groups and datasets all exist by the first commit, and only grow afterwards."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._disk: io.FileIO | None = None
        self._pending: dict[int, bytes] = {}
        self._position = self._size = 0
        self._headers_end = 0
        self.committed_bytes = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self._size = max(self._size, size or 0)
        return self._size

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self._pending.pop(self._position, None)
        self._pending[self._position] = bytes(data)
        self._position += len(data)
        self._size = max(self._size, self._position)
        return len(data)

    def readinto(self, buffer: bytearray) -> int:  # type: ignore[override]
        start, count = self._position, len(buffer)
        content = bytearray(self._on_disk(start, count).ljust(count, b"\0"))
        for offset, data in self._pending.items():
            low, high = max(start, offset), min(start + count, offset + len(data))
            if low < high:
                content[low - start : high - start] = data[low - offset : high - offset]
        memoryview(buffer).cast("B")[:] = content
        self._position += count
        return count

    def commit(self) -> None:
        """After an OSError the file on disk is still whole, as of this commit or the last. Do not commit again."""
        if self._disk is None:
            self._create()
        else:
            self._extend(self._disk)
        self._pending.clear()
        self.committed_bytes = self._size

    def close(self) -> None:
        if self._disk and not self._disk.closed:
            with self._disk:
                os.fsync(self._disk.fileno())

    def _create(self) -> None:
        """The file appears under its name already valid, and never in place of another."""
        content = bytearray(self._size)
        self.seek(0)
        self.readinto(content)
        draft = self._path.with_name(f".myowatch-{uuid.uuid4().hex}.tmp")
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            try:
                os.link(draft, self._path)
            except FileExistsError:
                raise
            except OSError:
                # Memory sticks and some network drives have no links.
                with self._path.open("xb") as file:
                    file.write(content)
        finally:
            draft.unlink(missing_ok=True)
        # The name must outlive a power cut too. Windows cannot open a folder, and needs no such step.
        with suppress(OSError):
            folder = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        self._disk = io.FileIO(self._path, "r+")
        self._headers_end = self._size

    def _extend(self, disk: io.FileIO) -> None:
        writes = sorted(((self._stage(at, data), at, data) for at, data in self._pending.items()), key=lambda w: w[0])
        # A split moves entries out of a node, so its parent must then be safely on disk first.
        splits = any(stage[0] == 0 and data.startswith(_TREE) for stage, _, data in writes)
        if self._size > self.committed_bytes:
            disk.truncate(self._size)
        for stage, group in groupby(writes, key=lambda write: write[0][: 2 if splits else 1]):
            if stage[0]:
                os.fsync(disk.fileno())
            for _, offset, data in group:
                disk.seek(offset)
                rest = memoryview(data)
                while rest:
                    rest = rest[disk.write(rest) :]

    def _stage(self, offset: int, data: bytes) -> tuple[int, int, int]:
        """New space; the superblock, which admits it; indexes, parents first; and last the datasets' lengths."""
        if offset == 0:
            return 1, 0, 0
        if offset >= self.committed_bytes:
            return 0, 0, 0
        if data.startswith(_TREE):
            return (2, -data[_TREE_LEVEL], 0) if self._on_disk(offset, 4) == _TREE else (0, 0, 0)
        if offset < self._headers_end and not data.startswith(b"GCOL"):
            return 3, 0, offset
        return 2, 0, 0

    def _on_disk(self, offset: int, count: int) -> bytes:
        if self._disk is None:
            return b""
        self._disk.seek(offset)
        return self._disk.read(count) or b""
