import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.optimize import curve_fit

from drivers.simulator.scenes import SCENES
from drivers.simulator.simulator import Simulator
from dsp.stimulation.fatigue_curve import fit_fatigue_curve
from dsp.stimulation.m_waves import MWaveCollector, find_stimuli
from tests.signals import emg, grid, pairs

FIRST_S = 0.5117


def train(rate=1024, hz=25.0, compression=lambda t: 1 - 0.01 * t, artefact=6000, mixture=lambda t: 0 * t, noise=8):
    """Biphasic waves whose spectrum is scaled by `compression`, with time counted from the third second."""
    times = np.arange(32 * rate) / rate
    number = np.floor((times - FIRST_S) * hz)
    since, at = times - FIRST_S - number / hz, number / hz - 2
    u = (since - 0.014) / 0.0018 * compression(at)
    waves = 900 * u * np.exp(-(u**2) / 2) + mixture(at) * np.sin(since * 2 * np.pi * 400) * np.exp(-(u**2) / 8)
    on = (number >= 0) & (number < 30 * hz)
    signal = (waves + artefact * np.exp(-since / 0.0005)) * on + np.random.default_rng(0).normal(
        2000, noise, len(times)
    )
    return signal[:, None], (since < 0.002) & on


def analyse(samples, rate=1024, hz=25, trigger=None):
    collector = MWaveCollector(pairs(1), rate, np.ones(2), hz, None if trigger is None else 1)
    collector.push(samples if trigger is None else np.column_stack([samples, trigger]))
    return collector.trials()[0]


@pytest.mark.parametrize("rate, hz", [(1024, 25), (2048, 25), (1000, 25), (2048, 24.8), (5120, 20)])
def test_a_linear_slope_is_recovered_within_five_percent(rate, hz):
    trial = analyse(train(rate, hz)[0], rate, round(hz))
    assert trial.stimulation_hz == pytest.approx(hz, rel=1e-4)
    # The power spectrum of a Gaussian's derivative has its mean at 1 / (π^1.5 σ).
    assert trial.mnf.initial == pytest.approx(1 / (np.pi**1.5 * 0.0018), rel=0.015)
    for curve in (trial.mnf, trial.mdf):
        assert (curve.model, curve.nis_percent_per_s) == ("linear", pytest.approx(1.0, rel=0.05))
        assert curve.area_ratio_percent == pytest.approx(13.5, abs=0.7)
    assert trial.accepted


def test_an_exponential_slope_is_recovered_within_five_percent():
    trial = analyse(train(compression=lambda t: 0.7 + 0.3 * np.exp(-t / 12))[0])
    for curve in (trial.mnf, trial.mdf):
        assert (curve.model, curve.nis_percent_per_s) == ("exponential", pytest.approx(2.5, rel=0.05))


@pytest.mark.parametrize("by_trigger", [False, True])
def test_stimuli_are_followed_at_their_true_times(by_trigger):
    samples, trigger = train()
    times = find_stimuli(samples, 1024, 25, trigger.astype(float) if by_trigger else None)[:750]
    error = times - (FIRST_S + np.arange(750) / 25) * 1024
    assert np.ptp(error) < 0.1 and np.abs(error).max() < 1


def test_a_train_whose_artefact_was_blanked_by_the_amplifier():
    samples, trigger = train(artefact=0)
    for trial in (analyse(samples, trigger=trigger), analyse(samples)):
        assert trial.mdf.nis_percent_per_s == pytest.approx(1.0, rel=0.05)


def test_a_change_of_shape_is_rejected():
    trial = analyse(train(mixture=lambda t: 9 * t)[0])
    assert not trial.accepted and "did not change together" in trial.reason


def test_voluntary_emg_has_no_train():
    assert analyse(emg(20, rate=1024)) is None


def test_a_four_bar_electrode_gives_slope_and_conduction_velocity():
    collector = MWaveCollector([grid(4, 1, spacing_mm=10)], 2048, np.ones(8), 25)
    collector.push(Simulator(SCENES["stimulation"]).take(30 * 2048))
    trial = collector.trials()[0]
    assert trial.mnf.nis_percent_per_s == pytest.approx(50 / 60 / (1 - 2 * 0.5 / 60), rel=0.05)
    assert trial.velocity.m_s == pytest.approx(4.2 * (1 - 2.5 * 0.5 / 60), rel=0.03)


def test_a_train_is_remembered_after_it_has_left_the_buffer():
    collector = MWaveCollector(pairs(1), 1024, np.ones(1), 25)
    for block in [*np.split(train()[0], 32), *np.split(emg(200, rms=8, rate=1024) + 2000, 200)]:
        collector.push(block)
    assert len(collector.trials()[0].waves) == 30


def test_the_indices_of_an_exact_exponential():
    times = np.linspace(0, 28, 281)
    curve = fit_fatigue_curve(times, 40 * np.exp(-times / 10) + 60)
    under = (400 * (1 - np.exp(-2.8)) + 60 * 28) / (100 * 28)
    assert (curve.initial, curve.nis_percent_per_s, curve.area_ratio_percent) == pytest.approx(
        (100, 4, 100 * (1 - under)), rel=1e-3
    )


