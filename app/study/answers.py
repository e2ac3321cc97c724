"""A question, its answer, and p adjusted for the number of tests."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from app.report.document import Table, p_text

SIGNIFICANT_P = 0.05


@dataclass(frozen=True)
class Question:
    """What is asked of a table.

    `levels` picks and orders the first factor's levels; the first is the reference. `where` keeps only some rows.
    `one_sided` is "higher" or "lower", for what the other level is expected to be. `against` is the value of a
    one-sample test. `rows` names one of the table's finer views.
    """

    comparison: str
    measure: str = ""
    factors: tuple[str, ...] = ()
    levels: tuple[str, ...] = ()
    covariate: str = ""
    where: tuple[tuple[str, str], ...] = ()
    one_sided: str = ""
    against: float = 0.0
    rows: str = ""


@dataclass(frozen=True)
class Effect:
    """One estimate or test in an answer. What a comparison does not give is NaN."""

    name: str
    estimate: float = np.nan
    interval: Sequence[float] = (np.nan, np.nan)
    p: float = np.nan
    p_adjusted: float = np.nan


@dataclass
class Answer:
    """`summary` is in plain words, `figures` are for programs, and `method` is a sentence for a paper.

    `effects` follow the first rows of `table`. `tests` is the size of the family that their p was adjusted in.
    """

    summary: str
    n: int
    figures: dict[str, Any]
    table: Table
    draw: Callable[[Figure], None]
    method: str
    notes: list[str] = field(default_factory=list)
    title: str = ""
    question: Question = Question("")
    design: str = ""
    effects: list[Effect] = field(default_factory=list)
    tests: int = 0
    height_in: float = 2.5

    @property
    def conclusion(self) -> str:
        """The summary, and what is left of it once the number of tests is allowed for."""
        plain = [one for one in self.effects if one.p < SIGNIFICANT_P]
        if self.tests < 2 or not plain:
            return self.summary
        left = sum(one.p_adjusted < SIGNIFICANT_P for one in plain)
        if left == len(plain):
            what = "this still holds"
        elif left == 0:
            what = "nothing stands out any more"
        else:
            what = f"only {left} of the {len(plain)} still {'stands' if left == 1 else 'stand'} out"
        return f"{self.summary} Allowing for the {self.tests} tests made, {what}."

    @property
    def adjusted_table(self) -> Table:
        """With the adjusted p beside the plain one, where there are several tests."""
        if self.tests < 2 or "p" not in self.table.headings:
            return self.table
        at = list(self.table.headings).index("p") + 1
        cells = [p_text(one.p_adjusted) for one in self.effects] + ["–"] * len(self.table.rows)
        return Table(
            [*self.table.headings[:at], "Adjusted p", *self.table.headings[at:]],
            [[*row[:at], cell, *row[at:]] for row, cell in zip(self.table.rows, cells, strict=False)],
        )

    def as_json(self) -> dict[str, Any]:
        figures = dict(self.figures)
        if key := next((name for name in ("contrasts", "effects") if name in figures), None):
            pairs = zip(figures[key], self.effects, strict=True)
            figures[key] = [entry | {"p_adjusted": effect.p_adjusted} for entry, effect in pairs]
        elif "p" in figures:
            figures["p_adjusted"] = self.effects[0].p_adjusted
        about = {"design": self.design, "summary": self.conclusion, "n": self.n, "tests": self.tests}
        return {**asdict(self.question), **about, **figures, "notes": self.notes}


def adjusted(answers: Sequence[Answer]) -> list[Answer]:
    """Holm's adjustment over all the tests made with one comparison.

    A t-test and a rank test of the same rows ask one question twice, so they do not count against each other.
    """
    families: dict[str, list[float]] = {}
    for found in answers:
        families.setdefault(found.question.comparison, []).extend(one.p for one in found.effects if np.isfinite(one.p))
    holm = {name: dict(zip(ps, _holm(ps), strict=True)) for name, ps in families.items()}
    return [
        replace(
            found,
            effects=[replace(one, p_adjusted=holm[name].get(one.p, np.nan)) for one in found.effects],
            tests=len(families[name]),
        )
        for found in answers
        for name in [found.question.comparison]
    ]


def _holm(ps: Sequence[float]) -> np.ndarray:
    order = np.argsort(ps)
    steps = np.maximum.accumulate(np.asarray(ps)[order] * np.arange(len(ps), 0, -1))
    return np.asarray(np.minimum(steps, 1)[np.argsort(order)])
