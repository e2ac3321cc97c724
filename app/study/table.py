"""A study's one table: a row for each measurement, a column for each factor and each measure."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from app.errors import UserError
from app.report.saving import write_new_files
from app.spreadsheet import safe_cell
from app.study.comparisons import VIEWS
from app.study.measures import AMPLITUDE, is_known_measure, label_pattern, region_label_pattern
from app.wording import listed, plural, unit_sign

SUBJECT = "subject"
UNIT = re.compile(r" ?[(\[]([^()]+)[)\]]$")
# Numbers in these columns say which measurement a row is; they are not results.
DESIGN_NUMBERS = ("day", "trial", "repeat", "time_min")
_NO_FACTORS = (SUBJECT, "session", "unit", "time_min")
_MOST_LEVELS = 12


@dataclass
class StudyTable:
    """A column holds either text, with "" for missing, or floats, with NaN. `maps` has RMS maps by the rows' index."""

    frame: pd.DataFrame
    origin: Path
    notes: list[str] = field(default_factory=list)
    maps: dict[int, np.ndarray] = field(default_factory=dict)
    methods: list[str] = field(default_factory=list)
    spoilt: dict[str, str] = field(default_factory=dict)  # columns that are mostly numbers, and what is wrong in each
    views: dict[str, pd.DataFrame] = field(default_factory=dict)

    def view(self, name: str) -> "StudyTable":
        """One of VIEWS as a table of its own; or, with no name, this table."""
        if not name:
            return self
        if name not in self.views:
            raise UserError(f"This study has no '{name}' rows. They come from sessions that have {VIEWS[name].needs}.")
        return StudyTable(self.views[name], self.origin, self.notes, methods=self.methods)

    @property
    def simulated(self) -> bool:
        return "simulated" in self.frame and bool((as_text(self.frame["simulated"]) == "yes").any())

    @property
    def subjects(self) -> int | None:
        return len(levels_of(self.frame[SUBJECT])) if SUBJECT in self.frame else None

    @property
    def overview(self) -> str:
        sessions = len(levels_of(self.frame["session"])) if "session" in self.frame else None
        counts = ((self.subjects, "subject"), (sessions, "session"), (len(self.frame), "row"))
        words = [plural(count, noun) for count, noun in counts if count]
        return ", ".join([*words, "simulated"] if self.simulated else words)

    @property
    def numbers(self) -> list[str]:
        return [name for name in self.frame if is_number(self.frame[name])]

    @property
    def measures(self) -> list[str]:
        return [name for name in self.numbers if plain_name(name) not in DESIGN_NUMBERS]

    @property
    def factors(self) -> list[str]:
        """Text that varies, and numbers that take a few values again and again."""

        def fits(values: pd.Series) -> bool:
            count = len(levels_of(values))
            if not is_number(values) and values.name not in self.spoilt:
                return count > 1
            most = _MOST_LEVELS if is_number(values) and (values.dropna() % 1 == 0).all() else 4
            return 1 < count <= min(most, values.count() / 2)

        columns = (name for name in self.frame if name not in _NO_FACTORS and not is_known_measure(name))
        return [name for name in columns if fits(self.frame[name])]

    def column(self, name: str) -> str:
        """The column that the user means, whatever the letter case, with or without its unit."""
        found = [one for one in self.frame if one == name] or [
            one for one in self.frame if plain_name(name) in (plain_name(one), plain_name(UNIT.sub("", one)))
        ]
        if len(found) != 1:
            raise UserError(f"The table has no column '{name}'. Its columns are {listed(list(self.frame), 30)}.")
        return str(found[0])


def plain_name(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def is_number(values: pd.Series) -> bool:
    return bool(values.dtype.kind == "f")


def is_empty(values: pd.Series) -> np.ndarray:
    cells = np.asarray(values.array)
    return np.asarray(np.isnan(cells) if is_number(values) else cells == "")


def as_text(values: pd.Series) -> pd.Series:
    if not is_number(values):
        return values
    return values.map(lambda value: f"{value:.12g}" if value == value else "").astype(str)


def levels_of(values: pd.Series) -> list[str]:
    """Numbers in rising order; text in the order in which it first appears."""
    return [level for level in as_text(values.sort_values() if is_number(values) else values).unique() if level]


def label_of(measure: str, rows: pd.DataFrame) -> str:
    pattern = label_pattern(measure) or (region_label_pattern(measure) if "session" in rows else "") or measure
    unit = unit_sign(str(rows["unit"].iloc[0])) if "unit" in rows and len(rows) else ""
    return pattern.replace(AMPLITUDE, unit).replace(" ()", "").replace("(/h)", "(per h)")


def first_of(wanted: Iterable[str], present: list[str]) -> str:
    """The first wanted name that is present, or failing that the first that is present."""
    return next(
        (one for name in wanted for one in present if plain_name(UNIT.sub("", one)) == name), next(iter(present), "")
    )


def write_table(table: StudyTable, out: Path) -> None:
    writer = csv.writer(text := io.StringIO())
    writer.writerow(map(safe_cell, table.frame))
    for row in table.frame.itertuples(index=False):
        writer.writerow(safe_cell(int(cell) if isinstance(cell, float) and cell.is_integer() else cell) for cell in row)
    # Without the byte-order mark, Excel misreads everything but ASCII.
    write_new_files({out: text.getvalue().encode("utf-8-sig", "replace")})
