"""Everything that is measured of one muscle over a whole recording."""

from dataclasses import dataclass, replace

import numpy as np

from app.analysis.analysis import AnalysedMuscle, SourceAnalysis
from app.analysis.chosen_effort import LOUDEST_REST_UV
from app.analysis.contractions import ContractionFigures, ContractionSummary, measure_contractions
from app.analysis.counted import CountedSeconds, LeftOut
from app.analysis.figures import Figures
from app.analysis.load import Load, measure_load, outdone_mvc
from app.analysis.notes import reasons_for, why_no_bursts
from app.analysis.spans import measure_seconds
from app.analysis.stimulated import MWaves, measure_m_waves
from app.analysis.summary import MuscleSummary, summarise_muscle
from app.analysis.time_courses import JasaResults, LiuFigures, TimeCourses, Trends, liu_figures, trend_figures
from app.setup.doubts import has_unlikely_spacing
from dsp.conditioning.electrodes import Condition
from dsp.fatigue.status import State
from dsp.measures.bursts import NONE_SEEN
from dsp.measures.regions import Region, measure_region
from dsp.measures.trends import mean_present
from dsp.measures.velocity import Velocity


@dataclass(frozen=True)
class Quality(Figures):
    """`faults` names the usual fault of each bad channel, and `state_s` gives the time in each state."""

    measured_s: float
    left_out: LeftOut
    knocked_s: float
    electrodes: int
    faults: dict[int, str]
    noise_floor: float
    state_s: dict[str, float]


@dataclass(frozen=True)
class RegionFigures(Figures, Region):
    pixels: int
    area_mm2: float


@dataclass(frozen=True)
class RegionOfActivity(RegionFigures):
    centroid_path_mm: float
    method: str


@dataclass(frozen=True)
class Bowing(Figures):
    down_rms: float
    up_rms: float
    down_map: np.ndarray
    up_map: np.ndarray


@dataclass(frozen=True)
class BurstFigures(Figures):
    """`note` says what a count of 0 cannot rule out."""

    count: int
    per_s: float
    mean_duration_s: float
    duration_quartiles_s: np.ndarray | None
    note: str | None = None


@dataclass(frozen=True)
class Force(Figures):
    """The muscle's force channel in its own unit, over the seconds that count."""

    source: str
    channel: int
    unit: str
    mean: float
    least: float
    most: float


@dataclass(frozen=True)
class MuscleResults(Figures):
    """`unavailable` gives the reason for each measure that is missing."""

    name: str
    side: str | None
    source: str
    channels: str
    unit: str
    summary: MuscleSummary
    rms: float
    percent_of_reference: float
    mnf_hz: float
    mdf_hz: float
    rms_map: np.ndarray | None
    mnf_map: np.ndarray | None
    bad_channels: list[int]
    quality: Quality
    roa: RegionOfActivity | None
    regions: dict[str, RegionFigures | None]
    bowing: Bowing | None
    bursts: BurstFigures | None
    contractions: list[ContractionFigures]
    contraction_summary: ContractionSummary | None
    conduction_velocity: Velocity | None
    trends: Trends | None
    jasa: JasaResults
    liu: LiuFigures | None
    exposure: Load | None
    force: Force | None
    m_waves: MWaves | None
    unavailable: dict[str, str]


class SourceTotals:
    """What is worked out for all of a source's muscles at once."""

    def __init__(self, source_analysis: SourceAnalysis) -> None:
        totals, reader = source_analysis.pipeline.totals, source_analysis.pipeline.epoch_builder.reader
        self.pixel_rms, self.pixel_mnf_hz = totals.pixel_rms(), totals.pixel_mnf_hz(reader)
        self.mnf_hz, self.mdf_hz = reader.mnf_and_mdf(totals.spectra(reader))
        self.conditions = totals.usual_conditions()
        self.m_waves = source_analysis.m_waves.trials() if source_analysis.m_waves else None
        self.trains = source_analysis.m_waves.trains() if source_analysis.m_waves else []
        self.time_courses = TimeCourses(source_analysis)


