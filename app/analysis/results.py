"""An analysis as the JSON object that `analyze` and `record` print. docs/results.md describes every key."""

from itertools import combinations
from typing import Any

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.notes import notes_on, reasons_for
from app.analysis.spans import measure_span
from app.analysis.stimulated import m_wave_figures
from app.analysis.time_courses import (
    TimeCourses,
    exposure_figures,
    liu_averages,
    liu_figures,
    trend_figures,
)
from app.events import Trial, plain, trials_in
from app.wording import without_side
from dsp.conditioning.electrodes import Condition
from dsp.fatigue.status import State
from dsp.measures.bursts import LEAST_SIGNAL_S
from dsp.measures.regions import Region, asymmetry_percent, centroid_path_mm, measure_region
from dsp.measures.trends import mean_present


def results_of(analysis: Analysis) -> dict[str, Any]:
    """Strict JSON values only: what could not be measured is None, with its reason under `unavailable`."""
    trials = trials_in(analysis.events)
    time_courses = {name: TimeCourses(source_analysis) for name, source_analysis in analysis.source_analyses.items()}
    totals = {name: _SourceTotals(analysis, name) for name in analysis.source_analyses}
    muscles = [
        _muscle(one, totals[one.source_analysis.name], time_courses[one.source_analysis.name], trials)
        for one in analysis.muscles
    ]
    sources = [_source(analysis, name) for name in analysis.streams]
    events = sorted(analysis.events, key=lambda event: event.time_s)
    results = {
        "rate_hz": _whole(analysis.muscles[0].source_analysis.info.rate_hz),
        "duration_s": analysis.time_s,
        "lost_samples": sum(source["lost_samples"] for source in sources),
        "simulated": any(info.simulated for info in analysis.streams.values()),
        "subject": analysis.setup.subject.model_dump(),
        "notes": notes_on(analysis, muscles),
        "sources": sources,
        "muscles": muscles,
        "warnings": [{"time_s": event.time_s, **event.details} for event in events if event.kind == "warning"],
        "asymmetry": _asymmetries(analysis, muscles),
        "liu": liu_averages(analysis, time_courses),
        "trials": [_trial(analysis, trial) for trial in trials],
        "events": [
            {"time_s": event.time_s, "kind": event.kind, **event.details}
            for event in events
            if event.kind not in ("warning", "trial")
        ],
    }
    return dict(plain(results))


class _SourceTotals:
    def __init__(self, analysis: Analysis, name: str) -> None:
        source_analysis = analysis.source_analyses[name]
        totals, reader = source_analysis.pipeline.totals, source_analysis.pipeline.epoch_builder.reader
        self.pixel_rms, self.pixel_mnf_hz = totals.pixel_rms(), totals.pixel_mnf_hz(reader)
        self.mnf_hz, self.mdf_hz = reader.mnf_and_mdf(totals.spectra(reader))
        self.events = analysis.events
        self.conditions = totals.usual_conditions()
        self.m_waves = source_analysis.m_waves.trials() if source_analysis.m_waves else None


def _whole(value: float) -> float:
    return int(value) if value == int(value) else value


def _source(analysis: Analysis, name: str) -> dict[str, Any]:
    info, start_s, source_analysis = analysis.streams[name], analysis.starts_s[name], analysis.source_analyses.get(name)
    conditioner = source_analysis.pipeline.epoch_builder.conditioner if source_analysis else None
    return {
        "name": name,
        "device": info.device,
        "rate_hz": _whole(info.rate_hz),
        "start_s": start_s,
        "band_hz": conditioner and conditioner.band_hz,
        "mains_hz": conditioner and conditioner.mains_hz,
        "lost_samples": sum(lost for _, lost in analysis.gaps[name]),
        "gaps": [
            {"time_s": start_s + step / info.rate_hz, "duration_s": lost / info.rate_hz, "lost_samples": lost}
            for step, lost in analysis.gaps[name]
        ],
    }


