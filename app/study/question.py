"""What is asked of a table, and what comes back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pkgutil import resolve_name
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from app.errors import UserError
from app.report.document import Table, listed
from app.study.comparisons import COMPARISONS
from app.study.table import AMPLITUDES, SUBJECT, UNIT, StudyTable, as_text, first_of, is_number, label_of, levels_of
from app.wording import figure, plural

SIGNIFICANT_P = 0.05


@dataclass(frozen=True)
class Question:
    """`levels` picks and orders the first factor's levels; the first is the reference. `where` keeps only some rows."""

    comparison: str
    measure: str = ""
    factors: tuple[str, ...] = ()
    levels: tuple[str, ...] = ()
    covariate: str = ""
    where: tuple[tuple[str, str], ...] = ()


@dataclass
class Answer:
    """`summary` is in plain words, `figures` are for programs, and `method` is a sentence for a paper."""

    summary: str
    n: int
    figures: dict[str, Any]
    table: Table
    draw: Callable[[Figure], None]
    method: str
    notes: list[str] = field(default_factory=list)
    title: str = ""
    question: Question = Question("")


@dataclass(frozen=True)
class Sample:
    """The rows that a question is about. The subject and the factors are text, and no cell in use is missing."""

    rows: pd.DataFrame
    question: Question
    levels: dict[str, list[str]]
    label: str
    notes: list[str]

    @property
    def measure(self) -> str:
        return self.question.measure

    @property
    def name(self) -> str:
        """The label without a unit in brackets."""
        return UNIT.sub("", self.label)

    def amount(self, value: float) -> str:
        unit = UNIT.search(self.label)
        return figure(float(value), unit[1] if unit else "").replace("-", "−")

    @property
    def subjects(self) -> int:
        """0 for a table that names none."""
        return int(self.rows[SUBJECT].nunique()) if SUBJECT in self.rows else 0

    def need_subjects(self, least: int) -> None:
        if not self.subjects:
            raise UserError(
                "This comparison needs to know whose each row is. Head that column 'subject', or use --subject."
            )
        if self.subjects < least:
            raise UserError(
                f"This comparison needs at least {least} subjects, but there are only {self.subjects}. Add more."
            )

    def cell_means(self, *columns: str) -> tuple[pd.DataFrame, str]:
        """One value for each independent unit and cell, and what such a unit is called.

        Trials of one person are not independent of each other, so they are averaged. Only where there is a single
        subject, or none is named, does each row count by itself.
        """
        if self.subjects > 1:
            return self.rows.groupby([SUBJECT, *columns], sort=False, as_index=False)[self.measure].mean(), "subject"
        self.notes.append(
            "These rows are all from one subject, so the result says nothing of other people."
            if self.subjects
            else "No column is headed 'subject', so each row is taken to be independent of the others."
        )
        return self.rows[[*columns, self.measure]].assign(**{SUBJECT: self.rows.index.astype(str)}), "measurement"


def usual_measure(table: StudyTable) -> str:
    """RMS; or else the last of the numbers that vary most, which is where a tidy table keeps its result."""
    measures, factors = table.measures, table.factors
    # A spoilt column is not passed over, or another would be compared in its place.
    last_first = [name for name in table.frame if name in measures or name in table.spoilt][::-1]
    return first_of(["rms"], sorted(last_first, key=lambda name: name in factors))


def usual_factor(table: StudyTable, comparison: str) -> str:
    wanted = {"icc": ["day"], "unpaired-t": ["group", "dominance"]}.get(comparison, ["condition", "chair"])
    own = [name for name in table.factors if name not in ("muscle", "side", "dominance", "dominant_side", "date")]
    return first_of(wanted, sorted(table.factors, key=lambda name: (is_number(table.frame[name]), name not in own)))


def fitting_comparisons(table: StudyTable, question: Question) -> list[str]:
    """Those that suit the design, for a user who has named none."""
    if question.covariate:
        return ["regression"]
    factors = [table.column(name) for name in question.factors or filter(None, [usual_factor(table, "")])]
    if len(factors) != 1:
        return ["mixed" if len(factors) > 3 else "anova"]
    values = as_text(table.frame[factors[0]])
    repeated = SUBJECT in table.frame and values[values != ""].groupby(table.frame[SUBJECT]).nunique().max() > 1
    if len(question.levels or levels_of(values)) > 2:
        return ["mixed" if repeated else "anova"]
    return ["decrement", "wilcoxon", "paired-t"] if repeated else ["unpaired-t"]


