"""Two conditions side by side: parts of one recording, or of two."""

import csv
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from app.analysis.analysis import AnalysedMuscle, Analysis
from app.analysis.counted import CountedSeconds
from app.analysis.likeness import unlike_pick_ups
from app.analysis.signal_verdict import judge_muscle_signal
from app.analysis.spans import SpanMeasures, measure_seconds
from app.errors import UserError
from app.review.lanes import Curve, Lane, span_of
from app.review.playhead import Span
from app.review.trend_lanes import level_of, level_title, thinned
from app.scales import round_up
from app.spreadsheet import safe_cell
from app.wording import figure, listed, unit_sign
from dsp.measures.trends import block_means, mean_present
from dsp.measures.trial_difference import LEAST_TRIALS, ONE_PERSON, TrialDifference, compare_trials

HEADINGS = ("Muscle", "Effort in A", "Effort in B", "B against A", "How sure", "Frequency A", "Frequency B")
COLOURS = ("accent", "second")
PIECE_S = 20
CLEAR_P = 0.05
METHOD = (
    "Effort is the RMS over all the time, so for uneven work it is above the mean load. "
    f"Frequency is the median frequency at work. How sure is Welch's test of the effort over the trials, or over "
    f"pieces of {PIECE_S} s, allowing for neighbours that are alike; it needs {LEAST_TRIALS} of each. {ONE_PERSON}"
)


@dataclass(frozen=True)
class Condition:
    """Some stretches of one analysed recording. Those of one `group`, such as a factor, exclude each other."""

    name: str
    analysis: Analysis
    spans_s: list[Span]
    group: str = ""

    def shared_s(self, other: "Condition") -> float:
        if other.analysis is not self.analysis:
            return 0.0
        return sum(max(0.0, min(a[1], b[1]) - max(a[0], b[0])) for a in self.spans_s for b in other.spans_s)


def conditions_of(analysis: Analysis, duration_s: float) -> list[Condition]:
    """The whole recording, each level of each factor of its trials, each task, and its two halves."""
    found: dict[tuple[str, str], list[Span]] = {}
    for trial in analysis.timeline.trials:
        for factor, level in trial.conditions.items() or [("", "")]:
            name = f"{factor}: {level}" if factor else "All trials"
            found.setdefault((name, f"factor {factor}"), []).append((trial.start_s, trial.end_s))
    found |= {(f"Task: {name}", "tasks"): spans_s for name, spans_s in analysis.timeline.tasks(duration_s).items()}
    found["First half", "halves"], found["Second half", "halves"] = (
        [(0, duration_s / 2)],
        [(duration_s / 2, duration_s)],
    )
    condition = analysis.setup.subject.condition
    whole = Condition(f"Whole recording ({condition})" if condition else "Whole recording", analysis, [(0, duration_s)])
    return [whole, *(Condition(name, analysis, spans_s, group) for (name, group), spans_s in found.items())]


def first_pair(conditions: list[Condition]) -> tuple[int, int]:
    """The places of the first two conditions that exclude each other."""
    groups = [condition.group for condition in conditions]
    first = next(n for n, group in enumerate(groups) if group and groups.count(group) > 1)
    return first, groups.index(groups[first], first + 1)


