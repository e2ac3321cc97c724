"""The reader thread: gaps of the true length, sleep, a source that comes back changed, and staying awake."""

import queue
import sys
from dataclasses import replace

import numpy as np
import pytest

from drivers import acquisition, awake
from drivers.acquisition import Acquisition
from drivers.source import Block, Channel, Source, SourceError, StreamInfo
from drivers.timing import clock

INFO = StreamInfo(1000, np.dtype(np.int16), (Channel("left", scale=0.5), Channel("right", scale=0.5)), "The board")


class Scripted(Source):
    """A source that also plays the computer's clock. Each step of its script is (what happens, seconds)."""

    def __init__(self):
        self.info, self.script, self.told = INFO, queue.SimpleQueue(), []
        self.now = self.asleep_s = 5000.0

    def play(self, *steps):
        for step in steps:
            self.script.put(step)

    def open(self):
        return self.info

    def read(self):
        try:
            what, seconds = self.script.get(timeout=0.01)
        except queue.Empty:
            return None
        self.now += seconds
        if what == "break":
            raise SourceError("The cable is out.")
        if what == "sleep":
            self.asleep_s += seconds
        return Block(np.ones((100, 2), np.int16))

    def close(self):
        pass

    def set_recording(self, recording):
        self.told.append(recording)


@pytest.fixture
def link(monkeypatch):
    source = Scripted()
    monkeypatch.setattr(clock, "now", lambda: source.now)
    monkeypatch.setattr(clock, "asleep_s", lambda: source.asleep_s)
    monkeypatch.setattr(acquisition, "RETRY_EVERY_S", 0.005)
    monkeypatch.setattr(acquisition, "RECONNECT_AFTER_S", 1000)
    source.play(("block", 0.1))
    link = Acquisition(source)
    link.start()
    yield link
    link.stop()


@pytest.mark.parametrize(
    "outage",
    [
        [("break", 20), ("block", 0.1)],
        # The block that ends a sleep is an old one from a buffer, and stands for 0.1 s of it.
        [("sleep", 20.1), ("block", 0.1)],
        [("block", 20.1), ("break", 0), ("block", 0.1)],
    ],
    ids=["cable", "sleep that the link survives", "frozen until the link broke"],
)
def test_twenty_seconds_away_are_a_gap_of_twenty_seconds(link, outage, wait_until):
    link.source.play(*outage)
    wait_until(lambda: link.ring.lost)
    assert link.ring.lost == 20_000


def test_a_backlog_that_makes_up_for_a_silence_is_not_counted_as_lost(link, wait_until):
    link.source.play(("block", 2.0), *[("block", 0.0)] * 19, ("break", 3), ("block", 0.1))
    wait_until(lambda: link.ring.lost)
    assert link.ring.lost == 3000


def with_channels(**changes):
    return replace(INFO, channels=(INFO.channels[0], replace(INFO.channels[1], **changes)))


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (replace(INFO, rate_hz=2000), "another sample rate"),
        (replace(INFO, dtype=np.dtype(np.float32)), "another number type"),
        (replace(INFO, channels=INFO.channels[:1]), "another number of channels"),
        (replace(INFO, channels=INFO.channels[::-1]), "other channel names"),
        (with_channels(scale=0.05), "another gain"),
        (with_channels(unit="counts"), "another gain or unit"),
        (with_channels(kind="envelope"), "another kind"),
    ],
)
def test_a_source_that_returns_changed_is_refused_until_it_is_restored(link, changed, words, wait_until):
    link.source.info = changed
    link.source.play(("break", 1), ("block", 0.1))
    wait_until(lambda: words in link.problem)
    assert (link.state, link.ring.stored, link.absent_s) == ("reconnecting", 100, pytest.approx(1))
    link.info, link.source.info = with_channels(scale=1000), INFO
    wait_until(lambda: link.ring.stored == 200)


def test_a_late_failure_of_the_reader_is_logged_and_told(link, caplog, wait_until):
    link.ring.write = lambda block: 1 / 0
    link.source.play(("block", 0.1), ("block", 0.1))
    wait_until(lambda: link.state == "ended")
    assert "ZeroDivisionError" in link.problem
    assert "The reader stopped" in caplog.text


def test_a_device_is_told_of_a_recording_and_again_after_reconnecting(link, wait_until):
    link.recording = True
    wait_until(lambda: link.source.told)
    link.source.play(("break", 1), ("block", 0.1))
    wait_until(lambda: len(link.source.told) == 2)
    link.recording = False
    wait_until(lambda: link.source.told == [True, True, False])


def test_the_real_clock_stands_still_on_sleep_while_awake():
    before = clock.asleep_s()
    assert clock.now() <= clock.now()
    assert clock.asleep_s() - before < acquisition.SHORTEST_SLEEP_S


@pytest.mark.skipif(sys.platform == "win32", reason="Windows needs no helping program")
def test_sleep_is_held_off_from_connecting_to_stopping(tmp_path, monkeypatch, wait_until):
    diary, program = tmp_path / "diary", tmp_path / "caffeinate"
    program.write_text(f'#!/bin/sh\necho "$@" > "{diary}"\ncat\necho released >> "{diary}"\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:/usr/bin:/bin")
    source = Scripted()
    source.play(("block", 0.1))
    link = Acquisition(source)
    link.start()
    wait_until(lambda: diary.exists() and diary.read_text() == "-d -i -s cat\n")
    link.stop()
    assert diary.read_text().endswith("released\n")


def test_staying_awake_says_whether_it_holds(monkeypatch):
    monkeypatch.setattr(awake, "_holder_command", list)
    with awake.staying_awake() as holds:
        assert holds() == (sys.platform == "win32")
