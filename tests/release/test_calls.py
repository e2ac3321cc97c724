"""Calls written for release 0.1.0 give right results.

They pass on that release's own code too, except that it left a little more of the heartbeat.
"""

import json
import threading

import h5py
import numpy as np
import pytest
from app.analysis.courses import trend_figures
from app.live.alerts import AlertDesk
from app.live.tap import Tap
from dsp.activity import Activity, ActivityWatch
from dsp.electrodes import Condition, ElectrodeWatch
from dsp.exposure import Calibration
from dsp.filters import CausalFilter
from dsp.heartbeat import HeartbeatCanceller
from dsp.limits import Limits
from dsp.periodogram import Periodogram
from dsp.reading import Reading
from dsp.spectra import SpectrumReader
from dsp.trends import block_means
from dsp.work_log import CAPACITY, WorkLog
from scipy import io, signal

from app.analysis.analysis import TrackedMuscle
from app.analysis.offline import analyse_file
from app.analysis.spans import measure_span
from app.events import Event, plain
from app.live.run import Run
from app.live.warm_up import warm_up
from app.setup import Setup
from drivers.acquisition import Acquisition
from drivers.files.matlab_variables import read_variables
from drivers.files.recording import opening
from drivers.source import Block
from dsp.epoch import Epoch
from dsp.history import History
from dsp.layout import Wiring
from dsp.rules import fall_fit
from dsp.settings import Alerting
from tests.sessions import Scripted, counting, write_session
from tests.signals import emg, grid, pairs, run, tone


@pytest.fixture
def link(monkeypatch, wait_until):
    """Three seconds have arrived, and 50 time steps were lost within the first two."""
    warm_up()
    device = Scripted.register(monkeypatch, "a")
    samples = counting(0, 3000, 2)
    samples[:, 1] = 70
    device.send(samples[:1000])
    device.send(samples[1000:], lost_before=50)
    link = Acquisition(device)
    link.start()
    wait_until(lambda: link.ring.stored == 3000)
    yield link
    link.stop()


def test_a_run_is_made_started_and_closed(link, tmp_path):
    setup = Setup(
        sources=[{"name": "emg", "url": "scripted://a"}],
        muscles=[{"name": "m", "source": "emg", "channels": "1", "force_channel": 2}],
    )
    stretch = Run(
        setup, {"emg": link}, positions={"emg": 2000}, starts_s={"emg": 0.0}, listeners=[], path=tmp_path / "a.h5",
        seconds=None,
    )  # fmt: skip
    stretch.start([Event(7.0, "note", {"text": "carried"})])
    desk = AlertDesk(run=stretch)
    desk.warn_by_hand("m")
    assert [event.details["muscle"] for event in desk.collect()] == ["m"]
    stretch.end()
    stretch.close()
    assert (stretch.results["duration_s"], stretch.lost_before, stretch.lost_samples) == (1, 50, 0)
    assert stretch.results["events"][0] == {"time_s": 0, "kind": "note", "text": "carried"}
    assert {value for _, value in stretch.analyst.forces["emg", 2]} == {70}
    with h5py.File(tmp_path / "a.h5") as file:
        np.testing.assert_array_equal(file["raw/emg/samples"][:, 0], counting(2000, 1000, 1)[:, 0])


def test_a_tap_reads_from_a_position(link):
    block = Tap(link, position=2500, seconds=0.1, gate=threading.RLock()).read(1.0)
    np.testing.assert_array_equal(block.samples[:, 0], counting(2500, 100, 1)[:, 0])


def test_a_muscle_is_made_of_a_track_and_its_figures_read_as_dicts(tmp_path):
    rising = emg(80, rate=1000) * np.linspace(1, 2, 80_000)[:, None]
    analysis = analyse_file(write_session(tmp_path / "a.h5", [Block(rising.astype(np.float32))]))
    muscle = TrackedMuscle(analysis.setup.muscles[0], track=analysis.tracks["emg"], index=0)
    assert measure_span(muscle, muscle.series.between(38, 42)).figures()["rms"] == pytest.approx(75, rel=0.15)
    trends = trend_figures(muscle, [])
    assert "rms" in trends and trends.get("nothing") is None and dict(trends.items())["basis"] == "20 s means"
    assert json.loads(json.dumps(plain(trends)))["rms"]["percent_per_h"] == pytest.approx(4500 / 1.125, rel=0.1)


def test_a_matlab_files_variables_are_a_dict(tmp_path):
    io.savemat(tmp_path / "a.mat", {"x": [1.0, 2.0]})
    with opening(tmp_path / "a.mat", "MATLAB") as recording:
        assert read_variables(recording)["x"].tolist() == [1, 2]


