"""Filming, with stand-in cameras and the real encoder."""

import os
import random
import subprocess
import sys
import time
from contextlib import closing
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

pytest.importorskip("av")

import av

from app.live.engine import Engine
from app.session.review_notes import read_review
from app.setup import Setup
from app.video import cameras, filmer
from app.video.cameras import Camera
from app.video.clock_match import FrameClock
from app.video.film import Film
from app.video.filmer import Filmer
from app.video.footage import Footage, open_video
from app.video.links import file_of, link
from app.video.messages import Position
from app.video.webcam import Webcam
from tests.sessions import Scripted, counting
from tests.videos import frame_of, number_in

SMALL = Camera("Stand-in", "lavfi", "testsrc2=size=64x48:rate=15,realtime")


@pytest.fixture(autouse=True)
def any_disk_will_do(monkeypatch):
    monkeypatch.setattr(filmer, "RESERVE_BYTES", 0)


def linking_filmer():
    return Filmer(lambda began: link(began.recording, began.video, began.offset_s))


def frame_times(path):
    with av.open(str(path)) as container:
        return [packet.pts * packet.time_base for packet in container.demux(video=0) if packet.size]


def test_picture_and_signal_agree_after_an_hour_of_drift_delays_and_drops(tmp_path):
    """The amplifier's clock is 100 ppm fast and the camera's 150 ppm slow: 0.9 s apart by the end."""
    chance, recording = np.random.default_rng(0), tmp_path / "a.h5"

    def signal_s(computer_s):
        return (computer_s - 5000) * (1 + 100e-6)

    taken_at = 5000.3 + np.arange(3 * 3600) / 3
    stall = (taken_at > 6000) & (taken_at < 6008)
    kept = np.flatnonzero((chance.random(len(taken_at)) > 0.1) & ~stall)
    arrived_at = np.maximum.accumulate(taken_at[kept] + chance.exponential(0.04, len(kept)))
    told_at = np.arange(5000.1, 8601, 0.1)
    # Samples come in blocks, late, and not at all while the link is congested.
    heard_s = np.floor(16 * signal_s(told_at - chance.exponential(0.02, len(told_at)))) / 16
    heard_s = np.maximum.accumulate(np.where((told_at > 7000) & (told_at < 7002), 0, heard_s))
    positions = [Position(recording, *pair) for pair in zip(heard_s.tolist(), told_at.tolist(), strict=True)][::-1]
    camera_clock, writer = FrameClock(), linking_filmer()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda file: None)
        for number, arrived_s in zip(kept.tolist(), arrived_at.tolist(), strict=True):
            while positions and positions[-1].computer_s <= arrived_s:
                writer.follow(positions.pop())
            writer.add(frame_of(number), camera_clock.taken_at(77 + taken_at[number] * (1 - 150e-6), arrived_s))
        writer.follow(None)

    (video,) = read_review(recording).videos
    errors_s = video.offset_s + np.array(frame_times(file_of(recording, video)), float) - signal_s(taken_at[kept])
    # This camera is slow to keep the test quick, but the limit is one frame of a real one's 30 a second.
    assert np.abs(errors_s[10:]).max() < 1 / 30
    with closing(Footage(recording)) as footage:
        for number in [*chance.choice(kept[10:], 40), kept[-1]]:
            assert number_in(footage.at(signal_s(taken_at[number]) + 1 / 30).picture) == number
        assert "has a gap here" in footage.at(1005).reason


