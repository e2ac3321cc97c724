"""How often each comparison finds an effect that is not there, and how often its 95 % interval holds the truth.

    python benchmarks/null_studies.py [--studies 1000] [--only mixed icc]

It prints the table of docs/statistics.md. The exit status is 1 if over 7 % are significant or under 92 % are covered.
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from app.errors import UserError
from app.study.question import Question, answer
from app.study.table import StudyTable

MOST_SIGNIFICANT, LEAST_COVERED = 7, 92
PEOPLE, PERSON_SD, RESPONSE_SD, TRIAL_SD = 12, 4.0, 2.0, 1.5
LEVELS_UV = np.array([60.0, 30.0])
Random = np.random.Generator


@dataclass(frozen=True)
class Flaws:
    """What is wrong with a study."""

    holes: bool = False
    unbalanced: bool = False
    responses: bool = False


KINDS = {
    "Complete": Flaws(),
    "Incomplete": Flaws(holes=True),
    "Unbalanced": Flaws(unbalanced=True),
    "People differ": Flaws(responses=True),
    "All three": Flaws(True, True, True),
}


def simulate(random: Random, flaws: Flaws, people: int = PEOPLE, **counts: int) -> pd.DataFrame:
    """Every person at every level of each column. The muscles differ greatly, and nothing else has an effect.

    Holes: a tenth of the rows are lost, and so are 40 % of the first muscle's in the first column's second level.
    Unbalanced: groups of a third and two thirds, and each person stops after a number of trials of their own.
    """
    codes = dict(
        zip(("subject", *counts), np.indices((people, *counts.values())).reshape(len(counts) + 1, -1), strict=True)
    )
    person, first = codes["subject"], codes[next(iter(counts))]
    group = (person >= people // (3 if flaws.unbalanced else 2)).astype(int)
    muscle = codes.get("muscle", np.zeros_like(person))
    y = LEVELS_UV[muscle] + random.normal(0, PERSON_SD, people)[person] + random.normal(0, TRIAL_SD, len(person))
    for name in counts if flaws.responses else ():
        if name != "trial":
            y += random.normal(0, RESPONSE_SD / np.sqrt(2), (people, counts[name]))[person, codes[name]]
    kept = np.ones(len(y), bool)
    if flaws.holes:
        second = group if next(iter(counts)) == "muscle" else first
        kept &= random.random(len(y)) > np.where((muscle == 0) & (second == 1), 0.46, 0.1)
    if flaws.unbalanced:
        last = next(reversed(counts))
        kept &= codes[last] < random.integers(-(-counts[last] // 3), counts[last] + 1, (people, 2))[person, first % 2]
    columns = {name: _names(name[0])[own[kept]] for name, own in {**codes, "group": group}.items()}
    return pd.DataFrame({**columns, "y": y[kept]})


@cache
def _names(letter: str) -> pd.api.extensions.ExtensionArray:
    return pd.Series([f"{letter}{n}" for n in range(30)]).array


def repeated(random: Random, flaws: Flaws) -> pd.DataFrame:
    return simulate(random, flaws, condition=2, muscle=2, trial=3)


def groups(random: Random, flaws: Flaws) -> pd.DataFrame:
    frame = simulate(random, flaws, muscle=2, trial=3)
    return frame.assign(skinfold=random.normal(9, 3, PEOPLE)[frame["subject"].factorize()[0]])


def strings(random: Random, flaws: Flaws) -> pd.DataFrame:
    return simulate(random, flaws, string=4, muscle=2, trial=3)


def bowing(random: Random, flaws: Flaws) -> pd.DataFrame:
    return simulate(random, flaws, backrest=2, string=4, bowing=3)


def days(random: Random, flaws: Flaws) -> pd.DataFrame:
    """Where people differ, each has a level of their own on each day."""
    return simulate(random, flaws, side=1, day=4).drop(columns="side")


def timed(random: Random, flaws: Flaws) -> pd.DataFrame:
    """Unbalanced: the higher a person's level, the longer they last, as in a test to exhaustion."""
    frame = simulate(random, Flaws(flaws.holes), muscle=2, trial=12)
    person, minutes = frame["subject"].factorize()[0], frame.pop("trial").str[1:].astype(float)
    levels, slopes = np.sort(random.normal(0, 3 * PERSON_SD, PEOPLE)), random.normal(0, 0.4, PEOPLE)
    frame = frame.assign(time_min=minutes, y=frame["y"] + levels[person])
    if flaws.responses:
        frame["y"] += slopes[person] * minutes
    return frame[minutes < 4 + person * 8 / (PEOPLE - 1)] if flaws.unbalanced else frame


