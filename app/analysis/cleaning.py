"""The offline filters, applied to a stream of any length a piece at a time."""

from collections.abc import Iterator

import numpy as np

from drivers.files import Stream
from drivers.source import Block
from dsp.conditioning.look_ahead import MARGIN_S, clean
from dsp.epoch_builder import BRIDGE_S
from dsp.settings import Processing

PIECE_S = 20


def cleaned_blocks(
    stream: Stream, first: int, last: int, settings: Processing, mains_hz: float | None
) -> Iterator[tuple[Block, np.ndarray]]:
    """Each block between two time steps, with the same samples filtered. No filter reaches across a long gap."""
    rate_hz = stream.info.rate_hz
    piece, margin = round(PIECE_S * rate_hz), round(MARGIN_S * rate_hz)
    for start in range(first, last, piece):
        stop, origin = min(last, start + piece), max(first, start - margin)
        around = _on_the_clock(stream, origin, min(last, stop + margin))
        filtered = np.zeros(around.shape)
        present = np.flatnonzero(np.isfinite(around).any(axis=1))
        for run in np.split(present, np.flatnonzero(np.diff(present) > BRIDGE_S * rate_hz + 1) + 1):
            if len(run) > 1:
                rows = slice(run[0], run[-1] + 1)
                filtered[rows] = clean(_bridged(around[rows]), rate_hz, settings, mains_hz)
        at = start - origin
        for block in stream.blocks(piece, start, stop):
            at += block.lost_before + len(block.samples)
            yield block, filtered[at - len(block.samples) : at]


def _on_the_clock(stream: Stream, first: int, last: int) -> np.ndarray:
    """A row for each time step, with NaN for those that were lost."""
    rows, at = np.full((last - first, len(stream.info.channels)), np.nan), 0
    for block in stream.blocks(None, first, last):
        at += block.lost_before + len(block.samples)
        rows[at - len(block.samples) : at] = block.samples
    return rows


def _bridged(rows: np.ndarray) -> np.ndarray:
    known, steps = np.abs(rows) < 1e15, np.arange(len(rows))
    for column in np.flatnonzero(~known.all(axis=0)):
        good = known[:, column]
        rows[:, column] = np.interp(steps, steps[good], rows[good, column]) if good.any() else 0
    return rows
