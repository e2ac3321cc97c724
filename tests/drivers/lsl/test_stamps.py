import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.lsl.description import channel_described
from drivers.lsl.stamps import GapFinder
from drivers.source import Channel
from drivers.urls.address import Address
from drivers.urls.channel_options import ChannelOptions
from tests.drivers.wires import cuts, gaps_of, pieces, rows_of


def found(stamps, sizes=(10,), rate_hz=1000):
    finder, numbers = GapFinder(rate_hz), np.arange(len(stamps))
    stretches = [one for part in pieces(numbers, sizes) for one in finder.feed(part[:, None], np.asarray(stamps)[part])]
    stretches += finder.flush()
    assert rows_of(stretches) == numbers[:, None].tolist()
    assert all(len(one.samples) and one.lost_before >= 0 for one in stretches)
    return gaps_of(stretches), any(one.estimated for one in stretches)


def described(unit, options=""):
    return ChannelOptions(Address(f"lsl://a?{options}")).applied_to([channel_described("a", unit, "EMG")])[0]


def stamped_on_sending(sent_at_s):
    """Chunks of ten, each with the time of sending on its last sample."""
    return (np.asarray(sent_at_s)[:, None] + np.arange(-9, 1) / 1000).ravel()


@given(st.dictionaries(st.integers(1, 1499), st.integers(1, 5000), max_size=6), cuts)
def test_even_stamps_give_every_lost_sample(losses, sizes):
    steps = np.ones(1500)
    steps[list(losses)] += list(losses.values())
    assert found(123456.789 + np.cumsum(steps) / 2048, sizes, 2048) == (sorted(losses.items()), False)


def test_jitter_and_drift_are_no_gaps():
    sent_at_s = np.cumsum(0.01 + np.random.default_rng(0).exponential(0.001, 500))
    assert found(stamped_on_sending(sent_at_s)) == ([], False)


@pytest.mark.parametrize("stall_s", [0.0203, 0.3003])
def test_a_sender_that_stalls_and_catches_up_has_lost_nothing(stall_s):
    sent_at_s = np.arange(300) * 0.01
    sent_at_s[100:] = np.maximum(sent_at_s[100:], 1 + stall_s)
    assert found(stamped_on_sending(sent_at_s)) == ([], False)


def test_a_sender_that_sends_in_bursts_has_lost_nothing():
    assert found(stamped_on_sending(np.arange(600) // 25 * 0.2501)) == ([], False)


def test_a_lasting_jump_in_jittery_stamps_is_an_estimated_gap():
    sent_at_s = np.arange(300) * 0.01 + np.random.default_rng(0).uniform(0, 0.004, 300)
    sent_at_s[100:] += 0.8
    [(at, lost)], estimated = found(stamped_on_sending(sent_at_s))
    assert (at, estimated) == (1000, True)
    assert lost == pytest.approx(800, abs=10)


@given(st.lists(st.floats(), max_size=60), cuts)
def test_any_stamps_at_all_lose_no_sample(stamps, sizes):
    gaps, _ = found(np.array(stamps), sizes, 20)
    assert all(lost <= 20 * 3600 for _, lost in gaps)


@pytest.mark.parametrize(
    ("unit", "scale"), [("microvolts", 1), ("µV", 1), ("-6", 1), ("-3", 1e3), ("millivolts", 1e3), ("Volts", 1e6)]
)
def test_units_become_microvolts(unit, scale):
    assert described(unit) == Channel("a", "uV", scale)


def test_the_users_unit_replaces_the_streams_and_a_gain_is_in_that_unit():
    assert [described("mV", options).scale for options in ("unit=mV", "unit=V", "gain=2")] == [1e3, 1e6, 2e3]


def test_an_absent_unit_is_not_guessed():
    assert [channel_described("a", unit, "stim") for unit in ("", "0")] == [Channel("a", "", kind="trigger")] * 2
