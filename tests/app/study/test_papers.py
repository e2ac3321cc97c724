"""What the papers' own tables let us work out again."""

import numpy as np
import pytest
from pytest import approx

from tests.app.study.tables import ask, table_of

# Russo et al. 2019, table 2: each violinist's decrement in %, mean and SD of 25 measurements, left and right.
DECREMENTS = [
    (28.27, 5.96, 21.51, 4.81), (78.36, 3.03, 66.62, 5.62), (62.93, 4.04, 69.48, 1.68),
    (47.83, 14.02, 38.00, 10.38), (61.06, 4.44, 56.89, 5.90), (27.45, 12.98, 15.09, 17.45),
    (11.97, 7.11, 21.22, 16.71), (19.14, 8.02, 59.43, 3.24), (22.77, 7.41, 19.01, 9.89),
]  # fmt: skip
# Merletti et al. 1994, table 2: n, then mean and SD, for right side and left side of right- and then left-handers.
CELLS = [("right", "right", 13), ("left", "right", 21), ("right", "left", 16), ("left", "left", 21)]
MDF = {
    "initial": [(104.6, 28.1), (92.1, 25.6), (67.5, 17.3), (75.0, 20.2)],
    "slope": [(3.14, 1.6), (1.58, 0.9), (1.5, 1.0), (2.66, 2.4)],
    "area": [(22.3, 6.3), (17.9, 7.0), (16.6, 7.6), (17.3, 8.3)],
}


def with_moments(count, mean, sd):
    steps = np.arange(count) - (count - 1) / 2
    return mean + sd * steps / steps.std(ddof=1)


@pytest.fixture(scope="module")
def violinists():
    rows = []
    for subject, figures in enumerate(DECREMENTS, 1):
        for side, moments in (("left", figures[:2]), ("right", figures[2:])):
            for trial, percent in enumerate(with_moments(25, *moments)):
                usual = 8 + subject + trial % 3
                rows += [(str(subject), "O", side, trial, usual)]
                rows += [(str(subject), "A", side, trial, usual * (1 - percent / 100))]
    return table_of(rows, "subject", "chair", "side", "trial", "y")


def contractions(values):
    rows = [
        (side, hand, value)
        for (side, hand, count), moments in zip(CELLS, values, strict=True)
        for value in with_moments(count, *moments)
    ]
    return table_of(rows, "side", "hand", "y")


def test_russos_mean_decrement_and_its_range(violinists):
    figures = ask(violinists, "russo-decrement", "chair").figures
    # The table's rows give 40.39: the paper cuts its figures short instead of rounding them.
    assert figures["mean_percent"] == approx(40.38, abs=0.012)
    assert figures["range"] == approx((16.59, 72.49), abs=0.01)


@pytest.mark.parametrize(("side", "mean", "sd"), [("left", 39.97, 8.27), ("right", 40.80, 9.95)])
def test_russos_total_sd_is_that_within_subjects_not_between(violinists, side, mean, sd):
    figures = ask(violinists, "russo-decrement", "chair", where=(("side", side),)).figures
    assert figures["mean_percent"] == approx(mean, abs=0.01)
    assert figures["sd_percent"] > 2 * sd
    assert np.sqrt(np.mean([one["sd_percent"] ** 2 for one in figures["subjects"]])) == approx(sd, abs=0.01)


def test_russos_wilcoxon_test_within_each_violinist(violinists):
    for subject in "123456789":
        found = ask(violinists, "wilcoxon", "chair", where=(("subject", subject), ("side", "right")))
        assert found.n == 25
        assert found.figures["p"] < 0.05
        assert any("one subject" in note for note in found.notes)


@pytest.mark.parametrize(
    ("index", "hand", "low", "high"),
    [
        ("slope", "right", 0, 0.05),
        ("area", "right", 0.06, 0.08),
        ("slope", "left", 0.06, 0.08),
        ("area", "left", 0.1, 1),
    ],
)
def test_merlettis_unpaired_tests(index, hand, low, high):
    found = ask(contractions(MDF[index]), "unpaired-t", "side", where=(("hand", hand),))
    assert low < found.figures["student"]["p"] < high


@pytest.mark.parametrize(
    ("index", "side_p", "dominance_p"), [("initial", 0.62, 0.01), ("slope", 0.61, 0.47), ("area", 0.30, 0.09)]
)
def test_merlettis_table_3_follows_from_table_2(index, side_p, dominance_p):
    side, hand, _ = ask(contractions(MDF[index]), "anova", "side", "hand").figures["effects"]
    assert side["p"] == approx(side_p, abs=0.04)
    assert hand["p"] == approx(dominance_p, abs=0.01)
