"""Matching each measurement in one condition with its like in the others."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from app.errors import UserError
from app.study.design import codes_of
from app.study.sample import Sample
from app.study.table import SUBJECT
from app.wording import listed, plural

LEAST_PAIRS = 3


@dataclass(frozen=True)
class Matched:
    """`values` has a column for each level and a row for each match. Its index names the match's independent unit."""

    values: pd.DataFrame
    unit: str

    def per_unit(self, values: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
        """The mean for each subject; or, where there is just one subject, for each trial."""
        return values.groupby(level=0, sort=False).mean()


def matched(sample: Sample, least: int = LEAST_PAIRS) -> Matched:
    """Like is compared with like: a muscle or a trial that one condition lacks is dropped from the other too."""
    sample.need_subjects(1)
    factor, rows, design = sample.question.factors[0], sample.rows, sample.design
    levels, matches = sample.levels[factor], codes_of(rows, [SUBJECT, *design.strata])
    places, size = matches * len(levels) + pd.Index(levels).get_indexer(rows[factor]), len(levels) * (matches.max() + 1)
    with np.errstate(invalid="ignore"):
        means = (np.bincount(places, rows[sample.measure], size) / np.bincount(places, None, size)).reshape(
            -1, len(levels)
        )
    whole = np.isfinite(means.sum(axis=1))
    which = f"both {factor} {levels[0]} and {levels[1]}" if len(levels) == 2 else f"every {factor} ({listed(levels)})"
    if not whole.any():
        raise UserError(f"No subject was measured in {which}. For separate groups, use the unpaired t-test or ANOVA.")
    firsts = rows.iloc[np.unique(matches, return_index=True)[1][whole]]
    if sample.subjects > 1:
        unit, units = "subject", firsts[SUBJECT].to_numpy()
    else:
        unit, units = "trial", 1 + codes_of(firsts, [name for name in design.strata if name not in design.sites])
    if (count := len(set(units))) < least:
        raise UserError(f"There is too little data: {plural(count, unit)} in {which}. At least {least} are needed.")
    present = rows[SUBJECT].isin(firsts[SUBJECT]).to_numpy()
    if not present.all():
        lost = list(rows.loc[~present, SUBJECT].unique())
        sample.notes.append(f"Left out, for not being measured in {which}: subject {listed(lost)}.")
    if single := int((present & ~whole[matches]).sum()):
        sample.notes.append(f"The data are unbalanced. Left out, for lack of a partner: {plural(single, 'row')}.")
    if unit == "trial":
        sample.notes.append("These pairs are all from one subject, so the result says nothing of other people.")
    if len(rows) > count * len(levels):
        by = f"matched by {listed(design.strata)}, then " if design.strata else ""
        sample.notes.append(f"Rows were {by}averaged, so that each {unit} counts once.")
    return Matched(pd.DataFrame(means[whole], units, levels), unit)


def paired_differences(sample: Sample) -> tuple[pd.DataFrame, np.ndarray, str]:
    """Each unit's two values, the second less the first, and what a unit is called."""
    pairs = matched(sample)
    values = pairs.per_unit(pairs.values)
    # Rounding error would part differences that are tied, and keep those of zero from being so.
    decimals = 11 - int(np.ceil(np.log10(np.abs(values.to_numpy()).max() or 1)))
    return values, (values.iloc[:, 1] - values.iloc[:, 0]).to_numpy().round(decimals), pairs.unit
