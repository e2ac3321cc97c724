import numpy as np
import pytest

from drivers.files import open_recording
from dsp.conditioning.taps import TapFinder


def taps_in(samples, rate_hz, block=97):
    finder = TapFinder(rate_hz)
    return [column for at in range(0, len(samples), block) for column in finder.push(samples[at : at + block])]


def knock(size, rate_hz):
    return size * np.exp(-np.arange(round(0.15 * rate_hz)) / (0.03 * rate_hz))


@pytest.mark.parametrize("channels", [1, 2, 64])
def test_the_tapped_channel_is_found_whatever_its_offset_and_unit(channels):
    samples = np.random.default_rng(0).normal(2048, 3, (4000, channels))
    assert taps_in(samples, 1000) == []
    samples[2030:2180, channels // 2] += knock(400, 1000)
    assert set(taps_in(samples, 1000)) == set(taps_in(samples * 1e-6, 1000, 1000)) == {channels // 2}


def test_a_tap_on_the_reference_names_no_electrode():
    samples = np.random.default_rng(0).normal(0, 3, (4000, 16))
    samples[2030:2180] += knock(400, 1000)[:, None]
    assert taps_in(samples, 1000) == []


def test_a_real_contraction_is_no_tap_and_a_tap_before_it_is_found(recordings):
    with open_recording(recordings / "otb" / "otb_testfile.mat") as recording:
        stream = recording.streams[0]
        samples = stream.read(0, stream.stored)[:, :64] * stream.info.channels[0].scale
    assert taps_in(samples, 2048) == []
    spread = np.outer(knock(3000, 2048), [0.3, 1, 0.3])
    samples[2048 : 2048 + len(spread), 30:33] += spread
    assert set(taps_in(samples, 2048)) == {31}
