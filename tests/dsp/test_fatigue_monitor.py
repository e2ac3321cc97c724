import numpy as np
import pytest
from scipy import signal

from dsp.fatigue.status import State
from dsp.layout import MuscleLayout
from dsp.measures.exposure import Calibration
from dsp.pipeline import Pipeline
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
    assert [watched.states(*span) for span in ((0, 19), (22, 30), (35, 40))] == [
        {State.LEARNING}, {State.FINE}, {State.RELAXED},
    ]  # fmt: skip
    assert all(status.detail and np.isnan(status.recovery) for (status,) in watched.statuses)


def test_rest_is_known_by_its_level_where_the_noise_is_not_white():
    drifting = signal.lfilter([0.003], [1, -0.95], np.random.default_rng(0).standard_normal(15 * RATE_HZ))
    assert Watched().push(WORK).push(drifting).states(28) == {State.RELAXED}


def test_light_work_is_not_taken_for_rest_after_one_heave_or_above_a_measured_floor():
    watched = Watched(3)
    watched.pipeline.calibrations[2] = Calibration(rest_rms=0.01, noise_floor=0.02)
    watched.push(*(emg(1, np.repeat([1, 20, 1], [25, heave_s, 40 - heave_s])) for heave_s in (5, 25, 25)))
    assert [status.state for status in watched.statuses[-1]] == [State.FINE, State.RELAXED, State.FINE]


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
