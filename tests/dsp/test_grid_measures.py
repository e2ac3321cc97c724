from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from skimage import segmentation

from drivers.simulator.model import Scene, SimulatedMuscle
from drivers.simulator.simulator import Simulator
from dsp.measures.regions import asymmetry_percent, centroid_path_mm, find_region, measure_region
from dsp.measures.watershed import watershed
from tests.dsp.real_hold import GRID, TIMES, hold
from tests.signals import RATE, emg, grid, run


def simulate(muscle, seconds, rate=RATE, seed=1, **settings):
    simulator = Simulator(Scene((muscle,), rate, seed=seed))
    layout = grid(muscle.rows, muscle.columns, spacing_mm=muscle.spacing_mm, fibres_along_rows=muscle.fibres_along_rows)
    samples = simulator.take(seconds * rate)
    return run(samples, [layout] if muscle.channels > 1 else None, rate, **settings), simulator.muscles[0]


def dice(a, b):
    return 2 * (a & b).sum() / (a.sum() + b.sum())


@pytest.mark.parametrize("method", ["watershed", "contours"])
@pytest.mark.parametrize(
    "centre, sd", [((7.5, 3.5), (3.5, 1.8)), ((4, 2.2), (2.2, 1.3)), ((12, 5.4), (3, 2)), ((8, 1), (4, 1.5))]
)
def test_the_region_of_a_simulated_patch(method, centre, sd):
    muscle = SimulatedMuscle(16, 8, rms_uv=60, patch_centre=centre, patch_sd=sd)
    pipeline, _ = simulate(muscle, 4, region_method=method)
    rows, columns = np.indices((15, 8))
    activity = muscle.patch(rows + 0.5, columns)
    truth = measure_region(activity >= 0.5, activity)
    found = find_region(pipeline.wiring.as_map(0, pipeline.totals.pixel_rms()), method)
    assert dice(found.mask, truth.mask) >= 0.8
    assert np.hypot(*np.subtract(found.centroid, truth.centroid)) <= 0.5


@pytest.mark.parametrize("method", ["watershed", "contours"])
def test_sharp_patches_two_at_once_and_none_on_a_quiet_map(method):
    truth = np.zeros((15, 8), bool)
    truth[1:5, 1:4] = truth[9:14, 4:8] = True
    noise = np.random.default_rng(0).normal(1, 0.05, truth.shape)
    assert dice(find_region(np.where(truth, 30, 4) * noise, method).mask, truth) > 0.95
    assert find_region(np.where(truth, 8, 4) * noise, method) is None
    assert find_region(np.full((15, 8), 20.0), method).mask.all()


def test_a_regions_figures():
    region = measure_region(
        np.array([[True, True], [False, False]]), np.array([[10.0, 30], [99, 99]]), np.array([[80.0, 100], [0, 0]])
    )
    assert (region.mean_rms, region.min_rms, region.max_rms, region.centroid, region.mnf_hz) == (
        20,
        10,
        30,
        (0, 0.75),
        90,
    )
    assert centroid_path_mm(np.array([[0, 0], [np.nan, np.nan], [3, 4], [3, 5]]), 10) == 60
    assert asymmetry_percent(10, 30) == 100


@pytest.mark.parametrize("velocity", [3, 4, 5, 6])
@pytest.mark.parametrize("rate, spacing, along_rows", [(2048, 10, False), (1000, 8, True), (10240, 5, False)])
def test_conduction_velocity_is_within_three_percent(velocity, rate, spacing, along_rows):
    shape = (2, 8) if along_rows else (8, 2)
    muscle = SimulatedMuscle(*shape, spacing, along_rows, 80, velocity, patch_sd=(30, 30))
    found = simulate(muscle, 2, rate)[0].velocities[0].pooled()
    assert found.m_s == pytest.approx(velocity, rel=0.03)
    assert found.correlation > 0.9


