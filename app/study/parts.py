"""One question asked within each muscle, side or other part of a table, and the answers side by side."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from app.errors import UserError
from app.report.document import Table, p_text, shortened
from app.study import plots
from app.study.answers import SIGNIFICANT_P, Answer, Question, adjusted
from app.study.comparisons import COMPARISONS
from app.study.phrases import interval, number
from app.study.question import answer, kept_rows, sample_of, view_for
from app.study.table import StudyTable, as_text, levels_of
from app.wording import listed, plural

MOST_PARTS = 200


def split(table: StudyTable, question: Question, by: Sequence[str]) -> list[Question]:
    """The question for each combination of the columns `by` that has rows. Each comes last in its `where`."""
    if not by:
        return [question]
    table = view_for(table, question)
    columns = list(dict.fromkeys(map(table.column, by)))
    rows, others = (
        kept_rows(table, question.where),
        [one for one in question.where if table.column(one[0]) not in columns],
    )
    orders = [["", *levels_of(rows[name])] for name in columns]
    combinations = sorted(
        set(zip(*(as_text(rows[name]) for name in columns), strict=True)),
        key=lambda values: [order.index(value) for order, value in zip(orders, values, strict=True)],
    )
    if len(combinations) > MOST_PARTS:
        raise UserError(
            f"{listed(columns)} would make {len(combinations)} comparisons. Choose columns with fewer levels."
        )
    return [replace(question, where=(*others, *zip(columns, values, strict=True))) for values in combinations]


def answer_each(table: StudyTable, questions: Sequence[Question]) -> tuple[list[Answer], list[str]]:
    """The answers that the data allow, and why each of the others is refused."""
    answers, refusals = [], []
    for question in questions:
        try:
            answers.append(answer(table, question))
        except UserError as error:
            about = [COMPARISONS[question.comparison].title, *(" ".join(pair) for pair in question.where)]
            refusals.append(f"{', '.join(about)}: {error}")
    return answers, refusals


def answer_by(table: StudyTable, question: Question, by: Sequence[str]) -> Answer:
    """One answer: the question's own, or that of all its parts together."""
    if not by:
        return answer(table, question)
    answers, refusals = answer_each(table, split(table, question, by))
    if not answers:
        raise UserError(refusals[0] if refusals else "No row is left to compare. Choose others.")
    together = side_by_side(table, adjusted(answers), len(set(by)))
    if together is None:
        raise UserError("This comparison has no estimates to set side by side. Keep one part with 'Only where'.")
    return replace(together, notes=[*together.notes, *refusals])


def side_by_side(table: StudyTable, answers: Sequence[Answer], columns: int) -> Answer | None:
    """One comparison's answers in each part, whose last `columns` conditions differ. None if they have no effects."""
    first = answers[0]
    names = [name for name, _ in first.question.where[-columns:]]
    several = len({effect.name for found in answers for effect in found.effects}) > 1
    effects = [
        replace(effect, name=_part_name(found, columns) + (f"; {effect.name}" if several else ""))
        for found in answers
        for effect in found.effects
    ]
    if not effects:
        return None
    shared = first.question.where[:-columns]
    where = dict.fromkeys(pair for found in answers for pair in found.question.where)
    question = replace(first.question, where=tuple(where))
    design = first.design
    # Parts that cannot be pooled, such as those in different units, have no design in common.
    with suppress(UserError):
        design = sample_of(table, question).design.sentence
    sample, what = sample_of(table, first.question), "" if several else first.effects[0].name
    tested = [one for one in effects if np.isfinite(one.p)]
    clear = [one for one in tested if one.p < SIGNIFICANT_P]
    summary = f"{sample.name} was compared in {plural(len(answers), 'part')}, one for each {listed(names)}."
    if estimates := [one.estimate for one in effects if np.isfinite(one.estimate)]:
        summary += f" The estimates run from {interval((min(estimates), max(estimates)))}."
    if tested:
        summary += f" p is under 0.05 in {len(clear)} of {plural(len(tested), 'test')}"
        summary += f": {listed([one.name for one in clear], 4)}." if 0 < len(clear) <= 4 else "."
    rows = [
        [one.name, number(one.estimate), interval(one.interval) if np.isfinite(one.interval[0]) else "–", p_text(one.p)]
        for one in effects
    ]
    headings = ["Part", "Estimate", "95 % interval", "p"]
    if question.comparison == "icc":
        headings += ["SEM", "Smallest detectable change"]
        for row, found in zip(rows, answers, strict=True):
            row += [sample.amount(found.figures[name]) for name in ("sem", "smallest_detectable_change")]
    label = "ICC" if question.comparison == "icc" else f"{shortened(sample.label, 30)}, {what or 'difference'}"
    if "decrement" in question.comparison:
        label = f"Decrement in {shortened(sample.name, 30)} (%)"
    title = first.title[: first.title.rindex(f" ({first.question.where[0][0]} ")]
    only = f" ({', '.join(' '.join(pair) for pair in shared)})" if shared else ""
    draw = partial(plots.intervals, effects, label, neutral=None if question.comparison == "icc" else 0)
    return replace(
        first,
        title=f"{title}, for each {listed(names)}{only}",
        summary=summary,
        n=max(found.n for found in answers),
        figures={},
        table=Table(headings, rows).without_empty_columns(),
        draw=draw if estimates else partial(plots.p_values, effects),
        notes=[note for note in first.notes if all(note in found.notes for found in answers)],
        question=question,
        design=design,
        effects=effects,
        height_in=max(2.0, 0.7 + 0.17 * min(len(effects), plots.MOST_INTERVALS)),
    )


def _part_name(found: Answer, columns: int) -> str:
    """A bare number or a yes means nothing without its column's name."""
    pairs = [(name, value) for name, value in found.question.where[-columns:] if value]
    return ", ".join(value if name in ("side", "muscle") else f"{name} {value}" for name, value in pairs) or "no side"
