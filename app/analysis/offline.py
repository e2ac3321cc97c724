"""Analysing a file."""

from pathlib import Path

from app.analysis.analysis import Analysis
from app.analysis.feeding import prepare, push_recording, require_samples
from app.analysis.options import AnalysisOptions, FileName, Progress
from app.analysis.reference_files import calibrate_from_chosen_files, calibrate_from_files
from app.analysis.references import calibrate_from_spans
from app.session.review_notes import read_review
from drivers.files import Recording, open_recording


def analyse(
    recording: Recording, choices: AnalysisOptions | None = None, progress: Progress = lambda share: None
) -> Analysis:
    """Push a whole recording through the same pipeline that runs live.

    A later reference replaces an earlier one: the files chosen in review, then spans, then the files in `choices`.
    """
    choices, load = choices or AnalysisOptions(), read_review(recording.path).load
    require_samples(recording)
    analysis = prepare(recording, choices)
    analysis.notes += calibrate_from_chosen_files(analysis, recording.path, load, choices)
    calibrate_from_spans(analysis, recording)
    if choices.rest_file is not None:
        calibrate_from_files(analysis, recording.path, [choices.rest_file], "rest", choices)
    calibrate_from_files(analysis, recording.path, choices.mvc_files, "mvc", choices)
    push_recording(analysis, recording, analysis.timeline.excluded, progress)
    return analysis


def analyse_file(
    path: FileName, choices: AnalysisOptions | None = None, progress: Progress = lambda share: None
) -> Analysis:
    with open_recording(Path(path), (choices or AnalysisOptions()).file_options(progress)) as recording:
        return analyse(recording, choices, progress)
