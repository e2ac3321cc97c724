"""The measures of two muscles together: asymmetry and co-contraction."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.counted import CountedSeconds
from app.analysis.figures import Figures
from app.analysis.likeness import unlike_pick_ups
from app.analysis.load import light_work_from_percent, mostly_flawed, outdone_mvc, why_no_load
from app.analysis.spans import measure_seconds
from app.analysis.timeline import Spans
from app.setup.sides import shared_name
from dsp.epoch import TENTHS
from dsp.judgement import Judgement
from dsp.measures.co_contraction import co_contraction
from dsp.measures.regions import asymmetry_percent


@dataclass(frozen=True)
class Asymmetry(Figures):
    """Right less left, in % of their mean. It is `of` the region's RMS where both sides have a region."""

    left: str
    right: str
    of: str
    percent: float
    reason: str | None


@dataclass(frozen=True)
class CoContraction(Figures):
    """Over the `measured_s` in which both muscles count. `reason` says why the indices are withheld."""

    first: str
    second: str
    falconer_winter_percent: float = np.nan
    rudolph_index: float = np.nan
    measured_s: float = 0.0
    reason: str | None = None


def left_and_right(analysis: Analysis) -> list[tuple[AnalysedMuscle, AnalysedMuscle]]:
    sided = [muscle for muscle in analysis.muscles if muscle.setup.body_side]
    return [
        (left, right)
        for left, right in permutations(sided, 2)
        if (left.setup.body_side, right.setup.body_side) == ("left", "right")
        and shared_name(left.name) == shared_name(right.name)
    ]


def why_unlike(left: AnalysedMuscle, right: AnalysedMuscle) -> str | None:
    """Why the amplitudes of two sides cannot be compared at any time."""
    if left.unit != right.unit:
        return "the two sides are in different units"
    unlike = unlike_pick_ups(left, right)
    return f"the two sides were measured differently ({unlike})" if unlike else None


def measure_asymmetry(left: AnalysedMuscle, right: AnalysedMuscle, spans: Spans | None = None) -> Asymmetry:
    """Over the seconds that count on both sides, so that a flaw on one side does not tilt it."""
    sides = [CountedSeconds(muscle, spans=spans) for muscle in (left, right)]
    shared = [
        _at(other.series.end_s, other.counted, side.series.end_s, side.epoch_s) == 1
        for side, other in zip(sides, sides[::-1], strict=True)
    ]
    for side, also_counted in zip(sides, shared, strict=True):
        side.counted &= also_counted
    measures = [measure_seconds(side) for side in sides]
    by_region = all(one.region for one in measures)
    levels = [one.region.mean_rms if by_region and one.region else one.rms for one in measures]
    reason = why_unlike(left, right)
    if not reason and not np.isfinite(levels).all():
        reason = "no second is sound on both sides"
    elif not reason and not any(side.judged(Judgement.WORKING).any() for side in sides):
        reason = "neither side worked"
    percent = np.nan if reason else asymmetry_percent(*levels)
    return Asymmetry(left.name, right.name, "roa" if by_region else "rms", percent, reason)


def named_pairs(analysis: Analysis, spans: Spans | None = None) -> list[CoContraction]:
    """The co-contraction of each pair that the setup names."""
    muscles = {muscle.name: muscle for muscle in analysis.muscles}
    return [
        measure_co_contraction(muscles[first], muscles[second], spans)
        if first != second and first in muscles and second in muscles
        else CoContraction(first, second, reason="the pair must name two different muscles of the setup")
        for first, second in analysis.setup.pairs
    ]


def paired_loads(first: CountedSeconds, second: CountedSeconds) -> tuple[np.ndarray, np.ndarray]:
    """Both loads at the first muscle's tenths, for muscles of two sources need not share a clock."""
    return first.load, _at(second.tenths_s, second.load, first.tenths_s, second.step_s)


def measure_co_contraction(first: AnalysedMuscle, second: AnalysedMuscle, spans: Spans | None = None) -> CoContraction:
    names, pair = (first.name, second.name), [CountedSeconds(muscle, spans=spans) for muscle in (first, second)]
    for seconds in pair:
        if not np.isfinite(seconds.load).any() or outdone_mvc(seconds.muscle) or mostly_flawed(seconds):
            return CoContraction(*names, reason=f"for {seconds.muscle.name}, {why_no_load(seconds)}")
    if first.calibration.kind != second.calibration.kind:
        return CoContraction(*names, reason="one has an MVC and the other an RVE; calibrate both in the same way")
    loads = paired_loads(*pair)
    measured_s = float(np.isfinite(loads[0] + loads[1]).sum() * pair[0].step_s)
    if not measured_s:
        return CoContraction(*names, reason="no second is sound in both muscles")
    indices = co_contraction(*loads)
    active, both = _either_active(pair, loads), loads[0] + loads[1]
    if np.isnan(indices[0]) or not active.any():
        return CoContraction(*names, measured_s=measured_s, reason="neither muscle worked")
    # Two resting muscles have much the same noise, which would read as shared activity. A break may have one second
    # of work, from the end of the task before.
    if active.sum() <= min(TENTHS, np.isfinite(both).sum() / 10) or both[active].sum() < np.nansum(both) / 2:
        return CoContraction(*names, measured_s=measured_s, reason="both muscles rested for nearly all of the time")
    return CoContraction(*names, *indices, measured_s)


def _either_active(pair: list[CountedSeconds], loads: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """The first muscle's tenths in which either muscle works, above the threshold of muscular rest."""
    active = np.zeros(len(loads[0]), bool)
    for seconds, load in zip(pair, loads, strict=True):
        judged = np.repeat(seconds.judged(Judgement.WORKING), TENTHS)
        working = _at(seconds.tenths_s, judged, pair[0].tenths_s, seconds.step_s) == 1
        working |= load > light_work_from_percent(seconds.muscle)
        active |= working & (load >= seconds.muscle.pipeline.settings.rest_percent_mvc)
    return active & np.isfinite(loads[0] + loads[1])


def _at(times_s: np.ndarray, values: np.ndarray, wanted_s: np.ndarray, step_s: float) -> np.ndarray:
    """The value nearest to each wanted time; NaN where there is none within half a step."""
    if len(times_s) == 0:
        return np.full(len(wanted_s), np.nan)
    nearest = np.minimum(np.searchsorted(times_s, wanted_s - step_s / 2), len(times_s) - 1)
    return np.where(abs(times_s[nearest] - wanted_s) <= 0.501 * step_s, values[nearest], np.nan)
