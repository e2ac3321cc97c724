import numpy as np
import pytest

from dsp.measures.exposure import Calibration, effort_rms, exposure, noise_floor, percent_of_reference


def test_apdf_levels_against_jonssons_limits():
    found = exposure(np.append(np.linspace(0, 30, 3001), np.nan), 0.1)
    assert [found.level(name) for name in ("static", "median", "peak")] == pytest.approx([3, 15, 27])
    assert [found.verdict(name) for name in ("static", "median", "peak")] == ["above advised", "above limit", "within"]


def test_gaps_last_from_a_fifth_of_a_second_to_two_and_rest_counts_them_all():
    percent = np.full(1200, 8.0)
    for start, length in ((10, 1), (50, 2), (100, 20), (300, 21), (600, 76)):
        percent[start : start + length] = 0.4
    found = exposure(percent, 0.1)
    assert (found.gaps_per_min, found.rest_percent) == (1, 10)


@pytest.mark.parametrize("pause, gaps", [(5, 12), (60, 0)])
def test_a_flaw_in_a_pause_neither_makes_a_gap_nor_loses_one(pause, gaps):
    percent = np.tile(np.repeat([8.0, 0.1], [100 - pause, pause]), 12)
    percent[[292, 293, 294, 295, 296, 590, 591, 592, 593, 594, 595, 596]] = np.nan
    assert exposure(percent, 0.1).gaps_per_min * np.isfinite(percent).sum() / 600 == pytest.approx(gaps)


def test_noise_is_taken_off_as_power_and_work_may_exceed_the_reference():
    assert percent_of_reference(np.array([5, 2, 13]), Calibration(13, "mvc", 5)).tolist() == [0, 0, 100]
    assert Calibration(13, "mvc", 5).percent(np.hypot(5, 3)) == pytest.approx(25)
    assert Calibration(13, "mvc", 5).rms_at_percent_mvc(25) == pytest.approx(np.hypot(5, 3))
    assert np.isnan(Calibration(4, "mvc", 5).percent(10))
    assert percent_of_reference(np.array([300]), Calibration(200)) == 150


def test_no_exposure_without_a_reference():
    assert exposure(percent_of_reference(np.ones(50), Calibration()), 0.1) is None


def test_the_noise_floor_is_the_mean_plus_three_sd():
    assert noise_floor(np.array([2, 3, 4, np.nan])) == (3, 6)


def test_an_effort_is_taken_at_peak_force_where_there_is_one():
    rms = np.repeat([100.0, 300, 200], 10)
    assert effort_rms(rms)[0] == pytest.approx(300)
    assert effort_rms(rms, np.repeat([1.0, 2, 5], 10)) == pytest.approx((200, 5))


@pytest.mark.parametrize("order", [1, -1])
def test_rest_an_mvc_and_an_rve_are_kept_apart_in_any_order(order):
    steps = [
        {"reference_rms": 500, "kind": "mvc"},
        {"rest_rms": 3, "noise_floor": 4},
        {"reference_rms": 80, "kind": "rve"},
    ]
    calibration = Calibration()
    for values in steps[::order]:
        calibration = calibration.updated(values)
    assert (calibration.mvc_rms, calibration.rve_rms, calibration.rest_rms) == (500, 80, 3)
    assert calibration.percent(500) == 100
    assert Calibration().updated(vars(calibration)) == calibration
