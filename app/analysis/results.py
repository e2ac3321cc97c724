"""A recording's results, and the JSON that `analyze` and `record` print. docs/commands.md describes every key."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.figures import Figures, as_json
from app.analysis.muscle_results import MuscleResults, SourceTotals, measure_muscle
from app.analysis.notes import notes_on
from app.analysis.pairs import Asymmetry, CoContraction, left_and_right, measure_asymmetry, named_pairs
from app.analysis.signal_verdict import SignalVerdict, judge_signal
from app.analysis.spans import measure_span
from app.analysis.tasks import TaskLoad, load_by_task
from app.analysis.time_courses import LiuAverages, liu_averages
from app.events import AnyEvent, Event, Trial, WarningEvent
from app.setup import Subject
from dsp.measures.regions import measure_region


@dataclass(frozen=True)
class Gap(Figures):
    time_s: float
    duration_s: float
    lost_samples: int


@dataclass(frozen=True)
class SourceResults(Figures):
    """A source without muscles has no band."""

    name: str
    device: str
    rate_hz: float
    start_s: float
    band_hz: tuple[float, float] | None
    mains_hz: float | None
    lost_samples: int
    gaps: list[Gap]


@dataclass(frozen=True)
class MuscleInTrial(Figures):
    """`regions` has the mean RMS of each named part of the map."""

    name: str
    measured_s: float
    left_out_s: float
    rms: float
    percent_of_reference: float
    mnf_hz: float
    mdf_hz: float
    roa_mean_rms: float
    roa_mnf_hz: float
    roa_pixels: float
    centroid_row: float
    centroid_column: float
    force: float
    rms_map: np.ndarray | None
    regions: dict[str, float | None]


@dataclass(frozen=True)
class TrialResults(Figures, Trial):
    muscles: list[MuscleInTrial]
    co_contraction: list[CoContraction]


@dataclass(frozen=True)
class Results(Figures):
    """`warnings` are those that this analysis finds, and `shown_warnings` those that were shown on the day."""

    rate_hz: float
    duration_s: float
    lost_samples: int
    simulated: bool
    subject: Subject
    notes: list[str]
    signal: SignalVerdict
    sources: list[SourceResults]
    muscles: list[MuscleResults]
    warnings: list[WarningEvent]
    shown_warnings: list[WarningEvent] | None
    asymmetry: list[Asymmetry]
    co_contraction: list[CoContraction]
    liu: LiuAverages | None
    trials: list[TrialResults]
    tasks: list[TaskLoad]
    events: list[Event]

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON values only: what could not be measured is None."""

        def listed(warnings: list[WarningEvent]) -> list[dict[str, Any]]:
            return [{"time_s": warning.time_s, **warning.details} for warning in warnings]

        plainer = {
            "subject": self.subject.model_dump(),
            "warnings": listed(self.warnings),
            "shown_warnings": None if self.shown_warnings is None else listed(self.shown_warnings),
            "events": [event.to_dict() for event in self.events],
        }
        return dict(as_json(vars(self) | plainer))


def results_of(analysis: Analysis) -> dict[str, Any]:
    """The results as their JSON object."""
    return measure_recording(analysis).to_dict()


def measure_recording(analysis: Analysis) -> Results:
    totals = {name: SourceTotals(source_analysis) for name, source_analysis in analysis.source_analyses.items()}
    muscles = [measure_muscle(muscle, totals[muscle.source_analysis.name]) for muscle in analysis.muscles]
    sources = [_source(analysis, name) for name in analysis.streams]
    shown = analysis.shown_warnings
    return Results(
        rate_hz=_whole(analysis.muscles[0].source_analysis.info.rate_hz),
        duration_s=analysis.time_s,
        lost_samples=sum(source.lost_samples for source in sources),
        simulated=any(info.simulated for info in analysis.streams.values()),
        subject=analysis.setup.subject,
        notes=notes_on(analysis, muscles),
        signal=judge_signal(analysis),
        sources=sources,
        muscles=muscles,
        warnings=analysis.warnings,
        shown_warnings=None if shown is None else _in_order(shown),
        asymmetry=[measure_asymmetry(*pair) for pair in left_and_right(analysis)],
        co_contraction=named_pairs(analysis),
        liu=liu_averages(analysis, {name: one.time_courses for name, one in totals.items()}),
        trials=[_trial(analysis, trial) for trial in analysis.timeline.trials],
        tasks=load_by_task(analysis),
        events=_in_order([event for event in analysis.events if event.kind not in ("warning", "trial")]),
    )


def _in_order(events: list[AnyEvent]) -> list[AnyEvent]:
    return sorted(events, key=lambda event: event.time_s)


def _whole(value: float) -> float:
    return int(value) if value == int(value) else value


def _source(analysis: Analysis, name: str) -> SourceResults:
    info, start_s, source_analysis = analysis.streams[name], analysis.starts_s[name], analysis.source_analyses.get(name)
    conditioner = source_analysis.pipeline.epoch_builder.conditioner if source_analysis else None
    gaps = [Gap(start_s + step / info.rate_hz, lost / info.rate_hz, lost) for step, lost in analysis.gaps[name]]
    return SourceResults(
        name,
        info.device,
        _whole(info.rate_hz),
        start_s,
        conditioner.band_hz if conditioner else None,
        conditioner.mains_hz if conditioner else None,
        sum(gap.lost_samples for gap in gaps),
        gaps,
    )


def _trial(analysis: Analysis, trial: Trial) -> TrialResults:
    muscles = [_muscle_in_trial(muscle, trial) for muscle in analysis.muscles]
    pairs = named_pairs(analysis, [(trial.start_s, trial.end_s)])
    return TrialResults(**vars(trial), muscles=muscles, co_contraction=pairs)


def _muscle_in_trial(muscle: AnalysedMuscle, trial: Trial) -> MuscleInTrial:
    span = measure_span(muscle, muscle.series.between(trial.start_s, trial.end_s))
    regions = {
        name: region.mean_rms if (region := measure_region(mask, span.rms_map)) else None
        for name, mask in muscle.layout.regions.items()
    }
    rms_map = span.rms_map if muscle.layout.is_grid else None
    return MuscleInTrial(name=muscle.name, **span.figures(), rms_map=rms_map, regions=regions)
