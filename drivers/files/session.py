"""The raw samples of myowatch's own session files."""

import json
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
from isal import isal_zlib

from drivers.files.drift import on_one_clock
from drivers.files.hdf5 import open_even_if_cut, open_hdf5
from drivers.files.recording import FileOptions, Recording, Stream
from drivers.picking import listed
from drivers.source import Channel, GridHint, SourceError, StreamInfo

FORMAT = "myowatch session"
FORMAT_VERSION = 2


def recognises(path: Path, head: bytes) -> bool:
    if not head.startswith(b"\x89HDF"):
        return False
    with open_even_if_cut(path) as (file, _):
        return "format_version" in file.attrs and "raw" in file


def read(path: Path, options: FileOptions) -> Recording:
    recording = Recording(path, FORMAT, [])
    file = recording.resources.enter_context(open_hdf5(path))
    if file.attrs["format_version"] > FORMAT_VERSION:
        recording.close()
        raise SourceError(f"{path.name} was written by a newer myowatch. Update myowatch to open it.")
    groups = sorted(file["raw"].items(), key=lambda item: item[1].attrs.get("order", 0))
    arrivals = {name: table[:] for name, table in file.get("arrivals", {}).items()}
    streams = on_one_clock([_stream(name, group) for name, group in groups], arrivals)
    events = [json.loads(text) for text in file.get("events", np.empty(0))[:] if b'"kind": "signal"' in text]
    recording.streams = [_as_shown(stream, events) for stream in streams]
    return recording


def _as_shown(stream: Stream, events: list[dict]) -> Stream:
    """With the kind of signal that each channel turned out to give while it was recorded."""
    shown = {event["channel"]: event["signal"] for event in events if event["source"] == stream.name}
    channels = tuple(
        replace(one, kind="envelope" if shown[n] == "envelope" else "emg", held=shown[n] == "held")
        if n in shown
        else one
        for n, one in enumerate(stream.info.channels, 1)
    )
    if not (labels := [new.label for new, old in zip(channels, stream.info.channels, strict=True) if new != old]):
        return stream
    return replace(stream, info=replace(stream.info, channels=channels)).noting(
        f"Read from the start as what it turned out to be, and without the day's calibration: {listed(labels)}."
    )


def _stream(name: str, group: h5py.Group) -> Stream:
    samples = group["samples"]
    attributes, count = samples.attrs, samples.shape[1]

    def each(key: str, default: object) -> list:
        values = np.broadcast_to(attributes.get(key, default), count).tolist()
        return [value.decode() if isinstance(value, bytes) else value for value in values]

    columns = each("labels", ""), each("units", ""), each("scale", 1.0), each("offset", 0.0), each("kinds", "emg")
    info = StreamInfo(
        float(attributes["rate_hz"]),
        samples.dtype,
        tuple(replace(one, held=bool(held)) for one, held in zip(map(Channel, *columns), each("held", 0), strict=True)),
        str(group.attrs.get("device", name)),
        bool(group.attrs.get("simulated", False)),
        tuple(
            GridHint(grid["name"], tuple(map(tuple, grid["channels"])), grid["spacing_mm"])
            for grid in json.loads(group.attrs.get("grids", "[]"))
        ),
        tuple(json.loads(group.attrs.get("notes", "[]"))),
    )
    gaps = group["gaps"][:].reshape(-1, 2).astype(np.int64)
    # A recorder that was cut off may have stored a gap but not the samples that led up to it.
    gaps = gaps[gaps[:, 0] <= len(samples)]
    return Stream(info, len(samples), _Reader(samples), gaps, name, float(group.attrs.get("start_s", 0.0)))


class _Reader:
    """Inflates the recorder's chunks with ISA-L, several times faster than HDF5's own zlib."""

    def __init__(self, samples: h5py.Dataset) -> None:
        self._samples = samples
        self._direct = (
            samples.compression == "gzip"
            and samples.shuffle
            and not samples.fletcher32
            and samples.chunks[1] == samples.shape[1]
            and samples.dtype == np.dtype("<i2")
        )
        self._cached: tuple[int, np.ndarray] | None = None

    def __call__(self, start: int, stop: int) -> np.ndarray:
        try:
            if not self._direct or stop <= start:
                return np.asarray(self._samples[start:stop])
            rows = self._samples.chunks[0]
            chunks = range(start // rows * rows, stop, rows)
            return np.concatenate([self._chunk(at)[max(0, start - at) : stop - at] for at in chunks])
        except Exception as error:
            raise SourceError(f"The session file is damaged near sample {start}. Use another copy of it.") from error

    def _chunk(self, at: int) -> np.ndarray:
        cached = self._cached
        if cached is None or cached[0] != at:
            shape = self._samples.chunks
            packed = self._samples.id.read_direct_chunk((at, 0))[1]
            low, high = np.frombuffer(isal_zlib.decompress(packed, bufsize=2 * shape[0] * shape[1]), np.uint8).reshape(
                2, *shape
            )
            words = high.astype("<u2")
            words <<= 8
            words |= low
            cached = self._cached = (at, words.view("<i2"))
        return cached[1]