def answer(table: StudyTable, question: Question) -> Answer:
    """Raises UserError, in plain words, where the data cannot answer the question."""
    sample, comparison = sample_of(table, question), COMPARISONS[question.comparison]
    found: Answer = resolve_name(f"app.study.statistics.{comparison.function}")(sample)
    question = sample.question
    link = f"on {question.covariate}" if question.covariate else f"by {listed(question.factors)}"
    only = f" ({', '.join(f'{name} {value}' for name, value in question.where)})" if question.where else ""
    title = f"{comparison.title}: {sample.name} {link}{only}"
    return replace(found, title=title, question=question, notes=[*found.notes, *sample.notes])


def sample_of(table: StudyTable, question: Question) -> Sample:
    question, rows = _resolved(table, question), table.frame
    for name in dict(question.where):
        rows = rows[as_text(rows[name]).isin([value for column, value in question.where if column == name])]
    if question.levels:
        rows = rows[as_text(rows[question.factors[0]]).isin(question.levels)]
    needed = [name for name in (SUBJECT, *question.factors, question.covariate, question.measure) if name in rows]
    empty = pd.DataFrame({name: rows[name].isna() | (rows[name] == "") for name in needed})
    kept, lacking = rows[~empty.any(axis=1)], listed([name for name in needed if empty[name].any()])
    if kept.empty:
        raise UserError(f"No row is left to compare{lacking and f': values of {lacking} are missing'}. Choose others.")
    notes = [f"Left out for a missing {lacking}: {plural(len(rows) - len(kept), 'row')}."] if lacking else []
    if question.measure in AMPLITUDES and "unit" in kept and len(units := levels_of(kept["unit"])) > 1:
        raise UserError(
            f"The amplitudes are in different units ({listed(units)}). Keep one, as in --where unit={units[0]}."
        )
    if kept[question.measure].nunique() == 1:
        raise UserError(f"{question.measure} is the same in every row, so there is nothing to compare. Choose another.")
    levels = {name: levels_of(kept[name]) for name in question.factors}
    if question.levels:
        levels[question.factors[0]] = [one for one in question.levels if one in levels[question.factors[0]]]
    for name, found in levels.items():
        if len(found) < 2:
            raise UserError(
                f"Every row here has {name} {found[0]}, so there is nothing to compare. Choose another factor."
            )
        if len(found) > 2 and COMPARISONS[question.comparison].two_levels:
            raise UserError(
                f"{name} has {len(found)} levels ({listed(found)}), but this comparison takes two. "
                "Pick two with --levels, or use ANOVA or the mixed model."
            )
    kept = kept.assign(**{name: as_text(kept[name]) for name in question.factors})
    return Sample(kept, question, levels, label_of(question.measure, kept), notes)


def _resolved(table: StudyTable, question: Question) -> Question:
    """With the defaults filled in, and every name spelled as the table spells it."""
    comparison = COMPARISONS[question.comparison]
    least, most = comparison.factors
    if not table.numbers:
        raise UserError(" ".join(["The table has no column of numbers to compare.", *table.notes]))
    measure = _number_column(table, question.measure or usual_measure(table) or table.numbers[-1])
    given = question.factors or tuple(filter(None, [usual_factor(table, question.comparison)]))
    factors = tuple(dict.fromkeys(map(table.column, given))) if most else ()
    if not least <= len(factors) <= most:
        count = "one factor" if most == 1 else f"{least} to {most} factors"
        raise UserError(f"This comparison takes {count}, not {len(factors)}. Choose with --factor.")
    if not most and not question.covariate:
        raise UserError(
            "Regression needs a covariate: a column of numbers, such as skinfold. Name it with --covariate."
        )
    covariate = "" if most else _number_column(table, question.covariate)
    if measure in (*factors, covariate) or SUBJECT in factors:
        raise UserError(
            f"{SUBJECT if SUBJECT in factors else measure} cannot play two parts here. Choose another column."
        )
    levels = tuple(dict.fromkeys(_level(table, factors[0], one) for one in question.levels)) if factors else ()
    where = tuple((table.column(name), _level(table, table.column(name), value)) for name, value in question.where)
    return Question(question.comparison, measure, factors, levels, covariate, where)


def _number_column(table: StudyTable, name: str) -> str:
    column = table.column(name)
    if not is_number(table.frame[column]):
        raise UserError(table.spoilt.get(column) or f"'{column}' holds text. Choose from {listed(table.numbers, 20)}.")
    return column


def _level(table: StudyTable, column: str, level: str) -> str:
    levels = levels_of(table.frame[column])
    found = [one for one in levels if one.casefold() == level.strip().casefold()]
    if not found:
        raise UserError(f"No row has {column} '{level}'. Choose from {listed(levels, 20)}.")
    return level if level in found else found[0]
