"""A pipeline for each source, steered by the session's events."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field

import numpy as np

from app.analysis.chosen_effort import ChosenEffort
from app.analysis.timeline import MARKING, Spans, Timeline
from app.events import (
    STEERING,
    AlertingEvent,
    CalibratingEvent,
    CalibrationEvent,
    ElectrodeEvent,
    Event,
    MetronomeEvent,
    WarningEvent,
    events_of,
)
from app.setup import Muscle, Setup
from app.setup.muscles import layout_of
from app.setup.numbering import parse_numbers
from drivers.files import Stream
from drivers.source import Block, StreamInfo
from dsp.fatigue.status import RestWarning
from dsp.history import Series
from dsp.layout import MuscleLayout
from dsp.measures.exposure import Calibration
from dsp.measures.force import ForceTrack
from dsp.pipeline import Pipeline
from dsp.preview import Preview
from dsp.settings import Alerting
from dsp.stimulation.m_waves import MWaveCollector


@dataclass
class SourceAnalysis:
    """One source that has muscles."""

    name: str
    info: StreamInfo
    pipeline: Pipeline
    preview: Preview | None = None
    m_waves: MWaveCollector | None = None
    due: list[Event] = field(default_factory=list)
    # Spans that were marked as efforts may overlap each other, and the calibration of the day.
    calibrations_open: int = 0
    # By muscle, the calibration values that the user chose afterwards, which those of the day do not replace.
    fixed: dict[int, list[dict[str, float | str]]] = field(default_factory=dict)
    analysis: "Analysis" = field(init=False, repr=False, compare=False)


@dataclass(frozen=True)
class AnalysedMuscle:
    """A muscle of the setup, and its place in its source's arrays."""

    setup: Muscle
    source_analysis: SourceAnalysis
    index: int

    @property
    def analysis(self) -> "Analysis":
        return self.source_analysis.analysis

    @property
    def name(self) -> str:
        return self.setup.name

    @property
    def pipeline(self) -> Pipeline:
        return self.source_analysis.pipeline

    @property
    def layout(self) -> MuscleLayout:
        return self.pipeline.wiring.muscles[self.index]

    @property
    def series(self) -> Series:
        return self.pipeline.history.series

    @property
    def calibration(self) -> Calibration:
        return self.pipeline.calibrations[self.index]

    @property
    def epoch_s(self) -> float:
        return self.pipeline.epoch_builder.epoch_s

    @property
    def force(self) -> ForceTrack | None:
        return self.analysis.forces.get((self.setup.force_source or self.setup.source, self.setup.force_channel or 0))

    @property
    def unit(self) -> str:
        return self.source_analysis.info.channels[self.layout.columns.max()].unit or "unknown"


