"""WAV audio, as sound-card EMG amplifiers write it. SciPy's reader cannot give 24-bit samples a piece at a time."""

import re
import struct
from pathlib import Path

from drivers.files.recording import CutShort, FileOptions, Recording, Stream, miscount_note, opening
from drivers.files.storage import Storage, decoded_type
from drivers.source import Channel, SourceError, StreamInfo

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {(_PCM, 1): "u1", (_PCM, 2): "i2", (_PCM, 3): "i3", (_PCM, 4): "i4", (_FLOAT, 4): "f4", (_FLOAT, 8): "f8"}
_UNKNOWN_SIZE = 0xFFFFFFFF
_MOST_CHUNKS = 1000
_FEWEST_UNCOUNTED_BYTES = 256


def recognises(path: Path, head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE"


def read(path: Path, options: FileOptions) -> Recording:
    with opening(path, "WAV") as recording:
        storage = Storage(recording)
        order = ">" if storage.read(0, 4) == b"RIFX" else "<"
        chunks: dict[bytes, tuple[int, int]] = {}
        at = 12
        for _ in range(_MOST_CHUNKS):
            name, size = struct.unpack(f"{order}4sI", storage.read(at, 8))
            chunks[name] = at + 8, size
            at += 8 + size + size % 2
            if name == b"data":
                break
        if not {b"fmt ", b"data"} <= chunks.keys():
            raise CutShort(path, "it has no format or no samples")
        encoding, width, rate_hz, _, row_bytes = struct.unpack(f"{order}HHIIH", storage.read(chunks[b"fmt "][0], 14))
        if encoding == _EXTENSIBLE:
            (encoding,) = struct.unpack(f"{order}H", storage.read(chunks[b"fmt "][0] + 24, 2))
        if not width or row_bytes % width or (encoding, row_bytes // width) not in _TYPES:
            raise SourceError(f"{path.name} is compressed audio. Save it as plain PCM or floating-point WAV.")
        code = order + _TYPES[encoding, row_bytes // width]

        (offset, size), note = chunks[b"data"], ""
        if b"ds64" in chunks:
            (size,) = struct.unpack("<Q", storage.read(chunks[b"ds64"][0] + 8, 8))
        elif size in (0, _UNKNOWN_SIZE):
            size, note = storage.size - offset, "The recorder never closed this file, so it was read to its end."
        held = storage.size - offset
        if held < row_bytes:
            raise CutShort(path, "it ends before its first samples")
        if held < size or not _is_end_of_samples(storage, offset + size + size % 2, order):
            size, note = held, miscount_note(size // row_bytes, held // row_bytes, "samples")
        unit, middle = "counts" if encoding == _PCM else "", -128.0 if code[1:] == "u1" else 0.0
        channels = tuple(Channel(f"channel {n + 1}", unit, offset=middle) for n in range(width))
        info = StreamInfo(float(rate_hz), decoded_type(code), channels, "WAV file")
        recording.streams = [Stream(info, size // row_bytes, storage.rows(offset, code, width)).noting(note)]
        return recording


def _is_end_of_samples(storage: Storage, at: int, order: str) -> bool:
    """Whether what follows is a chunk or a tag. A recorder that crashed leaves samples there, beyond its last count."""
    if storage.size - at < _FEWEST_UNCOUNTED_BYTES:
        return True
    for start in (at, at - 1):
        name, size = struct.unpack(f"{order}4sI", storage.read(start, 8))
        if name[:3] == b"ID3" or (re.fullmatch(rb"[\w ]{4}", name) and start + size <= storage.size):
            return True
    return False
