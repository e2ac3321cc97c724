"""The analog channels of C3D files, from motion laboratories."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from drivers.files.c3d_parameters import BLOCK_BYTES, DEC, INTEL, MIPS, Parameters
from drivers.files.limits import check_channels
from drivers.files.recording import CutShort, FileOptions, Recording, Stream, miscount_note, opening
from drivers.files.storage import Storage, decode, decoded_type
from drivers.picking import pick_emg, says_emg, without_unlabelled
from drivers.source import Channel, Marker, SourceError, StreamInfo
from drivers.units import channel_in

_WORD = 1 << 16


def recognises(path: Path, head: bytes) -> bool:
    if head[1:2] != b"\x50" or head[0] < 2:
        return False
    with path.open("rb") as file:
        file.seek((head[0] - 1) * BLOCK_BYTES + 3)
        return b"\0" in head[:24] and file.read(1) in (b"", *(bytes([one]) for one in (INTEL, DEC, MIPS)))


def read(path: Path, options: FileOptions) -> Recording:
    with opening(path, "C3D") as recording:
        storage = Storage(recording)
        facts = Parameters(storage)
        offset = (facts.data_block - 1) * BLOCK_BYTES
        storage.require(offset)
        width = int(facts.number("ANALOG:USED")) % _WORD
        if not width or facts.analog_values < width:
            raise SourceError(f"There is no usable EMG in {path.name}: it has no analog channels. Export it with them.")
        check_channels(path, width)
        if facts.analog_values % width:
            raise ValueError("its header and its parameters count different analog channels")
        per_frame, skipped, is_float = facts.analog_values // width, 4 * facts.points, facts.point_scale < 0
        is_unsigned = facts.texts("ANALOG:FORMAT", 1)[0].upper() == "UNSIGNED"
        code = facts.order + ("f4" if is_float else "u2" if is_unsigned else "i2")
        frame_values = skipped + facts.analog_values
        frame_bytes = frame_values * int(code[2])
        frames, note = _frames(facts, storage, offset, frame_bytes)
        if frames < 1:
            raise CutShort(path, "it ends before its first samples")

        def read_rows(start: int, stop: int) -> np.ndarray:
            first, end = start // per_frame, -(-stop // per_frame)
            data = storage.read(offset + first * frame_bytes, (end - first) * frame_bytes)
            values = facts.floats(data) if is_float else decode(data, code)
            rows = values.reshape(-1, frame_values)[:, skipped:].reshape(-1, width)
            return rows[start - first * per_frame : stop - first * per_frame]

        rate_hz = float(str(np.float32(facts.number("ANALOG:RATE")))) or facts.frame_rate_hz * per_frame
        info = StreamInfo(rate_hz, decoded_type(code), _channels(facts, width, is_unsigned), "C3D file")
        recording.streams = [Stream(info, frames * per_frame, read_rows)]
        recording.markers = _events(facts, (_frame(facts, "START", facts.first_frame) - 1) * per_frame / rate_hz)
        return recording.noting(note)


def _frame(facts: Parameters, which: str, in_header: int) -> int:
    """The header counts frames in 16 bits. Some programs give the whole number too, in two words."""
    words = facts.numbers(f"TRIAL:ACTUAL_{which}_FIELD").astype(int) % _WORD
    return int(words[0] + _WORD * words[1]) if len(words) == 2 and words[1] else in_header


def _frames(facts: Parameters, storage: Storage, offset: int, frame_bytes: int) -> tuple[int, str]:
    """How many whole frames there are before the zeros that fill the last block, and what to say of that."""
    last = _frame(facts, "END", facts.last_frame)
    promised = last - _frame(facts, "START", facts.first_frame) + 1
    filled = storage.size - BLOCK_BYTES + len(storage.read(storage.size - BLOCK_BYTES, BLOCK_BYTES).rstrip(b"\0"))
    whole = (storage.size - offset) // frame_bytes
    used = min(whole, -((offset - filled) // frame_bytes))
    if last == _WORD - 1 and whole >= promised:
        return max(promised, used), ""
    # Rotations are kept after the frames, and some programs add a few blocks of filler.
    has_more = (used - promised) * frame_bytes > 8 * BLOCK_BYTES and not facts.number("ROTATION:USED")
    if has_more and not storage.read(offset + max(0, promised) * frame_bytes, 8 * BLOCK_BYTES).strip(b"\0"):
        has_more = False
    frames = used if has_more else min(promised, whole)
    return frames, miscount_note(max(0, promised), frames, "frames")


def _each(values: np.ndarray, width: int, otherwise: float) -> np.ndarray:
    return np.append(values, np.full(width, otherwise))[:width]


def _channels(facts: Parameters, width: int, is_unsigned: bool) -> tuple[Channel, ...]:
    labels, units, descriptions = (facts.texts(f"ANALOG:{name}", width) for name in ("LABELS", "UNITS", "DESCRIPTIONS"))
    scales = _each(facts.numbers("ANALOG:SCALE"), width, 1.0) * facts.number("ANALOG:GEN_SCALE", 1.0)
    zeros = _each(facts.numbers("ANALOG:OFFSET"), width, 0.0)
    zeros = zeros % _WORD if is_unsigned else zeros
    forces = set(facts.numbers("FORCE_PLATFORM:CHANNEL").tolist()) if facts.number("FORCE_PLATFORM:USED", 1) else set()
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
    picked = without_unlabelled(
        picked, [bool(label) or says_emg(one.label) for label, one in zip(labels, described, strict=True)]
    )
    return tuple(replace(one, kind=judged.kind) for one, judged in zip(channels, picked, strict=True))


def _events(facts: Parameters, start_s: float) -> list[Marker]:
    times = facts.numbers("EVENT:TIMES")
    minutes_and_seconds = times[: len(times) // 2 * 2].reshape(-1, 2)
    labels, sides = (facts.texts(f"EVENT:{name}", len(minutes_and_seconds)) for name in ("LABELS", "CONTEXTS"))
    return [
        Marker(60 * float(minutes) + float(seconds) - start_s, f"{side} {label}".strip())
        for (minutes, seconds), label, side in zip(minutes_and_seconds, labels, sides, strict=True)
    ]
