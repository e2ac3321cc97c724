"""A linear mixed model with additive factors, in which each person has their own level and their own responses."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from app.errors import UserError
from app.report.document import Table, p_text
from app.study import plots
from app.study.answers import SIGNIFICANT_P, Answer, Effect
from app.study.cell_means import centred_within, indicators, level_means, means_by
from app.study.design import Codes, codes_of
from app.study.phrases import degrees, interval, number, verdict
from app.study.sample import Sample
from app.study.statistics.reml import MixedModel
from app.study.table import SUBJECT
from app.wording import listed, plural

_MOST_LEVELS = 30


def mixed(sample: Sample) -> Answer:
    sample.need_subjects(3)
    factors, design = sample.question.factors, sample.design
    if not design.within:
        raise UserError(f"Each subject has just one {listed(factors)}. Add a factor that they repeat, or use ANOVA.")
    if many := [name for name in factors if len(sample.levels[name]) > _MOST_LEVELS]:
        raise UserError(f"{many[0]} has over {_MOST_LEVELS} levels, too many for a factor. Use it in a regression.")
    # Muscles, sides and trials that are complete average out exactly. With a hole among them, they join the model.
    strata = design.strata if design.holes else []
    if strata:
        cells = means_by(sample.rows, [SUBJECT, *factors, *strata], sample.measure)
    else:
        cells = level_means(sample.rows, factors, sample.measure, design)
    others = design.terms if design.holes else []
    levels = [(name, level) for name in factors for level in sample.levels[name][1:]]
    fixed = _fixed_columns(cells, levels, others, factors)
    repeated = [[SUBJECT, *term] for term in (*([name] for name in design.within), *others)]
    codes = Codes(cells)
    # A term with a level for each row is the residual itself.
    random = [[SUBJECT], *(term for term in repeated if codes.count(*term) < len(cells))]
    _need_enough(sample, cells, fixed)
    model = MixedModel(cells[sample.measure].to_numpy(), fixed, [codes.of(*term) for term in random], codes.of(SUBJECT))
    contrasts = [
        _contrast(model, levels, name, pair) for name in factors for pair in combinations(sample.levels[name], 2)
    ]
    sds = {":".join(term): variance**0.5 for term, variance in zip(random, model.variances, strict=True)}
    formula = f"{sample.measure} ~ " + " + ".join([*factors, *map(":".join, others), *(f"(1 | {one})" for one in sds)])
    figures = {"intercept": model.effects[0], "subject_sd": sds[SUBJECT], "residual_sd": model.residual_variance**0.5}
    return Answer(
        _summary(sample, contrasts),
        sample.subjects,
        figures | {"contrasts": contrasts, "formula": formula, "random_sds": sds},
        Table(["Contrast", "Difference", "95 % interval", "df", "p", "Effect size (d)"], list(map(_row, contrasts))),
        partial(plots.forest, sample, contrasts),
        f"The linear mixed model {formula} was fitted by REML to each subject's cell means. Contrasts have "
        "Satterthwaite's degrees of freedom, and d is the difference over the total SD.",
        _notes(sample, sds, figures["residual_sd"], strata),
        effects=[Effect(one["name"], one["estimate"], one["interval"], one["p"]) for one in contrasts],
    )


def _fixed_columns(
    cells: pd.DataFrame, levels: list[tuple[str, str]], others: list[list[str]], factors: Sequence[str]
) -> np.ndarray:
    """The intercept, the factors' levels, and then as many of the other terms' levels as can be told apart."""
    nuisance = np.ones((len(cells), 1))
    if others:
        columns = np.hstack([indicators(codes_of(cells, term)) for term in others])
        basis, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
        nuisance = np.column_stack([nuisance, basis[:, sizes > 1e-8]])
    asked = [(cells[name] == level).to_numpy() for name, level in levels]
    fixed = np.column_stack([nuisance[:, 0], *asked, nuisance[:, 1:]])
    if np.linalg.matrix_rank(fixed) < fixed.shape[1]:
        names = listed([*factors, *(name for term in others for name in term)])
        raise UserError(f"The effects of {names} cannot be told apart, as they change together. Leave one out.")
    return fixed


def _need_enough(sample: Sample, cells: pd.DataFrame, fixed: np.ndarray) -> None:
    centred = centred_within(np.column_stack([fixed, cells[sample.measure]]), codes_of(cells, [SUBJECT]))
    effects, _, inner, _ = np.linalg.lstsq(centred[:, :-1], centred[:, -1], rcond=1e-9)
    if min(len(cells) - sample.subjects - inner, sample.subjects - (fixed.shape[1] - inner)) < 2:
        raise UserError(
            f"There is too little data for so many levels: {plural(sample.subjects, 'subject')}. Leave a factor out."
        )
    if np.abs(centred[:, -1] - centred[:, :-1] @ effects).max() <= 1e-9 * cells[sample.measure].abs().max():
        raise UserError("Everyone shows exactly the same effect, so there is no scatter to test it against.")


def _contrast(model: MixedModel, levels: list[tuple[str, str]], name: str, pair: tuple[str, str]) -> dict[str, Any]:
    weights = np.zeros(len(model.effects))
    for level, sign in zip(pair, (-1, 1), strict=True):
        if (name, level) in levels:
            weights[1 + levels.index((name, level))] = sign
    estimate, error, df = model.contrast(weights)
    reach = stats.t.ppf(0.975, df) * error
    return {
        "name": f"{name}: {pair[1]} − {pair[0]}", "factor": name, "levels": list(pair), "estimate": estimate,
        "error": error, "df": df, "interval": (estimate - reach, estimate + reach),
        "p": 2 * stats.t.sf(abs(estimate / error), df),
        "d": estimate / np.sqrt(model.variances.sum() + model.residual_variance),
    }  # fmt: skip


def _row(contrast: dict[str, Any]) -> list[str]:
    figures = number(contrast["estimate"]), interval(contrast["interval"]), degrees(contrast["df"])
    return [contrast["name"], *figures, p_text(contrast["p"]), number(contrast["d"], 2)]


def _notes(sample: Sample, sds: dict[str, float], residual_sd: float, strata: list[str]) -> list[str]:
    varying = {name.partition(":")[2]: sd for name, sd in sds.items() if name != SUBJECT and sd > 0}
    responses = [f"{sample.amount(sd)} by {name}" for name, sd in varying.items()]
    spread = (
        f"The SD between subjects is {sample.amount(sds[SUBJECT])}, and the residual SD {sample.amount(residual_sd)}."
    )
    notes = [spread + (f" People respond differently, with an SD of {listed(responses)}." if responses else "")]
    if strata:
        notes.append(f"Because of the missing rows, the model also allows for {listed(strata)}.")
    return notes


def _summary(sample: Sample, contrasts: list[dict[str, Any]]) -> str:
    clear = sorted((one for one in contrasts if one["p"] < SIGNIFICANT_P), key=lambda one: -abs(one["estimate"]))
    start = f"Over {plural(sample.subjects, 'subject')}, "
    if not clear and len(contrasts) > 1:
        return f"{start}no difference in {sample.name} stands out: every 95 % interval includes zero."
    largest = (clear or contrasts)[0]
    low, high = largest["levels"][:: 1 if largest["estimate"] > 0 else -1]
    size = sample.amount(abs(largest["estimate"]))
    finding = f"{sample.name} was {size} higher in {largest['factor']} {high} than in {low}."
    if len(contrasts) == 1:
        return f"{start}{finding} {verdict(largest['p'])}"
    return (
        f"{start}the 95 % interval excludes zero in {len(clear)} of {plural(len(contrasts), 'contrast')}. In the "
        f"largest, {finding}"
    )
