"""What a recording says of each muscle: whether it tired, when, how much and how surely; and its load.

It needs only the epochs, so Review has it as soon as a session is open.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.counted import CountedSeconds
from app.analysis.figures import Figures
from app.analysis.load import Load, false_reference, measure_load
from app.analysis.signal_verdict import judge_muscle_signal, often_clipped
from app.events import AlertingEvent, WarningEvent, events_of
from app.wording import clock, listed
from dsp.fatigue.limits import NAMES as LIMITS
from dsp.fatigue.status import CannotJudge, State
from dsp.fatigue.summary import TimeSpent, time_spent
from dsp.judgement import Judgement
from dsp.measures.trends import mean_present
from dsp.settings import Alerting

Verdict = Literal["tired", "early signs", "no sign", "cannot judge"]
Sureness = Literal["high", "moderate"]

# "No sign" needs this much work to have been judged, and this share of it; it is sure from the second share.
LEAST_JUDGED_S = 10
LEAST_JUDGED_SHARE, SURE_JUDGED_SHARE = 0.5, 0.8
# A warning is sure when the median frequency itself has fallen by this much.
SURE_FALL_PERCENT = 10
# A fall of this much that brought no warning is explained.
NOTABLE_FALL_PERCENT = 5
# With this share of the work too varied, its start and its end may well be different movements.
VARIED_SHARE = 1 / 3
LEAST_WATCHED_S = 5
# The start and the end of work are each a fifth of its seconds, within these bounds.
END_EPOCHS = (3, 60)
_BEGAN_TIRED: tuple[Verdict, Sureness | None, str, str] = (
    "tired",
    "moderate",
    "Tired from the start",
    "It had been warned earlier in the appointment, and had not recovered.",
)


@dataclass(frozen=True)
class MuscleSummary(Figures):
    """One muscle's recording in a few figures and sentences.

    `tired_at_s` is the first warning of a fatigue rule; those of the plain limits are only counted. The change of MDF
    runs from the start of work to its end. `judged_share` is of the seconds of work, from 0 to 1.
    """

    name: str
    verdict: Verdict
    sureness: Sureness | None
    tired_at_s: float
    fatigue_warnings: int
    limit_warnings: int
    mdf_start_hz: float
    mdf_end_hz: float
    mdf_change_percent: float
    peak_gauge: float
    last_gauge: float
    judged_share: float
    time: TimeSpent
    load_unit: str | None
    median_load_percent: float
    peak_load_percent: float
    headline: str
    detail: str
    load_sentence: str
    began_over_limit: bool = False

    @property
    def has_judged_change(self) -> bool:
        """Whether the change of MDF may stand beside the verdict. In work that cannot be judged, it would mislead."""
        return self.verdict != "cannot judge" and bool(np.isfinite(self.mdf_change_percent))

    @property
    def over_limit(self) -> bool:
        """Whether a limit was passed in the recording, or before it with no break since."""
        return self.limit_warnings > 0 or self.began_over_limit

    @property
    def fell_unwarned(self) -> bool:
        """Whether a reader who sees the change of MDF would ask why there was no sign of fatigue."""
        return self.verdict == "no sign" and self.mdf_change_percent <= -NOTABLE_FALL_PERCENT

    @property
    def partly_judged(self) -> bool:
        """Whether "no sign" leaves much of the work unseen."""
        return self.verdict == "no sign" and self.judged_share < SURE_JUDGED_SHARE


def summarise(analysis: Analysis) -> list[MuscleSummary]:
    return [summarise_muscle(muscle) for muscle in analysis.muscles]


def summarise_muscle(muscle: AnalysedMuscle) -> MuscleSummary:
    seconds = CountedSeconds(muscle)
    spent, load = time_spent(seconds.series, 0, seconds.epoch_s), measure_load(seconds)
    warnings = [warning for warning in muscle.analysis.warnings if warning.muscle == muscle.name]
    tiring = [warning for warning in warnings if warning.rule not in (*LIMITS, "manual")]
    limits = [warning for warning in warnings if warning.rule in LIMITS]
    start_hz, end_hz = _ends_of_work(seconds, np.inf)
    began_tired = muscle.pipeline.fatigue_monitor.began_tired[muscle.index]
    if began_tired:
        verdict, sureness, headline, detail = _BEGAN_TIRED
    else:
        verdict, sureness, headline, detail = _tired(seconds, tiring[0]) if tiring else _not_warned(seconds, spent)
    gauge = seconds.series["gauge"][:, 0]
    # A resting muscle's gauge stands at 0, which is no finding unless something was judged.
    gauge = gauge[np.isfinite(gauge) & bool(spent.judged_share > 0 or (gauge > 0).any())]
    peak_gauge, change_percent = float(gauge.max()) if len(gauge) else np.nan, 100 * (end_hz / start_hz - 1)
    if verdict != "cannot judge" and np.isfinite(start_hz):
        detail += f" Over the work, median frequency went from {start_hz:.0f} to {end_hz:.0f} Hz."
        if verdict != "tired" and change_percent <= -NOTABLE_FALL_PERCENT:
            detail += _why_no_warning(muscle, peak_gauge)
        if spent.too_varied_s > VARIED_SHARE * spent.working_s:
            detail += " The work varied, so a change of movement may have moved the frequency too."
    if verdict == "no sign" and change_percent <= -SURE_FALL_PERCENT:
        sureness = "moderate"
    if sureness == "high" and (doubt := _doubt_of_signal(seconds)):
        sureness, detail = "moderate", detail + doubt
    if began_over_limit := muscle.pipeline.fatigue_monitor.began_over_limit[muscle.index]:
        detail += " A limit had been passed before this recording, and the break was still owed when it began."
    detail += _limits_passed(limits)
    return MuscleSummary(
        name=muscle.name,
        verdict=verdict,
        sureness=sureness,
        tired_at_s=0.0 if began_tired else tiring[0].time_s if tiring else np.nan,
        fatigue_warnings=len(tiring),
        limit_warnings=len(limits),
        mdf_start_hz=start_hz,
        mdf_end_hz=end_hz,
        mdf_change_percent=change_percent,
        peak_gauge=peak_gauge,
        last_gauge=float(gauge[-1]) if len(gauge) else np.nan,
        judged_share=spent.judged_share,
        time=spent,
        load_unit=load.unit if load else None,
        median_load_percent=load.apdf["median"].percent if load else np.nan,
        peak_load_percent=load.apdf["peak"].percent if load else np.nan,
        headline=headline,
        detail=detail,
        load_sentence=load_sentence(load, muscle.calibration.reference_rms > 0, false_reference(muscle)),
        began_over_limit=began_over_limit,
    )


def _why_no_warning(muscle: AnalysedMuscle, peak_gauge: float) -> str:
    changes = [one for one in events_of(AlertingEvent, muscle.analysis.events) if one.muscle == muscle.name]
    used = [muscle.setup.warning or muscle.analysis.setup.warning]
    used += [Alerting.model_validate(change.settings) for change in changes]
    if any(one.rule != "default" for one in used):
        return " That fall did not meet the chosen rule's test."
    why = " A warning needs a gradual fall at equal effort that stands out from the muscle's own scatter"
    # The gauge also shows the limits, and then does not tell how near fatigue came.
    if any(one.work_limit_s or one.load_limit_percent_mvc for one in used) or not peak_gauge > 0:
        return f"{why}, and this fell short of that."
    return f"{why}, and this came {min(99, 100 * peak_gauge):.0f} % of the way."


def _doubt_of_signal(seconds: CountedSeconds) -> str:
    if judge_muscle_signal(seconds.muscle).grade == "poor":
        return " The poor signal makes this less certain."
    return " Frequent clipping makes this less certain." if often_clipped(seconds) else ""


def _limits_passed(warnings: list[WarningEvent]) -> str:
    words = ""
    for limit in dict.fromkeys(warning.rule for warning in warnings):
        first, *later = (warning.time_s for warning in warnings if warning.rule == limit)
        again = f", and it warned {len(later) + 1} times in all" if later else ""
        words += f" At {clock(first)} the {limit} was passed{again}."
    return words


def _ends_of_work(seconds: CountedSeconds, until_s: float) -> tuple[float, float]:
    """The MDF at the start and at the end of the work up to a time, each weighted by power."""
    mdf_hz, power = seconds.column("mdf_hz"), seconds.column("rms") ** 2
    chosen = np.flatnonzero(seconds.judged(Judgement.WORKING) & np.isfinite(mdf_hz) & (seconds.series.end_s <= until_s))
    count = int(np.clip(len(chosen) // 5, *END_EPOCHS))
    if len(chosen) < 3 * count:
        return np.nan, np.nan
    start, end = (
        mean_present((mdf_hz * power)[rows]) / power[rows].mean() for rows in (chosen[:count], chosen[-count:])
    )
    return float(start), float(end)


def _tired(seconds: CountedSeconds, warning: WarningEvent) -> tuple[Verdict, Sureness, str, str]:
    falls = [100 * (1 - end / start) for start, end in (_ends_of_work(seconds, t) for t in (warning.time_s, np.inf))]
    sure = any(fall >= SURE_FALL_PERCENT for fall in falls)
    detail = f"{warning.reason.rstrip('.')}."
    if (warning.evidence.get("window_s") or 0) > warning.time_s + 1:
        detail += " That fall began before this recording."
    return "tired", "high" if sure else "moderate", f"Tired at {clock(warning.time_s)}", detail


def _not_warned(seconds: CountedSeconds, spent: TimeSpent) -> tuple[Verdict, Sureness | None, str, str]:
    watched = seconds.series["state"][:, 0] == State.WATCH
    if watched.sum() * seconds.epoch_s >= LEAST_WATCHED_S:
        first_s = float(seconds.series.end_s[watched][0])
        return "early signs", "moderate", f"Early signs at {clock(first_s)}", "They did not grow into a warning."
    work_s = spent.working_s + seconds.left_out().flawed_s
    if spent.judged_s < max(LEAST_JUDGED_S, LEAST_JUDGED_SHARE * work_s):
        return "cannot judge", None, "Cannot judge", _why_not_judged(seconds, spent, work_s)
    sureness: Sureness = "high" if spent.judged_s >= SURE_JUDGED_SHARE * work_s else "moderate"
    judged = f"Fatigue could have been seen in {100 * spent.judged_share:.0f} % of the work."
    return "no sign", sureness, "No sign of fatigue", judged


def _why_not_judged(seconds: CountedSeconds, spent: TimeSpent, work_s: float) -> str:
    no_spectrum = not seconds.muscle.pipeline.epoch_builder.has_spectra[seconds.muscle.index]
    if no_spectrum or (seconds.series["cannot_judge"] == CannotJudge.NO_SPECTRUM).any():
        return "The signal has no spectrum: it is an envelope, or is sampled too slowly."
    if work_s < 1 and spent.rest_s:
        return "The muscle was not seen to work."
    flawed_s = work_s - spent.working_s
    when = "for most of the time" if flawed_s > spent.working_s + spent.rest_s else "in much of the work"
    causes = {
        f"The signal was too poor {when}.": flawed_s,
        "The work was too varied for frequency to show fatigue.": spent.too_varied_s,
        "The work was too light for frequency to show fatigue.": spent.too_light_s,
    }
    cause = max(causes, key=lambda words: causes[words])
    if causes[cause] > (work_s - spent.judged_s) / 3:
        return cause
    return "There was too little work to judge."


def least_judged_percent(summaries: list[MuscleSummary]) -> float | None:
    """Of the muscles that showed no sign, if that leaves much of the work of any unseen."""
    return min((100 * one.judged_share for one in summaries if one.partly_judged), default=None)


def load_sentence(load: Load | None, has_reference: bool = False, why_false: str = "") -> str:
    if load is None and why_false:
        return f"The load cannot be told, because {why_false}."
    if load is None:
        why = "cannot be told from this signal" if has_reference else "is unknown without a reference effort"
        return f"The load {why}."
    levels = (load.apdf[name].percent for name in ("median", "peak"))
    median, peak = (f"{percent:.{0 if percent >= 10 else 1}f}" for percent in levels)
    sentence = f"The median load was {median} {load.unit}, with peaks of {peak} %."
    if over := [name for name, level in load.apdf.items() if level.jonsson == "above limit"]:
        sentence += f" The {listed(over)} load was above Jonsson's limit for long work."
    return sentence + (" These figures are doubtful." if load.doubts else "")
