"""Repeatability: the intraclass correlations of single measurements, and the smallest change that can be believed."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from app.errors import UserError
from app.report.document import Table
from app.study import plots
from app.study.answers import Answer, Effect
from app.study.cell_means import indicators, level_means
from app.study.design import Codes, codes_of, design_of
from app.study.phrases import is_constant
from app.study.sample import Sample
from app.study.statistics.reml import MixedModel
from app.study.table import SUBJECT
from app.wording import listed, plural

# The difference of two measurements exceeds this many standard errors of measurement by chance once in twenty times.
DETECTABLE_SEMS = 1.96 * np.sqrt(2)
_FORMS = {"one_way": "One-way, ICC(1,1)", "agreement": "Agreement, ICC(2,1)", "same_site": "Agreement at one site"}


def intraclass(values: np.ndarray) -> dict[str, dict]:
    """From subject × day: ICC(1,1) and ICC(2,1) with 95 % intervals, after Shrout and Fleiss 1979."""
    n, k = values.shape
    between = k * values.mean(axis=1).var(ddof=1)
    days = n * values.mean(axis=0).var(ddof=1)
    error = max(n * values.var(axis=1, ddof=1).mean() - days, 0) / (n - 1)
    return _from_mean_squares(n, k, between, days, error)


def _from_mean_squares(n: int, k: float, between: float, days: float, error: float) -> dict[str, dict]:
    within = (days + (n - 1) * error) / n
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


def _from_components(sample: Sample, cells: pd.DataFrame, terms: list[list[str]], true: int) -> tuple[dict, float]:
    """The ICCs and the error SD of a table with holes, by REML. The first `true` of `terms` are not error.

    The intervals are those of a complete table with the same components and the usual number of days.
    """
    factor, sites = sample.question.factors[0], [name for name in sample.design.sites if name in cells]
    terms = [term for term in terms if term == [factor] or Codes(cells).count(*term) < len(cells)]
    fixed, values = indicators(codes_of(cells, sites)), cells[sample.measure].to_numpy()
    codes = [codes_of(cells, term) for term in terms]
    model = MixedModel(values, fixed, codes, np.zeros(len(cells)))
    people, days = model.variances[:true].sum(), model.variances[terms.index([factor])]
    error = model.variances[true:].sum() - days + model.residual_variance
    visits = cells.groupby(SUBJECT)[factor].nunique()
    n, k = len(visits), (visits.sum() - (visits**2).sum() / visits.sum()) / (len(visits) - 1)
    return _from_mean_squares(n, k, k * people + error, n * days + error, error), float(np.sqrt(days + error))


def _incomplete(sample: Sample) -> tuple[dict[str, dict], float]:
    """Muscles and sides cannot be averaged where some are missing, so each is a single measurement."""
    factor, sites, names = sample.question.factors[0], sample.design.sites, [sample.measure]
    rows = sample.rows[[SUBJECT, factor, *sample.design.strata, *names]]
    cells = level_means(rows, [factor, *sites], sample.measure, design_of(rows, [factor, *sites], names))
    found, error = _from_components(sample, cells, [[SUBJECT], [factor]], 1)
    if sites and Codes(cells).count(SUBJECT, *sites) < len(cells):
        terms = [[SUBJECT], [SUBJECT, *sites], [factor], [SUBJECT, factor]]
        at_site, error = _from_components(sample, cells, terms, 2)
        found["same_site"] = at_site["agreement"]
        sample.notes.append(
            f"Rows are missing, so {listed(sites)} could not be averaged out. The first two forms count the "
            "differences between a person's sites as error. The third does not, and the SEM follows it."
        )
    return found, error


def icc(sample: Sample) -> Answer:
    sample.need_subjects(3)
    factor, design = sample.question.factors[0], sample.design
    cells = level_means(sample.rows, [factor], sample.measure, design)
    values = cells.pivot(index=SUBJECT, columns=factor, values=sample.measure)[sample.levels[factor]]
    if (repeaters := int((values.count(axis=1) > 1).sum())) < 3:
        raise UserError(
            f"There is too little data: {plural(repeaters, 'subject')} with more than one {factor}. It takes 3."
        )
    if is_constant(values.mean(axis=1).to_numpy(), values.abs().max(axis=None)):
        raise UserError(f"The subjects do not differ in {sample.name}, so its repeatability cannot be judged.")
    method = "Repeatability is the intraclass correlation, one-way and for absolute agreement (Shrout and Fleiss 1979)"
    if design.holes or design.empty_cells:
        found, error = _incomplete(sample)
        method += ", from variance components fitted by REML"
    else:
        found, error = intraclass(values.to_numpy()), float(np.sqrt(values.var(axis=1).mean()))
        if design.strata:
            sample.notes.append(
                f"These figures are for the mean over {listed(design.strata)}. A single measurement repeats less well."
            )
    main, detectable = found.get("same_site", found["agreement"]), DETECTABLE_SEMS * error
    # The grades are those that Merletti et al. 1994 use.
    grade = "excellent" if main["icc"] >= 0.8 else "good" if main["icc"] >= 0.6 else "less than good"
    rows = {
        key: [name, str(len(values)), *map(_two_places, (found[key]["icc"], *found[key]["interval"]))]
        for key, name in _FORMS.items()
        if key in found
    }
    at_site = f", and {rows['same_site'][2]} at one site" if "same_site" in rows else ""
    doubt = " The interval is wide, so the true repeatability may be poor."
    return Answer(
        f"The repeatability of {sample.name} from one {factor} to another was {grade}: the agreement ICC is "
        f"{rows['agreement'][2]} over {plural(len(values), 'subject')}{at_site}. The standard error of measurement "
        f"(SEM) is {sample.amount(error)}, so one person's value must change by more than {sample.amount(detectable)} "
        "before the change can be believed." + (doubt if main["icc"] >= 0.6 > main["interval"][0] else ""),
        len(values),
        {"levels": list(values), **found, "within_subject_sd": error, "sem": error}
        | {"smallest_detectable_change": detectable},
        Table(["Form", "n", "ICC", "95 % from", "to"], list(rows.values())),
        partial(plots.repeats, sample, values),
        f"{method}. The SEM is the SD within subjects, and the smallest detectable change is 1.96 √2 SEM.",
        effects=[Effect("ICC", main["icc"], main["interval"])],
    )


def _two_places(value: float) -> str:
    return f"{value:.2f}".replace("-", "−") if np.isfinite(value) else "–"
