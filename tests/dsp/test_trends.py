import numpy as np
import pytest
from scipy import stats

from dsp.measures.trends import active_epochs, block_means, fit_lines, mean_present, percent_per_hour

pytestmark = pytest.mark.filterwarnings("error")


def test_lines_match_scipy_with_values_missing():
    random = np.random.default_rng(0)
    x = 1e6 + np.sort(random.uniform(0, 50, 40))
    y = random.normal(size=(40, 12)) + np.outer(x - 1e6, np.linspace(-0.1, 0.1, 12))
    y[random.random(y.shape) < 0.3] = np.nan
    lines = fit_lines(x, y)
    for n, column in enumerate(y.T):
        kept = np.isfinite(column)
        truth = stats.linregress(x[kept], column[kept])
        found = lines.slope[n], lines.intercept[n], lines.slope_error[n], lines.p[n], lines.points[n]
        assert found == pytest.approx((truth.slope, truth.intercept, truth.stderr, truth.pvalue, kept.sum()), rel=1e-6)


def test_too_few_points_give_nothing_and_exact_lines_are_sure():
    y = np.array([[1, 1, np.nan], [np.nan, 3, np.nan], [2, 5, np.nan]])
    lines = fit_lines(np.arange(3.0), y)
    np.testing.assert_allclose(lines.slope, [np.nan, 2, np.nan])
    np.testing.assert_allclose(lines.p, [np.nan, 0, np.nan], atol=1e-12)
    assert np.isnan(fit_lines(np.empty(0), np.empty((0, 2))).p).all()


def test_a_constant_has_no_slope_whatever_the_rounding():
    lines = fit_lines(np.arange(54) / 6 + 0.1, np.tile(np.random.default_rng(1).uniform(0, 100, 200), (54, 1)))
    assert (lines.slope == 0).all() and (lines.p == 1).all()


def test_block_means_need_a_quarter_of_their_values():
    values = np.array([1, 3, *[np.nan] * 6, 7, *[np.nan] * 7, 9])
    np.testing.assert_array_equal(block_means(values, 8), [2, np.nan])
    assert block_means(np.ones((3, 2)), 4).shape == (0, 2)
    np.testing.assert_array_equal(mean_present(np.array([[1, np.nan], [3, np.nan]])), [2, np.nan])


def test_active_epochs_ignore_gaps_and_one_spike():
    rms = np.array([[8.0] * 40 + [1.9, 2.1, np.nan, 500], [np.nan] * 44]).T
    assert active_epochs(rms)[-4:, 0].tolist() == [False, True, False, True]
    assert not active_epochs(rms)[:, 1].any()


def test_percent_per_hour_counts_from_the_first_point():
    times_s = 5000 + 300 * np.arange(13.0)
    assert percent_per_hour(times_s, np.linspace(80, 72, 13)[:, None]).slope == pytest.approx([-10])
