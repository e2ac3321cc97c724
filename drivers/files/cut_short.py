"""What is left of a cut-off file whose reader gives NaN for every value that was lost."""

from dataclasses import replace

import numpy as np

from drivers.files.recording import CutShort, Recording, Stream
from drivers.files.storage import columns_of
from drivers.picking import EMG_KINDS, listed


def with_room_for_nan(dtype: np.dtype) -> np.dtype:
    """The smallest type that holds every value of `dtype`, and NaN too."""
    return np.result_type(dtype.newbyteorder("="), np.float32)


def keep_what_is_whole(recording: Recording) -> None:
    """End each stream with its last sample, drop the lost channels, and say which end early."""
    notes = ["The file is cut short, and all that is whole was read. Whatever followed the cut is lost."]
    streams = []
    for stream in recording.streams:
        lengths = _lengths(stream)
        signals = [n for n, one in enumerate(stream.info.channels) if one.kind in EMG_KINDS]
        count = int(max(lengths[signals] if signals else lengths))
        labels = [one.label for one in stream.info.channels]
        if lost := [label for label, length in zip(labels, lengths, strict=True) if not length]:
            notes.append(f"Nothing is left of {listed(lost)}.")
        if short := [f"{labels[n]} ({lengths[n]:,})" for n in signals if 0 < lengths[n] < count]:
            notes.append(f"These have fewer samples than the others' {count:,}: {listed(short)}.")
        if 0 < count < stream.stored:
            notes.append(f"Of {stream.stored:,} samples, {count:,} are left.")
        if count:
            # The electrodes of a grid keep their places.
            width = len(lengths) if stream.info.grids else int(np.flatnonzero(lengths)[-1]) + 1
            streams.append(_corner(stream, count, width))
    if not streams:
        raise CutShort(recording.path, "it ends before its first samples")
    recording.streams = streams
    end_s = max(stream.duration_s for stream in streams)
    recording.markers = [marker for marker in recording.markers if marker.time_s < end_s]
    recording.noting(" ".join(notes))


def _corner(stream: Stream, count: int, width: int) -> Stream:
    return replace(
        stream,
        info=replace(stream.info, channels=stream.info.channels[:width]),
        stored=count,
        read=columns_of(stream.read, list(range(width))),
        gaps=stream.gaps[stream.gaps[:, 0] < count],
    )


def _lengths(stream: Stream) -> np.ndarray:
    """Each channel's count of samples, up to its last value."""
    lengths, before = np.zeros(len(stream.info.channels), np.int64), 0
    for block in stream.blocks():
        if len(present := np.isfinite(block.samples)):
            before += len(present)
            lengths = np.where(present.any(axis=0), before - present[::-1].argmax(axis=0), lengths)
    return lengths
