"""A pipeline for each source, steered by the session's events."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field

import numpy as np

from app.events import STEERING, Event
from app.setup import Muscle, Setup
from app.setup.muscles import layout_of
from app.setup.numbering import parse_numbers
from drivers.source import Block, StreamInfo
from dsp.fatigue.status import RestWarning
from dsp.history import Series
from dsp.layout import MuscleLayout
from dsp.measures.exposure import Calibration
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


@dataclass(frozen=True)
class AnalysedMuscle:
    """A muscle of the setup, and its place in its source's arrays."""

    setup: Muscle
    source_analysis: SourceAnalysis
    index: int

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
    def unit(self) -> str:
        return self.source_analysis.info.channels[self.layout.columns.max()].unit or "unknown"


class Analysis:
    """`setup` must have been through `with_muscles`. `starts_s` places each stream on the common timeline."""

    def __init__(
        self, setup: Setup, streams: Mapping[str, StreamInfo], starts_s: Mapping[str, float], live: bool = False
    ) -> None:
        self.setup = setup
        self.streams = dict(streams)
        self.starts_s = dict(starts_s)
        self.events: list[Event] = []
        self.notes: list[str] = []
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

    @property
    def time_s(self) -> float:
        return max(self.starts_s[name] + self.steps[name] / info.rate_hz for name, info in self.streams.items())

    def add_events(self, events: Iterable[Event]) -> None:
        """Steering events take effect in the first epoch that ends after their time."""
        for event in events:
            self.events.append(event)
            if event.kind in STEERING:
                for source_analysis in self.source_analyses.values():
                    source_analysis.due.append(event)

    def push(self, source: str, block: Block, cleaned: np.ndarray | None = None) -> list[Event]:
        """Analyse a block, and give the warnings that it raises. They are added to `events` too."""
        if block.lost_before:
            self.gaps[source].append((self.steps[source], block.lost_before))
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

    def _note_warnings(self, raised: list[RestWarning]) -> list[Event]:
        events = []
        for warning in raised:
            details = asdict(warning)
            events.append(Event(details.pop("time_s"), "warning", details))
        self.events += events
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
    for event in [event for event in source_analysis.due if event.time_s < before_s]:
        source_analysis.due.remove(event)
        details = event.details
        if event.kind == "metronome":
            pipeline.bows.follow_metronome(event.time_s, details["beats_per_min"])
        elif event.kind == "electrode" and details["source"] == source_analysis.name:
            pipeline.epoch_builder.electrodes.overrides.pop(details["channel"] - 1, None)
            if details["bad"] is not None:
                pipeline.epoch_builder.electrodes.overrides[details["channel"] - 1] = details["bad"]
        for n, muscle in enumerate(pipeline.wiring.muscles):
            if details.get("muscle") != muscle.name:
                continue
            if event.kind == "alerting":
                pipeline.alerting[n] = Alerting.model_validate(details["settings"])
            elif event.kind == "calibration":
                pipeline.calibrations[n] = pipeline.calibrations[n].updated(details["values"])
