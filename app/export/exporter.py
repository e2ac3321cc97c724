"""The table of export formats, and what they all share."""

from collections.abc import Callable
from pathlib import Path

from app.analysis.notes import notes_on
from app.analysis.offline import AnalysisOptions, Progress, analyse
from app.errors import UserError
from app.export.bdf import write_bdf_files
from app.export.bids import write_bids
from app.export.job import Job, part_of
from app.export.mat import write_mat_files
from app.export.staging import staged
from app.export.tables import write_tables
from drivers.files import open_recording

FORMATS = {
    "bdf": "BDF+ (raw signal)",
    "csv": "CSV (measures per second and per trial)",
    "mat": "MATLAB (raw signal and measures)",
    "bids": "EMG-BIDS (a folder)",
}
_WRITERS = {"bdf": write_bdf_files, "csv": write_tables, "mat": write_mat_files, "bids": write_bids}


def export(
    path: Path,
    choices: AnalysisOptions,
    format: str,
    out: Path,
    progress: Progress = lambda share: None,
    on_note: Callable[[str], None] = lambda note: None,
) -> list[Path]:
    """Write `out` and what belongs beside it, or nothing at all. Gives the files, or for BIDS the folder.

    `progress` may raise to cancel. `on_note` is told what was assumed about the recording.
    """
    if format not in FORMATS:
        raise UserError(f"There is no export format '{format}'. Choose one of: {', '.join(FORMATS)}.")
    analysed = 0.95 if format == "csv" else 0.5
    with (
        staged(out, is_folder=format == "bids") as stage,
        open_recording(path, choices.file_options(part_of(progress, 0, 0.1))) as recording,
    ):
        analysis = analyse(recording, choices, part_of(progress, 0.1, analysed))
        _WRITERS[format](Job(recording, analysis, stage, part_of(progress, analysed, 1)))
        progress(1.0)
        written = stage.publish()
    for note in notes_on(analysis, []):
        on_note(note)
    return written
