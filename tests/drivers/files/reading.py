from dataclasses import dataclass

import numpy as np
import pytest

from drivers.files import FileOptions, open_recording
from drivers.source import SourceError


@dataclass
class Read:
    """The EMG channels of one stream, in their physical unit."""

    rate_hz: float
    labels: list
    units: list
    values: np.ndarray
    gaps: list
    notes: str
    info: object
    start_s: float
    markers: list
    format: str


def read_all(path, **options):
    found = []
    with open_recording(path, FileOptions(**options)) as recording:
        for stream in recording.streams:
            info = stream.info
            emg = [(n, one) for n, one in enumerate(info.channels) if one.kind in ("emg", "envelope")]
            stored = np.concatenate([block.samples for block in stream.blocks(777 + stream.stored // 5)])
            assert stored.dtype == info.dtype and stored.dtype.isnative and len(stored) == stream.stored
            values = stored[:, [n for n, _ in emg]] * [one.scale for _, one in emg] + [one.offset for _, one in emg]
            labels, units = [one.label for _, one in emg], [one.unit for _, one in emg]
            markers = [(marker.time_s, marker.text) for marker in recording.markers]
            facts = stream.gaps.tolist(), " ".join(info.notes), info, stream.start_s, markers, recording.format
            found.append(Read(info.rate_hz, labels, units, values, *facts))
    return found


def read(path, **options):
    return read_all(path, **options)[0]


def refusal(path, **options):
    with pytest.raises(SourceError) as caught:
        read_all(path, **options)
    return str(caught.value)
