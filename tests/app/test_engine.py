import errno
import shutil
import threading
from collections import namedtuple

import h5py
import numpy as np
import pytest

from app.analysis.offline import analyse_file
from app.analysis.results import results_of
from app.errors import UserError
from app.live.engine import Engine
from app.live.pending_warnings import SNOOZE_S, PendingWarnings
from app.session.writer import SessionWriter
from app.setup import Setup
from drivers import acquisition
from drivers.acquisition import STALLED_AFTER_S
from drivers.source import Block, Marker, SourceError
from dsp.pipeline import Pipeline
from dsp.settings import Alerting
from tests.sessions import Scripted, counting
from tests.signals import emg, tone

Usage = namedtuple("Usage", "free")


@pytest.fixture
def device(monkeypatch):
    monkeypatch.setattr(acquisition, "RETRY_EVERY_S", 0.02)
    return Scripted.register(monkeypatch, "a")


@pytest.fixture
def start(device, tmp_path):
    engines = []

    def begin(first=None, record=True, seconds=None, **setup):
        device.send(counting(0, 1000, 2) if first is None else first)
        engines.append(Engine(Setup.model_validate({"sources": [{"url": "scripted://a"}], **setup})))
        return engines[-1], engines[-1].connect_and_begin(tmp_path / "out.h5" if record else None, seconds)

    yield begin
    for engine in engines:
        engine.close()


def stored(path, source="emg"):
    with h5py.File(path, "r") as file:
        return file[f"raw/{source}/samples"][:], file[f"raw/{source}/gaps"][:].tolist()


def test_a_pulled_cable_is_shown_and_the_same_file_goes_on_with_the_gap_stored(start, device, wait_until, tmp_path):
    engine, run = start()
    device.plugged_in = False
    device.send(SourceError("The cable came out."))
    wait_until(lambda: "unplugged" in " ".join(engine.notices()))
    device.plugged_in = True
    device.send(counting(1000, 10, 2))
    wait_until(lambda: engine.links["emg"].ring.stored == 1010)
    engine.close()
    samples, gaps = stored(tmp_path / "out.h5")
    np.testing.assert_array_equal(samples, counting(0, 1010, 2))
    assert gaps == [[1000, run.lost_samples]] and run.lost_samples > 0
    assert [event["kind"] for event in results_of(analyse_file(tmp_path / "out.h5"))["events"]] == ["estimated gap"]


def test_a_silent_device_is_stalled_within_two_seconds_and_then_reopened(start, device, wait_until, monkeypatch):
    assert STALLED_AFTER_S < 2
    monkeypatch.setattr(acquisition, "STALLED_AFTER_S", STALLED_AFTER_S)
    monkeypatch.setattr(acquisition, "RECONNECT_AFTER_S", 2.5)
    engine, run = start()
    wait_until(lambda: any("No signal" in notice for notice in engine.notices()))
    wait_until(lambda: device.opened == 2)
    assert len(run.analysis.muscles[0].series) == 1
    device.send(counting(0, 10, 2))
    wait_until(lambda: not engine.notices())


def test_a_device_that_never_returns_ends_a_timed_recording_with_the_gap(start, device, wait_until, tmp_path):
    engine, run = start(seconds=1.3)
    device.plugged_in = False
    device.send(SourceError("Gone."))
    wait_until(lambda: run.over)
    engine.close()
    assert stored(tmp_path / "out.h5")[1] == [[1000, 300]]
    assert (run.results["duration_s"], run.results["lost_samples"]) == (1.3, 300)


@pytest.mark.parametrize("fault", ["throws", "hangs"])
def test_recording_goes_on_when_the_analysis_fails(start, device, wait_until, monkeypatch, tmp_path, caplog, fault):
    engine, run = start()
    release = threading.Event()
    monkeypatch.setattr("app.live.run.ANALYSIS_GRACE_S", 0.1)
    monkeypatch.setattr(Pipeline, "push", lambda *_: 1 / 0 if fault == "throws" else release.wait() and [])
    for n in range(1, 5):
        device.send(counting(1000 * n, 1000, 2))
    wait_until(lambda: run.recorder.written_s == 5)
    if fault == "throws":
        wait_until(lambda: "Recording goes on" in " ".join(engine.notices()))
        assert "ZeroDivisionError" in caplog.text
    engine.close()
    release.set()
    samples, gaps = stored(tmp_path / "out.h5")
    np.testing.assert_array_equal(samples, counting(0, 5000, 2))
    assert gaps == []


def test_a_slow_disk_is_reported_and_costs_nothing_until_the_ring_is_full(
    start, device, wait_until, monkeypatch, tmp_path
):
    engine, run = start()
    wait_until(lambda: run.recorder.written_s == 1)
    stuck, release, commit = threading.Event(), threading.Event(), SessionWriter.commit
    monkeypatch.setattr(SessionWriter, "commit", lambda self: (stuck.set(), release.wait(), commit(self)))
    stuck.wait()
    device.send(counting(1000, 30_000, 2))
    wait_until(lambda: "Nothing is lost yet" in " ".join(engine.notices()))
    device.send(counting(31_000, 100_000, 2))
    wait_until(lambda: run.time_s == 131)
    release.set()
    wait_until(lambda: "too slow" in " ".join(engine.notices()))
    engine.close()
    samples, gaps = stored(tmp_path / "out.h5")
    assert gaps == [[1000, 10_000]]
    np.testing.assert_array_equal(samples[1000:], counting(11_000, 120_000, 2))


