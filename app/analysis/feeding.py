"""Making the analysis of a recording, and feeding it the samples."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from app.analysis.analysis import Analysis
from app.analysis.carried import resume
from app.analysis.cleaning import cleaned_blocks
from app.analysis.notes import unmarked_tasks
from app.analysis.options import AnalysisOptions, Progress
from app.analysis.stretches import included_steps
from app.analysis.timeline import Spans
from app.errors import UserError
from app.events import AlertingEvent, Event, MarkerEvent, WarningEvent, events_of
from app.session.reader import Session, read_session
from app.session.review_notes import read_review
from app.setup import Setup
from app.setup.muscles import grid_notes, with_muscles
from drivers.files import Recording, Stream
from drivers.source import Block

MAINS_SEARCH_BLOCKS = 60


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
    set_aside = grid_notes(setup, streams, choices.grid)
    setup = choices.applied_to(review.with_gate(with_muscles(setup, streams, choices.grid)))
    setup = review.load.applied_to(setup).changed(subject=review.corrected(setup.subject))
    analysis = Analysis(setup, streams, {stream.name: stream.start_s for stream in recording.streams})
    analysis.add_events(review.kept(MarkerEvent(time_s=one.time_s, text=one.text) for one in recording.markers))
    if session:
        resume(analysis, session.beginning)
        analysis.shown_warnings = events_of(WarningEvent, session.events)
        analysis.add_events(_applied_again(session, setup, choices))
        if not session.closed_cleanly:
            analysis.notes.append("This recording was cut off, or is still running. It is whole up to its last second.")
    analysis.add_events(review.events)
    analysis.notes += set_aside + unmarked_tasks(analysis, [*choices.tasks, *review.load.tasks])
    if review.damage:
        analysis.notes.append(review.damage)
    return analysis


def require_samples(recording: Recording) -> None:
    if not any(stream.stored for stream in recording.streams):
        raise UserError(f"{recording.path.name} holds no samples. Choose another file.")


def push_recording(analysis: Analysis, recording: Recording, excluded: Spans, progress: Progress) -> None:
    total, done = sum(stream.stored for stream in recording.streams), 0
    for stream in recording.streams:
        for first, last in included_steps(stream, excluded):
            analysis.leave_out(stream.name, first - analysis.steps[stream.name])
            for block, cleaned in _blocks(analysis, stream, first, last):
                analysis.push(stream.name, block, cleaned)
                done += len(block.samples)
                progress(done / total)
    analysis.finish()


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