def _muscle(
    muscle: AnalysedMuscle, totals: _SourceTotals, time_courses: TimeCourses, trials: list[Trial]
) -> dict[str, Any]:
    pipeline, n, layout = muscle.pipeline, muscle.index, muscle.layout
    wiring = pipeline.wiring
    rms_map, mnf_map = wiring.as_map(n, totals.pixel_rms), wiring.as_map(n, totals.pixel_mnf_hz)
    faults = {
        int(column) + 1: Condition(condition).name.lower()
        for column, condition in zip(layout.columns.flat, wiring.as_electrodes(n, totals.conditions).flat, strict=True)
        if column >= 0 and condition != Condition.GOOD
    }
    roa = _region(muscle, pipeline.region_of(n, totals.pixel_rms, totals.pixel_mnf_hz)) if layout.is_grid else None
    if roa:
        centroids = np.column_stack([muscle.series[name][:, n] for name in ("centroid_row", "centroid_column")])
        roa["centroid_path_mm"] = centroid_path_mm(centroids, layout.spacing_mm or np.nan)
        roa["method"] = pipeline.settings.region_method
    states = muscle.series["state"][:, n]
    figures = {
        "name": muscle.name,
        "side": muscle.setup.side or None,
        "source": muscle.source_analysis.name,
        "channels": muscle.setup.channels,
        "unit": muscle.unit,
        "rms": mean_present(rms_map.ravel()),
        "mnf_hz": totals.mnf_hz[n],
        "mdf_hz": totals.mdf_hz[n],
        "rms_map": rms_map if layout.is_grid else None,
        "mnf_map": mnf_map if layout.is_grid else None,
        "bad_channels": sorted(faults),
        "quality": {
            "measured_s": pipeline.totals.measured_s[n],
            "electrodes": int((layout.columns >= 0).sum()),
            "faults": faults,
            "noise_floor": muscle.calibration.noise_floor,
            "state_s": {
                state.name.lower(): (states == state).sum() * pipeline.epoch_builder.epoch_s for state in State
            },
        },
        "roa": roa,
        "regions": {
            name: _region(muscle, measure_region(mask, rms_map, mnf_map)) for name, mask in layout.regions.items()
        },
        "bowing": _bowing(muscle),
        "bursts": _bursts(muscle),
        "conduction_velocity": _velocity(muscle),
        "trends": trend_figures(muscle, trials),
        "jasa": time_courses.jasa(muscle),
        "liu": liu_figures(time_courses.minutes, n),
        "exposure": exposure_figures(muscle),
        "m_waves": m_wave_figures(totals.m_waves[n], muscle.name, totals.events) if totals.m_waves else None,
    }
    figures = plain(figures)
    return figures | {"unavailable": reasons_for(muscle, figures)}


def _region(muscle: AnalysedMuscle, region: Region | None) -> dict[str, Any] | None:
    if region is None:
        return None
    spacing_mm = muscle.layout.spacing_mm or np.nan
    return {**vars(region), "pixels": region.mask.sum(), "area_mm2": region.mask.sum() * spacing_mm**2}


def _bowing(muscle: AnalysedMuscle) -> dict[str, Any] | None:
    both = muscle.pipeline.bows.rms()
    if both is None:
        return None
    down, up = (muscle.pipeline.wiring.as_map(muscle.index, pixel_rms) for pixel_rms in both)
    return {"down_rms": mean_present(down.ravel()), "up_rms": mean_present(up.ravel()), "down_map": down, "up_map": up}


def _bursts(muscle: AnalysedMuscle) -> dict[str, Any] | None:
    counter = muscle.pipeline.bursts
    if counter is None or muscle.pipeline.totals.measured_s[muscle.index] < LEAST_SIGNAL_S:
        return None
    if not np.isfinite((bursts := counter.result(muscle.index)).per_s):
        return None
    durations_s = np.diff(bursts.spans_s, axis=1)
    return {
        "count": round(bursts.count),
        "per_s": bursts.per_s,
        "mean_duration_s": bursts.mean_duration_s,
        "duration_quartiles_s": np.percentile(durations_s, [25, 50, 75]) if len(durations_s) else None,
    }


def _velocity(muscle: AnalysedMuscle) -> dict[str, Any] | None:
    estimator = muscle.pipeline.velocities.get(muscle.index)
    return vars(estimator.pooled()) if estimator else None


def _asymmetries(analysis: Analysis, muscles: list[dict[str, Any]]) -> list[dict[str, Any]]:
    sided = [(one, figures) for one, figures in zip(analysis.muscles, muscles, strict=True) if one.setup.side]
    found = []
    for pair in combinations(sided, 2):
        (left, left_figures), (right, right_figures) = sorted(pair, key=lambda member: member[0].setup.side)
        if left.setup.side != right.setup.side and without_side(left.name) == without_side(right.name):
            by_region = bool(left_figures["roa"] and right_figures["roa"])
            levels = [one["roa"]["mean_rms"] if by_region else one["rms"] for one in (left_figures, right_figures)]
            percent = None if None in levels else asymmetry_percent(*levels)
            found.append(
                {"left": left.name, "right": right.name, "of": "roa" if by_region else "rms", "percent": percent}
            )
    return found


def _trial(analysis: Analysis, trial: Trial) -> dict[str, Any]:
    muscles = []
    for muscle in analysis.muscles:
        span = measure_span(muscle, muscle.series.between(trial.start_s, trial.end_s))
        regions = {
            name: region.mean_rms if (region := measure_region(mask, span.rms_map)) else None
            for name, mask in muscle.layout.regions.items()
        }
        rms_map = span.rms_map if muscle.layout.is_grid else None
        muscles.append({"name": muscle.name, **span.figures(), "rms_map": rms_map, "regions": regions})
    return {**vars(trial), "muscles": muscles}
