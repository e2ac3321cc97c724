"""What a protocol set out to compare, and what came of it, in a sentence each."""

from collections.abc import Callable, Sequence
from itertools import groupby

from app.analysis.analysis import Analysis
from app.analysis.contrast import stands_above
from app.analysis.signal_verdict import SignalVerdict
from app.review.comparison import CLEAR_P, Comparison, MuscleComparison, conditions_of
from app.wording import listed

_MOST_NAMED = 3


def planned_comparisons(analysis: Analysis) -> list[Comparison]:
    """One for each factor of the trials that has just two levels, such as two chairs."""
    levels = [one for one in conditions_of(analysis, analysis.time_s) if one.group.startswith("factor ")]
    factors = [list(some) for _, some in groupby(sorted(levels, key=lambda one: one.group), lambda one: one.group)]
    return [Comparison(*pair) for pair in factors if len(pair) == 2]


def outcome(comparison: Comparison, signal: SignalVerdict, named: Callable[[Sequence[str]], str] = listed) -> str:
    """Muscles whose signal was poor are left out. `named` puts muscles' names into words."""
    a, b = (f"“{condition.name}”" for condition in comparison.conditions)
    if not _tested(comparison, signal):
        if signal.grade == "good":
            return f"There were too few trials to tell whether {a} and {b} differ."
        return f"There was too little sound signal to tell whether {a} and {b} differ."
    changed = differing(comparison, signal)
    if not changed:
        return f"No clear, sizeable difference in effort was found between {a} and {b}."
    changes = [f"{one.change_words} in {named([one.name])}" for one in changed[:_MOST_NAMED]]
    sentence = f"With {b}, compared with {a}, the effort was {listed(changes)}."
    if others := [one.name for one in changed[_MOST_NAMED:]]:
        sentence += f" It also differed in {named(others)}."
    return sentence


def differing(comparison: Comparison, signal: SignalVerdict) -> list[MuscleComparison]:
    """The largest change first."""
    return sorted(filter(_differs, _tested(comparison, signal)), key=lambda one: -abs(one.change_percent))


def _tested(comparison: Comparison, signal: SignalVerdict) -> list[MuscleComparison]:
    poor = {one.name for one in signal.muscles if one.grade == "poor"}
    return [one for one in comparison.muscles if one.name not in poor and one.difference]


def _differs(muscle: MuscleComparison) -> bool:
    """The change must be sizeable as well as clear, since several muscles are tested at once."""
    is_clear = muscle.difference is not None and muscle.difference.p < CLEAR_P
    return is_clear and stands_above(max(muscle.levels), min(muscle.levels))
