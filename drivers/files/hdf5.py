"""Opening an HDF5 file for reading, and reading what is left of one that is cut short."""

import io
import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from drivers.files.cut_short import with_room_for_nan

# What h5py raises for a part that it cannot reach.
UNREACHABLE = (OSError, KeyError, RuntimeError, ValueError)
# The superblock's version, where the root group's header is, and whether the addresses of its list of members follow.
_SUPERBLOCK = struct.Struct("<8xB55xQI4x16s")
# A header of version 1 with one message, a symbol table, whose two addresses must follow.
_BARE_GROUP_HEADER = struct.pack("<BxHII4xHH4x", 1, 1, 1, 24, 0x11, 16)


@contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    """HDF5 refuses a file that the process has open with other locking. Given the bytes, it takes no lock at all."""
    with path.open("rb") as content, h5py.File(content, "r") as file:
        yield file


@contextmanager
def open_even_if_cut(path: Path) -> Iterator[tuple[h5py.File, bool]]:
    """The file, and whether it is cut short. Read such a one through `members` and `CutDataset`."""
    with path.open("rb") as content:
        try:
            file, is_cut = h5py.File(content, "r"), False
        except OSError as error:
            if "truncated file" not in str(error):
                raise
            file, is_cut = _open_cut(content), True
        with file:
            yield file, is_cut


def members(group: h5py.Group) -> Iterator[tuple[str, Any]]:
    """Those that can be reached. A link to another file is not followed."""
    names: list[str] = []
    with suppress(*UNREACHABLE):
        names.extend(group)
    for name in names:
        try:
            member = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
        except UNREACHABLE:
            continue
        if member is not None:
            yield name, member


def _open_cut(content: io.BufferedReader) -> h5py.File:
    with suppress(OSError):
        return h5py.File(_Endless(content), "r")
    # Attributes that were added last push the root group's header to the end. The superblock has a copy of its gist.
    content.seek(0)
    version, root_at, is_copied, addresses = _SUPERBLOCK.unpack(content.read(_SUPERBLOCK.size).ljust(_SUPERBLOCK.size))
    if version != 0 or is_copied != 1:
        raise OSError("its list of contents is lost")
    return h5py.File(_Endless(content, root_at, _BARE_GROUP_HEADER + addresses), "r")


class _Endless(io.RawIOBase):
    """A file that claims to be as long as HDF5 may expect, and fails only where it is read past its end.

    What is read from `patch_at` begins with `patch`.
    """

    def __init__(self, content: io.BufferedReader, patch_at: int = 0, patch: bytes = b"") -> None:
        self._content, self._at, self._patch_at, self._patch = content, 0, patch_at, patch

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, 1 << 50)[whence]
        return self._at

    def readinto(self, buffer: Any) -> int:
        self._content.seek(self._at)
        count = self._content.readinto(buffer)
        if count < len(buffer):
            raise OSError("the file ends here")
        if self._patch and self._at == self._patch_at:
            memoryview(buffer).cast("B")[: len(self._patch)] = self._patch
        self._at += count
        return count


class CutDataset:
    """A dataset of numbers in a file that is cut short. It has NaN for what was lost."""

    def __init__(self, dataset: h5py.Dataset, path: Path) -> None:
        self._dataset, self._path = dataset, path
        self.shape, self.size, self.ndim = dataset.shape, dataset.size, dataset.ndim
        self.dtype = with_room_for_nan(dataset.dtype)

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, index: Any) -> np.ndarray:
        with suppress(*UNREACHABLE):
            return np.asarray(self._dataset[index], self.dtype)
        axes = (*(index if isinstance(index, tuple) else (index,)), *[slice(None)] * self.ndim)[: self.ndim]
        spans = [
            range(size)[axis] if isinstance(axis, slice) else range(axis, axis + 1)
            for axis, size in zip(axes, self.shape, strict=True)
        ]
        values = self._whole_chunks(spans) if self._dataset.chunks else self._whole_values(spans)
        return values[tuple(slice(None) if isinstance(axis, slice) else 0 for axis in axes)]

    def _whole_chunks(self, spans: list[range]) -> np.ndarray:
        values = np.full([len(span) for span in spans], np.nan, self.dtype)
        for chunk in self._dataset.iter_chunks(tuple(slice(span.start, span.stop) for span in spans)):
            pairs = zip(chunk, spans, strict=True)
            place = tuple(slice(part.start - span.start, part.stop - span.start) for part, span in pairs)
            with suppress(*UNREACHABLE):
                values[place] = self._dataset[chunk]
        return values

    def _whole_values(self, spans: list[range]) -> np.ndarray:
        """Without chunks, the values lie in one run."""
        values = np.full([len(span) for span in spans], np.nan, self.dtype)
        offset, stored = self._dataset.id.get_offset(), self._dataset.dtype
        whole = min(math.prod(self.shape), (self._path.stat().st_size - offset) // stored.itemsize)
        if whole > 0 and self.ndim:
            places = np.ravel_multi_index(np.ix_(*spans), self.shape)
            values[places < whole] = np.memmap(self._path, stored, "r", offset, whole)[places[places < whole]]
        return values
