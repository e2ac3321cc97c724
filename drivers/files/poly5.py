"""TMSi's Poly5 files. They are read here, since the public readers need MNE and Tk, and load a whole file."""

import re
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from drivers.files.clock import counter_gaps
from drivers.files.limits import check_channels
from drivers.files.recording import CutShort, FileOptions, Recording, Stream, miscount_note, opening
from drivers.files.storage import Storage, decode
from drivers.files.text import decode_text
from drivers.picking import pick_emg
from drivers.source import Channel, GridHint, SourceError, StreamInfo
from drivers.units import channel_in

# The rate, the number of descriptors, of samples, and of samples in a block; whether it is compressed.
_HEADER = struct.Struct("<114xH3xHi22xH2xH64x")
# Version 2.04 has one more space in its first words.
_LONGER_MARK = b"POLY SAMPLE FILE version"
# The common reference, the live impedances, the test ramp and the digital input.
_NO_SIGNAL = re.compile(r"CREF|CYCL_\w+|SAW|DIGI", re.IGNORECASE)
# The name and the unit. A 32-bit channel has two descriptors, "(Lo) name" and "(Hi) name".
_DESCRIPTOR = struct.Struct("<41p4x11p80x")
_BLOCK_HEADER_BYTES = 86
_UNTRIED = "This importer has never met a real file of this kind: check one amplitude against TMSi's program."


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(b"POLY SAMPLE FILE")


def read(path: Path, options: FileOptions) -> Recording:
    with opening(path, "TMSi Poly5") as recording:
        storage = Storage(recording)
        start = int(storage.read(0, len(_LONGER_MARK)) == _LONGER_MARK)
        rate_hz, descriptors, promised, per_block, is_compressed = _HEADER.unpack(storage.read(start, _HEADER.size))
        if is_compressed:
            raise SourceError(f"{path.name} is a compressed Poly5 file. Export it as EDF or text.")
        check_channels(path, descriptors // 2)
        channels = _channels(path, storage.read(start + _HEADER.size, descriptors * _DESCRIPTOR.size))
        offset, row_bytes = start + _HEADER.size + descriptors * _DESCRIPTOR.size, 4 * len(channels)
        if not per_block:
            # TMSi's recorder fills these in after its first 20 blocks, which hold 0.15 s or 64 kB each.
            promised, per_block = 0, min(int(0.15 * rate_hz), 64_000 // row_bytes)
        block_bytes = _BLOCK_HEADER_BYTES + per_block * row_bytes
        blocks, rest = divmod(storage.size - offset, block_bytes)
        held = blocks * per_block + max(0, rest - _BLOCK_HEADER_BYTES) // row_bytes
        if not held:
            raise CutShort(path, "it ends before its first samples")
        # The last block may be filled up beyond the samples that count.
        count = promised if promised > 0 and 0 <= held - promised < per_block else held

        def read_rows(start: int, stop: int) -> np.ndarray:
            edges = [start, *range((start // per_block + 1) * per_block, stop, per_block), stop]
            data = b"".join(
                storage.read(offset + (low // per_block + 1) * _BLOCK_HEADER_BYTES + low * row_bytes, size * row_bytes)
                for low, size in zip(edges, np.diff(edges).tolist(), strict=False)
            )
            return decode(data, "<f4").reshape(-1, len(channels))

        info = StreamInfo(float(rate_hz), np.dtype(np.float32), channels, "TMSi", grids=_grids(channels))
        recording.streams = [_with_gaps(Stream(info, count, read_rows))]
        return recording.noting(miscount_note(max(0, promised), count, "samples"), _UNTRIED)


def _with_gaps(stream: Stream) -> Stream:
    """Samples that the radio lost are simply not in the file. Only the device's counter tells of them."""
    labels = [one.label.upper() for one in stream.info.channels]
    if "COUNTER" not in labels:
        return stream
    column, step = labels.index("COUNTER"), max(1, (1 << 19) // len(labels))

    def counter(start: int, stop: int) -> np.ndarray:
        pieces = (stream.read(at, min(at + step, stop))[:, column].astype(float) for at in range(start, stop, step))
        return np.concatenate([np.empty(0), *pieces])

    gaps = counter_gaps(counter, stream.stored)
    note = f"Jumps in the device's counter were taken as gaps: {len(gaps):,} in all." if len(gaps) else ""
    return replace(stream, gaps=gaps).noting(note)


def _channels(path: Path, descriptors: bytes) -> tuple[Channel, ...]:
    described = list(_DESCRIPTOR.iter_unpack(descriptors))
    if len(described) % 2 or not all(name.startswith(b"(Lo)") for name, _ in described[::2]):
        raise SourceError(f"{path.name} is an old Poly5 file with 16-bit channels. Export it as EDF or text.")
    channels = [channel_in(decode_text(unit), decode_text(name[4:]).strip(" \0")) for name, unit in described[::2]]
    return tuple(pick_emg([replace(one, kind="other") if _NO_SIGNAL.fullmatch(one.label) else one for one in channels]))


def _grids(channels: tuple[Channel, ...]) -> tuple[GridHint, ...]:
    """The electrodes of TMSi's grids are named by row and column, as R2C7."""
    named = ((re.fullmatch(r"R([1-9]\d?)C([1-9]\d?)", one.label), n) for n, one in enumerate(channels, 1))
    pairs = [((int(found[1]), int(found[2])), number) for found, number in named if found]
    places = dict(pairs)
    if len(places) < max(4, len(pairs)):
        return ()
    rows, columns = map(max, zip(*places, strict=True))
    wiring = tuple(tuple(places.get((r, c), 0) for c in range(1, columns + 1)) for r in range(1, rows + 1))
    return (GridHint("grid", wiring, 0.0),)
