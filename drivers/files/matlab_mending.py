"""Making the variable within which a MATLAB 5 file ends whole again, with NaN for the numbers that were lost."""

import math
import struct
from collections.abc import Iterator

import numpy as np

from drivers.files.cut_short import with_room_for_nan

# MATLAB's numbers for the types of an element, and for the classes of an array.
_MATRIX, _SINGLE, _DOUBLE = 14, 7, 9
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", _SINGLE: "f4", _DOUBLE: "f8", 12: "i8", 13: "u8"}
_CELL, _STRUCT, _DOUBLES, _SINGLES = 1, 2, 6, 7
_NUMERIC_CLASSES = range(6, 16)
_DEEPEST = 16


def mended(element: memoryview, order: str, depth: int = 0) -> bytes:
    """A whole array from the beginning of one. It has no bytes if nothing of use is left. `order` is "<" or ">"."""
    if len(element) < 8 or depth > _DEEPEST:
        return b""
    promised = struct.unpack_from(f"{order}4xI", element)[0]
    parts, rest = _parts(element[8 : 8 + promised], order)
    if len(parts) < 3:
        return b""
    flags, sizes, name = parts[:3]
    sort = struct.unpack_from(f"{order}8xI", flags)[0] & 0xFF
    count = math.prod(np.frombuffer(_content(sizes, order), f"{order}i4").tolist())
    # Each value or cell takes at least a byte, so a larger count is damage.
    if not 0 < count <= promised:
        return b""
    if sort in _NUMERIC_CLASSES and len(parts) == 3 and len(rest) > 8:
        values = _numbers(rest, count, order)
        own_class, own_type = (_SINGLES, _SINGLE) if values.itemsize == 4 else (_DOUBLES, _DOUBLE)
        flags = memoryview(struct.pack(f"{order}4I", 6, 8, own_class, 0))
        return _element(_MATRIX, [flags, sizes, name, _element(own_type, [values.view(np.uint8).data], order)], order)
    if sort == _STRUCT and len(parts) >= 5:
        name_length = struct.unpack(f"{order}i", _content(parts[3], order))[0]
        wanted = 5 + count * (len(_content(parts[4], order)) // name_length)
    elif sort == _CELL:
        wanted = 3 + count
    else:
        return b""
    if not len(parts) < wanted <= promised:
        return b""
    empty = _element(_MATRIX, [], order)
    return _element(
        _MATRIX, [*parts, mended(rest, order, depth + 1) or empty, empty * (wanted - len(parts) - 1)], order
    )


def _numbers(element: memoryview, count: int, order: str) -> np.ndarray:
    stored = np.dtype(order + _NUMBERS[struct.unpack_from(f"{order}I", element)[0]])
    whole = np.frombuffer(element, stored, min(count, (len(element) - 8) // stored.itemsize), 8)
    values = np.full(count, np.nan, with_room_for_nan(stored).newbyteorder("<" if order == "<" else ">"))
    values[: len(whole)] = whole
    return values


def _parts(content: memoryview, order: str) -> tuple[list[memoryview], memoryview]:
    """The whole elements within an array, and the beginning of the next."""
    parts = list(_whole_elements(content, order))
    return parts, content[sum(map(len, parts)) :]


def _whole_elements(content: memoryview, order: str) -> Iterator[memoryview]:
    while len(content) >= 8:
        sort, length = struct.unpack_from(f"{order}II", content)
        size = 8 if sort >> 16 else 8 + length + -length % 8
        if size > len(content):
            return
        yield content[:size]
        content = content[size:]


def _content(element: memoryview, order: str) -> memoryview:
    """Up to four bytes are kept within the tag."""
    sort, length = struct.unpack_from(f"{order}II", element)
    return element[4 : 4 + (sort >> 16)] if sort >> 16 else element[8 : 8 + length]


def _element(sort: int, parts: list[bytes | memoryview], order: str) -> bytes:
    length = sum(map(len, parts))
    return b"".join([struct.pack(f"{order}II", sort, length), *parts, bytes(-length % 8)])
