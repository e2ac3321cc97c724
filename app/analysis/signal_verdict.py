"""The one verdict on how good a recording's signal was, with its evidence."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.counted import CountedSeconds
from app.analysis.figures import Figures
from app.analysis.hidden_faults import (
    before_heartbeat_was_found,
    count_shorted_pixels,
    count_small_knocks,
    gated_s,
    noise_share_of_work,
    swaying_s,
)
from app.analysis.hum_left import hum_left_in, hum_notes
from app.events import FaultEvent, NoticeEvent
from app.wording import clock, listed, plural
from dsp.conditioning.electrodes import CLIPPED_SHARE, MOST_REPLACED_SHARE, Condition
from dsp.judgement import Judgement
from dsp.measures.trends import mean_present

Grade = Literal["good", "fair", "unknown", "poor"]

# With more of its time hidden or lost than the first share a muscle is only fair, and above the second it is poor.
FAIR_SHARE, POOR_SHARE = 0.01, 0.2
POOR_NOISE_SHARE = 0.5
# A signal is called good only after so many sound seconds of work.
LEAST_WORK_S = 3


@dataclass(frozen=True)
class MuscleSignal(Figures):
    """One muscle's grade. `faults` are short phrases, such as "3 s hidden by knocks or movement"."""

    name: str
    grade: Grade
    sound_share: float
    knocked_s: float
    clipped_s: float
    heartbeat_s: float
    bad_electrode_share: float
    faults: list[str]
    hum_left_share: float = 0.0


@dataclass(frozen=True)
class SignalVerdict(Figures):
    """`headline` is one sentence, and `evidence` the sentences behind it: what was found, and what was looked for."""

    grade: Grade
    headline: str
    evidence: list[str]
    muscles: list[MuscleSignal]


def judge_signal(analysis: Analysis) -> SignalVerdict:
    muscles = [judge_muscle_signal(muscle) for muscle in analysis.muscles]
    notices = {event.text: event for event in reversed(analysis.events) if isinstance(event, NoticeEvent | FaultEvent)}
    complaints = [f"At {clock(event.time_s)}: {text}" for text, event in reversed(notices.items())]
    poor, unknown = ([one.name for one in muscles if one.grade == grade] for grade in ("poor", "unknown"))
    grade: Grade = "fair"
    if len(poor) == len(muscles):
        grade, headline = "poor", "The signal was poor. Do not rely on these results."
    elif poor:
        grade, headline = "poor", f"The signal was poor for {listed(poor)}. Do not rely on those results."
    elif complaints:
        headline = "A fault was reported during the recording. Read these results with care."
    elif len(unknown) == len(muscles):
        grade, headline = "unknown", "Too little muscle activity was recorded to tell how good the signal was."
    elif any(one.grade == "fair" for one in muscles) or any(analysis.gaps.values()):
        headline = "The signal was usable, with the faults listed here."
    elif unknown:
        headline = f"No fault was found, but too little activity was seen to vouch for {listed(unknown)}."
    else:
        grade, headline = "good", "The signal was good."
    return SignalVerdict(grade, headline, [*complaints, *_evidence(analysis, muscles)], muscles)


