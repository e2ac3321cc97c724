"""Analysing a file."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.carried import resume
from app.analysis.cleaning import cleaned_blocks
from app.analysis.normalising import Effort, calibration_values, doubt_about_effort
from app.analysis.notes import unmarked_tasks
from app.analysis.options import AnalysisOptions, FileName, Origin, Progress, origin_of, path_of
from app.analysis.stretches import included_steps
from app.analysis.timeline import Spans
from app.errors import UserError
from app.events import AlertingEvent, CalibratingEvent, Event, MarkerEvent, ReferenceEvent, WarningEvent, events_of
from app.importing.memory import recall
from app.session.reader import Session, read_session
from app.session.review_notes import LoadChoices, read_review
from app.setup import Muscle, Setup
from app.setup.muscles import with_muscles
from app.wording import clock
from drivers.files import ImportChoices, Recording, Stream, open_recording
from drivers.files.corrections import sampled_pieces
from drivers.files.formats import is_session
from drivers.judging import values_of
from drivers.signal_kinds import is_plainly_raw, shows_emg
from drivers.source import Block, SourceError

MAINS_SEARCH_BLOCKS = 60
# A reference span is analysed with this much signal before it, for the filters and for the force at rest.
REFERENCE_LEAD_IN_S = 10


def prepare(recording: Recording, choices: AnalysisOptions) -> Analysis:
    """An analysis of the recording that has its events, but no samples yet."""
    session, review = read_session(recording), read_review(recording.path).of_sheet(recording.sheets)
    streams = {stream.name: stream.info for stream in recording.streams}
    setup = choices.setup or (session.setup if session else Setup())
    if session and choices.setup:
        kept: dict[str, object] = {"subject": session.setup.subject} if setup.subject == Setup().subject else {}
        if not setup.muscles:
            kept |= {"muscles": session.setup.muscles, "sources": session.setup.sources}
        setup = setup.changed(**kept)
    setup = choices.applied_to(with_muscles(setup, streams, choices.grid))
    setup = review.load.applied_to(setup).changed(subject=review.corrected(setup.subject))
    analysis = Analysis(setup, streams, {stream.name: stream.start_s for stream in recording.streams})
    analysis.add_events(review.kept(MarkerEvent(time_s=one.time_s, text=one.text) for one in recording.markers))
    if session:
        resume(analysis, session.beginning)
        analysis.shown_warnings = events_of(WarningEvent, session.events)
        analysis.add_events(_applied_again(session, setup, choices))
        if not session.closed_cleanly:
            analysis.notes.append("This recording was cut off. It is whole up to its last second.")
    analysis.add_events(review.events)
    analysis.notes += unmarked_tasks(analysis, [*choices.tasks, *review.load.tasks])
    if review.damage:
        analysis.notes.append(review.damage)
    return analysis


def analyse(
    recording: Recording, choices: AnalysisOptions | None = None, progress: Progress = lambda share: None
) -> Analysis:
    """Push a whole recording through the same pipeline that runs live."""
    return _analyse(recording, choices or AnalysisOptions(), read_review(recording.path).load, progress)


def calibrate_from_chosen_files(
    analysis: Analysis, recording: Path, load: LoadChoices, choices: AnalysisOptions
) -> list[str]:
    """Take the rest and the MVC from the files that were chosen in review, and say which of them would not do."""
    files: dict[Effort, list[str]] = {"rest": [load.rest_file], "mvc": load.mvc_files}
    problems = []
    for effort, names in files.items():
        try:
            origins = [recording.parent / name for name in names if name]
            _calibrate_from_files(analysis, recording, origins, effort, choices)
        except UserError as error:
            problems.append(f"The {'MVC' if effort == 'mvc' else 'rest'} file was not used. {error}")
    return problems


def _analyse(recording: Recording, choices: AnalysisOptions, load: LoadChoices, progress: Progress) -> Analysis:
    """A later reference replaces an earlier one: the files in `load`, then spans, then the files in `choices`."""
    if not any(stream.stored for stream in recording.streams):
        raise UserError(f"{recording.path.name} holds no samples. Choose another file.")
    analysis = prepare(recording, choices)
    analysis.notes += calibrate_from_chosen_files(analysis, recording.path, load, choices)
    for reference in events_of(ReferenceEvent, analysis.events):
        _calibrate_from_span(analysis, recording, reference)
    if choices.rest_file is not None:
        _calibrate_from_files(analysis, recording.path, [choices.rest_file], "rest", choices)
    _calibrate_from_files(analysis, recording.path, choices.mvc_files, "mvc", choices)
    _push_recording(analysis, recording, analysis.timeline.excluded, progress)
    return analysis


def analyse_file(
    path: FileName, choices: AnalysisOptions | None = None, progress: Progress = lambda share: None
) -> Analysis:
    with open_recording(Path(path), (choices or AnalysisOptions()).file_options(progress)) as recording:
        return analyse(recording, choices, progress)


def _applied_again(session: Session, setup: Setup, choices: AnalysisOptions) -> Iterator[Event]:
    """The session's events without the warnings that are worked out afresh.

    Warning settings that were changed live still hold, but for those that the options name.
    """
    alerting = {muscle.name: muscle.warning or setup.warning for muscle in setup.muscles}
    for event in session.events:
        if isinstance(event, AlertingEvent) and event.muscle in alerting:
            asked = alerting[event.muscle].model_dump(exclude_defaults=True) if choices.setup else {}
            yield event.model_copy(update={"settings": event.settings | asked | (choices.warning or {})})
        elif not isinstance(event, WarningEvent) or event.rule == "manual":
            yield event


def _push_recording(analysis: Analysis, recording: Recording, excluded: Spans, progress: Progress) -> None:
    total, done = sum(stream.stored for stream in recording.streams), 0
    for stream in recording.streams:
        for first, last in included_steps(stream, excluded):
            analysis.leave_out(stream.name, first - analysis.steps[stream.name])
            for block, cleaned in _blocks(analysis, stream, first, last):
                analysis.push(stream.name, block, cleaned)
                done += len(block.samples)
                progress(done / total)
    analysis.finish()


def _blocks(analysis: Analysis, stream: Stream, first: int, last: int) -> Iterator[tuple[Block, np.ndarray | None]]:
    settings, source_analysis = analysis.setup.processing, analysis.source_analyses.get(stream.name)
    if source_analysis is None:
        return ((block, None) for block in stream.blocks(None, first, last))
    builder = source_analysis.pipeline.epoch_builder
    if not settings.looks_ahead:
        size = builder.length * max(1, 128 // len(stream.info.channels))
        return ((block, None) for block in stream.blocks(size, first, last))
    if settings.mains == "auto" and analysis.steps[stream.name] == first and builder.conditioner.mains_hz is None:
        scout = Analysis(analysis.setup, analysis.streams, analysis.starts_s)
        for block in islice(stream.blocks(builder.length, first, last), MAINS_SEARCH_BLOCKS):
            scout.push(stream.name, block)
        builder.fix_mains(scout.source_analyses[stream.name].pipeline.epoch_builder.conditioner.mains_hz)
    return cleaned_blocks(stream, first, last, settings, builder.conditioner.mains_hz)


def _calibrate_from_span(analysis: Analysis, recording: Recording, span: ReferenceEvent) -> None:
    scout = Analysis(analysis.setup, analysis.streams, analysis.starts_s)
    scout.add_events(event for event in analysis.events if event.kind == "electrode")
    around = [(-np.inf, span.time_s - REFERENCE_LEAD_IN_S), (span.end_s + 2, np.inf)]
    _push_recording(scout, recording, around, lambda share: None)
    origin = f"the span from {clock(span.time_s)} to {clock(span.end_s)}"
    for muscle, measured in zip(analysis.muscles, scout.muscles, strict=True):
        if span.muscle in ("", muscle.name):
            _calibrate(muscle, measured, span.effort, origin, span.time_s, span.end_s)
    # A span that is most of the recording is the task itself, as when work is normalised to its own peak.
    if span.effort != "rest" and span.end_s - span.time_s < max(one.duration_s for one in recording.streams) / 2:
        ends = (span.time_s, True), (span.end_s, False)
        analysis.add_events(CalibratingEvent(time_s=time_s, on=on) for time_s, on in ends)


def _calibrate_from_files(
    analysis: Analysis, recording: Path, origins: Sequence[Origin], effort: Effort, choices: AnalysisOptions
) -> None:
    """Efforts are often recorded a muscle or a try at a time, so each muscle takes the file of its strongest."""
    files = [_analyse_beside(analysis, recording, origin_of(origin), effort, choices) for origin in origins]
    if not files:
        return
    found = False
    for n, muscle in enumerate(analysis.muscles):
        name, measured = max(((name, other.muscles[n]) for name, other in files), key=lambda one: _strongest(one[1]))
        if effort == "mvc" and muscle.force and not measured.force:
            analysis.notes.append(f"{muscle.name}: {name} has no force, so the MVC is its highest RMS.")
        if effort == "mvc" and np.isfinite(mvc_rms := measured.calibration.mvc_rms):
            analysis.fix_calibration(muscle, {"reference_rms": mvc_rms, "kind": "mvc"}, name)
            found = True
        else:
            found |= _calibrate(muscle, measured, effort, name)
    if effort == "rest" and not found:
        raise UserError(f"{name} is too short for a noise floor. Record at least 5 s of rest.")
    if not found:
        raise UserError(f"{name} holds no effort with a sound signal. Choose a recording of a maximal effort.")


def _strongest(muscle: AnalysedMuscle) -> float:
    if np.isfinite(muscle.calibration.mvc_rms):
        return muscle.calibration.mvc_rms
    return float((calibration_values(muscle, "mvc") or {}).get("reference_rms", 0))


def _analyse_beside(
    analysis: Analysis, recording: Path, origin: Origin, effort: Effort, choices: AnalysisOptions
) -> tuple[str, Analysis]:
    """The name and the analysis of a file of efforts or of rest, which is read as the recording is."""
    origin, sheet = _without_sheet(origin)
    path = path_of(origin)
    uncalibrated = [muscle.model_copy(update={"reference_rms": None}) for muscle in analysis.setup.muscles]
    setup = analysis.setup.changed(muscles=uncalibrated)
    same = replace(choices, setup=setup, grid=None, rest_file=None, mvc_file=None, more_mvc_files=())
    if isinstance(origin, Path) and not origin.exists():
        raise UserError(f"There is no file {origin}. Check its name, or put it back.")
    # A gain that was taken out of only one of the two would scale every load.
    if isinstance(origin, Path) and not is_session(origin):
        alike, own = recall(recording) or ImportChoices(), recall(origin) or ImportChoices()
        if alike and own in (ImportChoices(), alike):
            importing = replace(same.importing.over(alike), sheet=same.importing.sheet)
            same = replace(same, importing=importing)
            if origin.absolute() != recording.absolute():
                analysis.notes.append(f"{path.name} was read with the import choices of {recording.name}.")
        elif _scaling(same.importing.over(own)) != _scaling(same.importing.over(alike)):
            analysis.notes.append(
                f"{path.name} was read with another gain or unit than {recording.name}, as you chose for each. "
                "If both came through the same amplifier, the loads are wrong."
            )
    try:
        with _open_beside(origin, sheet, same) as opened:
            fitted = _with_envelopes_of(analysis, opened)
            other = _analyse(fitted, _with_forces_in(fitted, same), LoadChoices(), lambda share: None)
            if len(opened.sheets) > 1 and not sheet:
                analysis.notes.append(
                    f"The {'MVC' if effort == 'mvc' else 'rest level'} is from '{opened.sheets[0]}' of {path.name}. "
                    f"To choose another, write {path.name}#{opened.sheets[1]}."
                )
    except UserError as error:
        raise UserError(f"{path.name} does not fit this recording. {error}") from error
    for muscle, measured in zip(analysis.muscles, other.muscles, strict=True):
        _check_same_wiring(muscle, measured, path)
    return f"{path.name}#{sheet}" if sheet else path.name, other


def _scaling(choices: ImportChoices) -> tuple[float, str | None]:
    return choices.gain or 1.0, choices.true_unit or choices.unit


def _with_envelopes_of(analysis: Analysis, other: Recording) -> Recording:
    """At rest, or in a steady effort, an envelope shows too little to be known. The recording beside it tells."""
    for place, (info, stream) in enumerate(zip(analysis.streams.values(), other.streams, strict=False)):
        channels = list(stream.info.channels)
        for n, (known, own) in enumerate(zip(info.channels, channels, strict=False)):
            if (known.kind, own.kind) == ("envelope", "emg"):
                values = values_of(sampled_pieces(stream), n, own)
                if not (is_plainly_raw(values.ravel()) or shows_emg(values, stream.info.rate_hz)):
                    channels[n] = replace(own, kind="envelope")
        other.streams[place] = replace(stream, info=replace(stream.info, channels=tuple(channels)))
    return other


def _with_forces_in(recording: Recording, choices: AnalysisOptions) -> AnalysisOptions:
    """A file of efforts or of rest need not have the recording's load cell."""
    streams, setup = {stream.name: stream.info for stream in recording.streams}, choices.setup or Setup()
    bare = [muscle.model_copy(update={"force_channel": None, "force_source": ""}) for muscle in setup.muscles]
    muscles: list[Muscle] = []
    for muscle, tied in zip(setup.muscles, with_muscles(setup.changed(muscles=bare), streams).muscles, strict=True):
        cell = streams.get(muscle.force_source or tied.source)
        muscles.append(muscle if cell and (muscle.force_channel or 0) <= len(cell.channels) else bare[len(muscles)])
    return replace(choices, setup=setup.changed(muscles=muscles))


