"""The variables of a MATLAB file of any version, with those inside structs and cells under dotted names."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from drivers.files.limits import check_expansion, check_fits_in_memory
from drivers.files.matlab_facts import Variables
from drivers.files.matlab_mending import mended
from drivers.files.recording import CutShort, Recording

_COMPRESSED = 15
_DEEPEST = 6
_HEADER_BYTES = 128
_NO_LIMIT = "Save it with -v7.3, which has none."


def is_version_4(head: bytes) -> bool:
    """It has no signature, but begins with an array's type, rows, columns, whether it is complex, and its name."""
    for order, first_type in (("<", 0), (">", 1000)) if len(head) > 84 else ():
        sort, rows, columns, is_complex, length = struct.unpack_from(f"{order}5i", head)
        is_array = (
            sort - first_type in (0, 1, 10, 20, 30, 40, 50, 51) and min(rows, columns) > 0 and is_complex in (0, 1)
        )
        if is_array and re.fullmatch(rb"[A-Za-z]\w*\0", head[20 : 20 + min(length, 64)]):
            return True
    return False


def read_surviving_variables(recording: Recording) -> tuple[Variables, bool]:
    """The variables, and whether the file is cut short. Lost numbers are NaN then.

    Numbers are arrays without their axes of length 1, or StoredArrays. Texts are lists of str.
    """
    path = recording.path
    with path.open("rb") as file:
        head = file.read(516)
    if head[512:] == b"\x89HDF":
        from drivers.files.hdf5_variables import read_hdf5_variables

        return read_hdf5_variables(recording, is_matlab=True)
    from scipy.io import loadmat

    check_fits_in_memory(path, path.stat().st_size, _NO_LIMIT)
    with path.open("rb") as file:
        remains = None if is_version_4(head) else _remains(path, file, "<" if head[126:128] == b"IM" else ">")
        file.seek(0)
        content = loadmat(io.BytesIO(remains) if remains else file, simplify_cells=True)
    own = {name: value for name, value in content.items() if not name.startswith("__")}
    return dict(_flattened("", own, 0)), remains is not None


def _remains(path: Path, file: IO[bytes], order: str) -> bytes | None:
    """A file that is cut short, with its last variable mended. None if it is whole."""
    size, unpacked, at, is_cut = path.stat().st_size, 0, _HEADER_BYTES, False
    while at + 8 <= size and not is_cut:
        file.seek(at)
        sort, length = struct.unpack(f"{order}II", file.read(8))
        tag = zlib.decompressobj().decompress(file.read(1024), 8) if sort == _COMPRESSED else b""
        own_bytes = struct.unpack(f"{order}II", tag)[1] if len(tag) == 8 else length
        unpacked += own_bytes
        is_cut = at + 8 + length > size
        at += 0 if is_cut else 8 + length
    check_expansion(path, unpacked)
    check_fits_in_memory(path, unpacked, _NO_LIMIT)
    if not is_cut and at > _HEADER_BYTES:
        return None
    file.seek(0)
    whole, last = file.read(at), file.read()
    if is_cut and sort == _COMPRESSED:
        last = zlib.decompressobj().decompress(last[8:], own_bytes + 8)
    remains = whole + mended(memoryview(last), order)
    if len(remains) <= _HEADER_BYTES:
        raise CutShort(path, "it holds no whole variable")
    return remains


def _flattened(name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if depth > _DEEPEST:
        return
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(f"{name}.{key.strip()}".lstrip("."), item, depth + 1)
    elif isinstance(value, list) or (array := np.asarray(value)).dtype.kind in "OU":
        items = value if isinstance(value, list) else array.ravel().tolist()
        if all(isinstance(item, str) or np.size(item) == 0 for item in items):
            yield name, [item.strip() if isinstance(item, str) else "" for item in items]
        elif isinstance(value, list | np.ndarray):
            for n, item in enumerate(items[:1000], 1):
                yield from _flattened(f"{name}.{n}", item, depth + 1)
    elif array.dtype.kind in "iuf":
        yield name, array
