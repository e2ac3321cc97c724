"""MATLAB 5 files, which MATLAB, Octave, SciPy and R all read. SciPy writes the small variables; the samples stream."""

import struct
from collections import Counter
from pathlib import Path
from typing import IO, Any

import numpy as np

from app import __version__
from app.analysis.options import Progress
from app.export.job import EXPORTED_COLUMNS, Entry, Job, gap_spans, in_step, part_of
from app.export.measure_tables import Row, column_names, measure_tables
from drivers.files import Stream

# A variable must stay under 2 GiB, so a longer recording goes into several files.
PART_BYTES = 1_800_000_000
_WRITTEN_AT_ONCE_BYTES = 16 << 20
_CLASS_AND_TYPE = {np.dtype("<f4"): (7, 7), np.dtype("<f8"): (6, 9)}
_MATRIX, _UINT32, _INT32, _INT8 = 14, 6, 5, 1


def write_mat_files(job: Job) -> None:
    files = Counter[int]()
    for part in job.parts():
        stream = part.stream
        # Single precision tells any two 16-bit counts apart, and halves the file.
        is_narrow = stream.info.dtype.itemsize <= 2 and all(
            abs(channel.offset) <= 2**16 * abs(channel.scale) for channel in stream.info.channels
        )
        dtype = np.dtype("<f4" if is_narrow else "<f8")
        steps, row_bytes = stream.stored + stream.lost, dtype.itemsize * len(stream.info.channels)
        job.stage.require_space(steps * row_bytes)
        most = PART_BYTES // row_bytes
        for first in range(0, steps, most):
            last = min(first + most, steps)
            files[part.place] += 1
            path = job.stage.file(part.file_tag(files[part.place]))
            measures = _measures(job, stream) if files[part.place] == 1 else {}
            progress = part_of(part.progress, first / steps, last / steps)
            _write_file(path, _description(job, stream, first, last) | measures, stream, dtype, first, last, progress)


def _write_file(
    path: Path, variables: dict[str, Any], stream: Stream, dtype: np.dtype, first: int, last: int, progress: Progress
) -> None:
    from scipy.io import savemat

    with path.open("xb") as file:
        savemat(file, variables, oned_as="column", long_field_names=True)
        file.seek(0, 2)
        _write_samples(file, stream, dtype, first, last, progress)


def _description(job: Job, stream: Stream, first: int, last: int) -> dict[str, Any]:
    channels = stream.info.channels
    gaps = [(max(at, first), min(at + count, last)) for at, count in gap_spans(stream)]
    return {
        "written_by": f"myowatch {__version__}",
        "subject": job.analysis.setup.subject.code,
        "simulated": float(stream.info.simulated),
        "rate_hz": float(stream.info.rate_hz),
        "start_s": float(stream.start_s + first / stream.info.rate_hz),
        "labels": _cells([channel.label for channel in channels]),
        "units": _cells([channel.unit or "unknown" for channel in channels]),
        "kinds": _cells([channel.kind for channel in channels]),
        "gaps": np.array([(at - first + 1, end - at) for at, end in gaps if end > at], float).reshape(-1, 2),
        "events": _events(job.timeline(stream.name)),
    }


def _cells(texts: list[Any]) -> np.ndarray:
    return np.array(texts, object).reshape(-1, 1)


def _events(entries: list[Entry]) -> dict[str, np.ndarray]:
    times = {name: np.array([getattr(one, name) for one in entries], float) for name in ("time_s", "duration_s")}
    return times | {name: _cells([getattr(one, name) for one in entries]) for name in ("kind", "text")}


def _measures(job: Job, stream: Stream) -> dict[str, Any]:
    muscles = [muscle for muscle in job.analysis.muscles if muscle.source_analysis.name == stream.name]
    if not muscles:
        return {}
    series = muscles[0].series
    epochs = {"end_s": series.end_s} | {name: series[name] for name in EXPORTED_COLUMNS}
    grids = np.empty((len(muscles), 1), object)
    for n, muscle in enumerate(muscles):
        grids[n, 0] = muscle.layout.columns + 1.0
    epochs["percent_of_reference"] = np.column_stack(
        [one.calibration.percent(series["rms"][:, one.index]) for one in muscles]
    )
    tables = {name: _columns(rows) for name, rows in measure_tables(job.analysis, muscles).items() if rows}
    return {"muscles": _cells([muscle.name for muscle in muscles]), "muscle_channels": grids, "epochs": epochs} | tables


def _columns(rows: list[Row]) -> dict[str, np.ndarray]:
    """A table as a structure of columns, which `struct2table` takes."""
    columns = {name: [row.get(name) for row in rows] for name in column_names(rows)}
    return {
        name: _cells([value or "" for value in values])
        if any(isinstance(value, str) for value in values)
        else np.array(values, float)
        for name, values in columns.items()
    }


def _write_samples(file: IO[bytes], stream: Stream, dtype: np.dtype, first: int, last: int, progress: Progress) -> None:
    """MATLAB keeps one whole channel after another, so each piece of time is written to every channel's place."""
    rows, channels = last - first, stream.info.channels
    size = rows * len(channels) * dtype.itemsize
    array_class, data_type = _CLASS_AND_TYPE[dtype]
    head = struct.pack("<4I", _UINT32, 8, array_class, 0) + struct.pack("<4I", _INT32, 8, rows, len(channels))
    head += struct.pack("<2I8s2I", _INT8, len("samples"), b"samples", data_type, size)
    file.write(struct.pack("<2I", _MATRIX, len(head) + size + -size % 8) + head)
    origin, done = file.tell(), 0
    scale, offset = np.array([(channel.scale, channel.offset) for channel in channels], float).T
    pieces: list[np.ndarray] = []
    for piece in in_step(stream, first, last):
        with np.errstate(invalid="ignore", over="ignore"):
            values = np.full((piece, len(channels)), np.nan) if isinstance(piece, int) else piece * scale + offset
        pieces.append(values.astype(dtype))
        held = sum(map(len, pieces))
        if held * len(channels) * dtype.itemsize >= _WRITTEN_AT_ONCE_BYTES or done + held == rows or len(pieces) > 256:
            for n, column in enumerate(np.concatenate(pieces).T):
                file.seek(origin + (n * rows + done) * dtype.itemsize)
                file.write(column.tobytes())
            done, pieces = done + held, []
            progress(done / rows)
    file.write(bytes(-size % 8))
