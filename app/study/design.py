"""The design behind a question: who the subjects are, what is repeated within them, and what is missing."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
import pandas as pd

from app.errors import UserError
from app.study.measures import is_known_measure
from app.study.roles import is_remark
from app.study.table import SUBJECT, is_number, plain_name
from app.wording import listed, plural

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


class Codes:
    """Numbers from 0 for the combinations of columns' values, in order of appearance. Each column is read once."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self._rows = rows
        self._known: dict[tuple[str, ...], np.ndarray] = {(): np.zeros(len(rows), int)}

    def of(self, *columns: str) -> np.ndarray:
        """An empty cell is a value like any other."""
        if columns not in self._known:
            if len(columns) == 1:
                values = np.asarray(self._rows[columns[0]].array)
            else:
                values = self.of(*columns[:-1]) * len(self._rows) + self.of(columns[-1])
            self._known[columns] = pd.factorize(values, use_na_sentinel=False)[0]
        return self._known[columns]

    def count(self, *columns: str) -> int:
        return int(self.of(*columns).max()) + 1

    def varies_within(self, name: str) -> bool:
        return self.count(SUBJECT, name) > self.count(SUBJECT)


def codes_of(rows: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    return Codes(rows).of(*columns)


def varies_within(cells: pd.DataFrame, factor: str) -> bool:
    return Codes(cells).varies_within(factor)


def design_of(rows: pd.DataFrame, factors: Sequence[str], apart: Sequence[str]) -> Design:
    """`apart` are the columns that play another part in the question, such as the measure."""
    if SUBJECT not in rows:
        return Design(0, len(rows), {}, {}, [], 0, 0, len(rows))
    codes = Codes(rows)
    within = {name: codes.count(name) for name in factors if codes.varies_within(name)}
    people = np.unique(codes.of(SUBJECT), return_index=True)[1]
    between = {name: dict(Counter(rows[name].array[people])) for name in factors if name not in within}
    strata = _strata(rows, codes, factors, bool(within), apart)
    cells, each, planned = codes.count(SUBJECT, *factors), codes.count(*strata), len(people) * prod(within.values())
    holes = cells * each - codes.count(SUBJECT, *factors, *strata)
    return Design(len(people), len(rows), within, between, strata, (planned - cells) * each, holes, planned * each)


def _strata(
    rows: pd.DataFrame, codes: Codes, factors: Sequence[str], repeated: bool, apart: Sequence[str]
) -> list[str]:
    cell, strata = [SUBJECT, *factors], list[str]()
    for name in _candidates(rows, codes, [*cell, *apart]):
        shared = _shared(codes, [SUBJECT, *strata, name] if repeated else [*strata, name], factors)
        if plain_name(name) in _SITE_NAMES:
            if shared:
                strata.append(name)
            elif plain_name(name) == "muscle":
                raise UserError(
                    f"No muscle was measured at more than one {listed(factors)}, so the effects of the two cannot be "
                    "told apart. Compare within one muscle."
                )
            continue
        before, after = codes.count(*cell, *strata), codes.count(*cell, *strata, name)
        if (
            after > before
            and shared >= _LEAST_SHARED
            and after / before / codes.count(name) >= _least_filled(rows[name])
        ):
            strata.append(name)
    return strata


def _candidates(rows: pd.DataFrame, codes: Codes, taken: Sequence[str]) -> list[str]:
    """The columns that may be strata: sites first, then other text, then other whole numbers, then occasions."""
    sites, texts, numbers, occasions = [], [], [], []
    for name in rows:
        is_aside = name in _REMARK_NAMES or is_remark(name) or is_known_measure(name)
        if name in taken or is_aside or not codes.varies_within(name):
            continue
        values = np.asarray(rows[name].array)
        if plain_name(name) in _SITE_NAMES:
            sites.append(name)
        elif plain_name(name) in _OCCASION_NAMES:
            occasions.append(name)
        elif values.dtype != float and (values != "").mean() > 0.5:
            texts.append(name)
        elif values.dtype == float and (values % 1 == 0).all():
            numbers.append(name)
    return [*sites, *texts, *numbers, *sorted(occasions, key=lambda name: _OCCASION_NAMES.index(plain_name(name)))]


def _least_filled(values: pd.Series) -> float:
    if plain_name(str(values.name)) in _OCCASION_NAMES:
        return _FILLED_BY_OCCASION
    return _FILLED_BY_NUMBER if is_number(values) else _FILLED_BY_TEXT


def _shared(codes: Codes, keys: Sequence[str], factors: Sequence[str]) -> float:
    """The share of rows that have a like at another level of the factors, in the level where it is highest.

    So a condition that has only one of four strings still shares that one.
    """
    if not factors:
        return 1.0
    groups, levels = codes.of(*keys), codes.of(*factors)
    firsts = np.unique(codes.of(*keys, *factors), return_index=True)[1]
    has_like = np.bincount(groups[firsts])[groups] > 1
    return float((np.bincount(levels, has_like) / np.bincount(levels)).max())
