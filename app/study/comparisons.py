"""What a study offers by name: comparisons, views and examples. A new comparison is one function and one line."""

from collections.abc import Container
from dataclasses import dataclass


@dataclass(frozen=True)
class View:
    """A finer table of a folder of sessions: what one row of it is, and what the sessions need for it."""

    title: str
    needs: str


VIEWS = {
    "compartments": View("A part of a grid", "a grid"),
    "bows": View("A bow direction", "a grid, and a metronome or a trigger that marks the bows"),
    "trains": View("A stimulated contraction", "a stimulation rate in their setup"),
    "tasks": View("A marked task", "task markers"),
    "contractions": View("A contraction", "contractions that stand out from the activity around them"),
    "eva": View("A class of load and of stay", "an MVC or a reference effort"),
    "minutes": View("A minute", "a minute or more of signal"),
    "jasa": View("A JASA point", "30 s or more of work"),
}
PAPERS = ("russo", "afsharipour", "merletti", "dufaug", "liu")


@dataclass(frozen=True)
class Comparison:
    """One way to analyse a table. `factors` is the least and the most that it takes.

    `function` is imported when it is first used. One that reads fixed columns names its view in `rows`, and in
    `measure` the column that every row must have.
    """

    title: str
    purpose: str
    factors: tuple[int, int]
    function: str
    two_levels: bool = False
    can_be_one_sided: bool = False
    needs_covariate: bool = False
    rows: str = ""
    measure: str = ""
    needs_time: bool = False

    @property
    def has_estimates(self) -> bool:
        """Whether its answers in several parts of a table can be set side by side."""
        return not self.measure and not self.needs_time

    def suits(self, columns: Container[str], views: Container[str]) -> bool:
        """Whether a table with these columns and views has what it reads."""
        if self.rows and self.rows in views:
            return True
        return (not self.measure or self.measure in columns) and (not self.needs_time or "time_min" in columns)


def _of_two(title: str, purpose: str, function: str, can_be_one_sided: bool = True) -> Comparison:
    return Comparison(title, purpose, (1, 1), function, True, can_be_one_sided)


COMPARISONS = {
    "decrement": _of_two(
        "Percentage decrement", "how much lower one condition is than another, in %", "decrement:decrement", False
    ),
    "russo-decrement": _of_two(
        "Russo's decrement", "the mean of the percentages, as Russo et al. print it", "decrement:russo_decrement", False
    ),
    "wilcoxon": _of_two(
        "Wilcoxon signed rank", "two conditions in the same people, any distribution", "ranks:wilcoxon"
    ),
    "paired-t": _of_two("Paired t-test", "two conditions in the same people, with Shapiro-Wilk", "paired:paired_t"),
    "unpaired-t": _of_two("Unpaired t-test", "two separate groups, with Shapiro-Wilk", "unpaired:unpaired_t"),
    "rank-sum": _of_two("Wilcoxon rank sum", "two separate groups, any distribution", "ranks:rank_sum"),
    "one-person": _of_two("One person", "one person's two conditions, over their trials", "unpaired:one_person"),
    "one-sample": Comparison(
        "One-sample t-test", "whether a mean, such as a slope, differs from a value", (0, 0), "paired:one_sample",
        can_be_one_sided=True,
    ),
    "regression": Comparison(
        "Regression", "a line on a covariate, within people and between them", (0, 0), "regression:regression",
        needs_covariate=True,
    ),
    "anova": Comparison("ANOVA", "up to three factors and their interactions", (1, 3), "anova:anova"),
    "mixed": Comparison(
        "Linear mixed model", "several factors and their contrasts; allows missing data", (1, 6), "mixed:mixed"
    ),
    "icc": Comparison(
        "Repeatability (ICC)", "how well a measure repeats, and the smallest change to believe", (1, 1), "icc:icc"
    ),
    "trends": Comparison(
        "Trends over the trials", "how many muscles rose or fell over a session (Russo)", (0, 1), "courses:trends",
        needs_time=True,
    ),
    "course": Comparison(
        "Course over time", "the mean over people, minute by minute (Liu)", (0, 1), "courses:course",
        rows="minutes", needs_time=True,
    ),
    "jasa": Comparison(
        "JASA over time", "the best window, and each slope's p over time (Dufaug)", (0, 0), "jasa:jasa",
        rows="jasa", measure="jasa_p",
    ),
    "acceptance": Comparison(
        "Accepted contractions", "which stimulated contractions kept their shape (Merletti)", (0, 1),
        "acceptance:acceptance", rows="trains", measure="accepted",
    ),
}  # fmt: skip
