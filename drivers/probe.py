"""A short look at a source, to check its settings before a session."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drivers.source import Block, EndOfStream, Source, SourceError, StreamInfo
from drivers.timing.rate_meter import RateMeter

_FIRST_SAMPLE_WITHIN_S = 5.0


@dataclass(frozen=True)
class Probe:
    """`values` are time × channel, in each channel's unit. `damaged` is None where the format cannot show damage."""

    info: StreamInfo
    values: np.ndarray
    measured_hz: float | None
    lost: int
    damaged: int | None
    notices: tuple[str, ...]


def probe(source: Source, seconds: float, progress: Callable[[float], None] = lambda share: None) -> Probe:
    """Opens the source, listens for `seconds` from its first sample, and closes it. `progress` may raise to stop."""
    blocks: list[Block] = []
    try:
        info = source.open()
        meter, deadline = RateMeter(info.rate_hz), time.monotonic() + _FIRST_SAMPLE_WITHIN_S
        while (now := time.monotonic()) < deadline:
            progress(1 - (deadline - now) / seconds if blocks else 0.0)
            try:
                block = source.read()
            except EndOfStream:
                break
            if block is not None:
                deadline = deadline if blocks else time.monotonic() + seconds
                blocks.append(block)
                meter.add(block.lost_before + len(block.samples), time.monotonic())
        notices, damaged = source.notices(), getattr(source, "damaged", None)
    finally:
        source.close()
    if not blocks:
        refused = f" ({damaged:,} bad frames or lines)" if damaged else ""
        advice = " ".join(notices) or "Check that it is switched on and sending."
        raise SourceError(f"No usable samples arrived{refused}. {advice}")
    samples = np.concatenate([block.samples for block in blocks])[-max(2, round(info.rate_hz)) :]
    with np.errstate(all="ignore"):
        values = samples * np.array([one.scale for one in info.channels]) + [one.offset for one in info.channels]
    lost = sum(block.lost_before for block in blocks)
    return Probe(info, values, meter.measured_hz, lost, damaged, (*notices, *info.notes))
