"""What a column's heading and levels say of its part in a study."""

import re

import pandas as pd

from app.study.table import SUBJECT, is_number, levels_of, plain_name

# What tells one visit from the next, in the order in which they are tried.
VISIT_NAMES = ("day", "visit", "occasion", "week", "period")
_ARM_NAMES = ("group", "arm", "treatment", "intervention", "condition", "chair")
_FOLLOW_UP_NAMES = ("time", "timepoint", "time_point", "visit", "week")
_MOST_TIMES = 12
_BASELINE = re.compile(r"(pre|before|baseline)([ _-]?(test|treatment|training|intervention))?", re.IGNORECASE)
_REMARK = re.compile(r"(.*_)?(remark|comment|note|observation)s?")
_EXCLUSION = re.compile(r"excluded?|included?|valid|usable|discard(ed)?")


def is_occasion(name: str) -> bool:
    return plain_name(name) in VISIT_NAMES


def is_exclusion(name: str) -> bool:
    """Whether it marks the rows that should count, or those that should not."""
    return bool(_EXCLUSION.fullmatch(plain_name(name).rstrip("?")))


def is_remark(name: str) -> bool:
    """Whether it says how a measurement went, and so is no part of the design."""
    return bool(_REMARK.fullmatch(plain_name(name))) or is_exclusion(name)


def is_follow_up(values: pd.Series) -> bool:
    """Whether its levels are times in a course of treatment, such as before and after."""
    if plain_name(str(values.name)) in _FOLLOW_UP_NAMES:
        return True
    return not is_number(values) and any(map(_BASELINE.fullmatch, values.unique()))


def arm_and_time(rows: pd.DataFrame) -> tuple[str, ...]:
    """The two columns of a trial in which separate groups are followed over time. Empty for any other study."""
    arms = [name for name in rows if plain_name(name) in _ARM_NAMES]
    times = [name for name in rows if not is_remark(name) and is_follow_up(rows[name])] if arms else []
    if SUBJECT not in rows or not times:
        return ()
    most = rows.groupby(SUBJECT)[list({*arms, *times} - {SUBJECT})].nunique().max()
    arms = [name for name in arms if most[name] == 1 and len(levels_of(rows[name])) > 1]
    times = [name for name in times if most.get(name, 0) > 1 and rows[name].nunique() <= _MOST_TIMES]
    return (arms[0], times[0]) if arms and times else ()
