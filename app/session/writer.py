"""Writing a session file. docs/session-file.md describes its layout."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from isal import isal_zlib

from app import __version__
from app.errors import UserError
from app.events import Event
from app.session.ordered_file import OrderedFile
from app.session.place import PlaceInAppointment
from app.setup import Setup, setup_text
from drivers.files.session import FORMAT_VERSION
from drivers.source import Block, StreamInfo
from dsp.epoch import TENTHS
from dsp.history import COLUMNS, Series

CHUNK_S = 0.25
_TEXT = h5py.string_dtype()


def refuse_to_overwrite(path: Path) -> None:
    if path.exists():
        raise UserError(f"{path} already exists, and is never overwritten. Choose another name.")
    if not path.absolute().parent.is_dir():
        raise UserError(f"The folder {path.parent} does not exist. Create it, or choose another.")


def _growing(
    group: h5py.Group, name: str, shape: tuple[int, ...], dtype: Any, rows: int, **options: Any
) -> h5py.Dataset:
    return group.create_dataset(name, (0, *shape), dtype, maxshape=(None, *shape), chunks=(rows, *shape), **options)


def _append(dataset: h5py.Dataset, rows: Any) -> None:
    count = dataset.shape[0]
    dataset.resize(count + len(rows), axis=0)
    dataset[count:] = rows


class _RawWriter:
    """Writes each chunk once, whole and compressed. Rewriting one would move it, and free space that is in use."""

    def __init__(self, group: h5py.Group, info: StreamInfo) -> None:
        self.stored = 0
        self.gaps = _growing(group, "gaps", (2,), np.int64, 256)
        rows, channels = max(1, round(CHUNK_S * info.rate_hz)), info.channels
        self._samples = _growing(group, "samples", (len(channels),), info.dtype, rows, compression=1, shuffle=True)
        self._samples.attrs.update(
            rate_hz=float(info.rate_hz),
            scale=np.array([channel.scale for channel in channels], float),
            offset=np.array([channel.offset for channel in channels], float),
            units=np.array([channel.unit for channel in channels], _TEXT),
            labels=np.array([channel.label.replace("\0", "") for channel in channels], _TEXT),
            kinds=np.array([channel.kind for channel in channels], _TEXT),
            held=np.array([channel.held for channel in channels], np.uint8),
        )
        self._chunk = np.zeros((rows, len(channels)), info.dtype)
        self._filled = 0

    def add(self, samples: np.ndarray) -> None:
        while len(samples):
            part, samples = np.split(samples, [len(self._chunk) - self._filled])
            self._chunk[self._filled : self._filled + len(part)] = part
            self._filled += len(part)
            self.stored += len(part)
            if self._filled == len(self._chunk):
                self.write_chunk()

    def write_chunk(self) -> None:
        if self._filled:
            self._chunk[self._filled :] = 0
            shuffled = self._chunk.view(np.uint8).reshape(-1, self._chunk.itemsize).T
            self._samples.resize(self.stored, axis=0)
            packed = isal_zlib.compress(np.ascontiguousarray(shuffled).data, 1)
            self._samples.id.write_direct_chunk((self.stored - self._filled, 0), packed)
            self._filled = 0


class SessionWriter:
    """Nothing reaches the disk but by `commit`, and the file needs nothing that `close` writes.

    `result_shapes` gives the number of muscles and of pixels of each source that is analysed.
    """

    def __init__(
        self,
        path: Path,
        setup: Setup,
        streams: Mapping[str, StreamInfo],
        starts_s: Mapping[str, float],
        result_shapes: Mapping[str, tuple[int, int]],
        place: PlaceInAppointment | None = None,
    ) -> None:
        refuse_to_overwrite(path)
        self._disk = OrderedFile(path)
        self._file = file = h5py.File(self._disk, "w", libver="earliest")
        self._failed = False
        file.attrs.update(
            # A recording that stands alone needs nothing of version 2, so older programs can go on reading it.
            format_version=FORMAT_VERSION if place else 1,
            created=datetime.now().astimezone().isoformat(timespec="seconds"),
            written_by=f"myowatch {__version__}",
            simulated=int(any(info.simulated for info in streams.values())),
        )
        if place:
            file.attrs["appointment"] = place.model_dump_json()
            self._beginning = _growing(file, "beginning", (), _TEXT, 1)
        file["setup"] = setup_text(setup, complete=True)
        self._raw, self._arrivals = {}, {}
        for order, (name, info) in enumerate(streams.items()):
            group = file.create_group(f"raw/{name}")
            group.attrs.update(device=info.device, simulated=int(info.simulated), start_s=starts_s[name], order=order)
            group.attrs["notes"] = json.dumps(info.notes)
            group.attrs["grids"] = json.dumps([asdict(grid) for grid in info.grids])
            self._raw[name] = _RawWriter(group, info)
            self._arrivals[name] = _growing(file, f"arrivals/{name}", (2,), np.float64, 64)
        self._events = _growing(file, "events", (), _TEXT, 64)
        self._summary = _growing(file, "summary", (), _TEXT, 1)
        self._results = {name: self._result_tables(name, setup, *shape) for name, shape in result_shapes.items()}
        try:
            self.commit()
        except OSError as error:
            self.close()
            raise UserError(f"Cannot create {path}: {error.strerror}. Choose another folder or disk.") from error

    @property
    def size_bytes(self) -> int:
        return self._disk.committed_bytes

    def add_block(self, source: str, block: Block) -> None:
        raw = self._raw[source]
        if block.lost_before:
            _append(raw.gaps, [(raw.stored, block.lost_before)])
        raw.add(block.samples)

    def add_arrival(self, source: str, stored: int, computer_s: float) -> None:
        _append(self._arrivals[source], [(stored, computer_s)])

    def add_event(self, event: Event) -> None:
        _append(self._events, [event.to_json()])

    def add_beginning(self, learnt: Mapping[str, Any]) -> None:
        """Only for a recording that has a place in an appointment."""
        _append(self._beginning, [json.dumps(learnt)])

    def add_epochs(self, source: str, series: Series) -> None:
        """Store those of the epochs so far that are not stored yet."""
        tables = self._results[source]
        stored = tables[0].shape[0]
        if len(series) > stored:
            for table, rows in zip(tables, (series.table, series.maps, series.tenths_rms, series.end_s), strict=True):
                _append(table, rows[stored:])

    def commit(self) -> None:
        self._file.flush()
        self._failed = True
        self._disk.commit()
        self._failed = False

    def close(self, summary: dict[str, Any] | None = None) -> None:
        """Write the last samples, and then the summary, which marks the file as closed cleanly."""
        try:
            if not self._failed:
                for raw in self._raw.values():
                    raw.write_chunk()
                self.commit()
                _append(self._summary, [json.dumps(summary)])
                self.commit()
        finally:
            # What HDF5 writes while it closes is housekeeping that no reader needs, and is never committed.
            self._file.close()
            with suppress(OSError):
                self._disk.close()

    def _result_tables(self, source: str, setup: Setup, muscles: int, pixels: int) -> list[h5py.Dataset]:
        group = self._file.create_group(f"results/{source}")
        group.attrs["muscles"] = np.array([one.name for one in setup.muscles if one.source == source], _TEXT)
        group.attrs["columns"] = np.array(COLUMNS, _TEXT)
        return [
            _growing(group, "figures", (muscles, len(COLUMNS)), np.float32, 16),
            _growing(group, "rms_maps", (pixels,), np.float32, 16),
            _growing(group, "tenths_rms", (TENTHS, muscles), np.float32, 16),
            _growing(group, "end_s", (), np.float64, 256),
        ]
