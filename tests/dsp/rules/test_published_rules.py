import pytest

from dsp.fatigue.status import State
from dsp.measures.liu import liu_minutes
from dsp.settings import Alerting
from tests.dsp.work import Watched, course, emg

FALLING, RISING = course((0, 1), (660, 0.8)), course((0, 1), (660, 1.1))


def test_jasa_warns_once_at_its_first_whole_window_and_in_the_fatigue_quadrant_only():
    watched = Watched(3, rule="jasa").push(emg(FALLING, RISING), emg(FALLING, FALLING), emg(RISING, RISING))
    (warning,) = watched.warnings
    assert (warning.time_s, warning.muscle, warning.rule) == (540, "m0", "jasa")
    assert warning.evidence["rms_slope"] == pytest.approx(10 / 11, rel=0.2)
    assert warning.reason.endswith("Hz/min over 9 min (p < 0.001)")
    assert watched.states(0, 539, muscle=1) <= {State.LEARNING, State.WATCH}
    assert watched.states(540, muscle=1) == {State.FINE}


def test_jasa_chosen_late_catches_up_and_obeys_its_threshold():
    watched = Watched(rule="jasa", jasa_p=1e-200).push(emg(FALLING, RISING)[:550_000])
    assert watched.warnings == []
    watched.pipeline.alerting = [Alerting(rule="jasa")]
    assert [one.time_s for one in watched.push(emg(0.83, 1.08, seconds=2)).warnings] == [551]


def test_liu_averages_the_muscles_that_share_its_settings():
    watched, channels = Watched(4), [emg(frequency[:360]) for frequency in (FALLING, RISING, RISING, FALLING)]
    watched.pipeline.alerting = [Alerting(rule="liu")] * 2 + [Alerting(rule="liu", liu_fall_hz=hz) for hz in (0.1, 30)]
    watched.push(*channels)
    mpf_hz = liu_minutes(watched.pipeline.history.series).mpf_hz[:, :2].mean(axis=1)
    assert [(one.time_s, one.muscle) for one in watched.warnings] == [(360, "m0"), (360, "m1")]
    assert watched.warnings[0].evidence["fall_hz"] == pytest.approx(mpf_hz[0] - mpf_hz[5])
    assert watched.warnings[0].reason.endswith("Hz in 5 min, averaged over 2 muscles")
    assert watched.states(0, 359) == {State.LEARNING}
    assert [status.state for status in watched.statuses[-1][2:]] == [State.FINE] * 2


def test_liu_chosen_late_catches_up():
    watched = Watched(rule="jasa").push(emg(FALLING[:250]))
    watched.pipeline.alerting = [Alerting(rule="liu", liu_window_s=120)]
    (warning,) = watched.push(emg(0.9, seconds=1)).warnings
    assert (warning.time_s, warning.rule, warning.evidence["window_s"]) == (251, "liu", 120)
