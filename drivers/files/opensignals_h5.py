"""PLUX OpenSignals HDF5: a group for each device."""

from pathlib import Path

import h5py
import numpy as np

from drivers.files.recording import FileOptions, Recording, array_stream
from drivers.source import Channel, StreamInfo


def recognises(path: Path, head: bytes) -> bool:
    if not head.startswith(b"\x89HDF"):
        return False
    with h5py.File(path, "r") as file:
        return any("sampling rate" in group.attrs for group in file.values())


def read(path: Path, options: FileOptions) -> Recording:
    channels, columns = [], []
    with h5py.File(path, "r") as file:
        for device in file.values():
            rate_hz = float(device.attrs["sampling rate"])
            for name, data in device["raw"].items():
                if name.startswith("channel_"):
                    is_emg = "EMG" in str(data.attrs.get("sensor", "EMG")).upper()
                    label = str(data.attrs.get("label", name))
                    channels.append(Channel(label, "counts", kind="emg" if is_emg else "other"))
                    columns.append(data[:, 0])
    samples = np.column_stack(columns)
    info = StreamInfo(rate_hz, samples.dtype, tuple(channels), "OpenSignals")
    return Recording(path, "OpenSignals HDF5", [array_stream(info, samples)])
