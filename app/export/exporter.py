"""The table of export formats, and what they all share."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from app.analysis.inputs import AnalysedInput
from app.analysis.notes import notes_on
from app.analysis.offline import analyse
from app.analysis.options import AnalysisOptions, FileName, Progress
from app.errors import UserError
from app.export.bdf import write_bdf_files
from app.export.bids import write_bids
from app.export.job import LONG_GAP_S, Job, has_long_gap, part_of
from app.export.mat import write_mat_files
from app.export.staging import Stage, staged
from app.export.tables import write_tables
from drivers.files import open_recording

FORMATS = {
    "bdf": "BDF+ (raw signal)",
    "csv": "CSV (tables of measures)",
    "mat": "MATLAB (raw signal and measures)",
    "bids": "EMG-BIDS (a folder)",
}
_WRITERS = {"bdf": write_bdf_files, "csv": write_tables, "mat": write_mat_files, "bids": write_bids}
_KNOWN_ENDINGS = {"bdf", "csv", "mat", "edf", "tsv", "xls", "xlsx", "h5", "c3d", "wav", "xdf", "npy", "json", "pdf"}


def export(
    path: FileName,
    choices: AnalysisOptions,
    format: str,
    out: FileName,
    progress: Progress = lambda share: None,
    on_note: Callable[[str], None] = lambda note: None,
) -> list[Path]:
    """Write `out` and what belongs beside it, or nothing at all. Gives the files, or for BIDS the folder.

    `progress` may raise to cancel. `on_note` is told what was assumed about the recording.
    """
    analysed = 0.95 if format == "csv" else 0.5
    with (
        _staged(format, out) as stage,
        open_recording(Path(path), choices.file_options(part_of(progress, 0, 0.1))) as recording,
    ):
        analysis = analyse(recording, choices, part_of(progress, 0.1, analysed))
        return _write(format, Job(recording, analysis, stage, part_of(progress, analysed, 1)), on_note)


def export_analysed(
    analysed: AnalysedInput,
    format: str,
    out: FileName,
    progress: Progress = lambda share: None,
    on_note: Callable[[str], None] = lambda note: None,
) -> list[Path]:
    """The same for a file or an array that has been analysed already."""
    with _staged(format, out) as stage, analysed.open() as recording:
        return _write(format, Job(recording, analysed.analysis, stage, progress), on_note)


def misleading_ending(format: str, out: FileName) -> str:
    """A note if the name promises another format, since programs choose their reader by it. Otherwise empty."""
    out = Path(out)
    if (ending := out.suffix.lower().lstrip(".")) == format or ending not in _KNOWN_ENDINGS:
        return ""
    cure = "Take that ending off" if format == "bids" else f"Change the ending to .{format}"
    return (
        f"{out.name} was written as {FORMATS[format]}, although its name ends in {out.suffix}. "
        f"{cure}, or export again in the format that you meant."
    )


def _staged(format: str, out: FileName) -> AbstractContextManager[Stage]:
    if format not in FORMATS:
        raise UserError(f"There is no export format '{format}'. Choose one of: {', '.join(FORMATS)}.")
    return staged(Path(out), is_folder=format == "bids")


def _write(format: str, job: Job, on_note: Callable[[str], None]) -> list[Path]:
    _WRITERS[format](job)
    job.progress(1.0)
    written = job.stage.publish()
    if note := misleading_ending(format, job.stage.out):
        on_note(note)
    for note in notes_on(job.analysis, []):
        on_note(note)
    if format != "csv" and any(has_long_gap(stream) for stream in job.recording.streams):
        on_note(f"A gap of over {LONG_GAP_S // 60} min is not filled. The signal after it is in a file of its own.")
    return written