def real_wave_train(recordings, rate, compression, artefact):
    """The largest of the real M-waves, 25 times a second. Each lasts longer than that, and runs on under the next."""
    table = np.genfromtxt(recordings / "mwave" / "recruitment_waveforms.csv", delimiter=",")[1:]
    wave, times = CubicSpline(table[:, 0] / 1000, 1000 * table[:, -1]), np.arange(32 * rate) / rate
    signal = np.random.default_rng(0).normal(500, 5, len(times)) + 200 * np.sin(times / 3)
    for back in range(3):
        number = np.floor((times - FIRST_S) * 25) - back
        since = times - FIRST_S - number / 25
        own_time = since * compression(number / 25 - 2)
        response = np.where(own_time < 0.06, wave(np.minimum(own_time, 0.06)), 0) + artefact * np.exp(-since / 0.0005)
        signal += np.where((number >= 0) & (number < 750), response, 0)
    return signal[:, None]


@pytest.mark.parametrize("rate", [1024, 2048])
@pytest.mark.parametrize(
    "compression, slope", [(lambda t: 1 - 0.01 * t, 1), (lambda t: 0.6 + 0.4 * np.exp(-t / 15), 2.67)]
)
def test_a_real_wave_whose_tail_fills_the_period(recordings, rate, compression, slope):
    trial = analyse(real_wave_train(recordings, rate, compression, 6000), rate)
    # The single sweep's own spectrum has these.
    assert (trial.mnf.initial, trial.mdf.initial) == pytest.approx((137.2, 131.1), rel=0.015)
    assert (trial.mnf.nis_percent_per_s, trial.mdf.nis_percent_per_s) == pytest.approx((slope, slope), rel=0.06)
    assert trial.accepted


def test_its_slope_is_that_of_the_same_waves_given_room(recordings):
    def compression(time_s):
        return 0.6 + 0.4 * np.exp(-time_s / 15)

    table = np.genfromtxt(recordings / "mwave" / "recruitment_waveforms.csv", delimiter=",")[1:]
    wave, times_s, hz = CubicSpline(table[:, 0] / 1000, table[:, -1]), np.arange(28) + 0.5, np.arange(501)
    own_times = np.outer(compression(times_s), np.arange(2048) / 2048)
    power = np.abs(np.fft.rfft(np.where(own_times < 0.06, wave(own_times.clip(0, 0.06)), 0))[:, :501]) ** 2
    mdf_hz = [np.interp(row.sum() / 2, row.cumsum(), hz + 0.5) for row in power]
    (a, tau, c), _ = curve_fit(lambda t, a, tau, c: a * np.exp(-t / tau) + c, times_s, mdf_hz, (50, 10, 80))
    trial = analyse(real_wave_train(recordings, 2048, compression, 6000), 2048)
    assert trial.mdf.nis_percent_per_s == pytest.approx(100 * a / tau / (a + c), rel=0.04)


def three_trains():
    """Slopes of 1, 2 and 0.5 %/s, from 0, 72 and 204 s. The second is a tenth as strong."""
    rest = np.random.default_rng(1).normal(2000, 1, (100 * 1024, 1))
    first, second, third = (train(compression=lambda t, k=k: 1 - k * t, noise=1)[0] for k in (0.01, 0.02, 0.005))
    return np.vstack([first, rest[: 40 * 1024], 1800 + second / 10, rest, third[: 20 * 1024]])


@pytest.mark.parametrize("block", [1024, 50_000])
def test_each_train_is_a_result(block):
    collector, samples = MWaveCollector(pairs(1), 1024, np.ones(1), 25), three_trains()
    for start in range(0, len(samples), block):
        collector.push(samples[start : start + block])
    (trains,) = collector.trains()
    assert [one.start_s - FIRST_S for one in trains] == pytest.approx([0, 72, 204], abs=0.01)
    assert [len(one.waves) for one in trains] == [30, 30, 19]
    assert [one.mnf.nis_percent_per_s for one in trains] == pytest.approx([1, 2, 0.5], rel=0.05)
    assert collector.trials()[0] is trains[0] and collector.latest_trials(100)[0] is trains[1]


def test_mwave_gives_every_train_and_obeys_exclusions(myowatch, tmp_path):
    samples = three_trains()
    samples[10 * 1024 : 13 * 1024] += emg(3, rms=2000, rate=1024)
    np.save(tmp_path / "in.npy", samples)
    (tmp_path / "in.npy.review.toml").write_text("excluded_s = [[10, 13], [70, 110]]")
    command = "mwave", tmp_path / "in.npy", "--rate", 1024, "--stim-hz", 25
    (muscle,) = myowatch(*command, "--json").json["muscles"]
    assert [round(one["start_s"] - FIRST_S) for one in muscle["trains"]] == [0, 204]
    assert muscle["mnf"] == muscle["trains"][0]["mnf"] and muscle["accepted"]
    assert muscle["mnf"]["nis_percent_per_s"] == pytest.approx(1, rel=0.05)
    assert muscle["each_second"]["mdf_hz"][10:12] == [None, None]
    assert " at 3:24: accepted" in myowatch(*command).out


@pytest.mark.parametrize("at_s", [2.71, 15.3])
def test_a_knock_does_not_bend_the_slope(at_s):
    samples, trigger = train()
    since = np.arange(len(samples))[:, None] / 1024 - at_s
    trial = analyse(samples + np.where(since > 0, 20_000 * np.exp(-np.abs(since) / 0.03), 0), trigger=trigger)
    assert trial.mdf.nis_percent_per_s == pytest.approx(1.0, rel=0.05) and trial.accepted


def test_clipped_waves_are_rejected_but_a_clipped_artefact_is_not():
    samples, height = train(2048, artefact=50_000)[0] - 2000, 550
    assert analyse(samples.clip(-1.5 * height, 1.5 * height), 2048).accepted
    clipped = analyse(samples.clip(-0.5 * height, 0.5 * height), 2048)
    assert not clipped.accepted
    assert "clip" in clipped.reason
