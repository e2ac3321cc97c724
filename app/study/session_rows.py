"""One session's part of a study table, as plain JSON values that can be cached."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.likeness import pick_up
from app.analysis.offline import AnalysisOptions, Progress, analyse
from app.analysis.pairs import why_unlike
from app.analysis.results import results_of
from app.analysis.session_measures import session_measures
from app.analysis.spans import measure_span
from app.events import Trial, plain, trials_in
from app.session.reader import read_session
from app.study import session_views
from app.study.comparisons import VIEWS
from app.study.measures import WHOLE_RECORDING_ONLY
from app.study.session_figures import session_figures, trains_of
from app.study.session_views import Row, compartment_region, row_of
from drivers.files import open_recording
from dsp.measures.regions import asymmetry_percent, measure_region
from dsp.measures.trends import mean_present


def session_rows(path: Path, choices: AnalysisOptions, progress: Progress) -> dict[str, Any]:
    """A row for each muscle in each trial, and the rows of the finer views. A session without trials is one trial."""
    with open_recording(path, choices.file_options()) as recording:
        session = read_session(recording)
        analysis = analyse(recording, choices, progress)
    results = results_of(analysis)
    trials = trials_in(analysis.events) or [Trial("", 0, analysis.time_s, {})]
    by_muscle: dict[str, list[Row]] = {}
    views: dict[str, list[Row]] = {name: [] for name in VIEWS}
    for muscle, figures in zip(analysis.muscles, results["muscles"], strict=True):
        by_muscle[muscle.name] = rows = []
        whole = session_measures(muscle)
        for trial, when in _numbered(trials):
            measures, rms_map = _measures(muscle, trial, whole, figures["bursts"] is not None)
            trains = trains_of(figures, trial)
            rows.append(row_of(muscle, measures | _mean_of_trains(trains), trial.conditions, **when, map=rms_map))
            views["trains"] += [row_of(muscle, train, trial.conditions, **when) for train in trains]
            views["compartments"] += session_views.compartments(muscle, rms_map, trial.conditions, when)
            views["bows"] += session_views.bows(muscle, trial, when)
            views["eva"] += session_views.variation(muscle, trial, when)
            views["contractions"] += session_views.contractions(muscle, trial, when)
        of_session = session_figures(muscle, figures, results["warnings"], trials)
        for row in rows:
            row["measures"] |= of_session | {name: whole[name] for name in WHOLE_RECORDING_ONLY}
        views["tasks"] += session_views.tasks(muscle)
        views["minutes"] += session_views.minutes(muscle, figures["liu"])
        views["jasa"] += session_views.jasa_points(muscle, figures["jasa"])
    named = {muscle.name: muscle for muscle in analysis.muscles}
    for pair in results["asymmetry"]:
        if why_unlike(named[pair["left"]], named[pair["right"]]):
            continue
        _add_asymmetry(
            by_muscle[pair["left"]], by_muscle[pair["right"]], "roa_mean_rms" if pair["of"] == "roa" else "rms"
        )
    found = {
        "subject": results["subject"],
        "created": session.created if session else "",
        "simulated": results["simulated"],
        "processing": sorted(set(_processing(analysis))),
        "pick_ups": {muscle.name: pick_up(muscle) for muscle in analysis.muscles},
        "poor": [one["name"] for one in results["signal"]["muscles"] if one["grade"] == "poor"],
        "rows": [row for of_trial in zip(*by_muscle.values(), strict=True) for row in of_trial],
        "views": views,
    }
    return dict(plain(found))


def _numbered(trials: list[Trial]) -> Iterator[tuple[Trial, dict[str, float]]]:
    repeats = Counter[tuple]()
    for number, trial in enumerate(trials, 1):
        repeats[kind := tuple(sorted(trial.conditions.items()))] += 1
        yield trial, {"trial": number, "repeat": repeats[kind], "time_min": round(trial.start_s / 60, 3)}


def _measures(muscle: AnalysedMuscle, trial: Trial, whole: Row, has_bursts: bool) -> tuple[Row, np.ndarray | None]:
    span = measure_span(muscle, muscle.series.between(trial.start_s, trial.end_s))
    own = session_measures(muscle, [(trial.start_s, trial.end_s)]) if trial.label else whole
    measures, measured_s = session_views.span_figures(span) | own, span.measured_s
    for name, mask in muscle.layout.regions.items():
        regions = measure_region(mask, span.rms_map), compartment_region(muscle, span.rms_map, mask)
        measures[f"rms_{name}"], measures[f"roa_mean_rms_{name}"] = (one and one.mean_rms for one in regions)
    bursts = muscle.pipeline.bursts.result(muscle.index) if muscle.pipeline.bursts else None
    if bursts and measured_s and has_bursts:
        starts_s = bursts.spans_s[:, 0]
        in_trial = ((starts_s >= trial.start_s) & (starts_s < trial.end_s)).sum() / measured_s
        measures["bursts_per_s"] = in_trial if trial.label else bursts.per_s
    return measures, span.rms_map if muscle.layout.is_grid and measured_s else None


def _mean_of_trains(trains: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: mean_present(np.array([train[name] for train in trains], float)) for name in (trains or [{}])[0]}


def _add_asymmetry(left: list[Row], right: list[Row], level: str) -> None:
    """It belongs to the pair, so it stands in both sides' rows."""
    for pair in zip(left, right, strict=True):
        percent = asymmetry_percent(*(row["measures"][level] for row in pair))
        for row in pair:
            row["measures"]["asymmetry_percent"] = percent


def _processing(analysis: Analysis) -> Iterator[str]:
    settings = analysis.setup.processing
    for source_analysis in analysis.source_analyses.values():
        pipeline = source_analysis.pipeline
        low_hz, high_hz = settings.band_hz(source_analysis.info.rate_hz)
        mains = "not removed" if settings.mains == "off" else f"removed by {settings.mains_method}"
        words = (
            f"sampled at {source_analysis.info.rate_hz:g} Hz and filtered at {low_hz:g}–{high_hz:g} Hz "
            f"({'zero-lag' if settings.zero_lag else 'causal'} second-order Butterworth), with mains {mains}"
        )
        if settings.suppress_heartbeat:
            words += ", and the heartbeat subtracted"
        if analysis.setup.stimulation_hz:
            words += "; M-waves were averaged each second, without that filter"
        if settings.keep_rests:
            words += "; rests were kept in the trends"
        if any(layout.is_grid for layout in pipeline.wiring.muscles):
            words += f"; regions of activity were found by {settings.region_method}"
        yield words
