"""Each comparison on a textbook's data against R 4.2 (stats, lmerTest, psych), or against SciPy and statsmodels."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from scipy import stats
from statsmodels.stats.anova import AnovaRM, anova_lm

from tests.app.study.tables import ask, crossed, repeated, table_of

# Student 1908: hours of sleep gained on two drugs.
SLEEP = np.transpose(
    [[0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0], [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]]
)
# Pinheiro and Bates 2000: the effort of rising from four kinds of stool.
STOOLS = [
    [12, 15, 12, 10], [10, 14, 13, 12], [7, 14, 13, 9], [7, 11, 10, 9], [8, 11, 8, 7],
    [9, 11, 11, 10], [8, 12, 12, 11], [7, 11, 8, 7], [9, 13, 10, 8],
]  # fmt: skip


def effects_of(found):
    return {frozenset(effect["factors"]): effect for effect in found.figures["effects"]}


def test_paired_t_on_students_sleep_data():
    found = ask(repeated(SLEEP), "paired-t", "day")
    assert (found.figures["t"], found.figures["df"]) == (approx(4.0621, abs=1e-4), 9)
    assert found.figures["p"] == approx(0.002833, abs=1e-6)
    assert found.figures["interval"] == approx((0.7001, 2.4599), abs=1e-4)
    assert found.figures["cohen_dz"] == approx(1.58 / 1.23, abs=1e-3)
    assert "1.58 higher in day 2" in found.summary
    assert "prefer Wilcoxon" in found.summary


def test_unpaired_t_on_students_sleep_data():
    table = table_of([(drug, y) for row in SLEEP for drug, y in zip("ab", row, strict=True)], "drug", "y")
    figures = ask(table, "unpaired-t", "drug").figures
    assert [figures[key] for key in ("t", "df", "p")] == approx([1.8608, 17.776, 0.07939], rel=1e-4)
    assert figures["interval"] == approx((-0.2055, 3.3655), abs=1e-4)
    assert figures["student"]["p"] == approx(0.07919, abs=1e-5)
    assert figures["hedges_g"] == approx(0.797, abs=1e-3)


def test_shapiro_and_wilks_own_example():
    weights = [148, 154, 158, 160, 161, 162, 166, 170, 182, 195, 236]
    found = ask(repeated([(0, weight) for weight in weights]), "paired-t", "day").figures["shapiro_wilk"]
    assert (found["w"], found["p"]) == approx((0.7888147, 0.006703814), rel=1e-4)


def test_wilcoxon_on_hollander_and_wolfes_depression_scores():
    before = [1.83, 0.50, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.30]
    after = [0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.06, 3.14, 1.29]
    figures = ask(repeated(zip(before, after, strict=True)), "wilcoxon", "day").figures
    assert (figures["w_plus"], figures["w_minus"], figures["p"]) == (5, 40, approx(0.03906, abs=1e-5))
    assert (figures["difference"], *figures["interval"]) == approx((-0.46, -0.786, -0.010))
    assert figures["rank_biserial"] == approx(-35 / 45)
    lower = ask(repeated(zip(before, after, strict=True)), "wilcoxon", "day", one_sided="lower")
    assert lower.figures["p"] == approx(0.01953125)


def test_wilcoxon_with_ties_and_zeros_matches_every_permutation():
    tenths = np.array([1, 1, -1, 2, 2, 3, 0, -2, 4, 4])
    table = repeated([(0.7 * n, 0.7 * n + change / 10) for n, change in enumerate(tenths)])
    truth = stats.wilcoxon(tenths[tenths != 0], method=stats.PermutationMethod(n_resamples=np.inf))
    assert ask(table, "wilcoxon", "day").figures["p"] == approx(truth.pvalue)


def test_regression_on_anscombes_first_set():
    x = [10, 8, 13, 9, 11, 14, 6, 4, 12, 7, 5]
    y = [8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68]
    figures = ask(table_of(zip(x, y, strict=True), "x", "y"), "regression", covariate="x").figures
    keys = ("intercept", "slope", "slope_error", "r_squared")
    assert [figures[key] for key in keys] == approx([3.0, 0.5, 0.118, 0.667], abs=1e-3)
    assert figures["p"] == approx(0.00217, abs=1e-5)


def test_icc_on_shrout_and_fleiss():
    ratings = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
    figures = ask(repeated(ratings), "icc", "day").figures
    assert (figures["one_way"]["icc"], *figures["one_way"]["interval"]) == approx((0.17, -0.13, 0.72), abs=0.005)
    assert (figures["agreement"]["icc"], *figures["agreement"]["interval"]) == approx((0.29, 0.02, 0.76), abs=0.005)


def test_mixed_model_on_the_stools():
    figures = ask(repeated(STOOLS, "stool"), "mixed", "stool").figures
    assert [figures[key] for key in ("intercept", "subject_sd", "residual_sd")] == approx(
        [8.5556, 1.3325, 1.1003], 1e-4
    )
    assert [one["estimate"] for one in figures["contrasts"][:3]] == approx([3.8889, 2.2222, 0.6667], abs=1e-4)
    first = figures["contrasts"][0]
    assert (first["error"], first["df"], *first["interval"]) == approx((0.51868, 24, 2.8184, 4.9594), abs=1e-4)


def test_mixed_model_where_subjects_do_not_differ_is_least_squares():
    table = repeated([[1, 6], [3, 4], [2, 5.1], [0, 7], [4, 3]])
    truth = smf.ols("y ~ day", table.frame).fit()
    assert ask(table, "mixed", "day").figures["contrasts"][0]["error"] == approx(truth.bse.iloc[1], rel=1e-3)


def test_repeated_anova_on_the_stools():
    (effect,) = ask(repeated(STOOLS, "stool"), "anova", "stool").figures["effects"]
    assert (effect["f"], effect["df"], effect["error_df"]) == (approx(22.356, abs=1e-3), 3, 24)
    assert (effect["epsilon"], effect["p"]) == approx((0.6459, 3.0056e-05), rel=1e-4)


def test_two_way_anova_on_montgomerys_battery_lives():
    lives = [
        [[130, 155, 74, 180], [34, 40, 80, 75], [20, 70, 82, 58]],
        [[150, 188, 159, 126], [136, 122, 106, 115], [25, 70, 58, 45]],
        [[138, 110, 168, 160], [174, 120, 150, 139], [96, 104, 82, 60]],
    ]
    rows = [(f"m{m}", f"t{t}", life) for (m, t, _), life in np.ndenumerate(lives)]
    effects = ask(table_of(rows, "material", "heat", "y"), "anova", "material", "heat").figures["effects"]
    assert [effect["f"] for effect in effects] == approx([7.91, 28.97, 3.56], abs=0.005)
    assert effects[2]["p"] == approx(0.0186, abs=1e-4)


def test_three_way_repeated_anova_matches_statsmodels():
    table = crossed(chair="oa", side="lr", time="123")
    ours = effects_of(ask(table, "anova", "chair", "side", "time"))
    truth = AnovaRM(table.frame, "y", "subject", ["chair", "side", "time"]).fit().anova_table
    assert len(ours) == len(truth) == 7
    for name, row in truth.iterrows():
        assert [ours[frozenset(name.split(":"))][key] for key in ("f", "df", "error_df", "p_uncorrected")] == approx(
            list(row)
        )


def test_unbalanced_three_way_anova_matches_statsmodels():
    table = crossed(4, a="xy", b="pqr", c="uv")
    table.frame = table.frame.drop([0, 5, 17, 30]).drop(columns="subject")
    ours = effects_of(ask(table, "anova", "a", "b", "c"))
    truth = anova_lm(smf.ols("y ~ C(a, Sum) * C(b, Sum) * C(c, Sum)", table.frame).fit(), typ=3)
    for name, row in truth.iloc[1:-1].iterrows():
        effect = ours[frozenset(term[2] for term in name.split(":"))]
        assert (effect["f"], effect["p"]) == approx((row["F"], row["PR(>F)"]))


@pytest.mark.parametrize("left_handed", [3, 4])
def test_side_by_dominance_anova_is_t_tests_on_sums_and_differences(left_handed):
    table = crossed(side="lr")
    table.frame["hand"] = ["left"] * 2 * left_handed + ["right"] * (16 - 2 * left_handed)
    ours, sides = effects_of(ask(table, "anova", "side", "hand")), table.frame["y"].to_numpy().reshape(8, 2)
    for names, scores in ((["hand"], sides @ [1, 1]), (["hand", "side"], sides @ [1, -1])):
        assert ours[frozenset(names)]["p"] == approx(stats.ttest_ind(*np.split(scores, [left_handed])).pvalue)


def test_rank_sum_and_one_sided_tests_on_hollander_and_wolfes_membranes():
    early, term = [1.15, 0.88, 0.90, 0.74, 1.21], [0.80, 0.83, 1.89, 1.04, 1.45, 1.38, 1.91, 1.64, 0.73, 1.46]
    table = table_of([("early", y) for y in early] + [("term", y) for y in term], "age", "y")
    figures = ask(table, "rank-sum", "age").figures
    assert (figures["u"], figures["p"], figures["difference"], *figures["interval"]) == approx(
        (35, 0.2544123, 0.305, -0.15, 0.76)
    )
    assert ask(table, "rank-sum", "age", one_sided="higher").figures["p"] == approx(0.1272061)
    assert ask(table, "unpaired-t", "age", one_sided="higher").figures["p"] == approx(0.03105067)
    figures = ask(table, "one-sample", where=(("age", "term"),), against=1).figures
    assert (figures["t"], figures["p"], *figures["interval"]) == approx((2.243351, 0.05156025, 0.9973762, 1.628624))
