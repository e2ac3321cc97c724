"""Asking a question of a table: the defaults, the rows that it is about, and the comparison that answers it."""

from collections.abc import Sequence
from dataclasses import replace
from pkgutil import resolve_name

import numpy as np
import pandas as pd

from app.errors import UserError
from app.study.answers import SIGNIFICANT_P, Answer, Question, adjusted
from app.study.cautions import cautions
from app.study.comparisons import COMPARISONS, VIEWS
from app.study.measures import TRIAL_COLUMNS, is_amplitude, is_per_session
from app.study.roles import VISIT_NAMES, arm_and_time, is_occasion, is_remark
from app.study.sample import Sample
from app.study.table import SUBJECT, StudyTable, as_text, first_of, is_empty, is_number, label_of, levels_of, plain_name
from app.wording import listed, plural

__all__ = [
    "SIGNIFICANT_P", "Answer", "Question", "Sample", "answer", "fitting_comparisons", "kept_rows", "sample_of",
    "usual_factor", "usual_factors", "usual_measure", "view_for",
]  # fmt: skip


def usual_measure(table: StudyTable) -> str:
    """RMS; or else the last of the numbers that vary most, which is where a tidy table keeps its result."""
    measures, factors = table.measures, table.factors
    # A spoilt column is not passed over, or another would be compared in its place.
    last_first = [name for name in table.frame if name in measures or name in table.spoilt][::-1]
    return first_of(["activity_index", "iemg", "rms"], sorted(last_first, key=lambda name: name in factors))


def usual_factor(table: StudyTable, comparison: str) -> str:
    groups = ["group", "dominance"]
    wanted = {"icc": list(VISIT_NAMES), "unpaired-t": groups, "rank-sum": groups}.get(
        comparison, ["bow", "marked_task", "condition", "chair"]
    )

    def unlikeliness(name: str) -> tuple[bool, ...]:
        return (
            is_remark(name) or (plain_name(name) == "date" and comparison != "icc"),
            is_number(table.frame[name]) and not (is_occasion(name) and "session" not in table.frame),
            plain_name(name) in ("muscle", "side", "dominance", "dominant_side", "date"),
        )

    return first_of(wanted, sorted(table.factors, key=unlikeliness))


def usual_factors(table: StudyTable, comparison: str) -> tuple[str, ...]:
    """Groups that are followed over time take an ANOVA by both, because the interaction is the treatment's effect."""
    if comparison == "anova" and (both := _followed_groups(table)):
        return both
    return tuple(filter(None, [usual_factor(table, comparison)]))


def _followed_groups(table: StudyTable) -> tuple[str, ...]:
    both = arm_and_time(table.frame)
    return both if usual_factor(table, "") in both else ()


def fitting_comparisons(table: StudyTable, question: Question) -> list[str]:
    """Those that suit the design, for a user who has named none."""
    if question.covariate:
        return ["regression"]
    table = table.view(question.rows)
    fitting = _fitting_one_design(table, question)
    is_open = not question.factors and not question.levels
    return list(dict.fromkeys([*fitting, "anova"])) if is_open and _followed_groups(table) else fitting


def _fitting_one_design(table: StudyTable, question: Question) -> list[str]:
    factors = [table.column(name) for name in question.factors or filter(None, [usual_factor(table, "")])]
    if len(factors) != 1:
        return ["mixed" if len(factors) > 3 else "anova"]
    values = as_text(table.frame[factors[0]])
    repeated = SUBJECT in table.frame and values[values != ""].groupby(table.frame[SUBJECT]).nunique().max() > 1
    if len(question.levels or levels_of(values)) > 2:
        return ["mixed" if repeated else "anova"]
    if not repeated:
        return ["unpaired-t"]
    return ["decrement", "wilcoxon", "paired-t", *(["one-person"] if table.subjects == 1 else [])]


def view_for(table: StudyTable, question: Question) -> StudyTable:
    """The table, or the finer view of it that the question or its comparison names."""
    usual = COMPARISONS[question.comparison].rows
    return table.view(question.rows or (usual if usual in table.views else ""))


def answer(table: StudyTable, question: Question) -> Answer:
    """Raises UserError, in plain words, where the data cannot answer the question."""
    sample, comparison = sample_of(table, question), COMPARISONS[question.comparison]
    found: Answer = resolve_name(f"app.study.statistics.{comparison.function}")(sample)
    question = sample.question
    title = f"{comparison.title}: {sample.name}" if not comparison.measure else comparison.title
    if question.covariate or question.factors:
        title += f" on {question.covariate}" if question.covariate else f" by {listed(question.factors)}"
    if question.where:
        title += f" ({', '.join(f'{name} {value}' if value else f'no {name}' for name, value in question.where)})"
    notes = list(dict.fromkeys([*cautions(sample), *found.notes, *sample.notes]))
    if question.one_sided:
        notes.append(f"p is one-sided, for a {question.one_sided} value. The interval is the usual two-sided one.")
    return adjusted([replace(found, title=title, question=question, notes=notes, design=sample.design.sentence)])[0]


