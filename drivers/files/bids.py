"""EMG-BIDS: a folder, or one of its data files together with the tables that describe it."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from drivers.files.edf import EdfFile
from drivers.files.limits import MOST_CHANNELS
from drivers.files.recording import FileOptions, Recording, Stream, opening
from drivers.files.storage import Storage
from drivers.files.text import decode_text, parse_number, split_cells
from drivers.picking import listed, pick_emg
from drivers.source import Channel, GridHint, Kind, Marker, SourceError
from drivers.units import channel_in, microvolts_per

Row = dict[str, str]
_DATA_NAME = re.compile(r"sub-.*_emg\.[eb]df")
_KINDS: dict[str, Kind] = {"EMG": "emg", "TRIG": "trigger"}
_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0}


def recognises(path: Path, head: bytes) -> bool:
    return path.is_dir() or path.name == "dataset_description.json" or bool(_DATA_NAME.fullmatch(path.name))


def read(path: Path, options: FileOptions) -> Recording:
    with opening(path, "EMG-BIDS") as recording:
        for data in _data_files(path):
            file = EdfFile(recording, Storage(recording, data.open("rb")), options)
            recording.streams += _streams(data, file)
            markers = file.markers + ([] if file.is_ours else _events(data))
            known = {(round(marker.time_s, 4), marker.text) for marker in recording.markers}
            recording.markers += [marker for marker in markers if (round(marker.time_s, 4), marker.text) not in known]
        recording.streams.sort(key=lambda stream: not any(one.kind == "emg" for one in stream.info.channels))
        return recording


def _data_files(path: Path) -> list[Path]:
    """One recording, which has a file for each device."""
    if _DATA_NAME.fullmatch(path.name):
        return [path]
    folder = path if path.is_dir() else path.parent
    places = ("", "emg/", "ses-*/emg/", "sub-*/emg/", "sub-*/ses-*/emg/")
    files = sorted(file for place in places for file in folder.glob(f"{place}sub-*_emg.[eb]df"))
    if not files:
        raise SourceError(f"{folder} is a folder with no EMG-BIDS recording in it. Choose a file.")
    if len({re.sub(r"_recording-[^_]+", "", file.stem) for file in files}) > 1:
        names = listed([file.name for file in files], 4)
        raise SourceError(f"{folder} holds several recordings. Choose one of their files: {names}.")
    return files


def _entities(path: Path) -> set[str]:
    return {part for part in path.name.split("_")[:-1] if not part.startswith("space-")}


def _sidecars(data: Path, ending: str) -> list[Path]:
    """The files that apply to `data`, from the most general, which may lie at the top of the data set, to its own."""
    found: list[Path] = []
    for folder in data.absolute().parents[:4]:
        fitting = [path for path in folder.glob(f"*{ending}") if _entities(path) <= _entities(data)]
        found[:0] = sorted(fitting, key=lambda path: (len(_entities(path)), path.name))
        if (folder / "dataset_description.json").exists() or not re.fullmatch(r"emg|ses-.*|sub-.*", folder.name):
            break
    return [path for path in found if not path.name.startswith(".")]


def _table(data: Path, ending: str) -> list[Row]:
    for path in _sidecars(data, ending)[-1:]:
        names, *rows = (split_cells(line, "\t") for line in decode_text(path.read_bytes()).strip("\n").split("\n"))
        return [
            {name: cell for name, cell in zip(names, row, strict=False) if cell != "n/a"} for row in rows if any(row)
        ]
    return []


def _facts(paths: list[Path]) -> dict[str, object]:
    return {key: value for path in paths for key, value in json.loads(decode_text(path.read_bytes())).items()}


def _events(data: Path) -> list[Marker]:
    rows = [row for row in _table(data, "events.tsv") if "onset" in row]
    return [Marker(float(row["onset"]), row.get("trial_type") or row.get("value") or "event") for row in rows]


def _streams(data: Path, file: EdfFile) -> list[Stream]:
    rows, notes = _table(data, "channels.tsv"), []
    by_name = {row.get("name"): row for row in rows}
    if all(channel.label in by_name for channel in file.channels) and not file.is_ours:
        rows = [by_name[channel.label] for channel in file.channels]
    if len(rows) == len(file.channels):
        channels = [_described(one, row, file.is_ours) for one, row in zip(file.channels, rows, strict=True)]
        if any(_contradicts(row, unit) for row, unit in zip(rows, file.units, strict=True)):
            notes.append(f"The channel table and the {file.format} file state different units. The file's were used.")
    else:
        if rows:
            notes.append("The channel table does not match the data file, and was not used.")
        rows, channels = [], file.channels if file.is_ours else pick_emg(file.channels)
    streams = file.streams(channels)
    if not streams:
        return []
    first, facts = streams[0], _facts(_sidecars(data, "emg.json"))
    for key, own, unit in (
        ("SamplingFrequency", first.info.rate_hz, "Hz"),
        ("RecordingDuration", first.duration_s, "s"),
    ):
        stated = facts.get(key)
        if isinstance(stated, int | float) and abs(stated - own) > 0.01 * own:
            notes.append(f"The sidecar's {key} is {stated:g} {unit}, but the file's own {own:g} {unit} was used.")
    row_of = {id(channel): row for channel, row in zip(channels, rows, strict=False)}
    grids = _grids(data, [row_of.get(id(channel), {}) for channel in first.info.channels])
    first = replace(first, info=replace(first.info, grids=grids, device="EMG-BIDS"))
    return [first.noting(*notes), *streams[1:]]


def _contradicts(row: Row, unit: str) -> bool:
    stated, own = microvolts_per(row.get("units", "")), microvolts_per(unit)
    return bool(stated and own and stated != own)


def _described(channel: Channel, row: Row, is_ours: bool) -> Channel:
    if is_ours:
        # The table has the names in full, where the data file has only ASCII.
        return replace(channel, label=row.get("description", channel.label).removeprefix("'"))
    label, kind = row.get("name", channel.label), _KINDS.get(row.get("type", "").upper(), "other")
    if channel.unit:
        return replace(channel, label=label, kind=kind)
    return channel_in(row.get("units", ""), label, channel.scale, channel.offset, kind)


def _grids(data: Path, channels: list[Row]) -> tuple[GridHint, ...]:
    electrodes = _table(data, "electrodes.tsv")
    by_name = {(group, row.get("name")): row for row in electrodes for group in (None, row.get("group"))}
    groups: dict[tuple[str, str], list[tuple[int, Row]]] = {}
    for number, row in enumerate(channels, 1):
        name = row.get("signal_electrode", row.get("name"))
        electrode = by_name.get((row.get("group"), name)) or by_name.get((None, name))
        if electrode and row.get("type", "").upper() == "EMG":
            groups.setdefault((row.get("group", ""), electrode.get("coordinate_system", "")), []).append(
                (number, electrode)
            )
    grids = []
    for (group, space), members in groups.items():
        systems = [path for path in _sidecars(data, "coordsystem.json") if not space or f"space-{space}_" in path.name]
        unit_mm = _MILLIMETRES.get(str(_facts(systems).get("EMGCoordinateUnits")), 0.0)
        name = channels[members[0][0] - 1].get("target_muscle", group).removeprefix("'")
        grids.append(_lattice(name, members, unit_mm))
    return tuple(filter(None, grids))


def _lattice(name: str, members: list[tuple[int, Row]], unit_mm: float) -> GridHint | None:
    """The electrodes as a grid with y running up it, if they fill most of a regular one."""
    places = np.array([[parse_number(row.get(axis, "")) for axis in "yx"] for _, row in members], float) * (-1, 1)
    if len(members) < 3 or not np.isfinite(places).all():
        return None
    places -= places.min(axis=0)
    steps = [float(np.diff(np.unique(axis.round(6))).min(initial=math.inf)) for axis in places.T]
    cells = np.round(places / steps)
    shape = cells.max(axis=0) + 1
    is_regular = np.allclose(places / steps, cells, atol=0.05) and len(np.unique(cells, axis=0)) == len(members)
    if not is_regular or shape.prod() >= min(2 * len(members), MOST_CHANNELS):
        return None
    grid = np.zeros(shape.astype(int), int)
    grid[tuple(cells.astype(int).T)] = [number for number, _ in members]
    spacing_mm = round(unit_mm * (steps[0] if len(grid) > 1 else steps[1]), 6)
    return GridHint(name, tuple(map(tuple, grid.tolist())), spacing_mm if spacing_mm <= 100 else 0.0)
