"""What the tests of all devices share."""

import time
from contextlib import contextmanager

import numpy as np
from hypothesis import strategies as st

from drivers.feed import Feed
from drivers.registry import create_source

cuts = st.lists(st.integers(1, 97), min_size=1, max_size=8)


def pieces(data, sizes):
    at, n = 0, 0
    while at < len(data):
        yield data[at : at + sizes[n % len(sizes)]]
        at, n = at + sizes[n % len(sizes)], n + 1


def rows_of(blocks):
    return [row for block in blocks for row in block.samples.tolist()]


def gaps_of(blocks):
    """(rows before it, rows lost) for each gap."""
    starts = np.cumsum([0, *(len(block.samples) for block in blocks)]).tolist()
    return [(at, block.lost_before) for at, block in zip(starts, blocks, strict=False) if block.lost_before]


@contextmanager
def opened(url):
    source = create_source(url)
    try:
        yield source, source.open()
    finally:
        source.close()


def read_until(source, enough):
    """The limit ends a hung test, and measures nothing."""
    blocks, deadline = [], time.monotonic() + 30
    while not enough(blocks):
        assert time.monotonic() < deadline, "gave up waiting"
        if (block := source.read()) is not None:
            blocks.append(block)
    return blocks


def read_rows(source, count):
    return read_until(source, lambda blocks: sum(len(block.samples) for block in blocks) >= count)


class SineFeed(Feed):
    """Channel n is an 80 Hz sine with a peak of 100·n µV."""

    simulated = False

    def __init__(self, channels=2, rate_hz=1000):
        self.channels, self.rate_hz, self._taken = channels, rate_hz, 0

    def start(self, rate_hz):
        self.rate_hz = rate_hz

    def take(self, count):
        times_s = (self._taken + np.arange(count)) / self.rate_hz
        self._taken += count
        return np.outer(np.sin(2 * np.pi * 80 * times_s), 100 * np.arange(1, self.channels + 1))
