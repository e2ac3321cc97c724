"""The results that follow a muscle through time: trends, JASA, Liu's minutes and exposure."""

from typing import Any

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis, SourceAnalysis
from app.analysis.spans import measure_span
from app.events import Trial
from app.wording import without_side
from dsp.epoch import TENTHS
from dsp.measures.exposure import JONSSON, exposure, percent_of_reference
from dsp.measures.jasa import RMS_EPOCHS, JasaPoint, jasa_point, reference_for, significant_share_by_window, stars
from dsp.measures.liu import LiuMinutes, liu_minutes
from dsp.measures.trends import block_means, percent_per_hour

TREND_EPOCHS = 20
TRENDS = ("rms", "mnf_hz", "mdf_hz", "roa_mean_rms", "roa_mnf_hz")


class TimeCourses:
    """Worked out for all of a source's muscles at once, then handed out one muscle at a time."""

    def __init__(self, source_analysis: SourceAnalysis) -> None:
        self._pipeline = pipeline = source_analysis.pipeline
        series = pipeline.history.series
        self.reference = reference_for(series, np.array([one.reference_rms for one in pipeline.calibrations]))
        self.original = jasa_point(series, self.reference) if len(series) >= 3 * RMS_EPOCHS else None
        self.shares = significant_share_by_window(series, pipeline.settings.jasa_step_s)
        self.minutes = liu_minutes(series, self.reference)

    def jasa(self, muscle: AnalysedMuscle) -> dict[str, Any]:
        n, tracker = muscle.index, self._pipeline.jasa

        def points(found: list[JasaPoint], provisional: bool = False) -> list[dict[str, Any]]:
            return [_point(one, n) for one in found if one.provisional == provisional and np.isfinite(one.p[n])]

        shares = {minutes: share[n] for minutes, share in self.shares.items() if np.isfinite(share[n])}
        return {
            "reference": {"rms": self.reference[n], "kind": reference_kind(muscle)},
            "original": next(iter(points([self.original] if self.original else [])), None),
            "evolutionary": points(tracker.evolutionary),
            "sequential": points(tracker.sequential),
            "provisional": points(tracker.sequential, provisional=True),
            "significant_share_by_window_min": shares,
            "best_window_min": max(shares, key=lambda key: shares[key]) if any(shares.values()) else None,
        }


def reference_kind(muscle: AnalysedMuscle) -> str:
    return muscle.calibration.kind if np.isfinite(muscle.calibration.reference_rms) else "first active minute"


def _point(point: JasaPoint, n: int) -> dict[str, Any]:
    figures = ("rms_slope", "rms_error", "rms_p", "mdf_slope", "mdf_error", "mdf_p", "p")
    return {
        "start_s": point.start_s,
        "end_s": point.end_s,
        **{name: getattr(point, name)[n] for name in figures},
        "stars": stars(point.p[n]),
        "state": point.state(n),
    }


def liu_figures(minutes: LiuMinutes, n: int) -> dict[str, Any] | None:
    if len(minutes.end_s) == 0:
        return None
    return {
        "end_s": minutes.end_s,
        "iemg": minutes.iemg[:, n],
        "jumps_s": minutes.end_s[minutes.jumps[:, n]],
        "mpf_hz": minutes.mpf_hz[:, n],
        "summed_derivative_hz": minutes.summed_derivative_hz()[:, n],
    }


def liu_averages(analysis: Analysis, time_courses: dict[str, TimeCourses]) -> dict[str, Any] | None:
    """As in the paper: iEMG over left and right, and the mean power frequency over all muscles."""
    each = [(time_courses[muscle.source_analysis.name].minutes, muscle.index) for muscle in analysis.muscles]
    count = min(len(minutes.end_s) for minutes, _ in each)
    if count == 0:
        return None
    together = LiuMinutes(
        each[0][0].end_s[:count],
        np.column_stack([minutes.iemg[:count, n] for minutes, n in each]),
        np.column_stack([minutes.mpf_hz[:count, n] for minutes, n in each]),
    )
    groups: dict[str, list[int]] = {}
    for n, muscle in enumerate(analysis.muscles):
        groups.setdefault(without_side(muscle.name), []).append(n)
    pairs = {name: members for name, members in groups.items() if len(members) > 1}
    averaged = together.averaged([list(range(len(each))), *pairs.values()])
    return {
        "all_muscles": liu_figures(averaged, 0),
        "left_and_right": {name: liu_figures(averaged, n) for n, name in enumerate(pairs, 1)},
    }


def trend_figures(muscle: AnalysedMuscle, trials: list[Trial]) -> dict[str, Any] | None:
    """Over the trials where three or more repeat one condition; otherwise over 20 s means of the whole recording."""
    series = muscle.series
    by_trial = len(trials) >= 3 and all(trial.conditions == trials[0].conditions for trial in trials)
    if by_trial:
        times_s = np.array([trial.start_s for trial in trials])
        spans = [measure_span(muscle, series.between(trial.start_s, trial.end_s)).figures() for trial in trials]
        values = np.array([[span[name] for name in TRENDS] for span in spans], float)
    else:
        times_s = block_means(series.end_s, TREND_EPOCHS)
        values = np.column_stack([block_means(series[name][:, muscle.index], TREND_EPOCHS) for name in TRENDS])
    lines = percent_per_hour(times_s, values)
    if not np.isfinite(lines.slope[0]):
        return None
    slopes = {
        name: {"percent_per_h": lines.slope[n], "error": lines.slope_error[n], "p": lines.p[n], "n": lines.points[n]}
        if np.isfinite(lines.slope[n])
        else None
        for n, name in enumerate(TRENDS)
    }
    return {"basis": "trials" if by_trial else f"{TREND_EPOCHS} s means", **slopes}


def exposure_figures(muscle: AnalysedMuscle) -> dict[str, Any] | None:
    calibration, pipeline = muscle.calibration, muscle.pipeline
    tenths = muscle.series.tenths_rms[:, :, muscle.index].ravel()
    rest_below = pipeline.settings.rest_percent_mvc
    found = exposure(percent_of_reference(tenths, calibration), pipeline.epoch_builder.epoch_s / TENTHS, rest_below)
    if found is None:
        return None
    maximal = calibration.kind == "mvc"
    return {
        "reference_kind": calibration.kind,
        "reference_rms": calibration.reference_rms,
        "apdf": {
            name: {"percent": found.level(name), "jonsson": found.verdict(name) if maximal else None}
            for name in JONSSON
        },
        "percentiles": found.distribution,
        "rest_below_percent": rest_below,
        "gaps_per_min": found.gaps_per_min,
        "rest_percent": found.rest_percent,
    }
