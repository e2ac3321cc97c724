import json

import numpy as np
import pytest
from scipy import signal

from dsp.fatigue.status import CannotJudge, State
from dsp.history import History
from dsp.judgement import Judgement
from dsp.layout import MuscleLayout
from dsp.measures.exposure import Calibration
from dsp.pipeline import Pipeline
from dsp.rules import RULES, Verdict
from dsp.rules.rule import NEEDS_REST
from dsp.settings import Alerting, Processing
from tests.dsp.work import RATE_HZ, Watched, course, emg

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TIMES_S = np.arange(20 * RATE_HZ) / RATE_HZ
WORK = emg(1, seconds=20, seed=5)


def tired():
    watched = Watched().push(emg(course((0, 1), (50, 0.75))))
    assert len(watched.warnings) == 1 and watched.last.state == State.REST
    return watched


def rest(seconds):
    return emg(1, 0, seconds=seconds)


def test_learning_then_fine_then_relaxed_each_with_a_sentence():
    watched = Watched().push(emg(1, seconds=30)).push(rest(10))
    assert [watched.states(*span) for span in ((0, 19), (25, 30), (35, 40))] == [
        {State.LEARNING}, {State.FINE}, {State.RELAXED},
    ]  # fmt: skip
    assert all(status.detail and np.isnan(status.recovery) for (status,) in watched.statuses)


def test_rest_is_known_by_its_level_where_the_noise_is_not_white():
    drifting = signal.lfilter([0.003], [1, -0.95], np.random.default_rng(0).standard_normal(15 * RATE_HZ))
    assert Watched().push(WORK).push(drifting).states(28) == {State.RELAXED}


@pytest.mark.parametrize(("times", "seconds"), [(100, 5), (20, 25), (40, 10), (6.7, 45)])
@pytest.mark.parametrize("frequency", [1, 1.8])
def test_one_strong_effort_does_not_turn_ordinary_work_into_rest(times, seconds, frequency):
    watched = Watched().push(emg(frequency, np.repeat([1, times, 1], [30, seconds, 30])))
    assert watched.pipeline.history.series.seconds(Judgement.WORKING).all()


def test_noise_that_is_only_now_and_then_flat_is_rest(recordings):
    # This muscle does a little between its 36th and 58th seconds, and next to nothing afterwards. Of the last
    # forty seconds, three look flat.
    samples = np.loadtxt(recordings / "steady" / "biosppy_emg.txt")
    assert Watched().push(samples).pipeline.history.series.seconds(Judgement.REST)[60:].mean() > 0.75


def test_a_strong_effort_is_not_too_light_for_having_some_rumble():
    slow = signal.sosfilt(signal.butter(2, 12, fs=RATE_HZ, output="sos"), np.random.default_rng(0).normal(size=45_000))
    effort = np.repeat([0.05, 1], [5, 40])
    samples = emg(0.7, effort) + 0.6 * np.repeat(effort, RATE_HZ) * slow / slow.std()
    assert Watched().push(samples[5 * RATE_HZ :]).last.cannot_judge == CannotJudge.TOO_LIGHT
    assert Watched().push(samples).last.state == State.FINE


def test_half_of_the_mvc_is_never_taken_for_rest():
    watched = Watched()
    watched.pipeline.calibrations = [Calibration(2.0)]
    assert not watched.push(emg(1, np.repeat([50, 1], [10, 12]))).pipeline.history.series.seconds(Judgement.REST).any()


@pytest.mark.parametrize("rest_s", [0, 10])
def test_a_few_per_cent_of_the_mvc_between_efforts_is_work(rest_s):
    percent = np.tile(np.repeat([3, 1, 40], [10, rest_s, 10]), 5)
    watched = Watched()
    watched.pipeline.calibrations = [Calibration(100.0)]
    series = watched.push(emg(1, percent)).pipeline.history.series
    assert (series.seconds(Judgement.REST)[:, 0] == (percent == 1)).all()


def test_repeated_efforts_show_that_the_quiet_between_them_is_rest_unless_a_lower_floor_was_measured():
    effort = np.tile(np.repeat([1, 10], 8), 4)
    watched = Watched(2)
    watched.pipeline.calibrations[1] = Calibration(rest_rms=0.01, noise_floor=0.02)
    series = watched.push(*[emg(1, effort)] * 2).pipeline.history.series
    assert (series.seconds(Judgement.REST)[:, 0] == (effort == 1)).all()
    assert (np.isnan(series["mdf_hz"][:, 0]) == (effort == 1)).all()
    assert not series.seconds(Judgement.REST)[:, 1].any()