class Analysis:
    """A recording's pipelines and events. `starts_s` places each stream on the common timeline.

    `setup` must have been through `with_muscles`. The warnings in `events` are those that this analysis finds.
    `shown_warnings` are those that were shown on the day; it is None for a file that myowatch did not record.
    """

    def __init__(
        self, setup: Setup, streams: Mapping[str, StreamInfo], starts_s: Mapping[str, float], live: bool = False
    ) -> None:
        self.setup = setup
        self.streams = dict(streams)
        self.starts_s = dict(starts_s)
        self.events: list[Event] = []
        self.notes: list[str] = []
        self.timeline = Timeline.of([], ())
        self.shown_warnings: list[WarningEvent] | None = [] if live else None
        self.from_stored_epochs = False
        self.sheets: tuple[str, ...] = ()  # of a workbook, beginning with the one that was analysed
        # The references that were taken from files and spans, and why any other was not.
        self.chosen_efforts: list[ChosenEffort] = []
        self.refused_efforts: dict[ChosenEffort, str] = {}
        self._live = live
        self.steps = dict.fromkeys(streams, 0)
        self.gaps: dict[str, list[tuple[int, int]]] = {name: [] for name in streams}
        self.source_analyses: dict[str, SourceAnalysis] = {}
        places: dict[str, int] = {}
        for name in streams:
            if muscles := [muscle for muscle in setup.muscles if muscle.source == name]:
                self.source_analyses[name] = self._analyse_source(name, muscles, live)
                places |= {muscle.name: index for index, muscle in enumerate(muscles)}
        self.muscles = [
            AnalysedMuscle(one, self.source_analyses[one.source], places[one.name]) for one in setup.muscles
        ]
        wanted = {(one.force_source or one.source, one.force_channel) for one in setup.muscles if one.force_channel}
        self.forces = {
            (source, channel): ForceTrack(streams[source].rate_hz, starts_s[source]) for source, channel in wanted
        }

    @property
    def time_s(self) -> float:
        return max(self.starts_s[name] + self.steps[name] / info.rate_hz for name, info in self.streams.items())

    @property
    def warnings(self) -> list[WarningEvent]:
        return sorted(events_of(WarningEvent, self.events), key=lambda warning: warning.time_s)

    def gaps_s(self, source: str) -> Spans:
        start_s, rate_hz = self.starts_s[source], self.streams[source].rate_hz
        return [(start_s + step / rate_hz, start_s + (step + lost) / rate_hz) for step, lost in self.gaps[source]]

    def add_events(self, events: Iterable[Event]) -> None:
        """Steering events take effect in the first epoch that ends after their time."""
        events = list(events)
        self.events += events
        for source_analysis in self.source_analyses.values():
            source_analysis.due += [event for event in events if event.kind in STEERING]
        if self._live and self.shown_warnings is not None:
            self.shown_warnings += events_of(WarningEvent, events)
        if any(event.kind in MARKING for event in events):
            self._renew_timeline()

    def remove_event(self, event: Event) -> None:
        """Take back a note, a marker or a task. What an event has already steered stays as it is."""
        self.events[:] = [other for other in self.events if other is not event]
        self._renew_timeline()

    def fix_calibration(self, muscle: AnalysedMuscle, values: dict[str, float | str], origin: str) -> None:
        """Calibrate a muscle for the whole recording, whatever its events say."""
        muscle.source_analysis.fixed.setdefault(muscle.index, []).append(values)
        self.add_events([CalibrationEvent(time_s=0, muscle=muscle.name, values=values, origin=origin)])

    def restore(self, stream: Stream, series: Series | None) -> None:
        """Take a stream's stored epochs in place of its samples. What only samples can give is then missing."""
        lost = stream.gaps[:, 1]
        self.gaps[stream.name] = list(
            zip((stream.gaps[:, 0] + lost.cumsum() - lost).tolist(), lost.tolist(), strict=True)
        )
        self.steps[stream.name], self.from_stored_epochs = stream.stored + stream.lost, True
        if series is not None:
            pipeline = self.source_analyses[stream.name].pipeline
            pipeline.history.extend(series)
            pipeline.jasa.update(
                pipeline.history.series, np.array([one.reference_rms for one in pipeline.calibrations])
            )

    def push(self, source: str, block: Block, cleaned: np.ndarray | None = None) -> list[Event]:
        """Analyse a block, and give the warnings that it raises. They are added to `events` too."""
        if block.lost_before:
            self.gaps[source].append((self.steps[source], block.lost_before))
        for (name, number), force in self.forces.items():
            if name == source:
                channel = self.streams[source].channels[number - 1]
                values = block.samples[:, number - 1].astype(np.float64) * channel.scale + channel.offset
                force.add(values, self.steps[source] + block.lost_before)
        self.steps[source] += block.lost_before + len(block.samples)
        if source not in self.source_analyses:
            return []
        raised = _push_by_epochs(self.source_analyses[source], block, cleaned)
        return self._note_warnings(raised)

    def leave_out(self, source: str, count: int) -> None:
        """Pass over time steps that the user excluded: to the measures they are a gap, but nothing was lost."""
        self.steps[source] += count
        if source in self.source_analyses:
            nothing = np.empty((0, len(self.streams[source].channels)))
            self._note_warnings(_push_by_epochs(self.source_analyses[source], Block(nothing, count), None))

    def finish(self) -> None:
        for source_analysis in self.source_analyses.values():
            _steer(source_analysis, np.inf)
            source_analysis.pipeline.finish()

    def _renew_timeline(self) -> None:
        self.timeline = Timeline.of(self.events, self.setup.tasks)
        for source_analysis in self.source_analyses.values():
            source_analysis.pipeline.bows.abandoned_s = self.timeline.abandoned
            source_analysis.pipeline.abandoned_s = self.timeline.replaced

    def _note_warnings(self, raised: list[RestWarning]) -> list[Event]:
        events: list[Event] = [WarningEvent(**asdict(warning)) for warning in raised]
        self.add_events(events)
        return events

    def _analyse_source(self, name: str, muscles: list[Muscle], live: bool) -> SourceAnalysis:
        setup, info = self.setup, self.streams[name]
        layouts = [layout_of(muscle, info) for muscle in muscles]
        scale, offset = np.array([(channel.scale, channel.offset) for channel in info.channels], float).T
        trigger = setup.trigger_channel - 1 if setup.trigger_channel and name == next(iter(self.streams)) else None
        bows = trigger if setup.trigger_marks == "bows" else None
        pipeline = Pipeline(layouts, info.rate_hz, scale, offset, setup.processing, self.starts_s[name], bows)
        pipeline.alerting = [muscle.warning or setup.warning for muscle in muscles]
        pipeline.calibrations = [Calibration(one.reference_rms or np.nan, one.reference_kind) for one in muscles]
        for muscle in muscles:
            if muscle.bad_channels:
                pipeline.epoch_builder.electrodes.overrides |= {n - 1: True for n in parse_numbers(muscle.bad_channels)}
        source_analysis = SourceAnalysis(name, info, pipeline, Preview(pipeline.epoch_builder) if live else None)
        source_analysis.analysis = self
        if setup.stimulation_hz:
            stimuli = trigger if setup.trigger_marks == "stimuli" else None
            source_analysis.m_waves = MWaveCollector(layouts, info.rate_hz, scale, setup.stimulation_hz, stimuli)
        return source_analysis