def test_a_filling_disk_warns_early_then_stops_with_the_file_intact(start, device, wait_until, monkeypatch, tmp_path):
    engine, run = start()
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: Usage((20 << 20) + 5000))
    wait_until(lambda: "room for only" in " ".join(engine.notices()))
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: Usage(0))
    wait_until(lambda: not run.recorder.running)
    assert "disk is full" in engine.notices()[0]
    np.testing.assert_array_equal(stored(tmp_path / "out.h5")[0], counting(0, 1000, 2))
    device.send(counting(1000, 2000, 2))
    wait_until(lambda: len(run.analysis.muscles[0].series) == 3)


def test_a_failed_close_is_reported_and_loses_nothing_that_was_written(
    start, wait_until, monkeypatch, tmp_path, expected_errors
):
    engine, run = start()
    wait_until(lambda: run.recorder.written_s == 1)

    def fail(disk, file):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr("app.session.ordered_file.OrderedFile._extend", fail)
    engine.close()
    assert "Input/output error" in run.recorder.failure
    np.testing.assert_array_equal(stored(tmp_path / "out.h5")[0], counting(0, 1000, 2))


def test_monitoring_goes_on_when_the_file_cannot_be_made(start, tmp_path):
    engine, run = start(record=False)
    with pytest.raises(UserError, match="does not exist"):
        engine.begin(tmp_path / "missing" / "out.h5")
    assert engine.run is run and run.analysis_thread.running


def test_a_recording_begun_in_mid_session_reanalyses_to_what_was_shown(start, device, wait_until, tmp_path):
    signal = emg(20, 2, 300, 1000).astype(np.int16)
    engine, monitoring = start(tone(2.5, 90, 9000, 1000).astype(np.int16).repeat(2, axis=1), record=False)
    monitoring.note("calibration", {"muscle": "ch1", "values": {"reference_rms": 600.0}})
    run = engine.begin(tmp_path / "out.h5")
    device.send(signal[:4300])
    wait_until(lambda: run.time_s == 4.3)
    limit = Alerting(load_limit_percent_mvc=20, load_limit_s=5)
    run.note("alerting", {"muscle": "ch1", "settings": limit.model_dump()})
    run.note("electrode", {"source": "emg", "channel": 2, "bad": True})
    device.send(Block(signal[4300:], 3, markers=(Marker(0.5, "cue"),)))
    wait_until(lambda: run.time_s > 20)
    engine.close()
    again = analyse_file(tmp_path / "out.h5")
    np.testing.assert_array_equal(stored(tmp_path / "out.h5")[0], signal)
    np.testing.assert_array_equal(again.muscles[0].series.table, run.analysis.muscles[0].series.table)
    assert results_of(again) == run.results
    assert [warning["rule"] for warning in run.results["warnings"]] == ["load limit"]
    assert run.results["muscles"][0]["exposure"]["apdf"]["median"]["percent"] == pytest.approx(48, abs=3)
    assert run.results["muscles"][1]["bad_channels"] == [2]


def test_two_sources_keep_their_own_rates_and_types_on_one_timeline(start, device, monkeypatch, wait_until, tmp_path):
    board = Scripted.register(monkeypatch, "b", 1, 500, np.float32)
    board.send(tone(1, 70, 40, 500).astype(np.float32))
    sources = [{"name": "amp", "url": "scripted://a"}, {"name": "board", "url": "scripted://b"}]
    engine, run = start(tone(3, 95, 900, 1000).astype(np.int16).repeat(2, axis=1), sources=sources)
    engine.close()
    results = results_of(analyse_file(tmp_path / "out.h5"))
    assert [(one["source"], round(one["mnf_hz"])) for one in results["muscles"]] == [
        ("amp", 95),
        ("amp", 95),
        ("board", 70),
    ]
    # Both first blocks ended when they arrived, so the shorter one began two seconds later, plus the time to connect.
    assert results["sources"][0]["start_s"] == 0 and results["sources"][1]["start_s"] >= 2
    assert stored(tmp_path / "out.h5", "board")[0].dtype == np.float32
    assert results == run.results


def test_a_devices_standing_complaint_is_kept_with_the_recording(start, device, tmp_path):
    device.notices = lambda: ("The board sends 800 rows a second.",)
    engine, run = start()
    engine.close()
    assert "The board sends 800 rows a second." in run.results["notes"]
    assert results_of(analyse_file(tmp_path / "out.h5")) == run.results


def test_warnings_wait_together_and_every_answer_is_stored(start, device, wait_until, tmp_path):
    engine, run = start()
    pending = PendingWarnings(run)
    pending.warn_by_hand("ch1")
    pending.warn_by_hand("ch2")
    assert len(pending.collect()) == 2 and list(pending.waiting) == ["ch1", "ch2"]
    pending.snooze()
    assert not pending.collect() and not pending.waiting
    device.send(counting(0, 10, 2), lost_before=1000 * SNOOZE_S)
    wait_until(lambda: pending.collect())
    pending.start_rest(30)
    assert pending.rest_left_s == 30
    pending.end_rest()
    engine.close()
    results = results_of(analyse_file(tmp_path / "out.h5"))
    assert [warning["rule"] for warning in results["warnings"]] == ["manual", "manual"]
    assert [event["action"] for event in results["events"]] == ["snoozed", "rest started", "rest ended"]
