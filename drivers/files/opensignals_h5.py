"""PLUX OpenSignals HDF5: a group for each device."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from drivers.files.clock import NO_GAPS, counter_gaps
from drivers.files.cut_short import keep_what_is_whole
from drivers.files.recording import FileOptions, Recording, Stream, opening
from drivers.picking import group_by_clock, says_emg
from drivers.source import Channel, Kind, SourceError, StreamInfo


def recognises(path: Path, head: bytes) -> bool:
    if not head.startswith(b"\x89HDF"):
        return False
    from drivers.files.hdf5 import members, open_even_if_cut

    with open_even_if_cut(path) as (file, _):
        return any(_is_device(group) for _, group in members(file))


def _is_device(group: Any) -> bool:
    return "sampling rate" in group.attrs and hasattr(group, "keys") and "raw" in group


def sensor_kind(sensor: str, all_sensors: Sequence[str]) -> Kind:
    """A port whose sensor was never chosen is "RAW", and counts as EMG unless others say that they are."""
    is_unchosen = sensor.upper() in ("RAW", "CUSTOM", "") and not any(map(says_emg, all_sensors))
    return "emg" if says_emg(sensor) or is_unchosen else "other"


def read(path: Path, options: FileOptions) -> Recording:
    from drivers.files.hdf5 import CutDataset, members, open_even_if_cut

    with opening(path, "OpenSignals HDF5") as recording:
        file, is_cut = recording.resources.enter_context(open_even_if_cut(path))
        columns: list[Any] = []
        clocks: list[tuple[float, int, bytes]] = []
        for device in (group for _, group in members(file) if _is_device(group)):
            raw = dict(members(device["raw"]))
            gaps = _gaps(CutDataset(raw["nSeq"], path) if is_cut else raw["nSeq"]) if "nSeq" in raw else NO_GAPS
            for name in sorted((name for name in raw if name.startswith("channel_")), key=lambda n: (len(n), n)):
                columns.append(raw[name])
                clocks.append((float(device.attrs["sampling rate"]), len(raw[name]), gaps.tobytes()))
        sensors = [_text(column.attrs.get("sensor", "")) for column in columns]
        channels = [
            Channel(
                _text(column.attrs.get("label", column.name.rpartition("/")[2])),
                "counts",
                kind=sensor_kind(sensor, sensors),
            )
            for column, sensor in zip(columns, sensors, strict=True)
        ]
        for group in group_by_clock(channels, clocks):
            own = [CutDataset(columns[n], path) if is_cut else columns[n] for n in group]
            rate_hz, count, packed_gaps = clocks[group[0]]
            dtype = np.result_type(*(column.dtype for column in own)).newbyteorder("=")
            info = StreamInfo(rate_hz, dtype, tuple(channels[n] for n in group), "OpenSignals")
            gaps = np.frombuffer(packed_gaps, np.int64).reshape(-1, 2)
            recording.streams.append(Stream(info, count, _Reader(path, own, dtype), gaps[gaps[:, 0] < count]))
        if is_cut:
            keep_what_is_whole(recording)
        return recording


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _gaps(counter: Any) -> np.ndarray:
    return counter_gaps(lambda start, stop: counter[start:stop].ravel(), len(counter))


class _Reader:
    def __init__(self, path: Path, columns: list[Any], dtype: np.dtype) -> None:
        self._path, self._columns, self._dtype = path, columns, dtype

    def __call__(self, start: int, stop: int) -> np.ndarray:
        try:
            return np.column_stack([column[start:stop] for column in self._columns]).astype(self._dtype)
        except OSError as error:
            raise SourceError(f"{self._path.name} is damaged near sample {start:,}. Use another copy.") from error
