"""Analysing a file."""

from pathlib import Path

from app.analysis.analysis import Analysis
from app.analysis.chosen_effort import ChosenEffort
from app.analysis.feeding import prepare, push_recording, require_samples
from app.analysis.options import AnalysisOptions, FileName, Progress
from app.analysis.reference_files import calibrate_from_chosen_files, calibrate_from_files
from app.analysis.references import calibrate_from_spans, efforts_belied
from app.session.review_notes import read_review
from drivers.files import Recording, open_recording


def analyse(
    recording: Recording, choices: AnalysisOptions | None = None, progress: Progress = lambda share: None
) -> Analysis:
    """Push a whole recording through the same pipeline that runs live."""
    choices = choices or AnalysisOptions()
    require_samples(recording)
    analysis = _analyse(recording, choices, {}, progress)
    # A reference steers the limits and the judgement of rest, so a false one cannot just be taken out afterwards.
    refused = efforts_belied(analysis)
    return _analyse(recording, choices, refused, progress) if refused else analysis


def _analyse(
    recording: Recording, choices: AnalysisOptions, refused: dict[ChosenEffort, str], progress: Progress
) -> Analysis:
    """A later reference replaces an earlier one: the files chosen in review, then spans, then those in `choices`."""
    analysis, load = prepare(recording, choices), read_review(recording.path).of_sheet(recording.sheets).load
    analysis.sheets = recording.sheets
    analysis.refused_efforts |= refused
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
