"""NumPy arrays: time × channel, or one channel."""

from pathlib import Path

import numpy as np

from drivers.files.recording import FileOptions, Recording, Stream
from drivers.source import Channel, SourceError, StreamInfo


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def read(path: Path, options: FileOptions) -> Recording:
    array = np.load(path, mmap_mode="r")
    if array.ndim not in (1, 2) or array.dtype.kind not in "iuf":
        raise SourceError(f"{path.name} is not a table of real numbers. Save it as time × channel.")
    count = 1 if array.ndim == 1 else array.shape[1]
    channels = tuple(Channel(f"channel {n + 1}", "") for n in range(count))
    info = StreamInfo(options.required_rate(path), array.dtype, channels, "NumPy array")

    def read_rows(start: int, stop: int) -> np.ndarray:
        # Mapping afresh each time keeps the pages already read out of the process's memory.
        return np.array(np.load(path, mmap_mode="r")[start:stop]).reshape(-1, count)

    return Recording(path, "NumPy", [Stream(info, len(array), read_rows)])