def measure_muscle(muscle: AnalysedMuscle, totals: SourceTotals) -> MuscleResults:
    analysis, pipeline, n, layout = muscle.analysis, muscle.pipeline, muscle.index, muscle.layout
    seconds = CountedSeconds(muscle)
    pixel_rms, pixel_mnf_hz, mnf_hz, mdf_hz, measured_s = _whole_recording(seconds, totals)
    rms_map, mnf_map = pipeline.wiring.as_map(n, pixel_rms), pipeline.wiring.as_map(n, pixel_mnf_hz)
    rms, quality = float(mean_present(rms_map.ravel())), _quality(seconds, totals, measured_s)
    contractions, contraction_summary = measure_contractions(muscle)
    found = MuscleResults(
        name=muscle.name,
        side=muscle.setup.body_side or None,
        source=muscle.source_analysis.name,
        channels=muscle.setup.channels,
        unit=muscle.unit,
        summary=summarise_muscle(muscle),
        rms=rms,
        percent_of_reference=np.nan if outdone_mvc(muscle) else float(muscle.calibration.percent(rms)),
        mnf_hz=mnf_hz,
        mdf_hz=mdf_hz,
        rms_map=rms_map if layout.is_grid else None,
        mnf_map=mnf_map if layout.is_grid else None,
        bad_channels=sorted(quality.faults),
        quality=quality,
        roa=_region_of_activity(seconds, pipeline.region_of(n, pixel_rms, pixel_mnf_hz)) if layout.is_grid else None,
        regions={
            name: _region(muscle, measure_region(mask, rms_map, mnf_map)) for name, mask in layout.regions.items()
        },
        bowing=_bowing(muscle),
        bursts=_bursts(seconds),
        contractions=contractions,
        contraction_summary=contraction_summary,
        conduction_velocity=_velocity(muscle),
        trends=trend_figures(muscle, analysis.timeline.trials),
        jasa=totals.time_courses.jasa(muscle),
        liu=liu_figures(totals.time_courses.minutes, n),
        exposure=measure_load(seconds),
        force=_force(seconds),
        m_waves=measure_m_waves(totals.m_waves[n], muscle.name, analysis.events, totals.trains[n])
        if totals.m_waves
        else None,
        unavailable={},
    )
    return replace(found, unavailable=reasons_for(muscle, found))


def _whole_recording(
    seconds: CountedSeconds, totals: SourceTotals
) -> tuple[np.ndarray, np.ndarray, float, float, float]:
    """Each pixel's RMS and MNF, the muscle's MNF and MDF, and the time behind them.

    The running totals pool every sample, as Welch's method does. Where they hold seconds that turned out not to count,
    the recording is measured as a span is. A signal that is flawed throughout keeps its totals, and is called poor.
    """
    muscle, n = seconds.muscle, seconds.muscle.index
    pixel_rms, pixel_mnf_hz, mnf_hz, mdf_hz = totals.pixel_rms, totals.pixel_mnf_hz, totals.mnf_hz[n], totals.mdf_hz[n]
    measured_s = float(muscle.pipeline.totals.measured_s[n])
    # The totals also hold the last part of a second.
    judged_again = not -0.5 < (measured_s - seconds.measured_s) / seconds.epoch_s < 1
    if seconds.counted.any() and (muscle.analysis.from_stored_epochs or judged_again):
        span, pixel_rms = measure_seconds(seconds), pixel_rms.copy()
        pixel_rms[muscle.pipeline.wiring.pixel_index(n)] = span.rms_map
        mnf_hz, mdf_hz, measured_s = span.mnf_hz, span.mdf_hz, span.measured_s
    if seconds.only_rested and _is_quiet(muscle, pixel_rms) and not seconds.series.keep_rests:
        pixel_mnf_hz, mnf_hz, mdf_hz = np.full(len(pixel_rms), np.nan), np.nan, np.nan
    return pixel_rms, pixel_mnf_hz, float(mnf_hz), float(mdf_hz), measured_s


