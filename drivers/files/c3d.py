"""The analog channels of C3D files, from motion laboratories."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from drivers.files.recording import FileOptions, Recording, Stream, opening
from drivers.files.storage import Storage, decode, decoded_type
from drivers.picking import pick_emg, says_emg
from drivers.source import Channel, Marker, SourceError, StreamInfo
from drivers.units import channel_in

_BLOCK_BYTES = 512
_INTEL, _DEC, _MIPS = 84, 85, 86
_LAST_COUNTABLE_FRAME = 65535


def recognises(path: Path, head: bytes) -> bool:
    if head[1:2] != b"\x50" or head[0] < 2:
        return False
    with path.open("rb") as file:
        file.seek((head[0] - 1) * _BLOCK_BYTES + 3)
        return b"\0" in head[:24] and file.read(1) in (b"", *(bytes([one]) for one in (_INTEL, _DEC, _MIPS)))


def read(path: Path, options: FileOptions) -> Recording:
    import c3d

    class Reader(c3d.Reader):
        def _check_metadata(self) -> None:
            """The library's check wants the two rates in an exact ratio, which rounding often spoils."""

    with opening(path, "C3D") as recording, path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        reader, storage = Reader(file), Storage(recording)
        width, header = int(reader.analog_used), reader.header
        if not width or not header.analog_count:
            raise SourceError(f"There is no usable EMG in {path.name}: it has no analog channels. Export it with them.")
        per_frame, skipped = int(header.analog_count) // width, 4 * int(header.point_count)
        is_float, is_dec = reader.point_scale < 0, reader.proc_type == "DEC"
        code = (">" if reader.proc_type == "MIPS" else "<") + (
            "f4" if is_float else "u2" if reader.analog_format_unsigned else "i2"
        )
        frame_values = skipped + per_frame * width
        offset, frame_bytes = (int(header.data_block) - 1) * _BLOCK_BYTES, frame_values * int(code[2])
        frames = int(reader.last_frame) - int(reader.first_frame) + 1
        storage.require(offset + frames * frame_bytes)
        if int(reader.last_frame) == _LAST_COUNTABLE_FRAME:
            frames = _frames_before_padding(storage, offset, frame_bytes, frames)

        def read_rows(start: int, stop: int) -> np.ndarray:
            first, end = start // per_frame, -(-stop // per_frame)
            data = storage.read(offset + first * frame_bytes, (end - first) * frame_bytes)
            values = _from_dec(data) if is_float and is_dec else decode(data, code)
            rows = values.reshape(-1, frame_values)[:, skipped:].reshape(-1, width)
            return rows[start - first * per_frame : stop - first * per_frame]

        rate_hz = float(str(np.float32(reader.analog_rate))) or float(header.frame_rate) * per_frame
        info = StreamInfo(rate_hz, decoded_type(code), _channels(reader, width), "C3D file")
        recording.streams = [Stream(info, frames * per_frame, read_rows)]
        recording.markers = _events(reader, (int(reader.first_frame) - 1) * per_frame / rate_hz)
        return recording


def _frames_before_padding(storage: Storage, offset: int, frame_bytes: int, counted: int) -> int:
    """The header counts frames in 16 bits, so a longer recording goes on to the zeros that fill its last block."""
    filled = storage.size - _BLOCK_BYTES + len(storage.read(storage.size - _BLOCK_BYTES, _BLOCK_BYTES).rstrip(b"\0"))
    return max(counted, min(-((offset - filled) // frame_bytes), (storage.size - offset) // frame_bytes))


def _from_dec(data: bytes) -> np.ndarray:
    """DEC's floats have their two halves swapped, and an exponent that is greater by 2."""
    return np.frombuffer(data, "<u2").reshape(-1, 2)[:, ::-1].copy().view("<f4")[:, 0] / np.float32(4)


def _texts(reader: Any, name: str, count: int) -> list[str]:
    """A list of over 255 goes on in NAME2, NAME3 and so on."""
    texts: list[str] = []
    for suffix in ("", *range(2, 18)):
        if (parameter := reader.get(f"{name}{suffix}")) is not None and parameter.total_bytes:
            texts += [str(text).strip(" \0") for text in np.ravel(parameter.string_array)]
    return (texts + [""] * count)[:count]


def _channels(reader: Any, width: int) -> tuple[Channel, ...]:
    labels, units, descriptions = (
        _texts(reader, f"ANALOG:{name}", width) for name in ("LABELS", "UNITS", "DESCRIPTIONS")
    )
    scales, zeros = (np.broadcast_to(part[:, 0], width) for part in reader.get_analog_transform())
    plates = reader.get("FORCE_PLATFORM:CHANNEL")
    forces = set(np.ravel(plates.int16_array).tolist()) if plates is not None and plates.total_bytes > 2 else set()
    channels = [
        channel_in(units[n], labels[n] or f"channel {n + 1}", float(scales[n]), float(-zeros[n] * scales[n]))
        for n in range(width)
    ]
    described = list(channels)
    # Channels may be called only by a number, and be described as EMG.
    for n, text in enumerate([] if any(map(says_emg, labels)) else descriptions):
        if says_emg(text) and channels[n].unit == "uV":
            described[n] = replace(channels[n], label=f"{labels[n]} {text}")
    picked = pick_emg([replace(one, kind="aux") if n in forces else one for n, one in enumerate(described, 1)])
    return tuple(replace(one, kind=judged.kind) for one, judged in zip(channels, picked, strict=True))


def _events(reader: Any, start_s: float) -> list[Marker]:
    times = reader.get("EVENT:TIMES")
    if times is None or times.total_bytes < 8:
        return []
    minutes_and_seconds = np.ravel(times.float_array).reshape(-1, 2)
    labels, sides = (_texts(reader, f"EVENT:{name}", len(minutes_and_seconds)) for name in ("LABELS", "CONTEXTS"))
    return [
        Marker(60 * float(minutes) + float(seconds) - start_s, f"{side} {label}".strip())
        for (minutes, seconds), label, side in zip(minutes_and_seconds, labels, sides, strict=True)
    ]
