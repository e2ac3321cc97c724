from collections import Counter

import numpy as np
import pytest

from app.errors import UserError
from app.events import Event, trials_in
from app.live.engine import Engine
from app.protocol.calibration import Efforts, Measured, NoiseTest
from app.protocol.plan import Step, load_plan
from app.protocol.runner import Runner
from app.setup import Setup
from tests.sessions import Scripted
from tests.signals import tone


def runner_for(steps, now_s=0.3):
    events = []
    return Runner(steps, now_s, lambda kind, details, time_s: events.append(Event(time_s, kind, details))), events


def spans(events):
    return [(trial.label, trial.start_s, trial.end_s) for trial in trials_in(events)]


def test_twenty_seconds_every_five_minutes_for_two_hours():
    runner, events = runner_for(load_plan("every-5-min").steps())
    assert runner.total_left_s == 5 + 7200 + 20
    runner.advance(8000)
    assert runner.finished
    assert spans(events) == [("Measurement", 6 + 300 * n, 26 + 300 * n) for n in range(25)]


def test_the_48_bowing_trials_in_order_or_shuffled_within_each_half():
    ordered, shuffled = (
        [step for step in load_plan("bowing").steps(seed) if step.kind == "trial"] for seed in (None, 3)
    )
    assert [step.conditions["string"] for step in ordered[:5]] == ["1", "2", "3", "4", "1"]
    assert len({tuple(step.conditions.values()) for step in shuffled}) == 48 and shuffled != ordered
    assert [step.conditions["exercise"] for step in shuffled] == ["before"] * 24 + ["after"] * 24
    assert Counter(step.conditions["bowing"] for step in ordered if step.bow_on_each_beat) == {"large": 16}


def test_pause_repeat_and_skip():
    runner, events = runner_for(
        [Step("trial", "a", 10), Step("rest", "rest", 60), Step("trial", "b", 10), Step("trial", "c", 10)]
    )
    runner.advance(5)
    runner.pause()
    runner.advance(100)
    runner.resume()
    runner.advance(120)
    assert spans(events) == [("a", 103, 113)]
    runner.pause()
    runner.advance(500)
    runner.resume()
    assert runner.left_s == 53
    runner.repeat()
    runner.advance(575)
    runner.skip()
    runner.advance(600)
    assert spans(events) == [("a", 503, 513), ("c", 575, 585)]


def test_an_open_ended_trial_is_kept_when_it_is_stopped():
    runner, events = runner_for(load_plan("continuous").steps())
    runner.advance(90.5)
    runner.stop()
    assert spans(events) == [("Work", 1, 90)]


def test_the_metronome_beats_and_marks_the_bows():
    runner, events = runner_for([Step("trial", "a", 4, beats_per_min=60, bow_on_each_beat=True)])
    runner.advance(3.5)
    assert runner.beat == 2
    assert [(event.time_s, event.details["beats_per_min"]) for event in events] == [(1, 60), (5, None)]


def test_a_bad_protocol_file_is_refused_with_its_place(tmp_path):
    (tmp_path / "p.toml").write_text("name = 'x'\n[[parts]]\nlabel = 'a'\nduration_s = 0")
    with pytest.raises(UserError, match="parts #1 duration_s"):
        load_plan(str(tmp_path / "p.toml"))


@pytest.fixture
def person(monkeypatch, wait_until):
    """Two muscles, the second with a load cell. `act(rms, force)` plays one second, and waits for its analysis."""
    device = Scripted.register(monkeypatch, "a", 3, dtype=np.float32)
    muscles = [{"name": "free", "channels": 1}, {"name": "strapped", "channels": 2, "force_channel": 3}]
    engine = Engine(Setup(sources=[{"url": "scripted://a"}], muscles=muscles))
    device.send(np.zeros((1000, 3), np.float32))
    run = engine.connect_and_begin()

    def act(rms, force=0.0):
        end_s = run.time_s + 1
        signal = tone(1, 90, 1, 1000) * np.reshape(rms, (-1, 1))
        for part in np.split(np.column_stack([signal.repeat(2, axis=1), np.full(1000, 500 - force)]), 10):
            device.send(part.astype(np.float32))
        wait_until(lambda: (view := run.analysis_thread.views.get("emg")) and view.last.epoch.end_s == end_s)

    yield run, act
    engine.close()


def perform(efforts, act, levels):
    while efforts.busy:
        step = efforts.runner.step
        act(*levels[int(step.conditions["effort"])]) if step and step.kind == "trial" else act(3)
        efforts.advance()


def test_the_mvc_is_the_highest_effort_or_the_one_at_peak_force_and_one_can_be_redone(person):
    run, act = person
    efforts = Efforts(run, run.analysis.muscles, "mvc", rest_s=0)
    perform(efforts, act, [(400, 10), (600, 20), (500, 30)])
    assert [efforts.reference_rms(name) for name in ("free", "strapped")] == pytest.approx([600, 500], rel=0.02)
    efforts.redo(1)
    perform(efforts, act, {1: (450, 20)})
    act(3)
    assert [muscle.calibration.mvc_rms for muscle in run.analysis.muscles] == pytest.approx([500, 500], rel=0.02)


def test_efforts_that_are_no_stronger_than_rest_are_pointed_out(person):
    run, act = person
    efforts = Efforts(run, run.analysis.muscles[:1], "mvc", rest_s=0)
    assert efforts.failed() == []
    perform(efforts, act, [(3,), (4,), (3,)])
    act(3)
    assert efforts.failed() == ["free"] and np.isnan(run.analysis.muscles[0].calibration.mvc_rms)
    efforts.redo(1)
    perform(efforts, act, {1: (450,)})
    assert efforts.failed() == []