def judge_muscle_signal(muscle: AnalysedMuscle) -> MuscleSignal:
    seconds = CountedSeconds(muscle)
    left_out, flawed = seconds.left_out(), seconds.judged(Judgement.FLAWED)
    hidden_s = left_out.flawed_s + left_out.lost_s
    hidden_share = hidden_s / (hidden_s + seconds.measured_s) if hidden_s or seconds.measured_s else np.nan

    def lasting(epochs: np.ndarray) -> float:
        return float(epochs.sum() * seconds.epoch_s)

    knocked = seconds.series["knocked"][:, 0] == 1
    clipped = seconds.series["clipped_share"][:, 0] > CLIPPED_SHARE
    heartbeat_s = lasting(seconds.series["heartbeat"][:, 0] == 1)
    bad_share = float(mean_present(seconds.series["bad_share"][:, 0])) if muscle.layout.is_grid else np.nan
    # Electrodes that take turns at being bad may each be so too seldom to be named.
    bad_count = max(round(np.nan_to_num(bad_share) * (muscle.layout.columns >= 0).sum()), _named_as_bad(muscle))
    blank = np.isnan(seconds.series["rms"][:, 0]) & ~knocked & ~clipped
    missing_s = lasting(blank & seconds.hidden_by_flaws)
    flat = (seconds.series["still"][:, 0] == 1) & seconds.hidden_by_flaws & ~(knocked | clipped | blank)
    search_s = lasting(before_heartbeat_was_found(seconds) & ~(knocked | clipped | blank | flat))
    other_s = left_out.flawed_s - lasting(flawed & (knocked | clipped)) - missing_s - lasting(flat) - search_s
    small_knocks, sway_s, shorted = count_small_knocks(seconds), swaying_s(seconds), count_shorted_pixels(seconds)
    noise_share = noise_share_of_work(seconds)
    hum_hz, hum_share = hum_left_in(muscle) or (0, 0.0)
    gated = gated_s(seconds) > 0 and seconds.judged(Judgement.WORKING).any()
    found = {
        f"{lasting(knocked):.0f} s hidden by knocks or movement": knocked.any(),
        f"clipping in {lasting(clipped):.0f} s": clipped.any(),
        f"{missing_s:.0f} s with missing or frozen values": missing_s > 0,
        f"{lasting(flat):.0f} s of flat signal, as when a lead loses contact": flat.any(),
        f"{plural(small_knocks, 'small knock')} in pauses, counted as rest": small_knocks > 0 and not heartbeat_s,
        f"slow waves in {sway_s:.0f} s of pauses or light work, as from a swaying cable": sway_s > 0,
        f"{plural(shorted, 'dead pixel')}, as when gel joins two electrodes": shorted > 0,
        f"{other_s:.0f} s hidden by noise, hum, movement or poor contact": other_s >= 0.5,
        f"{plural(bad_count, 'bad electrode')} of {(muscle.layout.columns >= 0).sum()}": bad_count > 0,
        f"broadband noise with {100 * noise_share:.0f} % of the power, which raises MNF and MDF": noise_share > 0,
        f"mains hum at {hum_hz} Hz that was not removed, with {100 * hum_share:.0f} % of the power": hum_share > 0,
        "pauses that stand quite still, taken for a noise gate and counted as rest": gated,
        "a heartbeat in the signal": heartbeat_s > 0,
        f"{search_s:.0f} s left out while it was being found": search_s > 0,
    }
    faults = [words for words, holds in found.items() if holds]
    grade: Grade = "good"
    spoilt_s = hidden_s - min(search_s, seconds.measured_s)
    if (
        spoilt_s > POOR_SHARE * (spoilt_s + seconds.measured_s)
        or bad_share > MOST_REPLACED_SHARE
        or noise_share + hum_share > POOR_NOISE_SHARE
    ):
        grade = "poor"
    elif faults or hidden_share > FAIR_SHARE:
        grade = "fair"
    elif lasting(seconds.judged(Judgement.WORKING)) < LEAST_WORK_S - 0.5:
        grade = "unknown"
    lasted_s = lasting(knocked), lasting(clipped), heartbeat_s
    return MuscleSignal(muscle.name, grade, 1 - hidden_share, *lasted_s, bad_share, faults, hum_share)


def _named_as_bad(muscle: AnalysedMuscle) -> int:
    """How many of a grid's electrodes the results list as faulty."""
    if not muscle.layout.is_grid:
        return 0
    conditions = muscle.pipeline.wiring.as_electrodes(muscle.index, muscle.pipeline.totals.usual_conditions())
    return int(np.count_nonzero((conditions != Condition.GOOD) & (muscle.layout.columns >= 0)))


def often_clipped(seconds: CountedSeconds) -> bool:
    """In over a fifth of the work. Slight clipping hides no second, but it flattens the strongest efforts."""
    clipped = seconds.series["clipped_share"][:, 0] > CLIPPED_SHARE
    return bool(clipped.sum() > POOR_SHARE * (clipped | seconds.judged(Judgement.WORKING)).sum())


def time_covered_s(spans: list[tuple[float, float]]) -> float:
    """A time that several devices lost together counts once."""
    total_s, reached_s = 0.0, -np.inf
    for start_s, end_s in sorted(spans):
        total_s += max(0.0, end_s - max(start_s, reached_s))
        reached_s = max(reached_s, end_s)
    return total_s


def _evidence(analysis: Analysis, muscles: list[MuscleSignal]) -> Iterator[str]:
    gaps_s = [span for source in analysis.streams for span in analysis.gaps_s(source)]
    if gaps_s:
        lost = plural(sum(lost for gaps in analysis.gaps.values() for _, lost in gaps), "sample")
        lost_s = time_covered_s(gaps_s)
        length = clock(lost_s) if lost_s >= 60 else f"{lost_s:.2g} s"
        yield f"{lost} lost, in {plural(len(gaps_s), 'gap')}: {length} in all."
    else:
        yield "No samples were lost."
    faulty = sorted((one for one in muscles if one.faults), key=lambda one: one.grade != "poor")
    for one in faulty[:4]:
        yield f"{one.name}: {'; '.join(one.faults)}."
    if faulty[4:]:
        yield f"There were faults in {listed([one.name for one in faulty[4:]])} too."
    if not faulty and any(one.sound_share > 0 for one in muscles):
        yield "No knock, clipping, heartbeat or bad electrode was found."
    conditioners = [source.pipeline.epoch_builder.conditioner for source in analysis.source_analyses.values()]
    mains = sorted({f"{one.mains_hz:.0f} Hz" for one in conditioners if one.mains_hz})
    if mains and not hum_notes(analysis):
        yield f"Mains hum at {' and '.join(mains)} was removed."
    if excluded := analysis.timeline.excluded:
        yield f"Left out in review: {plural(len(excluded), 'span')}."
