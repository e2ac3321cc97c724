"""A muscle that made no effort where its reference was taken."""

import numpy as np
import pytest

from app.analysis.inputs import analyse_input
from app.analysis.levels import levels_of
from app.events import CalibratingEvent, ReferenceEvent
from app.session.review_notes import change_review
from drivers.source import Block
from tests.app.analysis.shifts import RATE, session_of, work

EFFORT, IDLE = [(0, 2), (800, 3), (0, 2)], [(0, 7)]


def both(first, second):
    return np.hstack([work(*first), work(*second, seed=1)])


def assert_withheld(muscle, words):
    assert muscle.exposure is None
    assert np.isnan([muscle.percent_of_reference, muscle.summary.median_load_percent]).all()
    assert words in muscle.unavailable["exposure"]
    assert words in muscle.summary.load_sentence


@pytest.mark.parametrize(
    ("unit", "gain", "work_uv", "words"),
    [
        ("uV", 1, 80, "idle in mvc.npy"),
        ("uV", 1, 0, "idle in mvc.npy"),
        ("counts", 50, 0, "idle in mvc.npy"),
        ("counts", 50, 80, "times as strong as the MVC in mvc.npy"),
    ],
)
def test_a_muscle_that_is_idle_in_the_mvc_file_has_no_load(tmp_path, unit, gain, work_uv, words):
    np.save(tmp_path / "mvc.npy", gain * both(EFFORT, IDLE))
    samples = gain * both([(80, 8)], [(work_uv, 8)])
    analysed = analyse_input(samples, rate_hz=RATE, unit=unit, mvc=tmp_path / "mvc.npy")
    tested, idle = analysed.results.muscles
    assert tested.exposure.mean_percent == pytest.approx(10, rel=0.2)
    assert_withheld(idle, words)
    assert np.isnan(analysed.analysis.muscles[1].calibration.reference_rms)
    assert sum(words in note for note in analysed.results.notes) == 1


@pytest.mark.parametrize("effort", ["mvc", "rve"])
def test_a_span_for_all_muscles_leaves_an_idle_one_its_own_reference(tmp_path, effort):
    path = session_of(tmp_path / "s.h5", both([*EFFORT, *IDLE, (80, 12)], [*IDLE, *EFFORT, (80, 12)]))
    change_review(path, lambda notes: notes.adding(ReferenceEvent(time_s=2, end_s=5, effort=effort)))
    assert_withheld(analyse_input(path).results.muscles[1], "idle in the span from 0:02 to 0:05")
    change_review(path, lambda notes: notes.adding(ReferenceEvent(time_s=9, end_s=12, effort=effort)))
    references = [one.exposure.reference_rms for one in analyse_input(path).results.muscles]
    assert references == pytest.approx([800, 800], rel=0.2)


@pytest.mark.parametrize(
    ("efforts", "work_uv", "percent"),
    [
        ([(0, 2), (12, 3), (0, 2)], 6, 50),
        ([(400, 4)], 320, 80),
        (EFFORT, 2000, 250),
        ([(0, 2), (800, 0.5), (0, 2)], 80, 10),
    ],
    ids=["a weak muscle", "an effort that was cut out", "fast work", "half a second"],
)
def test_a_true_effort_is_kept(tmp_path, efforts, work_uv, percent):
    np.save(tmp_path / "mvc.npy", work(*efforts))
    results = analyse_input(work((work_uv, 8)), rate_hz=RATE, unit="uV", mvc=tmp_path / "mvc.npy").results
    assert results.muscles[0].exposure.mean_percent == pytest.approx(percent, rel=0.2)


def test_an_mvc_of_the_day_that_the_work_belies_gives_no_load(tmp_path):
    muscles = [{"name": name, "channels": n, "reference_rms": rms} for name, n, rms in (("a", 1, 800), ("b", 2, 3))]
    path = session_of(tmp_path / "s.h5", both([(80, 8)], [(80, 8)]), muscles=muscles, pairs=[("a", "b")])
    results = analyse_input(path).results
    assert_withheld(results.muscles[1], "as strong as the MVC in its calibration")
    assert np.isnan(results.co_contraction[0].falconer_winter_percent)


def test_the_levels_are_worked_out_once_and_follow_the_recording():
    analysis = analyse_input(work((0, 5), (80, 5)), rate_hz=RATE, unit="uV").analysis
    muscle = analysis.muscles[0]
    assert levels_of(muscle) is levels_of(muscle)
    assert levels_of(muscle).strong == pytest.approx(80, rel=0.15)
    analysis.push(muscle.source_analysis.name, Block(work((160, 5))))
    assert levels_of(muscle).strong == pytest.approx(160, rel=0.15)


def test_a_steady_level_that_the_work_outdoes_fourfold_was_no_mvc(tmp_path):
    np.save(tmp_path / "mvc.npy", work((40, 4)))
    results = analyse_input(work((175, 8)), rate_hz=RATE, unit="uV", mvc=tmp_path / "mvc.npy").results
    assert_withheld(results.muscles[0], "4 times as strong")


@pytest.mark.parametrize("at_s", [1.1, 3.9, 5.1])
@pytest.mark.parametrize(("ring_hz", "decay_s"), [(15, 0.05), (0, 0.03), (0, 0.2), (30, 0.1)])
def test_a_tap_on_an_idle_muscle_is_no_mvc(at_s, ring_hz, decay_s):
    efforts, after_s = both([*EFFORT, (0, 4)], [(0, 11)]), np.arange(2 * RATE) / RATE
    shape = np.sin(2 * np.pi * ring_hz * after_s) if ring_hz else 1
    efforts[round(at_s * RATE) :][: 2 * RATE, 1] += 2000 * np.exp(-after_s / decay_s) * shape
    results = analyse_input(both([(80, 8)], [(80, 8)]), rate_hz=RATE, unit="uV", mvc=efforts).results
    assert_withheld(results.muscles[1], "a tap or a twitch in array" if ring_hz == 30 else "idle in array")


@pytest.mark.parametrize("span_uv", [0, 20], ids=["idle", "belied by the work"])
def test_a_span_that_is_refused_changes_no_figure(tmp_path, span_uv):
    path = session_of(tmp_path / "s.h5", work((0, 1), (span_uv, 3), (0, 4), (200, 12)))
    before = analyse_input(path).results.to_dict()["muscles"][0]
    change_review(path, lambda notes: notes.adding(ReferenceEvent(time_s=0, end_s=5, effort="mvc")))
    results = analyse_input(path).results
    assert any("not taken as its MVC" in note for note in results.notes)
    after = results.to_dict()["muscles"][0]
    assert (after["quality"], after["rms"]) == (before["quality"], before["rms"])


@pytest.mark.parametrize("span_s", [(2, 4), (3, 6), (1, 9)], ids=["inside", "across its start", "around"])
def test_a_span_does_not_turn_the_rest_of_a_calibration_into_work(tmp_path, span_s):
    start_s = 1 if span_s == (2, 4) else 4
    events = [CalibratingEvent(time_s=start_s, on=True), CalibratingEvent(time_s=8, on=False)]
    first_s, last_s = min(start_s, span_s[0]), max(8, span_s[1])
    path = session_of(tmp_path / "s.h5", work((80, first_s), (800, last_s - first_s), (80, 16)), events)
    change_review(path, lambda notes: notes.adding(ReferenceEvent(time_s=span_s[0], end_s=span_s[1])))
    (muscle,) = analyse_input(path).results.muscles
    assert muscle.quality.left_out.calibrating_s == last_s - first_s
    assert muscle.rms == pytest.approx(80, rel=0.1)
