"""A linear mixed model: additive factors and a random intercept for each subject, as in Afsharipour et al. 2016."""

import warnings
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats
from statsmodels.regression.mixed_linear_model import MixedLM

from app.errors import UserError
from app.report.document import Table, listed, p_text
from app.study import plots
from app.study.phrases import interval, number, verdict
from app.study.question import SIGNIFICANT_P, Answer, Sample
from app.study.statistics.anova import varies_within
from app.study.table import SUBJECT
from app.wording import plural

_MOST_LEVELS = 30


def mixed(sample: Sample) -> Answer:
    sample.need_subjects(3)
    factors, n = sample.question.factors, sample.subjects
    cells, _ = sample.cell_means(*factors)
    within = [name for name in factors if varies_within(cells, name)]
    if not within:
        raise UserError(f"Each subject has just one {listed(factors)}. Add a factor that they repeat, or use ANOVA.")
    if many := [name for name in factors if len(sample.levels[name]) > _MOST_LEVELS]:
        raise UserError(f"{many[0]} has over {_MOST_LEVELS} levels, too many for a factor. Use it in a regression.")
    terms = [(name, level) for name in factors for level in sample.levels[name][1:]]
    design = np.column_stack([np.ones(len(cells)), *(cells[name] == level for name, level in terms)])
    if np.linalg.matrix_rank(design) < design.shape[1]:
        raise UserError(
            f"The effects of {listed(factors)} cannot be told apart, as they change together. Leave one out."
        )
    inner = sum(name in within for name, _ in terms)
    df = {name: len(cells) - n - inner if name in within else n - 1 - (len(terms) - inner) for name in factors}
    if min(df.values()) < 2:
        raise UserError(f"There is too little data for so many levels: {plural(n, 'subject')}. Leave a factor out.")
    values, subjects = cells[sample.measure].to_numpy(), cells[SUBJECT].factorize()[0]
    effects, covariance, subject_sd, residual_sd = _fit(values, design, subjects)
    contrasts: list[dict[str, Any]] = []
    for name in factors:
        for first, second in combinations(sample.levels[name], 2):
            weights = np.array([0, *((term == (name, second)) - (term == (name, first)) for term in terms)])
            estimate, error = weights @ effects, np.sqrt(weights @ covariance @ weights)
            reach = stats.t.ppf(0.975, df[name]) * error
            contrasts.append({
                "name": f"{name}: {second} − {first}", "factor": name, "levels": [first, second], "estimate": estimate,
                "error": error, "df": df[name], "interval": (estimate - reach, estimate + reach),
                "p": 2 * stats.t.sf(abs(estimate / error), df[name]), "d": estimate / np.hypot(subject_sd, residual_sd),
            })  # fmt: skip
    notes = [f"SD between subjects {sample.amount(subject_sd)}, and within them {sample.amount(residual_sd)}."]
    if missing := n * int(np.prod([len(sample.levels[name]) for name in within])) - len(cells):
        notes.append(
            f"The data are unbalanced: {missing} of {missing + len(cells)} cells are empty. The model allows it."
        )
    if len(within) > 1:
        notes.append(
            "The model takes each effect to be alike in everyone; where it is not, the intervals are too narrow."
        )
    if len(contrasts) > 1:
        notes.append("The intervals are not widened for the number of contrasts, so treat them as leads to confirm.")
    rows = [
        [
            one["name"],
            number(one["estimate"]),
            interval(one["interval"]),
            str(one["df"]),
            p_text(one["p"]),
            number(one["d"], 2),
        ]
        for one in contrasts
    ]
    return Answer(
        _summary(sample, contrasts),
        n,
        {"intercept": effects[0], "subject_sd": subject_sd, "residual_sd": residual_sd, "contrasts": contrasts},
        Table(["Contrast", "Difference", "95 % interval", "df", "p", "Effect size (d)"], rows),
        partial(plots.forest, sample, contrasts),
        f"A linear mixed model with additive effects of {listed(factors)} and a random intercept for each subject was "
        "fitted by REML to each subject's cell means. Contrasts have t intervals with between-within degrees of "
        "freedom, and d is the difference over the total SD.",
        notes,
    )


def _fit(values: np.ndarray, design: np.ndarray, subjects: np.ndarray) -> tuple[np.ndarray, np.ndarray, float, float]:
    """The fixed effects, their covariance, and the SD between and within subjects."""
    members = np.eye(subjects.max() + 1)[subjects]
    both = np.hstack([design, members])
    if np.abs(values - both @ np.linalg.lstsq(both, values)[0]).max() <= 1e-9 * np.abs(values).max():
        raise UserError("Everyone shows exactly the same effect, so there is no scatter to test it against.")
    size = values.std()
    with warnings.catch_warnings():
        # It warns whenever subjects hardly differ, which is a result and not a fault.
        warnings.simplefilter("ignore")
        fit = MixedLM((values - values.mean()) / size, design, subjects).fit(method="powell", xtol=1e-8, ftol=1e-12)
    if not fit.converged:
        raise UserError("The mixed model did not settle on these data. Leave a factor out, or use ANOVA.")
    subject_variance, residual_variance = float(np.asarray(fit.cov_re)[0, 0]) * size**2, fit.scale * size**2
    # statsmodels' own covariance breaks down where the subjects' variance is zero; generalised least squares does not.
    shrink = subject_variance / (residual_variance + subject_variance * members.sum(axis=0))
    weighted = design - members @ (shrink[:, None] * (members.T @ design))
    inverse = np.linalg.inv(design.T @ weighted)
    return inverse @ weighted.T @ values, residual_variance * inverse, subject_variance**0.5, residual_variance**0.5


def _summary(sample: Sample, contrasts: list[dict[str, Any]]) -> str:
    clear = sorted((one for one in contrasts if one["p"] < SIGNIFICANT_P), key=lambda one: -abs(one["estimate"]))
    start = f"Over {plural(sample.subjects, 'subject')}, "
    if not clear:
        return f"{start}no difference in {sample.name} stands out: every 95 % interval includes zero."
    largest = clear[0]
    low, high = largest["levels"][:: 1 if largest["estimate"] > 0 else -1]
    if len(contrasts) == 1:
        size = sample.amount(abs(largest["estimate"]))
        which = f"{largest['factor']} {high} than in {low}"
        return f"{start}{sample.name} was {size} higher in {which}. {verdict(largest['p'])}"
    return (
        f"{start}the 95 % interval excludes zero in {len(clear)} of {plural(len(contrasts), 'contrast')}. In the "
        f"largest, {sample.name} was {sample.amount(abs(largest['estimate']))} higher in {largest['factor']} {high} "
        f"than in {low}."
    )
