"""The load on a calibrated muscle: its distribution, its pauses, and how it is spread over time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.analysis.analysis import AnalysedMuscle
from app.analysis.chosen_effort import ChosenEffort
from app.analysis.counted import CountedSeconds
from app.analysis.figures import Figures
from app.analysis.hidden_faults import noise_in_pauses_percent, small_knocks, still_share, swaying_s
from app.analysis.levels import levels_of
from app.analysis.signal_verdict import POOR_SHARE
from dsp.epoch import TENTHS
from dsp.judgement import Judgement
from dsp.measures.exposure import GAP_S, JONSSON, exposure
from dsp.measures.variation import Sustained, Variation, exposure_variation, moving_rms, sustained_activity

# Flaws come with the work, so what is left beside more of them than this share of the time is no fair sample.
MOST_FLAWED_SHARE = 0.5
# No relaxed muscle with sound electrodes reaches this share of its MVC.
_LOUDEST_REST_SHARE = 0.05
# Steady noise does not swing this far above its own quietest moments.
_WORK_OVER_PAUSE = 3


@dataclass(frozen=True)
class Level(Figures):
    """A percentile of the load. Jonsson's verdict applies to % MVC alone."""

    percent: float
    jonsson: str | None


@dataclass(frozen=True)
class Load(Figures):
    """A muscle's exposure, in % of its reference. `unavailable` says why a part of it is missing.

    `doubts` says what may make the figures that are given wrong.
    """

    reference_kind: str
    reference_rms: float
    rest_rms: float
    measured_s: float
    apdf: dict[str, Level]
    mean_percent: float
    percentiles: np.ndarray
    rest_below_percent: float
    gaps_per_min: float
    rest_percent: float
    sustained: Sustained | None
    eva: Variation
    unavailable: dict[str, str]
    doubts: list[str]

    @property
    def unit(self) -> str:
        return f"% {self.reference_kind.upper()}"


def measure_load(seconds: CountedSeconds) -> Load | None:
    """None without a reference, or with too little sound signal: `why_no_load` says which."""
    calibration, settings = seconds.muscle.calibration, seconds.muscle.pipeline.settings
    if np.isnan(calibration.reference_rms) or outdone_mvc(seconds.muscle) or mostly_flawed(seconds):
        return None
    load = np.where(small_knocks(seconds), 0, seconds.load)
    found = exposure(load, seconds.step_s, settings.rest_percent_mvc)
    if found is None:
        return None
    maximal, unavailable = calibration.kind == "mvc", {}
    if not maximal:
        unavailable["sustained"] = "its threshold is in % MVC, and there is only a submaximal reference"
    elif seconds.measured_s <= settings.sustained_episode_s:
        unavailable["sustained"] = f"this needs more than {settings.sustained_episode_s / 60:g} min of signal"
    if noise := stillness_may_be_rest(seconds) or _noise_hides_rest(seconds) or _sway_hides_rest(seconds):
        unavailable = dict.fromkeys(("gaps_per_min", "rest_percent", "sustained"), noise) | unavailable
    elif seconds.measured_s <= GAP_S[1]:
        unavailable["gaps_per_min"] = f"this needs more than {GAP_S[1]:g} s of signal"
    return Load(
        reference_kind=calibration.kind,
        reference_rms=calibration.reference_rms,
        rest_rms=calibration.rest_rms,
        measured_s=seconds.measured_s,
        apdf={name: Level(found.level(name), found.verdict(name) if maximal else None) for name in JONSSON},
        mean_percent=float(np.nanmean(load)),
        percentiles=found.distribution,
        rest_below_percent=settings.rest_percent_mvc,
        gaps_per_min=np.nan if "gaps_per_min" in unavailable else found.gaps_per_min,
        rest_percent=np.nan if noise else found.rest_percent,
        sustained=None if "sustained" in unavailable else _sustained(seconds),
        eva=exposure_variation(load, seconds.step_s, settings.eva_levels_percent, settings.eva_durations_s),
        unavailable=unavailable,
        doubts=list(_doubts(seconds, found.level("peak"))),
    )


def why_no_load(seconds: CountedSeconds) -> str:
    calibration = seconds.muscle.calibration
    if reason := false_reference(seconds.muscle):
        return f"{reason}; take the reference from an effort of this muscle"
    if np.isnan(calibration.reference_rms):
        return (
            "there is no MVC or reference effort; calibrate, or choose a span or a file in Review, or give --mvc FILE"
        )
    if calibration.reference_rms <= calibration.rest_rms:
        return "the reference effort was no stronger than the signal at rest; calibrate again"
    if seconds.measured_s and (share := _flawed_share(seconds)) > MOST_FLAWED_SHARE:
        return stillness_may_be_rest(seconds) or (
            f"flaws hid {100 * share:.0f} % of the signal, so the remainder is no fair sample of the work; "
            "to measure a sound part alone, leave the others out in Review"
        )
    return "no second of the signal is sound"


def false_reference(muscle: AnalysedMuscle) -> str:
    """Why the muscle's reference gives no load, if it had one that was no effort."""
    if np.isfinite(muscle.calibration.reference_rms):
        return outdone_mvc(muscle)
    refused = muscle.analysis.refused_efforts
    return next((reason for effort, reason in refused.items() if effort.muscle == muscle.name), "")


