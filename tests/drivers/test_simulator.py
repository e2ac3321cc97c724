import numpy as np
import pytest
from scipy import signal

from drivers.simulator.model import Scene, SimulatedMuscle
from drivers.simulator.scenes import SCENES
from drivers.simulator.simulator import Simulator
from tests.signals import scipy_mnf_and_mdf


def test_the_same_samples_however_they_are_asked_for():
    whole, pieces = Simulator(SCENES["violinist"]), Simulator(SCENES["violinist"])
    np.testing.assert_array_equal(whole.take(1000), np.vstack([pieces.take(n) for n in (1, 63, 500, 436)]))


def test_potentials_travel_along_the_fibres_at_the_set_velocity_and_size():
    muscle = SimulatedMuscle(8, 1, rms_uv=50, velocity_m_s=4, patch_sd=(1000, 1000))
    single = np.diff(Simulator(Scene((muscle,), 10240, noise_uv=0)).take(5 * 10240), axis=1)
    lag = max(range(-200, 200), key=lambda lag: single[:, 0] @ np.roll(single[:, 5], -lag))
    assert lag / 10240 == pytest.approx(0.05 / 4, rel=0.01)
    assert single.std() == pytest.approx(50, rel=0.1)


def test_fatigue_lowers_the_frequency_as_conduction_slows_and_raises_the_amplitude():
    muscle = SimulatedMuscle(fatigue_from_s=30, slowing_percent_per_min=20, rise_percent_per_min=30)
    samples = Simulator(Scene((muscle,), noise_uv=0)).take(100 * 2048)
    fresh, tired = samples[: 30 * 2048], samples[80 * 2048 :]
    assert scipy_mnf_and_mdf(tired)[0] / scipy_mnf_and_mdf(fresh)[0] == pytest.approx(0.8, abs=0.025)
    assert tired.std() / fresh.std() == pytest.approx(1.3, abs=0.08)


def test_changes_of_movement_move_the_frequency_by_about_12_percent():
    simulator = Simulator(Scene((SimulatedMuscle(movement_s=4),), 1024, noise_uv=0))
    mnf_hz = {}
    for _ in range(120):
        movement, samples = simulator.muscles[0]._movement, simulator.take(2048)
        if movement == simulator.muscles[0]._movement:
            mnf_hz.setdefault(movement, []).append(scipy_mnf_and_mdf(samples, 1024)[0])
    assert np.log([np.mean(one) for one in mnf_hz.values()]).std() == pytest.approx(0.12, abs=0.02)


def test_the_heart_beats_on_while_the_muscle_rests():
    simulator = Simulator(Scene((SimulatedMuscle(heartbeat_uv=200),), 1000, noise_uv=0))
    simulator.drive = 0
    peaks, found = signal.find_peaks(simulator.take(30_000)[:, 0], 100)
    assert 60_000 / np.diff(peaks).mean() == pytest.approx(70, abs=1)
    assert found["peak_heights"].mean() == pytest.approx(200, rel=0.05)