def test_stored_seconds_are_judged_again_just_as_the_live_ones_were():
    watched, stored = Watched(), History(1, 1)
    for second in np.split(emg(1, np.repeat([0.04, 2], 10)), 20):
        stored.extend(watched.push(second).pipeline.history.series.between(len(watched.statuses) - 1, np.inf))
    np.testing.assert_array_equal(stored.series.table, watched.pipeline.history.series.table)
    assert stored.series.seconds(Judgement.REST).sum() == 10


def test_work_that_barely_stands_above_the_noise_is_too_light_to_judge():
    watched = Watched().push(emg(1, seconds=40, noise=1.5))
    assert watched.last.cannot_judge == CannotJudge.TOO_LIGHT and "too light" in watched.last.detail
    assert watched.last.judged_share == 0


def test_an_idle_background_is_too_light_to_judge_even_when_its_frequency_drifts():
    # Unlike EMG, it is strongest at the lowest frequencies. Here a motor unit's faint activity fades away above it.
    background = signal.lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal(60 * RATE_HZ))
    watched = Watched().push(background / background.std() + emg(1.3, course((0, 0.45), (60, 0.1)), noise=0))
    assert watched.warnings == []
    assert watched.states(25) == {State.NOT_JUDGED} and watched.last.cannot_judge == CannotJudge.TOO_LIGHT


@pytest.mark.parametrize("high_pass_hz", [10, 60, 100])
def test_slow_emg_is_not_taken_for_background_through_another_filter(high_pass_hz):
    layouts = [MuscleLayout("m0", np.array([[0]]))]
    pipeline = Pipeline(layouts, RATE_HZ, np.ones(1), np.zeros(1), Processing(high_pass_hz=high_pass_hz))
    pipeline.push(emg(0.8, seconds=15)[:, None])
    assert not (pipeline.history.series["cannot_judge"] == CannotJudge.TOO_LIGHT).any()


def test_calibration_is_neither_work_nor_rest():
    watched = Watched(work_limit_s=30).push(WORK)
    watched.pipeline.calibrating = True
    assert watched.push(10 * emg(course((0, 1), (50, 0.6)))).warnings == []
    assert "Calibrating" in watched.last.detail
    series = watched.pipeline.history.series
    assert series.seconds(Judgement.CALIBRATING).sum() == np.isnan(series["mdf_hz"]).sum() == 50
    assert watched.pipeline.totals.pixel_rms() == pytest.approx(1, rel=0.1)


class AlwaysWarns:
    learning = fine = ""

    def __init__(self, muscles):
        self.muscles = muscles

    def judge(self, context, log):
        levels = np.full(self.muscles, NEEDS_REST if context.epoch.end_s > 15 else 0)
        return Verdict(levels, levels >= 0, lambda muscle: ("Always", {}))


def test_no_rule_warns_during_rest_or_a_poor_signal(monkeypatch):
    monkeypatch.setitem(RULES, "always", f"{__name__}:AlwaysWarns")
    watched = Watched(3, rule="always").push(WORK, rest(20), WORK.clip(-0.4, 0.4))
    assert [(one.muscle, one.time_s) for one in watched.warnings] == [("m0", 16)]
    assert [one.muscle for one in watched.push(WORK, WORK, WORK).warnings] == ["m0", "m1", "m2"]


def test_a_recording_goes_on_from_the_carried_state_by_the_muscles_names():
    samples = emg(course((0, 1), (70, 0.72)))
    whole = Watched(work_limit_s=60).push(samples)
    before, after = Watched(work_limit_s=60).push(samples[:20_000]), Watched(2, work_limit_s=60)
    after.pipeline.fatigue_monitor.resume(
        json.loads(json.dumps(before.pipeline.fatigue_monitor.carry_over(), allow_nan=False))
    )
    after.push(samples[20_000:], emg(1, seconds=50))
    assert [(one.muscle, one.rule) for one in after.warnings] == [("m0", "default"), ("m0", "work limit")]
    assert [one.time_s + 20 for one in after.warnings] == pytest.approx([one.time_s for one in whole.warnings], abs=3)


