"""One muscle's part of an object's arrays as a JSON value, so that a recording can begin where the last left off."""

import base64
import zlib
from collections.abc import Mapping

import numpy as np


def _arrays(holder: object, muscles: int) -> dict[str, np.ndarray]:
    """The attributes that are arrays with a row for each muscle."""
    return {
        name.lstrip("_"): array
        for name, array in getattr(holder, "__dict__", {}).items()
        if isinstance(array, np.ndarray) and array.shape[:1] == (muscles,) and not array.dtype.hasobject
    }


def pack_muscle(holder: object, muscle: int, muscles: int) -> dict[str, str]:
    """The bytes of the muscle's row in each array, compressed, as text."""
    return {
        name: base64.b64encode(zlib.compress(array[muscle].tobytes(), 1)).decode("ascii")
        for name, array in _arrays(holder, muscles).items()
    }


def unpack_muscle(holder: object, muscle: int, muscles: int, packed: Mapping[str, str]) -> None:
    """Put back what `pack_muscle` gave. A row that another version lacked, or sized otherwise, starts afresh."""
    for name, array in _arrays(holder, muscles).items():
        if name in packed and len(stored := zlib.decompress(base64.b64decode(packed[name]))) == array[muscle].nbytes:
            array[muscle] = np.frombuffer(stored, array.dtype).reshape(array.shape[1:])
