"""PLUX OpenSignals HDF5: a group for each device."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from drivers.files.clock import NO_GAPS, counter_gaps
from drivers.files.recording import FileOptions, Recording, Stream, opening
from drivers.picking import group_by_clock, says_emg
from drivers.source import Channel, Kind, SourceError, StreamInfo


def recognises(path: Path, head: bytes) -> bool:
    if not head.startswith(b"\x89HDF"):
        return False
    from drivers.files.hdf5 import open_hdf5

    with open_hdf5(path) as file:
        return any(group is not None and "sampling rate" in group.attrs for group in file.values())


def sensor_kind(sensor: str, all_sensors: Sequence[str]) -> Kind:
    """A port whose sensor was never chosen is "RAW", and counts as EMG unless others say that they are."""
    is_unchosen = sensor.upper() in ("RAW", "CUSTOM", "") and not any(map(says_emg, all_sensors))
    return "emg" if says_emg(sensor) or is_unchosen else "other"


def read(path: Path, options: FileOptions) -> Recording:
    from drivers.files.hdf5 import open_hdf5

    with opening(path, "OpenSignals HDF5") as recording:
        file = recording.resources.enter_context(open_hdf5(path))
        columns: list[Any] = []
        clocks: list[tuple[float, int, bytes]] = []
        for device in (group for group in file.values() if "sampling rate" in group.attrs):
            raw = device["raw"]
            gaps = _gaps(raw["nSeq"]) if "nSeq" in raw else NO_GAPS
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
            own = [columns[n] for n in group]
            rate_hz, count, packed_gaps = clocks[group[0]]
            dtype = np.result_type(*(column.dtype for column in own)).newbyteorder("=")
            info = StreamInfo(rate_hz, dtype, tuple(channels[n] for n in group), "OpenSignals")
            gaps = np.frombuffer(packed_gaps, np.int64).reshape(-1, 2)
            recording.streams.append(Stream(info, count, _Reader(path, own, dtype), gaps[gaps[:, 0] < count]))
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
