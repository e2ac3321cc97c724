"""Sources that a test scripts, and session files made without a device."""

import queue
import time
from dataclasses import replace

import numpy as np

from app.session.writer import SessionWriter
from app.setup import Setup
from app.setup.muscles import with_muscles
from drivers.registry import DEVICES, Device
from drivers.source import Block, Channel, Source, SourceError, StreamInfo


def info_for(channels, rate=1000, dtype=np.int16):
    return StreamInfo(rate, np.dtype(dtype), tuple(Channel(f"ch{n + 1}") for n in range(channels)), "Test device")


def counting(start, count, channels):
    """Samples that say which they are, so that any loss, repeat or shift shows."""
    steps = np.arange(start, start + count)[:, None]
    return ((steps * 7919 + np.arange(channels) * 104729) % 65521 - 32760).astype(np.int16)


def new_writer(path, info, setup=None, place=None):
    streams = {"emg": info}
    setup = with_muscles(setup or Setup(), streams)
    return SessionWriter(path, setup, streams, {"emg": 0.0}, {"emg": (len(setup.muscles), len(setup.muscles))}, place)


def write_session(path, blocks, rate=1000, setup=None, events=()):
    writer = new_writer(path, info_for(blocks[0].samples.shape[1], rate, blocks[0].samples.dtype), setup)
    for block in blocks:
        writer.add_block("emg", block)
    for event in events:
        writer.add_event(event)
    writer.close()
    return path


class Scripted(Source):
    """`scripted://NAME` gives the blocks that the test sends, and raises the exceptions that it sends."""

    made = {}  # noqa: RUF012

    def __init__(self, info):
        self.info, self.plugged_in, self.opened, self.closed = info, True, 0, 0
        self._queue = queue.SimpleQueue()

    @classmethod
    def register(cls, monkeypatch, name, channels=2, rate=1000, dtype=np.int16):
        monkeypatch.setitem(DEVICES, "scripted", Device("Scripted", "scripted://a", "tests.sessions:Scripted.find"))
        # A script falls silent whenever its test is busy, and that is no stall.
        monkeypatch.setattr("drivers.acquisition.STALLED_AFTER_S", 600)
        monkeypatch.setattr("drivers.acquisition.RECONNECT_AFTER_S", 600)
        cls.made[name] = cls(info_for(channels, rate, dtype))
        return cls.made[name]

    @classmethod
    def find(cls, address):
        return cls.made[address.target]

    def send(self, item, lost_before=0):
        self._queue.put(replace(Block(item), lost_before=lost_before) if isinstance(item, np.ndarray) else item)

    def open(self):
        if not self.plugged_in:
            raise SourceError("The test device is unplugged. Plug it in.")
        self.opened += 1
        return self.info

    def read(self):
        if self._queue.empty():
            time.sleep(0.005)
            return None
        item = self._queue.get()
        if isinstance(item, Exception):
            raise item
        return item

    def close(self):
        self.closed += 1