def _push_by_epochs(source_analysis: SourceAnalysis, block: Block, cleaned: np.ndarray | None) -> list[RestWarning]:
    epoch_builder, raised, at, lost = source_analysis.pipeline.epoch_builder, [], 0, block.lost_before
    if source_analysis.m_waves:
        source_analysis.m_waves.push(block.samples, lost)
    while at < len(block.samples) or lost:
        room = epoch_builder.length - (epoch_builder.steps + lost) % epoch_builder.length
        rows = slice(at, min(len(block.samples), at + room))
        _steer(
            source_analysis, epoch_builder.start_s + (epoch_builder.steps + lost + room - 0.5) / epoch_builder.rate_hz
        )
        raised += source_analysis.pipeline.push(block.samples[rows], lost, None if cleaned is None else cleaned[rows])
        if source_analysis.preview:
            source_analysis.preview.update(rows.stop - at, lost)
        at, lost = rows.stop, 0
    return raised


def _steer(source_analysis: SourceAnalysis, before_s: float) -> None:
    pipeline = source_analysis.pipeline
    due = [event for event in source_analysis.due if event.time_s < before_s]
    if not due:
        return
    source_analysis.due = [event for event in source_analysis.due if event.time_s >= before_s]
    places = {muscle.name: n for n, muscle in enumerate(pipeline.wiring.muscles)}
    overrides = pipeline.epoch_builder.electrodes.overrides
    for event in due:
        match event:
            case MetronomeEvent():
                pipeline.bows.follow_metronome(event.time_s, event.beats_per_min)
            case CalibratingEvent():
                source_analysis.calibrations_open = max(0, source_analysis.calibrations_open + (1 if event.on else -1))
                pipeline.calibrating = source_analysis.calibrations_open > 0
            case ElectrodeEvent(source=source_analysis.name, bad=None):
                overrides.pop(event.channel - 1, None)
            case ElectrodeEvent(source=source_analysis.name):
                overrides[event.channel - 1] = bool(event.bad)
            case AlertingEvent() if event.muscle in places:
                pipeline.alerting[places[event.muscle]] = Alerting.model_validate(event.settings)
            case CalibrationEvent() if event.muscle in places:
                n = places[event.muscle]
                for values in (event.values, *source_analysis.fixed.get(n, ())):
                    pipeline.calibrations[n] = pipeline.calibrations[n].updated(values)
