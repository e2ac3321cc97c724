"""A recording's findings in everyday words, with no abbreviations, for the person measured."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from app.analysis.contrast import stands_above
from app.analysis.summary import MuscleSummary, least_judged_percent
from app.biofeedback.exercise import TimeInTarget, time_in_target
from app.events import RatingEvent, events_of
from app.report.findings import Findings
from app.review.tried import differing, outcome
from app.wording import listed, plural
from dsp.fatigue.limits import LOAD, WORK

FINDINGS = 3
_OF_WHAT = {"% MVC": "of its greatest effort", "% RVE": "of the test effort"}
_LIMIT_WORDS = {
    WORK: "The time allowed for work without a break",
    LOAD: "The time allowed for hard work",
}
_MOST_NAMED = 4
_MOST_TARGETS = 3


def length_in_words(seconds: float) -> str:
    if round(seconds) < 90:
        return plural(round(seconds), "second")
    hours, minutes = divmod(round(seconds / 60), 60)
    return " and ".join(plural(count, unit) for count, unit in ((hours, "hour"), (minutes, "minute")) if count)


def load_in_words(summary: MuscleSummary) -> str:
    if summary.load_unit is None:
        return ""
    percent = summary.median_load_percent
    return f"{'under 1' if percent < 1 else f'{percent:.0f}'} % {_OF_WHAT[summary.load_unit]}"


class EverydayFindings:
    """The sentences of a hand-out. Muscles whose signal was poor are named in the caution, and in nothing else."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        setup = findings.analysis.setup
        self.names = setup.everyday_names()
        self._placed = {muscle.name for muscle in setup.muscles if muscle.body_site}
        self.unreliable = [one.name for one in findings.measured.signal.muscles if one.grade == "poor"]
        self._sound = [one for one in findings.summaries if one.name not in self.unreliable]

    def chief(self) -> list[str]:
        """The three that matter most. Tiring always comes first, and then any limit that was passed."""
        kinds = [self._tiring, self._limits, self._load, self._tried, self._task, self._ratings, self._pauses]
        kinds.append(self._fallbacks)
        return list(islice((sentence for kind in kinds for sentence in kind()), FINDINGS))

    def training(self) -> list[str]:
        """A sentence for each of the last biofeedback targets. Scores for different targets are never pooled."""
        by_target: dict[str, list[TimeInTarget]] = {}
        for one in time_in_target(self._findings.analysis.events):
            if one.measured_s and not set(one.muscles) & set(self.unreliable):
                by_target.setdefault(one.target, []).append(one)
        sentences = []
        for target, scores in list(by_target.items())[-_MOST_TARGETS:]:
            for unit, words in _OF_WHAT.items():
                target = target.replace(unit, f"% {words.replace('its', 'the')}")
            length = length_in_words(max(one.measured_s for one in scores))
            met = listed([f"{one.percent:.0f} % of the time by {self._the(one.muscles)}" for one in scores])
            sentences.append(f"For {length}, the target was “{target}”. It was met {met}.")
        return sentences

    def caution(self) -> str:
        if self.unreliable and not self._sound:
            return "The signal was too poor to rely on. It would be best to measure again."
        if self.unreliable:
            return f"The signal from {self._the(self.unreliable)} was too poor to rely on, and is left out."
        if self._findings.events("notice", "fault"):
            return "A fault was reported during the recording, so these findings are less certain than usual."
        return ""

    def _the(self, names: Sequence[str]) -> str:
        return listed([f"the {self.names[name]}" if name in self._placed else name for name in names], _MOST_NAMED)

    def _opening(self, name: str) -> str:
        return f"The {self.names[name]}" if name in self._placed else name

    def _with(self, verdict: str) -> list[str]:
        return [one.name for one in self._sound if one.verdict == verdict]

    def _tiring(self) -> Iterator[str]:
        tired = sorted((one for one in self._sound if one.verdict == "tired"), key=lambda one: one.tired_at_s)
        early, fine, unknown = self._with("early signs"), self._with("no sign"), self._with("cannot judge")
        if not (tired or early or fine):
            yield "Whether the muscles tired cannot be told from this recording. That takes longer, steadier work."
            return
        sentences = []
        if before := [one.name for one in tired if one.tired_at_s == 0]:
            sentences.append(f"Earlier work had already tired {self._the(before)} when this recording began.")
        if later := tired[len(before) :]:
            when = length_in_words(later[0].tired_at_s)
            sentences.append(f"{self._opening(later[0].name)} showed signs of tiring after {when}.")
        if later[1:]:
            sentences.append(f"So did {self._the([one.name for one in later[1:]])}.")
        if early:
            sentences.append(f"There were slight, early signs of tiring in {self._the(early)}.")
        if not (tired or early):
            where = f" in {self._the(fine)}" if len(fine) < len(self.names) else ""
            sentences.append(f"No sign of tiring was seen{where}.")
        if (least := least_judged_percent(self._sound)) is not None:
            partly = [one.name for one in self._sound if one.partly_judged]
            share = f"{'as little as' if partly[1:] else 'only'} {least:.0f} %"
            sentences.append(f"For {self._the(partly)}, {share} of the work could be judged, so tiring may be hidden.")
        if unknown:
            sentences.append(f"For {self._the(unknown)}, tiring could not be judged.")
        yield " ".join(sentences)

    def _limits(self) -> Iterator[str]:
        warnings = [one for one in self._findings.analysis.warnings if one.muscle not in self.unreliable]
        sentences = []
        for limit, words in _LIMIT_WORDS.items():
            if passed := [one for one in warnings if one.rule == limit]:
                who, when = list(dict.fromkeys(one.muscle for one in passed)), length_in_words(passed[0].time_s)
                first = ", first" if passed[1:] else ""
                sentences.append(f"{words} was passed by {self._the(who)}{first} after {when}.")
                sentences.append(f"That gave {plural(len(passed), 'warning')} to rest.")
        if sentences:
            yield " ".join(sentences)

    def _load(self) -> Iterator[str]:
        # Shares of a greatest effort and of a test effort cannot be compared with each other.
        for unit in _OF_WHAT:
            if loaded := [one for one in self._sound if one.load_unit == unit]:
                sentences = [self._hardest(loaded), *self._over_limits()]
                sound = [one for one in self._findings.muscles if one.name not in self.unreliable]
                if doubtful := [one.name for one in sound if one["exposure"] and one["exposure"]["doubts"]]:
                    sentences.append(f"The load on {self._the(doubtful)} is uncertain, and should be measured again.")
                yield " ".join(sentences)
                return

    def _hardest(self, loaded: list[MuscleSummary]) -> str:
        first, *others = sorted(loaded, key=lambda one: -one.median_load_percent)
        opening, load = self._opening(first.name), load_in_words(first)
        if not others:
            return f"{opening} typically worked at {load}."
        alike = [one.name for one in others if not stands_above(first.median_load_percent, one.median_load_percent)]
        if alike:
            return f"{opening} typically worked at {load}, and {self._the(alike)} about as hard."
        among = " of the muscles whose loads can be compared" if len(loaded) < len(self.names) else ""
        return f"{opening} worked hardest{among}, typically at {load}."

    def _over_limits(self) -> Iterator[str]:
        """A static load alone calls for pauses and not for lighter work, so it has words of its own."""
        over = {one.name: one.loads_over_limit for one in self._findings.muscles if one.name not in self.unreliable}
        if heavy := [name for name, levels in over.items() if levels and levels != ["static"]]:
            yield f"The load on {self._the(heavy)} was over the limit for work of an hour or more."
        if tense := [name for name, levels in over.items() if levels == ["static"]]:
            yield f"For work of an hour or more, {self._the(tense)} relaxed too seldom."

    def _tried(self) -> Iterator[str]:
        """There is seldom room for more than one, so whatever made a difference comes first."""
        signal, comparisons = self._findings.measured.signal, self._findings.comparisons if self._sound else []
        for comparison in sorted(comparisons, key=lambda one: not differing(one, signal)):
            yield outcome(comparison, signal, self._the)

    def _task(self) -> Iterator[str]:
        if self.unreliable:
            return
        for task in self._findings.measured.tasks:
            if task.heaviest:
                yield f"The heaviest task was “{task.name}”, which took {length_in_words(task.duration_s)}."

    def _ratings(self) -> Iterator[str]:
        ratings = sorted(events_of(RatingEvent, self._findings.analysis.events), key=lambda rating: rating.time_s)
        for scale in ("discomfort", "effort"):
            if len(values := [one.value for one in ratings if one.scale == scale]) > 1:
                yield f"The person rated their {scale} as {values[0]} out of 10 at first, and {values[-1]} at the end."
                return

    def _pauses(self) -> Iterator[str]:
        shares = {
            one.name: one.time.working_s / counted_s
            for one in self._sound
            if (counted_s := one.time.working_s + one.time.rest_s) and one.time.working_s
        }
        if shares:
            busiest = max(shares, key=lambda name: shares[name])
            if shares[busiest] == 1:
                yield f"{self._opening(busiest)} never relaxed for a whole second."
            else:
                least = " had the least rest. It" if len(shares) > 1 else ""
                share = f"{np.ceil(100 * (1 - shares[busiest])):.0f} % of the time"
                yield f"{self._opening(busiest)}{least} was relaxed for {share}, counting pauses of a second or more."

    def _fallbacks(self) -> Iterator[str]:
        if not any(one.load_unit for one in self._sound):
            yield "How hard the muscles worked cannot be told without a clear test effort to compare with."
        yield "A recording like this one shows only this occasion. Posture and the day's form change the result."
