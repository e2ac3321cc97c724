"""The rows that a question is about."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from app.errors import UserError
from app.study.answers import Question
from app.study.cell_means import level_means, stratum_effects
from app.study.design import Design, codes_of, design_of
from app.study.table import SUBJECT, UNIT, is_number
from app.wording import figure, listed


def _in_order_of_time(rows: pd.DataFrame, design: Design) -> pd.DataFrame:
    """A user's table may be sorted by muscle, which hides how alike neighbouring trials are. Ours are in order."""
    occasions = [name for name in design.strata if name not in (*design.sites, *design.tasks)]
    if "session" in rows or not occasions:
        return rows

    def as_numbers(values: pd.Series) -> pd.Series:
        return values if is_number(values) else values.str.extract(r"(\d+)", expand=False).astype(float)

    return rows.sort_values(occasions, key=as_numbers, kind="stable")


@dataclass(frozen=True)
class Sample:
    """The rows that a question is about. The subject and the factors are text, and no cell in use is missing."""

    rows: pd.DataFrame
    question: Question
    levels: dict[str, list[str]]
    label: str
    notes: list[str]

    @cached_property
    def design(self) -> Design:
        return design_of(self.rows, self.question.factors, (self.measure, self.question.covariate))

    @property
    def measure(self) -> str:
        return self.question.measure

    @property
    def name(self) -> str:
        """The label without a unit in brackets."""
        return UNIT.sub("", self.label)

    def amount(self, value: float) -> str:
        unit = UNIT.search(self.label)
        return figure(float(value), unit[1] if unit else "").replace("-", "−")

    @property
    def subjects(self) -> int:
        """0 for a table that names none."""
        return self.design.subjects

    @property
    def level_names(self) -> list[str]:
        """The first factor's levels as a sentence would name them, such as "chair saddle"."""
        factor = self.question.factors[0]
        return [level if factor in level else f"{factor} {level}" for level in self.levels[factor]]

    @property
    def contrast_name(self) -> str:
        first, second = self.levels[self.question.factors[0]]
        return f"{second} − {first}"

    def need_subjects(self, least: int) -> None:
        if not self.subjects:
            raise UserError(
                "This comparison needs to know whose each row is. Head that column 'subject', or use --subject."
            )
        if self.subjects < least:
            raise UserError(
                f"This comparison needs at least {least} subjects, but there are only {self.subjects}. Add more."
            )

    def cell_means(self, *columns: str) -> tuple[pd.DataFrame, str]:
        """One value for each independent unit and cell, and what such a unit is called.

        Trials of one person are not independent of each other, so they are averaged. Where there is a single subject
        each trial counts, and where none is named each row does.
        """
        if self.subjects == 0:
            cells = self.rows[[*columns, self.measure]]
            return cells.assign(**{SUBJECT: cells.index.astype(str)}), "measurement"
        rows, design, unit = self.rows, self.design, "subject"
        if self.subjects == 1:
            self.notes.append("These rows are all from one subject, so the result says nothing of other people.")
            rows = _in_order_of_time(rows, design)
            if design.holes and design.tasks:
                added = stratum_effects(
                    rows[self.measure].to_numpy(), codes_of(rows, columns), [codes_of(rows, design.tasks)]
                )
                rows = rows.assign(**{self.measure: rows[self.measure] - added})
            rows, unit = (
                rows[[*columns, *design.sites, self.measure]].assign(**{SUBJECT: self._trials(columns)}),
                "trial",
            )
        if self.subjects == 1 or columns != self.question.factors:
            design = design_of(rows, columns, (self.measure, self.question.covariate))
        if design.holes:
            self.notes.append(f"Each mean allows for the {listed(design.strata)} that it lacks, by least squares.")
        return level_means(rows, columns, self.measure, design), unit

    def _trials(self, columns: tuple[str, ...]) -> pd.Series:
        """A name for each of one person's trials. Muscles that were recorded together are one trial, not several."""
        design, rows = self.design, self.rows
        occasion = [*columns, *(name for name in design.strata if name not in design.sites)]
        if "trial" in rows and "session" in rows:
            occasion = [*columns, "session", "trial"]
        keys = [rows[name] for name in (SUBJECT, *occasion)]
        again = rows.groupby([*keys, *(rows[name] for name in design.sites)], dropna=False).cumcount()
        return rows.groupby([*keys, again], sort=False, dropna=False).ngroup().astype(str)
