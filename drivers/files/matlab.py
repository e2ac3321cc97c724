"""MATLAB files: OT Bioelettronica's exports, our own, or any matrix of samples with what stands beside it."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from drivers.files.clock import NO_GAPS, Timing, timing_of
from drivers.files.matlab_variables import read_variables
from drivers.files.matrix import Matrix
from drivers.files.recording import FileOptions, Recording, Stream, opening, without_filler
from drivers.files.tables.heading import column_named
from drivers.grid_maps import place_grid
from drivers.picking import kind_of, listed, pick_emg, says_emg
from drivers.source import Channel, Marker, SourceError, StreamInfo
from drivers.units import channel_in, microvolts_per

Variables = dict[str, Any]
_ELECTRODE = re.compile(r"(?P<grid>(?P<muscle>.*?) - .*?(?P<code>[A-Z]{2}\d\dMM\d{4})) \((?P<pin>\d+)\)")
_RATE = r"fs|sr|srate|fsamp(le)?|f_s|(sampl(e|ing)_?)?(rate|freq(uency)?)(_?hz)?|(emg_?fs|fs_?emg)"
_TIME = r"t|times?(tamps?)?(_?(s|ms))?"
_LABELS = r"((ch|chan|channel|muscle)_?)?(labels?|names)|channels|muscles"
_FEWEST_SAMPLES = 50
_FEWEST_UNUSED_COLUMNS = 8


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")


def read(path: Path, options: FileOptions) -> Recording:
    with opening(path, "MATLAB") as recording:
        variables = read_variables(recording)
        if {"Data", "Description", "SamplingFrequency"} <= variables.keys():
            recording.format, recording.streams = "OT Bioelettronica .mat", [_otb_export(path, variables)]
        elif "myowatch" in str(variables.get("written_by")):
            _read_own_export(recording, variables)
        else:
            recording.streams = [_any_matrix(path, variables, options)]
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


def _named(variables: Variables, pattern: str, beside: str = "") -> list[tuple[str, Any]]:
    """Those whose last name fits, the ones in the same struct as `beside` first."""
    found = [pair for pair in variables.items() if re.fullmatch(pattern, pair[0].rpartition(".")[2], re.IGNORECASE)]
    return sorted(found, key=lambda pair: pair[0].rpartition(".")[0] != beside.rpartition(".")[0])


def _texts(variables: Variables, pattern: str, beside: str, count: int) -> list[str] | None:
    lists = (one for _, one in _named(variables, pattern, beside) if isinstance(one, list))
    return next((one for one in lists if len(one) == count), None)


def _any_matrix(path: Path, variables: Variables, options: FileOptions) -> Stream:
    numbers = {name: value for name, value in variables.items() if not isinstance(value, list)}
    long = {name: one for name, one in numbers.items() if one.ndim in (1, 2) and max(one.shape) >= _FEWEST_SAMPLES}
    times = {name: one for name, one in _named(long, _TIME) if one.ndim == 1}
    signals = {name: one for name, one in long.items() if name not in times}
    if not signals:
        raise SourceError(
            f"There is no usable EMG in {path.name}: no vector or matrix in it is {_FEWEST_SAMPLES} samples long. "
            "Save the signal as time × channel."
        )
    name = max(signals, key=lambda name: (says_emg(name), kind_of(name, "") == "emg", signals[name].size))
    array, used = signals[name], [name]
    if array.ndim == 1:
        used = [other for other, one in signals.items() if one.shape == array.shape]
        array = _SideBySide([signals[other] for other in used])
    matrix = Matrix(path, lambda: array, array.shape[1] > array.shape[0])
    stream = matrix.stream("MATLAB file", options, _timing(path, numbers, times, name, matrix.count, options))
    count = len(stream.info.channels)

    vector_names = used if len(used) == count and signals[name].ndim == 1 else None
    labels = _texts(variables, _LABELS, name, count) or vector_names or [one.label for one in stream.info.channels]
    units = _texts(variables, "units?", name, count) or _texts(variables, "units?", name, 1) or [""]
    columns = [column_named(label) for label in labels]
    channels = [channel_in(one.unit or units[n % len(units)], one.label) for n, one in enumerate(columns)]
    notes = [f"The samples are from {listed(used)}" + (", with a channel in each row." if matrix.transposed else ".")]
    if unread := [other for other in signals if other not in used]:
        notes.append(f"Other arrays were left out: {listed(unread)}.")
    for key, size in _named(numbers, "lsb_?[mu]v", name)[:1]:
        if size.size == 1 and options.unit is None:
            channels = [channel_in(key[-2:], one.label, float(size)) for one in channels]
            notes.append(f"Each count was taken as {float(size):g} {key[-2:]}, as {key} says.")
    channels = _without_unused(pick_emg(channels) if count > 1 else channels, stream)
    return replace(stream, info=replace(stream.info, channels=tuple(channels))).noting(*notes)


def _timing(
    path: Path, numbers: Variables, times: Variables, signal: str, count: int, options: FileOptions
) -> Timing | None:
    rates = [(key, float(one)) for key, one in _named(numbers, _RATE, signal) if one.ndim == 0 and one > 0]
    for key, values in _named(times, _TIME, signal):
        if values.size == count:
            unit_s, stated_hz = 1e-3 if key.endswith("ms") else None, rates[0][1] if rates else None
            return timing_of(path, options, f"'{key}'", _SideBySide([values]).first, count, unit_s, stated_hz)
    return Timing(rates[0][1], NO_GAPS, (f"The rate is from '{rates[0][0]}'.",)) if rates else None


def _without_unused(channels: list[Channel], stream: Stream) -> list[Channel]:
    """Many last columns of zeros are inputs that were never wired. A few could be dead electrodes, so they stay."""
    in_use = 0
    for block in stream.blocks():
        in_use = max(in_use, int(np.flatnonzero(block.samples.any(axis=0)).max(initial=-1)) + 1)
        if len(channels) - in_use < _FEWEST_UNUSED_COLUMNS:
            return channels
    return channels[:in_use] + [replace(one, kind="other") for one in channels[in_use:]]


class _SideBySide:
    """Vectors of one length, as the columns of a matrix."""

    def __init__(self, vectors: list[Any]) -> None:
        self._vectors = vectors
        self.shape, self.dtype = (vectors[0].size, len(vectors)), np.result_type(*(one.dtype for one in vectors))

    def __getitem__(self, index: Any) -> np.ndarray:
        rows, columns = index if isinstance(index, tuple) else (index, slice(None))
        return np.column_stack([vector[rows] for vector in self._vectors])[:, columns]

    def first(self, start: int, stop: int) -> np.ndarray:
        return np.asarray(self._vectors[0][start:stop])
