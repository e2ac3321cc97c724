"""A recording opened for review. Raw samples are read only around the moment being looked at."""

import threading
from pathlib import Path

import numpy as np

from app.analysis.analysis import Analysis
from app.analysis.offline import AnalysisOptions, Progress, analyse, prepare
from app.analysis.spans import SpanMeasures, measure_span
from app.events import Event, ExclusionEvent, ReferenceEvent, WarningEvent, events_of, trials_in
from app.live.snapshot import SourceView
from app.review.comparison import Condition, conditions_of
from app.review.moments import Moments
from app.review.playhead import Span
from app.session.reader import Session, read_epochs, read_session
from app.session.recent import forget, remember
from app.session.review_notes import ReviewNotes, change_review
from app.wording import clock, plural
from drivers.files import open_recording

# These change the measures, so a recording that has one is analysed anew.
MEASURED_ANEW = (ExclusionEvent, ReferenceEvent)


class Review:
    """A session opens from the epochs stored in it. Other files, and other settings, need an analysis first."""

    def __init__(
        self, path: Path, choices: AnalysisOptions | None = None, progress: Progress = lambda share: None
    ) -> None:
        self.path, self.choices = path, choices or AnalysisOptions()
        self.shown_pixels: dict[int, int] = {}
        self._reading = threading.Lock()
        self.recording = open_recording(path, self.choices.file_options(progress))
        try:
            self.session = read_session(self.recording)
            stored = self._stored(self.session) if self.session and self.choices == AnalysisOptions() else None
            self.analysis = stored or analyse(self.recording, self.choices, progress)
        except BaseException:
            self.recording.close()
            raise
        self.duration_s = max(stream.start_s + stream.duration_s for stream in self.recording.streams)
        self.events = sorted(self.analysis.events, key=lambda event: event.time_s)
        self.trials = trials_in(self.events)
        self._moments = Moments(self.recording, self.analysis)
        remember("recent", path)
        forget("unfinished", path)

    def close(self) -> None:
        with self._reading:
            self.recording.close()

    def heading(self) -> tuple[str, str]:
        """Whose recording it is, and the facts about its file."""
        subject = self.analysis.setup.subject
        who = [text for text in (subject.code, subject.task, subject.condition) if text]
        simulated = ["SIMULATED"] if any(info.simulated for info in self.analysis.streams.values()) else []
        lost = sum(stream.lost for stream in self.recording.streams)
        facts = [f"{clock(self.duration_s)} long", f"{plural(lost, 'sample')} lost"]
        if self.session and self.choices != AnalysisOptions():
            facts.append("reanalysed with other settings")
        return " · ".join([*(who or [self.path.name]), *simulated]), " · ".join(
            facts + ([self.path.name] if who else [])
        )

    def gaps_s(self) -> list[Span]:
        spans = []
        for stream in self.recording.streams:
            ends = stream.gaps[:, 0] + np.cumsum(stream.gaps[:, 1])
            steps = np.column_stack([ends - stream.gaps[:, 1], ends])
            spans += [(start, end) for start, end in stream.start_s + steps / stream.info.rate_hz]
        return spans

    def excluded_s(self) -> list[Span]:
        return [(event.time_s, event.end_s) for event in events_of(ExclusionEvent, self.events)]

    def epochs_at(self, time_s: float) -> tuple[int, ...]:
        """For each source, the number of the epoch that holds that time."""
        return tuple(self._moments.epoch_at(source, time_s) for source in self.analysis.source_analyses)

    def views_at(self, time_s: float) -> dict[str, SourceView]:
        """What the live view showed at the end of the second that holds that time."""
        with self._reading:
            sources = self.analysis.source_analyses
            return {source: self._moments.view(source, time_s, self.shown_pixels) for source in sources}

    def pixel_signals(self, source: str, first_epoch: int, count: int) -> np.ndarray:
        """The filtered signal of so many epochs, as time × pixel, with NaN where there is none."""
        with self._reading:
            return self._moments.pixel_signals(source, first_epoch, count)

    def measures(self, spans_s: list[Span]) -> list[SpanMeasures]:
        """Each muscle's, over all the spans together."""
        return [
            measure_span(muscle, *(muscle.series.between(*span) for span in spans_s))
            for muscle in self.analysis.muscles
        ]

    def comparable(self) -> list[Condition]:
        """The stretches that can be compared, starting with the whole recording."""
        return conditions_of(self.analysis, self.duration_s)

    def conditions(self) -> dict[str, list[Span]]:
        return {condition.name: condition.spans_s for condition in self.comparable()}

    def correct(self, old: Event | None, new: Event | None) -> bool:
        """Remove, add or replace an event in the review file. True if the recording must then be opened again."""

        def change(notes: ReviewNotes) -> ReviewNotes:
            notes = notes.removing(old) if old else notes
            return notes.adding(new) if new else notes

        change_review(self.path, change)
        self.analysis.events[:] = [event for event in self.analysis.events if event is not old] + ([new] if new else [])
        self.events = sorted(self.analysis.events, key=lambda event: event.time_s)
        return isinstance(old, MEASURED_ANEW) or isinstance(new, MEASURED_ANEW)

    def correct_subject(self, code: str, condition: str) -> None:
        notes = change_review(self.path, lambda notes: notes.changed(code=code, condition=condition))
        self.analysis.setup = self.analysis.setup.changed(subject=notes.corrected(self.analysis.setup.subject))

    def add_note(self, event: Event) -> None:
        """An exclusion shows in the measures once the recording is opened again."""
        self.correct(None, event)

    def include_all(self) -> None:
        change_review(self.path, lambda notes: notes.changed(excluded_s=()))

    def _stored(self, session: Session) -> Analysis | None:
        analysis = prepare(self.recording, self.choices)
        setup = analysis.setup
        changed = any(isinstance(event, MEASURED_ANEW) for event in analysis.events)
        if changed or setup.stimulation_hz or setup.processing.looks_ahead:
            return None
        analysis.finish()
        for stream in self.recording.streams:
            if source_analysis := analysis.source_analyses.get(stream.name):
                series, pipeline = read_epochs(self.path, stream.name), source_analysis.pipeline
                if series is None or len(series) == 0 or series.end_s[-1] + 3 < stream.start_s + stream.duration_s:
                    return None
                if np.isnan(series["judgement"]).all():
                    # Its seconds were stored before they were judged, so a summary could say nothing of them.
                    return None
                pipeline.history.extend(series)
                references = np.array([one.reference_rms for one in pipeline.calibrations])
                pipeline.jasa.update(pipeline.history.series, references)
        analysis.add_events(event for event in events_of(WarningEvent, session.events) if event.rule != "manual")
        return analysis