def _is_quiet(muscle: AnalysedMuscle, pixel_rms: np.ndarray) -> bool:
    """Whether the level, too, speaks of rest. A loud noise may be a bench test, and keeps its frequencies."""
    rms = mean_present(muscle.pipeline.wiring.as_map(muscle.index, pixel_rms).ravel())
    return bool(rms <= muscle.calibration.noise_floor or (muscle.unit == "uV" and rms <= LOUDEST_REST_UV))


def _quality(seconds: CountedSeconds, totals: SourceTotals, measured_s: float) -> Quality:
    muscle, columns = seconds.muscle, seconds.muscle.layout.columns
    conditions = muscle.pipeline.wiring.as_electrodes(muscle.index, totals.conditions)
    faults = {
        column + 1: Condition(condition).name.lower()
        for column, condition in zip(columns.ravel().tolist(), conditions.ravel().tolist(), strict=True)
        if column >= 0 and condition != Condition.GOOD
    }
    states = seconds.series["state"][:, 0]
    return Quality(
        measured_s,
        seconds.left_out(),
        float(muscle.pipeline.totals.knocked_s[muscle.index]),
        int((columns >= 0).sum()),
        faults,
        muscle.calibration.noise_floor,
        {state.name.lower(): float((states == state.value).sum() * seconds.epoch_s) for state in State},
    )


def _velocity(muscle: AnalysedMuscle) -> Velocity | None:
    estimator = muscle.pipeline.velocities.get(muscle.index)
    velocity = estimator.pooled() if estimator else None
    if velocity and velocity.reason and has_unlikely_spacing(muscle.setup):
        # The spacing sets which delays are searched, so the signals are not to blame.
        return replace(velocity, reason=f"none fits an electrode spacing of {muscle.setup.spacing_mm:g} mm; correct it")
    return velocity


def _region(muscle: AnalysedMuscle, region: Region | None) -> RegionFigures | None:
    if region is None:
        return None
    pixels = int(region.mask.sum())
    return RegionFigures(**vars(region), pixels=pixels, area_mm2=pixels * (muscle.layout.spacing_mm or np.nan) ** 2)


def _region_of_activity(seconds: CountedSeconds, region: Region | None) -> RegionOfActivity | None:
    muscle, figures = seconds.muscle, _region(seconds.muscle, region)
    if figures is None:
        return None
    method = muscle.pipeline.settings.region_method
    return RegionOfActivity(**vars(figures), centroid_path_mm=seconds.centroid_path_mm(), method=method)


def _bowing(muscle: AnalysedMuscle) -> Bowing | None:
    both = muscle.pipeline.bows.rms()
    if both is None:
        return None
    down, up = (muscle.pipeline.wiring.as_map(muscle.index, pixel_rms) for pixel_rms in both)
    return Bowing(float(mean_present(down.ravel())), float(mean_present(up.ravel())), down, up)


def _bursts(seconds: CountedSeconds) -> BurstFigures | None:
    counter = seconds.muscle.pipeline.bursts
    if counter is None or why_no_bursts(seconds):
        return None
    bursts = counter.result(seconds.muscle.index)
    note = NONE_SEEN if bursts.count == 0 and not seconds.only_rested else None
    durations_s = np.diff(bursts.spans_s, axis=1)
    quartiles_s = np.percentile(durations_s, [25, 50, 75]) if len(durations_s) else None
    return BurstFigures(round(bursts.count), bursts.per_s, bursts.mean_duration_s, quartiles_s, note)


def _force(seconds: CountedSeconds) -> Force | None:
    muscle, values = seconds.muscle.setup, seconds.force()
    if not muscle.force_channel or not np.isfinite(values).any():
        return None
    source = muscle.force_source or muscle.source
    unit = seconds.muscle.analysis.streams[source].channels[muscle.force_channel - 1].unit or "unknown"
    return Force(source, muscle.force_channel, unit, *(float(of(values)) for of in (np.nanmean, np.nanmin, np.nanmax)))