def _without_sheet(origin: Origin) -> tuple[Origin, str | None]:
    """The file and the sheet of a name such as trials.xlsx#MVC."""
    if isinstance(origin, Path) and not origin.exists():
        name, _, sheet = origin.name.rpartition("#")
        if name and origin.with_name(name).exists():
            return origin.with_name(name), sheet
    return origin, None


def _open_beside(origin: Origin, sheet: str | None, choices: AnalysisOptions) -> Recording:
    """Another recording with this one's choices. It need not have this one's sheet."""
    if not sheet and choices.importing.sheet:
        with suppress(SourceError):
            return choices.open(origin)
    return replace(choices, importing=replace(choices.importing, sheet=sheet)).open(origin)


def _check_same_wiring(muscle: AnalysedMuscle, other: AnalysedMuscle, path: Path) -> None:
    if other.unit != muscle.unit:
        raise UserError(
            f"{path.name} gives {muscle.name} in the unit '{other.unit}', but the recording in '{muscle.unit}'. "
            "Export both alike, or give the missing unit under Import, or with --unit."
        )
    column = int(muscle.layout.columns.max())
    label = muscle.source_analysis.info.channels[column].label
    labels = [channel.label for channel in other.source_analysis.info.channels]
    if label != labels[column] and label in labels:
        raise UserError(
            f"'{label}' is channel {column + 1} of the recording, but channel {labels.index(label) + 1} of "
            f"{path.name}. Export both with their channels in the same order."
        )


def _calibrate(muscle: AnalysedMuscle, measured: AnalysedMuscle, effort: Effort, origin: str, *span_s: float) -> bool:
    """Calibrate `muscle` from the same muscle in another analysis. False if that has no sound signal."""
    values, notes = calibration_values(measured, effort, *span_s), muscle.analysis.notes
    if values is None:
        what = "rest level" if effort == "rest" else effort.upper()
        notes.append(f"{muscle.name}: {origin} has no sound signal, so it gave no {what}.")
        return False
    muscle.analysis.fix_calibration(muscle, values, origin)
    if effort != "rest" and (doubt := doubt_about_effort(measured, *span_s)):
        notes.append(f"{muscle.name}: in {origin} {doubt}.")
    return True
