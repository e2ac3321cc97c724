"""A study's columns that describe a whole session, and those of its stimulated contractions."""

from typing import Any

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from app.analysis.counted import CountedSeconds
from app.analysis.spans import measure_span
from app.analysis.time_courses import TREND_EPOCHS
from app.events import Trial
from app.study.measures import M_WAVE_INDICES, TRENDS
from dsp.measures.trends import block_means, mean_present

Figures = dict[str, Any]


def session_figures(muscle: AnalysedMuscle, figures: Figures, warnings: list[Figures], trials: list[Trial]) -> Figures:
    """`figures` is the muscle's part of the results, so a study says what `analyze` says."""
    warned_s = [one["time_s"] for one in warnings if one["muscle"] == muscle.name and one["rule"] != "manual"]
    whole = figures["jasa"]["original"] or {}
    return {
        **_slopes(figures["trends"] or {}),
        **_centroid_shifts(muscle, trials),
        "jasa_rms_percent_per_min": whole.get("rms_slope"),
        "jasa_mdf_hz_per_min": whole.get("mdf_slope"),
        "jasa_best_window_min": figures["jasa"]["best_window_min"],
        **_liu(figures["liu"]),
        "first_warning_min": min(warned_s) / 60 if warned_s else None,
    }


def _slopes(trends: Figures) -> Figures:
    slopes = {}
    for name in filter(trends.get, TRENDS):
        slopes[f"{name}_per_h"] = trends[name]["percent_per_h"] * trends[name]["intercept"] / 100
        slopes[f"{name}_percent_per_h"] = trends[name]["percent_per_h"]
    return slopes


def _centroid_shifts(muscle: AnalysedMuscle, trials: list[Trial]) -> Figures:
    """How far the centroid moves on average from one trial to the next; without trials, from one 20 s to the next."""
    series, spacing_mm = muscle.series, muscle.layout.spacing_mm
    if not muscle.layout.is_grid or not spacing_mm:
        return {}
    if len(trials) > 1:
        regions = (measure_span(muscle, series.between(trial.start_s, trial.end_s)).region for trial in trials)
        places = np.array([region.centroid for region in regions if region]).reshape(-1, 2)
    else:
        seconds = CountedSeconds(muscle)
        each_second = np.column_stack([seconds.at_work(name) for name in ("centroid_row", "centroid_column")])
        places = block_means(each_second, TREND_EPOCHS)
    down, across = spacing_mm * mean_present(np.abs(np.diff(places, axis=0)))
    return {"centroid_x_shift_mm": across, "centroid_y_shift_mm": down}


def _liu(minutes: Figures | None) -> Figures:
    if minutes is None:
        return {}
    times_min = (time_s / 60 for time_s in minutes["jumps_s"])
    return {
        **{f"mean_{name}": mean_present(np.array(minutes[name], float)) for name in ("iemg", "mpf_hz")},
        "iemg_jumps": len(minutes["jumps_s"]),
        **dict(zip(("first_jump_min", "second_jump_min", "third_jump_min"), times_min, strict=False)),
    }


def trains_of(figures: Figures, trial: Trial) -> list[Figures]:
    """The stimulated contractions whose middle lies in the trial."""
    trains = figures["m_waves"]["trains"] if figures["m_waves"] else []
    middles_s = (one["start_s"] + len(one["each_second"]["mdf_hz"]) / 2 for one in trains)
    return [_train(one) for one, at_s in zip(trains, middles_s, strict=True) if trial.start_s <= at_s < trial.end_s]


def _train(train: Figures) -> Figures:
    """As in the paper, only an accepted contraction has fatigue indices."""
    accepted, amplitudes = train["accepted"], np.array(train["each_second"]["peak_to_peak"], float)
    return {
        **{f"{of}_{name}": train[of][name] if accepted else None for of in ("mdf", "mnf") for name in M_WAVE_INDICES},
        "m_wave_peak_to_peak": mean_present(amplitudes),
        "m_wave_velocity_m_s": (train["conduction_velocity"] or {}).get("m_s"),
        "accepted": float(accepted),
        "agreement_slope": train["agreement"]["slope"],
        "agreement_r": train["agreement"]["r"],
    }
