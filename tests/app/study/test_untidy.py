"""Tables as researchers keep them, each with a known effect or a known lack of one."""

import numpy as np
import pytest
from pytest import approx

from app.errors import UserError
from app.study.loading import load_study
from app.study.question import Question, answer, fitting_comparisons, usual_factor
from tests.app.study.tables import ask, table_of

PLAIN = [
    [f"P{n}", chair, f"{20 + n - (3 + n % 2) * (chair == 'saddle') + 0.1 * trial * n:.1f}"]
    for n in range(4)
    for chair in ("standard", "saddle")
    for trial in range(2)
]


@pytest.fixture
def read(tmp_path):
    def read(rows, headings="subject,chair,y"):
        (path := tmp_path / "table.csv").write_text("\n".join([headings, *map(",".join, rows)]))
        return load_study(path)

    return read


def test_merged_cells_give_the_same_table(read):
    table = read([["" if n % 4 else who, "" if n % 2 else chair, y] for n, (who, chair, y) in enumerate(PLAIN)])
    assert table.frame.equals(read(PLAIN).frame)
    assert "Empty cells of subject and chair were taken to repeat" in table.notes[0]


def test_a_forgotten_code_and_an_empty_measurement_are_not_filled(read):
    assert read([PLAIN[0], ["", *PLAIN[1][1:]], *PLAIN[2:]]).frame["subject"][1] == ""
    merged = [["" if n % 4 else who, chair, "" if n % 4 else y] for n, (who, chair, y) in enumerate(PLAIN)]
    assert read([[*row, "7"] for row in merged], "subject,chair,y,z").frame["y"].count() == 4


@pytest.mark.parametrize("code", ["-999", "-99", "999", "9999.0"])
def test_a_code_for_a_missing_value_is_missing(read, code):
    table = read([[*PLAIN[0][:2], code], *PLAIN[1:]])
    assert table.frame["y"].isna().tolist() == [True] + [False] * 15
    assert "missing value: 1 row" in table.notes[0]


def test_999_among_its_like_is_a_value(read):
    assert read([[*row[:2], str(299 + 100 * n)] for n, row in enumerate(PLAIN)]).frame["y"].notna().all()


def test_a_side_may_be_abbreviated_in_some_rows(read):
    sides = ["left", "right"] * 6 + ["L", "R"] * 2
    table = read([[*row, side] for row, side in zip(PLAIN, sides, strict=True)], "subject,chair,y,side")
    assert table.frame["side"].tolist() == ["left", "right"] * 8


@pytest.mark.parametrize("heading", ["Comment", "remarks", "Operator notes", "exclude"])
def test_remarks_are_no_part_of_the_design(read, heading):
    table = read([[*row, "sweaty" if n % 3 else "ok"] for n, row in enumerate(PLAIN)], f"subject,chair,y,{heading}")
    found, plain = ask(table, "paired-t"), ask(read(PLAIN), "paired-t")
    assert (found.design, found.effects) == (plain.design, plain.effects)
    assert any("counted whatever" in note for note in found.notes) == (heading == "exclude")


def test_a_column_for_each_condition_is_explained():
    with pytest.raises(UserError, match="put them under one another"):
        answer(table_of([(f"P{n}", n + 0.5, n + 1.5) for n in range(5)], "subject", "a", "b"), Question("paired-t"))


def test_groups_followed_over_time_are_asked_for_their_interaction():
    random = np.random.default_rng(1)
    rows = [
        (f"P{n}", "chair" if n % 2 else "control", time, 30 + level - 4 * after * (n % 2) + random.normal())
        for n, level in enumerate(random.normal(0, 6, 16))
        for after, time in enumerate(("pre", "post"))
    ]
    table = table_of(rows, "subject", "group", "phase", "y")
    assert fitting_comparisons(table, Question("")) == ["unpaired-t", "anova"]
    found = ask(table, "anova")
    assert (found.effects[2].name, found.effects[2].p < 0.001) == ("group × phase", True)
    for other in ask(table, "unpaired-t"), ask(table, "paired-t", "phase"), ask(table, "mixed", "group", "phase"):
        assert "interaction group × phase" in other.notes[0]
    assert not any("does not test" in note for note in found.notes)


def crossover(standard_first):
    """RMS is 4 lower at the second visit, whatever the chair."""
    random = np.random.default_rng(2)
    rows = [
        (f"P{n}", f"2026-0{visit}-{n + 10}", chair, visit, 30 + n - 4 * visit + random.normal(0, 0.5))
        for n in range(12)
        for visit, chair in enumerate(("standard", "saddle")[:: 1 if n < standard_first else -1], 1)
    ]
    return table_of(rows, "subject", "date", "chair", "visit", "y")


def test_an_uneven_order_is_pointed_out_and_its_cure_works():
    table = crossover(10)
    table.frame.pop("date")
    found = ask(table, "paired-t")
    assert found.effects[0].p < 0.05
    assert all(words in found.notes[0] for words in ("10 of 12 subjects had chair standard first", "chair and visit"))
    chair, visit = ask(table, "mixed", "chair", "visit").effects
    assert (chair.estimate, visit.estimate) == approx((0, -4), abs=0.6)
    assert "Going by date, 12 of 12" in ask(crossover(12), "paired-t").notes[0]
    assert not any("first" in note for note in ask(crossover(6), "paired-t").notes)


def test_repeatability_goes_by_visit_and_not_by_date():
    table = crossover(6)
    table.frame.pop("chair")
    assert usual_factor(table, "icc") == usual_factor(table, "") == "visit"


def test_codes_that_start_again_in_each_group_are_pointed_out():
    rows = [(str(n), group, 20.5 + n * len(group)) for group in ("pain", "control") for n in range(5)]
    assert "a code of their own" in ask(table_of(rows, "subject", "group", "y"), "paired-t").notes[0]
