"""Two devices whose crystals differ, over a simulated working day. The truth is the computer's clock."""

import numpy as np
import pytest

from drivers.files.drift import on_one_clock
from drivers.files.recording import Stream
from tests.sessions import info_for

DAY_S = 8 * 3600


class SimulatedDevice:
    """Sends packets every `packet_s`, late by a random delay, and in one five-minute spell by up to half a second.

    An outage of 20 s at `outage_s` is stored 80 ms too long, and its first sample is put 40 ms too late.
    """

    def __init__(self, name, rate_hz, ppm, first_s, packet_s, seconds=DAY_S, outage_s=None):
        self.true_hz, self.first_s = rate_hz * (1 + ppm / 1e6), first_s
        dice = np.random.default_rng(round(rate_hz))
        polls_s = np.cumsum(dice.uniform(1, 1.2, seconds))
        polls_s = polls_s[polls_s < seconds]
        delays_s = 0.002 + dice.exponential(0.01, len(polls_s))
        delays_s += np.where(abs(polls_s - seconds / 3) < 150, dice.uniform(0, 0.5, len(polls_s)), 0)
        taken = np.floor((polls_s - delays_s - first_s) // packet_s * packet_s * self.true_hz)
        self.gap_at, self.lost = (round(outage_s * rate_hz), round(20 * rate_hz)) if outage_s else (0, 0)
        received = np.where(taken > self.gap_at, np.maximum(self.gap_at, taken - self.lost), taken)
        self.arrivals = np.column_stack([received, polls_s])
        gaps = np.array([[self.gap_at, self.lost + round(0.08 * rate_hz)]] if outage_s else [], np.int64)
        self.stream = Stream(info_for(1, rate_hz), int(received[-1]), None, gaps.reshape(-1, 2), name, first_s + 0.04)

    def sample_at(self, computer_s):
        step = np.rint((computer_s - self.first_s) * self.true_hz)
        return np.where(step > self.gap_at, step - self.lost, step)


def time_of(stream, samples):
    return stream.start_s + (samples + sum(lost * (samples >= at) for at, lost in stream.gaps)) / stream.info.rate_hz


def corrected(*devices):
    return on_one_clock([one.stream for one in devices], {one.stream.name: one.arrivals for one in devices})


def apart_s(devices, streams):
    moments_s = np.arange(100, DAY_S, 500)
    first, second = (time_of(stream, one.sample_at(moments_s)) for one, stream in zip(devices, streams, strict=True))
    return np.abs(first - second).max()


@pytest.mark.parametrize("ppm", [(0, 100), (100, 0), (100, -100)])
@pytest.mark.parametrize("outages_s", [(None, None), (5000, 20_000)])
def test_two_devices_stay_within_20_ms_for_eight_hours(ppm, outages_s):
    devices = (
        SimulatedDevice("grid", 2048, ppm[0], 0.0, 0.01, outage_s=outages_s[0]),
        SimulatedDevice("sensors", 29 / 0.0135, ppm[1], 0.3, 0.027, outage_s=outages_s[1]),
    )
    streams = corrected(*devices)
    assert apart_s(devices, [one.stream for one in devices]) > 2.5
    assert apart_s(devices, streams) < 0.01
    fastest = int(np.argmax(ppm))
    assert streams[fastest].info == devices[fastest].stream.info
    assert f"{abs(ppm[0] - ppm[1])} parts in a million slower" in streams[1 - fastest].info.notes[0]


@pytest.mark.parametrize(("seconds", "ppm"), [(200, 100), (4000, 24_000)], ids=["short", "a wrong rate"])
def test_what_is_no_measurable_drift_is_left_alone(seconds, ppm):
    devices = SimulatedDevice("a", 1000, 0, 0, 0.01, seconds), SimulatedDevice("b", 2000, ppm, 0, 0.01, seconds)
    assert all(stream is one.stream for stream, one in zip(corrected(*devices), devices, strict=True))
