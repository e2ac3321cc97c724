import numpy as np
import pytest
from scipy import signal, stats

from drivers.simulator.scenes import SCENES
from drivers.simulator.simulator import Simulator
from dsp.fatigue.status import GAUGE_WATCH, CannotJudge, State
from dsp.fatigue.work_log import CAPACITY
from dsp.layout import MuscleLayout
from dsp.pipeline import Pipeline
from dsp.rules import fall_fit
from dsp.settings import Alerting, Processing
from tests.dsp.work import RATE_HZ, Watched, course, emg

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
HOLD = course((0, 1), (70, 0.72))


def fitted(frequency, effort=0.0, start=0):
    entries, fits = np.zeros((1, CAPACITY, 4), "f4"), np.zeros((1, 1, len(fall_fit.FIGURES)))
    seconds = start + np.arange(len(frequency))
    entries[0, seconds % CAPACITY] = np.column_stack(np.broadcast_arrays(seconds, frequency, effort, 1))
    fall_fit.fit_falls(entries, np.array([[start]]), seconds[-1:] + 1, np.array([[True]]), fits)
    return fits[0, 0]


def test_the_fit_agrees_with_scipy_and_shrugs_off_outliers():
    frequency = 4.5 - 0.001 * np.arange(200) + np.random.default_rng(0).normal(0, 0.03, 200)
    truth, clean = stats.linregress(np.arange(200), frequency), fitted(frequency, start=CAPACITY - 50)
    assert clean[fall_fit.FALL] == pytest.approx(-200 * truth.slope, rel=0.02)
    assert clean[fall_fit.SECOND_ERROR] == pytest.approx(200 * truth.stderr * 1.3**0.5, rel=0.1)
    frequency[-40::5] -= 0.8
    assert fitted(frequency)[fall_fit.FALL] == pytest.approx(clean[fall_fit.FALL], abs=0.01)


def test_the_blocks_error_is_scipys_for_their_means():
    blocks = 4.5 - 0.01 * np.arange(8) + np.random.default_rng(0).normal(0, 0.05, 8)
    truth, found = stats.linregress(np.arange(8) / 8, blocks), fitted(np.repeat(blocks, 10))
    assert found[[fall_fit.FALL, fall_fit.BLOCK_ERROR]] == pytest.approx([-truth.slope, truth.stderr], rel=1e-3)


def test_the_fit_tells_a_ramp_from_a_step():
    assert fitted(np.linspace(4.5, 4.3, 100))[fall_fit.GRADUAL] == pytest.approx(4 / 3, rel=0.01)
    assert fitted(np.repeat([4.5, 4.3], 50))[fall_fit.GRADUAL] < 0.9


def test_repetitions_are_steadier_work_than_movements_whose_blocks_differ_as_much():
    blocks = np.repeat(np.resize([0.15, -0.15], 8), 6)
    frequency = 4.5 + np.random.default_rng(0).normal(0, 0.03, 48)
    held, repeated = (fitted(frequency, blocks + swing * (-1) ** np.arange(48)) for swing in (0, 0.4))
    line = stats.linregress(np.arange(8), blocks[::6])
    assert held[fall_fit.EFFORT_SCATTER] == pytest.approx(line.stderr * np.std(np.arange(8)) * 8**0.5, rel=0.01)
    assert repeated[fall_fit.EFFORT_SCATTER] < 0.11 < held[fall_fit.EFFORT_SCATTER]


def test_a_hold_whose_force_fails_is_warned():
    assert len(Watched().push(emg(course((0, 1), (60, 0.65)), course((0, 1), (60, 0.6)))).warnings) == 1


def test_a_hold_is_warned_once_at_the_same_second_in_any_unit():
    samples = emg(HOLD)
    warnings = Watched(3).push(samples * 1e-6, samples, samples * 1e5 + 3e6).warnings
    assert [one.muscle for one in warnings] == ["m0", "m1", "m2"]
    assert len({(one.time_s, one.reason) for one in warnings}) == 1
    time_s, evidence = warnings[0].time_s, warnings[0].evidence
    assert 24 <= time_s <= 45
    fall, window_s = evidence["fall_percent"], evidence["window_s"]
    assert warnings[0].reason == f"Frequency fell {fall:.0f} % in {window_s:.0f} s at steady effort"
    assert evidence["fall_percent"] == pytest.approx(0.4 * time_s, abs=3 * evidence["error_percent"])
    assert all(type(value) is float for value in evidence.values())


def test_higher_sensitivity_warns_sooner():
    watched = Watched(3)
    watched.pipeline.alerting = [Alerting(sensitivity=level) for level in ("low", "normal", "high")]
    warnings = watched.push(*[emg(course((0, 1), (110, 0.8)))] * 3).warnings
    assert [one.muscle for one in warnings] == ["m2", "m1", "m0"]


def test_a_slow_drift_is_found_through_rests_and_changes_of_effort():
    effort = np.resize(np.repeat([1, 2, 0, 0.6, 1.5, 0], [50, 40, 20, 60, 45, 10]), 840)
    frequency = course((0, 1), (840, 0.86)) * 1.04 ** np.log2(np.maximum(effort, 0.5))
    watched = Watched().push(emg(frequency, effort))
    assert 6 * 60 < watched.warnings[0].time_s < 12 * 60
    assert State.WATCH in watched.states(0, int(watched.warnings[0].time_s))