@pytest.mark.parametrize(
    "camera_s", [lambda n: None, lambda n: 0.0, lambda n: n % 20 / 10, lambda n: n / 10 + n // 20 * 99]
)
def test_a_camera_whose_clock_is_missing_stuck_or_jumping_is_timed_by_arrival(camera_s):
    clock = FrameClock()
    assert [clock.taken_at(camera_s(n), n / 10) for n in range(60)] == pytest.approx(np.arange(60) / 10)


def test_a_file_cut_at_any_byte_plays_to_within_a_second_or_so_of_the_cut(tmp_path):
    film, sizes = Film(path := tmp_path / "whole.mp4", 64, 16), []
    for number in range(100):
        film.add(frame_of(number), number / 10)
        sizes.append(path.stat().st_size)
    film.close()
    assert len(set(sizes)) >= 10
    for size in random.Random(0).sample(range(sizes[11], sizes[-1]), 60):
        # A power cut may leave zeros where nothing had been written yet.
        padding = bytes(4096 if size % 4 == 0 else 0)
        size = sizes[np.searchsorted(sizes, size)] if padding else size
        (cut := tmp_path / "cut.mp4").write_bytes(path.read_bytes()[:size] + padding)
        last = np.searchsorted(sizes, size, "right") - 1 - 20
        with closing(open_video(cut)) as video:
            for number in [n for n in (last, last // 2, 0) if n >= 0]:
                assert number_in(video.picture_at(number / 10)) == number
            for number in range(max(0, last), 100):
                picture = video.picture_at(number / 10)
                assert picture is None or number - 3 <= number_in(picture) <= number


@pytest.mark.parametrize("cause", ["bytes", "time", "write"])
def test_a_filling_disk_stops_the_video_and_leaves_it_playable(tmp_path, monkeypatch, cause):
    def fail(film):
        raise OSError(28, "No space left on device")

    writer, recording, left_s = linking_filmer(), tmp_path / "a.h5", 1e6
    for number in range(60):
        if number == 30 and cause == "bytes":
            monkeypatch.setattr(filmer.shutil, "disk_usage", lambda path: SimpleNamespace(free=0))
        elif number == 30 and cause == "write":
            monkeypatch.setattr(Film, "sync", fail)
        elif number == 30:
            left_s = 1800
        writer.follow(Position(recording, number / 10, number / 10, left_s))
        writer.add(frame_of(number), number / 10)
    assert "The video has stopped" in writer.problem and not writer.filming
    with closing(Footage(recording)) as footage:
        assert number_in(footage.at(2.9).picture) == 29 and footage.at(5.5).picture is None


@pytest.fixture
def recording(monkeypatch, tmp_path):
    """An engine that is recording a.h5, and a function that feeds it in real time until a condition holds."""
    device, sent, began = Scripted.register(monkeypatch, "a"), [200], time.monotonic()
    device.send(counting(0, 200, 2))
    engine = Engine(Setup(sources=[{"url": "scripted://a"}]))
    engine.connect_and_begin(tmp_path / "a.h5")

    def feed_until(condition):
        while not condition():
            assert time.monotonic() - began < 150, "gave up waiting"
            device.send(counting(sent[0], 20, 2))
            sent[0] += 20
            time.sleep(0.02)

    def signal_is_exact():
        while engine.run.arrived_s < sent[0] / 1000:
            time.sleep(0.01)
        engine.close()
        with h5py.File(tmp_path / "a.h5") as file:
            return np.array_equal(file["raw/emg/samples"][:], counting(0, sent[0], 2))

    yield SimpleNamespace(engine=engine, path=tmp_path / "a.h5", feed_until=feed_until, signal_is_exact=signal_is_exact)
    engine.close()


def plays(recording, number):
    videos = read_review(recording).videos
    with closing(Footage(recording, videos[number : number + 1])) as footage:
        return len(videos) > number and footage.at(videos[number].offset_s).picture is not None


def test_a_camera_process_that_is_killed_is_started_again_and_costs_no_sample(recording):
    with closing(Webcam(SMALL, lambda: recording.engine.run)) as webcam:
        recording.feed_until(lambda: plays(recording.path, 0) and webcam.state.preview is not None)
        webcam.process.kill()
        recording.feed_until(lambda: "started again" in webcam.problem)
        recording.feed_until(lambda: len(read_review(recording.path).videos) == 2 and webcam.state.filming)
    assert webcam.process.poll() == 0
    assert plays(recording.path, 0) and recording.signal_is_exact()


def test_an_unplugged_camera_goes_on_in_the_same_video_when_it_is_back(recording):
    complaints, flaky = [], Camera("Flaky", "lavfi", "testsrc2=size=64x48:rate=15:duration=0.6,realtime")
    with closing(Webcam(flaky, lambda: recording.engine.run, complaints.append)) as webcam:
        recording.feed_until(lambda: len(complaints) >= 2 and plays(recording.path, 0) and not webcam.problem)
    assert "Check its cable" in complaints[0] and len(read_review(recording.path).videos) == 1
    assert recording.signal_is_exact()


BUSY_WHILE_LOCKED = """
import errno, os, av
real_open = av.open
def open_unless_held(address, mode, kind, *rest):
    if kind == "lavfi" and os.path.exists(os.environ["CAMERA_LOCK"]):
        av.error.err_check(-errno.EBUSY, address)
    return real_open(address, mode, kind, *rest)
av.open = open_unless_held
"""


def test_a_busy_camera_is_named_as_such_and_films_once_it_is_free(recording, tmp_path, monkeypatch):
    """In the camera's own process, FFmpeg answers as it does for a device that another program holds."""
    (tmp_path / "sitecustomize.py").write_text(BUSY_WHILE_LOCKED)
    (lock := tmp_path / "lock").touch()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("CAMERA_LOCK", str(lock))
    with closing(Webcam(SMALL, lambda: recording.engine.run)) as webcam:
        recording.feed_until(lambda: webcam.problem)
        assert "Another program is using" in webcam.problem and not list(tmp_path.glob("*.mp4"))
        freed_s = recording.engine.run.time_s
        lock.unlink()
        recording.feed_until(lambda: plays(recording.path, 0) and not webcam.problem)
    assert read_review(recording.path).videos[0].offset_s >= freed_s - 0.5 and recording.signal_is_exact()


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the size of another process's files")
def test_a_write_that_the_system_refuses_stops_the_video_and_costs_no_sample(recording):
    import resource

    with closing(Webcam(SMALL, lambda: recording.engine.run)) as webcam:
        recording.feed_until(lambda: plays(recording.path, 0))
        process, video = webcam.process, recording.path.with_name("a.h5.video-1.mp4")
        most = video.stat().st_size + 100
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (most, most))
        recording.feed_until(lambda: webcam.problem)
        assert "could not be written (File too large)" in webcam.problem and not webcam.state.filming
        assert webcam.process is process and process.poll() is None
    assert plays(recording.path, 0) and recording.signal_is_exact()


@pytest.mark.skipif(sys.platform == "win32", reason="a named pipe stands in for the camera")
def test_a_camera_that_hangs_is_reported_and_can_be_turned_off(recording, tmp_path):
    os.mkfifo(tmp_path / "camera")
    hung = Camera("Hung", "rawvideo", str(tmp_path / "camera"), ({"video_size": "64x48"},))
    with closing(Webcam(hung, lambda: recording.engine.run)) as webcam:
        recording.feed_until(lambda: "no picture" in webcam.problem)
    assert webcam.process.poll() is not None and not list(tmp_path.glob("*.mp4"))
    assert recording.signal_is_exact()


def test_when_myowatch_is_killed_the_video_is_linked_and_the_camera_goes_off(tmp_path, wait_until):
    program = (
        "import sys, time; from pathlib import Path; from types import SimpleNamespace as N;"
        "from app.video.cameras import Camera; from app.video.webcam import Webcam; start = time.monotonic();"
        "recorder = N(path=Path(sys.argv[1]), disk_left_s=1e6);"
        "run = lambda: N(recorder=recorder, recording=True, over=False, time_s=time.monotonic() - start);"
        f"webcam = Webcam({SMALL!r}, run); time.sleep(200)"
    )
    with subprocess.Popen([sys.executable, "-c", program, tmp_path / "a.h5"]) as parent:
        try:
            wait_until(lambda: plays(tmp_path / "a.h5", 0))
        finally:
            parent.kill()
    # The index is the last thing that the camera's process writes.
    wait_until(lambda: b"mfra" in (tmp_path / "a.h5.video-1.mp4").read_bytes()[-400:])
    assert plays(tmp_path / "a.h5", 0)


def test_choosing_a_camera_on_the_command_line(monkeypatch, myowatch, tmp_path):
    found = [cameras.camera_of("dshow", "@1", "Integrated Camera"), cameras.camera_of("dshow", "@2", "USB Camera")]
    monkeypatch.setattr(cameras, "find_cameras", lambda: found)
    assert cameras.camera_called("usb") == cameras.camera_called("2") == found[1]
    refusal = myowatch("record", "--source", "sim://", "--out", tmp_path / "a.h5", "--camera", "camera").refusal
    assert "1 for Integrated Camera; 2 for USB Camera" in refusal and not (tmp_path / "a.h5").exists()