def sample_of(table: StudyTable, question: Question) -> Sample:
    table = view_for(table, question)
    question = _resolved(table, question)
    rows = kept_rows(table, question.where)
    if question.levels:
        rows = rows[as_text(rows[question.factors[0]]).isin(question.levels)]
    if is_per_session(question.measure) and "session" in rows:
        rows = _once_a_session(rows, question)
    needed = [name for name in (SUBJECT, *question.factors, question.covariate, question.measure) if name in rows]
    empty = {name: is_empty(rows[name]) for name in needed}
    lacking = listed([name for name in needed if empty[name].any()])
    kept = rows[~np.any(list(empty.values()), axis=0)] if lacking else rows
    if kept.empty:
        raise UserError(f"No row is left to compare{lacking and f': values of {lacking} are missing'}. Choose others.")
    notes = [f"Left out for a missing {lacking}: {plural(len(rows) - len(kept), 'row')}."] if lacking else []
    if is_amplitude(question.measure) and "unit" in kept and len(units := levels_of(kept["unit"])) > 1:
        raise UserError(
            f"The amplitudes are in different units ({listed(units)}). "
            f"Keep one under 'Only where', or with --where unit={units[0]}."
        )
    if kept[question.measure].nunique() == 1 and not COMPARISONS[question.comparison].measure:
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
                "Pick two under 'Reference' and 'Against', or with --levels. ANOVA and the mixed model take more."
            )
    kept = kept.assign(**{name: as_text(kept[name]) for name in question.factors if is_number(kept[name])})
    return Sample(kept, question, levels, label_of(question.measure, kept), notes)


def kept_rows(table: StudyTable, where: Sequence[tuple[str, str]]) -> pd.DataFrame:
    """Two values of one column keep both."""
    where, rows = _spelled(table, where), table.frame
    for name in dict(where):
        rows = rows[as_text(rows[name]).isin([value for column, value in where if column == name])]
    return rows


def _spelled(table: StudyTable, where: Sequence[tuple[str, str]]) -> tuple[tuple[str, str], ...]:
    """An empty value keeps the rows that have none, such as the side of a midline muscle."""
    return tuple((table.column(name), value and _level(table, table.column(name), value)) for name, value in where)


def _once_a_session(rows: pd.DataFrame, question: Question) -> pd.DataFrame:
    """A figure of a whole session stands in each of its trials' rows, but it is one measurement."""
    keys = [name for name in ("session", "muscle", "side") if name in rows]
    varying = (rows.groupby(keys, dropna=False).nunique() > 1).any()
    of_trials = [name for name in varying.index if varying[name] or name in TRIAL_COLUMNS]
    if question.measure in of_trials:
        return rows
    if wrong := [name for name in (*question.factors, question.covariate) if name in of_trials]:
        raise UserError(
            f"{question.measure} is a figure of a whole session, so it cannot be compared by {wrong[0]}, which changes "
            "within one. Choose another measure."
        )
    return rows.drop_duplicates(keys).drop(columns=of_trials)


def _resolved(table: StudyTable, question: Question) -> Question:
    """With the defaults filled in, and every name spelled as the table spells it."""
    comparison = COMPARISONS[question.comparison]
    least, most = comparison.factors
    if not question.measure and not table.numbers:
        raise UserError(" ".join(["The table has no column of numbers to compare.", *table.notes]))
    if comparison.measure and comparison.measure not in table.frame:
        raise UserError(f"This needs sessions that have {VIEWS[comparison.rows].needs}. Choose another comparison.")
    measure = _number_column(table, comparison.measure or question.measure or usual_measure(table) or table.numbers[-1])
    given = question.factors or (usual_factors(table, question.comparison) if least else ())
    if question.levels and not question.factors and least:
        given = tuple(filter(None, [usual_factor(table, question.comparison)]))
    factors = tuple(dict.fromkeys(map(table.column, given))) if most else ()
    if least and not factors:
        raise UserError(
            "No column divides the rows into conditions. If each condition has a column of its own, put them under one "
            "another, with a row for each measurement and columns such as subject, condition and rms. Otherwise choose "
            "under 'By', or with --factor."
        )
    if not least <= len(factors) <= most:
        count = "one factor" if most == 1 else f"{least} to {most} factors"
        raise UserError(f"This comparison takes {count}, not {len(factors)}. Choose under 'By', or with --factor.")
    if comparison.needs_covariate and not question.covariate:
        raise UserError(
            "Regression needs a covariate: a column of numbers, such as skinfold. "
            "Choose it under 'Covariate', or with --covariate."
        )
    covariate = _number_column(table, question.covariate) if comparison.needs_covariate else ""
    if measure in (*factors, covariate) or SUBJECT in factors:
        raise UserError(
            f"{SUBJECT if SUBJECT in factors else measure} cannot play two parts here. Choose another column."
        )
    levels = tuple(dict.fromkeys(_level(table, factors[0], one) for one in question.levels)) if factors else ()
    where = _spelled(table, question.where)
    one_sided = question.one_sided if comparison.can_be_one_sided else ""
    return replace(
        question, measure=measure, factors=factors, levels=levels, covariate=covariate, where=where, one_sided=one_sided
    )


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
