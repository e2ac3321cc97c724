"""What Review opens on: the recording in a sentence, and each muscle in a few figures."""

from dataclasses import dataclass

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.notes import reanalysis_note, source_notes, stillness_notes
from app.analysis.signal_verdict import judge_signal
from app.analysis.summary import MuscleSummary, Verdict, summarise_muscle
from app.biofeedback.exercise import time_in_target
from app.review.lanes import Stretch
from app.review.trend_lanes import stretches_of
from app.review.tried import outcome, planned_comparisons
from app.wording import figure, for_window, listed, plural
from dsp.fatigue.status import State

# The most pressing first, each with the state whose colour it takes.
VERDICT_STATES: dict[Verdict, State] = {
    "tired": State.REST,
    "early signs": State.WATCH,
    "cannot judge": State.NOT_JUDGED,
    "no sign": State.FINE,
}
# The cure is the same for all, and the verdict on the signal names each muscle.
_MOST_STILL = 2
_SURENESS = {"high": "High", "moderate": "Moderate", None: "–"}
STATE_KEY = {
    ("good", "fine"): (State.FINE,),
    ("caution", "watch"): (State.WATCH,),
    ("danger", "time to rest"): (State.REST,),
    ("accent", "recovering"): (State.RECOVERING,),
    ("line", "at rest or not judged"): (State.RELAXED, State.LEARNING, State.POOR_SIGNAL, State.NOT_JUDGED),
}


@dataclass(frozen=True)
class MuscleOverview:
    """`number` is its place in the analysis. Each of `figures` is a value and its caption."""

    number: int
    summary: MuscleSummary
    figures: list[tuple[str, str]]
    states: list[Stretch]

    @property
    def words(self) -> str:
        """Of a muscle that showed nothing, the figures have said all but its load."""
        summary = self.summary
        uneventful = summary.verdict == "no sign" and not (summary.over_limit or summary.fell_unwarned)
        return summary.load_sentence if uneventful else f"{summary.detail} {summary.load_sentence}"


class Overview:
    def __init__(self, analysis: Analysis) -> None:
        muscles = [_muscle(number, muscle) for number, muscle in enumerate(analysis.muscles)]
        self.muscles = sorted(muscles, key=lambda one: list(VERDICT_STATES).index(one.summary.verdict))
        self.headline = _headline([one.summary for one in self.muscles])
        self.signal = judge_signal(analysis)
        trained = [f"Biofeedback, {one.words}." for one in time_in_target(analysis.events) if one.measured_s]
        tried = [outcome(one, self.signal) for one in planned_comparisons(analysis)]
        notes = [
            reanalysis_note(analysis),
            *tried,
            *trained,
            *stillness_notes(analysis)[:_MOST_STILL],
            *source_notes(analysis),
        ]
        notes = [note for note in notes if note and not any(note in said for said in self.signal.evidence)]
        self.notes = [for_window(note) for note in notes]


def _muscle(number: int, muscle: AnalysedMuscle) -> MuscleOverview:
    summary, change = summarise_muscle(muscle), "–"
    if summary.has_judged_change:
        change = f"{summary.mdf_change_percent:+z.0f} %".replace("-", "−").replace("+0 ", "0 ")
    figures = [
        (_SURENESS[summary.sureness], "certainty"),
        (change, "change of frequency"),
        (figure(summary.median_load_percent, summary.load_unit or "", 2), "median load"),
        ("–" if np.isnan(summary.judged_share) else f"{100 * summary.judged_share:.0f} %", "of the work judged"),
    ]
    states = muscle.series["state"][:, muscle.index]
    masks = {look: np.isin(states, members) for look, members in STATE_KEY.items()}
    return MuscleOverview(number, summary, figures, stretches_of(muscle.series.end_s, masks))


def _headline(summaries: list[MuscleSummary]) -> str:
    over = [one.name for one in summaries if one.over_limit]
    who = plural(len(over), "muscle") if over[1:] else listed(over)
    return _of_fatigue(summaries) + (f". A limit was passed in {who}" if over else "")


def _of_fatigue(summaries: list[MuscleSummary]) -> str:
    named = {verdict: [one.name for one in summaries if one.verdict == verdict] for verdict in VERDICT_STATES}
    if named["tired"]:
        return f"Fatigue in {listed(named['tired'], 3)}"
    if named["early signs"]:
        return f"Early signs of fatigue in {listed(named['early signs'], 3)}"
    if not named["no sign"]:
        return "Fatigue could not be judged"
    if named["cannot judge"]:
        return f"No sign of fatigue, but {len(named['cannot judge'])} of {len(summaries)} muscles could not be judged"
    if any(one.partly_judged for one in summaries):
        return "No sign of fatigue in the part of the work that could be judged"
    return "No sign of fatigue"
