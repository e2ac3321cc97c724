import h5py
import numpy as np
import pytest
from scipy import ndimage, signal

from dsp.measures.contractions import dimitrov_index
from tests.dsp.real_hold import pair
from tests.signals import RATE, emg, grid, run, scipy_filtered, tone


def gate(seconds, *spans_s):
    time_s = np.arange(seconds * RATE)[:, None] / RATE
    return sum((time_s >= start_s) & (time_s < end_s) for start_s, end_s in spans_s)


def rest(seconds, channels=1):
    return np.random.default_rng(5).normal(0, 2, (seconds * RATE, channels))


def spans_of(pipeline, muscle=0):
    return np.array([(one.onset_s, one.offset_s) for one in pipeline.contractions.found[muscle]])


def test_each_contraction_has_its_own_times_level_and_frequency():
    spans_s, hertz, levels = [(2, 3.5), (4.3, 4.9), (5.5, 9)], [130, 110, 80], [100, 300, 200]
    tones = (gate(12, span) * tone(12, hz, rms) for span, hz, rms in zip(spans_s, hertz, levels, strict=True))
    pipeline = run(rest(12) + sum(tones), mains="off")
    assert spans_of(pipeline) == pytest.approx(np.array(spans_s), abs=0.11)
    for one, hz, rms, (start_s, end_s) in zip(pipeline.contractions.found[0], hertz, levels, spans_s, strict=True):
        assert (one.mnf_hz, one.mdf_hz) == pytest.approx((hz, hz), abs=1)
        assert one.rms**2 * (one.offset_s - one.onset_s) == pytest.approx(rms**2 * (end_s - start_s), rel=0.03)
        assert one.dimitrov_index == pytest.approx(hz**-6.0, rel=0.05)


def test_dimitrovs_index_of_a_flat_band():
    hz = np.linspace(20, 450, 100_001)
    assert dimitrov_index(hz, np.ones(len(hz))) == pytest.approx(6 * np.log(450 / 20) / (450**6 - 20**6), rel=1e-3)


def test_block_size_changes_nothing():
    samples = rest(15, 2) + np.hstack([gate(15, (2, 4), (6, 9)), gate(15, (3, 12))]) * emg(15, 2, 100)
    found = [run(samples, block=block).contractions.found for block in (333, 10**6)]
    assert found[0] == found[1]
    assert [len(each) for each in found[0]] == [2, 1]


def test_a_long_hold_is_one_contraction_and_a_grid_is_one_muscle():
    samples = rest(50, 12) + gate(50, (3, 46)) * emg(50, 12, 100)
    assert spans_of(run(samples, [grid(4, 3)])) == pytest.approx(np.array([(3, 46)]), abs=0.11)


def test_a_knock_neither_ends_a_hold_nor_enters_its_figures():
    samples = rest(20) + gate(20, (3, 16)) * emg(20, rms=30)
    samples[round(10.3 * RATE) :, 0] += 4000 * np.exp(-np.arange(20 * RATE - round(10.3 * RATE)) / (0.03 * RATE))
    (hold,) = run(samples).contractions.found[0]
    assert (hold.onset_s, hold.offset_s, hold.rms) == pytest.approx((3, 16, 30), rel=0.04)


def test_steady_activity_and_plain_noise_have_none():
    assert run(np.hstack([emg(40), rest(40)])).contractions.found == [[], []]


def test_one_without_its_onset_or_offset_is_counted_but_not_measured():
    samples = rest(20) + gate(20, (0, 3), (5, 7), (9, 14), (17, 20)) * emg(20, rms=100)
    samples[13 * RATE : 15 * RATE] = np.nan
    pipeline = run(samples)
    assert spans_of(pipeline) == pytest.approx(np.array([(5, 7)]), abs=0.11)
    assert pipeline.contractions.left_out.tolist() == [3]


@pytest.mark.parametrize("name", ["file02", "file04", "file21", "file27", "file29"])
def test_a_real_repetition_with_two_peaks_is_one_contraction(recordings, name):
    with h5py.File(recordings / "work" / "repetitions-to-exhaustion.h5") as file:
        samples = file[name]["samples"][:].astype(float)
    together = ndimage.gaussian_filter1d(np.abs(scipy_filtered(samples, 1000)).sum(axis=1), 300)
    peaks_s = signal.find_peaks(together, distance=1200, height=np.percentile(together, 95) / 4)[0] / 1000
    # This muscle clips the least.
    spans_s = spans_of(run(samples[:, 2:], rate=1000))
    assert (((spans_s[:, :1] < peaks_s) & (peaks_s < spans_s[:, 1:])).sum(axis=0) == 1).all()
    assert len(spans_s) <= len(peaks_s) + 3


@pytest.mark.parametrize("light", [36, 40, 45])
def test_steady_light_work_at_the_threshold_stays_whole(recordings, light):
    levels = 300 * gate(36, (3, 5), (24, 26)) + light * gate(36, (7, 22))
    pipeline = run(rest(36) + levels * np.tile(pair(recordings, 1), (2, 1)))
    assert spans_of(pipeline) == pytest.approx(np.array([(3, 5), (7, 22), (24, 26)]), abs=0.21)


def test_work_that_has_not_changed_has_no_onset(recordings):
    levels = 280 * gate(54, (3, 5)) + 20 * gate(54, (3, 48))
    pipeline = run(rest(54) + levels * np.tile(pair(recordings, 1), (3, 1)))
    assert spans_of(pipeline) == pytest.approx(np.array([(3, 5)]), abs=0.11)


def test_an_effort_whose_height_clips_is_not_measured_by_its_foot(recordings):
    levels = 100 * gate(18, (2, 6), (10, 14)) + 900 * gate(18, (11, 13))
    pipeline = run((rest(18) + levels * pair(recordings, 1)).clip(-900, 900))
    assert spans_of(pipeline) == pytest.approx(np.array([(2, 6)]), abs=0.11)
    assert pipeline.contractions.left_out.tolist() == [1]
