"""The results that follow a muscle through time: trends, JASA, Liu's minutes and exposure."""

from dataclasses import dataclass

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis, SourceAnalysis
from app.analysis.counted import CountedSeconds
from app.analysis.figures import Figures
from app.analysis.load import Load, measure_load
from app.analysis.spans import measure_seconds
from app.analysis.timeline import inside
from app.events import Trial
from app.wording import without_side
from dsp.history import Series
from dsp.measures.jasa import RMS_EPOCHS, Jasa, JasaPoint, jasa_point, reference_for, significant_share_by_window, stars
from dsp.measures.liu import LiuMinutes, liu_minutes
from dsp.measures.trends import block_means, percent_per_hour
from dsp.pipeline import Pipeline

TREND_EPOCHS = 20
TRENDS = ("rms", "mnf_hz", "mdf_hz", "roa_mean_rms", "roa_mnf_hz")


@dataclass(frozen=True)
class Trend(Figures):
    """A straight line's slope in % of its `intercept`, which is its value at the first point."""

    percent_per_h: float
    error: float
    p: float
    n: int
    intercept: float


@dataclass(frozen=True)
class Trends(Figures):
    basis: str
    rms: Trend | None
    mnf_hz: Trend | None
    mdf_hz: Trend | None
    roa_mean_rms: Trend | None
    roa_mnf_hz: Trend | None


@dataclass(frozen=True)
class JasaFigures(Figures):
    """One muscle's part of a JasaPoint."""

    start_s: float
    end_s: float
    rms_slope: float
    rms_error: float
    rms_p: float
    mdf_slope: float
    mdf_error: float
    mdf_p: float
    p: float
    stars: str
    state: str


@dataclass(frozen=True)
class JasaReference(Figures):
    rms: float
    kind: str


@dataclass(frozen=True)
class JasaResults(Figures):
    reference: JasaReference
    original: JasaFigures | None
    evolutionary: list[JasaFigures]
    sequential: list[JasaFigures]
    provisional: list[JasaFigures]
    significant_share_by_window_min: dict[int, float]
    best_window_min: int | None


@dataclass(frozen=True)
class LiuFigures(Figures):
    """A value for each minute, and the times at which iEMG jumped."""

    end_s: np.ndarray
    iemg: np.ndarray
    jumps_s: np.ndarray
    mpf_hz: np.ndarray
    summed_derivative_hz: np.ndarray


@dataclass(frozen=True)
class LiuAverages(Figures):
    all_muscles: LiuFigures | None
    left_and_right: dict[str, LiuFigures | None]


def without_abandoned_takes(pipeline: Pipeline) -> tuple[Series, Jasa]:
    """The pipeline's own epochs and JASA points are those that the rules saw, before a take was abandoned."""
    series = pipeline.history.series
    abandoned = inside(pipeline.abandoned_s, series.end_s - pipeline.epoch_builder.epoch_s / 2)
    if not abandoned.any():
        return series, pipeline.jasa
    series, jasa = series.without(abandoned), Jasa(pipeline.settings)
    jasa.update(series, np.array([one.reference_rms for one in pipeline.calibrations]))
    return series, jasa


class TimeCourses:
    """Worked out for all of a source's muscles at once, then handed out one muscle at a time."""

    def __init__(self, source_analysis: SourceAnalysis) -> None:
        pipeline = source_analysis.pipeline
        series, self._jasa = without_abandoned_takes(pipeline)
        self.reference = reference_for(series, np.array([one.reference_rms for one in pipeline.calibrations]))
        self.original = jasa_point(series, self.reference) if len(series) >= 3 * RMS_EPOCHS else None
        self.shares = significant_share_by_window(series, pipeline.settings.jasa_step_s)
        self.minutes = liu_minutes(series, self.reference)

    def jasa(self, muscle: AnalysedMuscle) -> JasaResults:
        n, tracker = muscle.index, self._jasa

        def points(found: list[JasaPoint], provisional: bool = False) -> list[JasaFigures]:
            return [_point(one, n) for one in found if one.provisional == provisional and np.isfinite(one.p[n])]

        shares = {minutes: share[n] for minutes, share in self.shares.items() if np.isfinite(share[n])}
        return JasaResults(
            JasaReference(self.reference[n], reference_kind(muscle)),
            next(iter(points([self.original] if self.original else [])), None),
            points(tracker.evolutionary),
            points(tracker.sequential),
            points(tracker.sequential, provisional=True),
            shares,
            max(shares, key=lambda key: shares[key]) if any(shares.values()) else None,
        )


def reference_kind(muscle: AnalysedMuscle) -> str:
    return muscle.calibration.kind if np.isfinite(muscle.calibration.reference_rms) else "first active minute"


def _point(point: JasaPoint, n: int) -> JasaFigures:
    names = ("rms_slope", "rms_error", "rms_p", "mdf_slope", "mdf_error", "mdf_p", "p")
    figures = {name: float(getattr(point, name)[n]) for name in names}
    return JasaFigures(point.start_s, point.end_s, **figures, stars=stars(point.p[n]), state=point.state(n))


def liu_figures(minutes: LiuMinutes, n: int) -> LiuFigures | None:
    if len(minutes.end_s) == 0:
        return None
    jumps_s, summed_hz = minutes.end_s[minutes.jumps[:, n]], minutes.summed_derivative_hz()[:, n]
    return LiuFigures(minutes.end_s, minutes.iemg[:, n], jumps_s, minutes.mpf_hz[:, n], summed_hz)


def liu_averages(analysis: Analysis, time_courses: dict[str, TimeCourses]) -> LiuAverages | None:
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
    return LiuAverages(liu_figures(averaged, 0), {name: liu_figures(averaged, n) for n, name in enumerate(pairs, 1)})


def trend_figures(
    muscle: AnalysedMuscle, trials: list[Trial], series: Series | None = None, with_region: bool = True
) -> Trends | None:
    """Over the trials where three or more repeat one condition; otherwise over 20 s means of the seconds of work.

    `series` is the part of the muscle's epochs to look at, if that is not all of them.
    """
    series = muscle.series if series is None else series
    by_trial = len(trials) >= 3 and all(trial.conditions == trials[0].conditions for trial in trials)
    if by_trial:
        times_s = np.array([trial.start_s for trial in trials])
        parts = [CountedSeconds(muscle, series.between(trial.start_s, trial.end_s)) for trial in trials]
        spans = [measure_seconds(part, with_region=with_region).figures() for part in parts]
        values = np.array([[span[name] for name in TRENDS] for span in spans], float)
    else:
        seconds = CountedSeconds(muscle, series)
        times_s = block_means(series.end_s, TREND_EPOCHS)
        values = np.column_stack([block_means(seconds.at_work(name), TREND_EPOCHS) for name in TRENDS])
    lines = percent_per_hour(times_s, values)
    if not np.isfinite(lines.slope[0]):
        return None
    slopes = [
        Trend(lines.slope[n], lines.slope_error[n], lines.p[n], int(lines.points[n]), lines.intercept[n])
        if np.isfinite(lines.slope[n])
        else None
        for n in range(len(TRENDS))
    ]
    return Trends("trials" if by_trial else f"{TREND_EPOCHS} s means", *slopes)


def exposure_figures(muscle: AnalysedMuscle) -> Load | None:
    """The load over the whole recording."""
    return measure_load(CountedSeconds(muscle))
