import pytest
from pytest import approx

from app.errors import UserError
from app.report.document import Plot
from app.report.drawing import Look, pictures
from app.study.comparisons import COMPARISONS
from app.study.question import Question, answer, fitting_comparisons
from tests.app.study.tables import ask, crossed, repeated, table_of


@pytest.mark.parametrize("comparison", ["wilcoxon", "paired-t", "unpaired-t", "anova", "mixed", "icc"])
def test_two_subjects_are_too_few(comparison):
    with pytest.raises(UserError, match=r"too little data|at least 3"):
        ask(repeated([[1, 2], [3, 5]]), comparison, "day")


@pytest.mark.parametrize("comparison", ["paired-t", "anova", "mixed"])
def test_an_effect_without_scatter_is_not_tested(comparison):
    with pytest.raises(UserError, match="exactly"):
        ask(repeated([[0.1 * n, 0.1 * n + 0.3] for n in range(6)]), comparison, "day")


@pytest.mark.parametrize(
    ("comparison", "factors", "more", "words"),
    [
        ("wilcoxon", ["string"], {}, "3 levels .* Pick two"),
        ("wilcoxon", ["chiar"], {}, "no column 'chiar'. Its columns are subject, string"),
        ("wilcoxon", ["string", "side"], {}, "takes one factor"),
        ("wilcoxon", ["side"], {"where": (("side", "l"),)}, "Every row here has side l"),
        ("wilcoxon", ["side"], {"where": (("string", "z"),)}, "No row has string 'z'. Choose from a, b and c"),
        ("regression", [], {}, "--covariate"),
        ("regression", [], {"covariate": "side"}, "holds text"),
        ("anova", ["y"], {}, "two parts"),
    ],
)
def test_a_question_that_does_not_fit_is_explained(comparison, factors, more, words):
    with pytest.raises(UserError, match=words):
        ask(crossed(string="abc", side="lr"), comparison, *factors, **more)


def test_levels_pick_two_and_set_the_reference():
    table = repeated([[10, 99, 5], [20, 99, 15], [40, 99, 10]])
    assert ask(table, "russo-decrement", "day", levels=("1", "3")).figures["mean_percent"] == approx(50)
    assert ask(table, "russo-decrement", "day", levels=("3", "1")).figures["mean_percent"] == approx(
        -(100 + 100 / 3 + 300) / 3
    )


def test_more_trials_of_the_same_people_do_not_shrink_p():
    once = crossed(chair="oa")
    often = table_of([(*row, trial) for row in once.frame.values for trial in range(20)], *once.frame, "trial")
    for comparison in ("paired-t", "wilcoxon", "unpaired-t"):
        assert ask(often, comparison, "chair").figures["p"] == approx(ask(once, comparison, "chair").figures["p"])


def test_a_missing_muscle_is_not_mistaken_for_an_effect():
    rows = [
        (f"s{n}", chair, muscle, level * (0.9 if chair == "new" else 1))
        for n in range(4)
        for chair in ("old", "new")
        for muscle, level in (("weak", 10), ("strong", 100))
        if (chair, muscle) != ("new", "strong")
    ]
    found = ask(table_of([*rows, ("lone", "old", "weak", 3)], "subject", "chair", "muscle", "y"), "decrement", "chair")
    assert (found.n, found.figures["mean_percent"]) == (4, approx(10))
    assert "subject lone" in found.notes[0]
    assert "unbalanced" in found.notes[1]


def test_trials_in_random_order_are_matched_by_their_conditions():
    rows = [
        (f"s{n}", chair, string, trial, 1, level * scale)
        for n in range(3)
        for chair, scale, order in (("old", 1, (1, 2)), ("new", 0.5, (2, 1)))
        for string, level, trial in zip("GE", (10, 40), order, strict=True)
    ]
    found = ask(table_of(rows, "subject", "chair", "string", "trial", "repeat", "y"), "decrement", "chair")
    assert found.figures["range"] == approx((50, 50))


def test_anova_names_whom_it_leaves_out():
    table = crossed(chair="oa", side="lr")
    table.frame.loc[5, "y"] = float("nan")
    found = ask(table, "anova", "chair", "side")
    assert found.n == 7
    assert "missing y: 1 row" in found.notes[0]
    assert "subject s1" in found.notes[1]


def test_factors_that_change_together_are_refused():
    table = crossed(chair="oa")
    table.frame["room"] = table.frame["chair"]
    with pytest.raises(UserError, match="cannot be told apart"):
        ask(table, "mixed", "chair", "room")
    with pytest.raises(UserError, match="unbalanced"):
        ask(table, "anova", "chair", "room")


def test_amplitudes_in_different_units_are_not_pooled():
    table = crossed(chair="oa")
    table.frame = table.frame.rename(columns={"y": "rms"}).assign(unit=["uV"] * 8 + ["counts"] * 8)
    with pytest.raises(UserError, match="different units"):
        answer(table, Question("paired-t"))


def test_five_pairs_are_told_that_they_cannot_be_significant():
    found = ask(crossed(5, chair="oa"), "wilcoxon", "chair")
    assert found.figures["p"] >= 2 / 32
    assert "can never reach" in found.notes[0]


def test_the_comparison_that_fits_follows_the_design():
    table = crossed(chair="oa", string="abc")
    table.frame["hand"] = ["left"] * 24 + ["right"] * 24
    fitting = [fitting_comparisons(table, Question("", factors=(name,)))[-1] for name in ("chair", "string", "hand")]
    assert fitting == ["paired-t", "mixed", "unpaired-t"]


@pytest.mark.parametrize("comparison", ["decrement", "unpaired-t", "regression", "anova", "mixed", "icc"])
def test_every_plot_keeps_users_text(comparison):
    table = crossed(**{"$a^$": "oa", "side": "lr", "time": "12"})
    table.frame["skinfold"] = table.frame.index // 8 * 1.5
    factors = ["$a^$", "side", "time"][: COMPARISONS[comparison].factors[1]]
    found = ask(table, comparison, *factors, covariate="skinfold")
    svg = pictures(Plot("", found.draw, 2.5), ("svg",), Look(dots_per_in=50))["svg"].decode()
    assert (factors[0] if factors else "skinfold") in svg
