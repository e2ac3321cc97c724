"""ANOVA on up to three factors, each of which may vary within subjects or between them."""

from collections.abc import Iterator, Sequence
from functools import partial, reduce
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, stats

from app.errors import UserError
from app.report.document import Table, p_text
from app.study import plots
from app.study.answers import SIGNIFICANT_P, Answer, Effect
from app.study.design import varies_within
from app.study.phrases import degrees, number, p_phrase
from app.study.sample import Sample
from app.study.table import SUBJECT
from app.wording import listed, plural


def _subsets(names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    return (subset for size in range(len(names) + 1) for subset in combinations(names, size))


def _contrasts(levels: dict[str, list[str]], effect: tuple[str, ...]) -> np.ndarray:
    """Orthonormal contrasts for one effect, with a row for each combination of the levels."""
    each = (
        linalg.helmert(len(own)).T if name in effect else np.full((len(own), 1), len(own) ** -0.5)
        for name, own in levels.items()
    )
    return reduce(np.kron, each, np.ones((1, 1)))


def anova(sample: Sample) -> Answer:
    """statsmodels has repeated measures, and it has groups, but not both together, as side × dominance needs."""
    factors = sample.question.factors
    cells, unit = sample.cell_means(*factors)
    within = {name: sample.levels[name] for name in factors if varies_within(cells, name)}
    between = {name: sample.levels[name] for name in factors if name not in within}
    cells = _complete(sample, cells, within)
    ordered = cells.sort_values([SUBJECT, *within])
    values = ordered[sample.measure].to_numpy().reshape(cells[SUBJECT].nunique(), -1)
    groups = list(product(*between.values()))
    members = [groups.index(tuple(row)) for row in ordered.drop_duplicates(SUBJECT)[list(between)].to_numpy()]
    sizes = np.bincount(members, minlength=len(groups))
    if sizes.min() == 0:
        empty = listed([f"{name} {level}" for name, level in zip(between, groups[sizes.argmin()], strict=True)])
        raise UserError(f"The data are unbalanced: no {unit} has {empty}. Leave a factor out, or use the mixed model.")
    if len(values) - len(groups) < 2:
        raise UserError(f"There is too little data: {plural(len(values), unit)}. This ANOVA needs {len(groups) + 2}.")
    if np.ptp(sizes):
        sample.notes.append(f"The groups are unbalanced ({sizes.min()} to {sizes.max()}); each is given equal weight.")
        spreads = pd.Series(values.mean(axis=1)).groupby(members).std()
        if spreads.max() > 2 * spreads.min():
            sample.notes.append("They also differ in spread, which makes p between groups unreliable. Prefer a t-test.")
    effects = sorted(_effects(values, np.array(members), within, between), key=lambda one: len(one["factors"]))
    found = [f"{_spoken(one['factors'])} ({p_phrase(one['p'])})" for one in effects if one["p"] < SIGNIFICANT_P]
    unclear = [one["factors"] for one in effects if one["p"] >= SIGNIFICANT_P]
    others = [names[0] for names in unclear if len(names) == 1]
    if crossed := len(unclear) - len(others):
        others.append("any interaction" if crossed == len(effects) - len(factors) else "the other interactions")
    summary = f"{sample.name} depended on {listed(found, 7)}. " if found else ""
    summary += f"No clear effect was seen of {listed(others, 7)}. " if others else ""
    rows = list(map(_row, effects))
    repeated = f", with repeated measures on {listed(list(within))} and the Greenhouse-Geisser correction"
    return Answer(
        f"{summary}This rests on {plural(len(values), unit)}.",
        len(values),
        {"within": list(within), "between": list(between), "effects": effects},
        Table(["Effect", "F", "df", "p", "Sphericity ε", "Effect size (partial η²)"], rows).without_empty_columns(),
        partial(plots.interaction, sample, cells),
        f"The {('one', 'two', 'three')[len(factors) - 1]}-way ANOVA used type III sums of squares"
        + (f"{repeated}." if within else "."),
        effects=[Effect(" × ".join(one["factors"]), p=one["p"]) for one in effects],
    )


def _row(effect: dict[str, Any]) -> list[str]:
    name = " × ".join(effect["factors"])
    df = f"{degrees(effect['corrected_df'])}, {degrees(effect['corrected_error_df'])}"
    epsilon = f"{effect['epsilon']:.2f}" if effect["epsilon"] < 0.999 else "–"
    return [name, number(effect["f"]), df, p_text(effect["p"]), epsilon, f"{effect['partial_eta_squared']:.2f}"]


def _spoken(factors: list[str]) -> str:
    return factors[0] if len(factors) == 1 else f"the interaction {' × '.join(factors)}"


def _complete(sample: Sample, cells: pd.DataFrame, within: dict[str, list[str]]) -> pd.DataFrame:
    """Only the subjects that were measured in every combination of the repeated factors."""
    whole = cells.groupby(SUBJECT)[SUBJECT].transform("size") == np.prod([len(own) for own in within.values()])
    lacking, what = list(cells.loc[~whole, SUBJECT].unique()), " × ".join(within)
    if lacking and cells.loc[whole, SUBJECT].nunique() < 3:
        raise UserError(
            f"The data are unbalanced: subject {listed(lacking)} was not measured in every {what}, which leaves too "
            "few. Leave a factor out, or use the mixed model."
        )
    if lacking:
        sample.notes.append(
            f"The data are unbalanced. Left out, for not being measured in every {what}: subject {listed(lacking)}. "
            "The mixed model would keep them."
        )
    return cells[whole]


def _effects(
    values: np.ndarray, members: np.ndarray, within: dict[str, list[str]], between: dict[str, list[str]]
) -> Iterator[dict[str, Any]]:
    """`values` is subject × repeated cell, and `members` has each subject's group."""
    sizes = np.bincount(members)
    for repeated in _subsets(list(within)):
        scores = values @ _contrasts(within, repeated)
        means = np.array([scores[members == group].mean(axis=0) for group in range(len(sizes))])
        residuals = scores - means[members]
        error, width = residuals.T @ residuals, scores.shape[1]
        for grouping in _subsets(list(between)):
            if not repeated and not grouping:
                continue
            if np.trace(error) <= 1e-22 * (values**2).sum():
                raise UserError("Everyone shows exactly the same effect, so there is no scatter to test it against.")
            weights = _contrasts(between, grouping)
            effect = weights.T @ means
            squares = np.trace(effect.T @ np.linalg.solve(weights.T @ (weights / sizes[:, None]), effect))
            df, error_df = effect.size, (len(values) - len(sizes)) * width
            f, epsilon = squares / df / (np.trace(error) / error_df), np.trace(error) ** 2 / width / (error**2).sum()
            yield {
                "factors": [*grouping, *repeated],
                "f": f,
                "df": df,
                "error_df": error_df,
                "epsilon": epsilon,
                "corrected_df": epsilon * df,
                "corrected_error_df": epsilon * error_df,
                "p": stats.f.sf(f, epsilon * df, epsilon * error_df),
                "p_uncorrected": stats.f.sf(f, df, error_df),
                "partial_eta_squared": squares / (squares + np.trace(error)),
            }
