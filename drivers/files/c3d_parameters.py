"""The header and the parameters of a C3D file.

They are read here because real files repeat names and leave lists short, which the c3d package refuses, and because
ezc3d holds every sample in memory, many times over.
"""

import math
import struct
from contextlib import suppress

import numpy as np

from drivers.files.storage import Storage, decode
from drivers.files.text import decode_text

BLOCK_BYTES = 512
INTEL, DEC, MIPS = 84, 85, 86
_TEXT = -1
_MOST_BLOCKS = 2048


class Parameters:
    """Values by name, such as "ANALOG:LABELS". Of two with one name the first counts; an absent one is empty."""

    def __init__(self, storage: Storage) -> None:
        head = storage.read(0, BLOCK_BYTES)
        start = (head[0] - 1) * BLOCK_BYTES
        self._processor = storage.read(start + 3, 1)[0]
        self.order = ">" if self._processor == MIPS else "<"
        self.points, self.analog_values, self.first_frame, self.last_frame, self.data_block = struct.unpack_from(
            f"{self.order}2x4H6xH", head
        )
        self.point_scale, _, self.frame_rate_hz = self.floats(head[12:16] + bytes(4) + head[20:24]).tolist()
        # The count of parameter blocks is often wrong, so the list is followed to its own end.
        self._values = self._parsed(storage.read(start, min(storage.size - start, _MOST_BLOCKS * BLOCK_BYTES)))

    def floats(self, data: bytes) -> np.ndarray:
        if self._processor != DEC:
            return decode(data, f"{self.order}f4")
        # DEC's floats have their two halves swapped, and an exponent that is greater by 2.
        return np.frombuffer(data, "<u2").reshape(-1, 2)[:, ::-1].copy().view("<f4")[:, 0] / np.float32(4)

    def numbers(self, name: str) -> np.ndarray:
        return np.concatenate([np.empty(0), *(part for part in self._parts(name) if isinstance(part, np.ndarray))])

    def number(self, name: str, otherwise: float = 0.0) -> float:
        return float(next(iter(self.numbers(name)), otherwise))

    def texts(self, name: str, count: int) -> list[str]:
        texts = [text for part in self._parts(name) if isinstance(part, list) for text in part]
        return (texts + [""] * count)[:count]

    def _parts(self, name: str) -> list[np.ndarray | list[str]]:
        """A list of over 255 goes on in NAME2, NAME3 and so on."""
        return [self._values[key] for suffix in ("", *range(2, 18)) if (key := f"{name}{suffix}") in self._values]

    def _parsed(self, section: bytes) -> dict[str, np.ndarray | list[str]]:
        groups: dict[int, str] = {}
        found = []
        at = 4
        with suppress(struct.error):
            while True:
                length, group = struct.unpack_from("bb", section, at)
                name_end = at + 2 + abs(length)
                (to_next,) = struct.unpack_from(f"{self.order}H", section, name_end)
                if not (length and group):
                    break
                name = section[at + 2 : name_end].decode("latin-1").strip().upper()
                if group < 0:
                    groups.setdefault(-group, name)
                else:
                    found.append((group, name, name_end + 2))
                if not to_next:
                    break
                at = name_end + to_next
        values = {}
        for group, name, at in reversed(found):
            if groups.get(group) in ("ANALOG", "POINT", "TRIAL", "EVENT", "FORCE_PLATFORM", "ROTATION"):
                with suppress(struct.error, ValueError):
                    values[f"{groups[group]}:{name}"] = self._value(section, at)
        return values

    def _value(self, section: bytes, at: int) -> np.ndarray | list[str]:
        sort, dimensions = struct.unpack_from("bB", section, at)
        shape, start = section[at + 2 : at + 2 + dimensions], at + 2 + dimensions
        data = section[start : start + abs(sort) * math.prod(shape)]
        if sort == _TEXT:
            size = max(1, shape[0] if shape else 1)
            return [decode_text(data[n : n + size].replace(b"\0", b" ")).strip() for n in range(0, len(data), size)]
        return self.floats(data) if sort == 4 else decode(data, self.order + ("i2" if sort == 2 else "u1"))
