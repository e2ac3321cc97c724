"""Two separate groups, and one person's two sets of trials."""

from functools import partial

import numpy as np
from scipy import stats

from app.errors import UserError
from app.report.document import Table, p_text
from app.study import plots
from app.study.answers import SIGNIFICANT_P, Answer, Effect
from app.study.phrases import (
    alternative,
    degrees,
    direction,
    interval,
    is_constant,
    number,
    shapiro_text,
    shapiro_wilk,
    sidedness,
    verdict,
)
from app.study.sample import Sample
from app.study.table import SUBJECT
from app.wording import plural
from dsp.measures.trial_difference import ONE_PERSON, compare_trials


def two_groups(sample: Sample) -> tuple[list[np.ndarray], str]:
    """Each group's values, and what one of them is called."""
    factor = sample.question.factors[0]
    (cells, unit), levels = sample.cell_means(factor), sample.levels[factor]
    groups = [cells.loc[cells[factor] == level, sample.measure].to_numpy() for level in levels]
    for name, group in zip(sample.level_names, groups, strict=True):
        if len(group) < 3:
            raise UserError(f"There is too little data: {plural(len(group), unit)} in {name}. Each group needs 3.")
    return groups, unit


def shared_subjects(sample: Sample) -> str:
    """A warning for groups that are not separate, or nothing."""
    if sample.subjects < 2:
        return ""
    twice = int((sample.rows.groupby(SUBJECT)[sample.question.factors[0]].nunique() > 1).sum())
    return (
        f" The groups are not separate: they share {plural(twice, 'subject')}. Prefer a paired test." if twice else ""
    )


def _finding(sample: Sample, groups: list[np.ndarray], unit: str) -> str:
    first, second = (
        f"{name} ({sample.amount(group.mean())}; {plural(len(group), unit)})"
        for name, group in zip(sample.level_names, groups, strict=True)
    )
    difference = groups[1].mean() - groups[0].mean()
    size = sample.amount(abs(difference))
    return f"{sample.name} was on average {size} {direction(difference)} in {second} than in {first}."


def one_person(sample: Sample) -> Answer:
    if sample.subjects > 1:
        raise UserError(
            f"These rows are from {sample.subjects} people. Choose one under 'Only where', or with --where subject="
            f"{sample.rows[SUBJECT].iloc[0]}. "
            "To compare within each, choose subject under 'For each', or with --by subject."
        )
    groups, unit = two_groups(sample)
    found = compare_trials(*groups)
    if found is None:
        raise UserError(f"{sample.name} does not vary from trial to trial, so no test can be made.")
    side, p = sample.question.one_sided, found.p
    if side:
        p = stats.t.sf(found.t if side == "higher" else -found.t, found.df)
    row = [f"{len(groups[0])} and {len(groups[1])}", number(found.difference), interval(found.interval)]
    return Answer(
        f"{_finding(sample, groups, unit)} {verdict(p)} {ONE_PERSON}",
        sum(found.sizes),
        {"levels": sample.levels[sample.question.factors[0]], **vars(found), "p": p},
        Table(["Trials", "Difference", "95 % interval", "df", "p"], [[*row, degrees(found.df), p_text(p)]]),
        partial(plots.groups, sample, groups),
        f"One person's trials were compared by Welch's {sidedness(side)} t-test, with their number discounted for the "
        "correlation between neighbouring trials.",
        ["With fewer than ten trials, a slow drift cannot be told from an effect."] if min(found.sizes) < 10 else [],
        effects=[Effect(sample.contrast_name, found.difference, found.interval, p)],
    )


def unpaired_t(sample: Sample) -> Answer:
    (groups, unit), levels = two_groups(sample), sample.levels[sample.question.factors[0]]
    (first, second), side = groups, sample.question.one_sided
    if all(is_constant(group, np.abs(group).max()) for group in groups):
        raise UserError(f"{sample.name} does not vary within either group, so no t-test can be made.")
    welch, student = (
        stats.ttest_ind(second, first, equal_var=pooled, alternative=alternative(side)) for pooled in (False, True)
    )
    difference = second.mean() - first.mean()
    reach = stats.t.ppf(0.975, welch.df) * np.sqrt(sum(group.var(ddof=1) / len(group) for group in groups))
    bounds = difference - reach, difference + reach
    effect = student.statistic * np.sqrt(1 / len(first) + 1 / len(second)) * (1 - 3 / (4 * student.df - 1))
    normality = [shapiro_wilk(group) for group in groups]
    doubts = shared_subjects(sample)
    if any(found and found["p"] < SIGNIFICANT_P for found in normality):
        doubts += " The values do not look normal, so read p with care."
    row = [f"{len(first)} and {len(second)}", number(difference), interval(bounds), number(welch.statistic)]
    return Answer(
        f"{_finding(sample, groups, unit)} {verdict(welch.pvalue)}{doubts}",
        sample.subjects if unit == "subject" else len(first) + len(second),
        {"levels": levels, "sizes": [len(first), len(second)], "means": [first.mean(), second.mean()]}
        | {"difference": difference, "interval": bounds, "t": welch.statistic, "df": welch.df, "p": welch.pvalue}
        | {"student": {"t": student.statistic, "df": student.df, "p": student.pvalue}}
        | {"hedges_g": effect, "shapiro_wilk": normality},
        Table(
            ["n", "Difference", "95 % interval", "t", "df", "p", "Effect size (Hedges' g)"],
            [[*row, number(welch.df), p_text(welch.pvalue), number(effect, 2)]],
        ),
        partial(plots.groups, sample, groups),
        f"Groups were compared by Welch's {sidedness(side)} t-test, and checked for normality by Shapiro-Wilk.",
        [f"Shapiro-Wilk in {level}: {shapiro_text(found)}." for level, found in zip(levels, normality, strict=True)],
        effects=[Effect(sample.contrast_name, difference, bounds, welch.pvalue)],
    )