def outdone_mvc(muscle: AnalysedMuscle) -> str:
    """Why the MVC of the day or of the setup cannot have been one, if the work shows that."""
    if np.isnan(mvc_rms := muscle.calibration.mvc_rms):
        return ""
    effort = ChosenEffort(muscle.name, "its calibration", "mvc", mvc_rms, muscle.unit)
    return effort.why_not(strong_rms=levels_of(muscle).strong)


def stillness_may_be_rest(seconds: CountedSeconds) -> str:
    """Why rest cannot be told, if much was left out that may have been the pauses of a noise gate."""
    if not (share := still_share(seconds)):
        return ""
    return (
        f"{100 * share:.0f} % of the seconds were left out because the signal stood quite still, which may be dropouts "
        "or rest; if the device has a noise gate, say so in the setup or under Reanalyse, or give --noise-gate"
    )


def mostly_flawed(seconds: CountedSeconds) -> bool:
    return _flawed_share(seconds) > MOST_FLAWED_SHARE


def _flawed_share(seconds: CountedSeconds) -> float:
    flawed_s = seconds.left_out().flawed_s
    return flawed_s / (flawed_s + seconds.measured_s) if flawed_s else 0.0


def _doubts(seconds: CountedSeconds, peak_percent: float) -> Iterator[str]:
    calibration = seconds.muscle.calibration
    if calibration.kind == "mvc" and peak_percent > 100:
        yield "the work was stronger than the MVC for over a tenth of the time, so that effort was hardly maximal"
    elif _rest_is_too_loud(seconds):
        yield "the level that was taken as rest is too high to be rest, so light loads read too low"
    if still_share(seconds):
        yield "if the seconds that stood still were the pauses of a noise gate, the loads read too high"
    elif (share := _flawed_share(seconds)) > POOR_SHARE:
        yield f"flaws hid {100 * share:.0f} % of the signal, and the load may have been different then"
    if (level := noise_in_pauses_percent(seconds)) and not _noise_hides_rest(seconds):
        yield f"the pauses hold what looks like noise, and read as a load of {level:.1f} %, so rest may be missed"
    if swaying_s(seconds):
        yield "slow waves, as from a swaying cable, fill the pauses, so the static load reads too high"


def _rest_is_too_loud(seconds: CountedSeconds) -> bool:
    """Whether it is a real effort, or is far above the recording's own pauses and large enough to matter."""
    calibration = seconds.muscle.calibration
    share = calibration.rest_rms / calibration.mvc_rms
    if share > _LOUDEST_REST_SHARE and not seconds.muscle.layout.envelope:
        return True
    quieter_s = (seconds.tenths_rms < calibration.rest_rms / 3).sum() * seconds.step_s
    matters = not 100 * share < seconds.muscle.pipeline.settings.rest_percent_mvc
    return bool(matters and quieter_s > max(2, 0.02 * seconds.measured_s))


def _noise_hides_rest(seconds: CountedSeconds) -> str:
    """Why rest cannot be told, if even the quietest of the seconds that were judged to be rest read as activity."""
    resting = seconds.load[np.repeat(seconds.judged(Judgement.REST), TENTHS)]
    threshold = seconds.muscle.pipeline.settings.rest_percent_mvc
    if np.isfinite(seconds.muscle.calibration.rest_rms) or len(resting) < 3 * TENTHS:
        return ""
    if (level := np.nanpercentile(resting, 25)) < threshold:
        return ""
    if level > light_work_from_percent(seconds.muscle) and not noise_in_pauses_percent(seconds):
        return ""
    return (
        f"the noise at rest reads as a load of {level:.1f} %, and rest is under {threshold:g} %; "
        "take a noise floor, or choose a span or a file of rest in Review, or give --rest FILE"
    )


def light_work_from_percent(muscle: AnalysedMuscle) -> float:
    """The load above which a second that was judged to be rest is light work after all; NaN if that is not known.

    Without a noise floor, steady light work is taken for rest until a true pause has come. The whole recording tells.
    The live cap on rest (`MOST_REST`) cannot do this job: it has to stay above the noise of an ordinary amplifier, and
    muscular rest ends far below it. Nor can this do the cap's, since warnings cannot wait for the whole recording.
    """
    if np.isfinite(muscle.calibration.rest_rms):
        return np.nan
    pause = float(muscle.calibration.percent(levels_of(muscle).pause))
    return _WORK_OVER_PAUSE * pause if pause < muscle.pipeline.settings.rest_percent_mvc else np.nan


def _sway_hides_rest(seconds: CountedSeconds) -> str:
    if not (sway_s := swaying_s(seconds)):
        return ""
    return f"for {sway_s:.0f} s, waves too slow for EMG read as activity and may hide rest; tape the cable down"


def _sustained(seconds: CountedSeconds) -> Sustained:
    settings = seconds.muscle.pipeline.settings
    rms = moving_rms(seconds.tenths_rms, round(settings.sustained_window_s / seconds.step_s))
    limits = settings.rest_percent_mvc, settings.sustained_window_s, settings.sustained_episode_s
    return sustained_activity(seconds.muscle.calibration.percent(rms), seconds.step_s, *limits)
