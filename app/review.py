"""A recording opened for review. Raw samples are read only around the moment being looked at."""

import threading
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.analysis.analysis import Analysis
from app.analysis.offline import AnalysisOptions, Progress, analyse, prepare
from app.analysis.spans import SpanMeasures, measure_span
from app.events import STEERING, Event, trials_in
from app.live.snapshot import SourceView, view_of
from app.session.reader import Session, read_epochs, read_session
from app.session.recent import forget, remember
from app.session.review_notes import read_review_notes, write_review_notes
from drivers.files import Stream, open_recording
from dsp.fatigue.status import State, Status
from dsp.preview import TRACE_S

Spans = list[tuple[float, float]]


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
        self._m_waves = {
            name: source_analysis.m_waves.trials()
            for name, source_analysis in self.analysis.source_analyses.items()
            if source_analysis.m_waves
        }
        remember("recent", path)
        forget("unfinished", path)

    def close(self) -> None:
        with self._reading:
            self.recording.close()

    def gaps_s(self) -> Spans:
        spans = []
        for stream in self.recording.streams:
            ends = stream.gaps[:, 0] + np.cumsum(stream.gaps[:, 1])
            steps = np.column_stack([ends - stream.gaps[:, 1], ends])
            spans += [(start, end) for start, end in stream.start_s + steps / stream.info.rate_hz]
        return spans

    def views_at(self, time_s: float) -> dict[str, SourceView]:
        """What the live view would have shown at that time."""
        with self._reading:
            streams = [stream for stream in self.recording.streams if stream.name in self.analysis.source_analyses]
            return {stream.name: self._view(stream, time_s) for stream in streams}

    def measures(self, spans_s: Spans) -> list[SpanMeasures]:
        """Each muscle's, over all the spans together."""
        return [
            measure_span(muscle, *(muscle.series.between(*span) for span in spans_s))
            for muscle in self.analysis.muscles
        ]

    def conditions(self) -> dict[str, Spans]:
        """The stretches that can be compared, by name."""
        condition = self.analysis.setup.subject.condition
        found = {f"Whole recording ({condition})" if condition else "Whole recording": [(0.0, self.duration_s)]}
        for trial in self.trials:
            for name in [f"{factor}: {level}" for factor, level in trial.conditions.items()] or ["All trials"]:
                found.setdefault(name, []).append((trial.start_s, trial.end_s))
        return found

    def add_note(self, event: Event) -> None:
        """An exclusion shows in the measures once the recording is opened again."""
        write_review_notes(self.path, [*read_review_notes(self.path), event])
        self.events = [*self.events, event]

    def include_all(self) -> None:
        write_review_notes(self.path, [event for event in read_review_notes(self.path) if event.kind != "exclusion"])

    def _stored(self, session: Session) -> Analysis | None:
        analysis = prepare(self.recording, self.choices)
        setup = analysis.setup
        if setup.stimulation_hz or setup.processing.looks_ahead or any(e.kind == "exclusion" for e in analysis.events):
            return None
        analysis.finish()
        for stream in self.recording.streams:
            if source_analysis := analysis.source_analyses.get(stream.name):
                series, pipeline = read_epochs(self.path, stream.name), source_analysis.pipeline
                if series is None or (len(series) + 3) * pipeline.epoch_builder.epoch_s < stream.duration_s:
                    return None
                pipeline.history.extend(series)
                pipeline.jasa.update(series, np.array([one.reference_rms for one in pipeline.calibrations]))
        analysis.add_events(e for e in session.events if e.kind == "warning" and e.details["rule"] != "manual")
        return analysis

    def _view(self, stream: Stream, time_s: float) -> SourceView:
        pipeline, rate_hz = self.analysis.source_analyses[stream.name].pipeline, stream.info.rate_hz
        length = pipeline.epoch_builder.length
        last = min(max(length, round((time_s - stream.start_s) * rate_hz)), stream.stored + stream.lost)
        first = max(0, last // length - round(TRACE_S) - 1) * length
        starts_s = self.analysis.starts_s | {stream.name: stream.start_s + first / rate_hz}
        moment = Analysis(self.analysis.setup.changed(stimulation_hz=None), self.analysis.streams, starts_s, live=True)
        moment.add_events(event for event in self.events if event.kind in STEERING)
        source_analysis = moment.source_analyses[stream.name]
        for number, pixel in self.shown_pixels.items():
            if source_analysis.preview and moment.muscles[number].source_analysis is source_analysis:
                source_analysis.preview.show_pixel(moment.muscles[number].index, pixel)
        for block in stream.blocks(length // 4, first, last):
            moment.push(stream.name, block)
        view = view_of(source_analysis, None, 0.0)
        series = pipeline.history.series.between(0, view.time_s - 0.499)
        if view.last is None or len(series) == 0:
            return view
        whole = replace(
            view.last,
            series=series,
            statuses=tuple(map(self._status, series["state"][-1])),
            calibrations=tuple(pipeline.calibrations),
            sequential=tuple(point for point in pipeline.jasa.sequential if point.end_s <= view.time_s),
            evolutionary=tuple(point for point in pipeline.jasa.evolutionary if point.end_s <= view.time_s),
            bow_rms=view.last.bow_rms if (bows := pipeline.bows.rms()) is None else bows,
            m_waves=self._m_waves.get(stream.name),
        )
        return replace(view, last=whole)

    @staticmethod
    def _status(code: float) -> Status:
        return Status(State(int(code)) if np.isfinite(code) else State.NOT_JUDGED)
