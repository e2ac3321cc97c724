"""The t-tests on one value for each person: a paired difference, or a single measure such as a slope."""

from functools import partial

import numpy as np
from scipy import stats

from app.errors import UserError
from app.report.document import Table, p_text
from app.study import plots
from app.study.answers import SIGNIFICANT_P, Answer, Effect
from app.study.phrases import (
    alternative,
    direction,
    interval,
    is_constant,
    mean_interval,
    number,
    shapiro_text,
    shapiro_wilk,
    sidedness,
    verdict,
)
from app.study.sample import Sample
from app.study.statistics.decrement import decrement
from app.study.statistics.pairing import paired_differences
from app.study.statistics.ranks import wilcoxon
from app.wording import plural

__all__ = ["decrement", "one_sample", "paired_t", "wilcoxon"]


def paired_t(sample: Sample) -> Answer:
    (values, differences, unit), (first, second) = paired_differences(sample), sample.level_names
    if is_constant(differences, np.abs(values.to_numpy()).max()):
        raise UserError(
            f"The difference is exactly {sample.amount(differences[0])} for every {unit}, so no t-test can be made."
        )
    side, n = sample.question.one_sided, len(differences)
    test, normality = stats.ttest_1samp(differences, 0, alternative=alternative(side)), shapiro_wilk(differences)
    mean, bounds, effect = differences.mean(), mean_interval(differences), test.statistic / np.sqrt(n)
    skewed = normality and normality["p"] < SIGNIFICANT_P
    row = [str(n), number(mean), interval(bounds), number(test.statistic), str(n - 1), p_text(test.pvalue)]
    return Answer(
        f"{sample.name} was on average {sample.amount(abs(mean))} {direction(mean)} in {second} than in {first} "
        f"({sample.amount(values.iloc[:, 1].mean())} against {sample.amount(values.iloc[:, 0].mean())}; "
        f"{plural(n, unit)}). {verdict(test.pvalue)}"
        + (" The differences do not look normal, so prefer Wilcoxon." if skewed else ""),
        n,
        {"levels": list(values), "means": values.mean().tolist(), "difference": mean, "interval": bounds}
        | {"t": test.statistic, "df": n - 1, "p": test.pvalue, "cohen_dz": effect, "shapiro_wilk": normality},
        Table(
            ["n", "Difference", "95 % interval", "t", "df", "p", "Effect size (Cohen's dz)"],
            [[*row, number(effect, 2)]],
        ),
        partial(plots.paired, sample, values, differences, f"Difference, {sample.contrast_name}", (mean, *bounds)),
        f"The paired t-test was {sidedness(side)}, and the differences were checked for normality by Shapiro-Wilk.",
        [f"Shapiro-Wilk on the differences: {shapiro_text(normality)}."],
        effects=[Effect(sample.contrast_name, mean, bounds, test.pvalue)],
    )


def one_sample(sample: Sample) -> Answer:
    cells, unit = sample.cell_means()
    values, against, side = cells[sample.measure].to_numpy(), sample.question.against, sample.question.one_sided
    if (n := len(values)) < 3:
        raise UserError(f"There is too little data: {plural(n, unit)}. At least 3 are needed.")
    if is_constant(values, np.abs(values).max()):
        raise UserError(
            f"{sample.name} is exactly {sample.amount(values[0])} for every {unit}, so no t-test can be made."
        )
    test, normality = stats.ttest_1samp(values, against, alternative=alternative(side)), shapiro_wilk(values)
    mean, sd, bounds = values.mean(), values.std(ddof=1), mean_interval(values)
    row = [str(n), number(mean), number(sd), interval(bounds), number(test.statistic), str(n - 1), p_text(test.pvalue)]
    return Answer(
        f"{sample.name} was on average {sample.amount(mean)} over {plural(n, unit)}, which is "
        f"{direction(mean - against)} than {against:g}. {verdict(test.pvalue)}",
        n,
        {"mean": mean, "sd": sd, "interval": bounds, "t": test.statistic, "df": n - 1, "p": test.pvalue}
        | {"shapiro_wilk": normality},
        Table(["n", "Mean", "SD", "95 % interval", "t", "df", "p"], [row]),
        partial(plots.single, sample, values, (mean, *bounds)),
        f"The mean was compared with {against:g} by a {sidedness(side)} one-sample t-test.",
        [f"Shapiro-Wilk: {shapiro_text(normality)}."],
        effects=[Effect("mean", mean, bounds, test.pvalue)],
    )
