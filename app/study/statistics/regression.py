"""A measure against a covariate. How it changes within people is kept apart from how people differ."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS

from app.errors import UserError
from app.report.document import Table, p_text
from app.study import plots
from app.study.answers import Answer, Effect
from app.study.cell_means import centred_within, level_means
from app.study.design import codes_of, design_of
from app.study.phrases import degrees, interval, is_constant, number, verdict
from app.study.sample import Sample
from app.study.table import SUBJECT
from app.wording import plural


@dataclass(frozen=True)
class Slope:
    n: int
    slope: float
    slope_error: float
    df: float
    intercept: float
    r_squared: float

    @property
    def interval(self) -> tuple[float, float]:
        reach = stats.t.ppf(0.975, self.df) * self.slope_error
        return self.slope - reach, self.slope + reach

    @property
    def p(self) -> float:
        return float(2 * stats.t.sf(abs(self.slope) / self.slope_error, self.df)) if self.slope_error else 0.0

    def figures(self) -> dict[str, Any]:
        r = np.sign(self.slope) * np.sqrt(max(self.r_squared, 0))
        return {**vars(self), "interval": self.interval, "p": self.p, "r": r}

    def row(self, name: str) -> list[str]:
        figures = number(self.slope), interval(self.interval), number(self.intercept), degrees(self.df)
        return [name, str(self.n), *figures, p_text(self.p), f"{self.r_squared:.2f}"]


_HEADINGS = ["Slope", "n", "Estimate", "95 % interval", "Intercept", "df", "p", "Effect size (R²)"]


def regression(sample: Sample) -> Answer:
    covariate = sample.question.covariate
    if sample.subjects > 1 and (within := _within(sample)):
        return _within_and_between(sample, within)
    if sample.subjects > 1:
        (x, y), unit = _subject_means(sample), "subject"
    else:
        cells, unit = sample.cell_means(covariate)
        x, y = cells[covariate].to_numpy(), cells[sample.measure].to_numpy()
    if len(x) < 3:
        raise UserError(f"There is too little data: {plural(len(x), unit)}. A line needs at least 3.")
    if is_constant(x, np.abs(x).max()) or is_constant(y, np.abs(y).max()):
        raise UserError(f"{covariate} and {sample.measure} must both vary for a line to be fitted. Choose others.")
    line, band = _least_squares(x, y)
    return Answer(
        f"{sample.name} {_change(sample, line)} ({plural(line.n, unit)}). The line accounts for "
        f"{100 * line.r_squared:.0f} % of the variation. {verdict(line.p)}",
        line.n,
        line.figures(),
        Table(_HEADINGS, [line.row(f"Between {unit}s")]),
        partial(plots.line_fit, sample, x, y, band),
        f"The regression was by least squares, on one value for each {unit}.",
        effects=[Effect("slope", line.slope, line.interval, line.p)],
    )


def _change(sample: Sample, line: Slope) -> str:
    verb = "rose" if line.slope > 0 else "fell"
    return f"{verb} by {sample.amount(abs(line.slope))} for each unit of {sample.question.covariate}"


def _least_squares(x: np.ndarray, y: np.ndarray) -> tuple[Slope, pd.DataFrame]:
    """The line, and its 95 % band across the range of x."""
    fit, across = OLS(y, np.column_stack([np.ones(len(x)), x])).fit(), np.linspace(x.min(), x.max(), 50)
    band = fit.get_prediction(np.column_stack([np.ones(50), across])).summary_frame().set_index(across)
    return Slope(len(x), fit.params[1], fit.bse[1], fit.df_resid, fit.params[0], fit.rsquared), band


def _series_columns(sample: Sample) -> list[str]:
    """What must stay the same for rows to be one series: the muscle, the side and the conditions, but not the time."""
    return [*sample.design.sites, *sample.design.tasks]


def _subject_means(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    names = sample.question.covariate, sample.measure
    rows = sample.rows[[SUBJECT, *_series_columns(sample), *names]]
    design = design_of(rows, (), names)
    x, y = (level_means(rows, (), name, design)[name].to_numpy() for name in names)
    return x, y


def _within(sample: Sample) -> tuple[Slope, np.ndarray] | None:
    """The slope within series, and each person's own. None where the covariate never varies within one.

    It is a weighted mean of the people's slopes, so its error comes from how those differ: the jackknife, with as
    many degrees of freedom as the weights leave.
    """
    both = sample.rows[[sample.question.covariate, sample.measure]]
    series, people = codes_of(sample.rows, [SUBJECT, *_series_columns(sample)]), codes_of(sample.rows, [SUBJECT])
    x, y = centred_within(both.to_numpy(), series).T
    weights, products = np.bincount(people, x * x), np.bincount(people, x * y)
    varies = weights > 1e-20 * (both.iloc[:, 0] ** 2).sum()
    if varies.sum() < 3:
        if varies.any():
            sample.notes.append(f"{both.columns[0]} varies within too few subjects for a slope within them.")
        return None
    weights, products, n = weights[varies], products[varies], int(varies.sum())
    slope, without = products.sum() / weights.sum(), (products.sum() - products) / (weights.sum() - weights)
    df = max(1.0, weights.sum() ** 2 / (weights**2).sum() - 1)
    intercept = both.iloc[:, 1].mean() - slope * both.iloc[:, 0].mean()
    explained = slope * products.sum() / (y @ y) if y @ y else 0.0
    if not explained:
        raise UserError(f"{sample.measure} does not change within subjects. Choose another measure.")
    return Slope(n, slope, np.sqrt((n - 1) * without.var()), df, intercept, explained), products / weights


def _within_and_between(sample: Sample, found: tuple[Slope, np.ndarray]) -> Answer:
    (within, own), (x, y) = found, _subject_means(sample)
    slopes = {"Within subjects": within}
    summary = (
        f"Within subjects, {sample.name} {_change(sample, within)}, and it did so in "
        f"{(own * within.slope > 0).sum()} of {within.n}. {verdict(within.p)}"
    )
    between = None
    if not is_constant(x, np.abs(x).max()) and not is_constant(y, np.abs(y).max()):
        slopes["Between subjects"] = between = _least_squares(x, y)[0]
        summary += (
            f" From one subject's mean to another's, which is a different question, it {_change(sample, between)}."
        )
    return Answer(
        summary,
        within.n,
        within.figures() | {"within": within.figures(), "between": between and between.figures()},
        Table(_HEADINGS, [line.row(name) for name, line in slopes.items()]),
        partial(plots.within_and_between, sample, x, y, within.slope),
        "The slope within subjects was fitted by least squares with a level for each subject and muscle, and has a "
        "jackknife standard error over subjects. The slope between subjects was fitted to their means.",
        effects=[Effect(name.lower(), line.slope, line.interval, line.p) for name, line in slopes.items()],
    )
