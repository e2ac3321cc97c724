"""MATLAB files: OT Bioelettronica's exports, our own, or any matrix of samples with what stands beside it."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from drivers.files import labchart
from drivers.files.cut_short import keep_what_is_whole
from drivers.files.matlab_arrays import read_arrays
from drivers.files.matlab_facts import Variables
from drivers.files.matlab_variables import is_version_4, read_surviving_variables
from drivers.files.matrix import Matrix
from drivers.files.recording import FileOptions, Recording, Stream, opening, without_filler
from drivers.grid_maps import place_grid
from drivers.picking import kind_of
from drivers.source import Marker, StreamInfo
from drivers.units import channel_in, microvolts_per

_ELECTRODE = re.compile(r"(?P<grid>(?P<muscle>.*?) - .*?(?P<code>[A-Z]{2}\d\dMM\d{4})) \((?P<pin>\d+)\)")
_OWN_VARIABLES = {
    "samples", "units", "labels", "kinds", "rate_hz", "simulated", "gaps", "start_s",
    "events.time_s", "events.kind", "events.text",
}  # fmt: skip


def recognises(path: Path, head: bytes) -> bool:
    """By the version and the byte order. Some makers put a text of their own before those."""
    versions = (b"\x00\x01IM", b"\x00\x02IM", b"\x01\x00MI", b"\x02\x00MI")
    has_mark = head[124:128] in versions or (head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI"))
    return has_mark or is_version_4(head)


def read(path: Path, options: FileOptions) -> Recording:
    with opening(path, "MATLAB") as recording:
        variables, is_cut = read_surviving_variables(recording)
        if {"Data", "Description", "SamplingFrequency"} <= variables.keys():
            recording.format, recording.streams = "OT Bioelettronica .mat", [_otb_export(path, variables)]
        elif "myowatch" in str(variables.get("written_by")) and variables.keys() >= _OWN_VARIABLES:
            _read_own_export(recording, variables)
        elif variables.keys() >= labchart.VARIABLES:
            labchart.read_labchart(recording, variables, options)
        else:
            read_arrays(recording, variables, options, is_cut)
            return recording
        if is_cut:
            keep_what_is_whole(recording)
        return recording


def _matrix(path: Path, array: Any, channels: int) -> Matrix:
    return Matrix(path, lambda: array, array.ndim == 2 and array.shape[1] != channels)


def _otb_export(path: Path, variables: Variables) -> Stream:
    channels = []
    pins: dict[tuple[str, str, str], dict[int, int]] = {}
    for number, description in enumerate(variables["Description"], 1):
        label, _, unit = description.removesuffix("]").rpartition("[") if "[" in description else (description, "", "")
        electrode = _ELECTRODE.match(label)
        is_emg = microvolts_per(unit) is not None and (electrode or kind_of(label, "uV") == "emg")
        channels.append(channel_in(unit, label, kind="emg" if is_emg else "other"))
        if is_emg and electrode:
            grid = electrode["grid"], electrode["muscle"], electrode["code"]
            pins.setdefault(grid, {})[int(electrode["pin"])] = number
    grids = tuple(filter(None, (place_grid(code, muscle, numbers) for (_, muscle, code), numbers in pins.items())))
    matrix = _matrix(path, variables["Data"], len(channels))
    if matrix.width != len(channels):
        raise ValueError(f"it describes {len(channels)} channels, but holds {matrix.width}")
    rate_hz = float(variables["SamplingFrequency"])
    info = StreamInfo(rate_hz, matrix.dtype, tuple(channels), "OT Bioelettronica", grids=grids)
    return Stream(info, matrix.count, matrix.read)


def _read_own_export(recording: Recording, variables: Variables) -> None:
    described = zip(variables["units"], variables["labels"], variables["kinds"], strict=True)
    channels = tuple(channel_in(unit, label, kind=kind) for unit, label, kind in described)
    matrix = _matrix(recording.path, variables["samples"], len(channels))
    info = StreamInfo(float(variables["rate_hz"]), matrix.dtype, channels, "MATLAB file", bool(variables["simulated"]))
    gaps = [(int(first) - 1, int(count)) for first, count in np.reshape(variables["gaps"], (-1, 2))]
    stream = Stream(info, matrix.count, matrix.read, start_s=float(variables["start_s"]))
    recording.streams = [without_filler(stream, gaps)]
    events = zip(np.ravel(variables["events.time_s"]), variables["events.kind"], variables["events.text"], strict=True)
    recording.markers = [Marker(float(time_s), text) for time_s, kind, text in events if kind != "gap"]
