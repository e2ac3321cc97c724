"""Two conditions in the same people: percentage decrement, Wilcoxon's signed ranks and the paired t-test."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from app.errors import UserError
from app.report.document import Table, p_text
from app.study import plots
from app.study.phrases import direction, interval, is_constant, number, shapiro_text, shapiro_wilk, verdict
from app.study.question import SIGNIFICANT_P, Answer, Sample
from app.study.statistics.pairing import matched
from app.wording import plural

_EXACT_UP_TO = 200


def _names(sample: Sample) -> tuple[str, str]:
    factor = sample.question.factors[0]
    first, second = (level if factor in level else f"{factor} {level}" for level in sample.levels[factor])
    return first, second


def _mean_interval(values: np.ndarray) -> tuple[float, float]:
    reach = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return values.mean() - reach, values.mean() + reach


def decrement(sample: Sample) -> Answer:
    """Russo's 100 (O − A) / O, taken for each matched pair and then averaged within each subject."""
    pairs, (first, second) = matched(sample, least=2), _names(sample)
    reference, other = pairs.values.iloc[:, 0], pairs.values.iloc[:, 1]
    if (reference <= 0).any():
        raise UserError(f"A percentage needs values above 0 in {first}, and some are not. Use the paired t-test.")
    each = 100 * (reference - other) / reference
    percents, values = pairs.per_unit(each).to_numpy(), pairs.per_unit(pairs.values)
    mean, sd, bounds, n = percents.mean(), percents.std(ddof=1), _mean_interval(percents), len(percents)
    by_subject = [
        {"subject": subject, "pairs": len(own), "mean_percent": own.mean(), "sd_percent": own.std()}
        for subject, own in each.groupby(level=0, sort=False)
    ]
    rows = [
        [str(one["subject"]), str(one["pairs"]), number(one["mean_percent"], 4), number(one["sd_percent"])]
        for one in by_subject
    ]
    if pairs.unit == "subject":
        rows.append([f"All {n} (SD between subjects)", str(len(each)), number(mean, 4), number(sd)])
    alike = int((percents > 0).sum() if mean >= 0 else (percents < 0).sum())
    return Answer(
        f"{sample.name} was on average {abs(mean):.2f} % {direction(-mean)} in {second} than in {first}, and "
        f"{direction(-mean)} in {alike} of {plural(n, pairs.unit)}. "
        f"The 95 % interval of the decrement is {interval(bounds)} %.",
        n,
        {"mean_percent": mean, "sd_percent": sd, "interval": bounds, "range": (min(percents), max(percents))}
        | {"levels": list(values), "subjects": by_subject},
        Table(["Subject", "Pairs", "Decrement (%)", "SD"], rows).without_empty_columns(),
        partial(plots.paired, sample, values, percents, "Decrement (%)", (mean, *bounds)),
        "The percentage decrement is 100 (reference − other) / reference for each matched pair of measurements, "
        "averaged within and then across subjects (Russo et al. 2019), with a t interval.",
    )


def _differences(sample: Sample) -> tuple[pd.DataFrame, np.ndarray, str]:
    pairs = matched(sample)
    values = pairs.per_unit(pairs.values)
    # Rounding error would part differences that are tied, and keep those of zero from being so.
    decimals = 11 - int(np.ceil(np.log10(np.abs(values.to_numpy()).max() or 1)))
    return values, (values.iloc[:, 1] - values.iloc[:, 0]).to_numpy().round(decimals), pairs.unit


def _change_label(values: pd.DataFrame) -> str:
    return f"Difference, {values.columns[1]} − {values.columns[0]}"


def _signed_rank_chances(ranks: np.ndarray) -> np.ndarray:
    """The chance of each sum of whole `ranks` when each is taken on the toss of a coin."""
    chances = np.zeros(ranks.sum() + 1)
    chances[0] = 1
    for rank in ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    return chances


def _shift(differences: np.ndarray) -> tuple[float, float, float]:
    """The Hodges-Lehmann estimate and its 95 % interval, which fewer than six pairs cannot give."""
    n = len(differences)
    walsh = np.sort((differences[:, None] + differences)[np.triu_indices(n)] / 2)
    if n <= _EXACT_UP_TO:
        outside = int((np.cumsum(_signed_rank_chances(np.arange(1, n + 1))) <= 0.025).sum())
    else:
        outside = int(n * (n + 1) / 4 - 1.96 * np.sqrt(n * (n + 1) * (2 * n + 1) / 24))
    low, high = (walsh[outside - 1], walsh[-outside]) if outside else (np.nan, np.nan)
    return float(np.median(walsh)), low, high