def test_conduction_velocity_keeps_off_the_innervation_zone():
    muscle = SimulatedMuscle(13, 2, rms_uv=80, innervation_at=6, patch_sd=(30, 30))
    found = simulate(muscle, 2)[0].velocities[0].pooled()
    assert found.m_s == pytest.approx(4.2, rel=0.03)
    assert np.isnan(found.pair_m_s[4:6]).all()
    assert (found.pair_m_s[:3] < 0).all() and (found.pair_m_s[-3:] > 0).all()
    over_it = simulate(replace(muscle, rows=4, innervation_at=1.5), 2)[0].velocities[0].pooled()
    assert np.isnan(over_it.m_s) and "innervation zone" in over_it.reason


def test_conduction_velocity_is_withheld_for_unrelated_or_standing_signals():
    for samples in (emg(2, 8), emg(2) * np.linspace(1, 2, 8) ** 3):
        found = run(samples, [grid(8, 1, spacing_mm=10)]).velocities[0].pooled()
        assert np.isnan(found.m_s) and found.reason


@pytest.mark.parametrize("shape, rms_uv", [((16, 8), 8), ((16, 8), 25), ((1, 1), 12)])
@pytest.mark.parametrize("seed", [1, 2])
def test_bursts_are_counted_within_russos_margin(shape, rms_uv, seed):
    muscle = SimulatedMuscle(*shape, rms_uv=rms_uv, bursts_per_s=2.7, patch_sd=(6, 4))
    pipeline, truth = simulate(muscle, 20, seed=seed)
    spans = np.array([span for span in truth.bursts if span[0] < 19.95])
    found = pipeline.bursts.result(0)
    assert found.count == pytest.approx(len(spans), rel=0.038)
    assert found.per_s == pytest.approx(len(spans) / 20, rel=0.038)
    assert found.mean_duration_s == pytest.approx(np.diff(spans).mean(), abs=0.03)
    assert np.median(np.abs(found.spans_s[:, :1] - spans[:, 0]).min(axis=1)) < 0.025


@pytest.mark.parametrize("rule", ["midpoint", "median"])
def test_no_bursts_in_plain_noise_or_a_steady_or_rising_contraction(rule):
    for samples in (emg(60, 8), emg(60, 8) * np.linspace(0.2, 1, 60 * RATE)[:, None]):
        pipeline = run(samples, burst_threshold=rule)
        assert [pipeline.bursts.result(n).count for n in range(8)] == [0] * 8
    for shape in ((16, 8), (1, 1)):
        assert simulate(SimulatedMuscle(*shape), 20, burst_threshold=rule)[0].bursts.result(0).count == 0


def test_russos_median_threshold_counts_bursts_that_fill_half_the_time():
    pipeline, truth = simulate(SimulatedMuscle(16, 8, rms_uv=20, bursts_per_s=2.7), 20, burst_threshold="median")
    assert pipeline.bursts.result(0).count == pytest.approx(sum(start < 19.95 for start, _ in truth.bursts), rel=0.038)


@pytest.mark.parametrize("gain", [1, 1.3, 1.5, 1.75, 2, 3])
def test_shallow_bursts_in_a_real_hold_are_counted_or_withheld(recordings, gain):
    gains = np.where(np.abs(TIMES * 47 / 18 % 1 - 0.5) < 0.25, gain, 1)[:, None]
    found = run(hold(recordings) * gains, [GRID]).bursts.result(0)
    if 1 < gain < 2 and found.withheld:
        assert np.isnan([found.count, found.per_s]).all()
    else:
        assert found.count == pytest.approx(0 if gain == 1 else 47, abs=1.5)


def test_the_compiled_watershed_is_scikit_images():
    weights, random = np.outer([0.1, 0.8, 0.1], [0.1, 0.8, 0.1]), np.random.default_rng(0)
    for shape in [(15, 8), (12, 5), (3, 8), (7, 1)] * 25:
        level = ndimage.gaussian_filter(random.random(shape), random.uniform(0, 2))
        level = (level - level.min()) / np.ptp(level)
        slopes = (ndimage.correlate1d(level, [-1, 0, 1], axis, mode="nearest") for axis in (0, 1))
        height = ndimage.correlate(np.hypot(*slopes), weights, mode="nearest")
        basins = segmentation.watershed(height, np.select([level >= 0.6, level <= 0.35], [2, 1], 0))
        np.testing.assert_array_equal(watershed(level), (basins == 2) & (level >= 0.45))
