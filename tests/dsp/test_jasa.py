import numpy as np
import pytest
from scipy import stats

from dsp.measures.jasa import Jasa, automatic_reference, jasa_point, significant_share_by_window, stars
from dsp.settings import Processing
from tests.dsp.work import Watched, course, emg, series_of

pytestmark = pytest.mark.filterwarnings("error")


def task(seconds=780, rms_slopes=(2, -2, 2, -2), mdf_slopes=(-0.5, 0.5, 0.5, -0.5)):
    random, minutes = np.random.default_rng(0), np.arange(seconds) / 60
    rms = 60 + np.outer(minutes, rms_slopes) + random.normal(0, 6, (seconds, len(rms_slopes)))
    mdf = 80 + np.outer(minutes, mdf_slopes) + random.normal(0, 3, rms.shape)
    mdf[np.arange(seconds) % 5 != 4] = np.nan
    return series_of(rms=rms, mdf_5s_hz=mdf)


def by_scipy(series, muscle, start, stop, reference):
    rms = np.sqrt((series["rms"][start:stop, muscle].astype(float) ** 2).reshape(-1, 10).mean(axis=1))
    mdf = series["mdf_5s_hz"][start + 4 : stop : 5, muscle].astype(float)
    return stats.linregress(np.arange(len(rms)) / 6, 100 * rms / reference), stats.linregress(
        np.arange(len(mdf)) / 12, mdf
    )


def assert_matches(point, series, start, stop):
    assert (point.start_s, point.end_s) == (start, stop)
    for muscle in range(4):
        rms, mdf = by_scipy(series, muscle, start, stop, 200)
        names = ("rms_slope", "rms_error", "rms_p", "mdf_slope", "mdf_error", "mdf_p", "p")
        truth = rms.slope, rms.stderr, rms.pvalue, mdf.slope, mdf.stderr, mdf.pvalue, max(rms.pvalue, mdf.pvalue)
        assert [getattr(point, name)[muscle] for name in names] == pytest.approx(truth, rel=1e-6)


def test_the_original_point_matches_scipy_in_each_quadrant():
    point = jasa_point(task(), np.full(4, 200.0))
    assert_matches(point, task(), 0, 780)
    assert [point.state(n) for n in range(4)] == ["fatigue", "recovery", "force increase", "force decrease"]


@pytest.mark.parametrize("epochs_at_a_time", [1, 97, 780])
def test_sliding_and_growing_points_match_scipy(epochs_at_a_time):
    series, jasa = task(), Jasa(Processing())
    for end_s in [*range(epochs_at_a_time, 780, epochs_at_a_time), 780]:
        jasa.update(series.between(0, end_s), np.full(4, 200.0))
    sequential, evolutionary = (
        [p for p in points if not p.provisional] for points in (jasa.sequential, jasa.evolutionary)
    )
    assert [point.end_s for point in sequential] == list(range(540, 781, 30))
    assert [point.end_s for point in evolutionary] == list(range(300, 781, 30))
    for point in sequential:
        assert_matches(point, series, int(point.end_s) - 540, int(point.end_s))
    for point in evolutionary:
        assert_matches(point, series, 0, int(point.end_s))


def test_the_search_for_a_window_counts_scipys_significant_points():
    series = task(rms_slopes=(0.5,), mdf_slopes=(-0.4,))
    shares = significant_share_by_window(series)
    assert list(shares) == list(range(1, 13))
    for minutes, share in shares.items():
        fits = [by_scipy(series, 0, at, at + 60 * minutes, 1) for at in range(0, 781 - 60 * minutes, 30)]
        assert share[0] == pytest.approx(np.mean([max(rms.pvalue, mdf.pvalue) < 0.1 for rms, mdf in fits]))
    assert shares[1][0] < shares[12][0]


def test_stars():
    assert [stars(p) for p in (0.1, 0.099, 0.049, 0.009, np.nan)] == ["", "*", "**", "***", ""]


def test_the_automatic_reference_is_the_first_active_minute():
    assert automatic_reference(np.repeat([1.0, 40, 1, 60, 90], 30)[:, None]) == pytest.approx([50])


def test_a_known_drift_comes_through_the_pipeline():
    watched = Watched().push(emg(course((0, 1), (300, 0.9)), course((0, 1), (300, 1.25))))
    point, mdf_hz = (
        watched.pipeline.jasa.evolutionary[-1],
        watched.pipeline.history.series["mdf_hz"][:, 0].mean() / 0.95,
    )
    assert point.rms_slope[0] == pytest.approx(5 / 1.025, rel=0.1)
    assert point.mdf_slope[0] == pytest.approx(-0.02 * mdf_hz, rel=0.25)
