import numpy as np
import pytest
from scipy import signal

from dsp.conditioning.filters import band_pass
from dsp.measures.liu import LiuMinutes, liu_minutes
from tests.dsp.work import RATE_HZ, Watched, course, emg

pytestmark = pytest.mark.filterwarnings("error")


def minutes_of(values):
    values = np.array(values, float).reshape(len(values), -1)
    return LiuMinutes(60.0 * np.arange(1, len(values) + 1), values, values)


def test_each_minute_matches_scipy():
    samples = emg(course((0, 1), (150, 0.7)), course((0, 20), (150, 60)))
    minutes = liu_minutes(Watched().push(samples).pipeline.history.series, reference=4.0)
    filtered = signal.sosfilt(band_pass((20, 450), RATE_HZ), samples)[: 120 * RATE_HZ].reshape(2, -1)
    frequencies_hz, power = signal.welch(filtered, RATE_HZ, nperseg=RATE_HZ)
    assert minutes.end_s.tolist() == [60, 120]
    assert minutes.iemg[:, 0] == pytest.approx(np.abs(filtered).sum(axis=1) / RATE_HZ / 4, rel=1e-3)
    assert minutes.mpf_hz[:, 0] == pytest.approx(
        power[:, :101] @ frequencies_hz[:101] / power[:, :101].sum(1), rel=2e-3
    )


def test_the_summed_derivative_is_the_sum_of_five_differences():
    mpf_hz = np.random.default_rng(0).normal(60, 3, 12)
    summed = minutes_of(mpf_hz).summed_derivative_hz()[:, 0]
    assert np.isnan(summed[:5]).all()
    assert summed[5:] == pytest.approx(np.convolve(np.diff(mpf_hz), np.ones(5), "valid"))
    assert np.isnan(minutes_of(mpf_hz[:3]).summed_derivative_hz()).all()


def test_a_jump_is_marked_once():
    jumps = minutes_of([10, 10, 11, 20, 21, 21, 21, np.nan, 21, 30]).jumps[:, 0]
    assert np.flatnonzero(jumps).tolist() == [3, 9]


def test_averages_skip_what_is_missing():
    averaged = minutes_of([[1, 3, 8], [np.nan, 5, 7]]).averaged([[0, 1], [0, 1, 2]])
    assert averaged.iemg.tolist() == averaged.mpf_hz.tolist() == [[2, 4], [5, 6]]


def test_under_a_minute_there_is_nothing():
    minutes = liu_minutes(Watched().push(emg(1, seconds=5)).pipeline.history.series)
    assert minutes.iemg.shape == minutes.jumps.shape == minutes.summed_derivative_hz().shape == (0, 1)
