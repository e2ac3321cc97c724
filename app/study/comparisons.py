"""The table of comparisons. A new one is one function and one line here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    """`factors` is the least and the most that it takes. `function` is imported when it is first used."""

    title: str
    purpose: str
    factors: tuple[int, int]
    function: str
    two_levels: bool = False


COMPARISONS = {
    "decrement": Comparison(
        "Percentage decrement", "how much lower one condition is than another, in %", (1, 1), "paired:decrement", True
    ),
    "wilcoxon": Comparison(
        "Wilcoxon signed rank", "two conditions in the same people, any distribution", (1, 1), "paired:wilcoxon", True
    ),
    "paired-t": Comparison(
        "Paired t-test", "two conditions in the same people, with Shapiro-Wilk", (1, 1), "paired:paired_t", True
    ),
    "unpaired-t": Comparison(
        "Unpaired t-test", "two separate groups, with Shapiro-Wilk", (1, 1), "unpaired:unpaired_t", True
    ),
    "regression": Comparison("Regression", "a line on a covariate, such as skinfold", (0, 0), "regression:regression"),
    "anova": Comparison("ANOVA", "up to three factors and their interactions", (1, 3), "anova:anova"),
    "mixed": Comparison(
        "Linear mixed model",
        "several factors, a random subject, and contrasts; allows missing data",
        (1, 6),
        "mixed:mixed",
    ),
    "icc": Comparison("Repeatability (ICC)", "how well a measure repeats between days", (1, 1), "icc:icc"),
}
