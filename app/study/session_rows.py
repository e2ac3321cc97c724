"""One session's part of a study table, as plain JSON values that can be cached."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.offline import AnalysisOptions, Progress, analyse
from app.analysis.spans import measure_span
from app.analysis.stimulated import m_wave_figures
from app.events import Trial, plain, trials_in
from app.session.reader import read_session
from app.wording import without_side
from drivers.files import open_recording
from dsp.measures.regions import measure_region
from dsp.stimulation.m_waves import MWaveTrial

_M_WAVE_INDICES = ("initial_hz", "nis_percent_per_s", "area_ratio_percent")


def session_rows(path: Path, choices: AnalysisOptions, progress: Progress) -> dict[str, Any]:
    """A row for each muscle in each trial; a session without trials is one long trial."""
    with open_recording(path, choices.file_options()) as recording:
        session = read_session(recording)
        analysis = analyse(recording, choices, progress)
    trials = trials_in(analysis.events) or [Trial("", 0, analysis.time_s, {})]
    evoked = {
        name: source_analysis.m_waves.trials()
        for name, source_analysis in analysis.source_analyses.items()
        if source_analysis.m_waves
    }
    rows, repeats = [], Counter[tuple]()
    for number, trial in enumerate(trials, 1):
        repeats[kind := tuple(sorted(trial.conditions.items()))] += 1
        when = {"trial": number, "repeat": repeats[kind], "time_min": round(trial.start_s / 60, 3)}
        for muscle in analysis.muscles:
            train = evoked[muscle.source_analysis.name][muscle.index] if muscle.source_analysis.name in evoked else None
            measures, rms_map = _measures(muscle, trial)
            measures |= _m_waves(analysis, muscle, trial, train)
            rows.append({
                "muscle": without_side(muscle.name), "side": muscle.setup.side or _side_in(muscle.name), **when,
                "unit": muscle.unit, "conditions": trial.conditions, "measures": measures, "map": rms_map,
            })  # fmt: skip
    found = {
        "subject": analysis.setup.subject.model_dump(),
        "created": session.created if session else "",
        "simulated": any(info.simulated for info in analysis.streams.values()),
        "processing": sorted(set(_processing(analysis))),
        "rows": rows,
    }
    return dict(plain(found))


def _side_in(name: str) -> str:
    return next((word for word in name.casefold().split() if word in ("left", "right")), "")


def _measures(muscle: AnalysedMuscle, trial: Trial) -> tuple[dict[str, Any], np.ndarray | None]:
    span = measure_span(muscle, muscle.series.between(trial.start_s, trial.end_s))
    measures = span.figures()
    measured_s = measures.pop("measured_s")
    # People count rows and columns from 1.
    measures["centroid_row"] += 1
    measures["centroid_column"] += 1
    for name, mask in muscle.layout.regions.items():
        measures[f"rms_{name}"] = region.mean_rms if (region := measure_region(mask, span.rms_map)) else None
    bursts = muscle.pipeline.bursts.result(muscle.index) if muscle.pipeline.bursts else None
    if bursts and measured_s and np.isfinite(bursts.per_s):
        starts_s = bursts.spans_s[:, 0]
        in_trial = ((starts_s >= trial.start_s) & (starts_s < trial.end_s)).sum() / measured_s
        measures["bursts_per_s"] = in_trial if trial.label else bursts.per_s
    return measures, span.rms_map if muscle.layout.is_grid and measured_s else None


def _m_waves(analysis: Analysis, muscle: AnalysedMuscle, trial: Trial, train: MWaveTrial | None) -> dict[str, Any]:
    """As in the paper, only an accepted contraction counts. It belongs to the trial that holds its middle."""
    if train is None or not trial.start_s <= train.start_s + len(train.waves) / 2 <= trial.end_s:
        return {}
    figures = m_wave_figures(train, muscle.name, analysis.events)
    names = ("mdf", "mnf") if figures["accepted"] else ()
    return {f"{name}_{index}": figures[name][index] for name in names for index in _M_WAVE_INDICES}


def _processing(analysis: Analysis) -> Iterator[str]:
    settings = analysis.setup.processing
    for source_analysis in analysis.source_analyses.values():
        low_hz, high_hz = source_analysis.pipeline.epoch_builder.conditioner.band_hz
        mains = "not removed" if settings.mains == "off" else f"removed by {settings.mains_method}"
        words = (
            f"sampled at {source_analysis.info.rate_hz:g} Hz and filtered at {low_hz:g}–{high_hz:g} Hz "
            f"({'zero-lag' if settings.zero_lag else 'causal'} second-order Butterworth), with mains {mains}"
        )
        words += ", and the heartbeat subtracted" * settings.suppress_heartbeat
        grids = any(layout.is_grid for layout in source_analysis.pipeline.wiring.muscles)
        yield words + f"; regions of activity were found by {settings.region_method}" * grids
