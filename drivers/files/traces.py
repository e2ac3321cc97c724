"""Files that keep each channel by itself, with a rate and a length of its own, and perhaps in several blocks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from drivers.files.recording import Stream
from drivers.picking import group_by_clock, pick_emg
from drivers.source import Channel, Marker, StreamInfo

Samples = Callable[[int, int], np.ndarray]


@dataclass(frozen=True)
class Trace:
    """One channel. `read(start, stop)` gives its stored values."""

    channel: Channel
    rate_hz: float
    count: int
    read: Samples


def slices_of(array: Any, first: int = 0) -> Samples:
    return lambda start, stop: np.asarray(array[first + start : first + stop])


def streams_of(traces: Sequence[Trace], device: str) -> list[Stream]:
    """A stream for each rate, those with EMG first. A channel that ends early is missing from there on."""
    traces = [trace for trace in traces if trace.count]
    channels = pick_emg([trace.channel for trace in traces])
    streams = []
    for group in group_by_clock(channels, [trace.rate_hz for trace in traces]):
        own = [traces[n] for n in group]
        info = StreamInfo(own[0].rate_hz, np.dtype(float), tuple(channels[n] for n in group), device)
        streams.append(Stream(info, max(trace.count for trace in own), _side_by_side(own)))
    return streams


def _side_by_side(traces: list[Trace]) -> Samples:
    def read(start: int, stop: int) -> np.ndarray:
        rows = np.full((stop - start, len(traces)), np.nan)
        for n, trace in enumerate(traces):
            if start < trace.count:
                values = trace.read(start, min(stop, trace.count))
                rows[: len(values), n] = values
        return rows

    return read


def end_to_end(blocks: Sequence[Samples], counts: Sequence[int]) -> Samples:
    edges = list(accumulate(counts, initial=0))

    def read(start: int, stop: int) -> np.ndarray:
        first = min(int(np.searchsorted(edges, start, "right")), len(blocks)) - 1
        last = max(first + 1, int(np.searchsorted(edges, stop)))
        return np.concatenate(
            [blocks[n](max(0, start - edges[n]), min(stop, edges[n + 1]) - edges[n]) for n in range(first, last)]
        )

    return read


def block_markers(starts_s: Sequence[float]) -> list[Marker]:
    """A marker where each block but the first begins."""
    return [Marker(float(time_s), f"Block {n}") for n, time_s in enumerate(starts_s[1:], 2)]


def blocks_note(count: int) -> str:
    if count < 2:
        return ""
    return f"The file's {count:,} blocks were joined end to end, with markers. Pauses between them are not counted."
