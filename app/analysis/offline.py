"""Analysing a file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from app.analysis.analysis import Analysis
from app.analysis.cleaning import cleaned_blocks
from app.errors import UserError
from app.events import Event
from app.session.reader import read_session
from app.session.review_notes import read_review_notes
from app.setup import Setup
from app.setup.muscles import with_muscles
from drivers.files import FileOptions, Recording, Stream, open_recording
from drivers.source import Block
from dsp.measures.exposure import noise_floor

Progress = Callable[[float], None]
MAINS_SEARCH_BLOCKS = 60


@dataclass(frozen=True)
class AnalysisOptions:
    """What the user asks for, over and above what a file says of itself."""

    setup: Setup | None = None
    rate_hz: float | None = None
    unit: str | None = None
    grid: tuple[int, int] | None = None
    processing: dict[str, object] | None = None
    warning: dict[str, object] | None = None
    spacing_mm: float | None = None
    rest_file: Path | None = None

    def file_options(self, progress: Progress = lambda share: None) -> FileOptions:
        return FileOptions(self.rate_hz, self.unit, progress)

    def applied_to(self, setup: Setup) -> Setup:
        """`setup` must have its muscles already."""
        warning = self.warning or {}
        muscles = [
            dict(muscle)
            | {"warning": muscle.warning and dict(muscle.warning) | warning}
            | {"spacing_mm": self.spacing_mm or muscle.spacing_mm}
            for muscle in setup.muscles
        ]
        processing = dict(setup.processing) | (self.processing or {})
        return setup.changed(processing=processing, warning=dict(setup.warning) | warning, muscles=muscles)


def prepare(recording: Recording, choices: AnalysisOptions) -> Analysis:
    """An analysis of the recording that has its events, but no samples yet."""
    session = read_session(recording)
    streams = {stream.name: stream.info for stream in recording.streams}
    setup = choices.setup or (session.setup if session else Setup())
    if session and choices.setup:
        kept: dict[str, object] = {"subject": session.setup.subject} if setup.subject == Setup().subject else {}
        if not setup.muscles:
            kept |= {"muscles": session.setup.muscles, "sources": session.setup.sources}
        setup = setup.changed(**kept)
    setup = choices.applied_to(with_muscles(setup, streams, choices.grid))
    analysis = Analysis(setup, streams, {stream.name: stream.start_s for stream in recording.streams})
    analysis.add_events(Event(marker.time_s, "marker", {"text": marker.text}) for marker in recording.markers)
    if session:
        overruled = choices.warning or choices.setup
        analysis.add_events(
            event
            for event in session.events
            if not (event.kind == "warning" and event.details["rule"] != "manual")
            and not (event.kind == "alerting" and overruled)
        )
        if not session.closed_cleanly:
            analysis.notes.append("This recording was cut off. It is whole up to its last second.")
    analysis.add_events(read_review_notes(recording.path))
    return analysis


def analyse(
    recording: Recording, choices: AnalysisOptions | None = None, progress: Progress = lambda share: None
) -> Analysis:
    """Push a whole recording through the same pipeline that runs live."""
    choices = choices or AnalysisOptions()
    if not any(stream.stored for stream in recording.streams):
        raise UserError(f"{recording.path.name} holds no samples. Choose another file.")
    analysis = prepare(recording, choices)
    if choices.rest_file:
        analysis.add_events(_noise_floors(choices.rest_file, replace(choices, setup=analysis.setup, rest_file=None)))
    total = sum(stream.duration_s for stream in recording.streams)
    for n, stream in enumerate(recording.streams):
        before = sum(earlier.duration_s for earlier in recording.streams[:n])
        for first, last in _included_steps(stream, analysis.events):
            analysis.leave_out(stream.name, first - analysis.steps[stream.name])
            for block, cleaned in _blocks(analysis, stream, first, last):
                analysis.push(stream.name, block, cleaned)
                progress((before + analysis.steps[stream.name] / stream.info.rate_hz) / total)
    analysis.finish()
    return analysis


def analyse_file(
    path: Path, choices: AnalysisOptions | None = None, progress: Progress = lambda share: None
) -> Analysis:
    with open_recording(path, (choices or AnalysisOptions()).file_options(progress)) as recording:
        return analyse(recording, choices, progress)


def _included_steps(stream: Stream, events: list[Event]) -> list[tuple[int, int]]:
    def step(time_s: float) -> int:
        return int(np.clip(round((time_s - stream.start_s) * stream.info.rate_hz), 0, stream.stored + stream.lost))

    spans, at = [], 0
    for start, end in sorted((step(e.time_s), step(e.details["end_s"])) for e in events if e.kind == "exclusion"):
        spans.append((at, max(at, start)))
        at = max(at, end)
    return [*spans, (at, stream.stored + stream.lost)]


def _blocks(analysis: Analysis, stream: Stream, first: int, last: int) -> Iterator[tuple[Block, np.ndarray | None]]:
    settings, source_analysis = analysis.setup.processing, analysis.source_analyses.get(stream.name)
    if source_analysis is None or not settings.looks_ahead:
        size = (
            source_analysis.pipeline.epoch_builder.length * max(1, 128 // len(stream.info.channels))
            if source_analysis
            else None
        )
        return ((block, None) for block in stream.blocks(size, first, last))
    conditioner = source_analysis.pipeline.epoch_builder.conditioner
    if settings.mains == "auto" and analysis.steps[stream.name] == first and conditioner.mains_hz is None:
        scout = Analysis(analysis.setup, analysis.streams, analysis.starts_s)
        for block in islice(
            stream.blocks(source_analysis.pipeline.epoch_builder.length, first, last), MAINS_SEARCH_BLOCKS
        ):
            scout.push(stream.name, block)
        source_analysis.pipeline.epoch_builder.fix_mains(
            scout.source_analyses[stream.name].pipeline.epoch_builder.conditioner.mains_hz
        )
    return cleaned_blocks(stream, first, last, settings, conditioner.mains_hz)


def _noise_floors(path: Path, choices: AnalysisOptions) -> Iterator[Event]:
    for muscle in analyse_file(path, replace(choices, grid=None)).muscles:
        rest_rms, floor = noise_floor(muscle.series["rms"][:, muscle.index])
        if np.isnan(floor):
            raise UserError(f"{path.name} is too short for a noise floor. Record at least 5 s of rest.")
        yield Event(0, "calibration", {"muscle": muscle.name, "values": {"rest_rms": rest_rms, "noise_floor": floor}})
