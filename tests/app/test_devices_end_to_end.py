"""From a device's bytes to the results: a sensor that drops out, and two clocks that drift apart."""

import h5py
import numpy as np
import pytest
from scipy.io import loadmat

from app.analysis.inputs import analyse_input
from app.analysis.offline import analyse_file
from app.analysis.results import results_of
from app.export.exporter import export_analysed
from app.live.engine import Engine
from app.session.writer import SessionWriter
from app.setup import Setup, SourceEntry
from app.setup.muscles import with_muscles
from drivers.files import open_recording
from drivers.simulator.scenes import SCENES
from drivers.simulator.simulator import Simulator
from drivers.source import Block
from drivers.trigno.emulator import TrignoEmulator
from dsp.fatigue.status import State
from tests.sessions import info_for


class FeedWithDropout(Simulator):
    """Two sensors on one working muscle. The second reads exactly zero from 10 s to 20 s."""

    taken = 0

    def take(self, count):
        times_s = (self.taken + np.arange(count)) / self.rate_hz
        signal_uv = super().take(count)[:, [0, 0]]
        signal_uv[(times_s >= 10) & (times_s < 20), 1] = 0
        self.taken += count
        return signal_uv


def test_a_trigno_dropout_is_a_gap_in_that_muscle_alone_and_never_rest(tmp_path, wait_until, monkeypatch):
    monkeypatch.setattr("drivers.timing.pauses.PAUSE_S", 600)
    with TrignoEmulator(FeedWithDropout(SCENES["trapezii"]), speed=10) as emulator:
        engine = Engine(Setup(sources=(SourceEntry(name="emg", url=emulator.url),)))
        run = engine.connect_and_begin(tmp_path / "a.h5", 32)
        try:
            wait_until(lambda: run.over)
        finally:
            engine.close()
    steady, dropped = analyse_file(tmp_path / "a.h5").muscles
    rms, states = steady.series["rms"], steady.series["state"]
    assert np.isfinite(rms[1:31, steady.index]).all()
    assert np.isnan(rms[10:20, dropped.index]).all()
    assert State.RELAXED not in states[10:21, dropped.index]
    assert (states[13:20, dropped.index] == State.POOR_SIGNAL).all()
    assert State.POOR_SIGNAL not in [*states[:, steady.index], *states[26:, dropped.index]]
    for second in (5, 22, 30):
        assert rms[second, dropped.index] == pytest.approx(rms[second, steady.index], rel=0.01)


def write_drifting_session(path, seconds, ppm, burst_s):
    """Two sources that declare 500 Hz, of which "slow" is `ppm` slow. Both see one pulse at `burst_s`."""
    true_hz = {"fast": 500, "slow": 500 * (1 - ppm / 1e6)}
    streams = dict.fromkeys(true_hz, info_for(1, 500))
    shapes, dice = dict.fromkeys(streams, (1, 1)), np.random.default_rng(0)
    writer = SessionWriter(path, with_muscles(Setup(), streams), streams, dict.fromkeys(streams, 0.0), shapes)
    for name, rate_hz in true_hz.items():
        samples = dice.normal(0, 20, (round(seconds * rate_hz), 1)).astype(np.int16)
        samples[round(burst_s * rate_hz)] = 5000
        writer.add_block(name, Block(samples))
        for at_s in np.arange(1, seconds, 1.1):
            writer.add_arrival(name, int((at_s - dice.uniform(0.002, 0.03)) * rate_hz), at_s)
    writer.close()


def test_analysis_and_export_put_both_sources_on_one_clock(tmp_path):
    write_drifting_session(path := tmp_path / "a.h5", 320, 1900, 310)
    with h5py.File(path) as file:
        assert file["raw/slow/samples"][:].argmax() / 500 < 309.5
    analysed = analyse_input(path)
    for kind in ("mat", "bdf"):
        export_analysed(analysed, kind, tmp_path / f"out.{kind}")
    analysis = analysed.analysis
    assert [muscle.series.end_s[-1] for muscle in analysis.muscles] == pytest.approx([320, 319.6], abs=0.03)
    assert any("parts in a million" in note for note in results_of(analysis)["notes"])

    pulses_s = []
    for exported in (loadmat(file, squeeze_me=True) for file in tmp_path.glob("out*.mat")):
        pulses_s.append(exported["start_s"] + exported["samples"].argmax() / exported["rate_hz"])
    for file in tmp_path.glob("out*.bdf"):
        with open_recording(file) as recording:
            [stream] = recording.streams
            pulses_s.append(stream.start_s + np.nanargmax(stream.read(0, stream.stored)) / stream.info.rate_hz)
    assert pulses_s == pytest.approx([310] * 4, abs=0.01)
