"""Repeatability: the one-way and the absolute-agreement intraclass correlations of single measurements."""

from functools import partial

import numpy as np
from scipy import stats

from app.errors import UserError
from app.report.document import Table
from app.study import plots
from app.study.phrases import is_constant
from app.study.question import Answer, Sample
from app.study.statistics.pairing import matched
from app.wording import plural


def intraclass(values: np.ndarray) -> dict[str, dict]:
    """From subject × day: ICC(1,1) and ICC(2,1) with 95 % intervals, after Shrout and Fleiss 1979."""
    n, k = values.shape
    between = k * values.mean(axis=1).var(ddof=1)
    within = values.var(axis=1, ddof=1).mean()
    days = n * values.mean(axis=0).var(ddof=1)
    error = max(n * within - days, 0) / (n - 1)
    one_way = (between - within) / (between + (k - 1) * within)
    low_f, high_f = stats.f.ppf([0.975, 0.025], n - 1, n * (k - 1))
    one_way_bounds = [(between - f * within) / (between + (k - 1) * f * within) for f in (low_f, high_f)]
    agreement = (between - error) / (between + (k - 1) * error + k * (days - error) / n)
    of_days, of_error = k * agreement * days, (n * (1 + (k - 1) * agreement) - k * agreement) * error
    with np.errstate(invalid="ignore"):
        df = (k - 1) * (n - 1) * (of_days + of_error) ** 2 / ((n - 1) * of_days**2 + of_error**2)
    agreement_bounds = [
        n * (between - f * error) / (f * (k * days + (k * n - k - n) * error) + n * between)
        for f in stats.f.ppf([0.975, 0.025], n - 1, df)
    ]
    return {
        "one_way": {"icc": one_way, "interval": one_way_bounds},
        "agreement": {"icc": agreement, "interval": agreement_bounds},
    }


def icc(sample: Sample) -> Answer:
    sample.need_subjects(3)
    pairs, factor = matched(sample), sample.question.factors[0]
    values = pairs.per_unit(pairs.values)
    table = values.to_numpy()
    if is_constant(table.mean(axis=1), np.abs(table).max()):
        raise UserError(f"The subjects do not differ in {sample.name}, so its repeatability cannot be judged.")
    found = intraclass(table)
    agreement, error = found["agreement"], np.sqrt(table.var(axis=1, ddof=1).mean())
    # The grades are those that Merletti et al. 1994 use.
    grade = "excellent" if agreement["icc"] >= 0.8 else "good" if agreement["icc"] >= 0.6 else "less than good"
    unsure = agreement["icc"] >= 0.6 > agreement["interval"][0]
    rows = [
        [name, str(len(table)), *(f"{value:.2f}".replace("-", "−") if value == value else "–" for value in figures)]
        for name, key in (("One-way, ICC(1,1)", "one_way"), ("Agreement, ICC(2,1)", "agreement"))
        for figures in [(found[key]["icc"], *found[key]["interval"])]
    ]
    return Answer(
        f"The repeatability of {sample.name} from one {factor} to another was {grade}: the agreement ICC is "
        f"{rows[1][2]} over {plural(len(table), 'subject')}. One person's value typically varies by "
        f"{sample.amount(error)}." + " The interval is wide, so the true repeatability may be poor." * bool(unsure),
        len(table),
        {"levels": list(values), **found, "within_subject_sd": error},
        Table(["Form", "n", "ICC", "95 % from", "to"], rows),
        partial(plots.repeats, sample, values),
        "Repeatability is the intraclass correlation of single measurements, one-way and for absolute agreement "
        "(Shrout and Fleiss 1979).",
    )
