"""Two separate groups."""

from functools import partial

import numpy as np
from scipy import stats

from app.errors import UserError
from app.report.document import Table, p_text
from app.study import plots
from app.study.phrases import direction, interval, is_constant, number, shapiro_text, shapiro_wilk, verdict
from app.study.question import SIGNIFICANT_P, Answer, Sample
from app.study.table import SUBJECT
from app.wording import plural


def unpaired_t(sample: Sample) -> Answer:
    factor = sample.question.factors[0]
    (cells, unit), levels = sample.cell_means(factor), sample.levels[factor]
    first, second = groups = [cells.loc[cells[factor] == level, sample.measure].to_numpy() for level in levels]
    for level, group in zip(levels, groups, strict=True):
        if len(group) < 3:
            raise UserError(
                f"There is too little data: {plural(len(group), unit)} in {factor} {level}. Each group needs 3."
            )
    if all(is_constant(group, np.abs(group).max()) for group in groups):
        raise UserError(f"{sample.name} does not vary within either group, so no t-test can be made.")
    welch, student = stats.ttest_ind(second, first, equal_var=False), stats.ttest_ind(second, first)
    difference, bounds = second.mean() - first.mean(), tuple(welch.confidence_interval())
    effect = student.statistic * np.sqrt(1 / len(first) + 1 / len(second)) * (1 - 3 / (4 * student.df - 1))
    normality = [shapiro_wilk(group) for group in groups]
    doubts = ""
    if twice := int(cells[SUBJECT].duplicated().sum()):
        doubts += f" The groups are not separate: they share {plural(twice, 'subject')}. Prefer a paired test."
    if any(found and found["p"] < SIGNIFICANT_P for found in normality):
        doubts += " The values do not look normal, so read p with care."
    row = [f"{len(first)} and {len(second)}", number(difference), interval(bounds), number(welch.statistic)]
    return Answer(
        f"{sample.name} was on average {sample.amount(abs(difference))} {direction(difference)} in {factor} "
        f"{levels[1]} ({sample.amount(second.mean())}; {plural(len(second), unit)}) than in {factor} {levels[0]} "
        f"({sample.amount(first.mean())}; {plural(len(first), unit)}). {verdict(welch.pvalue)}{doubts}",
        len(cells) - twice,
        {"levels": levels, "sizes": [len(first), len(second)], "means": [first.mean(), second.mean()]}
        | {"difference": difference, "interval": bounds, "t": welch.statistic, "df": welch.df, "p": welch.pvalue}
        | {"student": {"t": student.statistic, "df": student.df, "p": student.pvalue}}
        | {"hedges_g": effect, "shapiro_wilk": normality},
        Table(
            ["n", "Difference", "95 % interval", "t", "df", "p", "Effect size (Hedges' g)"],
            [[*row, number(welch.df), p_text(welch.pvalue), number(effect, 2)]],
        ),
        partial(plots.groups, sample, groups),
        "Groups were compared by Welch's two-sided t-test, and checked for normality by Shapiro-Wilk.",
        [f"Shapiro-Wilk in {level}: {shapiro_text(found)}." for level, found in zip(levels, normality, strict=True)],
    )
