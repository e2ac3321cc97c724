"""Reading an MP4 file whose writing stopped in the middle of a fragment, which FFmpeg may refuse altogether."""

import io
import struct
from pathlib import Path


class WholeFragments(io.FileIO):
    """The file as if it ended after `size` bytes."""

    def __init__(self, path: Path, size: int) -> None:
        super().__init__(path)
        self._size = size

    def read(self, size: int | None = -1) -> bytes:
        left = max(0, self._size - self.tell())
        return super().read(left if size is None or size < 0 else min(size, left))

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return super().seek(self._size + offset) if whence == io.SEEK_END else super().seek(offset, whence)


def without_torn_end(path: Path) -> WholeFragments | None:
    """None for a file that is whole, or is not made of fragments."""
    total, at, whole, fragmented = path.stat().st_size, 0, 0, False
    with path.open("rb", buffering=0) as file:
        while len(head := file.read(8)) == 8:
            size, kind = struct.unpack(">I4s", head)
            if size < 8 or not kind.isalnum() or at + size > total:
                break
            at = file.seek(at + size)
            # A fragment is a "moof" box, which lists its frames, and then the box that holds them.
            if kind == b"moof":
                fragmented = True
            else:
                whole = at
    return WholeFragments(path, whole) if fragmented and whole < total else None