def perform_with_a_tap(efforts, act, held_uv):
    """In the middle of each effort, 0.15 s at 2000 µV."""
    while efforts.busy:
        step = efforts.runner.step
        level = np.full(1000, float(held_uv[int(step.conditions["effort"])] if step and step.kind == "trial" else 3))
        if step and step.kind == "trial" and round(efforts.runner.left_s) == 3:
            level[300:450] = 2000
        act(level)
        efforts.advance()
    act(3)


@pytest.mark.parametrize("kind", ["mvc", "rve"])
def test_a_tap_is_no_reference_and_the_earlier_one_stays(person, kind):
    run, act = person
    muscle = run.analysis.muscles[0]
    perform(Efforts(run, [muscle], kind, rest_s=0), act, [(400,)] * 3)
    perform_with_a_tap(efforts := Efforts(run, [muscle], kind, rest_s=0), act, [3, 3, 3])
    assert efforts.failed() == ["free"]
    assert muscle.calibration.reference_rms == pytest.approx(400, rel=0.02)


def test_a_tap_does_not_outdo_a_held_effort(person):
    run, act = person
    perform_with_a_tap(efforts := Efforts(run, run.analysis.muscles[:1], "mvc", rest_s=0), act, [3, 3, 3])
    efforts.redo(2)
    perform(efforts, act, {2: (300,)})
    assert efforts.reference_rms("free") == pytest.approx(300, rel=0.02)


@pytest.mark.parametrize(("kind", "levels", "expected"), [("mvc", (11, 12, 10), 12), ("rve", (100, 3, 120), 110)])
def test_a_weak_muscle_counts_and_a_missed_effort_does_not(person, kind, levels, expected):
    run, act = person
    perform(efforts := Efforts(run, run.analysis.muscles[:1], kind, rest_s=0), act, [(one,) for one in levels])
    assert efforts.reference_rms("free") == pytest.approx(expected, rel=0.02)


def perform_shaped(efforts, act, level):
    """`level` is the RMS at each millisecond of every effort."""
    while efforts.busy:
        step = efforts.runner.step
        act(level.reshape(5, 1000)[5 - round(efforts.runner.left_s)] if step and step.kind == "trial" else 3)
        efforts.advance()


@pytest.mark.parametrize(
    ("kind", "every_ms", "for_ms", "counts"),
    [("mvc", 730, 60, False), ("rve", 730, 60, False), ("mvc", 370, 190, True), ("mvc", 5000, 600, True)],
)
def test_repeated_taps_are_no_effort_but_a_shaking_or_a_short_one_is(person, kind, every_ms, for_ms, counts):
    run, act = person
    level = np.where(np.arange(5000) % every_ms < for_ms, 400.0, 3)
    perform_shaped(efforts := Efforts(run, run.analysis.muscles[:1], kind, rest_s=0), act, level)
    assert efforts.failed() == ([] if counts else ["free"])


@pytest.mark.parametrize(("from_ms", "to_ms", "expected"), [(900, 4100, 100), (2500, 5000, None), (0, 2500, None)])
def test_a_reference_that_is_partly_rest_is_not_taken(person, from_ms, to_ms, expected):
    run, act = person
    level = np.full(5000, 3.0)
    level[from_ms:to_ms] = 100
    perform_shaped(efforts := Efforts(run, run.analysis.muscles[:1], "rve", rest_s=0), act, level)
    assert efforts.reference_rms("free") == pytest.approx(expected or np.nan, rel=0.02, nan_ok=True)
    assert {found["free"].fault for found in efforts.results.values()} == {"" if expected else "not steady"}


def test_one_idle_muscle_does_not_make_the_others_efforts_sound_lost(person):
    run, _ = person
    efforts = Efforts(run, run.analysis.muscles, "mvc")
    efforts.results[0] = {"free": Measured(400, 400, ""), "strapped": Measured(3, 3, "no effort")}
    headline, advice = efforts.failure_words()
    assert headline == "Done for 1 of 2 muscles" and "strapped" in advice and "untick the others" in advice


def test_a_reference_is_the_mean_of_its_efforts_and_rest_gives_the_noise_floor(person):
    run, act = person
    efforts = Efforts(run, run.analysis.muscles[:1], "rve", rest_s=0)
    perform(efforts, act, [(100,), (110,), (150,)])
    noise = NoiseTest(run)
    while not noise.floors:
        act(4)
        noise.advance()
    act(4)
    free, strapped = (muscle.calibration for muscle in run.analysis.muscles)
    assert (free.reference_rms, free.kind, free.rest_rms) == (
        pytest.approx(120, rel=0.02),
        "rve",
        pytest.approx(4, rel=0.02),
    )
    assert np.isnan(free.mvc_rms) and np.isnan(strapped.reference_rms)


def test_a_calibration_ends_with_its_replay(tmp_path, wait_until):
    table = np.column_stack([np.arange(1500) / 1000, np.random.default_rng(0).normal(0, 100, 1500)])
    np.savetxt(path := tmp_path / "a.csv", table, "%.3f", ",", header="Time (s),biceps (uV)", comments="")
    engine = Engine(Setup(sources=[{"url": str(path)}]))
    try:
        run = engine.connect_and_begin()
        efforts = Efforts(run, run.analysis.muscles, "mvc")
        wait_until(lambda: run.over)
        run.end()  # as the window does
        wait_until(lambda: efforts.advance() or not efforts.busy)
        assert run.over and efforts.runner.step is None and not efforts.results
    finally:
        engine.close()
