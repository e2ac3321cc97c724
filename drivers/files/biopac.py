"""Biopac AcqKnowledge .acq files, read by bioread."""

import logging
import math
import struct
from pathlib import Path
from typing import Any

from drivers.files.limits import check_channels, check_expansion, check_fits_in_memory
from drivers.files.recording import CutShort, FileOptions, Recording, miscount_note
from drivers.files.traces import Trace, block_markers, blocks_note, slices_of, streams_of
from drivers.source import Marker
from drivers.units import channel_in

_REVISIONS = range(30, 200)
_LONGEST_PATTERN = 1 << 16

# Without a handler of ours, bioread prints its complaints.
logging.getLogger("bioread").addHandler(logging.NullHandler())


def recognises(path: Path, head: bytes) -> bool:
    """There is no signature: the file begins with its revision and the length of its first header."""
    readings = (struct.unpack_from(f"{order}2xii", head) for order in "<>" if len(head) >= 256)
    return any(revision in _REVISIONS and 100 < length < 1 << 20 for revision, length in readings)


def read(path: Path, options: FileOptions) -> Recording:
    from bioread.data_reader import DataReader
    from bioread.reader import Reader

    with path.open("rb") as file:
        reader = Reader.read_headers(file)
        if reader.datafile is None:
            raise CutShort(path, "its header is incomplete")
        channels = reader.datafile.channels
        check_channels(path, len(channels))
        note = _whole_compressed(path, reader) if reader.is_compressed else _whole_interleaved(path, reader)
        size = sum(one.data_length for one in channels)
        check_expansion(path, size)
        check_fits_in_memory(path, size, "Save it from AcqKnowledge in parts, or as EDF.")
        present = [n for n, one in enumerate(channels) if one.point_count]
        DataReader(file, reader.datafile, reader.data_start_offset).read_data(present)
    traces = [
        Trace(
            channel_in(one.units, one.name.strip() or f"channel {n + 1}", one.raw_scale_factor, one.raw_offset),
            one.samples_per_second,
            len(one.raw_data),
            slices_of(one.raw_data),
        )
        for n, one in enumerate(channels)
        if n in present
    ]
    events = [(one.sample_index / reader.samples_per_second, one) for one in reader.event_markers or ()]
    starts_s = sorted({0.0, *(time_s for time_s, one in events if one.type_code == "apnd")})
    markers = [Marker(time_s, one.text or one.type) for time_s, one in events if one.type_code != "apnd"]
    recording = Recording(path, "Biopac AcqKnowledge", streams_of(traces, "Biopac"), markers + block_markers(starts_s))
    return recording.noting(note, blocks_note(len(starts_s)))


def _whole_interleaved(path: Path, reader: Any) -> str:
    """Count only the samples that are there. The channels take turns in a pattern that repeats."""
    channels = reader.datafile.channels
    period = math.lcm(*(one.frequency_divider for one in channels))
    if not 0 < period <= _LONGEST_PATTERN:
        raise ValueError("its channels' rates make no sense")
    held_bytes = path.stat().st_size - reader.data_start_offset
    if held_bytes >= reader.data_length:
        return ""
    repeats = held_bytes // sum(period // one.frequency_divider * one.sample_size for one in channels)
    if not repeats:
        raise CutShort(path, "it ends before its first samples")
    promised = max(one.point_count for one in channels)
    for one in channels:
        one.point_count = min(one.point_count, repeats * period // one.frequency_divider)
    return miscount_note(promised, max(one.point_count for one in channels), "samples")


def _whole_compressed(path: Path, reader: Any) -> str:
    """Each channel is packed by itself, so those at the end may be lost."""
    channels, size = reader.datafile.channels, path.stat().st_size
    packed = reader.channel_compression_headers
    whole = sum(one.compressed_data_offset + one.compressed_data_len <= size for one in packed)
    if not whole:
        raise CutShort(path, "it is compressed, and ends before the list of its channels does")
    for one in channels[whole:]:
        one.point_count = 0
    return miscount_note(len(channels), whole, "channels")
