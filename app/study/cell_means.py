"""One value for each subject and combination of the factors, which a hole does not bias."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from app.study.design import Codes, Design
from app.study.table import SUBJECT


def _firsts_and_means(codes: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.unique(codes, return_index=True)[1], np.bincount(codes, values) / np.bincount(codes)


def means_by(rows: pd.DataFrame, columns: Sequence[str], measure: str) -> pd.DataFrame:
    """A row for each combination of `columns`, in the order in which they first appear."""
    firsts, means = _firsts_and_means(Codes(rows).of(*columns), rows[measure].to_numpy())
    return pd.DataFrame({**{name: rows[name].array[firsts] for name in columns}, measure: means})


def level_means(rows: pd.DataFrame, factors: Sequence[str], measure: str, design: Design) -> pd.DataFrame:
    """Least-squares means: what each cell's mean would be if it had every muscle, side and trial.

    A cell that lacks its strongest muscle would otherwise look low. What that muscle adds is taken from the same
    person's other cells, and from the other people only where this person never had it.
    """
    cell, codes = [SUBJECT, *factors], Codes(rows)
    firsts, values = _firsts_and_means(codes.of(*cell, *design.strata), rows[measure].to_numpy())
    cells = codes.of(*cell)[firsts]
    if design.holes:
        values -= stratum_effects(values, cells, [codes.of(*term)[firsts] for term in design.terms])
        people, strata = codes.of(SUBJECT)[firsts], codes.of(*design.strata)[firsts]
        # With one cell, a person's own departures cannot be told from their level.
        for person in np.flatnonzero(np.bincount(people[np.unique(cells, return_index=True)[1]]) > 1):
            own = people == person
            values[own] -= stratum_effects(values[own], cells[own], [strata[own]])
    chosen, means = _firsts_and_means(cells, values)
    return pd.DataFrame({**{name: rows[name].array[firsts[chosen]] for name in cell}, measure: means})


def indicators(codes: np.ndarray) -> np.ndarray:
    """Row × level, with 1 where the row has that level."""
    return (codes[:, None] == np.unique(codes)).astype(float)


def centred_within(columns: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Each column less its mean over the row's group."""
    _, members, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    sums = np.zeros((len(sizes), columns.shape[1]))
    np.add.at(sums, members, columns)
    return np.asarray(columns - (sums / sizes[:, None])[members])


def stratum_effects(values: np.ndarray, cells: np.ndarray, terms: Sequence[np.ndarray]) -> np.ndarray:
    """What each row's stratum adds, judged within cells. The shortest solution sums to zero over each term."""
    columns = np.hstack([indicators(codes) for codes in terms])
    centred = centred_within(np.column_stack([columns, values]), cells)
    return np.asarray(columns @ np.linalg.lstsq(centred[:, :-1], centred[:, -1], rcond=1e-9)[0])
