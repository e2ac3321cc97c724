"""Matching each measurement in one condition with its like in the others."""

from dataclasses import dataclass

import pandas as pd

from app.errors import UserError
from app.report.document import listed
from app.study.question import Sample
from app.study.table import SUBJECT, as_text, is_number, plain_name
from app.wording import plural

LEAST_PAIRS = 3
# A column that leaves fewer of the rows with a partner is a remark, such as "tired", not part of the design.
_KEPT_SHARE = 0.75


@dataclass(frozen=True)
class Matched:
    """`values` has a column for each level and a row for each match. Its index starts with the subject."""

    values: pd.DataFrame
    unit: str

    def per_unit(self, values: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
        """The mean for each subject; or, where there is just one subject, the matches themselves."""
        return values.groupby(level=0, sort=False).mean() if self.unit == "subject" else values


def matched(sample: Sample, least: int = LEAST_PAIRS) -> Matched:
    """Like is compared with like: a muscle or a trial that one condition lacks is dropped from the other too."""
    sample.need_subjects(1)
    factor, rows = sample.question.factors[0], sample.rows
    levels, keys = sample.levels[factor], [SUBJECT]

    def has_partners(columns: list[str]) -> pd.Series:
        return rows[factor].groupby([as_text(rows[name]) for name in columns]).transform("nunique") == len(levels)

    for name in _design_columns(sample):
        least_share = 1e-9 if plain_name(name) in ("muscle", "side") else _KEPT_SHARE
        before = has_partners(keys).sum()
        if before and has_partners([*keys, name]).sum() >= least_share * before:
            keys.append(name)
    kept = rows[has_partners(keys)]
    which = f"both {factor} {levels[0]} and {levels[1]}" if len(levels) == 2 else f"every {factor} ({listed(levels)})"
    if kept.empty:
        raise UserError(f"No subject was measured in {which}. For separate groups, use the unpaired t-test or ANOVA.")
    groups = [as_text(kept[name]) for name in (*keys, factor)]
    values = kept[sample.measure].groupby(groups, sort=False).mean().unstack(sort=False)[levels]
    unit = "subject" if sample.subjects > 1 else "measurement"
    count = kept[SUBJECT].nunique() if unit == "subject" else len(values)
    if count < least:
        raise UserError(f"There is too little data: {plural(count, unit)} in {which}. At least {least} are needed.")
    if lost := [one for one in rows[SUBJECT].unique() if one not in set(kept[SUBJECT])]:
        sample.notes.append(f"Left out, for not being measured in {which}: subject {listed(lost)}.")
    if single := int(rows[SUBJECT].isin(kept[SUBJECT]).sum()) - len(kept):
        sample.notes.append(f"The data are unbalanced. Left out, for lack of a partner: {plural(single, 'row')}.")
    if unit == "measurement":
        sample.notes.append("These pairs are all from one subject, so the result says nothing of other people.")
    elif len(kept) > count * len(levels):
        by = f"matched by {listed(keys[1:])}, then " if keys[1:] else ""
        sample.notes.append(f"Rows were {by}averaged, so that each subject counts once.")
    return Matched(values, unit)


def _design_columns(sample: Sample) -> list[str]:
    rows, taken = sample.rows, (SUBJECT, sample.measure, *sample.question.factors)
    names = [
        name
        for name in rows
        if name not in (*taken, "session", "date", "dominant_side")
        and (not is_number(rows[name]) or plain_name(name) in ("day", "trial", "repeat", "time", "side", "muscle"))
        and as_text(rows[name]).groupby(rows[SUBJECT]).nunique().max() > 1
    ]
    # A trial's number is a poor match where the order was random, so it serves only where repeats are not counted.
    names = [name for name in names if plain_name(name) != "trial" or "repeat" not in rows]
    return sorted(names, key=lambda name: (plain_name(name) not in ("muscle", "side"), is_number(rows[name])))
