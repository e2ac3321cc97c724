"""An object's arrays as a JSON value, so that a recording can begin where the time before it left off."""

import base64
import zlib
from typing import Any

import numpy as np


def pack_arrays(holder: object) -> dict[str, str]:
    """Each array attribute's bytes, compressed, as text."""
    return {
        name.lstrip("_"): base64.b64encode(zlib.compress(array.tobytes())).decode("ascii")
        for name, array in vars(holder).items()
        if isinstance(array, np.ndarray)
    }


def unpack_arrays(holder: object, packed: dict[str, Any]) -> None:
    """Put back what `pack_arrays` gave. An array that another version lacked, or sized otherwise, starts afresh."""
    for name, array in list(vars(holder).items()):
        if isinstance(array, np.ndarray) and (text := packed.get(name.lstrip("_"))):
            stored = zlib.decompress(base64.b64decode(text))
            if len(stored) == array.nbytes:
                setattr(holder, name, np.frombuffer(stored, array.dtype).reshape(array.shape).copy())
