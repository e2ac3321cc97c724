"""The check's verdicts, on scripted sources with a clock of their own."""

from types import SimpleNamespace

import numpy as np
import pytest

from drivers.first_contact import findings
from drivers.probe import probe
from drivers.source import Block, Channel, Source, StreamInfo

NOISE = np.random.default_rng(0).normal(0, 40, 9000)
RAMP = np.arange(9000.0) * 3 % 5000


class Played(Source):
    """Declares 1000 Hz, and gives blocks of 20 samples at `true_hz`. Its last column counts them."""

    def __init__(self, *signals, true_hz=1000, unit="uV", counter_step=1, lost=0, test_ramps=False):
        self.samples = np.column_stack([*signals, np.arange(9000) * counter_step % 256])
        self.channels = (*[Channel("x", unit)] * len(signals), Channel("counter", "counts", kind="other"))
        self.true_hz, self.lost, self.test_ramps, self.at, self.now = true_hz, lost, test_ramps, 0, 0.0

    def open(self):
        return StreamInfo(1000, self.samples.dtype, self.channels, "Played")

    def read(self):
        lost = self.lost if self.at == 1000 else 0
        self.at, self.now = self.at + 20, self.now + (20 + lost) / self.true_hz
        return Block(self.samples[self.at - 20 : self.at], lost)

    def close(self):
        pass


@pytest.mark.parametrize(
    ("source", "topic", "verdict", "words"),
    [
        (Played(NOISE, true_hz=1004), "Rate", "ok", "1004 Hz measured, 1000 Hz declared"),
        (Played(NOISE, true_hz=1024), "Rate", "problem", "1024 Hz measured"),
        (Played(NOISE, lost=500), "Rate", "ok", "1000 Hz measured"),
        (Played(NOISE), "Losses", "ok", "0 of 8,0"),
        (Played(NOISE, lost=500), "Losses", "problem", "500 of 8,0"),
        (Played(NOISE, np.where(RAMP < 90, np.nan, NOISE)), "Losses", "problem", "at times on channel 2"),
        (Played(NOISE), "Counter", "ok", "one by one"),
        (Played(NOISE, counter_step=2), "Counter", "problem", "only 0%"),
        (Played(NOISE + 50_000), "Amplitudes", "ok", "Plausible on 1 of 1"),
        (Played(NOISE / 1000), "Amplitudes", "problem", "Too small"),
        (Played(NOISE * 1000), "Amplitudes", "problem", "Too large"),
        (Played(np.clip(NOISE, -20, 20)), "Amplitudes", "problem", "Clipped"),
        (Played(NOISE, 0 * NOISE), "Amplitudes", "doubt", "may be: channel 2"),
        (Played(NOISE, unit="counts"), "Amplitudes", "doubt", "No voltage"),
        (Played(NOISE * np.nan), "Amplitudes", "problem", "No channel"),
        (Played(RAMP, -RAMP, test_ramps=True), "Test ramps", "ok", "All 2"),
        (Played(RAMP, NOISE, 0 * RAMP, test_ramps=True), "Test ramps", "problem", "channels 2, 3"),
    ],
)
def test_each_fault_gets_its_verdict(source, topic, verdict, words, monkeypatch):
    monkeypatch.setattr("drivers.probe.time", SimpleNamespace(monotonic=lambda: source.now))
    [finding] = [finding for finding in findings(probe(source, 8)) if finding.topic == topic]
    assert (finding.verdict, words in finding.text) == (verdict, True), finding.text
