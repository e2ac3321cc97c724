"""Each paper's simulated study, with fewer people, gives back the effect that was planted in it."""

from dataclasses import replace

import pytest
from pytest import approx

from app.report.document import Plot
from app.report.drawing import Look, pictures
from app.study.answers import Question
from app.study.example import EXAMPLES, make_example
from app.study.examples import grids, pairs
from app.study.loading import load_study
from app.study.parts import answer_by
from app.study.question import answer


@pytest.fixture
def study(tmp_path, monkeypatch):
    def make(name, **smaller):
        monkeypatch.setitem(EXAMPLES, name, example := replace(EXAMPLES[name], **smaller))
        make_example(tmp_path / name, name=name)
        table = load_study(tmp_path / name, jobs=1)
        return table, lambda: answer_by(table, example.question, example.parts)

    return make


def drawn(found):
    return pictures(Plot("", found.draw, found.height_in), ("svg",), Look(dots_per_in=40))["svg"].decode()


def test_russos_decrement_comes_back(study):
    table, _ = study("russo", people=2)
    found = answer(table, Question("decrement", "roa_mean_rms"))
    assert found.figures["mean_percent"] == approx(100 * grids.RUSSO_DECREMENT, abs=4)
    assert "found by contours" in table.methods[0]
    row = table.frame.iloc[0]
    line = answer(table, Question("trends", "roa_mean_rms")).figures["lines"][0]
    assert row["roa_mean_rms_per_h"] == approx(line["per_h"], rel=1e-3)
    assert 0 < row["centroid_y_shift_mm"] < 5


def test_afsharipours_up_bows_raise_the_middle_trapezius_alone(study):
    table, main = study("afsharipour", people=3, days=1)
    levels = table.views["bows"].groupby(["muscle", "bow"])["activity_index"].mean().unstack()
    gains = (levels["up"] / levels["down"])[["middle trapezius", "lower trapezius"]]
    assert list(gains) == approx(grids.UP_BOW_GAINS, abs=0.06)
    assert set(table.views["bows"]["bowing"]) == {"large"}
    assert (table.frame["roa_mean_rms_middle"] > 1.2 * table.frame["rms_middle"]).sum() == 3 * 16
    found = main()
    assert found.effects[0].interval[0] > 0
    assert "middle trapezius, day 1" in drawn(found)


def test_merlettis_dominant_side_tires_faster_and_a_changed_shape_is_rejected(study):
    table, _ = study("merletti", people=3, days=1)
    slower = answer(table, Question("decrement", "mdf_nis_percent_per_s", ("dominant_side",), ("yes", "no")))
    assert slower.figures["mean_percent"] == approx(100 * (1 - pairs.OTHER_SLOPE / pairs.DOMINANT_SLOPE), abs=8)
    found = answer(table, Question("acceptance"))
    assert found.figures["counts"]["All"] == {"contractions": 6, "within_limits": 5, "accepted": 5, "pairs": 2}
    assert table.frame["m_wave_peak_to_peak"].notna().all()
    assert "rejected" in drawn(found)


def test_dufaugs_right_trapezius_tires_and_the_left_does_not(study):
    found = study("dufaug")[1]()
    left, right = found.figures["muscles"]
    assert (left["pattern"], right["pattern"]) == ("no clear pattern", "fatigue")
    # The start is a fifth of the MVC.
    assert right["rms_slope"] == approx(pairs.SURGEON_RISE / 5, abs=0.1)
    picture = drawn(found)
    assert all(words in picture for words in ("Best window", "Growing: p", "right upper trapezius"))


def test_lius_jumps_come_in_their_minutes(study):
    table, main = study("liu", people=1)
    assert table.frame.groupby("muscle")["first_jump_min"].mean().to_dict() == pairs.JUMPS_MIN
    assert "splenius" in drawn(main())


def test_simulating_alone_prints_the_main_result(myowatch, tmp_path, monkeypatch):
    monkeypatch.setitem(
        EXAMPLES, "merletti", replace(EXAMPLES["merletti"], people=3, days=1, question=Question("acceptance"))
    )
    found = myowatch("study", tmp_path / "back", "--simulate", "merletti", "--json").json
    assert ([one["comparison"] for one in found["comparisons"]], found["not_compared"]) == (["acceptance"], [])