def one_person(random: Random, flaws: Flaws) -> pd.DataFrame:
    """There are no people to differ, so in their place neighbouring trials are correlated, by 0.5."""
    frame = simulate(random, Flaws(flaws.holes, flaws.unbalanced), 1, condition=2, muscle=2, trial=25)
    if flaws.responses:
        drift = random.normal(0, 3 * TRIAL_SD, 100)
        for n in range(1, len(drift)):
            drift[n] += 0.5 * drift[n - 1]
        frame["y"] += drift[frame["trial"].str[1:].astype(int) + np.where(frame["condition"] == "c0", 20, 70)]
    return frame


def true_icc(flaws: Flaws) -> float:
    shared = RESPONSE_SD**2 / 2 if flaws.responses else 0
    return (PERSON_SD**2 + shared) / (PERSON_SD**2 + 2 * shared + TRIAL_SD**2)


@dataclass(frozen=True)
class Case:
    """One row of the table. `effect` says which of the answer's effects is counted."""

    name: str
    study: Callable[[Random, Flaws], pd.DataFrame]
    question: Question
    effect: int = 0
    truth: Callable[[Flaws], float] = lambda flaws: 0.0


def asking(comparison: str, *factors: str, covariate: str = "") -> Question:
    return Question(comparison, "y", factors, covariate=covariate, against=LEVELS_UV.mean())


CASES = [
    *(Case(f"`{name}`", repeated, asking(name, "condition")) for name in ("decrement", "wilcoxon", "paired-t")),
    *(Case(f"`{name}`", groups, asking(name, "group")) for name in ("unpaired-t", "rank-sum")),
    Case("`one-sample`", groups, asking("one-sample"), truth=lambda flaws: LEVELS_UV.mean()),
    Case("`one-person`", one_person, asking("one-person", "condition")),
    Case("`regression`, within", timed, asking("regression", covariate="time_min")),
    Case("`regression`, between", groups, asking("regression", covariate="skinfold")),
    Case("`anova`, four repeated levels", strings, asking("anova", "string")),
    Case("`anova`, group × condition", repeated, asking("anova", "condition", "group"), effect=2),
    Case("`mixed`, two muscles", repeated, asking("mixed", "condition")),
    Case("`mixed`, groups", repeated, asking("mixed", "group", "condition")),
    Case("`mixed`, 2 × 4 × 3", bowing, asking("mixed", "backrest", "string", "bowing")),
    Case("`icc`", days, asking("icc", "day"), truth=true_icc),
]


def rates(case: Case, flaws: Flaws, studies: int) -> tuple[float, float, int]:
    """The per cent significant and covered, or NaN where there is no test or no interval; and the refusals."""
    random, ps, intervals = np.random.default_rng(2024), [], []
    for _ in range(studies):
        try:
            effect = answer(StudyTable(case.study(random, flaws), Path()), case.question).effects[case.effect]
        except UserError:
            continue
        ps.append(effect.p)
        intervals.append(effect.interval)
    p, (low, high) = np.array(ps), np.array(intervals).T
    covered = ((low <= case.truth(flaws)) & (case.truth(flaws) <= high))[np.isfinite(low)]
    significant = 100 * np.mean(p < 0.05) if np.isfinite(p).any() else np.nan
    return significant, 100 * covered.mean() if len(covered) else np.nan, studies - len(ps)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--studies", type=int, default=1000, help="for each figure")
    parser.add_argument("--only", nargs="+", default=[], metavar="COMPARISON")
    arguments, missed, refused = parser.parse_args(), False, 0
    print(f"| Comparison | {' | '.join(KINDS)} |\n{'|---' * (len(KINDS) + 1)}|")
    for case in CASES:
        if arguments.only and case.question.comparison not in arguments.only:
            continue
        found = [rates(case, flaws, arguments.studies) for flaws in KINDS.values()]
        missed |= any(significant > MOST_SIGNIFICANT or covered < LEAST_COVERED for significant, covered, _ in found)
        refused += sum(count for *_, count in found)
        cells = (f"{significant:.1f} / {covered:.1f}".replace("nan", "–") for significant, covered, _ in found)
        print(f"| {case.name} | {' | '.join(cells)} |", flush=True)
    print(f"\nRefused for too little data: {refused}.")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
