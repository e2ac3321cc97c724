"""EMG-BIDS 1.11: a data set of one recording, on BDF+."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from app import __version__
from app.analysis.analysis import AnalysedMuscle
from app.export.bdf import record_shape, short_labels, write_bdf
from app.export.job import Entry, Job, alphanumeric
from app.spreadsheet import safe_cell
from drivers.files import Stream
from dsp.conditioning.electrodes import Condition

_TYPES = {"emg": "EMG", "envelope": "EMG", "trigger": "TRIG"}
_README = """Surface EMG, exported by myowatch. The samples are raw: no software filter was applied.

Lost samples, and the rest of the last data record, are filled so that time stays true. The annotations BAD_gap and
BAD_padding in the BDF+ file mark them, and the events table lists the gaps. They are not signal.

Before you share this data set, add its authors and licence, and say where and how the electrodes were placed.
"""


def write_bids(job: Job) -> None:
    root, subject = job.stage.folder, job.analysis.setup.subject
    person, task = f"sub-{alphanumeric(subject.code) or '01'}", alphanumeric(subject.task) or "recording"
    folder = root / person / "emg"
    folder.mkdir(parents=True)
    description: dict[str, object] = {
        "Name": job.analysis.setup.name or "Surface EMG",
        "BIDSVersion": "1.11.0",
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "myowatch", "Version": __version__}],
    }
    _write_json(root / "dataset_description.json", description)
    (root / "README").write_text(_README, "utf-8")
    hand = {"both": "ambidextrous"}.get(subject.handedness, subject.handedness)
    _write_tsv(root / "participants.tsv", ["participant_id", "handedness"], [[person, hand]])
    parts = list(job.parts())
    several_devices, several_runs = parts[-1].place > 0, any(part.number > 1 for part in parts)
    runs_seen: set[int] = set()
    for part in parts:
        # The number keeps the devices in their order.
        device = f"_recording-{part.place + 1}{part.tag}" if several_devices else ""
        run = f"{person}_task-{task}" + (f"_run-{part.number}" if several_runs else "")
        stream = part.stream
        muscles = [muscle for muscle in job.analysis.muscles if muscle.source_analysis.name == stream.name]
        write_bdf(folder / f"{run}{device}_emg.bdf", job, stream, part.progress, part.span_s)
        _write_json(folder / f"{run}{device}_emg.json", _sidecar(job, stream, muscles, subject.task or task))
        _write_channels(folder / f"{run}{device}_channels.tsv", stream, muscles)
        _write_electrodes(folder, f"{person}{device}", muscles)
        if part.number not in runs_seen:
            runs_seen.add(part.number)
            _write_events(folder, run, job.timeline(None, part.span_s), stream.start_s)


def _write_json(path: Path, content: dict[str, object]) -> None:
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n", "utf-8", "replace")


def _write_tsv(path: Path, names: list[str], rows: Iterable[Sequence[object]]) -> None:
    def cell(value: object) -> str:
        return safe_cell(" ".join(value.replace('"', "”").split()) if isinstance(value, str) else value) or "n/a"

    lines = ("\t".join(map(cell, row)) + "\n" for row in (names, *rows))
    path.write_text("".join(lines), "utf-8", "replace", newline="\n")


def _sidecar(job: Job, stream: Stream, muscles: list[AnalysedMuscle], task: str) -> dict[str, object]:
    size, record_s = record_shape(stream.info.rate_hz)
    mains_hz = muscles[0].pipeline.epoch_builder.conditioner.mains_hz if muscles else None
    sites = "; ".join(muscle.name for muscle in muscles) or "none"
    return {
        "TaskName": task,
        "SamplingFrequency": size / float(record_s),
        "PowerLineFrequency": mains_hz or "n/a",
        "SoftwareFilters": "n/a",
        "HardwareFilters": "n/a",
        "RecordingType": "continuous",
        "RecordingDuration": stream.duration_s,
        "EMGChannelCount": sum(_TYPES.get(channel.kind) == "EMG" for channel in stream.info.channels),
        "EMGReference": "ChannelSpecific" if any(muscle.layout.is_grid for muscle in muscles) else "Bipolar",
        "EMGPlacementScheme": "Other",
        "EMGPlacementSchemeDescription": f"Placement was not recorded. Muscles as the operator named them: {sites}.",
        "ManufacturersModelName": stream.info.device + (" (simulated)" if stream.info.simulated else ""),
    }


def _electrode(muscle: AnalysedMuscle, column: int) -> str:
    return f"G{muscle.index + 1}E{column + 1}"


def _write_channels(path: Path, stream: Stream, muscles: list[AnalysedMuscle]) -> None:
    muscle_of = {column: one for one in reversed(muscles) for column in one.layout.columns.ravel().tolist()}
    faulty = {
        column
        for one in muscles
        for column, condition in zip(
            one.layout.columns.ravel().tolist(),
            one.pipeline.wiring.as_electrodes(one.index, one.pipeline.totals.usual_conditions()).flat,
            strict=True,
        )
        if condition != Condition.GOOD
    }
    rows = []
    for n, (name, channel) in enumerate(zip(short_labels(stream), stream.info.channels, strict=True)):
        row: list[object] = [name, _TYPES.get(channel.kind, "MISC"), channel.unit, channel.label]
        if muscle := muscle_of.get(n):
            grid = (f"grid{muscle.index + 1}", _electrode(muscle, n)) if muscle.layout.is_grid else (None, None)
            row += [muscle.name, *grid, "bad" if n in faulty else "good"]
        rows.append(row + [None] * (9 - len(row)))
    names = [
        "name",
        "type",
        "units",
        "description",
        "target_muscle",
        "group",
        "signal_electrode",
        "status",
        "reference",
    ]
    _write_tsv(path, names, rows)


def _write_electrodes(folder: Path, stem: str, muscles: list[AnalysedMuscle]) -> None:
    rows = []
    for muscle in (muscle for muscle in muscles if muscle.layout.is_grid):
        grid, spacing_mm, space = muscle.layout.along_fibres, muscle.layout.spacing_mm, f"grid{muscle.index + 1}"
        for row, column in np.argwhere(grid >= 0).tolist():
            x, y = column * (spacing_mm or 1), (len(grid) - 1 - row) * (spacing_mm or 1)
            rows.append([_electrode(muscle, grid[row, column]), x, y, None, space, space])
        system: dict[str, object] = {
            "EMGCoordinateSystem": "Other",
            "EMGCoordinateSystemDescription": f"The grid on {muscle.name}: y runs along the fibres, and x across them."
            + ("" if spacing_mm else " The spacing is unknown, so the unit is one electrode."),
            "EMGCoordinateUnits": "mm" if spacing_mm else "n/a",
        }
        person, _, device = stem.partition("_")
        _write_json(folder / "_".join(filter(None, (person, f"space-{space}", device, "coordsystem.json"))), system)
    if rows:
        _write_tsv(folder / f"{stem}_electrodes.tsv", ["name", "x", "y", "z", "coordinate_system", "group"], rows)


def _write_events(folder: Path, stem: str, timeline: list[Entry], start_s: float) -> None:
    """One table serves all devices, so its times count from the first one's first sample."""
    rows = [
        [round(entry.time_s - start_s, 9), round(entry.duration_s, 9), entry.kind, entry.text, entry.source]
        for entry in timeline
    ]
    if rows:
        _write_tsv(folder / f"{stem}_events.tsv", ["onset", "duration", "trial_type", "text", "source"], rows)
        meanings: dict[str, object] = {
            "trial_type": {"Description": "The kind of event, such as marker, warning, trial or gap."},
            "text": {"Description": "What the operator or the program said."},
            "source": {"Description": "For a gap, the device that lost the samples."},
        }
        _write_json(folder / f"{stem}_events.json", meanings)
