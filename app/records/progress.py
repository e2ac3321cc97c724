"""What changed from one visit to another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from app.analysis.summary import SURE_JUDGED_SHARE
from app.folders import recordings_folder
from app.records.catalogue import catalogue, entry_of
from app.records.visit_figures import (
    IN_TARGET,
    JUDGED,
    LIMIT_WARNINGS,
    LOAD,
    MDF_CHANGE,
    PEAK_LOAD,
    RATING,
    TIRED_AFTER,
    Measure,
    Progress,
    VisitFigures,
    figures_of,
)
from app.records.visits import code_key, people

ORDER = (JUDGED, LIMIT_WARNINGS, LOAD, PEAK_LOAD, MDF_CHANGE, TIRED_AFTER, RATING, IN_TARGET)
VERDICT_WORDS = {"tired": "Tired", "early signs": "Early signs", "no sign": "No sign", "cannot judge": "Cannot judge"}
CAUTION = (
    "The electrodes and the calibration are new at each visit, so the figures vary even when nothing has changed. "
    "Trust a change that is large, or that goes on over several visits, at the same task."
)
_ORDER_CAUTION = (
    "These are two conditions of one visit, so the later one began with the fatigue that the earlier one left. "
    "To be fair to both, give a long rest between them, or take them in the other order next time."
)
_AS_A_SENTENCE = {
    "tired": "tired",
    "early signs": "showed early signs of tiring",
    "no sign": "showed no sign of tiring",
}


def verdict_words(figures: VisitFigures, muscle: str) -> str:
    if muscle in figures.tired_before:
        return "Tired from the start"
    if muscle not in figures.verdicts:
        return "–"
    verdict = figures.verdicts[muscle]
    return VERDICT_WORDS[verdict] + (", over a limit" if verdict != "tired" and figures.limit_warnings(muscle) else "")


def measures_of(visits: Sequence[VisitFigures]) -> list[Measure]:
    """In order, and without the limits of a muscle that never passed one."""
    values = [item for visit in visits for item in visit.values.items()]
    return in_order([measure for measure, value in values if value or measure.title != LIMIT_WARNINGS])


def _as_a_sentence(figures: VisitFigures, muscle: str) -> str:
    verdict, judged = figures.verdicts[muscle], figures.judged_percent(muscle)
    partly = verdict == "no sign" and judged < 100 * SURE_JUDGED_SHARE
    return _AS_A_SENTENCE[verdict] + (f" in the {judged:.0f} % of its work that could be judged" if partly else "")


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")


def caution_for(visits: Sequence[VisitFigures]) -> str:
    within_one = len(visits) > 1 and len({one.visit.number for one in visits}) == 1
    return _ORDER_CAUTION if within_one else CAUTION


def in_order(measures: list[Measure]) -> list[Measure]:
    return sorted(dict.fromkeys(measures), key=lambda measure: ORDER.index(measure.title))


def rounded(value: float, measure: Measure) -> float:
    """No finer than it deserves."""
    return round(value, 0 if measure.title in (JUDGED, RATING, IN_TARGET, MDF_CHANGE) or abs(value) >= 10 else 1)


def number(value: float, measure: Measure, sign: bool = False) -> str:
    shown = rounded(value, measure)
    plus = "+" if shown > 0 and (sign or measure.title == MDF_CHANGE) else ""
    return f"{plus}{shown:zg}".replace("-", "−")


def name_of(measure: Measure) -> str:
    return f"{measure.title}, {measure.target}" if measure.target else measure.title


@dataclass(frozen=True)
class VisitChange:
    """Two visits of one person, or two conditions of one visit."""

    before: VisitFigures
    after: VisitFigures

    def shared(self) -> list[Measure]:
        return in_order([measure for measure in self.after.values if measure in self.before.values])

    def rows(self) -> list[list[str]]:
        """Of, measure, before, after and change, for all that either has."""
        rows = []
        for muscle in dict.fromkeys([*self.after.verdicts, *self.before.verdicts]):
            rows.append([muscle, "Fatigue", *(verdict_words(side, muscle) for side in (self.before, self.after)), ""])
        for measure in measures_of([self.after, self.before]):
            values = [side.values.get(measure) for side in (self.before, self.after)]
            cells = ["–" if value is None else f"{number(value, measure)} {measure.unit}".strip() for value in values]
            # The change is that of the figures as they are printed, so that it can be checked by eye.
            before, after = (None if value is None else rounded(value, measure) for value in values)
            change = "" if before is None or after is None else number(after - before, measure, sign=True)
            unit = measure.unit if measure.unit in ("min", "") else "points"
            rows.append([measure.of, name_of(measure), *cells, f"{change} {unit}".strip() if change else ""])
        whose = list(dict.fromkeys(row[0] for row in rows))
        return sorted(rows, key=lambda row: whose.index(row[0]))

    def sentences(self) -> list[str]:
        """In everyday words, for the person: first fatigue, then load, ratings and biofeedback."""
        names, found = self.after.everyday_names, []
        for muscle, now in self.after.verdicts.items():
            then = self.before.verdicts.get(muscle, "cannot judge")
            if muscle in self.after.tired_before:
                found.append(f"The {names[muscle]} was already tired at the start, so its fatigue cannot be compared.")
            elif muscle in self.before.tired_before:
                found.append(f"Before, the {names[muscle]} began tired, so its fatigue cannot be compared.")
            elif then != now and "cannot judge" not in (then, now):
                after, before = (_as_a_sentence(side, muscle) for side in (self.after, self.before))
                found.append(f"The {names[muscle]} {after}. Before, it {before}.")
            found += self._limit_sentences(muscle)
        for measure in self.shared():
            then_text, now_text = (number(side.values[measure], measure) for side in (self.before, self.after))
            what = {
                LOAD: f"The typical load on the {names.get(measure.of)}",
                TIRED_AFTER: f"The time until the {names.get(measure.of)} tired",
                RATING: f"The highest rating of {measure.of}",
                IN_TARGET: f"The time in target ({measure.target}) of the {names.get(measure.of, measure.of)}",
            }.get(measure.title)
            unit = {"% MVC": "% of its maximum", "% RVE": "% of its reference effort"}.get(measure.unit, measure.unit)
            if what and then_text == now_text:
                found.append(f"{what} stayed at {now_text} {unit}.")
            elif what:
                found.append(f"{what} went from {then_text} to {now_text} {unit}.")
        return found

    def _limit_sentences(self, muscle: str) -> list[str]:
        then, now = (side.limit_warnings(muscle) for side in (self.before, self.after))
        if then == now or muscle not in self.before.verdicts:
            return []
        after = f"was warned {_times(now)}" if now else "had no warning"
        before = f"it was warned {_times(then)}" if then else "it had no such warning"
        return [f"The {self.after.everyday_names[muscle]} {after} of a limit on work or load. Before, {before}."]


def change_since_last_visit(
    path: Path, folder: Path | None = None, progress: Progress = lambda share: None
) -> VisitChange | None:
    """This recording against the person's visit before, under the same condition if that had it; or None.

    Earlier visits are looked for beside the recording, in `folder`, and among the files that were opened lately.
    """
    entry = entry_of(path.resolve())
    if entry is None:
        return None
    entries = {one.path: one for place in (path.parent, folder or recordings_folder()) for one in catalogue(place)}
    key = code_key(entry.subject.code)
    own = [one for one in (entries | {entry.path: entry}).values() if code_key(one.subject.code) == key]
    for person in people(one for one in own if one.simulated == entry.simulated):
        this = next(
            visit for visit in person.visits if entry.fingerprint in [one.fingerprint for one in visit.recordings]
        )
        if this.number > 1:
            last, condition = person.visits[this.number - 2], entry.subject.condition
            last = last.under(condition) if condition in last.conditions else last
            return VisitChange(figures_of(last, progress), figures_of(replace(this, recordings=(entry,)), progress))
    return None