def test_electrodes_are_judged_by_their_levels():
    rms, hum_rms, dead, clipped = np.full(27, 10.0), np.ones(27), np.zeros(27, bool), np.zeros(27)
    rms[[0, 12]], hum_rms[[9, 25]], dead[20], clipped[22] = (0.5, 80), 90, True, 0.1
    found = ElectrodeWatch(Wiring([grid(5, 5), *pairs(2, 25)])).judge(rms, hum_rms, dead, clipped)
    assert {n: Condition(code).name for n, code in enumerate(found) if code} == {
        0: "FLAT", 9: "MAINS", 12: "NOISY", 20: "FLAT", 22: "CLIPPING", 25: "MAINS",
    }  # fmt: skip


@pytest.mark.parametrize("electrodes", [1, 4])
def test_a_heartbeat_is_subtracted(electrodes):
    from_beat = (np.arange(20_000)[:, None] / 1000 - np.arange(0.4, 20, 0.83)) / 0.009
    heartbeat = 250 * ((1 - from_beat**2) * np.exp(-(from_beat**2) / 2)).sum(axis=1, keepdims=True)
    truth = emg(20, electrodes, rms=8, rate=1000)
    samples, canceller = (truth + heartbeat).astype(np.float32), HeartbeatCanceller(1000)
    for epoch in np.split(samples, 20):
        canceller.subtract(epoch)
    canceller.subtract(samples[:100].copy())
    assert (samples - truth)[10_000:].std() < 0.15 * heartbeat.std()


def test_a_filter_sums_the_hum_that_its_notches_take_out():
    samples = np.hstack([tone(1, 50, 100, 1000), tone(1, 77, 100, 1000)]).astype(np.float32)
    notched = CausalFilter(1000, (5, 450), np.array([50.0]), 2)
    notched.settle_on(samples)
    notched.apply(samples, np.empty_like(samples))
    assert np.sqrt(notched.hum / 1000) == pytest.approx([100, 0], abs=5)


def test_a_spectrum_reader_undoes_a_notch():
    frequencies_hz = np.arange(501.0)
    gain = np.abs(signal.freqz(*signal.iirnotch(50, 12, 1000), frequencies_hz, fs=1000)[1]) ** 2
    reader = SpectrumReader(frequencies_hz, (20, 100), np.array([50.0]), gain)
    assert reader.mend(gain) == pytest.approx(1)
    assert reader.mnf_of_columns(gain[:, None]) == pytest.approx([60])


def test_the_log_and_the_limits_take_an_activity_made_by_hand():
    working, no = np.array([True, False, False]), np.zeros(3, bool)
    activity = Activity(working, ~working, working, resting=~working, poor=no, has_spectra=~no, awoke=no)
    assert activity.resting.tolist() == [False, True, True] and not activity.awoke.any()
    log, limits = WorkLog(3), Limits(3)
    limits.configure([Alerting(work_limit_s=60)] * 3, [Calibration()] * 3)
    for second in range(1, 61):
        log.add(float(second), Reading(np.full(3, 4.5), np.zeros(3), np.ones(3), np.zeros(3), no), activity)
        raised = limits.add(Epoch(second, 1.0, ~no, *np.ones((12, 3))), activity)
    assert log.count.tolist() == [60, 0, 0] and log.entries[0, 59, :3].tolist() == [60, 4.5, 0]
    assert raised.tolist() == limits.exceeded.tolist() == [[False] * 3, [True, False, False]]
    assert limits.used_s[1].tolist() == [60, 0, 0] and limits.break_s.shape == limits.lacks_mvc.shape == (3,)


def test_activity_is_judged_from_a_reading():
    epoch, flat = run(emg(2, 2), pairs(2)).latest, np.array([False, True])
    reading = Reading(np.full(2, 4.5), np.log(epoch.rms), epoch.rms, np.zeros(2), flat)
    found = ActivityWatch(2).look(epoch, reading=reading, rest_under=np.full(2, np.nan), knows_floor=np.zeros(2, bool))
    assert (found.usable.tolist(), found.relaxed.tolist(), found.awoke.any()) == ([True, False], [False, True], False)


def test_a_fall_is_fitted_to_entries_of_three_columns():
    entries, fits = np.zeros((1, CAPACITY, 3)), np.zeros((1, 1, len(fall_fit.FIGURES)))
    # Whatever lies beside an entry must not be read as its fourth column.
    entries[0, :200, :2] = np.column_stack([np.zeros(200), 4.5 - 0.001 * np.arange(200)])
    fall_fit.fit_falls(entries, np.array([[0]]), np.array([200]), np.array([[True]]), fits)
    assert fits[0, 0, fall_fit.FALL] == pytest.approx(0.2, rel=0.02) and fits[0, 0, fall_fit.ERROR] < 0.01


def test_block_means_need_half_their_values():
    values = np.array([1, 3, np.nan, np.nan, 7, np.nan, np.nan, np.nan])
    np.testing.assert_array_equal(block_means(values, 4), [2, np.nan])


def test_a_history_takes_states_and_a_periodogram_gives_a_width():
    history = History(2, 2)
    history.append(1.0, {}, np.zeros(2), np.zeros((10, 2)))
    history.set_states(np.array([1, 2]))
    assert history.series["state"].tolist() == [[1, 2]]
    assert Periodogram(1024, 1024, 450).width_for(30) == 32