def wilcoxon(sample: Sample) -> Answer:
    (values, differences, unit), (first, second) = _differences(sample), _names(sample)
    changed = differences[differences != 0]
    if len(changed) == 0:
        raise UserError(
            f"{sample.name} is the same in {first} and {second} for every {unit}; there is nothing to test."
        )
    ranks = stats.rankdata(np.abs(changed))
    rising, falling = ranks[changed > 0].sum(), ranks[changed < 0].sum()
    if len(changed) <= _EXACT_UP_TO:
        # SciPy's exact test does not allow for ties. Doubled, tied ranks are whole numbers too.
        p = min(1.0, 2 * _signed_rank_chances((2 * ranks).astype(int))[: int(2 * min(rising, falling)) + 1].sum())
    else:
        p = stats.wilcoxon(changed).pvalue
    shift, *bounds = _shift(differences)
    effect, n, notes = (rising - falling) / ranks.sum(), len(differences), []
    if len(changed) < 6:
        notes.append(f"With {plural(len(changed), 'differing pair')} this test can never reach p < 0.05. It needs six.")
    if len(changed) < n:
        notes.append(f"Pairs with no difference are not ranked: {n - len(changed)}.")
    up = rising > falling
    return Answer(
        f"{sample.name} was {direction(rising - falling)} in {second} than in {first} in "
        f"{(changed > 0 if up else changed < 0).sum()} of {plural(n, unit)}. "
        f"The typical difference was {sample.amount(shift)}. {verdict(p)}",
        n,
        {"levels": list(values), "w_plus": rising, "w_minus": falling, "p": p, "rank_biserial": effect}
        | {"difference": shift, "interval": bounds},
        Table(
            ["n", "Typical difference", "95 % interval", "W+", "W−", "p", "Effect size (rank-biserial r)"],
            [
                [
                    str(n),
                    number(shift),
                    interval(bounds) if n > 5 else "–",
                    f"{rising:g}",
                    f"{falling:g}",
                    p_text(p),
                    number(effect, 2),
                ]
            ],
        ),
        partial(plots.paired, sample, values, differences, _change_label(values), (shift, *bounds)),
        f"Wilcoxon's signed rank test was two-sided, and exact up to {_EXACT_UP_TO} pairs, with zero differences "
        "dropped; the typical difference is the Hodges-Lehmann estimate.",
        notes,
    )


def paired_t(sample: Sample) -> Answer:
    (values, differences, unit), (first, second) = _differences(sample), _names(sample)
    if is_constant(differences, np.abs(values.to_numpy()).max()):
        raise UserError(
            f"The difference is exactly {sample.amount(differences[0])} for every {unit}, so no t-test can be made."
        )
    test, normality, n = stats.ttest_1samp(differences, 0), shapiro_wilk(differences), len(differences)
    mean, bounds, effect = differences.mean(), _mean_interval(differences), test.statistic / np.sqrt(n)
    doubt = (
        " The differences do not look normal, so prefer Wilcoxon."
        if normality and normality["p"] < SIGNIFICANT_P
        else ""
    )
    return Answer(
        f"{sample.name} was on average {sample.amount(abs(mean))} {direction(mean)} in {second} than in {first} "
        f"({sample.amount(values.iloc[:, 1].mean())} against {sample.amount(values.iloc[:, 0].mean())}; "
        f"{plural(n, unit)}). {verdict(test.pvalue)}{doubt}",
        n,
        {"levels": list(values), "means": values.mean().tolist(), "difference": mean, "interval": bounds}
        | {"t": test.statistic, "df": n - 1, "p": test.pvalue, "cohen_dz": effect, "shapiro_wilk": normality},
        Table(
            ["n", "Difference", "95 % interval", "t", "df", "p", "Effect size (Cohen's dz)"],
            [
                [
                    str(n),
                    number(mean),
                    interval(bounds),
                    number(test.statistic),
                    str(n - 1),
                    p_text(test.pvalue),
                    number(effect, 2),
                ]
            ],
        ),
        partial(plots.paired, sample, values, differences, _change_label(values), (mean, *bounds)),
        "The paired t-test was two-sided, and the differences were checked for normality by Shapiro-Wilk.",
        [f"Shapiro-Wilk on the differences: {shapiro_text(normality)}."],
    )
