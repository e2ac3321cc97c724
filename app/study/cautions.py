"""What else in a study could explain a result, or hide one. Each caution is a sentence that goes with the answer."""

from collections.abc import Iterator

import pandas as pd

from app.study.roles import VISIT_NAMES, arm_and_time, is_exclusion, is_follow_up, is_occasion
from app.study.sample import Sample
from app.study.table import SUBJECT, is_number, levels_of, plain_name
from app.wording import listed

_ORDER_NAMES = (*VISIT_NAMES, "order", "date", "trial")
# An order is known if this share of the subjects finished one level before they began the other.
_LEAST_ORDERED = 0.8
# It is uneven if this share of them began with the same level.
_UNEVEN_ORDER = 0.7


def cautions(sample: Sample) -> list[str]:
    checks = _unlike_muscles, _shared_codes, _change_between_groups, _uneven_order, _marked_rows
    return [caution for check in checks for caution in check(sample)]


def _unlike_muscles(sample: Sample) -> Iterator[str]:
    design = sample.design
    if "muscle" not in sample.rows or "muscle" in (*sample.question.factors, *design.strata):
        return
    if design.subjects > 1 and not design.within and sample.rows["muscle"].nunique() > 1:
        yield "Different muscles were measured in different people, which can itself make them differ."


def _shared_codes(sample: Sample) -> Iterator[str]:
    for name in (*sample.design.within, *sample.design.strata):
        if plain_name(name) in ("group", "sex", "gender"):
            yield (
                f"The same subject codes occur in more than one {name}, and were taken to be the same people. If they "
                "are different people, this result is wrong: give each a code of their own."
            )


def _change_between_groups(sample: Sample) -> Iterator[str]:
    question = sample.question
    if question.comparison == "icc" or not (both := arm_and_time(sample.rows)):
        return
    asked = set(both) & set(question.factors)
    if len(asked) == 1 or (asked and question.comparison != "anova"):
        arm, time = both
        yield (
            f"This does not test whether one {arm} changed more than another. That is the interaction {arm} × {time}, "
            "in an ANOVA by both."
        )


def _uneven_order(sample: Sample) -> Iterator[str]:
    rows, factors = sample.rows, sample.question.factors
    columns = [name for name in rows if plain_name(name) in _ORDER_NAMES and _is_in_order(rows[name])]
    if sample.question.comparison == "icc" or any(plain_name(name) in _ORDER_NAMES for name in factors):
        return
    for factor in sample.design.within if columns else ():
        levels = sample.levels[factor]
        if len(levels) != 2 or is_follow_up(rows[factor]):
            continue
        for name in columns:
            counts, people = _who_began_with(rows, factor, levels, name)
            if people < 3 or sum(counts) < _LEAST_ORDERED * people:
                continue
            if max(counts) >= _UNEVEN_ORDER * sum(counts):
                cure = f" To part the two, use the mixed model by {factor} and {name}."
                yield (
                    f"Going by {name}, {max(counts)} of {people} subjects had {factor} "
                    f"{levels[counts.index(max(counts))]} first, so a change with time would look like an effect of "
                    f"{factor}.{cure if min(counts) and is_occasion(name) else ''}"
                )
            break


def _is_in_order(values: pd.Series) -> bool:
    """Whether sorting it puts it in order of time."""
    if plain_name(str(values.name)) == "date" and not is_number(values):
        return bool(values.str.match(r"\d{4}-\d\d-\d\d").all())
    return is_number(values)


def _who_began_with(rows: pd.DataFrame, factor: str, levels: list[str], when: str) -> tuple[list[int], int]:
    """How many subjects finished each level before they began the other, and how many had both."""
    ranks = rows[when].rank(method="dense")
    spans = [ranks[rows[factor] == level].groupby(rows[SUBJECT]).agg(["min", "max"]).dropna() for level in levels]
    first, second = spans[0].align(spans[1], join="inner", axis=0)
    return [int((first["max"] < second["min"]).sum()), int((second["max"] < first["min"]).sum())], len(first)


def _marked_rows(sample: Sample) -> Iterator[str]:
    for name in sample.rows:
        is_marked = is_exclusion(name) and name not in sample.question.factors
        if is_marked and sample.rows[name].nunique(dropna=False) > 1:
            yield (
                f"Rows counted whatever their '{name}' says ({listed(levels_of(sample.rows[name]))}). To leave some "
                "out, choose the others under 'Only where', or with --where."
            )
