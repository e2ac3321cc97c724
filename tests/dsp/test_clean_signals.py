from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from drivers.simulator.model import Scene, SimulatedMuscle
from drivers.simulator.simulator import Simulator
from dsp.conditioning.electrodes import Condition
from dsp.conditioning.look_ahead import clean, interpolate_mains
from dsp.settings import Processing
from tests.signals import RATE, emg, grid, pipeline_for, run, scipy_filtered, tone

SCENE = Scene((SimulatedMuscle(16, 8, rms_uv=30),), mains_uv=8)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_each_kind_of_bad_electrode_is_named_and_replaced():
    faults = {1: "flat", 45: "noisy", 46: "noisy", 70: "mains", 100: "saturated"}
    spoiled, sound = (
        run(Simulator(scene).take(4 * RATE), [grid(16, 8)]) for scene in (replace(SCENE, faults=faults), SCENE)
    )
    found = {n + 1: Condition(code).name for n, code in enumerate(spoiled.totals.usual_conditions()) if code}
    assert found == {1: "FLAT", 45: "NOISY", 46: "NOISY", 70: "MAINS", 100: "CLIPPING"}
    assert not sound.totals.usual_conditions().any()
    assert spoiled.totals.pixel_rms().max() < 1.15 * sound.totals.pixel_rms().max()


def test_a_bad_electrode_becomes_the_mean_of_its_neighbours_and_leaves_no_hole_in_the_map():
    samples = emg(2, 9)
    samples[:, 4] = 7
    original = samples.copy()
    pipeline = run(samples, [grid(3, 3)])
    expected = np.delete(scipy_filtered(samples), 4, axis=1).mean(axis=1)
    np.testing.assert_allclose(pipeline.latest_signal.electrodes[:, 4], expected[RATE:], atol=1e-3)
    assert pipeline.totals.pixel_rms() == pytest.approx(50 * np.sqrt(2), rel=0.04)
    np.testing.assert_array_equal(samples, original)


def test_the_edge_of_a_sharp_patch_is_not_taken_for_bad_electrodes():
    gain = np.ones((8, 8))
    gain[2:5, 3:6] = 10
    assert not run(emg(3, 64, 4) * gain.ravel(), [grid(8, 8)]).totals.usual_conditions().any()


def test_the_operator_overrules_both_ways():
    samples = emg(2, 9)
    samples[:, 4] *= 20
    pipeline = pipeline_for([grid(3, 3)], 9)
    pipeline.epoch_builder.electrodes.overrides = {0: True, 4: False}
    pipeline.push(samples)
    assert pipeline.latest.conditions.tolist() == [Condition.MARKED] + [Condition.GOOD] * 8


def test_one_channel_is_judged_without_neighbours():
    loud, quiet = emg(3, rate=1000), np.rint(emg(3, rms=0.5, rate=1000, seed=2))
    samples = np.column_stack([loud, np.clip(loud, -45, 45), 0 * loud + 9, loud + tone(3, 50, 2000, 1000), quiet])
    names = [Condition(code).name for code in run(samples, rate=1000).totals.usual_conditions()]
    assert names == ["GOOD", "CLIPPING", "FLAT", "MAINS", "GOOD"]


def test_zero_lag_is_scipys_forward_and_backward_butterworth():
    samples = emg(3, 2)
    expected = signal.sosfiltfilt(signal.butter(2, (20, 450), "bandpass", fs=RATE, output="sos"), samples, axis=0)
    np.testing.assert_allclose(clean(samples, RATE, Processing(zero_lag=True), None), expected, atol=1e-8)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_spectral_interpolation_removes_ten_harmonics_and_keeps_the_emg(mains_hz):
    wanted = emg(10.3, rms=20)
    hum = sum(tone(10.3, k * mains_hz, 200 / k, phase=k) for k in range(1, 11))
    cleaned = interpolate_mains(wanted + hum, RATE, mains_hz * np.arange(1, 11))
    assert rms(cleaned - wanted) < 0.025 * rms(hum)
    assert rms(cleaned) == pytest.approx(20, rel=0.03)
