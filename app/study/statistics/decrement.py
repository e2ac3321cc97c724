"""How much lower one condition is than another, in per cent."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from app.errors import UserError
from app.report.document import Table
from app.study import plots
from app.study.answers import Answer, Effect
from app.study.phrases import direction, interval, is_constant, mean_interval, number, verdict
from app.study.sample import Sample
from app.study.statistics.pairing import Matched, matched
from app.wording import plural


def _percent(log_ratio: Any) -> Any:
    return -100 * np.expm1(log_ratio)


def decrement(sample: Sample) -> Answer:
    """From the geometric mean of the ratios, so that swapping the two conditions gives the same finding."""
    pairs = matched(sample, least=2)
    # A single zero, as on a rating scale, has no logarithm, but the person's mean has.
    values = pairs.values if (pairs.values > 0).all(axis=None) else pairs.per_unit(pairs.values)
    if (values <= 0).any(axis=None):
        raise UserError("A percentage needs values above 0, and some are not. Use the paired t-test.")
    each = np.log(values.iloc[:, 1] / values.iloc[:, 0])
    logs = pairs.per_unit(each)
    low, high = mean_interval(logs.to_numpy())
    p = np.nan if is_constant(logs.to_numpy(), 1) else stats.ttest_1samp(logs, 0).pvalue
    found = Effect("", _percent(logs.mean()), (_percent(high), _percent(low)), p)
    return _answer(
        sample, pairs, _percent(each), _percent(logs), found,
        "The percentage decrement is 100 (1 − g), where g is the geometric mean of other / reference over matched "
        "pairs of measurements, within and then across subjects, with a t interval on the logarithms.",
    )  # fmt: skip


def russo_decrement(sample: Sample) -> Answer:
    """Russo's 100 (O − A) / O, taken for each matched pair and then averaged within each subject."""
    pairs = matched(sample, least=2)
    reference, other = pairs.values.iloc[:, 0], pairs.values.iloc[:, 1]
    if (reference <= 0).any():
        raise UserError(
            f"A percentage needs values above 0 in {sample.level_names[0]}, and some are not. Use the paired t-test."
        )
    each = 100 * (reference - other) / reference
    percents = pairs.per_unit(each)
    sample.notes.append(
        "A mean of ratios is biased: scatter alone makes the reference look lower. It is given for comparison with "
        "the paper, without a test. To judge an effect, use the percentage decrement."
    )
    return _answer(
        sample, pairs, each, percents, Effect("", percents.mean()),
        "Russo's decrement is 100 (reference − other) / reference for each matched pair of measurements, averaged "
        "within and then across subjects (Russo et al. 2019).",
    )  # fmt: skip


def _answer(sample: Sample, pairs: Matched, each: pd.Series, percents: pd.Series, found: Effect, method: str) -> Answer:
    """`each` has a percentage for each pair, and `percents` one for each subject."""
    (first, second), mean, n = sample.level_names, found.estimate, len(percents)
    by_subject = [
        {"subject": subject, "pairs": len(own), "mean_percent": percents[subject], "sd_percent": own.std()}
        for subject, own in each.groupby(level=0, sort=False)
    ]
    rows = [[f"All {n} (SD between {pairs.unit}s)", str(len(each)), number(mean, 4), number(percents.std())]]
    rows += [
        [str(one["subject"]), str(one["pairs"]), number(one["mean_percent"], 4), number(one["sd_percent"])]
        for one in by_subject
    ]
    alike = int((percents > 0).sum() if mean >= 0 else (percents < 0).sum())
    summary = (
        f"{sample.name} was on average {abs(mean):.2f} % {direction(-mean)} in {second} than in {first}, and "
        f"{direction(-mean)} in {alike} of {plural(n, pairs.unit)}."
    )
    if np.isfinite(found.p):
        summary += f" The 95 % interval of the decrement is {interval(found.interval)} %. {verdict(found.p)}"
    values = pairs.per_unit(pairs.values)
    return Answer(
        summary,
        n,
        {"mean_percent": mean, "sd_percent": percents.std(), "interval": found.interval, "p": found.p}
        | {"range": (percents.min(), percents.max()), "levels": list(values), "subjects": by_subject},
        Table([pairs.unit.capitalize(), "Pairs", "Decrement (%)", "SD"], rows).without_empty_columns(),
        partial(plots.paired, sample, values, percents.to_numpy(), "Decrement (%)", (mean, *found.interval)),
        method,
        effects=[Effect("decrement", mean, found.interval, found.p)],
    )
