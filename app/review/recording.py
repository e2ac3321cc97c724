"""A recording opened for review. Raw samples are read only around the moment being looked at."""

import threading
from collections.abc import Callable
from pathlib import Path

import numpy as np

from app.analysis.analysis import Analysis
from app.analysis.offline import AnalysisOptions, Progress, analyse, prepare
from app.analysis.reference_files import calibrate_from_chosen_files
from app.analysis.spans import SpanMeasures, measure_span
from app.errors import UserError
from app.events import Event, ExclusionEvent, ReferenceEvent, SignalEvent, trials_in
from app.live.snapshot import SourceView
from app.review.comparison import Condition, conditions_of
from app.review.moments import Moments
from app.review.overview import Overview
from app.review.playhead import Span
from app.session.reader import Session, read_epochs, read_live_hum, read_session
from app.session.recent import forget, remember
from app.session.review_notes import LoadChoices, ReviewNotes, change_review, read_review
from app.wording import clock, listed, plural
from drivers.files import Recording, open_recording

# These change the measures, so a recording that has one is analysed anew.
MEASURED_ANEW = (ExclusionEvent, ReferenceEvent, SignalEvent)
# With more signal than this after its last stored epoch, a session's live analysis had stopped or fallen behind.
MOST_UNSTORED_S = 3


def analysis_as_shown(
    recording: Recording, choices: AnalysisOptions | None = None, progress: Progress = lambda share: None
) -> Analysis:
    """A session's stored epochs and warnings, which need no samples read. Where those will not do, a new analysis."""
    choices = choices or AnalysisOptions()
    session = read_session(recording) if choices == AnalysisOptions() else None
    stored = _restored(recording, session) if session else None
    return stored or analyse(recording, choices, progress)


def _restored(recording: Recording, session: Session) -> Analysis | None:
    analysis = prepare(recording, AnalysisOptions())
    load = read_review(recording.path).of_sheet(recording.sheets).load
    changed = load.mvc_files or load.rest_file or any(isinstance(event, MEASURED_ANEW) for event in analysis.events)
    changed = changed or analysis.setup.processing != session.setup.processing
    if changed or analysis.forces or analysis.setup.stimulation_hz or analysis.setup.processing.looks_ahead:
        return None
    # Only the samples show hum that was left in, or tell what a cut-off file does not.
    if (hum := read_live_hum(recording.path)) is None or hum.some_left:
        return None
    analysis.finish()
    for stream in recording.streams:
        series = None
        if stream.name in analysis.source_analyses:
            series = read_epochs(recording.path, stream.name)
            # Files of the first format have no judgement of each second, which a summary needs.
            if series is None or np.isnan(series["judgement"]).all():
                return None
            if series.end_s[-1] + MOST_UNSTORED_S < stream.start_s + stream.duration_s:
                return None
        analysis.restore(stream, series)
    for source, mains_hz in hum.removed_hz.items():
        if source in analysis.source_analyses:
            analysis.source_analyses[source].pipeline.epoch_builder.fix_mains(mains_hz)
    analysis.add_events(warning for warning in analysis.shown_warnings or () if warning.rule != "manual")
    return analysis


class Review:
    """An open recording with its analysis, and the user's corrections to it."""

    def __init__(
        self, path: Path, choices: AnalysisOptions | None = None, progress: Progress = lambda share: None
    ) -> None:
        self.path, self.choices = path, choices or AnalysisOptions()
        self.shown_pixels: dict[int, int] = {}
        self._reading = threading.Lock()
        self.recording = open_recording(path, self.choices.file_options(progress))
        try:
            self.session = read_session(self.recording)
            self.analysis = analysis_as_shown(self.recording, self.choices, progress)
        except BaseException:
            self.recording.close()
            raise
        self.duration_s = max(stream.start_s + stream.duration_s for stream in self.recording.streams)
        self.events = sorted(self.analysis.events, key=lambda event: event.time_s)
        self.trials = trials_in(self.events)
        self._moments = Moments(self.recording, self.analysis)
        self._overview: Overview | None = None
        remember("recent", path)
        forget("unfinished", path)

    def close(self) -> None:
        with self._reading:
            self.recording.close()

    @property
    def name(self) -> str:
        """The file's, with the sheet if it has several."""
        sheets = self.recording.sheets
        return f"{self.path.name}, {sheets[0]}" if sheets[1:] else self.path.name

    def heading(self) -> tuple[str, str]:
        """Whose recording it is, and the facts about its file."""
        subject = self.analysis.setup.subject
        who = [text for text in (subject.code, subject.task, subject.condition) if text]
        simulated = ["SIMULATED"] if any(info.simulated for info in self.analysis.streams.values()) else []
        lost = sum(stream.lost for stream in self.recording.streams)
        facts = [f"{clock(self.duration_s)} long", f"{plural(lost, 'sample')} lost"]
        tried = self.choices.setup or self.choices.processing or self.choices.warning
        if tried or (self.session and self.choices != AnalysisOptions()):
            facts.append("reanalysed with other settings")
        return " · ".join([*(who or [self.name]), *simulated]), " · ".join(facts + ([self.name] if who else []))

    def overview(self) -> Overview:
        """It is worked out when first asked for, which takes a while for hours of many muscles."""
        self._overview = self._overview or Overview(self.analysis)
        return self._overview

    def gaps_s(self) -> list[Span]:
        return [span for source in self.analysis.streams for span in self.analysis.gaps_s(source)]

    def excluded_s(self) -> list[Span]:
        return self.analysis.timeline.excluded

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

        self._change_events(change)
        if old:
            self.analysis.remove_event(old)
        self.analysis.add_events([new] if new else [])
        self.events = sorted(self.analysis.events, key=lambda event: event.time_s)
        return isinstance(old, MEASURED_ANEW) or isinstance(new, MEASURED_ANEW)

    def correct_subject(self, code: str, condition: str) -> None:
        notes = change_review(self.path, lambda notes: notes.changed(code=code, condition=condition))
        self.analysis.setup = self.analysis.setup.changed(subject=notes.corrected(self.analysis.setup.subject))

    def choose_load(self, load: LoadChoices) -> None:
        """Store the choices, which show once the recording is opened again. A file that will not do is refused."""
        sheets = self.recording.sheets
        for name in (*load.mvc_files, load.rest_file):
            if name and sheets[1:] and (self.path.parent / name).resolve() == self.path.resolve():
                raise UserError(
                    f"{self.path.name} is this recording's own file, and holds {listed(sheets)}. "
                    f"Put the one that you mean after a #, as in {self.path.name}#{sheets[1]}."
                )
        with self._reading:
            trial = prepare(self.recording, self.choices)
        if problems := calibrate_from_chosen_files(trial, self.path, load, self.choices):
            raise UserError(" ".join(problems))
        change_review(self.path, lambda notes: notes.with_load(sheets, load))

    def declare_noise_gate(self, has_gate: bool) -> None:
        """It shows in the measures once the recording is opened again."""
        change_review(self.path, lambda notes: notes.changed(noise_gate=has_gate))

    def add_note(self, event: Event) -> None:
        """An exclusion shows in the measures once the recording is opened again."""
        self.correct(None, event)

    def include_all(self) -> None:
        self._change_events(lambda notes: notes.changed(excluded_s=()))

    def _change_events(self, change: Callable[[ReviewNotes], ReviewNotes]) -> None:
        change_review(self.path, lambda notes: notes.changed_on_sheet(self.recording.sheets, change))