def movements(seconds, seed):
    """A new movement every 5 s. As in real gestures, frequency differs by 12 % (SD) and amplitude by far more."""
    random = np.random.default_rng(seed)
    chosen = np.repeat(random.integers(10, size=seconds // 5), 5)
    return np.exp(random.normal(0, 0.12, 10))[chosen], np.exp(random.normal(0, 0.6, 10))[chosen]


def test_changes_of_movement_are_not_fatigue_and_are_said_to_hide_it():
    watched = Watched(12).push(*(emg(*movements(150, seed), seed=seed) for seed in range(12)))
    # These movements hold their amplitude exactly, so now and then five in a row pass for one.
    assert len(watched.warnings) <= 1
    statuses = [status for second in watched.statuses[30:] for status in second]
    varied = [status for status in statuses if status.cannot_judge == CannotJudge.TOO_VARIED]
    assert len(varied) > len(statuses) / 2
    assert {status.detail for status in varied} == {
        "The work is too varied to judge by frequency: set a work or load limit instead"
    }
    assert all(status.state == State.NOT_JUDGED and np.isnan(status.gauge) for status in varied)
    assert np.median([status.judged_share for status in varied]) < 0.3


def test_a_drift_is_found_under_changes_of_movement():
    frequency, effort = movements(600, 1)
    (warning,) = Watched().push(emg(frequency * course((0, 1), (600, 0.7)), effort)).warnings
    assert warning.evidence["window_s"] > 200


def test_a_fall_that_easing_effort_explains_is_taken_off():
    effort = course((0, 8), (10, 8), (60, 1))
    watched = Watched().push(emg(1.045 ** np.log2(effort), effort, noise=0))
    logged = watched.pipeline.fatigue_monitor._log.entries[0, 2:58, 1]
    assert np.polyfit(np.log(effort[2:58]), logged, 1)[0] == pytest.approx(0, abs=0.025)


def test_the_gauge_climbs_to_the_warning_which_it_foresees_and_the_reason_stays_current():
    watched = Watched().push(emg(course((0, 1), (200, 0.65))))
    warned_s, statuses = int(watched.warnings[0].time_s), [status for (status,) in watched.statuses]
    gauge = watched.pipeline.history.series["gauge"][:, 0]
    assert np.nanmax(gauge[: warned_s - 1]) < 1 <= gauge[warned_s - 1 :].min()
    assert gauge[warned_s - 2] > GAUGE_WATCH - 0.2 and gauge[-1] > 2
    told = [(s, one.time_left_s) for s, one in enumerate(statuses[:warned_s], 1) if one.time_left_s > 0]
    assert np.median([second + left_s for second, left_s in told]) == pytest.approx(warned_s, abs=15)
    assert statuses[-1].detail == f"Frequency is now {statuses[-1].fall_percent:.0f} % lower than before its fall began"
    assert statuses[-1].fall_percent == pytest.approx(30, abs=6)


def test_disturbances_raise_no_warning():
    steady, times_s = emg(1, seconds=240), np.arange(240 * RATE_HZ) / RATE_HZ
    late, random = times_s > 120, np.random.default_rng(1)
    easing = course((0, 4), (60, 4), (160, 0.5), (240, 0.5))
    rumble = signal.lfilter([0.3], [1, -0.98], random.standard_normal(len(steady)))
    disturbed = {
        "effort eases": emg(1.04 ** np.log2(easing), easing),
        "effort rises out of the noise": emg(1, course((0, 1), (30, 1), (120, 5), (240, 5)), noise=1),
        "bursts begin": emg(1, seconds=240, noise=0) * np.where(late, times_s % 0.37 < 0.2, 1),
        "50 Hz grows": steady + times_s / 80 * np.sin(2 * np.pi * 50 * times_s),
        "60 Hz grows": steady + times_s / 80 * np.sin(2 * np.pi * 60 * times_s),
        "knocks begin": steady + late * 30 * np.exp(-(times_s % 7) / 0.05),
        "clipping fades": steady.clip(-0.3 - times_s / 60, 0.3 + times_s / 60),
        "an electrode works loose": steady + rumble * np.clip(times_s / 30 - 3, 0, 3),
        "an electrode shifts": emg(np.repeat([1, 0.75], 120)),
        "values go missing": np.where(late & (times_s % 5 < 1), np.nan, steady),
    }
    warnings = Watched(len(disturbed)).push(*disturbed.values()).warnings
    assert [(list(disturbed)[int(one.muscle[1:])], one.reason) for one in warnings] == []


@pytest.mark.parametrize("rate_hz", [512, 2048])
def test_other_rates_find_a_hold_and_a_rest(rate_hz):
    watched = Watched(rate_hz=rate_hz).push(emg(1, 0, seconds=10, rate_hz=rate_hz)).push(emg(HOLD, rate_hz=rate_hz))
    assert watched.states(4, 10) == {State.RELAXED}
    assert len(watched.warnings) == 1


def test_the_violinists_shoulder_tires_and_the_back_does_not():
    simulator = Simulator(SCENES["violinist"])
    grids = [MuscleLayout(str(n), np.arange(128).reshape(16, 8) + 128 * n, "single") for n in range(3)]
    pipeline = Pipeline(grids, 2048, np.ones(384), np.zeros(384), Processing())
    for _ in range(50):
        pipeline.push(simulator.take(2048))
    assert [warning.muscle for warning in pipeline.warnings] == ["2"]
    assert [status.state for status in pipeline.fatigue_monitor.statuses] == [State.FINE, State.FINE, State.REST]


def test_of_the_real_recordings_those_whose_frequency_falls_are_warned(myowatch, recordings):
    paths = [*recordings.glob("fatigue/*"), *recordings.glob("steady/*")]
    warned = [path.name[:11] for path in paths if myowatch("analyze", path, "--json").json["warnings"]]
    assert sorted(warned) == ["S6_EMG_calf", "S8_EMG_bice", "emg_fatigue"]
