"""The design behind a question: who the subjects are, what is repeated within them, and what is missing."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
import pandas as pd

from app.errors import UserError
from app.report.document import listed
from app.study.measures import is_known_measure
from app.study.table import SUBJECT, as_text, is_number, plain_name
from app.wording import plural

# Where on the body a row was measured. These are never averaged across a hole, however few rows have them.
_SITE_NAMES = ("muscle", "side", "region", "compartment", "site", "channel")
# Which occasion a row is from, in the order in which they are tried. A trial's number comes last, because it is a
# poor match where the order was random.
_OCCASION_NAMES = ("day", "visit", "repeat", "time", "time_min", "trial")
_REMARK_NAMES = ("session", "date", "dominant_side", "unit", "simulated", "pattern")
# The share of its possible cells that a column must fill to be part of the design, and not a remark or a result.
_FILLED_BY_OCCASION, _FILLED_BY_TEXT, _FILLED_BY_NUMBER = 0.2, 0.4, 0.7
_LEAST_SHARED = 0.5


@dataclass(frozen=True)
class Design:
    """The layout of a sample. A cell is one subject at one combination of the factors.

    `strata` are the other columns that tell a cell's rows apart, such as muscle, side and day. `holes` counts the
    combinations of them that some cells have and others lack.
    """

    subjects: int
    rows: int
    within: dict[str, int]  # each repeated factor's number of levels
    between: dict[str, dict[str, int]]  # for each grouping factor, the subjects at each level
    strata: list[str]
    empty_cells: int
    holes: int
    places: int  # how many cells and strata there would be with nothing missing

    @property
    def sites(self) -> list[str]:
        return [name for name in self.strata if plain_name(name) in _SITE_NAMES]

    @property
    def tasks(self) -> list[str]:
        """The strata that say what was done, such as the string, and neither where nor when."""
        return [name for name in self.strata if plain_name(name) not in (*_SITE_NAMES, *_OCCASION_NAMES)]

    @property
    def terms(self) -> list[list[str]]:
        """The strata as a model's terms. Muscle and side are one, because each site has a level of its own."""
        others = [[name] for name in self.strata if name not in self.sites]
        return [self.sites, *others] if self.sites else others

    @property
    def sentence(self) -> str:
        if self.subjects == 0:
            return f"Design: {plural(self.rows, 'row')} with no subject named, each taken as independent of the others."
        who = "one person" if self.subjects == 1 else plural(self.subjects, "subject")
        for name, sizes in self.between.items():
            who += f", grouped by {name} ({', '.join(f'{size} {level}' for level, size in sizes.items())})"
        repeated = [f"{name} ({count} levels)" for name, count in self.within.items()] + self.strata
        if repeated:
            who += f", with {listed(repeated, 9)} repeated within {'them' if self.subjects == 1 else 'each'}"
        else:
            who += f", with {plural(self.rows, 'row')} in all"
        missing = self.holes + self.empty_cells
        gaps = (
            f"{missing} of the {self.places} combinations {'is' if missing == 1 else 'are'}"
            if missing
            else "nothing is"
        )
        return f"Design: {who}; {gaps} missing."


def codes_of(rows: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """A number from 0 for each combination of the columns' values. An empty cell is a value like any other."""
    codes = np.zeros(len(rows), int)
    for name in columns:
        own, levels = pd.factorize(np.asarray(rows[name].array), use_na_sentinel=False)
        codes = pd.factorize(codes * len(levels) + own)[0]
    return codes


def count_of(rows: pd.DataFrame, columns: Sequence[str]) -> int:
    return int(codes_of(rows, columns).max()) + 1


def varies_within(cells: pd.DataFrame, factor: str) -> bool:
    return count_of(cells, [SUBJECT, factor]) > count_of(cells, [SUBJECT])


def design_of(rows: pd.DataFrame, factors: Sequence[str], apart: Sequence[str]) -> Design:
    """`apart` are the columns that play another part in the question, such as the measure."""
    if SUBJECT not in rows:
        return Design(0, len(rows), {}, {}, [], 0, 0, len(rows))
    within = {name: count_of(rows, [name]) for name in factors if varies_within(rows, name)}
    people = rows.drop_duplicates(SUBJECT)
    between = {name: people[name].value_counts(sort=False).to_dict() for name in factors if name not in within}
    strata = _strata(rows, factors, bool(within), apart)
    cells, each = count_of(rows, [SUBJECT, *factors]), count_of(rows, strata)
    planned = len(people) * prod(within.values())
    holes = cells * each - count_of(rows, [SUBJECT, *factors, *strata])
    return Design(len(people), len(rows), within, between, strata, (planned - cells) * each, holes, planned * each)


def _strata(rows: pd.DataFrame, factors: Sequence[str], repeated: bool, apart: Sequence[str]) -> list[str]:
    cell, strata = [SUBJECT, *factors], list[str]()
    for name in _candidates(rows, [*cell, *apart]):
        shared = _shared(rows, [SUBJECT, *strata, name] if repeated else [*strata, name], factors)
        if plain_name(name) in _SITE_NAMES:
            if shared:
                strata.append(name)
            elif plain_name(name) == "muscle":
                raise UserError(
                    f"No muscle was measured at more than one {listed(factors)}, so the effects of the two cannot be "
                    "told apart. Compare within one muscle."
                )
            continue
        before, after = count_of(rows, [*cell, *strata]), count_of(rows, [*cell, *strata, name])
        filled = after / before / count_of(rows, [name])
        if after > before and shared >= _LEAST_SHARED and filled >= _least_filled(rows[name]):
            strata.append(name)
    return strata


def _candidates(rows: pd.DataFrame, taken: Sequence[str]) -> list[str]:
    def rank(name: str) -> tuple[int, int]:
        if plain_name(name) in _OCCASION_NAMES:
            return 3, _OCCASION_NAMES.index(plain_name(name))
        return (0 if plain_name(name) in _SITE_NAMES else 2 if is_number(rows[name]) else 1), 0

    def fits(name: str) -> bool:
        if name in taken or name in _REMARK_NAMES or is_known_measure(name) or not varies_within(rows, name):
            return False
        kind = rank(name)[0]
        if kind == 2:
            return bool((rows[name] % 1 == 0).all())
        return kind != 1 or (as_text(rows[name]) != "").mean() > 0.5

    return sorted(filter(fits, rows), key=rank)


def _least_filled(values: pd.Series) -> float:
    if plain_name(str(values.name)) in _OCCASION_NAMES:
        return _FILLED_BY_OCCASION
    return _FILLED_BY_NUMBER if is_number(values) else _FILLED_BY_TEXT


def _shared(rows: pd.DataFrame, keys: Sequence[str], factors: Sequence[str]) -> float:
    """The share of the rows that have a like at another level of the factors."""
    if not factors:
        return 1.0
    groups = codes_of(rows, keys)
    firsts = np.unique(codes_of(rows, [*keys, *factors]), return_index=True)[1]
    return float((np.bincount(groups[firsts])[groups] > 1).mean())
