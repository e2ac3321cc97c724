"""Tables with holes, unlike people and several tests. Figures marked R are from R 4.2 with lme4 and lmerTest."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from app.errors import UserError
from app.study.answers import Question, adjusted
from app.study.loading import load_study
from app.study.parts import answer_by, answer_each, split
from app.study.question import answer
from dsp.measures.trial_difference import compare_trials
from tests.app.study.tables import ask, crossed, repeated, table_of


def two_muscles(missing=(3, 7, 15, 20, 27)):
    rows = [
        (f"s{s}", f"c{c}", f"m{m}", 20 + 30 * m + 3 * np.sin(5 * s) + 2 * np.cos(3 * s) * c + 2 * np.sin(7 * s + 1) * m)
        for s, c, m in product(range(8), range(2), range(2))
    ]
    kept = [(*row[:3], row[3] + np.sin(n * n)) for n, row in enumerate(rows) if n not in missing]
    return table_of(kept, "subject", "condition", "muscle", "y")


def test_a_hole_puts_the_muscle_into_the_mixed_model():
    found = ask(two_muscles(), "mixed", "condition")
    (contrast,) = found.figures["contrasts"]
    from_r = [0.369223, 0.6420763, 6.667323, 0.5841338]
    assert [contrast[key] for key in ("estimate", "error", "df", "p")] == approx(from_r, rel=1e-3)
    assert list(found.figures["random_sds"].values()) == approx([2.13828, 1.02208, 0.72740], rel=1e-3)
    assert found.design == (
        "Design: 8 subjects, with condition (2 levels) and muscle repeated within each; "
        "5 of the 32 combinations are missing."
    )


def test_people_who_respond_differently_cost_degrees_of_freedom():
    rows = [
        (
            f"s{s}",
            str(a),
            str(b),
            20 + 3 * np.sin(5 * s) + 3 * np.cos(3 * s) * a + np.sin(7 * s + 1) * b + np.sin(n * n),
        )
        for n, (s, a, b) in enumerate(product(range(8), range(2), range(3)))
        if n not in (3, 7, 15, 20, 27, 41)
    ]
    contrasts = ask(table_of(rows, "subject", "a", "b", "y"), "mixed", "a", "b").figures["contrasts"]
    from_r = [
        (-0.05796191, 0.8632861, 6.969941),
        (-0.17515291, 0.6687178, 14.174885),
        (0.0674037, 0.6731646, 14.517435),
    ]
    for contrast, truth in zip(contrasts, from_r, strict=False):
        assert [contrast[key] for key in ("estimate", "error", "df")] == approx(truth, rel=1e-3)


@pytest.mark.parametrize("column", ["muscle", "posture", "string"])
def test_an_anova_across_a_hole_is_the_paired_test_on_what_matches(column):
    table = two_muscles()
    wide = table.frame.pivot(index=["subject", "muscle"], columns="condition", values="y").dropna()
    truth = stats.ttest_1samp((wide["c1"] - wide["c0"]).groupby("subject").mean(), 0).pvalue
    if column == "string":
        table.frame["muscle"] = table.frame["muscle"].str[1].astype(float)
    table.frame = table.frame.rename(columns={"muscle": column})
    assert ask(table, "anova", "condition").figures["effects"][0]["p"] == approx(truth)
    assert ask(table, "paired-t", "condition").figures["p"] == approx(truth)


@pytest.mark.parametrize("comparison", ["unpaired-t", "rank-sum"])
def test_a_group_that_lacks_its_strong_muscle_is_not_lower(comparison):
    rows = [
        (f"{group}{n}", group, muscle, level + n)
        for group, n, (muscle, level) in product("ab", range(6), (("weak", 10), ("strong", 100)))
        if not (group == "b" and muscle == "strong" and n < 4)
    ]
    found = ask(table_of(rows, "subject", "group", "muscle", "y"), comparison, "group")
    assert found.figures["difference"] == approx(0, abs=1e-9)


@pytest.mark.parametrize("comparison", ["paired-t", "anova", "mixed"])
def test_a_condition_with_one_string_of_four_is_compared_on_that_string(comparison):
    table = crossed(chair="oa", string="1234")
    frame = table.frame
    frame["y"] += 50 * frame["string"].astype(int)
    table.frame = frame[(frame["chair"] == "o") | (frame["string"] == "1")]
    found = ask(table, comparison, "chair")
    assert "chair (2 levels) and string" in found.design
    assert found.effects[0].p > 1e-4
    assert comparison == "anova" or found.effects[0].estimate == approx(2, abs=1.2)


def test_conditions_measured_on_different_muscles_cannot_be_compared():
    with pytest.raises(UserError, match="cannot be told apart"):
        ask(two_muscles([n for n in range(32) if n % 4 in (1, 2)]), "anova", "condition")


def test_a_remark_is_not_matched_on():
    table = two_muscles(())
    table.frame["tired"] = np.where(np.sin(table.frame.index * 3.0) > 0, "yes", "no")
    assert ask(table, "paired-t", "condition").figures == ask(two_muscles(()), "paired-t", "condition").figures


def test_the_slope_within_people_is_kept_apart_from_that_between_them():
    slopes = np.array([-0.2, -0.3, -0.4, -0.5, -0.35])
    rows = [(f"s{n}", t + 10 * n, 50 + 30 * n + slope * t) for n, slope in enumerate(slopes) for t in range(4)]
    found = ask(table_of(rows, "subject", "time_min", "y"), "regression", covariate="time_min")
    assert (found.figures["slope"], found.figures["p"]) == approx((slopes.mean(), stats.ttest_1samp(slopes, 0).pvalue))
    assert found.figures["between"]["slope"] == approx(3, abs=0.02)
    assert "fell by 0.350" in found.summary


def test_the_decrement_is_the_same_finding_either_way_round():
    table = repeated([[10, 20], [20, 10], [10, 21], [20, 10]])
    one, other = (ask(table, "decrement", "day", levels=order).figures for order in (("1", "2"), ("2", "1")))
    assert (1 - one["mean_percent"] / 100) * (1 - other["mean_percent"] / 100) == approx(1)
    assert one["mean_percent"] == approx(100 * (1 - 1.05**0.25))
    assert one["p"] == approx(other["p"])


def test_an_incomplete_icc_comes_from_variance_components():
    ratings = np.array([[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]], float)
    ratings[[1, 2, 3, 4], [0, 1, 2, 3]] = np.nan
    figures = ask(repeated(ratings), "icc", "day").figures
    sem_from_r = np.sqrt(4.971307 + 1.144696)
    assert (figures["agreement"]["icc"], figures["sem"]) == approx((0.2795247, sem_from_r), rel=1e-3)
    assert figures["smallest_detectable_change"] == approx(2.772 * sem_from_r, rel=1e-3)


def test_wilcoxons_estimate_drops_the_zeros_that_p_drops():
    changes = [0] * 10 + [1, 1, 1, 2, 2, 2, 3, 3]
    figures = ask(repeated([(3, 3 + change) for change in changes]), "wilcoxon", "day").figures
    assert (figures["difference"], *figures["interval"]) == (2, 1, 2.5)


def test_an_anova_shows_the_degrees_of_freedom_that_its_p_has():
    found = ask(crossed(string="abcd"), "anova", "string")
    (effect,) = found.figures["effects"]
    shown = [float(df) for df in found.table.rows[0][2].split(", ")]
    assert shown == approx([3 * effect["epsilon"], 21 * effect["epsilon"]], abs=0.05)
    assert effect["p"] == approx(stats.f.sf(effect["f"], effect["corrected_df"], effect["corrected_error_df"]))


def test_p_is_adjusted_over_the_parts_by_holm():
    table = crossed(chair="oa", string="abc")
    questions = split(table, Question("paired-t", "y", ("chair",)), ["string"])
    found = [one.as_json() for one in adjusted(answer_each(table, questions)[0])]
    low, middle, high = sorted(found, key=lambda one: one["p"])
    assert low["p_adjusted"] == approx(3 * low["p"])
    assert middle["p_adjusted"] == approx(max(3 * low["p"], 2 * middle["p"]))
    assert high["p_adjusted"] == approx(max(middle["p_adjusted"], high["p"]))
    together = answer_by(table, Question("paired-t", "y", ("chair",)), ["string"]).adjusted_table
    assert [row[0] for row in together.rows] == ["string a", "string b", "string c"]
    assert together.headings[-2:] == ["p", "Adjusted p"]


def test_one_persons_two_sides_are_one_trial_and_not_two():
    rows = [
        ("s", chair, side, n, 10 + np.sin(n * n + len(chair)))
        for chair, side, n in product(("a", "bb"), "lr", range(6))
    ]
    table = table_of(rows, "subject", "chair", "side", "trial", "y")
    assert ask(table, "paired-t", "chair").n == 6
    found = ask(table, "one-person", "chair")
    assert found.figures["sizes"] == (6, 6)
    assert "this person alone" in found.summary
    with pytest.raises(UserError, match="--by subject"):
        ask(crossed(chair="oa"), "one-person", "chair")


def test_trials_are_welchs_test_unless_neighbours_are_alike():
    first, second = np.array([1, 5, 2, 6, 1, 4.0]), np.array([3, 9, 4, 8, 2, 7, 3.0])
    assert compare_trials(first, second).p == approx(stats.ttest_ind(first, second, equal_var=False).pvalue)
    assert compare_trials(np.sort(first), np.sort(second)).p > 2 * compare_trials(first, second).p
    assert compare_trials(first[:2], second) is None


def test_a_figure_of_a_whole_session_counts_once():
    rows = [(f"s{n}", f"{n}.h5", trial, f"b{trial}", n * n + 1.0) for n in range(4) for trial in range(2)]
    table = table_of(rows, "subject", "session", "trial", "bowing", "rms_per_h")
    assert answer(table, Question("one-sample", "rms_per_h")).figures["p"] == approx(
        stats.ttest_1samp([1, 2, 5, 10], 0).pvalue
    )
    with pytest.raises(UserError, match="whole session"):
        answer(table, Question("paired-t", "rms_per_h", ("bowing",)))


def test_trends_are_counted_by_their_direction():
    rows = [
        (f"s{n}", "a", minute, 50 + slope * minute / 60 + (-1) ** minute)
        for n, slope in enumerate((300, -300, -200, 0))
        for minute in range(9)
    ]
    figures = ask(table_of(rows, "subject", "chair", "time_min", "y"), "trends").figures
    assert figures["counts"] == {"all": {"rose": 1, "fell": 2, "no clear trend": 1}}
    assert [line["per_h"] for line in figures["lines"]] == approx([300, -300, -200, 0], abs=1e-6)


def test_a_row_number_is_not_a_person(tmp_path):
    lines = [f"{n + 1},P{n // 3},{n % 3},{10 + n % 5}" for n in range(12)]
    (path := tmp_path / "t.csv").write_text("\n".join(["id,patient,trial,rms", *lines]))
    assert load_study(path).subjects == 4
    path.write_text("\n".join(["id,who,trial,rms", *lines]))
    with pytest.raises(UserError, match="--subject 'who'"):
        load_study(path)
    assert load_study(path, subject="who").subjects == 4