class MuscleComparison:
    """One muscle in both conditions, in % of its reference effort if both have the same kind."""

    def __init__(self, muscles: list[AnalysedMuscle], conditions: tuple[Condition, Condition]) -> None:
        self.muscles, self.name = muscles, muscles[0].name
        self._overlapping = conditions[0].shared_s(conditions[1]) >= 1
        self._pieces = [
            [CountedSeconds(muscle, muscle.series.between(*span)) for span in condition.spans_s]
            for muscle, condition in zip(muscles, conditions, strict=True)
        ]
        self.measures: list[SpanMeasures] = [measure_seconds(*pieces) for pieces in self._pieces]
        units = {level_of(np.zeros(1), muscle.calibration, muscle.unit)[1] for muscle in muscles}
        self.normalised = len(units) == 1 and next(iter(units)).startswith("%")
        self.units = [next(iter(units)) if self.normalised else unit_sign(muscle.unit) for muscle in muscles]
        self.levels = [one.percent_of_reference if self.normalised else one.rms for one in self.measures]

    @property
    def change_percent(self) -> float:
        """From A to B; a rise is positive."""
        comparable = self.units[0] == self.units[1] and self.levels[0] > 0
        return 100 * (self.levels[1] / self.levels[0] - 1) if comparable else np.nan

    @property
    def change_words(self) -> str:
        change = self.change_percent
        if not np.isfinite(change):
            return "–"
        return "the same" if abs(change) < 0.5 else f"{abs(change):.0f} % {'higher' if change > 0 else 'lower'}"

    @cached_property
    def difference(self) -> TrialDifference | None:
        """Over the trials of each condition, or over its pieces of PIECE_S where it has too few trials."""
        if self.units[0] != self.units[1] or self._overlapping:
            return None
        values = []
        for muscle, pieces in zip(self.muscles, self._pieces, strict=True):
            squares = [one.column("rms") ** 2 for one in pieces]
            if len(squares) >= LEAST_TRIALS:
                rms = np.sqrt([mean_present(one) for one in squares])
            else:
                rms = np.sqrt(np.concatenate([block_means(one, PIECE_S) for one in squares]))
            values.append(muscle.calibration.percent(rms) if self.normalised else rms)
        return compare_trials(*values)

    @property
    def certainty_words(self) -> str:
        if self.difference is None:
            return "cannot be told"
        p = self.difference.p
        return f"{'clear' if p < CLEAR_P else 'may be chance'} ({'p < 0.001' if p < 0.001 else f'p = {p:.2g}'})"

    def row(self) -> list[str]:
        levels, frequencies = map(figure, self.levels, self.units), [figure(one.mdf_hz, "Hz") for one in self.measures]
        return [self.name, *levels, self.change_words, self.certainty_words, *frequencies]

    @property
    def longest_s(self) -> float:
        return float(max(1, *(sum(len(one.series) for one in pieces) for pieces in self._pieces)))

    @cached_property
    def lanes(self) -> list[Lane]:
        """Each condition's stretches are laid end to end."""
        levels, frequencies = [], []
        for muscle, pieces, letter, colour in zip(self.muscles, self._pieces, "AB", COLOURS, strict=True):
            rms = np.concatenate([one.column("rms") for one in pieces])
            mdf_hz = np.concatenate([one.at_work("mdf_hz") for one in pieces])
            times_s = thinned(np.arange(len(rms)) + 0.5)
            level = level_of(rms, muscle.calibration, muscle.unit)[0] if self.normalised else rms
            levels.append(Curve(times_s, thinned(level), colour, letter))
            frequencies.append(Curve(times_s, thinned(mdf_hz), colour, letter))
        silent = not any(np.isfinite(curve.values).any() for curve in frequencies)
        return [
            Lane(level_title(self.units[0]), span_of(*(one.values for one in levels), from_zero=True), levels),
            Lane(
                "Median frequency (Hz)",
                span_of(*(one.values for one in frequencies), least=30),
                frequencies,
                note="No frequency in these stretches" if silent else "",
            ),
        ]

    def maps(self) -> tuple[list[np.ndarray], float] | None:
        """Both maps, in the unit of the levels, and the top of their one scale. None unless both are grids."""
        if not all(muscle.layout.is_grid for muscle in self.muscles):
            return None
        maps = [
            level_of(one.rms_map, muscle.calibration, muscle.unit)[0] if self.normalised else one.rms_map
            for muscle, one in zip(self.muscles, self.measures, strict=True)
        ]
        return maps, round_up(max(float(np.nan_to_num(one).max()) for one in maps))


class Comparison:
    """The muscles that have the same name in both conditions."""

    def __init__(self, a: Condition, b: Condition) -> None:
        self.conditions = a, b
        others = {muscle.name: muscle for muscle in b.analysis.muscles}
        self.muscles = [
            MuscleComparison([muscle, others[muscle.name]], (a, b))
            for muscle in a.analysis.muscles
            if muscle.name in others
        ]

    def cautions(self) -> list[str]:
        a, b = self.conditions
        if not self.muscles:
            return ["The two recordings have no muscle of the same name."]
        found = []
        if (shared_s := a.shared_s(b)) >= 1:
            found.append(f"A and B share {shared_s:.0f} s of signal, which makes them look more alike than they are.")
        if a.analysis is not b.analysis and not all(muscle.normalised for muscle in self.muscles):
            found.append(
                "Without the same kind of reference effort in both recordings, amplitudes can be compared only if "
                "the electrodes stayed on."
            )
        return found + self._unlike() + self._poor_signals()

    def _unlike(self) -> list[str]:
        """What can make two recordings of the very same work differ."""
        found = []
        bands = [
            "{:.0f}–{:.0f} Hz".format(*muscle.pipeline.epoch_builder.conditioner.band_hz)
            for muscle in self.muscles[0].muscles
        ]
        if bands[0] != bands[1]:
            found.append(f"A was filtered at {bands[0]} and B at {bands[1]}, which itself makes them differ.")
        names: dict[str, list[str]] = {}
        for muscle in self.muscles:
            names.setdefault(unlike_pick_ups(*muscle.muscles), []).append(muscle.name)
        return found + [
            f"A and B measured {listed(some, 3)} differently ({unlike}), which itself makes them differ."
            for unlike, some in names.items()
            if unlike
        ]

    def _poor_signals(self) -> list[str]:
        poor = [
            one.name
            for one in self.muscles
            if any(judge_muscle_signal(muscle).grade == "poor" for muscle in one.muscles)
        ]
        return [f"The signal was poor for {listed(poor, 3)}. Do not rely on those rows."] if poor else []

    def save_table(self, path: Path) -> None:
        """As CSV, with a row for each muscle."""
        names = [condition.name for condition in self.conditions]
        headings = "muscle a b level_a unit_a level_b unit_b change_percent mdf_a_hz mdf_b_hz measured_a_s measured_b_s"
        rows = [
            [one.name, *names, one.levels[0], one.units[0], one.levels[1], one.units[1], one.change_percent]
            + [side.mdf_hz for side in one.measures]
            + [side.measured_s for side in one.measures]
            for one in self.muscles
        ]
        try:
            with path.open("x", newline="", encoding="utf-8-sig") as file:
                csv.writer(file).writerows([headings.split(), *(map(safe_cell, row) for row in rows)])
        except OSError as error:
            raise UserError(f"Cannot save {path}: {error.strerror}. Choose another name or folder.") from error
