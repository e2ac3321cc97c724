import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.measures.co_contraction import co_contraction
from dsp.measures.force import ForceTrack
from dsp.measures.variation import exposure_variation, moving_rms, sustained_activity


def load_of(*stretches):
    """Each stretch is (load, seconds), in steps of 0.1 s."""
    return np.concatenate([np.full(round(10 * seconds), float(load)) for load, seconds in stretches])


def sustained(*stretches):
    return sustained_activity(load_of(*stretches), 0.1, 0.5, 1.6, 240)


def test_only_episodes_of_over_four_minutes_are_sustained():
    found = sustained((3, 240), (0, 10), (3, 250), (0.5, 10), (8, 490))
    assert (found.percent, found.level) == (pytest.approx(74), "high")
    assert (found.episodes, found.episodes_over_8_min, found.longest_s) == (2, 1, pytest.approx(490))
    assert [sustained((3, busy), (0, 1000 - busy)).level for busy in (290, 300, 490, 500)] == [
        "low", "moderate", "moderate", "high",
    ]  # fmt: skip


def test_a_knock_is_no_rest_and_a_long_gap_leaves_the_class_open():
    assert sustained((3, 200), (np.nan, 2), (3, 200)).percent == pytest.approx(100)
    cut = sustained((3, 200), (np.nan, 60), (3, 200), (0, 100))
    assert (cut.percent, cut.undecided_percent, cut.level) == (0, pytest.approx(80), None)
    assert sustained((np.nan, 60), (3, 200), (0, 100)).level == "low"


def test_a_pause_shorter_than_the_window_does_not_end_an_episode():
    assert moving_rms(load_of((4, 5), (0, 1.2), (4, 5)), 16).min() == pytest.approx(2)
    assert moving_rms(load_of((4, 5), (0, 1.6), (4, 5)), 16).min() == 0


def test_exposure_variation_of_a_known_cycle():
    cycle = load_of((0, 1), (5, 2), (20, 7))
    found = exposure_variation(np.tile(cycle, 5), 0.1, (1, 10), (1, 3))
    assert found.percent == pytest.approx(np.diag([10, 20, 70]))


def test_the_same_distribution_with_another_pattern_has_another_variation():
    quick, slow = np.tile(load_of((2, 0.5), (20, 0.5)), 60), load_of((2, 30), (20, 30))
    assert exposure_variation(quick, 0.1, (10,), (1,)).percent.tolist() == [[50, 0], [50, 0]]
    assert exposure_variation(slow, 0.1, (10,), (1,)).percent.tolist() == [[0, 50], [0, 50]]


def test_a_gap_ends_a_stay():
    assert exposure_variation(load_of((5, 2), (np.nan, 1), (5, 2)), 0.1, (1,), (3,)).percent[1].tolist() == [100, 0]


@given(st.lists(st.tuples(st.sampled_from([np.nan, 0, 2, 50]), st.integers(1, 400)), max_size=8))
def test_the_shares_are_shares(stretches):
    load = load_of((1, 1), *stretches)
    assert exposure_variation(load, 0.1, (1, 10), (1, 3)).percent.sum() == pytest.approx(100)
    found = sustained_activity(load, 0.1, 0.5, 1.6, 240)
    assert 0 <= found.percent <= found.percent + found.undecided_percent <= 100 + 1e-9


def test_co_contraction_of_steady_and_of_alternating_loads():
    assert co_contraction(load_of((20, 1)), load_of((20, 1))) == pytest.approx((100, 40))
    assert co_contraction(load_of((10, 1), (np.nan, 1)), load_of((30, 2))) == pytest.approx((50, 40 / 3))
    assert co_contraction(load_of((10, 1), (0, 1)), load_of((0, 1), (10, 1))) == (0, 0)
    assert np.isnan(co_contraction(load_of((0, 1)), load_of((0, 1)))).all()


@given(st.integers(1, 700))
def test_force_does_not_depend_on_block_size_and_is_unknown_in_a_gap(size):
    track = ForceTrack(1000, start_s=2)
    for first in (0, 10**9):
        for at in range(0, 1000, size):
            track.add(np.arange(at, min(at + size, 1000)) + 0.5, first + at)
    assert track.at(np.array([2.25, 2.5, 10**6 + 2.75])) == pytest.approx([250, 500, 750])
    assert np.isnan(track.at(np.array([1.0, 4.0]))).all()