def test_through_another_filter_a_tired_muscle_stays_tired():
    layouts = [MuscleLayout("m0", np.array([[0]]))]
    after = Pipeline(layouts, RATE_HZ, np.ones(1), np.zeros(1), Processing(high_pass_hz=60))
    after.fatigue_monitor.resume(tired().pipeline.fatigue_monitor.carry_over())
    assert after.fatigue_monitor.statuses[0].state == State.REST and after.fatigue_monitor.began_tired == (True,)
    after.push(emg(0.75, seconds=45)[:, None])
    assert after.fatigue_monitor.statuses[0].state == State.REST


@pytest.mark.parametrize(
    ("spoilt", "word"),
    [
        (WORK * np.nan, "missing"),
        (WORK * 0, "flat"),
        (WORK.clip(-0.4, 0.4), "clipping"),
        (WORK + 40 * np.sin(2 * np.pi * 50 * TIMES_S), "hum"),
        (WORK + 10 * np.sin(2 * np.pi * 6 * TIMES_S), "Movement"),
        (WORK + np.random.default_rng(0).normal(0, 10, len(WORK)), "Noise"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_poor_signal_is_named_and_never_green(spoilt, word):
    watched = Watched().push(emg(1, seconds=30)).push(spoilt)
    assert watched.states(34) == {State.POOR_SIGNAL}
    assert word in watched.last.detail
    assert watched.push(WORK).states(60) == {State.FINE}
    assert watched.warnings == []


def test_one_gap_is_let_pass_but_a_lossy_link_is_not():
    watched = Watched().push(emg(1, seconds=30))
    for gaps in range(1, 9):
        watched.pipeline.push(WORK[:1900, None], lost_before=100)
        state = watched.pipeline.fatigue_monitor.statuses[0].state
        assert state == (State.FINE if gaps < 5 else State.POOR_SIGNAL)


@pytest.mark.parametrize(("dead", "state"), [(1, State.FINE), (6, State.POOR_SIGNAL)])
def test_a_grid_bears_a_few_bad_electrodes(dead, state):
    grid = MuscleLayout("grid", np.arange(16).reshape(4, 4), "single")
    pipeline = Pipeline([grid], RATE_HZ, np.ones(16), np.zeros(16), Processing())
    pipeline.push(np.column_stack([emg(1, seconds=25, seed=n) * (n >= dead) for n in range(16)]))
    assert pipeline.fatigue_monitor.statuses[0].state == state


def test_working_on_brings_no_more_warnings_until_frequency_has_fallen_further_much_later():
    watched = tired().push(emg(course((0, 0.75), (700, 0.58))))
    first, second = watched.warnings
    assert second.time_s - first.time_s >= 600
    assert watched.states(50) == {State.REST}


def test_a_rest_is_timed_and_the_next_hold_is_warned_again():
    watched = tired().push(rest(62))
    assert (watched.last.state, watched.last.recovery) == (State.RECOVERING, pytest.approx(0.5, abs=0.03))
    assert "timed" in watched.last.detail
    assert watched.push(rest(65)).last.state == State.RELAXED and np.isnan(watched.last.recovery)
    assert len(watched.push(emg(course((0, 1), (60, 0.7)), seed=1)).warnings) == 2


@pytest.mark.parametrize(("frequency", "state"), [(0.8, State.REST), (1.0, State.FINE)])
def test_work_after_a_short_rest_shows_what_was_really_regained(frequency, state):
    watched = tired().push(rest(60)).push(emg(frequency, seconds=55, seed=2))
    assert watched.last.state == state
    assert any("regained" in status.detail for (status,) in watched.statuses) == (state == State.FINE)
    assert len(watched.warnings) == 1


def test_a_dead_lead_is_not_a_rest():
    watched = tired().push(np.zeros(130 * RATE_HZ))
    assert watched.last.state == State.REST and "flat" in watched.last.detail


def test_only_a_whole_break_restarts_the_work_limit():
    effort = np.repeat([0, 1, 0, 1, 0, 1, 0, 1], [10, 25, 15, 20, 5, 25, 15, 10])
    watched = Watched(work_limit_s=40, break_s=10).push(emg(1, effort))
    (warning,) = watched.warnings
    assert (warning.time_s, warning.rule, warning.reason) == (90, "work limit", "Worked for 40 s without a break")
    assert [watched.states(*span) for span in ((89, 100), (104, 109), (117, 125))] == [
        {State.REST}, {State.RECOVERING}, {State.FINE},
    ]  # fmt: skip


@pytest.mark.parametrize(("first_rest_s", "pause_s", "warned_s"), [(4, 8, 104), (30, 8, 130), (4, 25, 179)])
def test_rest_that_is_recognised_late_restarts_the_work_limit_only_after_a_whole_break(first_rest_s, pause_s, warned_s):
    effort = np.repeat([1, 10, 1, 10, 1, 10], [first_rest_s, 12, 10, 28, pause_s, 110])
    (warning,) = Watched(work_limit_s=100, break_s=20).push(emg(1, effort)).warnings
    assert warning.time_s == warned_s


def test_time_past_a_limit_is_not_judged_for_that():
    samples = emg(1, seconds=40, noise=1.5)
    watched = Watched(2, work_limit_s=10).push(samples, emg(1, seconds=40))
    assert [status.state for status in watched.statuses[-1]] == [State.REST] * 2
    assert [status.judged_share for status in watched.statuses[-1]] == pytest.approx([0, 17 / 40], abs=0.03)
    assert [status.cannot_judge for status in watched.statuses[-1]] == [CannotJudge.TOO_LIGHT, CannotJudge.NO]


def test_a_second_hold_after_too_short_a_rest_is_not_shown_as_recovering_while_it_tires():
    watched = Watched().push(emg(course((0, 1), (32, 0.8)))).push(rest(30))
    assert len(watched.warnings) == 1
    assert watched.push(emg(course((0, 0.99), (40, 0.72)), seed=1)).states(62 + 32) == {State.REST}


def test_the_start_of_work_is_not_called_too_varied():
    effort = np.repeat([0.3, 0.6, 1], [3, 2, 40])
    assert Watched().push(emg(1, effort)).states() == {State.LEARNING, State.FINE}


def test_the_load_limit_adds_up_time_above_it_and_needs_an_mvc():
    watched = Watched(2, load_limit_percent_mvc=30, load_limit_s=20, break_s=10)
    watched.pipeline.calibrations = [Calibration(5.0), Calibration(5.0, "rve")]
    samples = emg(1, np.repeat([2, 1, 2, 1, 2, 1], [15, 12, 15, 5, 15, 12]))
    (warning,) = watched.push(samples, samples).warnings
    assert (warning.time_s, warning.muscle, warning.rule) == (52, "m0", "load limit")
    assert warning.evidence == {"duration_s": 20, "limit_s": 20, "limit_percent_mvc": 30}
    assert watched.last.state == State.FINE
    assert "needs an MVC" in watched.statuses[-1][1].detail


def test_an_envelope_that_sits_on_zero_is_taking_a_break():
    envelope = np.repeat([20, 0, 20], [200, 150, 200]) * np.random.default_rng(0).uniform(0.9, 1.1, 550)
    assert Watched(rate_hz=10, envelope=True, work_limit_s=30, break_s=10).push(envelope).warnings == []


def test_lifting_a_limit_ends_its_warning():
    watched = Watched(work_limit_s=10).push(WORK)
    watched.pipeline.alerting = [Alerting()]
    assert (watched.last.state, watched.push(WORK).last.state) == (State.REST, State.FINE)


@pytest.mark.parametrize("rule", ["default", "jasa", "liu"])
@pytest.mark.parametrize(("rate_hz", "envelope"), [(10, True), (1000, True), (250, False)])
def test_without_a_spectrum_only_the_limits_apply(rate_hz, envelope, rule):
    effort = np.repeat([1, 20, 1, 20], np.array([10, 20, 15, 40]) * rate_hz)
    noise = np.random.default_rng(0).standard_normal(len(effort))
    watched = Watched(rate_hz=rate_hz, envelope=envelope, rule=rule, work_limit_s=30, break_s=10)
    watched.push(effort * (1 + 0.05 * noise if envelope else noise))
    assert [(one.time_s, one.rule) for one in watched.warnings] == [(75, "work limit")]
    assert watched.states(0, 74) == {State.NOT_JUDGED}
